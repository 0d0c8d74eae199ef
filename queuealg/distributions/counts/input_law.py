"""Counts that a model takes as parameters."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import sympy

from queuealg.algebra.fields import EXACT, Field
from queuealg.algebra.partial_fractions import RationalFunction
from queuealg.algebra.series import Series, composed
from queuealg.arguments.parameters import Parameter, plain
from queuealg.arguments.symbols import z
from queuealg.distributions.counts.law import CountLaw
from queuealg.errors import NoClosedFormError
from queuealg.numerics.arithmetic import Arithmetic, Number, with_digits
from queuealg.numerics.memory import cached_property


class PgfLaw(CountLaw):
    """A count whose pgf has no constants that take a solve."""

    @abstractmethod
    def pgf(self, point: Any, field: Field) -> Any:
        """The pgf at a point of any field. At the symbol z, this is the expression that is shown."""

    def expression(self, arithmetic: Arithmetic | None = None) -> sympy.Expr:
        return self.remembered("expression", lambda: sympy.sympify(self.pgf(z, EXACT), strict=True))

    def evaluator(self, arithmetic: Arithmetic | None) -> Callable[[Any, Field], Any]:
        return self.pgf

    def largest(self) -> float:
        """The largest possible value; infinite if there is none, or if it is a symbol."""
        return math.inf

    def radius(self, ctx: Any) -> Number:
        """The pgf's radius of convergence, to a third of the context's digits."""
        return ctx.inf


class Input(PgfLaw):
    """A count whose pgf is known outright, so that its moments are exact at every precision."""

    # Whether it has a single value.
    is_fixed = False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Input) and self.owner == other.owner

    def __hash__(self) -> int:
        return hash(self.owner)

    @cached_property
    def lattice(self) -> tuple[int, int]:
        """The least possible value, and the greatest common divisor of the gaps between possible values."""
        if self.free_symbols:
            terms = self.exact_probabilities(int(self.largest() + 1) if self.largest() < math.inf else 12)
            values = [n for n, each in enumerate(terms) if not EXACT.is_zero(each)]
            if not values:
                raise NoClosedFormError(f"the possible values of {self!r} depend on its symbols; give them values.")
        else:
            table = self.table(with_digits(16))
            values = table.first(len(table) + table.period).nonzero()[0].tolist()
        return values[0], math.gcd(*(value - values[0] for value in values))

    def bounds(self) -> tuple[Any, Any]:
        return 0, self.largest()

    def at(self, value: Number, field: Field) -> Number:
        """The pgf, as part of a larger formula. A series at 1 is made from the moments, as far as they are finite."""
        if not (isinstance(value, Series) and value.low == 0 and value.end > 0 and value.terms[0] == 1):
            return self.pgf(value, field)
        order = self.finite_order(value.end - 1)
        return composed([field.constant(each) for each in self.exact_taylor(order)], value - value.terms[0])

    @cached_property
    def rational(self) -> RationalFunction | None:
        return RationalFunction.of(self.expression())

    @cached_property
    def mean(self) -> Parameter:
        return sympy.oo if self.diverges(1) else plain(self.exact_taylor(1)[1])

    def numeric_moment(self, order: int, arithmetic: Arithmetic) -> Number:
        return arithmetic.number(self.exact_moment(order))

    def numeric_variance(self, arithmetic: Arithmetic) -> Number:
        return arithmetic.number(self.exact_variance())

    def is_brief(self) -> bool:
        return not 30 < self.largest() < math.inf
