"""The stationary law of a held walk, read straight from the factorization. A short cut, for floats.

With I - Y = U L, the row of partial pgfs is W(z) = c U(z)^-1 for a constant row c. On the circle through the
dominant pole z_v its coefficients are W[n] z_v^n, which tend to a constant. So an FFT's absolute accuracy there is
relative accuracy in the tail.
"""

from __future__ import annotations

import math
from bisect import bisect_left

import numpy as np

from queuealg.numerics.arithmetic import DOUBLE, Array
from queuealg.numerics.convolution import padded, support
from queuealg.numerics.linear import inverses, products
from queuealg.numerics.sequences import Sequence
from queuealg.numerics.wiener_hopf import circle
from queuealg.numerics.wiener_hopf.balance import LindleyRecursion
from queuealg.numerics.wiener_hopf.factorization import outer_coefficients
from queuealg.numerics.wiener_hopf.shifts import without_dominant_zero, without_zero_at_one
from queuealg.numerics.wiener_hopf.walk import Walk

# The steps that a walk takes to forget its start magnify the rounding in its probabilities.
_LONGEST_MEMORY = 200
# On a larger grid, the ladder heights are the quicker way.
_MOST_GRID_VALUES = 2**16
_GRIDS = sorted(odd << k for odd in (1, 3, 5, 9, 15, 25, 27) for k in range(5, 17))
# Levels fall by exp(-decay) each, and must stay within the range of floats.
_MOST_FALL = 400
_FALL_OF_FLOATS = 690
# One step of the chain cannot mend a larger residual.
_MOST_NOISE = 1e-11


class TiltedWalk(LindleyRecursion):
    """The law whose levels are tilted[n] exp(-decay n), with the last of the `tilted` rows repeated for ever.

    Levels that fall very far before they are geometric end at the arithmetic's floor instead.
    """

    route = "factorization"

    def __init__(self, walk: Walk, tilted: Array) -> None:
        self.walk, arithmetic, decay, reach = walk, walk.arithmetic, walk.decay, walk.up + walk.down
        length = min(len(tilted), int(_FALL_OF_FLOATS / decay))
        places = np.arange(length + reach)
        levels = tilted.take(places, axis=0, mode="clip") * np.exp(places * -decay)[:, None]
        self.levels = self._endless = Sequence(levels[:length], arithmetic, decay)
        if decay * len(levels) > _MOST_FALL:
            kept = support(levels > arithmetic.floor * -math.expm1(-decay) / 1000)[1]
            if kept < length or length < len(tilted):
                self.levels, levels = Sequence(levels[:kept], arithmetic, cut=True), levels[: kept + walk.down]
        gaps = self._check_balance(levels, moved := self._moved(levels, len(levels)))
        if not self.is_balanced() and self.error < _MOST_NOISE:
            self._smooth(levels, moved, gaps[: len(self.levels) - 1])

    def _smooth(self, levels: Array, moved: Array, gaps: Array) -> None:
        """One step of the chain averages the FFT's noise away. It is taken as far as the levels are small beside it."""
        if count := support(abs(gaps) > self._roundings / 2 * DOUBLE.eps * levels[: len(gaps)])[1]:
            # The tables are views of these levels.
            levels[:count] += gaps[:count]
            self._check_balance(levels, moved + padded(self._moved(gaps[:count], len(moved)), len(moved)))

    @property
    def _roundings(self) -> float:
        """The FFT's noise differs from level to level, so it does not add up."""
        return 100 + 4 * math.sqrt(len(self.walk.steps))

    def series(self, order: int) -> Array:
        return np.array([self.walk.law, *map(self._endless.binomial_sum, range(1, order + 1))])


def _grid(kernel: Array, walk: Walk) -> tuple[Array, Array, int] | None:
    """The kernel and its inverse, on a grid so fine that the inverse's coefficients die out; and where they do."""
    wanted = 3.5 * len(kernel)
    most = min(_MOST_GRID_VALUES / walk.states**2, 1024 + 8 * wanted)
    while wanted < most:
        points = _GRIDS[bisect_left(_GRIDS, wanted)]
        values = circle.sampled(kernel, walk.down, points)
        inverse = inverses(values)
        sizes = abs(np.fft.irfft(inverse, axis=0))
        # The positive powers reach further than the negative ones, and far further if the tilt is steep.
        noises = sizes[points * 15 // 32 : points * 31 // 32].T.reshape(-1, 8, points // 16).max(axis=(0, 2))
        noise = noises[quietest := noises.argmin()]
        if noise < DOUBLE.eps:
            return values, inverse, (8 + int(quietest)) * points // 16
        peak = sizes[1:].max()
        if not noise < peak / 3:
            break
        wanted = 1.05 * points * math.log(DOUBLE.eps / peak) / math.log(noise / peak)
    return None


def _tilted_levels(walk: Walk) -> Array | None:
    left, right = walk.null_vectors
    if not _LONGEST_MEMORY * walk.decay * left.dot(walk.weighted(walk.sizes * walk.tilt)).dot(right) > left.dot(right):
        return None
    # The zero at 1 may lie so far inside the circle that only Newton's method would gain by moving it.
    is_far = walk.states == 1 and walk.decay * len(walk.steps) > 40
    kernel = walk.kernel() if is_far else without_zero_at_one(walk)[0]
    kernel, column = without_dominant_zero(kernel * walk.tilt[:, None, None], walk)
    grid = _grid(kernel, walk)
    if grid is None:
        return None
    values, inverse, split = grid
    if walk.states == 1 or values.size < _MOST_GRID_VALUES / 4:
        outer = circle.outer_factor(values, True, split=split)
    else:
        # L is a polynomial, so Newton's method needs no grid as fine as that for U^-1.
        found = outer_coefficients(kernel, walk, True, walk.decay, values.size)
        outer = found and circle.sampled(found[0], walk.down, 2 * len(values) - 2)
    if outer is None:
        return None
    # U^-1 is the series of these terms, times the factor that moved the dominant zero.
    identity = walk.arithmetic.eye(walk.states)
    terms = np.fft.irfft(products(outer, inverse) - identity, axis=0)[:split]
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
    if walk.decay * len(walk.steps) > _MOST_FALL / 2:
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
