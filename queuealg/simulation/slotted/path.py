"""The sample path of a slotted FCFS queue, a chunk of slots at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from queuealg.numerics.arithmetic import Array
from queuealg.simulation.slotted.admission import admit


@dataclass(frozen=True)
class Chunk:
    """Successive slots. Admitted customers are numbered in order of arrival, from those waiting at its start.

    Attributes
    ----------
    first
        The number of the first slot.
    states, arrivals, servers
        Those of each slot.
    admitted
        The arrivals that found room.
    arrived
        For each slot, the customers who came before it.
    started
        The services started by the end of each slot, from `service_time` slots before `first`.
    arrival_slots, last_customers
        The slots that brought the numbered customers, and the last customer of each.
    """

    first: int
    service_time: int
    states: Array
    arrivals: Array
    servers: Array
    admitted: Array
    arrived: Array
    started: Array
    arrival_slots: Array
    last_customers: Array

    @property
    def slots(self) -> Array:
        return np.arange(self.first, self.first + len(self.arrived))

    @property
    def starts(self) -> Array:
        """The services that start in each slot."""
        return np.diff(self.started[self.service_time - 1 :])

    def partial_content(self, degree: int) -> Array:
        """Those present as each slot starts whose service had not begun `degree` slots before its end."""
        return self.arrived - self.started[self.service_time - degree :][: len(self.arrived)]

    def waits(self) -> tuple[Array, Array, Array]:
        """For the customers whose service starts in this chunk: that slot, their wait, and their number.

        Those who share both an arrival slot and a starting slot make one entry, so the work does not grow
        with the arrival rate.
        """
        started = self.started[self.service_time :]
        busy = self.starts.nonzero()[0]
        last_started = started[busy]
        served = self.last_customers[: self.last_customers.searchsorted(started[-1])]
        ends = np.sort(np.concatenate([last_started, served]), kind="stable")
        numbers = np.diff(ends, prepend=0)
        ends, numbers = ends[numbers > 0], numbers[numbers > 0]
        slots = self.first + busy[last_started.searchsorted(ends)]
        return slots, slots - self.arrival_slots[self.last_customers.searchsorted(ends)] - 1, numbers


def _started(arrived: Array, servers: Array, before: Array) -> Array:
    """B[k] = min(arrived[k], B[k - s] + servers[k]), given the s values `before`.

    A server is free again s slots after a start. With a row for every s slots, each column is then Lindley's
    recursion, which a cumulative minimum solves.
    """
    padding = np.zeros(-len(arrived) % len(before), int)
    present, offered = (np.append(each, padding).reshape(-1, len(before)) for each in (arrived, servers))
    offered = offered.cumsum(axis=0)
    slack = np.minimum(np.minimum.accumulate(present - offered, axis=0), before)
    return (offered + slack).ravel()[: len(arrived)]


def follow(
    inputs: Iterable[tuple[Array, Array, Array]], service_time: int, first: int = 0, capacity: int | None = None
) -> Iterator[Chunk]:
    """The path of a queue that is empty at slot `first`, under chunks of states, arrivals and servers.

    A capacity needs single-slot service. Those whom it admits then behave as in a queue with no limit.
    """
    before, waiting = np.zeros(service_time, int), 0
    arrival_slots = last_customers = np.zeros(0, int)
    for states, arrivals, servers in inputs:
        admitted = arrivals if capacity is None else admit(arrivals, servers, waiting, capacity)
        totals = waiting + admitted.cumsum()
        arrived, bringing = totals - admitted, admitted.nonzero()[0]
        started = np.concatenate([before, _started(arrived, servers, before)])
        arrival_slots = np.concatenate([arrival_slots, first + bringing])
        last_customers = np.concatenate([last_customers, totals[bringing]])
        yield Chunk(
            first, service_time, states, arrivals, servers, admitted, arrived, started, arrival_slots, last_customers
        )

        gone = started[-1]
        left = last_customers > gone
        arrival_slots, last_customers = arrival_slots[left], last_customers[left] - gone
        before, waiting, first = started[-service_time:] - gone, totals[-1] - gone, first + len(arrivals)
