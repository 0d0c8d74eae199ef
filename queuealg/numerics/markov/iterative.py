"""The systems of `transient`, for chains with too many dimensions to eliminate.

A Krylov method corrects the solution, with every unknown scaled to its own size. The inverse of the matrix is not
negative, so one more solve turns the last residual into a bound on each unknown's relative error.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from queuealg.errors import AccuracyError
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.compensated import DoubleDouble, sparse_product
from queuealg.numerics.memory import cached_property
from queuealg.numerics.progress import watched

_TINY = 1e-290
_RELATIVE_ERROR = 1e-11
# The relative size of a residual that counts as rounding.
_EPS = 1e-19
_ROUNDS, _STEPS = 40, 400


class _System:
    """(1 + excess) x = jumps @ x + b, for a matrix that is not negative and an excess as small as its rounding."""

    def __init__(self, jumps: Any, excess: Array) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        self._jumps, self._excess = jumps, excess
        identity = sparse.eye_array(jumps.shape[0])
        parts = ((identity - part(self._jumps)).tocsc() for part in (sparse.tril, sparse.triu))
        self._lower, self._upper = (splu(part, "NATURAL", 0, options={"Equil": False}).solve for part in parts)

    def _swept(self, residual: Array) -> Array:
        """A Gauss-Seidel sweep forth and back."""
        return self._upper(self._lower(residual))

    def _correction(self, residual: Array, scale: Array) -> Array:
        from scipy.sparse.linalg import LinearOperator, bicgstab

        def applied(y: Array) -> Array:
            x = self._swept(y * scale)
            return (x - self._jumps @ x) / scale

        size = np.linalg.norm(residual / scale)
        operator = LinearOperator(self._jumps.shape, applied, dtype=float)
        return size * self._swept(scale * bicgstab(operator, residual / scale / size, rtol=1e-7, maxiter=_STEPS)[0])

    def solved(self, b: Array, good: Callable[[Array, Array], bool]) -> tuple[Array, Array]:
        """The solution and its residual, once that is `good`, or has stopped falling."""
        x, best = DoubleDouble(b), np.inf
        for count in watched(range(_ROUNDS), "iterating", "rounds"):
            # Sweeps only add, and so find even the smallest unknowns' orders of magnitude.
            for _ in range(30 if best > 1e-3 else 0):
                x = DoubleDouble(np.maximum(x.high + self._swept(b + self._jumps @ x.high - x.high), x.high / 1000))
            residual = (sparse_product(self._jumps, x) + b - x).high - self._excess * x.high
            scale = np.maximum(x.high, _TINY)
            worst = abs(residual / scale).max()
            if good(residual, scale) or (count and best / 2 < worst < 1e3 * _EPS):
                return x.high, residual
            step, best = self._correction(residual, scale), min(best, worst)
            x += np.maximum(np.nan_to_num(step, posinf=0), (1e-6 - 1) * x.high)
        raise AccuracyError("the iterative solution of the chain did not converge.")

    def confirmed(self, b: Array) -> Array:
        x, residual = self.solved(b, lambda residual, scale: bool((abs(residual) <= 4 * _EPS * scale).all()))
        slack = abs(residual) / _EPS + 4 * np.maximum(x, _TINY)
        errors = 2 * _EPS * self.solved(slack, lambda left, _: bool((left <= slack / 2).all()))[0]
        if not (errors <= _RELATIVE_ERROR * np.maximum(x, 1e20 * _TINY)).all():
            raise AccuracyError("the chain is too large to eliminate, and too slow to settle for an iteration.")
        return x


class Iterative:
    """For right-hand sides that are not negative."""

    def __init__(self, rows: Array, columns: Array, rates: Array, exits: Array) -> None:
        from scipy.sparse import csr_array

        self._leaving = exits + np.bincount(rows, rates, len(exits))
        self._jumps = csr_array((rates / self._leaving[rows], (rows, columns)), shape=(len(exits),) * 2)
        # A rounded jump is only a slightly different rate, but a row that misses 1 would leak at every visit.
        self._excess = (sparse_product(self._jumps, DoubleDouble(np.ones(len(exits)))) + exits / self._leaving - 1).high

    @cached_property
    def _system(self) -> _System:
        return _System(self._jumps, self._excess)

    def solve(self, column: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._system.confirmed(column / self._leaving)

    def solve_left(self, row: Array) -> Array:
        with np.errstate(all="ignore"):
            return _System(self._jumps.T.tocsr(), self._excess).confirmed(row) / self._leaving


def likeliest(rows: Array, columns: Array, size: int, rates: Array) -> int:
    """A state that the chain visits often, from some hundreds of jumps that start everywhere."""
    from scipy.sparse import csr_array

    jumps = csr_array((rates / np.bincount(rows, rates, size)[rows], (columns, rows)), shape=(size, size))
    visits = np.ones(size)
    for _ in range(500):
        visits = visits / 4 + 0.75 * (jumps @ visits)
    return int(visits.argmax())
