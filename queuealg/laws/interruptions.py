"""Gao et al., "Distributional Little's law for queues with heterogeneous server interruptions"."""

from __future__ import annotations

import math
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT, Digits, Field
from queuealg.algebra.immutable import Immutable
from queuealg.algebra.series import taylor
from queuealg.algebra.terms import as_constant, polynomial
from queuealg.arguments.containers import is_many, listed
from queuealg.arguments.symbols import z
from queuealg.distributions.combinations import as_count
from queuealg.distributions.counts import singularities
from queuealg.distributions.counts.input_law import Input
from queuealg.distributions.counts.law import CountLaw
from queuealg.distributions.counts.poles import Poles
from queuealg.distributions.counts.result_input import input_law
from queuealg.distributions.distribution import Count
from queuealg.errors import ModelError, NoClosedFormError, UnstableError
from queuealg.laws.waiting import DELAY, Delay, WaitingByRoots, law_result, x
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, to_mp
from queuealg.numerics.convolution import convolve, padded, support, tail_sums
from queuealg.numerics.isolation import isolated
from queuealg.numerics.precision import attempt
from queuealg.numerics.sequences import Sequence
from queuealg.numerics.wiener_hopf.countdown import not_yet_past
from queuealg.numerics.wiener_hopf.levels import TabulatedLevel
from queuealg.numerics.wiener_hopf.passage import Passage


def delay_term(content: sympy.Expr, servers: sympy.Expr, idle: sympy.Expr) -> sympy.Expr:
    """The term of equation 3 for one root x of 1 - z T(x), from V(z), T(x) and E[1 - x^(idle servers)]."""
    return -((1 - z) / z * content.xreplace({z: 1 / x}) + idle) / (servers.diff(x) * (1 - x) ** 2)


def server_groups(servers: Any, name: str = "servers") -> tuple[Count, ...]:
    """One count, or a list of them, as a tuple of counts."""
    return tuple(as_count(group, name) for group in (listed(servers, name) if is_many(servers) else [servers]))


def total_servers(groups: tuple[Count, ...]) -> Count:
    """The servers available in a slot, over all the independent groups."""
    return reduce(add, groups)


def denominator_of(servers: Input) -> list[Any]:
    """The ascending coefficients of the denominator of the servers' pgf."""
    if servers.rational is None:
        raise NoClosedFormError(
            f"the pgf of the servers, {servers!r}, is not rational, so the queue's pgf has no finite formula; "
            "moments and probabilities need none."
        )
    return servers.rational.coefficients[1]


def idle_numerator(exceedances: Array, servers: Input, arithmetic: Arithmetic) -> list[sympy.Expr]:
    """The polynomial over the servers' denominator that is the sum of P(idle > k) x^k."""
    denominator = arithmetic.array(denominator_of(servers))
    assert servers.rational is not None
    coefficients = padded(convolve(exceedances, denominator), servers.rational.degree)
    return [as_constant(each, arithmetic) for each in coefficients]


class WaitingFromContent(WaitingByRoots):
    """The waiting time that goes with a content, for single-slot service by randomly available servers."""

    service_time = 1

    def __init__(self, owner: Immutable, content: CountLaw, servers: Input) -> None:
        super().__init__(owner)
        self.content, self.servers = content, servers

    def _bound(self) -> int:
        if self.servers.largest() == math.inf:
            raise NoClosedFormError(
                f"{self.servers!r} has no largest value, so there is no finite formula; use precision=50."
            )
        return int(self.servers.largest())

    def _exact_idle(self) -> Array:
        """P(more than k servers are idle), for each k."""
        most = self._bound()
        exceed = tail_sums(np.array(self.servers.exact_probabilities(most + 1), object))[1:]
        low = np.array(self.content.exact_probabilities(most), object)
        return np.array([low[: most - k] @ exceed[k:] for k in range(most)], object)

    def _idle_exceedances(self, arithmetic: Arithmetic) -> Array:
        exceed = self.servers.survival(arithmetic).finite().head
        return convolve(exceed[::-1], self.content.table(arithmetic).first(len(exceed)), len(exceed))[::-1]

    def idle(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        """E[1 - x^(idle servers)]."""
        if arithmetic is None:
            return (1 - x) * polynomial(list(self._exact_idle()), x)
        top = idle_numerator(self._idle_exceedances(arithmetic), self.servers, arithmetic)
        return (1 - x) * polynomial(top, x) / polynomial(denominator_of(self.servers), x)

    def _served(self, arithmetic: Arithmetic) -> Sequence:
        """The arrival rate times P(k or more customers are ahead of an arrival)."""
        exceed = self.servers.survival(arithmetic).finite()
        return self.remembered(("served", arithmetic), lambda: self.content.survival(arithmetic).correlated(exceed))

    def rate(self, arithmetic: Arithmetic | None) -> Number:
        """Customers arrive as fast as they leave."""
        if arithmetic is None:
            return self.servers.mean - self._exact_idle().sum()
        return self._served(arithmetic).head[0]

    def delay_formula(self, arithmetic: Arithmetic | None) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
        bottom = polynomial(denominator_of(self.servers), x)
        servers = self.servers.expression().xreplace({z: x})
        assert self.servers.rational is not None
        is_polynomial = bottom == 1 and servers.is_polynomial(x)
        top = servers if is_polynomial else polynomial(self.servers.rational.coefficients[0], x)
        term = delay_term(self.content.expression(arithmetic), servers, self.idle(arithmetic))
        return (z - 1) / (self.shown_rate(arithmetic) * z), term, bottom - z * top

    def mean_by_little(self, arithmetic: Arithmetic | None) -> Number:
        if arithmetic is None:
            return self.content.exact_moment(1) / self.rate(None) - 1
        left = self.content.survival(arithmetic).correlated(self.servers.table(arithmetic).finite())
        return left.power_sum(0) / self.rate(arithmetic)

    def diverges(self, order: int) -> bool:
        return self.content.diverges(order)

    def _reach_and_steps(self, arithmetic: Arithmetic) -> tuple[Sequence, Array]:
        """By equation 4: a customer waits over n slots if the servers of n + 1 slots do not reach it."""
        served = self._served(arithmetic)
        reach = served.map(lambda head: (head / served.head[0])[:, None])
        return reach, self.servers.table(arithmetic).finite().head[:, None, None]

    def waits(self, arithmetic: Arithmetic) -> Sequence:
        return not_yet_past(*self._reach_and_steps(arithmetic))

    def as_passage(self, arithmetic: Arithmetic) -> Passage | None:
        reach, steps = self._reach_and_steps(arithmetic)
        return Passage(TabulatedLevel(reach), steps)

    def exact_waits(self, count: int) -> list[Any]:
        most = self._bound()
        step = np.array(self.servers.exact_probabilities(most + 1), object)
        content = np.array(self.content.exact_probabilities((count + 1) * most + 1), object)
        ahead = np.convolve(content[1:], tail_sums(step)[:0:-1], "valid") / self.rate(None)
        total, survival = np.array([1], object), []
        for _ in range(count):
            total = np.convolve(total, step)
            survival.append(1 - ahead[: len(total) - 1] @ tail_sums(total)[1:])
        return survival

    def _mapped_pole(
        self, pole: Number, coefficient: Number, power: Any, rate: Number, field: Field
    ) -> tuple[Number, Number]:
        """What a singularity of the content's pgf becomes in that of the waiting time."""
        served, slope = taylor(self.servers.pgf, 1 / pole, 2, field)
        survival = coefficient * (1 - served) * pole * served / (rate * (pole - 1) ** 2)
        return 1 / served, survival * (1 / served - 1) * (slope / (pole * served)) ** power

    def _outage_tail(self, arithmetic: Arithmetic) -> Poles:
        """With a bounded content, long waits are runs of slots without a server, as often broken as can be."""
        ctx, steps, served = arithmetic.ctx, self.servers.table(arithmetic).finite().head, self._served(arithmetic)
        levels = served.head[: support(served.head)[1]] / self.rate(arithmetic)
        busy, total, breaks = np.concatenate([steps[:1] * 0, steps[1:]]), arithmetic.ones(1), 0
        while support(convolve(total, busy, len(levels)))[1]:
            total, breaks = convolve(total, busy, len(levels)), breaks + 1
        outage = self.servers.pgf(ctx.zero, Digits(ctx))
        weight = to_mp(padded(total, len(levels)) @ levels, ctx) * outage ** (1 - breaks) / math.factorial(breaks)
        return Poles.of([(1 / outage, weight * (1 / outage - 1))], breaks, ctx)

    def find_tail(self, arithmetic: Arithmetic | None) -> Poles:
        tail = self.content.working_tail(arithmetic)
        if not tail.terms and self.servers.lattice[0] > 0:
            return tail
        if tail.kind == "superexponential":
            raise NoClosedFormError("the delay's pgf has an essential singularity; use pmf() or sf().")
        if arithmetic is None:
            if tail.kind != "geometric":
                return singularities.exact_tail(self.expression(None))
            return Poles.exactly([self._mapped_pole(*tail.terms[0], 0, self.shown_rate(None), EXACT)])
        if tail.kind == "finite":
            return self._outage_tail(arithmetic)
        ctx = arithmetic.ctx
        rate, power = to_mp(self.rate(arithmetic), ctx), to_mp(tail.power, ctx)
        # Where T(1 / pole) is zero, the pole adds nothing.
        pairs = [pair for pair in tail.pairs(ctx) if abs(self.servers.pgf(1 / pair[0], Digits(ctx))) > 0]
        terms = [self._mapped_pole(*pair, power, rate, Digits(ctx)) for pair in pairs]
        return Poles.of(terms, power, ctx, 1000 * arithmetic.eps)

    def constants(self) -> dict[sympy.Symbol, sympy.Expr]:
        return self.content.constants()

    def is_brief(self) -> bool:
        return self.content.is_brief() and self.servers.largest() <= 8

    def _check(self, arithmetic: Arithmetic) -> None:
        if not self.rate(arithmetic) > 0:
            raise ModelError(
                f"with content {self.content!r} and servers {self.servers!r} nobody is ever served, so there is "
                "no delay; the content must be positive at times, and so must the servers."
            )
        # Arrivals cannot foresee an outage, so n slots without a server bring n times their mean.
        if self.servers.lattice[0] == 0 and self.content.largest() == math.inf:
            assert isinstance(self.content, Input)
            if self.content.radius(arithmetic.ctx) == math.inf:
                raise ModelError(
                    f"no such queue has the content {self.content!r}: with servers {self.servers!r} a slot can "
                    "pass without service, so the content's tail falls geometrically at best."
                )
        if not self._idle_exceedances(arithmetic).any():
            raise UnstableError(
                f"the content {self.content!r} never leaves one of the servers {self.servers!r} idle, so the load "
                "is 1; the content of a stable queue is at times below the number of servers."
            )


@isolated
def delay_from_content(content: Any, servers: Any) -> Count:
    """The delay in a slotted FCFS queue with single-slot service, from its content alone.

    This is equation 3 of Gao et al., "Distributional Little's law for queues with heterogeneous server
    interruptions". It holds for any arrivals that are independent of the servers, and their rate follows from
    the two arguments.

    Parameters
    ----------
    content
        The number in the system at the start of a slot: a `from_pgf` count, a model's result, or a table.
    servers
        The number available in a slot, independently from slot to slot; or a list, one for each group.

    Returns
    -------
    Count
        The delay in slots, in the content's precision.

    Examples
    --------
    >>> qa.laws.delay_from_content(qa.Tabulated([0.4, 0.3, 0.2, 0.1]), servers=2).with_precision("exact").pmf(1)
    8/9
    """
    content, groups = as_count(content, "content"), server_groups(servers)

    def build(owner: Immutable) -> Delay:
        waiting = WaitingFromContent(owner, content.law, input_law(total_servers(groups)))
        if not waiting.free_symbols:
            attempt(waiting._check, None)
        return Delay(waiting)

    return law_result("delay_from_content", build, DELAY, content, content=content, servers=groups)
