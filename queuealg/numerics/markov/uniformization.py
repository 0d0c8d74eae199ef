"""The distribution of the time to absorption, by sums of positive terms."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from queuealg.errors import AccuracyError, LimitError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.compensated import cumulative_sums, on_grid, power_above
from queuealg.numerics.memory import cached_property
from queuealg.numerics.progress import watched

_MOST_STEPS = 2_000_000
# Each limit is a few minutes' work: multiplications by sparse steps, and states of a dense matrix.
_MOST_WORK = {False: 5e10, True: 5e7}
_MOST_DENSE = {False: 1500, True: 50}
# Over more than 2 to this power of steps, a probability that is too small for a double could matter.
_MOST_SQUARES = 930


def _poisson(mean: Number, count: int, arithmetic: Arithmetic) -> Array:
    """The first `count` probabilities, of which those past it are negligible; outwards from the mode."""
    mode, n = int(mean), arithmetic.range(1, count)
    weights = np.concatenate([(n[:mode] / mean)[::-1].cumprod()[::-1], arithmetic.ones(1), (mean / n[mode:]).cumprod()])
    return weights / weights.sum()


class Uniformized:
    """A chain that starts by `initial`, moves by edges at `rates`, and is absorbed at the rates `exits`."""

    def __init__(
        self, initial: Array, rows: Array, columns: Array, rates: Array, exits: Array, arithmetic: Arithmetic
    ) -> None:
        self._arithmetic, self._exits, leaving = arithmetic, exits, exits.copy()
        np.add.at(leaving, rows, rates)
        self._pace, everywhere = leaving.max() * 65 / 64, np.arange(len(exits))
        self._rows, self._columns = np.append(rows, everywhere), np.append(columns, everywhere)
        self._shares = np.append(rates, self._pace - leaving) / self._pace
        self._initial = initial / initial.sum()
        # The last vector as a sum of two, and for each step the mass alive and its rate of absorption.
        self._run = (0 * self._initial, self._initial), [self._initial.sum()], [self._initial @ self._exits]
        self._squares: list[Array] = []

    @cached_property
    def _sparse(self) -> list[Any]:
        """The step's part on the grid, its rest and their sum. A state keeps just what it does not give away."""
        from scipy.sparse import csr_array

        size = len(self._exits)
        away = np.append(self._shares[:-size], self._exits / self._pace)
        high, rest, staying = on_grid(away, 1), 0 * self._exits, 0 * self._exits + 1
        low = away - high
        np.subtract.at(staying, self._rows, high)
        np.subtract.at(rest, self._rows, low)
        high[-size:], low[-size:] = staying, rest
        return [csr_array((each, (self._columns, self._rows)), (size, size)) for each in (high, low, high + low)]

    def _step(self, high: Array, low: Array, mass: Number) -> tuple[Array, Array]:
        """In floats the part on the grid moves with no rounding, which would otherwise add up over the steps."""
        if self._arithmetic.is_mp:
            following = 0 * low
            np.add.at(following, self._columns, self._shares * low[self._rows])
            return high, following
        coarse, fine, whole = self._sparse
        exact, rest = coarse @ high, fine @ high + whole @ low
        high = on_grid(exact + rest, power_above(mass))
        return high, exact - high + rest

    def _length(self, mean: float) -> int:
        fall = 2.4 * (self._arithmetic.digits + 5)
        return int(mean + math.sqrt(2 * mean * fall) + fall) + min(len(self._exits), 100)

    def _sequences(self, count: int) -> tuple[Array, Array]:
        """The run's first `count` terms; fewer if nothing that a float could show is left by then."""
        (high, low), alive, ending = self._run[0], list(self._run[1]), list(self._run[2])
        most = min(_MOST_STEPS, _MOST_WORK[self._arithmetic.is_mp] / len(self._shares))
        steps = range(len(alive), min(count, _MOST_STEPS + 2))
        for k in watched(steps, "stepping", "steps", len(steps)) if len(steps) * len(self._shares) > 1e7 else steps:
            if not self._arithmetic.is_mp and float(alive[-1]) < 1e-305:
                break
            if k > most or (k > 5000 and count > 4 * most):
                raise LimitError(
                    f"this time is {count:,} of the chain's fastest steps, with {len(low):,} states; that is past "
                    "the limit. Ask for a nearer point, or for moments."
                )
            high, low = self._step(high, low, alive[-1])
            vector = high + low
            alive.append(vector.sum())
            ending.append(vector @ self._exits)
        self._run = (high, low), alive, ending
        return np.array(alive[:count]), np.array(ending[:count])

    def _by_steps(self, name: str, means: list[Number]) -> list[Number]:
        alive, ending = self._sequences(self._length(float(max(means))))
        terms = {"sf": alive, "pdf": ending, "cdf": np.append(0, cumulative_sums(ending[:-1]) / self._pace)}[name]

        def value(mean: Number) -> Number:
            count, rest = self._length(float(mean)), int(name == "cdf")
            if count > 4 * len(terms) + 2000:
                return mean * 0 + rest
            weights = _poisson(mean, count, self._arithmetic)
            return weights[: len(terms)] @ terms[:count] + rest * weights[len(terms) :].sum()

        return [value(mean) if mean else terms[0] for mean in means]

    def _briefly(self, rows: Array, mean: Number) -> Array:
        """Rows of probabilities, the last for absorption, after a time of at most one step's mean."""
        total, step = rows, self._dense
        for k in range(1, self._length(1)):
            rows = rows @ step * (mean / k)
            total = total + rows
            if (rows <= total * self._arithmetic.eps / 1000).all():
                break
        return total / total.sum(axis=-1, keepdims=True)

    @cached_property
    def _dense(self) -> Array:
        size = len(self._exits)
        step = self._arithmetic.zeros((size + 1, size + 1))
        np.add.at(step, (self._rows, self._columns), self._shares)
        step[:, size] = np.append(self._exits / self._pace, 1)
        return step

    def _by_squares(self, name: str, time: Number) -> Number:
        """For stiff chains. Keeping each row's sum at 1 stops the rounding from doubling with every square."""
        arithmetic, squares = self._arithmetic, list(self._squares)
        mean = time * self._pace if arithmetic.is_mp else Fraction(float(time)) * Fraction(float(self._pace))
        whole, one = int(mean), arithmetic.number(1)
        vector = self._briefly(np.append(self._initial, 0), arithmetic.number(mean - whole))
        for bit in range(whole.bit_length()):
            if bit > _MOST_SQUARES and arithmetic.dtype is np.float64:
                raise AccuracyError("this time is too many of the chain's fastest steps for floats; use precision=20.")
            if bit == len(squares):
                square = squares[-1] @ squares[-1] if bit else self._briefly(arithmetic.eye(len(vector)), one)
                squares.append(square / square.sum(axis=1, keepdims=True))
            vector = vector @ squares[bit] if whole >> bit & 1 else vector
            if not squares[bit][:-1, :-1].any() and whole >> bit > 1:
                vector = vector @ squares[bit]
                break
        self._squares = squares
        return {"sf": vector[:-1].sum(), "pdf": vector[:-1] @ self._exits, "cdf": vector[-1]}[name]

    def values(self, name: str, times: Array) -> Array:
        """The "sf", "cdf" or "pdf" at times that are not negative."""
        with np.errstate(over="ignore"):
            means, size = np.minimum(times * self._pace, 1e300), len(self._exits)
        few = size <= _MOST_DENSE[self._arithmetic.is_mp]
        stiff = np.array([few and mean > 3000 + size**3 / 2000 for mean in means], bool)
        values = self._arithmetic.zeros(len(means))
        with np.errstate(under="ignore"):
            values[stiff] = [self._by_squares(name, time) for time in times[stiff]]
            if not stiff.all():
                values[~stiff] = self._by_steps(name, list(means[~stiff]))
        return values
