"""The content of a slotted queue, and its partial contents."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT
from queuealg.algebra.nodes.named_numbers import named_number, stands_for
from queuealg.algebra.series import BranchPoint, raw_moment
from queuealg.algebra.simplification import tidy
from queuealg.arguments.symbols import z
from queuealg.distributions.counts import singularities
from queuealg.distributions.counts.chained import Chained
from queuealg.distributions.counts.law import CountLaw
from queuealg.distributions.counts.poles import Poles
from queuealg.distributions.law import Measure, order_of
from queuealg.errors import NoClosedFormError
from queuealg.forms.names import Names
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, with_digits
from queuealg.numerics.markov.chains import lattice
from queuealg.numerics.memory import cached_property
from queuealg.numerics.sequences import Sequence
from queuealg.numerics.wiener_hopf.passage import Passage
from queuealg.slotted import formulas, poles, traffic_limits
from queuealg.slotted.boundary import named_constants
from queuealg.slotted.kernel import Kernel
from queuealg.slotted.solver import SlottedSolver
from queuealg.slotted.symbolic import classical_mean
from queuealg.slotted.symbolic.moment_forms import MOST_ORDER, Statement


class Given(NamedTuple):
    """A condition: that a counted slot is in the kernel's `states`, or that the next one is, or that it enters them."""

    states: tuple[int, ...]
    when: Literal["now", "next", "entering"]

    def chances(self, kernel: Kernel) -> Array:
        """Its probability, for each state of the last slot that is counted."""
        inside = np.isin(np.arange(kernel.states), self.states)
        if self.when == "now":
            return inside.astype(int)
        return kernel.transition[:, inside].sum(axis=1) * (~inside if self.when == "entering" else 1)


@stands_for("z_v is the dominant pole: the kernel's first root above 1.")
def dominant_pole(model: Any, digits: int | None) -> Number:
    queue = model.solver
    if not _has_one_dominant_pole(queue.kernel):
        raise NoClosedFormError("with these values the tail may oscillate; call tail() on the numeric model.")
    pole = poles.dominant_pole(queue.kernel, digits or 16)
    if pole is None:
        raise NoClosedFormError("with these values the pgf has no dominant pole; call tail() on the numeric model.")
    return pole


@stands_for("a_v is the coefficient that goes with the dominant pole.")
def _coefficient(model: Any, digits: int | None, degree: int, given: Given | None) -> Number:
    return Content(model.solver, degree, given).tail(digits).coefficients[0]


def _has_one_dominant_pole(kernel: Kernel) -> bool:
    least, spacing = np.array([count.lattice for count in kernel.arrivals]).T
    fewest, gaps = np.array([count.lattice for count in kernel.servers]).T
    if kernel.slots > 1:
        return math.gcd(*spacing) == 1 and len(kernel.blocks) == 1
    return lattice(kernel.transition != 0, least[:, None] - fewest, np.gcd(spacing[:, None], gaps))[0] == 1


class ModelContent(CountLaw):
    """Those left behind by a slot's service, and the arrivals of the next `degree` slots."""

    def __init__(self, queue: SlottedSolver, degree: int, given: Given | None = None) -> None:
        super().__init__(queue.owner)
        self.queue, self.degree, self._given = queue, degree, given

    @cached_property
    def _weights(self) -> Array:
        """For each state of the last slot that is counted, the condition's probability over its overall one."""
        kernel = self.queue.kernel
        if self._given is None:
            return np.ones(kernel.states, int).astype(object)
        chances = self._given.chances(kernel)
        return chances.astype(object) / (kernel.law @ chances)

    def is_brief(self) -> bool:
        return self.queue.is_quick()


class Content(ModelContent, Chained):
    """A content of a queue with no limit on its room."""

    def quotient(self, arithmetic: Arithmetic | None) -> formulas.Quotient:
        weights = [tidy(each) for each in self._weights]
        return formulas.partial_content(self.queue.kernel, self.queue.boundary_row(arithmetic), self.degree, weights)

    def expression(self, arithmetic: Arithmetic | None = None) -> sympy.Expr:
        def build() -> sympy.Expr:
            top, bottom = self.quotient(arithmetic)
            constants = self.queue.constants
            if arithmetic is None and constants.solved and constants.outer_roots:
                return self._in_outer_roots()
            reducible = arithmetic is None and constants.solved and constants.is_small_and_rational()
            return tidy(top / bottom) if reducible else top / bottom

        return self.remembered(("expression", arithmetic), build)

    def _in_outer_roots(self) -> sympy.Expr:
        """For one state, the numerator's zeros cancel all the kernel's roots but those outside the unit disk."""
        (arrivals,), slots = formulas.arrival_pgfs(self.queue.kernel), self.queue.kernel.slots
        bottom = sympy.denom(sympy.together(arrivals))
        roots = sympy.Mul(*((root - 1) / (root - z) for root in self.queue.constants.outer_roots))
        return tidy((bottom / bottom.subs(z, 1)) ** slots * arrivals**self.degree) * roots

    def tabulate(self, arithmetic: Arithmetic) -> Sequence:
        return self.queue.solution(arithmetic).after(self.degree).map(lambda head: self._weighted(head, arithmetic))

    def _weighted(self, rows: Array, arithmetic: Arithmetic) -> Array:
        if rows.shape[1] == 1:
            return rows[:, 0]
        return rows.dot(arithmetic.ones(rows.shape[1]) if self._given is None else arithmetic.array(self._weights))

    def expected_mean(self, arithmetic: Arithmetic) -> Number:
        return self.numeric_moment(1, arithmetic)

    def table_effort(self, arithmetic: Arithmetic) -> float:
        return self.queue.solution(arithmetic).table_effort()

    def as_passage(self, arithmetic: Arithmetic) -> Passage | None:
        level = self.queue.solution(arithmetic).level_after(self.degree, arithmetic.array(self._weights))
        return None if level is None else Passage(level, arithmetic.array([[[0]], [[1]]]))

    def diverges(self, order: int) -> bool:
        return any(count.diverges(order + 1) for count in self.queue.kernel.arrivals)

    def numeric_moment(self, order: int, arithmetic: Arithmetic) -> Number:
        solution = self.queue.solution(arithmetic)
        return solution.moment(self.degree, order, lambda rows: raw_moment(self._weighted(rows, arithmetic), order))

    def _exact_tail_terms(self) -> Poles:
        """Equations 18 and 19 of Gao et al."""
        kernel = self.queue.kernel
        if not _has_one_dominant_pole(kernel):
            raise NoClosedFormError("the tail may oscillate, with several dominant poles; give the symbols values.")
        if not self.free_symbols and poles.dominant_pole(kernel, 30) is None:
            raise NoClosedFormError("the tail comes from a singularity of the arrivals.")
        pole = self.queue.constants.explicit_pole() or named_number("z_v", self.owner, dominant_pole)
        top, bottom = self.quotient(None)
        if bottom == 1:
            return Poles.exactly([(pole, named_number("a_v", self.owner, _coefficient, self.degree, self._given))])
        return Poles.exactly([(pole, (-top / (z * bottom.diff(z))).xreplace({z: pole}))])

    def find_tail(self, arithmetic: Arithmetic | None) -> Poles:
        kernel = self.queue.kernel
        if not kernel.has_pole:
            return Poles("finite")
        if arithmetic is None:
            return self._exact_tail_terms()
        residues = self.queue.solution(arithmetic).residues(self.degree)
        if residues:
            weights = with_digits(arithmetic.ctx.dps).array(self._weights)
            return Poles.of([(pole, row @ weights) for pole, row in residues], 0, arithmetic.ctx, 1000 * arithmetic.eps)
        ctx = arithmetic.ctx
        nearest = [count for count in kernel.arrivals if count.radius(ctx) == kernel.radius(ctx)]
        if any(count.working_tail(arithmetic).power > -1 for count in nearest):
            raise NoClosedFormError(
                "the dominant pole is so close to a singularity of the arrivals that its law would describe no "
                "probability of interest; use sf()."
            )
        singular = sympy.Mul(*(count.expression() for count in nearest))
        return singularities.numeric_tail(singular, self.evaluator(arithmetic), ctx)

    def constants(self) -> dict[sympy.Symbol, sympy.Expr]:
        return named_constants(self.queue)

    def stated(self, measure: Measure, names: Names, point: sympy.Symbol | None = None) -> sympy.Expr | None:
        statement = statement_of(self.queue, measure, names) if self._given is None else None
        return statement and statement.content(measure, self.degree)

    def stated_in_roots(self, measure: Measure) -> sympy.Expr | None:
        is_plain_mean = measure == 1 and self._given is None
        return classical_mean.content(self.owner, self.queue.kernel, self.degree) if is_plain_mean else None

    def heavy_traffic_scale(self, names: Names) -> sympy.Expr | None:
        return traffic_limits.content_scale(self.queue.kernel)

    def light_traffic_series(self, measure: Measure, symbol: sympy.Symbol, terms: int) -> dict[int, Any] | None:
        def moments(series: traffic_limits.LightTraffic, order: int) -> list[Any]:
            return series.content_moments(self.degree, self._weights, order)

        needed = self.queue.needs_series_of_law()
        return traffic_limits.light_series(self.queue.kernel, symbol, measure, terms, moments) if needed else None

    def exact_taylor(self, order: int) -> list[Any]:
        try:
            return [EXACT.constant(1), *super().exact_taylor(order)[1:]]
        except BranchPoint:
            raise NoClosedFormError("the arrivals have a heavy tail; truncate it with Tabulated.") from None


def statement_of(queue: SlottedSolver, measure: Measure, names: Names) -> Statement | None:
    """What the moments' stated forms are made from, for a model that has them."""
    kernel = queue.kernel
    servers = kernel.servers[0]
    small = queue.capacity is None and kernel.states <= 2 and kernel.cycle[0] == 1 and servers.largest() <= 1000
    if not (queue.is_stated and small and 0 < order_of(measure) <= MOST_ORDER):
        return None
    queue.require_few_constants()
    constants, most = queue.constants, int(servers.largest())
    values = constants.solved or named_constants(queue)
    chances = {most: 1} if servers.is_fixed else dict(enumerate(servers.exact_probabilities(most + 1)))

    def boundary_sum(term: Callable[[Any], sympy.Expr], state: int) -> sympy.Expr:
        terms = []
        for n in range(most):
            weight = sympy.Add(*(p * term(sympy.Integer(k - n)) for k, p in chances.items() if k > n))
            terms.append(values[constants.symbols[n, state]] * (tidy(weight) if len(chances) > 1 else weight))
        return tidy(sympy.Add(*terms)) if constants.solved else sympy.Add(*terms)

    return Statement(kernel, tidy(kernel.mean_servers), boundary_sum, names)


def content_law(queue: SlottedSolver, degree: int) -> Content:
    """The same one at each call, since the waiting time shares the work of the contents."""
    return queue.remembered(("content", degree), lambda: Content(queue, degree))
