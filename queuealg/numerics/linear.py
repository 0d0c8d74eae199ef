"""Dense linear algebra for which LAPACK has no type, or too much overhead."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from queuealg.numerics.arithmetic import Array


def eliminate(matrix: Array, right: Array, size: Callable[[Any], Any] = abs) -> Array:
    """Solve matrix @ x = right for entries of any type, pivoting on the largest `size`."""
    order = len(matrix)
    work = np.concatenate([matrix, right], axis=1)
    for k in range(order):
        pivot = max(range(k, order), key=lambda row: size(work[row, k]))
        work[[k, pivot]] = work[[pivot, k]]
        work[k, k + 1 :] = work[k, k + 1 :] * (1 / work[k, k : k + 1])
        work[k + 1 :, k + 1 :] -= work[k + 1 :, k, None] * work[None, k, k + 1 :]
    for k in range(order - 1, 0, -1):
        work[:k, order:] -= work[:k, k, None] * work[None, k, order:]
    return work[:, order:]


def inverses(matrices: Array) -> Array:
    """The inverse of each matrix in a stack."""
    order = matrices.shape[-1]
    if order == 1:
        return 1 / matrices
    if order == 2:
        a, b, c, d = matrices.reshape(-1, 4).T
        return (np.stack([d, -b, -c, a], axis=1) / (a * d - b * c)[:, None]).reshape(matrices.shape)
    return np.linalg.inv(matrices)


def products(a: Array, b: Array) -> Array:
    """The products of two stacks of matrices; for tiny ones, broadcasting beats matmul's call per matrix."""
    if a.shape[-1] == 2:
        return a[:, :, :1] * b[:, :1] + a[:, :, 1:] * b[:, 1:]
    return a @ b
