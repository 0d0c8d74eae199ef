"""A queue whose arrivals and servers both follow a Markov chain."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy

from queuealg.algebra.containers import check_same_order
from queuealg.algebra.fields import EXACT
from queuealg.algebra.parameters import whole
from queuealg.algebra.symbols import z
from queuealg.distributions.count import Count
from queuealg.distributions.inputs import Input
from queuealg.distributions.sources import Matrix, one_for_each_state, transition_matrix
from queuealg.distributions.tails import Tail
from queuealg.errors import ModelError, NoClosedFormError
from queuealg.laws.waiting import Waiting, x
from queuealg.numerics.arithmetic import Arithmetic, Array
from queuealg.numerics.passage import Passage
from queuealg.numerics.precision import Precision
from queuealg.numerics.sequences import Sequence
from queuealg.slotted import delay_tails, formulas
from queuealg.slotted.content import Content
from queuealg.slotted.kernel import Kernel
from queuealg.slotted.model import ModelWaiting, SlottedQueue
from queuealg.slotted.modulated_delay import WaitingBehind


def ahead_in_slot(arrivals: sympy.Expr, rate: sympy.Expr) -> sympy.Expr:
    """Pgf of the arrivals that precede a customer in its slot (Verdonck et al., equation 42)."""
    return (arrivals - 1) / (rate * (z - 1))


class ModulatedQueue(SlottedQueue):
    """Single-slot service, where a Markov chain's state sets both the arrivals and the servers of a slot.

    With M(z) = diag(C_i(z)) P and K(z) = I - M(z) diag(S_j(1/z)), the content has the pgf b(z) K(z)^-1 M(z) 1.

    Parameters
    ----------
    transition
        Row i holds the probabilities of the next slot's state, after a slot in state i. It may be periodic.
    arrivals, servers
        For each state, a count or a plain number.
    capacity
        The most customers that the system holds, those in service included; None for no limit.
    precision
        None for floats, a number of right digits, or "exact". A model with a free symbol is exact.
    method
        How the boundary constants are found: "roots", "factorization", or "auto" to have it chosen.
    """

    transition: Matrix
    arrivals: tuple[Input, ...]
    servers: tuple[Input, ...]

    def __init__(
        self,
        transition: Any,
        arrivals: Any,
        servers: Any,
        capacity: Any = None,
        *,
        precision: Precision = None,
        method: str = "auto",
    ) -> None:
        check_same_order(transition=transition, arrivals=arrivals, servers=servers)
        matrix = transition_matrix(transition)
        arrivals = one_for_each_state(arrivals, len(matrix), "arrivals")
        servers = one_for_each_state(servers, len(matrix), "servers")
        kernel = Kernel(matrix, arrivals, servers)
        self._set_up(kernel, capacity, precision, method, transition=matrix, arrivals=arrivals, servers=servers)

    def content_in(self, state: int) -> Count:
        """The content at the start of a slot that is in the given state."""
        index = whole(state, "state")
        if index not in self._kernel.recurrent:
            raise ModelError(f"state is {index}; give one of those that recur, {self._kernel.recurrent}.")
        return self._partial(1, ("content_in", index))

    def _leads_to(self, name: str, index: int) -> Array:
        return self._kernel.transition[:, self._kernel.recurrent.index(index)]

    def _waiting(self) -> Waiting:
        return ModulatedWaiting(self)


class ModulatedWaiting(ModelWaiting, WaitingBehind):
    """Those ahead of a customer were left behind by its slot's service, or came before it in that slot."""

    def __init__(self, model: SlottedQueue) -> None:
        self._define(model=model)
        self.__dict__.update(_kernel=model._kernel)

    def _reach(self, arithmetic: Arithmetic) -> Sequence:
        return self.model._solution(arithmetic).ahead(0)

    def _table_effort(self, arithmetic: Arithmetic) -> float:
        return self.model._solution(arithmetic).table_effort(counted_down=True)

    def _as_passage(self, arithmetic: Arithmetic) -> Passage | None:
        solution = self.model._solution(arithmetic)
        level = solution.level_ahead([0], by_state=True)
        if level is None or (solution.table_effort() == 0 and len(self._reach(arithmetic)) < level.phases):
            return super()._as_passage(arithmetic)
        return Passage(level, self._steps(arithmetic))

    def _earlier(self) -> list[sympy.Expr]:
        return [ahead_in_slot(each, self._shown_rate(None)) for each in formulas.arrival_pgfs(self._kernel)]

    def _ahead_times(self, column: list[sympy.Expr], arithmetic: Arithmetic | None) -> sympy.Expr:
        names = [sympy.Dummy() for _ in column]
        weights = [name * each for name, each in zip(names, self._earlier(), strict=True)]
        top, bottom = formulas.partial_content(self._kernel, self.model._boundary_row(arithmetic), 0, weights)
        return (top / bottom).xreplace({z: 1 / x, **dict(zip(names, column, strict=True))})

    def _ahead_row(self, arithmetic: Arithmetic | None) -> sympy.MatrixExpr:
        boundary = sympy.ImmutableMatrix([self.model._boundary_row(arithmetic)])
        earlier = sympy.ImmutableMatrix(sympy.diag(*self._earlier()))
        return sympy.MatMul(boundary, sympy.Inverse(formulas.kernel_matrix(self._kernel)), earlier).xreplace({z: 1 / x})

    def _exact_ahead(self, count: int) -> Array:
        columns = []
        for i, (share, arrivals) in enumerate(zip(self._kernel.law, self._kernel.arrivals, strict=True)):
            left = np.array(Content(self.model, 0, ("state", i))._exact_probabilities(count), object)
            earlier = 1 - np.array(arrivals._exact_probabilities(count), object).cumsum()
            columns.append(np.convolve(left, earlier)[:count] * (EXACT.constant(share) / self._rate(None)))
        return np.array(columns).T

    def _mean_by_little(self, arithmetic: Arithmetic | None) -> Any:
        if arithmetic is None:
            return self.model.content._exact_moment(1) / self._rate(None) - 1
        return super()._mean_by_little(arithmetic)

    def _constants(self) -> dict[sympy.Symbol, sympy.Expr]:
        return self.model._named_constants | self.model.content._constants()

    def _diverges(self, order: int) -> bool:
        return self.model.content._diverges(order)

    def _tail(self, arithmetic: Arithmetic | None) -> Tail:
        if arithmetic is None or not self._kernel.has_pole:
            return super()._tail(arithmetic)
        residues = self.model._solution(arithmetic).residues(0)
        if not residues:
            raise NoClosedFormError("the delay's tail comes from a singularity of the arrivals, not a pole; use sf().")
        return delay_tails.waiting_tail(self._kernel, residues, 1000 * arithmetic.eps)
