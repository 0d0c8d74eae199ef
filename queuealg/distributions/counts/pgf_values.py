"""A pgf's value at a point, where a table of probabilities can stand in for the formula."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import sympy

from queuealg.algebra.adaptive import Singular, confirmed, hidden_digits
from queuealg.distributions.law import Law
from queuealg.distributions.points import exact_point
from queuealg.distributions.transform_values import TransformValues
from queuealg.errors import LimitError, NoClosedFormError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, to_mp
from queuealg.numerics.convolution import support
from queuealg.numerics.precision import attempt
from queuealg.numerics.sequences import Sequence

_CHECKED_RADIUS = 0.99


def _by_series(table: Sequence, point: Number) -> Number | None:
    """The sum of pmf(n) point^n, or None where it may not converge."""
    arithmetic, size = table.arithmetic, abs(point)
    if size > 1 + 1e-14 and not table.bears(arithmetic.log(arithmetic.number(size))):
        return None
    powers = np.full(len(table), point).cumprod()
    terms = table.head * np.concatenate([[1], powers[:-1]])
    if table.decay is None:
        return terms.sum()
    if size > 1 + 1e-14 and arithmetic.log(size) > 0.999 * table.decay:
        return None
    turn = point**table.period
    fall = arithmetic.expm1(table.decay * table.period) + (1 - turn)
    return terms.sum() + terms[-table.period :].sum() * turn / fall


class TabulatedValues(TransformValues):
    """With `solved`, the formula's constants are rounded, and it is checked against the probabilities."""

    def __init__(self, law: Law, table: Callable[[Arithmetic], Sequence], solved: bool) -> None:
        super().__init__(law)
        self._table, self._solved = table, solved

    def _exactly(self, point: sympy.Expr) -> sympy.Expr:
        return self._law.probability("pmf", 0, "exact") if point == 0 else super()._exactly(point)

    def _with_digits(self, point: sympy.Expr, digits: int) -> Number:
        if point == 0:
            return self._law.probability("pmf", 0, digits)
        hidden = max(hidden_digits(each, self._scale) for each in (point, point - 1))
        with suppress(Singular, NoClosedFormError):
            return confirmed(partial(self._formula, partial(to_mp, point)), digits, 0, hidden, tries=3)
        value = attempt(lambda how: _by_series(self._table(how), to_mp(point, how.ctx)), digits + 10)
        if value is None:
            raise Singular
        return value

    def _least_sound_radius(self, points: Array, values: Array) -> float:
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
        pmf = self._law.probability("pmf", np.arange(terms), None)
        wrong = support(abs(np.vander(points[sample], terms, increasing=True) @ pmf - values[sample]) > 1e-12)[1]
        return wrong and np.nextafter(radii[wrong], 1)

    def _by_formula(self, points: Array, arithmetic: Arithmetic) -> tuple[Array, Array]:
        values, steady = super()._by_formula(points, arithmetic)
        with suppress(LimitError):
            steady &= abs(points) >= (self._solved and self._least_sound_radius(points[steady], values[steady]))
        return values, steady

    def _instead(self, point: complex, arithmetic: Arithmetic) -> Number:
        if point == 0:
            return super()._instead(point, arithmetic)
        with np.errstate(all="ignore"), suppress(LimitError):
            value = _by_series(self._table(arithmetic), arithmetic.ctx.mpc(point) if arithmetic.is_mp else point)
            if value is not None and np.isfinite(complex(value)):
                return value
        return self._precisely(exact_point(point), 13)
