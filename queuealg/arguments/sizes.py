"""Limits on the size of arguments and of exact algebra, checked before the memory or the time is spent."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy

from queuealg.errors import LimitError

MOST_POINTS = 10_000_000
MOST_PRECISE_POINTS = 100_000
MOST_DEGREE = 100_000
MOST_EXPANDED_DEGREE = 2000
MOST_EXACT_DIGITS = 300_000
_MOST_AXES = 64


def length(values: Any) -> float:
    """len(values), which for a range can be too large for `len` itself."""
    try:
        return len(values)
    except OverflowError:
        return math.inf


def entries(values: Any) -> float:
    """How many numbers an array of these values would hold, found without making it."""
    count: float = 1
    for _ in range(_MOST_AXES):
        if isinstance(getattr(values, "shape", None), tuple):
            return count * math.prod(values.shape)
        if isinstance(values, str | bytes) or not isinstance(values, Sequence) or not values:
            break
        count, values = count * length(values), values[0]
    return count


def check_point_count(count: float, precision: Any = None) -> None:
    most, kind = (MOST_POINTS, "") if precision is None else (MOST_PRECISE_POINTS, " with digits or exact results")
    if count > most:
        raise LimitError(f"this asks for over {most:,} points, the limit for one call{kind}; ask for them in parts.")


def degrees(expression: sympy.Expr, variable: sympy.Symbol) -> tuple[int, int]:
    """Bounds on the degree of any rational part, and on how much of that comes from powers of sums."""
    known: dict[sympy.Basic, tuple[int, int]] = {variable: (1, 0)}

    def of(part: sympy.Basic) -> tuple[int, int]:
        if part not in known:
            inner = [of(each) for each in part.args] or [(0, 0)]
            combine: Any = sum if part.is_Mul else max
            degree, expanded = combine(each for each, _ in inner), combine(each for _, each in inner)
            if part.is_Pow and part.exp.is_Integer and abs(power := int(part.exp)) > 1:
                # The terms of (1 + z^k)^n are as few as those of (1 + z)^n.
                terms = min(degree, max(expanded, len(part.base.args) - 1)) if part.base.is_Add else expanded
                degree, expanded = degree * abs(power), terms * abs(power)
            known[part] = degree, expanded
        return known[part]

    return of(expression)


def check_degree(expression: sympy.Expr, variable: sympy.Symbol) -> None:
    """Before an expression is multiplied out."""
    degree, expanded = degrees(expression, variable)
    advice = "use a named family in floats or digits, or count in larger units"
    if degree > MOST_DEGREE:
        raise LimitError(f"this needs a polynomial of degree over {MOST_DEGREE:,}, which is the limit; {advice}.")
    if expanded > MOST_EXPANDED_DEGREE:
        raise LimitError(
            f"this multiplies out a power of a sum to degree {expanded:,}, and the limit is "
            f"{MOST_EXPANDED_DEGREE:,}; {advice}."
        )


def _is_too_long(base: Any, exponent: Any) -> bool:
    if isinstance(base, sympy.Expr):
        base = base.as_coeff_Mul()[0]
    if not all(isinstance(each, int | Fraction | sympy.Rational) for each in (base, exponent)):
        return False
    digits = math.log10(max(abs(base.numerator), base.denominator))
    return digits > 0 and abs(exponent.numerator) // exponent.denominator > MOST_EXACT_DIGITS / digits


def _too_long() -> LimitError:
    return LimitError(
        f"an exact power here has over {MOST_EXACT_DIGITS:,} digits, which is the limit; use floats, or precision=50."
    )


def check_power(base: Any, exponent: Any) -> None:
    """Before base ** exponent, which Python and SymPy write out in full if both are rational."""
    if _is_too_long(base, exponent):
        raise _too_long()


def has_long_power(expression: sympy.Expr, values: Mapping[Any, Any]) -> bool:
    """Whether these values would turn some part of an expression into a power that is past the limit."""
    seen: set[sympy.Basic] = set()

    def within(part: sympy.Basic) -> bool:
        if part in seen:
            return False
        seen.add(part)
        if any(map(within, part.args)):
            return True
        exponent = sympy.sympify(part.exp.xreplace(values)) if part.is_Pow else sympy.S.One
        return bool(exponent.is_Rational and abs(exponent) > 100) and _is_too_long(part.base.xreplace(values), exponent)

    return within(expression)


def check_powers(expression: sympy.Expr, values: Mapping[Any, Any]) -> None:
    """Before the values are put in."""
    if has_long_power(expression, values):
        raise _too_long()
