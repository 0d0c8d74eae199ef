"""What every distribution offers, whether it is an input or a result."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, ClassVar, Self, TypeVar

import mpmath
import numpy as np
import sympy

from queuealg.algebra.advice import Advising
from queuealg.algebra.containers import is_many, points
from queuealg.algebra.immutable import Immutable
from queuealg.algebra.parameters import as_fraction, exact, whole
from queuealg.algebra.simplification import tidy
from queuealg.algebra.sizes import check_point_count
from queuealg.distributions import closed_forms
from queuealg.distributions.closed_forms import Measure
from queuealg.distributions.expectations import expectation, polynomial_coefficients
from queuealg.distributions.tails import levels
from queuealg.errors import AccuracyError, LimitError, ModelError, NoClosedFormError
from queuealg.forms.closed_form import ClosedForm
from queuealg.forms.names import Names, written_out
from queuealg.forms.shortening import with_repeats_named
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, context
from queuealg.numerics.drawing import Draw, generator
from queuealg.numerics.precision import Precision, checked_precision, computed, delivered

Value = TypeVar("Value")

MOST_MOMENT_ORDER = 100


def _restored(reduced: tuple[Any, ...], precision: Precision) -> Any:
    return reduced[0](*reduced[1]).with_precision(precision)


def remembered(memory: dict[Any, Any], key: Hashable, build: Callable[[], Value]) -> Value:
    """build(), once for each key. A failure to reach the accuracy is kept too, being as slow to repeat."""
    found = memory.get(key, memory)
    if found is memory:
        try:
            found = build()
        except AccuracyError as failure:
            found = failure
        memory[key] = found
    if isinstance(found, AccuracyError):
        raise type(found)(*found.args)
    return found


class Distribution(Advising, Immutable, ABC):
    """A random variable's law, with the names and meanings of `scipy.stats`.

    Numbers come as floats, as mpmath numbers or as SymPy expressions, according to `precision`.
    """

    _precision: Precision = None
    # The model of a result that does not itself refer to one.
    _source: Immutable | None = None
    # The name and assumptions of the symbol for a value, and which of a tail's laws is the usual one.
    _point: ClassVar[tuple[str, dict[str, bool]]]
    _tail_law: ClassVar[str]
    # Down to here the upper tail keeps its relative accuracy in floats.
    _floor: ClassVar[float]

    @property
    def precision(self) -> Precision:
        """None for floats, a number of digits, or "exact"; the last whenever there is a free symbol."""
        return "exact" if self.free_symbols else self._precision

    def with_precision(self, precision: Precision) -> Self:
        """The same distribution, answering in floats (None), with so many right digits, or "exact"."""
        twin = object.__new__(type(self))
        self._remembered("shared", dict)
        twin.__dict__.update(self.__dict__, _precision=checked_precision(precision))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (super().__reduce__(), self._precision)

    def _remembered(self, key: Hashable, build: Callable[[], Value]) -> Value:
        return remembered(self.__dict__.setdefault("_memory", {}), key, build)

    @abstractmethod
    def _exact_moment(self, order: int) -> Any:
        """The raw moment as a Fraction or an untidied SymPy expression; sympy.oo if it diverges."""

    @abstractmethod
    def _moment(self, order: int, arithmetic: Arithmetic) -> Number:
        """A raw moment that is known to be finite."""

    @abstractmethod
    def _variance(self, arithmetic: Arithmetic) -> Number: ...

    def _diverges(self, order: int) -> bool:
        return False

    def _finite_order(self, most: int) -> int:
        """The highest order up to `most` whose moment is finite."""
        return next((k for k in range(most) if self._diverges(k + 1)), most) if most and self._diverges(most) else most

    def _finished(self, expression: Any) -> sympy.Expr:
        """An exact result as the user gets it."""
        return tidy(expression)

    def _measure(self, order: int, exact: Callable[[], Any], numeric: Callable[[Arithmetic], Number]) -> Any:
        precision = self.precision
        if self._diverges(order):
            return sympy.oo if precision == "exact" else math.inf if precision is None else mpmath.inf
        return self._finished(exact()) if precision == "exact" else computed(numeric, precision)

    def _stated(self, measure: Measure, names: Names, point: sympy.Symbol | None = None) -> sympy.Expr | None:
        """A measure as its derivation states it, in names that go into `names`; None if it has no such form."""
        return None

    def _written_out(self, measure: Measure) -> sympy.Expr | None:
        names = Names(self._symbols_around())
        stated = self._stated(measure, names)
        return None if stated is None else written_out(stated, names.where)

    def _exactly_stated(self, measure: Measure, otherwise: Callable[[], Any]) -> Any:
        """A stated form is far quicker to find than the transform's series, and stays short with many symbols."""
        stated = self._remembered(("stated", measure), lambda: self._written_out(measure))
        return otherwise() if stated is None else stated

    def moment(self, order: int) -> Any:
        """The raw moment E[X ** order]; infinite where it diverges."""
        k = whole(order, "the order of a moment")
        if k > MOST_MOMENT_ORDER:
            raise LimitError(f"the order of the moment is {k}; the limit is {MOST_MOMENT_ORDER}.")
        if k == 0:
            return self._measure(0, lambda: 1, lambda arithmetic: arithmetic.number(1))
        return self._measure(
            k,
            lambda: self._exactly_stated(k, lambda: self._exact_moment(k)),
            lambda arithmetic: self._moment(k, arithmetic),
        )

    def mean(self) -> Any:
        """E[X]."""
        return self.moment(1)

    def _exact_variance(self) -> Any:
        return self._exact_moment(2) - self._exact_moment(1) ** 2

    def var(self) -> Any:
        """The variance."""
        return self._measure(2, lambda: self._exactly_stated("var", self._exact_variance), self._variance)

    def std(self) -> Any:
        """The standard deviation."""
        if self.precision == "exact":
            return sympy.sqrt(self.var())
        return self._measure(2, lambda: None, lambda arithmetic: self._variance(arithmetic) ** 0.5)

    @abstractmethod
    def _probability(self, name: str, argument: Any) -> Any: ...

    def cdf(self, x: Any) -> Any:
        """P(X <= x), for a number or an array."""
        return self._probability("cdf", x)

    def sf(self, x: Any) -> Any:
        """P(X > x), for a number or an array."""
        return self._probability("sf", x)

    def _logarithm(self, name: str, argument: Any) -> Any:
        """Near 1 from the complement, and with digits where a float is not owed the relative accuracy."""
        precision, values = self.precision, self._probability(name, argument)
        if precision == "exact" or isinstance(values, sympy.Basic):
            return np.frompyfunc(lambda each: sympy.log(each) if each != 0 else -sympy.oo, 1, 1)(values)
        given, values = points(argument, "x"), np.array(values, object)
        ctx, below, above = context((precision or 16) + 5), np.array(self.cdf(given)), np.array(self.sf(given))
        if precision is None:
            least, largest = self._limits()
            doubtful = self._is_doubtful(name, given.astype(float), values.astype(float), above)
            doubtful &= (given >= least) & (given <= largest) & np.isfinite(given.astype(float))
            if doubtful.any():
                values[doubtful] = self.with_precision(12)._probability(name, given[doubtful])
        rest = {"cdf": above, "sf": below}.get(name, np.ones(given.shape))
        logarithms = np.frompyfunc(lambda p, q: ctx.log1p(-ctx.convert(q)) if q < 0.5 else ctx.log(p), 2, 1)
        found = np.array(logarithms(values, rest), object)
        return delivered(found, precision) if precision else found.astype(float) if found.ndim else float(found[()])

    def _is_doubtful(self, name: str, x: Array, values: Array, above: Array) -> Array:
        """Where the contract leaves a float's relative error over 1e-9 or so, given the survival function there."""
        if name == "pdf":
            return (values * x < 1e-4 * above) | (values * x < self._floor)
        return values < np.where((above < 0.5) & (name != "cdf"), self._floor, 1e-4)

    def logpmf(self, x: Any) -> Any:
        """The logarithm of P(X = x), also where that is too small for a float."""
        return self._logarithm("pmf", x)

    def logcdf(self, x: Any) -> Any:
        """The logarithm of P(X <= x)."""
        return self._logarithm("cdf", x)

    def logsf(self, x: Any) -> Any:
        """The logarithm of P(X > x)."""
        return self._logarithm("sf", x)

    @abstractmethod
    def _quantiles(self, p: Any, upper: bool) -> Any: ...

    def median(self) -> Any:
        """The smallest x with cdf(x) >= 1/2."""
        return self._quantiles(0.5, upper=False)

    def interval(self, confidence: Any) -> tuple[Any, Any]:
        """The percentiles that leave (1 - confidence) / 2 on either side."""
        given = levels(confidence, self.precision, "confidence")
        outside = np.frompyfunc(lambda each: (1 - as_fraction(exact(each, "confidence"))) / 2, 1, 1)(confidence)
        low, high = self._quantiles(outside, upper=False), self._quantiles(outside, upper=True)
        if (given == 1).any():
            low = np.where(given == 1, self.support()[0], low) if given.ndim else self.support()[0]
        return low, high

    @abstractmethod
    def _limits(self) -> tuple[Any, Any]:
        """Values that X is never under and never over, found with no solve."""

    @abstractmethod
    def support(self) -> tuple[Any, Any]:
        """The ends of the range that holds all the probability."""

    def _standardized(self, order: int) -> Any:
        """The skewness for order 3, and the excess kurtosis for order 4."""

        def central(raw: list[Any]) -> Any:
            return sum(math.comb(order, k) * each * (-raw[1]) ** (order - k) for k, each in enumerate(raw))

        def exactly() -> Any:
            return central([self.moment(k) for k in range(order + 1)]) / self.std() ** order - 3 * (order == 4)

        def numeric(arithmetic: Arithmetic) -> Number:
            raw = [1, *(self._moment(k, arithmetic) for k in range(1, order + 1))]
            scale = self._variance(arithmetic) ** (order / 2)
            value, noise = central(raw) / scale - 3 * (order == 4), 30 * arithmetic.eps * raw[-1] / scale
            if noise > 1e-12 * max(1, abs(value)):
                raise AccuracyError("the central moment cancels too much; use precision=30.")
            return value if abs(value) > noise else 0 * value

        if self._diverges(2) or self.var() == 0:
            raise ModelError(f"the variance is {self.var()}, so there is no skewness or kurtosis; ask for 'mv'.")
        return self._measure(order, exactly, numeric)

    def stats(self, moments: str = "mv") -> Any:
        """Those of the mean "m", variance "v", skewness "s" and excess kurtosis "k" that are named, in that order."""
        if not isinstance(moments, str) or not moments or set(moments) - set("mvsk"):
            raise ModelError(f"moments is {moments!r}; give some of the letters of 'mvsk'.")
        measures: tuple[Callable[[], Any], ...] = (
            self.mean,
            self.var,
            partial(self._standardized, 3),
            partial(self._standardized, 4),
        )
        found = tuple(measure() for letter, measure in zip("mvsk", measures, strict=True) if letter in moments)
        return found if found[1:] else found[0]

    @abstractmethod
    def _partial_expectation(
        self, function: Callable[[Any], Any], start: float, end: float, beside: float
    ) -> tuple[float, float]:
        """The means of a function and of its modulus over (start, end], in floats; `beside` is what they add to."""

    def expect(self, f: Callable[[Any], Any] | None = None) -> Any:
        """E[f(X)], for a real function of one number. With digits or symbols, it must be a polynomial."""
        if f is None:
            return self.mean()
        if not callable(f):
            raise ModelError(f"f is {f!r:.80}; give a function, such as lambda x: max(x - 3, 0).")
        if self.precision is None:
            return expectation(self, f, self._partial_expectation, self._floor)
        terms = [(k, each) for k, each in enumerate(polynomial_coefficients(f)) if each != 0]
        if self._diverges(order := max((k for k, _ in terms), default=0)):
            raise NoClosedFormError(f"the moment of order {order} is infinite; use a polynomial of lower degree.")
        return self._measure(
            order,
            lambda: sum(each * self.moment(k) for k, each in terms),
            lambda how: sum(how.number(each) * (self._moment(k, how) if k else 1) for k, each in terms),
        )

    @abstractmethod
    def _sampler(self) -> Draw: ...

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        """One random value, or an array of that shape. `random_state` is anything that `default_rng` takes."""
        shape = () if size is None else tuple(whole(each, "size") for each in (size if is_many(size) else [size]))
        check_point_count(math.prod(shape))
        floats = self._in_floats("a random value")
        values = floats._remembered("sampler", floats._sampler)(
            math.prod(shape), generator(random_state, "random_state")
        )
        return values.item() if size is None else values.reshape(shape)

    @abstractmethod
    def tail(self) -> Any: ...

    @abstractmethod
    def _transform(self) -> sympy.Expr: ...

    @abstractmethod
    def _transform_name(self) -> str: ...

    def _variable_letter(self) -> str:
        """The random variable, in LaTeX."""
        return "X"

    def _symbols_around(self) -> frozenset[sympy.Symbol]:
        return self.free_symbols if self._source is None else self.free_symbols | self._source.free_symbols

    def _ranges(self) -> list[sympy.Expr]:
        return super()._ranges() if self._source is None else self._source._ranges()

    def _load_limits(self) -> list[sympy.Expr]:
        return super()._load_limits() if self._source is None else self._source._load_limits()

    def closed_form(self, measure: Any = None) -> ClosedForm:
        """A measure as a short formula with a "where" list, whatever the precision.

        Parameters
        ----------
        measure
            "mean", "var", or the order of a raw moment; "pmf", "pdf", "cdf" or "sf", in a symbol n or t; "tail", for
            the asymptotic law; or None, for the transform.
        """
        return closed_forms.closed_form(self, closed_forms.checked_measure(measure))

    def _heavy_traffic_scale(self, names: Names) -> sympy.Expr | None:
        """The mean of the exponential law that (1 - load) X tends to, if the model knows it."""
        return None

    def heavy_traffic(self, measure: Any = "mean", symbol: Any = None) -> ClosedForm:
        """The leading term of "mean", "var" or a raw moment, as `symbol` takes the load to 1.

        The symbol may be left out if the load has only one.
        """
        return closed_forms.heavy_traffic(self, closed_forms.checked_measure(measure, True), symbol)

    def _light_traffic_series(self, measure: Measure, symbol: sympy.Symbol, terms: int) -> dict[int, Any] | None:
        """The first coefficients, by power, where they cannot be read from the measure's formula."""
        return None

    def light_traffic(self, measure: Any = "mean", symbol: Any = None, terms: int = 1) -> ClosedForm:
        """The series of "mean", "var" or a raw moment as `symbol` tends to 0: so many powers, from the leading one.

        The symbol may be left out if there is only one.
        """
        return closed_forms.light_traffic(self, closed_forms.checked_measure(measure, True), symbol, terms)

    def latex(self) -> str:
        """The transform, as an equation that fits a page."""
        if self.precision == "exact":
            return self.closed_form().latex()
        left = self._transform_name()
        return ClosedForm(*with_repeats_named(self._transform(), {}, ()), (left, left)).latex()

    @abstractmethod
    def _latex_name(self) -> str:
        """What the distribution is, without solving anything."""

    def _label(self) -> str:
        return type(self).__name__

    def _in_floats(self, purpose: str) -> Self:
        if self.free_symbols:
            raise ModelError(f"{purpose} needs numbers; give the symbols values with subs().")
        return self.with_precision(None)

    def _latex(self, printer: Any) -> str:
        return self.latex()

    def _is_brief(self) -> bool:
        """Whether the transform is quick to find, and short enough to show unasked."""
        return True

    def _repr_latex_(self) -> str:
        formula = self.latex() if self._is_brief() else ""
        return rf"$\displaystyle {formula if 0 < len(formula) < 1200 else self._latex_name()}$"
