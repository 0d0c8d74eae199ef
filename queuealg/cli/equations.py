"""Readers for a system equation: its rules, and the inputs whose parameters depend on the state."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Collection
from itertools import pairwise
from types import MappingProxyType
from typing import Any

import sympy

from queuealg.cli.constructors import Scoped
from queuealg.cli.formula import Formula, symbol
from queuealg.cli.values import Reader, child, described, number, quoted, suggestion
from queuealg.errors import LimitError, ModelError

MOST_NAMES = 20
MOST_PARTS = 400
MOST_EXTREMES = 12
MOST_RULE_DEGREE = 6
MOST_RULE_NUMBER = 10**9

_EXTREMES = {"Max": sympy.Max, "Min": sympy.Min, "max": sympy.Max, "min": sympy.Min}
_COMPARISONS: dict[Any, Any] = {
    ast.Eq: sympy.Eq,
    ast.NotEq: sympy.Ne,
    ast.Lt: sympy.Lt,
    ast.LtE: sympy.Le,
    ast.Gt: sympy.Gt,
    ast.GtE: sympy.Ge,
}
_JOINTS: dict[Any, Any] = {ast.And: sympy.And, ast.BitAnd: sympy.And, ast.Or: sympy.Or, ast.BitOr: sympy.Or}
_USAGE = {
    **{name: f"{name}(x, y, ...)" for name in _EXTREMES},
    **{name: f"{name}(x, y)" for name in ("Mod", "Eq", "Ne")},
    "Piecewise": "Piecewise((x, condition), ..., (y, True))",
}
# A report has each state variable under its name, beside these.
_REPORT_KEYS = "model", "unknown", "closed_forms", "constants"


def _factors(expression: sympy.Basic) -> Any:
    """The most symbols that are multiplied together, where a choice among values counts as the largest."""
    if expression.is_Pow:
        return _factors(expression.base) * abs(expression.exp)
    found = [_factors(each) for each in expression.args]
    return sum(found) if expression.is_Mul else max(found, default=int(expression.is_Symbol))


class Cases(Formula):
    """A reader of formulas that choose among values. A condition in the place of a number is 1 or 0."""

    _stray = r"[^A-Za-z0-9_ .+*/()%,<>=!&|~-]"
    _functions = MappingProxyType({})
    _noun = "a state variable"

    def _allowed(self) -> str:
        return (
            f"use {', '.join(self._symbols):.200}, numbers, + - * /, Max(), Min(), Mod(), Piecewise() and if ... else"
        )

    def _example(self) -> str:
        return f"Max({self._variable} - 1, 0)"

    def _syntax(self) -> str:
        x = self._variable
        return f"match its brackets, give each if an else, and write 2*{x} for 2{x} and {x} == 0 for {x} = 0"

    def _shorter(self) -> str:
        return "write it with fewer cases"

    def _check_size(self, tree: ast.expr) -> None:
        super()._check_size(tree)
        parts = [each for each in ast.walk(tree) if isinstance(each, ast.expr)]
        if len(parts) > MOST_PARTS:
            raise LimitError(f"the formula has {len(parts)} parts, and the limit is {MOST_PARTS}; {self._shorter()}.")
        # SymPy compares the arguments of Max and Min in pairs, and again at each one that encloses them.
        calls = [each for each in parts if isinstance(each, ast.Call) and self._text(each.func) in _EXTREMES]
        if sum(len(each.args) - 1 for each in calls) > MOST_EXTREMES:
            raise LimitError(f"Max and Min make more than {MOST_EXTREMES} comparisons, which is the limit.")

    def _real(self, node: ast.expr) -> sympy.Expr:
        # Checked part by part, since SymPy multiplies out the arguments of Mod.
        if _factors(value := super()._real(node)) > MOST_RULE_DEGREE:
            raise LimitError(f"{quoted(self._text(node))} has a degree over {MOST_RULE_DEGREE}, which is the limit.")
        return value

    def _whole(self, tree: ast.expr) -> sympy.Expr:
        return self._real(tree)

    def _translated(self, node: ast.expr) -> sympy.Expr:
        part = self._real
        match node:
            case ast.Name(id=name) if name not in self._symbols:
                raise ModelError(f"{quoted(name)} is not {self._noun}; {suggestion(name, self._symbols)}")
            case ast.IfExp(test=test, body=body, orelse=other):
                first, rest = (part(body), self._required(test)), part(other)
                return sympy.Piecewise(first, *(rest.args if isinstance(rest, sympy.Piecewise) else [(rest, True)]))
            case (
                ast.BinOp(left=left, op=ast.Mod(), right=right)
                | ast.Call(func=ast.Name(id="Mod"), args=[left, right], keywords=[])
            ):
                if (modulus := part(right)) == 0:
                    raise ModelError(f"{quoted(self._text(node))} divides by 0.")
                return sympy.Mod(part(left), modulus)
            case ast.BinOp(op=ast.Pow(), right=right) if not re.fullmatch(r"-? ?[0-9]+", self._text(right)):
                raise ModelError(f"the exponent of {quoted(self._text(node))} must be a whole number.")
            case ast.Call(func=ast.Name(id=name), args=[_, _, *_] as given, keywords=[]) if name in _EXTREMES:
                return _EXTREMES[name](*map(part, given))
            case ast.Call(func=ast.Name(id="Piecewise"), args=[_, *_] as given, keywords=[]):
                cases = [each.elts for each in given if isinstance(each, ast.Tuple) and len(each.elts) == 2]
                if len(cases) == len(given):
                    return sympy.Piecewise(*((part(value), self._required(test)) for value, test in cases))
        if (condition := self._condition(node)) is not None:
            return sympy.Piecewise((1, condition), (0, True))
        if isinstance(node, ast.Call) and (name := self._text(node.func)) in _USAGE:
            raise ModelError(f"{quoted(self._text(node))} has the wrong arguments; write {_USAGE[name]}.")
        return super()._translated(node)

    def _condition(self, node: ast.expr) -> Any:
        """None if it is no condition."""
        match node:
            case ast.Constant(value=bool(truth)):
                return sympy.true if truth else sympy.false
            case ast.Compare(left=left, ops=ops, comparators=rest) if all(type(op) in _COMPARISONS for op in ops):
                sides = pairwise(map(self._side, [left, *rest]))
                return sympy.And(*(_COMPARISONS[type(op)](*pair) for op, pair in zip(ops, sides, strict=True)))
            case ast.Call(func=ast.Name(id="Eq" | "Ne" as name), args=[left, right], keywords=[]):
                return (sympy.Eq if name == "Eq" else sympy.Ne)(self._side(left), self._side(right))
            case ast.BoolOp(op=joint, values=values):
                return _JOINTS[type(joint)](*map(self._required, values))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _JOINTS:
                advice = "put each comparison beside & or | in brackets, as in (x > 2) & (y < 3)"
                return _JOINTS[type(op)](self._required(left, advice), self._required(right, advice))
            case ast.UnaryOp(op=ast.Not() | ast.Invert(), operand=operand):
                return sympy.Not(self._required(operand))
        return None

    def _required(self, node: ast.expr, advice: str = "compare two values with ==, !=, <, <=, > or >=") -> Any:
        if (condition := self._condition(node)) is None:
            raise ModelError(f"{quoted(self._text(node))} is not a condition; {advice}.")
        return condition

    def _side(self, node: ast.expr) -> sympy.Expr:
        # SymPy would write out every combination of the cases.
        if (value := self._real(node)).has(sympy.Piecewise):
            raise ModelError(f"{quoted(self._text(node))} has cases inside a comparison; join conditions with and, or.")
        return value


class Rule(Cases):
    """A variable's next value."""

    _noun = "a state variable or an input"

    def _whole(self, tree: ast.expr) -> sympy.Expr:
        found = super()._whole(tree)
        if any(max(abs(each.p), each.q) > MOST_RULE_NUMBER for each in found.atoms(sympy.Rational)):
            raise LimitError(f"the numbers in a rule are limited to {MOST_RULE_NUMBER:,}; count in larger units.")
        return found

    def __call__(self, value: Any, path: str) -> Any:
        return super().__call__(str(number(value, path)) if type(value) is int else value, path)


class Parameter(Cases):
    """A number, or a formula in the state."""

    def __call__(self, value: Any, path: str) -> Any:
        return super().__call__(value, path) if isinstance(value, str) else number(value, path)


def _names(value: Any, path: str, reserved: Collection[str] = ()) -> list[sympy.Symbol]:
    if not isinstance(value, dict):
        raise ModelError(f"{path} is {described(value)}; give a table with a key for each name, headed [{path}].")
    if len(value) > MOST_NAMES:
        raise LimitError(f"{path} has {len(value):,} names; the limit is {MOST_NAMES}.")
    for key in value:
        if key in ("precision", "start", "inputs"):
            raise ModelError(f"{path}.{key} is in the wrong table; move it up, to just under the model's type.")
        if key in reserved or key in _USAGE:
            raise ModelError(f"a key of {path} is {quoted(key)}, which is a reserved word; use another name.")
    return [symbol(key, f"a key of {path}") for key in value]


def _state(table: dict[str, Any], path: str) -> list[sympy.Symbol]:
    where = child(path, "equations")
    if not (found := _names(table["equations"], where, _REPORT_KEYS)):
        raise ModelError(f'{where} is empty; give each variable its next value, as in v = "Max(v - 1, 0) + a".')
    return found


def _by_name(entry: Reader) -> Reader:
    return lambda value, path: {x: entry(value[x.name], child(path, x.name)) for x in _names(value, path)}


def _rules(table: dict[str, Any], path: str) -> Reader:
    return _by_name(Rule(*_state(table, path), *_names(table.get("inputs", {}), child(path, "inputs"))))


def inputs_of(counts: Callable[[Reader], Reader]) -> Scoped:
    """`counts` makes the reader of a count from that of its parameters."""
    return Scoped(lambda table, path: _by_name(counts(Parameter(*_state(table, path)))))


RULES, START = Scoped(_rules), _by_name(number)
