"""Where customers enter a network of stations, and where they go: the checked parameters, and the traffic equations."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import sympy

from queuealg.algebra.lifting import solve_left
from queuealg.arguments.containers import keyed, listed, matrix_rows
from queuealg.arguments.parameters import (
    Parameter,
    in_time,
    is_symbolic,
    plain,
    probabilities,
    shown,
    surely_negative,
    surely_not_positive,
    whole,
)
from queuealg.distributions.combinations import Deterministic
from queuealg.distributions.counts.input_law import Input
from queuealg.distributions.counts.result_input import input_law
from queuealg.distributions.durations.law import DurationLaw
from queuealg.errors import ModelError, UnstableError
from queuealg.modeling.model import rounded
from queuealg.network.by_class import ByClass, class_name, for_class
from queuealg.network.station import Station, speed_of
from queuealg.numerics.linear import eliminate
from queuealg.numerics.markov.chains import reachable
from queuealg.numerics.memory import cached_property

# A station, and a class by its number.
Place = tuple[int, int]


class Stream(NamedTuple):
    """Outside arrivals. The rate may be a function of the stations' contents."""

    place: Place
    rate: Any
    batch: Input


def _one_for_each(values: Any, size: int, name: str) -> list[Any]:
    items = listed(values, name)
    if len(items) != size:
        raise ModelError(f"{name} has {len(items)} entries for {size} stations; give one for each station.")
    return items


def checked_rates(values: Any, name: str, size: int) -> tuple[Any, ...]:
    rates = enumerate(_one_for_each(values, size, name))

    return tuple(rate if is_function(rate) else in_time(rate, f"{name}[{i}]", zero=True) for i, rate in rates)


def checked_routing(matrix: Any, name: str, size: int) -> tuple[tuple[Parameter, ...], ...]:
    checked = []
    for i, row in enumerate(_one_for_each(matrix_rows(matrix, name), size, name)):
        given = _one_for_each(row, size, f"row {i} of {name}")
        entries = [in_time(p, f"an entry of row {i} of {name}", zero=True) for p in given]
        total = sum(entries)
        # Floats such as thirds can miss 1 by their rounding, which must not open a way out.
        if not is_symbolic(total) and abs(float(total - 1)) < 1e-15 and any(isinstance(p, float) for p in given):
            entries = [p / total for p in entries]
        elif surely_negative(1 - total):
            raise ModelError(f"row {i} of {name} sums to {shown(total)}; its probabilities can sum to 1 at most.")
        checked.append(tuple(entries))
    return tuple(checked)


def checked_changes(given: Any, size: int) -> ByClass:
    changes = keyed(given, "class_changes")
    if changes is None or not all(isinstance(key, tuple) and len(key) == 2 for key in changes):
        raise ModelError(f"class_changes is {given!r}; give a dict from (station, class) to the new class.")
    pairs = []
    for (station, old), new in changes.items():
        if whole(station, "a station in class_changes") >= size:
            raise ModelError(f"class_changes names station {station}; the stations are 0 to {size - 1}.")
        chances = keyed(new, "class_changes") or {class_name(new): 1}
        weights = probabilities(list(chances.values()), f"class_changes[{station}, {old!r}]")
        pairs.append(((int(station), class_name(old)), ByClass(zip(map(class_name, chances), weights, strict=True))))
    return ByClass(pairs)


def is_function(rate: Any) -> bool:
    return callable(rate) and not isinstance(rate, sympy.Basic)


class Layout:
    """The parameters with classes as numbers, and only the places that some customer can reach."""

    def __init__(self, stations: tuple[Station, ...], arrivals: Any, routing: Any, batch: Any, changes: Any) -> None:
        self.stations, self._routing, self._changes = stations, routing, changes or {}
        entering = list(arrivals) if isinstance(arrivals, ByClass) else [0]
        self.classes = tuple(dict.fromkeys([*entering, *(new for each in self._changes.values() for new in each)]))
        named = [routing, batch, *(station.service for station in stations)]
        for name in [*(k for each in named if isinstance(each, ByClass) for k in each), *(k for _, k in self._changes)]:
            if name not in self.classes:
                raise ModelError(f"there is no class {name!r}; arrivals and class_changes name {list(self.classes)}.")
        self.streams = [
            Stream((i, c), rate, input_law(for_class(batch, name) or Deterministic(1)))
            for c, name in enumerate(entering)
            for i, rate in enumerate(for_class(arrivals, name))
            if rate != 0
        ]
        if not self.streams:
            raise ModelError("no customer ever arrives; give some station a positive arrival rate.")
        self.routes: dict[Place, dict[Place | None, Parameter]] = {}
        waiting = [stream.place for stream in self.streams]
        while waiting:
            place = waiting.pop()
            if place not in self.routes:
                self.service(place)
                self.routes[place] = self._routes_from(place)
                waiting += filter(None, self.routes[place])
        self._check_exits()
        self._check_loads()

    def service(self, place: Place) -> DurationLaw:
        service = for_class(self.stations[place[0]].service, self.classes[place[1]])
        if service is None:
            raise ModelError(f"{self.named(place)} has no service time; give its Station one.")
        return service.law

    def named(self, place: Place) -> str:
        return f"station {place[0]}" + (f" for class {self.classes[place[1]]!r}" if len(self.classes) > 1 else "")

    def _routes_from(self, place: Place) -> dict[Place | None, Parameter]:
        station, name = place[0], self.classes[place[1]]
        matrix = for_class(self._routing, name)
        if matrix is None and self._routing is not None:
            raise ModelError(f"routing has no matrix for class {name!r}; give one, of zeros if it leaves at once.")
        row, chances = matrix[station] if matrix else (), self._changes.get((station, name), {name: Fraction(1)})
        routes: dict[Place | None, Parameter] = {
            (j, self.classes.index(new)): p * chance for j, p in enumerate(row) for new, chance in chances.items()
        }
        leaving = 1 - sum(row, Fraction(0))
        routes[None] = plain(sympy.expand(leaving)) if is_symbolic(leaving) else leaving
        return {target: p for target, p in routes.items() if p != 0}

    @cached_property
    def paths(self) -> Any:
        """Whether each place of `routes` leads to each other one."""
        return reachable(np.array([[b in routes for b in self.routes] for routes in self.routes.values()]))

    def _check_exits(self) -> None:
        leaves = self.paths[:, [None in routes for routes in self.routes.values()]].any(axis=1)
        for place, free in zip(self.routes, leaves, strict=True):
            if not free:
                raise ModelError(
                    f"customers can never leave once they reach {self.named(place)}; let a routing row that they "
                    "reach sum to less than 1."
                )

    @cached_property
    def _traffic(self) -> Any:
        """The traffic equations' matrix, I less the routing."""
        rows = [[int(a == b) - routes.get(b, 0) for b in self.routes] for a, routes in self.routes.items()]
        return np.array(rows, object)

    @cached_property
    def _visits(self) -> Any:
        """Entry (a, b) is the mean number of visits to place b of a customer who starts at a."""
        identity = np.eye(len(self.routes), dtype=int).astype(object) * Fraction(1)
        return eliminate(self._traffic * Fraction(1), identity, lambda entry: entry != 0)

    def flows(self, streams: list[Stream]) -> dict[Place, Parameter]:
        """The rate of visits to each place that these streams make, if none of them is lost."""
        places = list(self.routes)
        entering = np.zeros(len(places), object)
        for each in streams:
            entering[places.index(each.place)] += each.rate * each.batch.mean
        lifted = solve_left(self._traffic, entering)
        if lifted is not None:
            return dict(zip(places, lifted.tolist(), strict=True))
        rows = (self._visits[places.index(each.place)] * (each.rate * each.batch.mean) for each in streams)
        return dict(zip(places, sum(rows, np.zeros(len(places), int)).tolist(), strict=True))

    def work(self, station: int, flows: dict[Place, Parameter]) -> Parameter:
        """The service time that these flows bring to a station, in a unit of time."""
        return sum((flow * self.service(at).mean for at, flow in flows.items() if at[0] == station), Fraction(0))

    @cached_property
    def used(self) -> list[int]:
        return sorted({station for station, _ in self.routes})

    @cached_property
    def links(self) -> set[tuple[int, int]]:
        """The pairs of stations between which some class moves."""
        return {(i, place[0]) for (i, _), routes in self.routes.items() for place in routes if place}

    @cached_property
    def unbounded(self) -> list[int]:
        return [i for i in self.used if self.stations[i].capacity is None]

    @cached_property
    def has_functions(self) -> bool:
        return any(is_function(each.rate) for each in self.streams) or any(callable(s.speed) for s in self.stations)

    def _check_loads(self) -> None:
        """By the customers who cannot be turned away. Blocking and losses leave the other cases to the solver."""
        certain = [each for each in self.streams if each.place[0] in self.unbounded and not is_function(each.rate)]
        if any(each.batch.diverges(1) for each in certain):
            raise UnstableError("a batch's mean size is infinite; give a station's batches a finite mean.")
        flows = self.flows(certain) if certain else {}
        for i in self.used if certain else ():
            station, work = self.stations[i], self.work(i, flows)
            servers = min(station.servers, station.capacity or math.inf)
            if callable(station.speed) or servers == math.inf or (station.speed and station.capacity):
                continue
            load = work / (servers * speed_of(station, 2**62))
            if surely_not_positive(1 - load):
                feeding = (each.place[0] for each in certain if self.work(i, self.flows([each])) != 0)
                behind = "" if station.capacity is None else f", and blocks the unbounded station {next(feeding)}"
                raise UnstableError(
                    f"station {i} has a load of {rounded(load)}{behind}; it must be under 1, so add servers, speed "
                    "them up, or limit the capacity where customers enter."
                )
