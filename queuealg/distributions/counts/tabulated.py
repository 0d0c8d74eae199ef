"""A count given by its probabilities."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import sympy

from queuealg.algebra.fields import EXACT, Field
from queuealg.algebra.formula import horner
from queuealg.algebra.immutable import Immutable
from queuealg.arguments.containers import keyed
from queuealg.arguments.parameters import Parameter, probabilities, whole
from queuealg.arguments.symbols import z
from queuealg.distributions.counts.input_law import Input
from queuealg.numerics.arithmetic import DOUBLE, Arithmetic
from queuealg.numerics.sequences import Sequence, check_length


class TabulatedLaw(Input):
    def __init__(self, owner: Immutable, probabilities: tuple[Parameter, ...]) -> None:
        super().__init__(owner)
        self.probabilities = probabilities

    def pgf(self, point: Any, field: Field) -> Any:
        if field is EXACT and point is z:
            return sympy.Add(*(EXACT.constant(p) * z**n for n, p in enumerate(self.probabilities) if p != 0))
        return horner(self.probabilities, point, field)

    def largest(self) -> float:
        return len(self.probabilities) - 1

    def exact_taylor(self, order: int) -> list[Any]:
        def coefficient(k: int) -> Parameter:
            return sum((p * math.comb(n, k) for n, p in enumerate(self.probabilities) if p != 0), Fraction(0))

        return [self.remembered(("coefficient", k), lambda k=k: coefficient(k)) for k in range(order + 1)]  # type: ignore[misc]

    def exact_probabilities(self, count: int) -> list[Any]:
        return [*self.probabilities, *[0] * count][:count]

    def tabulate(self, arithmetic: Arithmetic) -> Sequence:
        return Sequence(arithmetic.array(self.probabilities), arithmetic)


def dense(given: Any) -> tuple[Parameter, ...]:
    """The probabilities of 0, 1, 2, ..., from a list or by value."""
    by_value = keyed(given, "the pmf")
    if by_value is None:
        table = list(probabilities(given, "the pmf"))
    else:
        values = [whole(value, "a value in the pmf") for value in by_value]
        weights = probabilities(list(by_value.values()), "the pmf")
        check_length(max(values), DOUBLE)
        table = [Fraction(0)] * (max(values) + 1)
        for value, weight in zip(values, weights, strict=True):
            table[value] += weight
    while table[-1] == 0:
        table.pop()
    return tuple(table)
