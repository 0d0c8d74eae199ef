"""A priority queue's results, measured on one sample path."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice, pairwise, takewhile

import numpy as np

from queuealg.algebra.advice import BY_CLASS, CONTINUOUS, Advising
from queuealg.display.html import MOST_ROWS, clipped
from queuealg.distributions.families import Deterministic
from queuealg.errors import ModelError, UnstableError
from queuealg.numerics.arithmetic import Array
from queuealg.priority.model import PriorityQueue
from queuealg.simulation.batch_stream import BatchStream, Customers, stream_scales
from queuealg.simulation.estimate import Estimate
from queuealg.simulation.estimated_duration import EstimatedDuration
from queuealg.simulation.net_input import SLOWEST
from queuealg.simulation.priority_path import Events, PriorityServer
from queuealg.simulation.run_length import shortfall
from queuealg.simulation.sampling import drawn
from queuealg.simulation.summary import left_out, run_table
from queuealg.simulation.timed_tally import Flow, Lengths, Levels, TimeAverageCount

_CHUNK = 2**15
_NOBODY = Customers(np.zeros(0), np.zeros(0), np.zeros(0, bool))


class _ClassTally:
    """What is kept of one class."""

    def __init__(self, horizon: float) -> None:
        self.customers, self.work = Flow(horizon), Flow(horizon)
        self.levels = {name: Levels(horizon) for name in ("content", "not_started", "interrupted")}
        self.lengths = {name: Lengths(horizon) for name in ("waiting", "batch_waiting", "completion", "sojourn")}

    def add(self, arrivals: Customers, events: Events, until: float) -> None:
        starts, waits, departures = map(np.array, (events.starts, events.waits, events.departures))
        leaders = np.array(events.leads_batch, bool)
        self.customers.add(arrivals.times, np.ones(len(arrivals.times)))
        self.work.add(arrivals.times, arrivals.services)
        self.levels["content"].add(arrivals.times, departures, until)
        self.levels["not_started"].add(arrivals.times, starts, until)
        self.levels["interrupted"].add(np.array(events.interruptions), np.array(events.resumptions), until)
        # A duration counts when it ends, so none is cut short. Those still running at the horizon are matched
        # by those that were running at the end of the warm-up.
        self.lengths["waiting"].add(starts, waits)
        self.lengths["batch_waiting"].add(starts[leaders], waits[leaders])
        self.lengths["completion"].add(np.array(events.releases), np.array(events.completions))
        self.lengths["sojourn"].add(departures, np.array(events.sojourns))


class ClassSimulation(Advising):
    """One class's results under the model's names, as estimates. Those of an unstable class raise."""

    _instead = CONTINUOUS

    def __init__(self, run: PrioritySimulation, rank: int) -> None:
        self._run, self._rank = run, rank
        self.is_stable = rank < len(run._tallies)

    @property
    def _tally(self) -> _ClassTally:
        self._run._require_stable(self._rank)
        return self._run._tallies[self._rank]

    def _count(self, name: str) -> TimeAverageCount:
        seen = self._tally.levels[name].estimated(self._run.confidence, self._run._memory)
        return seen._called(f"class {self._rank}: {name.replace('_', ' ')}")

    def _duration(self, name: str) -> EstimatedDuration:
        run, lengths = self._run, self._tally.lengths[name]
        if not len(lengths):
            raise ModelError(
                f"the run saw no {name} of class {self._rank} among {run.size:,} customers; "
                "give the class a positive rate, or a larger size."
            )
        seen = lengths.estimated(run.confidence, run._memory, run._steps[self._rank])
        return seen._called(f"class {self._rank}: {name.replace('_', ' ')} time")

    @property
    def load(self) -> Estimate:
        """The work that the class brings per unit of time."""
        return self._tally.work.estimated(self._run.confidence)

    @property
    def arrival_rate(self) -> Estimate:
        """The class's customers per unit of time."""
        return self._tally.customers.estimated(self._run.confidence)

    @property
    def content(self) -> TimeAverageCount:
        """The number present at an arbitrary instant."""
        return self._count("content")

    @property
    def not_started(self) -> TimeAverageCount:
        """Those present whose service has not yet begun."""
        return self._count("not_started")

    @property
    def interrupted(self) -> TimeAverageCount:
        """1 while a customer's service has begun and is preempted, and otherwise 0."""
        return self._count("interrupted")

    @property
    def waiting(self) -> EstimatedDuration:
        """From a customer's arrival to the first start of its service."""
        return self._duration("waiting")

    @property
    def batch_waiting(self) -> EstimatedDuration:
        """The waiting time of a batch's first customer."""
        return self._duration("batch_waiting")

    @property
    def completion(self) -> EstimatedDuration:
        """From a customer's first start until it has left and no higher class is present."""
        return self._duration("completion")

    @property
    def sojourn(self) -> EstimatedDuration:
        """From a customer's arrival to its departure."""
        return self._duration("sojourn")

    def __repr__(self) -> str:
        return f"<class {self._rank} of a {repr(self._run)[1:]}"

    def _mean_sojourn(self) -> Estimate:
        return self.sojourn.mean()

    def _repr_html_(self) -> str:
        measures = {
            "load": lambda: self.load,
            "mean content": lambda: self.content.mean(),
            "mean waiting time": lambda: self.waiting.mean(),
            "mean sojourn time": self._mean_sojourn,
        }
        return run_table(self, self._run, measures.items(), [] if self.is_stable else ["The class is unstable."])


class PrioritySimulation(Advising):
    """A run of a `PriorityQueue`; `run[p]` has the results of class p.

    Attributes
    ----------
    model, size, confidence
        As given to `simulate`.
    horizon
        The time that was measured, in which `size` customers are served on average.
    warm_up
        The time that was run and discarded before that.
    warning
        Why the run is too short for its intervals, or None.
    """

    _instead = BY_CLASS

    def __init__(self, model: PriorityQueue, size: int, seed: Array, confidence: float) -> None:
        self.model, self.size, self.confidence = model, size, confidence
        stable = len(list(takewhile(lambda each: each.is_stable, model)))
        streams = {
            rank: BatchStream(float(each.rate), each.batch, each.service)
            for rank, each in enumerate(model.classes[:stable])
            if float(each.rate) > 0
        }
        spare = max(1 - math.fsum(stream.load for stream in streams.values()), SLOWEST)
        # In the long run the first unstable class is never empty. It takes all the time that is left, which the
        # stable classes notice only if they cannot preempt it.
        served, backlog = dict(streams), None
        if streams and stable < len(model) and not model.preemptive:
            service = model.classes[stable].service
            served[stable] = backlog = BatchStream(spare / float(service.mean()), Deterministic(1), service)

        scales = stream_scales(list(served.values()), spare)
        self.horizon = size / (sum(stream.customer_rate for stream in served.values()) or 1.0)
        self.warm_up, self._memory = self.horizon / 10, scales.memory * self.horizon / size
        self._steps = {
            rank: max(each.mean_service for other, each in served.items() if other <= rank or not model.preemptive)
            for rank in streams
        }
        self._work, self._tallies = Flow(self.horizon), [_ClassTally(self.horizon) for _ in range(stable)]
        self._follow(streams, backlog, np.random.default_rng(seed))
        self.warning = None
        if streams:
            pieces = np.sum([tally.levels["content"].piece_means for tally in self._tallies], axis=0)
            self.warning = shortfall(size, scales, pieces, unit="customers")

    def _follow(self, streams: dict[int, BatchStream], backlog: BatchStream | None, rng: np.random.Generator) -> None:
        ranks = range(len(self._tallies))
        spare_work = drawn(backlog.draw_services, rng) if backlog else None
        server = PriorityServer(len(ranks), self.model.preemptive, -self.warm_up, spare_work)
        for start, end in pairwise(np.linspace(-self.warm_up, self.horizon, self.size // _CHUNK + 2).tolist()):
            chunk = [streams[rank].draw(start, end, rng) if rank in streams else _NOBODY for rank in ranks]
            times, services, leaders = map(np.concatenate, zip(*chunk, _NOBODY, strict=True))
            classes, order = np.repeat(ranks, [len(each.times) for each in chunk]), times.argsort(kind="stable")
            for customer in zip(*(each[order].tolist() for each in (times, classes, services, leaders)), strict=True):
                server.arrive(*customer)
            self._work.add(times[order], services[order])
            for tally, arrivals, events in zip(self._tallies, chunk, server.report(end), strict=True):
                tally.add(arrivals, events, end)

    def _require_stable(self, rank: int) -> None:
        if overload := self.model._overload(rank):
            raise UnstableError(overload)

    @property
    def load(self) -> Estimate:
        """The work that all classes bring per unit of time."""
        self._require_stable(len(self) - 1)
        return self._work.estimated(self.confidence)

    def __len__(self) -> int:
        return len(self.model)

    def __getitem__(self, rank: int) -> ClassSimulation:
        return ClassSimulation(self, self.model[rank]._index)

    def __iter__(self) -> Iterator[ClassSimulation]:
        return (self[rank] for rank in range(len(self)))

    def __repr__(self) -> str:
        return f"<simulation of {clipped(repr(self.model))} over {self.size:,} customers>"

    def _repr_html_(self) -> str:
        sojourns = [(f"class {each._rank}: mean sojourn time", each._mean_sojourn) for each in islice(self, MOST_ROWS)]
        stable = len(self._tallies)
        notes = [f"Classes from {stable} on are unstable."] if stable < len(self) else []
        return run_table(self, self, [("load", lambda: self.load), *sojourns], left_out(len(self), "classes") + notes)
