"""The dynamics of stations with routing. A state has a number for each station's `Line`, so that what a station can
do next is worked out once, however many states of the network it is part of."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from queuealg.algebra.parameters import plain
from queuealg.distributions.durations.compound import is_single
from queuealg.network.chain import Rates, Transition
from queuealg.network.layout import Layout, Stream, is_function
from queuealg.network.line import Customer, Discipline, Line, Outcomes
from queuealg.network.station import phases_of, returned_rate
from queuealg.numerics.arithmetic import Array

State = tuple[int, ...]
# Pairs of a rate's number and a line's number.
Branches = list[tuple[int, int]]


class _Node:
    """One station's lines under numbers, and the remembered ways from one to another."""

    def __init__(self, layout: Layout, index: int, rates: Rates) -> None:
        self._layout, self._index, self._rates, self._station = layout, index, rates, layout.stations[index]
        self._phases = {kind: phases_of(layout.service((i, kind))) for i, kind in layout.routes if i == index}
        self._rules = Discipline(self._station, self._phases)
        self.capacity = self._station.capacity or math.inf
        self.lines: list[Line] = []
        self.sizes: list[int] = []
        self._numbers: dict[Line, int] = {}
        self.events: Callable[[int], tuple[Branches, list[Any]]] = cache(self._events)
        self.joined: Callable[[int, Customer], Branches] = cache(self._joined)
        self.number(Line())

    def number(self, line: Line) -> int:
        if line not in self._numbers:
            self.sizes.append(line.content)
            self.lines.append(line)
            self._numbers[line] = len(self.lines) - 1
        return self._numbers[line]

    def _branches(self, outcomes: Outcomes, rate: Any = 1) -> Branches:
        return [(self._rates.number(rate * chance), self.number(line)) for chance, line in outcomes]

    def _joined(self, number: int, customer: Customer) -> Branches:
        return self._branches(self._rules.joined(self.lines[number], customer))

    def all_joined(self, branches: Branches, customer: Customer) -> Branches:
        product = self._rates.product
        found = [(product(a, b), after) for a, number in branches for b, after in self.joined(number, customer)]
        if len(found) < 8:
            return found
        merged: dict[int, Any] = {}
        for rate, number in found:
            merged[number] = merged.get(number, 0) + self._rates.values[rate]
        return [(self._rates.number(rate), number) for number, rate in merged.items()]

    def released(self, number: int, kind: int) -> Branches:
        """After a blocked customer of that class has gone."""
        line = self.lines[number]
        place = line.held.index(kind)
        return self._branches(self._rules.started(line._replace(held=line.held[:place] + line.held[place + 1 :])))

    def _events(self, number: int) -> tuple[Branches, list[Any]]:
        """What stays within the station; and the departures, each as its target, the customer there, the branches
        if it can go, and if it is blocked the rate, the line and its class here."""
        line, within, departures = self.lines[number], Branches(), []
        speed = self._station._speed(self.sizes[number]) if line.serving else 0
        steps: Counter[Any] = Counter()
        for k, customer in enumerate(line.serving if speed != 0 else ()):
            for phase, rate in self._phases[customer.kind].moves[customer.phase].items():
                moved = () if phase is None else (customer._replace(phase=phase),)
                serving = self._rules.ordered(line.serving[:k] + moved + line.serving[k + 1 :])
                steps[serving, rate, None if moved else customer] += 1
        for (serving, rate, done), count in steps.items():
            rest, rate = line._replace(serving=serving), rate * count * speed
            if done is None:
                within += self._branches([(1, rest)], rate)
                continue
            for place, chance in self._layout.routes[self._index, done.kind].items():
                target, kind = place or (None, done.kind)
                customer = Customer(kind, -1, done.tagged)
                if target == self._index:
                    within += self._branches(self._rules.joined(rest, customer), rate * chance)
                    continue
                held = self._branches([(1, rest._replace(held=tuple(sorted((*rest.held, done.kind)))))], rate * chance)
                going = self._branches(self._rules.started(rest), rate * chance)
                departures.append((target, customer, going, (*held[0], done.kind)))
        return within, departures


def _with(state: State, station: int, number: int) -> State:
    return (*state[:station], number, *state[station + 1 :])


class Routed:
    """The `Dynamics` of a layout."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self.rates = layout, Rates()
        self._nodes = [_Node(layout, i, self.rates) for i in range(len(layout.stations))]
        self.empty = (0,) * len(self._nodes)
        self._fixed = [None if is_function(each.rate) else self.rates.number(each.rate) for each in layout.streams]
        self._batches: Callable[[int, float], Branches] = cache(self._batch_sizes)
        self._probabilities: dict[int, list[Any]] = {}
        self._overtaking = self._can_overtake()

    def _can_overtake(self) -> bool:
        """Whether later arrivals can affect a customer. They cannot in one line that keeps its order throughout."""
        layout = self._layout
        stations = [layout.stations[i] for i in layout.used]
        links = {(i, place[0]) for (i, _), routes in layout.routes.items() for place in routes if place}
        entries = {each.place[0] for each in layout.streams}
        targets = [j for _, j in links]
        tree = len(entries) == 1 and len(set(targets)) == len(targets) and entries.isdisjoint(targets)
        inner = {i for i, _ in links}
        ordered = all(each.discipline == "fcfs" and each.speed is None for each in stations)
        return not (tree and ordered and all(layout.stations[i].servers == 1 for i in inner))

    def _batch_sizes(self, stream: int, room: float) -> Branches:
        """Pairs of a probability's number and a size, where any larger batch counts as filling the room."""
        batch = self._layout.streams[stream].batch
        if is_single(batch):
            return [(0, 1)]
        last = int(min(room, batch._largest()))
        if len(self._probabilities.get(stream, ())) < last:
            count = int(min(2 * last, batch._largest()))
            self._probabilities[stream] = list(map(plain, batch._exact_probabilities(count)))
        chances = self._probabilities[stream][:last]
        chances.append(1 - sum(chances, Fraction(0)))
        return [(self.rates.number(chance), size) for size, chance in enumerate(chances) if chance != 0]

    def _offers(self, state: State, level: float) -> Iterator[tuple[Stream, _Node, int, Branches]]:
        for k, (stream, rate) in enumerate(zip(self._layout.streams, self._fixed, strict=True)):
            node = self._nodes[stream.place[0]]
            room = (level + 1 if node.capacity == math.inf else node.capacity) - node.sizes[state[stream.place[0]]]
            if room > 0 and rate is None:
                contents = tuple(each.sizes[number] for each, number in zip(self._nodes, state, strict=True))
                value = returned_rate(
                    stream.rate(contents), f"the arrival rate at station {stream.place[0]} in {contents}"
                )
                rate = self.rates.number(value) if value else None
            if room > 0 and rate is not None:
                yield stream, node, rate, self._batches(k, room)

    def _entries(self, state: State, level: float) -> Iterator[Transition]:
        for ((station, kind), _, _), node, rate, sizes in self._offers(state, level):
            branches, joined = [(rate, state[station])], 0
            for chance, size in sizes:
                for _ in range(size - joined):
                    branches = node.all_joined(branches, Customer(kind))
                joined = size
                for each, number in branches:
                    yield _with(state, station, number), self.rates.product(each, chance), size, kind

    def tagged_entries(self, state: State, level: float) -> Iterator[Transition]:
        for ((station, kind), _, _), node, rate, sizes in self._offers(state, level):
            ahead = [(rate, state[station])]
            for place in range(1, sizes[-1][1] + 1):
                branches, joined = node.all_joined(ahead, Customer(kind, -1, True)), place
                for chance, size in sizes:
                    # Those behind it in its batch matter no more than later arrivals do.
                    for _ in range(size - joined if self._overtaking else 0):
                        branches = node.all_joined(branches, Customer(kind))
                    joined = max(size, joined)
                    if size >= place and self.height(state) + size * (node.capacity == math.inf) <= level:
                        for each, number in branches:
                            yield _with(state, station, number), self.rates.product(each, chance), place, kind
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
            for j, customer, going, (rate, held, kind) in departures:
                if j is None and customer.tagged:
                    found.append((None, rate, 0, 0))
                    continue
                if j is not None and self._nodes[j].sizes[state[j]] >= self._nodes[j].capacity:
                    line = self._nodes[j].lines[state[j]]
                    there = self._nodes[j].number(line._replace(pending=(*line.pending, (i, kind, customer))))
                    found.append((_with(_with(state, i, held), j, there), rate, 0, 0))
                    continue
                for b, there in [(0, 0)] if j is None else self._nodes[j].joined(state[j], customer):
                    moved = state if j is None else _with(state, j, there)
                    for a, after in going:
                        found += self._unblocked(_with(moved, i, after), i, self.rates.product(a, b))
        return found

    def transitions(self, state: State, level: float) -> list[Transition]:
        return [*self._entries(state, level), *self._services(state)]

    def tagged_transitions(self, state: State, level: float) -> list[Transition]:
        return self.transitions(state, level) if self._overtaking else self._services(state)

    def height(self, state: State) -> int:
        return sum(self._nodes[i].sizes[state[i]] for i in self._layout.unbounded)

    def contents(self, states: list[State]) -> Array:
        numbers, columns = np.array(states), []
        for i, node in enumerate(self._nodes):
            table = np.zeros((numbers[:, i].max() + 1, len(self._layout.classes)), np.int32)
            for k, line in enumerate(node.lines[: len(table)]):
                for kind, count in [
                    *((each.kind, n) for each, n in line.waiting),
                    *((each.kind, 1) for each in line.serving),
                    *((each, 1) for each in line.held),
                ]:
                    table[k, kind] += count
            columns.append(table[numbers[:, i]])
        return np.stack(columns, axis=1)

    def described(self, state: State) -> str:
        lines = [node.lines[number] for node, number in zip(self._nodes, state, strict=True)]
        blocks = dict.fromkeys(
            f"station {i} by station {j}" for j, line in enumerate(lines) for i, _, _ in line.pending
        )
        return f"{tuple(line.content for line in lines)}" + (f" (blocked: {', '.join(blocks)})" if blocks else "")
