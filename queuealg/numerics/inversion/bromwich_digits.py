"""The inverse of a Laplace-Stieltjes transform to any number of decimals, one point at a time.

Both methods are the trapezoidal rule on a vertical line, and differ in how they sum its endless series. The names
"step", "pdf" and "pmf" mean what they do in `bromwich`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

from queuealg.errors import AccuracyError, LimitError
from queuealg.numerics.arithmetic import Number, context, to_mp

MOST_VALUES = 40_000
_MOST_NODES = 500

Function = Callable[[Number, Any], Number]


def _check_work(values: float) -> None:
    if values > MOST_VALUES:
        raise LimitError(
            f"this point needs {values:,.0f} values of the transform in high precision, and the limit is "
            f"{MOST_VALUES:,}; ask for a nearer point, round the fixed times to a coarser common unit, or leave "
            "out any precision= that you gave."
        )


def smooth_inverse(function: Function, name: str, time: Fraction, decimals: int, bandwidth: float) -> Number:
    """For a transform with no delay, and for "pdf" no atom. The series alternates, and Euler's means sum it."""
    ctx = context(8 * decimals // 5 + 20)
    t, damping = to_mp(time, ctx), ctx.ln10 * (decimals + 2) / 2
    count = math.ceil(1.7 * decimals) + 5
    weights, terms = [math.comb(count, k) for k in range(count + 1)], list[Number]()
    start = count + int(bandwidth * float(time) / math.pi)
    while True:
        _check_work(start + count)
        for k in range(len(terms), start + count + 2):
            point = ctx.mpc(damping, ctx.pi * k) / t
            value = function(point, ctx) / (point * t if name == "step" else 1)
            terms.append(value.real * (-1) ** k / (1 if k else 2))
        sums = list(accumulate(terms))
        this, following = (ctx.fdot(weights, sums[start + k :]) * ctx.exp(damping) / 2**count for k in (0, 1))
        if abs(this - following) < ctx.mpf(10) ** -decimals:
            return following if name == "step" else following / t
        start *= 2


def _periodic_moments(name: str, offset: Number, spacing: Number, ratio: Number, count: int, ctx: Any) -> list[Number]:
    """The sum for each power of 1 / s: the Taylor coefficients of exp(x offset) / (1 - ratio exp(x spacing))."""
    if name == "pmf":
        return [ctx.one * (k == 0 and offset == 0) for k in range(count)]
    steps, term, moments = [ctx.one], ctx.one, list[Number]()
    for k in range(1, count + 1):
        moments.append((term + ratio * ctx.fdot(steps[1:], moments[::-1])) / (1 - ratio))
        steps.append(steps[-1] * spacing / k)
        term *= offset / k
    return moments if name == "step" else [ctx.zero, *moments[:-1]]


def _newton_terms(inverses: list[Number], values: list[Number], moments: list[Number]) -> list[Number]:
    """The terms of Newton's interpolating polynomial, under the linear map that takes powers to `moments`."""
    terms = []
    for k, node in enumerate(inverses):
        terms.append(values[0] * moments[0])
        values = [(b - values[0]) / (later - node) for b, later in zip(values[1:], inverses[k + 1 :], strict=True)]
        moments = [b - node * a for a, b in pairwise(moments)]
    return terms


def comb_sum(
    function: Function, name: str, first: Callable[[Any], Number], spacing: Fraction, time: Fraction, digits: int
) -> Number:
    """The terms of the trapezoidal rule at s = first + 2 pi i k / spacing for every whole k, with weight 1 / spacing.

    All delays are multiples of `spacing`, so they agree at these points, and F is a smooth function of 1 / s there.
    A polynomial in 1 / s interpolates it, and the sum of each power is known. `first` takes a context.
    """
    cells, offset = divmod(time, spacing)
    count = 8 + digits // 2
    while count <= _MOST_NODES:
        ctx = context(digits + 20 + count // 2)
        start, step = first(ctx), to_mp(spacing, ctx)
        points = [start + 2j * ctx.pi * ((k + 1) // 2 * (-1) ** k) / step for k in range(count)]
        values = [function(point, ctx) for point in points]
        moments = _periodic_moments(name, to_mp(offset, ctx), step, ctx.exp(-start * step), count, ctx)
        terms = _newton_terms([1 / point for point in points], values, moments)
        size = max(map(abs, values)) / (step if name == "pdf" else 1)
        last = max(map(abs, terms[-4:]))
        if last <= size * ctx.mpf(10) ** -digits:
            return ctx.fsum(terms) * ctx.exp(start * step * cells)
        if count > 100 + 2 * digits and last * 1e6 > max(map(abs, terms[count // 2 - 4 : count // 2])):
            break
        count += count
    raise AccuracyError(
        "with fixed times beside far shorter times or a gamma of fractional shape, this point cannot be computed to "
        "that accuracy."
    )


def lattice_inverse(function: Function, name: str, time: Fraction, decimals: int, spacing: Fraction) -> Number:
    """For a transform whose delays are all multiples of `spacing`. At a jump, the limit from the right."""
    combs, digits = 2 * (time // spacing) + 3, 3 * decimals // 2 + 5
    _check_work(combs * digits / 4)
    total = 0
    for r in range(combs // 2 + 1):

        def first(ctx: Any, r: int = r) -> Number:
            return ctx.mpc(ctx.ln10 * (decimals + 2), 2 * ctx.pi * r) / to_mp(combs * spacing, ctx)

        total += comb_sum(function, name, first, spacing, time, digits).real * (2 if r else 1) / combs
    return total
