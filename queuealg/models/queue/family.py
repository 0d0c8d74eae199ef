"""A queue as its solvers see it, and what a family of queues declares."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import sympy

from queuealg.algebra.immutable import Immutable
from queuealg.arguments.parameters import Parameter
from queuealg.distributions.combinations import Deterministic
from queuealg.distributions.counts.result_input import input_law
from queuealg.distributions.distribution import Count, Duration
from queuealg.distributions.durations.families import GammaLaw
from queuealg.distributions.law import Law
from queuealg.distributions.markov_arrivals import MarkovArrivals
from queuealg.forms.names import Names
from queuealg.modeling.solved import Forms, SolvedCount
from queuealg.numerics.arithmetic import Arithmetic, Number
from queuealg.numerics.memory import Remembering
from queuealg.numerics.sequences import Sequence

# The batch of customers who arrive one by one.
SINGLE = Deterministic(1)
_OPTIONAL = "interarrival", "arrivals", "capacity", "population", "batch", "patience", "vacation", "setup"


def is_exponential(time: Duration) -> bool:
    return isinstance(time.law, GammaLaw) and time.law.shape == 1


@dataclass(eq=False)
class System:
    """A queue's arguments, less those that make no difference.

    Attributes
    ----------
    rate
        The arrivals, or batches, in a unit of time; with a population, those of each idle member.
    interarrival, arrivals
        Both are None if the arrivals are Poisson.
    servers, capacity, population
        Each is an int or a symbol. There may be `math.inf` servers.
    features
        The arguments in which it differs from M/M/1.
    offered
        The work that arrives in a unit of time; with a population, for each idle member.
    load, slack
        That for each server, and what it lacks of 1.
    largest
        The most who can be present.
    has_line
        Whether anybody ever waits or, under processor sharing, is slowed.
    """

    owner: Immutable
    rate: Parameter
    interarrival: Duration | None
    arrivals: MarkovArrivals | None
    service: Duration
    servers: Any
    capacity: Any
    population: Any
    batch: Count | None
    patience: Duration | None
    vacation: Duration | None
    setup: Duration | None
    discipline: str

    def __post_init__(self) -> None:
        given = [name for name in _OPTIONAL if getattr(self, name) is not None]
        given += ["service"] * (not is_exponential(self.service)) + ["servers"] * (self.servers != 1)
        self.features = frozenset(given + ["discipline"] * (self.discipline != "fcfs"))
        self.customer_rate: Parameter = self.rate if self.batch is None else self.rate * input_law(self.batch).mean
        self.offered: Parameter = self.customer_rate * self.service.law.mean
        self.load: Parameter = 0 if self.servers == math.inf else self.offered / self.servers
        self.slack: Parameter = 1 - self.load
        members = math.inf if self.population is None else self.population
        self.largest: Any = members if self.capacity is None else self.capacity
        self.is_ever_away: bool = self.vacation is not None or self.setup is not None
        self.has_line: bool = self.servers != self.largest or self.is_ever_away


class Flows(NamedTuple):
    """The customers in a unit of time: all who arrive, and those who are served, find no room, and give up."""

    offered: Any
    served: Any
    lost: Any = 0
    abandoned: Any = 0


def value(parameter: Any, how: Arithmetic | Names) -> Any:
    """As a number, or as part of a formula."""
    return how.number(parameter) if isinstance(how, Arithmetic) else sympy.sympify(parameter)


def waiting_part(content: Sequence, servers: int) -> Sequence:
    """The law of max(N - servers, 0)."""
    rest = content.shifted(-servers - 1)
    return rest.map(lambda head: np.append(content.first(servers + 1).sum(), head))


class Family(Remembering):
    """The queues that one exact method solves.

    A subclass has a method for each result that it knows, under the result's name in `Queue`, which gives a law or
    None.

    Attributes
    ----------
    route
        The method, in words.
    allows
        The `features` that its queues may have.
    """

    route: ClassVar[str]
    allows: ClassVar[set[str]]

    def __init__(self, system: System) -> None:
        self.system, self.owner = system, system.owner

    @classmethod
    def fits(cls, system: System) -> bool:
        """Whether it solves a queue whose features it allows."""
        raise NotImplementedError

    def flows(self, how: Arithmetic | Names) -> Flows:
        """As numbers, or as formulas. This is asked only where there is a capacity, a population or patience."""
        raise NotImplementedError

    def result(self, name: str) -> Law | None:
        return self.remembered(name, getattr(self, name)) if hasattr(self, name) else None

    def _count(
        self,
        name: str,
        table: Callable[[Arithmetic], Sequence],
        forms: Forms | None = None,
        pole: Callable[[Arithmetic], tuple[Number, Number]] | None = None,
    ) -> SolvedCount:
        system = self.system
        # A member of the population does not find itself, and everybody waits for a server who is away.
        serving = 0 if system.is_ever_away else system.servers
        absent = serving if name == "queue_length" else int(name != "content" and system.capacity is None)
        return SolvedCount(self.owner, name, table, forms, system.largest - absent, pole)
