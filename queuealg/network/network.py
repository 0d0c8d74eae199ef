"""The results of a Markov network, however it was described."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from queuealg.algebra.containers import listed
from queuealg.algebra.exact_chain import Rationals
from queuealg.algebra.parameters import is_symbolic, whole
from queuealg.distributions.count import Count
from queuealg.distributions.model import Model, NoSuchPart
from queuealg.errors import ModelError
from queuealg.network.counts import Content
from queuealg.network.product_form import ProductForm
from queuealg.network.solution import Solution
from queuealg.network.solver import Solver, Tolerance, probability_tolerance
from queuealg.network.station import Station
from queuealg.network.views import ClassResults, Customers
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
    @abstractmethod
    def classes(self) -> tuple[Any, ...]:
        """The classes' names, the highest priority first."""

    def of_class(self, name: Any) -> ClassResults:
        """The results for one class."""
        if name not in self.classes:
            raise NoSuchPart(f"there is no class {name!r}; the classes are {list(self.classes)}.")
        return self._remembered(("class", name), lambda: ClassResults(self, self.classes.index(name)))

    @abstractmethod
    def _enters(self, kind: int) -> bool: ...

    @abstractmethod
    def _is_kept(self, kind: int) -> bool:
        """Whether no customer changes to or from the class."""

    @abstractmethod
    def _most(self, station: int | None) -> float:
        """A content that is known to be the largest."""

    def _require_entries(self, kind: int | None) -> None:
        if kind is not None and not self._enters(kind):
            raise ModelError(f"no customer enters as class {self.classes[kind]!r}, so it has contents only.")

    def _content(self, station: int | None, kind: int | None) -> Count:
        def build() -> Count:
            form = self._product_form
            return self._result(form.content(station, kind) if form else Content(self, station, kind))

        return self._remembered(("content", station, kind), build)

    def _own_ranges(self) -> list[Any]:
        return [*super()._own_ranges(), *(1 - sum(row) for row in self._routing_rows())]

    def _routing_rows(self) -> list[tuple[Any, ...]]:
        routing = self._arguments.get("routing") or ()
        return [row for matrix in (routing.values() if isinstance(routing, Mapping) else [routing]) for row in matrix]

    def _load_limits(self) -> list[sympy.Expr]:
        return [each for each in self._product_form.loads() if is_symbolic(each)] if self._product_form else []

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
        if not (solver.is_finite or self.free_symbols):
            self._settled_solution()
        return solver.largest()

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

        return self._measured(share, probability_tolerance(sum(counts)))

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
