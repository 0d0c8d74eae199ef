"""Exact probabilities and tails of a duration whose transform is rational, by partial fractions."""

from __future__ import annotations

import math
from functools import lru_cache

import sympy

from queuealg.algebra.fields import EXACT
from queuealg.algebra.formula import Formula
from queuealg.algebra.partial_fractions import RationalFunction
from queuealg.algebra.series import taylor
from queuealg.algebra.simplification import factored_in_symbols, tidy
from queuealg.arguments.symbols import s, z
from queuealg.distributions.durations.tails import DurationTail
from queuealg.errors import NoClosedFormError

Fractions = tuple[sympy.Expr, dict[sympy.Expr, list[sympy.Expr]]]


@lru_cache(maxsize=64)
def as_rational(transform: sympy.Expr) -> RationalFunction | None:
    """The transform as a quotient of polynomials, in which z stands for s."""
    return RationalFunction.of(transform.xreplace({s: z}))


def _fractions_in_symbols(transform: sympy.Expr) -> Fractions:
    """From the factored form, since a gcd over the symbols can take minutes."""
    product = factored_in_symbols(transform)
    powers = dict(each.as_base_exp() for each in sympy.Mul.make_args(product)) if product is not None else {}
    polynomials = {base: sympy.Poly(base, s) for base in powers}
    poles = {base: -int(power) for base, power in powers.items() if power < 0 and base.has(s)}
    nonlinear = sum(polynomials[base].degree() * k for base, k in poles.items() if polynomials[base].degree() > 1)
    if product is None or nonlinear > 2:
        raise NoClosedFormError("with symbols, the transform's poles have no short formula; give them values.")
    fractions = {}
    for base, order in poles.items():
        roots = list(sympy.roots(polynomials[base]))
        for root in roots:
            cofactor = polynomials[base].LC() * sympy.Mul(*(s - other for other in roots if other != root))
            rest = sympy.Mul(*(each**power for each, power in powers.items() if each != base))

            fractions[root] = taylor(Formula(rest / cofactor**order, (s,)).at, root, order, EXACT)[::-1]
    proper = sum(polynomials[base].degree() * power for base, power in powers.items()) < 0
    leading = (polynomials[base].LC() ** power for base, power in powers.items())
    return sympy.S.Zero if proper else sympy.Mul(*leading), fractions


@lru_cache(maxsize=32)
def _fractions(transform: sympy.Expr) -> Fractions:
    """The atom at 0, and the partial fractions."""
    if transform.free_symbols - {s} and transform.is_rational_function(s):
        return _fractions_in_symbols(transform)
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
    if poles[1:] and any(pole.free_symbols for pole in poles):
        nearest = [a for a in poles if all(a == b or sympy.factor(a - b).is_positive for b in poles)]
        if not nearest:
            raise NoClosedFormError(
                f"which of {poles} is nearest depends on the symbols; give them values, or use "
                "closed_form('tail', assuming=...)."
            )
        poles = nearest
    elif poles[1:]:
        poles.sort(key=lambda pole: -sympy.re(pole.evalf(40)))
        if abs(sympy.re((poles[1] / 1).evalf(40)) / sympy.re(poles[0].evalf(40)) - 1) < 1e-30:
            raise NoClosedFormError("several poles are equally near, so the tail oscillates; use sf().")
    parts = fractions[poles[0]]
    return DurationTail.exactly(tidy(-poles[0]), len(parts) - 1, tidy(parts[-1] / math.factorial(len(parts) - 1)))
