"""Whether values for its symbols make a formula divide by zero, which SymPy may cancel or swallow unseen."""

from __future__ import annotations

from collections.abc import Callable

import sympy

from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.algebra.nodes.root_sum import SumOverRoots
from queuealg.algebra.simplification import is_zero, masked
from queuealg.forms.names import uses

# Puts the values into a part of the formula.
Change = Callable[[sympy.Expr], sympy.Expr]


def divisors_of(*expressions: sympy.Expr) -> list[sympy.Expr]:
    return [each.base for each in uses(expressions) if each.is_Pow and each.exp.is_negative]


def has_radical(divisor: sympy.Expr) -> bool:
    return any(each.is_Pow and each.exp.is_Rational and each.exp.q > 1 for each in uses([divisor]))


def _share_a_root(divisor: sympy.Expr, polynomial: sympy.Expr, root: sympy.Symbol) -> bool:
    pair, _ = masked(sympy.Tuple(divisor, polynomial))
    top, other = (sympy.numer(sympy.together(each)) for each in pair)
    return top.has(root) and sympy.gcd(top, other).has(root)


def hides_division_by_zero(expression: sympy.Expr, changed: Change) -> bool:
    """Among radicals; in a logarithm, as SymPy takes 1 / log(0) for 0; or in a sum over roots, as where two meet."""
    radicals = (changed(each) for each in divisors_of(expression) if has_radical(each) and not each.has(NamedNumber))
    if any(each.is_number and is_zero(each) for each in radicals):
        return True
    for part in uses([expression]):
        if isinstance(part, sympy.log) and changed(part.args[0]) == 0:
            return True
        if isinstance(part, SumOverRoots):
            term, root, polynomial = part.args
            moving = (each for each in divisors_of(term) if each.has(root))
            if any(_share_a_root(changed(each), changed(polynomial), root) for each in moving):
                return True
    return False


def divides_by_zero(expression: sympy.Expr, changed: Change) -> bool:
    return 0 in map(changed, divisors_of(expression)) or hides_division_by_zero(expression, changed)
