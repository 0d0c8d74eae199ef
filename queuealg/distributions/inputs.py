"""Counts that a model takes as parameters."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy

from queuealg.algebra.fields import EXACT, Field
from queuealg.algebra.parameters import Parameter, plain
from queuealg.algebra.partial_fractions import RationalFunction
from queuealg.algebra.series import Series, composed
from queuealg.algebra.symbols import z
from queuealg.display import latex
from queuealg.distributions.count import Count
from queuealg.errors import NoClosedFormError
from queuealg.numerics.arithmetic import Arithmetic, Number, with_digits


class Input(Count):
    """A count whose pgf is known outright, so that its moments are exact at every precision."""

    @abstractmethod
    def _pgf(self, point: Any, field: Field) -> Any:
        """The pgf at a point of any field. At the symbol z, this is the expression that is shown."""

    @abstractmethod
    def _largest(self) -> float:
        """The largest possible value; infinite if there is none, or if it is a symbol."""

    @cached_property
    def _support(self) -> tuple[int, int]:
        """The least possible value, and the greatest common divisor of the gaps between possible values."""
        if self.free_symbols:
            terms = self._exact_probabilities(int(self._largest() + 1) if self._largest() < math.inf else 12)
            values = [n for n, each in enumerate(terms) if not EXACT.is_zero(each)]
            if not values:
                raise NoClosedFormError(f"the possible values of {self!r} depend on its symbols; give them values.")
        else:
            table = self._table(with_digits(16))
            values = table.first(len(table) + table.period).nonzero()[0].tolist()
        return values[0], math.gcd(*(value - values[0] for value in values))

    def _limits(self) -> tuple[Any, Any]:
        return 0, self._largest()

    def _radius(self, ctx: Any) -> Number:
        """The pgf's radius of convergence."""
        return ctx.inf

    def _at(self, value: Number, field: Field) -> Number:
        """The pgf, as part of a larger formula. A series at 1 is made from the moments, as far as they are finite."""
        if not (isinstance(value, Series) and value.low == 0 and value.end > 0 and value.terms[0] == 1):
            return self._pgf(value, field)
        order = self._finite_order(value.end - 1)
        return composed([field.constant(each) for each in self._exact_taylor(order)], value - value.terms[0])

    def _expression(self, arithmetic: Arithmetic | None = None) -> sympy.Expr:
        return self._remembered("expression", lambda: sympy.sympify(self._pgf(z, EXACT), strict=True))

    def _evaluator(self, arithmetic: Arithmetic | None) -> Callable[[Any, Field], Any]:
        return self._pgf

    @cached_property
    def _rational(self) -> RationalFunction | None:
        return RationalFunction.of(self._expression())

    @cached_property
    def _mean(self) -> Parameter:
        return sympy.oo if self._diverges(1) else plain(self._exact_taylor(1)[1])

    def _diverges(self, order: int) -> bool:
        return self._exact_taylor(order)[-1] is sympy.oo

    def _moment(self, order: int, arithmetic: Arithmetic) -> Number:
        return arithmetic.number(self._exact_moment(order))

    def _variance(self, arithmetic: Arithmetic) -> Number:
        return arithmetic.number(self._exact_variance())

    def _latex_name(self) -> str:
        return latex.call(type(self).__name__, self._arguments)

    def _is_brief(self) -> bool:
        return not 30 < self._largest() < math.inf
