"""All the roots of a polynomial. This is the one place that calls `mpmath.polyroots`."""

from __future__ import annotations

import cmath
import inspect
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import mpmath
import numpy as np

from queuealg.errors import AccuracyError
from queuealg.numerics.arithmetic import Array, Number, context
from queuealg.numerics.integers import parts_to_integers

# mpmath 1.4 warns unless the order of the coefficients is named, and 1.3 has no way to name it.
_DESCENDING = {"asc": False} if "asc" in inspect.signature(mpmath.polyroots).parameters else {}


def _on_circles(coefficients: Sequence[Number], ctx: Any) -> Array:
    """Starting points on the circles that the Newton polygon gives for the roots' moduli."""
    hull: list[tuple[int, float]] = []
    for k, height in ((k, float(ctx.log(abs(a)))) for k, a in enumerate(coefficients) if a):
        while len(hull) > 1:
            (i, low), (j, middle) = hull[-2:]
            if (middle - low) * (k - i) > (height - low) * (j - i):
                break
            hull.pop()
        hull.append((k, height))
    points = []
    for (i, first), (j, second) in pairwise(hull):
        log_radius = min(max((first - second) / (j - i), -300), 300)
        points += [cmath.exp(log_radius + 1j * (2 * math.pi * k / (j - i) + 0.7 + i)) for k in range(j - i)]
    return np.array(points)


def _newton_steps(whole: tuple[Array, Array], points: Array, bits: int) -> Array:
    """p / p' at float points, by Horner's rule in fixed point: floats would lose it all to cancellation."""
    x, y = parts_to_integers(points, bits, context(20))
    shift = min([bits, *(((a | b) & -(a | b)).bit_length() - 1 for a, b in zip(x, y, strict=True) if a | b)])
    x, y, bits = x >> shift, y >> shift, bits - shift
    a = b = c = d = x * 0
    for real, imaginary in zip(whole[0][::-1], whole[1][::-1], strict=True):
        c, d = ((c * x - d * y) >> bits) + a, ((c * y + d * x) >> bits) + b
        a, b = ((a * x - b * y) >> bits) + real, ((a * y + b * x) >> bits) + imaginary
    norm = c * c + d * d + 1
    return ((a * c + b * d) / norm).astype(float) + 1j * ((b * c - a * d) / norm).astype(float)


def _rough_roots(coefficients: Sequence[Number], ctx: Any) -> Array:
    """Aberth's iteration to float accuracy. From here polyroots needs three steps, not hundreds."""
    points, largest = _on_circles(coefficients, ctx), max(map(abs, coefficients))
    coefficients = [each / largest for each in coefficients]
    bits = ctx.prec + max(0, -min(ctx.mag(coefficients[0]), ctx.mag(coefficients[-1])))
    whole = parts_to_integers(np.array(coefficients, object), bits, ctx)
    moving = np.arange(len(points))
    for _ in range(100 + len(points)):
        with np.errstate(all="ignore"):
            newton = _newton_steps(whole, points[moving], bits)
            gaps = points[moving, None] - points
            steps = newton / (1 - newton * np.where(gaps == 0, 0, 1 / gaps).sum(axis=1))
        steps[~np.isfinite(steps)] = 0
        points[moving] -= steps
        moving = moving[abs(steps) > 1e-13 * abs(points[moving])]
        if not len(moving):
            break
    # polyroots stays on the real axis if it starts there, and stalls on equal points.
    return points * (1 + 1e-13 * np.exp(1j * np.arange(1, len(points) + 1)))


def polynomial_roots(coefficients: Sequence[Number], digits: int, ctx: Any, isolate: bool = False) -> list[Number]:
    """The roots, to `digits` digits, of the polynomial with these ascending coefficients from `ctx`.

    With `isolate`, the caller polishes them, so ten digits do unless some are close together.
    """
    zeros = next(k for k, a in enumerate(coefficients) if a)
    rest = list(coefficients[zeros:])
    while not rest[-1]:
        rest.pop()
    if len(rest) <= 2:
        return [ctx.zero] * zeros + [-a / rest[-1] for a in rest[:-1]]
    start = _rough_roots(rest, ctx)
    if isolate and (abs(start / start[:, None] - 1) + np.eye(len(start))).min() > 1e-4:
        digits = 10
    # polyroots judges its error absolutely, at the precision of the context that it is called on.
    spread = int(abs(np.log10(abs(start))).max())
    outer = context(digits + spread)
    try:
        roots = outer.polyroots(
            [outer.convert(a) for a in rest[::-1]],
            maxsteps=50 + 4 * ctx.prec,
            extraprec=ctx.prec,
            roots_init=[outer.mpc(point) for point in start.tolist()],
            **_DESCENDING,
        )
    except outer.NoConvergence:
        raise AccuracyError(f"the roots of a polynomial of degree {len(rest) - 1} did not converge.") from None
    return [ctx.zero] * zeros + [ctx.convert(root) for root in roots]
