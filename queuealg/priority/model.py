"""The M^X/G/1 priority queue of Takahashi, "On a distributional version of Little's law"."""

from __future__ import annotations

import numbers
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any

import sympy

from queuealg.algebra.advice import BY_CLASS, CONTINUOUS, Advising
from queuealg.algebra.containers import listed
from queuealg.algebra.parameters import Parameter, never_positive
from queuealg.algebra.symbols import s
from queuealg.display import latex
from queuealg.distributions.count import Count
from queuealg.distributions.durations.duration import Duration
from queuealg.distributions.families import Bernoulli, Deterministic
from queuealg.distributions.model import Model, NoSuchPart, rounded
from queuealg.errors import LimitError, ModelError, UnstableError
from queuealg.laws.renewal import checked_rule
from queuealg.numerics.isolation import Isolated
from queuealg.numerics.precision import Precision, checked_precision
from queuealg.priority.busy_period import BusyPeriod
from queuealg.priority.counts import ClassContent
from queuealg.priority.customer_class import CustomerClass
from queuealg.priority.level import Level
from queuealg.priority.times import ClassTime

MOST_CLASSES = 1000
MOST_SYMBOLIC_CLASSES = 100


class PriorityQueue(Model):
    """One server, and classes that are served in the order given, each first come, first served.

    `q[p]` has the results of class p. If the total load is 1 or more, the first classes may still be stable.

    Parameters
    ----------
    classes
        A `CustomerClass` for each priority, the highest first.
    preemptive
        Whether a higher class interrupts a service, which later resumes where it stopped.
    """

    _instead = BY_CLASS

    classes: tuple[CustomerClass, ...]
    preemptive: bool

    def __init__(self, classes: Any, preemptive: bool = False, *, precision: Precision = None) -> None:
        classes = listed(classes, "classes")
        if len(classes) > MOST_CLASSES:
            raise LimitError(f"there are {len(classes):,} classes; the limit is {MOST_CLASSES:,}.")
        for p, each in enumerate(classes):
            if not isinstance(each, CustomerClass):
                raise ModelError(f"classes[{p}] is {each!r}; give CustomerClass(rate=..., service=...).")
        if (symbolic := sum(bool(each.free_symbols) for each in classes)) > MOST_SYMBOLIC_CLASSES:
            raise LimitError(f"{symbolic:,} classes have symbols; the limit is {MOST_SYMBOLIC_CLASSES}.")
        self._define(
            classes=tuple(classes), preemptive=checked_rule(preemptive), precision=checked_precision(precision)
        )

    @cached_property
    def _loads(self) -> list[Parameter]:
        """Entry p is the load of the classes above p."""
        return list(accumulate((each._load for each in self.classes), initial=Fraction(0)))

    @cached_property
    def _stable(self) -> int:
        """How many classes are. One whose load has symbols is taken to be."""
        ranges = self._ranges() if self.free_symbols else []
        full = (load.has(sympy.oo) if isinstance(load, sympy.Expr) else False for load in self._loads[1:])
        over = (
            infinite or never_positive(1 - load, ranges) for infinite, load in zip(full, self._loads[1:], strict=True)
        )
        return next((p for p, unstable in enumerate(over) if unstable), len(self))

    def _overload(self, index: int) -> str | None:
        first = self._stable
        if index >= first:
            behind = f"class {index} has no steady state: " if index > first else ""
            stable = f"classes 0 to {first - 1} have results" if first > 1 else "class 0 has results"
            return (
                f"{behind}class {first} is the first unstable class, as the load up to it is "
                f"{rounded(self._loads[first + 1])}; it must be under 1{f', and only {stable}' if first else ''}."
            )
        if first < len(self) and not self.preemptive and self.classes[first].service._diverges(1):
            return f"class {first} is the first unstable class, and as its mean service is infinite, it blocks all."
        return None

    def _level(self, index: int) -> Level:
        return self._remembered(("level", index), lambda: self._new_level(index))

    def _new_level(self, index: int) -> Level:
        overload, stable = self._overload(index), self._stable
        if overload:
            raise UnstableError(overload)
        higher = BusyPeriod(tuple(each for each in self.classes[:index] if each.rate != 0), f"eta_{index}")
        if self.preemptive:
            return Level(higher, self.classes[index], (), 1 - self._loads[index + 1], True)
        lower = [(each._customer_rate, each.service) for each in self.classes[index + 1 : stable] if each.rate != 0]
        idle = 1 - self._loads[stable]
        if stable < len(self):
            # The first unstable class always has a customer, so it takes all the time that is left.
            service = self.classes[stable].service
            lower, idle = [*lower, (idle / service._mean, service)], Fraction(0)
        return Level(higher, self.classes[index], tuple(lower), idle, False)

    @property
    def load(self) -> Any:
        """The work that all classes bring in a unit of time."""
        return self._number(self._loads[-1])

    def _load_limits(self) -> list[sympy.Expr]:
        return [load for load in self._loads[self._stable :][:1] if isinstance(load, sympy.Expr) and load.free_symbols]

    def __len__(self) -> int:
        return len(self.classes)

    def __getitem__(self, index: int) -> ClassResults:
        if isinstance(index, bool) or not isinstance(index, numbers.Integral) or not -len(self) <= index < len(self):
            raise NoSuchPart(f"there is no class {index!r}; give a whole number from 0 to {len(self) - 1}.")
        place = int(index) % len(self)
        return self._remembered(("class", place), lambda: ClassResults(self, place))

    def __iter__(self) -> Iterator[ClassResults]:
        return (self[p] for p in range(len(self)))

    def _is_small(self) -> bool:
        return len(self) <= 3 and all(each.service._is_brief() and each.batch._is_brief() for each in self.classes)

    def _latex_name(self, most: int = 8) -> str:
        rule = "preemptive-resume priorities:" if self.preemptive else "non-preemptive priorities:"
        rows = [latex.call(f"class {p}", each._arguments) for p, each in enumerate(self.classes[:most])]
        return latex.lines([latex.text(rule), *rows, *([r"\vdots"] if len(self) > most else [])])

    def latex(self) -> str:
        """The model, its load, and each stable class's transforms."""
        rows = [self._latex_name(), rf"\rho = {latex.value(self._loads[-1])}"]
        return latex.lines(rows + [each.latex() for each in self if each.is_stable])


class ClassResults(Advising, Isolated):
    """The results of one priority class. Those of an unstable class raise `UnstableError`."""

    _instead = CONTINUOUS

    def __init__(self, model: PriorityQueue, index: int) -> None:
        self._model, self._index, self._own = model, index, model.classes[index]

    def __reduce__(self) -> tuple[Any, ...]:
        return ClassResults, (self._model, self._index)

    def _time(self, name: str) -> Duration:
        return self._model._result(ClassTime(self._model, self._index, name))

    def _count(self, name: str) -> Count:
        self._model._level(self._index)
        count = Deterministic(0) if self._own.rate == 0 else ClassContent(self._model, self._index, name)
        return self._model._result(count)

    @property
    def load(self) -> Any:
        """The work that this class brings in a unit of time."""
        return self._model._number(self._own._load)

    @property
    def arrival_rate(self) -> Any:
        """This class's customers in a unit of time."""
        return self._model._number(self._own._customer_rate)

    @property
    def is_stable(self) -> bool:
        return self._model._overload(self._index) is None

    @cached_property
    def completion(self) -> Duration:
        """From the start of a customer's service until it has left and no higher class is present."""
        return self._time("completion")

    @cached_property
    def batch_waiting(self) -> Duration:
        """From a batch's arrival until its first customer's service starts."""
        return self._time("batch_waiting")

    @cached_property
    def waiting(self) -> Duration:
        """From an arbitrary customer's arrival until its service first starts."""
        return self._time("waiting")

    @cached_property
    def sojourn(self) -> Duration:
        """From an arbitrary customer's arrival until it leaves."""
        return self._time("sojourn")

    @cached_property
    def content(self) -> Count:
        """The number of this class in the system, at an arbitrary time."""
        return self._count("content")

    @cached_property
    def not_started(self) -> Count:
        """Those of them whose service has not begun."""
        return self._count("not_started")

    @cached_property
    def interrupted(self) -> Count:
        """The one whose service has begun and is now preempted: 1 or 0."""
        above = self._model._level(self._index).higher.load if self._model.preemptive else 0
        return self._model._result(Bernoulli(self._own._load * above / (1 - above)))

    @property
    def eta(self) -> sympy.Expr:
        """The solution of `busy_period_equation`, in `s`: in radicals if that is quadratic, or as a named function."""
        return self._model._level(self._index).higher.expression(s)

    @property
    def busy_period_equation(self) -> sympy.Eq:
        """The equation of the higher classes' busy periods, which defines eta."""
        return self._model._level(self._index).higher.equation()

    def latex(self) -> str:
        """The transforms of the first customer's wait and of the sojourn time, and the content's pgf."""
        rows = [Duration.latex(self.batch_waiting), Duration.latex(self.sojourn), self.content.latex()]
        return latex.lines(rows)

    def __repr__(self) -> str:
        return f"{self._model!r}[{self._index}]"
