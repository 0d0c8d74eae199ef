"""The checks of a system equation's arguments, and of what is asked of it."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from queuealg.arguments.containers import keyed
from queuealg.arguments.parameters import rationalized, whole
from queuealg.distributions.combinations import Deterministic, as_count
from queuealg.equations.lines import ALLOWED, for_large
from queuealg.equations.outcomes import expressions_in
from queuealg.errors import ModelError

Pairs = tuple[tuple[sympy.Symbol, Any], ...]


def _pairs(given: Any, name: str, example: str) -> Iterator[tuple[sympy.Symbol, Any]]:
    found = dict(given) if isinstance(given, tuple) and all(isinstance(x, tuple) for x in given) else keyed(given, name)
    if found is None or not all(isinstance(each, sympy.Symbol) for each in found):
        raise ModelError(f"{name} is {given!r:.200}; give a dict whose keys are SymPy symbols, such as {example}.")
    if any(each.name == "z" for each in found):
        raise ModelError(f"{name} has the symbol z, which is the variable of the pgfs; use another.")
    yield from found.items()


def _sympified(value: Any) -> Any:
    try:
        return sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        return None


def as_rule(value: Any, name: str) -> sympy.Expr:
    if not isinstance(found := _sympified(value), sympy.Expr) or found.is_Matrix:
        raise ModelError(f"{name} is {value!r:.200}; give a SymPy expression, made with {ALLOWED}.")
    return rationalized(found)


def as_condition(value: Any) -> Any:
    if isinstance(value, bool):
        raise ModelError(f"the condition is {value}; write Eq(k, 5) for k == 5, and join conditions with & and |.")
    if not isinstance(found := _sympified(value), Boolean) or found.is_Symbol:
        raise ModelError(f"the condition is {value!r:.200}; give one such as Eq(k, 5) or (v > 2) & (k < 3).")
    return found.xreplace({each: rationalized(each) for each in found.atoms(sympy.Float)})


def equations(given: Any, name: str) -> Pairs:
    pairs = tuple((x, as_rule(each, f"the next {x}")) for x, each in _pairs(given, name, "{v: Max(v - 1, 0) + a}"))
    if not pairs:
        raise ModelError(f"{name} is empty; give each state variable's next value, as in {{v: Max(v - 1, 0) + a}}.")
    return pairs


def inputs(given: Any, name: str) -> Pairs:
    return tuple((x, as_count(each, f"the input {x}")) for x, each in _pairs(given or {}, name, "{a: Poisson(0.5)}"))


def start(given: Any, name: str) -> Pairs | None:
    return tuple((x, whole(k, f"the start of {x}")) for x, k in _pairs(given or {}, name, "{v: 1}")) or None


_SIZES = " A size may be a symbol as the c of Max(v - c, 0) + a, or as a term of a case that holds at low levels alone."


def require_known(expression: Any, known: Collection[sympy.Symbol], what: str, more: str = "") -> None:
    if unknown := sorted(expression.free_symbols - set(known), key=str):
        twin = " It has the name of one, but other assumptions." * any(x.name == unknown[0].name for x in known)
        raise ModelError(
            f"{what} has the symbol {unknown[0]}, where only a number, a state variable or an input can stand; if it "
            f"is an input, list it in inputs.{twin or more}"
        )


def require_parameters_in_place(rules: dict[Any, Any], counts: dict[Any, Any]) -> None:
    """A symbol may be added in a case that holds at low levels alone, as the N of an N-policy is."""
    known = [*rules, *counts]
    for a, count in counts.items():
        parameters = sympy.Tuple(*expressions_in(count))
        breakpoints = [x for x in parameters.atoms(sympy.Max, sympy.Min, sympy.Rel) if x.has(*rules)]
        fixed = parameters if isinstance(count, Deterministic) else sympy.Tuple(*breakpoints)
        require_known(fixed, known, f"the input {a}")
    for x, rule in rules.items():
        if rule.free_symbols <= set(known):
            continue
        require_known(rule if len(rules) > 1 else sympy.Tuple(*_deciding(rule)), known, f"the next {x}", _SIZES)
        require_known(for_large(rule, x)[0], known, f"the next {x}", _SIZES)


def _deciding(rule: Any) -> Iterator[Any]:
    """All but the terms that are symbols or multiples of them, in the rule or in its cases."""
    for term in sympy.Add.make_args(rule):
        if isinstance(term, sympy.Piecewise):
            yield from (part for value, condition in term.args for part in (*_deciding(value), condition))
        elif not (term.as_coeff_Mul()[1].is_Symbol and term.as_coeff_Mul()[0] > 0):
            yield term
