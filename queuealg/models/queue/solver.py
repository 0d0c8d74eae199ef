"""Which family answers each question about a queue, and what follows from its answers in any queue."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, NoReturn

from queuealg.algebra.immutable import arguments_of
from queuealg.continuous.then_service import ThenExponential, WaitForExponential
from queuealg.distributions.combinations import Deterministic
from queuealg.distributions.durations.families import FixedTimeLaw
from queuealg.distributions.law import Law
from queuealg.errors import ModelError, NoClosedFormError
from queuealg.forms.names import Names
from queuealg.modeling.means import MeanCount, MeanDuration, Value, mean_of
from queuealg.modeling.sums import IndependentSum
from queuealg.models.queue.abandonment import Abandonment
from queuealg.models.queue.batches import Batches
from queuealg.models.queue.birth_death.family import BirthDeath
from queuealg.models.queue.describing import notation
from queuealg.models.queue.family import Family, Flows, System, value
from queuealg.models.queue.finite_room import FiniteRoom
from queuealg.models.queue.fixed_service import FixedService
from queuealg.models.queue.lindley import Lindley
from queuealg.models.queue.phases import PhaseTypes
from queuealg.models.queue.renewal_arrivals import RenewalArrivals
from queuealg.models.queue.self_service import SelfService
from queuealg.models.queue.sharing import Sharing
from queuealg.models.queue.single_server import SingleServer
from queuealg.numerics.arithmetic import Arithmetic
from queuealg.numerics.memory import Remembering, cached_property

# Of those that fit a queue, the first that knows a result gives it.
FAMILIES: tuple[type[Family], ...] = (
    SelfService,
    BirthDeath,
    Sharing,
    Abandonment,
    SingleServer,
    Batches,
    FiniteRoom,
    FixedService,
    RenewalArrivals,
    Lindley,
    PhaseTypes,
)
_TIMES = "waiting", "offered_waiting", "sojourn"


class Diagnostics(NamedTuple):
    """The method that solves a queue, in words; and those that give the results which it does not."""

    route: str
    other_routes: tuple[str, ...]


class QueueSolver(Remembering):
    def __init__(self, system: System) -> None:
        self.system, self.owner = system, system.owner
        self.families = [each(system) for each in FAMILIES if system.features <= each.allows and each.fits(system)]

    def family(self, kind: type[Family]) -> Any:
        """Also one that is not needed with these values, but whose formulas they have been put into."""
        fitting = (each for each in self.families if type(each) is kind)
        return next(fitting, None) or self.remembered(kind.route, lambda: kind(self.system))

    @property
    def _kendall(self) -> str:
        return notation(self.owner)

    @property
    def _is_shared(self) -> bool:
        return self.system.discipline == "ps"

    def _refuse(self) -> NoReturn:
        features = self.system.features
        extras = [name for name in ("vacation", "setup", "discipline") if name in features and not self._is_shared]
        ways = ["qa.simulate(q, 1_000_000) for estimates"]
        if features & {"service", "interarrival"} and features <= {"service", "interarrival", "servers", "capacity"}:
            ways.append("qa.fit_duration(time) for a phase-type time in its place, which is solved exactly")
        if not features & {"interarrival", "arrivals", "patience", "vacation", "setup"} and "batch" in features:
            ways.append("a MarkovNetwork of one station, which takes batches")
        if features <= {"service", "interarrival", "servers"}:
            ways.append('q.approximation("allen_cunneen") for an approximate mean wait')
        name = self._kendall + (f" with this {' and '.join(extras)}" if extras else "")
        raise NoClosedFormError(f"{name} has no exact method here; use {', or '.join(ways)}.")

    @cached_property
    def _in_order(self) -> QueueSolver | None:
        """The same queue served in order of arrival, if no family takes this one and that has its counts and means."""
        is_alike = "service" not in self.system.features if self._is_shared else self.system.discipline == "lcfs"
        if self.families or not is_alike or self.system.patience is not None:
            return None
        model: Any = type(self.owner)(**arguments_of(self.owner) | {"discipline": "fcfs"})
        return model.solver

    @property
    def diagnostics(self) -> Diagnostics:
        first, *others = [each.route for each in (self._in_order or self).families] or self._refuse()
        return Diagnostics(first, tuple(others))

    def flows(self, how: Arithmetic | Names) -> Flows:
        if not self.system.features & {"capacity", "population", "patience"}:
            return Flows(*[value(self.system.customer_rate, how)] * 2)
        return ((self._in_order or self).families or self._refuse())[0].flows(how)

    def quantity(self, name: str, how: Arithmetic | Names) -> Any:
        """A number of `Queue`, or its formula."""
        system, servers = self.system, arguments_of(self.owner)["servers"]
        work = value(0 if servers == math.inf else system.service.law.mean / servers, how)
        if name == "load" and system.population is None:
            return value(0 if servers == math.inf else system.offered / servers, how)
        if {"loss": system.capacity, "abandonment": system.patience}.get(name, True) is None:
            return value(0, how)
        offered, served, lost, abandoned = self.flows(how)
        return {
            "load": offered * work,
            "utilization": served * work,
            "throughput": served,
            "loss": lost / offered,
            "abandonment": abandoned / offered,
        }[name]

    def result(self, name: str) -> Any:
        """The law of a distribution of `Queue`."""
        return self.remembered(name, lambda: self._found(name))

    def _found(self, name: str) -> Law:
        if self._is_shared and name in ("waiting", "offered_waiting", "queue_length"):
            return Deterministic(0).law if name == "queue_length" else FixedTimeLaw(self.owner, Fraction(0))
        if not self.families and self._in_order is not None:
            law = self._in_order.result(name)
            return self._only_mean(MeanDuration, name, partial(mean_of, law), law) if name in _TIMES else law
        if self._is_shared:
            return (self.families or self._refuse())[0].result(name) or getattr(self, f"_{name}")()
        # A sojourn goes with the wait that is shown beside it.
        asked = self.families if name != "sojourn" else islice((x for x in self.families if x.result("waiting")), 1)
        for family in asked:
            if found := family.result(name):
                return found
        return getattr(self, f"_{name}")()

    def _only_mean(self, kind: type[MeanCount | MeanDuration], name: str, mean: Value, source: Law) -> Law:
        order = f" under {self.system.discipline}" * (self.system.discipline not in ("fcfs", "ps") and name in _TIMES)
        reason = (
            f"of the {name.replace('_', ' ')} in {self._kendall}{order}, only the mean has an exact method here; use "
            "mean(), or qa.simulate(q, 1_000_000) for estimates of the rest."
        )
        return kind(self.owner, mean, reason, source.diverges(1))

    def _by_little(self, name: str, time: str) -> Law:
        """A count's mean from that of the time which its customers spend."""
        law = self.result(time)
        return self._only_mean(MeanCount, name, lambda how: self.flows(how).served * mean_of(law, how), law)

    def _content(self) -> Law:
        return self._by_little("content", "sojourn")

    def _queue_length(self) -> Law:
        return self._by_little("queue_length", "waiting") if self.system.has_line else Deterministic(0).law

    def _content_at_arrival(self) -> Law:
        """Poisson arrivals see time averages."""
        if self.system.features & {"interarrival", "arrivals", "population"}:
            self.result("content")
            raise NoClosedFormError(
                f"what an arrival finds in {self._kendall} has no exact method here; use qa.simulate(q, 1_000_000)."
            )
        return self.result("content")

    def _waiting(self) -> Law:
        return self._refuse() if self.system.has_line else FixedTimeLaw(self.owner, Fraction(0))

    def _offered_waiting(self) -> Law:
        return self.result("waiting")

    def _sojourn(self) -> Law:
        waiting, service = self.result("waiting"), self.system.service.law
        if isinstance(waiting, WaitForExponential):
            return ThenExponential(self.owner, waiting, service)
        return IndependentSum(self.owner, waiting, service) if self.system.has_line else service

    def _busy_period(self) -> Law:
        """Each one is started by an arrival that finds nobody."""
        system = self.system
        if system.servers != 1:
            raise ModelError(f"a busy period is that of one server, and this queue has {system.servers}.")
        seen = self.result("content_at_arrival")

        def mean(how: Arithmetic | Names) -> Any:
            flows = self.flows(how)
            arrivals = flows.offered if system.batch is None else value(system.rate, how)
            return flows.served * mean_of(system.service.law, how) / (arrivals * _chance_of_none(seen, how))

        return (
            self._only_mean(MeanDuration, "busy_period", mean, system.service.law)
            if system.has_line
            else self._sojourn()
        )


def _chance_of_none(count: Any, how: Arithmetic | Names) -> Any:
    if isinstance(how, Arithmetic):
        return count.lookup("pmf", how.zeros(1).astype(float), how)[0]
    return count.probability("pmf", 0, "exact")
