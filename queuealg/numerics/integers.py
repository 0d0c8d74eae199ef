"""Arrays of mpmath numbers as long integers, on which bulk arithmetic is tens of times faster."""

from __future__ import annotations

from typing import Any

import numpy as np
from mpmath.libmp import from_man_exp, to_fixed

from queuealg.numerics.arithmetic import Array

# From here on an FFT beats Python's own multiplication.
_FFT_BYTES = 3000


def to_integers(values: Array, bits: int, ctx: Any) -> Array:
    """Real values times 2 ** bits."""
    whole = [int(to_fixed(ctx.convert(value)._mpf_, bits)) for value in values.flat]
    return np.array(whole, object).reshape(values.shape)


def parts_to_integers(values: Array, bits: int, ctx: Any) -> tuple[Array, Array]:
    """The real and imaginary parts, times 2 ** bits."""
    real, imaginary = np.frompyfunc(lambda value: (value.real, value.imag), 1, 2)(values)
    return to_integers(real, bits, ctx), to_integers(imaginary, bits, ctx)


def from_integers(values: Array, bits: int, ctx: Any) -> Array:
    numbers = [ctx.make_mpf(from_man_exp(value, -bits, ctx.prec, "n")) for value in values.flat]
    return np.array(numbers, object).reshape(values.shape)


def _times(a: int, b: int) -> int:
    """a b. Sums of products of bytes stay far below 2 ** 53, so rounding makes the FFT exact."""
    left, right = (abs(each).to_bytes(each.bit_length() // 8 + 1, "little") for each in (a, b))
    if min(len(left), len(right)) < _FFT_BYTES:
        return a * b
    length = len(left) + len(right)
    size = min(factor << ((length - 1) // factor).bit_length() for factor in (1, 3, 5))
    first, second = (np.fft.rfft(np.frombuffer(each, np.uint8), size) for each in (left, right))
    planes = np.rint(np.fft.irfft(first * second, size)[:length]).astype("<i8").view(np.uint8).reshape(-1, 8)
    total = sum(int.from_bytes(planes[:, k].tobytes(), "little") << 8 * k for k in range(6))
    return total if (a < 0) == (b < 0) else -total


def polynomial_product(a: Array, b: Array) -> Array:
    """The exact product of polynomials with whole coefficients, as one multiplication of long integers."""
    count = len(a) + len(b) - 1
    width = (int(abs(a).max()).bit_length() + int(abs(b).max()).bit_length() + count.bit_length()) // 8 + 2
    half = 1 << (8 * width - 1)

    def offset(terms: int) -> int:
        return int.from_bytes(half.to_bytes(width, "little") * terms, "little")

    def packed(terms: Array) -> int:
        raw = b"".join((term + half).to_bytes(width, "little") for term in terms)
        return int.from_bytes(raw, "little") - offset(len(terms))

    raw = (_times(packed(a), packed(b)) + offset(count)).to_bytes(count * width, "little")
    terms = [int.from_bytes(raw[k * width : (k + 1) * width], "little") - half for k in range(count)]
    return np.array(terms, object)
