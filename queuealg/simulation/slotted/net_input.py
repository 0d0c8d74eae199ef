"""The net input, arrivals less servers, taken as a drift plus uncorrelated surprises."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from queuealg.numerics.arithmetic import Array
from queuealg.simulation.sampling import CountSampler

# Slower rates are lost in rounding, and no run could be long enough for them.
SLOWEST = 1e-14


class NetInput(NamedTuple):
    """Long-run figures per slot.

    Attributes
    ----------
    drift, variance, fourth
        The mean, and the second and fourth moments of the surprises.
    service_rate
        The customers that the servers could finish.
    relaxation
        The slots that the environment takes to forget its state.
    """

    drift: float
    variance: float
    fourth: float
    service_rate: float
    relaxation: float


def _by_state(
    arrivals: Sequence[CountSampler], servers: Sequence[CountSampler], service_time: int
) -> tuple[Array, Array, Array, Array]:
    """Each state's service rate, and the mean, variance and fourth central moment of its net input."""
    pairs = list(zip(arrivals, servers, strict=True))
    rates = np.array([t.mean / service_time for t in servers])
    spreads = np.array([[a.central_moment(2), t.central_moment(2)] for a, t in pairs])
    fourths = np.array([a.central_moment(4) + t.central_moment(4) for a, t in pairs]) + 6 * spreads.prod(1)
    return rates, np.array([a.mean for a in arrivals]) - rates, spreads.sum(axis=1), fourths


def markov_input(
    transition: Array,
    law: Array,
    arrivals: Sequence[CountSampler],
    servers: Sequence[CountSampler],
    service_time: int,
) -> NetInput:
    """The surprises are each slot's counts, and each move of the chain."""
    rates, means, variances, fourths = _by_state(arrivals, servers, service_time)
    drift, rate = float(law @ means), float(law @ rates)

    # The diagonal comes from the other entries, as 1 - P[i, i] rounds to zero in a very slow state.
    moves = transition - np.diag(transition.diagonal())
    generator = np.diag(moves.sum(axis=1)) - moves
    gap = float(np.sort(abs(np.linalg.eigvals(generator)))[1]) if len(law) > 1 else 1.0
    if gap < SLOWEST:
        return NetInput(drift, 0.0, 0.0, rate, 1 / SLOWEST)
    # A state's prospect is the net input still to come from it, beyond the drift.
    prospects = np.linalg.lstsq(generator, means - drift)[0]
    jumps = prospects - (transition @ prospects)[:, None]
    jump_variances, jump_fourths = ((transition * jumps**k).sum(axis=1) for k in (2, 4))

    variance = float(law @ (variances + jump_variances))
    fourth = float(law @ (fourths + 6 * variances * jump_variances + jump_fourths))
    return NetInput(drift, variance, fourth, rate, 1 / gap)


def alternating_input(
    periods: Sequence[CountSampler],
    arrivals: Sequence[CountSampler],
    servers: Sequence[CountSampler],
    service_time: int,
) -> NetInput:
    """The surprises are each slot's counts, and each period's length. The relaxation is a period's mean remainder."""
    rates, means, variances, fourths = _by_state(arrivals, servers, service_time)
    lengths = np.array([period.mean for period in periods])
    cycle = math.fsum(lengths)
    law = lengths / cycle
    drift = float(law @ means)
    spreads, period_fourths = (np.array([period.central_moment(k) for period in periods]) for k in (2, 4))

    variance = float(law @ variances + spreads @ (means - drift) ** 2 / cycle)
    fourth = float(law @ fourths + period_fourths @ (means - drift) ** 4 / cycle)
    remainder = float((spreads + lengths * (lengths + 1)).sum() / (2 * cycle))
    return NetInput(drift, variance, fourth, float(law @ rates), remainder)
