"""Zero tests and tidying that take a bounded time, where `sympy.simplify` may not."""

from __future__ import annotations

import random
from collections.abc import Sequence

import sympy

_MOST_OPERATIONS = 1500


def is_zero(expression: sympy.Expr) -> bool:
    """Whether an expression vanishes identically, judged at a point with no special property."""
    if expression.is_Rational:
        return expression == 0
    generator = random.Random(0)
    symbols = sorted(expression.free_symbols, key=sympy.default_sort_key)
    value = expression.xreplace({each: sympy.Rational(generator.randrange(10**9, 10**10), 2**35) for each in symbols})
    if value.is_Rational or not value.is_number:
        return value == 0
    # What is left of a zero changes with the precision; a true value does not.
    coarse, fine = value.evalf(20, maxn=150), value.evalf(40, maxn=300)
    return fine == 0 or not abs(coarse - fine) < abs(fine) / 10**10


def _factored(expression: sympy.Expr) -> sympy.Expr:
    if expression.is_Rational or sympy.count_ops(expression) > _MOST_OPERATIONS:
        return expression
    if all(part.base.is_Rational for part in expression.atoms(sympy.Pow) if not part.exp.is_Integer):
        plain = all(
            part.is_Add or part.is_Mul or part.is_Pow or part.is_Rational
            for part in sympy.preorder_traversal(expression)
        )
        if plain:
            return sympy.expand(sympy.radsimp(expression))
    masks = _masks(expression)
    masked = expression.xreplace(masks)
    if len(masked.free_symbols) > 9:
        return expression
    factored = sympy.factor(masked).xreplace({mask: part for part, mask in masks.items()})
    return factored if sympy.count_ops(factored) <= 2 * sympy.count_ops(expression) + 10 else expression


def in_lowest_terms(expression: sympy.Expr) -> sympy.Expr:
    """As one fraction, with exponentials and radicals taken as independent symbols."""
    masks = _masks(expression)
    return sympy.cancel(expression.xreplace(masks)).xreplace({mask: part for part, mask in masks.items()})


def _masks(expression: sympy.Expr) -> dict[sympy.Expr, sympy.Symbol]:
    # To `factor` and `cancel`, exp(231/10) is the 231st power of a generator, which makes them very slow.
    return {part: sympy.Dummy() for part in sympy.preorder_traversal(expression) if _is_opaque(part)}


def _is_opaque(part: sympy.Basic) -> bool:
    if part.is_Pow:
        return not part.exp.is_Integer or (abs(part.exp) > 30 and not part.base.is_Symbol)
    return not (part.is_Add or part.is_Mul or part.is_Atom)


def tidy(expression: sympy.Expr, unknowns: Sequence[sympy.Symbol] = ()) -> sympy.Expr:
    """A short form of an expression; if it is linear in `unknowns`, with one term for each."""
    expression = sympy.sympify(expression, strict=True)
    present = [each for each in unknowns if expression.has(each)]
    if not present or sympy.count_ops(expression) > 10 * _MOST_OPERATIONS:
        return _factored(expression)
    slopes = [expression.diff(each) for each in present]
    if any(slope.has(*present) or slope.has(sympy.Derivative) for slope in slopes):
        return expression
    rest = expression.xreplace(dict.fromkeys(present, sympy.S.Zero))
    terms = [each * _factored(slope) for each, slope in zip(present, slopes, strict=True)]
    return sympy.Add(_factored(rest), *terms)
