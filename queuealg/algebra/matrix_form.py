"""A scalar written as a product of matrices, for formulas that would fill pages if multiplied out."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT, Field
from queuealg.algebra.formula import Evaluator, Formula, Node
from queuealg.numerics.arithmetic import Array, Number
from queuealg.numerics.linear import eliminate


def matrix_power(matrix: Array, exponent: int) -> Array:
    """For an exponent of 1 or more, and entries of any type."""
    if exponent == 1:
        return matrix
    half = matrix_power(matrix, exponent // 2)
    return half @ half @ matrix if exponent % 2 else half @ half


def object_matrix(entries: list[Number], shape: tuple[int, ...]) -> Array:
    """A matrix of any objects, arrays of points included."""
    matrix = np.empty(len(entries), object)
    for k, entry in enumerate(entries):
        matrix[k] = entry
    return matrix.reshape(shape)


def _evaluator(part: sympy.MatrixExpr, variables: tuple[sympy.Symbol, ...]) -> Evaluator:
    if isinstance(part, sympy.MatrixBase):
        formulas = {entry: Formula(entry, variables) for entry in set(part)}

        def explicit(field: Field, *values: Number) -> Array:
            found = {entry: formula(field, *values) for entry, formula in formulas.items()}
            return object_matrix([found[entry] for entry in part], part.shape)

        return explicit
    if not part.is_Matrix:
        scalar = Formula(part, variables)
        return lambda field, *values: object_matrix([scalar(field, *values)], ())
    if part.is_Identity:
        return _evaluator(part.as_explicit(), variables)
    if isinstance(part, sympy.MatPow):
        base, exponent = _evaluator(part.base, variables), int(part.exp)
        identity = _evaluator(sympy.Identity(part.rows), variables)

        def power(field: Field, *values: Number) -> Array:
            matrix = matrix_power(base(field, *values), abs(exponent))
            return matrix if exponent > 0 else eliminate(matrix, identity(field, *values), field.size)

        return power
    operands = [_evaluator(each, variables) for each in part.args]

    def combine(a: Array, b: Array) -> Array:
        if isinstance(part, sympy.MatAdd):
            return a + b
        if a.ndim and b.ndim:
            return a @ b
        return a * b if a.ndim or b.ndim else object_matrix([a[()] * b[()]], ())

    return lambda field, *values: reduce(combine, [each(field, *values) for each in operands])


class MatrixForm(Node):
    """The one entry of a 1 x 1 matrix expression. `doit()` multiplies it out."""

    def evaluator(self, variables: tuple[sympy.Symbol, ...]) -> Evaluator:
        product = _evaluator(self.args[0], variables)
        return lambda field, *values: product(field, *values)[0, 0]

    def doit(self, **hints: Any) -> sympy.Expr:
        return self.evaluator(())(EXACT)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return self.doit().diff(symbol)

    def _latex(self, printer: Any) -> str:
        return printer._print(self.args[0])
