"""The coefficients of a probability generating function, from its values on a circle."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from queuealg.errors import LimitError
from queuealg.numerics.arithmetic import Array, Number, context, polynomial_value
from queuealg.numerics.convolution import support
from queuealg.numerics.fourier import complex_fft

MOST_POINTS = 2**16

Function = Callable[[Number, Any], Number]


def _laurent(function: Function, radius: Number, points: int, ctx: Any) -> Array:
    """Coefficient n times radius^n, with negative n at the far end. The grid avoids z = 1 by half a step."""
    turns = [ctx.expjpi(ctx.mpf(2 * k + 1) / points) for k in range(points // 2)]
    values = np.array([function(radius * turn, ctx) for turn in turns], object)
    spectrum = complex_fft(np.concatenate([values, np.conjugate(values[::-1])]), ctx)
    half_step, phase, coefficients = ctx.expjpi(ctx.mpf(-1) / points), ctx.one / points, []
    for term in spectrum:
        coefficients.append((term * phase).real)
        phase *= half_step
    return np.array(coefficients, object)


def all_coefficients(function: Function, decimals: int, most: int = MOST_POINTS) -> tuple[Array, Number]:
    """Every coefficient above 10 ** -decimals, and the largest one found at a negative power.

    Working to that many decimals, and not to so many significant digits, is what gives the tail its relative
    accuracy. Nothing need be known of the function's singularities.
    """
    ctx, points = context(decimals + 25), 64
    noise = ctx.mpf(10) ** -decimals
    while points <= most:
        coefficients = _laurent(function, ctx.one, points, ctx)
        length = support(abs(coefficients[: 3 * points // 4]) > noise)[1]
        if length <= 5 * points // 8:
            ahead, behind = list(coefficients[:length]), list(coefficients[3 * points // 4 :][::-1])
            # A coefficient past the grid folds back onto a low power. Values off the grid expose that, and one is
            # near 1 because a pgf with a large variance vanishes elsewhere.
            probes = [ctx.expj(ctx.sqrt(2) / k) for k in (10, points)]
            errors = [
                polynomial_value(ahead, x) - polynomial_value(behind, 1 / x) / x - function(x, ctx) for x in probes
            ]
            if max(map(abs, errors)) < noise * points:
                kept = coefficients[: max(length, 1)]
                return np.where(abs(kept) > noise, kept, ctx.zero), max(map(abs, behind))
        points *= 2
    raise LimitError(
        f"the pgf's coefficients are still above 1e-{decimals} after {most // 2:,} terms; its tail is too long "
        "to tabulate."
    )


def first_coefficients(function: Function, count: int, decimals: int) -> Array:
    """The first `count` coefficients to `decimals` decimals, however slowly the rest decay."""
    points = 2 ** (2 * count + 8).bit_length()
    if points > MOST_POINTS:
        raise LimitError(f"{count:,} coefficients of this pgf were asked for; the limit is {MOST_POINTS // 2 - 5:,}.")
    ctx = context(3 * decimals // 2 + 25)
    radius = ctx.mpf(10) ** (ctx.mpf(-decimals) / points)
    coefficients = _laurent(function, radius, points, ctx)[:count] / [radius**n for n in range(count)]
    return np.where(abs(coefficients) > ctx.mpf(10) ** -decimals, coefficients, ctx.zero)
