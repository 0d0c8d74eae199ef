"""Gao et al., "Distributional Little's law for queues with heterogeneous server interruptions"."""

from __future__ import annotations

import math
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.containers import is_many, listed
from queuealg.algebra.fields import EXACT, Digits, Field
from queuealg.algebra.series import taylor
from queuealg.algebra.symbols import z
from queuealg.algebra.terms import as_constant, polynomial
from queuealg.distributions import singularities
from queuealg.distributions.combinations import as_count, as_input
from queuealg.distributions.count import Count
from queuealg.distributions.inputs import Input
from queuealg.distributions.tails import Tail
from queuealg.errors import ModelError, NoClosedFormError, UnstableError
from queuealg.laws.waiting import Delay, WaitingByRoots, x
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, to_mp
from queuealg.numerics.convolution import convolve, padded, support, tail_sums
from queuealg.numerics.countdown import not_yet_past
from queuealg.numerics.isolation import isolated
from queuealg.numerics.levels import TabulatedLevel
from queuealg.numerics.passage import Passage
from queuealg.numerics.precision import attempt
from queuealg.numerics.sequences import Sequence


def delay_term(content: sympy.Expr, servers: sympy.Expr, idle: sympy.Expr) -> sympy.Expr:
    """The term of equation 3 for one root x of 1 - z T(x), from V(z), T(x) and E[1 - x^(idle servers)]."""
    return -((1 - z) / z * content.xreplace({z: 1 / x}) + idle) / (servers.diff(x) * (1 - x) ** 2)


def server_groups(servers: Any) -> tuple[Input, ...]:
    """One count, or a list of them, as a tuple of counts."""
    return tuple(
        as_input(group, "servers") for group in (listed(servers, "servers") if is_many(servers) else [servers])
    )


def total_servers(groups: tuple[Input, ...]) -> Input:
    """The servers available in a slot, over all the independent groups."""
    return reduce(add, groups)


def denominator_of(servers: Input) -> list[Any]:
    """The ascending coefficients of the denominator of the servers' pgf."""
    if servers._rational is None:
        raise NoClosedFormError(
            f"the pgf of the servers, {servers!r}, is not rational, so the queue's pgf has no finite formula; "
            "moments and probabilities need none."
        )
    return servers._rational.coefficients[1]


def idle_numerator(exceedances: Array, servers: Input, arithmetic: Arithmetic) -> list[sympy.Expr]:
    """The polynomial over the servers' denominator that is the sum of P(idle > k) x^k."""
    denominator = arithmetic.array(denominator_of(servers))
    assert servers._rational is not None
    coefficients = padded(convolve(exceedances, denominator), servers._rational.degree)
    return [as_constant(each, arithmetic) for each in coefficients]


class WaitingFromContent(WaitingByRoots):
    """The waiting time that goes with a content, for single-slot service by randomly available servers."""

    content: Count
    servers: Input
    _service_time = 1

    def __init__(self, content: Count, servers: Input) -> None:
        self._define(content=content, servers=servers)

    def _bound(self) -> int:
        if self.servers._largest() == math.inf:
            raise NoClosedFormError(
                f"{self.servers!r} has no largest value, so there is no finite formula; use precision=50."
            )
        return int(self.servers._largest())

    def _exact_idle(self) -> Array:
        """P(more than k servers are idle), for each k."""
        most = self._bound()
        exceed = tail_sums(np.array(self.servers._exact_probabilities(most + 1), object))[1:]
        low = np.array(self.content._exact_probabilities(most), object)
        return np.array([low[: most - k] @ exceed[k:] for k in range(most)], object)

    def _idle_exceedances(self, arithmetic: Arithmetic) -> Array:
        exceed = self.servers._survival(arithmetic).finite().head
        return convolve(exceed[::-1], self.content._table(arithmetic).first(len(exceed)))[: len(exceed)][::-1]

    def _idle(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        """E[1 - x^(idle servers)]."""
        if arithmetic is None:
            return (1 - x) * polynomial(list(self._exact_idle()), x)
        top = idle_numerator(self._idle_exceedances(arithmetic), self.servers, arithmetic)
        return (1 - x) * polynomial(top, x) / polynomial(denominator_of(self.servers), x)

    def _served(self, arithmetic: Arithmetic) -> Sequence:
        """The arrival rate times P(k or more customers are ahead of an arrival)."""
        exceed = self.servers._survival(arithmetic).finite()
        return self._remembered(("served", arithmetic), lambda: self.content._survival(arithmetic).correlated(exceed))

    def _rate(self, arithmetic: Arithmetic | None) -> Number:
        """Customers arrive as fast as they leave."""
        if arithmetic is None:
            return self.servers._mean - self._exact_idle().sum()
        return self._served(arithmetic).head[0]

    def _delay_formula(self, arithmetic: Arithmetic | None) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
        bottom = polynomial(denominator_of(self.servers), x)
        servers = self.servers._expression().xreplace({z: x})
        assert self.servers._rational is not None
        top = (
            servers
            if bottom == 1 and servers.is_polynomial(x)
            else polynomial(self.servers._rational.coefficients[0], x)
        )
        term = delay_term(self.content._expression(arithmetic), servers, self._idle(arithmetic))
        return (z - 1) / (self._shown_rate(arithmetic) * z), term, bottom - z * top

    def _mean_by_little(self, arithmetic: Arithmetic | None) -> Number:
        if arithmetic is None:
            return self.content._exact_moment(1) / self._rate(None) - 1
        left = self.content._survival(arithmetic).correlated(self.servers._table(arithmetic).finite())
        return left.power_sum(0) / self._rate(arithmetic)

    def _diverges(self, order: int) -> bool:
        return self.content._diverges(order)

    def _reach_and_steps(self, arithmetic: Arithmetic) -> tuple[Sequence, Array]:
        """By equation 4: a customer waits over n slots if the servers of n + 1 slots do not reach it."""
        served = self._served(arithmetic)
        reach = served.map(lambda head: (head / served.head[0])[:, None])
        return reach, self.servers._table(arithmetic).finite().head[:, None, None]

    def _waits(self, arithmetic: Arithmetic) -> Sequence:
        return not_yet_past(*self._reach_and_steps(arithmetic))

    def _as_passage(self, arithmetic: Arithmetic) -> Passage | None:
        reach, steps = self._reach_and_steps(arithmetic)
        return Passage(TabulatedLevel(reach), steps)

    def _exact_waits(self, count: int) -> list[Any]:
        most = self._bound()
        step = np.array(self.servers._exact_probabilities(most + 1), object)
        content = np.array(self.content._exact_probabilities((count + 1) * most + 1), object)
        ahead = np.convolve(content[1:], tail_sums(step)[:0:-1], "valid") / self._rate(None)
        total, survival = np.array([1], object), []
        for _ in range(count):
            total = np.convolve(total, step)
            survival.append(1 - ahead[: len(total) - 1] @ tail_sums(total)[1:])
        return survival

    def _mapped_pole(
        self, pole: Number, coefficient: Number, power: Any, rate: Number, field: Field
    ) -> tuple[Number, Number]:
        """What a singularity of the content's pgf becomes in that of the waiting time."""
        served, slope = taylor(self.servers._pgf, 1 / pole, 2, field)
        survival = coefficient * (1 - served) * pole * served / (rate * (pole - 1) ** 2)
        return 1 / served, survival * (1 / served - 1) * (slope / (pole * served)) ** power

    def _outage_tail(self, arithmetic: Arithmetic) -> Tail:
        """With a bounded content, long waits are runs of slots without a server, as often broken as can be."""
        ctx, steps, served = (
            arithmetic.ctx,
            self.servers._table(arithmetic).finite().head,
            self._served(arithmetic),
        )
        levels = served.head[: support(served.head)[1]] / served.head[0]
        busy, total, breaks = np.concatenate([steps[:1] * 0, steps[1:]]), arithmetic.ones(1), 0
        while support(convolve(total, busy)[: len(levels)])[1]:
            total, breaks = convolve(total, busy)[: len(levels)], breaks + 1
        outage = self.servers._pgf(ctx.zero, Digits(ctx))
        weight = to_mp(padded(total, len(levels)) @ levels, ctx) * outage ** (1 - breaks) / math.factorial(breaks)
        return Tail.of([(1 / outage, weight * (1 / outage - 1))], breaks, ctx)

    def _tail(self, arithmetic: Arithmetic | None) -> Tail:
        tail = self.content._working_tail(arithmetic)
        if not tail._terms and self.servers._support[0] > 0:
            return tail
        if tail.kind == "superexponential":
            raise NoClosedFormError("the delay's pgf has an essential singularity; use pmf() or sf().")
        if arithmetic is None:
            if tail.kind != "geometric":
                return singularities.exact_tail(self._expression(None))
            return Tail.exactly([self._mapped_pole(*tail._terms[0], 0, self._shown_rate(None), EXACT)])
        if tail.kind == "finite":
            return self._outage_tail(arithmetic)
        ctx = arithmetic.ctx
        rate, power = to_mp(self._rate(arithmetic), ctx), to_mp(tail._power, ctx)
        # Where T(1 / pole) is zero, the pole adds nothing.
        pairs = [pair for pair in tail._pairs(ctx) if abs(self.servers._pgf(1 / pair[0], Digits(ctx))) > 0]
        return Tail.of(
            [self._mapped_pole(*pair, power, rate, Digits(ctx)) for pair in pairs],
            power,
            ctx,
            1000 * arithmetic.eps,
        )

    def _constants(self) -> dict[sympy.Symbol, sympy.Expr]:
        return self.content._constants()

    def _is_brief(self) -> bool:
        return self.content._is_brief() and self.servers._largest() <= 8

    def _check_outages(self, arithmetic: Arithmetic) -> None:
        """Arrivals cannot foresee an outage, so n slots without a server bring n times their mean."""
        if self.servers._support[0] == 0 and self.content._largest() == math.inf:
            assert isinstance(self.content, Input)
            if self.content._radius(arithmetic.ctx) == math.inf:
                raise ModelError(
                    f"no such queue has the content {self.content!r}: with servers {self.servers!r} a slot can "
                    "pass without service, so the content's tail falls geometrically at best."
                )

    def _check(self, arithmetic: Arithmetic) -> None:
        if not self._rate(arithmetic) > 0:
            raise ModelError(
                f"with content {self.content!r} and servers {self.servers!r} nobody is ever served, so there is "
                "no delay; the content must be positive at times, and so must the servers."
            )
        self._check_outages(arithmetic)
        if not self._idle_exceedances(arithmetic).any():
            raise UnstableError(
                f"the content {self.content!r} never leaves one of the servers {self.servers!r} idle, so the load "
                "is 1; the content of a stable queue is at times below the number of servers."
            )

    def __repr__(self) -> str:
        return f"delay_from_content({self.content!r}, {self.servers!r})"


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
    """
    waiting = WaitingFromContent(as_count(content, "content"), total_servers(server_groups(servers)))
    if not waiting.free_symbols:
        attempt(waiting._check, None)
    return Delay(waiting).with_precision(waiting.content._precision)
