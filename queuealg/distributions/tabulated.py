"""A count given by its probabilities."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import sympy

from queuealg.algebra.containers import keyed
from queuealg.algebra.fields import EXACT, Field
from queuealg.algebra.formula import horner
from queuealg.algebra.parameters import Parameter, probabilities, shown, whole
from queuealg.algebra.symbols import z
from queuealg.distributions.inputs import Input
from queuealg.numerics.arithmetic import DOUBLE, Arithmetic
from queuealg.numerics.sequences import Sequence, check_length


class Tabulated(Input):
    """A count with the probabilities [p0, p1, ...], or {value: probability}."""

    probabilities: tuple[Parameter, ...]

    def __init__(self, probabilities: Any) -> None:
        self._define(probabilities=_dense(probabilities))

    def _pgf(self, point: Any, field: Field) -> Any:
        if field is EXACT and point is z:
            return sympy.Add(*(EXACT.constant(p) * z**n for n, p in enumerate(self.probabilities) if p != 0))
        return horner(self.probabilities, point, field)

    def _largest(self) -> float:
        return len(self.probabilities) - 1

    def _diverges(self, order: int) -> bool:
        return False

    def _exact_taylor(self, order: int) -> list[Any]:
        def coefficient(k: int) -> Parameter:
            return sum((p * math.comb(n, k) for n, p in enumerate(self.probabilities) if p != 0), Fraction(0))

        return [self._remembered(("coefficient", k), lambda k=k: coefficient(k)) for k in range(order + 1)]  # type: ignore[misc]

    def _exact_probabilities(self, count: int) -> list[Any]:
        return [*self.probabilities, *[0] * count][:count]

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        return Sequence(arithmetic.array(self.probabilities), arithmetic)

    def __repr__(self) -> str:
        return f"Tabulated({shown(self.probabilities)})"


def _dense(given: Any) -> tuple[Parameter, ...]:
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
