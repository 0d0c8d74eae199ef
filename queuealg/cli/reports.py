"""A summary as text or JSON."""

from __future__ import annotations

import json
from collections.abc import Callable

from queuealg.cli.cells import (
    heading,
    json_number,
    json_results,
    paragraphs,
    table,
    tail_notes,
    wrapped,
)
from queuealg.cli.summary import Summary
from queuealg.display.figures import aligned, written
from queuealg.slotted.model import SlottedQueue


def _tables(summary: Summary) -> list[list[str]]:
    """The lines of the model's table, or of each class's under a heading."""
    if not summary.classes:
        return [aligned(table(summary.results, summary.digits))]
    blocks = []
    for rank, each in enumerate(summary.classes):
        title = f"class {rank}: load {written(each.load, summary.digits)}"
        if each.is_stable:
            blocks += [[title], aligned(table(each.results, summary.digits))]
        else:
            blocks.append([f"{title}, unstable, so it has no steady state"])
    return blocks


def _notes(summary: Summary) -> list[str]:
    every = [*summary.results.values(), *(figures for each in summary.classes for figures in each.results.values())]
    formulas = "transforms" if summary.classes else "generating functions"
    return [*tail_notes(every), f"For the {formulas}, use --format latex."]


def _loss(summary: Summary) -> list[str]:
    """The loss as written, if the model has a capacity to cause any."""
    has_capacity = isinstance(summary.model, SlottedQueue) and summary.model.capacity is not None
    return [written(summary.loss, summary.digits)] if has_capacity else []


def as_text(summary: Summary) -> str:
    sections = [
        [heading(summary.model)],
        [f"load {written(summary.load, summary.digits)}", *(f"loss {each}" for each in _loss(summary))],
        *_tables(summary),
        [wrapped(f"{name} = {form}") for name, form in summary.closed_forms.items()],
        [f"{name} = {written(value, None)}" for name, value in summary.constants.items()],
        _notes(summary),
    ]
    return paragraphs(sections)


def as_json(summary: Summary) -> str:
    digits = summary.digits
    report = {
        "model": repr(summary.model),
        "load": json_number(summary.load, digits),
        "loss": json_number(summary.loss, digits),
        **json_results(summary.results, digits),
    }
    if summary.classes:
        report["classes"] = [
            {"load": json_number(each.load, digits), "is_stable": each.is_stable, **json_results(each.results, digits)}
            for each in summary.classes
        ]
    if summary.closed_forms:
        report["closed_forms"] = {name: str(form) for name, form in summary.closed_forms.items()}
        report["constants"] = {str(name): value for name, value in summary.constants.items()}
    return json.dumps(report, indent=2, allow_nan=False)


REPORTS: dict[str, Callable[[Summary], str]] = {"text": as_text, "json": as_json}
