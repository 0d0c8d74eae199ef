"""A distribution as a run saw it, whether of a count or of a duration."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from queuealg.arguments.parameters import whole
from queuealg.distributions.points import levels, real_array
from queuealg.errors import LimitError
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.isolation import isolated
from queuealg.numerics.memory import cached_property
from queuealg.simulation.estimate import Estimate, estimates_table
from queuealg.simulation.intervals import clustering, ratio_interval, share_interval

# An event in this share of the batches is common: they can show its variance.
_COMMON = 0.75
# A level that ties with a share seen counts as reached, on whichever side rounding has put it.
_TIE = 2**-52


def _is_common(hits: Array) -> Array:
    return np.count_nonzero(hits, axis=-1) >= _COMMON * hits.shape[-1]


@isolated
class EstimatedDistribution(ABC):
    """The methods of a distribution, each giving an `Estimate`.

    Parameters
    ----------
    sizes
        The number of observations in each batch.
    cluster
        How many observations one rare event is taken to affect, where the run is too uniform to tell.
    least
        No value under this is possible.
    step
        How far outside the values seen an unseen one is taken to lie.
    """

    # Values that differ by less than this share are one value.
    _rounding = 0.0
    _name, _unit = "X", "n"

    def __init__(self, sizes: Array, confidence: float, cluster: float, least: float, step: float) -> None:
        self._sizes, self._confidence, self._cluster = sizes, confidence, cluster
        self._least, self._step = least, step

    def _called(self, name: str, unit: str = "customers") -> Self:
        """Name it, and a count's unit, for figures and tables."""
        self._name, self._unit = name, unit
        return self

    @abstractmethod
    def _exceeding(self, thresholds: Array) -> Array:
        """The observations over each threshold, with the batches along a new last axis."""

    @abstractmethod
    def _extremes(self) -> tuple[Array, Array]:
        """The smallest and the largest value of each batch; inf and -inf for an empty one."""

    @abstractmethod
    def _sums(self, function: Callable[[Array], Array]) -> Array:
        """The sum of a function of the observations, in each batch."""

    @abstractmethod
    def _quantile(self, exceedance: Array) -> Estimate:
        """The smallest x >= 0 with sf(x) <= exceedance, and those that the intervals of sf do not rule out."""

    @cached_property
    def _common_range(self) -> tuple[float, float] | None:
        """The first and the last threshold that split the observations into two common events, if any does."""
        smallest, largest = map(np.sort, self._extremes())
        needed = math.ceil(_COMMON * len(self._sizes))
        first, last = smallest[needed - 1] * (1 + self._rounding), self._just_under(largest[-needed])
        return (first, float(last)) if first <= last else None

    @cached_property
    def _outside(self) -> Array:
        """A value on either side of those seen."""
        smallest, largest = self._extremes()
        return np.array([max(smallest.min() - self._step, self._least), largest.max() + self._step], float)

    def _just_under(self, x: Array) -> Array:
        return np.nextafter(x * (1 - self._rounding), -np.inf)

    def _clustering_near(self, thresholds: Array) -> Array:
        """Rare events come in clusters that their few hits understate, so they borrow from a common one."""
        if self._common_range is None:
            return np.full(np.shape(thresholds), self._cluster)
        return clustering(self._exceeding(np.clip(thresholds, *self._common_range)), self._sizes)

    def _probability(self, hits: Array, thresholds: Array, certain: Array) -> Estimate:
        own = clustering(hits, self._sizes)
        common = _is_common(hits) & _is_common(self._sizes - hits)
        cluster = np.where(common, own, np.maximum(own, self._clustering_near(thresholds)))
        share = share_interval(hits, self._sizes, cluster, self._confidence)
        return Estimate(share.value, *(np.where(certain, share.value, end) for end in (share.low, share.high)))

    def _is_outside(self, given: Array) -> Array:
        return (given < self._least) | np.isinf(given)

    def _is_impossible(self, given: Array) -> Array:
        return self._is_outside(given)

    def _hits(self, values: Array) -> Array:
        """The observations at each value, by batch."""
        return self._exceeding(self._just_under(values)) - self._exceeding(values * (1 + self._rounding))

    def pmf(self, n: Any) -> Estimate:
        """P(X = n), for a number or an array."""
        given = real_array(n, "n")
        return self._probability(self._hits(given), self._just_under(given), self._is_impossible(given))

    def cdf(self, x: Any) -> Estimate:
        """P(X <= x), for a number or an array."""
        given = real_array(x, "x") * (1 + self._rounding)
        return self._probability(self._sizes - self._exceeding(given), given, self._is_outside(given))

    def sf(self, x: Any) -> Estimate:
        """P(X > x), for a number or an array."""
        given = real_array(x, "x") * (1 + self._rounding)
        return self._probability(self._exceeding(given), given, self._is_outside(given))

    def ppf(self, p: Any) -> Estimate:
        """The smallest x >= 0 with cdf(x) >= p. `high` is infinite where the run is too short to bound it."""
        return self._quantile(1 - levels(p) + _TIE)

    def isf(self, p: Any) -> Estimate:
        """The smallest x >= 0 with sf(x) <= p. `high` is infinite where the run is too short to bound it."""
        return self._quantile(levels(p) + _TIE)

    def median(self) -> Estimate:
        """The smallest x >= 0 with cdf(x) >= 1/2."""
        return self.ppf(0.5)

    def _expectation(self, function: Callable[[Array], Array], floor: float) -> Estimate:
        """E[function(X)], which is at least `floor`, with room for a cluster just outside the values seen."""
        seen = ratio_interval(self._sums(function), self._sizes, self._confidence)
        shares = self._clustering_near(np.array([-np.inf, np.inf])) / self._sizes.sum()
        if self._common_range is None:
            # The batches show next to no variance, so the room is that of an event with no hits.
            shares = shares * -math.log((1 - self._confidence) / 2)
        room = np.minimum(shares, 1) * (function(self._outside) - seen.value)
        return Estimate(seen.value, max(seen.low + min(*room, 0), floor), seen.high + max(*room, 0))

    def moment(self, order: int) -> Estimate:
        """The raw moment E[X ** order]."""
        k = whole(order, "the order of a moment")
        if k == 0:
            return Estimate(1.0, 1.0, 1.0)
        most = int(140 / math.log10(max(self._outside[1] + 1, 1 / self._outside[1])))
        if k > most:
            raise LimitError(f"the order of the moment is {k}; with these values, floats reach order {most}.")
        return self._expectation(lambda x: x**k, float(self._least) ** k)

    def mean(self) -> Estimate:
        """E[X]."""
        return self.moment(1)

    def var(self) -> Estimate:
        """The variance."""
        # The error of the mean affects the variance only to second order.
        mean = self.mean().value
        return self._expectation(lambda x: (x - mean) ** 2, 0.0)

    def std(self) -> Estimate:
        """The standard deviation."""
        variance = self.var()
        return Estimate(*np.sqrt([variance.value, variance.low, variance.high]))

    def _repr_html_(self) -> str:
        measures = {"mean": self.mean, "standard deviation": self.std, "P(X > 0)": lambda: self.sf(0)}
        return estimates_table(f"{self._name}, simulated", self._confidence, measures.items())
