"""M^X/M/c, with any capacity. Of a batch that does not fit, as many enter as there is room for.

Departures cross each level as often as batches do, which gives its probability from those below it. With no capacity,
the content is that of one server who is c times as fast, plus an independent count B < c.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.nodes.finite_sums import FiniteSum
from queuealg.algebra.nodes.named_numbers import indexed_number, solved_once, stands_for
from queuealg.algebra.simplification import tidy
from queuealg.arguments.symbols import s, z
from queuealg.continuous.stages import ErlangMixture, Stages
from queuealg.distributions.combinations import Mixture
from queuealg.distributions.counts.law import CountLaw, require_depth
from queuealg.distributions.counts.result_input import input_law
from queuealg.errors import LimitError, NoClosedFormError
from queuealg.forms.names import Names
from queuealg.modeling.solved import SolvedCount
from queuealg.models.constant_service import ConstantServiceQueue
from queuealg.models.queue.birth_death.forms import Formulas
from queuealg.models.queue.family import SINGLE, Family, Flows, System, waiting_part
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, polynomial_value, to_mp
from queuealg.numerics.convolution import support
from queuealg.numerics.memory import cached_property
from queuealg.numerics.precision import TooShallow, attempt, require_depth_for
from queuealg.numerics.sequences import Sequence

# Past so many levels, their roundings would add up too far.
_MOST_LEVELS = 5000
_MOST_WORK_WITH_DIGITS = 3_000_000
_MOST_WRITTEN_OUT = 4
k = sympy.Dummy("k")


@stands_for("p_n is the probability that n customers are present.")
def _present(model: Any, digits: int | None, count: int) -> Number:
    return solved_once(model).solver.family(Batches).result("content").probability("pmf", count, digits)


class _EndlessWait(ErlangMixture):
    """It has k > 0 stages with the probability that k are waiting, over the load."""

    def __init__(self, family: Batches, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._family, self._system = family, family.system

    def find_decay(self, ctx: Any) -> Number:
        pole = attempt(self._family.pole, None if ctx.dps <= 50 else ctx.dps // 3)[0]
        return to_mp(self._system.servers / self._system.service.law.mean, ctx) * (1 - 1 / to_mp(pole, ctx))

    def singularity(self, arithmetic: Arithmetic) -> tuple[Number, Number, Number]:
        system, ctx = self._system, arithmetic.ctx
        pole, coefficient = self._family.tail(system.servers, arithmetic)
        pace = to_mp(system.servers / system.service.law.mean, ctx)
        return pace * (1 - 1 / pole), 0, coefficient * pace / (pole * to_mp(system.load, ctx))


class Batches(Family):
    route = "level crossings"
    allows = {"batch", "servers", "capacity"}  # noqa: RUF012

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._size, self._pace = input_law(system.batch or SINGLE), system.rate * system.service.law.mean

    @classmethod
    def fits(cls, system: System) -> bool:
        return system.batch is not None and system.features != {"batch"} and system.servers != math.inf

    def _weights(self, last: int, arithmetic: Arithmetic) -> Array:
        """In proportion to the probabilities of the levels up to `last`."""
        if last > _MOST_LEVELS:
            raise LimitError(
                f"the queue has {last:,} servers or places, and the limit with batches is {_MOST_LEVELS:,}."
            )
        rises = self._size.survival(arithmetic).first(last) * arithmetic.number(self._pace)
        rises, weights = rises[: support(rises)[1]], arithmetic.ones(last + 1)
        if arithmetic.is_mp and last * len(rises) > _MOST_WORK_WITH_DIGITS:
            raise LimitError(f"{last:,} levels with batches this large are past the limit for digits; use floats.")
        for n in range(last):
            below = weights[n::-1][: len(rises)]
            weights[n + 1] = below @ rises[: len(below)] / min(n + 1, self.system.servers)
            if weights[n + 1] > 1e100:
                weights[: n + 2] /= weights[n + 1]
        return weights

    @cached_property
    def _one_server(self) -> CountLaw:
        """Its events are the slots of a slotted queue, in which an arrival makes up for the slot's departure."""
        system, share = self.system, self._pace / (self._pace + self.system.servers)
        slotted: Any = ConstantServiceQueue(Mixture([1 - share, share], [0, (system.batch or SINGLE) + 1]), 1)
        return slotted._content(0)

    def _added(self, arithmetic: Arithmetic) -> Array:
        """The probabilities of B."""
        c = self.system.servers
        weights = self._weights(c - 1, arithmetic) * (c - arithmetic.range(0, c))
        return weights / weights.sum()

    def pole(self, arithmetic: Arithmetic) -> tuple[Number, Number]:
        """The dominant one, and its coefficient in the content of one server."""
        tail = self._one_server.working_tail(arithmetic)
        if tail.kind != "geometric":
            raise NoClosedFormError("the tail comes from a singularity of the batches; use sf().")
        return tail.pairs(arithmetic.ctx)[0]

    def tail(self, shift: int, arithmetic: Arithmetic) -> tuple[Number, Number]:
        """The pole, and its coefficient in the content less `shift`."""
        (pole, coefficient), added = self.pole(arithmetic), self._added(arithmetic)
        if added[-1] * arithmetic.eps < max(arithmetic.floor, 0 if arithmetic.is_mp else 1e-300):
            raise TooShallow("the tail starts where the probabilities are too small to tabulate; use sf().")
        return pole, coefficient * polynomial_value([to_mp(x, arithmetic.ctx) for x in added], pole) / pole**shift

    def _table(self, arithmetic: Arithmetic) -> Sequence:
        def solve() -> Sequence:
            if (room := self.system.capacity) is not None:
                weights = self._weights(room, arithmetic)
                return Sequence(weights / weights.sum(), arithmetic, cut=True).trimmed()
            return self._one_server.table(arithmetic).convolved([Sequence(self._added(arithmetic), arithmetic)])

        return self.remembered(arithmetic, solve)

    def _line(self, arithmetic: Arithmetic) -> Sequence:
        return waiting_part(self._table(arithmetic), self.system.servers)

    def _stages(self, arithmetic: Arithmetic) -> Stages:
        """As many customers enter with n ahead of them as leave n behind."""
        table, c = self._table(arithmetic), self.system.servers
        length = max(len(table), c + 1)
        leaving = replace(table, head=table.first(length)[1:] * np.minimum(arithmetic.range(1, length), c))
        require_depth_for(total := leaving.power_sum(0), arithmetic)
        ahead = leaving.map(lambda head: head / total)
        return waiting_part(ahead, c - 1), arithmetic.number(c / self.system.service.law.mean)

    def _stated_first(self, count: int) -> list[sympy.Expr]:
        """The `_weights` as formulas."""
        chances, weights = self._size.exact_probabilities(count), [sympy.S.One]
        for n in range(count - 1):
            rising = sum(each * (1 - sum(chances[1 : n - m + 1])) for m, each in enumerate(weights))
            weights.append(rising * self._pace / min(n + 1, self.system.servers))
        return weights

    def _below(self, names: Names, term: sympy.Expr) -> sympy.Expr:
        """The sum of term(k) p_k over k < c."""
        c = self.system.servers
        if c not in range(_MOST_WRITTEN_OUT):
            return FiniteSum(term * indexed_number("p_{}", k, self.owner, _present), k, 0, c - 1)
        weights, slack = self._stated_first(c), 1 - names("rho", self.system.load)
        empty = names("p_0", c * slack / tidy(sum((c - n) * each for n, each in enumerate(weights))))
        return empty * sum(term.subs(k, n) * tidy(each) for n, each in enumerate(weights))

    def _forms(self, name: str, names: Names) -> Formulas:
        if self.system.capacity is not None:
            return {}
        c, rho, below = sympy.sympify(self.system.servers), names("rho", self.system.load), partial(self._below, names)
        # One server's content is a geometric sum, whose terms are n with a chance in proportion to P(X >= n).
        m1, m2, m3 = map(self._size.exact_moment, (1, 2, 3))
        term, square = (m1 + m2) / (2 * m1), (m1 + 3 * m2 + 2 * m3) / (6 * m1)
        alone, added = rho * term / (1 - rho), names("b_1", below(k * (c - k)) / (c * (1 - rho)))
        variance = (
            names("b_2", below(k**2 * (c - k)) / (c * (1 - rho))) - added**2 + rho * square / (1 - rho) + alone**2
        )
        pgf = m1 * (1 - z) * below((c - k) * z**k) / (c * (m1 * (1 - z) - rho * z * (1 - self._size.expression())))
        if name == "content":
            return {"transform": pgf, 1: added + alone, "var": variance, "heavy": term}
        line, mean = below(1 - z ** (k - c)) + pgf / z**c, added + alone - c * rho
        second = variance + (added + alone - c) ** 2 - below((c - k) ** 2)
        if name == "queue_length":
            return {"transform": line, 1: mean, "var": second - mean**2, "heavy": term}
        pace = c / self.system.service.law.mean
        return {
            "transform": 1 - (1 - line.xreplace({z: names("u", pace / (pace + s))})) / rho,
            1: mean / (rho * pace),
            "var": ((second + mean) / rho - (mean / rho) ** 2) / pace**2,
            "heavy": term / pace,
        }

    def _result(self, name: str, table: Any, shift: int) -> SolvedCount:
        return self._count(name, table, partial(self._forms, name), partial(self.tail, shift))

    def content(self) -> SolvedCount:
        return self._result("content", self._table, 0)

    def queue_length(self) -> SolvedCount | None:
        return self._result("queue_length", self._line, self.system.servers) if self.system.has_line else None

    def waiting(self) -> ErlangMixture | None:
        system = self.system
        forms, most = partial(self._forms, "waiting"), system.largest - system.servers
        kind = partial(_EndlessWait, self) if system.capacity is None else ErlangMixture
        return kind(self.owner, "waiting", self._stages, forms, most) if system.has_line else None

    def flows(self, how: Arithmetic | Names) -> Flows:
        system = self.system
        if isinstance(how, Names):
            raise NoClosedFormError("with batches and a capacity there is no closed form; use floats or digits.")
        table = self._table(how)
        counts, excess = how.range(0, len(table)), self._size.survival(how).sums_from()
        served = np.minimum(counts, system.servers) @ table.head / how.number(system.service.law.mean)
        lost = require_depth(excess.at(system.capacity - np.arange(float(len(table)))) @ table.head, table, 1)
        return Flows(how.number(system.customer_rate), served, lost * how.number(system.rate))
