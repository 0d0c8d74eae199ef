"""The figures that the command reports, whatever the format."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import sympy

from queuealg.algebra.named_numbers import NamedNumber
from queuealg.distributions.count import Count
from queuealg.distributions.tails import Tail
from queuealg.errors import NoClosedFormError, QueueAlgError
from queuealg.slotted.model import SlottedQueue

PERCENTILES = {"50": 0.5, "90": 0.9, "99": 0.99, "99.9": 0.999, "99.9999": 0.999999}
UNITS = {"content": "customers", "delay": "slots", "waiting": "slots"}


@dataclass(frozen=True)
class Figures:
    """One result of a model. `tail` is None if no asymptotic law was found; its numbers are mpmath's."""

    unit: str
    mean: Any
    variance: Any
    percentiles: dict[str, int]
    tail: Tail | None


@dataclass(frozen=True)
class Summary:
    """Numbers are floats, or have `digits` digits. An exact model has floats, and `closed_forms` besides."""

    model: SlottedQueue
    digits: int | None
    load: Any
    loss: Any
    results: dict[str, Figures]
    closed_forms: dict[str, sympy.Expr]

    @property
    def constants(self) -> dict[sympy.Expr, float]:
        """The named numbers that the closed forms are written in."""
        named = set().union(*(form.atoms(NamedNumber) for form in self.closed_forms.values()))
        return {each: float(each) for each in sorted(named, key=str)}


def _tail(count: Count) -> Tail | None:
    try:
        tail = count.tail()
    except QueueAlgError:
        return None
    # With many servers the pole and its coefficient pass the range of a float.
    return tail if count.precision else replace(tail, precision=15)


def _figures(count: Count, unit: str) -> Figures:
    percentiles = {name: int(count.ppf(level)) for name, level in PERCENTILES.items()}
    return Figures(unit, count.mean(), count.var(), percentiles, _tail(count))


def _closed_forms(model: SlottedQueue, names: list[str]) -> dict[str, sympy.Expr]:
    forms = {"load": model.load}
    if model.capacity is not None:
        with suppress(NoClosedFormError):
            forms["loss"] = model.loss
    for name in names:
        with suppress(NoClosedFormError):
            forms[f"{name} mean"] = getattr(model, name).mean()
            forms[f"{name} variance"] = getattr(model, name).var()
    return forms


def summarize(model: SlottedQueue) -> Summary:
    digits = model.precision if isinstance(model.precision, int) else None
    numeric = model.with_precision(digits)
    # With no arrivals there is nobody to have a delay.
    names = list(UNITS) if numeric.arrival_rate else ["content"]
    results = {name: _figures(getattr(numeric, name), UNITS[name]) for name in names}
    closed_forms = _closed_forms(model, names) if model.precision == "exact" else {}
    return Summary(model, digits, numeric.load, numeric.loss, results, closed_forms)
