"""A pgf's value at a point: by its formula, and by its probabilities where the formula is 0/0."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT, Digits, Floats
from queuealg.algebra.series import principal_part, taylor
from queuealg.algebra.sizes import check_powers
from queuealg.algebra.steady import hidden_digits, scale_digits
from queuealg.distributions.transform_values import exact_point, float_points, given_points
from queuealg.errors import AccuracyError, LimitError, ModelError, NoClosedFormError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, to_mp, with_digits
from queuealg.numerics.convolution import support
from queuealg.numerics.digits import detached
from queuealg.numerics.precision import attempt, delivered

if TYPE_CHECKING:
    from queuealg.distributions.count import Count

_CHECKED_RADIUS = 0.99


def _exactly(count: Count, point: sympy.Expr) -> sympy.Expr:
    if point == 1:
        return sympy.S.One
    if point == 0:
        return count._finished(count._exact_probabilities(1)[0])
    check_powers(count._expression(None), {sympy.Symbol("z"): point})
    value = count._expression(None).subs(sympy.Symbol("z"), point)
    if not value.has(sympy.nan, sympy.zoo):
        return count._named(value)
    if abs(point) > 1 and principal_part(count._evaluator(None), point, EXACT):
        raise ModelError(f"the pgf has a pole at {point}.")
    return count._finished(taylor(count._evaluator(None), point, 1, EXACT)[0])


def _by_series(count: Count, point: Number, arithmetic: Arithmetic) -> Number | None:
    """The sum of pmf(n) point^n, or None where it may not converge."""
    if point == 1:
        return point
    table, size = count._table(arithmetic), abs(point)
    if size > 1 + 1e-14 and not table.bears(arithmetic.log(arithmetic.number(size))):
        return None
    powers = np.full(len(table), point).cumprod()
    terms = table.head * np.concatenate([[1], powers[:-1]])
    if table.decay is None:
        return terms.sum()
    if size > 1 + 1e-14 and arithmetic.log(size) > 0.999 * table.decay:
        return None
    turn = point**table.period
    return terms.sum() + terms[-table.period :].sum() * turn / (
        arithmetic.expm1(table.decay * table.period) + (1 - turn)
    )


def _by_formula(count: Count, point: sympy.Expr, digits: int) -> Number | None:
    """The formula's value, if two precisions agree on it."""
    previous, scale = None, scale_digits(count._expression(None)) if not count._has_solved_constants else 0
    hidden = max(hidden_digits(point, scale), hidden_digits(point - 1, scale))
    for turn, guard in enumerate((10, 25, digits + 60), 1):
        arithmetic = with_digits(digits + guard + turn * hidden)
        try:
            value = count._evaluator(arithmetic)(to_mp(point, arithmetic.ctx), Digits(arithmetic.ctx))
        except (ZeroDivisionError, NoClosedFormError):
            return None
        if previous is not None and abs(value - previous) * 10 ** (digits + 1) <= abs(value):
            return value
        previous = value
    return None


def _precisely(count: Count, point: sympy.Expr, digits: int) -> Number:
    if point == 0:
        return count.with_precision(digits).pmf(0)
    value = _by_formula(count, point, digits) if point != 1 else None
    if value is None:
        value = attempt(lambda how: _by_series(count, to_mp(point, how.ctx), how), digits + 10)
    if value is None:
        raise ModelError(f"the pgf's formula is singular at {point}, and its series does not converge there.")
    return (
        detached(value)
        if value.imag and not (point.is_real and abs(value.imag) * 10**digits < abs(value))
        else detached(value.real)
    )


def _least_sound_radius(count: Count, points: Array, values: Array, arithmetic: Arithmetic) -> float:
    """From where on a formula's values agree with the series, by a sample of these points.

    A constant that is lost in rounding or underflow is magnified towards 0, and jitter does not show that.
    """
    order = np.argsort(abs(points))
    order = order[abs(points[order]) < _CHECKED_RADIUS]
    if not len(order):
        return 0
    sample = order[np.linspace(0, len(order) - 1, min(len(order), 256)).astype(int)]
    radii = np.append(abs(points[sample]), _CHECKED_RADIUS)
    terms = math.ceil(-36 / math.log(max(radii[-2], 1e-16)))
    pmf = count._lookup("pmf", np.arange(float(terms)), arithmetic).astype(float)
    wrong = support(abs(np.vander(points[sample], terms, increasing=True) @ pmf - values[sample]) > 1e-12)[1]
    return wrong and np.nextafter(radii[wrong], 1)


def _in_floats(count: Count, points: Array, arithmetic: Arithmetic) -> Array:
    try:
        evaluate = count._evaluator(arithmetic)
        with np.errstate(all="ignore"):
            fields = (Floats(), Floats(seed=1), Floats(seed=2))
            values, *others = (evaluate(field.jittered(points), field) + 0 * points for field in fields)
            spread = np.maximum(*(abs(other - values) for other in others))
            steady = (spread < np.minimum(1e-11 * abs(values), np.maximum(2e-12, 2e-12 * abs(values)))) & (points != 1)
    except (NoClosedFormError, OverflowError):
        values, steady = points.copy(), np.zeros(len(points), bool)
    if count._has_solved_constants:
        with suppress(LimitError):
            steady &= abs(points) >= _least_sound_radius(count, points[steady], values[steady], arithmetic)
    at_zero = ~steady & (points == 0)
    if at_zero.any():
        values[at_zero], steady = count._lookup("pmf", np.zeros(1), arithmetic)[0], steady | at_zero
    for k in (~steady).nonzero()[0]:
        value = None
        with np.errstate(all="ignore"), suppress(LimitError):
            point = arithmetic.ctx.mpc(points[k]) if arithmetic.is_mp else points[k]
            value = _by_series(count, point, arithmetic) if count._is_tabulated() or point == 1 else None
        if value is None or not np.isfinite(complex(value)):
            value = _precisely(count, exact_point(points[k]), 13)
        values[k] = complex(value)
    return values


def pgf_values(count: Count, argument: Any) -> Any:
    """The values in the count's precision; real where the argument and the value are."""
    given, precision = given_points(argument, count.precision), count.precision
    if precision is not None:
        points = np.frompyfunc(exact_point, 1, 1)(given)
        if precision == "exact":
            return np.frompyfunc(lambda point: _exactly(count, point), 1, 1)(points)
        return delivered(np.frompyfunc(lambda point: _precisely(count, point, precision), 1, 1)(points), precision)
    given = float_points(given)
    values = attempt(lambda how: _in_floats(count, given.astype(complex).ravel(), how), None).reshape(given.shape)
    if not np.isfinite(values).all():
        raise AccuracyError("the pgf's value is too large for a float; use precision=20.")
    if given.dtype.kind != "c" and ((abs(values.imag) <= 1e-9 * abs(values)) | (abs(given) <= 1)).all():
        values = values.real
    return delivered(values, None)
