"""What serves counts and durations alike: fixed values, mixtures and sums."""

from __future__ import annotations

from abc import ABCMeta
from fractions import Fraction
from typing import Any

from queuealg.algebra import immutable
from queuealg.algebra.containers import check_same_order, is_pandas, listed
from queuealg.algebra.parameters import Parameter, exact, is_symbolic, probabilities
from queuealg.distributions.base import Distribution
from queuealg.distributions.count import Count
from queuealg.distributions.foreign import recipe
from queuealg.errors import ModelError


def adopted(value: Any, name: str) -> Any:
    """A distribution of scipy.stats or sympy.stats as the library's own, and anything else as it is."""
    found = None if isinstance(value, Distribution | int | float | Fraction) else recipe(value, name)
    if found is None:
        return value
    from queuealg.distributions import combinations, families, tabulated
    from queuealg.distributions.durations import families as durations

    made = (vars(combinations) | vars(families) | vars(tabulated) | vars(durations))[found.family](**found.arguments)
    return found.shift + made if found.shift else made


immutable.converters.append(adopted)


def is_duration(value: Any) -> bool:
    """Whether a value can only be a duration: it is one, or a number that is not whole."""
    if isinstance(value, Distribution):
        return not isinstance(value, Count)
    try:
        number = exact(value, "a value")
    except ModelError:
        return False
    return not is_symbolic(number) and getattr(number, "denominator", 0) != 1


def weights_and_parts(weights: Any, parts: Any) -> tuple[tuple[Parameter, ...], list[Any]]:
    check_same_order(weights=weights, parts=parts)
    if is_pandas(weights) and weights.index.equals(getattr(parts, "index", None) if is_pandas(parts) else parts):
        # The weights' labels go with the parts, so their order is not in doubt.
        weights, parts = weights.to_numpy(), parts.to_numpy()
    weights = probabilities(weights, "the list of weights")
    parts = [adopted(part, "a part of the mixture") for part in listed(parts, "parts")]
    if len(weights) != len(parts):
        raise ModelError(f"there are {len(weights)} weights for {len(parts)} parts; give one for each.")
    return weights, parts


class _MakesEither(ABCMeta):
    """A duration is an instance of the class that made it. `register` would make it a count too."""

    def __instancecheck__(cls, instance: Any) -> bool:
        return getattr(type(instance), "_made_by", None) is cls or super().__instancecheck__(instance)


class AlsoDuration(Distribution, metaclass=_MakesEither):
    """A count that, if it is made of fixed values alone, is a duration as well."""

    def _as_duration(self) -> Any:
        from queuealg.distributions.durations.combinations import as_duration

        return as_duration(self, "the distribution").with_precision(self._precision)

    def lst(self, x: Any = None) -> Any:
        """E[exp(-s X)] as a SymPy expression in `s`, or its value at a complex number or array."""
        return self._as_duration().lst(x)

    def pdf(self, t: Any) -> Any:
        """The density of the continuous part, of which there is none."""
        return self._as_duration().pdf(t)

    def logpdf(self, t: Any) -> Any:
        """The logarithm of that density."""
        return self._as_duration().logpdf(t)
