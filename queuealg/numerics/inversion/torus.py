"""Fourier series of smooth functions on a torus, and few functions that span many."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from queuealg.errors import AccuracyError, LimitError
from queuealg.numerics.arithmetic import Array

MOST_VALUES = 16_000_000

# Takes points, as a row of fractions of a turn for each, and an index of functions. Gives a row for each point.
Functions = Callable[[Array, Any], Array]


def cross_approximation(rows: Array, tolerance: float) -> tuple[Array, list[int]]:
    """Rows that span the given ones to within `tolerance`, by elimination with full pivoting; and the pivots."""
    rest, basis, pivots = rows.copy(), [], list[int]()
    while not pivots or abs(rest).max() > tolerance:
        row, column = np.unravel_index(abs(rest).argmax(), rest.shape)
        # A function that is 0 throughout still needs a basis.
        basis.append(rest[row].copy() if rest[row, column] else np.full(rest.shape[1], tolerance + 0j))
        pivots.append(int(column))
        rest -= np.outer(rest[:, column] / basis[-1][column], basis[-1])
        rest[:, column] = 0
    return np.array(basis), pivots


def _indices(size: int, two_sided: bool) -> Array:
    return (np.arange(size) + size // 2) % size - size // 2 if two_sided else np.arange(size)


def _check_size(values: int) -> None:
    if values > MOST_VALUES:
        raise LimitError(
            "the fixed times make too many kinks to follow this far; round them to a coarser common unit, "
            "or use tail() for far points."
        )


def _sampled(functions: Functions, turns: Array, columns: Any) -> Array:
    values = np.concatenate([functions(turns[k : k + 20_000], columns) for k in range(0, len(turns), 20_000)])
    if not np.isfinite(values).all():
        raise AccuracyError("the transform is singular on the path of its inversion.")
    return values


def _size_along(functions: Functions, axes: int, axis: int, step: int, tolerance: float, two_sided: bool) -> int:
    """How many points resolve the first two functions along one axis, whose largest single step is `step`."""
    random = np.random.default_rng(axis)
    base = np.zeros((2 if axes > 1 else 1, axes))
    base[1:] = random.integers(2**20, size=axes) / 2**20

    def along(turns: Array) -> Array:
        points = np.repeat(base, len(turns), axis=0)
        points[:, axis] = np.tile(turns, len(base))
        return np.hstack(np.split(_sampled(functions, points, np.s_[:2]), len(base)))

    size = 2 ** ((2 + two_sided) * step).bit_length()
    probe = random.integers(2**28, size=1) / 2**28
    values, expected = along(np.arange(size) / size), along(probe)[0]
    while True:
        coefficients, indices = np.fft.ifft(values, axis=0), _indices(size, two_sided)
        far = abs(indices) > indices.max() - max(step, size // 16)
        # Terms that are far apart could all fold over the last ones, but would show at a point off the grid.
        missed = abs(np.exp(-2j * np.pi * (indices * probe % 1)) @ coefficients - expected).max()
        if abs(coefficients[far]).max() <= tolerance and missed <= 1000 * tolerance:
            needed = abs(indices[abs(coefficients).max(axis=1) > tolerance / 8]).max(initial=0) + 1
            return min(size, int(needed * (1 + two_sided)))
        _check_size(8 * size)
        between = along((np.arange(size) + 0.5) / size)
        values, size = np.stack([values, between], axis=1).reshape(2 * size, -1), 2 * size


def torus_coefficients(
    functions: Functions, steps: list[int], count: int, tolerance: float, two_sided: bool
) -> tuple[Array, Array]:
    """The indices k and the coefficients of `count` functions that are sums of terms exp(-2 pi i k . turns).

    Indices are negative only if `two_sided`. Terms well under `tolerance` are left out.
    """
    if not steps:
        return np.zeros((1, 0), int), functions(np.zeros((1, 0)), np.s_[:])
    sizes = [_size_along(functions, len(steps), k, step, tolerance, two_sided) for k, step in enumerate(steps)]
    probes = np.random.default_rng(0).integers(2**28, size=(3, len(steps))) / 2**28
    probes[0] /= 2**6
    expected = _sampled(functions, probes, np.s_[:])
    while True:
        # A power of two keeps the turns exact, which long steps need.
        sizes = [2 ** (n - 1).bit_length() if step > 16 else n for n, step in zip(sizes, steps, strict=True)]
        _check_size(math.prod(sizes) * count)
        grid = np.indices(sizes).reshape(len(sizes), -1).T
        values = _sampled(functions, grid / sizes, np.s_[:]).reshape(*sizes, count)
        coefficients = np.fft.ifftn(values, axes=range(len(sizes))).reshape(-1, count)
        places = np.column_stack([_indices(size, two_sided)[grid[:, k]] for k, size in enumerate(sizes)])
        missed = abs(np.exp(-2j * np.pi * (probes @ places.T % 1)) @ coefficients - expected).max()
        if missed <= tolerance * (30 + math.sqrt(len(grid))):
            kept = abs(coefficients).max(axis=1) > tolerance / 100
            return places[kept], coefficients[kept]
        sizes = [size + size // 2 + 1 for size in sizes]
