"""The ladder heights of any walk that drifts downwards, whose states need not all reach each other."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from queuealg.errors import AccuracyError, LimitError
from queuealg.numerics.arithmetic import DOUBLE, Arithmetic, Array
from queuealg.numerics.convolution import multiply, padded, renewal
from queuealg.numerics.linear import eliminate, times
from queuealg.numerics.markov.chains import visits
from queuealg.numerics.wiener_hopf import doubling, factorization
from queuealg.numerics.wiener_hopf.decay import with_decay
from queuealg.numerics.wiener_hopf.walk import Walk

_MOST_SWEEPS, _MEMORY, _SMALL_GRID = 600, 8, 128
# Past these, the grid and the doubling are slower than sweeps: states, and states times the longest step.
_MOST_ON_GRID, _MOST_DOUBLED = 24, 900


class Ladder(NamedTuple):
    """I - Y(z) = (I - R(z)) stay^-1 (I - G(1/z)), for `rises` R and `heights` G with no constant terms."""

    heights: Array
    rises: Array
    stay: Array


def descended(mass: Array, heights: Array, floor: int) -> Array:
    """Rows of probability at each level are let fall, ladder height by ladder height, until they are under `floor`.

    From `floor` up, the result is the probability that a level is ever the lowest so far.
    """
    mass, down = mass.copy(), len(heights) - 1
    fallen = times(np.concatenate(heights[:0:-1], axis=1))
    for n in range(len(mass) - 1, floor - 1, -1):
        mass[n - down : n] += fallen(mass[n]).reshape(mass.shape[1], down, -1).transpose(1, 0, 2)
    return mass


def _swept(steps: Array, heights: Array, arithmetic: Arithmetic) -> Ladder:
    """One round of the fixed-point equations, which add only positive terms."""
    down = len(heights) - 1
    mass = descended(steps, heights, down + 1)
    stay = visits(mass[down], mass[:down].sum(axis=(0, 2)))
    climbs = padded(stay @ mass[down:], max(2, len(mass) - down))
    climbs[0] *= 0
    found = multiply(renewal(climbs, down, arithmetic), stay @ steps[:down], 0, down)
    found = np.concatenate([found[:1] * 0, found[::-1]])
    rises = times(stay)(mass[down:].reshape(-1, len(stay))).reshape(-1, *stay.shape)
    rises[0] *= 0
    return Ladder(found / found.sum(axis=(0, 2))[:, None], rises, stay)


def _settled(sweep: Callable[[Array], Ladder], heights: Array, arithmetic: Arithmetic, roundings: int) -> Ladder:
    """Sweeps with Anderson's acceleration, and then plain ones until even the least height stays as it is."""
    history: list[tuple[Array, Array]] = []
    for _ in range(_MOST_SWEEPS):
        ladder = sweep(heights)
        gap, heights = ladder.heights - heights, ladder.heights
        if abs(gap).max() <= 40 * arithmetic.eps:
            if (abs(gap) <= roundings * arithmetic.eps * heights + arithmetic.floor).all():
                return ladder
            continue
        history = [*history[-_MEMORY:], (heights.ravel(), gap.ravel())]
        values, gaps = (np.diff(each, axis=0) for each in zip(*history, strict=True))
        with suppress(ZeroDivisionError, FloatingPointError):
            if len(gaps):
                normal = gaps @ gaps.T
                normal = normal + np.diag(normal.diagonal()) * arithmetic.eps**0.8
                mixed = heights - (eliminate(normal, (gaps @ gap.ravel())[:, None])[:, 0] @ values).reshape(gap.shape)
                mixed = np.where(mixed > 0, mixed, heights)
                heights = mixed / mixed.sum(axis=(0, 2))[:, None]
    raise AccuracyError("the ladder heights did not settle.")


def _guesses(walk: Walk, is_irreducible: bool) -> Iterator[Callable[[], Array]]:
    if is_irreducible and walk.up and walk.states <= _MOST_ON_GRID and walk.down * walk.states > 1:
        tilted = cache(lambda: with_decay(walk))
        # Of the factorization's two forms, one often needs a far smaller grid than the other.
        if walk.states > 2 and not walk.arithmetic.is_mp:
            yield lambda: factorization.ladder_heights(tilted(), _SMALL_GRID * walk.states**2)
        yield lambda: factorization.ladder_heights(tilted(), 2**17)
    rough = Walk(DOUBLE.array(walk.steps), walk.down, walk.law, walk.drift, DOUBLE).significant(1e-22, 1e-22)
    if walk.down * walk.states > 1 and walk.states * max(rough.up, rough.down) <= _MOST_DOUBLED:
        yield lambda: walk.arithmetic.array(doubling.ladder_heights_by_doubling(rough))
    # Whatever can be reached by a fall, to begin with.
    reach = DOUBLE.array(walk.steps[: walk.down][::-1]).sum(axis=1, keepdims=True) * np.ones((walk.states, 1))
    yield lambda: walk.arithmetic.array(np.concatenate([reach[:1] * 0, reach]))


def ladder_of(walk: Walk, is_irreducible: bool) -> Ladder:
    """The walk's `law` and `drift` are read only if it is irreducible."""
    arithmetic = walk.arithmetic
    for guess in _guesses(walk, is_irreducible):
        with suppress(AccuracyError, LimitError, FloatingPointError), np.errstate(divide="raise", invalid="raise"):
            heights = padded(np.maximum(guess(), arithmetic.number(0)), walk.down + 1)
            heights = heights / heights.sum(axis=(0, 2))[:, None]
            return _settled(lambda x: _swept(walk.steps, x, arithmetic), heights, arithmetic, 200 + 4 * len(walk.steps))
    raise AccuracyError("the walk above the boundary was not factored to the accuracy required.")
