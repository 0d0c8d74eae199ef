"""Where an increasing function crosses a level. SciPy's solvers take floats only, and are slow to import."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from queuealg.errors import AccuracyError
from queuealg.numerics.arithmetic import Number

Function = Callable[[Number], Number]


def increasing_zero(
    function: Function, at_zero: Number, guess: Number, most: Number, tolerance: Number, steps: int = 600
) -> Number | None:
    """The zero in (0, most] of a function that rises from `at_zero` < 0, or None if there is none.

    Secant steps, with bisection whenever one leaves the bracket or gains too little.
    """
    low, high = 0 * guess, None
    last, last_value = low, at_zero
    point, step_before, near = min(guess, most), None, max(1e-6, 4 * tolerance)
    for _ in range(steps):
        value = function(point)
        if value == 0:
            return point
        if value > 0:
            high = point
        elif point == most:
            return None
        else:
            low = point
        following = point - value * (point - last) / (value - last_value) if value != last_value else -point
        step = abs(following - point)
        if step <= tolerance * point and abs(point - last) > 2 * near * point:
            # A secant through a far point, where the function may be enormous, proves nothing. Try a near one.
            following, step = point * (1 + near if value < 0 else 1 - near), 0
        if high is None:
            following = min(following if low < following < 8 * low else 8 * low, most)
        elif not low <= following <= high or (step_before is not None and step > step_before):
            following = (low + high) / 2
        if abs(following - point) <= tolerance * point:
            return following
        step_before = abs(point - last) / 2 if high is not None and last > 0 else None
        last, last_value, point = point, value, following
    raise AccuracyError("the search for the dominant pole did not converge.")


def first_reached(reached: Callable[[int], bool]) -> int:
    """The first n >= 0 from which a condition holds. It never looks far past that, where a test may cost more."""
    low, high = -1, 0
    while not reached(high):
        low, high = high, high + high // 4 + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if reached(middle) else (middle, high)
    return high


def first_crossing(function: Function, at_zero: Number, guess: Number, edge: Number, ctx: Any) -> Number:
    """Where a function that rises from `at_zero` < 0 reaches 0; or `edge`, where it ends, if it does not before.

    The function may be singular at the edge. The result has a third of the context's digits.
    """

    def bounded(x: Number) -> Number:
        value = function(x).real
        return value / (abs(at_zero) + abs(value))

    if not edge:
        return edge
    tolerance = ctx.mpf(10) ** -(ctx.dps // 3)
    most = edge * (1 - tolerance) if ctx.isfinite(edge) else guess * ctx.mpf(10) ** 100
    found = increasing_zero(bounded, -ctx.one / 2, min(guess, most / 2), most, tolerance / 1000, 600 + 3 * ctx.dps)
    if found is not None and not bounded(found * (1 - tolerance**0.5)) < 0:
        raise AccuracyError("the search for the dominant singularity passed it.")
    return edge if found is None else found
