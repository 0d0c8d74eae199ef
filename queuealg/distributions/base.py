"""What every distribution offers, whether it is an input or a result."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, Self, TypeVar

import mpmath
import sympy

from queuealg.algebra.immutable import Immutable
from queuealg.algebra.parameters import whole
from queuealg.algebra.simplification import tidy
from queuealg.errors import AccuracyError, LimitError, ModelError
from queuealg.numerics.arithmetic import Arithmetic, Number
from queuealg.numerics.precision import Precision, checked_precision, computed

Value = TypeVar("Value")

MOST_MOMENT_ORDER = 100


def _restored(reduced: tuple[Any, ...], precision: Precision) -> Any:
    return reduced[0](*reduced[1]).with_precision(precision)


def remembered(memory: dict[Any, Any], key: Hashable, build: Callable[[], Value]) -> Value:
    """build(), once for each key. A failure to reach the accuracy is kept too, being as slow to repeat."""
    if key not in memory:
        try:
            memory[key] = build()
        except AccuracyError as failure:
            memory[key] = failure
    if isinstance(memory[key], AccuracyError):
        raise type(memory[key])(*memory[key].args)
    return memory[key]


class Distribution(Immutable, ABC):
    """A random variable's law, with the names and meanings of `scipy.stats`.

    Numbers come as floats, as mpmath numbers or as SymPy expressions, according to `precision`.
    """

    _precision: Precision = None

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

    def moment(self, order: int) -> Any:
        """The raw moment E[X ** order]; infinite where it diverges."""
        k = whole(order, "the order of a moment")
        if k > MOST_MOMENT_ORDER:
            raise LimitError(f"the order of the moment is {k}; the limit is {MOST_MOMENT_ORDER}.")
        if k == 0:
            return self._measure(0, lambda: 1, lambda arithmetic: arithmetic.number(1))
        return self._measure(k, lambda: self._exact_moment(k), lambda arithmetic: self._moment(k, arithmetic))

    def mean(self) -> Any:
        """E[X]."""
        return self.moment(1)

    def _exact_variance(self) -> Any:
        return self._exact_moment(2) - self._exact_moment(1) ** 2

    def var(self) -> Any:
        """The variance."""
        return self._measure(2, self._exact_variance, self._variance)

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
    def latex(self) -> str:
        """The transform, as an equation."""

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
