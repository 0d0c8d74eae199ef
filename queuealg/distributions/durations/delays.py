"""The fixed delays in a transform that is known only as an expression."""

from __future__ import annotations

import sympy

from queuealg.algebra.far_field import is_elementary
from queuealg.arguments.parameters import Parameter, plain
from queuealg.arguments.symbols import s


def _slope(argument: sympy.Expr) -> sympy.Expr:
    """The coefficient of s among an exponent's terms."""
    terms = (term.as_independent(s, as_Add=False) for term in sympy.Add.make_args(sympy.expand_mul(argument, False)))
    return sympy.Add(*(factor for factor, rest in terms if rest == s))


def _hidden_delay(factor: sympy.Expr) -> sympy.Expr:
    """The d for which a factor falls as exp(-d s) does."""
    if isinstance(factor, sympy.expint | sympy.uppergamma):
        return _slope(factor.args[1])
    if isinstance(factor, sympy.erfc):
        return _slope(factor.args[0] ** 2)
    return -_slope(factor.args[0]) if isinstance(factor, sympy.exp) else sympy.S.Zero


def with_free_delays(expression: sympy.Expr) -> tuple[sympy.Expr, dict[Parameter, sympy.Symbol]]:
    """The expression with a symbol in place of each exp(-d s), and those symbols by d."""
    symbols: dict[Parameter, sympy.Symbol] = {}

    def freed(term: sympy.Expr) -> sympy.Expr:
        time = sympy.Add(*map(_hidden_delay, sympy.Mul.make_args(term)))
        if not time.is_positive:
            return term
        rest = sympy.powsimp(term * sympy.exp(time * s), combine="exp")
        return symbols.setdefault(plain(time), sympy.Dummy()) * rest

    if is_elementary(expression):
        return expression.replace(sympy.exp, lambda x: freed(sympy.exp(sympy.expand_mul(x, False)))), symbols
    return sympy.Add(*map(freed, sympy.Add.make_args(sympy.expand_mul(expression)))), symbols
