"""What the laws share: a waiting time found from its survival function, and the delay that it gives."""

from __future__ import annotations

import math
from abc import abstractmethod
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT
from queuealg.algebra.root_sum import root_sum_taylor, sum_over_roots
from queuealg.algebra.symbols import z
from queuealg.algebra.terms import as_constant
from queuealg.distributions.chained import Chained
from queuealg.distributions.closed_forms import Measure
from queuealg.distributions.count import Count, finite_moment, require_depth
from queuealg.distributions.tails import Tail
from queuealg.errors import AccuracyError
from queuealg.forms.names import Names
from queuealg.numerics.arithmetic import EXTENDED, Arithmetic, Array, Number
from queuealg.numerics.convolution import support
from queuealg.numerics.precision import TooShallow
from queuealg.numerics.sequences import Sequence

x = sympy.Symbol("x", complex=True)


class Waiting(Chained):
    """Slots from the end of the arrival slot until service starts."""

    _letter = "W"
    _unit = "slots"

    @property
    @abstractmethod
    def _service_time(self) -> int: ...

    @abstractmethod
    def _derived_taylor(self, order: int) -> list[Any]:
        """The Taylor coefficients at 1, from the formula."""

    @abstractmethod
    def _mean_by_little(self, arithmetic: Arithmetic | None) -> Number:
        """The mean number waiting over the arrival rate."""

    @abstractmethod
    def _waits(self, arithmetic: Arithmetic) -> Sequence:
        """P(waiting > n)."""

    @abstractmethod
    def _exact_waits(self, count: int) -> list[Any]: ...

    def _expected_mean(self, arithmetic: Arithmetic) -> Number:
        return self._mean_by_little(arithmetic)

    def _exceedances(self, arithmetic: Arithmetic) -> Sequence:
        survival = self._waits(arithmetic)
        self._check_mean(survival.power_sum(0), arithmetic)
        return survival

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        return self._survival(arithmetic).drops()

    def _moment(self, order: int, arithmetic: Arithmetic) -> Number:
        if order == 1:
            mean = self._mean_by_little(arithmetic)
            if mean > arithmetic.floor * 1e15 / arithmetic.eps:
                return mean
        passage = self._passage(arithmetic)
        table = passage.level.extent if passage else self._survival(arithmetic)
        with np.errstate(over="ignore", invalid="ignore"):
            sums = passage.power_sums(order) if passage else [table.power_sum(k) for k in range(order)]
            total = sum(arithmetic.number(math.comb(order, k)) * each for k, each in enumerate(sums))
        return require_depth(finite_moment(total), table, order)

    def _variance(self, arithmetic: Arithmetic) -> Number:
        """Probabilities below the mean are differences of numbers near 1, so a nearly fixed wait needs more digits."""
        centre = int(self._moment(1, arithmetic) + 0.5)
        if not centre or self._passage(arithmetic):
            return super()._variance(arithmetic)
        finer = [Arithmetic(object, arithmetic.digits + k, 2 * (arithmetic.digits + k)) for k in (25, 90, 340)]
        for working in [arithmetic, *[EXTENDED] * (EXTENDED.digits > arithmetic.digits), *finer]:
            with suppress(TooShallow):
                variance = super()._variance(working)
                width = centre + 1 - support(self._table(working).head)[0]
                noise = 2e-6 * min(width**3, 10 * centre**2) * working.eps / working.number(arithmetic.eps)
                if variance > noise:
                    return arithmetic.number(variance)
        if arithmetic.is_mp and self._survival(finer[-1]).cut:
            raise AccuracyError("the variance is below 1e-300, and too small to be resolved.")
        return arithmetic.number(0)

    def _exact_taylor(self, order: int) -> list[Any]:
        if order == 1:
            return [1, self._mean_by_little(None)]
        return self._remembered(("taylor", order), lambda: self._exact_taylor(1) + self._derived_taylor(order)[2:])

    def _exact_probabilities(self, count: int) -> list[Any]:
        survival = [1, *self._exact_waits(count)]
        return [survival[n] - survival[n + 1] for n in range(count)]

    def _stated_plus(self, slots: int, measure: Measure, names: Names) -> sympy.Expr | None:
        """The stated form for the wait and so many more slots."""
        return None

    def _stated(self, measure: Measure, names: Names, point: sympy.Symbol | None = None) -> sympy.Expr | None:
        return self._stated_plus(0, measure, names)

    def _light_series_plus(
        self, slots: int, measure: Measure, symbol: sympy.Symbol, terms: int
    ) -> dict[int, Any] | None:
        return None

    def _light_traffic_series(self, measure: Measure, symbol: sympy.Symbol, terms: int) -> dict[int, Any] | None:
        return self._light_series_plus(0, measure, symbol, terms)

    def _label(self) -> str:
        return "waiting"

    def _latex_name(self) -> str:
        return r"\text{waiting time}"


class WaitingByRoots(Waiting):
    """The delay's pgf is a factor times a sum over the roots x of a polynomial in x and z."""

    @abstractmethod
    def _rate(self, arithmetic: Arithmetic | None) -> Number:
        """The arrival rate."""

    def _shown_rate(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        rate = self._rate(arithmetic)
        return EXACT.constant(rate) if arithmetic is None else as_constant(rate, arithmetic)

    @abstractmethod
    def _delay_formula(self, arithmetic: Arithmetic | None) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
        """The factor, the term and the polynomial."""

    def _expression(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        factor, term, polynomial = self._delay_formula(arithmetic)
        return factor / z**self._service_time * sum_over_roots(term, polynomial, x)

    def _derived_taylor(self, order: int) -> list[Any]:
        factor, term, polynomial = self._delay_formula(None)
        return root_sum_taylor(factor / z**self._service_time * term, polynomial, x, order + 1)


class Delay(Count):
    """Slots from the end of the arrival slot to the end of the last service slot."""

    _letter = "D"
    _unit = "slots"
    _has_solved_constants = True
    waiting: Waiting

    def __init__(self, waiting: Waiting) -> None:
        self._define(waiting=waiting)

    def _expression(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        return z**self.waiting._service_time * self.waiting._expression(arithmetic)

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        return self.waiting._table(arithmetic).shifted(self.waiting._service_time)

    def _exceedances(self, arithmetic: Arithmetic) -> Sequence:
        survival = self.waiting._survival(arithmetic).shifted(self.waiting._service_time)
        survival.head[: self.waiting._service_time] += 1
        return survival

    def _lookup(self, name: str, places: Array, arithmetic: Arithmetic) -> Array:
        if self.waiting._passage(arithmetic) is None:
            return super()._lookup(name, places, arithmetic)
        waits = places - self.waiting._service_time
        values = self.waiting._lookup(name, np.maximum(waits, 0), arithmetic)
        values[waits < 0] = arithmetic.number(int(name == "sf"))
        return values

    def _limits(self) -> tuple[Any, Any]:
        return self.waiting._service_time, math.inf

    def _with_service(self, order: int, moment: Any, number: Any) -> Any:
        service = self.waiting._service_time
        terms = (number(math.comb(order, k) * service ** (order - k)) * moment(k) for k in range(1, order + 1))
        return number(service**order) + sum(terms)

    def _moment(self, order: int, arithmetic: Arithmetic) -> Number:
        if order == 1:
            return self.waiting._service_time + self.waiting._mean_by_little(arithmetic)
        return self._with_service(order, lambda k: self.waiting._moment(k, arithmetic), arithmetic.number)

    def _exact_moment(self, order: int) -> Any:
        return self._with_service(order, self.waiting._exact_moment, int)

    def _variance(self, arithmetic: Arithmetic) -> Number:
        return self.waiting._variance(arithmetic)

    def _exact_variance(self) -> Any:
        return self.waiting._exact_variance()

    def _diverges(self, order: int) -> bool:
        return self.waiting._diverges(order)

    def _exact_probabilities(self, count: int) -> list[Any]:
        service = self.waiting._service_time
        return [0] * min(count, service) + (
            self.waiting._exact_probabilities(count - service) if count > service else []
        )

    def _tail(self, arithmetic: Arithmetic | None) -> Tail:
        tail, service = self.waiting._working_tail(arithmetic), self.waiting._service_time
        if arithmetic is None or not tail._terms:
            return replace(tail, _terms=tuple((pole, a * pole**service) for pole, a in tail._terms))
        terms = [(pole, a * pole**service) for pole, a in tail._pairs(arithmetic.ctx)]
        return Tail.of(terms, tail._power, arithmetic.ctx)

    def _constants(self) -> dict[sympy.Symbol, sympy.Expr]:
        return self.waiting._constants()

    def _is_brief(self) -> bool:
        return self.waiting._is_brief()

    def _stated(self, measure: Measure, names: Names, point: sympy.Symbol | None = None) -> sympy.Expr | None:
        return self.waiting._stated_plus(self.waiting._service_time, measure, names)

    def _heavy_traffic_scale(self, names: Names) -> sympy.Expr | None:
        return self.waiting._heavy_traffic_scale(names)

    def _light_traffic_series(self, measure: Measure, symbol: sympy.Symbol, terms: int) -> dict[int, Any] | None:
        return self.waiting._light_series_plus(self.waiting._service_time, measure, symbol, terms)

    def _label(self) -> str:
        return "delay"

    def _latex_name(self) -> str:
        return self.waiting._latex_name().replace("waiting time", "delay", 1)

    def __repr__(self) -> str:
        return repr(self.waiting).removesuffix(".waiting") + ".delay" * repr(self.waiting).endswith(".waiting")
