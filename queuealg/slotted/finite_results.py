"""The content and the waiting time of a queue with a finite buffer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from queuealg.algebra.simplification import tidy
from queuealg.algebra.symbols import z
from queuealg.algebra.terms import as_constant, polynomial
from queuealg.distributions.tails import Tail
from queuealg.laws.waiting import x
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.convolution import padded, tail_sums
from queuealg.numerics.sequences import Sequence
from queuealg.slotted.content import ModelContent
from queuealg.slotted.modulated_delay import WaitingBehind

if TYPE_CHECKING:
    from queuealg.slotted.model import SlottedQueue


def _shown(values: Array, arithmetic: Arithmetic | None) -> list[sympy.Expr]:
    return [tidy(each) if arithmetic is None else as_constant(each, arithmetic) for each in values]


class FiniteContent(ModelContent):
    """A content whose pgf is a polynomial."""

    def _pmf(self, arithmetic: Arithmetic | None) -> Array:
        buffer = self.model._buffer(arithmetic)
        weights = self._weights if arithmetic is None else arithmetic.array(self._weights)
        return (buffer.arrived if self.degree else buffer.left) @ weights

    def _expression(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        return polynomial(_shown(self._pmf(arithmetic), arithmetic), z)

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        return self.model._chain(arithmetic).sequence(self._pmf(arithmetic))

    def _exact_probabilities(self, count: int) -> list[Any]:
        return list(padded(self._pmf(None), count))

    def _ceiling(self) -> float:
        return self.model.capacity or np.inf

    def _end(self, arithmetic: Arithmetic) -> float:
        unbounded = self._weights * [count._largest() == np.inf for count in self.model._kernel.arrivals]
        return (
            self.model.capacity if self.degree and self.model.capacity and unbounded.any() else super()._end(arithmetic)
        )

    def _tail(self, arithmetic: Arithmetic | None) -> Tail:
        return Tail("finite", precision=None if arithmetic else "exact")


class FiniteWaiting(WaitingBehind):
    """The waiting time of the customers who are admitted."""

    model: SlottedQueue

    def __init__(self, model: SlottedQueue) -> None:
        self._define(model=model)
        self.__dict__.update(_kernel=model._kernel)

    def _reach(self, arithmetic: Arithmetic) -> Sequence:
        return self.model._chain(arithmetic).sequence(tail_sums(self.model._buffer(arithmetic).ahead))

    def _exact_ahead(self, count: int) -> Array:
        return padded(self.model._buffer(None).ahead, count)

    def _ahead_row(self, arithmetic: Arithmetic | None) -> sympy.MatrixExpr:
        columns = self.model._buffer(arithmetic).ahead.T
        pgfs = [polynomial(_shown(each[::-1], arithmetic), x) / x ** (len(each) - 1) for each in columns]
        return sympy.ImmutableMatrix([pgfs])

    def _mean_by_little(self, arithmetic: Arithmetic | None) -> Number:
        buffer = self.model._buffer(arithmetic)
        return np.arange(len(buffer.left)) @ buffer.left.sum(axis=1) / buffer.admitted

    def _is_brief(self) -> bool:
        return False

    def _latex_name(self) -> str:
        return rf"\text{{waiting time of }}{self.model._latex_name()}"

    def __repr__(self) -> str:
        return f"{self.model!r}.waiting"
