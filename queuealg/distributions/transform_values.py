"""A transform's value at a point, where the formula is all that there is to go by."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy

from queuealg.algebra import containers
from queuealg.algebra.fields import EXACT, Digits, Field
from queuealg.algebra.formula import Formula
from queuealg.algebra.parameters import exact, rationalized
from queuealg.algebra.series import principal_part, taylor
from queuealg.algebra.simplification import tidy
from queuealg.algebra.sizes import check_powers
from queuealg.algebra.steady import Singular, SteadyTransform, beside, confirmed, hidden_digits, scale_digits
from queuealg.errors import AccuracyError, ModelError
from queuealg.numerics.arithmetic import Array, Number
from queuealg.numerics.digits import detached
from queuealg.numerics.precision import Precision, delivered


def exact_point(point: Any) -> sympy.Expr:
    if isinstance(point, sympy.Expr) and point.is_finite:
        return rationalized(point)
    if isinstance(point, complex | np.complexfloating) or hasattr(point, "_mpc_"):
        return exact_point(point.real) + sympy.I * exact_point(point.imag)
    return sympy.sympify(exact(point, "the transform's argument"), strict=True)


def given_points(argument: Any, precision: Precision = None) -> Array:
    return containers.points(argument, "the transform's argument", precision)


def float_points(given: Array) -> Array:
    """Finite real or complex floats."""
    if given.dtype.kind in "iufc" and np.isfinite(given).all():
        return given
    wanted = any(isinstance(each, complex | np.complexfloating) for each in given.flat)
    points = np.array([complex(exact_point(each)) for each in given.flat]).reshape(given.shape)
    return points if wanted or points.imag.any() else points.real


class TransformValues:
    """An expression in one variable, which is 1 at `origin`."""

    def __init__(self, expression: sympy.Expr, variable: sympy.Symbol, origin: int) -> None:
        self._expression, self._variable, self._origin = expression, variable, origin
        formula, self._scale = Formula(expression, (variable,)), scale_digits(expression)
        self._evaluate: Callable[[Number, Field], Number] = lambda x, field: formula(field, x)

    def _exactly(self, point: sympy.Expr) -> sympy.Expr:
        if point == self._origin:
            return sympy.S.One
        check_powers(self._expression, {self._variable: point})
        value = self._expression.subs(self._variable, point)
        if not value.has(sympy.nan, sympy.zoo):
            return tidy(value)
        if principal_part(self._evaluate, point, EXACT):
            raise ModelError(f"the transform has a pole at {point}.")
        return tidy(taylor(self._evaluate, point, 1, EXACT)[0])

    def _precisely(self, point: sympy.Expr, digits: int) -> Number:
        def evaluate(ctx: Any) -> Number:
            return ctx.convert(self._evaluate(beside(point, ctx), Digits(ctx)))

        if point == self._origin:
            return 1
        try:
            hidden = hidden_digits(point - self._origin, self._scale)
            value = confirmed(evaluate, digits, sympy.Float(10) ** -(digits + 150), hidden)
        except Singular:
            raise ModelError(f"the transform is singular at {point}.") from None
        if point.is_real and abs(value.imag) * 10**digits > abs(value):
            raise ModelError(f"{point} lies on a branch cut of the transform; give a point just off the real axis.")
        return detached(value.real if point.is_real else value)

    def _in_floats(self, given: Array) -> Array:
        points = given.astype(complex).ravel()
        steady = SteadyTransform(lambda point: self._evaluate(point.value, point.field), scale=self._scale)
        away = points != self._origin
        values, again = np.ones(len(points), complex), np.ones(len(points), complex)
        values[away], again[away] = (steady.values(points[away], -5e-14, seed=seed)[0] for seed in (1, 2))
        with np.errstate(all="ignore"):
            doubtful = ~(abs(values - again) < 2e-13 * abs(values))
            doubtful |= (points.imag == 0) & (abs(values.imag) > 1e-12 * abs(values))
        for k in doubtful.nonzero()[0]:
            values[k] = complex(self._precisely(exact_point(points[k]), 15))
        if not np.isfinite(values).all():
            raise AccuracyError("the transform's value is too large for a float; use precision=20.")
        return (values if given.dtype.kind == "c" else values.real).reshape(given.shape)

    def __call__(self, argument: Any, precision: Precision) -> Any:
        """The values in that precision; real where the argument is."""
        if isinstance(argument, sympy.Basic) and argument.free_symbols:
            return self._expression.subs(self._variable, argument)
        given = given_points(argument, precision)
        if precision is None:
            return delivered(self._in_floats(float_points(given)), None)
        points = np.frompyfunc(exact_point, 1, 1)(given)
        if precision == "exact":
            return np.frompyfunc(self._exactly, 1, 1)(points)
        return delivered(np.frompyfunc(lambda point: self._precisely(point, precision), 1, 1)(points), precision)
