"""The conventions of docs/networks.md, acted out on explicit lists of customers, with no code from the library.

A state has a tuple of customers for each station, in their order of arrival there. Every step of a transition
takes a state to a list of (probability, state).
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple


class Customer(NamedTuple):
    kind: int = 0  # The class; 0 is the highest.
    tagged: bool = False
    has_server: bool = False
    phase: int | None = None
    bound_for: int | None = None  # The full station that blocks it,
    turn: int = 0  # and how many were blocked by that station earlier.

    @property
    def in_service(self):
        return self.has_server and self.bound_for is None


class Transition(NamedTuple):
    rate: float
    state: tuple
    entering: int = 0
    kind: int = 0


@dataclass
class Node:
    discipline: str
    servers: float = 1
    capacity: float = math.inf
    speed: tuple = (1,)
    services: list = field(default_factory=list)  # An initial law and a generator for each class.


def contents(state):
    return tuple(map(len, state))


def replaced(items, index, *new):
    return (*items[:index], *new, *items[index + 1 :])


def changed(state, i, place, **fields):
    return replaced(state, i, replaced(state[i], place, state[i][place]._replace(**fields)))


def then(outcomes, step, *arguments):
    return [(p * q, after) for p, state in outcomes for q, after in step(state, *arguments)]


class Stations:
    """Who has a server, under each discipline."""

    def __init__(self, nodes):
        self.nodes = nodes
        self.empty = ((),) * len(nodes)

    def start(self, state, i, place):
        customer, services = state[i][place], self.nodes[i].services
        if customer.phase is not None or not services:
            return [(1, changed(state, i, place, has_server=True))]
        initial = services[customer.kind][0]
        return [(p, changed(state, i, place, has_server=True, phase=k)) for k, p in enumerate(initial) if p]

    def take_next(self, state, i):
        line, node = state[i], self.nodes[i]
        waiting = [place for place, each in enumerate(line) if not each.has_server]
        if not waiting or len(line) - len(waiting) == node.servers:
            return [(1, state)]
        match node.discipline:
            case "fcfs":
                chosen = waiting[:1]
            case "lcfs" | "lcfs_preemptive":
                chosen = waiting[-1:]
            case "random":
                chosen = waiting
            case "priority" | "priority_preemptive":
                chosen = [min(waiting, key=lambda place: (line[place].kind, place))]
        return [(p / len(chosen), after) for place in chosen for p, after in self.start(state, i, place)]

    def arrive(self, state, i, customer):
        line, node = state[i], self.nodes[i]
        state = replaced(state, i, (*line, Customer(customer.kind, customer.tagged)))
        if sum(each.has_server for each in line) < node.servers:
            return self.start(state, i, len(line))
        served = [place for place, each in enumerate(line) if each.in_service]
        lower = [place for place in served if line[place].kind > customer.kind]
        if node.discipline == "lcfs_preemptive" and served:
            displaced = served[0]
        elif node.discipline == "priority_preemptive" and lower:
            displaced = max(lower, key=lambda place: (line[place].kind, place))
        else:
            return [(1, state)]
        return self.start(changed(state, i, displaced, has_server=False), i, len(line))

    def enter(self, state, i, count, kind, tag):
        """Customers come in one by one, and number `tag` of them is tagged."""
        outcomes = [(1, state)]
        for number in range(count):
            outcomes = then(outcomes, self.arrive, i, Customer(kind, number == tag))
        return outcomes


class RoutedNetwork(Stations):
    """`arrivals`, `routing` and `batches` have an entry for each class. Arrivals stop above `gate` customers."""

    def __init__(self, nodes, arrivals, routing, batches, changes, gate=math.inf):
        super().__init__(nodes)
        self.arrivals, self.routing, self.batches, self.changes, self.gate = arrivals, routing, batches, changes, gate

    def entries(self, state, tag=None):
        if sum(contents(state)) > self.gate:
            return
        for kind, rates in enumerate(self.arrivals):
            for i, rate in enumerate(rates):
                for size, chance in enumerate(self.batches[kind]):
                    count = min(size, self.nodes[i].capacity - len(state[i]))
                    if rate and chance and count:
                        for p, after in self.enter(state, i, count, kind, tag):
                            yield Transition(rate * chance * p, after, count, kind)

    def services(self, state):
        for i, (line, node) in enumerate(zip(state, self.nodes, strict=True)):
            for place, customer in enumerate(line):
                if not customer.in_service:
                    continue
                speed = node.speed[min(len(line), len(node.speed)) - 1]
                row = node.services[customer.kind][1][customer.phase]
                for phase, rate in enumerate(row):
                    if rate > 0:
                        yield Transition(speed * rate, changed(state, i, place, phase=phase))
                routes = self.routing[customer.kind][i]
                for target, chance in [*enumerate(routes), (None, 1 - sum(routes))]:
                    if chance and sum(row):
                        for p, after in self.finish(state, i, place, target):
                            yield Transition(-speed * sum(row) * chance * p, after)

    def finish(self, state, i, place, target):
        if target in (None, i) or len(state[target]) < self.nodes[target].capacity:
            return self.leave(state, i, place, target)
        turn = sum(each.bound_for == target for line in state for each in line)
        return [(1, changed(state, i, place, phase=None, bound_for=target, turn=turn))]

    def leave(self, state, i, place, target):
        customer = state[i][place]
        state = replaced(state, i, replaced(state[i], place))
        outcomes = []
        for kind, chance in self.changes.get((i, customer.kind), {customer.kind: 1}).items():
            moved = Customer(kind, customer.tagged)
            if target is None:
                outcomes += [(chance, state)]
            elif target == i:
                outcomes += [(chance, replaced(state, i, (*state[i], moved)))]
            else:
                outcomes += then([(chance, state)], self.arrive, target, moved)
        outcomes = then(outcomes, self.take_next, i)
        return outcomes if target == i else then(outcomes, self.unblock, i)

    def unblock(self, state, i):
        places = [(j, place) for j, line in enumerate(state) for place, each in enumerate(line) if each.bound_for == i]
        if not places:
            return [(1, state)]
        first = min(places, key=lambda at: state[at[0]][at[1]].turn)
        for j, place in places:
            state = changed(state, j, place, turn=state[j][place].turn - 1)
        return self.leave(state, *first, i)


class MovesNetwork(Stations):
    """`moves(contents)` lists tuples of source, target, rate, size and whether to take from the back."""

    def __init__(self, nodes, moves):
        super().__init__(nodes)
        self.moves = moves

    def entries(self, state, tag=None):
        for source, target, rate, size, _ in self.moves(contents(state)):
            if source is None:
                yield from (Transition(rate * p, after, size) for p, after in self.enter(state, target, size, 0, tag))

    def services(self, state):
        for source, target, rate, size, last in self.moves(contents(state)):
            if source is not None:
                outcomes = [(1, state)]
                for remaining in range(size, 0, -1):
                    outcomes = then(outcomes, self.move_one, source, target, remaining if last else 0)
                yield from (Transition(rate * p, after) for p, after in outcomes)

    def move_one(self, state, source, target, from_back):
        """The customer who is `from_back` places from the end, or with 0 any of those in service."""
        line = state[source]
        places = [len(line) - from_back] if from_back else [place for place, each in enumerate(line) if each.has_server]
        outcomes = []
        for place in places:
            left = [(1 / len(places), replaced(state, source, replaced(line, place)))]
            left = then(left, self.take_next, source)
            outcomes += left if target is None else then(left, self.arrive, target, line[place])
        return outcomes
