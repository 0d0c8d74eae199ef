"""What the slotted models have in common."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from inspect import Parameter as Argument
from typing import TYPE_CHECKING, Any, Literal

import sympy

from queuealg.arguments.advice import SLOTTED
from queuealg.arguments.parameters import is_symbolic, never_positive
from queuealg.distributions.counts.law import CountLaw
from queuealg.distributions.distribution import Count
from queuealg.distributions.sources import MarkovModulated
from queuealg.errors import ModelError, UnstableError
from queuealg.forms.derivation import Derivation
from queuealg.laws.waiting import Delay, Waiting
from queuealg.modeling.declarations import declared
from queuealg.modeling.model import Model, rounded
from queuealg.modeling.outline import Entry, Rules
from queuealg.models.equation.of_slotted import steps_of
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.isolation import isolated
from queuealg.numerics.memory import cached_property
from queuealg.numerics.precision import attempt
from queuealg.simulation.slotted.environment import Environment, MarkovEnvironment
from queuealg.simulation.slotted.record import SlottedRecord
from queuealg.slotted import boundary, figures
from queuealg.slotted.content import Content, Given, content_law
from queuealg.slotted.equations_text import content_structure, system_paragraphs
from queuealg.slotted.finite_results import FiniteContent, FiniteWaiting
from queuealg.slotted.kernel import Kernel
from queuealg.slotted.solution import Diagnostics
from queuealg.slotted.solver import SlottedSolver
from queuealg.slotted.waiting import ModulatedWaiting

Method = Literal["auto", "factorization", "roots"]
Arrivals = Count | MarkovModulated


@isolated
class SlottedQueue(Model):
    """A queue in slotted time, stated by a subclass as a `Kernel` and a rule for the wait."""

    if TYPE_CHECKING:
        capacity: int | None
        method: Method

    _instead = SLOTTED
    # Whether the moments have the forms that a paper states.
    _is_stated = False

    @classmethod
    def _settings(cls) -> list[Argument]:
        return [*super()._settings(), Argument("method", Argument.KEYWORD_ONLY, default="auto", annotation=Method)]

    @abstractmethod
    def _equation(self) -> Kernel: ...

    def _waiting(self) -> Waiting:
        return ModulatedWaiting(self.solver, self.content.law)

    @cached_property
    def solver(self) -> SlottedSolver:
        return SlottedSolver(self, self._equation(), self.capacity, self.method, self._is_stated)

    def _validate(self) -> None:
        kernel = self.solver.kernel
        if kernel.mean_servers is sympy.oo:
            raise ModelError("the mean number of servers is infinite; give a count with a finite mean.")
        ranges = self._ranges() if is_symbolic(kernel.drift) else []
        if self.capacity is None and (kernel.mean_servers == 0 or never_positive(kernel.drift, ranges)):
            capacity = kernel.mean_servers / kernel.slots
            load = rounded(kernel.rate / capacity) if capacity != 0 else "infinite"
            rates = f"{rounded(kernel.rate)} arrivals per slot, capacity {rounded(capacity)}"
            raise UnstableError(f"load is {load} ({rates}); {self._remedy()}.")

    def _remedy(self) -> str:
        return "it must be under 1, so add servers, reduce the arrivals, or give a capacity"

    def _load_limits(self) -> list[sympy.Expr]:
        return [self.solver.kernel.load] if self.capacity is None and is_symbolic(self.solver.kernel.load) else []

    def _require_no_capacity(self, what: str) -> None:
        if self.capacity is not None:
            raise ModelError(f"with capacity={self.capacity} the queue is a finite chain, which has no {what}.")

    def _require_service(self) -> None:
        if self.solver.kernel.mean_servers == 0:
            raise ModelError("no server is ever available, so there is no load or delay; give some state a server.")

    def _content(self, degree: Any, given: Given | None = None) -> CountLaw:
        if self.capacity is not None:
            return FiniteContent(self.solver, degree, given)
        return content_law(self.solver, degree) if given is None else Content(self.solver, degree, given)

    def _wait(self, served: bool) -> CountLaw:
        if self.solver.kernel.rate == 0:
            raise ModelError("no customer ever arrives, so there is no delay; give arrivals with a positive mean.")
        self._require_service()
        waiting = self.solver.remembered(
            "waiting", lambda: self._waiting() if self.capacity is None else FiniteWaiting(self.solver)
        )
        return Delay(waiting) if served else waiting

    @declared("count", "V", variable="v")
    def content(self) -> CountLaw:
        """The number in the system at the start of a slot, with those in service."""
        return self._content(self.solver.kernel.slots)

    @declared("count", "D", variable="d", unit="slots")
    def delay(self) -> CountLaw:
        """The slots from the end of a customer's arrival slot to the end of its last service slot."""
        return self._wait(served=True)

    @declared("count", "W", variable="w", unit="slots", label="waiting time", shown=1)
    def waiting(self) -> CountLaw:
        """The delay less the service time."""
        return self._wait(served=False)

    @declared("stability", r"\rho")
    def load(self) -> Any:
        """The work that arrives, over what the servers can do."""
        self._require_service()
        return self._number(self.solver.kernel.load)

    @declared("quantity", shown=0)
    def arrival_rate(self) -> Any:
        """The mean number of arrivals per slot."""
        return self._number(self.solver.kernel.rate)

    @declared("quantity", r"P_{{\text{{loss}}}}")
    def loss(self) -> Any:
        """The share of customers who find no room; 0 without a capacity."""
        return self.solver.loss(self.precision)

    @property
    def roots(self) -> Array:
        """The kernel's zeros in the closed unit disk, other than z = 1, each as often as its multiplicity."""
        self._require_no_capacity("roots")
        return boundary.roots(self.solver)

    @cached_property
    def boundary(self) -> Any:
        """The boundary constants v(n, state), with their `equations`."""
        self._require_no_capacity("boundary constants")
        return boundary.Boundary(self.solver, self.precision)

    def derivation(self) -> Derivation:
        """The steps from the system equation to the content's pgf, mean and tail, each of them checked."""
        self._require_no_capacity("kernel to derive its results from")
        return Derivation(steps_of(self))

    @property
    def diagnostics(self) -> Diagnostics:
        """The route and the residuals of the numeric solve."""
        if self.free_symbols:
            raise ModelError("a model with symbols has no numeric solve; give them values with subs().")
        precision, solve = self.precision, self.solver.solution if self.capacity is None else self.solver.chain
        return attempt(lambda how: solve(how).diagnostics, 30 if precision == "exact" else precision)

    def plot(self, ax: Any = None) -> Any:
        """Draw the kernel's roots against the unit circle, and return the Matplotlib axes."""
        return figures.plot_roots(self, ax)

    def _reported(self) -> dict[str, Entry]:
        kernel = self.solver.kernel
        absent = ["loss"] * (self.capacity is None) + ["delay", "waiting"] * (0 in (kernel.rate, kernel.mean_servers))
        return {name: entry for name, entry in super()._reported().items() if name not in absent}

    def _facts(self) -> dict[str, Any]:
        return {"loss": self.loss} if self.capacity is None else {}

    def _description(self) -> list[str]:
        room = (
            f"The system holds at most {self.capacity}, those in service included. Arrivals that do not fit are lost, "
            "and the delay is that of those admitted."
        )
        room = "The buffer is unlimited." if self.capacity is None else room
        title, *rest = super()._description()
        if all(each.largest() in (0, 1) for each in self.solver.kernel.servers):
            title = title.replace("multiserver", "single-server")
        return [title, " ".join([*rest, *self._sources(), "Service is first come, first served.", room])]

    def _sources(self) -> list[str]:
        """Sentences on the arrivals, where the docstring cannot tell."""
        return []

    def _stability(self) -> Iterator[str]:
        yield from super()._stability() if self.capacity is None else ["With a finite buffer, any load is stable."]

    def _structure(self, name: str) -> tuple[str, ...]:
        if name != "content" or self.capacity is not None or self.free_symbols:
            return ()
        return content_structure(self.solver.kernel, self.outline.results[name].letter)

    def _is_short(self, what: str) -> bool:
        """The "equations" are exact even if the model is not. Numbers keep a formula far shorter than symbols do."""
        kernel, is_small = self.solver.kernel, self.solver.is_small()
        servers = [count.largest() for count in kernel.servers]
        if what == "moments":
            if self.capacity is not None:
                return self.capacity * kernel.states <= (6 if self.free_symbols else 40)
            return is_small and not (self.free_symbols and kernel.states > 1 and sum(servers) > 4)
        if is_small or self.precision == "exact" or self.capacity is not None:
            return is_small or (self.precision != "exact" and (self.capacity or 0) <= 40)
        # Unbounded servers with no rational pgf have no transform, which is found out at once.
        is_few = kernel.states <= 4 and kernel.slots <= 16 and (max(servers) <= 16 or max(servers) == math.inf)
        return is_few and (what == "transforms" or (kernel.states <= 3 and kernel.states * kernel.slots <= 16))

    def _systems(self) -> dict[str, str]:
        """The attributes that have `equations`, and their unknowns in words."""
        return {"boundary": "the boundary constants"}

    @declared("section", label="Boundary equations")
    def _boundary_equations(self) -> Iterator[Any]:
        if self.capacity is None and not self._is_short("equations"):
            yield "The equations of so large a model are too long to show here."
        elif self.capacity is None:
            for name, unknowns in self._systems().items():
                yield from system_paragraphs(partial(getattr, self, name), unknowns, not self.free_symbols)

    def _environment(self) -> Environment:
        kernel = self.solver.kernel
        return MarkovEnvironment(kernel.recurrent, kernel.transition.astype(float), kernel.arrivals, kernel.servers)

    def _rules(self) -> Rules:
        self._require_numbers()
        return Rules("slots", partial(SlottedRecord, self._environment(), self.solver.kernel.slots, self.capacity))


class SourceQueue(SlottedQueue):
    """A queue of Gao et al.: the arrivals come from a source, and the servers are alike in all its states."""

    arrivals: Arrivals

    _is_stated = True

    def _kernel(self, servers: Count, slots: int = 1) -> Kernel:
        """Independent arrivals have one state."""
        source = self.arrivals
        if isinstance(source, MarkovModulated):
            return Kernel(source.transition, source.counts, (servers,) * len(source.counts), slots)
        return Kernel(((Fraction(1),),), (source,), (servers,), slots)

    def _sources(self) -> list[str]:
        if isinstance(self.arrivals, MarkovModulated):
            return ["The state of a Markov chain sets the law of the number of arrivals in a slot."]
        return ["The numbers of arrivals in different slots are independent, and have the same law."]

    def _parameters(self) -> dict[str, Any]:
        source, rest = self.arrivals, {key: each for key, each in super()._parameters().items() if key != "arrivals"}
        if not isinstance(source, MarkovModulated):
            return {"arrivals in a slot": source} | rest
        return {"transition matrix": source.transition, "arrivals in a slot, by state": source.counts} | rest
