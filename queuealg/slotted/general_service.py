"""One server with any service time S. Every result rests on the unfinished work, with pgf U.

The work is the content of a queue with single-slot service, whose arrivals have the pgf A(S(z)) in each state.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT, Digits, Field
from queuealg.algebra.nodes.matrix_form import MatrixForm
from queuealg.algebra.series import BranchPoint, raw_moment
from queuealg.algebra.simplification import tidy
from queuealg.arguments.symbols import z
from queuealg.distributions.counts.compound import CompoundLaw
from queuealg.distributions.counts.inputs import Geometric
from queuealg.distributions.counts.law import CountLaw
from queuealg.distributions.counts.poles import Poles
from queuealg.distributions.counts.result_input import input_law
from queuealg.distributions.distribution import Count
from queuealg.errors import ModelError, NoClosedFormError
from queuealg.forms.names import Names
from queuealg.laws.geometric_service import GeometricDelay, GeometricWaiting
from queuealg.modeling.model import Model
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.composition import compounded
from queuealg.numerics.memory import cached_property
from queuealg.numerics.precision import require_depth_for
from queuealg.numerics.sequences import Sequence
from queuealg.slotted import formulas
from queuealg.slotted.content import content_law
from queuealg.slotted.kernel import Kernel, RandomSlotsKernel
from queuealg.slotted.solution import Solution
from queuealg.slotted.solver import SlottedSolver

_MOST_POWERS = 60


class Work(Count):
    """The slots of service that a slot's arrivals bring."""

    def __init__(self, arrivals: Count, service: Count) -> None:
        self._define(arrivals=arrivals, service=service)
        self._obeys(CompoundLaw(self, input_law(arrivals), input_law(service)))


class SingleServer(SlottedSolver):
    """It solves for the work, and `customers` is the kernel that counts customers instead."""

    def __init__(self, owner: Model, customers: RandomSlotsKernel) -> None:
        arrivals, servers = customers.given
        work = tuple(Work(each, customers.service_count) for each in arrivals)
        super().__init__(owner, Kernel(customers.chain, work, servers), None, "auto", False)
        self.customers = customers

    def in_customers(self, arithmetic: Arithmetic) -> Solution:
        """Its w is the number who wait."""
        kernel = self.customers
        require_depth_for(min(map(arithmetic.number, [kernel.rate or 1, *kernel.law])), arithmetic)
        return self.remembered(("customers", arithmetic), lambda: Solution(kernel, arithmetic, "factorization"))

    def unfinished_work(self) -> CountLaw:
        return content_law(self, 1)

    def content(self) -> CountLaw:
        return _Content(self)

    def waiting(self) -> _Waiting:
        if self.customers.rate == 0:
            raise ModelError("no customer ever arrives, so there is no delay; give arrivals with a positive mean.")
        return self.remembered("waiting", lambda: _Waiting(self))

    def delay(self) -> CountLaw:
        return _Delay(self)

    @cached_property
    def memoryless(self) -> GeometricWaiting | None:
        """A geometric service's waits follow from the content, with no product of long tables in slots.

        With digits, counting down slot by slot is the slower way.
        """
        service = self.customers.service_count
        is_geometric = isinstance(service, Geometric) and service.start == 1
        return GeometricWaiting(self.owner, self.content(), 1, service) if is_geometric else None


class _FromWork(CountLaw):
    has_solved_constants = True

    def __init__(self, queue: SingleServer) -> None:
        super().__init__(queue.owner)
        self.queue, self.work = queue, queue.unfinished_work()
        self.kernel, self.service = queue.customers, queue.customers.service

    @abstractmethod
    def _tail_term(self, pole: Number, served: Number, field: Field) -> tuple[Number, Number]:
        """For a dominant pole of U, and S there: this result's pole, and its coefficient over that of U."""

    def _reduced(self, pgf: sympy.Expr, arithmetic: Arithmetic | None) -> sympy.Expr:
        constants = self.queue.constants
        return tidy(pgf) if arithmetic is None and constants.solved and constants.is_small_and_rational() else pgf

    def find_tail(self, arithmetic: Arithmetic | None) -> Poles:
        tail = self.work.working_tail(arithmetic)
        if not tail.terms:
            return tail
        if tail.power != 0:
            raise NoClosedFormError("the tail comes from a singularity of the inputs, not from a pole; use sf().")
        field, terms = EXACT if arithmetic is None else Digits(arithmetic.ctx), []
        for pole, coefficient in tail.terms if arithmetic is None else tail.pairs(arithmetic.ctx):
            own, factor = self._tail_term(pole, self.service.pgf(pole, field), field)
            terms.append((own, factor * coefficient))
        return Poles.exactly(terms) if arithmetic is None else Poles.of(terms, 0, arithmetic.ctx)

    def exact_taylor(self, order: int) -> list[Any]:
        try:
            return [EXACT.constant(1), *super().exact_taylor(order)[1:]]
        except BranchPoint:
            raise NoClosedFormError("an input has a heavy tail; truncate it with Tabulated.") from None

    def constants(self) -> dict[sympy.Symbol, sympy.Expr]:
        return self.work.constants()

    def diverges(self, order: int) -> bool:
        return self.work.diverges(order)

    def is_brief(self) -> bool:
        return self.work.is_brief()

    def heavy_traffic_scale(self, names: Names) -> sympy.Expr | None:
        return self.work.heavy_traffic_scale(names)


class _Content(_FromWork):
    """V(z) = B(z) S(M(z)) (z I - S(M(z)))^-1 1, with the boundary row B of the work.

    It is the w of the customers' kernel, and one more while the server is busy.
    """

    def expression(self, arithmetic: Arithmetic | None = None) -> sympy.Expr:
        row, states = self.queue.boundary_row(arithmetic), self.kernel.states
        if states == 1:
            during = self.service.pgf(self.kernel.arrivals[0].expression(), EXACT)
            return self._reduced(row[0] * during / (z - during), arithmetic)
        rational = self.service.rational
        if rational is None or sum(each != 0 for each in rational.coefficients[0]) > _MOST_POWERS:
            raise NoClosedFormError(
                f"with modulated arrivals, the content's pgf needs a service time whose pgf is rational, with at most "
                f"{_MOST_POWERS} terms, and it is {self.service!r}; numeric moments and probabilities need no formula."
            )
        matrix, identity = formulas.arrival_matrix(self.kernel), sympy.ImmutableMatrix(sympy.eye(states))

        def at_matrix(coefficients: list[Any], factor: Any) -> list[sympy.MatrixExpr]:
            terms = ((k, factor * EXACT.constant(each)) for k, each in enumerate(coefficients) if each != 0)
            return [sympy.MatMul(each, sympy.MatPow(matrix, k)) if k else each * identity for k, each in terms]

        top, bottom = rational.coefficients
        inverse = sympy.Inverse(sympy.MatAdd(*at_matrix(bottom, z), *at_matrix(top, -1)))
        ones = sympy.ImmutableMatrix([1] * states)
        return MatrixForm(sympy.MatMul(sympy.ImmutableMatrix([row]), inverse, sympy.MatAdd(*at_matrix(top, 1)), ones))

    def tabulate(self, arithmetic: Arithmetic) -> Sequence:
        solution = self.queue.in_customers(arithmetic)
        left = solution.after(0).map(lambda head: head.sum(axis=1))
        head = np.concatenate([arithmetic.zeros(1), left.first(len(left) + left.period)])
        low = solution.low_content(2).sum(axis=1)
        head[: len(low)] = low
        return replace(left, head=head)

    def numeric_moment(self, order: int, arithmetic: Arithmetic) -> Number:
        def with_one_in_service(rows: Array) -> Number:
            series = rows.sum(axis=1)
            terms = (arithmetic.number(math.comb(order, k)) * raw_moment(series, k) for k in range(1, order + 1))
            return arithmetic.number(self.kernel.load) + sum(terms)

        return self.queue.in_customers(arithmetic).moment(0, order, with_one_in_service)

    def _tail_term(self, pole: Number, served: Number, field: Field) -> tuple[Number, Number]:
        return served, (served - 1) / (pole - 1)

    def heavy_traffic_scale(self, names: Names) -> sympy.Expr | None:
        scale = super().heavy_traffic_scale(names)
        return None if scale is None else scale / EXACT.constant(self.service.mean)


class _Waiting(_FromWork):
    """The work left behind by a slot's service, and that of the customers ahead in the same slot."""

    def expression(self, arithmetic: Arithmetic | None = None) -> sympy.Expr:
        brought = [each - 1 for each in formulas.arrival_pgfs(self.queue.kernel)]
        top, bottom = formulas.partial_content(self.queue.kernel, self.queue.boundary_row(arithmetic), 0, brought)
        return self._reduced(top / (tidy(self.kernel.rate) * (self.service.expression() - 1) * bottom), arithmetic)

    def tabulate(self, arithmetic: Arithmetic) -> Sequence:
        if self.queue.memoryless is not None and not arithmetic.is_mp:
            return self.queue.memoryless.table(arithmetic)
        rate, service = arithmetic.number(self.kernel.rate), self.service.table(arithmetic)
        ahead = (each.survival(arithmetic).map(lambda head: head / rate) for each in self.kernel.arrivals)
        left = self.queue.solution(arithmetic).after(0)
        return left.convolved([compounded(each, service) for each in ahead]).map(lambda head: head.sum(axis=1))

    def numeric_moment(self, order: int, arithmetic: Arithmetic) -> Number:
        if order > 1:
            return super().numeric_moment(order, arithmetic)
        # Little's law needs no table in slots, which a long service makes long.
        waiting = self.queue.in_customers(arithmetic).moment(0, 1, lambda rows: rows[1].sum())
        return waiting / arithmetic.number(self.kernel.rate)

    def _tail_term(self, pole: Number, served: Number, field: Field) -> tuple[Number, Number]:
        return pole, (pole - 1) / (pole * (served - 1) * field.constant(self.kernel.rate))


class _Delay(_FromWork):
    """The wait, and a service time that is independent of it."""

    def __init__(self, queue: SingleServer) -> None:
        super().__init__(queue)
        self._waiting = queue.waiting()

    def expression(self, arithmetic: Arithmetic | None = None) -> sympy.Expr:
        return self._reduced(self._waiting.expression(arithmetic) * self.service.expression(), arithmetic)

    def tabulate(self, arithmetic: Arithmetic) -> Sequence:
        if self.queue.memoryless is not None and not arithmetic.is_mp:
            return GeometricDelay(self.queue.memoryless, self.kernel.service_count).table(arithmetic)
        return self._waiting.table(arithmetic).convolved([self.service.table(arithmetic).finite()])

    def numeric_moment(self, order: int, arithmetic: Arithmetic) -> Number:
        if order > 1:
            return super().numeric_moment(order, arithmetic)
        return self._waiting.numeric_moment(1, arithmetic) + arithmetic.number(self.service.mean)

    def bounds(self) -> tuple[Any, Any]:
        return 1, math.inf

    def _tail_term(self, pole: Number, served: Number, field: Field) -> tuple[Number, Number]:
        return pole, served * self._waiting._tail_term(pole, served, field)[1]
