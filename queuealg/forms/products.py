"""One quotient of polynomials, written as a product of factors in the way that reads best."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from math import prod
from typing import Any, NamedTuple

import sympy

from queuealg.algebra.factoring import factor_list, scaled
from queuealg.forms.names import length
from queuealg.forms.sampling import Sample

Polynomial = Any
ONE = sympy.QQ.one

# The most terms in a polynomial that is factored, or collected in one of its symbols.
_MOST_TERMS = 60


class Product(NamedTuple):
    number: Any
    powers: Mapping[Polynomial, int]

    def times(self, other: Product, exponent: int = 1) -> Product:
        powers = Counter(self.powers)
        powers.update({factor: k * exponent for factor, k in other.powers.items()})
        return Product(self.number * other.number**exponent, {factor: k for factor, k in powers.items() if k})


def by_powers(polynomial: Polynomial, k: int) -> list[Polynomial]:
    """Its parts of each degree in generator k."""
    parts: dict[int, dict[Any, Any]] = {}
    for monomial, coefficient in polynomial.items():
        parts.setdefault(monomial[k], {})[monomial] = coefficient
    return [polynomial.ring(each) for _, each in sorted(parts.items())]


class Writer:
    """Writes quotients in one ring, whose generators stand for `values`.

    Attributes
    ----------
    loads
        Generators that are names for a load, each with its definition. They are used wherever that is shorter.
    work
        The terms of the polynomials that it has handled, as a measure of time that is the same on every machine.
    """

    def __init__(self, ring: Any, values: list[sympy.Expr], sample: Sample, closing: bool) -> None:
        self.ring, self._values, self._closing = ring, values, closing
        self._point = [complex(sample(each)).real for each in values]
        self.loads: dict[Polynomial, Product] = {}
        self.work, self._has_power = 0, any(each.is_Pow and each.exp.free_symbols for each in values)
        self.factors, self._sum = cache(self._factors), cache(self._written_sum)
        self._in_load = cache(self._factor_in_load)

    def _turned(self, factor: Polynomial) -> Product:
        """With whole coefficients, and positive at a light load: 1 - rho, and mu - lambda."""
        number, factor = factor.copy().primitive()
        value = 0.0
        with suppress(OverflowError):
            value = sum(float(c) * prod(x**k for x, k in zip(self._point, m, strict=True)) for m, c in factor.items())
        return Product(-number, {-factor: 1}) if value < 0 else Product(number, {factor: 1})

    def _factors(self, polynomial: Polynomial) -> Product:
        least = tuple(map(min, zip(*polynomial, strict=True)))
        found = Product(ONE, {x: k for x, k in zip(self.ring.gens, least, strict=True) if k})
        rest = polynomial.quo_term((least, 1))
        if len(rest) == 1:
            return Product(rest.LC, found.powers)
        is_hard = len(rest) > _MOST_TERMS or sum(rest.degrees()) > 60
        self.work += len(rest) * (1 if is_hard or 1 in rest.degrees() else 3 * sum(map(bool, rest.degrees())))
        number, factors = (1, [(rest, 1)]) if is_hard else factor_list(rest)
        for factor, k in factors:
            found = found.times(self._turned(factor), k)
        return Product(found.number * number, found.powers)

    def _written_sum(self, factor: Polynomial) -> sympy.Expr:
        """Multiplied out, or collected in one symbol, as in s - lambda (1 - S(s))."""
        options = [factor.as_expr(*self._values)]
        splits = [by_powers(factor, k) for k in range(self.ring.ngens)] if 2 < len(factor) <= _MOST_TERMS else []
        splits = sorted((each for each in splits if 1 < len(each) < len(factor)), key=lambda each: max(map(len, each)))
        for parts in splits[: 4 if len(factor) <= 6 else 1]:
            options.append(sympy.Add(*(self._expression(self.factors(each)) for each in parts)))
        return min(options, key=lambda each: (length(each), len(each.args)))

    def _expression(self, product: Product) -> sympy.Expr:
        self.work += 1
        rest = sympy.Mul(*(self._sum(factor) ** k for factor, k in product.powers.items()))
        return scaled(self.ring.domain.to_sympy(product.number), rest)

    def _length(self, product: Product) -> int:
        return length(self._expression(product))

    def _factor_in_load(self, factor: Polynomial, load: Polynomial, k: int) -> Product:
        """With generator k eliminated in favour of the load, if that leaves the factor no longer."""
        plain, (number, powers), x = Product(ONE, {factor: 1}), self.loads[load], self.ring.gens[k]
        top, bottom = (prod((f ** (sign * n) for f, n in powers.items() if sign * n > 0), start=1) for sign in (1, -1))
        gap = self.ring(top) * number - load * bottom
        if len(factor) == 1 or not factor.degree(k) or gap.degree(k) != 1 or len(factor) > _MOST_TERMS:
            return plain
        slope, degree = gap.diff(x), factor.degree(k)
        parts = ((factor.coeff_wrt(k, n), n) for n in range(degree + 1))
        cleared = sum((part * (slope * x - gap) ** n * slope ** (degree - n) for part, n in parts), self.ring.zero)
        if not cleared or len(cleared) > len(factor) * len(gap) ** 2:
            return plain
        found = self.factors(cleared.copy()).times(self.factors(slope), -degree)
        sums = Product(ONE, {f: n for f, n in found.powers.items() if len(f) > 1 and f not in powers})
        new = (x for f in sums.powers for x in self.ring.gens if f.degree(x) and not factor.degree(x))
        return found if set(new) <= {load} and self._length(sums) <= self._length(plain) + 1 else plain

    def _balanced(self, product: Product, load: Polynomial) -> Product:
        """Times the power of definition / name that cancels the most."""
        one = self.loads[load].times(Product(ONE, {load: 1}), -1)
        exponents = {-product.powers[f] // n for f, n in one.powers.items() if f in product.powers}
        options = [product, *(product.times(one, k) for k in sorted(exponents - {0}))]
        return min(options, key=lambda each: (self._weight(each, load), len(self._expression(each).free_symbols)))

    def _weight(self, product: Product, load: Polynomial) -> int:
        """A load that is a quotient of sums only disguises a factor, if it stands beside factors of its own."""
        own = self.loads[load].powers
        is_disguise = sum(len(f) > 1 for f in own) > 1 and load in product.powers and own.keys() & product.powers.keys()
        return self._length(product) + 4 * bool(is_disguise)

    def _in_loads(self, product: Product) -> Product:
        for load, definition in sorted(self.loads.items(), key=lambda pair: -self._length(pair[1])):
            options = []
            for k in (k for k in range(self.ring.ngens) if any(f.degree(k) for f in definition.powers)):
                found = Product(product.number, {})
                for factor, n in product.powers.items():
                    found = found.times(self._in_load(factor, load, k), n)
                options += [self._balanced(found, load)] * (found != product)
            # On a tie the load is kept, being what a reader thinks in.
            product = min([self._balanced(product, load), *options], key=lambda each: self._cost(each, load))
        return product

    def _cost(self, product: Product, load: Polynomial) -> float:
        is_in_load = any(len(f) > 1 and f.degree(load) and (f.const() or f.coeff(load)) for f in product.powers)
        return self._weight(product, load) - 1.5 * is_in_load

    def _closures(self, product: Product) -> Iterator[Product]:
        """Factors that multiply out to 1 - rho^2, or to a geometric sum, which is (1 - rho^5) / (1 - rho)."""
        groups: dict[Any, list[Polynomial]] = {}
        for factor, k in product.powers.items():
            if len(factor) > 1:
                groups.setdefault((k, tuple(map(bool, factor.degrees()))), []).append(factor)
        for (k, _), factors in groups.items():
            if prod(map(len, factors)) > 5000:
                continue
            whole: Polynomial = prod(factors)
            rest = product.times(Product(ONE, dict.fromkeys(factors, 1)), -k)
            if len(whole) == 2 and factors[1:]:
                yield rest.times(self._turned(whole), k)
            if len(whole) > 3 and self._closing:
                first, second = (self.ring({monomial: 1}) for monomial in whole.monoms()[:2])
                ratio = (first - second).quo(first.gcd(second))
                for n in (1, 2, 3):
                    if len(closed := whole * ratio**n) <= n + 2 and len(closed) < len(whole):
                        yield rest.times(self._turned(closed), k).times(self._turned(ratio), -n * k)
                        break

    def written(self, product: Product) -> sympy.Expr:
        product = self._in_loads(product)
        while (shortest := min([product, *self._closures(product)], key=self._length)) is not product:
            product = shortest
        found = self._expression(self._without_minus(product))
        return sympy.powsimp(found, combine="exp") if self._has_power and found.is_Mul and found.args[2:] else found

    def _without_minus(self, product: Product) -> Product:
        """A difference of functions or of boundary constants has no natural sign, so it may as well take the minus."""
        for factor, k in product.powers.items() if product.number < 0 else ():
            is_open = any(n and not value.is_Symbol for n, value in zip(factor.degrees(), self._values, strict=True))
            is_difference = any(term.could_extract_minus_sign() for term in self._sum(factor).args)
            if k % 2 and is_open and is_difference and not factor.const():
                return product.times(Product(-ONE, {factor: -k, -factor: k}))
        return product
