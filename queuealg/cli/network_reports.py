"""A network's summary as text or JSON."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

from queuealg.cli.cells import (
    heading,
    json_number,
    json_result,
    json_results,
    paragraphs,
    table,
    tail_notes,
    wrapped,
)
from queuealg.cli.network_summary import GroupFigures, NetworkSummary
from queuealg.display.figures import aligned, written
from queuealg.network.report import Audit

_STATIONS_IN_A_TABLE = 5


def _route(summary: NetworkSummary) -> list[str]:
    found = summary.diagnostics
    if found is None:
        return []
    return [f"solved by {found.route}" + (f", with {found.states:,} states" if found.states else "")]


def _blocks(summary: NetworkSummary) -> Iterator[list[str]]:
    groups = {"all customers": summary.everyone} | {f"class {name}": each for name, each in summary.classes.items()}
    for name, group in groups.items():
        yield [f"{name}: entry rate {written(group.entry_rate, summary.digits)}"]
        yield aligned(table(group.results, summary.digits))
        columns = [(f"station {i}", figures) for i, figures in enumerate(group.stations)]
        # The content of a single station is that of the network.
        for first in range(0, len(columns) if columns[1:] else 0, _STATIONS_IN_A_TABLE):
            yield aligned(table(dict(columns[first : first + _STATIONS_IN_A_TABLE]), summary.digits))


def _reasons(summary: NetworkSummary) -> list[str]:
    names: dict[str, list[str]] = {}
    for name, reason in summary.unknown.items():
        names.setdefault(reason, []).append(name)
    return [wrapped(f"Unknown ({', '.join(each)}): {reason}") for reason, each in names.items()]


def as_text(summary: NetworkSummary) -> str:
    groups = [summary.everyone, *summary.classes.values()]
    return paragraphs(
        [
            [heading(summary.model)],
            _route(summary),
            *_blocks(summary),
            [wrapped(f"{name} = {form}") for name, form in summary.closed_forms.items()],
            [repr(summary.audit)] if summary.audit else [],
            _reasons(summary),
            tail_notes(figures for each in groups for figures in (*each.results.values(), *each.stations)),
        ]
    )


def _json_group(group: GroupFigures, digits: int | None) -> dict[str, Any]:
    return {
        "entry_rate": json_number(group.entry_rate, digits),
        **json_results(group.results, digits),
        "stations": [{"content": json_result(figures, digits)} for figures in group.stations],
    }


def _json_audit(audit: Audit, digits: int | None) -> dict[str, Any]:
    def numbers(owner: object, *names: str) -> dict[str, Any]:
        return {name: json_number(getattr(owner, name), digits) for name in names}

    sides = ("content", "entry_rate", "sojourn", "product")
    return {
        "hypotheses": {each.name: {"status": each.status, "evidence": each.evidence} for each in audit.hypotheses},
        "form": audit.form,
        "sides": [{"customers": row.customers, **numbers(row, *sides), "agree": row.agree} for row in audit.sides],
        **numbers(audit, "cycle_customers", "cycle_length"),
    }


def as_json(summary: NetworkSummary) -> str:
    digits = summary.digits
    report = {
        "model": repr(summary.model),
        "diagnostics": summary.diagnostics and asdict(summary.diagnostics),
        **_json_group(summary.everyone, digits),
        "classes": [{"name": name, **_json_group(group, digits)} for name, group in summary.classes.items()],
        "audit": summary.audit and _json_audit(summary.audit, digits),
        "unknown": summary.unknown,
    }
    if summary.model.precision == "exact":
        report["closed_forms"] = {name: str(form) for name, form in summary.closed_forms.items()}
    return json.dumps(report, indent=2, allow_nan=False)


NETWORK_REPORTS: dict[str, Callable[[NetworkSummary], str]] = {"text": as_text, "json": as_json}
