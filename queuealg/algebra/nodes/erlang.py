"""Erlang's and Palm's formulas, as functions that print by name and bring their definitions."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
import sympy

from queuealg.algebra.fields import Field, Floats
from queuealg.algebra.formula import Evaluator, Formula, Node
from queuealg.algebra.nodes.finite_sums import FiniteSum
from queuealg.errors import ModelError, NoClosedFormError
from queuealg.numerics.arithmetic import Array, Number, to_mp, with_digits
from queuealg.numerics.poisson import erlang_b

# With no more servers than this, a formula is shorter written out; and a number is a fraction of modest length.
_FEW_SERVERS, _MOST_EXACT_SERVERS = 3, 30
_STEPS, _MOST_TERMS = 12, 10_000
(_n, _x, _y), _k = sympy.symbols("n x y"), sympy.Dummy("k")


class NamedFunction(Node):
    """A function of two arguments."""

    letter: ClassVar[str]

    @abstractmethod
    def equation(self) -> sympy.Eq:
        """Its definition, for a formula's "where" list."""

    @abstractmethod
    def _number(self, digits: int) -> Number: ...

    def _eval_evalf(self, bits: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        if self.has(sympy.nan, sympy.zoo):
            return sympy.nan
        value = self._number(10 * (bits // 33) + 30)
        return sympy.Float(value.real, precision=bits) + sympy.I * sympy.Float(value.imag, precision=bits)

    def _sympystr(self, printer: Any) -> str:
        return f"{self.letter}({', '.join(map(printer._print, self.args))})"

    def _latex(self, printer: Any) -> str:
        return rf"\mathrm{{{self.letter}}}\left({', '.join(map(printer._print, self.args))}\right)"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sympy.Function(self.letter)(*self.args))


class _Erlang(NamedFunction):
    """Of a number of servers and an offered load. `sympy.expand_func` writes it out."""

    def __new__(cls, servers: Any, offered: Any) -> Any:
        self = sympy.Expr.__new__(cls, *map(sympy.sympify, (servers, offered)))
        c, a = self.args
        if c.is_number and not (c.is_Integer and c >= 0):
            raise ModelError(f"Erlang's formula would have {c} servers; give a whole number.")
        is_short = c.is_Integer and c <= (_MOST_EXACT_SERVERS if a.is_Rational else _FEW_SERVERS)
        return self._eval_expand_func() if is_short else self

    @staticmethod
    @abstractmethod
    def _from_loss(servers: Any, offered: Number, loss: Number) -> Number: ...

    @property
    def sizes(self) -> set[sympy.Symbol]:
        return self.args[0].free_symbols

    def _eval_expand_func(self, **hints: Any) -> sympy.Expr:
        c, a = self.args
        if not c.is_Integer:
            return self
        total = sympy.Add(*(sympy.ff(c, k) * _x ** (c - k) for k in range(c + 1)))
        return sympy.factor(self._from_loss(c, _x, _x**c / total)).xreplace({_x: a})

    def _number(self, digits: int) -> Number:
        arithmetic, c = with_digits(digits), int(self.args[0])
        a = arithmetic.number(self.args[1])
        return self._from_loss(c, a, erlang_b(c, a, arithmetic) if a else a)

    def evaluator(self, variables: tuple[sympy.Symbol, ...]) -> Evaluator:
        if not self.args[0].is_Integer:
            raise NoClosedFormError(f"Erlang's formula has {self.args[0]} servers; give that a value first.")
        c, offered = int(self.args[0]), Formula(self.args[1], variables)

        def evaluate(field: Field, *values: Number) -> Number:
            a, loss = offered(field, *values), field.constant(1)
            # B(k) = a B(k - 1) / (a B(k - 1) + k). Divisions are dear, so one serves several steps.
            for first in range(1, c + 1, _STEPS):
                top = a * loss
                bottom = top + first
                for k in range(first + 1, min(first + _STEPS, c + 1)):
                    top *= a
                    bottom *= k
                    bottom += top
                loss = top / bottom
            return self._from_loss(c, a, loss)

        return evaluate

    @abstractmethod
    def _slope(self) -> sympy.Expr:
        """The derivative in the offered load, over the function itself."""

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        if symbol in self.sizes:
            raise NoClosedFormError(f"{symbol} is a whole number, so there is no derivative; take a difference.")
        return self * self._slope() * self.args[1].diff(symbol)


class ErlangB(_Erlang):
    """The share of arrivals who find all servers busy, where none can wait."""

    letter = "B"

    @staticmethod
    def _from_loss(servers: Any, offered: Number, loss: Number) -> Number:
        return loss

    def _slope(self) -> sympy.Expr:
        return self.args[0] / self.args[1] - 1 + self

    def equation(self) -> sympy.Eq:
        total = FiniteSum(_x**_k / sympy.factorial(_k), _k, 0, _n)
        return sympy.Eq(ErlangB(_n, _x), _x**_n / (sympy.factorial(_n) * total), evaluate=False)


class ErlangC(_Erlang):
    """The same where all can wait."""

    letter = "C"

    @staticmethod
    def _from_loss(servers: Any, offered: Number, loss: Number) -> Number:
        return servers * loss / (servers - offered + offered * loss)

    def _slope(self) -> sympy.Expr:
        c, a = self.args
        return (c - a) / a + (1 - self) / (c - a)

    def equation(self) -> sympy.Eq:
        total = FiniteSum(_x**_k / sympy.factorial(_k), _k, 0, _n - 1)
        value = _x**_n / (_x**_n + sympy.factorial(_n - 1) * (_n - _x) * total)
        return sympy.Eq(ErlangC(_n, _x), value, evaluate=False)


def with_functions_written_out(expression: sympy.Expr) -> sympy.Expr:
    """Erlang's, where the number of servers is known and not vast."""
    found = (each for each in expression.atoms(_Erlang) if each.args[0].is_Integer and each.args[0] <= 100)
    return expression.xreplace({each: sympy.expand_func(each) for each in found})


def _palm_series(x: Array, y: Array) -> Array:
    """NaN where its terms cancel, or are too many."""
    term = total = size = np.ones_like(x + y)
    for k in range(1, _MOST_TERMS):
        term = term * y / (x + k)
        total, size = total + term, size + abs(term)
        unsettled = abs(term) * k > 1e-18 * size.real
        if not unsettled.any():
            break
    return np.where(~unsettled & (x.real > 0) & (size.real < 10 * abs(total)), total, np.nan)


class PalmA(NamedFunction):
    """A(x, y) = 1 + y / (x + 1) + y^2 / ((x + 1) (x + 2)) + ..., of the queue with exponential patience."""

    letter = "A"

    def __new__(cls, x: Any, y: Any) -> Any:
        return sympy.S.One if y == 0 else sympy.Expr.__new__(cls, *map(sympy.sympify, (x, y)))

    def _number(self, digits: int) -> Number:
        ctx = with_digits(digits).ctx
        x, y = (to_mp(each, ctx) for each in self.args)
        return ctx.hyp1f1(1, x + 1, y, maxterms=10**7)

    def evaluator(self, variables: tuple[sympy.Symbol, ...]) -> Evaluator:
        written_out, x, y = (Formula(each, variables) for each in (self._eval_expand_func(), *self.args))

        def evaluate(field: Field, *values: Number) -> Number:
            if isinstance(field, Floats):
                return field.jittered(_palm_series(x(field, *values), y(field, *values)))
            return written_out(field, *values)

        return evaluate

    def _eval_expand_func(self, **hints: Any) -> sympy.Expr:
        x, y = self.args
        return x * sympy.exp(y) * y**-x * sympy.lowergamma(x, y, evaluate=False)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        x, y = self.args
        if x.has(symbol):
            raise NoClosedFormError(f"Palm's function has no elementary derivative in {x}; take a difference.")
        return (self + x * (1 - self) / y) * y.diff(symbol)

    def equation(self) -> sympy.Eq:
        return sympy.Eq(PalmA(_x, _y), PalmA(_x, _y)._eval_expand_func(), evaluate=False)
