"""Gao et al., "Distributional Little's law for queues with heterogeneous server interruptions"."""

from __future__ import annotations

from typing import Any

import sympy

from queuealg.algebra.symbols import z
from queuealg.distributions.closed_forms import Measure
from queuealg.distributions.inputs import Input
from queuealg.distributions.sources import MarkovModulated
from queuealg.forms.names import Names
from queuealg.laws import moment_forms
from queuealg.laws.interruptions import WaitingFromContent, server_groups, total_servers
from queuealg.laws.waiting import Waiting, x
from queuealg.numerics.arithmetic import Arithmetic
from queuealg.numerics.passage import Passage
from queuealg.numerics.precision import Precision
from queuealg.slotted import formulas
from queuealg.slotted.kernel import Kernel
from queuealg.slotted.model import ModelWaiting, SlottedQueue, checked_arrivals, source_parts


class InterruptedQueue(SlottedQueue):
    """Single-slot service by groups of servers, of which a random number is available in each slot.

    The content follows from v' = max(v - t, 0) + a, where t is the total of available servers, with pgf T. The
    delay follows from the content by the paper's distributional law.

    Parameters
    ----------
    arrivals
        The arrivals in a slot: a count, independent from slot to slot, or a `MarkovModulated` source.
    servers
        The servers available in a slot, as a count; or a list of counts, one for each independent group.
    capacity
        The most customers that the system holds, those in service included; None for no limit.
    precision
        None for floats, a number of right digits, or "exact". A model with a free symbol is exact.
    method
        How the boundary constants are found: "roots", "factorization", or "auto" to have it chosen.
    """

    arrivals: Input | MarkovModulated
    servers: tuple[Input, ...]
    _has_stated_moments = True

    def __init__(
        self, arrivals: Any, servers: Any, *, capacity: Any = None, precision: Precision = None, method: str = "auto"
    ) -> None:
        arrivals, groups = checked_arrivals(arrivals), server_groups(servers)
        transition, counts = source_parts(arrivals)
        kernel = Kernel(transition, counts, (total_servers(groups),) * len(counts))
        self._set_up(kernel, capacity, precision, method, arrivals=arrivals, servers=groups)

    def _waiting(self) -> Waiting:
        return _Waiting(self)


class _Waiting(ModelWaiting, WaitingFromContent):
    """Equation 3 on the model's content."""

    def __init__(self, model: InterruptedQueue) -> None:
        self._define(model=model)
        self.__dict__.update(content=model.content, servers=model._kernel.servers[0])

    def _table_effort(self, arithmetic: Arithmetic) -> float:
        return self.model._solution(arithmetic).table_effort(counted_down=True)

    def _as_passage(self, arithmetic: Arithmetic) -> Passage | None:
        solution = self.model._solution(arithmetic)
        level = solution.level_ahead([0])
        return None if level is None else Passage(level, solution.servers[0].head[:, None, None])

    def _stated_plus(self, slots: int, measure: Measure, names: Names) -> sympy.Expr | None:
        statement = self.model._statement(measure, names)
        if statement is None or moment_forms.other_roots(self.servers) is None:
            return None

        def moment(order: int) -> sympy.Expr:
            return statement.content(order, 1)

        return moment_forms.wait_form(
            self.content.with_precision("exact").pgf(), moment, self.servers, statement.load, slots, measure, names
        )

    def _idle(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        cleared_by = formulas.server_factors(self.model._kernel)[0][1]
        return (sympy.Add(*self.model._boundary_row(arithmetic)) / cleared_by).xreplace({z: 1 / x})
