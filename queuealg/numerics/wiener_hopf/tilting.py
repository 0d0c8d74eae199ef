"""The stationary law of a held walk, read straight from the factorization. A short cut, for floats.

With I - Y = U L, the row of partial pgfs is W(z) = c U(z)^-1 for a constant row c. On the circle through the
dominant pole z_v its coefficients are W[n] z_v^n, which tend to a constant. So an FFT's absolute accuracy there is
relative accuracy in the tail.
"""

from __future__ import annotations

import math

import numpy as np

from queuealg.numerics.arithmetic import DOUBLE, Array
from queuealg.numerics.convolution import padded, support
from queuealg.numerics.linear import inverses, products
from queuealg.numerics.sequences import Sequence
from queuealg.numerics.wiener_hopf import circle
from queuealg.numerics.wiener_hopf.balance import LindleyRecursion
from queuealg.numerics.wiener_hopf.shifts import without_dominant_zero, without_zero_at_one
from queuealg.numerics.wiener_hopf.walk import Walk

# The steps that a walk takes to forget its start magnify the rounding in its probabilities.
_LONGEST_MEMORY = 200
# On a larger grid, the ladder heights are the quicker way.
_MOST_GRID_VALUES = 2**15
# Levels fall by exp(-decay) each, and must stay within the range of floats.
_MOST_FALL = 400


class TiltedWalk(LindleyRecursion):
    """The law whose levels are tilted[n] exp(-decay n), with the last of the `tilted` rows repeated for ever."""

    route = "factorization"

    def __init__(self, walk: Walk, tilted: Array) -> None:
        self.walk, length = walk, len(tilted)
        places = np.arange(length + walk.up + walk.down)
        levels = tilted.take(places, axis=0, mode="clip") * np.exp(places * -walk.decay)[:, None]
        self._check_balance(levels)
        self.levels = Sequence(levels[:length], walk.arithmetic, walk.decay)

    @property
    def _roundings(self) -> float:
        """The FFT's noise differs from level to level, so it does not add up."""
        return 100 + 4 * math.sqrt(len(self.walk.steps))

    def series(self, order: int) -> Array:
        return np.array([self.walk.law, *(self.levels.binomial_sum(k) for k in range(1, order + 1))])


def _grid(kernel: Array, walk: Walk) -> tuple[Array, Array] | None:
    """The kernel and its inverse, on a grid so fine that the inverse's coefficients die out half way round."""
    wanted = 3.5 * len(kernel)
    most = min(_MOST_GRID_VALUES / walk.states**2, 1024 + 8 * wanted, 2 * (_MOST_FALL / walk.decay - len(kernel)))
    while wanted < most:
        unit = 2 ** max(int(math.log2(wanted)) - 2, 3)
        points = unit * next(k for k in (4, 5, 6, 8) if k * unit >= wanted)
        values = circle.sampled(kernel, walk.down, points)
        inverse = inverses(values)
        sizes = abs(np.fft.irfft(inverse, axis=0))
        noise = sizes[points * 15 // 32 : points * 17 // 32].max()
        if noise < DOUBLE.eps:
            return values, inverse
        peak = sizes[1:].max()
        if not noise < peak / 3:
            break
        wanted = 1.05 * points * math.log(DOUBLE.eps / peak) / math.log(noise / peak)
    return None


def _tilted_levels(walk: Walk) -> Array | None:
    left, right = walk.null_vectors
    if not _LONGEST_MEMORY * walk.decay * left.dot(walk.weighted(walk.sizes * walk.tilt)).dot(right) > left.dot(right):
        return None
    kernel, column = without_dominant_zero(without_zero_at_one(walk)[0] * walk.tilt[:, None, None], walk)
    grid = _grid(kernel, walk)
    outer = grid and circle.outer_factor(grid[0], True)
    if grid is None or outer is None:
        return None
    # U^-1 is the series of these terms, times the factor that moved the dominant zero.
    identity = np.eye(walk.states)
    terms = np.fft.irfft(products(outer, grid[1]) - identity, axis=0)[: len(outer)]
    terms[0] += identity
    at_one = np.exp(np.arange(len(terms)) * -walk.decay) @ terms.transpose(1, 0, 2)
    at_one += at_one.dot(column)[:, None] * (left / math.expm1(walk.decay))
    rows = walk.law.dot(inverses(at_one[None])[0]) @ terms
    sums = np.add.accumulate(rows.dot(column))
    length = support(abs(rows) > 8 * DOUBLE.eps * sums[-1] * left)[1]
    tilted = padded(rows[:length], length + 1)
    tilted[1:] += sums[:length, None] * left
    return tilted


def by_tilting(walk: Walk) -> TiltedWalk | None:
    """The stationary law; or None, if this way cannot give it to full accuracy."""
    if walk.steps.dtype != float or walk.decay is None or walk.lattice[0] > 1:
        return None
    try:
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            tilted = _tilted_levels(walk)
            if tilted is None or not tilted.min() > 0:
                return None
            found = TiltedWalk(walk, tilted)
    except (FloatingPointError, np.linalg.LinAlgError):
        return None
    return found if found.is_balanced() else None
