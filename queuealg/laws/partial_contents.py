"""The delay from the partial contents: equation 20 of Gao et al., on constant service times."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.containers import listed
from queuealg.algebra.fields import EXACT
from queuealg.algebra.parameters import non_negative, whole
from queuealg.algebra.symbols import z
from queuealg.distributions import singularities
from queuealg.distributions.combinations import as_count
from queuealg.distributions.count import Count
from queuealg.distributions.tabulated import Tabulated
from queuealg.distributions.tails import Tail
from queuealg.errors import AccuracyError, ModelError, UnstableError
from queuealg.laws.waiting import Delay, WaitingByRoots, x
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

    partials: tuple[Count, ...]
    servers: int

    def __init__(self, partials: tuple[Count, ...], servers: int) -> None:
        self._define(partials=partials, servers=servers)

    @property
    def _service_time(self) -> int:
        return len(self.partials) - 1

    def _rate(self, arithmetic: Arithmetic | None) -> Number:
        """Service starts at the arrival rate, and each start keeps a server for s slots."""
        if arithmetic is None:
            low = self.partials[-1]._exact_probabilities(self.servers)
            busy = self.servers - sum((self.servers - n) * each for n, each in enumerate(low))
            return EXACT.constant(busy) / self._service_time
        return self.partials[-1]._survival(arithmetic).first(self.servers).sum() / self._service_time

    def _increments(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        return increments([each._expression(arithmetic) for each in self.partials])

    def _delay_formula(self, arithmetic: Arithmetic | None) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
        factor = (1 - z) / (self.servers * self._shown_rate(arithmetic))
        return (
            factor,
            x / (1 - x) ** 2 * self._increments(arithmetic),
            x**self.servers - z**self._service_time,
        )

    def _mean_by_little(self, arithmetic: Arithmetic | None) -> Number:
        if arithmetic is None:
            return self.partials[0]._exact_moment(1) / self._rate(None)
        return self.partials[0]._survival(arithmetic).power_sum(0) / self._rate(arithmetic)

    def _diverges(self, order: int) -> bool:
        return self.partials[-1]._diverges(order)

    def _excesses(self, arithmetic: Arithmetic) -> Sequence:
        """Column j of term n is E[max(u_j - n, 0)]."""
        return side_by_side([each._survival(arithmetic) for each in self.partials]).sums_from()

    def _ahead(self, arithmetic: Arithmetic) -> Sequence:
        """Column i of term k is P(q_i >= k)."""
        excesses = self._excesses(arithmetic)
        gaps = np.diff(excesses.head, axis=1)
        gaps[gaps < 100 * arithmetic.eps * excesses.head[:, 1:]] *= 0
        if (excesses.head[0, 1:] > 500 * 10 ** max(0, arithmetic.digits - 16) * gaps[0]).any():
            raise AccuracyError("the partial contents are too nearly equal to be told apart; raise their precision.")
        return replace(excesses, head=abs(gaps) / gaps[0])

    def _waits(self, arithmetic: Arithmetic) -> Sequence:
        ahead, service = self._ahead(arithmetic), self._service_time
        rounds = len(ahead) // self.servers + (1 if ahead.decay is None else ahead.period + 1)
        head = ahead.at(self.servers * np.arange(1, rounds + 1))[:, ::-1].ravel()
        decay = ahead.decay and ahead.decay * self.servers / service
        return Sequence(head, arithmetic, decay, ahead.period * service, ahead.cut).with_least_period().trimmed()

    def _exact_waits(self, count: int) -> list[Any]:
        service, reach = self._service_time, self.servers * ((count - 1) // self._service_time + 1)
        shortfalls = [np.array(each._exact_probabilities(reach), object).cumsum().cumsum() for each in self.partials]
        places = [(service - 1 - n % service, self.servers * (n // service + 1) - 1) for n in range(count)]
        return [1 - (shortfalls[i][k] - shortfalls[i + 1][k]) / self._rate(None) for i, k in places]

    def _tail(self, arithmetic: Arithmetic | None) -> Tail:
        tails = [each._working_tail(arithmetic) for each in self.partials]
        if not tails[-1]._terms:
            return tails[-1]
        if arithmetic is None:
            return singularities.exact_tail(self._expression(None))
        ctx, service, servers = arithmetic.ctx, self._service_time, self.servers
        rate, power, terms = to_mp(self._rate(arithmetic), ctx), to_mp(tails[-1]._power, ctx), []
        radius = abs(tails[-1]._pairs(ctx)[0][0])
        for j, tail in enumerate(tails):
            for pole, coefficient in tail._pairs(ctx) if tail._power == tails[-1]._power else []:
                if abs(abs(pole) / radius - 1) > 1e-12:
                    continue
                # P(q_i >= c (k + 1)) falls as pole^(-c k); each s-th root of pole^c takes its share of that.
                size = coefficient * pole ** (1 - servers) / (rate * (pole - 1) ** 2 * service)
                for root in (ctx.root(pole**servers, service, k) for k in range(service)):
                    share = (root ** (service - j) if j else 0) - (root ** (service - 1 - j) if j < service else 0)
                    terms.append((root, size * share * (root - 1) * (ctx.mpf(servers) / service) ** power))
        return Tail.of(terms, power, ctx, 1e5 * arithmetic.eps)

    def _constants(self) -> dict[sympy.Symbol, sympy.Expr]:
        return {symbol: named for each in self.partials for symbol, named in each._constants().items()}

    def _is_brief(self) -> bool:
        return self.servers <= 4 and len(self.partials) <= 3 and all(each._is_brief() for each in self.partials)

    def _check(self, tolerance: float, arithmetic: Arithmetic) -> None:
        """Refuse partial contents that no such queue has."""
        service, servers, rate = self._service_time, self.servers, self._rate(arithmetic)
        if not rate > 0:
            raise ModelError("the content is always 0, so there is no customer whose delay could be found.")
        if not self.partials[-1]._table(arithmetic).first(servers).any():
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

    def __repr__(self) -> str:
        return f"delay_from_partial_contents({list(self.partials)!r}, {self.servers})"


class _WaitingFromMeasurements(WaitingFromPartials):
    """Measured tables agree with each other only roughly, so Little's law is no check on them."""

    def _exceedances(self, arithmetic: Arithmetic) -> Sequence:
        survival = self._waits(arithmetic)
        return replace(survival, head=np.minimum.accumulate(np.minimum(survival.head, 1)))

    def _mean_by_little(self, arithmetic: Arithmetic | None) -> Number:
        return super()._mean_by_little(None) if arithmetic is None else self._survival(arithmetic).power_sum(0)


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
    """
    counts = tuple(as_count(each, f"partials[{j}]") for j, each in enumerate(listed(partials, "partials")))
    if len(counts) < 2:
        raise ModelError("partials has one entry; give U_0, ..., U_s, which is two for single-slot service.")
    measured = tolerance is not None or all(isinstance(each, Tabulated) for each in counts)
    allowed = (0.01 if measured else 1e-11) if tolerance is None else float(non_negative(tolerance, "tolerance"))
    waiting = (_WaitingFromMeasurements if measured else WaitingFromPartials)(counts, whole(servers, "servers", 1))
    if not waiting.free_symbols:
        attempt(lambda arithmetic: waiting._check(allowed, arithmetic), None)
    return Delay(waiting).with_precision(counts[-1]._precision)
