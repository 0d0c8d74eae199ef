"""Percentiles as formulas, for a distribution whose tail is exactly exponential or geometric."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy

from queuealg.algebra.simplification import is_zero, tidy
from queuealg.arguments.parameters import probability
from queuealg.distributions.law import Law
from queuealg.errors import NoClosedFormError


def _exponential_tail(law: Law) -> tuple[sympy.Expr, sympy.Expr]:
    """The a and b of P(X > x) = a exp(-b x)."""
    x = sympy.Dummy(**law.point[1])
    try:
        survival = law.probability("sf", x, "exact")
        decay = x if survival == 0 or survival.has(sympy.KroneckerDelta) else tidy(-survival.diff(x) / survival)
    except NoClosedFormError:
        decay = x
    if decay.has(x):
        raise NoClosedFormError(
            "a percentile has no closed form unless the tail is one exponential; give p and any symbols values, and "
            "use floats or precision=50."
        )
    return tidy(survival.subs(x, 0)), decay


def percentile_formula(law: Law, p: Any, upper: bool) -> Any:
    """For a level, an array of them, or a symbol."""
    size, decay = law.remembered("exponential tail", lambda: _exponential_tail(law))

    def at(given: Any) -> sympy.Expr:
        level = sympy.sympify(probability(given, "p"))
        rest = level if upper else 1 - level
        if rest == 0:
            return sympy.oo
        value = sympy.log(size / rest) / decay
        value = sympy.ceiling(value) if law.point[1].get("integer") else value
        return value if is_zero(size - 1) else sympy.Piecewise((0, size <= rest), (value, True))

    return np.frompyfunc(at, 1, 1)(p)
