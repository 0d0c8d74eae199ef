"""The results of a Markov network, however it was described."""

from __future__ import annotations

import math
import numbers
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from queuealg.algebra.exact_chain import Rationals
from queuealg.algebra.parameters import listed, whole
from queuealg.distributions.count import Count
from queuealg.distributions.durations.duration import Duration
from queuealg.distributions.model import Model, NoSuchPart
from queuealg.errors import ModelError
from queuealg.network.audit import Audit, audited
from queuealg.network.counts import Content, CycleCustomers
from queuealg.network.product_form import ProductForm
from queuealg.network.solution import Solution
from queuealg.network.solver import Solver, Tolerance
from queuealg.network.station import Station
from queuealg.network.times import CycleLength, Sojourn
from queuealg.numerics.arithmetic import Number
from queuealg.numerics.precision import attempt, computed


@dataclass(frozen=True)
class Diagnostics:
    """How the stationary law was found.

    Attributes
    ----------
    route
        "product form", "finite chain" or "truncation".
    states, level
        The chain's size, and for a truncation the most customers at the stations with no capacity.
    residual, overflow
        The largest relative imbalance of a state; and how many moves the truncation cuts off for each entry.
    """

    route: str
    states: int | None = None
    level: int | None = None
    residual: float = 0
    overflow: float = 0


class BusyCycle:
    """From one emptying of the network to the next, so that it starts with an idle time."""

    def __init__(self, model: Network, kind: int | None) -> None:
        self._model, self._kind = model, kind

    @cached_property
    def length(self) -> Duration:
        """Beutler's C."""
        return self._model._result(CycleLength(self._model))

    @cached_property
    def customers(self) -> Count:
        """Beutler's N: how many enter. Those who are turned away do not count."""
        self._model._require_entries(self._kind)
        return self._model._result(CycleCustomers(self._model, self._kind))

    @cached_property
    def period(self) -> int:
        """The greatest common divisor of the values of N."""
        self._model._require_entries(self._kind)
        if self._model._product_form or self._model._solver.structure().cycle(self._kind)[0] == 1:
            return 1
        return self._model._explored().cycle(self._kind)[0]

    def __repr__(self) -> str:
        return f"<busy cycle of {self._model!r}: length, customers, period>"


class StationResults:
    """The results of one station."""

    def __init__(self, model: Network, station: int, kind: int | None) -> None:
        self._model, self._station, self._kind = model, station, kind

    @property
    def content(self) -> Count:
        """The number present at an arbitrary time, with those in service and those blocked there."""
        return self._model._content(self._station, self._kind)

    def __repr__(self) -> str:
        return f"<station {self._station} of {self._model!r}: content>"


class Customers:
    """The results for all of a network's customers, or for one class."""

    _kind: int | None = None

    @property
    @abstractmethod
    def _network(self) -> Network: ...

    def __len__(self) -> int:
        return len(self._network.stations)

    def __getitem__(self, index: int) -> StationResults:
        if isinstance(index, bool) or not isinstance(index, numbers.Integral) or not -len(self) <= index < len(self):
            raise NoSuchPart(f"there is no station {index!r}; give a whole number from 0 to {len(self) - 1}.")
        return StationResults(self._network, int(index) % len(self), self._kind)

    def __iter__(self) -> Iterator[StationResults]:
        return (self[i] for i in range(len(self)))

    @property
    def content(self) -> Count:
        """The number in the network at an arbitrary time."""
        return self._network._content(None, self._kind)

    @property
    def entry_rate(self) -> Any:
        """The mean number who enter in a unit of time (Beutler's eq. 3.12). Those turned away do not."""
        model = self._network
        if model._product_form:
            return model._number(model._product_form.entry_rate(self._kind))
        return model._measured(lambda solution: solution.entry_rate(self._kind))

    @cached_property
    def sojourn(self) -> Duration:
        """From a customer's entry until it leaves; with a period, the average of the limits (eq. 3.1)."""
        model = self._network
        model._require_entries(self._kind)
        known = model._product_form and model._product_form.sojourn(self._kind)
        return model._result(known or Sojourn(model, self._kind))

    @cached_property
    def sojourn_limits(self) -> tuple[Duration, ...]:
        """One for each step of the period d: entry j is the limit for customers j + 1, j + 1 + d, ... from empty."""
        model, period = self._network, self.busy_cycle.period
        turns = (model._result(Sojourn(model, self._kind, (j, period))) for j in range(period))
        return (self.sojourn,) if period == 1 else tuple(turns)

    @cached_property
    def busy_cycle(self) -> BusyCycle:
        return BusyCycle(self._network, self._kind)

    def audit(self) -> Audit:
        """Which of Beutler's hypotheses hold, which form of Little's formula applies, and both its sides."""
        return audited(self._network, self._kind)


class ClassResults(Customers):
    """One class. Its contents count those who are of it now, and its other results those who entered as it."""

    def __init__(self, model: Network, kind: int) -> None:
        self._model, self._kind = model, kind

    @property
    def _network(self) -> Network:
        return self._model

    def __repr__(self) -> str:
        return f"{self._model!r}.of_class({self._model.classes[self._kind or 0]!r})"


class Network(Customers, Model):
    """Subclasses supply the solver."""

    stations: tuple[Station, ...]
    max_states: int
    _product_form: ProductForm | None = None

    @property
    @abstractmethod
    def _solver(self) -> Solver: ...

    @property
    def _network(self) -> Network:
        return self

    @property
    def classes(self) -> tuple[Any, ...]:
        """The classes' names, the highest priority first."""
        return (0,)

    def of_class(self, name: Any) -> ClassResults:
        """The results for one class."""
        if name not in self.classes:
            raise NoSuchPart(f"there is no class {name!r}; the classes are {list(self.classes)}.")
        return self._remembered(("class", name), lambda: ClassResults(self, self.classes.index(name)))

    def _enters(self, kind: int) -> bool:
        return True

    def _is_kept(self, kind: int) -> bool:
        """Whether no customer changes to or from the class."""
        return True

    def _most(self, station: int | None) -> float:
        """A content that is known to be the largest."""
        return math.inf

    def _require_entries(self, kind: int | None) -> None:
        if kind is not None and not self._enters(kind):
            raise ModelError(f"no customer enters as class {self.classes[kind]!r}, so it has contents only.")

    def _content(self, station: int | None, kind: int | None) -> Count:
        def build() -> Count:
            form = self._product_form
            return self._result(form.content(station, kind) if form else Content(self, station, kind))

        return self._remembered(("content", station, kind), build)

    def _exact(self, *variables: sympy.Symbol) -> Solution:
        return self._solver.exact(self.free_symbols | set(variables))

    def _measured(self, compute: Callable[[Solution], Number], *tolerance: Tolerance) -> Any:
        precision = self.precision
        if precision != "exact":
            return computed(lambda how: self._solver.settled(compute, how, *tolerance), precision)
        solution = self._exact()
        assert isinstance(solution.numbers, Rationals)
        return solution.numbers.expression(compute(solution))

    def _settled_solution(self) -> Solution:
        """One whose level leaves out no probability that matters."""
        used: list[Solution] = []

        def idle(solution: Solution) -> Number:
            used.append(solution)
            return solution.law[0]

        attempt(lambda how: self._solver.settled(idle, how), None)
        return used[-1]

    def _explored(self) -> Any:
        solver = self._solver
        return solver.structure() if solver.is_finite or self.free_symbols else self._settled_solution().structure

    def probability(self, contents: Any) -> Any:
        """The stationary probability that the stations hold these numbers of customers."""
        counts = tuple(whole(n, "a content") for n in listed(contents, "contents"))
        if len(counts) != len(self):
            raise ModelError(f"contents has {len(counts)} entries for {len(self)} stations; give one for each.")
        if self._product_form:
            return self._number(self._product_form.probability(counts))

        def share(solution: Solution) -> Number:
            chosen = (solution.structure.contents.sum(axis=2) == counts).all(axis=1)
            return sum(solution.law[chosen], solution.numbers.zeros(1)[0])

        return self._measured(share, Tolerance(3e-10, 1e-30, 3e-14))

    @property
    def diagnostics(self) -> Diagnostics:
        """The route, the size and the residuals of the numeric solve."""
        if self._product_form:
            return Diagnostics("product form")
        if self.free_symbols:
            raise ModelError("a model with symbols has no numeric solve; give them values with subs().")
        solution = self._settled_solution()
        structure, states = solution.structure, len(solution.chain)
        if structure.is_complete:
            return Diagnostics("finite chain", states, None, solution.residual)
        return Diagnostics("truncation", states, int(structure.level), solution.residual, float(solution.overflow))
