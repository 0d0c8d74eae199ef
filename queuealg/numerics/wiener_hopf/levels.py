"""A random level, as a chain that takes one move for each unit and is absorbed by the move that passes the level."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from queuealg.numerics.arithmetic import Array
from queuealg.numerics.convolution import padded
from queuealg.numerics.sequences import Sequence
from queuealg.numerics.wiener_hopf.reflection import ReflectedWalk


class Level(ABC):
    """One level, or several that differ only in their first phase.

    Attributes
    ----------
    phases
        How many the chain has, without the absorbing one.
    extent
        Stands for the table behind the chain, in a test of whether that was deep enough.
    """

    phases: int
    extent: Sequence

    @abstractmethod
    def unit(self) -> Array:
        """The chain's matrix; the last phase absorbs."""

    @abstractmethod
    def firsts(self) -> list[Array]:
        """For each level, the joint law of the first phase and of a state that goes with it."""


class TabulatedLevel(Level):
    """A phase for each term of `reach`, where reach[k][i] is P(level >= k, state i).

    A geometric table's last period stands for all that follows.
    """

    def __init__(self, reach: Sequence) -> None:
        self.phases, self.extent = len(reach), reach

    def unit(self) -> Array:
        reach, arithmetic, levels = self.extent, self.extent.arithmetic, self.phases
        unit = arithmetic.zeros((levels + 1, levels + 1))
        unit[np.arange(levels), np.arange(levels) - 1] = unit[-1, -1] = arithmetic.number(1)
        if reach.decay is not None:
            first, fall = levels - reach.period, -reach.decay * reach.period
            unit[first, first - 1], unit[first, levels - 1] = -arithmetic.expm1(fall), arithmetic.exp(fall)
        return unit

    def firsts(self) -> list[Array]:
        reach = self.extent
        terms = reach.first(len(reach) + 1)
        law = np.maximum(terms[:-1] - terms[1:], 0 * terms[1:])
        if reach.decay is not None:
            last = law[-reach.period :]
            totals = last.sum(axis=0)
            last *= reach.head[-reach.period] / np.where(totals > 0, totals, 1)
        return [law]


class RisingLevel(Level):
    """A held walk's level w plus a bounded count, however many poles shape its tail.

    Read backwards, W = w0 + W R says that in state j the walk is at zero or has just made a rise. So phase (r, j) is:
    r units, and then the law of w in state j.

    Parameters
    ----------
    counts
        For each level, counts[a, j, i] is the probability of adding a to a w in state j, and of ending in state i.
    cut
        Whether the walk's steps were cut where the tail could feel it.
    """

    def __init__(self, held: ReflectedWalk, counts: list[Array], cut: bool) -> None:
        self._held, self._counts = held, counts
        self._height = max(len(held.rises) - 1, *map(len, counts))
        self.phases, self.extent = self._height * held.walk.states, Sequence(held.rises, held.walk.arithmetic, cut=cut)

    def _weighted(self, series: Array) -> Array:
        """A row for each phase (r, j): row j of term r, times the probability of state j."""
        return padded(series * self._held.walk.law[:, None], self._height).reshape(self.phases, -1)

    def unit(self) -> Array:
        held, phases = self._held, self.phases
        arithmetic, states = held.walk.arithmetic, held.walk.states
        unit = arithmetic.zeros((phases + 1, phases + 1))
        unit[np.arange(states, phases), np.arange(phases - states)] = unit[-1, -1] = arithmetic.number(1)
        unit[:states, :-1], unit[:states, -1] = self._weighted(held.rises[1:]).T, held.floor_law
        return unit / unit.sum(axis=1, keepdims=True)

    def firsts(self) -> list[Array]:
        return [each / each.sum() for each in map(self._weighted, self._counts)]
