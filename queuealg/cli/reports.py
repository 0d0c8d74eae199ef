"""A summary as text, JSON or LaTeX."""

from __future__ import annotations

import json
from collections.abc import Callable

import sympy

from queuealg.cli.cells import (
    aligned,
    heading,
    json_number,
    json_results,
    paragraphs,
    table,
    tabular,
    tail_notes,
    wrapped,
    written,
)
from queuealg.cli.summary import Summary
from queuealg.display import latex
from queuealg.errors import NoClosedFormError
from queuealg.slotted.model import SlottedQueue


def _tables(summary: Summary, layout: Callable[[list[list[str]]], list[str]]) -> list[list[str]]:
    """The lines of the model's table, or of each class's under a heading."""
    if not summary.classes:
        return [layout(table(summary.results, summary.digits))]
    blocks = []
    for rank, each in enumerate(summary.classes):
        title = f"class {rank}: load {written(each.load, summary.digits)}"
        if each.is_stable:
            blocks += [[title], layout(table(each.results, summary.digits))]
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
        *_tables(summary, aligned),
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


def as_latex(summary: Summary) -> str:
    """A fragment that needs amsmath."""
    try:
        formulas = [summary.model.latex()]
    except NoClosedFormError:
        name, load = latex.value(summary.model), written(summary.load, summary.digits)
        formulas = [latex.lines([name, rf"\rho = {load}", latex.text("The transforms have no finite formula.")])]
    forms = [f"{latex.text(name)} = {sympy.latex(form)}" for name, form in summary.closed_forms.items()]
    forms += [f"{sympy.latex(name)} = {written(value, None)}" for name, value in summary.constants.items()]
    formulas += [latex.lines(forms)] if forms else []
    formulas += [f"{latex.text('loss')} = {latex.text(each)}" for each in _loss(summary)]
    tables = map("\n".join, _tables(summary, tabular))
    return "\n\n".join([*(f"\\[\n{formula}\n\\]" for formula in formulas), *tables])


REPORTS: dict[str, Callable[[Summary], str]] = {"text": as_text, "json": as_json, "latex": as_latex}
