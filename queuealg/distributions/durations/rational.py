"""Exact probabilities and tails of a duration whose transform is rational, by partial fractions."""

from __future__ import annotations

import math
from functools import lru_cache

import sympy

from queuealg.algebra.fields import EXACT
from queuealg.algebra.formula import Formula
from queuealg.algebra.partial_fractions import RationalFunction, algebraic_root, numeric_roots
from queuealg.algebra.series import taylor
from queuealg.algebra.simplification import factored_in_symbols, tidy
from queuealg.arguments.symbols import s, z
from queuealg.distributions.durations.tails import DurationTail
from queuealg.errors import NoClosedFormError

Fractions = tuple[sympy.Expr, dict[sympy.Expr, list[sympy.Expr]]]
# A pole, its order, and the coefficient of its highest power.
Leading = tuple[sympy.Expr, int, sympy.Expr]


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


def _nearest_in_symbols(transform: sympy.Expr) -> Leading | None:
    fractions = _fractions(transform)[1]
    nearest = [
        a
        for a in fractions
        if all(a == b or sympy.factor(sympy.re(a - b) if (a - b).is_number else a - b).is_positive for b in fractions)
    ]
    if fractions and not nearest:
        raise NoClosedFormError(
            f"which of {list(fractions)} is nearest depends on the symbols; give them values, or use "
            "closed_form('tail', assuming=...)."
        )
    return next(((pole, len(fractions[pole]), fractions[pole][-1]) for pole in nearest), None)


def _nearest_in_numbers(rational: RationalFunction) -> Leading | None:
    """The other poles are only located, since isolating the complex roots of a long polynomial takes minutes."""
    factors = rational.denominator.factor_list()[1]
    poles = [(root, factor, order) for factor, order in factors for root in numeric_roots(factor, 40)]
    if not poles:
        return None
    (value, factor, order), *others = sorted(poles, key=lambda each: -each[0].real)
    if others and abs(others[0][0].real / value.real - 1) < 1e-30:
        raise NoClosedFormError("several poles are equally near, so the tail oscillates; use sf().")
    if (pole := algebraic_root(factor, value)) is None:
        raise NoClosedFormError("the nearest pole has no short formula; use precision=50 for its value.")
    bottom = rational.denominator.quo(factor**order) * factor.diff() ** order
    top, bottom = (each.rem(factor).as_expr().xreplace({z: pole}) for each in (rational.numerator, bottom))
    return pole, order, top / bottom


def tail(transform: sympy.Expr) -> DurationTail:
    rational = None if transform.free_symbols - {s} else as_rational(transform)
    nearest = _nearest_in_symbols(transform) if rational is None else _nearest_in_numbers(rational)
    if nearest is None:
        return DurationTail("finite", precision="exact")
    pole, order, coefficient = nearest
    return DurationTail.exactly(tidy(-pole), order - 1, tidy(coefficient / math.factorial(order - 1)))
