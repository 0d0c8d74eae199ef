"""A duration of which only the name is known."""

from __future__ import annotations

from typing import Any

import sympy
from sympy.core.symbol import Str

from queuealg.algebra.parameters import Parameter
from queuealg.algebra.points import Point
from queuealg.distributions.durations.families import InputDuration
from queuealg.distributions.unspecified import Named, UnknownPgf, moment_symbol
from queuealg.errors import NoClosedFormError
from queuealg.numerics.arithmetic import Number


class UnknownLst(UnknownPgf):
    """UnknownLst(name, k, x) is the k-th derivative of a named transform. At 0 it turns into a named moment."""

    @classmethod
    def eval(cls, name: Str, order: sympy.Integer, point: sympy.Expr) -> sympy.Expr | None:
        if point != 0:
            return None
        return (-1) ** order * moment_symbol(name.name, order) if order else sympy.S.One

    def _head(self, printer: Any) -> str:
        name, order, _ = self.args
        return rf"{{{printer._print(sympy.Symbol(name.name))}}}^{{*" + r"\prime" * order + "}"


class AnyDuration(Named, InputDuration):
    """An unspecified duration. Its raw moments are the symbols m_k^name."""

    def _lst(self, point: Point) -> Number:
        variable = sympy.Dummy()
        return point.field.apply(sympy.Lambda(variable, UnknownLst(Str(self.name), 0, variable)), point.value)

    def _coefficient(self, order: int) -> Parameter:
        return UnknownLst(Str(self.name), order, 0) / sympy.factorial(order)

    def _find_decay(self, ctx: Any) -> Number:
        raise NoClosedFormError(f"the tail of {self!r} is not known; use a concrete duration.")
