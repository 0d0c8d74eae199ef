"""Takahashi's theorem 3.2 in closed form.

With x = X(z), the interarrival transform A and the stays G of `ContentFromWaiting`, Parseval's identity turns it into

    T(z) = 1 - (1 - z) rate / (2 pi i) * integral of G(s, z) (1 - A(-s)) / (s^2 (1 - x A(-s))) ds,

along a vertical line just left of 0. If G is rational the line closes to the left, and if A is, to the right.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy

from queuealg.algebra.fields import EXACT, REDUCING, Digits, Exact, Field, Floats
from queuealg.algebra.formula import Formula, horner
from queuealg.algebra.nodes.root_sum import sum_over_roots
from queuealg.algebra.partial_fractions import exact_roots
from queuealg.algebra.points import Point
from queuealg.algebra.series import Series, SeriesOver, coefficient, principal_part
from queuealg.algebra.simplification import tidy
from queuealg.algebra.terms import polynomial
from queuealg.arguments.symbols import s, z
from queuealg.distributions.durations.compound import batch_transform, is_single
from queuealg.distributions.durations.rational import as_rational
from queuealg.errors import NoClosedFormError
from queuealg.laws.batch_law import ContentFromWaiting
from queuealg.numerics.arithmetic import Arithmetic, Number, context
from queuealg.numerics.memory import cached_property
from queuealg.numerics.roots.polynomial_roots import polynomial_roots

_MOST_POLES = 6


def arrivals_kernel(interarrival: Number, x: Number, point: Number) -> Number:
    """What multiplies the stays in the integral, given A(-s)."""
    return (1 - interarrival) / (point**2 * (1 - x * interarrival))


class _Residues(ContentFromWaiting):
    def numeric_taylor(self, order: int, arithmetic: Arithmetic) -> list[Any]:
        field = Digits(context(3 * arithmetic.digits + 100 + order))
        return [each.real for each in self.taylor(order, field)]


class AtPolesOfStays(_Residues):
    """For any interarrival time."""

    @cached_property
    def poles(self) -> list[sympy.Expr] | None:
        """Those of the stays, if they are rational, and the poles are few and explicit."""
        parts = [part.expression() for part in self._stay]
        if not is_single(self.batch):
            if self.batch.rational is None or self.batch.rational.degree > _MOST_POLES:
                return None
            parts[-1] = batch_transform(self.batch, self.completion, Point(s, EXACT))
        rationals = [as_rational(part) for part in parts]
        denominators = [each.denominator for each in rationals if each is not None]
        if len(denominators) < len(parts) or sum(each.degree() for each in denominators) > _MOST_POLES:
            return None
        if any(factor.degree() > 2 for each in denominators for factor, _ in each.factor_list()[1]):
            return None
        if not is_single(self.batch):
            # The quotient in the stays can have the completion time's poles where X(C) has none.
            rational = as_rational(self.completion.expression())
            denominators += [rational.denominator] if rational else []
        return list(dict.fromkeys(pole for each in denominators for pole in exact_roots(each)))

    def expression(self, arithmetic: Arithmetic | None = None) -> sympy.Expr:
        return self.remembered("expression", self._derived)

    def _derived(self) -> sympy.Expr:
        variable = sympy.Dummy()
        kernel = arrivals_kernel(self.interarrival.expression().subs(s, -s), self._batch(z, EXACT), s)
        stays, total = Formula(self._stays(Point(s, EXACT), variable), (s,)), sympy.S.Zero
        for pole in self.poles or []:
            derivative = kernel
            for k, part in enumerate(principal_part(stays.at, pole, REDUCING)):
                total += tidy(part).subs(variable, z) * derivative.subs(s, pole) / sympy.factorial(k)
                derivative = derivative.diff(s)
        return 1 - (1 - z) * EXACT.constant(self.rate) * total

    def pgf(self, point: Number, field: Field) -> Number:
        return self.remembered("formula", lambda: Formula(self.expression()))(field, point)


def _series_root_sum(term: Callable[[Number], Number], coefficients: list[Number], field: SeriesOver) -> Number:
    """The sum over the roots of a polynomial whose coefficients are series."""
    base, end = field.base, min(each.end for each in coefficients if isinstance(each, Series))
    constants = [coefficient(each, 0) for each in coefficients]
    if isinstance(base, Digits):
        zero = not constants[0]
        roots = [base.ctx.zero] * zero + polynomial_roots(constants[zero:], base.ctx.dps, base.ctx)
    else:
        equation = sympy.Poly(polynomial(constants, z), z)
        if any(factor.degree() > 2 for factor, _ in equation.factor_list()[1]):
            raise NoClosedFormError("the law's roots are not explicit; use precision=50.")
        roots = [base.constant(root) for root in exact_roots(equation)]
    if len(roots) < len(coefficients) - 1:
        raise NoClosedFormError("the law's roots meet here, so it has no such formula; use precision=50.")
    total = 0
    for root in roots:
        slope = sum(k * each * root ** (k - 1) for k, each in enumerate(constants) if k)
        moving = Series([root] + [base.constant(0)] * (end - 1), 0, base)
        # Each round of this chord iteration fixes one more term.
        for power in range(1, end):
            error = sum((each * moving**k for k, each in enumerate(coefficients) if k), coefficients[0])
            step = base.reduced(error.coefficient(power) / slope)
            moving = moving - Series([step] + [base.constant(0)] * (end - power - 1), power, base)
        total = term(moving) + total
    return total


class AtRootsOfArrivals(_Residues):
    """For any waiting time, with a rational A = N / D. Then T is a sum over the roots of D(-s) - x N(-s)."""

    @cached_property
    def _polynomials(self) -> tuple[list[Any], list[Any]]:
        rational = as_rational(self.interarrival.expression())
        assert rational is not None
        size = rational.degree + 1
        top, bottom = ([*part, *[0] * size][:size] for part in rational.coefficients)
        return [(-1) ** k * a for k, a in enumerate(top)], [(-1) ** k * a for k, a in enumerate(bottom)]

    def pgf(self, point: Number, field: Field) -> Number:
        (top, bottom), x = self._polynomials, self._batch(point, field)
        kernel = [field.constant(d) - x * field.constant(n) for n, d in zip(top, bottom, strict=True)]
        difference = [d - n for n, d in zip(top[1:], bottom[1:], strict=True)]

        def slope(root: Number) -> Number:
            return sum((k * each * root ** (k - 1) for k, each in enumerate(kernel) if k > 1), kernel[1])

        def term(root: Number) -> Number:
            # Eigenvalues are further off than the coefficients' rounding accounts for.
            for _ in range(2 * isinstance(field, Floats)):
                root = root - sum(each * root**k for k, each in enumerate(kernel)) / slope(root)
            return self._stays(Point(root, field), point) * horner(difference, root, field) / (root * slope(root))

        if isinstance(field, SeriesOver):
            total = _series_root_sum(term, kernel, field)
        elif isinstance(field, Exact):
            root = sympy.Symbol("sigma" if not self.free_symbols else "varsigma")
            total = sum_over_roots(term(root), polynomial(kernel, root), root)
        else:
            total = field.root_sum(term, dict(enumerate(kernel)))
        return (1 - point) * field.constant(self.rate) * total
