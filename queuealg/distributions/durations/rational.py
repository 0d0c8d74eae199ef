"""Exact probabilities and tails of a duration whose transform is rational, by partial fractions."""

from __future__ import annotations

import math
from functools import lru_cache

import sympy

from queuealg.algebra.partial_fractions import RationalFunction
from queuealg.algebra.simplification import tidy
from queuealg.algebra.symbols import s, z
from queuealg.distributions.durations.tails import DurationTail
from queuealg.errors import NoClosedFormError


@lru_cache(maxsize=64)
def as_rational(transform: sympy.Expr) -> RationalFunction | None:
    """The transform as a quotient of polynomials, in which z stands for s."""
    return RationalFunction.of(transform.xreplace({s: z}))


@lru_cache(maxsize=32)
def _fractions(transform: sympy.Expr) -> tuple[sympy.Expr, dict[sympy.Expr, list[sympy.Expr]]]:
    """The atom at 0, and the partial fractions."""
    rational = as_rational(transform)
    if rational is None:
        raise NoClosedFormError(
            "the transform is not rational, so this has no closed form; give any symbols values, and use precision=50."
        )
    degree = rational.denominator.degree()
    return rational.numerator.nth(degree) / rational.denominator.LC(), rational.partial_fractions()


def inverse(transform: sympy.Expr, name: str, time: sympy.Expr) -> sympy.Expr:
    """pmf, pdf, cdf or sf at a time that is not negative."""
    atom, fractions = _fractions(transform)
    if name == "pmf":
        return sympy.Piecewise((atom, sympy.Eq(time, 0)), (0, True))
    total = sympy.S.Zero
    for pole, parts in fractions.items():
        powers = [time**k / math.factorial(k) for k in range(len(parts))]
        if name != "pdf":
            powers = [sum(powers[j] / (-pole) ** (k - j + 1) for j in range(k + 1)) for k in range(len(parts))]
        total += tidy(sum(a * power for a, power in zip(parts, powers, strict=True))) * sympy.exp(tidy(pole) * time)
    return 1 - total if name == "cdf" else total


def tail(transform: sympy.Expr) -> DurationTail:
    fractions = _fractions(transform)[1]
    poles = list(fractions)
    if not poles:
        return DurationTail("finite", precision="exact")
    if len(poles) > 1:
        if any(pole.free_symbols for pole in poles):
            raise NoClosedFormError(f"which of {poles} is nearest depends on the symbols; give them values.")
        poles.sort(key=lambda pole: -sympy.re(pole.evalf(40)))
        if abs(sympy.re((poles[1] / 1).evalf(40)) / sympy.re(poles[0].evalf(40)) - 1) < 1e-30:
            raise NoClosedFormError("several poles are equally near, so the tail oscillates; use sf().")
    parts = fractions[poles[0]]
    return DurationTail.exactly(tidy(-poles[0]), len(parts) - 1, tidy(parts[-1] / math.factorial(len(parts) - 1)))
