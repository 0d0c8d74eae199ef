"""A time that is 0 or has a density which is known piece by piece."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from queuealg.algebra.fields import EXACT
from queuealg.algebra.immutable import Immutable
from queuealg.algebra.points import Point
from queuealg.algebra.series import Series
from queuealg.arguments.parameters import Parameter
from queuealg.continuous.then_service import WaitForExponential
from queuealg.errors import NoClosedFormError
from queuealg.modeling.solved import Forms
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.integration.pieces import Pieces
from queuealg.numerics.precision import TooShallow

# The probability of 0, and the density, which is cut where it falls under the arithmetic's floor.
Density = tuple[Number, Pieces]


def _require_uncut(values: Any, cut: Any, arithmetic: Arithmetic) -> Any:
    """The values, if what was cut is negligible beside them even when it counts so many times over."""
    if np.any(abs(values) * arithmetic.eps < arithmetic.floor * cut):
        raise TooShallow("the result rests on waits too improbable to tabulate; use tail().")
    return values


class PiecewiseDensity(WaitForExponential):
    def __init__(
        self,
        owner: Immutable,
        name: str,
        density: Callable[[Arithmetic], Density],
        forms: Forms,
        singularity: Callable[[Arithmetic], tuple[Number, Number, Number]],
        longest: Parameter = math.inf,
    ) -> None:
        super().__init__(owner, name, forms)
        self._solve, self._singularity, self._longest = density, singularity, longest

    def density(self, arithmetic: Arithmetic) -> Density:
        return self.remembered(arithmetic, lambda: self._solve(arithmetic))

    def is_rough(self) -> bool:
        """Its kinks are the patience's, which its transform does not set apart."""
        return True

    def bounds(self) -> tuple[Parameter, Parameter]:
        return Fraction(0), self._longest

    def singularity(self, arithmetic: Arithmetic) -> tuple[Number, Number, Number]:
        return self._singularity(arithmetic)

    def find_decay(self, ctx: Any) -> Number:
        return super().find_decay(ctx) if self._longest == math.inf else ctx.inf

    def _end(self, arithmetic: Arithmetic) -> Number:
        pieces = self.density(arithmetic)[1]
        return pieces.edges[1:][(pieces.values != 0).any(axis=1)].max(initial=0)

    def lst_with(self, point: Point, constant: Callable[[Number], Number], arithmetic: Arithmetic) -> Number:
        if point.field is EXACT or isinstance(point.value, Series):
            raise NoClosedFormError("this transform has no formula; ask for its value at a point.")
        atom, pieces = self.density(arithmetic)
        growth = arithmetic.exp(-np.minimum(np.real(point.value), 0) * self._end(arithmetic))
        value = constant(atom) + pieces.laplace(point.value) * constant(1)
        return _require_uncut(value, growth, arithmetic) if arithmetic.is_mp else np.where(growth < 1e40, value, np.nan)

    def numeric_moment(self, order: int, arithmetic: Arithmetic) -> Number:
        pieces, end = self.density(arithmetic)[1], self._end(arithmetic)
        share = (pieces.terms * np.minimum(pieces.nodes / end, 1) ** order).sum() if end else 0
        return _require_uncut(share, pieces.terms.sum(), arithmetic) * end**order

    def numeric_variance(self, arithmetic: Arithmetic) -> Number:
        (atom, pieces), mean = self.density(arithmetic), self.numeric_moment(1, arithmetic)
        return atom * mean**2 + (pieces.terms * (pieces.nodes - mean) ** 2).sum()

    def values(self, name: str, times: Array, arithmetic: Arithmetic) -> Array:
        atom, pieces = self.density(arithmetic)
        if name == "pmf":
            return np.where(times == 0, atom, 0 * atom)
        found = atom + pieces.below(times) if name == "cdf" else pieces.above(times) if name == "sf" else pieces(times)
        cut = pieces.terms.sum() * (name != "cdf")
        if arithmetic.is_mp:
            return _require_uncut(found, cut, arithmetic)
        return found * (found >= 1000 * arithmetic.floor * cut)

    def in_service(self, mu: Number, times: Array, arithmetic: Arithmetic) -> Array:
        (atom, pieces), exp = self.density(arithmetic), arithmetic.exp
        # Where the density matters, an interval is too short for this to be cut.
        grown = pieces * exp(np.minimum(mu * (pieces.nodes - pieces.edges[:-1, None]), 20))
        at_edges, which = [atom], pieces.places(times)[0]
        for added, fall in zip(grown.terms.sum(axis=1), exp(-mu * np.diff(pieces.edges)), strict=True):
            at_edges.append((at_edges[-1] + added) * fall)
        return (np.array(at_edges)[which] + grown.partial(times, -1)) * exp(mu * (pieces.edges[which] - times))
