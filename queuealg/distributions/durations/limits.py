"""The moments of a transform that has a branch point at 0, as a heavy tail's has."""

from __future__ import annotations

import math

import sympy

from queuealg.algebra.fields import Digits
from queuealg.algebra.formula import Formula
from queuealg.arguments.symbols import s
from queuealg.errors import NoClosedFormError
from queuealg.numerics.arithmetic import context, to_mp


def _near_zero(order: sympy.Expr, x: sympy.Expr, terms: int) -> sympy.Expr:
    """The series of expint(order, x), on which `sympy.limit` is unreliable."""
    regular = -sum((-x) ** k / (math.factorial(k) * (k + 1 - order)) for k in range(terms) if k + 1 != order)
    if order.is_Integer and order > 0:
        return regular + (-x) ** (order - 1) / sympy.factorial(order - 1) * (sympy.digamma(order) - sympy.log(x))
    return regular + sympy.gamma(1 - order) * x ** (order - 1)


def _is_approached(derivative: sympy.Expr, limit: sympy.Expr, order: int) -> bool:
    ctx, formula = context(40 * (order + 2)), Formula(derivative, (s,))
    near, nearer = (formula(Digits(ctx), ctx.mpf(10) ** -k) for k in (15, 30))
    if limit.is_infinite:
        return bool(abs(nearer) > 1.5 * abs(near))
    return bool(abs(nearer - to_mp(limit, ctx)) <= abs(near - to_mp(limit, ctx)) / 1.5)


def coefficient_at_zero(transform: sympy.Expr, order: int) -> sympy.Expr:
    """The limit from the right of a Taylor coefficient. It may be infinite."""
    plain = transform.replace(sympy.uppergamma, lambda a, x: x**a * _near_zero(1 - a, x, order + 12))
    derivative = plain.replace(sympy.expint, lambda a, x: _near_zero(a, x, order + 12)).diff(s, order)
    limit = derivative.subs(s, 0)
    if not limit.is_finite or limit.has(sympy.zoo):
        try:
            limit = sympy.limit(derivative, s, 0, "+")
        except (ValueError, RuntimeError, sympy.PoleError):
            limit = sympy.nan
    if limit.has(sympy.oo, -sympy.oo, sympy.zoo) and not limit.free_symbols:
        limit = sympy.oo
    found = not limit.has(sympy.Limit, sympy.nan, sympy.AccumBounds)
    if not found or not (transform.free_symbols - {s} or _is_approached(transform.diff(s, order), limit, order)):
        raise NoClosedFormError(f"derivative {order} of {transform} has no limit at s = 0 that could be found.")
    return limit / math.factorial(order)
