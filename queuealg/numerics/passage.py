"""The steps that `countdown` tabulates, as an absorbing chain: for few levels and very many steps."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from queuealg.numerics.arithmetic import Array, Number
from queuealg.numerics.chains import visits
from queuealg.numerics.sequences import Sequence

# Levels times states, by the kind of number.
MOST_STATES = {"d": 1500, "g": 300, "O": 40}


def _unit_step(reach: Sequence) -> Array:
    """How one unit moves the level; the last state is the end. A geometric level's last period stands for the rest."""
    arithmetic, levels = reach.arithmetic, len(reach)
    unit = arithmetic.zeros((levels + 1, levels + 1))
    unit[np.arange(levels), np.arange(levels) - 1] = unit[-1, -1] = arithmetic.number(1)
    if reach.decay is not None:
        first, fall = levels - reach.period, -reach.decay * reach.period
        unit[first, first - 1], unit[first, levels - 1] = -arithmetic.expm1(fall), arithmetic.exp(fall)
    return unit


def _first_level(reach: Sequence) -> Array:
    """The law of the level and the state."""
    terms = reach.first(len(reach) + 1)
    law = np.maximum(terms[:-1] - terms[1:], 0 * terms[1:])
    if reach.decay is not None:
        last = law[-reach.period :]
        totals = last.sum(axis=0)
        last *= reach.head[-reach.period] / np.where(totals > 0, totals, 1)
    return law


class Passage:
    """The number of steps before the one that passes the level. The arguments are those of `not_yet_past`."""

    def __init__(self, reach: Sequence, steps: Array) -> None:
        self.reach, arithmetic, states = reach, reach.arithmetic, steps.shape[1]
        size, unit = len(reach) * states, _unit_step(reach)
        sources, targets = (unit != 0).nonzero()
        moved, matrix = arithmetic.eye(len(unit))[:-1], arithmetic.zeros((size + 1, size + 1))
        for step in steps:
            matrix[:-1, :-1] += np.kron(moved[:, :-1], step)
            matrix[:-1, -1] += np.kron(moved[:, -1], step.sum(axis=1))
            moved, before = 0 * moved, moved
            np.add.at(moved.T, targets, (before[:, sources] * unit[sources, targets]).T)
        matrix[-1, -1] += 1
        self._initial = np.append(_first_level(reach).ravel(), arithmetic.zeros(1))
        self._matrix, self._squares = matrix, [matrix]

    @staticmethod
    def fits(reach: Sequence, steps: Array) -> bool:
        size, most = len(reach) * steps.shape[1], MOST_STATES[steps.dtype.char]
        return bool(size <= most and len(steps) * size**2 <= most**3)

    def _square(self, bit: int) -> Array:
        """Keeping each row's sum at 1 stops the rounding from doubling with every square."""
        squares = list(self._squares)
        while len(squares) <= bit and squares[-1][:-1, :-1].any():
            square = squares[-1] @ squares[-1]
            if square.dtype != object:
                square[square < 1e-300] = 0
            squares.append(square / square.sum(axis=1, keepdims=True))
        self._squares = squares
        return squares[min(bit, len(squares) - 1)]

    def _after(self, places: Array) -> Array:
        """A row of probabilities for each number of steps. Numbers that share their high bits share the work."""
        rows, known = self._initial[None], np.zeros(1)
        for bit in reversed(range(int(places.max()).bit_length())):
            wanted = np.unique(places // 2.0**bit)
            rows, odd = rows[np.searchsorted(known, wanted // 2)], wanted % 2 == 1
            rows[odd], known = rows[odd] @ self._square(bit), wanted
        return rows[np.searchsorted(known, places)]

    def values(self, name: str, places: Array) -> Array:
        """The "pmf", "cdf" or "sf" at whole places >= 0."""
        staying, ending = self._matrix[:, :-1].sum(axis=1), self._matrix[:, -1]
        column = {"sf": staying, "cdf": ending, "pmf": np.append(ending[:-1], 0 * ending[-1:])}[name]
        values, places = self.reach.arithmetic.zeros(len(places)), places.astype(float)
        with np.errstate(under="ignore"):
            for k in range(0, len(places), 2048):
                values[k : k + 2048] = self._after(places[k : k + 2048]) @ column
        return np.minimum(values, 1 + 0 * values)

    @cached_property
    def _returns(self) -> Array:
        """The mean visits to each state after the first step."""
        inner = self._matrix[:-1, :-1]
        return visits(inner, self._matrix[:-1, -1]) @ inner

    def moment(self, order: int) -> Number:
        number, moments = self.reach.arithmetic.number, [self.reach.arithmetic.ones(len(self._matrix) - 1)]
        for k in range(1, order + 1):
            moments.append(self._returns @ sum(number(math.comb(k, j)) * moments[j] for j in range(k)))
        return self._initial[:-1] @ moments[order]
