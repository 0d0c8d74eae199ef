"""A sum over the roots of a polynomial, left unevaluated."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from queuealg.algebra.fields import EXACT, Exact, Field
from queuealg.algebra.formula import BindingNode, Evaluator, Formula
from queuealg.algebra.series import Series, taylor
from queuealg.algebra.shared_parts import symbols_in
from queuealg.algebra.simplification import opaque_parts
from queuealg.arguments.symbols import z
from queuealg.errors import NoClosedFormError
from queuealg.numerics.arithmetic import Number


class SumOverRoots(BindingNode):
    """SumOverRoots(term, x, polynomial) is the sum of term(x) over the roots x of the polynomial.

    `sympy.RootSum` would try to sum a rational term in closed form at every substitution, which can take hours.
    """

    def __new__(cls, term: sympy.Expr, root: sympy.Symbol, polynomial: sympy.Expr) -> Any:
        return sympy.Expr.__new__(cls, term, root, polynomial)

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        term, root, polynomial = self.args
        return set(symbols_in(term) | symbols_in(polynomial)) - {root}

    @property
    def sizes(self) -> set[sympy.Symbol]:
        return set().union(*(each.exp.free_symbols for each in self.args[2].atoms(sympy.Pow)))

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        term, root, polynomial = self.args
        motion = -polynomial.diff(symbol) / polynomial.diff(root)
        return self.func(term.diff(symbol) + term.diff(root) * motion, root, polynomial)

    def evaluator(self, variables: tuple[sympy.Symbol, ...]) -> Evaluator:
        term, root, polynomial = self.args
        coefficients = {k: Formula(each, variables) for (k,), each in sympy.Poly(polynomial, root).terms()}
        summand = Formula(term, (root, *variables))

        def evaluate(field: Field, *values: Number) -> Number:
            shape = sum(0 * each for each in values if isinstance(each, np.ndarray))
            known = {k: each(field, *values) + shape for k, each in coefficients.items()}
            return field.root_sum(lambda x: self._counted(x, lambda: summand(field, x, *values)), known)

        return evaluate

    def _counted(self, root: Number, term: Callable[[], Number]) -> Number:
        return term()

    def _latex(self, printer: Any) -> str:
        term, root, polynomial = map(printer._print, self.args)
        return rf"\left(\sum_{{{root} \,:\, {polynomial} = 0}} \left[{term}\right]\right)"

    def as_quotient(self) -> sympy.Expr:
        """The sum of a rational term with no root left in it: its trace at the polynomial's companion matrix."""
        term, root, polynomial = self.args
        masks = {part: mask for part, mask in opaque_parts(self.args[0] + self.args[2]).items() if not part.has(root)}
        parts = [*sympy.fraction(sympy.together(term.xreplace(masks))), polynomial.xreplace(masks)]
        (top, bottom, modulus), _ = sympy.parallel_poly_from_expr(parts, root, field=True)
        degree, domain, powers = modulus.degree(), modulus.domain, sympy.Poly(root, root, domain=modulus.domain)

        def matrix(factor: sympy.Poly) -> DomainMatrix:
            rows = [(factor * powers**k).rem(modulus).rep.to_list()[::-1] for k in range(degree)]
            return DomainMatrix([row + [domain.zero] * (degree - len(row)) for row in rows], (degree, degree), domain)

        scale, cleared = matrix(bottom).clear_denoms(convert=True)
        adjugate, determinant = cleared.adj_det()
        trace = sum((adjugate.convert_to(domain) * matrix(top)).diagonal(), domain.zero)
        factor = domain.convert_from(scale.element, scale.domain) / domain.convert_from(determinant, cleared.domain)
        return domain.to_sympy(trace * factor).xreplace({mask: part for part, mask in masks.items()})


class SumOverInnerRoots(SumOverRoots):
    """The same, over the roots inside the open unit disk."""

    def _counted(self, root: Number, term: Callable[[], Number]) -> Number:
        if isinstance(root, np.ndarray):
            return np.where(abs(root) > 1 + 1e-6, 0, np.where(abs(root) < 1 - 1e-6, term(), np.nan))
        return term() if abs(root) < 1 - root.context.eps**0.5 else 0 * root

    def _latex(self, printer: Any) -> str:
        return super()._latex(printer).replace(" = 0}", rf" = 0,\ |{printer._print(self.args[1])}| < 1}}", 1)


def sum_over_roots(term: sympy.Expr, polynomial: sympy.Expr, root: sympy.Symbol) -> sympy.Expr:
    """The sum, written out when there is one root or none."""
    coefficients = sympy.Poly(polynomial, root).all_coeffs()
    if len(coefficients) > 2:
        return SumOverRoots(term, root, polynomial)
    return term.xreplace({root: sympy.factor(-coefficients[1] / coefficients[0])}) if coefficients[1:] else sympy.S.Zero


def _along_root(term: Formula, polynomial: sympy.Expr, root: sympy.Symbol, start: sympy.Expr) -> Any:
    """term(x(z), z), for the root x(z) of the polynomial that is `start` at z = 1."""
    equation = Formula(polynomial, (root, z))
    slope = polynomial.diff(root).xreplace({z: sympy.S.One, root: start})

    def function(variable: Series, field: Field) -> Any:
        # Each round of this chord iteration fixes one more term.
        moving = Series([start] + [sympy.S.Zero] * (variable.end - 1), 0, variable.field)
        for power in range(1, variable.end):
            error = equation(field, moving, variable).coefficient(power)
            step = [sympy.factor(error / slope)] + [sympy.S.Zero] * (variable.end - power - 1)
            moving = moving - Series(step, power, variable.field)
        return term(field, moving, variable)

    return function


def root_sum_taylor(term: sympy.Expr, polynomial: sympy.Expr, root: sympy.Symbol, terms: int) -> list[sympy.Expr]:
    """Taylor coefficients at z = 1 of the sum of term(x, z) over the roots x of polynomial(x, z)."""
    formula, total = Formula(term, (root, z)), [sympy.S.Zero] * terms
    for factor, multiplicity in sympy.Poly(polynomial.subs(z, 1), root).factor_list()[1]:
        if multiplicity > 1:
            raise NoClosedFormError("the law's roots meet at z = 1, so it has no such formula; use precision=50.")
        start, field = root, EXACT
        if factor.degree() == 1:
            start = sympy.factor(-factor.nth(0) / factor.nth(1))
        elif factor.is_cyclotomic:
            # A denominator may vanish at a root of unity, though not for a general x.
            orders = range(3, 100 * factor.degree())
            order = next(n for n in orders if sympy.Poly(root**n - 1, root).rem(factor).is_zero)
            field = Exact({start: sympy.exp(2 * sympy.pi * sympy.I / order)})
        series = taylor(_along_root(formula, polynomial, root, start), sympy.S.One, terms, field)
        if factor.degree() > 1:
            series = [each and SumOverRoots(each, root, factor.as_expr()) for each in series]
        total = [a + b for a, b in zip(total, series, strict=True)]
    return total
