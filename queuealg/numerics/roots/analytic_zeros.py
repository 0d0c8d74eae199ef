"""The zeros of any analytic function in the closed unit disk, or in the closed right half plane.

The argument principle gives their number. They are then the roots of a polynomial approximant's inner factor, polished
on the function itself, which is real on the real axis.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from queuealg.errors import AccuracyError, LimitError
from queuealg.numerics.arithmetic import Number, context, with_digits
from queuealg.numerics.roots.disk_roots import MOST_ROOTS
from queuealg.numerics.roots.inner_factor import inner_factor, taylor_on_circle
from queuealg.numerics.roots.polynomial_roots import polynomial_roots

# function(point, terms, ctx) gives that many Taylor coefficients.
Function = Callable[[Number, int, Any], list[Number]]
# Each with its multiplicity.
Zeros = list[tuple[Number, int]]

_DIGITS, _MOST_VALUES = 40, 20_000
_APART = 1e-7


def _turning(value: Callable[[Number], Number], path: Callable[[float], Number], places: list[float]) -> list[Any]:
    """Pairs of a place and the change in the argument up to it, from steps in which the value changes by little."""
    known, waiting, changes = dict[float, Number](), list(pairwise(places))[::-1], []
    while waiting:
        a, b = waiting.pop()
        known |= {x: value(path(x)) for x in (a, (a + b) / 2, b) if x not in known}
        if len(known) > _MOST_VALUES or not all(known[x] for x in (a, (a + b) / 2, b)) or b - a < 1e-14:
            raise AccuracyError("a zero lies too near the contour to count the zeros inside it.")
        ratios = [complex(known[(a + b) / 2] / known[a]), complex(known[b] / known[(a + b) / 2])]
        is_smooth = max(abs(np.angle(ratios))) < 0.5 and abs(ratios[0] / ratios[1] - 1) < 0.3
        # A step of whole turns looks like none, so a far shorter one measures the pace.
        if is_smooth and abs(np.angle(complex(value(path(a + (b - a) / 4096)) / known[a]))) * 4096 < 2:
            changes.append((b, np.angle(ratios).sum()))
        else:
            waiting += [((a + b) / 2, b), (a, (a + b) / 2)]
    return changes


def count_in_circle(function: Function, radius: Number) -> int:
    """By the argument principle."""
    ctx = context(_DIGITS)
    places = (np.linspace(0, 1, 12) ** 1.3).tolist()
    changes = _turning(lambda x: function(x, 1, ctx)[0], lambda x: radius * ctx.expjpi(x), places)
    return round(sum(change for _, change in changes) / np.pi)


def _inside(value: Callable[[Number, Any], Number], count: int) -> Zeros:
    """The `count` zeros of value(u, ctx) in the unit circle, roughly."""
    if count > MOST_ROOTS:
        raise LimitError(f"there are {count:,} zeros, and the limit is {MOST_ROOTS}.")
    mp = with_digits(_DIGITS + count)
    ctx, series = mp.ctx, taylor_on_circle(lambda u: value(u, mp.ctx), mp.ctx.one, count, mp)
    at_zero = int((abs(series) > abs(series).max() * mp.eps * 1e12).argmax())
    factor: Any = inner_factor(series[at_zero:], count - at_zero, mp) if count > at_zero else []
    roots = polynomial_roots(list(factor), 20, ctx, isolate=True) if len(factor) else []
    found: Zeros = [(ctx.zero, at_zero)] * bool(at_zero)
    while roots:
        near = [each for each in roots if abs(each - roots[0]) <= _APART * abs(roots[0])]
        found, roots = [*found, (ctx.fsum(near) / len(near), len(near))], [each for each in roots if each not in near]
    return found


def polished(function: Function, zeros: Zeros, digits: int) -> Zeros:
    """By Newton's method. A zero of multiplicity m is a simple one of the derivative of order m - 1."""
    ctx, found = context(digits + 10), []
    for rough, multiplicity in zeros:
        root = ctx.convert(rough.real if abs(rough.imag) <= 1e-12 * abs(rough) else rough)
        for _ in range(10 + digits.bit_length()) if root else ():
            *lower, value, slope = function(root, multiplicity + 1, ctx)
            root -= (step := value / (multiplicity * slope))
            if abs(step) <= 10.0**-5 * ctx.mpf(10) ** -digits * abs(root) and abs(root - rough) < 1e-5 * abs(rough):
                if any(abs(each) > abs(slope) * ctx.eps**0.5 for each in lower):
                    raise AccuracyError("two zeros are too close together to tell apart, and yet are not equal.")
                break
        else:
            if root:
                raise AccuracyError("a root of the approximant is not a zero of the function.")
        found.append((root, multiplicity))
    return found


def zeros_in_disk(function: Function, reach: Number) -> Zeros:
    """For a function that is analytic within the radius `reach`, which is over 1."""
    ctx = context(_DIGITS)
    for gap in (0.0213, 0.0047, 0.0011):
        radius = ctx.one + min(gap, (reach - 1) * gap * 20)
        with suppress(AccuracyError):
            count = count_in_circle(function, radius)
            rough = _inside(lambda u, wide, r=radius: function(wide.convert(r) * u, 1, wide)[0], count) if count else []  # type: ignore[misc]
            zeros = polished(function, [(root * radius, k) for root, k in rough], _DIGITS)
            return [(root, k) for root, k in zeros if abs(root) <= 1 + ctx.mpf(1e-30)]
    raise AccuracyError("the zeros in the unit disk were not found; some lie very close together, or to the circle.")


def _discs(scale: Number) -> Iterator[tuple[Number, float]]:
    return ((scale * factor, radius) for radius in (0.7, 0.9, 0.97) for factor in (1, 0.125, 8))


def zeros_in_half_plane(function: Function) -> Zeros:
    """Those with a positive real part, of a function that has none on the imaginary axis but at 0."""
    ctx, span = context(8 * _DIGITS), 30

    def contour(x: float) -> Number:
        """Round 0, up the imaginary axis, and back to the real one."""
        return ctx.mpf(10) ** min(max(x, -span), span) * ctx.expjpi(min(1, span + 1 - abs(x)) / 2)

    places = np.linspace(-span - 1, span + 1, 2 * span + 3).tolist()
    changes = _turning(lambda x: function(x, 1, ctx)[0], contour, places)
    count = round(-sum(change for _, change in changes) / np.pi)
    along = [(x, abs(change)) for x, change in changes if abs(x) < span]
    scale = ctx.mpf(10) ** round(sum(x * size for x, size in along) / (sum(size for _, size in along) or 1), 2)
    for a, radius in _discs(scale) if count else ():

        def point(u: Number, a: Number = a, radius: float = radius) -> Number:
            return (1 - radius * u) / (1 + radius * u) * a

        with suppress(AccuracyError, LimitError):
            if count_in_circle(lambda u, terms, narrow: function(point(u), 1, narrow), 1) == count:
                rough = _inside(lambda u, wide: function(point(u), 1, wide)[0], count)
                return polished(function, [(point(u), k) for u, k in rough], _DIGITS)
    if count:
        raise AccuracyError(f"the {count} zeros in the right half plane were not found; some lie very near its edge.")
    return []
