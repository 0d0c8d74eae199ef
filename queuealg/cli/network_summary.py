"""The figures that the command reports of a network. One that is out of reach costs none of the others."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any

import sympy

from queuealg.cli.summary import PERCENTILES, Figures, found_tail, percentile
from queuealg.export.results import OUT_OF_REACH
from queuealg.network.model import MarkovNetwork
from queuealg.network.network import Diagnostics
from queuealg.network.report import Audit
from queuealg.network.views import Customers

# For each name in a report, the model's attribute and the unit.
_RESULTS = {
    "content": ("content", "customers"),
    "sojourn": ("sojourn", "time"),
    "cycle_length": ("busy_cycle.length", "time"),
    "cycle_customers": ("busy_cycle.customers", "customers"),
}


@dataclass(frozen=True)
class GroupFigures:
    """All customers, or one class. A class that nobody enters as has contents only."""

    entry_rate: Any
    results: dict[str, Figures]
    stations: list[Figures]


@dataclass(frozen=True)
class NetworkSummary:
    """Numbers are as in `Summary`. What could not be computed is None, and `unknown` gives the reason by its name."""

    model: MarkovNetwork
    digits: int | None
    diagnostics: Diagnostics | None
    everyone: GroupFigures
    classes: dict[str, GroupFigures]
    audit: Audit | None
    closed_forms: dict[str, sympy.Expr]
    unknown: dict[str, str]


class _Attempts:
    def __init__(self) -> None:
        self.unknown: dict[str, str] = {}

    def value(self, name: str, compute: Callable[[], Any]) -> Any:
        try:
            return compute()
        except OUT_OF_REACH as error:
            self.unknown[name] = str(error)
            return None

    def figures(self, name: str, owner: Any, attribute: str, unit: str) -> Figures:
        """Each figure needs a larger chain than the one before, and a failure is slow, so the first ends the list."""
        result = partial(attrgetter(attribute), owner)
        mean, variance, percentiles = self.value(name, lambda: result().mean()), None, dict.fromkeys(PERCENTILES)
        if mean is not None:
            variance = self.value(f"{name} variance", lambda: result().var())
        if variance is None:
            return Figures(unit, mean, None, percentiles, None)
        for label, level in PERCENTILES.items():
            percentiles[label] = self.value(f"{name} percentile {label}", partial(percentile, result(), level))
            if percentiles[label] is None:
                break
        return Figures(unit, mean, variance, percentiles, found_tail(result()))

    def group(self, part: Customers, names: list[str], prefix: str = "") -> GroupFigures:
        return GroupFigures(
            self.value(f"{prefix}entry rate", lambda: part.entry_rate),
            {name: self.figures(prefix + name.replace("_", " "), part, *_RESULTS[name]) for name in names},
            [self.figures(f"{prefix}station {i}", each, *_RESULTS["content"]) for i, each in enumerate(part)],
        )


def _closed_forms(part: Customers, group: GroupFigures, prefix: str = "") -> dict[str, sympy.Expr]:
    owners: dict[str, tuple[Any, str]] = {name.replace("_", " "): (part, _RESULTS[name][0]) for name in group.results}
    owners |= {f"station {i} content": (each, "content") for i, each in enumerate(part)}
    forms = {}
    with suppress(*OUT_OF_REACH):
        forms[f"{prefix}entry rate"] = part.entry_rate
    for name, (owner, attribute) in owners.items():
        with suppress(*OUT_OF_REACH):
            result = attrgetter(attribute)(owner)
            forms[f"{prefix}{name} mean"] = result.mean()
            forms[f"{prefix}{name} variance"] = result.var()
    return forms


def summarize_network(model: MarkovNetwork) -> NetworkSummary:
    """A network with no steady state raises, as any other model does."""
    digits = model.precision if isinstance(model.precision, int) else None
    numeric, attempts, classes = model.with_precision(digits), _Attempts(), {}
    diagnostics = attempts.value("route", lambda: numeric.diagnostics)
    everyone = attempts.group(numeric, list(_RESULTS))
    for kind, name in enumerate(model.classes if len(model.classes) > 1 else ()):
        names = ["content", "sojourn", "cycle_customers"] if model._enters(kind) else ["content"]
        classes[name] = attempts.group(numeric.of_class(name), names, f"class {name} ")
    forms = {}
    if model.precision == "exact":
        forms = _closed_forms(model, everyone)
        for name, group in classes.items():
            forms |= _closed_forms(model.of_class(name), group, f"class {name} ")
        if not forms:
            attempts.value("closed forms", lambda: model.content.mean())
    audit = attempts.value("audit", numeric.audit)
    return NetworkSummary(model, digits, diagnostics, everyone, classes, audit, forms, attempts.unknown)
