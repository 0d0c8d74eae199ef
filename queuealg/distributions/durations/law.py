"""How the numbers and formulas of a duration are found."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import PARAMETERS, Digits, Field
from queuealg.algebra.immutable import Immutable
from queuealg.algebra.points import Point
from queuealg.arguments.containers import points
from queuealg.arguments.parameters import Parameter, as_fraction, exact
from queuealg.distributions.durations import rational
from queuealg.distributions.durations.inversion import percentiles, rough
from queuealg.distributions.durations.inversion.hazard_table import HazardTable
from queuealg.distributions.durations.inversion.inverse import Inverse
from queuealg.distributions.durations.laplace import Transform
from queuealg.distributions.durations.tails import DurationTail, numeric_tail
from queuealg.distributions.expectations import breaks, weighted
from queuealg.distributions.points import levels, real_array
from queuealg.distributions.transform_values import TransformValues
from queuealg.errors import AccuracyError, NoClosedFormError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, context
from queuealg.numerics.drawing import Draw
from queuealg.numerics.integration.quadrature import integral
from queuealg.numerics.inversion.lattices import sums_up_to
from queuealg.numerics.precision import Precision, as_output

# Fractions are exact and quick for the first moments, but grow long.
_MOST_RATIONAL_ORDER = 8
_MOST_KINKS = 2000


def series_field(order: int, arithmetic: Arithmetic) -> Field:
    """Where to expand a transform for a numeric moment."""
    return PARAMETERS if order <= _MOST_RATIONAL_ORDER else Digits(context(2 * arithmetic.digits + 100 + order))


class DurationLaw(Transform):
    """All that follows from the transform. A solver may replace any of it."""

    def numeric_moment(self, order: int, arithmetic: Arithmetic) -> Number:
        return arithmetic.number(self.raw_moment(order, series_field(order, arithmetic)))

    def numeric_variance(self, arithmetic: Arithmetic) -> Number:
        return arithmetic.number(self.exact_variance())

    @property
    def inverse(self) -> Inverse:
        return self.remembered("inverse", lambda: (rough.RoughInverse if self.is_rough() else Inverse)(self))

    @property
    def floor(self) -> float:  # type: ignore[override]
        return self.inverse.floor if any(self.parts()) and (self.is_rough() or self.is_numerical()) else Transform.floor

    def floats(self, name: str, times: Array) -> Array:
        """pmf, pdf, cdf or sf at times within the bounds."""
        return self.inverse.floats(name, times)

    def digits(self, name: str, time: Fraction, digits: int) -> Number:
        return self.inverse.digits(name, time, digits)

    def exactly(self, name: str, time: sympy.Expr) -> sympy.Expr:
        return rational.inverse(self.expression(), name, time)

    def float_values(self, name: str, times: Array) -> Array:
        least, largest = map(float, self.bounds())
        above = times > largest if name in ("pmf", "pdf") else times >= largest
        inside = (times >= least) & ~above & np.isfinite(times)
        values = np.where(times < least, name == "sf", name == "cdf").astype(float)
        if inside.any() and not (name == "pdf" and self.is_atomic()):
            values[inside] = np.clip(self.floats(name, times[inside]), 0, np.inf if name == "pdf" else 1)
        return values + 0.0

    def _outside(self, name: str, time: Parameter) -> int | None:
        """The value at a time that is known to lie outside the bounds."""
        least, largest = (sympy.sympify(each) for each in self.bounds())
        if (sympy.sympify(time) - least).is_extended_negative:
            return int(name == "sf")
        beyond: sympy.Expr = sympy.oo if time is sympy.oo else sympy.sympify(time) - largest
        if beyond.is_extended_positive or (beyond == 0 and name in ("sf", "cdf")):
            return int(name == "cdf")
        return 0 if name == "pdf" and self.is_atomic() else None

    def one_value(self, name: str, time: Parameter, digits: int | None) -> Number:
        outside = self._outside(name, time)
        if digits is not None:
            return self.digits(name, as_fraction(time), digits) if outside is None else outside
        return self.exactly(name, sympy.sympify(time)) if outside is None else sympy.Integer(outside)

    def probability(self, name: str, argument: Any, precision: Precision) -> Any:
        symbolic = isinstance(argument, sympy.Basic) and bool(argument.free_symbols)
        if precision is None and not symbolic:
            given = real_array(argument, "t")
            values = self.float_values(name, given.ravel()).reshape(given.shape)
            return values if values.ndim else values.item()
        digits = None if symbolic or not isinstance(precision, int) else precision

        def value(time: Any) -> Number:
            time = time * sympy.oo if time in (math.inf, -math.inf) else exact(time, "t")
            found = self.one_value(name, time, digits)
            return found if digits else self.finished(found)

        found = np.frompyfunc(value, 1, 1)(points(argument, "t", precision).astype(object))
        return as_output(found, digits) if digits else found

    def partial_expectation(
        self, function: Callable[[Any], Any], start: float, end: float, beside: float
    ) -> tuple[float, float]:
        if self.floor > Transform.floor:
            raise AccuracyError(
                f"this tail has its digits only down to {self.floor:g}, too near to bound a mean; use moment()."
            )
        kinks = np.union1d(sums_up_to(self.delays(), end, _MOST_KINKS), [end])
        kinks = kinks[kinks > start]
        edges, masses = np.union1d(kinks, [max(start, 0)]), self.float_values("pmf", kinks)
        density = partial(self.probability, "pdf", precision=None)
        atoms = weighted(function, kinks, masses)
        fine = np.union1d(edges, breaks(function, max(start, float(self.bounds()[0])), end))
        total, size = integral(lambda t: weighted(function, t, density(t)), fine, 1e-10, beside + abs(atoms).sum())
        if self.delays():
            mass = masses.sum() + integral(density, edges, 1e-10, 1)[0]
            if abs(mass + np.diff(self.float_values("sf", np.array([start, end], float)))[0]) > 1e-8:
                raise AccuracyError("the duration has too many atoms to list; use moment(), or rvs() for an estimate.")
        return total + atoms.sum(), size + abs(atoms).sum()

    def sampler(self) -> Draw:
        """The named durations are drawn from their definitions, and any other from a table."""
        return HazardTable(self).draw

    def quantiles(self, p: Any, upper: bool, precision: Any) -> Any:
        given = levels(p, precision)
        found = [percentiles.quantile(self, level, upper, precision) for level in np.asarray(p, object).flat]
        values = np.array(found, object).reshape(given.shape)
        return as_output(values, precision) if precision else values.astype(float) if given.ndim else float(found[0])

    def evaluator(self, arithmetic: Arithmetic | None) -> Callable[[Any, Field], Any]:
        return (lambda x, field: self.at(Point(x, field))) if self.is_numerical() else super().evaluator(None)

    def transform_at(self, argument: Any, precision: Precision) -> Any:
        return self.remembered("values", lambda: TransformValues(self))(argument, precision)

    def exact_tail(self) -> DurationTail:
        return rational.tail(self.expression())

    def asymptote(self) -> DurationTail:
        """The tail where the transform is numerical, and so shows no singularity to measure."""
        raise NoClosedFormError(f"no asymptotic law is known for this tail of {self!r:.200}; use sf().")

    def tail(self, precision: Precision, count: Immutable | None = None) -> DurationTail:
        if self.bounds()[1] != math.inf:
            return DurationTail("finite", precision=precision)
        if self.is_numerical():
            return replace(self.asymptote(), precision=precision)
        if precision == "exact":
            return self.exact_tail()
        digits = (precision or 15) + 5
        return replace(self.remembered(("tail", digits), lambda: numeric_tail(self, digits)), precision=precision)
