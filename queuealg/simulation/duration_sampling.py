"""Random durations. Each family is drawn from its definition, and any other duration from a table."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from queuealg.distributions.durations.combinations import DurationMixture, DurationSum
from queuealg.distributions.durations.duration import Duration
from queuealg.distributions.durations.families import FixedTime, Gamma, Uniform
from queuealg.distributions.durations.phase_type import PhaseType
from queuealg.numerics.arithmetic import Array
from queuealg.simulation.hazard_table import HazardTable
from queuealg.simulation.sampling import cumulative

# From how many to draw, and a generator, to that many independent values.
Draw = Callable[[int, np.random.Generator], Array]

# A phase-type duration that may well make this many moves beyond its number of phases is drawn from a table.
_MOST_MOVES = 200


def _mixed(weights: Array, parts: list[Draw], length: int, rng: np.random.Generator) -> Array:
    chosen, values = cumulative(weights).searchsorted(rng.random(length), "right"), np.empty(length)
    for index, part in enumerate(parts):
        places = (chosen == index).nonzero()[0]
        values[places] = part(len(places), rng)
    return values


def _absorbed(initial: Array, rates: Array, moves: Array, length: int, rng: np.random.Generator) -> Array:
    """Follow the chains side by side. A row of `moves` is cumulative, and its last entry is absorption."""
    phases = cumulative(initial).searchsorted(rng.random(length), "right")
    values, running = np.zeros(length), np.arange(length)
    while len(running):
        values[running] += rng.standard_exponential(len(running)) / rates[phases]
        phases = (moves[phases] <= rng.random((len(running), 1))).sum(axis=1)
        running, phases = running[phases < len(rates)], phases[phases < len(rates)]
    return values


def _phase_type(duration: PhaseType) -> Draw:
    initial, generator = np.array(duration.initial, float), np.array(duration.generator, float)
    exits, rates = np.array([-sum(row) for row in duration.generator], float), -generator.diagonal()
    flows = generator + np.diag(rates)
    jumps = np.divide(flows, rates[:, None], out=np.zeros_like(flows), where=rates[:, None] > 0)
    if (initial @ np.linalg.matrix_power(jumps, _MOST_MOVES + len(rates))).sum() > 0.01:
        return HazardTable(duration).draw
    # A phase with no way out is never entered; it gets an exit only so that its row can be scaled.
    return partial(_absorbed, initial, rates, cumulative(np.column_stack([flows, np.where(rates > 0, exits, 1)])))


def duration_sampler(duration: Duration) -> Draw:
    """A function that draws the duration, which has no free symbol."""
    if isinstance(duration, FixedTime):
        value = float(duration.value)
        return lambda length, rng: np.full(length, value)
    if isinstance(duration, Gamma):
        shape, scale = float(duration._shape), float(duration._scale)
        return lambda length, rng: rng.gamma(shape, scale, length)
    if isinstance(duration, Uniform):
        low, high = float(duration.low), float(duration.high)
        return lambda length, rng: rng.uniform(low, high, length)
    if isinstance(duration, PhaseType):
        return _phase_type(duration)
    if isinstance(duration, DurationMixture):
        weights = np.array(duration.weights, float)
        parts = [duration_sampler(duration.parts[index]) for index in weights.nonzero()[0]]
        return partial(_mixed, weights[weights > 0], parts)
    if isinstance(duration, DurationSum):
        terms = [duration_sampler(part) for part in duration.parts]
        return lambda length, rng: np.sum([term(length, rng) for term in terms], axis=0)
    return HazardTable(duration).draw
