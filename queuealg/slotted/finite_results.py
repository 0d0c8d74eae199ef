"""The content and the waiting time of a queue with a finite buffer."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy

from queuealg.algebra.simplification import tidy
from queuealg.algebra.terms import as_constant, polynomial
from queuealg.arguments.symbols import z
from queuealg.distributions.counts.poles import Poles
from queuealg.laws.waiting import x
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.convolution import padded, tail_sums
from queuealg.numerics.sequences import Sequence
from queuealg.slotted.content import ModelContent
from queuealg.slotted.modulated_delay import WaitingBehind
from queuealg.slotted.solver import SlottedSolver


def _shown(values: Array, arithmetic: Arithmetic | None) -> list[sympy.Expr]:
    return [tidy(each) if arithmetic is None else as_constant(each, arithmetic) for each in values]


class FiniteContent(ModelContent):
    """A content whose pgf is a polynomial."""

    def _pmf(self, arithmetic: Arithmetic | None) -> Array:
        buffer = self.queue.buffer(arithmetic)
        weights = self._weights if arithmetic is None else arithmetic.array(self._weights)
        return (buffer.arrived if self.degree else buffer.left) @ weights

    def expression(self, arithmetic: Arithmetic | None = None) -> sympy.Expr:
        return polynomial(_shown(self._pmf(arithmetic), arithmetic), z)

    def tabulate(self, arithmetic: Arithmetic) -> Sequence:
        return self.queue.chain(arithmetic).sequence(self._pmf(arithmetic))

    def exact_probabilities(self, count: int) -> list[Any]:
        return list(padded(self._pmf(None), count))

    def ceiling(self) -> float:
        return self.queue.capacity or np.inf

    def end(self, arithmetic: Arithmetic) -> float:
        unbounded = self._weights * [count.largest() == np.inf for count in self.queue.kernel.arrivals]
        capacity = self.queue.capacity
        return capacity if self.degree and capacity and unbounded.any() else super().end(arithmetic)

    def find_tail(self, arithmetic: Arithmetic | None) -> Poles:
        return Poles("finite")


class FiniteWaiting(WaitingBehind):
    """The waiting time of the customers who are admitted."""

    def __init__(self, queue: SlottedSolver) -> None:
        super().__init__(queue.owner)
        self.queue, self._kernel = queue, queue.kernel

    def reach(self, arithmetic: Arithmetic) -> Sequence:
        return self.queue.chain(arithmetic).sequence(tail_sums(self.queue.buffer(arithmetic).ahead))

    def exact_ahead(self, count: int) -> Array:
        return padded(self.queue.buffer(None).ahead, count)

    def ahead_row(self, arithmetic: Arithmetic | None) -> sympy.MatrixExpr:
        columns = self.queue.buffer(arithmetic).ahead.T
        pgfs = [polynomial(_shown(each[::-1], arithmetic), x) / x ** (len(each) - 1) for each in columns]
        return sympy.ImmutableMatrix([pgfs])

    def expression(self, arithmetic: Arithmetic | None = None) -> sympy.Expr:
        """With numbers, the power of z is multiplied into the sum whose terms divide by z."""
        found = super().expression(arithmetic)
        total = next((each for each in sympy.Mul.make_args(found) if each.is_Add and each.has(1 / z)), None)
        if arithmetic is None or total is None:
            return found
        power = z ** found.as_powers_dict().get(z, 0)
        return found / total / power * sympy.Add(*(power * term for term in total.args))

    def mean_by_little(self, arithmetic: Arithmetic | None) -> Number:
        buffer = self.queue.buffer(arithmetic)
        return np.arange(len(buffer.left)) @ buffer.left.sum(axis=1) / buffer.admitted

    def is_brief(self) -> bool:
        return False
