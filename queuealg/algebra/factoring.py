"""Factoring with a budget. `sympy.factor` multiplies everything out first, and cannot be stopped."""

from __future__ import annotations

from collections import Counter
from functools import lru_cache
from typing import Any

import sympy

# The most terms in a polynomial, and in one of several variables that is split further.
_MOST_TERMS, _MOST_FACTORED = 1200, 150

# A numerator, and the powers of the denominator's factors.
Quotient = tuple[Any, Counter[Any]]


class _TooLong(ArithmeticError):
    """The formula is better left as it is."""


def scaled(number: sympy.Expr, rest: sympy.Expr) -> sympy.Expr:
    """number * rest, which SymPy would multiply out if `rest` is a sum."""
    return sympy.Mul(number, rest, evaluate=False) if rest.is_Add and abs(number) not in (0, 1) else number * rest


@lru_cache(maxsize=4096)
def factor_list(polynomial: Any) -> tuple[Any, list[tuple[Any, int]]]:
    """Of an element of a ring. Most formulas are linear in some symbol, and then a gcd does what is slow in general.

    SymPy's quotients keep the hash of 0, so each is copied before it serves as a key.
    """
    ring, degrees = polynomial.ring, polynomial.degrees()
    if 1 in degrees:
        slope, rest = (polynomial.coeff_wrt(degrees.index(1), k) for k in (1, 0))
        common = slope.gcd(rest)
        number, prime = polynomial.exquo(common).copy().primitive()
        number, prime = (-number, -prime) if prime.LC < 0 else (number, prime)
        content, factors = factor_list(common.copy())
        return number * content, [*factors, (prime, 1)]
    if polynomial.is_ground:
        return polynomial.LC, []
    # SymPy's time grows with the number of generators, used or not.
    own = ring.clone(symbols=tuple(x for x, k in zip(ring.symbols, degrees, strict=True) if k))
    number, factors = polynomial.set_ring(own).factor_list()
    return number, [(factor.set_ring(ring), k) for factor, k in factors]


def _times(a: Any, b: Any) -> Any:
    if len(a) * len(b) > 40 * _MOST_TERMS or len(product := a * b) > _MOST_TERMS:
        raise _TooLong
    return product


def _raised(value: Any, powers: Counter[Any]) -> Any:
    for factor in powers.elements():
        value = _times(value, factor)
    return value


class _Factoring:
    """Rational functions whose denominators stay factored, so that trial division does the work of a gcd."""

    def __init__(self, generators: list[sympy.Expr]) -> None:
        self._ring, *elements = sympy.ring(generators, sympy.QQ)
        self._known = {each: (element, Counter[Any]()) for each, element in zip(generators, elements, strict=True)}

    def _split(self, polynomial: Any) -> tuple[Any, Counter[Any]]:
        if not polynomial:
            return self._ring.domain.zero, Counter()
        powers = Counter({each: polynomial.tail_degree(each) for each in self._ring.gens})
        polynomial = polynomial.exquo(_raised(self._ring.one, +powers))
        degrees = [each for each in polynomial.degrees() if each]
        short = len(polynomial) <= (_MOST_FACTORED if len(degrees) <= 6 else _MOST_FACTORED // 3)
        if sum(degrees) <= 100 and (short or len(degrees) <= 2):
            number, factors = factor_list(polynomial.copy())
        else:
            number, rest = polynomial.primitive()
            factors = [(rest, 1)]
        return number, +powers + Counter(dict(factors))

    def _lowest(self, top: Any, bottom: Counter[Any]) -> Quotient:
        for factor in bottom:
            while bottom[factor]:
                quotient, remainder = top.div(factor)
                if remainder:
                    break
                top, bottom[factor] = quotient, bottom[factor] - 1
        return top, +bottom

    def _built(self, part: sympy.Expr) -> Quotient:
        if part.is_Rational:
            return self._ring(part), Counter()
        if part.is_Pow:
            (top, bottom), power = self.quotient(part.base), int(part.exp)
            if power < 0:
                number, factors = self._split(top)
                top, bottom = _raised(self._ring(1 / number), bottom), factors
            bottom = Counter({factor: k * abs(power) for factor, k in bottom.items()})
            return _raised(self._ring.one, Counter({top: abs(power)})), bottom
        parts, bottom = [self.quotient(each) for each in part.args], Counter[Any]()
        for _, own in parts:
            bottom = bottom + own if part.is_Mul else bottom | own
        if part.is_Mul:
            return self._lowest(_raised(self._ring.one, Counter(top for top, _ in parts)), bottom)
        return self._lowest(sum((_raised(top, bottom - own) for top, own in parts), self._ring.zero), bottom)

    def quotient(self, part: sympy.Expr) -> Quotient:
        if part not in self._known:
            self._known[part] = self._built(part)
        return self._known[part]

    def factored(self, expression: sympy.Expr) -> sympy.Expr:
        number, powers = sympy.S.One, Counter[Any]()
        for base, power in (each.as_base_exp() for each in sympy.Mul.make_args(expression)):
            top, bottom = self.quotient(base)
            content, factors = self._split(top)
            number *= self._ring.domain.to_sympy(content) ** power
            factors.subtract(bottom)
            powers.update({factor: k * int(power) for factor, k in factors.items()})
        return scaled(number, sympy.Mul(*(factor.as_expr() ** k for factor, k in powers.items())))


def factored(expression: sympy.Expr) -> sympy.Expr | None:
    """A rational function of symbols, factored over the rationals; None if it grows too long on the way."""
    symbols = sorted(expression.free_symbols, key=sympy.default_sort_key)
    try:
        return _Factoring(symbols).factored(expression) if symbols else expression
    except (_TooLong, ZeroDivisionError):
        return None
