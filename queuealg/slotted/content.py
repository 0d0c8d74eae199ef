"""The content of a slotted queue, and its partial contents."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT
from queuealg.algebra.named_numbers import named_number, stands_for
from queuealg.algebra.series import BranchPoint, raw_moment
from queuealg.algebra.simplification import tidy
from queuealg.algebra.symbols import z
from queuealg.display import latex
from queuealg.distributions import singularities
from queuealg.distributions.chained import Chained
from queuealg.distributions.closed_forms import Measure
from queuealg.distributions.count import Count, finite_moment, require_depth
from queuealg.distributions.tails import Tail
from queuealg.errors import NoClosedFormError
from queuealg.forms.names import Names
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, with_digits
from queuealg.numerics.chains import lattice
from queuealg.numerics.passage import Passage
from queuealg.numerics.sequences import Sequence
from queuealg.slotted import formulas, poles, traffic_limits
from queuealg.slotted.kernel import Kernel

if TYPE_CHECKING:
    from queuealg.slotted.model import SlottedQueue

Given = tuple[str, int] | None


@stands_for("z_v is the dominant pole: the kernel's first root above 1.")
def dominant_pole(model: SlottedQueue, digits: int | None) -> Number:
    if not _has_one_dominant_pole(model._kernel):
        raise NoClosedFormError("with these values the tail may oscillate; call tail() on the numeric model.")
    pole = poles.dominant_pole(model._kernel, digits or 16)
    if pole is None:
        raise NoClosedFormError("with these values the pgf has no dominant pole; call tail() on the numeric model.")
    return pole


@stands_for("a_v is the coefficient that goes with the dominant pole.")
def _coefficient(content: Content, digits: int | None) -> Number:
    return content.with_precision(digits).tail().coefficients[0]


def _has_one_dominant_pole(kernel: Kernel) -> bool:
    least, spacing = np.array([count._support for count in kernel.arrivals]).T
    fewest, gaps = np.array([count._support for count in kernel.servers]).T
    if kernel.slots > 1:
        return math.gcd(*spacing) == 1 and len(kernel.blocks) == 1
    return lattice(kernel.transition != 0, least[:, None] - fewest, np.gcd(spacing[:, None], gaps))[0] == 1


class ModelContent(Count):
    """Those left behind by a slot's service, and the arrivals of the next `degree` slots.

    `given` names a condition on the next slot, as a method of the model and its argument.
    """

    model: SlottedQueue
    degree: int
    given: Given
    _unit = "customers"

    def __init__(self, model: SlottedQueue, degree: int, given: Given = None) -> None:
        self._define(model=model, degree=degree, given=given)

    @cached_property
    def _weights(self) -> Array:
        """For each state of the last slot that is counted, the condition's probability over its overall one."""
        kernel = self.model._kernel
        if self.given is None:
            return np.ones(kernel.states, int).astype(object)
        name, index = self.given
        chances = (
            (np.arange(kernel.states) == index).astype(int) if name == "state" else self.model._leads_to(name, index)
        )
        return chances.astype(object) / (kernel.law @ chances)

    @property
    def _letter(self) -> str:  # type: ignore[override]
        if self.given is not None:
            return f"{'G' if self.given[0] == 'content_at_start' else 'V'}^{{({self.given[1]})}}"
        return "V" if self.degree == self.model._kernel.slots else f"U_{{{self.degree}}}"

    def _label(self) -> str:
        if self.given is not None:
            return "{}({})".format(*self.given)
        return "content" if self._letter == "V" else f"partial_content({self.degree})"

    def _is_brief(self) -> bool:
        return self.model._is_quick()

    def _latex_name(self) -> str:
        return latex.text(f"{self._label()} of ") + self.model._latex_name()

    def __repr__(self) -> str:
        return f"{self.model!r}.{self._label()}"


class Content(ModelContent, Chained):
    """A content of a queue with no limit on its room."""

    def _quotient(self, arithmetic: Arithmetic | None) -> formulas.Quotient:
        weights = [tidy(each) for each in self._weights]
        return formulas.partial_content(self.model._kernel, self.model._boundary_row(arithmetic), self.degree, weights)

    def _expression(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        def build() -> sympy.Expr:
            top, bottom = self._quotient(arithmetic)
            constants = self.model._constants
            if arithmetic is None and constants.solved and constants.outer_roots:
                return self._in_outer_roots()
            reducible = arithmetic is None and constants.solved and constants.is_small_and_rational()
            return tidy(top / bottom) if reducible else top / bottom

        return self._remembered(("expression", arithmetic), build)

    def _in_outer_roots(self) -> sympy.Expr:
        """For one state, the numerator's zeros cancel all the kernel's roots but those outside the unit disk."""
        (arrivals,), slots = formulas.arrival_pgfs(self.model._kernel), self.model._kernel.slots
        bottom = sympy.denom(sympy.together(arrivals))
        roots = sympy.Mul(*((root - 1) / (root - z) for root in self.model._constants.outer_roots))
        return tidy((bottom / bottom.subs(z, 1)) ** slots * arrivals**self.degree) * roots

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        return self.model._solution(arithmetic).after(self.degree).map(lambda head: self._weighted(head, arithmetic))

    def _weighted(self, rows: Array, arithmetic: Arithmetic) -> Array:
        return rows[:, 0] if rows.shape[1] == 1 else rows @ arithmetic.array(self._weights)

    def _expected_mean(self, arithmetic: Arithmetic) -> Number:
        return self._moment(1, arithmetic)

    def _table_effort(self, arithmetic: Arithmetic) -> float:
        return self.model._solution(arithmetic).table_effort()

    def _as_passage(self, arithmetic: Arithmetic) -> Passage | None:
        level = self.model._solution(arithmetic).level_after(self.degree, arithmetic.array(self._weights))
        return None if level is None else Passage(level, arithmetic.array([[[0]], [[1]]]))

    def _diverges(self, order: int) -> bool:
        return any(count._diverges(order + 1) for count in self.model._kernel.arrivals)

    def _moment(self, order: int, arithmetic: Arithmetic) -> Number:
        solution = self.model._solution(arithmetic)
        with np.errstate(over="ignore", invalid="ignore"):
            moment = raw_moment(list(self._weighted(solution.taylor(self.degree, order), arithmetic)), order)
        return require_depth(finite_moment(moment), solution.extent, order)

    def _exact_tail_terms(self) -> Tail:
        """Equations 18 and 19 of Gao et al."""
        kernel = self.model._kernel
        if not _has_one_dominant_pole(kernel):
            raise NoClosedFormError("the tail may oscillate, with several dominant poles; give the symbols values.")
        if not self.free_symbols and poles.dominant_pole(kernel, 30) is None:
            raise NoClosedFormError("the tail comes from a singularity of the arrivals.")
        pole = self.model._constants.explicit_pole() or named_number("z_v", self.model, dominant_pole)
        top, bottom = self._quotient(None)
        if bottom == 1:
            return Tail.exactly([(pole, named_number("a_v", self, _coefficient))])
        return Tail.exactly([(pole, (-top / (z * bottom.diff(z))).xreplace({z: pole}))])

    def _tail(self, arithmetic: Arithmetic | None) -> Tail:
        kernel = self.model._kernel
        if not kernel.has_pole:
            return Tail("finite", precision=None if arithmetic else "exact")
        if arithmetic is None:
            return self._exact_tail_terms()
        residues = self.model._solution(arithmetic).residues(self.degree)
        if residues:
            weights = with_digits(arithmetic.ctx.dps).array(self._weights)
            return Tail.of([(pole, row @ weights) for pole, row in residues], 0, arithmetic.ctx, 1000 * arithmetic.eps)
        ctx = arithmetic.ctx
        nearest = [count for count in kernel.arrivals if count._radius(ctx) == kernel.radius(ctx)]
        if any(count._working_tail(arithmetic)._power > -1 for count in nearest):
            raise NoClosedFormError(
                "the dominant pole is so close to a singularity of the arrivals that its law would describe no "
                "probability of interest; use sf()."
            )
        return singularities.numeric_tail(
            sympy.Mul(*(count._expression() for count in nearest)), self._evaluator(arithmetic), ctx
        )

    def _constants(self) -> dict[sympy.Symbol, sympy.Expr]:
        return self.model._named_constants

    def _stated(self, measure: Measure, names: Names, point: sympy.Symbol | None = None) -> sympy.Expr | None:
        statement = self.model._statement(measure, names) if self.given is None else None
        return statement and statement.content(measure, self.degree)

    def _heavy_traffic_scale(self, names: Names) -> sympy.Expr | None:
        return traffic_limits.content_scale(self.model._kernel)

    def _light_traffic_series(self, measure: Measure, symbol: sympy.Symbol, terms: int) -> dict[int, Any] | None:
        def moments(series: traffic_limits.LightTraffic, order: int) -> list[Any]:
            return series.content_moments(self.degree, self._weights, order)

        needed = self.model._needs_series_of_law()
        return traffic_limits.light_series(self.model._kernel, symbol, measure, terms, moments) if needed else None

    def _exact_taylor(self, order: int) -> list[Any]:
        try:
            return [EXACT.constant(1), *super()._exact_taylor(order)[1:]]
        except BranchPoint:
            raise NoClosedFormError("the arrivals have a heavy tail; truncate it with Tabulated.") from None
