"""The wait and the sojourn in GI/G/1 where neither transform is rational, in floats."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np

from queuealg.algebra.fields import Digits, Floats
from queuealg.algebra.immutable import Immutable
from queuealg.algebra.points import Point
from queuealg.continuous.lindley.collocation import Collocation
from queuealg.continuous.lindley.walk import UNDERFLOW, Walk
from queuealg.distributions.durations.tails import DurationTail
from queuealg.distributions.expectations import breaks, weighted
from queuealg.distributions.points import float_points, given_points
from queuealg.errors import AccuracyError, LimitError, ModelError, NoClosedFormError
from queuealg.modeling.solved import SolvedDuration
from queuealg.numerics.arithmetic import DOUBLE, Arithmetic, Array, Number, context
from queuealg.numerics.integration.quadrature import integral
from queuealg.numerics.precision import Precision, as_output
from queuealg.numerics.wiener_hopf.piecewise import Piecewise, gauss

_MOST_PIECES = 100_000


class Collocated(SolvedDuration):
    """The result `name`, which is "waiting" or "sojourn"."""

    def __init__(self, owner: Immutable, name: str, walk: Walk) -> None:
        super().__init__(owner, name)
        self.walk = walk

    def _floats_only(self, *arguments: Any, **named: Any) -> NoReturn:
        raise NoClosedFormError(
            f"with {self.walk.gap!r:.80} and {self.walk.service!r:.80} the wait has numbers in floats only; give any "
            "symbols values. Formulas and digits need a rational transform of a known degree for one of them, as "
            "Erlang(2, ...) has."
        )

    digits = exactly = required = exact_tail = _floats_only

    @property
    def _solution(self) -> Collocation:
        return self.walk.remembered("collocation", lambda: Collocation(self.walk))

    @property
    def _tilted(self) -> Piecewise:
        return getattr(self._solution, self.name)

    @property
    def _allowed(self) -> float:
        return 1e-7 if self._solution.rate else 1e-6

    def diverges(self, order: int) -> bool:
        return order > 0 and self.walk.service.diverges(order + 1)

    def delays(self) -> frozenset[Fraction]:
        return self.walk.service.delays()

    def is_numerical(self) -> bool:
        return True

    def find_decay(self, ctx: Any) -> Number:
        return self.walk.decay(ctx)

    def _estimates(self, name: str, times: Array) -> tuple[Array, Array]:
        """The sf or the pdf, and its errors."""
        solution, tilted = self._solution, self._tilted
        panels, values, beyond = tilted.panel(times), tilted(times), times > tilted.edges[-1]
        errors = tilted.roughness[panels] * ~np.isin(times, tilted.edges) + abs(values) * solution.noise(times)
        if name == "pdf":
            values = solution.rate * values - tilted.derivative()(times) * ~beyond
            errors = tilted.roughness[panels] * (solution.rate + 30 / np.diff(tilted.edges)[panels] * ~beyond)
        if solution.rate:
            fall = np.exp(-solution.rate * times)
            return values * fall, errors * fall
        far, service = times[beyond], self.walk.service
        if name == "pdf":
            values[beyond] = service.float_values("sf", far) / solution.drift
        else:
            values[beyond] = [solution.excess(each) for each in far]
        errors[beyond] = values[beyond] * float(service.mean) ** 2 / (solution.drift * far)
        return values, errors

    def floats(self, name: str, times: Array) -> Array:
        if self.walk.log_chance < UNDERFLOW:
            alone = self.walk.service.float_values(name, times)
            return alone if self.name == "sojourn" else 0 * times + (name == "cdf" or (name == "pmf") * (times == 0))
        if name == "pmf":
            return self._masses(times)
        with np.errstate(under="ignore"):
            values, errors = self._estimates("pdf" if name == "pdf" else "sf", times)
            floor = 1e-15 if name != "pdf" else (self._estimates("sf", times)[0] + 1e-15) / self._span(times)
        for time in times[errors > self._allowed * np.maximum(values, floor)][:1]:
            raise AccuracyError(f"the {name} at t = {time} is not resolved, as at a kink; ask for a time further off.")
        values = np.where(values > 100 * errors, values, 0)
        return 1 - values if name == "cdf" else values

    def _span(self, times: Array) -> Array:
        return np.maximum(times, 1e-3 * float(self.walk.service.mean))

    def _masses(self, times: Array) -> Array:
        tilted = self._tilted
        jumps = np.append(1, tilted.values[:-1, -1]) - tilted.values[:, 0]
        jumps[1:] *= jumps[1:] > 1e-9 * tilted.values[:-1, -1]
        jumps[0] *= self.name == "waiting" or jumps[0] > 1e-9
        return np.where(np.isin(times, tilted.edges[:-1]), jumps[tilted.panel(times)], 0) * np.exp(
            -self._solution.rate * times
        )

    def partial_expectation(
        self, function: Callable[[Any], Any], start: float, end: float, beside: float
    ) -> tuple[float, float]:
        """Next to a kink the pieces' slopes are no density, but still have the right integrals."""
        inside = self._tilted.edges[(self._tilted.edges > start) & (self._tilted.edges <= end)]
        atoms, edges = weighted(function, inside, self._masses(inside)), np.union1d(inside, [max(start, 0), end])

        def terms(times: Array) -> Array:
            return weighted(function, times, self._estimates("pdf", times.ravel())[0].reshape(times.shape))

        total, size = integral(terms, np.union1d(edges, breaks(function, start, end)), 1e-9, beside + abs(atoms).sum())
        return total + atoms.sum(), size + abs(atoms).sum()

    def _rule(self, pace: float, end: float) -> tuple[Array, Array]:
        """Points and weights up to the end, for the tilted sf times what changes at that pace."""
        if not pace * end < 4 * _MOST_PIECES:
            raise LimitError("the transform turns too often to integrate here; give an s with a greater real part.")
        edges = np.union1d(self._tilted.edges, np.linspace(0, end, int(pace * end / 4) + 2))
        x, weights = gauss(edges[edges <= end][:-1], edges[edges <= end][1:])
        return x.ravel(), weights.ravel()

    def numeric_moment(self, order: int, arithmetic: Arithmetic) -> Number:
        if arithmetic.is_mp and not arithmetic.for_floats:
            self._floats_only()
        if self.walk.log_chance < UNDERFLOW:
            return arithmetic.number(0)
        rate, end = self._solution.rate, self._tilted.edges[-1]
        x, weights = self._rule(rate, (100 + 4 * order) / rate if rate else end)
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            total, error = (each @ (weights * order * x ** (order - 1)) for each in self._estimates("sf", x))
            total += 0 if rate else self._solution.excess(end, order)
        if not error <= total * self._allowed / (10 if rate else 1):
            raise AccuracyError(f"moment {order} depends on more of the tail than is resolved; ask for a lower one.")
        return arithmetic.number(total)

    def _transform(self, x: complex) -> complex:
        solution = self._solution
        decay = x.real + solution.rate
        if decay < 0 or (solution.rate and not decay):
            raise ModelError(f"s is {x}; this transform is known for a real part over {-solution.rate:.6g} only.")
        end = min(40 / decay if decay else math.inf, math.inf if solution.rate else self._tilted.edges[-1])
        t, weights = self._rule(abs(x + solution.rate), end)
        with np.errstate(under="ignore"):
            return 1 - x * (self._tilted(t) * np.exp(-(x + solution.rate) * t)) @ weights

    def lst_with(self, point: Point, constant: Callable[[Number], Number], arithmetic: Arithmetic) -> Number:
        if not isinstance(point.field, Floats):
            self._floats_only()
        return np.vectorize(self._transform, [complex])(np.asarray(point.value, complex))

    def transform_at(self, argument: Any, precision: Precision) -> Any:
        if precision is not None:
            self._floats_only()
        points = float_points(given_points(argument))
        values = self.lst_with(Point(points, Floats()), complex, DOUBLE)
        return as_output(values if points.dtype.kind == "c" else values.real, None)

    def tail(self, precision: Precision, count: Immutable | None = None) -> DurationTail:
        heavy = self.walk.heavy_tail()
        return super().tail(precision) if heavy is None else replace(heavy, precision=precision)

    def singularity(self, arithmetic: Arithmetic) -> tuple[Number, Number, Number]:
        if arithmetic.is_mp and not arithmetic.for_floats:
            self._floats_only()
        # The transform is E[1 - exp(s Y)] / (1 - step(s)). In light traffic its pole is very near the service's own.
        walk = self.walk
        ctx = context(54 if self._solution.is_at_root or walk.gap.is_numerical() else 400)
        if not self._solution.rate or (rate := walk.decay(ctx)) == walk.service.decay(ctx):
            raise NoClosedFormError(
                f"the tail has no simple pole that can be found for {walk.service!r:.80}; use sf()."
            )
        point, nudge = Point(-rate, Digits(ctx)), min(rate, walk.service.decay(ctx) - rate) / 10**20
        slope = (walk.step(point) - walk.step(point.shifted(nudge))).real / nudge
        residue = self._solution.idle_complement(float(rate)) / slope
        return rate, 0, residue if self.name == "waiting" else residue * walk.service.at(point).real
