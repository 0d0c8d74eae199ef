"""Tables of probabilities in which each is a known multiple of the one before."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from queuealg.numerics.arithmetic import Arithmetic
from queuealg.numerics.compensated import DoubleDouble
from queuealg.numerics.convolution import support
from queuealg.numerics.sequences import Sequence, check_length

# A table is wide if it has this many terms past its mode.
_WIDE = 1000
_AT_ONCE = 8192


def from_ratios(ratios: Callable[[Any, Any], Any], mode: int, last: float, arithmetic: Arithmetic) -> Sequence:
    """Probabilities from ratios(n, number) = p(n + 1) / p(n), outwards from the mode so that none overflows.

    `number` converts a parameter. Its rounding recurs in every ratio, so a wide table of doubles is corrected by what
    each term lacks of the exact multiple of the one before.
    """
    check_length(last, arithmetic)
    places = arithmetic.range(0, int(last))
    steps, weights = ratios(places, arithmetic.number), arithmetic.ones(len(places) + 1)
    np.multiply.accumulate(1 / steps[:mode][::-1], out=weights[:mode][::-1])
    np.multiply.accumulate(steps[mode:], out=weights[mode + 1 :])
    if last - mode > _WIDE and arithmetic.dtype is np.float64:
        start, stop = support(weights >= np.finfo(float).tiny)
        lacking = np.zeros(stop)
        for first in range(start, stop - 1, _AT_ONCE):
            n = np.arange(first, min(first + _AT_ONCE, stop - 1))
            exact = ratios(DoubleDouble(places[n]), DoubleDouble.of) * weights[n]
            lacking[n + 1] = (exact - weights[n + 1]).high / weights[n + 1]
        weights[start:stop] += weights[start:stop] * lacking[start:].cumsum()
        weights[:start] = weights[stop:] = 0
    return Sequence(weights / weights.sum(), arithmetic, cut=True).trimmed()
