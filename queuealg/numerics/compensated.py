"""Sums and products of floats that keep their rounding errors, for work in which those would add up.

NumPy has no float wider than a double on Windows or on Apple Silicon, and these need none.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from queuealg.numerics.arithmetic import DOUBLE, Array, Number, to_mp


def cumulative_sums(terms: Array) -> Array:
    """Along the first axis, each within a few roundings of the sum of its terms' sizes, however many they are."""
    sums = terms.cumsum(axis=0)
    lost = np.diff(sums, axis=0)
    np.subtract(terms[1:], lost, out=lost)
    sums[1:] += lost.cumsum(axis=0, out=lost)
    return sums


def power_above(values: Any) -> Any:
    """The least power of 2 that exceeds each value."""
    return np.ldexp(1.0, np.frexp(values)[1])


def on_grid(values: Array, scale: Any) -> Array:
    """The nearest multiples of scale / 2^25, for a power of 2 as `scale`.

    Products of two such numbers add up with no rounding, for as long as they stay under 8 times both scales.
    """
    shift = scale * (1.5 / 2**25 / np.finfo(values.dtype).eps)
    return (values + shift) - shift


def split_product(
    product: Callable[[Array, Array], Array], a: Array, b: Array, scales: tuple[Any, Any]
) -> tuple[Array, Array]:
    """A bilinear `product` as an exact part, and a rest so small beside the scales that its rounding is harmless."""
    a_high, b_high = on_grid(a, scales[0]), on_grid(b, scales[1])
    return product(a_high, b_high), product(a_high, b - b_high) + product(a - a_high, b)


def _halves(values: Any) -> tuple[Array, Array]:
    """The leading 26 bits of each double, and the rest."""
    high = (np.asarray(values, float).view(np.int64) & -(2**27)).view(float)
    return high, values - high


@dataclass(frozen=True)
class DoubleDouble:
    """Numbers of about 31 digits, each the sum of a double and a far smaller one (Dekker's arithmetic)."""

    high: Any
    low: Any = 0.0

    @classmethod
    def of(cls, value: Number) -> DoubleDouble:
        """An exact number, rounded; doubles stay as they are."""
        if isinstance(value, DoubleDouble):
            return value
        if isinstance(value, np.ndarray | float):
            return cls(value)
        exact = to_mp(value, DOUBLE.ctx)
        return cls(float(exact), float(exact - float(exact)))

    @classmethod
    def _normalized(cls, large: Any, small: Any) -> DoubleDouble:
        high = large + small
        return cls(high, small - (high - large))

    def __add__(self, other: Number) -> DoubleDouble:
        other = self.of(other)
        total = self.high + other.high
        part = total - self.high
        return self._normalized(total, (self.high - (total - part)) + (other.high - part) + (self.low + other.low))

    def __neg__(self) -> DoubleDouble:
        return DoubleDouble(-self.high, -self.low)

    def __sub__(self, other: Number) -> DoubleDouble:
        return self + -self.of(other)

    def __rsub__(self, other: Number) -> DoubleDouble:
        return -self + other

    def __mul__(self, other: Number) -> DoubleDouble:
        other = self.of(other)
        (a, b), (c, d), product = _halves(self.high), _halves(other.high), self.high * other.high
        lost = a * c - product + a * d + b * c + b * d
        return self._normalized(product, lost + (self.high * other.low + self.low * other.high))

    def __truediv__(self, other: Number) -> DoubleDouble:
        other = self.of(other)
        quotient = self.high / other.high
        return self._normalized(quotient, (self - other * quotient).high / other.high)


def sparse_product(matrix: Any, vector: DoubleDouble) -> DoubleDouble:
    """A CSR matrix times a vector, neither of them negative, to about 22 digits in every entry."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    (terms, rest), (high, low) = _halves(matrix.data), _halves(vector.high)
    terms *= high[matrix.indices]
    rest *= high[matrix.indices]
    # Rounded to the last place of a bound on their sum, a row's terms add up exactly.
    bounds = (2 * (matrix @ vector.high))[rows]
    coarse = (terms + bounds) - bounds
    rest += terms - coarse
    exact, small = (np.bincount(rows, each, matrix.shape[0]).astype(float) for each in (coarse, rest))
    return DoubleDouble(exact) + (small + matrix @ (low + vector.low))
