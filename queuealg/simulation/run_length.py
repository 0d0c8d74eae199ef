"""Whether a run is long enough for its confidence intervals to hold."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from queuealg.numerics.arithmetic import Array
from queuealg.simulation.slotted.net_input import SLOWEST, NetInput

# Both are set by measured coverage; see docs/simulation.md.
_MEMORIES_NEEDED = 500
_SURGES_NEEDED = 100
# A batch is eight pieces long, so at this correlation of pieces, that of batches is about 0.06.
_MOST_CORRELATION = 0.5
# The warm-up, a tenth of the run, is then twice the filling time.
_FILLINGS_NEEDED = 20
# At this many visits to a state, spread at random, one run in a thousand leaves a batch without any.
_VISITS_PER_BATCH = 10


class ShortRunWarning(UserWarning):
    """A simulation is too short for its confidence intervals to be trusted.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error"):
    ...     qa.simulate(qa.ConstantServiceQueue(qa.Poisson(0.99), 1), 2000, rng=1).delay.mean()
    Traceback (most recent call last):
    queuealg.simulation.run_length.ShortRunWarning: ...
    """


class TimeScales(NamedTuple):
    """Rough times in the unit of a run's size, known before the run, since a run cannot tell what it has missed.

    Attributes
    ----------
    memory
        How long the queue and its environment take to forget their state.
    rarity
        The time between the surges that make up most of the input's variance.
    filling
        How long an overloaded buffer takes to fill from empty, and to serve those who found it not yet full.
    """

    memory: float
    rarity: float
    filling: float = 0.0


def time_scales(net: NetInput, service_time: int, capacity: int | None = None) -> TimeScales:
    """The queue's memory is that of Brownian motion reflected at 0 and at the capacity.

    With no capacity that is variance / drift^2. The rarity is the surprises' kurtosis, which is 1 / p for a jump
    of small probability p.
    """
    spreading = net.variance / capacity if capacity else 0.0
    settling = net.variance / max(math.hypot(net.drift, math.pi * spreading), SLOWEST) ** 2
    memory = max(service_time, net.relaxation, settling)
    rarity = net.fourth / net.variance / net.variance if net.variance > 1e-20 else 0.0
    if capacity is None or net.drift < SLOWEST:
        return TimeScales(memory, rarity)
    # Customers who are in a full buffer together share their servers' luck, however steady the content is.
    crossing = capacity / net.service_rate if net.service_rate > SLOWEST else 0.0
    return TimeScales(max(memory, crossing / 2), rarity, capacity / (net.drift + spreading) + crossing)


def _correlation(series: Array) -> float:
    deviations = series - series.mean()
    squares = deviations @ deviations
    return float(deviations[1:] @ deviations[:-1] / squares) if squares > 0 else 0.0


def shortfall(size: int, scales: TimeScales, piece_means: Array, unit: str = "slots") -> str | None:
    """Why `size` is too small, if it is, given the mean content in successive pieces of the run."""
    needed, reason = max(
        (_MEMORIES_NEEDED * scales.memory, f"the model takes about {scales.memory:.3g} {unit} to forget its state"),
        (_SURGES_NEEDED * scales.rarity, f"the input surges only once in about {scales.rarity:.3g} {unit}"),
        (_FILLINGS_NEEDED * scales.filling, f"the buffer takes about {scales.filling:.3g} {unit} to fill and settle"),
    )
    if size >= round(needed):
        correlation = _correlation(piece_means)
        if correlation <= _MOST_CORRELATION:
            return None
        needed, reason = 5 * size, f"successive parts of the run have a correlation of {correlation:.2f}"
    # At the bare minimum, the test of correlation still fails one run in fifteen.
    return _too_short(size, reason, round(2 * needed), unit)


def sparseness(size: int, event: str, seen: Array, unit: str = "slots") -> str | None:
    """Why `size` is too small to condition on an event, if they are, given how often each batch saw it."""
    missed = np.count_nonzero(seen == 0)
    if not missed:
        return None
    visits = -math.log(missed / len(seen))
    reason = f"{event} was seen in only {len(seen) - missed} of the {len(seen)} batches"
    return _too_short(size, reason, round(size * _VISITS_PER_BATCH / visits), unit)


def _too_short(size: int, reason: str, enough: int, unit: str) -> str:
    step = 10 ** max(int(math.log10(enough)) - 1, 0)
    rounded = math.ceil(enough / step) * step
    advice = f"{rounded:,}" if rounded < 1e13 else f"{rounded:.1e}"
    return f"size is {size:,}, but {reason}, so the intervals may be too narrow; simulate {advice} {unit} or more."
