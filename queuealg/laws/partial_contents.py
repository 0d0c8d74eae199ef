"""The delay from the partial contents: equation 20 of Gao et al., on constant service times."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT
from queuealg.algebra.immutable import Immutable
from queuealg.arguments.containers import listed
from queuealg.arguments.parameters import non_negative, whole
from queuealg.arguments.symbols import z
from queuealg.distributions.combinations import as_count
from queuealg.distributions.counts import singularities
from queuealg.distributions.counts.law import CountLaw
from queuealg.distributions.counts.poles import Poles
from queuealg.distributions.counts.tabulated import TabulatedLaw
from queuealg.distributions.distribution import Count
from queuealg.errors import AccuracyError, ModelError, UnstableError
from queuealg.laws.waiting import DELAY, Delay, WaitingByRoots, law_result, x
from queuealg.numerics.arithmetic import Arithmetic, Number, to_mp
from queuealg.numerics.isolation import isolated
from queuealg.numerics.precision import attempt
from queuealg.numerics.sequences import Sequence, side_by_side


def increments(partials: list[sympy.Expr]) -> sympy.Expr:
    """The inner sum of equation 20, from U_0(z), ..., U_s(z), at a root x of x^c = z^s."""
    at_root = [each.xreplace({z: x}) for each in reversed(partials)]
    return sympy.Add(*(z**i * (lower - upper) for i, (upper, lower) in enumerate(pairwise(at_root))))


class WaitingFromPartials(WaitingByRoots):
    """The waiting time for `servers` servers with a constant service time.

    Let q_i, for i < s, be u_i plus the arrivals that precede a customer in its slot; its pgf is
    (U_(i+1) - U_i) / (rate (z - 1)). On coefficients, equation 20 says that the customer waits over
    s k + j slots exactly when q_(s-1-j) >= c (k + 1).
    """

    def __init__(self, owner: Immutable, partials: list[CountLaw], servers: int) -> None:
        super().__init__(owner)
        self.partials, self.servers = partials, servers

    @property
    def service_time(self) -> int:
        return len(self.partials) - 1

    def rate(self, arithmetic: Arithmetic | None) -> Number:
        """Service starts at the arrival rate, and each start keeps a server for s slots."""
        if arithmetic is None:
            low = self.partials[-1].exact_probabilities(self.servers)
            busy = self.servers - sum((self.servers - n) * each for n, each in enumerate(low))
            return EXACT.constant(busy) / self.service_time
        return self.partials[-1].survival(arithmetic).first(self.servers).sum() / self.service_time

    def increments(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        return increments([each.expression(arithmetic) for each in self.partials])

    def delay_formula(self, arithmetic: Arithmetic | None) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
        factor = (1 - z) / (self.servers * self.shown_rate(arithmetic))
        return factor, x / (1 - x) ** 2 * self.increments(arithmetic), x**self.servers - z**self.service_time

    def mean_by_little(self, arithmetic: Arithmetic | None) -> Number:
        if arithmetic is None:
            return self.partials[0].exact_moment(1) / self.rate(None)
        return self.partials[0].survival(arithmetic).power_sum(0) / self.rate(arithmetic)

    def diverges(self, order: int) -> bool:
        return self.partials[-1].diverges(order)

    def _excesses(self, arithmetic: Arithmetic) -> Sequence:
        """Column j of term n is E[max(u_j - n, 0)]."""
        return side_by_side([each.survival(arithmetic) for each in self.partials]).sums_from()

    def ahead_table(self, arithmetic: Arithmetic) -> Sequence:
        """Column i of term k is P(q_i >= k)."""
        excesses = self._excesses(arithmetic)
        gaps = np.diff(excesses.head, axis=1)
        gaps[gaps < 100 * arithmetic.eps * excesses.head[:, 1:]] *= 0
        if (excesses.head[0, 1:] > 500 * 10 ** max(0, arithmetic.digits - 16) * gaps[0]).any():
            raise AccuracyError("the partial contents are too nearly equal to be told apart; raise their precision.")
        return replace(excesses, head=abs(gaps) / gaps[0])

    def waits(self, arithmetic: Arithmetic) -> Sequence:
        ahead, service = self.ahead_table(arithmetic), self.service_time
        rounds = len(ahead) // self.servers + (1 if ahead.decay is None else ahead.period + 1)
        head = ahead.at(self.servers * np.arange(1, rounds + 1))[:, ::-1].ravel()
        decay = ahead.decay and ahead.decay * self.servers / service
        return Sequence(head, arithmetic, decay, ahead.period * service, ahead.cut).with_least_period().trimmed()

    def exact_waits(self, count: int) -> list[Any]:
        service, reach = self.service_time, self.servers * ((count - 1) // self.service_time + 1)
        shortfalls = [np.array(each.exact_probabilities(reach), object).cumsum().cumsum() for each in self.partials]
        places = [(service - 1 - n % service, self.servers * (n // service + 1) - 1) for n in range(count)]
        return [1 - (shortfalls[i][k] - shortfalls[i + 1][k]) / self.rate(None) for i, k in places]

    def find_tail(self, arithmetic: Arithmetic | None) -> Poles:
        tails = [each.working_tail(arithmetic) for each in self.partials]
        if not tails[-1].terms:
            return tails[-1]
        if arithmetic is None:
            return singularities.exact_tail(self.expression(None))
        ctx, service, servers = arithmetic.ctx, self.service_time, self.servers
        rate, power, terms = to_mp(self.rate(arithmetic), ctx), to_mp(tails[-1].power, ctx), []
        radius = abs(tails[-1].pairs(ctx)[0][0])
        for j, tail in enumerate(tails):
            for pole, coefficient in tail.pairs(ctx) if tail.power == tails[-1].power else []:
                if abs(abs(pole) / radius - 1) > 1e-12:
                    continue
                # P(q_i >= c (k + 1)) falls as pole^(-c k); each s-th root of pole^c takes its share of that.
                size = coefficient * pole ** (1 - servers) / (rate * (pole - 1) ** 2 * service)
                for root in (ctx.root(pole**servers, service, k) for k in range(service)):
                    share = (root ** (service - j) if j else 0) - (root ** (service - 1 - j) if j < service else 0)
                    terms.append((root, size * share * (root - 1) * (ctx.mpf(servers) / service) ** power))
        return Poles.of(terms, power, ctx, 1e5 * arithmetic.eps)

    def constants(self) -> dict[sympy.Symbol, sympy.Expr]:
        return {symbol: named for each in self.partials for symbol, named in each.constants().items()}

    def is_brief(self) -> bool:
        return self.servers <= 4 and len(self.partials) <= 3 and all(each.is_brief() for each in self.partials)

    def _check(self, tolerance: float, arithmetic: Arithmetic) -> None:
        """Refuse partial contents that no such queue has."""
        service, servers, rate = self.service_time, self.servers, self.rate(arithmetic)
        if not rate > 0:
            raise ModelError("the content is always 0, so there is no customer whose delay could be found.")
        if not self.partials[-1].table(arithmetic).first(servers).any():
            raise UnstableError(f"the content is never under {servers}, the number of servers, so the load is 1.")
        excesses = self._excesses(arithmetic)
        table = excesses.first(len(excesses) + servers)
        slack = tolerance * rate + 1000 * arithmetic.eps * table[0, -1]
        gaps = np.diff(table, axis=1)
        rounds = gaps[servers::servers, ::-1].ravel()
        faults = {
            f"U_0 is not the content less {servers} servers": abs(table[:-servers, 0] - table[servers:, -1]).max(),
            f"their means do not rise by the arrival rate, {float(rate):.6g}, each time": abs(gaps[0] - rate).max(),
            "one of them is not stochastically larger than the one before": np.diff(gaps, axis=0).max(),
            "they would give the delay a negative probability": np.diff(rounds).max(initial=0),
        }
        for fault, size in faults.items():
            if size > slack:
                raise ModelError(
                    f"no queue with {servers} servers and {service}-slot service has these partial contents: {fault}. "
                    f"Give U_0, ..., U_s in that order; for measured tables, raise the tolerance from {tolerance:g}."
                )


class _WaitingFromMeasurements(WaitingFromPartials):
    """Measured tables agree with each other only roughly, so Little's law is no check on them."""

    def tabulate_survival(self, arithmetic: Arithmetic) -> Sequence:
        survival = self.waits(arithmetic)
        return replace(survival, head=np.minimum.accumulate(np.minimum(survival.head, 1)))

    def mean_by_little(self, arithmetic: Arithmetic | None) -> Number:
        return super().mean_by_little(None) if arithmetic is None else self.survival(arithmetic).power_sum(0)


@isolated
def delay_from_partial_contents(partials: Any, servers: Any, *, tolerance: float | None = None) -> Count:
    """The delay in a slotted FCFS queue with constant service times, from its partial contents alone.

    This is equation 20 of Gao, Wittevrongel and Bruneel, "Analysis of discrete-time multiserver queues with
    constant service times and correlated arrivals". It holds for any arrivals, whose rate follows from the content.

    Parameters
    ----------
    partials
        U_0, ..., U_s for a service time of s slots. U_j counts those in the system at the start of a slot who
        have had at most j slots of service by its end, so U_s is the content.
    servers
        The number of servers.
    tolerance
        How far, relative to the arrival rate, the partial contents may contradict each other. The default is
        0.01 if all are `Tabulated`, as measurements are, and otherwise 1e-11.

    Returns
    -------
    Count
        The delay in slots, in the content's precision.

    Examples
    --------
    >>> q = qa.ConstantServiceQueue(qa.Poisson(0.25), servers=1, service_time=3)
    >>> round(qa.laws.delay_from_partial_contents([q.partial_content(j) for j in range(4)], servers=1).mean(), 12)
    7.5
    """
    counts = tuple(as_count(each, f"partials[{j}]") for j, each in enumerate(listed(partials, "partials")))
    if len(counts) < 2:
        raise ModelError("partials has one entry; give U_0, ..., U_s, which is two for single-slot service.")
    measured = tolerance is not None or all(isinstance(each.law, TabulatedLaw) for each in counts)
    allowed = (0.01 if measured else 1e-11) if tolerance is None else float(non_negative(tolerance, "tolerance"))
    kind, servers = _WaitingFromMeasurements if measured else WaitingFromPartials, whole(servers, "servers", 1)

    def build(owner: Immutable) -> Delay:
        waiting = kind(owner, [each.law for each in counts], servers)
        if not waiting.free_symbols:
            attempt(partial(waiting._check, allowed), None)
        return Delay(waiting)

    given = {"partials": counts, "servers": servers, "tolerance": tolerance}
    return law_result("delay_from_partial_contents", build, DELAY, counts[-1], **given)
