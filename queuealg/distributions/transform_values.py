"""A transform's value at a point: by its formula, and in some other way where that cancels or is 0/0."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.adaptive import Singular, beside, confirmed, hidden_digits, scale_digits
from queuealg.algebra.fields import EXACT, Digits, Floats
from queuealg.algebra.series import principal_part, taylor
from queuealg.arguments.sizes import check_powers
from queuealg.distributions.law import Law
from queuealg.distributions.points import exact_point, float_points, given_points
from queuealg.errors import ModelError, NoClosedFormError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, context, with_digits
from queuealg.numerics.memory import cached_property
from queuealg.numerics.precision import Precision, as_output, attempt, deepened

# Jitter moves a value about eight times as far as rounding does.
_SPREAD = 2e-12


class TransformValues:
    """Where floats cancel, digits take over, and a step aside takes the limit at a 0/0."""

    def __init__(self, law: Law) -> None:
        self._law = law

    def _exactly(self, point: sympy.Expr) -> sympy.Expr:
        law = self._law
        if point == law.origin:
            return sympy.S.One
        check_powers(law.expression(None), {law.variable: point})
        value = law.expression(None).subs(law.variable, point)
        if not value.has(sympy.nan, sympy.zoo):
            return law.finished(value)
        # In a pgf's disk, negative powers may vanish only by the boundary equations.
        if not (law.origin and abs(point) <= 1) and principal_part(law.evaluator(None), point, EXACT):
            raise ModelError(f"the transform has a pole at {point}.")
        return law.finished(taylor(law.evaluator(None), point, 1, EXACT)[0])

    @cached_property
    def _scale(self) -> float:
        return 0 if self._law.has_solved_constants else scale_digits(self._law.expression(None))

    def _formula(self, place: Callable[[Any], Number], ctx: Any) -> Number:
        value, _ = deepened(lambda how: self._law.evaluator(how)(place(ctx), Digits(ctx)), with_digits(ctx.dps))
        return ctx.convert(value)

    def _with_digits(self, point: sympy.Expr, digits: int) -> Number:
        hidden, least = hidden_digits(point - self._law.origin, self._scale), context(20).mpf(10) ** -(digits + 150)
        return confirmed(partial(self._formula, partial(beside, point)), digits, least, hidden)

    def _precisely(self, point: sympy.Expr, digits: int) -> Number:
        try:
            value = 1 if point == self._law.origin else self._with_digits(point, digits)
        except Singular:
            raise ModelError(f"the transform is singular at {point}.") from None
        if point.is_real and abs(value.imag) * 10**digits > abs(value):
            raise ModelError(f"{point} lies on a branch cut of the transform; give a point just off the real axis.")
        return value.real if point.is_real else value

    def _by_formula(self, points: Array, arithmetic: Arithmetic) -> tuple[Array, Array]:
        """The values in floats, and which of them two jittered runs confirm."""
        evaluate, fields = self._law.evaluator(arithmetic), (Floats(), Floats(seed=1), Floats(seed=2))
        values, *others = (evaluate(field.jittered(points), field) + 0 * points for field in fields)
        sizes = np.maximum(abs(values), self._law.is_rough() and self._law.is_numerical())
        steady = np.maximum(*(abs(other - values) for other in others)) < _SPREAD * sizes
        return values, steady & ((points.imag != 0) | (abs(values.imag) <= 1e-12 * abs(values)))

    def _instead(self, point: complex, arithmetic: Arithmetic) -> Number:
        if point == 0:
            return self._law.probability("pmf", 0, None)
        return self._precisely(exact_point(point), 15)

    def _in_floats(self, points: Array, arithmetic: Arithmetic) -> Array:
        values, steady = np.ones(len(points), complex), points == self._law.origin
        with np.errstate(all="ignore"), suppress(NoClosedFormError, OverflowError):
            values[~steady], steady[~steady] = self._by_formula(points[~steady], arithmetic)
        for k in (~steady).nonzero()[0]:
            values[k] = complex(self._instead(points[k], arithmetic))
        return values

    def __call__(self, argument: Any, precision: Precision) -> Any:
        """The values in that precision; real where the argument is."""
        given = given_points(argument, precision)
        if precision is None:
            given = float_points(given)
            values = attempt(partial(self._in_floats, given.astype(complex).ravel()), None).reshape(given.shape)
            return as_output(values if given.dtype.kind == "c" else values.real, None)
        points = np.frompyfunc(exact_point, 1, 1)(given)
        if precision == "exact":
            return np.frompyfunc(self._exactly, 1, 1)(points)
        return as_output(np.frompyfunc(partial(self._precisely, digits=precision), 1, 1)(points), precision)
