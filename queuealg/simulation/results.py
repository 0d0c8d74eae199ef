"""A slotted model's results, measured on one sample path."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from queuealg.algebra.advice import SLOTTED, Advising
from queuealg.algebra.parameters import whole
from queuealg.display.html import clipped
from queuealg.errors import ModelError
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.isolation import Isolated
from queuealg.simulation.admission import LARGEST_CAPACITY
from queuealg.simulation.environment import Environment
from queuealg.simulation.estimate import Estimate
from queuealg.simulation.estimated_count import EstimatedCount
from queuealg.simulation.intervals import ratio_interval
from queuealg.simulation.path import Chunk, follow
from queuealg.simulation.run_length import shortfall, time_scales
from queuealg.simulation.summary import run_table
from queuealg.simulation.tally import PIECES, Histograms, Totals

_CHUNK = 2**15


class Simulation(Advising, Isolated):
    """The model's results under their own names, as estimates.

    Attributes
    ----------
    content
        The number in the system at the start of a slot.
    model, size, confidence
        As given to `simulate`.
    warm_up
        The slots that were run and discarded before the `size` measured ones.
    warning
        Why the run is too short for its intervals, or None.
    """

    _instead = SLOTTED

    def __init__(
        self,
        model: Any,
        environment: Environment,
        service_time: int,
        size: int,
        seed: Array,
        confidence: float,
    ) -> None:
        self.model, self.size, self.confidence, self.warm_up = model, size, confidence, size // 10
        self._environment, self._service_time, self._seed = environment, service_time, seed
        self._capacity: int | None = None if model.capacity is None else min(model.capacity, LARGEST_CAPACITY)
        self._scales = time_scales(environment.net_input(service_time), service_time, self._capacity)

        contents, waits, pieces = Histograms(size), Histograms(size), Totals(size, PIECES)
        self._arrivals, self._starts, self._servers = Totals(size), Totals(size), Totals(size)
        self._crowds = Histograms(size)
        for chunk in self._path():
            slots, content = chunk.slots, chunk.partial_content(service_time)
            contents.add(slots, content)
            pieces.add(slots, content)
            # A customer counts when its service starts, so every wait is whole. Those still waiting at the
            # end are matched by those who were waiting at the end of the warm-up.
            waits.add(*chunk.waits())
            self._arrivals.add(slots, chunk.arrivals)
            self._starts.add(slots, chunk.starts)
            self._servers.add(slots, chunk.servers)
            if self._capacity is not None:
                self._add_crowds(chunk, self._capacity)
        self.content = self._per_slot(contents)._called("content")
        self._waits = waits.table()
        self.warning = shortfall(size, self._scales, pieces.sums / pieces.lengths)

    def _add_crowds(self, chunk: Chunk, capacity: int) -> None:
        """Count each admitted customer at the content that its slot ends with, and each lost one just past it.

        Loss is then a tail event, so a rare loss borrows its clustering from the crowds that are common.
        """
        ending, lost = chunk.partial_content(0) + chunk.admitted, chunk.arrivals - chunk.admitted
        self._crowds.add(chunk.slots, ending, chunk.admitted)
        losing = lost.nonzero()[0]
        self._crowds.add(chunk.first + losing, np.full(len(losing), capacity + 1), lost[losing])

    def _path(self) -> Iterator[Chunk]:
        """The same path at every call. The warm-up has the negative slot numbers."""
        step = max(_CHUNK, self._service_time)
        lengths = (min(step, self.size - first) for first in range(-self.warm_up, self.size, step))
        inputs = self._environment.chunks(lengths, np.random.default_rng(self._seed))
        return follow(inputs, self._service_time, -self.warm_up, self._capacity)

    def _per_slot(self, histograms: Histograms) -> EstimatedCount:
        return EstimatedCount(*histograms.table(), self.confidence, self._scales.memory)

    def _per_customer(self, values: Array, counts: Array, least: int = 0) -> EstimatedCount:
        cluster = max(1.0, self._scales.memory * counts.sum() / self.size)
        return EstimatedCount(values, counts, self.confidence, cluster, least)

    def _waits_plus(self, shift: int) -> EstimatedCount:
        values, counts = self._waits
        if not len(values):
            raise ModelError(
                f"no customer was served in {self.size:,} slots, so there is no delay; "
                "give arrivals and servers with a positive mean, or a larger size."
            )
        return self._per_customer(values + shift, counts, least=shift)

    @property
    def waiting(self) -> EstimatedCount:
        """The delay less the service time."""
        return self._waits_plus(0)._called("waiting time", "slots")

    @property
    def delay(self) -> EstimatedCount:
        """The slots from the end of an admitted customer's arrival slot to the end of its last service slot."""
        return self._waits_plus(self._service_time)._called("delay", "slots")

    def _rate(self, customers: Array, sizes: Array, most: float) -> Estimate:
        if not sizes.any():
            return Estimate(0.0, 0.0, most)
        seen = ratio_interval(customers, sizes, self.confidence)
        # Where the run starts and ends decides the count to within one, even if nothing is random.
        step = 1 / sizes.sum()
        return Estimate(*np.clip([seen.value, seen.low - step, seen.high + step], 0, most))

    @property
    def load(self) -> Estimate:
        """The work that arrives, admitted or not, over what the servers can do."""
        if self._capacity is None:
            # All the work is done in the end, and the share of the servers that is used cannot pass 1.
            return self._rate(self._starts.sums, self._servers.sums / self._service_time, 1.0)
        if not self._servers.sums.any():
            raise ModelError(
                f"no server was available in {self.size:,} slots, so there is no load; "
                "give servers with a positive mean, or a larger size."
            )
        return self._rate(self._arrivals.sums, self._servers.sums, np.inf)

    @property
    def loss(self) -> Estimate:
        """The share of customers who find no room; exactly 0 without a capacity."""
        if self._capacity is None:
            return Estimate(0.0, 0.0, 0.0)
        values, counts = self._crowds.table()
        return self._per_customer(values, counts).sf(self._capacity) if len(values) else Estimate(0.0, 0.0, 1.0)

    @property
    def arrival_rate(self) -> Estimate:
        """The mean number of arrivals per slot, admitted or not."""
        return self._rate(self._arrivals.sums, self._arrivals.lengths, np.inf)

    def __repr__(self) -> str:
        return f"<simulation of {clipped(repr(self.model))} over {self.size:,} slots>"

    def _repr_html_(self) -> str:
        measures = {
            "load": lambda: self.load,
            "mean content": self.content.mean,
            "mean waiting time": lambda: self.waiting.mean(),
            "mean delay": lambda: self.delay.mean(),
            **({} if self._capacity is None else {"loss": lambda: self.loss}),
        }
        return run_table(self, self, measures.items())


class ConstantServiceSimulation(Simulation):
    """With the partial contents as well."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._partials = {self._service_time: self.content}

    def partial_content(self, j: int) -> EstimatedCount:
        """Those in the system at the start of a slot who have had at most `j` slots of service by its end.

        The first call for each degree runs the same path again, which spares every run a tally of them all.
        """
        degree = whole(j, "the degree of a partial content")
        if degree > self._service_time:
            raise ModelError(f"the degree is {degree}; give one from 0 to the service time, {self._service_time}.")
        if degree not in self._partials:
            histograms = Histograms(self.size)
            for chunk in self._path():
                histograms.add(chunk.slots, chunk.partial_content(degree))
            self._partials[degree] = self._per_slot(histograms)._called(f"partial_content({degree})")
        return self._partials[degree]
