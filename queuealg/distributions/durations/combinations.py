"""Durations made from other durations."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property, partial, reduce
from operator import add, mul
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.containers import has_unit, is_many
from queuealg.algebra.fields import Field
from queuealg.algebra.parameters import Parameter, as_fraction, decimal_value, in_time
from queuealg.algebra.points import Point
from queuealg.algebra.symbols import s
from queuealg.display import latex
from queuealg.distributions.base import Distribution
from queuealg.distributions.both import adopted, weights_and_parts
from queuealg.distributions.combinations import Mixture, Sum
from queuealg.distributions.durations.duration import Duration
from queuealg.distributions.durations.families import FixedTime
from queuealg.distributions.families import Deterministic
from queuealg.errors import ModelError
from queuealg.numerics.arithmetic import Array, Number, context, to_mp
from queuealg.numerics.drawing import Draw, mixed
from queuealg.numerics.lattices import common_spacing

_MOST_BRANCHES = 32


def as_duration(value: Any, name: str) -> Duration:
    """A duration; or a plain number, or a count made of fixed values alone, as one."""
    value = adopted(value, name)
    if isinstance(value, Duration):
        return value
    if isinstance(value, Deterministic):
        return FixedTime(value.value)
    if isinstance(value, Mixture):
        return DurationMixture(value.weights, [as_duration(part, f"a part of {name}") for part in value.parts])
    if isinstance(value, Sum):
        return DurationSum([as_duration(part, f"a term of {name}") for part in value.parts])
    if isinstance(value, Distribution):
        raise ModelError(f"{name} is a count, {value!r}; give a duration such as Exponential(mean=2), or a number.")
    if isinstance(value, sympy.Expr) and value.has(s):
        raise ModelError(f"{name} is {value}; a transform goes in from_lst(...).")
    several = isinstance(value, dict) or (is_many(value) and math.prod(getattr(value, "shape", [0])) != 1)
    if several and not has_unit(value):
        raise ModelError(
            f"{name} is {value!r:.80}; give one number, or a distribution such as Exponential(mean=2). Times that "
            "each have a probability go in Mixture(probabilities, times)."
        )
    return FixedTime(in_time(value, name, zero=True))


class _Combination(Duration):
    parts: tuple[Duration, ...]

    def _parts(self) -> Iterable[Duration]:
        return self.parts

    def _find_decay(self, ctx: Any) -> Number:
        return min(part._decay(ctx) for part in self._parts())

    def _diverges(self, order: int) -> bool:
        return any(part._diverges(order) for part in self._parts())

    def _is_atomic(self) -> bool:
        return all(part._is_atomic() for part in self._parts())

    def _period(self, ctx: Any) -> Fraction:
        decay = self._decay(ctx)
        return max(part._period(ctx) for part in self._parts() if part._decay(ctx) == decay)

    def _is_brief(self) -> bool:
        parts = list(self._parts())
        return len(parts) <= 8 and all(part._is_brief() for part in parts)


def _extreme(choose: Any, symbolic: Any, values: list[Parameter]) -> Parameter:
    if all(isinstance(each, Fraction | float) for each in values):
        return choose(values)
    return math.inf if choose is max and math.inf in values else symbolic(*values)


class DurationMixture(_Combination):
    """One of `parts`, chosen with the probabilities in `weights`, which `Mixture` makes."""

    _made_by = Mixture
    weights: tuple[Parameter, ...]

    def __init__(self, weights: Any, parts: Any) -> None:
        weights, parts = weights_and_parts(weights, parts)
        self._define(weights=weights, parts=tuple(as_duration(part, "a part of the mixture") for part in parts))

    @cached_property
    def _terms(self) -> list[tuple[Parameter, Duration]]:
        return [pair for pair in zip(self.weights, self.parts, strict=True) if pair[0] != 0]

    def _parts(self) -> Iterable[Duration]:
        return [part for _, part in self._terms]

    def _lst(self, point: Point) -> Number:
        return reduce(add, (part._at(point) * point.field.constant(weight) for weight, part in self._terms))

    def _taylor(self, order: int, field: Field) -> list[Number]:
        rows = [[field.constant(weight) * each for each in part._taylor(order, field)] for weight, part in self._terms]
        return [field.constant(1), *(sum(column) for column in list(zip(*rows, strict=True))[1:])]

    def _bounds(self) -> tuple[Parameter, Parameter]:
        lows, highs = zip(*(part._bounds() for part in self._parts()), strict=True)
        return _extreme(min, sympy.Min, list(lows)), _extreme(max, sympy.Max, list(highs))

    def _support(self) -> tuple[Fraction, Fraction]:
        values, gaps = zip(*(part._support() for part in self._parts()), strict=True)
        return values[0], common_spacing([*gaps, *(value - values[0] for value in values)])

    def _floats(self, name: str, times: Array) -> Array:
        return reduce(add, (float(weight) * part._float_values(name, times) for weight, part in self._terms))

    def _digits(self, name: str, time: Fraction, digits: int) -> Number:
        ctx = context(digits + 10)
        return sum(to_mp(w, ctx) * to_mp(part._one_value(name, time, digits + 1), ctx) for w, part in self._terms)

    def _exactly(self, name: str, time: sympy.Expr) -> sympy.Expr:
        return sympy.Add(*(weight * part._one_value(name, time, None) for weight, part in self._terms))

    def _sampler(self) -> Draw:
        weights = np.array([weight for weight, _ in self._terms], float)
        return partial(mixed, weights, [part._sampler() for part in self._parts()])

    def _label(self) -> str:
        return "Mixture"

    def _latex_name(self) -> str:
        return latex.call("Mixture", self._arguments)

    def __repr__(self) -> str:
        return super().__repr__().removeprefix("Duration")


class DurationSum(_Combination):
    """The sum of independent durations, which `a + b` makes."""

    def __init__(self, parts: Any) -> None:
        terms = [as_duration(part, "a term of the sum") for part in parts]
        self._define(parts=sum((term.parts if isinstance(term, DurationSum) else (term,) for term in terms), ()))

    def _lst(self, point: Point) -> Number:
        return reduce(mul, (part._at(point) for part in self.parts))

    def _taylor(self, order: int, field: Field) -> list[Number]:
        factors = (np.array(part._taylor(order, field), object) for part in self.parts)
        return list(reduce(lambda a, b: np.convolve(a, b)[: order + 1], factors))

    def _bounds(self) -> tuple[Parameter, Parameter]:
        lows, highs = zip(*(part._bounds() for part in self.parts), strict=True)
        return sum(lows), math.inf if math.inf in highs else sum(highs)

    def _support(self) -> tuple[Fraction, Fraction]:
        values, gaps = zip(*(part._support() for part in self.parts), strict=True)
        return sum(values, Fraction(0)), common_spacing(gaps)

    @cached_property
    def _shifted(self) -> tuple[Parameter, Duration] | None:
        """The fixed terms' total and the rest, if there are any. Inverting them together would cost accuracy."""
        fixed = [part.value for part in self.parts if isinstance(part, FixedTime)]
        rest = [part for part in self.parts if not isinstance(part, FixedTime)] or [FixedTime(0)]
        return (sum(fixed), rest[0] if len(rest) == 1 else DurationSum(rest)) if fixed else None

    @cached_property
    def _branches(self) -> DurationMixture | None:
        """A mixture of sums, if a term is a mixture with fixed times in it: each branch can then be shifted."""
        choices = {k: part for k, part in enumerate(self.parts) if isinstance(part, DurationMixture) and part._delays()}
        if not choices or math.prod(len(part._terms) for part in choices.values()) > _MOST_BRANCHES:
            return None
        k, mixture = choices.popitem()
        sums = [DurationSum([*self.parts[:k], part, *self.parts[k + 1 :]]) for part in mixture.parts]
        return DurationMixture(mixture.weights, sums)

    def _floats(self, name: str, times: Array) -> Array:
        if self._shifted is None and self._branches is not None:
            return self._branches._floats(name, times)
        if self._shifted is None:
            return super()._floats(name, times)
        shift, rest, delays = as_fraction(self._shifted[0]), self._shifted[1], self._delays()
        # A time that is the float nearest to a kink must still be so after the shift.
        exact = (self._inverse.exact_time(t) if delays else decimal_value(t) for t in times.tolist())
        return rest._float_values(name, np.array([max(float(time - shift), 0.0) for time in exact]))

    def _digits(self, name: str, time: Fraction, digits: int) -> Number:
        if self._shifted is None and self._branches is not None:
            return self._branches._digits(name, time, digits)
        if self._shifted is None:
            return super()._digits(name, time, digits)
        return self._shifted[1]._one_value(name, time - self._shifted[0], digits)

    def _exactly(self, name: str, time: sympy.Expr) -> sympy.Expr:
        if self._shifted is None:
            return super()._exactly(name, time)
        shift, rest = self._shifted
        return sympy.Piecewise((int(name == "sf"), time < shift), (rest._one_value(name, time - shift, None), True))

    def _sampler(self) -> Draw:
        terms = [part._sampler() for part in self.parts]
        return lambda length, rng: np.sum([term(length, rng) for term in terms], axis=0)

    def _label(self) -> str:
        return "Sum"

    def _latex_name(self) -> str:
        return " + ".join(part._latex_name() for part in self.parts)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))
