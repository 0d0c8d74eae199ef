"""The interface of a distribution on 0, 1, 2, ..."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import sympy

from queuealg.algebra.advice import instead
from queuealg.algebra.coefficients import coefficient_formula
from queuealg.algebra.fields import EXACT, REDUCING, Field
from queuealg.algebra.formula import Formula
from queuealg.algebra.named_numbers import named_number, stands_for
from queuealg.algebra.parameters import as_fraction, decimal_value, exact
from queuealg.algebra.series import raw_moment, taylor
from queuealg.algebra.simplification import tidy
from queuealg.algebra.sizes import check_point_count
from queuealg.algebra.symbols import z
from queuealg.distributions import figures, singularities
from queuealg.distributions.base import Distribution
from queuealg.distributions.expectations import weighted
from queuealg.distributions.pgf_values import pgf_values
from queuealg.distributions.tails import Tail, levels, real_array
from queuealg.errors import AccuracyError, LimitError, NoClosedFormError
from queuealg.numerics.arithmetic import BEYOND_FLOATS, Arithmetic, Array, Number
from queuealg.numerics.bracketing import first_reached
from queuealg.numerics.drawing import Draw, inverted
from queuealg.numerics.precision import TooShallow, attempt, computed
from queuealg.numerics.sequences import Sequence

MOST_EXACT_TERMS = 1000


def finite_moment(value: Number) -> Number:
    """A moment that was summed with overflow let through."""
    if not value < math.inf:
        raise AccuracyError("the moment is too large for a float; use precision=20.")
    return value


def require_depth(value: Number, table: Sequence, order: int) -> Number:
    """A moment, if the probabilities that were cut from the table behind it are too small to matter."""
    arithmetic = table.arithmetic
    if arithmetic.depth >= BEYOND_FLOATS and not arithmetic.is_mp:
        return value
    reliable = arithmetic.floor * 1e3 / arithmetic.eps
    if table.cut and not abs(value) ** (1 / order) > (len(table) + 1) * reliable ** (1 / order):
        raise TooShallow("the result rests on probabilities too small to tabulate; it is as good as 0.")
    return value


@stands_for("Each p is a dominant singularity of the pgf, and each a its coefficient.")
def _tail_term(count: Count, digits: int | None, k: int, part: int) -> Number:
    return count.with_precision(digits).tail()._terms[k][part]


class Count(Distribution):
    """A distribution on 0, 1, 2, ...

    Subclasses supply the pgf and a table of probabilities, and may replace what follows from those.
    """

    _letter = "P"
    _unit = "n"
    _point = "n", {"integer": True, "nonnegative": True}
    _tail_law = "pmf"
    _floor = 1e-30
    _instead: ClassVar = instead("a count has .pmf, .logpmf and .pgf", "pdf logpdf lst")
    # How many roundings a probability may be off.
    _tie = 64
    # Whether the formula's constants come from a solve that also gives the probabilities, to check it against.
    _has_solved_constants = False

    @abstractmethod
    def _expression(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        """The pgf; constants that have no formula are numbers of the arithmetic or, with None, symbols."""

    @abstractmethod
    def _probabilities(self, arithmetic: Arithmetic) -> Sequence: ...

    def _exceedances(self, arithmetic: Arithmetic) -> Sequence:
        return self._table(arithmetic).sums_from().shifted(-1)

    def _table(self, arithmetic: Arithmetic) -> Sequence:
        """P(X = n), for every n."""
        return self._remembered(("pmf", arithmetic), lambda: self._probabilities(arithmetic))

    def _survival(self, arithmetic: Arithmetic) -> Sequence:
        """P(X > n), for every n."""
        return self._remembered(("sf", arithmetic), lambda: self._exceedances(arithmetic))

    def _evaluator(self, arithmetic: Arithmetic | None) -> Callable[[Any, Field], Any]:
        """The compiled `_expression`."""
        formula = self._remembered(("formula", arithmetic), lambda: Formula(self._expression(arithmetic)))
        return lambda point, field: formula(field, point)

    def _largest(self) -> float | None:
        """The largest possible value, which may be infinite; None if it takes a solve to tell."""
        return None

    def _ceiling(self) -> float:
        """A value that X is known never to exceed."""
        return self._largest() or math.inf

    def _is_tabulated(self) -> bool:
        """Whether the probabilities fall fast enough to have a table."""
        return True

    def _tail(self, arithmetic: Arithmetic | None) -> Tail:
        if arithmetic is None:
            return singularities.exact_tail(self._expression(None))
        return singularities.numeric_tail(self._expression(arithmetic), self._evaluator(arithmetic), arithmetic.ctx)

    def _working_tail(self, arithmetic: Arithmetic | None) -> Tail:
        if self._largest() not in (None, math.inf):
            return Tail("finite", precision=None if arithmetic else "exact")
        return self._remembered(("tail", arithmetic), lambda: self._tail(arithmetic))

    def _exact_taylor(self, order: int) -> list[Any]:
        """The pgf's Taylor coefficients at 1, up to `order`."""
        return self._remembered(("taylor", order), lambda: taylor(self._evaluator(None), sympy.S.One, order + 1, EXACT))

    def _exact_moment(self, order: int) -> Any:
        return raw_moment(self._exact_taylor(order), order)

    def _exact_variance(self) -> Any:
        if not self._constants():
            return super()._exact_variance()
        second, mean = (tidy(self._exact_moment(k), list(self._constants())) for k in (2, 1))
        return second - mean**2

    def _exact_probabilities(self, count: int) -> list[Any]:
        """P(X = n), for n below `count`."""
        return taylor(self._evaluator(None), sympy.S.Zero, count, REDUCING)

    def _moment(self, order: int, arithmetic: Arithmetic) -> Number:
        table = self._table(arithmetic)
        with np.errstate(over="ignore", invalid="ignore"):
            return require_depth(finite_moment(table.power_sum(order)), table, order)

    def _variance(self, arithmetic: Arithmetic) -> Number:
        second, mean = self._moment(2, arithmetic), self._moment(1, arithmetic)
        if second - mean**2 >= second / 10_000:
            return second - mean**2
        # About the nearest whole number, a count's second moment is at most twice its variance.
        table, centre = self._table(arithmetic), int(mean + 0.5)
        return require_depth(table.power_sum(2, centre) - table.power_sum(1, centre) ** 2, table, 2)

    def _faint(self, name: str, places: Array, arithmetic: Arithmetic) -> Array | None:
        """Which places lie so far out in a table that what was cut from it matters; None if none does."""
        reliable = arithmetic.floor * 1e3 / arithmetic.eps
        below = places - (name == "pmf")
        faint = self._survival(arithmetic).at(np.maximum(below, 0)) < reliable
        faint &= (below >= 0) & (below < self._ceiling())
        return faint if faint.any() else None

    def _lookup(self, name: str, places: Array, arithmetic: Arithmetic) -> Array:
        """pmf, cdf or sf at whole places >= 0, from tables deep enough for the furthest of them."""
        survival = self._survival(arithmetic)
        faint = self._faint(name, places, arithmetic) if survival.cut and name != "cdf" else None
        if faint is not None and arithmetic.is_mp:
            raise TooShallow("the probability is too small to tabulate; use tail().")
        if faint is not None and (deeper := arithmetic.deeper()) is not None:
            with suppress(LimitError, AccuracyError):
                return self._lookup(name, places, deeper)
            self._remembered("too long", set[Arithmetic]).add(arithmetic)
        values = self._table(arithmetic).at(places) if name == "pmf" else survival.at(places)
        if name == "cdf":
            table, values = self._table(arithmetic), 1 - values
            low = (values < 0.5) & (places < len(table))
            values[low] = table.head.cumsum()[places[low].astype(int)]
        if faint is not None:
            values[faint] *= 0
        return np.minimum(np.maximum(values, arithmetic.number(0)), arithmetic.number(1))

    def _exact_lookup(self, name: str, places: Array) -> Array:
        largest = self._largest()
        places = places if largest is None else np.minimum(places, largest + 1)
        count = int(places.max(initial=0)) + 1
        if count > MOST_EXACT_TERMS:
            raise LimitError(f"exact probabilities go up to n = {MOST_EXACT_TERMS - 1}; use precision=50.")
        values = np.array(self._exact_probabilities(count), object)
        values = values if name == "pmf" else values.cumsum() if name == "cdf" else 1 - values.cumsum()
        return np.array([self._finished(value) for value in values[places.astype(int)]], object)

    def _term(self, name: str, n: sympy.Expr) -> sympy.Expr:
        """pmf, cdf or sf as a formula, for a whole n that is 0 or more."""
        pgf, unknowns = self._expression(None), bool(self._constants())
        term = self._named(coefficient_formula(pgf if name == "pmf" else (1 - pgf) / (1 - z), n, unknowns))
        return 1 - term if name == "cdf" else term

    def _probability(self, name: str, argument: Any) -> Any:
        if isinstance(argument, sympy.Expr) and argument.free_symbols:
            return self._term(name, argument)
        given = real_array(argument, "n", self.precision)
        places = np.floor(given)
        inside = (places >= 0) & (places < math.inf)
        if name == "pmf":
            inside &= places == given
        if self.precision != "exact" and np.count_nonzero(inside) == inside.size:
            return computed(lambda how: self._lookup(name, places.ravel(), how).reshape(given.shape), self.precision)
        outside = np.where(places < 0, name == "sf", name == "cdf").astype(int)
        if self.precision == "exact":
            values = np.array(np.frompyfunc(sympy.Integer, 1, 1)(outside), object)
            values[inside] = self._exact_lookup(name, places[inside])
            return values[()]

        def compute(arithmetic: Arithmetic) -> Array:
            values = arithmetic.array(outside)
            values[inside] = self._lookup(name, places[inside], arithmetic)
            return values

        return computed(compute, self.precision)

    def pmf(self, n: Any) -> Any:
        """P(X = n), for a number or an array; for a symbol, a formula that holds at n = 0, 1, 2, ..."""
        return self._probability("pmf", n)

    def _end(self, arithmetic: Arithmetic) -> float:
        largest = self._largest()
        if largest is not None:
            return largest
        if self._working_tail(arithmetic).kind != "finite":
            return math.inf
        if self._survival(arithmetic).cut:
            raise TooShallow("the largest value is too improbable to tabulate.")
        return int(np.count_nonzero(self._survival(arithmetic).head))

    def _quantile(self, p: Any, upper: bool, arithmetic: Arithmetic) -> float:
        level = as_fraction(exact(p, "p"))
        if level == (0 if upper else 1):
            return self._end(arithmetic)
        # A tie in exact terms counts as one, on whichever side rounding has put it. A float p may be rounded itself.
        rounded, spare = not arithmetic.is_mp and level == decimal_value(float(level)), 0.0
        if 2 * level > 1 and not (upper and rounded):
            level, upper, spare = 1 - level, not upper, 2**-53 * rounded
        slack, target = 1 + self._tie * arithmetic.eps, arithmetic.number(level) + spare
        if 0 < level < (1e-280 if upper else 1e-308) and not arithmetic.is_mp:
            raise AccuracyError(f"p is {p}, which is too near an end for floats; use precision=20.")

        def reached(n: int) -> bool:
            value = self._lookup("sf" if upper else "cdf", np.array([float(n)]), arithmetic)[0]
            return bool(value <= target * slack if upper else value * slack >= target)

        found = first_reached(reached)
        faint = upper and target < arithmetic.floor * 1e3 / arithmetic.eps
        if faint and arithmetic in self._remembered("too long", set[Arithmetic]):
            raise LimitError(f"p is {p}, and a table that reaches so far is past the limit; use tail().")
        return found

    def _quantiles(self, p: Any, upper: bool) -> Any:
        given = levels(p, self.precision)
        if self.free_symbols:
            raise NoClosedFormError("a percentile has no closed form; give the symbols values with subs().")
        digits, wanted = 30 if self.precision == "exact" else self.precision, np.asarray(p, object).ravel()
        found = attempt(lambda how: [self._quantile(level, upper, how) for level in wanted], digits)
        return np.array(found).reshape(given.shape) if given.ndim else found[0]

    def ppf(self, p: Any) -> Any:
        """The smallest n >= 0 with cdf(n) >= p; infinite for p = 1 if X is unbounded."""
        return self._quantiles(p, upper=False)

    def isf(self, p: Any) -> Any:
        """The smallest n >= 0 with sf(n) <= p; infinite for p = 0 if X is unbounded."""
        return self._quantiles(p, upper=True)

    def _limits(self) -> tuple[Any, Any]:
        return 0, math.inf

    def _least(self) -> Any:
        """Floats cannot tell where a lower tail that fades away ends, but they show where a sudden one does."""
        floats = self.with_precision(None)
        first = floats.ppf(1e-12)
        return first if floats.cdf(first - 1) == 0 else self._limits()[0]

    def support(self) -> tuple[Any, Any]:
        """The ends of the range that holds all the probability."""
        if self.free_symbols:
            return tuple(map(sympy.sympify, self._limits()))
        return int(self._least()), self.with_precision(None).ppf(1)

    def _partial_expectation(
        self, function: Callable[[Any], Any], start: float, end: float, beside: float
    ) -> tuple[float, float]:
        check_point_count(end - start)
        places = np.arange(int(start) + 1, int(end) + 1)
        terms = weighted(function, places, self.pmf(places))
        return terms.sum(), abs(terms).sum()

    def _sampler(self) -> Draw:
        def draw(length: int, rng: np.random.Generator) -> Array:
            chances = rng.random(length)
            return inverted(self.cdf, chances, self.ppf(chances.max(initial=0)))

        return draw

    def _constants(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The symbols that stand for constants during exact algebra, and the named numbers that users see."""
        return {}

    def _named(self, expression: sympy.Expr) -> sympy.Expr:
        return expression.xreplace(self._constants())

    def _finished(self, expression: Any) -> sympy.Expr:
        return self._named(tidy(expression, list(self._constants())))

    def pgf(self, x: Any = None) -> Any:
        """E[z ** X] as a SymPy expression in `z`; or that expression's value at a complex number or array."""
        precision = self.precision
        if x is None:
            return self._named(self._expression(None)) if precision == "exact" else attempt(self._expression, precision)
        if isinstance(x, sympy.Basic) and x.free_symbols:
            return self.pgf().subs(z, x)
        return pgf_values(self, x)

    def _exact_tail(self) -> Tail:
        try:
            return self._working_tail(None)._mapped(self._finished)
        except NoClosedFormError:
            if self.free_symbols:
                raise
        numeric = self.with_precision(30).tail()
        terms = [
            (named_number(f"p_{k}", self, _tail_term, k, 0), named_number(f"a_{k}", self, _tail_term, k, 1))
            for k in range(len(numeric.poles))
        ]
        power = sympy.nsimplify(numeric.power, tolerance=1e-25, rational=True)
        return replace(numeric, _terms=tuple(terms), _power=power, precision="exact")

    def tail(self) -> Tail:
        """The asymptotic law of P(X = n), from the pgf's dominant singularities."""
        precision = self.precision
        if precision == "exact":
            return self._exact_tail()
        return replace(attempt(self._working_tail, precision and precision + 10), precision=precision)

    def _transform(self) -> sympy.Expr:
        return self.pgf()

    def _transform_name(self) -> str:
        return f"{self._letter}(z)"

    def _variable_letter(self) -> str:
        return "X" if self._letter == "P" else self._letter.lower()

    def plot(self, ax: Any = None, *, kind: str | None = None, label: str | None = None) -> Any:
        """Draw the "pmf" (the default), "cdf", "sf", or the "tail" with its asymptote; return the Matplotlib axes."""
        return figures.plot_count(self, ax, kind, label)

    def __add__(self, other: Any) -> Any:
        """The sum of independent variables."""
        from queuealg.distributions.combinations import Sum

        return Sum([self, other])

    __radd__ = __add__
