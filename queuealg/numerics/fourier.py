"""Real FFTs along the first axis, for floats and for mpmath numbers."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from mpmath.libmp import from_man_exp, to_fixed

from queuealg.numerics.arithmetic import Arithmetic, Array, context


def to_integers(values: Array, bits: int, ctx: Any) -> tuple[Array, Array]:
    """Real and imaginary parts times 2 ** bits; whole numbers are ten times faster than mpmath's."""
    parts = [ctx.mpc(value)._mpc_ for value in values.flat]
    real, imaginary = (np.array([to_fixed(part[k], bits) for part in parts], object) for k in (0, 1))
    return real.reshape(values.shape), imaginary.reshape(values.shape)


def from_integers(values: Array, bits: int, ctx: Any) -> Array:
    numbers = [ctx.make_mpf(from_man_exp(value, -bits, ctx.prec)) for value in values.flat]
    return np.array(numbers, object).reshape(values.shape)


@lru_cache(maxsize=8)
def _twiddles(size: int, bits: int) -> tuple[Array, Array]:
    ctx = context(bits // 3 + 1)
    return to_integers(np.array([ctx.expjpi(ctx.mpf(-2 * k) / size) for k in range(size // 2)]), bits, ctx)


def _transform(values: Array, ctx: Any) -> tuple[Array, Array]:
    """Radix-2 FFT in fixed point. The error is relative to the largest value, as with floats."""
    size, precision = len(values), ctx.prec + 32
    bits = precision - max((ctx.mag(value) for value in values.flat if value), default=0)
    real, imaginary = (part.reshape(1, size, -1) for part in to_integers(values, bits, ctx))
    cosines, sines = _twiddles(size, precision)
    while len(real) < size:
        half = real.shape[1] // 2
        cos, sin = cosines[::half, None, None], sines[::half, None, None]
        odd_real = (real[:, half:] * cos - imaginary[:, half:] * sin) >> precision
        odd_imaginary = (real[:, half:] * sin + imaginary[:, half:] * cos) >> precision
        real = np.concatenate([real[:, :half] + odd_real, real[:, :half] - odd_real])
        imaginary = np.concatenate([imaginary[:, :half] + odd_imaginary, imaginary[:, :half] - odd_imaginary])
    return (
        from_integers(real.reshape(values.shape), bits, ctx),
        from_integers(imaginary.reshape(values.shape), bits, ctx),
    )


def complex_fft(values: Array, ctx: Any) -> Array:
    real, imaginary = _transform(values, ctx)
    return np.frompyfunc(ctx.mpc, 2, 1)(real, imaginary)


def rfft(coefficients: Array, arithmetic: Arithmetic) -> Array:
    """A real series' values at exp(-2 pi i k / n), for k up to n / 2; n is a power of two."""
    if not arithmetic.is_mp:
        return np.fft.rfft(coefficients, axis=0)
    return complex_fft(coefficients, arithmetic.ctx)[: len(coefficients) // 2 + 1]


def irfft(values: Array, arithmetic: Arithmetic) -> Array:
    """The inverse of `rfft`."""
    if not arithmetic.is_mp:
        return np.fft.irfft(values, axis=0)
    whole = np.concatenate([np.conjugate(values), values[-2:0:-1]])
    return _transform(whole, arithmetic.ctx)[0] / len(whole)
