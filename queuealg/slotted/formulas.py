"""The slotted models' pgfs, as SymPy expressions in the kernel's terms."""

from __future__ import annotations

from functools import cache
from typing import Any

import sympy

from queuealg.algebra.fields import EXACT
from queuealg.algebra.nodes.matrix_form import MatrixForm
from queuealg.algebra.terms import polynomial
from queuealg.arguments.symbols import z
from queuealg.slotted.kernel import Kernel

_trace, _determinant = sympy.symbols("trace determinant", cls=sympy.Dummy)

Quotient = tuple[sympy.Expr, sympy.Expr]


@cache
def _eigenvalue_sum(k: int) -> sympy.Expr:
    """(l1^k - l2^k) / (l1 - l2) for the eigenvalues of a 2 x 2 matrix, with no square root and no 0/0."""
    powers = range((k + 1) // 2)
    return sympy.Add(*(sympy.binomial(k - 1 - j, j) * _trace ** (k - 1 - 2 * j) * (-_determinant) ** j for j in powers))


def _power(k: int) -> tuple[sympy.Expr, sympy.Expr]:
    """(a, b) such that M^k = a M + b I, by the Cayley-Hamilton theorem."""
    return (_eigenvalue_sum(k), -_determinant * _eigenvalue_sum(k - 1)) if k else (sympy.S.Zero, sympy.S.One)


def arrival_pgfs(kernel: Kernel) -> list[sympy.Expr]:
    return [count.expression() for count in kernel.arrivals]


def arrival_matrix(kernel: Kernel) -> sympy.ImmutableMatrix:
    return sympy.ImmutableMatrix(kernel.arrival_matrix(z, EXACT))


def server_factors(kernel: Kernel) -> list[Quotient]:
    """z^d N(1/z) and z^d D(1/z) for each state, with the factors of a bounded count kept."""
    factors = []
    for count, (top, bottom) in zip(kernel.servers, kernel.server_polynomials, strict=True):
        parts = [each.as_base_exp() for each in sympy.Mul.make_args(count.expression())]
        if all(base.is_polynomial(z) and power.is_Integer and power > 0 for base, power in parts):
            mirrored = (polynomial(sympy.Poly(base, z).all_coeffs(), z) ** power for base, power in parts)
            factors.append((sympy.Mul(*mirrored), polynomial(bottom, z)))
        else:
            factors.append((polynomial(top, z), polynomial(bottom, z)))
    return factors


def kernel_matrix(kernel: Kernel) -> sympy.MatrixExpr:
    """K(z); for service over several slots, with M^s left as a power."""
    matrix, factors = arrival_matrix(kernel), server_factors(kernel)
    bottoms = sympy.ImmutableMatrix(sympy.diag(*(bottom for _, bottom in factors)))
    if kernel.slots > 1:
        return sympy.MatAdd(bottoms, sympy.MatMul(-1, sympy.MatPow(matrix, kernel.slots)))
    return bottoms - matrix * sympy.diag(*(top for top, _ in factors))


def explicit_kernel(kernel: Kernel) -> sympy.Matrix:
    """K(z), with the entries of M^s as polynomials in the arrivals' pgfs."""
    if kernel.slots == 1:
        return sympy.Matrix(kernel_matrix(kernel))
    names = sympy.symbols(f"a:{kernel.states}", cls=sympy.Dummy)
    matrix = (sympy.diag(*names) * sympy.Matrix(kernel.transition)).to_DM() ** kernel.slots
    power = matrix.to_Matrix().xreplace(dict(zip(names, arrival_pgfs(kernel), strict=True)))
    return z ** kernel.degrees[0] * sympy.eye(kernel.states) - power


def determinant(matrix: sympy.Matrix) -> sympy.Expr:
    """By cofactors. SymPy's own `det` would expand and simplify the entries."""
    if not matrix.rows:
        return sympy.S.One
    return sympy.Add(*(entry * _cofactor(matrix, 0, j) for j, entry in enumerate(matrix[0, :]) if entry != 0))


def _cofactor(matrix: sympy.Matrix, i: int, j: int) -> sympy.Expr:
    return (-1) ** (i + j) * determinant(matrix.minor_submatrix(i, j))


def _adjugate(matrix: sympy.Matrix) -> tuple[sympy.Matrix, sympy.Expr]:
    return sympy.Matrix(*matrix.shape, lambda i, j: _cofactor(matrix, j, i)), determinant(matrix)


def partial_content(kernel: Kernel, boundary: list[sympy.Expr], degree: int, weights: list[sympy.Expr]) -> Quotient:
    """B(z) K(z)^-1 M(z)^degree 1, as numerator and denominator: written out, or else in matrices.

    For single-slot service, `weights` may weigh the states of the last slot that is counted.
    """
    pgfs, matrix, row = arrival_pgfs(kernel), arrival_matrix(kernel), sympy.ImmutableMatrix([boundary])
    column = sympy.ImmutableMatrix(weights)
    moved = sympy.diag(*pgfs) * column
    if kernel.states == 1:
        ((top, bottom),) = server_factors(kernel)
        return boundary[0] * pgfs[0] ** degree * weights[0], bottom - top * pgfs[0] ** kernel.slots
    if kernel.slots == 1 and kernel.states <= 3:
        adjugate, bottom = _adjugate(kernel_matrix(kernel))
        return (row * (adjugate * (moved if degree else column)))[0], bottom
    if kernel.states == 2:
        # Equations 13 to 15 of Gao et al.: adj(z^c I - M^s) M^j = z^c M^j - det(M)^j adj(M)^(s - j).
        lead, s = z ** kernel.degrees[0], kernel.slots
        (a, b), (c, d) = _power(degree), _power(s - degree)
        with_matrix = lead * a + _determinant**degree * c
        with_identity = lead * b - _determinant**degree * (c * _trace + d)
        numerator = with_matrix * (row * moved)[0] + with_identity * (row * column)[0]
        denominator = lead**2 - lead * sympy.expand(_power(s)[0] * _trace + 2 * _power(s)[1]) + _determinant**s
        correlation = sympy.expand(sympy.Matrix(kernel.transition).det())
        values = {_trace: matrix.trace(), _determinant: correlation * pgfs[0] * pgfs[1]}
        return numerator.xreplace(values), denominator.xreplace(values)
    later = [sympy.MatPow(matrix, degree - 1)] * (degree > 2) + [matrix] * (degree == 2)
    last = sympy.ImmutableMatrix(moved if degree else column)
    return MatrixForm(sympy.MatMul(row, sympy.Inverse(kernel_matrix(kernel)), *later, last)), sympy.S.One


def delay_increments(kernel: Kernel, boundary: list[sympy.Expr], x: sympy.Symbol) -> sympy.Expr:
    """B(x) (z I - M(x))^-1 (1 - A(x)): equation 21 of Gao et al. for any number of states.

    It is the inner sum of equation 20, in which the factor x^c I - M(x)^s cancels because x^c = z^s.
    """
    row = sympy.ImmutableMatrix([boundary]).xreplace({z: x})
    column = sympy.ImmutableMatrix([1 - each for each in arrival_pgfs(kernel)]).xreplace({z: x})
    resolvent = sympy.ImmutableMatrix(z * sympy.eye(kernel.states) - arrival_matrix(kernel).xreplace({z: x}))
    if kernel.states == 1:
        return row[0] * column[0] / resolvent[0]
    if kernel.states > 3:
        return MatrixForm(sympy.MatMul(row, sympy.Inverse(resolvent), column))
    adjugate, bottom = _adjugate(resolvent)
    return (row * (adjugate * column))[0] / bottom


def delay_residue(pole: Any, residue: Any, rate: Any, exponent: Any) -> Any:
    """C_d of equation 22, from z_v, C_v, the arrival rate and c / s."""
    return pole**-exponent / rate * ((1 - pole**exponent) / (1 - pole)) ** 2 * residue
