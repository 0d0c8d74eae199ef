"""A station's parameters, and its service times as phases."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

import sympy

from queuealg.algebra.immutable import Immutable
from queuealg.arguments.advice import Advising
from queuealg.arguments.containers import listed
from queuealg.arguments.parameters import Parameter, in_time, is_symbolic, whole
from queuealg.distributions.chains import MOST_STATES
from queuealg.distributions.durations.combinations import MixtureLaw, SumLaw
from queuealg.distributions.durations.families import GammaLaw
from queuealg.distributions.durations.law import DurationLaw
from queuealg.distributions.durations.phase_type import PhaseTypeLaw
from queuealg.errors import LimitError, ModelError
from queuealg.laws.renewal import checked_time
from queuealg.network.by_class import each_checked
from queuealg.numerics.isolation import isolated

DISCIPLINES = ("fcfs", "lcfs", "lcfs_preemptive", "random", "priority", "priority_preemptive", "ps")


class Phases(NamedTuple):
    """The probabilities of the first phase, and each phase's rates to others; None stands for the end."""

    initial: dict[int, Parameter]
    moves: list[dict[int | None, Parameter]]

    def shifted(self, by: int) -> Phases:
        moves = [{None if j is None else j + by: rate for j, rate in row.items()} for row in self.moves]
        return Phases({j + by: p for j, p in self.initial.items()}, moves)


def phases_of(duration: DurationLaw, name: str = "service") -> Phases:
    if isinstance(duration, GammaLaw) and is_symbolic(duration.shape):
        raise ModelError(f"{name} has the part {duration!r}, whose number of phases is symbolic; give a whole number.")
    if isinstance(duration, GammaLaw) and getattr(duration.shape, "denominator", 0) == 1:
        count = int(duration.shape)
        if count > MOST_STATES:
            raise LimitError(f"{name} has {count:,} phases; the limit is {MOST_STATES}.")
        return Phases({0: Fraction(1)}, [{k + 1 if k + 1 < count else None: duration.rate} for k in range(count)])
    if isinstance(duration, PhaseTypeLaw):
        rows = (duration.moves(phase).items() for phase in range(len(duration.initial)))
        moves = [{j if j >= 0 else None: rate for j, rate in row} for row in rows]
        return Phases({k: p for k, p in enumerate(duration.initial) if p != 0}, moves)
    whole = Phases({}, [])
    if isinstance(duration, MixtureLaw):
        for weight, part in duration.weighted:
            added = phases_of(part, name).shifted(len(whole.moves))
            whole = Phases(whole.initial | {j: weight * p for j, p in added.initial.items()}, whole.moves + added.moves)
        return whole
    if isinstance(duration, SumLaw):
        for part in duration.terms:
            added = phases_of(part, name).shifted(len(whole.moves))
            for row in whole.moves:
                if None in row:
                    ending = row.pop(None)
                    row.update({j: ending * p for j, p in added.initial.items()})
            whole = Phases(whole.initial or added.initial, whole.moves + added.moves)
        return whole
    raise ModelError(
        f"{name} has the part {duration!r}, which is not of phase type; give Exponential, Erlang, PhaseType, or "
        "mixtures and sums of them. A rate goes in Exponential(rate=...)."
    )


def returned_rate(value: Any, name: str) -> Parameter:
    """What a user's function gave."""
    rate = in_time(value, name, zero=True)
    if is_symbolic(rate):
        raise ModelError(
            f"{name} is {rate}; a function must give numbers. Symbols may stand in a list of speeds, or in from_moves."
        )
    return rate


@isolated
class Station(Advising, Immutable):
    """Servers with a common queue.

    Parameters
    ----------
    service
        A duration, or a dict with one for each class. It must be of phase type unless the network has product form.
        None only in `MarkovNetwork.from_moves`.
    servers
        A whole number, or `math.inf`.
    capacity
        The most customers present, with those in service; None for no limit.
    discipline
        "fcfs", "lcfs", "lcfs_preemptive", "random", "priority", "priority_preemptive", or "ps" for processor sharing.
    speed
        How fast each server works when n customers are present: a function of n, or a list for n = 1, 2, ...
        whose last entry goes on.

    Examples
    --------
    >>> desk = qa.Station(qa.Exponential(rate=1), servers=2, capacity=2)
    >>> round(qa.MarkovNetwork([desk], arrivals=[1]).content.pmf(2), 12)  # Erlang's loss formula
    0.2
    """

    service: Any
    servers: Any
    capacity: int | None
    discipline: str
    speed: Any

    def __init__(
        self, service: Any, servers: Any = 1, capacity: Any = None, discipline: str = "fcfs", *, speed: Any = None
    ) -> None:
        if not isinstance(discipline, str) or discipline not in DISCIPLINES:
            raise ModelError(f"discipline is {discipline!r}; give one of {', '.join(map(repr, DISCIPLINES))}.")
        endless = servers is sympy.oo or (isinstance(servers, float) and servers == math.inf)
        servers = math.inf if endless else whole(servers, "servers", least=1)
        capacity = None if capacity is None else whole(capacity, "capacity", least=1)
        if capacity is not None and capacity < servers < math.inf:
            raise ModelError(f"capacity is {capacity} with {servers} servers; it includes those in service.")
        if speed is not None and not callable(speed):
            speed = tuple(in_time(each, "an entry of speed") for each in listed(speed, "speed"))
        service = None if service is None else each_checked(service, "service", checked_time, scalars=True)
        self._define(service=service, servers=servers, capacity=capacity, discipline=discipline, speed=speed)


def speed_of(station: Station, content: int) -> Parameter:
    if callable(station.speed):
        return returned_rate(station.speed(content), f"speed({content})")
    return Fraction(1) if station.speed is None else station.speed[min(content, len(station.speed)) - 1]
