"""What a network's distributions have in common."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy

from queuealg.algebra.exact_chain import Rationals
from queuealg.display import latex
from queuealg.distributions.base import Distribution
from queuealg.network.solution import Solution
from queuealg.numerics.arithmetic import Number

if TYPE_CHECKING:
    from queuealg.network.network import Network


class Result(Distribution):
    """A result of `model` for the class with the number `kind`, or for all customers."""

    model: Network
    kind: int | None

    @abstractmethod
    def _name(self) -> str: ...

    @abstractmethod
    def _path(self) -> str:
        """How a user gets it from the model."""

    def _closed_mean(self) -> Any:
        """The mean, if product form gives it with no chain."""
        return None

    def moment(self, order: int) -> Any:
        """The raw moment E[X ** order]."""
        known = self._closed_mean() if order == 1 and not isinstance(order, bool) else None
        return super().moment(order) if known is None else self.model.with_precision(self.precision)._number(known)

    @staticmethod
    def _shown(solution: Solution, value: Number) -> sympy.Expr:
        assert isinstance(solution.numbers, Rationals)
        return solution.numbers.expression(value)

    def _exactly_by(self, compute: Callable[[Solution], Number]) -> sympy.Expr:
        solution = self.model._exact()
        return self._shown(solution, compute(solution))

    def _finished(self, expression: Any) -> sympy.Expr:
        # A chain's own results are in lowest terms already, and may be long.
        return sympy.sympify(expression) if sympy.count_ops(expression) > 100 else super()._finished(expression)

    def _label(self) -> str:
        return self._name() + ("" if self.kind is None else f", class {self.model.classes[self.kind]}")

    def _is_brief(self) -> bool:
        return False

    def _latex_name(self) -> str:
        return latex.text(f"{self._label()} in ") + self.model._latex_name()

    def __repr__(self) -> str:
        chosen = "" if self.kind is None else f".of_class({self.model.classes[self.kind]!r})"
        return f"{self.model!r}{chosen}{self._path()}"
