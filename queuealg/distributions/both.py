"""What serves counts and durations alike: fixed values, mixtures and sums."""

from __future__ import annotations

from abc import ABCMeta
from typing import Any

from queuealg.algebra.parameters import Parameter, exact, is_symbolic, listed, probabilities
from queuealg.distributions.base import Distribution
from queuealg.distributions.count import Count
from queuealg.errors import ModelError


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
    weights, parts = probabilities(weights, "the list of weights"), listed(parts, "parts")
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
