"""A transform written as text. Its syntax tree is translated node by node, and never evaluated."""

from __future__ import annotations

import ast
import keyword
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from copy import copy
from fractions import Fraction
from typing import Any

import sympy

from queuealg.arguments.symbols import s, z
from queuealg.cli.constructors import Scoped
from queuealg.cli.values import Reader, child, described, list_of, located, quoted
from queuealg.errors import LimitError, ModelError

MOST_CHARACTERS = 2000
MOST_DEPTH = 100
MOST_DEGREE = 1000
MOST_DENOMINATOR = 1000
MOST_BITS = 20_000
MOST_EXP_ARGUMENT = 100_000
MOST_UNKNOWNS = 100

_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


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


class Formula:
    """A reader of formulas in some symbols, of which the first is the variable."""

    _stray = r"[^A-Za-z0-9_ .+*/()-]"
    _functions: Mapping[str, Callable[[sympy.Expr], sympy.Expr]] = _FUNCTIONS

    def __init__(self, *symbols: sympy.Symbol) -> None:
        self._symbols, self._source = {each.name: each for each in symbols}, ""
        self._variable = symbols[0]

    def _example(self) -> str:
        return "(1 + z) / 2" if self._variable == z else "1 / (1 + 2*s)"

    def _allowed(self) -> str:
        return f"use {', '.join(self._symbols):.200}, decimal numbers, + - * / ^, brackets, exp(), log() and sqrt()"

    def _syntax(self) -> str:
        return f"match its brackets, and write 2*{self._variable} for 2{self._variable}"

    def _shorter(self) -> str:
        return "for a long polynomial, use Tabulated" if self._variable == z else "for a long sum, use Mixture"

    def _text(self, node: ast.expr) -> str:
        return self._source[node.col_offset : node.end_col_offset]

    def _translated(self, node: ast.expr) -> sympy.Expr:
        part = self._real
        match node:
            case ast.Name(id=name) if name in self._symbols:
                return self._symbols[name]
            case ast.Constant() if _NUMBER.fullmatch(self._text(node)):
                return sympy.Rational(Fraction(self._text(node)))
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                return -part(operand) if isinstance(sign, ast.USub) else part(operand)
            case ast.BinOp(left=left, op=ast.Pow(), right=right):
                return _power(part(left), part(right))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](part(left), part(right))
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in self._functions:
                return self._functions[name](part(argument))
        raise ModelError(f"{quoted(self._text(node))} is not allowed; {self._allowed()}.")

    def _real(self, node: ast.expr) -> sympy.Expr:
        value = self._translated(node)
        if value.has(sympy.zoo, sympy.nan) or (value.is_number and value.is_real is False):
            raise ModelError(f"{quoted(self._text(node))} is not finite and real.")
        return value

    def _check_size(self, tree: ast.expr) -> None:
        nodes: list[ast.AST] = [tree]
        for _ in range(MOST_DEPTH + 1):
            nodes = [each for node in nodes for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
        if nodes:
            raise LimitError(f"operations go more than {MOST_DEPTH} deep; {self._shorter()}.")

    def _parsed(self, text: str) -> sympy.Expr:
        if len(text) > MOST_CHARACTERS:
            raise LimitError(f"the formula has {len(text)} characters; the limit is {MOST_CHARACTERS}.")
        # In Python's grammar ^ binds more weakly than +, so it cannot be left for the tree.
        self._source = " ".join(text.split()).replace("^", "**")
        if stray := re.search(self._stray, self._source):
            raise ModelError(f"{quoted(stray[0])} is not allowed; {self._allowed()}.")
        try:
            with warnings.catch_warnings(action="error"):
                tree = ast.parse(self._source, mode="eval")
        except (SyntaxError, RecursionError, MemoryError):
            raise ModelError(f"{quoted(text)} is not a formula; {self._syntax()}.") from None
        self._check_size(tree.body)
        return self._whole(tree.body)

    def _whole(self, tree: ast.expr) -> sympy.Expr:
        expression = self._real(tree)
        if _degree(expression) > MOST_DEGREE:
            raise LimitError(f"the formula's degree in {self._variable} passes {MOST_DEGREE}, which is the limit.")
        return expression

    def __call__(self, value: Any, path: str) -> Any:
        if not isinstance(value, str):
            raise ModelError(f'{path} is {described(value)}; give a formula in quotes, such as "{self._example()}".')
        with located(path):
            # A copy holds the text, so that threads may share a reader.
            return copy(self)._parsed(value)


def symbol(value: Any, path: str) -> sympy.Symbol:
    """A name that formulas may use."""
    if not isinstance(value, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", value):
        raise ModelError(f"{path} is {described(value)}; a name is a letter, then up to 39 letters, digits and _.")
    if keyword.iskeyword(value):
        raise ModelError(f"{path} is {described(value)}, which is a reserved word; use another name.")
    return sympy.Symbol(value)


def unknowns(value: Any, path: str) -> list[sympy.Symbol]:
    if isinstance(value, list) and len(value) > MOST_UNKNOWNS:
        raise LimitError(f"{path} has {len(value):,} names; the limit is {MOST_UNKNOWNS}.")
    found = list_of(symbol)(value, path)
    for k, each in enumerate(found):
        if each.name in (z.name, s.name):
            raise ModelError(f'{path}[{k}] is "{each}", which is the variable of transforms; use another name.')
    return found


def transform_in(variable: sympy.Symbol) -> Scoped:
    """A formula that may have the `unknowns` of its table."""

    def reader(table: dict[str, Any], path: str) -> Reader:
        return Formula(variable, *(unknowns(table["unknowns"], child(path, "unknowns")) if "unknowns" in table else ()))

    return Scoped(reader)
