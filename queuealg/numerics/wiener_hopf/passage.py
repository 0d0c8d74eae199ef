"""The steps that `countdown` tabulates, as an absorbing chain: for few phases and very many steps."""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from queuealg.numerics.arithmetic import Array, Number
from queuealg.numerics.markov.chains import visits
from queuealg.numerics.memory import cached_property
from queuealg.numerics.wiener_hopf.levels import Level

# Phases times states, by the kind of number.
MOST_STATES = {"d": 1500, "g": 300, "O": 40}
LEAST_EFFORT = 2000
_AT_ONCE = 4096


class Passage:
    """The number of steps before the one that passes a level.

    steps[k, i, j] is the probability of a step of k that moves the state from i to j. With t levels, the count is the
    one that exceeds t n + j as often as the passage of level j exceeds n.
    """

    def __init__(self, level: Level, steps: Array) -> None:
        self.level, self.steps, self.arithmetic = level, steps, level.extent.arithmetic
        self._size, self._most = level.phases * steps.shape[1], MOST_STATES[steps.dtype.char]
        self._squares: list[Array] = []

    @property
    def fits(self) -> bool:
        return self._size <= self._most and len(self.steps) * self._size**2 <= self._most**3

    @property
    def effort(self) -> float:
        """About as many steps of a countdown take as long."""
        return LEAST_EFFORT + 100_000 * (self._size / self._most) ** 3

    @cached_property
    def _matrix(self) -> Array:
        arithmetic, unit = self.arithmetic, self.level.unit()
        sources, targets = (unit != 0).nonzero()
        moved, matrix = arithmetic.eye(len(unit))[:-1], arithmetic.zeros((self._size + 1, self._size + 1))
        for step in self.steps:
            if step.any():
                matrix[:-1, :-1] += np.kron(moved[:, :-1], step)
                matrix[:-1, -1] += np.kron(moved[:, -1], step.sum(axis=1))
            moved, before = 0 * moved, moved
            np.add.at(moved.T, targets, (before[:, sources] * unit[sources, targets]).T)
        matrix[-1, -1] += 1
        return matrix

    @cached_property
    def _initial(self) -> Array:
        return np.array([np.append(first.ravel(), self.arithmetic.zeros(1)) for first in self.level.firsts()])

    def _square(self, bit: int) -> Array:
        """Keeping each row's sum at 1 stops the rounding from doubling with every square."""
        squares = list(self._squares or [self._matrix])
        while len(squares) <= bit and squares[-1][:-1, :-1].any():
            square = squares[-1] @ squares[-1]
            if square.dtype != object:
                square[square < 1e-300] = 0
            squares.append(square / square.sum(axis=1, keepdims=True))
        self._squares = squares
        return squares[min(bit, len(squares) - 1)]

    def _after(self, initial: Array, counts: Array, shift: int) -> Array:
        """A row of probabilities after each count of 2^shift steps. Counts that share high bits share the work."""
        rows, known = initial[None], np.zeros(1)
        for bit in reversed(range(int(counts.max()).bit_length())):
            wanted = np.unique(counts // 2.0**bit)
            rows, odd = rows[np.searchsorted(known, wanted // 2)], wanted % 2 == 1
            rows[odd], known = rows[odd] @ self._square(bit + shift), wanted
        return rows[np.searchsorted(known, counts)]

    def _read(self, initial: Array, places: Array, column: Array) -> Array:
        """initial matrix^n column for each place n. The low bits of n go into the column, and the others the row."""
        shift, columns = min(len(places).bit_length() // 2, 10), column[None]
        for bit in range(shift):
            columns = np.concatenate([columns, columns @ self._square(bit).T])
        highs, lows = np.divmod(places, 2**shift)
        highs, owners = np.unique(highs, return_inverse=True)
        values, lows = self.arithmetic.zeros(len(places)), lows.astype(int)
        for start in range(0, len(highs), _AT_ONCE):
            table = self._after(initial, highs[start : start + _AT_ONCE], shift) @ columns.T
            here = (start <= owners) & (owners < start + _AT_ONCE)
            values[here] = table[owners[here] - start, lows[here]]
        return values

    def values(self, name: str, places: Array) -> Array:
        """The "pmf", "cdf" or "sf" at whole places >= 0."""
        places, values = places.astype(float), self.arithmetic.zeros(len(places))
        if name == "pmf" and len(self._initial) > 1:
            before = np.where(places > 0, self.values("sf", np.maximum(places - 1, 0)), values + 1)
            return np.maximum(before - self.values("sf", places), values)
        staying, ending = self._matrix[:, :-1].sum(axis=1), self._matrix[:, -1]
        column = {"sf": staying, "cdf": ending, "pmf": np.append(ending[:-1], 0 * ending[-1:])}[name]
        rounds, turns = np.divmod(places, len(self._initial))
        with np.errstate(under="ignore"):
            for turn in np.unique(turns):
                values[turns == turn] = self._read(self._initial[int(turn)], rounds[turns == turn], column)
        return np.minimum(values, 1 + 0 * values)

    @cached_property
    def _returns(self) -> Array:
        """The mean visits to each state after the first step."""
        inner = self._matrix[:-1, :-1]
        return visits(inner, self._matrix[:-1, -1]) @ inner

    def power_sums(self, count: int) -> list[Number]:
        """The sums of n^k sf(n), for k under `count`."""
        number, turns = self.arithmetic.number, len(self._initial)
        sums = [self._returns.sum(axis=1)]
        for k in range(1, count):
            sums.append(self._returns @ sum(number(math.comb(k, p)) * sums[p] for p in range(k)))
        by_turn = self._initial[:, :-1] @ np.array(sums).T

        def total(k: int) -> Number:
            pairs = product(range(turns), range(k + 1))
            return sum(number(math.comb(k, p) * turns**p * turn ** (k - p)) * by_turn[turn, p] for turn, p in pairs)

        return [total(k) for k in range(count)]
