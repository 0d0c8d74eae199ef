"""The rows source(z) (I - R(z))^-1, as a table that ends in the geometric law of their dominant pole."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.convolution import padded, support
from queuealg.numerics.linear import times
from queuealg.numerics.markov.chains import closed_classes, lattice, perron
from queuealg.numerics.sequences import Sequence, check_length


class Asymptote(NamedTuple):
    """Term n tends to rows[n modulo their number] exp(-decay n)."""

    decay: Number
    rows: Array


def _spacing(rises: Array, right: Array) -> tuple[int, list[int]]:
    possible = (rises != 0) & (right != 0)
    lowest = possible.argmax(axis=0)
    gaps = (np.arange(len(possible))[:, None, None] - lowest) * possible
    return lattice(possible.any(axis=0), lowest, np.gcd.reduce(gaps, axis=0))


def asymptote_of(source: Array, rises: Array, arithmetic: Arithmetic) -> Asymptote | None:
    """None if I - R(z) has no simple zero within the range of the arithmetic."""
    sizes, flat, decay = arithmetic.range(0, len(rises)), rises.reshape(len(rises), -1), arithmetic.number(0)
    most = (600 + 10 * arithmetic.depth * arithmetic.is_mp) / max(len(rises), len(source))
    for _ in range(200):
        weights = arithmetic.powers(decay, 0, len(rises))
        value, slope = (np.array([weights, weights * sizes]) @ flat).reshape(2, *rises.shape[1:])
        root, left, right = perron(value, arithmetic)
        if not (root > 0 and left @ right > 1e-9 * (left.max() * right.max()) ** 9):
            return None
        rate = left @ slope @ right
        step = arithmetic.log(root) * root * (left @ right) / rate
        if decay == most and step < 0:
            return None
        decay = min(decay - step, arithmetic.number(most))
        if abs(step) <= 30 * arithmetic.eps * max(decay, 1):
            break
    else:
        return None
    spacing, phases = _spacing(rises, right)
    if spacing > 1 and len(closed_classes(value != 0)[0]) < len(value):
        return None
    cosets, tilted = arithmetic.zeros(spacing), source * arithmetic.powers(decay, 0, len(source))[:, None]
    np.add.at(cosets, (np.arange(len(source))[:, None] - phases) % spacing, tilted * right * spacing / rate)
    return Asymptote(decay, cosets[(np.arange(spacing)[:, None] - phases) % spacing] * left)


def risen(source: Array, rises: Array, asymptote: Asymptote | None, arithmetic: Arithmetic) -> Sequence:
    """It is written out until it is as good as its asymptote for as long as R remembers, or is under the floor."""
    tilted = rises if asymptote is None else rises * arithmetic.powers(asymptote.decay, 0, len(rises))[:, None, None]
    felt = support(tilted > (0 if asymptote is None else arithmetic.eps / 1e6 * tilted.sum(axis=0)))[1]
    rises = padded(rises, max(2, felt))
    memory, continued = len(rises) - 1, times(np.concatenate(rises[:0:-1]))
    table, n = np.concatenate([arithmetic.zeros((memory, source.shape[1])), source]), memory
    while True:
        check_length(len(table) * source.shape[1] / 2, arithmetic)
        table = padded(table, len(table) + max(16, memory, len(table) // 4))
        for k in range(n, len(table)):
            table[k] += continued(table[k - memory : k].ravel())
        n, recent = len(table), table[-memory:]
        if asymptote is not None:
            decay, rows = asymptote
            places = np.arange(n - 2 * memory, n - memory + len(rows))
            expected = rows[places % len(rows)] * arithmetic.powers(-decay, places[0], places[-1] + 1)[:, None]
            tolerance = arithmetic.eps * (300 + 20 * float(decay) * n + 4 * n + 30 / float(decay))
            # A state whose own tail is lighter is followed until it is out of sight.
            gaps = abs(recent - expected[:memory]) - arithmetic.floor * recent.sum(axis=1, keepdims=True)
            if (gaps <= tolerance * expected[:memory]).all() and recent.any():
                return Sequence(np.concatenate([table[memory:], expected[memory:]]), arithmetic, decay, len(rows))
        if not recent.max() * n > arithmetic.floor * min(1, table.max()) or math.isnan(recent.max()):
            return Sequence(table[memory:], arithmetic, cut=bool(recent.any()))
