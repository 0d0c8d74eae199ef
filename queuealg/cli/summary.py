"""The figures that the command reports, whatever the format."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import sympy

from queuealg.algebra.named_numbers import NamedNumber
from queuealg.distributions.count import Count
from queuealg.distributions.durations.duration import Duration
from queuealg.distributions.durations.tails import DurationTail
from queuealg.distributions.tails import Tail
from queuealg.errors import AccuracyError, LimitError, NoClosedFormError, QueueAlgError
from queuealg.priority.model import PriorityQueue
from queuealg.slotted.model import SlottedQueue

PERCENTILES = {"50": 0.5, "90": 0.9, "99": 0.99, "99.9": 0.999, "99.9999": 0.999999}
UNITS = {"content": "customers", "delay": "slots", "waiting": "slots"}
CLASS_UNITS = {"content": "customers", **dict.fromkeys(["waiting", "batch_waiting", "completion", "sojourn"], "time")}


@dataclass(frozen=True)
class Figures:
    """One result of a model. A figure is None if it was not found; a tail's numbers are mpmath's."""

    unit: str
    mean: Any
    variance: Any
    percentiles: dict[str, Any]
    tail: Tail | DurationTail | None


@dataclass(frozen=True)
class ClassFigures:
    """One class of a priority queue. An unstable class has no results."""

    load: Any
    is_stable: bool
    results: dict[str, Figures]


@dataclass(frozen=True)
class Summary:
    """Numbers are floats, or have `digits` digits. An exact model has floats, and `closed_forms` besides.

    A priority queue has its results in `classes`.
    """

    model: SlottedQueue | PriorityQueue
    digits: int | None
    load: Any
    loss: Any
    results: dict[str, Figures]
    closed_forms: dict[str, sympy.Expr]
    classes: list[ClassFigures] = field(default_factory=list)

    @property
    def constants(self) -> dict[sympy.Expr, float]:
        """The named numbers that the closed forms are written in."""
        named = set().union(*(form.atoms(NamedNumber) for form in self.closed_forms.values()))
        return {each: float(each) for each in sorted(named, key=str)}


def found_tail(result: Count | Duration) -> Tail | DurationTail | None:
    try:
        tail = result.tail()
    except QueueAlgError:
        return None
    # With many servers the pole and its coefficient pass the range of a float.
    return tail if result.precision else replace(tail, precision=15)


def percentile(result: Count | Duration, level: float) -> Any:
    value = result.ppf(level)
    return int(value) if isinstance(result, Count) else value


def _figures(owner: Any, units: dict[str, str]) -> dict[str, Figures]:
    figures = {}
    for name, unit in units.items():
        result = getattr(owner, name)
        mean, variance = result.mean(), result.var()
        percentiles = dict.fromkeys(PERCENTILES)
        for label, level in PERCENTILES.items():
            # A heavy tail can put a far percentile out of reach, which should not cost the other figures.
            with suppress(AccuracyError, LimitError):
                percentiles[label] = percentile(result, level)
        figures[name] = Figures(unit, mean, variance, percentiles, found_tail(result))
    return figures


def _moment_forms(owner: Any, names: Iterable[str], prefix: str = "") -> dict[str, sympy.Expr]:
    forms = {}
    for name in names:
        with suppress(NoClosedFormError):
            forms[f"{prefix}{name} mean"] = getattr(owner, name).mean()
            forms[f"{prefix}{name} variance"] = getattr(owner, name).var()
    return forms


def _slotted(model: SlottedQueue, digits: int | None) -> Summary:
    numeric, forms = model.with_precision(digits), {}
    # With no arrivals there is nobody to have a delay.
    results = _figures(numeric, UNITS if numeric.arrival_rate else {"content": UNITS["content"]})
    if model.precision == "exact":
        forms["load"] = model.load
        if model.capacity is not None:
            with suppress(NoClosedFormError):
                forms["loss"] = model.loss
        forms |= _moment_forms(model, results)
    return Summary(model, digits, numeric.load, numeric.loss, results, forms)


def _priority(model: PriorityQueue, digits: int | None) -> Summary:
    numeric, forms = model.with_precision(digits), {}
    # A class with no arrivals still has times: those that a lone batch of it would meet.
    classes = [
        ClassFigures(each.load, each.is_stable, _figures(each, CLASS_UNITS) if each.is_stable else {})
        for each in numeric
    ]
    if model.precision == "exact":
        forms["load"] = model.load
        for rank, figures in enumerate(classes):
            forms |= _moment_forms(model[rank], figures.results, f"class {rank} ")
    return Summary(model, digits, numeric.load, 0, {}, forms, classes)


def summarize(model: SlottedQueue | PriorityQueue) -> Summary:
    digits = model.precision if isinstance(model.precision, int) else None
    return _priority(model, digits) if isinstance(model, PriorityQueue) else _slotted(model, digits)
