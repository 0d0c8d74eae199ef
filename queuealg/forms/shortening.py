"""Ways to make a formula shorter without changing its value."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import sympy

from queuealg.algebra.factoring import scaled
from queuealg.algebra.formula import BindingNode, Node
from queuealg.algebra.immutable import Conditions
from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.algebra.shared_parts import symbols_in
from queuealg.algebra.simplification import signed, tidy
from queuealg.arguments.symbols import s, z
from queuealg.forms.arranging import Arranger
from queuealg.forms.moments import KINDS, change_of_moments, effort, order_of
from queuealg.forms.names import (
    Names,
    Where,
    in_reading_order,
    length,
    nameable_parts,
    uses,
    with_parts_replaced,
    written_out,
)
from queuealg.forms.sampling import Sample, are_equal, light_load

Named = tuple[sympy.Expr, Where]

_MOST_NAMES, _MOST_LOADS = 16, 4
# What a line of a "where" list costs a reader, beyond its own length; and the length of a full line.
_LINE, _FULL_LINE = 5, 40
# The work for the search in one formula; see `Arranger`.
_BUDGET = 1500
# Multiplying out a longer formula, or one that gets longer by it, would not make it read better.
_LONGEST_TIDIED, _LONGEST_FLAT = 3000, 130


def is_load_name(name: sympy.Symbol) -> bool:
    return name.name.startswith(("rho", "sigma"))


def cost(expression: sympy.Expr, where: Where) -> float:
    """A load is what a reader thinks in, most of all a lone and simple one. A name such as Var[A] explains itself."""
    loads = [length(each) for name, each in where.items() if is_load_name(name)]
    moments = [1.5 if name.name.startswith("Var") else 2.5 for name in where if order_of(name)]
    others = [length(each) + _LINE for name, each in where.items() if not (is_load_name(name) or order_of(name))]
    is_lone = loads in ([2], [3]) and sympy.Symbol("rho") in where
    # A denominator that shows where the queue turns unstable is worth a long definition of the load.
    divisors = {each.base for each in uses([expression]) if each.is_Pow and each.exp.is_negative}
    pole = loads[0] if len(loads) == 1 and loads[0] > _LINE + 2 and 1 - sympy.Symbol("rho") in divisors else 0
    return effort(expression) + sum(moments) + sum(others) + sum(loads) - 3 * len(loads) - 2.5 * is_lone - pole


def neater(value: sympy.Expr) -> sympy.Expr:
    """Factored, if that is shorter."""
    return min(value, tidy(value), key=length)


def solved_for(load: sympy.Expr, symbol: sympy.Symbol, value: sympy.Expr) -> sympy.Expr | None:
    """The symbol's value at which the load has the one given, if the load is a linear fraction in it."""
    top, bottom = sympy.fraction(sympy.together(load))
    gap = sympy.expand(top - value * bottom)
    slope = gap.diff(symbol)
    return None if slope == 0 or slope.has(symbol) else sympy.factor(-gap.subs(symbol, 0) / slope)


def with_roots_named(expression: sympy.Expr, where: Where, taken: Iterable[sympy.Basic]) -> tuple[sympy.Expr, Where]:
    """An algebraic root gets a line of its own."""
    names = Names([*taken, *symbols_in(expression)], where)
    roots = [each for each in uses([expression, *where.values()]) if isinstance(each, sympy.CRootOf)]
    named = {root: names(f"zeta_{k + 1}", root) for k, root in enumerate(roots)}
    where = {key: each if each in named else each.xreplace(named) for key, each in names.where.items()}
    return expression.xreplace(named), where


def _is_square_root(part: sympy.Basic) -> bool:
    return bool(part.is_Pow and part.exp.is_Rational and part.exp.q == 2 and part.base.free_symbols)


def _with_square_roots_joined(expression: sympy.Expr, names: Names) -> sympy.Expr:
    """SymPy splits the root of a positive product. If its two parts stand only together, it gets a name, whole."""
    parts = uses([expression], nameable_parts)
    roots = [each for each in parts if _is_square_root(each) and each.base.is_positive]
    if len(bases := list(dict.fromkeys(each.base for each in roots))) != 2:
        return expression
    name = sympy.Dummy()
    second = {
        x: x.base ** (x.exp - sympy.sign(x.exp) / 2) * (name / sympy.sqrt(bases[0])) ** sympy.sign(x.exp) for x in roots
    }
    joined = with_parts_replaced(expression, {x: each for x, each in second.items() if x.base == bases[1]})
    if any(_is_square_root(each) and each.base in bases for each in uses([joined])):
        return expression
    return with_parts_replaced(joined, {name: names("r", sympy.sqrt(bases[0] * bases[1], evaluate=False))})


def with_repeats_named(expression: sympy.Expr, where: Where, taken: Iterable[sympy.Basic]) -> Named:
    """Uses each name wherever its definition stands. Then names, one after another, the part that saves the most."""
    expression, where = with_roots_named(expression, where, taken)
    names = Names([*taken, *symbols_in(expression)], where)
    expression, letters = _with_square_roots_joined(expression, names), names.letters()

    def use(name: sympy.Symbol, part: sympy.Expr) -> sympy.Expr:
        names.where = {key: with_parts_replaced(each, {part: name}) for key, each in names.where.items()} | {name: part}
        return with_parts_replaced(expression, {part: name})

    for name in list(where)[:_MOST_NAMES]:
        if length(names.where[name]) > 1 and not is_load_name(name):
            expression = use(name, names.where[name])
    for _ in range(_MOST_NAMES):
        counts = uses([expression, *names.where.values()], nameable_parts)
        repeats = ((part, n) for part, n in counts.items() if n > 1 and isinstance(part, sympy.Expr))
        repeats = ((part, n) for part, n in repeats if not (part.is_Pow and part.exp.is_negative))
        savings = {part: (n - 1) * length(part) - n for part, n in repeats if length(part) > 4}
        part = max(savings, key=lambda each: savings[each], default=None)
        if part is None or savings[part] <= _LINE + 2:
            break
        name = next((key for key, each in names.where.items() if each == part), None) or names.fresh(next(letters))
        expression = use(name, part)
    return expression, in_reading_order(expression, names.where)


def without_idle_names(expression: sympy.Expr, where: Where) -> Named:
    """Writes out each name that saves nothing, as long as the formulas that use it still fit on a line."""
    where = in_reading_order(expression, where)
    while True:
        counts = uses([expression, *where.values()])
        for name, value in sorted(where.items(), key=lambda pair: length(pair[1])):
            hosts = [each for each in (expression, *where.values()) if name in symbols_in(each)]
            added = length(value) - 1
            fits = added <= 2 or all(length(each) + added <= 0.75 * _FULL_LINE for each in hosts)
            is_joined = _is_square_root(value) and value.base.is_Mul and value.base.is_positive
            is_kept = is_load_name(name) or is_joined or value.has(sympy.CRootOf, BindingNode, NamedNumber)
            is_idle = added <= value.is_Rational or (not is_kept and fits and (counts.get(name, 1) - 1) * added <= 2)
            if is_idle and not (order_of(name) and value.free_symbols):
                new = {name: scaled(*value.primitive()) if value.is_Add and value.primitive()[0].q == 1 else value}
                expression = with_parts_replaced(expression, new)
                where = {key: with_parts_replaced(each, new) for key, each in where.items() if key != name}
                break
        else:
            return expression, in_reading_order(expression, where)


def with_loads_named(where: Where, loads: Sequence[sympy.Expr], taken: Iterable[sympy.Basic]) -> Where:
    """With a name for each load that has none, however short the load is."""
    names, sample = Names(taken, where), Sample(0, where)
    for k, load in enumerate(loads[:_MOST_LOADS]):
        if all(abs(sample(name) / sample(load) - 1) > 1e-50 for name in names.where if is_load_name(name)):
            names.where[names.fresh("rho" if len(loads) == 1 else f"rho_{k}")] = tidy(load)
    return names.where


def _with_useful_loads(expression: sympy.Expr, where: Where, given: Conditions) -> Where:
    """Those that are longer than a name. A formula in two rates alone has their ratio for its load."""
    symbols, loads = given.symbols | symbols_in(expression), given.loads or given.offered
    rates = sorted((given.symbols or symbols) - {z, s} - given.whole - where.keys(), key=str)
    if not loads and len(rates) == 2 and not given.unspecified:
        loads = (rates[0] / rates[1],)
    named = with_loads_named(where, loads, symbols)
    return {name: each for name, each in named.items() if name in where or length(each) > 1 + each.is_Rational}


def _arranged(
    start: Named, kind: str, in_loads: bool, given: Conditions, point: dict[Any, Any], required: bool
) -> Named | None:
    """In one kind of moments, and with or without the loads; None if that is no new way."""
    expression, where = start
    symbols = set().union(*map(symbols_in, (expression, *where.values())))
    values, moments = change_of_moments(kind, symbols, given)
    if kind != "raw" and not (required or any(order_of(each) > 1 for each in moments)):
        return None
    expression, *definitions = (with_parts_replaced(each, values) for each in (expression, *where.values()))
    where = dict(zip(where, definitions, strict=True))
    sample = Sample(0, where | moments, point)
    loads = {name: written_out(each, where) for name, each in where.items() if is_load_name(name) and in_loads}
    # A load that is a long formula in other names is no help in shortening one.
    loads = {name: each for name, each in loads.items() if length(each) <= _FULL_LINE / 3}
    arranged = Arranger(dict(list(loads.items())[:_MOST_LOADS]), sample, True, _BUDGET)

    def improved(part: sympy.Expr) -> sympy.Expr:
        """A long formula in names keeps the terms that its derivation gave it. Those with no name are arranged."""
        if not (is_stated and length(part) > _FULL_LINE / 2 + 10 * bool(moments)):
            return arranged(part)
        plain = Arranger({}, sample, True, _BUDGET)
        return sympy.Add(*(x if symbols_in(x) & where.keys() else plain(x) for x in part.args)) if part.is_Add else part

    is_stated = any(not is_load_name(name) for name in in_reading_order(expression, where))
    expression = improved(expression)
    # With no load to say which way round a factor goes, one may take a leading minus.
    if expression.as_coeff_Mul()[0] < 0 and not given.loads:
        expression = signed(expression)
    used = in_reading_order(expression, where)
    # What a load is defined by cannot be written in that load.
    kept = in_reading_order(sympy.Tuple(*filter(is_load_name, where)), where)
    where |= {name: improved(each) for name, each in used.items() if name not in kept}
    expression, where = without_idle_names(expression, where | moments)
    return without_idle_names(*with_repeats_named(expression, where, given.symbols))


def statements(expression: sympy.Expr, where: Where) -> list[Named]:
    """A formula in names; and, if that is short, the same multiplied out."""
    full, loads = written_out(expression, where), {name: each for name, each in where.items() if is_load_name(name)}
    is_plain = length(full) <= _LONGEST_TIDIED and not full.has(Node, NamedNumber) and len(full.free_symbols) <= 6
    if not in_reading_order(expression, where) or not is_plain or length(flat := tidy(full)) > _LONGEST_FLAT:
        return [(expression, where)]
    others = {name: each for name, each in where.items() if name not in loads}
    return [(expression, where), (flat, {name: neater(written_out(each, others)) for name, each in loads.items()})]


def shortest(options: list[Named], given: Conditions, moments: str | None = None, in_loads: bool = True) -> Named:
    """The arrangement that reads best, of several statements of one formula. It is checked against the first, and
    the later ones are preferred if they fit on a line."""
    point, found = light_load(given), []
    for k, (expression, stated) in enumerate(options):
        where = _with_useful_loads(expression, stated, given)
        ways = [True] if any(map(is_load_name, in_reading_order(expression, stated))) else [False, True]
        for way in ways[: 1 + any(map(is_load_name, where))] if in_loads else [False]:
            for kind in [moments] if moments else KINDS[:1] if options[k + 1 :] and where else KINDS:
                if each := _arranged((expression, where), kind, way, given, point, required=kind == moments):
                    # A ratio that is not known to be a load must earn its name.
                    doubt = 5 * any(name not in stated and not given.loads for name in each[1] if is_load_name(name))
                    favour = 4 if length(each[0]) <= _FULL_LINE else -length(each[0])
                    found.append((cost(*each) + doubt - k * favour, each))
    ranked = (each for _, each in sorted(found, key=lambda pair: pair[0]))
    return next((each for each in ranked if are_equal(*each, *options[0])), options[0])


def tidied(expression: sympy.Expr, given: Conditions) -> sympy.Expr:
    """The shortest arrangement that needs no names, and has no 0/0 of its own."""
    found = Arranger({}, Sample(0, {}, light_load(given)), False, _BUDGET // 2)(expression)
    return found if length(found) <= length(expression) and are_equal(found, {}, expression, {}) else expression
