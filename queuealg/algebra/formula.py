"""SymPy expressions compiled to evaluators, with one `lambdify` for each structure."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import sympy
from sympy.printing.lambdarepr import LambdaPrinter

from queuealg.algebra.fields import Digits, Field
from queuealg.algebra.nodes.guarded import Guarded
from queuealg.arguments.parameters import plain
from queuealg.arguments.sizes import check_degree
from queuealg.arguments.symbols import z
from queuealg.errors import NoClosedFormError
from queuealg.numerics.arithmetic import Number, context

# Takes the field and the variables' values.
Evaluator = Callable[..., Number]

_LONG_POLYNOMIAL = 8


class Node(Guarded):
    """An expression that SymPy cannot lambdify, and that brings its own evaluator."""

    is_commutative = True
    _spare_digits = 35

    @abstractmethod
    def evaluator(self, variables: tuple[sympy.Symbol, ...]) -> Evaluator: ...

    @property
    def sizes(self) -> set[sympy.Symbol]:
        """The symbols that need values before there is an evaluator."""
        return set()

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_evalf(self, bits: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        try:
            value = _value(self, 10 * (bits // 33 + 1) + self._spare_digits)
        except ZeroDivisionError:
            return sympy.nan
        real, imaginary = (sympy.Float(part, precision=bits) for part in (value.real, value.imag))
        return real if abs(value.imag) <= abs(value.real) / 2**bits else real + sympy.I * imaginary


class BindingNode(Node):
    """A sum or integral: its first argument is a term, and its second the variable that it binds there."""

    @property
    def bound_symbols(self) -> list[sympy.Symbol]:
        return [self.args[1]]

    def _eval_subs(self, old: sympy.Basic, new: sympy.Basic) -> sympy.Expr | None:
        return self if old == self.args[1] else None


@lru_cache(maxsize=64)
def _value(node: Node, digits: int) -> Number:
    return node.evaluator(())(Digits(context(digits)))


def horner(coefficients: Sequence[Any], point: Number, field: Field) -> Number:
    """A polynomial with exact ascending coefficients, at a point."""
    powers = [k for k, each in enumerate(coefficients) if each != 0]
    total, last = field.constant(0), max(powers, default=0)
    for power in reversed(powers):
        total = (total * point ** (last - power) if last > power else total) + field.constant(coefficients[power])
        last = power
    return total * point**last if last else total


@lru_cache(maxsize=512)
def _lambdified(template: sympy.Expr, count: int) -> Callable[..., Number]:
    arguments = [sympy.Symbol(f"a{k}") for k in range(count)]
    printer = LambdaPrinter({"allow_unknown_functions": True})
    return sympy.lambdify(
        arguments, template, modules=[{}], printer=printer, cse=True, use_imps=False, docstring_limit=0
    )


class Formula:
    """Evaluates an expression in any field: `formula(field, *values)`.

    Numbers, exponents and long polynomials are lifted out as arguments, so expressions that differ only in
    those share their compiled code.
    """

    def __init__(self, expression: sympy.Expr, variables: tuple[sympy.Symbol, ...] = (z,)) -> None:
        self._variables = variables
        self._varying: dict[sympy.Basic, bool] = {}
        self._arguments: list[Evaluator] = []
        self._lifted = {each: self._bound(lambda field, *values, k=k: values[k]) for k, each in enumerate(variables)}
        self._function = _lambdified(self._lift(sympy.sympify(expression, strict=True)), len(self._arguments))

    def __call__(self, field: Field, *values: Number) -> Number:
        return self._function(*[argument(field, *values) for argument in self._arguments])

    def at(self, point: Number, field: Field) -> Number:
        """For one variable, with the arguments in the order of a pgf's."""
        return self(field, point)

    def _bound(self, evaluator: Evaluator) -> sympy.Symbol:
        self._arguments.append(evaluator)
        return sympy.Symbol(f"a{len(self._arguments) - 1}")

    def _call(self, function: Callable[[Field, Number], Number], argument: sympy.Expr) -> sympy.Expr:
        name = self._bound(lambda field, *values: partial(function, field)).name
        return sympy.Function(name)(self._lift(argument))

    def _lift(self, part: sympy.Expr) -> sympy.Expr:
        # Each use of a number is an argument of its own, so that jitter moves the uses apart.
        if part not in self._lifted or part.is_Number:
            self._lifted[part] = self._template(part)
        return self._lifted[part]

    def _varies(self, part: sympy.Basic) -> bool:
        # Parts are shared many times over, and `free_symbols` would visit every copy.
        if part not in self._varying:
            if part.is_Add or part.is_Mul or part.is_Pow:
                self._varying[part] = any(map(self._varies, part.args))
            else:
                self._varying[part] = not part.free_symbols.isdisjoint(self._variables)
        return self._varying[part]

    def _template(self, part: sympy.Expr) -> sympy.Expr:
        if not self._varies(part):
            value = plain(part)
            return self._bound(lambda field, *values: field.constant(value))
        if isinstance(part, Node):
            return self._bound(part.evaluator(self._variables))
        if part.is_Add or part.is_Mul:
            return self._polynomial(part) or part.func(*map(self._lift, part.args))
        if part.is_Pow:
            base, exponent = part.args
            if self._varies(exponent):
                return self._lift(sympy.exp(exponent * sympy.log(base), evaluate=False))
            if exponent == -1:
                return 1 / self._lift(base)
            return self._call(lambda field, value: field.power(value, exponent), base)
        varying = [each for each in part.args if self._varies(each)]
        if not isinstance(part, sympy.Function) or len(varying) != 1 or not isinstance(varying[0], sympy.Expr):
            raise NoClosedFormError(f"{part} cannot be evaluated; write it with elementary functions.")
        function = part.func
        if function not in (sympy.exp, sympy.log):
            dummy = sympy.Dummy()
            function = sympy.Lambda(dummy, part.func(*(dummy if each in varying else each for each in part.args)))
        return self._call(lambda field, value: field.apply(function, value), varying[0])

    def _polynomial(self, part: sympy.Expr) -> sympy.Symbol | None:
        if not part.is_Add or len(part.args) < _LONG_POLYNOMIAL:
            return None
        for place, variable in enumerate(self._variables):
            if any(self._varies(term) and not term.has(variable) for term in part.args):
                continue
            terms = [term.as_coeff_exponent(variable) for term in part.args]
            if all(power.is_Integer and power >= 0 and not self._varies(factor) for factor, power in terms):
                check_degree(part, variable)
                coefficients = [0] * (max(power for _, power in terms) + 1)
                for factor, power in terms:
                    coefficients[power] += plain(factor)
                return self._bound(lambda field, *values, k=place, c=coefficients: horner(c, values[k], field))
        return None
