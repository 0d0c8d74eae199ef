"""A count of which only the name is known."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import sympy
from sympy.core.symbol import Str
from sympy.functions.combinatorial.numbers import stirling

from queuealg.algebra.fields import Field
from queuealg.algebra.immutable import Immutable
from queuealg.distributions.inputs import Input
from queuealg.distributions.tails import Tail
from queuealg.errors import ModelError, NoClosedFormError
from queuealg.numerics.arithmetic import Arithmetic
from queuealg.numerics.sequences import Sequence


def moment_symbol(name: str, order: int) -> sympy.Symbol:
    return sympy.Symbol(f"m_{order}^{name}", positive=True)


class UnknownPgf(sympy.Function):
    """UnknownPgf(name, k, x) is the k-th derivative of a named pgf. At 0 and 1 it turns into named numbers."""

    is_number = False

    @classmethod
    def eval(cls, name: Str, order: sympy.Integer, point: sympy.Expr) -> sympy.Expr | None:
        if point == 0:
            return sympy.factorial(order) * sympy.Symbol(f"p_{order}^{name}", positive=True)
        if point == 1:
            terms = (stirling(order, k, kind=1, signed=True) * moment_symbol(name.name, k) for k in range(1, order + 1))
            return sympy.Add(*terms) if order else sympy.S.One
        return None

    def _eval_is_commutative(self) -> bool:
        return True

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        name, order, point = self.args
        return self.func(name, order + 1, point) * point.diff(symbol)

    def _eval_evalf(self, bits: int) -> None:
        return None

    def _sympystr(self, printer: Any) -> str:
        name, order, point = self.args
        return name.name + "'" * order + f"({printer._print(point)})"

    def _head(self, printer: Any) -> str:
        name, order, _ = self.args
        return printer._print(sympy.Symbol(name.name)) + "'" * order

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        call = self._head(printer) + rf"\left({printer._print(self.args[2])}\right)"
        return call if exp is None else f"{call}^{{{exp}}}"


class Named(Immutable):
    """A distribution that has a name and no parameters."""

    name: str

    def __init__(self, name: str) -> None:
        if not (isinstance(name, str) and name.isascii() and name.isalnum() and name[0].isalpha()):
            raise ModelError(f'the name is {name!r}; give letters and digits, such as "A".')
        self._define(name=name)

    @cached_property
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        return frozenset({moment_symbol(self.name, 1)})

    def _replaced(self, values: Any) -> Any:
        if not self.free_symbols.isdisjoint(values):
            raise ModelError(f"{self!r} has no parameter to set; build the model with a concrete distribution.")
        return self


class AnyCount(Named, Input):
    """An unspecified count. Its raw moments are the symbols m_k^name, and its probabilities p_n^name."""

    def _pgf(self, point: Any, field: Field) -> Any:
        variable = sympy.Dummy()
        return field.apply(sympy.Lambda(variable, UnknownPgf(Str(self.name), 0, variable)), point)

    def _largest(self) -> float:
        return math.inf

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        raise NoClosedFormError(f"{self!r} has no numeric probabilities; use a concrete count.")

    def _tail(self, arithmetic: Arithmetic | None) -> Tail:
        raise NoClosedFormError(f"the tail of {self!r} is not known; use a concrete count.")
