"""Rational functions: lowest terms, poles, and partial fractions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from itertools import accumulate
from typing import Any

import sympy

from queuealg.algebra.fields import EXACT, Digits, Field
from queuealg.algebra.formula import Node, horner
from queuealg.algebra.series import principal_part
from queuealg.arguments.parameters import Parameter, plain
from queuealg.arguments.sizes import check_degree
from queuealg.arguments.symbols import z
from queuealg.errors import LimitError, NoClosedFormError
from queuealg.numerics.arithmetic import Number, context, to_mp
from queuealg.numerics.memory import cached_property
from queuealg.numerics.roots.disk_roots import MOST_ROOTS
from queuealg.numerics.roots.polynomial_roots import polynomial_roots

# A root's polynomial has a variable of its own, which no substitution for z may reach.
_ROOT = sympy.Symbol("y", complex=True)


def ascending(polynomial: sympy.Poly) -> list[Parameter]:
    return [plain(each) for each in polynomial.all_coeffs()[::-1]]


def _check_root_count(polynomial: sympy.Poly) -> None:
    if polynomial.degree() > MOST_ROOTS:
        raise LimitError(
            f"this needs the {polynomial.degree():,} roots of a polynomial, and the limit is {MOST_ROOTS}; "
            "count in larger units, or use Tabulated."
        )


def numeric_roots(polynomial: sympy.Poly, digits: int) -> list[Number]:
    """The distinct roots. Repeated factors are removed exactly, since they are what polyroots fails on."""
    simple = polynomial.sqf_part()
    _check_root_count(simple)
    ctx = context(2 * digits + polynomial.degree())
    coefficients = [to_mp(each, ctx) for each in ascending(simple)]
    return polynomial_roots(coefficients, digits, ctx)


def exact_roots(polynomial: sympy.Poly) -> list[sympy.Expr]:
    """The distinct roots, in radicals for factors up to quadratics and for z^n - a."""
    _check_root_count(polynomial.sqf_part() if polynomial.degree() > MOST_ROOTS else polynomial)
    roots = []
    for factor, _ in polynomial.factor_list()[1]:
        if factor.degree() <= 2 or len(factor.terms()) == 2:
            roots += list(sympy.roots(factor))
        elif factor.domain.is_ZZ or factor.domain.is_QQ:
            roots += [_indexed_root(factor, k) for k in range(factor.degree())]
        else:
            raise NoClosedFormError(f"the roots of {factor.as_expr()} have no closed form; give the symbols values.")
    return roots


class CRootOf(sympy.CRootOf):
    """A complex root, evaluated by polyroots. SymPy's own bisection takes many seconds over 40 digits of one."""

    def _eval_evalf(self, bits: int, **options: Any) -> sympy.Expr:
        value = _polished(self, 30 * (bits // 90 + 1))
        real, imaginary = (sympy.Float(part, precision=bits) for part in (value.real, value.imag))
        return real + sympy.I * imaginary


@lru_cache(maxsize=64)
def _real_root_count(factor: sympy.Poly) -> int:
    """Of an irreducible polynomial. Isolating them is far quicker than Sturm's sequence."""
    return len(factor.intervals(sqf=True))


def _indexed_root(factor: sympy.Poly, index: int) -> sympy.Expr:
    return (sympy.CRootOf if index < _real_root_count(factor) else CRootOf)(factor.replace(z, _ROOT), index)


@lru_cache(maxsize=256)
def _polished(root: sympy.CRootOf, digits: int) -> Number:
    rough = complex(root.eval_approx(15))
    return min(numeric_roots(root.poly, digits), key=lambda each: abs(each - rough))


def algebraic_root(factor: sympy.Poly, value: Any) -> sympy.Expr | None:
    """The root of an irreducible polynomial that has about this value; None if isolating it would be slow."""
    value, degree = complex(value), factor.degree()
    if degree <= 2:
        return min(exact_roots(factor), key=lambda root: abs(complex(root.evalf(30)) - value))
    real = abs(value.imag) < 1e-25
    if degree > (40 if real else 6) or not (factor.domain.is_ZZ or factor.domain.is_QQ):
        return None
    roots = (_indexed_root(factor, k) for k in range(_real_root_count(factor) if real else degree))
    return min(roots, key=lambda root: abs(complex(root.evalf(15)) - value))


@dataclass(frozen=True)
class RationalFunction:
    """A quotient of polynomials in z, in lowest terms; the denominator is 1 at z = 0 unless it is 0 there."""

    numerator: sympy.Poly
    denominator: sympy.Poly

    @classmethod
    def of(cls, expression: sympy.Expr) -> RationalFunction | None:
        """None if the expression is not rational in z."""
        if expression.has(Node) or not expression.is_rational_function(z):
            return None
        check_degree(expression, z)
        parts = sympy.fraction(sympy.together(expression))
        if all(each.is_Rational or each == z for each in expression.atoms()) and not expression.has(sympy.Function):
            # Polynomials multiply far more quickly than expressions expand.
            parts = [sympy.poly(each, z).as_expr() for each in parts]
        (top, bottom), _ = sympy.parallel_poly_from_expr(parts, z, field=True)
        common = top.gcd(bottom)
        top, bottom = top.quo(common), bottom.quo(common)
        scale = bottom.nth(0) or bottom.LC()
        return cls(top.quo_ground(scale), bottom.quo_ground(scale))

    @property
    def degree(self) -> int:
        return max(self.numerator.degree(), self.denominator.degree())

    @cached_property
    def coefficients(self) -> tuple[list[Parameter], list[Parameter]]:
        return ascending(self.numerator), ascending(self.denominator)

    def __call__(self, point: Number, field: Field) -> Number:
        top, bottom = self.coefficients
        return horner(top, point, field) / horner(bottom, point, field)

    def partial_fractions(self, digits: int | None = None) -> dict[Number, list[Number]]:
        """For each pole p, the coefficients of 1/(z - p), 1/(z - p)^2, ...; exact unless `digits` is given."""
        fractions: dict[Any, list[Number]] = {}
        _, factors = self.denominator.sqf_list()
        for factor, order in factors:
            rest = RationalFunction(self.numerator, self.denominator.quo(factor**order))
            field = EXACT if digits is None else Digits(context(2 * digits))
            for pole in exact_roots(factor) if digits is None else numeric_roots(factor, 2 * digits):
                pole = field.constant(pole)
                near = partial(_near_pole, rest, cofactor(factor, pole, field), pole, order)
                fractions[pole] = principal_part(near, pole, field)
        return fractions

    def series(self, count: int, ctx: Any) -> list[Number]:
        """The first Taylor coefficients at 0, by the linear recurrence.

        Many poles near each other make it cancel, so digits are added until half of the context's stay the same.
        """
        terms, digits = self._recurrence(count, ctx), ctx.dps
        while any(each > 0 for each in self.coefficients[1][2:]):
            digits *= 2
            rough, terms = terms, self._recurrence(count, context(digits))
            errors = [abs(fine - each) for fine, each in zip(terms, rough, strict=True)]
            sizes = list(accumulate(map(abs, terms[::-1]), max))[::-1]
            # A term that cancels to nothing is judged by those that follow it.
            if all(
                error * 10 ** (ctx.dps // 2) <= max(abs(term), size * ctx.eps) or not term
                for error, term, size in zip(errors, terms, sizes, strict=True)
            ):
                return [+ctx.convert(each) for each in terms]
        return terms

    def _recurrence(self, count: int, ctx: Any) -> list[Number]:
        top, bottom = ([to_mp(each, ctx) for each in part] for part in self.coefficients)
        field, terms = Digits(ctx), list[Number]()
        later = [(k, -each) for k, each in enumerate(bottom) if k and each]
        for n in range(count):
            total = top[n] if n < len(top) else ctx.zero
            terms.append(reduce(field.add, (each * terms[n - k] for k, each in later if k <= n), total))
        return terms


def cofactor(factor: sympy.Poly, root: Number, field: Field) -> list[Number]:
    """The ascending coefficients of factor / (z - root), so that no zero has to be recognized."""
    descending = map(field.constant, ascending(factor)[:0:-1])
    return list(accumulate(descending, lambda total, each: total * root + each))[::-1]


def _near_pole(rest: RationalFunction, others: list[Number], pole: Number, order: int, x: Any, field: Field) -> Any:
    return rest(x, field) / ((x - pole) * horner(others, x, field)) ** order


class KnownQuotient(RationalFunction):
    """From coefficients in lowest terms. A numeric solve needs only those, so the polynomials wait until asked for."""

    def __init__(self, top: list[Parameter], bottom: list[Parameter]) -> None:
        self.__dict__.update(coefficients=(top, bottom))

    @cached_property
    def numerator(self) -> sympy.Poly:
        return sympy.Poly(self.coefficients[0][::-1], z, domain=sympy.QQ)

    @cached_property
    def denominator(self) -> sympy.Poly:
        return sympy.Poly(self.coefficients[1][::-1], z, domain=sympy.QQ)
