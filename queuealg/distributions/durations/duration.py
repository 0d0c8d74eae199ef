"""The interface of a distribution on the non-negative reals."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
import sympy

from queuealg.algebra.advice import instead
from queuealg.algebra.containers import points
from queuealg.algebra.fields import EXACT, PARAMETERS, Digits, Field
from queuealg.algebra.parameters import Parameter, as_fraction, exact
from queuealg.algebra.points import Point
from queuealg.algebra.series import Series, composed
from queuealg.algebra.symbols import s
from queuealg.distributions import figures
from queuealg.distributions.base import Distribution
from queuealg.distributions.durations import percentiles, rational
from queuealg.distributions.durations.hazard_table import HazardTable
from queuealg.distributions.durations.inverse import Inverse
from queuealg.distributions.durations.tails import DurationTail, numeric_tail
from queuealg.distributions.expectations import weighted
from queuealg.distributions.tails import levels, real_array
from queuealg.distributions.transform_values import TransformValues
from queuealg.errors import AccuracyError, NoClosedFormError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, context
from queuealg.numerics.drawing import Draw
from queuealg.numerics.lattices import common_spacing, sums_up_to
from queuealg.numerics.precision import delivered
from queuealg.numerics.quadrature import integral

# Fractions are exact and quick for the first moments, but grow long.
_MOST_RATIONAL_ORDER = 8
_MOST_KINKS = 2000


def series_field(order: int, arithmetic: Arithmetic) -> Field:
    """Where to expand a transform for a numeric moment."""
    return PARAMETERS if order <= _MOST_RATIONAL_ORDER else Digits(context(2 * arithmetic.digits + 100 + order))


class Duration(Distribution):
    """A distribution of times, which may have atoms.

    Subclasses supply the transform, and may replace what follows from it.
    """

    _letter = "F"
    _point = "t", {"nonnegative": True}
    _tail_law = "sf"
    _floor = 1e-15
    _instead: ClassVar = instead("a duration has a Laplace-Stieltjes transform, so write .lst", "pgf")

    @abstractmethod
    def _lst(self, point: Point) -> Number:
        """The transform at a point of any field. At the symbol s, this is the expression that is shown."""

    @abstractmethod
    def _taylor(self, order: int, field: Field) -> list[Number]:
        """The transform's Taylor coefficients at 0, up to an `order` whose moment is finite."""

    @abstractmethod
    def _find_decay(self, ctx: Any) -> Number:
        """The transform converges right of minus this; to a third of the context's digits."""

    def _parts(self) -> Iterable[Duration]:
        """The durations whose transforms are in this one's."""
        return ()

    def _delays(self) -> frozenset[Fraction]:
        """The d of each exp(-d s) in the transform."""
        return frozenset().union(*(part._delays() for part in self._parts()))

    def _finest(self) -> float:
        """The least difference of two delays that cancel each other at s = 0."""
        return min((part._finest() for part in self._parts()), default=math.inf)

    def _bounds(self) -> tuple[Parameter, Parameter]:
        """Values that the duration is never under and never over."""
        return Fraction(0), math.inf

    def _is_atomic(self) -> bool:
        """Whether it is known to have no density at all."""
        return False

    def _support(self) -> tuple[Fraction, Fraction]:
        """For a duration with no density: a possible value, and a number that divides the gaps between them all."""
        return Fraction(0), common_spacing(self._delays())

    def _decay(self, ctx: Any) -> Number:
        return ctx.convert(self._remembered(("decay", ctx.dps), lambda: self._find_decay(ctx)))

    def _at(self, point: Point) -> Number:
        """The transform, as part of a larger formula. A series at 0 is made from the moments that are finite."""
        value = point.value
        if isinstance(value, Series) and value.low > 0:
            return composed(self._taylor(self._finite_order(value.end - 1), value.field), value)
        if id(self) not in point.memory:
            point.memory[id(self)] = self._lst(point)
        return point.memory[id(self)]

    def _expression(self) -> sympy.Expr:
        return self._remembered("expression", lambda: sympy.sympify(self._lst(Point(s, EXACT)), strict=True))

    def _raw_moment(self, order: int, field: Field) -> Number:
        return self._taylor(order, field)[order] * (-1) ** order * math.factorial(order)

    @property
    def _mean(self) -> Parameter:
        return sympy.oo if self._diverges(1) else self._exact_moment(1)

    def _exact_moment(self, order: int) -> Any:
        return self._raw_moment(order, PARAMETERS)

    def _moment(self, order: int, arithmetic: Arithmetic) -> Number:
        return arithmetic.number(self._raw_moment(order, series_field(order, arithmetic)))

    def _variance(self, arithmetic: Arithmetic) -> Number:
        return arithmetic.number(self._exact_variance())

    @property
    def _inverse(self) -> Inverse:
        return self._remembered("inverse", lambda: Inverse(self))

    def _floats(self, name: str, times: Array) -> Array:
        """pmf, pdf, cdf or sf at times within the bounds."""
        return self._inverse.floats(name, times)

    def _digits(self, name: str, time: Fraction, digits: int) -> Number:
        return self._inverse.digits(name, time, digits)

    def _exactly(self, name: str, time: sympy.Expr) -> sympy.Expr:
        return rational.inverse(self._expression(), name, time)

    def _float_values(self, name: str, times: Array) -> Array:
        least, largest = map(float, self._bounds())
        above = times > largest if name in ("pmf", "pdf") else times >= largest
        inside = (times >= least) & ~above & np.isfinite(times)
        values = np.where(times < least, name == "sf", name == "cdf").astype(float)
        if inside.any() and not (name == "pdf" and self._is_atomic()):
            values[inside] = np.clip(self._floats(name, times[inside]), 0, np.inf if name == "pdf" else 1)
        return values + 0.0

    def _outside(self, name: str, time: Parameter) -> int | None:
        """The value at a time that is known to lie outside the bounds."""
        least, largest = (sympy.sympify(each) for each in self._bounds())
        if (sympy.sympify(time) - least).is_extended_negative:
            return int(name == "sf")
        beyond = sympy.oo if time is sympy.oo else sympy.sympify(time) - largest
        if beyond.is_extended_positive or (beyond == 0 and name in ("sf", "cdf")):
            return int(name == "cdf")
        return 0 if name == "pdf" and self._is_atomic() else None

    def _one_value(self, name: str, time: Parameter, digits: int | None) -> Number:
        outside = self._outside(name, time)
        if digits is not None:
            return self._digits(name, as_fraction(time), digits) if outside is None else outside
        return self._exactly(name, sympy.sympify(time)) if outside is None else sympy.Integer(outside)

    def _probability(self, name: str, argument: Any) -> Any:
        precision = self.precision
        symbolic = isinstance(argument, sympy.Basic) and bool(argument.free_symbols)
        if precision is None and not symbolic:
            given = real_array(argument, "t")
            values = self._float_values(name, given.ravel()).reshape(given.shape)
            return values if values.ndim else values.item()
        digits = None if symbolic or not isinstance(precision, int) else precision

        def value(time: Any) -> Number:
            time = time * sympy.oo if time in (math.inf, -math.inf) else exact(time, "t")
            found = self._one_value(name, time, digits)
            return found if digits else self._finished(found)

        found = np.frompyfunc(value, 1, 1)(points(argument, "t", precision).astype(object))
        return delivered(found, digits) if digits else found

    def pdf(self, t: Any) -> Any:
        """The density of the continuous part; at a jump, its limit from the right. `pmf` has the atoms."""
        return self._probability("pdf", t)

    def pmf(self, t: Any) -> Any:
        """P(X = t), for a number or an array."""
        return self._probability("pmf", t)

    def logpdf(self, t: Any) -> Any:
        """The logarithm of the density, also where that is too small for a float."""
        return self._logarithm("pdf", t)

    def _limits(self) -> tuple[Any, Any]:
        return self._bounds()

    def support(self) -> tuple[Any, Any]:
        """The ends of the range that holds all the probability."""
        precision, (least, largest) = self.precision, self._bounds()
        if precision == "exact":
            return sympy.sympify(least), sympy.sympify(largest)
        return (
            (delivered(least, precision), delivered(largest, precision))
            if precision
            else (float(least), float(largest))
        )

    def _partial_expectation(
        self, function: Callable[[Any], Any], start: float, end: float, beside: float
    ) -> tuple[float, float]:
        kinks = np.union1d(sums_up_to(self._delays(), end, _MOST_KINKS), [end])
        kinks = kinks[kinks > start]
        edges, masses = np.union1d(kinks, [max(start, 0)]), self.pmf(kinks)
        atoms = weighted(function, kinks, masses)
        total, size = integral(lambda t: weighted(function, t, self.pdf(t)), edges, 1e-10, beside + abs(atoms).sum())
        if self._delays():
            mass = masses.sum() + integral(self.pdf, edges, 1e-10, 1)[0]
            if abs(mass - (self.sf(start) - self.sf(end))) > 1e-8:
                raise AccuracyError("the duration has too many atoms to list; use moment(), or rvs() for an estimate.")
        return total + atoms.sum(), size + abs(atoms).sum()

    def _sampler(self) -> Draw:
        """The named durations are drawn from their definitions, and any other from a table."""
        return HazardTable(self).draw

    def _quantiles(self, p: Any, upper: bool) -> Any:
        given, precision = levels(p, self.precision), self.precision
        if precision == "exact":
            raise NoClosedFormError("a percentile has no closed form; give any symbols values, and use precision=50.")
        found = [percentiles.quantile(self, level, upper, precision) for level in np.asarray(p, object).flat]
        values = np.array(found, object).reshape(given.shape)
        return delivered(values, precision) if precision else values.astype(float) if given.ndim else float(found[0])

    def ppf(self, p: Any) -> Any:
        """The smallest t with cdf(t) >= p; the ends of the range for 0 and 1."""
        return self._quantiles(p, upper=False)

    def isf(self, p: Any) -> Any:
        """The smallest t with sf(t) <= p; the ends of the range for 1 and 0."""
        return self._quantiles(p, upper=True)

    def lst(self, x: Any = None) -> Any:
        """E[exp(-s X)] as a SymPy expression in `s`; or that expression's value at a complex number or array."""
        if x is None:
            return self._expression()
        return self._remembered("values", lambda: TransformValues(self._expression(), s, 0))(x, self.precision)

    def _period(self, ctx: Any) -> Fraction:
        """The h for which the dominant singularity repeats every 2 pi i / h; 0 if it does not."""
        return Fraction(0)

    def _exact_tail(self) -> DurationTail:
        return rational.tail(self._expression())

    def tail(self) -> DurationTail:
        """The asymptotic law of P(X > t), from the transform's dominant singularity."""
        precision = self.precision
        if self._bounds()[1] != math.inf:
            return DurationTail("finite", precision=precision)
        if precision == "exact":
            return self._exact_tail()
        digits = (precision or 15) + 5
        return replace(self._remembered(("tail", digits), lambda: numeric_tail(self, digits)), precision=precision)

    def _transform(self) -> sympy.Expr:
        return self.lst()

    def _transform_name(self) -> str:
        return f"{self._letter}^{{*}}(s)"

    def _variable_letter(self) -> str:
        return "X" if self._letter == "F" else self._letter

    def plot(self, ax: Any = None, *, kind: str | None = None, label: str | None = None) -> Any:
        """Draw the "sf" (the default), "pdf", "cdf", or the "tail" with its asymptote; return the Matplotlib axes."""
        return figures.plot_duration(self, ax, kind, label)

    def __add__(self, other: Any) -> Duration:
        """The sum of independent durations."""
        from queuealg.distributions.durations.combinations import DurationSum

        return DurationSum([self, other])

    __radd__ = __add__
