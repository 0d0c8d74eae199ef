"""What every model offers, whatever its results are."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, Self, TypeVar

import mpmath
import sympy

from queuealg.algebra.advice import Advising
from queuealg.algebra.fields import EXACT
from queuealg.algebra.immutable import Immutable
from queuealg.algebra.simplification import tidy
from queuealg.distributions.base import Distribution, Value, remembered
from queuealg.errors import ModelError
from queuealg.numerics.precision import Precision, computed

Result = TypeVar("Result", bound=Distribution)


class NoSuchPart(ModelError, IndexError):
    """The index is that of no class or station."""


def rounded(value: Any) -> str:
    """A number for a message."""
    return str(value) if getattr(value, "free_symbols", None) else f"{float(value):.6g}"


class Model(Advising, Immutable, ABC):
    """Parameters, `precision` among them, and distributions that are solved for when they are first used."""

    @property
    def precision(self) -> Precision:
        """None for floats, a number of digits, or "exact"; the last whenever there is a free symbol."""
        return "exact" if self.free_symbols else self._arguments["precision"]

    def with_precision(self, precision: Precision) -> Self:
        """The same model, answering in floats (None), with so many right digits, or "exact"."""
        return self._with(precision=precision)

    def _remembered(self, key: Hashable, build: Callable[[], Value]) -> Value:
        return remembered(self.__dict__.setdefault("_memory", {}), key, build)

    def _result(self, distribution: Result) -> Result:
        # A result may have no symbol of its own where the model has.
        result = distribution.with_precision(
            self._arguments["precision"] if distribution.free_symbols else self.precision
        )
        if self.free_symbols and not result._load_limits():
            result.__dict__.update(_source=self)
        return result

    def _assumptions(self) -> list[sympy.Basic]:
        """The stability conditions that a symbolic model's formulas take for granted."""
        return [sympy.Lt(tidy(load), 1, evaluate=False) for load in self._load_limits()]

    def _number(self, value: Any) -> Any:
        precision = self.precision
        if precision == "exact":
            return tidy(EXACT.constant(value))
        if value is sympy.oo:
            return math.inf if precision is None else mpmath.inf
        return computed(lambda how: how.number(value), precision)

    @abstractmethod
    def _latex_name(self) -> str:
        """The parameters, without solving anything."""

    @abstractmethod
    def latex(self) -> str: ...

    def _latex(self, printer: Any) -> str:
        return self.latex()

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self._latex_name()}$"
