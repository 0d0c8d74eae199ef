"""Poisson streams of batches, in which each customer brings a service time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from queuealg.distributions.counts.input_law import Input
from queuealg.distributions.durations.law import DurationLaw
from queuealg.errors import LimitError
from queuealg.numerics.arithmetic import Array, context
from queuealg.simulation.run_length import TimeScales
from queuealg.simulation.sampling import CountSampler


class Customers(NamedTuple):
    """An entry for each customer, in order of arrival."""

    times: Array
    services: Array
    leads_batch: Array


class BatchStream:
    """Batches at `rate`.

    Attributes
    ----------
    customer_rate, load
        The customers and the work per unit of time.
    variance
        That of the work per unit of time.
    rarity
        The time between the batches that make up most of that variance: the kurtosis of the work.
    """

    def __init__(self, rate: float, batch: Input, service: DurationLaw) -> None:
        # These have no bound on their exponent, so the unit of time cannot overflow a fourth power.
        moments = [context(20).convert(service.moment(order, 15)) for order in (1, 2, 3, 4)]
        _, m2, m3, m4 = (float(moment / moments[0] ** order) for order, moment in enumerate(moments, 1))
        if not math.isfinite(m4):
            raise LimitError(
                f"the service time {service!r:.200} has an infinite fourth moment, so no run can give a confidence "
                "interval for the mean wait; use the exact model."
            )
        self._rate, self._sizes, self.draw_services = rate, CountSampler(batch), service.sampler()
        f1, f2, f3, f4 = map(self._sizes.factorial_moment, (1, 2, 3, 4))
        second, fourth = f1 * m2 + f2, f1 * m4 + f2 * (4 * m3 + 3 * m2**2) + 6 * f3 * m2 + f4
        self.mean_service, self.customer_rate = float(moments[0]), rate * f1
        self.load = self.customer_rate * self.mean_service
        self.variance = rate * self.mean_service * self.mean_service * second
        self.rarity = fourth / second**2 / rate

    def draw(self, start: float, end: float, rng: np.random.Generator) -> Customers:
        """Those who arrive between two times."""
        times = np.sort(rng.uniform(start, end, rng.poisson(self._rate * (end - start))))
        sizes = self._sizes.draw(len(times), rng)
        leads_batch = np.zeros(sizes.sum(), bool)
        leads_batch[sizes.cumsum() - sizes] = True
        return Customers(times.repeat(sizes), self.draw_services(len(leads_batch), rng), leads_batch)


def stream_scales(streams: Sequence[BatchStream], spare: float) -> TimeScales:
    """In customers, for a server that has the share `spare` of its time to work off a backlog.

    The memory is that of reflected Brownian motion. Each stream has results of its own, so the rarest counts.
    """
    rate = sum(stream.customer_rate for stream in streams)
    memory = rate * sum(stream.variance for stream in streams) / spare**2
    return TimeScales(max(memory, 1.0), rate * max((stream.rarity for stream in streams), default=0.0))
