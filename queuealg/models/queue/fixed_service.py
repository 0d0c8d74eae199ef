"""M/D/c. At intervals of one service time, the content is that of a slotted queue (Crommelin)."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT
from queuealg.algebra.points import Point
from queuealg.algebra.terms import polynomial
from queuealg.arguments.parameters import as_fraction, decimal_value
from queuealg.arguments.symbols import s, z
from queuealg.distributions.counts.inputs import Poisson
from queuealg.distributions.counts.law import CountLaw
from queuealg.distributions.durations.families import FixedTimeLaw
from queuealg.distributions.law import Measure
from queuealg.forms.names import Names
from queuealg.modeling.solved import SolvedDuration, check_shown
from queuealg.models.constant_service import ConstantServiceQueue
from queuealg.models.queue.family import Family, System
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, polynomial_value
from queuealg.numerics.memory import cached_property
from queuealg.numerics.poisson import poisson_probabilities
from queuealg.numerics.precision import attempt, computed
from queuealg.slotted.content import Content


class _Waiting(SolvedDuration):
    """Those who arrive during a wait are the line that it leaves behind, so Q(z) = W(rate (1 - z))."""

    def __init__(self, system: System, content: Callable[[], CountLaw], line: Content) -> None:
        super().__init__(system.owner, "waiting")
        self._system, self._content, self._line = system, content, line

    def parts(self) -> list[Any]:
        return [self._system.service.law]

    def lst_with(self, point: Point, constant: Callable[[Number], Number], arithmetic: Arithmetic) -> Number:
        """The sum of p_n (z^c - z^n) / (z^c - exp(-s D)) over n < c, in powers of 1 / z."""
        system, c = self._system, self._system.servers
        check_shown(c if point.field is EXACT else 0)
        low = [constant(each) for each in self._content().table(arithmetic).first(c)]
        y = 1 / (1 - point.value / point.field.constant(system.rate))
        top = sum(low) - y * (polynomial if point.field is EXACT else polynomial_value)(low[::-1], y)
        return top / (1 - y**c * point.delay(system.service.law.mean))

    def numeric_moment(self, order: int, arithmetic: Arithmetic) -> Number:
        total = self._line.queue.solution(arithmetic).moment(0, order, lambda rows: rows[-1, 0] * math.factorial(order))
        return total / arithmetic.number(self._system.rate) ** order

    def _value(self, name: str, time: Fraction, arithmetic: Arithmetic) -> Number:
        """By Franx: before k D, a wait goes on if the line and the arrivals until then are k c or more."""
        system, service = self._system, as_fraction(self._system.service.law.mean)
        rounds, rate = time // service + 1, arithmetic.number(system.rate)
        if name == "pmf":
            return self._value("cdf", time, arithmetic) if time == 0 else 0 * rate
        # More arrivals than this are negligible, even beside the line's falling tail.
        reach = system.servers * min(rounds, 2 - 2 * math.log(system.load)) + 20 * math.sqrt(system.servers)
        count = int(reach) + 4 * arithmetic.digits
        arrivals = poisson_probabilities(rate * arithmetic.number(rounds * service - time), count, arithmetic)
        places = min(rounds * system.servers, 1e300) - 1.0 - np.arange(count)
        inside = places >= 0
        total = arrivals[inside] @ self._line.lookup("pmf" if name == "pdf" else name, places[inside], arithmetic)
        return total * rate if name == "pdf" else total + arrivals[~inside].sum() * (name == "sf")

    def floats(self, name: str, times: Array) -> Array:
        return np.array(
            attempt(lambda how: [self._value(name, decimal_value(t), how) for t in times.tolist()], None), float
        )

    def digits(self, name: str, time: Fraction, digits: int) -> Number:
        return computed(lambda how: self._value(name, time, how), digits)

    def singularity(self, arithmetic: Arithmetic) -> tuple[Number, Number, Number]:
        ctx = arithmetic.ctx
        ((pole, coefficient),), rate = self._line.working_tail(arithmetic).pairs(ctx), self._system.rate
        return ctx.convert(arithmetic.number(rate)) * (pole - 1), 0, coefficient * pole * arithmetic.number(rate)

    def _of_line(self, measure: Any, names: Names) -> sympy.Expr:
        stated = self._line.stated(measure, names)
        if stated is not None:
            return stated
        return self._line.variance("exact") if measure == "var" else self._line.moment(measure, "exact")

    def stated(self, measure: Measure, names: Names, point: sympy.Symbol | None = None) -> sympy.Expr | None:
        rate = self._system.rate
        if measure == "transform":
            return self._line.transform("exact").subs(z, 1 - s / rate)
        if measure == "var":
            return (self._of_line("var", names) - self._of_line(1, names)) / rate**2
        if isinstance(measure, int):
            falling = sympy.Poly(sympy.ff(z, measure).expand(func=True), z)
            return sum(a * self._of_line(k, names) for (k,), a in falling.terms()) / rate**measure
        return None

    def heavy_traffic_scale(self, names: Names) -> sympy.Expr | None:
        return sympy.sympify(self._system.service.law.mean) / (2 * self._system.servers)

    def stated_in_roots(self, measure: Measure) -> sympy.Expr | None:
        line = self._line.stated_in_roots(1) if measure == 1 else None
        return None if line is None else line / self._system.rate


class FixedService(Family):
    route = "Crommelin's chain and Franx's formula"
    allows = {"service", "servers"}  # noqa: RUF012

    @classmethod
    def fits(cls, system: System) -> bool:
        return isinstance(system.service.law, FixedTimeLaw) and system.servers not in (1, math.inf)

    @cached_property
    def _slotted(self) -> Any:
        return ConstantServiceQueue(Poisson(self.system.offered), self.system.servers)

    def content(self) -> CountLaw:
        return self._slotted.content.law

    def queue_length(self) -> Content:
        return self.remembered("line", lambda: self._slotted._content(0))

    def waiting(self) -> _Waiting:
        return _Waiting(self.system, self.content, self.queue_length())
