"""A time that is a random number of equal exponential stages, as the wait for exponential servers is."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from queuealg.algebra.fields import EXACT
from queuealg.algebra.immutable import Immutable
from queuealg.algebra.points import Point
from queuealg.continuous.then_service import WaitForExponential
from queuealg.distributions.counts.law import require_depth
from queuealg.modeling.solved import Forms, check_shown, power_series, reaching
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, to_mp
from queuealg.numerics.convolution import geometric_sums
from queuealg.numerics.poisson import poisson_probabilities
from queuealg.numerics.precision import TooShallow, attempt, deepened
from queuealg.numerics.sequences import Sequence, check_length

# The probabilities of 0, 1, 2, ... stages; and a stage's rate.
Stages = tuple[Sequence, Number]


def _bounded(times: Array, rate: Number, arithmetic: Arithmetic) -> Array:
    """Every float probability has reached its limit long before a product with the rate would overflow."""
    return times if arithmetic.is_mp else np.minimum(times, 1e150 / rate)


def _reach(weights: Sequence, mean: Number, decay: Number) -> int:
    """How many stages matter, of which so many end on average; past the weights, their terms fall by that decay."""
    arithmetic = weights.arithmetic
    count = int(
        min(len(weights) + 12 * arithmetic.depth / float(decay), 1.1 * float(mean) + 400 + 4 * arithmetic.digits)
    )
    check_length(count, arithmetic)
    return count


class ErlangMixture(WaitForExponential):
    """Each probability and moment is a sum of positive terms."""

    def __init__(
        self, owner: Immutable, name: str, stages: Callable[[Arithmetic], Stages], forms: Forms, most: Any = 1
    ) -> None:
        super().__init__(owner, name, forms)
        self._solve, self._most = stages, most

    def _stages(self, arithmetic: Arithmetic) -> Stages:
        return self.remembered(arithmetic, lambda: self._solve(arithmetic))

    def lst_with(self, point: Point, constant: Callable[[Number], Number], arithmetic: Arithmetic) -> Number:
        weights, rate = self._stages(arithmetic)
        stage = constant(rate) / (point.value + constant(rate))
        if point.field is EXACT:
            check_shown(len(weights))
        weights, _ = deepened(lambda how: reaching(self._stages(how)[0], stage, self._most), arithmetic)
        return power_series(weights, stage, constant)

    def numeric_moment(self, order: int, arithmetic: Arithmetic) -> Number:
        weights, rate = self._stages(arithmetic)
        # Each summing raises the order of the number's rising factorial.
        for _ in range(order + 1):
            weights = weights.sums_from()
        return require_depth(weights.first(2)[1] * math.factorial(order), weights, order) / rate**order

    def numeric_variance(self, arithmetic: Arithmetic) -> Number:
        (weights, rate), mean = self._stages(arithmetic), self.numeric_moment(1, arithmetic)
        return weights.power_sum(2, mean * rate) / rate**2 + mean / rate

    def values(self, name: str, times: Array, arithmetic: Arithmetic) -> Array:
        weights, rate = self._stages(arithmetic)
        if name == "pmf":
            return np.where(times == 0, weights.head[0], 0 * weights.head[0])
        times = _bounded(times, rate, arithmetic)
        # By the number of stages that have ended by the time.
        count = len(weights) if weights.decay is None else _reach(weights, rate * times.max(), weights.decay)
        terms = (weights.first(count) * rate if name == "pdf" else weights.sums_from().first(count))[1:]
        if len(terms) == 1:
            values = terms[0] * arithmetic.exp(-rate * times)
        else:
            values = arithmetic.array(
                [poisson_probabilities(rate * t, len(terms) + 1, arithmetic)[:-1] @ terms for t in times]
            )
        if weights.cut and arithmetic.is_mp and (values * arithmetic.eps < arithmetic.floor * 1e3).any():
            raise TooShallow("the probability is too small to tabulate; use tail().")
        return 1 - values if name == "cdf" else values

    def in_service(self, mu: Number, times: Array, arithmetic: Arithmetic) -> Array:
        (weights, rate), exp = self._stages(arithmetic), arithmetic.exp
        times = _bounded(times, rate, arithmetic)
        if self._most == 1:
            gap, (at_once, waits) = abs(rate - mu), weights.first(2)
            between = -arithmetic.expm1(-gap * times) / gap if gap else times
            return at_once * exp(-mu * times) + waits * rate * between * exp(-min(rate, mu) * times)
        # Stages are then at least as quick as the service, which is a geometric number of them.
        stays = 1 - mu / rate
        count = _reach(weights, rate * times.max(), min(mu / rate, weights.decay or 1))
        terms = geometric_sums(weights.first(count), stays)
        return arithmetic.array([poisson_probabilities(rate * t, count, arithmetic) @ terms for t in times])

    def find_decay(self, ctx: Any) -> Number:
        return to_mp(attempt(self._stages, None if ctx.dps <= 50 else ctx.dps // 3)[1], ctx)

    def singularity(self, arithmetic: Arithmetic) -> tuple[Number, Number, Number]:
        (weights, rate), ctx, most = self._stages(arithmetic), arithmetic.ctx, self._most
        if len(weights) <= most or not weights.head[most]:
            raise TooShallow("the longest wait is too improbable to tabulate; use sf().")
        return rate, most - 1, to_mp(weights.head[most], ctx) * to_mp(rate, ctx) ** most / ctx.factorial(most - 1)


def atom_and_exponential(at_once: Number, waits: Number, rate: Number, arithmetic: Arithmetic) -> Stages:
    return Sequence(np.array([at_once, waits], arithmetic.dtype), arithmetic), rate
