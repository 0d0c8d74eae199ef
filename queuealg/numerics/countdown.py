"""How many steps an increasing Markov-additive process takes to pass a random level."""

from __future__ import annotations

import numpy as np

from queuealg.errors import LimitError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.chains import periodicity, perron, stationary
from queuealg.numerics.convolution import multiply, support
from queuealg.numerics.sequences import Sequence, check_length

MOST_STEPS = 1_000_000


def _decay_per_step(steps: Array, decay: Number, arithmetic: Arithmetic) -> Number:
    """Minus the logarithm of the Perron root of the steps' pgf at exp(-decay)."""
    exponents = arithmetic.range(0, len(steps)) * -decay
    root, _, right = perron(np.tensordot(arithmetic.exp(exponents), steps, 1), arithmetic)
    if root < 0.5:
        return -arithmetic.log(root)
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
    factors = arithmetic.exp(arithmetic.range(1, cycles + 1) * (-reach.decay * period))
    weights = weights[:inside].copy()
    weights[-period:] += (factors @ beyond.reshape(cycles, -1)).reshape(period, *weights.shape[1:])
    return weights


def _geometric_part(weights: Array, steps: Array, reach: Sequence) -> tuple[list[Array], Number, int]:
    """The terms that follow once all weight is on the last period, where a step is a small matrix."""
    arithmetic, size = reach.arithmetic, weights.size
    units = arithmetic.eye(size).reshape(reach.period, -1, size)
    step = _folded(multiply(steps, units), len(reach) - reach.period, reach).reshape(size, size)
    decay = _decay_per_step(steps, reach.decay, arithmetic)
    period = reach.period * periodicity(steps.sum(axis=0) != 0)[0]
    rows, power = [reach.head[-reach.period :].reshape(size) @ step], step
    for _ in range(period - 1):
        rows, power = [*rows, rows[-1] @ step], power @ step
    readout, vector, parts, length = np.array(rows), weights.reshape(size), [], 0
    while True:
        parts.append(readout @ vector)
        following, length = power @ vector, length + len(readout)
        expected = vector * arithmetic.exp(-decay * len(readout))
        tolerance = arithmetic.eps * (20 + len(readout) * (2 + 4 * decay))
        if (abs(following - expected) <= tolerance * expected).all():
            return [*parts, (readout @ following)[:period]], decay, period
        if following.max() < arithmetic.floor:
            return parts, None, 1
        check_length(length, arithmetic)
        vector = following
        if readout.size < 2**20:
            readout, power = np.concatenate([readout, readout @ power]), power @ power


def not_yet_past(reach: Sequence, steps: Array) -> Sequence:
    """Term n is P(S[n + 1] <= level), where S[n] is the sum of n steps.

    Parameters
    ----------
    reach
        reach[k][i] is the probability that the level is k or more and the state before the first step is i.
    steps
        steps[k, i, j] is the probability of a step of k that moves the state from i to j.
    """
    arithmetic, period = reach.arithmetic, reach.period
    geometric_from = len(reach) - period if reach.decay is not None else len(reach)
    if reach.decay is not None and len(reach) * reach.decay < 600:
        # Once weight has reached the geometric part, this bounds what the weight that lags behind can add.
        growth = arithmetic.exp(arithmetic.range(-len(reach), 0) * reach.decay)
        states = reach.head[-1] > 0
        excess = (reach.head[:, states] * growth[:, None] / reach.head[-1, states]).max()
        lag = excess * len(reach) / growth * 100 / arithmetic.eps if states.any() else None
    else:
        lag = None
    # weights[k - start, i] is P(S[n] = k), from state i.
    weights, start, terms, cut = arithmetic.ones((1, steps.shape[1], 1)), 0, list[Number](), reach.cut
    shortest, intact = support(steps)[0], True
    while len(terms) < MOST_STEPS:
        moved, begin = multiply(steps[shortest:], weights), start + shortest
        start = min(begin, geometric_from)
        if begin > start:
            moved = np.concatenate([arithmetic.zeros((begin - start, *moved.shape[1:])), moved])
        intact = intact and start + len(moved) <= len(reach)
        # While nothing has passed the last level, each row is a distribution; rounding must not erode it.
        weights = moved / moved.sum(axis=0) if intact else _folded(moved, start, reach)
        terms.append((weights[:, :, 0] * reach.head[start : start + len(weights)]).sum() + arithmetic.number(0))
        low, high = support(weights >= arithmetic.floor)
        if not high:
            return Sequence(np.array(terms), arithmetic, cut=cut or bool(weights.any())).trimmed()
        cut = cut or (low, high) != support(weights)
        if start + len(weights) > geometric_from:
            if len(weights) < len(reach) - start:
                weights = np.concatenate(
                    [weights, arithmetic.zeros((len(reach) - start - len(weights), *weights.shape[1:]))]
                )
            high = len(weights)
            if lag is not None:
                lagging = weights * lag[start:, None, None] > weights[-period:].sum(axis=0)
                low = max(low, support(lagging)[0])
            low = min(low, geometric_from - start)
        weights, start = weights[low:high], start + low
        if start == geometric_from:
            parts, decay, cycle = _geometric_part(weights, steps, reach)
            head = np.concatenate([np.array(terms), *parts])
            return Sequence(head, arithmetic, decay, cycle, cut or decay is None).with_least_period().trimmed()
    raise LimitError(f"the delay's distribution needs over {MOST_STEPS:,} slots of table; use mean() and tail().")
