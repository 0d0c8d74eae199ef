"""The dynamics of stations with routing. A state has a number for each station's `Line`, so that what a station can
do next is worked out once, however many states of the network it is part of."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from itertools import accumulate
from operator import sub

import numpy as np

from queuealg.arguments.parameters import plain
from queuealg.distributions.durations.compound import is_single
from queuealg.network.chain import Rates, Transition
from queuealg.network.layout import Layout, Stream, is_function
from queuealg.network.line import Customer
from queuealg.network.node import Branches, Node
from queuealg.network.station import returned_rate
from queuealg.numerics.arithmetic import Array

State = tuple[int, ...]
# The size of a batch, and the numbers of a rate and of the line that it leaves.
Joined = tuple[int, int, int]


def _with(state: State, station: int, number: int) -> State:
    return (*state[:station], number, *state[station + 1 :])


class Routed:
    """The `Dynamics` of a layout."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self.rates = layout, Rates()
        self._nodes = [Node(layout, i, self.rates) for i in range(len(layout.stations))]
        self.empty = (0,) * len(self._nodes)
        self._fixed = [None if is_function(each.rate) else self.rates.number(each.rate) for each in layout.streams]
        self._batches: Callable[[int, float], Branches] = cache(self._batch_sizes)
        self._tables: dict[int, tuple[list[int], list[int]]] = {}
        self._overtaking, self._by_priority = self._can_overtake(), self._is_one_priority_line()

    def _can_overtake(self) -> bool:
        """Whether later arrivals can affect a customer. They cannot in one line that keeps its order throughout."""
        layout = self._layout
        stations = [layout.stations[i] for i in layout.used]
        links = layout.links
        entries = {each.place[0] for each in layout.streams}
        targets = [j for _, j in links]
        tree = len(entries) == 1 and len(set(targets)) == len(targets) and entries.isdisjoint(targets)
        inner = {i for i, _ in links}
        ordered = all(each.discipline == "fcfs" and each.speed is None for each in stations)
        return not (tree and ordered and all(layout.stations[i].servers == 1 for i in inner))

    def _is_one_priority_line(self) -> bool:
        """Whether only later arrivals of higher classes can affect a customer."""
        layout, station = self._layout, self._layout.stations[self._layout.used[0]]
        alone = all(list(routes) == [None] for routes in layout.routes.values()) and len(layout.used) == 1
        plain = (station.capacity, station.speed) == (None, None) and not layout.has_functions
        return alone and plain and station.discipline.startswith("priority")

    def _table(self, stream: int, last: int) -> tuple[list[int], list[int]]:
        """The numbers of P(size = n) and of P(size >= n), at least up to `last`."""
        if len(self._tables.get(stream, ([],))[0]) <= last:
            batch = self._layout.streams[stream].batch
            chances = [plain(each) for each in batch.exact_probabilities(int(min(2 * last, batch.largest())) + 1)]
            tails = accumulate(chances, sub, initial=Fraction(1))
            self._tables[stream] = [*map(self.rates.number, chances)], [*map(self.rates.number, tails)]
        return self._tables[stream]

    def _batch_sizes(self, stream: int, room: float) -> Branches:
        """Pairs of a probability's number and a size, where any larger batch counts as filling the room."""
        batch = self._layout.streams[stream].batch
        if is_single(batch):
            return [(0, 1)]
        last = int(min(room, batch.largest()))
        chances, tails = self._table(stream, last)
        chances = [*chances[:last], tails[last]]
        return [(each, size) for size, each in enumerate(chances) if self.rates.values[each] != 0]

    def _offers(
        self, state: State, level: float, classes: float = math.inf
    ) -> Iterator[tuple[Stream, Node, int, Branches]]:
        """For each stream of the first so many classes that has room: its node, its rate, and its batches."""
        for k, (stream, rate) in enumerate(zip(self._layout.streams, self._fixed, strict=True)):
            if stream.place[1] >= classes:
                continue
            node = self._nodes[stream.place[0]]
            room = (level + 1 if node.capacity == math.inf else node.capacity) - node.sizes[state[stream.place[0]]]
            if room > 0 and rate is None:
                contents = tuple(each.sizes[number] for each, number in zip(self._nodes, state, strict=True))
                name = f"the arrival rate at station {stream.place[0]} in {contents}"
                value = returned_rate(stream.rate(contents), name)
                rate = self.rates.number(value) if value else None
            if room > 0 and rate is not None:
                yield stream, node, rate, self._batches(k, room)

    def _join(self, node: Node, branches: Branches, kind: int, sizes: Branches, joined: int) -> Iterator[Joined]:
        """Each size of a batch of which so many have `joined`, with the rates and the lines once all have."""
        for chance, size in sizes:
            for _ in range(size - joined):
                branches = node.all_joined(branches, Customer(kind))
            joined = size
            yield from ((size, self.rates.product(each, chance), number) for each, number in branches)

    def _entries(self, state: State, level: float, classes: float = math.inf) -> Iterator[Transition]:
        for ((station, kind), _, _), node, rate, sizes in self._offers(state, level, classes):
            for size, share, number in self._join(node, [(rate, state[station])], kind, sizes, 0):
                yield _with(state, station, number), share, size, kind

    def tagged_entries(self, state: State, level: float) -> Iterator[Transition]:
        for stream, node, rate, sizes in self._offers(state, level):
            (station, kind), ahead = stream.place, [(rate, state[stream.place[0]])]
            most = min(sizes[-1][1], level - self.height(state) if node.capacity == math.inf else math.inf)
            # Those behind it in its batch matter no more than later arrivals of its class do.
            alone = (self._by_priority or not self._overtaking) and len(sizes) > 1
            tails = self._table(self._layout.streams.index(stream), sizes[-1][1])[1] if alone else []
            for place in range(1, int(most) + 1):
                branches = node.all_joined(ahead, Customer(kind, -1, True))
                batches = [(tails[place], place)] if alone else [each for each in sizes if place <= each[1] <= most]
                for _, share, number in self._join(node, branches, kind, batches, place):
                    yield _with(state, station, number), share, place, kind
                ahead = node.all_joined(ahead, Customer(kind))

    def _unblocked(self, state: State, station: int, rate: int) -> Iterator[Transition]:
        """After a place has come free at the station: the first one blocked takes it, which frees another."""
        node, product = self._nodes[station], self.rates.product
        line = node.lines[state[station]]
        if not line.pending:
            yield state, rate, 0, 0
            return
        source, kind, customer = line.pending[0]
        for a, here in node.joined(node.number(line._replace(pending=line.pending[1:])), customer):
            for b, there in self._nodes[source].released(state[source], kind):
                following = _with(_with(state, station, here), source, there)
                yield from self._unblocked(following, source, product(rate, product(a, b)))

    def _services(self, state: State) -> list[Transition]:
        found: list[Transition] = []
        for i, (node, number) in enumerate(zip(self._nodes, state, strict=True)):
            within, departures = node.events(number)
            found += [(_with(state, i, after), rate, 0, 0) for rate, after in within]
            for j, customer, going, (rate, rest, kind) in departures:
                if j is None and customer.tagged:
                    found.append((None, rate, 0, 0))
                    continue
                if j is not None and self._nodes[j].sizes[state[j]] >= self._nodes[j].capacity:
                    there = self._nodes[j].awaited(state[j], i, kind, customer)
                    found.append((_with(_with(state, i, node.held(rest, kind)), j, there), rate, 0, 0))
                    continue
                for b, there in [(0, 0)] if j is None else self._nodes[j].joined(state[j], customer):
                    moved = state if j is None else _with(state, j, there)
                    for a, after in going:
                        found += self._unblocked(_with(moved, i, after), i, self.rates.product(a, b))
        return found

    def transitions(self, state: State, level: float) -> list[Transition]:
        return [*self._entries(state, level), *self._services(state)]

    def tagged_transitions(self, state: State, level: float) -> list[Transition]:
        if not self._overtaking:
            return self._services(state)
        rivals = math.inf
        if self._by_priority:
            line = self._nodes[self._layout.used[0]].lines[state[self._layout.used[0]]]
            rivals = next(each.kind for each in (*line.serving, *(run[0] for run in line.waiting)) if each.tagged)
        return [*self._entries(state, level, rivals), *self._services(state)]

    def height(self, state: State) -> int:
        return sum(self._nodes[i].sizes[state[i]] for i in self._layout.unbounded)

    def contents(self, states: list[State]) -> Array:
        numbers, columns = np.array(states), []
        for i, node in enumerate(self._nodes):
            table = np.zeros((numbers[:, i].max() + 1, len(self._layout.classes)), np.int32)
            for k, line in enumerate(node.lines[: len(table)]):
                for kind in (*line.held, *(each.kind for each in line.serving)):
                    table[k, kind] += 1
                for each, count in line.waiting:
                    table[k, each.kind] += count
            columns.append(table[numbers[:, i]])
        return np.stack(columns, axis=1)

    def described(self, state: State) -> str:
        lines = [node.lines[number] for node, number in zip(self._nodes, state, strict=True)]
        pairs = dict.fromkeys((i, j) for j, line in enumerate(lines) for i, _, _ in line.pending)
        blocks = [f"station {i} by station {j}" for i, j in pairs]
        return f"{tuple(line.content for line in lines)}" + (f" (blocked: {', '.join(blocks)})" if blocks else "")
