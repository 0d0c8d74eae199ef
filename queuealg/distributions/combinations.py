"""Counts made from other counts."""

from __future__ import annotations

import math
from functools import reduce
from operator import add, mul
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import Field
from queuealg.algebra.parameters import Parameter, listed, probabilities
from queuealg.algebra.symbols import z
from queuealg.distributions.count import Count
from queuealg.distributions.families import Deterministic
from queuealg.distributions.inputs import Input
from queuealg.errors import ModelError
from queuealg.numerics.arithmetic import Arithmetic, Number
from queuealg.numerics.sequences import Sequence, side_by_side


def as_count(value: Any, name: str) -> Count:
    """A count, or a plain number as a fixed one."""
    if isinstance(value, Count):
        return value
    try:
        return Deterministic(value)
    except ModelError:
        text = ", not text" if isinstance(value, str) else ""
        if isinstance(value, list | tuple | dict | np.ndarray):
            text = "; a pmf goes in Tabulated(...)"
        elif isinstance(value, sympy.Expr) and value.has(z):
            text = "; a pgf goes in from_pgf(...)"
        raise ModelError(
            f"{name} is {value!r}; give a whole number that is 0 or more, or a count such as Poisson(2.5){text}."
        ) from None


def as_input(value: Any, name: str) -> Input:
    """A count that can be a parameter. A model's result cannot, as its moments are not exact."""
    count = as_count(value, name)
    if not isinstance(count, Input):
        raise ModelError(f"{name} is a result, {count!r}; pass from_pgf(result.pgf()), or a Tabulated pmf.")
    return count


class _Combination(Input):
    parts: tuple[Input, ...]

    @property
    def _active(self) -> list[Input]:
        return list(self.parts)

    def _radius(self, ctx: Any) -> Number:
        return min(part._radius(ctx) for part in self._active)

    def _diverges(self, order: int) -> bool:
        return any(part._diverges(order) for part in self._active)

    def _is_tabulated(self) -> bool:
        return all(part._is_tabulated() for part in self._active)


class Mixture(_Combination):
    """One of `parts`, chosen with the probabilities in `weights`."""

    weights: tuple[Parameter, ...]

    def __init__(self, weights: Any, parts: Any) -> None:
        weights = probabilities(weights, "the list of weights")
        parts = tuple(as_input(part, "a part of the mixture") for part in listed(parts, "parts"))
        if len(weights) != len(parts):
            raise ModelError(f"there are {len(weights)} weights for {len(parts)} parts; give one for each.")
        self._define(weights=weights, parts=parts)

    @property
    def _weighted(self) -> list[tuple[Parameter, Input]]:
        return [(weight, part) for weight, part in zip(self.weights, self.parts, strict=True) if weight != 0]

    @property
    def _active(self) -> list[Input]:
        return [part for _, part in self._weighted]

    def _pgf(self, point: Any, field: Field) -> Any:
        return reduce(add, (part._pgf(point, field) * field.constant(weight) for weight, part in self._weighted))

    def _largest(self) -> float:
        return max(part._largest() for part in self._active)

    def _exact_taylor(self, order: int) -> list[Any]:
        return [sum(weight * part._exact_taylor(order)[k] for weight, part in self._weighted) for k in range(order + 1)]

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        weights = arithmetic.array([weight for weight, _ in self._weighted])
        return side_by_side([part._table(arithmetic) for part in self._active]).map(lambda head: head @ weights)


class Sum(_Combination):
    """The sum of independent counts, which `a + b` makes."""

    def __init__(self, parts: Any) -> None:
        terms = [as_input(part, "a term of the sum") for part in parts]
        self._define(parts=tuple(each for term in terms for each in (term.parts if isinstance(term, Sum) else [term])))

    def _pgf(self, point: Any, field: Field) -> Any:
        return reduce(mul, (part._pgf(point, field) for part in self.parts))

    def _largest(self) -> float:
        return sum(part._largest() for part in self.parts)

    def _exact_taylor(self, order: int) -> list[Any]:
        product = self.parts[0]._exact_taylor(order)
        for part in self.parts[1:]:
            factor = part._exact_taylor(order)
            product = [sum(product[j] * factor[k - j] for j in range(k + 1)) for k in range(order + 1)]
        return product

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        tables = sorted((part._table(arithmetic) for part in self.parts), key=lambda table: table.decay or math.inf)
        return reduce(lambda total, table: total.convolved([table.finite()]), tables)

    def _latex_name(self) -> str:
        return " + ".join(part._latex_name() for part in self.parts)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))
