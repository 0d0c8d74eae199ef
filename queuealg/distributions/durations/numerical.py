"""Durations whose transform has no formula, and is computed from their density or their values."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import Digits, Exact, FarOut, Floats
from queuealg.algebra.formula import Evaluator, Formula, Node
from queuealg.algebra.nodes.named_numbers import Recipe, sorted_symbols
from queuealg.algebra.points import Point
from queuealg.distributions.durations.families import InputDuration
from queuealg.errors import NoClosedFormError
from queuealg.numerics.arithmetic import Array, Number
from queuealg.numerics.integration.densities import Density, outward_edges
from queuealg.numerics.memory import cached_property


@lru_cache(maxsize=64)
def _duration(recipe: Recipe, values: tuple[sympy.Expr, ...]) -> Any:
    pairs = zip(sorted_symbols(recipe.owner), values, strict=True)
    return recipe.owner._replaced({symbol: value for symbol, value in pairs if value != symbol})


class NamedLst(Node):
    """A duration's transform at an argument. It prints as the call that gives it, and its law evaluates it."""

    def __new__(cls, recipe: Recipe, argument: sympy.Expr, *values: sympy.Expr) -> Any:
        return sympy.S.One if argument == 0 else sympy.Expr.__new__(cls, recipe, argument, *values)

    @property
    def _owner(self) -> Any:
        return _duration(self.args[0], self.args[2:])

    def evaluator(self, variables: tuple[sympy.Symbol, ...]) -> Evaluator:
        if self._owner.free_symbols:
            raise NoClosedFormError(f"the transform of {self._owner!r} has no formula; give its symbols values.")
        law, argument = self._owner.law, Formula(self.args[1], variables)
        return lambda field, *values: law.at(Point(argument(field, *values), field))

    def sort_key(self, order: Any = None) -> Any:
        return sympy.Function(repr(self._owner))(self.args[1]).sort_key(order)

    def _sympystr(self, printer: Any) -> str:
        return f"{self._owner!r}.lst({printer._print(self.args[1])})"

    def _latex(self, printer: Any) -> str:
        return rf"\mathcal{{L}}_{{{self._owner._latex_name_()}}}\left({printer._print(self.args[1])}\right)"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sympy.Function(f"{self._owner!r}.lst")(self.args[1]))


class NumericalLaw(InputDuration):
    """Subclasses give the transform in floats, with digits, and far out."""

    @abstractmethod
    def in_floats(self, points: Array, field: Floats) -> Array:
        """Three rows for finite points: the transform, 1 minus it, and the size of the terms that were added up."""

    @abstractmethod
    def with_digits(self, point: Number, ctx: Any) -> Number: ...

    @abstractmethod
    def far_out(self, point: Number, ctx: Any) -> Number:
        """The transform's leading term as s grows."""

    def is_numerical(self) -> bool:
        return True

    @cached_property
    def density(self) -> Density:
        pdf, cdf = (partial(self.float_values, name) for name in ("pdf", "cdf"))
        edges = outward_edges(pdf, float(self.bounds()[0]), self.quantiles(0.5, True, None), math.inf)
        edges = np.union1d(edges, self.quantiles([1e-5, 0.1, 0.9, 1 - 1e-9], False, None))
        return Density(pdf, lambda *ends: np.diff(cdf(np.array(ends)))[0], edges)

    def quadrature(self, cuts: Array) -> tuple[Array, Array]:
        """Ascending times, and their weights in the mean of a function that is smooth between `cuts`."""
        return self.density.quadrature(partial(self.float_values, "pdf"), cuts)

    def formula(self, point: sympy.Expr) -> sympy.Expr:
        return NamedLst(Recipe(self.owner, None, ()), point, *sorted_symbols(self.owner))

    def _both(self, point: Point) -> Array:
        """The transform and 1 minus it. A jittered field moves them as far as the rounding of their sums may."""
        field, key = point.field, (id(self), "both")
        assert isinstance(field, Floats)
        if key not in point.memory:
            points = np.ravel(point.value) + 0j
            rows, finite = np.full((3, len(points)), np.nan, points.dtype), np.isfinite(points)
            if finite.any():
                with np.errstate(all="ignore"):
                    rows[:, finite] = self.in_floats(points[finite], field)
            value, rest, size = rows
            noise = field.jittered(1 + 0 * size) - 1
            both = [value + noise * (abs(value) + size + 1e-3), rest - noise * (abs(rest) + size)]
            point.memory[key] = np.reshape(both, (2, *np.shape(point.value)))
        return point.memory[key]

    def lst(self, point: Point) -> Number:
        field = point.field
        if isinstance(field, Exact):
            return self.formula(field.constant(point.value))
        if isinstance(field, Digits):
            return (self.far_out if isinstance(field, FarOut) else self.with_digits)(point.value, field.ctx)
        if isinstance(field, Floats):
            return self._both(point)[0]
        raise NoClosedFormError(f"the transform of {self!r} has no formula to expand; ask for numbers in floats.")

    def float_complement(self, point: Point) -> Number:
        return self._both(point)[1]
