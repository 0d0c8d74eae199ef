"""A distribution as a run saw it."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from queuealg.algebra.parameters import whole
from queuealg.distributions.tails import levels, real_array
from queuealg.errors import LimitError
from queuealg.numerics.arithmetic import Array
from queuealg.simulation.estimate import Estimate
from queuealg.simulation.intervals import clustering, ratio_interval, share_interval


def _is_common(hits: Array) -> Array:
    """Whether an event is in enough of the batches for them to show its variance."""
    return np.count_nonzero(hits, axis=-1) >= 0.75 * hits.shape[-1]


class EstimatedCount:
    """The methods of a distribution on 0, 1, 2, ..., each giving an `Estimate`.

    Parameters
    ----------
    values, counts
        The values seen, ascending, and for each a row of its counts in the batches.
    cluster
        How many observations one rare event is taken to affect, where the run is too uniform to tell.
    least
        No value under this is possible.
    """

    def __init__(self, values: Array, counts: Array, confidence: float, cluster: float, least: int = 0) -> None:
        self._values, self._counts = values, counts
        self._confidence, self._cluster, self._least = confidence, cluster, least
        self._sizes = counts.sum(axis=0)

    @cached_property
    def _above(self) -> Array:
        """Row i counts the observations that are at least values[i]; a last row counts none."""
        return np.vstack([self._counts[::-1].cumsum(axis=0)[::-1], 0 * self._sizes])

    @cached_property
    def _common_rows(self) -> Array:
        """The rows of `_above` that split the observations into two common events."""
        return (_is_common(self._above) & _is_common(self._sizes - self._above)).nonzero()[0]

    def _clustering_near(self, rows: Array) -> Array:
        """Rare events come in clusters that their few hits understate, so they borrow from a common one."""
        if not len(self._common_rows):
            return np.full(rows.shape, self._cluster)
        nearest = np.clip(rows, self._common_rows[0], self._common_rows[-1])
        return clustering(self._above[nearest], self._sizes)

    def _probability(self, hits: Array, rows: Array, certain: Array) -> Estimate:
        own = clustering(hits, self._sizes)
        common = _is_common(hits) & _is_common(self._sizes - hits)
        cluster = np.where(common, own, np.maximum(own, self._clustering_near(rows)))
        share = share_interval(hits, self._sizes, cluster, self._confidence)
        return Estimate(share.value, *(np.where(certain, share.value, end) for end in (share.low, share.high)))

    def pmf(self, n: Any) -> Estimate:
        """P(X = n), for a number or an array."""
        given = real_array(n, "n")
        rows = np.asarray(self._values.searchsorted(given))
        hits = self._above[rows] - self._above[self._values.searchsorted(given, "right")]
        return self._probability(hits, rows, self._is_outside(given) | (given != np.floor(given)))

    def cdf(self, x: Any) -> Estimate:
        """P(X <= x), for a number or an array."""
        given = real_array(x, "x")
        rows = np.asarray(self._values.searchsorted(given, "right"))
        return self._probability(self._sizes - self._above[rows], rows, self._is_outside(given))

    def sf(self, x: Any) -> Estimate:
        """P(X > x), for a number or an array."""
        given = real_array(x, "x")
        rows = np.asarray(self._values.searchsorted(given, "right"))
        return self._probability(self._above[rows], rows, self._is_outside(given))

    def _is_outside(self, given: Array) -> Array:
        return (given < self._least) | np.isinf(given)

    def _quantile(self, exceedance: Array) -> Estimate:
        """The interval holds every n that the intervals of sf(n) do not rule out."""
        places = np.unique(np.concatenate([[0, self._least], self._values]))
        sf = self.sf(places)
        # A tie counts as one, on whichever side rounding has put it.
        target = exceedance + 2**-52
        value, low, high = (
            (-curve).searchsorted(-target)
            for curve in (sf.value, np.minimum.accumulate(sf.low), np.maximum.accumulate(sf.high[::-1])[::-1])
        )
        return Estimate(places[value], places[low], np.append(places, math.inf)[high])

    def ppf(self, p: Any) -> Estimate:
        """The smallest n >= 0 with cdf(n) >= p. `high` is infinite where the run is too short to bound it."""
        return self._quantile(1 - levels(p))

    def isf(self, p: Any) -> Estimate:
        """The smallest n >= 0 with sf(n) <= p. `high` is infinite where the run is too short to bound it."""
        return self._quantile(levels(p))

    def _expectation(self, function: Callable[[Array], Array], floor: float) -> Estimate:
        """E[function(X)], which is at least `floor`, with room for a cluster just outside the values seen."""
        outside = function(np.array([max(self._values[0] - 1, self._least), self._values[-1] + 1], float))
        seen = ratio_interval(function(self._values * 1.0) @ self._counts, self._sizes, self._confidence)
        shares = self._clustering_near(np.array([0, len(self._values)])) / self._sizes.sum()
        if not len(self._common_rows):
            # The batches show next to no variance, so the room is that of an event with no hits.
            shares = shares * -math.log((1 - self._confidence) / 2)
        room = np.minimum(shares, 1) * (outside - seen.value)
        return Estimate(seen.value, max(seen.low + min(*room, 0), floor), seen.high + max(*room, 0))

    def moment(self, order: int) -> Estimate:
        """The raw moment E[X ** order]."""
        k = whole(order, "the order of a moment")
        if k == 0:
            return Estimate(1.0, 1.0, 1.0)
        most = int(140 / math.log10(self._values[-1] + 2))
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

    def __repr__(self) -> str:
        return f"<count estimated from {self._sizes.sum():,.0f} observations, with mean {self.mean()!r}>"
