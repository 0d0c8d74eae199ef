"""The named families of durations."""

from __future__ import annotations

import math
from abc import abstractmethod
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.advice import called_as
from queuealg.algebra.fields import EXACT, Field
from queuealg.algebra.parameters import (
    Parameter,
    as_fraction,
    decimal_value,
    in_time,
    is_symbolic,
    plain,
    shown,
    surely_not_positive,
    whole,
)
from queuealg.algebra.points import Point
from queuealg.algebra.sizes import MOST_EXPANDED_DEGREE
from queuealg.algebra.symbols import s
from queuealg.display import latex
from queuealg.distributions.durations.duration import Duration
from queuealg.distributions.durations.tails import DurationTail
from queuealg.distributions.families import Deterministic
from queuealg.errors import LimitError, ModelError
from queuealg.numerics.arithmetic import Array, Number, context, to_mp
from queuealg.numerics.drawing import Draw

# SciPy's incomplete gamma function keeps 13 digits up to here.
_MOST_FLOAT_SHAPE = 100


class InputDuration(Duration):
    """A duration whose moments are known outright."""

    @abstractmethod
    def _coefficient(self, order: int) -> Parameter:
        """The transform's Taylor coefficient at 0, for an order whose moment is finite."""

    def _taylor(self, order: int, field: Field) -> list[Number]:
        known: list[Parameter] = self._remembered("coefficients", list)
        if len(known) <= order:
            known[:] = [*known, *(plain(self._coefficient(k)) for k in range(len(known), order + 1))]
        return [field.constant(each) for each in known[: order + 1]]

    def _latex_name(self) -> str:
        return latex.call(type(self).__name__, self._arguments)


class FixedTime(InputDuration):
    """Always `value`, which `Deterministic` makes."""

    _made_by = Deterministic
    value: Parameter

    def __init__(self, value: Any) -> None:
        self._define(value=in_time(value, "a fixed time", zero=True))

    def _lst(self, point: Point) -> Number:
        return point.delay(self.value)

    def _coefficient(self, order: int) -> Parameter:
        return (-self.value) ** order / math.factorial(order)

    def _find_decay(self, ctx: Any) -> Number:
        return ctx.inf

    def _delays(self) -> frozenset[Fraction]:
        return frozenset({as_fraction(self.value)} - {0})

    def _bounds(self) -> tuple[Parameter, Parameter]:
        return self.value, self.value

    def _is_atomic(self) -> bool:
        return True

    def _support(self) -> tuple[Fraction, Fraction]:
        return as_fraction(self.value), Fraction(0)

    def _floats(self, name: str, times: Array) -> Array:
        return np.ones(len(times))

    def _digits(self, name: str, time: Fraction, digits: int) -> Number:
        return 1

    def _exactly(self, name: str, time: sympy.Expr) -> sympy.Expr:
        relation = {"pmf": sympy.Eq, "cdf": sympy.Ge, "sf": sympy.Lt}[name]
        return sympy.Piecewise((1, relation(time, self.value)), (0, True))

    def _sampler(self) -> Draw:
        return lambda length, rng: np.full(length, float(self.value))

    def _label(self) -> str:
        return "Deterministic"

    def _latex_name(self) -> str:
        return latex.value(self.value)

    def __repr__(self) -> str:
        return f"Deterministic({shown(self.value)})"


class Gamma(InputDuration):
    """The gamma distribution, whose variance is mean ** 2 / shape."""

    _shape: Parameter
    _scale: Parameter
    _rate: Parameter

    @called_as("Gamma(shape, mean=...)")
    def __init__(self, shape: Any, *, mean: Any) -> None:
        shape, mean = in_time(shape, "the shape of Gamma"), in_time(mean, "the mean of Gamma")
        self._set_up(shape, mean, shape=shape, mean=mean)

    def _set_up(self, form: Parameter, length: Parameter, /, **arguments: Parameter) -> None:
        self._define(**arguments)
        self.__dict__.update(_shape=form, _scale=plain(length / form), _rate=plain(form / length))

    def _lst(self, point: Point) -> Number:
        field = point.field
        rate = field.constant(self._rate)
        if field is not EXACT:
            return field.power(rate / (point.value + rate), self._shape)
        # A number on top would be raised to the power on its own, and overflow.
        stage = sympy.factor(rate / (s + rate)) if is_symbolic(rate) else 1 / (1 + s / rate)
        return field.power(stage.subs(s, point.value), self._shape)

    def _coefficient(self, order: int) -> Parameter:
        return math.prod((self._shape + k for k in range(order)), start=(-self._scale) ** order) / math.factorial(order)

    def _find_decay(self, ctx: Any) -> Number:
        return to_mp(self._rate, ctx)

    def _floats(self, name: str, times: Array) -> Array:
        from scipy import special

        shape, scale = float(self._shape), float(self._scale)
        if name == "pmf":
            return 0 * times
        if shape > _MOST_FLOAT_SHAPE:
            return np.array([float(self._digits(name, decimal_value(time), 16)) for time in times])
        with np.errstate(all="ignore"):
            x = np.minimum(times / scale, 1e300)
            if name == "pdf":
                return np.exp(special.xlogy(shape - 1, x) - x - special.gammaln(shape)) / scale
        return (special.gammaincc if name == "sf" else special.gammainc)(shape, x)

    def _digits(self, name: str, time: Fraction, digits: int) -> Number:
        ctx = context(digits + 30)
        shape, scale = to_mp(self._shape, ctx), to_mp(self._scale, ctx)
        x = to_mp(time, ctx) / scale
        if name == "pmf":
            return 0
        if name == "pdf" and not x:
            return ctx.inf if shape < 1 else (shape == 1) / scale
        if not x:
            return int(name == "sf")
        front = ctx.exp(shape * ctx.log(x) - x - ctx.loggamma(shape))
        if name == "pdf":
            return front / (x * scale)
        if x < shape + 1:
            lower = front / shape * ctx.hyp1f1(1, shape + 1, x, maxterms=10**7)
            return lower if name == "cdf" else 1 - lower
        upper = front * _legendre_fraction(shape, x, ctx)
        return upper if name == "sf" else 1 - upper

    def _sampler(self) -> Draw:
        return lambda length, rng: rng.gamma(float(self._shape), float(self._scale), length)

    def _exact_shape(self) -> sympy.Expr:
        """SymPy writes out the gamma functions of a whole or half shape term by term."""
        shape = EXACT.constant(self._shape)
        if shape.is_number and shape > MOST_EXPANDED_DEGREE:
            raise LimitError(f"exact probabilities go up to a shape of {MOST_EXPANDED_DEGREE:,}; use precision=50.")
        return shape

    def _exactly(self, name: str, time: sympy.Expr) -> sympy.Expr:
        shape, x = self._exact_shape(), time / self._scale
        if name == "pdf":
            return (x ** (shape - 1) * sympy.exp(-x) / (sympy.gamma(shape) * self._scale)).subs(sympy.zoo, sympy.oo)
        upper = sympy.uppergamma(shape, x) / sympy.gamma(shape)
        return {"pmf": sympy.S.Zero, "sf": upper, "cdf": 1 - upper}[name]

    def _exact_tail(self) -> DurationTail:
        shape, rate = self._exact_shape(), EXACT.constant(self._rate)
        return DurationTail.exactly(rate, shape - 1, rate**shape / sympy.gamma(shape))


def _legendre_fraction(shape: Number, x: Number, ctx: Any) -> Number:
    """Gamma(shape, x) exp(x) / x^shape, for x > shape. mpmath's own gammainc gives up on large shapes."""
    term = x + 1 - shape
    above, below, k = ctx.inf, 1 / term, 0
    value = below
    while abs(above * below - 1) > 100 * ctx.eps:
        k, term = k + 1, term + 2
        above, below = term + k * (shape - k) / above, 1 / (term + k * (shape - k) * below)
        value *= above * below
    return value


class Erlang(Gamma):
    """The sum of `k` equal exponential stages, with `mean` in all."""

    @called_as("Erlang(k, mean=...), with the mean of all k stages together")
    def __init__(self, k: Any, *, mean: Any) -> None:
        stages, mean = in_time(k, "k of Erlang"), in_time(mean, "the mean of Erlang")
        if not is_symbolic(stages):
            whole(stages, "k of Erlang", least=1)
        self._set_up(stages, mean, k=stages, mean=mean)


class Exponential(Gamma):
    """The exponential distribution, given by its `mean` or by its `rate`."""

    @called_as("Exponential(mean=...)", "Exponential(rate=...)")
    def __init__(self, *, mean: Any = None, rate: Any = None) -> None:
        if (mean is None) == (rate is None):
            given = "neither mean nor rate" if mean is None else f"both mean={mean} and rate={rate}"
            raise ModelError(f"Exponential has {given}; give one of them.")
        if rate is None:
            mean = in_time(mean, "the mean of Exponential")
            self._set_up(Fraction(1), mean, mean=mean)
        else:
            rate = in_time(rate, "the rate of Exponential")
            self._set_up(Fraction(1), 1 / rate, rate=rate)


class Uniform(InputDuration):
    """Uniform between `low` and `high`."""

    low: Parameter
    high: Parameter

    def __init__(self, low: Any, high: Any) -> None:
        low, high = in_time(low, "low of Uniform", zero=True), in_time(high, "high of Uniform")
        if surely_not_positive(high - low):
            raise ModelError(f"Uniform runs from {shown(low)} to {shown(high)}; give a high above the low.")
        self._define(low=low, high=high)

    def _own_ranges(self) -> list[Any]:
        return [self.low, self.high - self.low]

    def _lst(self, point: Point) -> Number:
        width = point.field.constant(self.high - self.low)
        return (point.delay(self.low) - point.delay(self.high)) / (point.value * width)

    def _coefficient(self, order: int) -> Parameter:
        total = sum(self.low**k * self.high ** (order - k) for k in range(order + 1))
        return total * Fraction((-1) ** order, math.factorial(order + 1))

    def _find_decay(self, ctx: Any) -> Number:
        return ctx.inf

    def _delays(self) -> frozenset[Fraction]:
        return frozenset({as_fraction(self.low), as_fraction(self.high)} - {0})

    def _finest(self) -> float:
        return float(self.high - self.low)

    def _bounds(self) -> tuple[Parameter, Parameter]:
        return self.low, self.high

    def _inside(self, name: str, time: Parameter) -> Parameter:
        return {"pmf": 0, "pdf": 1, "cdf": time - self.low, "sf": self.high - time}[name] / (self.high - self.low)

    def _floats(self, name: str, times: Array) -> Array:
        return np.array([float(self._digits(name, decimal_value(time), 16)) for time in times.tolist()])

    def _digits(self, name: str, time: Fraction, digits: int) -> Number:
        return 0 if name == "pdf" and time >= self.high else self._inside(name, time)

    def _exactly(self, name: str, time: sympy.Expr) -> sympy.Expr:
        below, inside = (int(name == "sf"), time < self.low), (self._inside(name, time), time < self.high)
        return sympy.Piecewise(below, inside, (int(name == "cdf"), True))

    def _sampler(self) -> Draw:
        return lambda length, rng: rng.uniform(float(self.low), float(self.high), length)
