"""Counts made from other counts."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import reduce
from operator import add, mul
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.containers import has_unit, is_many, unit_error
from queuealg.algebra.fields import Field
from queuealg.algebra.parameters import Parameter, whole_or_symbol
from queuealg.algebra.symbols import z
from queuealg.distributions.base import Distribution
from queuealg.distributions.both import AlsoDuration, adopted, is_duration, weights_and_parts
from queuealg.distributions.count import Count
from queuealg.distributions.families import Deterministic
from queuealg.distributions.inputs import Input
from queuealg.errors import AccuracyError, LimitError, ModelError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.sequences import Sequence, side_by_side

# A convolution costs the square of this.
_LONGEST_TERM = 100_000


def as_count(value: Any, name: str) -> Count:
    """A count, or a plain number as a fixed one."""
    value = adopted(value, name)
    if isinstance(value, Count):
        return value
    if has_unit(value):
        raise unit_error(value, name)
    if isinstance(value, Distribution):
        raise ModelError(f"{name} is a duration, {value!r}; give a whole number, or a count such as Poisson(2.5).")
    try:
        return Deterministic(whole_or_symbol(value, name))
    except ModelError:
        text = ", not text" if isinstance(value, str) else ""
        if isinstance(value, dict) or is_many(value):
            text = "; a pmf goes in Tabulated(...), and measured counts per slot in fit(...)"
        elif isinstance(value, sympy.Expr) and value.has(z):
            text = "; a pgf goes in from_pgf(...)"
        raise ModelError(
            f"{name} is {value!r:.200}; give a whole number that is 0 or more, or a count such as Poisson(2.5){text}."
        ) from None


def as_input(value: Any, name: str) -> Input:
    """A count that can be a parameter. A model's result cannot, as its moments are not exact."""
    count = as_count(value, name)
    if not isinstance(count, Input):
        raise ModelError(f"{name} is a result, {count!r}; pass from_pgf(result.pgf()), or a Tabulated pmf.")
    return count


class _Combination(Input, AlsoDuration):
    parts: tuple[Input, ...]

    @property
    def _active(self) -> list[Input]:
        return list(self.parts)

    def _is_brief(self) -> bool:
        return len(self.parts) <= 8 and all(part._is_brief() for part in self.parts)

    def _radius(self, ctx: Any) -> Number:
        return min(part._radius(ctx) for part in self._active)

    def _diverges(self, order: int) -> bool:
        return any(part._diverges(order) for part in self._active)

    def _is_tabulated(self) -> bool:
        return all(part._is_tabulated() for part in self._active)

    def _is_lengthy(self, lengths: list[float]) -> bool:
        """Whether a table would be slow to make from geometric laws of these lengths, in descending order."""
        return False

    def _is_inverted(self, arithmetic: Arithmetic) -> bool:
        """Whether the probabilities come from the pgf, as the parts' geometric laws are too long to write out."""
        decays = [part._table(arithmetic).decay for part in self._active]
        lengths = sorted((arithmetic.depth * math.log(10) / float(each) for each in decays if each), reverse=True)
        if not lengths or self._is_lengthy(lengths):
            return bool(lengths)
        try:
            self._table(arithmetic)
        except LimitError:
            return True
        return False

    def _lookup(self, name: str, places: Array, arithmetic: Arithmetic) -> Array:
        from queuealg.distributions.inverted_count import InvertedInput

        if not arithmetic.is_mp and self._is_tabulated() and self._is_inverted(arithmetic):
            with suppress(AccuracyError):
                return self._remembered("inverted", lambda: InvertedInput(self))._lookup(name, places, arithmetic)
        return super()._lookup(name, places, arithmetic)


class Mixture(_Combination):
    """One of `parts`, chosen with the probabilities in `weights`. The parts are all counts, or all durations."""

    weights: tuple[Parameter, ...]

    def __new__(cls, weights: Any, parts: Any) -> Any:
        weights, parts = weights_and_parts(weights, parts)
        if any(map(is_duration, parts)):
            from queuealg.distributions.durations.combinations import DurationMixture

            return DurationMixture(weights, parts)
        self = super().__new__(cls)
        self._define(weights=weights, parts=tuple(as_input(part, "a part of the mixture") for part in parts))
        return self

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

    def _lookup(self, name: str, places: Array, arithmetic: Arithmetic) -> Array:
        if not _LONGEST_TERM < self._largest() < math.inf:
            return super()._lookup(name, places, arithmetic)
        terms = (part._lookup(name, places, arithmetic) * arithmetic.number(weight) for weight, part in self._weighted)
        return np.minimum(reduce(add, terms), arithmetic.number(1))


class Sum(_Combination):
    """The sum of independent counts, which `a + b` makes."""

    def __new__(cls, parts: Any) -> Any:
        parts = [adopted(part, "a term of the sum") for part in parts]
        if any(map(is_duration, parts)):
            from queuealg.distributions.durations.combinations import DurationSum

            return DurationSum(parts)
        self, terms = super().__new__(cls), [as_input(part, "a term of the sum") for part in parts]
        self._define(parts=tuple(each for term in terms for each in (term.parts if isinstance(term, Sum) else [term])))
        return self

    def _pgf(self, point: Any, field: Field) -> Any:
        return reduce(mul, (part._pgf(point, field) for part in self.parts))

    def _largest(self) -> float:
        return sum(part._largest() for part in self.parts)

    def _limits(self) -> tuple[Any, Any]:
        lows, highs = zip(*(part._limits() for part in self.parts), strict=True)
        return sum(lows), math.inf if math.inf in highs else sum(highs)

    def _exact_taylor(self, order: int) -> list[Any]:
        product = self.parts[0]._exact_taylor(order)
        for part in self.parts[1:]:
            factor = part._exact_taylor(order)
            product = [sum(product[j] * factor[k - j] for j in range(k + 1)) for k in range(order + 1)]
        return product

    def _is_lengthy(self, lengths: list[float]) -> bool:
        return len(lengths) > 1 and lengths[1] > _LONGEST_TERM

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        tables = sorted((part._table(arithmetic) for part in self.parts), key=lambda table: table.decay or math.inf)
        return reduce(lambda total, table: total.convolved([table.finite()]), tables)

    def _latex_name(self) -> str:
        return " + ".join(part._latex_name() for part in self.parts)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))
