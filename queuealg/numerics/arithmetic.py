"""Number systems: hardware floats, or mpmath numbers in a private context."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Reversible
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from operator import truediv
from typing import Any

import mpmath
import numpy as np
import numpy.typing as npt
import sympy

from queuealg.numerics.memory import cached_property

Array = npt.NDArray[Any]
Number = Any

# What is cut at this depth cannot show in a float, even after a division by a tiny rate or a square root.
BEYOND_FLOATS = 700
_thread = threading.local()


def context(digits: int) -> Any:
    """An mpmath context of this thread's own, since mpmath changes a context's precision as it works."""
    contexts = _thread.__dict__.setdefault("contexts", {})
    if digits not in contexts:
        ctx = mpmath.MPContext()
        ctx.dps = digits
        contexts[digits] = ctx
    return contexts[digits]


def reset_contexts() -> None:
    """Give each of this thread's contexts the precision that it was made with."""
    for digits, ctx in _thread.__dict__.get("contexts", {}).items():
        ctx.dps = digits


def to_mp(value: Number, ctx: Any) -> Number:
    """Any real or complex number, exact or not, as a number of `ctx`."""
    if isinstance(value, np.float64) and math.isfinite(value):
        return ctx.mpf(float(value))
    if isinstance(value, Fraction):
        return ctx.mpf(value.numerator) / value.denominator
    if isinstance(value, sympy.Basic):
        if value.is_Rational:
            return ctx.mpf(value.p) / value.q
        if value.is_Float:
            return +ctx.make_mpf(value._mpf_)
        parts = value.evalf(ctx.dps + 5, maxn=20 * ctx.dps).as_real_imag()
        if sympy.nan in parts:
            raise ZeroDivisionError
        real, imaginary = (ctx.make_mpf(sympy.Float(part, ctx.dps + 5)._mpf_) for part in parts)
        return ctx.mpc(real, imaginary) if imaginary else real
    if isinstance(value, np.floating):
        return to_mp(Fraction(*value.as_integer_ratio()), ctx)
    return ctx.convert(value.item() if isinstance(value, np.generic) else value)


def as_float(value: Number) -> float:
    """Infinite, rather than an error, past the largest float."""
    try:
        return truediv(*value.as_integer_ratio()) if type(value) is Fraction else float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def polynomial_value(ascending: Reversible[Number], x: Number) -> Number:
    """By Horner's rule, in the arithmetic of the arguments."""
    return reduce(lambda value, coefficient: value * x + coefficient, reversed(ascending), 0)


def _elementwise(name: str) -> cached_property[Callable[[Any], Any]]:
    """NumPy's function of that name, or that of the calling thread's context."""

    def function(arithmetic: Arithmetic) -> Callable[[Any], Any]:
        if arithmetic.is_mp:
            return lambda values: np.frompyfunc(getattr(arithmetic.ctx, name), 1, 1)(values)
        return getattr(np, name)

    return cached_property(function)


@dataclass(frozen=True)
class Arithmetic:
    """How numbers are stored, and how far into a tail they are kept.

    Attributes
    ----------
    dtype
        A NumPy float type, or `object` for mpmath numbers.
    digits
        Significant decimal digits.
    depth
        Endless sequences of probabilities are cut where they fall below 10 ** -depth.
    for_floats
        Whether its results are to become floats, although it has more digits.
    """

    dtype: Any
    digits: int
    depth: int
    for_floats: bool = False

    @cached_property
    def is_mp(self) -> bool:
        return self.dtype is object

    @property
    def ctx(self) -> Any:
        """A context for the scalar work that goes with this arithmetic."""
        return context(self.digits if self.is_mp else 50)

    @cached_property
    def eps(self) -> Number:
        return self.ctx.eps + 0 if self.is_mp else np.finfo(self.dtype).eps

    @cached_property
    def slack(self) -> Number:
        """The unit in which self-checks are judged. Spare digits are there to absorb error, so they loosen it."""
        return self.eps * 10**6 if self.is_mp else self.number(np.finfo(float).eps)

    @cached_property
    def floor(self) -> Number:
        return self.number(10) ** -self.depth

    def deeper(self) -> Arithmetic | None:
        if self.is_mp:
            return replace(self, depth=4 * self.depth) if self.depth < 2000 + 4 * self.digits else None
        deepest = 300 if self.dtype is np.float64 else BEYOND_FLOATS
        return replace(self, depth=deepest) if self.depth < deepest else None

    def number(self, value: Number) -> Number:
        if self.is_mp:
            return to_mp(value, self.ctx)
        if self.dtype is np.float64:
            return np.float64(as_float(value))
        exact = to_mp(value, self.ctx)
        if math.isinf(float(exact)):
            return self.dtype(float(exact))
        return self.dtype(float(exact)) + self.dtype(float(exact - float(exact)))

    def array(self, values: Any) -> Array:
        if not self.is_mp and isinstance(values, np.ndarray) and values.dtype != object:
            return values.astype(self.dtype)
        given = np.asarray(values, dtype=object)
        number = as_float if self.dtype is np.float64 else self.number
        return np.array(list(map(number, given.flat)), self.dtype).reshape(given.shape)

    def zeros(self, shape: int | tuple[int, ...]) -> Array:
        return np.full(shape, self.ctx.zero, object) if self.is_mp else np.zeros(shape, self.dtype)

    def ones(self, shape: int | tuple[int, ...]) -> Array:
        return self.zeros(shape) + 1

    def eye(self, size: int) -> Array:
        identity = self.zeros((size, size))
        identity.flat[:: size + 1] = self.ctx.one if self.is_mp else 1
        return identity

    def range(self, start: int, stop: int, step: int = 1) -> Array:
        whole = np.arange(start, stop, step, dtype=int if self.is_mp else self.dtype)
        return self.array(whole) if self.is_mp else whole

    exp, expm1, log, log1p = map(_elementwise, ("exp", "expm1", "log", "log1p"))

    def powers(self, rate: Number, start: int, stop: int) -> Array:
        """exp(rate k) for k from `start` up to `stop`."""
        if not self.is_mp or stop - start < 64:
            return self.exp(self.range(start, stop) * rate)
        coarse = self.exp(self.array(np.arange(start, stop, 32)) * rate)
        return np.outer(coarse, self.powers(rate, 0, 32)).ravel()[: stop - start]

    def powers_less_one(self, rate: Number, start: int, stop: int) -> Array:
        """expm1(rate k) for k from `start` up to `stop`."""
        if not self.is_mp or stop - start < 64:
            return self.expm1(self.range(start, stop) * rate)
        fine = with_digits(self.digits + 10 * (1 + max(0, -self.ctx.mag(rate)) // 30))
        return self.array(fine.powers(fine.number(rate), start, stop) - 1)


DOUBLE = Arithmetic(np.float64, 16, 60)
EXTENDED = Arithmetic(np.longdouble, np.finfo(np.longdouble).precision + 1, 60)


def with_digits(digits: int) -> Arithmetic:
    digits = max(digits, 20)
    return Arithmetic(object, digits, digits + 50)
