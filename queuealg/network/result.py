"""What a network's distributions have in common."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from queuealg.algebra.exact_chain import Rationals
from queuealg.display import latex
from queuealg.distributions.base import Distribution
from queuealg.distributions.transform_values import exact_point, given_points
from queuealg.network.solution import Solution
from queuealg.network.solver import Tolerance, moment_tolerance
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, to_mp
from queuealg.numerics.precision import attempt, delivered

if TYPE_CHECKING:
    from queuealg.network.network import Network

# Up to here a transform's formula is quick to find.
MOST_FORMULA_STATES = 30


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

    @abstractmethod
    def _has_formula(self) -> bool:
        """Whether the transform's formula is quick to find."""

    def _wants_formula(self, x: Any) -> bool:
        symbolic = isinstance(x, sympy.Basic) and bool(x.free_symbols)
        return x is None or symbolic or self.precision == "exact" or self._has_formula()

    def _by_solving(self, value: Callable[[Solution, Number], Number], x: Any, tolerance: Tolerance) -> Any:
        """The transform's values, with a solve for each."""
        given, digits = given_points(x, self.precision), self.precision if isinstance(self.precision, int) else None

        def compute(arithmetic: Arithmetic) -> Array:
            exact = [to_mp(exact_point(each), arithmetic.ctx) for each in given.flat]
            points = exact if arithmetic.is_mp else [complex(each) if each.imag else float(each.real) for each in exact]
            found = self.model._solver.settled(lambda each: [value(each, at) for at in points], arithmetic, tolerance)
            return np.reshape(found, given.shape)

        return delivered(attempt(compute, digits and digits + 25), digits)

    @staticmethod
    def _shown(solution: Solution, value: Number) -> sympy.Expr:
        assert isinstance(solution.numbers, Rationals)
        return solution.numbers.expression(value)

    @abstractmethod
    def _raw(self, solution: Solution, order: int) -> Number:
        """A raw moment."""

    def _exact_moment(self, order: int) -> Any:
        solution = self.model._exact()
        return self._shown(solution, self._raw(solution, order))

    def _exact_variance(self) -> Any:
        solution = self.model._exact()
        return self._shown(solution, self._raw(solution, 2) - self._raw(solution, 1) ** 2)

    def _moment(self, order: int, arithmetic: Arithmetic) -> Number:
        return self.model._solver.settled(
            lambda solution: self._raw(solution, order), arithmetic, moment_tolerance(order)
        )

    def _derived(self, variable: sympy.Symbol, transform: Callable[[Solution, Number], Number]) -> sympy.Expr:
        """The transform's formula, by a solve with its variable as one more symbol."""

        def solved() -> sympy.Expr:
            solution = self.model._exact(variable)
            return self._shown(solution, transform(solution, solution.numbers.number(variable)))

        return self._remembered("expression", solved)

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
