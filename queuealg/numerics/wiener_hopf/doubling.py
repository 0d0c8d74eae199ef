"""Ladder heights by logarithmic reduction, for walks whose kernel has many zeros close to the unit circle.

It costs the cube of (states * longest step), but never subtracts, and needs no separation of the zeros.
See Latouche and Ramaswami, "A logarithmic reduction algorithm for quasi-birth-death processes".
"""

from __future__ import annotations

import numpy as np

from queuealg.errors import AccuracyError
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.markov.chains import visits
from queuealg.numerics.wiener_hopf.walk import Walk

_LARGEST_BLOCK = {"d": 2500, "g": 400, "O": 50}


def level_blocks(walk: Walk) -> list[Array]:
    """The moves down, within and up between levels that are as high as the longest step."""
    height, states = max(walk.down, walk.up), walk.states
    steps = walk.arithmetic.zeros((4 * height, states, states))
    steps[2 * height - walk.down : 2 * height + walk.up + 1] = walk.steps
    gaps = np.arange(height) - np.arange(height)[:, None]
    return [steps[gaps + level * height].transpose(0, 2, 1, 3).reshape(height * states, -1) for level in (1, 2, 3)]


def ladder_heights_by_doubling(walk: Walk) -> Array:
    """G[0], G[1], ..., each entry to relative accuracy."""
    arithmetic, states = walk.arithmetic, walk.states
    walk = walk.significant(arithmetic.eps / 1e6, arithmetic.eps / 1e6)
    size = states * max(walk.down, walk.up)
    if size > _LARGEST_BLOCK.get(walk.steps.dtype.char, 2500):
        raise AccuracyError(f"the factorization needs matrices of order {size}, which is too large.")
    down, within, up = level_blocks(walk)
    passage, pending = arithmetic.zeros((states, size)), arithmetic.eye(size)[:states]
    for _ in range(8 * arithmetic.digits):
        stay = visits(within, (down + up).sum(axis=1))
        down, up = stay @ down, stay @ up
        for block in (down, up):
            block[block < arithmetic.floor**2] *= 0  # Denormal numbers are slow.
        passage, pending = passage + pending @ down, pending @ up
        if pending.max() < arithmetic.eps**2:
            heights = passage.reshape(states, -1, states).transpose(1, 0, 2)[::-1][: walk.down]
            return np.concatenate([arithmetic.zeros((1, states, states)), heights])
        down, within, up = down @ down, down @ up + up @ down, up @ up
    raise AccuracyError("the logarithmic reduction did not converge.")
