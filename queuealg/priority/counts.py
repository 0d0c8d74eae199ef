"""A priority class's numbers of customers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy

from queuealg.algebra.simplification import tidy
from queuealg.display import latex
from queuealg.distributions.closed_forms import Measure, order_of
from queuealg.distributions.durations.duration import Duration
from queuealg.distributions.durations.families import Exponential, FixedTime
from queuealg.forms.names import Names
from queuealg.laws.batch_law import PoissonContent
from queuealg.priority import moment_forms

if TYPE_CHECKING:
    from queuealg.priority.model import PriorityQueue


class ClassContent(PoissonContent):
    """ "content" by Takahashi's equations 3.7 and 3.8, or "not_started", for which a stay ends as service begins."""

    _unit = "customers"
    model: PriorityQueue
    index: int
    name: str

    def __init__(self, model: PriorityQueue, index: int, name: str) -> None:
        self._define(model=model, index=index, name=name)
        own, times = model.classes[index], model[index]
        last = FixedTime(0) if name == "not_started" else times.completion if model.preemptive else own.service
        self.__dict__.update(
            interarrival=Exponential(rate=own.rate),
            batch=own.batch,
            waiting=times.batch_waiting,
            completion=times.completion,
            last=last,
            _letter=f"{'T' if name == 'content' else 'Q'}_{{{index}}}",
        )

    def _replaced(self, values: Any) -> Any:
        return getattr(self.model._replaced(values)[self.index], self.name)

    def _load_limits(self) -> list[sympy.Expr]:
        return self.waiting._load_limits()

    def _variable_letter(self) -> str:
        return self._letter

    def _stated(self, measure: Measure, names: Names, point: sympy.Symbol | None = None) -> sympy.Expr | None:
        if measure == "transform":
            return moment_forms.pgf_form(self, self.model._level(self.index), self.index, names)
        if not (self.free_symbols and 0 < order_of(measure) < moment_forms.MOST_ORDER):
            return None

        def moment(time: Duration, order: int) -> sympy.Expr:
            stated = time._stated(order, names)
            return tidy(time._exact_moment(order)) if stated is None else stated

        return moment_forms.count_form(self, measure, names, moment)

    def _label(self) -> str:
        return f"class {self.index}: {self.name.replace('_', ' ')}"

    def _latex_name(self) -> str:
        return latex.text(f"{self._label()} in ") + self.model._latex_name()

    def __repr__(self) -> str:
        return f"{self.model!r}[{self.index}].{self.name}"
