"""A result in the place of an input, which needs exact moments and a pgf for every field."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from sympy.functions.combinatorial.numbers import stirling

from queuealg.algebra.fields import Digits, Exact, Field, Floats
from queuealg.algebra.formula import Formula
from queuealg.algebra.immutable import Immutable
from queuealg.algebra.nodes.named_numbers import named_number, stands_for
from queuealg.algebra.series import SeriesOver
from queuealg.arguments.parameters import plain
from queuealg.distributions.counts.input_law import Input, PgfLaw
from queuealg.distributions.counts.law import CountLaw
from queuealg.distributions.counts.poles import Poles
from queuealg.numerics.arithmetic import DOUBLE, Arithmetic, Number, with_digits
from queuealg.numerics.memory import cached_property
from queuealg.numerics.precision import attempt
from queuealg.numerics.sequences import Sequence


@stands_for("Each m with a number is that moment of a result, which takes a solve.")
def _moment(result: Any, digits: int | None, order: int) -> Number:
    return result.law.moment(order, digits)


class ResultInput(Input):
    """Its moments are named numbers, which the result's own solver evaluates to any precision."""

    def __init__(self, owner: Immutable, result: CountLaw) -> None:
        super().__init__(owner)
        self._result = result

    def pgf(self, point: Any, field: Field) -> Any:
        numbers = field.base if isinstance(field, SeriesOver) else field
        if isinstance(numbers, Exact):
            return self.remembered("pgf", lambda: Formula(self._result.transform("exact")))(field, point)
        if isinstance(field, Floats) and not isinstance(self._result, PgfLaw) and self.table(DOUBLE).decay is not None:
            return self._by_table(field.jittered(point), self.table(DOUBLE))
        arithmetic = with_digits(numbers.ctx.dps) if isinstance(numbers, Digits) else DOUBLE
        return self._result.evaluator(arithmetic)(point, field)

    @staticmethod
    def _by_table(point: Number, table: Sequence) -> Number:
        """A solver's formula magnifies the rounding of its constants at each root, and its probabilities do not."""
        turn, last = point**table.period, polyval(point, table.head[-table.period :])
        rest = last * point ** (len(table) - table.period) * turn / (np.exp(table.decay * table.period) - turn)
        return polyval(point, table.head) + rest

    def exact_taylor(self, order: int) -> list[Any]:
        if self.free_symbols or isinstance(self._result, PgfLaw):
            return [plain(self._result.finished(each)) for each in self._result.exact_taylor(order)]
        moments = [1, *(named_number(f"m_{k}", self.owner, _moment, k) for k in range(1, order + 1))]
        return [
            sum(stirling(n, k, kind=1, signed=True) * moments[k] for k in range(n + 1)) / math.factorial(n)
            for n in range(order + 1)
        ]

    def diverges(self, order: int) -> bool:
        return self._result.diverges(order)

    def largest(self) -> float:
        return self._result.ceiling() if self.free_symbols else attempt(self._result.end, None)

    def radius(self, ctx: Any) -> Number:
        if isinstance(self._result, PgfLaw):
            return self._result.radius(ctx)
        poles = self.working_tail(with_digits(ctx.dps)).pairs(ctx)
        return abs(poles[0][0]) if poles else ctx.inf

    @cached_property
    def lattice(self) -> tuple[int, int]:
        values = self.table(DOUBLE).finite().head.nonzero()[0].tolist() if not self.free_symbols else None
        return (values[0], math.gcd(*(each - values[0] for each in values))) if values else super().lattice

    def tabulate(self, arithmetic: Arithmetic) -> Sequence:
        return self._result.table(arithmetic)

    def find_tail(self, arithmetic: Arithmetic | None) -> Poles:
        return self._result.working_tail(arithmetic).mapped(self._result.named if arithmetic is None else lambda x: x)


def input_law(count: Any) -> Input:
    """The law of a count, as a model's solver needs it."""
    law = count.law
    return law if isinstance(law, Input) else law.remembered("input", lambda: ResultInput(count, law))
