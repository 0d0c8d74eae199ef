"""Getting a computation to the precision that was asked for."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, Literal, TypeVar

import numpy as np

from queuealg.errors import AccuracyError, LimitError, ModelError
from queuealg.numerics.arithmetic import DOUBLE, EXTENDED, Arithmetic, Array, Number, context, to_mp, with_digits
from queuealg.numerics.digits import showing

Precision = int | Literal["exact"] | None
Result = TypeVar("Result")

MOST_DIGITS = 1000
GUARD_DIGITS = 10, 25, 60, 150, 400
_FOR_FLOATS = (
    DOUBLE,
    *([EXTENDED] if EXTENDED.digits > DOUBLE.digits else []),
    replace(with_digits(30), for_floats=True),
)


class TooShallow(AccuracyError):
    """The answer depends on probabilities below the arithmetic's depth."""


def require_depth_for(share: Number, arithmetic: Arithmetic) -> None:
    """Before a division by `share`, which magnifies what was cut from the tables."""
    if share < arithmetic.floor**0.25:
        raise TooShallow("the result is conditional on an event too rare to tabulate.")


def checked_precision(precision: Any) -> Precision:
    if precision is None or (isinstance(precision, str) and precision == "exact"):
        return None if precision is None else "exact"
    if isinstance(precision, bool | np.timedelta64) or not isinstance(precision, numbers.Integral) or precision < 1:
        raise ModelError(f'precision is {precision!r}; give None for floats, a whole number of digits, or "exact".')
    if int(precision) > MOST_DIGITS:
        shown = precision if int(precision) < 10**100 else "over 1e100"
        raise LimitError(f"precision is {shown} digits; the limit is {MOST_DIGITS}.")
    return int(precision)


def deepened(compute: Callable[[Arithmetic], Result], arithmetic: Arithmetic) -> tuple[Result, Arithmetic]:
    """What `compute` gives at the first depth that is not `TooShallow`, and the arithmetic of that depth."""
    while True:
        try:
            return compute(arithmetic), arithmetic
        except TooShallow:
            deeper = arithmetic.deeper()
            if deeper is None:
                raise
            arithmetic = deeper


def attempt(compute: Callable[[Arithmetic], Result], digits: int | None) -> Result:
    """Run `compute` in the cheapest arithmetic in which its own checks pass."""
    ladder = _FOR_FLOATS if digits is None else (with_digits(digits + 10), with_digits(2 * digits + 30))
    failures: list[AccuracyError] = []
    for arithmetic in ladder:
        try:
            return deepened(compute, arithmetic)[0]
        except AccuracyError as failure:
            failures.append(failure)
        except LimitError:
            if not failures:
                raise
            break
    raise AccuracyError(str(failures[0])) from None


def agreed(values: Iterable[Any], digits: int, least: Any = 0) -> Any:
    """Of ever more precise numbers or arrays, the first that has `digits` digits of the one before, or is within
    `least` of it. None if they run out."""
    for previous, value in pairwise(values):
        gap = abs(value - previous)
        if np.all((gap * 10 ** (digits + 1) <= abs(value)) | (gap <= least)):
            return value
    return None


def _ever_finer(compute: Callable[[Arithmetic], Any], digits: int) -> Iterator[Array]:
    depth = 0
    for guard in GUARD_DIGITS:
        arithmetic = with_digits(digits + guard)
        try:
            found, arithmetic = deepened(compute, replace(arithmetic, depth=max(depth, arithmetic.depth)))
        except AccuracyError as error:
            if guard >= 60:
                raise AccuracyError(str(error)) from None
            continue
        depth = arithmetic.depth
        yield arithmetic.array(found)


def _as_floats(values: Array) -> Array:
    imaginary = any(value.imag for value in values.flat) if values.dtype == object else values.dtype.kind == "c"
    with np.errstate(over="ignore"):
        return values.astype(complex) if imaginary else values.astype(complex).real.copy()


def as_output(values: Any, digits: int | None) -> Any:
    """Working numbers as the floats or mpmath numbers that a user gets: a scalar, or an array."""
    if digits is None and isinstance(values, float) and math.isfinite(values):
        return float(values)
    values = np.asarray(values)
    if digits is not None:
        ctx = context(digits + 3)
        plain = [showing(+to_mp(value, ctx), digits) for value in values.flat]
        return np.array(plain, object).reshape(values.shape)[()]
    floats = values.copy() if values.dtype == float else _as_floats(values)
    if np.count_nonzero(np.isfinite(floats)) < floats.size:
        raise AccuracyError("the result is too large for a float; use precision=20.")
    return floats if floats.ndim else floats.item()


def computed(compute: Callable[[Arithmetic], Any], digits: int | None) -> Any:
    """The number or array that `compute` gives, as floats or with `digits` right digits."""
    found = attempt(compute, None) if digits is None else agreed(_ever_finer(compute, digits), digits)
    if found is None:
        raise AccuracyError(f"the result did not settle to {digits} digits; ask for fewer.")
    return as_output(found, digits)
