"""The polynomial whose roots are an analytic function's zeros inside a circle."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from queuealg.errors import AccuracyError, LimitError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, polynomial_value
from queuealg.numerics.convolution import support
from queuealg.numerics.fourier import irfft
from queuealg.numerics.integers import from_integers, polynomial_product, to_integers

MOST_TAYLOR_TERMS = 2**13


def taylor_on_circle(function: Callable[[Number], Number], radius: Number, least: int, mp: Arithmetic) -> Array:
    """The Taylor coefficients of u -> function(radius u), from as many values as they need to decay."""
    ctx, points = mp.ctx, 2 ** (least + 4).bit_length()

    def sampled(places: range) -> list[Number]:
        return [function(radius * ctx.expjpi(ctx.mpf(-2 * k) / points)) for k in places]

    values = np.array(sampled(range(points // 2 + 1)), object)
    # High powers with gaps below them fold onto low ones unnoticed, except at a point that is on no grid.
    aside = ctx.expj(1)
    expected = function(radius * aside)
    while True:
        coefficients = irfft(values, ctx)
        noise = abs(coefficients).max() * mp.eps * 1e10
        length = support(abs(coefficients) > noise)[1]
        if length <= 7 * points // 8 and abs(polynomial_value(list(coefficients), aside) - expected) <= noise * points:
            return coefficients[:length]
        points *= 2
        if points > MOST_TAYLOR_TERMS:
            raise LimitError(
                f"the kernel needs a polynomial of degree over {MOST_TAYLOR_TERMS}; "
                'use method="factorization", which needs no roots.'
            )
        values = np.insert(values, range(1, len(values)), sampled(range(1, points // 2, 2)))


def _reciprocal(series: Array, lowest: int, reach: int, bits: int, depth: int) -> Array:
    """Coefficients -reach..reach of 1 / series on the unit circle, for a series that winds zero times round 0.

    1 / a(u) = a(-u) / b(u^2), and b's zeros are the squares of a's. So the gap round the circle doubles at
    each level, and a narrow one costs only a few more levels.
    """
    start, stop = support(abs(series) > 1 << 16)
    series, lowest = series[start:stop], lowest + start
    if not lowest <= 0 < lowest + len(series) or not depth:
        raise AccuracyError("the kernel does not have the expected number of roots in the unit disk.")
    if len(series) == 1:
        return np.array([0] * reach + [(1 << 2 * bits) // series[0]] + [0] * reach, object)
    mirrored = series * (1 - 2 * (np.arange(lowest, lowest + len(series)) % 2))
    squared = polynomial_product(series, mirrored)[::2]
    shift = int(abs(squared).max()).bit_length() - bits
    inner_reach = (reach + len(series)) // 2 + 1
    spread = np.zeros(4 * inner_reach + 1, object)
    spread[::2] = _reciprocal(squared >> shift, lowest, inner_reach, bits, depth - 1)
    middle = 2 * inner_reach - lowest
    return polynomial_product(spread, mirrored)[middle - reach : middle + reach + 1] >> shift


def inner_factor(taylor: Array, count: int, mp: Arithmetic) -> Array:
    """Ascending coefficients of the monic polynomial with the `count` zeros of `taylor` in the unit disk."""
    ctx, bits, reach = mp.ctx, mp.ctx.prec + 32, len(taylor) + count
    whole = to_integers(taylor / abs(taylor).max(), bits, ctx)
    reciprocal = _reciprocal(whole, -count, reach, bits, ctx.prec)
    # The coefficient of u^-k in u f' / f is the sum of the zeros' k-th powers.
    logarithmic = polynomial_product(whole * np.arange(len(whole)).astype(object), reciprocal)
    powers = list(from_integers(logarithmic[reach : reach + count][::-1], 2 * bits, ctx))
    descending = [ctx.one]
    for k in range(1, count + 1):
        descending.append(-ctx.fdot(descending[::-1], powers) / k)
    return np.array(descending[::-1], object)
