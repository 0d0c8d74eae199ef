"""Factors of rank one that move the two zeros of det(I - Y) nearest to the unit circle away from it.

Each factor has a free vector. One that mimics the walk's ladder heights leaves the product near I, so that Newton's
method needs few steps and loses no digits.
"""

from __future__ import annotations

import numpy as np

from queuealg.numerics.arithmetic import Array
from queuealg.numerics.convolution import tail_sums
from queuealg.numerics.wiener_hopf.walk import Walk

# The mean jump in a direction, over a typical ladder height.
_JUMP_PER_HEIGHT = 1.55


def _quotient(series: Array, down: int) -> Array:
    """series / (1 - z), for a Laurent series that vanishes at 1. Each side is summed from its own end."""
    return np.concatenate([np.add.accumulate(series[:down]), -tail_sums(series[down + 1 :]), series[:1] * 0])


def without_zero_at_one(walk: Walk) -> tuple[Array, Array]:
    """(I - Y(z)) (I + 1 row / (z - 1)), and the row. The zero moves to 1 - sum(row)."""
    down, kernel = walk.down, walk.kernel()
    falls = walk.law.dot(walk.steps[:down])
    row = falls.sum(axis=0)
    row = row / max(walk.sizes[:down].dot(falls).sum() / -_JUMP_PER_HEIGHT, row.sum())
    return kernel - _quotient(kernel.sum(axis=2), down)[:, :, None] * row, row


def without_dominant_zero(tilted: Array, walk: Walk) -> tuple[Array, Array]:
    """(I + column left x / (1 - x)) K, and the column. K is a series in x = z / z_v, and `left` annuls K(1)."""
    down, (left, right) = walk.down, walk.null_vectors
    rises, weights = walk.steps[down + 1 :].dot(right), walk.tilt[down + 1 :]
    column = weights.dot(rises)
    column = column / max((weights * walk.sizes[down + 1 :]).dot(rises).dot(left) / _JUMP_PER_HEIGHT, column.dot(left))
    vanishing = left.dot(tilted)
    return tilted + column[:, None] * (_quotient(vanishing, down) - vanishing)[:, None], column
