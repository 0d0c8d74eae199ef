"""Whether a run is long enough for its confidence intervals to hold."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from queuealg.numerics.arithmetic import Array
from queuealg.simulation.sampling import CountSampler

# Both are set by measured coverage; see docs/simulation.md.
_MEMORIES_NEEDED = 500
_SURGES_NEEDED = 100
# A batch is eight pieces long, so at this correlation of pieces, that of batches is about 0.06.
_MOST_CORRELATION = 0.5
# Slower rates are lost in rounding, and no run could be long enough for them.
_SLOWEST = 1e-14


class ShortRunWarning(UserWarning):
    """A simulation is too short for its confidence intervals to be trusted."""


class TimeScales(NamedTuple):
    """Rough times in slots, known before the run, since a run cannot tell what it has missed.

    Attributes
    ----------
    memory
        How long the queue and its environment take to forget their state.
    rarity
        The time between the surges that make up most of the input's variance.
    """

    memory: float
    rarity: float


def time_scales(
    transition: Array,
    law: Array,
    arrivals: Sequence[CountSampler],
    servers: Sequence[CountSampler],
    service_time: int,
) -> TimeScales:
    """From the net input, arrivals less servers, taken as a drift plus uncorrelated surprises.

    The queue's memory is that of reflected Brownian motion, variance / drift^2. The rarity is the surprises'
    kurtosis, which is 1 / p for a jump of small probability p.
    """
    pairs = list(zip(arrivals, servers, strict=True))
    means = np.array([a.mean - t.mean / service_time for a, t in pairs])
    spreads = np.array([[a.central_moment(2), t.central_moment(2)] for a, t in pairs])
    fourths = np.array([a.central_moment(4) + t.central_moment(4) for a, t in pairs]) + 6 * spreads.prod(1)
    variances, drift = spreads.sum(axis=1), float(law @ means)

    # The diagonal comes from the other entries, as 1 - P[i, i] rounds to zero in a very slow state.
    moves = transition - np.diag(transition.diagonal())
    generator = np.diag(moves.sum(axis=1)) - moves
    gap = float(np.sort(abs(np.linalg.eigvals(generator)))[1]) if len(law) > 1 else 1.0
    if gap < _SLOWEST:
        return TimeScales(1 / _SLOWEST, 0.0)
    # A state's prospect is the net input still to come from it, beyond the drift.
    prospects = np.linalg.lstsq(generator, means - drift)[0]
    jumps = prospects - (transition @ prospects)[:, None]
    jump_variances, jump_fourths = ((transition * jumps**k).sum(axis=1) for k in (2, 4))

    variance = float(law @ (variances + jump_variances))
    fourth = float(law @ (fourths + 6 * variances * jump_variances + jump_fourths))
    memory = max(service_time, 1 / gap, variance / max(abs(drift), _SLOWEST) ** 2)
    return TimeScales(memory, fourth / variance / variance if variance > 1e-20 else 0.0)


def _correlation(series: Array) -> float:
    deviations = series - series.mean()
    squares = deviations @ deviations
    return float(deviations[1:] @ deviations[:-1] / squares) if squares > 0 else 0.0


def _rounded_up(slots: float) -> str:
    unit = 10 ** max(int(math.log10(slots)) - 1, 0)
    whole = math.ceil(slots / unit) * unit
    return f"{whole:,}" if whole < 1e13 else f"{whole:.1e}"


def shortfall(size: int, scales: TimeScales, piece_means: Array) -> str | None:
    """Why `size` slots are too few, if they are, given the mean content in successive pieces of the run."""
    needed, reason = max(
        (
            _MEMORIES_NEEDED * scales.memory,
            f"the model takes about {scales.memory:.3g} slots to forget its state",
        ),
        (_SURGES_NEEDED * scales.rarity, f"the input surges only once in about {scales.rarity:.3g} slots"),
    )
    if size >= round(needed):
        correlation = _correlation(piece_means)
        if correlation <= _MOST_CORRELATION:
            return None
        needed, reason = 5 * size, f"successive parts of the run have a correlation of {correlation:.2f}"
    # At the bare minimum, the test of correlation still fails one run in fifteen.
    advice = round(2 * needed)
    return (
        f"size is {size:,}, but {reason}, so the intervals may be too narrow; "
        f"simulate {_rounded_up(advice)} slots or more."
    )
