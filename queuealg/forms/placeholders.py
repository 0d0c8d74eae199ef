"""Derivations over placeholders, which one model structure needs only once."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import sympy

from queuealg.algebra.factoring import scaled
from queuealg.algebra.fields import Field
from queuealg.algebra.series import Series
from queuealg.algebra.simplification import signed, tidy
from queuealg.numerics.arithmetic import Number


class Placeholders(Field):
    """Rational functions of named placeholders. They are quick for as long as only single ones divide."""

    def __init__(self, names: Iterable[str]) -> None:
        symbols = [sympy.Symbol(name) for name in names]
        self._field, *generators = sympy.field(symbols, sympy.QQ)
        self._named = {symbol.name: each for symbol, each in zip(symbols, generators, strict=True)}

    def __getitem__(self, name: str) -> Number:
        return self._named[name]

    def constant(self, value: Any) -> Number:
        return self._field(sympy.sympify(value))

    def apply(self, function: Any, value: Number) -> Number:
        return self.constant(function(value.as_expr()))

    def series(self, derivatives: Sequence[Any], scale: Any = 1) -> Series:
        """The function of h with these derivatives at 0, taken at scale * h."""
        return Series([self._field(each) * scale**k / math.factorial(k) for k, each in enumerate(derivatives)], 0, self)


def measured(transform: Series, measure: int | str) -> sympy.Expr:
    """A raw moment, or "var", from the series of E[exp(t X)]."""
    order = measure if isinstance(measure, int) else 2
    moment = transform.coefficient(order) * math.factorial(order)
    return (moment - transform.coefficient(1) ** 2 if measure == "var" else moment).as_expr()


def grouped(
    formula: sympy.Expr,
    values: Mapping[str, Any],
    small: Iterable[str],
    large: Collection[sympy.Symbol] = (),
) -> sympy.Expr:
    """A formula in placeholders, with values for them, as a sum of terms that each have a factored coefficient.

    The coefficients take the `small` placeholders, such as the load; the formula is a polynomial in the others.
    Factors are turned so as to be positive where all symbols but the `large` ones are near 0.
    """
    given = {each: sympy.sympify(values[each.name]) for each in formula.free_symbols}
    inner = {each for name in small for each in sympy.sympify(values[name]).free_symbols}
    atoms = {symbol: value for symbol, value in given.items() if value.is_Rational or value.free_symbols <= inner}
    top, bottom = sympy.fraction(formula)
    outer = sorted(top.free_symbols - atoms.keys(), key=str)
    groups: dict[sympy.Expr, list[sympy.Expr]] = {}
    for term in sympy.Add.make_args(sympy.expand(top)):
        coefficient, product = term.as_independent(*outer, as_Add=False) if outer else (term, sympy.S.One)
        number, product = product.xreplace(given).as_coeff_Mul()
        groups.setdefault(product, []).append(number * coefficient)

    def turned(factor: sympy.Expr) -> bool:
        point = {each: sympy.S(3) if each in large else sympy.S.One / 50 for each in factor.free_symbols}
        return bool(factor.xreplace(point).is_negative)

    def factored(terms: list[sympy.Expr]) -> sympy.Expr:
        return signed(tidy((sympy.Add(*terms) / bottom).xreplace(given)), turned)

    # Products with one coefficient, but for a number, share it.
    shared: dict[sympy.Expr, list[sympy.Expr]] = {}
    for product, terms in groups.items():
        number, rest = factored(terms).as_coeff_Mul()
        shared.setdefault(rest, []).append(number * product)
    return sympy.Add(
        *(_product(rest, sympy.factor_terms(sympy.Add(*terms), sign=False)) for rest, terms in shared.items())
    )


def _product(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    (first, a), (second, b) = a.as_coeff_Mul(), b.as_coeff_Mul()
    return scaled(first * second, a * b)
