"""Results whose numbers come from a tuned solver, and whose formulas are those that the literature states."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT, PARAMETERS, Digits, Exact, Field, LongFloats
from queuealg.algebra.formula import Formula, Node
from queuealg.algebra.immutable import Immutable, conditions
from queuealg.algebra.nodes.named_numbers import NamedNumber, named_number, stands_for
from queuealg.algebra.points import Point
from queuealg.algebra.series import Series, SeriesOver, raw_moment, taylor
from queuealg.algebra.terms import as_constant, polynomial
from queuealg.arguments.parameters import Parameter, plain
from queuealg.arguments.symbols import s, z
from queuealg.distributions.counts.law import CountLaw
from queuealg.distributions.counts.poles import Poles
from queuealg.distributions.durations.laplace import Transform
from queuealg.distributions.durations.law import DurationLaw
from queuealg.distributions.durations.tails import DurationTail
from queuealg.distributions.law import Law, Measure, order_of
from queuealg.errors import AccuracyError, NoClosedFormError
from queuealg.forms.names import Names, written_out
from queuealg.numerics.arithmetic import (
    DOUBLE,
    EXTENDED,
    Arithmetic,
    Array,
    Number,
    polynomial_value,
    to_mp,
    with_digits,
)
from queuealg.numerics.digits import detached
from queuealg.numerics.memory import cached_property
from queuealg.numerics.precision import Precision, TooShallow, attempt, computed
from queuealg.numerics.sequences import Sequence

# The n or the t of a probability, as it stands in `Forms`.
POINT = sympy.Dummy("x")
# Formulas by their measure, in names that go into the argument. Besides the measures, "pole" and "residue" state the
# tail, as residue / pole ** n or as the density residue * exp(pole * t); and "heavy" is `heavy_traffic_scale`.
Forms = Callable[[Names], Mapping[Measure, Any]]

_MOST_SHOWN_TERMS = 2000
_IN_WORDS: dict[Measure, str] = {1: "mean", "pole": "tail"}


class Stated(Law):
    """The result `name` of a model whose solver gives it as `result(name)`. A moment that is not among the `forms`
    follows from the transform."""

    has_solved_constants = True

    def __init__(self, owner: Immutable, name: str, forms: Forms | None = None) -> None:
        super().__init__(owner)
        self.name, self._forms = name, forms or (lambda names: {})

    def stated(self, measure: Measure, names: Names, point: sympy.Symbol | None = None) -> sympy.Expr | None:
        forms = self._forms(names)
        found = forms.get(measure)
        if found is None and measure in ("cdf", "pdf") and "sf" in forms:
            found = 1 - forms["sf"] if measure == "cdf" else None if self.origin else -forms["sf"].diff(POINT)
        if found is None and order_of(measure) and "transform" in forms:
            moving = {
                name: each for name, each in names.where.items() if written_out(each, names.where).has(self.variable)
            }
            found = self._by_derivatives(written_out(forms["transform"], moving), measure)
        return None if found is None else sympy.sympify(found).xreplace({POINT: POINT if point is None else point})

    def is_as_published(self, measure: Measure) -> bool:
        """So it is with a symbol for a size, or with a named part. Otherwise the formula may have a shorter form."""
        known = {"cdf": "sf", "pdf": "sf"}.get(str(measure), measure) in self._forms(Names(()))
        if not (known and self.free_symbols and (formula := self.formula(measure)) is not None):
            return False
        return bool(conditions(self.owner).whole) or formula.has(Node, NamedNumber)

    def _by_derivatives(self, transform: sympy.Expr, measure: Measure) -> sympy.Expr | None:
        """None where the transform is 0/0 at its origin."""
        series = [sympy.S.One]
        for k in range(1, order_of(measure) + 1):
            transform = sympy.diff(transform, self.variable) / k
            series.append(transform.xreplace({self.variable: sympy.Integer(self.origin)}))
        if sympy.Tuple(*series).has(sympy.nan, sympy.zoo):
            return None
        moments = [
            raw_moment(series, k) if self.origin else each * (-1) ** k * math.factorial(k)
            for k, each in enumerate(series)
        ]
        return moments[2] - moments[1] ** 2 if measure == "var" else moments[-1]

    def formula(self, measure: Measure, point: Any = None) -> sympy.Expr | None:
        names = Names(self.free_symbols)
        stated = self.stated(measure, names, point)
        return None if stated is None else written_out(stated, names.where)

    def required(self, measure: Measure) -> sympy.Expr:
        if (found := self.remembered(("formula of", measure), lambda: self.formula(measure))) is None:
            words = _IN_WORDS.get(measure, "variance or higher moment" if order_of(measure) else measure)
            raise NoClosedFormError(
                f"the {words} of this {self.name.replace('_', ' ')} has no closed form; give "
                "any symbols values, and use floats or precision=50."
            )
        return found

    def heavy_traffic_scale(self, names: Names) -> sympy.Expr | None:
        return self.stated("heavy", names)

    def transform(self, precision: Precision) -> sympy.Expr:
        return self.expression(None) if precision == "exact" else attempt(self.expression, precision)

    def is_brief(self) -> bool:
        return bool(self.free_symbols) and self.formula("transform") is not None


def check_shown(terms: int) -> None:
    if terms > _MOST_SHOWN_TERMS:
        raise NoClosedFormError(
            f"this transform has {terms:,} terms in numbers, and the limit is {_MOST_SHOWN_TERMS:,}; use "
            "closed_form(), or ask for its value at a point."
        )


def reaching(table: Sequence, point: Any, largest: float = math.inf) -> Sequence:
    """The table, unless its power series at the point would magnify what was cut from it until that shows."""
    if table.cut and len(table) <= largest and not isinstance(point, Series | sympy.Basic):
        size = table.arithmetic.number(np.max(abs(point), initial=1))
        if size > 1 + 1e-14 and not table.bears(table.arithmetic.log(size)):
            # A deeper table of digits is four times as long, and slow to solve for.
            kind = AccuracyError if table.arithmetic.is_mp and 4 * len(table) > _MOST_SHOWN_TERMS else TooShallow
            raise kind("so far out, the transform rests on probabilities too small to tabulate; use closed_form().")
    return table


def power_series(table: Sequence, point: Any, constant: Callable[[Number], Number]) -> Any:
    """The sum of table[n] point^n, in the field to which `constant` takes a number."""
    *head, last = map(constant, table.head)
    terms = [*head, last if table.decay is None else last / (1 - constant(table.arithmetic.exp(-table.decay)) * point)]
    return (polynomial if isinstance(point, sympy.Basic) else polynomial_value)(terms, point)


class SolvedCount(Stated, CountLaw):
    """A count with a `table` of probabilities, which ends in a geometric law or falls faster than any.

    `pole` gives the dominant pole and its coefficient, if the table does not.
    """

    def __init__(
        self,
        owner: Immutable,
        name: str,
        table: Callable[[Arithmetic], Sequence],
        forms: Forms | None = None,
        largest: Any = math.inf,
        pole: Callable[[Arithmetic], tuple[Number, Number]] | None = None,
    ) -> None:
        super().__init__(owner, name, forms)
        self._table, self._pole = table, pole
        self._largest = largest if isinstance(largest, int) else math.inf

    def tabulate(self, arithmetic: Arithmetic) -> Sequence:
        return self._table(arithmetic)

    def largest(self) -> float:
        return self._largest

    def expression(self, arithmetic: Arithmetic | None = None) -> sympy.Expr:
        if arithmetic is None:
            return self.required("transform")
        table = self.table(arithmetic)
        check_shown(len(table))
        return power_series(table, z, partial(as_constant, arithmetic=arithmetic))

    def evaluator(self, arithmetic: Arithmetic | None) -> Callable[[Any, Field], Any]:
        formula = super().evaluator(arithmetic)

        def evaluate(point: Any, field: Field) -> Any:
            if arithmetic is not None:
                reaching(self.table(arithmetic), point, self._largest)
            return formula(point, field)

        return evaluate

    def exact_moment(self, order: int) -> Any:
        return super().exact_moment(order) if self.formula("transform") is not None else self.required(order)

    def exact_probabilities(self, count: int) -> list[Any]:
        if (pmf := self.formula("pmf")) is None:
            return super().exact_probabilities(count)
        return [pmf.xreplace({POINT: sympy.Integer(n)}) for n in range(count)]

    def term(self, name: str, n: sympy.Expr) -> sympy.Expr:
        found = self.formula(name, n)
        return super().term(name, n) if found is None else found

    def find_tail(self, arithmetic: Arithmetic | None) -> Poles:
        if arithmetic is None:
            return Poles.exactly([(self.required("pole"), self.required("residue"))])
        if self._pole is not None:
            return Poles.of([self._pole(arithmetic)], 0, arithmetic.ctx)
        table, ctx = self.table(arithmetic), arithmetic.ctx
        if table.decay is None:
            return Poles("superexponential")
        pole = ctx.exp(to_mp(table.decay, ctx))
        return Poles.of([(pole, to_mp(table.head[-1], ctx) * pole ** (len(table) - 1))], 0, ctx)


@stands_for("Each m with a number is that moment of a result, which takes a solve.")
def _moment(model: Any, digits: int | None, name: str, order: int) -> Number:
    return model.solver.result(name).moment(order, digits)


def arithmetic_of(field: Field) -> Arithmetic | None:
    """The one in which to solve for the constants of a formula that runs in this field; None for an exact field."""
    field = field.base if isinstance(field, SeriesOver) else field
    if isinstance(field, Digits):
        return with_digits(field.ctx.dps)
    return None if isinstance(field, Exact) else EXTENDED if isinstance(field, LongFloats) else DOUBLE


class ProbabilitiesInArithmetic(DurationLaw):
    """A duration whose probabilities come from one routine for floats and for digits."""

    floor = Transform.floor

    @abstractmethod
    def values(self, name: str, times: Array, arithmetic: Arithmetic) -> Array:
        """pmf, pdf, cdf or sf."""

    def floats(self, name: str, times: Array) -> Array:
        return attempt(lambda how: self.values(name, how.array(times), how), None).astype(float)

    def digits(self, name: str, time: Fraction, digits: int) -> Number:
        return computed(lambda how: self.values(name, how.array([time]), how), digits)[0]


class SolvedDuration(Stated, DurationLaw):
    """Subclasses supply `lst_with` and `numeric_moment`; and `singularity`, or else `find_decay` and `tail`."""

    @abstractmethod
    def lst_with(self, point: Point, constant: Callable[[Number], Number], arithmetic: Arithmetic) -> Number:
        """The transform, with constants that are solved for in the arithmetic. `constant` takes one to the field."""

    @abstractmethod
    def numeric_moment(self, order: int, arithmetic: Arithmetic) -> Number: ...

    def singularity(self, arithmetic: Arithmetic) -> tuple[Number, Number, Number]:
        """The a, k and b of the density's law, b t^k exp(-a t)."""
        raise NoClosedFormError(f"the tail of this {self.name.replace('_', ' ')} has no known law; use sf().")

    def numeric_variance(self, arithmetic: Arithmetic) -> Number:
        return self.numeric_moment(2, arithmetic) - self.numeric_moment(1, arithmetic) ** 2

    @cached_property
    def mean(self) -> Parameter:
        """As another model's parameter, which is a named number if there is no formula."""
        with suppress(NoClosedFormError):
            return super().mean
        return self.raw_moment(1, PARAMETERS)

    def time_scale(self) -> Any:
        return math.inf if self.diverges(1) else self.remembered("scale", lambda: self.moment(1, None))

    def lst(self, point: Point) -> Number:
        if (arithmetic := arithmetic_of(point.field)) is None:
            return self.remembered("exact", lambda: Formula(self.expression(), (s,)))(point.field, point.value)
        solve = partial(self.lst_with, point, point.field.constant)
        return attempt(solve, None) if arithmetic is DOUBLE else solve(arithmetic)

    def expression(self, arithmetic: Arithmetic | None = None) -> sympy.Expr:
        if arithmetic is None:
            return self.required("transform")
        return sympy.sympify(self.lst_with(Point(s, EXACT), partial(as_constant, arithmetic=arithmetic), arithmetic))

    def evaluator(self, arithmetic: Arithmetic | None) -> Callable[[Any, Field], Any]:
        return lambda value, field: self.lst(Point(value, field))

    def exact_moment(self, order: int) -> Any:
        if self.formula(order) is not None or self.formula("transform") is None:
            return plain(self.required(order))
        series = taylor(self.evaluator(None), sympy.S.Zero, order + 1, EXACT)
        return series[order] * (-1) ** order * math.factorial(order)

    def taylor(self, order: int, field: Field) -> list[Number]:
        def moment(k: int) -> Any:
            if (arithmetic := arithmetic_of(field)) is not None:
                return self.numeric_moment(k, arithmetic)
            found = self.formula(k)
            return named_number(f"m_{k}", self.owner, _moment, self.name, k) if found is None else found

        terms = (field.constant(moment(k)) * (-1) ** k / math.factorial(k) for k in range(1, order + 1))
        return [field.constant(1), *terms]

    def exactly(self, name: str, time: sympy.Expr) -> sympy.Expr:
        if name == "pmf" and (sf := self.formula("sf", sympy.S.Zero)) is not None:
            return sympy.Piecewise((1 - sf, sympy.Eq(time, 0)), (0, True))
        found = self.formula(name, time)
        return super().exactly(name, time) if found is None else found

    def find_decay(self, ctx: Any) -> Number:
        # For floats, the decay only places the lines of an inversion.
        return to_mp(attempt(self.singularity, None if ctx.dps <= 50 else ctx.dps // 3)[0], ctx)

    def exact_tail(self) -> DurationTail:
        if (pole := self.formula("pole")) is None:
            return super().exact_tail()
        return DurationTail.exactly(-pole, 0, self.required("residue"))

    def tail(self, precision: Precision, count: Immutable | None = None) -> DurationTail:
        if precision == "exact" or self.bounds()[1] != math.inf:
            return super().tail(precision)
        rate, power, coefficient = attempt(self.singularity, precision and precision + 10)
        ctx = with_digits((precision or 15) + 10).ctx
        law = DurationTail.exactly(detached(to_mp(rate, ctx)), power, detached(to_mp(coefficient, ctx)))
        return replace(law, precision=precision, _power=power)
