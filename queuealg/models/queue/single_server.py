"""M^X/G/1, with vacations and set-up times, in order of arrival or against it.

It is a priority queue of one class. A server that is away adds an independent delay to each wait (Fuhrmann and Cooper).
Work that every later arrival interrupts, or goes ahead of, lasts a delay cycle.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import sympy

from queuealg.algebra.nodes.finite_sums import FiniteSum
from queuealg.algebra.paths import Path
from queuealg.arguments.symbols import s
from queuealg.continuous.priority.busy_period import BusyPeriod
from queuealg.continuous.priority.counts import ClassContent
from queuealg.continuous.priority.customer_class import CustomerClass
from queuealg.continuous.priority.solver import PrioritySolver
from queuealg.continuous.priority.times import ClassTime, class_time
from queuealg.distributions.combinations import law_as_input
from queuealg.distributions.derived import DurationResult
from queuealg.distributions.distribution import Naming, traced
from queuealg.distributions.durations.families import FixedTimeLaw
from queuealg.distributions.durations.inputs import Exponential
from queuealg.distributions.durations.law import DurationLaw
from queuealg.distributions.law import Measure
from queuealg.forms.names import Names
from queuealg.forms.shortening import neater
from queuealg.modeling.solved import POINT, Forms
from queuealg.modeling.sums import IndependentSum
from queuealg.modeling.transforms import FormulaDuration
from queuealg.models.queue.family import Family, System
from queuealg.numerics.memory import cached_property

t = POINT


class _Interruptions(PrioritySolver):
    def busy_period(self, classes: tuple[Any, ...], index: int) -> BusyPeriod:
        return BusyPeriod(classes, "eta")


class _Time(ClassTime):
    """With the `forms` of its probabilities, which the literature has in special cases."""

    forms: Forms = staticmethod(lambda names: {})

    def stated(self, measure: Measure, names: Names, point: sympy.Symbol | None = None) -> sympy.Expr | None:
        names("rho", neater(sympy.sympify(self._queue.load(0))))
        found = self.forms(names).get(measure)
        return super().stated(measure, names, point) if found is None else found.xreplace({t: point})

    def is_as_published(self, measure: Measure) -> bool:
        return measure != "tail" and measure in self.forms(Names(()))


class _DelayCycle(_Time):
    """The completion time of some work, below a class that has all the customers."""

    def __init__(self, owner: Any, customers: CustomerClass, work: DurationLaw) -> None:
        lone = CustomerClass(0, DurationResult(work, Path(owner), Naming("", "", "", ""), None))
        super().__init__(_Interruptions(owner, (customers, lone), preemptive=True), 1, "completion")


class _DelayedContent(ClassContent):
    """With those who arrive during the `delay`."""

    def __init__(self, queue: PrioritySolver, name: str, delay: DurationLaw) -> None:
        super().__init__(queue, 0, name)
        self.waiting, self._delay = IndependentSum(self.owner, self.waiting, delay), delay

    def stated(self, measure: Measure, names: Names, point: sympy.Symbol | None = None) -> sympy.Expr | None:
        stated = super().stated(measure, names, point)
        if measure != "transform":
            return stated
        return stated * self._delay.expression().subs(s, names("u", self.rate * (1 - self.batch.expression())))


class SingleServer(Family):
    route = "Pollaczek-Khinchine transform"
    allows = {"service", "batch", "vacation", "setup", "discipline"}  # noqa: RUF012

    @classmethod
    def fits(cls, system: System) -> bool:
        return system.discipline != "ps"

    def _customers(self, service: Any) -> CustomerClass:
        return CustomerClass(self.system.rate, service, self.system.batch or 1)

    @cached_property
    def _plain(self) -> PrioritySolver:
        return PrioritySolver(self.owner, (self._customers(self.system.service),), preemptive=False)

    def _given(self, name: str) -> Any:
        """An input, as a declared formula sees it."""
        given = getattr(self.owner, name)
        return traced(given, law_as_input(given))

    def lst_of(self, name: str, at: Any = s) -> Any:
        return 1 if getattr(self.system, name) is None else self._given(name).lst(at)

    def _mean(self, name: str) -> Any:
        return 0 if getattr(self.system, name) is None else sympy.sympify(self._given(name).law.mean)

    def _batch_pgf(self, at: Any) -> Any:
        return at if self.system.batch is None else self._given("batch").pgf(at)

    def _absence(self) -> Any:
        """The transform of the time until the server starts, from a moment at which it is not serving."""
        rate, setup, vacation = sympy.sympify(self.system.rate), self.lst_of("setup"), self.lst_of("vacation")
        if self.system.vacation is None:
            return (setup + rate * (1 - setup) / s) / (1 + rate * self._mean("setup"))
        # The share of vacations that end with a customer present.
        last = 1 if self.system.setup is None else 1 - self.lst_of("vacation", rate)
        return (setup * (1 - vacation) + last * (1 - setup)) / (
            s * (self._mean("vacation") + last * self._mean("setup"))
        )

    @cached_property
    def _delay(self) -> DurationLaw | None:
        return FormulaDuration(self.owner, self._absence()) if self.system.is_ever_away else None

    def _cycle(self, work: Any) -> DurationLaw:
        if work == 1:
            return FixedTimeLaw(self.owner, Fraction(0))
        law = self.system.service.law if work == self.lst_of("service") else FormulaDuration(self.owner, work)
        return _DelayCycle(self.owner, self._plain.classes[0], law)

    def _found_ahead(self) -> Any:
        """The transform of the work that an arrival waits for when service is against the order of arrival."""
        service, load, batch = self.lst_of("service"), sympy.sympify(self.system.load), self._mean("batch")
        rest = 1 if self.system.discipline == "lcfs_preemptive" else (1 - service) / (s * self._mean("service"))
        own = 1 if self.system.batch is None else (1 - self._batch_pgf(service)) / (batch * (1 - service))
        return own * (load * rest + (1 - load) * self._absence())

    def _erlangs_sum(self, names: Names) -> dict[Measure, Any]:
        """The wait of M/D/1."""
        k, service = sympy.Dummy("k"), self.system.service.law.mean
        x = self.system.rate * (k * service - t)
        total = FiniteSum(x**k * sympy.exp(-x) / sympy.factorial(k), k, 0, sympy.floor(t / service))
        cdf = (1 - names("rho", self.system.load)) * total
        return {"cdf": cdf, "sf": 1 - cdf}

    def _bessel_density(self, names: Names) -> dict[Measure, Any]:
        """The busy period of M/M/1."""
        mu, rho = 1 / self.system.service.law.mean, names("rho", self.system.load)
        root, decay = sympy.sqrt(rho), mu * (1 - sympy.sqrt(rho)) ** 2
        return {
            "pdf": sympy.exp(-(1 + rho) * mu * t) * sympy.besseli(1, 2 * mu * root * t) / (root * t),
            "tail": sympy.exp(-decay * t)
            / (2 * decay * sympy.sqrt(sympy.pi * mu) * (root * t) ** sympy.Rational(3, 2)),
        }

    def waiting(self) -> DurationLaw:
        if self.system.discipline != "fcfs":
            return self._cycle(self._found_ahead())
        plain = _Time(self._plain, 0, "waiting")
        if self.system.features == {"service"} and isinstance(self.system.service.law, FixedTimeLaw):
            plain.forms = self._erlangs_sum
        return plain if self._delay is None else IndependentSum(self.owner, plain, self._delay)

    def sojourn(self) -> DurationLaw | None:
        if self.system.discipline == "lcfs_preemptive":
            return self._cycle(self._found_ahead() * self.lst_of("service"))
        return class_time(self._plain, 0, "sojourn") if self.system.discipline == "fcfs" and not self._delay else None

    def busy_period(self) -> DurationLaw:
        """It starts with the work of those who are present when the server does."""
        rate, batch = sympy.sympify(self.system.rate), self._batch_pgf(self.lst_of("service"))
        if self.system.vacation is not None:
            empty = self.lst_of("vacation", rate)
            first = (self.lst_of("vacation", rate * (1 - batch)) - empty) / (1 - empty)
        busy: Any = self._cycle(
            (batch if self.system.vacation is None else first) * self.lst_of("setup", rate * (1 - batch))
        )
        if self.system.features <= {"discipline"}:
            busy.forms = self._bessel_density
        return busy

    def _present(self, name: str) -> ClassContent:
        queue = self._plain
        if self.system.discipline == "lcfs_preemptive":
            # The content then depends on the service time through its mean alone.
            service = Exponential(mean=self.system.service.law.mean)
            queue = PrioritySolver(self.owner, (self._customers(service),), preemptive=False)
        return ClassContent(queue, 0, name) if self._delay is None else _DelayedContent(queue, name, self._delay)

    def content(self) -> ClassContent:
        return self._present("content")

    def queue_length(self) -> ClassContent:
        return self._present("not_started")
