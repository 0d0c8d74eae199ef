"""The count of a Poisson process's events in a duration that has no formula for it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import Field
from queuealg.algebra.immutable import Immutable
from queuealg.algebra.points import Point
from queuealg.arguments.parameters import Parameter
from queuealg.distributions.counts.input_law import Input
from queuealg.distributions.counts.inverted import InvertedLaw
from queuealg.distributions.durations.law import DurationLaw
from queuealg.distributions.durations.numerical import NumericalLaw
from queuealg.errors import LimitError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, to_mp

# A Poisson probability is under 1e-300 once the square roots of its count and its mean differ by this.
_REACH = 28
_LARGEST = 10**8


def _poisson_mixture(name: str, places: Array, means: Array, weights: Array) -> Array:
    """The weighted sum of Poisson's "pmf", "cdf" or "sf", for places and means that ascend."""
    from scipy import special

    values, roots = np.zeros(len(places)), np.sqrt(means)
    for k in range(0, len(places), 64):
        n = places[k : k + 64, None]
        low, high = roots.searchsorted(np.sqrt(n[[0, -1], 0]) + np.array([-_REACH, _REACH]))
        x, outside = means[low:high], {"pmf": weights[:0], "cdf": weights[:low], "sf": weights[high:]}[name]
        if name == "pmf":
            terms = np.exp(n * np.log(x + 1e-320) - x - special.gammaln(n + 1))
        else:
            terms = (special.gammainc if name == "sf" else special.gammaincc)(n + 1, x)
        values[k : k + 64] = terms @ weights[low:high] + outside.sum()
    return values


class EventsLaw(InvertedLaw, Input):
    """Its probabilities are Poisson's, mixed by a quadrature of positive terms."""

    def __init__(self, owner: Immutable, duration: DurationLaw, rate: Parameter) -> None:
        super().__init__(owner)
        self._duration, self._rate = duration, rate

    def pgf(self, point: Any, field: Field) -> Any:
        return self._duration.at(Point((1 - point) * field.constant(self._rate), field))

    def numeric_taylor(self, order: int, arithmetic: Arithmetic) -> list[Any]:
        """The factorial moments are the duration's own, whose solver may have no formula for them."""
        rate = arithmetic.number(self._rate)
        terms = (self._duration.numeric_moment(k, arithmetic) * rate**k for k in range(1, order + 1))
        return [1, *(each / math.factorial(k) for k, each in enumerate(terms, 1))]

    def diverges(self, order: int) -> bool:
        return self._duration.diverges(order)

    def is_numerical(self) -> bool:
        return self._duration.is_numerical()

    def is_tabulated(self) -> bool:
        return self._duration.bounds()[1] < sympy.oo if not self.free_symbols else False

    def radius(self, ctx: Any) -> Number:
        return 1 + self._duration.decay(ctx) / to_mp(self._rate, ctx)

    def estimates(self, name: str, places: Array) -> tuple[Array, Array]:
        if not isinstance(self._duration, NumericalLaw):
            return super().estimates(name, places)
        if (top := int(places.max(initial=0))) > _LARGEST:
            raise LimitError(f"n is {top:,}, and these probabilities go up to {_LARGEST:,}; count at a lower rate.")
        # Sums of the pmf are far cheaper than incomplete gamma functions.
        dense = top < 4 * len(places)
        counts, rate = np.arange(top + 1.0) if dense else np.unique(places), float(self._rate)
        roots = np.unique(np.add.outer(np.unique(np.sqrt(counts).round()), np.arange(-_REACH, _REACH + 1)).clip(0))
        times, weights = self._duration.quadrature(roots**2 / rate)
        values = _poisson_mixture("pmf" if dense else name, counts, rate * times, weights)
        if dense and name == "sf":
            values = np.append(_poisson_mixture(name, counts[-1:], rate * times, weights), values[:0:-1]).cumsum()[::-1]
        values = (values.cumsum() if dense and name == "cdf" else values)[counts.searchsorted(places)]
        return np.where(values > 1e-240, values, 0), 0 * values
