"""A slotted model's results, measured on one sample path."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from queuealg.errors import ModelError
from queuealg.modeling.outline import Plan
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.isolation import out_of_turn
from queuealg.simulation.estimate import Estimate
from queuealg.simulation.estimated_count import EstimatedCount
from queuealg.simulation.intervals import ratio_interval
from queuealg.simulation.record import Record
from queuealg.simulation.run_length import shortfall, time_scales
from queuealg.simulation.slotted.admission import LARGEST_CAPACITY
from queuealg.simulation.slotted.environment import Environment
from queuealg.simulation.slotted.path import Chunk, follow
from queuealg.simulation.tally import PIECES, Histograms, Totals

_CHUNK = 2**15


class SlottedRecord(Record):
    def __init__(self, environment: Environment, service_time: int, capacity: int | None, plan: Plan) -> None:
        super().__init__(plan)
        self.warm_up: int = plan.size // 10
        self._environment, self._service_time = environment, service_time
        self._capacity = None if capacity is None else min(capacity, LARGEST_CAPACITY)
        self._scales = time_scales(environment.net_input(service_time), service_time, self._capacity)
        self._tables: dict[tuple[int, int | None, bool], tuple[Array, Array]] = {}
        self._follow()

    @out_of_turn
    def _follow(self) -> None:
        size, service_time = self.size, self._service_time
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
        self._tables[service_time, None, False] = contents.table()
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

    @out_of_turn
    def _tally(self, degree: int, state: int | None, entering: bool) -> tuple[Array, Array]:
        """This runs the same path again, which spares every run a tally of all degrees and conditions."""
        histograms, was_there = Histograms(self.size), False
        for chunk in self._path():
            there = (chunk.states == state) | (state is None)
            chosen = there & ~np.append(was_there, there[:-1]) if entering else there
            histograms.add(chunk.slots[chosen], chunk.partial_content(degree)[chosen])
            was_there = there[-1]
        return histograms.table()

    def partial_content(self, degree: int, state: int | None = None, entering: bool = False) -> EstimatedCount:
        if (degree, state, entering) not in self._tables:
            self._tables[degree, state, entering] = self._tally(degree, state, entering)
        values, counts = self._tables[degree, state, entering]
        if state is not None:
            noun = self._environment.noun
            self._require_seen(f"{'the start of ' * entering}{noun} {state}", counts.sum(axis=0), "slots")
        # The slots of a state may all come together, but the starts of periods are spread out.
        cluster = self._scales.memory * (counts.sum() / self.size if entering else 1)
        return EstimatedCount(values, counts, self.confidence, max(1.0, cluster))

    def content(self) -> EstimatedCount:
        return self.partial_content(self._service_time)

    def content_in(self, state: int) -> EstimatedCount:
        return self.partial_content(1, state)

    def content_at_start(self, regime: int) -> EstimatedCount:
        return self.partial_content(1, regime, entering=True)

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

    def waiting(self) -> EstimatedCount:
        return self._waits_plus(0)

    def delay(self) -> EstimatedCount:
        return self._waits_plus(self._service_time)

    def _rate(self, customers: Array, sizes: Array, most: float) -> Estimate:
        if not sizes.any():
            return Estimate(0.0, 0.0, most)
        seen = ratio_interval(customers, sizes, self.confidence)
        # Where the run starts and ends decides the count to within one, even if nothing is random.
        step = 1 / sizes.sum()
        return Estimate(*np.clip([seen.value, seen.low - step, seen.high + step], 0, most))

    def load(self) -> Estimate:
        if self._capacity is None:
            # All the work is done in the end, and the share of the servers that is used cannot pass 1.
            return self._rate(self._starts.sums, self._servers.sums / self._service_time, 1.0)
        if not self._servers.sums.any():
            raise ModelError(
                f"no server was available in {self.size:,} slots, so there is no load; "
                "give servers with a positive mean, or a larger size."
            )
        return self._rate(self._arrivals.sums, self._servers.sums, np.inf)

    def loss(self) -> Estimate:
        if self._capacity is None:
            return Estimate(0.0, 0.0, 0.0)
        values, counts = self._crowds.table()
        return self._per_customer(values, counts).sf(self._capacity) if len(values) else Estimate(0.0, 0.0, 1.0)

    def arrival_rate(self) -> Estimate:
        return self._rate(self._arrivals.sums, self._arrivals.lengths, np.inf)
