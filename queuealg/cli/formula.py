"""A transform written as text. Its syntax tree is translated node by node, and never evaluated."""

from __future__ import annotations

import ast
import operator
import re
import warnings
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import sympy

from queuealg.arguments.symbols import s, z
from queuealg.cli.values import Reader, described, located, quoted
from queuealg.errors import LimitError, ModelError

MOST_CHARACTERS = 2000
MOST_DEPTH = 100
MOST_DEGREE = 1000
MOST_DENOMINATOR = 1000
MOST_BITS = 20_000
MOST_EXP_ARGUMENT = 100_000

_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_ALLOWED = "use {}, decimal numbers, + - * / ^, brackets, exp(), log() and sqrt()"


def _degree(expression: sympy.Expr) -> Any:
    """A bound on the degree once the expression is one fraction, taking functions as their arguments."""
    if expression.is_Atom:
        return int(expression.is_Symbol)
    if expression.is_Pow:
        return _degree(expression.base) * sympy.ceiling(abs(expression.exp))
    if not expression.is_Add:
        return sum(map(_degree, expression.args))
    polynomials, others = sympy.sift(expression.args, lambda term: term.is_polynomial() is True, binary=True)
    return max(map(_degree, polynomials), default=0) + sum(map(_degree, others))


def _bits(expression: sympy.Expr) -> Any:
    """Roughly the length of the numbers that multiplying out would give."""
    if expression.is_Rational:
        return max(abs(expression.p), expression.q).bit_length()
    if expression.is_Pow:
        return _bits(expression.base) * sympy.ceiling(abs(expression.exp))
    sizes = [_bits(each) for each in expression.args]
    return max(sizes) + 1 if expression.is_Add else sum(sizes)


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if not exponent.is_Rational:
        raise ModelError("an exponent must be a decimal number or a fraction; for one that varies, use exp().")
    if abs(exponent) > MOST_DEGREE or exponent.q > MOST_DENOMINATOR:
        raise LimitError(f"an exponent is limited to {MOST_DEGREE} in size, and its denominator to {MOST_DENOMINATOR}.")
    # SymPy works out a power as soon as it is written, and a root by way of a whole power.
    if _bits(base) * abs(exponent.p) > MOST_BITS:
        raise LimitError(f"a power has numbers of more than {MOST_BITS} bits, which is the limit.")
    return _exp_checked(base**exponent)


def _exp_checked(expression: sympy.Expr) -> sympy.Expr:
    for each in expression.atoms(sympy.exp):
        # In exp(-d*s), the size of the delay d is only a matter of the unit of time.
        points = [0] if each.exp.has(s) and each.exp.is_polynomial(s) else [0, 1]
        for value in (each.exp.subs({z: point, s: point}).evalf() for point in points):
            if value.is_finite and abs(value) > MOST_EXP_ARGUMENT:
                raise LimitError(f"the argument of exp() passes {MOST_EXP_ARGUMENT} in size, which is the limit.")
    return expression


def _exp(argument: sympy.Expr) -> sympy.Expr:
    # SymPy would turn this into a power, past the limits on powers.
    if argument.has(sympy.log):
        raise ModelError("log() inside exp() is not allowed; write it as a power.")
    return _exp_checked(sympy.exp(argument))


_FUNCTIONS: dict[str, Callable[[sympy.Expr], sympy.Expr]] = {
    "exp": _exp,
    "log": sympy.log,
    "sqrt": lambda argument: _power(argument, sympy.S.Half),
}


def _translated(node: ast.expr, source: str, variable: sympy.Symbol, depth: int) -> sympy.Expr:
    if depth > MOST_DEPTH:
        advice = "for a long polynomial, use Tabulated" if variable == z else "for a long sum, use Mixture"
        raise LimitError(f"operations go more than {MOST_DEPTH} deep; {advice}.")

    def part(inner: ast.expr) -> sympy.Expr:
        return _real(inner, source, variable, depth + 1)

    text = source[node.col_offset : node.end_col_offset]
    match node:
        case ast.Name(id=variable.name):
            return variable
        case ast.Constant() if _NUMBER.fullmatch(text):
            return sympy.Rational(Fraction(text))
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return -part(operand) if isinstance(sign, ast.USub) else part(operand)
        case ast.BinOp(left=left, op=ast.Pow(), right=right):
            return _power(part(left), part(right))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](part(left), part(right))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](part(argument))
    raise ModelError(f"{quoted(text)} is not allowed; {_ALLOWED.format(variable)}.")


def _real(node: ast.expr, source: str, variable: sympy.Symbol, depth: int) -> sympy.Expr:
    value = _translated(node, source, variable, depth)
    if value.has(sympy.zoo, sympy.nan) or (value.is_number and value.is_real is False):
        raise ModelError(f"{quoted(source[node.col_offset : node.end_col_offset])} is not finite and real.")
    return value


def _parsed(text: str, variable: sympy.Symbol) -> sympy.Expr:
    if len(text) > MOST_CHARACTERS:
        raise LimitError(f"the formula has {len(text)} characters; the limit is {MOST_CHARACTERS}.")
    # In Python's grammar ^ binds more weakly than +, so it cannot be left for the tree.
    source = " ".join(text.split()).replace("^", "**")
    if stray := re.search(r"[^A-Za-z0-9 .+*/()-]", source):
        raise ModelError(f"{quoted(stray[0])} is not allowed; {_ALLOWED.format(variable)}.")
    try:
        with warnings.catch_warnings(action="error"):
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, RecursionError, MemoryError):
        raise ModelError(
            f"{quoted(text)} is not a formula; match its brackets, and write 2*{variable} for 2{variable}."
        ) from None
    expression = _real(tree.body, source, variable, 0)
    if _degree(expression) > MOST_DEGREE:
        raise LimitError(f"the formula's degree in {variable} passes {MOST_DEGREE}, which is the limit.")
    return expression


def _formula_in(variable: sympy.Symbol, example: str) -> Reader:
    def read(value: Any, path: str) -> sympy.Expr:
        if not isinstance(value, str):
            raise ModelError(f'{path} is {described(value)}; give a formula in quotes, such as "{example}".')
        with located(path):
            return _parsed(value, variable)

    return read


pgf_formula = _formula_in(z, "(1 + z) / 2")
lst_formula = _formula_in(s, "1 / (1 + 2*s)")
