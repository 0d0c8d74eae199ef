"""Gao, Wittevrongel and Bruneel, "Analysis of discrete-time multiserver queues with constant service times
and correlated arrivals"."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import sympy

from queuealg.algebra.parameters import non_negative, whole
from queuealg.distributions.base import Distribution
from queuealg.distributions.closed_forms import Measure
from queuealg.distributions.count import Count
from queuealg.distributions.families import Deterministic
from queuealg.distributions.inputs import Input
from queuealg.distributions.sources import MarkovModulated
from queuealg.distributions.tails import Tail
from queuealg.errors import LimitError, ModelError, NoClosedFormError
from queuealg.forms.names import Names
from queuealg.laws.partial_contents import WaitingFromPartials
from queuealg.laws.waiting import Waiting, x
from queuealg.numerics.arithmetic import Arithmetic, to_mp
from queuealg.numerics.passage import Passage
from queuealg.numerics.precision import Precision
from queuealg.numerics.sequences import Sequence, side_by_side
from queuealg.slotted import formulas
from queuealg.slotted.general import GeneralQueue, has_symbol
from queuealg.slotted.kernel import Kernel
from queuealg.slotted.model import ModelWaiting, SlottedQueue, checked_arrivals, source_parts
from queuealg.slotted.traffic_limits import is_aperiodic

MOST_SERVERS = 1_000_000
LONGEST_SERVICE = 100_000
_LONGEST_SERVICE_IN_A_CHAIN = 200


class ConstantServiceQueue(SlottedQueue):
    """`servers` servers, each of which takes exactly `service_time` slots over a customer.

    With M(z) = diag(A_m(z)) P and B_m(z) = sum over n < c of v(n, m) (z^c - z^n), the partial content of
    degree j has the pgf U_j(z) = B(z) (z^c I - M(z)^s)^-1 M(z)^j 1, and the content is V = U_s.

    Parameters
    ----------
    arrivals
        The arrivals in a slot: a count, independent from slot to slot, or a `MarkovModulated` source.
    servers, service_time
        Whole numbers; or symbols, for the paper's general formulas.
    capacity
        The most customers that the system holds, those in service included; None for no limit. Needs service_time=1.
    precision
        None for floats, a number of right digits, or "exact". A model with a free symbol is exact.
    method
        How the boundary constants are found: "roots", "factorization", or "auto" to have it chosen.
    """

    arrivals: Input | MarkovModulated
    servers: int
    service_time: int
    _has_stated_moments = True

    def __new__(
        cls,
        arrivals: Any,
        servers: Any,
        service_time: Any = 1,
        *,
        capacity: Any = None,
        precision: Precision = None,
        method: str = "auto",
    ) -> Any:
        sizes = [each.value if isinstance(each, Deterministic) else each for each in (servers, service_time)]
        if not has_symbol(*sizes):
            return super().__new__(cls)
        if capacity is not None:
            raise ModelError("a capacity needs whole numbers for servers and service_time; give those, or drop it.")
        named = zip(sizes, ("servers", "service_time"), strict=True)
        sizes = [non_negative(each, name) if has_symbol(each) else whole(each, name, least=1) for each, name in named]
        return GeneralQueue(checked_arrivals(arrivals), sizes[0], sizes[1], precision, method)

    def __init__(
        self,
        arrivals: Any,
        servers: Any,
        service_time: Any = 1,
        *,
        capacity: Any = None,
        precision: Precision = None,
        method: str = "auto",
    ) -> None:
        arrivals = checked_arrivals(arrivals)
        if isinstance(servers, Count) and not isinstance(servers, Deterministic):
            raise ModelError(f"servers is {servers!r}; give a whole number, or use InterruptedQueue for a random one.")
        if isinstance(service_time, list | tuple | dict | Distribution) and not isinstance(service_time, Deterministic):
            raise ModelError(
                f"service_time is {service_time!r:.80}; give one whole number of slots. For a distribution of service "
                "times, use PriorityQueue or MarkovNetwork."
            )
        servers, service_time = (
            whole(value.value if isinstance(value, Deterministic) else value, name, least=1)
            for name, value in (("servers", servers), ("service_time", service_time))
        )
        if servers > MOST_SERVERS or service_time > LONGEST_SERVICE:
            raise LimitError(
                f"there are {servers:,} servers with {service_time:,}-slot service; the limits are "
                f"{MOST_SERVERS:,} and {LONGEST_SERVICE:,}, so count in larger units."
            )
        if capacity is not None and service_time > 1:
            raise ModelError(f"a capacity needs single-slot service, and service_time is {service_time}; drop one.")
        transition, counts = source_parts(arrivals)
        kernel = Kernel(transition, counts, (Deterministic(servers),) * len(counts), service_time)
        self._set_up(kernel, capacity, precision, method, arrivals=arrivals, servers=servers, service_time=service_time)

    def _remedy(self) -> str:
        work = self._kernel.rate * self.service_time
        if not isinstance(work, Fraction):
            return super()._remedy()
        return f"{math.floor(work) + 1} servers would be stable"

    def partial_content(self, j: int) -> Count:
        """Those in the system at the start of a slot who have had at most `j` slots of service by its end.

        Degree 0 counts those who wait, and degree `service_time` is the content.
        """
        degree = whole(j, "the degree of a partial content")
        if degree > self.service_time:
            raise ModelError(f"the degree is {degree}; give one from 0 to the service time, {self.service_time}.")
        return self._partial(degree)

    def _waiting(self) -> Waiting:
        return _Waiting(self)


class _Waiting(ModelWaiting, WaitingFromPartials):
    """Equation 20 on the model's partial contents, with their differences taken analytically."""

    model: ConstantServiceQueue

    def __init__(self, model: ConstantServiceQueue) -> None:
        self._define(model=model)
        partials = tuple(model._partial(j) for j in range(model.service_time + 1))
        self.__dict__.update(partials=partials, servers=model.servers)

    def _increments(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        return formulas.delay_increments(self.model._kernel, self.model._boundary_row(arithmetic), x)

    def _stated_plus(self, slots: int, measure: Measure, names: Names) -> sympy.Expr | None:
        statement = self.model._statement(measure, names)
        if statement is None or not (measure == 1 or self.servers == 1 or is_aperiodic(self.model._kernel)):
            return None
        return statement.wait(measure, slots)

    def _ahead(self, arithmetic: Arithmetic) -> Sequence:
        solution = self.model._solution(arithmetic)
        return side_by_side([solution.ahead(i).map(lambda head: head.sum(axis=1)) for i in range(self._service_time)])

    def _table_effort(self, arithmetic: Arithmetic) -> float:
        return self.model._solution(arithmetic).table_effort()

    def _as_passage(self, arithmetic: Arithmetic) -> Passage | None:
        if self._service_time > _LONGEST_SERVICE_IN_A_CHAIN:
            return None
        solution = self.model._solution(arithmetic)
        level = solution.level_ahead(reversed(range(self._service_time)))
        return None if level is None else Passage(level, solution.servers[0].head[:, None, None])

    def _tail(self, arithmetic: Arithmetic | None) -> Tail:
        content = self.partials[-1]._working_tail(arithmetic)
        if not content._terms:
            return content
        if self.model._kernel.cycle[0] > 1 or content.kind != "geometric":
            if arithmetic is None:
                raise NoClosedFormError("the delay's tail oscillates; give the symbols values.")
            return super()._tail(arithmetic)
        service, exponent = self._service_time, sympy.Rational(self.servers, self._service_time)
        if arithmetic is None:
            ((pole, size),), rate = content._terms, self._shown_rate(None)
        else:
            ctx = arithmetic.ctx
            ((pole, size),), rate, exponent = (
                content._pairs(ctx),
                to_mp(self._rate(None), ctx),
                to_mp(exponent, ctx),
            )
        terms = [
            (
                pole**exponent,
                -formulas.delay_residue(pole, -pole * size, rate, exponent) * pole ** (-exponent * service),
            )
        ]
        return Tail.exactly(terms) if arithmetic is None else Tail.of(terms, 0, arithmetic.ctx)
