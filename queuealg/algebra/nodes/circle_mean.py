"""A contour integral round the unit circle, left unevaluated."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import Digits, Field, Floats
from queuealg.algebra.formula import BindingNode, Evaluator, Formula
from queuealg.errors import NoClosedFormError
from queuealg.numerics.arithmetic import Number

_MOST_POINTS = 2**12


class CircleMean(BindingNode):
    """CircleMean(term, x, point) is the mean of term(x) over |x| = 1. It stands for a pgf where |point| < 1."""

    _spare_digits = 5

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return self.args[0].free_symbols - {self.args[1]}

    def evaluator(self, variables: tuple[sympy.Symbol, ...]) -> Evaluator:
        term, point = Formula(self.args[0], (self.args[1], *variables)), Formula(self.args[2], variables)

        def trapezoid(field: Field, points: int, values: tuple[Number, ...]) -> Number:
            # The odd offset keeps the grid off the removable singularities at roots of unity.
            if isinstance(field, Digits):
                turns = (field.ctx.expjpi((2 * k + field.ctx.sqrt(0.8)) / points) for k in range(points))
                return sum(term(field, turn, *values) for turn in turns) / points
            circle = np.exp(1j * np.pi * (2 * np.arange(points) + 0.8**0.5) / points)
            return term(field, circle[:, None], *values).mean(axis=0)

        def evaluate(field: Field, *values: Number) -> Number:
            if not isinstance(field, Digits | Floats):
                raise NoClosedFormError("this pgf is a contour integral, with no finite formula; use precision=50.")
            inside = abs(point(field, *values)) < 1
            # The error squares when the grid doubles, so the last change is the root of what is left.
            tolerance = field.ctx.eps**0.5 if isinstance(field, Digits) else 1e-13
            before, points, settled = np.inf, 32, np.zeros((), bool)
            while points <= _MOST_POINTS and np.any(inside & ~settled):
                mean = trapezoid(field, points, values)
                settled, before, points = np.asarray(abs(mean - before) <= tolerance), mean, 2 * points
            if isinstance(field, Floats):
                return np.where(inside & settled, before, np.nan)
            if not (inside and settled):
                raise NoClosedFormError("the integral holds well inside the unit disk only; call pgf(x) instead.")
            return before

        return evaluate

    def _latex(self, printer: Any) -> str:
        term, x = map(printer._print, self.args[:2])
        return rf"\frac{{1}}{{2 \pi i}} \oint_{{|{x}| = 1}} {term} \, \frac{{d{x}}}{{{x}}}"
