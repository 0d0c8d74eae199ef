"""A formula in which other distributions' transforms stand as functions, evaluated through their own laws."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import sympy

from queuealg.algebra.assumptions import Assumptions
from queuealg.algebra.fields import PARAMETERS, Digits, Field
from queuealg.algebra.formula import Formula
from queuealg.algebra.immutable import Conditions
from queuealg.algebra.points import Point
from queuealg.algebra.series import Series, SeriesOver, TooFewTerms, coefficient, expansion
from queuealg.arguments.parameters import Parameter
from queuealg.arguments.symbols import s
from queuealg.distributions.counts.input_law import Input
from queuealg.distributions.counts.singularities import singular_bases
from queuealg.distributions.distribution import is_stand_in
from queuealg.distributions.durations.delays import with_free_delays
from queuealg.errors import ModelError
from queuealg.numerics.arithmetic import Number, context


class Composite:
    """Runs on symbols, series, floats and digits. `parts` lists the inner transforms, the innermost first."""

    def __init__(self, expression: sympy.Expr, variable: sympy.Symbol, given: Conditions) -> None:
        self._given = given
        calls = list(dict.fromkeys(filter(is_stand_in, sympy.postorder_traversal(expression))))
        names = {each: sympy.Dummy() for each in calls}
        self._variable, self.parts = variable, [each.law for each in calls]
        self.arguments = [each.args[0].xreplace(names) for each in calls]
        self.outer, self.delays = expression.xreplace(names), dict[Parameter, sympy.Symbol]()
        if variable == s:
            self.outer, self.delays = with_free_delays(self.outer)
        variables = (variable, *self.delays.values(), *names.values())
        # Where an argument is s and more, the inner transform's fixed times are fixed times of the whole.
        self._is_shifted = [variable == s and each.coeff(s) == 1 for each in self.arguments]
        self._inner = [
            Formula(each - s if shifted else each, variables)
            for each, shifted in zip(self.arguments, self._is_shifted, strict=True)
        ]
        self._outer = Formula(self.outer, variables)
        poles = set().union(*(singular_bases(each, variables) for each in (self.outer, *self.arguments)))
        self._bases = [Formula(each, variables) for each in poles]

    def _values(self, point: Point, guarded: bool = False) -> list[Number] | None:
        """Of all the variables. If `guarded`, None where an inner transform does not converge."""
        field = point.field
        values = [point.value, *map(point.delay, self.delays), *[None] * len(self.parts)]
        for k, (law, formula) in enumerate(zip(self.parts, self._inner, strict=True)):
            if not self._is_shifted[k]:
                at = Point(formula(field, *values), field)
            else:
                at = point if self.arguments[k] == s else point.shifted(formula(field, *values))
            is_count = isinstance(law, Input)
            if guarded and not (at.value < law.radius(field.ctx) if is_count else -at.value < law.decay(field.ctx)):  # type: ignore[attr-defined]
                return None
            values[k - len(self.parts)] = law.at(at.value, field) if is_count else law.at(at)
        return values

    def __call__(self, point: Point) -> Number:
        return self._outer(point.field, *self._values(point) or ()) + 0 * point.value

    def _state(self, place: Number, ctx: Any) -> tuple[list[bool], Number] | None:
        """At a real point: the signs of all that must not pass through 0, and the value."""
        with suppress(ZeroDivisionError):
            if (values := self._values(Point(place, field := Digits(ctx)), guarded=True)) is not None:
                return [base(field, *values).real > 0 for base in self._bases], self._outer(field, *values).real
        return None

    def _is_entire(self, ctx: Any) -> bool:
        edges = (law.radius(ctx) if isinstance(law, Input) else law.decay(ctx) for law in self.parts)
        return not self._bases and all(each == ctx.inf for each in edges)

    def reach(self, mean: float, ctx: Any) -> Number:
        """How far past its origin the transform converges on the real axis, to a third of the context's digits.

        A distribution's transform rises there until its first singularity, by Pringsheim's theorem. Where it
        grows too fast to follow, this is how far it was followed.
        """

        def state(distance: Number) -> Any:
            # Near the origin, each 0/0 in the formula costs as many digits as the distance has zeros.
            wide = context(ctx.dps + 5 * max(0, -int(ctx.log10(distance * mean)) // 4 * 4 + 4))
            return self._state(-wide.convert(distance) if self._variable == s else 1 + wide.convert(distance), wide)

        low, high = ctx.mpf(1e-20) / mean, None
        if (last := state(low)) is None:
            return ctx.zero
        while high is None or high - low > low * ctx.eps**0.35:
            trial = low * (1.2 if 1e-3 < low * mean < 1e3 else 16) if high is None else (low + high) / 2
            if trial * mean > 1e12:
                return ctx.inf
            # It soon passes what mpmath can hold, near an essential singularity or with one transform in another.
            if ctx.mag(last[1]) > 1e14:
                return ctx.inf if high is None and self._is_entire(ctx) else low
            found = state(trial)
            if found is not None and found[0] == last[0] and found[1] >= last[1] * (1 - ctx.eps**0.3):
                low, last = trial, found
            else:
                high = trial
        return (low + high) / 2

    def taylor(self, origin: int, order: int, field: Field) -> list[Number]:
        """The coefficients at the origin. `TooFewTerms` means that they need an inner moment that is infinite."""

        def read(variable: Series, over: Field) -> list[Number]:
            value = self(Point(variable, over))
            if isinstance(value, Series) and value.stripped().low < 0:
                raise ModelError(
                    f"the declared transform has a pole at {self._variable} = {origin}, where it must be 1."
                )
            assumed = Assumptions([*self._given.ranges, *(1 - each for each in self._given.loads)])
            return [assumed.resolved(coefficient(value, k)) for k in range(order + 1)]

        if not any(law.diverges(order + 4) for law in self.parts):
            return expansion(read, field.constant(origin), order + 2, field)
        terms = [field.constant(each) for each in (origin, 1, *[0] * (order + 4))]
        return read(Series(terms, 0, field), SeriesOver(field))

    def diverges(self, origin: int, order: int) -> bool:
        try:
            if any(law.diverges(order + 4) for law in self.parts):
                self.taylor(origin, order, PARAMETERS)
        except TooFewTerms:
            return True
        return False
