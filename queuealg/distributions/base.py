"""What every distribution offers, whether it is an input or a result."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, ClassVar, Self, TypeVar

import mpmath
import sympy

from queuealg.algebra.immutable import Immutable
from queuealg.algebra.parameters import whole
from queuealg.algebra.simplification import tidy
from queuealg.distributions import closed_forms
from queuealg.distributions.closed_forms import Measure
from queuealg.errors import AccuracyError, LimitError, ModelError
from queuealg.forms.closed_form import ClosedForm
from queuealg.forms.names import Names, written_out
from queuealg.forms.shortening import with_repeats_named
from queuealg.numerics.arithmetic import Arithmetic, Number
from queuealg.numerics.precision import Precision, checked_precision, computed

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


class Distribution(Immutable, ABC):
    """A random variable's law, with the names and meanings of `scipy.stats`.

    Numbers come as floats, as mpmath numbers or as SymPy expressions, according to `precision`.
    """

    _precision: Precision = None
    # The model of a result that does not itself refer to one.
    _source: Immutable | None = None
    # The name and assumptions of the symbol for a value, and which of a tail's laws is the usual one.
    _point: ClassVar[tuple[str, dict[str, bool]]]
    _tail_law: ClassVar[str]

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

    def _plotted(self) -> Self:
        """The same distribution in floats, for a plot."""
        if self.free_symbols:
            raise ModelError("a plot needs numbers; give the symbols values with subs().")
        return self.with_precision(None)

    def _latex(self, printer: Any) -> str:
        return self.latex()

    def _is_brief(self) -> bool:
        """Whether the transform is quick to find, and short enough to show unasked."""
        return True

    def _repr_latex_(self) -> str:
        formula = self.latex() if self._is_brief() else ""
        return rf"$\displaystyle {formula if 0 < len(formula) < 1200 else self._latex_name()}$"
