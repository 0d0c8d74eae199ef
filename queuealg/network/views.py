"""A network's results by class and by station."""

from __future__ import annotations

import numbers
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

from queuealg.algebra.advice import CONTINUOUS, Advising
from queuealg.display import html
from queuealg.distributions.count import Count
from queuealg.distributions.durations.duration import Duration
from queuealg.distributions.model import NoSuchPart
from queuealg.network.audit import audited
from queuealg.network.cycle_customers import CycleCustomers
from queuealg.network.report import Audit
from queuealg.network.times import CycleLength, Sojourn
from queuealg.numerics.isolation import Isolated

if TYPE_CHECKING:
    from queuealg.network.network import Network


def _members(title: str, model: Network, kind: int | None, members: dict[str, str]) -> str:
    """What there is to ask for. The values would take a solve."""
    whose = "" if kind is None else f", class {html.clipped(str(model.classes[kind]))},"
    return html.table(f"{title}{whose} of {html.clipped(repr(model))}", ("member", "meaning"), members.items())


class BusyCycle(Isolated):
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
        return f"<busy cycle of {html.clipped(repr(self._model))}: length, customers, period>"

    def _repr_html_(self) -> str:
        members = {
            "length": "the time from one emptying to the next",
            "customers": "the number who enter in it",
            "period": "the greatest common divisor of that number's values",
        }
        return _members("Busy cycle", self._model, self._kind, members)


class StationResults(Isolated):
    """The results of one station."""

    def __init__(self, model: Network, station: int, kind: int | None) -> None:
        self._model, self._station, self._kind = model, station, kind

    @property
    def content(self) -> Count:
        """The number present at an arbitrary time, with those in service and those blocked there."""
        return self._model._content(self._station, self._kind)

    def __repr__(self) -> str:
        return f"<station {self._station} of {html.clipped(repr(self._model))}: content>"

    def _repr_html_(self) -> str:
        members = {"content": "the number present, with those in service and those blocked there"}
        return _members(f"Station {self._station}", self._model, self._kind, members)


class Customers(Advising, Isolated):
    """The results for all of a network's customers, or for one class."""

    _instead = CONTINUOUS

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
        return f"{html.clipped(repr(self._model), 1000)}.of_class({self._model.classes[self._kind or 0]!r})"

    def _repr_html_(self) -> str:
        members = {
            "content": "the number in the network who are of the class now",
            "[i].content": "those of them at station i",
            "entry_rate": "the mean number who enter as the class in a unit of time",
            "sojourn": "the time from their entry until they leave",
            "busy_cycle": "length, customers, period",
            "audit()": "Little's formula, by Beutler's hypotheses",
        }
        return _members("Results", self._model, self._kind, members)
