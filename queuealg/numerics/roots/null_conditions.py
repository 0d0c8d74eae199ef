"""What a row of polynomials b(z) must satisfy for b(z) K(z)^-1 to have no pole at a given point."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from queuealg.numerics.arithmetic import Array, Number

Add = Callable[[Number, Number], Number]
Size = Callable[[Number], Any]


def _eliminated(matrix: Array, add: Add, size: Size, singular: bool) -> tuple[Any, Any]:
    """A right null vector or None, and the product of the pivots. `singular` says that there is one."""
    work, order = matrix.copy(), len(matrix)
    rows, columns, pivots = list(range(order)), list(range(order)), []
    product = 1
    while len(rows) > singular:
        i, j = max(((i, j) for i in rows for j in columns), key=lambda place: size(work[place]))
        if work[i, j] == 0:
            break
        rows.remove(i)
        columns.remove(j)
        pivots.append((i, j))
        product = product * work[i, j]
        for other in rows:
            if work[other, j] != 0:
                factor = -work[other, j] / work[i, j]
                for k in columns:
                    work[other, k] = add(work[other, k], factor * work[i, k])
    if not columns:
        return None, product
    vector = {columns[0]: 1}
    for i, j in reversed(pivots):
        total = reduce(add, (work[i, k] * value for k, value in vector.items()), 0 * work[i, j])
        vector[j] = -total / work[i, j]
    return {k: value for k, value in vector.items() if value != 0}, product


def determinant(matrix: Array) -> Number:
    """The determinant of a small matrix of mpmath numbers."""
    work, product = matrix.copy(), 1
    for k in range(len(work) - 1):
        pivot = k + int(abs(work[k:, k]).argmax())
        if not work[pivot, k]:
            return work[pivot, k]
        if pivot != k:
            work[[k, pivot]], product = work[[pivot, k]], -product
        product = product * work[k, k]
        rows = k + 1 + (work[k + 1 :, k] != 0).nonzero()[0]
        work[rows, k + 1 :] -= np.outer(work[rows, k] / work[k, k], work[k, k + 1 :])
    return product * work[-1, -1]


def null_conditions(
    expand: Callable[[int], Array],
    point: Number,
    degrees: Sequence[int],
    multiplicity: int | None,
    add: Add,
    size: Size,
) -> tuple[list[Array], Number]:
    """One linear condition on b's coefficients for each time that `point` is a root of det K.

    While K(point) has a null vector r, b(point) r must vanish; then K r / (z - point) replaces a column of K,
    b is treated alike, and the root's multiplicity has dropped by one. This covers every Jordan structure.

    Parameters
    ----------
    expand
        Gives that many Taylor coefficients of K at the point, with shape (terms, states, states).
    degrees
        The degree of each b_j. A condition weighs the coefficients of b_0, then of b_1, and so on.
    multiplicity
        None to find it, which needs an `add` that gives exactly 0 when its terms cancel.

    Returns
    -------
    The conditions, and up to its sign and scale the first Taylor coefficient of det K that is not zero.
    """
    terms = multiplicity or 1
    while True:
        kernel = expand(terms)
        monomials = np.zeros((terms, sum(degrees) + len(degrees), len(degrees)), object)
        for row, (j, k) in enumerate((j, k) for j, degree in enumerate(degrees) for k in range(degree + 1)):
            for t in range(min(terms, k + 1)):
                monomials[t, row, j] = math.comb(k, t) * point ** (k - t)
        stack, conditions = np.concatenate([kernel, monomials], axis=1), list[Array]()
        while len(stack):
            vector, leading = _eliminated(stack[0, : len(degrees)], add, size, multiplicity is not None)
            if vector is None:
                return conditions, leading
            column = stack[:, :, 0] * 0
            for j, weight in vector.items():
                column = np.frompyfunc(add, 2, 1)(column, stack[:, :, j] * weight)
            conditions.append(column[0, len(degrees) :])
            stack = stack[:-1]
            stack[:, :, max(vector, key=lambda j: size(vector[j]))] = column[1:]
        if multiplicity is not None:
            return conditions, leading
        terms = 4 * terms
