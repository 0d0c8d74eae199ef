"""A priority class's numbers of customers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from queuealg.display import latex
from queuealg.distributions.durations.families import Exponential, FixedTime
from queuealg.laws.batch_law import PoissonContent
from queuealg.priority.times import with_equation

if TYPE_CHECKING:
    from queuealg.priority.model import PriorityQueue


class ClassContent(PoissonContent):
    """ "content" by Takahashi's equations 3.7 and 3.8, or "not_started", for which a stay ends as service begins."""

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

    def latex(self) -> str:
        """The pgf, as an equation, with that of the busy period if it is implicit."""
        return with_equation(super().latex(), self.model._level(self.index).higher)

    def _label(self) -> str:
        return f"class {self.index}: {self.name.replace('_', ' ')}"

    def _latex_name(self) -> str:
        return latex.text(f"{self._label()} in ") + self.model._latex_name()

    def __repr__(self) -> str:
        return f"{self.model!r}[{self.index}].{self.name}"
