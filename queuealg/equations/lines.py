"""A piecewise linear expression at all draws of its inputs; at one level, or at all levels past its breakpoints."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import sympy

from queuealg.errors import ModelError

_RELATIONS = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
_OF_BOUNDED = {sympy.Mod: np.mod, sympy.floor: np.floor, sympy.ceiling: np.ceil, sympy.Pow: np.float_power}
_LOGIC = {sympy.And: np.logical_and, sympy.Or: np.logical_or}
ALLOWED = "+, -, *, Max, Min, Mod and Piecewise"


class OutsideClass(ModelError):
    """For large values, the next one is neither the level plus a step nor free of it."""


class Line(NamedTuple):
    """slope * level + offset. Each is a number, or an array over the draws; a condition is an offset."""

    slope: Any
    offset: Any


class Evaluation:
    """`threshold` is the level from which all the comparisons that it has made stay as they are."""

    def __init__(self, values: Mapping[sympy.Symbol, Line]) -> None:
        self._values, self.threshold = values, 0

    def _sign(self, a: Line, b: Line) -> Any:
        slope, offset = a.slope - b.slope, a.offset - b.offset
        if not np.any(slope):
            return offset
        crossings = np.where(slope != 0, -offset / np.where(slope != 0, slope, 1), -1)
        self.threshold = max(self.threshold, math.floor(crossings.max()) + 1)
        return np.where(slope != 0, slope, offset)

    def _product(self, part: sympy.Expr) -> Line:
        a = Line(0, 1)
        for b in map(self, part.args):
            if np.any(a.slope * b.slope):
                raise OutsideClass(f"{part} is not linear")
            a = Line(a.slope * b.offset + a.offset * b.slope, a.offset * b.offset)
        return a

    def __call__(self, part: Any) -> Line:
        if part.is_Symbol:
            return self._values[part]
        if part.is_Rational or part in (sympy.true, sympy.false):
            return Line(0, part.p / part.q if part.is_Rational else bool(part))
        if part.is_Mul:
            return self._product(part)
        if isinstance(part, sympy.Piecewise):
            found = Line(0, np.nan)
            for value, condition in reversed(part.args):
                found = _chosen(self(condition).offset, self(value), found)
            return found
        lines = [self(each) for each in part.args]
        if part.is_Add:
            return Line(*map(sum, zip(*lines, strict=True)))
        if part.is_Relational:
            return Line(0, _RELATIONS[part.rel_op](self._sign(*lines), 0))
        if isinstance(part, sympy.Max | sympy.Min):
            side = 1 if isinstance(part, sympy.Max) else -1
            return reduce(lambda a, b: _chosen(side * self._sign(a, b) > 0, a, b), lines)
        offsets = [each.offset for each in lines]
        if part.func in _LOGIC or part.func is sympy.Not:
            return Line(0, reduce(_LOGIC[part.func], offsets) if offsets[1:] else np.logical_not(*offsets))
        if part.func is sympy.ITE:
            return _chosen(offsets[0], *lines[1:])
        if part.func not in _OF_BOUNDED:
            raise ModelError(f"the equation contains {part}; write it with {ALLOWED}.")
        if any(np.any(each.slope) for each in lines):
            raise OutsideClass(f"{part} has no last breakpoint")
        with np.errstate(all="ignore"):
            return Line(0, _OF_BOUNDED[part.func](*offsets))


def _chosen(condition: Any, a: Line, b: Line) -> Line:
    if not np.ndim(condition):
        return a if condition else b
    slope = np.where(condition, a.slope, b.slope) if np.any(a.slope) or np.any(b.slope) else 0
    return Line(slope, np.where(condition, a.offset, b.offset))


def for_large(expression: Any, variable: sympy.Symbol) -> tuple[Any, list[sympy.Expr]]:
    """What an expression is for large values of a variable, and the breakpoints that those must be over."""
    if not expression.has(variable) or expression.is_Symbol:
        return expression, []
    parts, points = list[Any](), list[sympy.Expr]()
    for each in expression.args:
        part, own = for_large(each, variable)
        parts, points = [*parts, part], points + own

    def slope(gap: sympy.Expr) -> sympy.Expr:
        if not (found := gap.diff(variable)).is_Rational:
            raise OutsideClass(f"{gap} is not linear in {variable}")
        points.extend([-gap.subs(variable, 0) / found] if found else [])
        return found

    if expression.is_Relational and (sign := slope(parts[0] - parts[1])):
        return expression.func(sign, 0), points
    if isinstance(expression, sympy.Max | sympy.Min):
        side = 1 if isinstance(expression, sympy.Max) else -1
        parts = [a for a in parts if all(side * slope(a - b) >= 0 for b in parts)]
    return expression.func(*parts), points
