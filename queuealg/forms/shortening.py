"""Ways to make a formula shorter without changing its value."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import sympy

from queuealg.algebra.formula import Node
from queuealg.algebra.nodes.finite_sums import FiniteSum
from queuealg.algebra.nodes.implicit import ImplicitFunction
from queuealg.algebra.simplification import tidy
from queuealg.forms.names import Names, Where, in_reading_order, length, shown_parts, uses

_MOST_NAMES = 16
# What a line of a "where" list costs a reader, beyond its own length.
_LINE = 5
_LONGEST_REWRITTEN = 500


def cost(expression: sympy.Expr, where: Where) -> int:
    return length(expression) + sum(length(each) + _LINE for each in where.values())


def neater(value: sympy.Expr) -> sympy.Expr:
    """Factored, if that is shorter."""
    return min(value, tidy(value), key=length)


def solved_for(load: sympy.Expr, symbol: sympy.Symbol, value: sympy.Expr) -> sympy.Expr | None:
    """The symbol's value at which the load has the one given, if the load is a linear fraction in it."""
    top, bottom = sympy.fraction(sympy.together(load))
    gap = sympy.expand(top - value * bottom)
    slope = gap.diff(symbol)
    return None if slope == 0 or slope.has(symbol) else sympy.factor(-gap.subs(symbol, 0) / slope)


def rewritten(expression: sympy.Expr, values: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """With values in place of symbols where they are printed; named numbers keep theirs."""
    kept = {part: part for part in uses([expression]) if len(shown_parts(part)) < len(part.args)}
    return expression.xreplace({**kept, **values})


def _nameable(part: sympy.Basic) -> tuple[sympy.Basic, ...]:
    """A sum writes itself out when its limits get values, so no name may hide its index."""
    if isinstance(part, FiniteSum) or part.is_Matrix:
        return ()
    return part.args[:1] if isinstance(part, Node) and not isinstance(part, ImplicitFunction) else shown_parts(part)


def _replaced(part: sympy.Basic, old: sympy.Basic, new: sympy.Basic, known: dict[Any, Any]) -> sympy.Basic:
    if part not in known:
        inner = {each: _replaced(each, old, new, known) for each in _nameable(part)} if part != old else {}
        arguments = tuple(inner.get(each, each) for each in part.args)
        known[part] = new if part == old else part if arguments == part.args else part.func(*arguments)
    return known[part]


def with_roots_named(expression: sympy.Expr, where: Where, taken: Iterable[sympy.Basic]) -> tuple[sympy.Expr, Where]:
    """An algebraic root gets a line of its own."""
    names = Names([*taken, *expression.free_symbols], where)
    roots = [each for each in uses([expression, *where.values()]) if isinstance(each, sympy.CRootOf)]
    named = {root: names(f"zeta_{k + 1}", root) for k, root in enumerate(roots)}
    where = {key: each if each in named else each.xreplace(named) for key, each in names.where.items()}
    return expression.xreplace(named), where


def with_repeats_named(expression: sympy.Expr, where: Where, taken: Iterable[sympy.Basic]) -> tuple[sympy.Expr, Where]:
    """Names, one after another, the repeated part that saves the most."""
    expression, where = with_roots_named(expression, where, taken)
    names = Names([*taken, *expression.free_symbols], where)
    letters = names.letters()
    for _ in range(_MOST_NAMES):
        counts = uses([expression, *names.where.values()], _nameable)
        savings = {part: (n - 1) * length(part) - n for part, n in counts.items() if n > 1 and length(part) > 3}
        part = max(savings, key=lambda each: savings[each], default=None)
        if part is None or savings[part] <= _LINE + 2 or not isinstance(part, sympy.Expr):
            break
        name = next((key for key, each in names.where.items() if each == part), None) or names.fresh(next(letters))
        known: dict[Any, Any] = {}
        expression = _replaced(expression, part, name, known)
        names.where = {key: _replaced(each, part, name, known) for key, each in names.where.items()} | {name: part}
    return expression, in_reading_order(expression, names.where)


def without_idle_names(
    expression: sympy.Expr, where: Where, kept: Iterable[sympy.Basic] = ()
) -> tuple[sympy.Expr, Where]:
    """Writes out the names that are no shorter than their definitions, or that one other definition alone uses."""
    where, kept = in_reading_order(expression, where), set(kept)
    while True:
        counts, shown = uses([expression, *where.values()]), expression.free_symbols
        for name, value in where.items():
            aside = name not in shown and name not in kept and counts.get(name, 0) * (length(value) - 1) <= 9
            if length(value) <= 1 + value.is_Rational or (aside and not isinstance(value, sympy.CRootOf)):
                expression = expression.xreplace({name: value})
                where = {key: each.xreplace({name: value}) for key, each in where.items() if key != name}
                break
        else:
            return expression, in_reading_order(expression, where)


def shortened(
    expression: sympy.Expr, loads: list[sympy.Expr], taken: Iterable[sympy.Basic]
) -> tuple[sympy.Expr, Where]:
    """The shortest of the formula as it is, and with each load in place of one of its symbols."""
    names = Names([*taken, *expression.free_symbols])
    best = expression
    for k, load in enumerate(loads[:4] if length(expression) <= _LONGEST_REWRITTEN else []):
        rho = names("rho" if len(loads) == 1 else f"rho_{k}", tidy(load))
        symbols = sorted(load.free_symbols & uses([best]).keys(), key=str) if rho in names.where else []
        values = [(symbol, solved_for(load, symbol, rho)) for symbol in symbols]
        options = [tidy(rewritten(best, {symbol: value})) for symbol, value in values if value is not None]
        # The load is what a reader thinks in, so it may cost a little.
        best = min([*options, best], key=lambda each: length(each) - 2 * each.has(rho))
    best, where = with_repeats_named(best, in_reading_order(best, names.where), taken)
    return without_idle_names(best, {name: neater(each) for name, each in where.items()}, where)
