"""A random walk on the whole numbers whose steps are steered by a Markov chain."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.bracketing import increasing_zero
from queuealg.numerics.chains import lattice, perron
from queuealg.numerics.convolution import support, tail_sums


@dataclass(frozen=True, eq=False)
class Walk:
    """An irreducible walk that drifts downwards; Y(z) is the matrix pgf of its step.

    Attributes
    ----------
    steps
        steps[down + n, i, j] is the probability of moving by n, and from state i to j.
    law
        The stationary law of the state.
    drift
        Minus the mean step. It is given because summing the steps would lose it when it is small.
    decay
        The logarithm of the first zero of det(I - Y(z)) above 1, to absolute accuracy. `prepared` finds it.
    """

    steps: Array
    down: int
    law: Array
    drift: Number
    arithmetic: Arithmetic
    decay: Number = None

    @property
    def states(self) -> int:
        return len(self.law)

    @property
    def up(self) -> int:
        return len(self.steps) - self.down - 1

    @cached_property
    def sizes(self) -> Array:
        return self.arithmetic.range(-self.down, self.up + 1)

    @cached_property
    def lattice(self) -> tuple[int, list[int]]:
        """The spacing d and phases p for which every step from i to j is p[j] - p[i] modulo d."""
        possible = self.steps != 0
        if (possible[1:] & possible[:-1]).any():
            return 1, [0] * self.states
        lowest = possible.argmax(axis=0)
        gaps = (np.arange(len(possible))[:, None, None] - lowest) * possible
        return lattice(possible.any(axis=0), lowest - self.down, np.gcd.reduce(gaps, axis=0))

    def significant(self, downward: Number, upward: Number) -> Walk:
        """Drop the outer steps that hold under these shares of every entry of Y(1) and of Y(exp(decay))."""
        flat = self.steps.reshape(len(self.steps), -1)
        below = flat.cumsum(axis=0)
        if self.decay is not None:
            flat = flat * self.powers(self.decay)[:, None]
        above = tail_sums(flat)
        start = min(support(below > downward * below[-1])[0], self.down - 1)
        stop = max(support(above > upward * above[0])[1], self.down + 1)
        return replace(self, steps=self.steps[start:stop], down=self.down - start)

    def powers(self, tilt: Number) -> Array:
        """z^n for each step n, at z = exp(tilt)."""
        arithmetic = self.arithmetic
        return arithmetic.powers(tilt, -self.down, self.up + 1) if arithmetic.is_mp else np.exp(self.sizes * tilt)

    def weighted(self, weights: Array) -> Array:
        """The sum of weights[n] steps[n]."""
        return (weights @ self.steps.reshape(len(weights), -1)).reshape(self.states, self.states)

    def _growth(self, tilt: Number) -> Number:
        """log(Perron root of Y(exp(tilt))) / tilt, which rises from -drift."""
        arithmetic = self.arithmetic
        if self.states == 1 and not arithmetic.is_mp:
            excess = np.expm1(self.sizes * tilt) @ self.steps[:, 0, 0]
            if excess > -0.5:
                return np.log1p(excess) / tilt
        root, _, right = perron(self.weighted(self.powers(tilt)), arithmetic)
        if not 0.5 < root < 2:
            return arithmetic.log(root + arithmetic.floor) / tilt
        growth = (
            arithmetic.powers_less_one(tilt, -self.down, self.up + 1)
            if arithmetic.is_mp
            else np.expm1(self.sizes * tilt)
        )
        gain = self.weighted(growth)
        excess = self.law @ gain @ right / (self.law @ right)
        return arithmetic.log1p(excess) / tilt

    def _find_decay(self) -> Number | None:
        if self.up == 0:
            return None
        arithmetic = self.arithmetic
        spread = self.law @ self.weighted((self.sizes + self.drift) ** 2).sum(axis=1)
        guess = 2 * self.drift / (spread + arithmetic.eps)
        if guess * len(self.steps) < arithmetic.eps * 100:
            return guess
        most = arithmetic.number(600 + 10 * arithmetic.depth * arithmetic.is_mp) / self.up
        tolerance = min(100 * arithmetic.eps * max(1, spread**0.5 / self.drift / 100), 0.01)
        out_of_range = [2 * most]

        def growth(tilt: Number) -> Number:
            try:
                with np.errstate(over="raise", invalid="raise"):
                    return self._growth(tilt)
            except FloatingPointError:
                out_of_range.append(tilt)
                return self.drift

        decay = increasing_zero(growth, -self.drift, guess, most, tolerance)
        return decay if decay is not None and decay < 0.99 * min(out_of_range) else None

    @cached_property
    def tilted_share(self) -> Number:
        """The share of Y(exp(decay)) that is negligible in every tail probability of the walk's maximum.

        That tail is exp(-decay n) E[exp(-decay overshoot)] under the tilt, and Lorden's inequality bounds the
        mean overshoot.
        """
        arithmetic, rises = self.arithmetic, self.sizes[self.down :]
        tilted = self.steps[self.down :].sum(axis=(1, 2)) * self.powers(self.decay)[self.down :] * rises
        return arithmetic.eps * arithmetic.exp(-self.decay * (tilted @ rises) / tilted.sum())

    def prepared(self) -> Walk:
        """The walk with its decay found, and without the steps that then make no difference."""
        walk = replace(self, decay=self._find_decay())
        downward = 0 if self.arithmetic.is_mp else self.arithmetic.eps / 1000
        return walk.significant(downward, 0 if walk.decay is None else walk.tilted_share / 1000)
