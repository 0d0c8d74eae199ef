"""A distribution's measures as closed forms, and what they tend to in heavy and in light traffic."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import sympy

from queuealg.algebra.fields import EXACT, Field
from queuealg.algebra.formula import Formula, Node
from queuealg.algebra.immutable import Conditions, Immutable, symbol_named
from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.algebra.series import BranchPoint, Series, expansion
from queuealg.algebra.simplification import tidy
from queuealg.algebra.unknowns import owner_of
from queuealg.arguments.parameters import never_positive, whole
from queuealg.display import typeset
from queuealg.distributions.law import Law, Measure, order_of
from queuealg.errors import LimitError, ModelError, NoClosedFormError, UnstableError
from queuealg.forms.closed_form import ClosedForm
from queuealg.forms.names import Names, Where, in_reading_order, length, written_out
from queuealg.forms.shortening import (
    cost,
    neater,
    shortened,
    solved_for,
    with_repeats_named,
    with_roots_named,
    without_idle_names,
)

_OF_POINTS = ("pmf", "pdf", "cdf", "sf", "tail")
_MOST_TERMS = 6
# The papers' own names stay, however short their definitions are.
_KEPT = "rho", "sigma", "gamma", "C_", "C^", "W^", "lambda"
# Tidying a longer formula would not make it the shorter of the two.
_LONGEST_FLAT = 3000


class Subject(NamedTuple):
    """A distribution, with its letter as a random variable and the name of its transform, both in LaTeX."""

    law: Law
    source: Immutable
    given: Conditions
    letter: str
    transform_name: str

    def form(self, expression: sympy.Expr, where: Where, measure: Measure, point: Any = None) -> ClosedForm:
        ranges = (*self.given.ranges, *[point] * (point is not None))
        return ClosedForm(
            expression, where, _left_side(self, measure, point), None, ranges, self.given.loads, self.source
        )

    def chosen(self, symbol: Any, usual: Collection[sympy.Symbol]) -> sympy.Symbol | None:
        if symbol is None:
            return next(iter(usual)) if len(usual) == 1 else None
        return symbol_named(symbol, self.given.symbols)


def checked_measure(measure: Any, moments_only: bool = False) -> Measure:
    names = ("mean", "var") if moments_only else ("mean", "var", "pgf", "lst", *_OF_POINTS)
    if measure is None and not moments_only:
        return "transform"
    if not isinstance(measure, str):
        return whole(measure, "the order of a moment", least=1)
    if measure not in names:
        raise ModelError(f"the measure is {measure!r}; give the order of a moment, or {', '.join(map(repr, names))}.")
    return {"mean": 1, "pgf": "transform", "lst": "transform"}.get(measure, measure)  # type: ignore[return-value]


def _left_side(subject: Subject, measure: Measure, point: sympy.Symbol | None = None) -> tuple[str, str]:
    letter = subject.letter
    text = letter.translate(str.maketrans("", "", "{}\\"))
    if measure == "transform":
        return subject.transform_name.translate(str.maketrans("", "", "{}^")), subject.transform_name
    if measure == "var":
        return f"Var[{text}]", rf"\mathrm{{Var}}[{letter}]"
    if measure == 1:
        return f"E[{text}]", rf"\mathrm{{E}}[{letter}]"
    if isinstance(measure, int):
        return f"E[{text}**{measure}]", rf"\mathrm{{E}}[{{{letter}}}^{{{measure}}}]"
    shown = typeset.formula(point)
    if measure == "pdf":
        return f"f({point})", f"f_{{{letter}}}({shown})"
    sign, typed = {"pmf": ("=", "="), "cdf": ("<=", r"\leq"), "sf": (">", ">")}[measure]
    return f"P({text} {sign} {point})", rf"\Pr({letter} {typed} {shown})"


def _plain(subject: Subject, measure: Measure, point: sympy.Symbol) -> sympy.Expr:
    law = subject.law
    if isinstance(measure, int):
        return law.moment(measure, "exact")
    if measure in ("var", "transform"):
        return law.variance("exact") if measure == "var" else law.transform("exact")
    if measure == "tail":
        return getattr(law.tail("exact", subject.source), law.tail_law)(point)
    if measure == "pdf" and law.tail_law == "pmf":
        raise ModelError(f"a count has no {measure}; give 'pmf'.")
    return law.probability(measure, point, "exact")


def _is_worth_factoring(expression: sympy.Expr) -> bool:
    return (
        length(expression) <= _LONGEST_FLAT
        and not expression.has(Node, NamedNumber)
        and len(expression.free_symbols) <= 6
    )


def _tidied(stated: sympy.Expr, names: Names, taken: Any) -> tuple[sympy.Expr, Where]:
    kept = [each for each in names.where if each.name.startswith(_KEPT)]
    return without_idle_names(*with_roots_named(stated, names.where, taken), kept)


def closed_form(subject: Subject, measure: Measure) -> ClosedForm:
    """The shorter of the formula as its derivation states it, and of the same multiplied out and factored."""
    exact, taken = subject.law, subject.given.symbols
    loads, names = list(subject.given.loads), Names(taken)
    point = sympy.Symbol(names.fresh(exact.point[0]).name, **exact.point[1]) if measure in _OF_POINTS else None
    stated = None if order_of(measure) and exact.diverges(order_of(measure)) else exact.stated(measure, names, point)
    if stated is None:
        found = shortened(_plain(subject, measure, point), loads, taken)
    else:
        found = _tidied(stated, names, taken)
        if not order_of(measure):
            found = with_repeats_named(*found, taken)
        elif _is_worth_factoring(written_out(stated, names.where)):
            flat = shortened(_plain(subject, measure, point), loads, taken)
            # Names with a meaning are worth more than a few symbols saved, and one quotient more than many names.
            is_plain = (
                not any(each.is_Add for each in loads)
                and len(flat[1]) <= 1 + len(loads)
                and (len(flat[0].args) <= 3 or not flat[0].is_Add)
            )
            found = flat if cost(*flat) <= cost(*found) * (1.2 if is_plain else 0.5) else found
    law = exact.tail_law if measure == "tail" else measure
    form = subject.form(*found, law, point)
    if measure == "tail":
        return replace(form, _limit=(f"{point} -> oo", rf"{typeset.formula(point)} \to \infty"))
    return form


def leading_terms(expression: sympy.Expr, variable: sympy.Symbol, terms: int) -> dict[int, sympy.Expr]:
    """The first terms of the Laurent series at 0, from the first that does not vanish."""
    if expression.has(Node, NamedNumber):
        raise NoClosedFormError("this formula has roots in it, and no series; use lambdify() to approach the limit.")
    formula = Formula(expression, (variable,))

    def read(h: Series, field: Field) -> dict[int, sympy.Expr]:
        value = formula(field, h)
        if not isinstance(value, Series):
            return {0: tidy(value)}
        value = value.stripped()
        return {k: tidy(value.coefficient(k)) for k in range(value.low, value.low + terms)}

    try:
        return expansion(read, sympy.S.Zero, terms, EXACT)
    except BranchPoint:
        raise NoClosedFormError("the formula has no series in whole powers there; use sympy.series on it.") from None


def _finite(law: Law, measure: Measure) -> Law:
    if not law.free_symbols:
        raise ModelError("a limit needs a parameter to vary; build the model with a SymPy symbol for its traffic.")
    if law.diverges(order_of(measure)):
        raise NoClosedFormError("this moment is infinite at every load; ask for a lower one.")
    return law


def _bottleneck(loads: list[sympy.Expr], symbol: sympy.Symbol | None) -> sympy.Expr:
    loads = [each for each in loads if symbol is None or each.has(symbol)]
    if not loads:
        raise NoClosedFormError("no load that must stay under 1 depends on this; use sympy.limit on the formula.")
    for load in loads:
        ratios = [tidy(other / load) for other in loads]
        if all(each.is_number and each <= 1 for each in ratios):
            return load
    raise NoClosedFormError(f"which of the loads {loads} reaches 1 first depends on the symbols; give them values.")


def _require_reachable(subject: Subject, symbol: sympy.Symbol, value: sympy.Expr, loads: list[Any]) -> None:
    """The parameters must stay in their ranges on the way to the limit, and these loads under 1."""
    ranges = subject.given.ranges
    for each in ranges:
        margin = tidy(each).subs(symbol, value)
        if margin != 0 and not margin.has(sympy.zoo, sympy.nan) and never_positive(margin, ranges):
            raise ModelError(f"there is no such limit: it needs {symbol} = {value}, where {each} is negative.")
    for each in loads:
        load = tidy(each).subs(symbol, value)
        if load.has(sympy.zoo, sympy.nan) or (load != 1 and never_positive(1 - load, ranges)):
            raise UnstableError(f"there is no such limit: the load {each} passes 1 before {symbol} reaches {value}.")


def heavy_traffic(subject: Subject, measure: Measure, symbol: Any) -> ClosedForm:
    exact, loads = _finite(subject.law, measure), list(subject.given.loads)
    variable = subject.chosen(symbol, set().union(*(each.free_symbols for each in loads)))
    load, names = _bottleneck(loads, variable), Names(subject.given.symbols)
    scale = exact.heavy_traffic_scale(names)
    rho, spare = names("rho", neater(load)), sympy.Dummy(positive=True)
    value = None if variable is None else solved_for(load, variable, 1 - spare)
    if variable is not None and value is not None:
        _require_reachable(subject, variable, value.subs(spare, 0), [each for each in loads if each != load])
    if scale is not None:
        order = order_of(measure)
        scale = (
            scale
            if value is None or owner_of(variable)
            else written_out(scale, names.where).subs(variable, value.subs(spare, 0))
        )
        power, factor = -order, tidy(scale) ** order * (1 if measure == "var" else math.factorial(order))
        if factor == 0 or factor.has(sympy.zoo, sympy.nan):
            raise NoClosedFormError("at load 1 nothing is random, so there is no such law; use lambdify() near it.")
    elif value is None:
        choice = ", ".join(sorted(map(str, load.free_symbols)))
        raise ModelError(f"say which symbol takes the load {load} to 1: one of {choice} in which it is linear.")
    else:
        ((power, factor),) = leading_terms(
            _plain(subject, measure, spare).xreplace({variable: value}), spare, 1
        ).items()
    expression, where = _tidied(factor * (1 - rho) ** power, names, subject.given.symbols)
    where = in_reading_order(sympy.Tuple(expression, rho), names.where | where)
    form = subject.form(expression, where, measure)
    return replace(form, _limit=(f"{rho} -> 1", rf"{typeset.formula(rho)} \to 1"))


def light_traffic(subject: Subject, measure: Measure, symbol: Any, terms: Any) -> ClosedForm:
    exact, count = _finite(subject.law, measure), whole(terms, "terms", least=1)
    if count > _MOST_TERMS:
        raise LimitError(f"terms is {count}; the limit is {_MOST_TERMS}.")
    variable = subject.chosen(symbol, set(exact.free_symbols))
    if variable is None:
        raise ModelError(f"say which symbol tends to 0: one of {', '.join(sorted(map(str, exact.free_symbols)))}.")
    if owner_of(variable):
        raise NoClosedFormError(f"the other moments move with {variable}; give a concrete distribution.")
    _require_reachable(subject, variable, sympy.S.Zero, list(subject.given.loads))
    series = exact.light_traffic_series(measure, variable, count)
    if series is None:
        series = leading_terms(_plain(subject, measure, variable), variable, count)
    expression = sympy.Add(*(each * variable**power for power, each in series.items()))
    form = subject.form(*with_repeats_named(expression, {}, subject.given.symbols), measure)
    return replace(form, _limit=(f"{variable} -> 0", rf"{typeset.formula(variable)} \to 0"))
