"""How many steps an increasing Markov-additive process takes to pass a random level."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from queuealg.errors import LimitError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.convolution import multiply, padded, support, tail_sums
from queuealg.numerics.markov.chains import periodicity, perron, stationary
from queuealg.numerics.sequences import Sequence, check_length

MOST_STEPS = 1_000_000


def _decay_per_step(steps: Array, decay: Number, arithmetic: Arithmetic) -> Number:
    """Minus the logarithm of the Perron root of the steps' pgf at exp(-decay); None if the root underflows."""
    exponents = arithmetic.range(0, len(steps)) * -decay
    root, _, right = perron(np.tensordot(arithmetic.exp(exponents), steps, 1), arithmetic)
    if root < 0.5:
        return -arithmetic.log(root) if root > 0 else None
    law = stationary(steps.sum(axis=0))
    return -arithmetic.log1p(law @ np.tensordot(arithmetic.expm1(exponents), steps, 1) @ right / (law @ right))


def _folded(weights: Array, start: int, reach: Sequence) -> Array:
    """Weights on the levels from `start`, with those past the head moved back onto its last period."""
    arithmetic, inside, period = reach.arithmetic, len(reach) - start, reach.period
    if len(weights) <= inside or reach.decay is None:
        return weights[: max(inside, 0)]
    cycles = -(-(len(weights) - inside) // period)
    beyond = arithmetic.zeros((cycles * period, *weights.shape[1:]))
    beyond[: len(weights) - inside] = weights[inside:]
    factors = arithmetic.powers(-reach.decay * period, 1, cycles + 1)
    weights = weights[:inside].copy()
    weights[-period:] += (factors @ beyond.reshape(cycles, -1)).reshape(period, *weights.shape[1:])
    return weights


class _Countdown:
    """weights[k - start, i] is P(S[n] = k) from state i, for the levels k that still matter."""

    def __init__(self, reach: Sequence, steps: Array) -> None:
        arithmetic = self.arithmetic = reach.arithmetic
        self.reach, self.cut = reach, reach.cut
        self.geometric_from = len(reach) - (0 if reach.decay is None else reach.period)
        self.weights, self.start = arithmetic.ones((1, steps.shape[1])), 0
        self.parts: list[Array] = []
        self.decay: Number = None if reach.decay is None else _decay_per_step(steps, reach.decay, arithmetic)
        self.period = 1 if reach.decay is None else reach.period * periodicity(steps.sum(axis=0) != 0)[0]
        # A longer step adds less to every term than a shorter one, so the rarest long ones can go.
        above = tail_sums(steps)
        self.steps = steps[: support(above > above[0] * arithmetic.eps / 1000)[1]]
        self._whole_steps = len(self.steps) <= len(reach)
        self.steps = _folded(self.steps, 0, reach)
        self._lag = self._lag_factors()

    def _lag_factors(self) -> Array | None:
        """A weight that, times this, is under the weight on the geometric part can never matter again."""
        reach, arithmetic = self.reach, self.arithmetic
        if reach.decay is None or not (arithmetic.is_mp or len(reach) * reach.decay < 600):
            return None
        growth, states = arithmetic.powers(reach.decay, -len(reach), 0), reach.head[-1] > 0
        excess = (reach.head[:, states] * growth[:, None] / reach.head[-1, states]).max(initial=1)
        return excess * len(reach) / growth / arithmetic.eps

    def _narrow(self) -> int:
        """Drop the levels that no longer matter, and return how many went from the low end."""
        weights = self.weights
        low, high = support(weights >= self.arithmetic.floor)
        self.cut = self.cut or (low, high) != support(weights)
        if high and self.start + len(weights) > self.geometric_from:
            weights = padded(weights, len(self.reach) - self.start)
            if self._lag is not None:
                lagging = weights * self._lag[self.start :, None] > weights[-self.reach.period :].sum(axis=0)
                low = max(low, support(lagging)[0])
            low, high = min(low, self.geometric_from - self.start), len(weights)
        self.weights, self.start = weights[low:high], self.start + low
        return low

    def by_convolution(self) -> None:
        """One step at a time, for as long as the levels left are too many for a matrix."""
        reach, shortest, terms, intact = self.reach, support(self.steps)[0], list[Number](), self._whole_steps
        most = 12 if self.arithmetic.is_mp else 700
        while len(self.weights) and (len(reach) - self.start) * self.steps.shape[1] > most:
            if self.start == self.geometric_from:
                break
            if len(terms) > MOST_STEPS:
                raise LimitError(f"the delay needs a table of over {MOST_STEPS:,} slots; use mean() and tail().")
            moved, begin = multiply(self.steps[shortest:], self.weights[:, :, None])[:, :, 0], self.start + shortest
            self.start = min(begin, self.geometric_from)
            if begin > self.start:
                moved = np.concatenate([self.arithmetic.zeros((begin - self.start, moved.shape[1])), moved])
            # While nothing has passed the last level, each row is a distribution; rounding must not erode it.
            intact = intact and self.start + len(moved) <= len(reach)
            self.weights = moved / moved.sum(axis=0) if intact else _folded(moved, self.start, reach)
            terms.append((self.weights * reach.head[self.start : self.start + len(self.weights)]).sum())
            self._narrow()
        self.parts.append(self.arithmetic.array(np.array(terms)))

    def _step_matrix(self) -> Array:
        levels, states = len(self.reach) - self.start, self.steps.shape[1]
        steps = _folded(self.steps, self.start, self.reach)
        table = np.concatenate([steps, self.arithmetic.zeros((levels, states, states))])
        moved = table[np.arange(len(table))[:, None] - np.arange(levels)].transpose(0, 2, 1, 3)
        return _folded(moved, self.start, self.reach).reshape(levels * states, -1)

    def _has_fallen(self, before: Array, after: Array, count: int) -> bool:
        """Whether so many steps did no more to the weights than the geometric law says."""
        expected = before * self.arithmetic.exp(-self.decay * count)
        tolerance = self.arithmetic.eps * (20 + count * (2 + 4 * self.decay))
        return bool((abs(after - expected) <= tolerance * expected).all())

    def by_matrix(self) -> bool:
        """The remaining terms, and whether they end geometrically. Long runs go by powers of the matrix."""
        arithmetic, states, step = self.arithmetic, self.steps.shape[1], self._step_matrix()
        readout, power, length = None, None, 0
        while len(self.weights):
            before = vector = padded(self.weights, len(self.reach) - self.start).ravel()
            row = self.reach.head[self.start :].ravel()
            if readout is None and length > 4 * len(step):
                rows, power = [row @ step], step
                for _ in range(self.period - 1):
                    rows, power = [*rows, rows[-1] @ step], power @ step
                readout = np.array(rows)
            if readout is None or power is None:
                vectors = [vector := step @ vector for _ in range(self.period * (1 + 7 // self.period))]
                self.parts.append(np.array(vectors) @ row)
            else:
                self.parts.append(readout @ vector)
                vector = power @ vector
                if readout.size < 2**20:
                    readout, power = np.concatenate([readout, readout @ power]), power @ power
            count = len(self.parts[-1])
            if self.decay is not None and self.start == self.geometric_from and self._has_fallen(before, vector, count):
                # A chain that is all but periodic repeats over many steps, without doing so over its own period.
                following = vector
                for _ in range(self.period):
                    following = step @ following
                if self._has_fallen(vector, following, self.period):
                    return True
            self.weights, length = vector.reshape(-1, states), length + count
            check_length(length, arithmetic)
            gone = self._narrow() * states
            step = step[gone:, gone:]
            if readout is not None and power is not None:
                readout, power = readout[:, gone:], power[gone:, gone:]
        return False


def not_yet_past(reach: Sequence, steps: Array) -> Sequence:
    """Term n is P(S[n + 1] <= level), where S[n] is the sum of n steps.

    Parameters
    ----------
    reach
        reach[k][i] is the probability that the level is k or more and the state before the first step is i.
    steps
        steps[k, i, j] is the probability of a step of k that moves the state from i to j.
    """
    countdown = _Countdown(reach, steps)
    countdown.by_convolution()
    geometric = len(countdown.weights) and countdown.by_matrix()
    survival = Sequence(np.concatenate(countdown.parts), reach.arithmetic, cut=countdown.cut)
    if geometric:
        survival = replace(survival, decay=countdown.decay, period=countdown.period).with_least_period()
    return survival.trimmed()
