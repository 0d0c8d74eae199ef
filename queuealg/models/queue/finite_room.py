"""M/G/1 with a capacity, a population or both, from the chain of the numbers that departures leave behind.

With a capacity alone, the server may be away. A busy period that then starts with j customers is like j ordinary ones,
each with one place less.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import sympy

from queuealg.algebra.nodes.finite_sums import FiniteProduct, FiniteSum
from queuealg.algebra.nodes.named_numbers import indexed_number, solved_once, stands_for
from queuealg.algebra.simplification import tidy
from queuealg.arguments.symbols import s, z
from queuealg.continuous.skip_free import LEAST_REACH, Crossings, Events, crossings
from queuealg.distributions.counts.law import require_depth
from queuealg.errors import LimitError
from queuealg.forms.names import Names
from queuealg.modeling.solved import POINT, SolvedCount
from queuealg.models.queue.absence import Absence, stated_arrivals
from queuealg.models.queue.family import Family, Flows, System
from queuealg.models.queue.finite_room_wait import FiniteRoomWait
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.convolution import convolve, padded
from queuealg.numerics.memory import cached_property
from queuealg.numerics.precision import computed
from queuealg.numerics.sequences import Sequence

MOST_ROOM = 100_000
_MOST_WRITTEN_OUT = 4
i, k, n = sympy.Dummy("i"), sympy.Dummy("k"), POINT


@stands_for("pi_n is the probability that a departure leaves n customers behind.")
def _left_behind(model: Any, digits: int | None, count: int) -> Number:
    family = solved_once(model).solver.family(FiniteRoom)
    return computed(lambda how: family.solution(how).left[count : count + 1].sum(), digits)


class Laws(NamedTuple):
    """Of the number that a departure leaves, of the content, and of the queue length."""

    left: Array
    content: Array
    line: Array


class FiniteRoom(Family):
    route = "Markov chain at departures"
    allows = {"service", "capacity", "population", "vacation", "setup"}  # noqa: RUF012

    @classmethod
    def fits(cls, system: System) -> bool:
        is_general = system.population is None if system.is_ever_away else "service" in system.features
        return system.largest != math.inf and system.has_line and is_general

    @cached_property
    def absence(self) -> Absence:
        return Absence(self.system)

    def rate_at(self, count: Any) -> Any:
        return self.system.rate * (1 if self.system.population is None else self.system.population - count)

    def crossings(self, arithmetic: Arithmetic, mark: Number = None) -> Crossings:
        """The events come at the rate of arrivals with one present, which is the highest during a service."""
        system, last = self.system, self.system.largest
        if last > MOST_ROOM:
            raise LimitError(f"the queue has {last:,} places, and the limit with this service is {MOST_ROOM:,}.")
        rates = self._rates(arithmetic)
        events = self.remembered("events", lambda: Events(system.service, self.rate_at(1)))
        return crossings(events, rates[1:-1] / rates[1], arithmetic, mark=mark)

    def _solved(self, arithmetic: Arithmetic) -> Laws:
        """The time at each content, with the server idle and busy, follows from the arrivals that find it so."""
        (endings, beyond), last = self.crossings(arithmetic), self.system.largest
        _, starts, rest = self.absence.gathered(4 * last + LEAST_REACH, arithmetic)
        first, rates = padded(starts, last), self._rates(arithmetic)
        idle = endings[0] * np.append(first, starts[last:].sum() + rest)
        busy = np.append(convolve(np.append(0 * endings[0], endings[1:]), starts, last), first @ beyond[::-1])
        left, rates[-1] = (idle + busy)[:-1], rates[1]
        idle, busy = idle / rates, busy / rates
        return Laws(*(each / each.sum() for each in (left, idle + busy, idle + np.roll(busy, -1))))

    def _rates(self, arithmetic: Arithmetic) -> Array:
        system, counts = self.system, arithmetic.range(0, self.system.largest + 1)
        return arithmetic.number(system.rate) * (counts**0 if system.population is None else system.population - counts)

    def solution(self, arithmetic: Arithmetic) -> Laws:
        return self.remembered(arithmetic, lambda: self._solved(arithmetic))

    def _table(self, arithmetic: Arithmetic) -> Sequence:
        return Sequence(self.solution(arithmetic).content, arithmetic, cut=True).trimmed()

    def _line(self, arithmetic: Arithmetic) -> Sequence:
        return Sequence(self.solution(arithmetic).line, arithmetic, cut=True).trimmed()

    def _seen(self, arithmetic: Arithmetic) -> Sequence:
        weights = self.solution(arithmetic).content * self._rates(arithmetic)
        return Sequence(weights / weights.sum(), arithmetic, cut=True).trimmed()

    def _stated_left(self, count: Any, names: Names) -> sympy.Expr:
        """The probability that a departure leaves so many."""
        system, service = self.system, self.system.service.law.expression()
        if system.capacity is None and count == 0:
            # Takacs's formula.
            odds, others = FiniteProduct(1 / service.subs(s, i * system.rate) - 1, i, 1, k), system.population - 1
            return names("pi_0", 1 / FiniteSum(sympy.binomial(others, k) * odds, k, 0, others))
        has_slopes = not any(each.is_numerical() for each in (system.service.law, *self.absence.parts))
        if system.population is not None or not has_slopes or system.capacity not in range(_MOST_WRITTEN_OUT + 1):
            return indexed_number("pi_{}", count, self.owner, _left_behind)
        # The chain's equations, one by one.
        a, x = stated_arrivals(system.service.law, system.rate, "a", system.capacity - 1, names), [sympy.S.One]
        for j in range(len(a)):
            x.append(sympy.factor((x[j] - a[j] - sum(x[m] * a[j + 1 - m] for m in range(1, j + 1))) / a[0]))
        x = convolve(np.array(x), self.absence.stated_gathered(len(x), names), len(x)).tolist()
        return names("pi_0", tidy(1 / sum(x))) * sympy.Piecewise(
            *((each, sympy.Eq(count, j)) for j, each in enumerate(x)), (0, True)
        )

    def _stated_served(self, names: Names) -> sympy.Expr:
        idle = self._stated_left(0, names) * self.absence.idle_time(self.rate_at(0))
        return 1 / (self.system.service.law.mean + idle)

    def _content_forms(self, names: Names) -> dict[Any, Any]:
        """Arrivals to each state but the last are as frequent as the departures that leave it."""
        last, served = self.system.largest, names("gamma", self._stated_served(names))
        stay = self._stated_left(k, names) / self.rate_at(k)
        full = 1 - served * FiniteSum(stay, k, 0, last - 1)
        if self.system.population is None:
            full = 1 - served / self.system.rate
        mean = last - served * FiniteSum((last - k) * stay, k, 0, last - 1)
        return {
            "transform": served * FiniteSum(stay * z**k, k, 0, last - 1) + full * z**last,
            1: last - served / self.system.rate if self.system.capacity is None else mean,
            "pmf": sympy.Piecewise((served * stay.xreplace({k: n}), n < last), (full, sympy.Eq(n, last)), (0, True)),
        }

    def waiting_forms(self, names: Names) -> dict[Any, Any]:
        served = names("gamma", self._stated_served(names))
        return {1: sympy.expand_mul(self._content_forms(names)[1] / served, deep=False) - self.system.service.law.mean}

    def content(self) -> SolvedCount:
        return self._count("content", self._table, self._content_forms)

    def content_at_arrival(self) -> SolvedCount | None:
        return None if self.system.population is None else self._count("content_at_arrival", self._seen)

    def queue_length(self) -> SolvedCount:
        def forms(names: Names) -> dict[Any, Any]:
            busy = self.system.service.law.mean * names("gamma", self._stated_served(names))
            return {1: self._content_forms(names)[1] - busy}

        return self._count("queue_length", self._line, forms)

    def waiting(self) -> FiniteRoomWait:
        return FiniteRoomWait(self)

    def flows(self, how: Arithmetic | Names) -> Flows:
        system = self.system
        if isinstance(how, Names) and system.population is None:
            gathered = sympy.expand_mul(system.rate * sympy.sympify(self.absence.idle_time(system.rate)), deep=False)
            admitted = 1 / (self._stated_left(0, how) * gathered + how("rho", system.load))
            return Flows(system.rate, system.rate * admitted, system.rate * (1 - admitted))
        if isinstance(how, Names):
            served = self._stated_served(how)
            offered = served if system.capacity is None else self.rate_at(self._content_forms(how)[1])
            return Flows(offered, served, offered - served)
        arrivals = self.solution(how).content * self._rates(how)
        if system.capacity is not None:
            require_depth(self.solution(how).content[-1], self._table(how), 1)
        return Flows(arrivals.sum(), arrivals[:-1].sum(), arrivals[-1])
