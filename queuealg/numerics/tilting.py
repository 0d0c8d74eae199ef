"""The stationary law of a held walk, read straight from the factorization. A short cut, for floats.

With I - Y = U L, the row of partial pgfs is W(z) = c U(z)^-1 for a constant row c. On the circle through the
dominant pole z_v its coefficients are W[n] z_v^n, which tend to a constant. So an FFT's absolute accuracy there is
relative accuracy in the tail.

The zeros of det(I - Y) at 1 and z_v are first moved away from the circle, by factors of rank one:

    K(x) = (I + column left x / (1 - x)) (I - Y(z)) (I + 1 row / (z - 1)),    x = z / z_v,

where `left` is the null vector at z_v. Any small `row` and `column` would do. Those that mimic the ladder heights
leave K near I, so that Newton's method needs few steps and loses no digits.
"""

from __future__ import annotations

import math

import numpy as np

from queuealg.numerics import circle
from queuealg.numerics.arithmetic import DOUBLE, Array
from queuealg.numerics.balance import HeldWalk
from queuealg.numerics.chains import perron
from queuealg.numerics.convolution import padded, support
from queuealg.numerics.linear import inverses, products
from queuealg.numerics.sequences import Sequence
from queuealg.numerics.walk import Walk

# The steps that a walk takes to forget its start magnify the rounding in its probabilities.
_LONGEST_MEMORY = 200
_MOST_GRID_VALUES = 2**16
# Levels fall by exp(-decay) each, and must stay within the range of floats.
_MOST_FALL = 600


class TiltedWalk(HeldWalk):
    """The law whose levels are tilted[n] exp(-decay n), with the last of the `tilted` rows repeated for ever."""

    route = "factorization"

    def __init__(self, walk: Walk, tilted: Array) -> None:
        self.walk, length = walk, len(tilted)
        places = np.arange(length + walk.up + walk.down)
        levels = tilted.take(places, axis=0, mode="clip") * np.exp(places * -walk.decay)[:, None]
        following = self._check_balance(levels)
        if not self.is_balanced():
            # A level that is much rarer than its neighbours is a sum over them, which restores its digits.
            levels[: length - 1] = following[: length - 1]
            self._check_balance(levels)
        self._levels = Sequence(levels[:length], walk.arithmetic, walk.decay)

    @property
    def levels(self) -> Sequence:
        return self._levels

    def series(self, order: int) -> Array:
        return np.array([self.walk.law, *(self._levels.binomial_sum(k) for k in range(1, order + 1))])


def _per_step(jumps: Array, sizes: Array, weights: Array) -> Array:
    """The share of the jumps in each state, over a typical ladder height: two thirds of the mean jump, 1 at least."""
    total = jumps.sum(axis=0)
    return total / max(sizes @ jumps @ weights / 1.7, total @ weights)


def _grid(kernel: Array, down: int) -> tuple[Array, Array] | None:
    """The kernel and its inverse, on a grid so fine that the inverse's coefficients die out half way round."""
    wanted = 3.0 * len(kernel)
    for _ in range(3):
        unit = 2 ** max(int(math.log2(wanted)) - 2, 3)
        points = unit * next(k for k in (4, 5, 6, 8) if k * unit >= wanted)
        if points * kernel[0].size > _MOST_GRID_VALUES:
            break
        values = circle.sampled(kernel, down, points)
        inverse = inverses(values)
        coefficients = np.fft.irfft(inverse, axis=0)
        noise = abs(coefficients[points * 15 // 32 : points * 17 // 32]).max()
        if noise < DOUBLE.eps:
            return values, inverse
        if not noise < 1e-4:
            break
        wanted = 1.1 * points * math.log(DOUBLE.eps) / math.log(noise)
    return None


def _tilted_levels(walk: Walk) -> Array | None:
    down, sizes, identity = walk.down, walk.sizes, np.eye(walk.states)
    scale = walk.tilt[:, None, None]
    steps = walk.steps * scale
    _, left, right = perron(steps.sum(axis=0), DOUBLE)
    moves = steps @ right
    if not _LONGEST_MEMORY * walk.decay * (sizes @ moves @ left) > left @ right:
        return None
    row = _per_step(walk.law @ walk.steps[:down], -sizes[:down], np.ones(walk.states))
    column = _per_step(moves[down + 1 :], sizes[down + 1 :], left)

    kernel = -walk.steps
    kernel[down] += identity
    kernel = (kernel - circle.quotient(kernel.sum(axis=2), down)[:, :, None] * row) * scale
    vanishing = left @ kernel
    kernel += column[:, None] * (circle.quotient(vanishing, down) - vanishing)[:, None]
    grid = _grid(kernel, down)
    outer = grid and circle.outer_factor(grid[0], True)
    if grid is None or outer is None:
        return None

    terms = np.fft.irfft(products(outer, grid[1]), axis=0)[: len(outer)]
    at_one = np.exp(np.arange(len(terms)) * -walk.decay) @ terms.transpose(1, 0, 2)
    at_one += (at_one @ column)[:, None] * (left / math.expm1(walk.decay))
    rows = walk.law.dot(inverses(at_one[None])[0]) @ terms
    sums = (rows @ column).cumsum()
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
            tilted = _tilted_levels(walk) if walk.decay * len(walk.steps) < _MOST_FALL else None
            if tilted is None or walk.decay * (len(tilted) + len(walk.steps)) > _MOST_FALL or tilted.min() <= 0:
                return None
            found = TiltedWalk(walk, tilted)
    except (FloatingPointError, np.linalg.LinAlgError):
        return None
    return found if found.is_balanced() else None
