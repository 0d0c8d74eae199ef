"""The paragraphs of a document that tell of a model or a distribution."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import sympy

from queuealg.algebra.immutable import conditions
from queuealg.algebra.simplification import tidy
from queuealg.display import figures, latex, typeset
from queuealg.display.escaping import prose
from queuealg.display.page import Source, displayed, stated
from queuealg.distributions.derived import rerooted, root_of
from queuealg.distributions.distribution import Distribution, naming
from queuealg.errors import QueueAlgError
from queuealg.modeling.model import Model
from queuealg.modeling.outline import Entry, Outline
from queuealg.numerics.precision import Precision
from queuealg.report import formulas
from queuealg.report.groups import groups
from queuealg.report.tables import Results, tabulated

_MOST_CLASSES = 12


def _heading(words: str) -> str:
    return rf"\subsection*{{{prose(words[:1].upper() + words[1:100])}}}"


def _main_results(outline: Outline) -> Iterator[tuple[str, Entry]]:
    """Those that get formulas, each with its name in a sentence."""
    for group, results in groups(outline).items():
        for label, entry in results.items():
            if entry.declaration.shown > 1:
                noun = (
                    f"{entry.declaration.label} of {label}" if entry.part.outline.is_column else entry.declaration.label
                )
                yield f"the {noun}" + (f" for {group}" if group else ""), entry


def _transform(result: Callable[[], Any]) -> str:
    return result().latex()


def _closed_form(result: Callable[[], Any], measure: str) -> str:
    return result().closed_form(measure).latex()


def _moments(subject: str, result: Callable[[], Any]) -> Iterator[str]:
    """`subject` has {} for the name of the moment."""
    for measure, word in (("mean", "mean"), ("var", "variance")):
        yield from (found := stated(subject.replace("{}", word, 1), partial(_closed_form, result, measure)))
        if len(found) == 1:
            break


def _tails(results: Results) -> Iterator[str]:
    rows = []
    for label, result in results.items():
        with suppress(QueueAlgError):
            rows.append(latex.text(f"{label}: ") + result().tail().latex())
    if rows:
        yield "The tails follow these laws:"
        yield displayed(rows)


def _figures(results: Results) -> Iterator[str]:
    table = tabulated(results)
    yield displayed([replace(table.transposed(), notes=()).latex()])
    yield from map(prose, table.notes)
    if any("max_states" in note for note in table.notes):
        yield "A document sets its own limit on states, so the model may give more if it is asked directly."
    yield from _tails({label: result for label, result in results.items() if table[label, "variance"] is not None})


def _quantity(entry: Entry, precision: Precision) -> str:
    value, digits = entry.get(), precision if isinstance(precision, int) else None
    shown = typeset.formula(value) if isinstance(value, sympy.Basic) else figures.in_latex(value, digits)
    return latex.lines([f"{entry.letter} = {shown}"])


def _measures(model: Model, numeric: Model | None) -> Iterator[str]:
    in_reach = model.precision == "exact" and model.outline.is_short("moments")
    shown = model if in_reach else numeric
    for entry in shown.outline.quantities.values() if shown is not None else ():
        if entry.declaration.kind == "quantity":
            yield from stated(f"The {entry.declaration.label}", partial(_quantity, entry, model.precision))
    if model.precision == "exact" and not in_reach:
        yield "The exact moments of so large a model are too long to show here."
    for subject, entry in _main_results(model.outline) if in_reach else ():
        yield from _moments(f"The {{}} of {subject}", entry.get)
    every = [] if numeric is None else list(groups(numeric.outline).items())
    if every[_MOST_CLASSES:]:
        yield f"The first {_MOST_CLASSES} of the {len(every)} classes have these moments:"
        first = {
            f"{group} {name}": each.get
            for group, results in every[:_MOST_CLASSES]
            for name, each in results.items()
            if each.declaration.shown > 1
        }
        yield displayed([tabulated(first, ["mean", "var"]).latex()])
        return
    for group, results in every:
        yield prose(f"The moments and percentiles{f' for {group}' if group else ''} are")
        yield from _figures({label: each.get for label, each in results.items()})


def _assumptions(outline: Outline) -> Iterator[str]:
    yield from map(prose, outline.description()[1:])
    parts = [outline, *(parts[0] for parts in outline.parts.values() if parts and not parts[0].is_column)]
    meanings = {
        each.declaration.label: each.meaning for part in parts for each in (part.quantities | part.results).values()
    }
    yield from (rf"\emph{{{prose(label.capitalize())}.}} {prose(words)}" for label, words in meanings.items() if words)
    yield "All results are for the steady state. The parameters are"
    yield displayed([outline.parameters()])
    yield from outline.stability()
    if loads := conditions(outline.model).loads if outline.model.free_symbols else ():
        yield "The formulas hold for"
        yield displayed([r",\quad ".join(typeset.formula(sympy.Lt(tidy(each), 1, evaluate=False)) for each in loads)])


def _of_model(model: Model) -> Iterator[str]:
    yield _heading("Assumptions")
    yield from _assumptions(model.outline)
    numeric = bounded = model.outline.bounded()
    if model.precision == "exact":
        numeric = None if model.free_symbols else model.with_precision(None).outline.bounded()
    if groups(model.outline):
        yield _heading("Transforms")
        if not model.outline.is_short("transforms"):
            yield "The transforms of so large a model are too long to show here."
        for subject, entry in _main_results(bounded.outline) if model.outline.is_short("transforms") else ():
            yield from stated(f"The transform of {subject}", partial(_transform, entry.get))
    if groups(model.outline) or model.outline.of_kind("quantity"):
        yield _heading("Measures")
        yield from _measures(bounded, numeric)
    for entry in model.outline.of_kind("section").values():
        if found := list(paragraphs(list(entry.declaration.function(model)))):
            yield from (_heading(entry.declaration.label), *found)


def _of_distribution(distribution: Distribution) -> Iterator[str]:
    model, label = root_of(distribution), naming(distribution).label
    if model is not None and distribution.free_symbols:
        distribution = rerooted(distribution, model.outline.bounded())
    yield _heading(label)
    yield "The distribution is"
    yield displayed([latex.value(distribution)])
    if model is None or model.outline.is_short("transforms"):
        yield from stated("Its transform", distribution.latex)
    else:
        yield "Its transform is too long to show here."
    if distribution.precision == "exact" and (model is None or model.outline.is_short("moments")):
        yield from _moments("Its {}", lambda: distribution)
    elif distribution.precision == "exact":
        yield "Its exact moments are too long to show here."
    if not distribution.free_symbols:
        numeric = distribution.with_precision(None) if distribution.precision == "exact" else distribution
        yield "Its moments and percentiles are"
        yield from _figures({label: lambda: numeric})


def paragraphs(thing: Any) -> Iterator[str]:
    """As LaTeX."""
    if isinstance(thing, str):
        yield thing if isinstance(thing, Source) else prose(thing)
    elif isinstance(thing, list | tuple):
        for each in thing:
            yield from paragraphs(each)
    elif isinstance(thing, Distribution | Model):
        yield from _of_model(thing) if isinstance(thing, Model) else _of_distribution(thing)
    else:
        yield from (
            thing._paragraphs_() if hasattr(type(thing), "_paragraphs_") else [displayed([formulas.latex(thing)])]
        )
