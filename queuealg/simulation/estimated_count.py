"""A count as a run saw it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from queuealg.numerics.arithmetic import Array
from queuealg.numerics.memory import cached_property
from queuealg.simulation.estimate import Estimate
from queuealg.simulation.estimated import EstimatedDistribution
from queuealg.simulation.figures import plot_count


class EstimatedCount(EstimatedDistribution):
    """A distribution on 0, 1, 2, ..., from the `values` seen, ascending, and a row of `counts` by batch for each."""

    def __init__(self, values: Array, counts: Array, confidence: float, cluster: float, least: int = 0) -> None:
        super().__init__(counts.sum(axis=0), confidence, cluster, least, step=1)
        self._values, self._counts = values, counts

    @cached_property
    def _above(self) -> Array:
        """Row i counts the observations that are at least values[i]; a last row counts none."""
        return np.vstack([self._counts[::-1].cumsum(axis=0)[::-1], 0 * self._sizes])

    def _exceeding(self, thresholds: Array) -> Array:
        return self._above[self._values.searchsorted(thresholds, "right")]

    def _extremes(self) -> tuple[Array, Array]:
        seen, values = self._counts > 0, self._values[:, None]
        return np.where(seen, values, np.inf).min(axis=0), np.where(seen, values, -np.inf).max(axis=0)

    def _sums(self, function: Callable[[Array], Array]) -> Array:
        return function(self._values * 1.0) @ self._counts

    def _is_impossible(self, given: Array) -> Array:
        return self._is_outside(given) | (given != np.floor(given))

    def _quantile(self, exceedance: Array) -> Estimate:
        places = np.unique(np.concatenate([[0, self._least], self._values]))
        sf = self.sf(places)
        curves = sf.value, np.minimum.accumulate(sf.low), np.maximum.accumulate(sf.high[::-1])[::-1]
        value, low, high = ((-curve).searchsorted(-exceedance) for curve in curves)
        return Estimate(places[value], places[low], np.append(places, math.inf)[high])

    def plot(self, ax: Any = None, *, kind: str | None = None, label: str | None = None) -> Any:
        """Draw the "pmf" (the default), "cdf", "sf" or "tail" with its confidence band; return the axes."""
        return plot_count(self, ax, kind, label)

    def __repr__(self) -> str:
        return f"<count estimated from {self._sizes.sum():,.0f} observations, with mean {self.mean()!r}>"
