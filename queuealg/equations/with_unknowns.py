"""`from_pgf` and `from_lst`, which take transforms with unknown constants too."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, ClassVar

import sympy

from queuealg.algebra.fields import Exact, Field
from queuealg.algebra.immutable import Immutable, conditions
from queuealg.algebra.nodes.named_numbers import named_number, stands_for
from queuealg.algebra.points import Point
from queuealg.algebra.series import SeriesOver
from queuealg.algebra.simplification import tidy
from queuealg.arguments.containers import listed
from queuealg.arguments.symbols import s, z
from queuealg.distributions.counts import inputs as counts
from queuealg.distributions.distribution import Count, Distribution, Duration
from queuealg.distributions.durations import inputs as durations
from queuealg.distributions.law import Law
from queuealg.equations.kernels import listed_zeros, with_variable
from queuealg.equations.unknowns import Problem
from queuealg.errors import ModelError, NoClosedFormError
from queuealg.modeling.composite import Composite
from queuealg.modeling.transforms import DeclaredCount, DeclaredDuration
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.isolation import isolated
from queuealg.numerics.memory import cached_property
from queuealg.numerics.precision import Precision, as_output

_problem = lru_cache(maxsize=32)(Problem)


@stands_for("Each {} is a boundary constant, fixed by the denominator's zeros and the normalization.")
def _constant(owner: Any, digits: int | None, k: int) -> Number:
    return owner._problem.values(digits or 20)[k]


class _WithConstants(Law):
    """Exact algebra sees the constants as symbols, and all else as the numbers that they are."""

    _formula: Composite

    def __init__(self, owner: Immutable, expression: sympy.Expr, constants: dict[sympy.Symbol, sympy.Expr]) -> None:
        super().__init__(owner, expression.xreplace(constants))  # type: ignore[call-arg]
        self._constants, self._exact = constants, Composite(expression, self.variable, conditions(owner))

    def _in(self, field: Field) -> Composite:
        return (
            self._exact if isinstance(field.base if isinstance(field, SeriesOver) else field, Exact) else self._formula
        )

    def constants(self) -> dict[sympy.Symbol, sympy.Expr]:
        return self._constants

    def transform(self, precision: Precision) -> sympy.Expr:
        if precision == "exact":
            return self.named(self.expression(None))
        return self.expression(None).xreplace(
            {x: each.evalf((precision or 16) + 1) for x, each in self._constants.items()}
        )

    def diverges(self, order: int) -> bool:
        return False

    def taylor(self, order: int, field: Field) -> list[Any]:
        return self.remembered(("taylor", order, field), lambda: self._in(field).taylor(self.origin, order, field))

    def numeric_moment(self, order: int, arithmetic: Arithmetic) -> Number:
        return arithmetic.number(self.named(sympy.sympify(self.exact_moment(order))))

    def numeric_variance(self, arithmetic: Arithmetic) -> Number:
        return arithmetic.number(self.named(sympy.sympify(self.exact_variance())))

    def evaluator(self, arithmetic: Arithmetic | None) -> Any:
        return lambda point, field: self._in(field)(Point(point, field))


class _CountWithConstants(_WithConstants, DeclaredCount):  # type: ignore[misc]
    def pgf(self, point: Number, field: Field) -> Number:
        return self._in(field)(Point(point, field))

    def largest(self) -> float:
        return float("inf")


class _DurationWithConstants(_WithConstants, DeclaredDuration):  # type: ignore[misc]
    def lst(self, point: Point) -> Number:
        return self._in(point.field)(point)

    @property
    def mean(self) -> Any:
        return self.finished(self.exact_moment(1))


@isolated
class _Solved(Distribution):
    expression: sympy.Expr
    unknowns: tuple[sympy.Symbol, ...]
    _variable: ClassVar[sympy.Symbol]
    _plain: ClassVar[Any]
    _law_type: ClassVar[Any]

    def __init__(self, expression: Any, unknowns: Any) -> None:
        given, variable = with_variable(expression, "the transform")
        known = {each.name: each for each in given.free_symbols - {variable}}
        names = [
            str(each) for each in ([unknowns] if isinstance(unknowns, sympy.Symbol) else listed(unknowns, "unknowns"))
        ]
        if variable != self._variable or len(set(names)) < len(names) or not known.keys() >= set(names):
            raise ModelError(
                f"the transform is {given}, with the unknowns {unknowns}; write it in qa.{self._variable}, and list "
                "different symbols that it has."
            )
        self._define(expression=given, unknowns=tuple(known[name] for name in names))
        left = {x: sympy.Dummy(x.name) for x in self.unknowns if x not in self._problem.solved}
        formula = given.xreplace(self._problem.solved).xreplace(left)
        constants = {left[x]: self._named(x) for x in left}
        self._obeys(self._law_type(self, formula, constants) if left else self._plain(tidy(formula)).law)

    def _named(self, unknown: sympy.Symbol) -> sympy.Expr:
        return named_number(unknown.name, self, _constant, self.unknowns.index(unknown))

    @property
    def _problem(self) -> Problem:
        return _problem(self.expression, self._variable, self.unknowns)

    @cached_property
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        return frozenset(self.expression.free_symbols - {self._variable, *self.unknowns})

    def _own_ranges(self) -> list[Any]:
        return []

    def __repr__(self) -> str:
        return f"{self._maker}({self.expression}, unknowns={list(self.unknowns)})"

    @property
    def roots(self) -> Array:
        """The denominator's zeros in the disk or the half plane, but for one at z = 1 or s = 0."""
        if self.free_symbols:
            raise NoClosedFormError("the roots need numbers; give the symbols values with subs().")
        digits = 30 if self.precision == "exact" else self.precision
        return listed_zeros(self._problem.bottom, self._variable, digits, but_origin=True)

    @property
    def boundary(self) -> dict[sympy.Symbol, Any]:
        """The value of each unknown."""
        if self.precision != "exact":
            values = self._problem.values(self.precision or 20)
            return {x: as_output(each, self.precision) for x, each in zip(self.unknowns, values, strict=True)}
        names = {x: self._named(x) for x in self.unknowns}
        return {x: self._problem.solved.get(x, x).xreplace(names) for x in self.unknowns}


class SolvedPgf(_Solved, Count):
    _maker, _variable, _law_type, _plain = "from_pgf", z, _CountWithConstants, staticmethod(counts.from_pgf)


class SolvedLst(_Solved, Duration):
    _maker, _variable, _law_type, _plain = "from_lst", s, _DurationWithConstants, staticmethod(durations.from_lst)


@isolated
def from_pgf(expression: Any, unknowns: Any = None) -> Count:
    """TODO"""
    return SolvedPgf(expression, unknowns) if unknowns else counts.from_pgf(expression)


@isolated
def from_lst(expression: Any, unknowns: Any = None) -> Duration:
    """TODO"""
    return SolvedLst(expression, unknowns) if unknowns else durations.from_lst(expression)
