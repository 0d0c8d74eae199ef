"""The moments and transforms of distributions that have only a name, and concrete ones in their place."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import sympy
from sympy.core.symbol import Str
from sympy.functions.combinatorial.numbers import stirling

from queuealg.arguments.symbols import s, z
from queuealg.errors import ModelError

# Symbols with their values, and names, as `Str`, with a distribution or a fixed value.
Values = Mapping[Any, Any]


def moment_symbol(name: str, order: int) -> sympy.Symbol:
    return sympy.Symbol(f"m_{order}^{name}", positive=True)


def owner_of(symbol: sympy.Basic) -> str | None:
    """The name of the distribution of which this is a moment or a probability."""
    found = re.fullmatch(r"[mp]_\d+\^([A-Za-z][A-Za-z0-9]*)", symbol.name) if symbol.is_Symbol else None
    return found[1] if found and symbol.is_positive else None


def order_of_moment(symbol: sympy.Basic) -> int:
    """0 for a symbol that is no moment of an unspecified distribution."""
    return int(symbol.name[2:].partition("^")[0]) if owner_of(symbol) and symbol.name[0] == "m" else 0


def _moment(name: Str, order: int, known: tuple[sympy.Expr, ...]) -> sympy.Expr:
    return known[order - 1] if order <= len(known) else moment_symbol(name.name, order)


def _asked(concrete: Any, name: str, method: str, *arguments: Any) -> sympy.Expr:
    """A member of the distribution that stands in for a name."""
    if isinstance(concrete, sympy.Expr):
        (k,) = arguments or (0,)
        fixed = {"moment": concrete**k, "pmf": sympy.KroneckerDelta(concrete, k), "pgf": z**concrete}
        return fixed.get(method, sympy.exp(-concrete * s))
    if not (hasattr(concrete, method) and hasattr(concrete, "with_precision")):
        raise ModelError(f"this formula needs the {method} of {name}, and {concrete!r} has none; give a distribution.")
    return getattr(concrete.with_precision("exact"), method)(*arguments)


class UnknownPgf(sympy.Function):
    """UnknownPgf(name, k, x) is the k-th derivative of a named pgf. At 0 and 1 it turns into named numbers.

    Any further arguments are the first raw moments, in the user's own symbols.
    """

    is_number = False
    _method, _variable = "pgf", z

    @classmethod
    def eval(cls, name: Str, order: sympy.Integer, point: sympy.Expr, *known: sympy.Expr) -> sympy.Expr | None:
        if point == 0:
            return sympy.factorial(order) * sympy.Symbol(f"p_{order}^{name}", positive=True)
        if point == 1:
            terms = (stirling(order, k, kind=1, signed=True) * _moment(name, k, known) for k in range(1, order + 1))
            return sympy.Add(*terms) if order else sympy.S.One
        return None

    def _made_concrete(self, values: Values) -> sympy.Expr:
        name, order, point = self.args[:3]
        if name not in values:
            return self
        transform = _asked(values[name], name.name, self._method).diff((self._variable, order))
        return transform.xreplace({self._variable: made_concrete(point, values)})

    def _eval_is_commutative(self) -> bool:
        return True

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        name, order, point = self.args[:3]
        return self.func(name, order + 1, *self.args[2:]) * point.diff(symbol)

    def _eval_evalf(self, bits: int) -> None:
        return None

    def _sympystr(self, printer: Any) -> str:
        name, order, point = self.args[:3]
        return name.name + "'" * order + f"({printer._print(point)})"

    def _head(self, printer: Any) -> str:
        name, order = self.args[:2]
        return printer._print(sympy.Symbol(name.name)) + "'" * order

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        call = self._head(printer) + rf"\left({printer._print(self.args[2])}\right)"
        return call if exp is None else f"{call}^{{{exp}}}"


class UnknownLst(UnknownPgf):
    """UnknownLst(name, k, x) is the k-th derivative of a named transform. At 0 it turns into a named moment."""

    _method, _variable = "lst", s

    @classmethod
    def eval(cls, name: Str, order: sympy.Integer, point: sympy.Expr, *known: sympy.Expr) -> sympy.Expr | None:
        if point != 0:
            return None
        return (-1) ** order * _moment(name, order, known) if order else sympy.S.One

    def _head(self, printer: Any) -> str:
        name, order = self.args[:2]
        return rf"{{{printer._print(sympy.Symbol(name.name))}}}^{{*" + r"\prime" * order + "}"


def names_in(expression: sympy.Basic) -> set[str]:
    """The unspecified distributions that a formula speaks of."""
    owners = {owner_of(each) for each in expression.free_symbols}
    return {each for each in owners if each} | {each.args[0].name for each in expression.atoms(UnknownPgf)}


def made_concrete(expression: sympy.Basic, values: Values) -> sympy.Basic:
    """The expression with the distributions among `values` in place of their names."""
    if not any(isinstance(key, Str) for key in values):
        return expression
    known: dict[sympy.Basic, sympy.Basic] = {}

    def walk(part: sympy.Basic) -> sympy.Basic:
        if part not in known:
            known[part] = changed(part)
        return known[part]

    def changed(part: sympy.Basic) -> sympy.Basic:
        name = owner_of(part)
        if name and Str(name) in values:
            order = int(part.name[2:].partition("^")[0])
            return _asked(values[Str(name)], name, "moment" if part.name[0] == "m" else "pmf", order)
        found = part._made_concrete(values) if hasattr(part, "_made_concrete") else part
        if found is not part:
            return found
        arguments = tuple(map(walk, part.args))
        return part if arguments == part.args else part.func(*arguments)

    return walk(expression)
