"""A count of which only the pgf is known, so that its probabilities come from integrals round circles."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT, PARAMETERS, REDUCING, Digits, Field
from queuealg.algebra.points import Point
from queuealg.algebra.series import Series, coefficient, expansion, raw_moment, taylor
from queuealg.algebra.steady import SteadyTransform
from queuealg.algebra.symbols import z
from queuealg.distributions import singularities
from queuealg.distributions.count import Count
from queuealg.distributions.durations.duration import series_field
from queuealg.distributions.inputs import Input
from queuealg.distributions.tails import Tail
from queuealg.distributions.transform_values import TransformValues
from queuealg.errors import AccuracyError, LimitError, ModelError, NoClosedFormError
from queuealg.numerics.arithmetic import DOUBLE, Arithmetic, Array, Number, context
from queuealg.numerics.bracketing import first_reached
from queuealg.numerics.bromwich import Circle
from queuealg.numerics.contours import Contours
from queuealg.numerics.inversion import first_coefficients
from queuealg.numerics.precision import TooShallow
from queuealg.numerics.sequences import Sequence, check_length

# The contract, with room for the errors being estimates.
_ABSOLUTE, _RELATIVE, _FLOOR = 1e-13, 5e-10, 1e-30


class InvertedCount(Count):
    """Subclasses supply the pgf and its radius of convergence."""

    _tie = 10_000

    @abstractmethod
    def _pgf(self, point: Number, field: Field) -> Number:
        """The pgf at a point of any field. At the symbol z, this is the expression that is shown."""

    @abstractmethod
    def _radius(self, ctx: Any) -> Number:
        """To a third of the context's digits."""

    def _symmetry(self) -> int:
        """The d for which a singularity may repeat at every d-th root of unity."""
        return 1

    def _refuse_negative(self, n: int) -> None:
        raise ModelError(f"{self!r} has a negative probability at {n}; a transform in it is not a distribution's.")

    def _largest(self) -> float:
        return math.inf

    def _expression(self, arithmetic: Arithmetic | None = None) -> sympy.Expr:
        return self._remembered("expression", lambda: sympy.sympify(self._pgf(z, EXACT), strict=True))

    def _evaluator(self, arithmetic: Arithmetic | None) -> Callable[[Any, Field], Any]:
        return self._pgf

    def _taylor(self, order: int, field: Field) -> list[Any]:
        def read(variable: Series, over: Field) -> list[Any]:
            value = self._pgf(variable, over)
            return [coefficient(value, k) for k in range(order + 1)]

        return expansion(read, field.constant(1), order + 2, field)

    def _exact_taylor(self, order: int) -> list[Any]:
        return self._remembered(("taylor", order), lambda: self._taylor(order, PARAMETERS))

    def _exact_probabilities(self, count: int) -> list[Any]:
        # Lowest terms take very long with radicals.
        field = REDUCING if self._expression().is_rational_function(z) else EXACT
        return taylor(self._pgf, sympy.S.Zero, count, field)

    def _numeric_taylor(self, order: int, arithmetic: Arithmetic) -> list[Any]:
        field = series_field(order, arithmetic)
        return self._exact_taylor(order) if field is PARAMETERS else self._taylor(order, field)

    def _moment(self, order: int, arithmetic: Arithmetic) -> Number:
        return arithmetic.number(raw_moment(self._numeric_taylor(order, arithmetic), order))

    def _variance(self, arithmetic: Arithmetic) -> Number:
        series = self._numeric_taylor(2, arithmetic)
        return arithmetic.number(raw_moment(series, 2) - raw_moment(series, 1) ** 2)

    @property
    def _scale(self) -> float:
        return self._remembered("scale", lambda: 1.0 if self._diverges(1) else max(float(self._moment(1, DOUBLE)), 1))

    def _contours(self) -> Contours:
        def transform(point: Point) -> Number:
            return self._pgf(point.field.apply(sympy.exp, -point.value), point.field)

        decay = 0.0
        with suppress(NoClosedFormError):
            decay = float(DOUBLE.ctx.log(self._radius(DOUBLE.ctx)))
        return Contours(Circle, SteadyTransform(transform), decay, self._scale, margin=100)

    def _estimates(self, name: str, places: Array) -> tuple[Array, Array]:
        """Floats, and their errors."""
        return self._remembered("contours", self._contours).inverse(name, places)

    def _with_digits(self, name: str, places: Array, arithmetic: Arithmetic) -> Array:
        count = 2 ** int(places.max(initial=2) + 5).bit_length() - 5

        def terms() -> Array:
            return first_coefficients(lambda x, ctx: self._pgf(x, Digits(ctx)), count, arithmetic.depth)

        found = self._remembered(("first", count, arithmetic), terms)
        for n in (found < -1e-12).nonzero()[0][:1]:
            self._refuse_negative(n)
        found = found if name == "pmf" else found.cumsum() if name == "cdf" else 1 - found.cumsum()
        values = arithmetic.array(found[places.astype(int)])
        if self.precision is not None and (values < arithmetic.floor * 1e3 / arithmetic.eps).any():
            raise TooShallow("the probability is too small to compute; use tail().")
        return np.where(values > 1e5 * arithmetic.floor, values, 0 * values)

    def _lookup(self, name: str, places: Array, arithmetic: Arithmetic) -> Array:
        if arithmetic.is_mp:
            return self._with_digits(name, places, arithmetic)
        values, errors = self._estimates(name, places)
        for n in places[values < -100 * errors - 1e-12][:1]:
            self._refuse_negative(int(n))
        upper = (name == "sf") | ((name == "pmf") & (places >= self._scale))
        if not (errors <= np.minimum(np.where(upper, _RELATIVE * np.maximum(values, _FLOOR), 1), _ABSOLUTE)).all():
            raise AccuracyError("the pgf could not be inverted to the promised accuracy at these counts.")
        return arithmetic.array(np.where(values > 100 * errors, np.minimum(values, 1), 0.0))

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        if arithmetic.is_mp:
            raise LimitError(f"{self!r} has no table with digits; pass Tabulated(result.pmf(range(n))).")
        length = 1 + first_reached(lambda n: self._estimates("sf", np.array([float(n)]))[0][0] < arithmetic.floor)
        check_length(length, arithmetic)
        return Sequence(self._lookup("pmf", np.arange(length, dtype=float), arithmetic), arithmetic, cut=True)

    def pgf(self, x: Any = None) -> Any:
        """E[z ** X] as a SymPy expression in `z`; or that expression's value at a complex number or array."""
        if x is None:
            return self._expression()
        return self._remembered("values", lambda: TransformValues(self._expression(), z, 1))(x, self.precision)

    def _tail(self, arithmetic: Arithmetic | None) -> Tail:
        if arithmetic is None:
            if not self._expression().is_rational_function(z):
                raise NoClosedFormError("the dominant singularity has no closed form; give the symbols values.")
            return super()._tail(None)
        digits = arithmetic.digits + 4
        ctx = context(18 * digits)
        radius = self._radius(ctx)
        if ctx.isinf(radius):
            return Tail("superexponential")
        ctx = ctx if radius > 1 else context(60 * digits)
        points = [radius * turn for turn in ctx.unitroots(self._symmetry())]
        laws = [(point, singularities.growth_law(self._pgf, point, digits, ctx)) for point in points]
        if laws[0][1] is None:
            raise NoClosedFormError("the pgf's singularity is too weak to measure; use pmf() or sf().")
        return singularities.strongest([(point, *law) for point, law in laws if law], context(digits))


class InvertedInput(InvertedCount):
    """An input whose table would be too long."""

    count: Input

    def __init__(self, count: Input) -> None:
        self._define(count=count)

    def _pgf(self, point: Number, field: Field) -> Number:
        return self.count._pgf(point, field)

    def _radius(self, ctx: Any) -> Number:
        return self.count._radius(ctx)

    def _exact_taylor(self, order: int) -> list[Any]:
        return self.count._exact_taylor(order)

    def _latex_name(self) -> str:
        return self.count._latex_name()

    def __repr__(self) -> str:
        return repr(self.count)
