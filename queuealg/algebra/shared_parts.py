"""Walks over expressions that visit a shared part once, where SymPy's own visit each of its copies."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, lru_cache

import sympy

from queuealg.numerics.arithmetic import Number, context


@lru_cache(maxsize=2**16)
def symbols_in(part: sympy.Basic) -> frozenset[sympy.Symbol]:
    """Its `free_symbols`."""
    if part.is_Add or part.is_Mul or part.is_Pow:
        return frozenset().union(*map(symbols_in, part.args))
    return frozenset(part.free_symbols)


def replaced(expression: sympy.Basic, new: Mapping[sympy.Basic, sympy.Basic]) -> sympy.Basic:
    """Its `xreplace`."""

    @cache
    def walk(part: sympy.Basic) -> sympy.Basic:
        if part in new:
            return new[part]
        arguments = tuple(map(walk, part.args))
        return part if arguments == part.args else part.func(*arguments)

    return walk(expression) if new else expression


def elementary_value(number: sympy.Expr, digits: int) -> Number:
    """Of rationals, powers and exponentials, in so many working digits; any other part is an `ArithmeticError`."""
    ctx = context(digits)
    constants = {sympy.I: ctx.j, sympy.E: ctx.e, sympy.pi: ctx.pi}

    @cache
    def value(part: sympy.Expr) -> Number:
        if part.is_Rational:
            return ctx.mpf(part.p) / part.q
        if part.is_Add or part.is_Mul:
            return (ctx.fsum if part.is_Add else ctx.fprod)(map(value, part.args))
        if part.is_Pow or part.func is sympy.exp:
            return (ctx.power if part.is_Pow else ctx.exp)(*map(value, part.args))
        if part not in constants:
            raise ArithmeticError
        return +constants[part]

    return value(number)
