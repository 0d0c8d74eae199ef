"""Rational functions whose denominators stay factored.

A chain's denominators are products of a few determinants and sums of rates. Keeping them so makes a common denominator
free, where SymPy's own fields would take a greatest common divisor at every step.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import sympy

# Longer polynomials take long to factor, and seldom have factors.
_MOST_FACTORED_TERMS = 40


@lru_cache(maxsize=512)
def _factors(polynomial: Any) -> dict[Any, int]:
    """Powers whose product is the polynomial; a constant other than 1 is among them."""
    ring = polynomial.ring
    if len(polynomial) <= _MOST_FACTORED_TERMS:
        constant, pairs = polynomial.factor_list()
    else:
        powers = tuple(map(min, zip(*polynomial, strict=True)))
        constant, rest = polynomial.quo_term((powers, ring.domain.one)).primitive()
        sign = -1 if rest.LC < 0 else 1
        constant, pairs = constant * sign, [*zip(ring.gens, powers, strict=True), (rest * sign, 1)]
    return {factor: power for factor, power in [(ring(constant), 1), *pairs] if power and factor != 1}


def _merged(a: dict[Any, int], b: dict[Any, int], sign: int = 1) -> dict[Any, int]:
    return {factor: power for factor in a | b if (power := a.get(factor, 0) + sign * b.get(factor, 0))}


class Quotient:
    """A polynomial with whole coefficients, times `powers` of others, which may be negative."""

    __slots__ = ("powers", "top")

    def __init__(self, top: Any, powers: dict[Any, int] | None = None) -> None:
        self.top, self.powers = top, powers if top and powers else {}

    def _like(self, other: Any) -> Quotient:
        return other if isinstance(other, Quotient) else Quotient(self.top.ring(int(other)))

    def over(self, common: dict[Any, int]) -> Any:
        """The polynomial that gives this when multiplied by these powers, which are no higher than its own."""
        powers = _merged(self.powers, common, -1) if self.top else {}
        return self.top * math.prod((factor**power for factor, power in powers.items()), start=self.top.ring.one)

    def __add__(self, other: Any) -> Quotient:
        if hasattr(other, "shape") and other.shape:
            return NotImplemented
        other = self._like(other)
        if not (self.top and other.top):
            return self if self.top else other
        common = shared([self, other])
        return Quotient(self.over(common) + other.over(common), common)

    def __mul__(self, other: Any) -> Quotient:
        if hasattr(other, "shape") and other.shape:
            return NotImplemented
        other = self._like(other)
        return Quotient(self.top * other.top, _merged(self.powers, other.powers))

    def __truediv__(self, other: Any) -> Quotient:
        other = self._like(other)
        if not other.top:
            raise ZeroDivisionError
        return Quotient(self.top, _merged(_merged(self.powers, other.powers, -1), _factors(other.top), -1))

    def __pow__(self, exponent: int) -> Quotient:
        top = self.top ** int(exponent) if exponent else self.top.ring.one
        return Quotient(top, _merged({}, self.powers, int(exponent)))

    def __neg__(self) -> Quotient:
        return Quotient(-self.top, self.powers)

    def __sub__(self, other: Any) -> Quotient:
        return self + -other

    def __rsub__(self, other: Any) -> Quotient:
        return -self + other

    def __eq__(self, other: object) -> bool:
        return not (self - other).top

    __radd__, __rmul__ = __add__, __mul__
    __hash__ = None  # type: ignore[assignment]

    def expression(self) -> sympy.Expr:
        """In lowest terms."""
        if not self.top:
            return sympy.S.Zero
        top, powers = self.top, dict(self.powers)
        for factor in [each for each in powers if not each.is_ground]:
            while powers[factor] < 0 and _may_divide(factor, top) and not (parts := divmod(top, factor))[1]:
                top, powers[factor] = parts[0], powers[factor] + 1
        powers = _merged(powers, _factors(top))
        # Long factors may be products themselves.
        for below in [each for each, power in powers.items() if power < 0]:
            for above in [each for each, power in powers.items() if power > 0 and powers.get(below, 0) < 0]:
                if max(len(above), len(below)) > _MOST_FACTORED_TERMS and _may_share(above, below):
                    common, upper, lower = above.cofactors(below)
                    for whole, rest in ((above, upper), (below, lower)):
                        power = powers.pop(whole)
                        powers = _merged(_merged(powers, _factors(common), power), _factors(rest), power)
        constant = sympy.Mul(*(each.as_expr() ** power for each, power in powers.items() if each.is_ground))
        return sympy.Mul(constant, *(each.as_expr() ** power for each, power in powers.items() if not each.is_ground))


def _at_a_point(polynomial: Any) -> int:
    point = [10**40 + 7 * 10**k + 57 * k for k in range(5, 5 + polynomial.ring.ngens)]
    return int(sum(term * math.prod(map(pow, point, exponents)) for exponents, term in polynomial.items()))


def _may_divide(factor: Any, polynomial: Any) -> bool:
    value = _at_a_point(factor)
    return not value or _at_a_point(polynomial) % value == 0


def _may_share(a: Any, b: Any) -> bool:
    """A common factor would show as a huge common divisor of the values."""
    return bool(sympy.igcd(_at_a_point(a), _at_a_point(b)) > 10**35)


def shared(values: list[Quotient]) -> dict[Any, int]:
    """The highest powers that leave a polynomial of each value."""
    present = [each.powers for each in values if each.top]
    factors = {factor for powers in present for factor in powers}
    return {factor: power for factor in factors if (power := min(each.get(factor, 0) for each in present))}
