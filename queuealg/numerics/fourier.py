"""FFTs of mpmath numbers."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from queuealg.numerics.arithmetic import Array, context
from queuealg.numerics.integers import from_integers, parts_to_integers


@lru_cache(maxsize=8)
def _twiddles(size: int, bits: int) -> tuple[Array, Array]:
    ctx = context(bits // 3 + 1)
    return parts_to_integers(np.array([ctx.expjpi(ctx.mpf(-2 * k) / size) for k in range(size // 2)]), bits, ctx)


def _transform(values: Array, ctx: Any) -> tuple[Array, Array]:
    """Radix-2 FFT in fixed point. The error is relative to the largest value, as with floats."""
    size, precision = len(values), ctx.prec + 32
    bits = precision - max((ctx.mag(value) for value in values.flat if value), default=0)
    real, imaginary = (part.reshape(1, size, -1) for part in parts_to_integers(values, bits, ctx))
    cosines, sines = _twiddles(size, precision)
    while len(real) < size:
        half = real.shape[1] // 2
        cos, sin = cosines[::half, None, None], sines[::half, None, None]
        odd_real = (real[:, half:] * cos - imaginary[:, half:] * sin) >> precision
        odd_imaginary = (real[:, half:] * sin + imaginary[:, half:] * cos) >> precision
        real = np.concatenate([real[:, :half] + odd_real, real[:, :half] - odd_real])
        imaginary = np.concatenate([imaginary[:, :half] + odd_imaginary, imaginary[:, :half] - odd_imaginary])
    real, imaginary = (from_integers(part.reshape(values.shape), bits, ctx) for part in (real, imaginary))
    return real, imaginary


def complex_fft(values: Array, ctx: Any) -> Array:
    return np.frompyfunc(ctx.mpc, 2, 1)(*_transform(values, ctx))


def irfft(values: Array, ctx: Any) -> Array:
    """A real series' coefficients, from its values at exp(-2 pi i k / n) for k up to n / 2, a power of two."""
    whole = np.concatenate([np.conjugate(values), values[-2:0:-1]])
    return _transform(whole, ctx)[0] / len(whole)
