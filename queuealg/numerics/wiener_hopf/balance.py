"""A walk that is held at zero, w' = max(w + step, 0), and the test that a law is its stationary one."""

from __future__ import annotations

from abc import ABC, abstractmethod

from queuealg.numerics.arithmetic import Array, Number
from queuealg.numerics.convolution import multiply
from queuealg.numerics.sequences import Sequence
from queuealg.numerics.wiener_hopf.walk import Walk


class LindleyRecursion(ABC):
    """A candidate for the stationary law.

    Attributes
    ----------
    route
        How it was found.
    levels
        P(w = n, state j), for every n.
    residual
        The largest relative error in the balance equations that were checked.
    drift_residual
        The relative error in: mean overshoot = drift.
    overshoot
        overshoot[k, j] is the probability that a step ends k below zero, before it is held, in state j.
    """

    walk: Walk
    route: str
    levels: Sequence

    @property
    def is_long(self) -> bool:
        """Whether `levels` is slow to write out, as when several poles lie close to 1."""
        return False

    def first_levels(self, count: int) -> Array:
        return self.levels.first(count)

    @abstractmethod
    def series(self, order: int) -> Array:
        """The Taylor coefficients of W(1 + h), one row for each power of h up to `order`."""

    def _moved(self, levels: Array, count: int) -> Array:
        """The first places to which one step takes the levels, from `down` below zero."""
        return multiply(levels[:, None], self.walk.steps, 0, count)[:, 0]

    def _check_balance(self, levels: Array, moved: Array) -> Array:
        """One step from the first levels must give back those that it determines: all but the last `down`.

        Returns what the step adds to each of those.
        """
        walk = self.walk
        self.overshoot = moved[walk.down :: -1]
        following = moved[walk.down :].copy()
        following[0] = self.overshoot.sum(axis=0)
        given = levels[: len(following)]
        gaps = following - given
        self.residual = (abs(gaps) / (given + walk.arithmetic.floor * 1e10)).max()
        idle = -sum(walk.sizes[walk.down :: -1].dot(self.overshoot))
        self.drift_residual = abs(idle / walk.drift - 1)
        return gaps

    @property
    @abstractmethod
    def _roundings(self) -> float:
        """How many of the arithmetic's slack the residuals may be."""

    @property
    def error(self) -> Number:
        return max(self.residual, self.drift_residual)

    def is_balanced(self) -> bool:
        tolerance = self.walk.arithmetic.slack * self._roundings
        return bool(self.residual <= tolerance and self.drift_residual <= tolerance)
