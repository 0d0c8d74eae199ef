"""A function of s far from 0, where its formula may cancel or be slow but its series in 1 / s is neither."""

from __future__ import annotations

import cmath
import math
from functools import lru_cache

import numpy as np
import sympy

from queuealg.algebra.fields import Digits, Field, Floats, LongFloats
from queuealg.algebra.formula import Formula
from queuealg.arguments.symbols import s
from queuealg.numerics.arithmetic import Array, Number, context, polynomial_value
from queuealg.numerics.memory import cached_property

_TERMS = 20


def is_elementary(expression: sympy.Expr) -> bool:
    return all(each.func in (sympy.exp, sympy.log) for each in expression.atoms(sympy.Function) if each.has(s))


class WithFarField:
    """An expression in s, with features around s = `unit`. In floats, its asymptotic series takes over far out."""

    def __init__(self, expression: sympy.Expr, unit: float) -> None:
        # mpmath is far quicker with the exponential integral of order 1 than with the other whole orders.
        first_order = expression.replace(sympy.expint, lambda order, x: sympy.expand_func(sympy.expint(order, x)))
        self._formula, self._unit = Formula(first_order, (s,)), unit
        self._is_special = not is_elementary(expression)
        self._slowly = lru_cache(maxsize=50_000)(self._with_digits)

    def _with_digits(self, x: complex) -> complex:
        if not cmath.isfinite(x):
            return x
        return complex(self._formula(Digits(context(40)), context(40).mpc(x))) if x else math.nan

    @cached_property
    def _series(self) -> tuple[float, Array]:
        """The |s| from which the series in that over s is as good as the formula, and its descending coefficients."""
        ctx = context(30 * _TERMS)
        inverses = [ctx.mpf(k + 1) / 10**24 for k in range(_TERMS)]
        terms = [self._formula(Digits(ctx), self._unit / each).real for each in inverses]
        for k in range(1, _TERMS):
            terms[k:] = [(terms[j] - terms[j - 1]) / (inverses[j] - inverses[j - k]) for j in range(k, _TERMS)]
        ctx = context(60)

        def holds(x: Number) -> bool:
            value = self._formula(Digits(ctx), x * self._unit)
            return bool(abs(polynomial_value(terms, 1 / x) - value) <= 1e-17 * abs(value))

        for start in 2.0 ** np.arange(1, 13):
            if all(holds(ctx.mpc(start * each)) for each in (1, 1j, (1j - 0.1) / 1.005, 3 + 3j, 1e3j)):
                scaled = [float(each / ctx.mpf(start) ** k) for k, each in enumerate(terms)]
                return start * self._unit, np.array(scaled[::-1])
        return np.inf, np.zeros(1)

    def __call__(self, field: Field, x: Number) -> Number:
        if not isinstance(field, Floats):
            return self._formula(field, x)
        (start, coefficients), x = self._series, np.asarray(x)
        far = (abs(x) >= start) & (x.real >= -abs(x) / 10)
        values = np.empty_like(x)
        values[far] = np.polyval(coefficients, start / x[far])
        if not far.all() and self._is_special:
            values[~far] = list(map(self._slowly, x[~far].astype(complex)))
        elif not far.all():
            values[~far] = self._formula(field, x[~far])
        if self._is_special:
            # These are rounded to double precision, whatever the field.
            return field.jittered(values) * (np.nan if isinstance(field, LongFloats) else 1)
        return values
