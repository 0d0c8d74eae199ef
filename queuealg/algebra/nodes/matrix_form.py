"""A scalar written as a product of matrices, for formulas that would fill pages if multiplied out."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from queuealg.algebra.fields import EXACT, Field, object_matrix
from queuealg.algebra.formula import Evaluator, Formula, Node
from queuealg.numerics.arithmetic import Array, Number


def matrix_power(matrix: Array, exponent: int) -> Array:
    """For an exponent of 1 or more, and entries of any type."""
    if exponent == 1:
        return matrix
    half = matrix_power(matrix, exponent // 2)
    return half @ half @ matrix if exponent % 2 else half @ half


def _evaluator(part: sympy.MatrixExpr, variables: tuple[sympy.Symbol, ...]) -> Evaluator:
    if isinstance(part, sympy.MatrixBase):
        entries = part.flat()
        formulas = {entry: Formula(entry, variables) for entry in set(entries)}

        def explicit(field: Field, *values: Number) -> Array:
            found = {entry: formula(field, *values) for entry, formula in formulas.items()}
            return object_matrix([found[entry] for entry in entries], part.shape)

        return explicit
    if not part.is_Matrix:
        scalar = Formula(part, variables)
        return lambda field, *values: object_matrix([scalar(field, *values)], ())
    if isinstance(part, sympy.MatPow):
        base, exponent = _evaluator(part.base, variables), int(part.exp)

        def power(field: Field, *values: Number) -> Array:
            matrix = matrix_power(base(field, *values), abs(exponent))
            return matrix if exponent > 0 else field.inverse(matrix)

        return power
    operands = [_evaluator(each, variables) for each in part.args]

    def combine(a: Array, b: Array) -> Array:
        if isinstance(part, sympy.MatAdd):
            return a + b
        if a.ndim and b.ndim:
            return a @ b
        return a * b if a.ndim or b.ndim else object_matrix([a[()] * b[()]], ())

    return lambda field, *values: reduce(combine, [each(field, *values) for each in operands])


def _written(part: sympy.Basic, leaf: Callable[[sympy.Basic], str], signs: tuple[str, str, str, str]) -> str:
    """SymPy's own printers look for a sign by multiplying the product out, inverse and all."""
    opening, closing, times, power = signs
    if isinstance(part, sympy.MatPow):
        return _written(part.base, leaf, signs) + power.format(part.exp)
    if isinstance(part, sympy.MatAdd):
        terms = " + ".join(_written(each, leaf, signs) for each in part.args)
        return opening + terms.replace("+ -1" + times, "- ") + closing
    if isinstance(part, sympy.MatMul):
        return times.join(_written(each, leaf, signs) for each in part.args)
    return leaf(part) if part.is_Matrix or part.is_Number else opening + leaf(part) + closing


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
        return _written(self.args[0], printer._print, (r"\left(", r"\right)", " ", "^{{{}}}"))

    def _sympystr(self, printer: Any) -> str:
        def entry(part: sympy.Basic) -> str:
            return f"Matrix({part.tolist()})" if part.is_Matrix else printer._print(part)

        return "(" + _written(self.args[0], entry, ("(", ")", "*", "**({})")) + ")[0, 0]"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sympy.Symbol(self._sympystr(StrPrinter())))
