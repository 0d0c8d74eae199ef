"""What the laws share: a waiting time found from its survival function, and the delay that it gives."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT
from queuealg.algebra.immutable import Immutable
from queuealg.algebra.nodes.root_sum import root_sum_taylor, sum_over_roots
from queuealg.algebra.paths import Path
from queuealg.algebra.terms import as_constant
from queuealg.arguments.symbols import z
from queuealg.distributions.counts.chained import Chained
from queuealg.distributions.counts.law import CountLaw, finite_moment, require_depth
from queuealg.distributions.counts.poles import Poles
from queuealg.distributions.derived import CountResult, Derived
from queuealg.distributions.distribution import Count, Naming, asked_precision
from queuealg.distributions.law import Measure
from queuealg.errors import AccuracyError
from queuealg.forms.names import Names
from queuealg.numerics.arithmetic import EXTENDED, Arithmetic, Array, Number
from queuealg.numerics.convolution import support
from queuealg.numerics.precision import TooShallow
from queuealg.numerics.sequences import Sequence

x = sympy.Symbol("x", complex=True)

# The coefficients of a series, by power.
Terms = dict[int, Any]


class Waiting(Chained):
    """Slots from the end of the arrival slot until service starts."""

    @property
    @abstractmethod
    def service_time(self) -> int: ...

    @abstractmethod
    def derived_taylor(self, order: int) -> list[Any]:
        """The Taylor coefficients at 1, from the formula."""

    @abstractmethod
    def mean_by_little(self, arithmetic: Arithmetic | None) -> Number:
        """The mean number waiting over the arrival rate."""

    @abstractmethod
    def waits(self, arithmetic: Arithmetic) -> Sequence:
        """P(waiting > n)."""

    @abstractmethod
    def exact_waits(self, count: int) -> list[Any]: ...

    def expected_mean(self, arithmetic: Arithmetic) -> Number:
        return self.mean_by_little(arithmetic)

    def tabulate_survival(self, arithmetic: Arithmetic) -> Sequence:
        survival = self.waits(arithmetic)
        self._check_mean(survival.power_sum(0), arithmetic)
        return survival

    def tabulate(self, arithmetic: Arithmetic) -> Sequence:
        return self.survival(arithmetic).drops()

    def numeric_moment(self, order: int, arithmetic: Arithmetic) -> Number:
        if order == 1:
            mean = self.mean_by_little(arithmetic)
            if mean > arithmetic.floor * 1e15 / arithmetic.eps:
                return mean
        passage = self.passage(arithmetic)
        table = passage.level.extent if passage else self.survival(arithmetic)
        with np.errstate(over="ignore", invalid="ignore"):
            sums = passage.power_sums(order) if passage else [table.power_sum(k) for k in range(order)]
            total = sum(arithmetic.number(math.comb(order, k)) * each for k, each in enumerate(sums))
        return require_depth(finite_moment(total), table, order)

    def numeric_variance(self, arithmetic: Arithmetic) -> Number:
        """Probabilities below the mean are differences of numbers near 1, so a nearly fixed wait needs more digits."""
        centre = int(self.numeric_moment(1, arithmetic) + 0.5)
        if not centre or self.passage(arithmetic):
            return super().numeric_variance(arithmetic)
        finer = [Arithmetic(object, arithmetic.digits + k, 2 * (arithmetic.digits + k)) for k in (25, 90, 340)]
        for working in [arithmetic, *[EXTENDED] * (EXTENDED.digits > arithmetic.digits), *finer]:
            with suppress(TooShallow):
                variance = super().numeric_variance(working)
                width = centre + 1 - support(self.table(working).head)[0]
                noise = 2e-6 * min(width**3, 10 * centre**2) * working.eps / working.number(arithmetic.eps)
                if variance > noise:
                    return arithmetic.number(variance)
        if arithmetic.is_mp and self.survival(finer[-1]).cut:
            raise AccuracyError("the variance is below 1e-300, and too small to be resolved.")
        return arithmetic.number(0)

    def exact_taylor(self, order: int) -> list[Any]:
        if order == 1:
            return [1, self.mean_by_little(None)]
        return self.remembered(("taylor", order), lambda: self.exact_taylor(1) + self.derived_taylor(order)[2:])

    def exact_probabilities(self, count: int) -> list[Any]:
        survival = [1, *self.exact_waits(count)]
        return [survival[n] - survival[n + 1] for n in range(count)]

    def stated_plus(self, slots: int, measure: Measure, names: Names) -> sympy.Expr | None:
        """The stated form for the wait and so many more slots."""
        return None

    def stated(self, measure: Measure, names: Names, point: sympy.Symbol | None = None) -> sympy.Expr | None:
        return self.stated_plus(0, measure, names)

    def light_series_plus(self, slots: int, measure: Measure, symbol: sympy.Symbol, terms: int) -> Terms | None:
        return None

    def light_traffic_series(self, measure: Measure, symbol: sympy.Symbol, terms: int) -> dict[int, Any] | None:
        return self.light_series_plus(0, measure, symbol, terms)


class WaitingByRoots(Waiting):
    """The delay's pgf is a factor times a sum over the roots x of a polynomial in x and z."""

    @abstractmethod
    def rate(self, arithmetic: Arithmetic | None) -> Number:
        """The arrival rate."""

    def shown_rate(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        rate = self.rate(arithmetic)
        return EXACT.constant(rate) if arithmetic is None else as_constant(rate, arithmetic)

    @abstractmethod
    def delay_formula(self, arithmetic: Arithmetic | None) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
        """The factor, the term and the polynomial."""

    def expression(self, arithmetic: Arithmetic | None = None) -> sympy.Expr:
        factor, term, polynomial = self.delay_formula(arithmetic)
        return factor / z**self.service_time * sum_over_roots(term, polynomial, x)

    def derived_taylor(self, order: int) -> list[Any]:
        factor, term, polynomial = self.delay_formula(None)
        return root_sum_taylor(factor / z**self.service_time * term, polynomial, x, order + 1)


class Delay(CountLaw):
    """Slots from the end of the arrival slot to the end of the last service slot."""

    has_solved_constants = True

    def __init__(self, waiting: Waiting) -> None:
        super().__init__(waiting.owner)
        self.waiting = waiting

    def expression(self, arithmetic: Arithmetic | None = None) -> sympy.Expr:
        return z**self.waiting.service_time * self.waiting.expression(arithmetic)

    def tabulate(self, arithmetic: Arithmetic) -> Sequence:
        return self.waiting.table(arithmetic).shifted(self.waiting.service_time)

    def tabulate_survival(self, arithmetic: Arithmetic) -> Sequence:
        survival = self.waiting.survival(arithmetic).shifted(self.waiting.service_time)
        survival.head[: self.waiting.service_time] += 1
        return survival

    def lookup(self, name: str, places: Array, arithmetic: Arithmetic) -> Array:
        if self.waiting.passage(arithmetic) is None:
            return super().lookup(name, places, arithmetic)
        waits = places - self.waiting.service_time
        values = self.waiting.lookup(name, np.maximum(waits, 0), arithmetic)
        values[waits < 0] = arithmetic.number(int(name == "sf"))
        return values

    def bounds(self) -> tuple[Any, Any]:
        return self.waiting.service_time, math.inf

    def _with_service(self, order: int, moment: Any, number: Any) -> Any:
        service = self.waiting.service_time
        terms = (number(math.comb(order, k) * service ** (order - k)) * moment(k) for k in range(1, order + 1))
        return number(service**order) + sum(terms)

    def numeric_moment(self, order: int, arithmetic: Arithmetic) -> Number:
        if order == 1:
            return self.waiting.service_time + self.waiting.mean_by_little(arithmetic)
        return self._with_service(order, lambda k: self.waiting.numeric_moment(k, arithmetic), arithmetic.number)

    def exact_moment(self, order: int) -> Any:
        return self._with_service(order, self.waiting.exact_moment, int)

    def numeric_variance(self, arithmetic: Arithmetic) -> Number:
        return self.waiting.numeric_variance(arithmetic)

    def exact_variance(self) -> Any:
        return self.waiting.exact_variance()

    def diverges(self, order: int) -> bool:
        return self.waiting.diverges(order)

    def exact_probabilities(self, count: int) -> list[Any]:
        service = self.waiting.service_time
        waits = self.waiting.exact_probabilities(count - service) if count > service else []
        return [0] * min(count, service) + waits

    def find_tail(self, arithmetic: Arithmetic | None) -> Poles:
        tail, service = self.waiting.working_tail(arithmetic), self.waiting.service_time
        if arithmetic is None or not tail.terms:
            return replace(tail, terms=tuple((pole, a * pole**service) for pole, a in tail.terms))
        terms = [(pole, a * pole**service) for pole, a in tail.pairs(arithmetic.ctx)]
        return Poles.of(terms, tail.power, arithmetic.ctx)

    def constants(self) -> dict[sympy.Symbol, sympy.Expr]:
        return self.waiting.constants()

    def is_brief(self) -> bool:
        return self.waiting.is_brief()

    def stated(self, measure: Measure, names: Names, point: sympy.Symbol | None = None) -> sympy.Expr | None:
        return self.waiting.stated_plus(self.waiting.service_time, measure, names)

    def stated_in_roots(self, measure: Measure) -> sympy.Expr | None:
        wait = self.waiting.stated_in_roots(measure) if measure == 1 else None
        return None if wait is None else self.waiting.service_time + wait

    def heavy_traffic_scale(self, names: Names) -> sympy.Expr | None:
        return self.waiting.heavy_traffic_scale(names)

    def light_traffic_series(self, measure: Measure, symbol: sympy.Symbol, terms: int) -> dict[int, Any] | None:
        return self.waiting.light_series_plus(self.waiting.service_time, measure, symbol, terms)


def law_result(name: str, build: Callable[[Immutable], CountLaw], naming: Naming, like: Any, **arguments: Any) -> Count:
    """What the function of that name gives, in the precision of the argument `like`. `build` takes the law's owner."""
    path = Path("queuealg.laws").then(name, (), tuple(arguments.items()))
    return CountResult(build(Derived(path)), path, naming, asked_precision(like))


DELAY = Naming("delay", "D", "d", "slots")
