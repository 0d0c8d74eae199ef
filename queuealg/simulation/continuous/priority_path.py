"""The sample path of one server with priority classes, event by event."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field


@dataclass(slots=True)
class Events:
    """What happened to one class, in order of time. A list named for a duration has an entry for each event."""

    starts: list[float] = field(default_factory=list)
    waits: list[float] = field(default_factory=list)
    leads_batch: list[bool] = field(default_factory=list)
    interruptions: list[float] = field(default_factory=list)
    resumptions: list[float] = field(default_factory=list)
    departures: list[float] = field(default_factory=list)
    sojourns: list[float] = field(default_factory=list)
    releases: list[float] = field(default_factory=list)
    completions: list[float] = field(default_factory=list)


@dataclass(slots=True)
class _Begun:
    """A customer whose completion time is running."""

    rank: int
    arrival: float
    remaining: float
    completion: float
    has_left: bool = False


class PriorityServer:
    """Serves the lowest rank first, and each rank in order of arrival.

    An event's time is kept as the latest arrival's time plus what has `elapsed` since. A short duration then
    keeps its digits however late in the run it falls, and so an atom stays in its place.

    Parameters
    ----------
    start
        When the queue is empty.
    backlog
        The service times of a further, lowest class that never runs out of customers, if there is one.
    """

    def __init__(self, classes: int, preemptive: bool, start: float, backlog: Iterator[float] | None = None) -> None:
        self._preemptive, self._now, self._backlog = preemptive, start, backlog
        self._lines: list[deque[tuple[float, float, bool]]] = [deque() for _ in range(classes)]
        # Each outranks those before it, and the last is in service.
        self._begun: list[_Begun] = []
        self._events = [Events() for _ in range(classes + 1)]
        self._choose(0.0)

    def arrive(self, time: float, rank: int, service: float, leads_batch: bool) -> None:
        """Take in a customer, who comes no earlier than the one before."""
        self._serve_until(time)
        self._lines[rank].append((time, service, leads_batch))
        if not self._begun:
            self._choose(0.0)
        elif self._preemptive and rank < self._begun[-1].rank:
            self._events[self._begun[-1].rank].interruptions.append(time)
            self._choose(0.0)

    def report(self, until: float) -> list[Events]:
        """Go on to a time, and hand over each class's events since the last report."""
        self._serve_until(until)
        events, self._events = self._events, [Events() for _ in self._events]
        return events[:-1]

    def _serve_until(self, time: float) -> None:
        begun, now, elapsed = self._begun, self._now, 0.0
        while begun:
            served = begun[-1]
            available = time - now - elapsed
            if served.remaining >= available:
                served.remaining -= available
                break
            elapsed += served.remaining
            served.has_left = True
            events = self._events[served.rank]
            events.departures.append(now + elapsed)
            events.sojourns.append(now - served.arrival + elapsed)
            self._choose(elapsed)
        self._now = time

    def _choose(self, elapsed: float) -> None:
        """Give the server to the customer with the best claim."""
        begun, time, rank = self._begun, self._now + elapsed, 0
        for line in self._lines:
            if line:
                break
            rank += 1
        while begun and begun[-1].rank <= rank:
            events = self._events[begun[-1].rank]
            if not begun[-1].has_left:
                events.resumptions.append(time)
                return
            # It has left and no higher class is present, so its completion ends, as a part of the one around it.
            completion = begun.pop().completion
            events.releases.append(time)
            events.completions.append(completion)
            if begun:
                begun[-1].completion += completion
        if rank < len(self._lines):
            arrival, service, leads_batch = self._lines[rank].popleft()
            events = self._events[rank]
            events.starts.append(time)
            events.waits.append(self._now - arrival + elapsed)
            events.leads_batch.append(leads_batch)
            begun.append(_Begun(rank, arrival, service, service))
        elif self._backlog is not None:
            service = next(self._backlog)
            begun.append(_Begun(rank, time, service, service))
