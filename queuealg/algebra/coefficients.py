"""The coefficient of z^n in a rational generating function, as a formula in n."""

from __future__ import annotations

import math
from typing import Any

import sympy

from queuealg.algebra.fields import EXACT, Field
from queuealg.algebra.formula import Node, horner
from queuealg.algebra.nodes.matrix_form import MatrixForm
from queuealg.algebra.nodes.root_sum import SumOverInnerRoots, SumOverRoots
from queuealg.algebra.partial_fractions import ascending, cofactor, exact_roots, numeric_roots
from queuealg.algebra.series import taylor
from queuealg.algebra.simplification import is_zero, tidy
from queuealg.arguments.sizes import check_degree
from queuealg.arguments.symbols import z
from queuealg.errors import NoClosedFormError

_MOST_DEGREE = 40
# A sum over roots, times the degree of its term's denominator, times the symbols: past this, clearing it is slow.
_MOST_WORK = 150
_ROOT = sympy.Symbol("x", complex=True)


def _refusal(reason: str) -> NoClosedFormError:
    return NoClosedFormError(f"{reason}, so there is no formula in n; use tail() for large n, or give numbers for n.")


def _explicit(pgf: sympy.Expr) -> sympy.Expr:
    if any(max(each.shape) > 3 for each in pgf.atoms(sympy.ImmutableMatrix)):
        raise _refusal("the pgf is too long to split into partial fractions")
    pgf = pgf.xreplace({each: each.doit() for each in pgf.atoms(MatrixForm)})
    for each in pgf.atoms(SumOverRoots):
        term, root, polynomial = each.args
        if not term.is_rational_function(root, z):
            raise _refusal("the pgf is not rational")
        bottom = sympy.denom(sympy.together(term))
        degrees = (sympy.degree(part, root) + sympy.degree(part, z) for part in (polynomial, bottom))
        if math.prod(degrees) * len(bottom.free_symbols - {root}) > _MOST_WORK or sympy.degree(polynomial, root) > 4:
            raise _refusal("the pgf is too long to split into partial fractions")
        pgf = pgf.xreplace({each: each.as_quotient()})
    if pgf.has(Node) or not pgf.is_rational_function(z):
        raise _refusal("the pgf is not rational")
    return pgf


def _from_ratio(
    top: sympy.Poly, rest: sympy.Poly, factor: sympy.Poly, order: int, ratio: sympy.Expr, n: Any
) -> sympy.Expr:
    """What the root 1 / ratio of `factor` adds to the coefficients of top / (rest factor^order)."""
    others = cofactor(_mirrored(factor), ratio, EXACT)
    power = rest.degree() + order * factor.degree() - top.degree() - 1

    def regular(x: Any, field: Field) -> Any:
        bottom = horner(rest.all_coeffs(), x, field) * horner(others, x, field) ** order
        return x**power * horner(top.all_coeffs(), x, field) / bottom

    parts = enumerate(reversed(taylor(regular, ratio, order, EXACT)))
    terms = (tidy(each / ratio**k) * sympy.Mul(*(n - j for j in range(k))) / math.factorial(k) for k, each in parts)
    return sympy.Add(*terms) * tidy(ratio) ** n


def _mirrored(polynomial: sympy.Poly) -> sympy.Poly:
    return sympy.Poly(ascending(polynomial), z)


def coefficient_formula(generating: sympy.Expr, n: sympy.Expr, has_unknowns: bool) -> sympy.Expr:
    """By partial fractions. The function is analytic in the closed unit disk, so only poles outside it count.

    With `has_unknowns`, its numerator may cancel the others only by the unknowns' equations. The formula is in
    the poles' reciprocals, since values for the symbols may send a pole to infinity, where it still counts for n = 0.
    """
    roots = {each: sympy.Dummy() for each in generating.atoms(sympy.CRootOf)}
    back = {mask: each for each, mask in roots.items()}
    check_degree(generating, z)
    parts = sympy.fraction(sympy.together(_explicit(generating.xreplace(roots))))
    (top, bottom), _ = sympy.parallel_poly_from_expr(parts, z, field=True)
    if bottom.degree() > _MOST_DEGREE or top.degree() > 25 * _MOST_DEGREE:
        raise _refusal("the pgf is too long to split into partial fractions")
    if not has_unknowns:
        top, bottom = top.cancel(bottom, include=True)
    total = sympy.Add(*(tidy(each) * sympy.KroneckerDelta(n, k) for (k,), each in top.quo(bottom).terms()))
    for factor, order in sympy.Poly(bottom.as_expr(), z).factor_list()[1]:
        if factor.degree() < 1 or is_zero(factor.eval(0)) or is_zero(factor.eval(1)):
            continue
        numeric = factor.free_symbols == {z} and (factor.domain.is_ZZ or factor.domain.is_QQ)
        outer = [abs(each) > 1 + 1e-25 for each in numeric_roots(factor, 40)] if numeric else [not has_unknowns]
        if numeric and not any(outer):
            continue
        rest = bottom.quo(factor**order)
        if factor.degree() <= 1 + numeric and (numeric or all(outer)):
            ratios = [each for each in exact_roots(_mirrored(factor)) if not numeric or abs(each.evalf(40)) < 1]
            total += sympy.Add(*(_from_ratio(top, rest, factor, order, each, n) for each in ratios))
        else:
            kind = SumOverRoots if all(outer) else SumOverInnerRoots
            total += kind(_from_ratio(top, rest, factor, order, _ROOT, n), _ROOT, _mirrored(factor).as_expr(_ROOT))
    return total.xreplace(back)
