"""The paragraphs of a document that tell of a model or a distribution."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import sympy

from queuealg.algebra.named_numbers import NamedNumber
from queuealg.display import figures, latex, typeset
from queuealg.display.escaping import prose
from queuealg.display.page import displayed
from queuealg.distributions.base import Distribution
from queuealg.errors import NoClosedFormError, QueueAlgError
from queuealg.export import descriptions
from queuealg.export.results import (
    OUT_OF_REACH,
    Results,
    bounded,
    groups,
    has_short_equations,
    has_short_moments,
    has_short_transforms,
)
from queuealg.export.tables import tabulated
from queuealg.network.chain import TooManyStates
from queuealg.network.model import MarkovNetwork
from queuealg.network.report import in_symbols
from queuealg.priority.model import PriorityQueue
from queuealg.slotted.alternating import AlternatingQueue
from queuealg.slotted.model import SlottedQueue

_MOST_ROWS = 120
_MOST_CLASSES = 12
_WITH_TRANSFORMS = ("content", "delay", "waiting", "sojourn")


def _heading(words: str) -> str:
    return rf"\subsection*{{{words}}}"


def _subject(group: str, label: str) -> str:
    noun = {"waiting": "waiting time", "batch waiting": "batch waiting time"}.get(label, label)
    noun = f"{noun} time" if label in ("sojourn", "completion") else noun
    noun = f"content of {label}" if label.startswith("station") else noun
    return f"the {noun}" + (f" for {group}" if group else "")


def _stated(subject: str, formula: Callable[[], str]) -> list[str]:
    """A formula under the words that announce it, or a sentence on why there is none."""
    try:
        block = formula()
    except NoClosedFormError as error:
        return [prose(f"{subject} has no closed form: {error}")]
    except TooManyStates:
        return [prose(f"{subject} needs too large a chain to be shown here.")]
    except OUT_OF_REACH as error:
        return [prose(f"{subject} cannot be shown: {error}")]
    rows = block.count("\n& ")
    if rows > _MOST_ROWS:
        return [prose(f"{subject} would take {rows} lines, which is too long to show here.")]
    return [prose(f"{subject} is"), displayed([block])]


def _number(value: Any, precision: Any) -> str:
    if isinstance(value, sympy.Basic):
        return typeset.formula(value)
    return figures.in_latex(value, precision if isinstance(precision, int) else None)


def _stability(model: Any) -> Iterator[str]:
    precision = getattr(model, "precision", "exact")
    if isinstance(model, MarkovNetwork):
        yield "A steady state exists if the chain is positive recurrent."
    elif isinstance(model, PriorityQueue):
        yield "A class has a steady state if its load and those of the classes above it add up to less than 1. Here"
        loads = [rf"\rho_{{{p}}} = {_number(each.load, precision)}" for p, each in enumerate(model)]
        yield displayed([r",\quad ".join([*loads[:_MOST_CLASSES], rf"\rho = {_number(model.load, precision)}"])])
        first = next((p for p, each in enumerate(model) if not each.is_stable), None)
        if first is not None:
            yield f"From class {first} on, the classes are unstable, and have no steady state."
    elif not isinstance(model, SlottedQueue) or model._kernel.capacity != 0:
        is_finite = getattr(model, "capacity", None) is not None
        rule = "With a finite buffer, any load is stable." if is_finite else r"The queue is stable if $\rho < 1$."
        yield rf"The load $\rho$ is the work that arrives, over what the servers can do. {rule} Here"
        yield displayed([rf"\rho = {_number(model.load, precision)}"])
    conditions = model._assumptions() if model.free_symbols else []
    if conditions:
        yield "The formulas hold for"
        yield displayed([r",\quad ".join(map(typeset.formula, conditions))])


def _transform(result: Callable[[], Any]) -> str:
    return result().latex()


def _transforms(model: Any) -> Iterator[str]:
    if not has_short_transforms(model):
        yield "The transforms of so large a model are too long to show here."
        return
    for group, results in groups(model).items():
        for label in (each for each in results if each in _WITH_TRANSFORMS):
            if label != "waiting" or "delay" not in results:
                yield from _stated(f"The transform of {_subject(group, label)}", partial(_transform, results[label]))


def _equations(boundary: Any) -> str:
    """Equations that differ only in their root are stated once."""
    if not isinstance(boundary, Mapping):
        return boundary.latex()
    places: dict[sympy.Eq, list[str]] = {}
    for equation in boundary.equations:  # type: ignore[attr-defined]
        roots = [each for each in equation.atoms(NamedNumber) if re.fullmatch(r"z_[0-9]+", each.name)]
        general = dict.fromkeys(roots if len(roots) == 1 else (), sympy.Symbol("z_k"))
        shared = sympy.Eq(*(side.xreplace(general) for side in equation.args), evaluate=False)
        places.setdefault(shared, []).extend(root.name[2:] for root in general)
    return latex.lines(
        typeset.formula(equation) + (rf"\quad \text{{for }} k = {', '.join(indices)}" if indices else "")
        for equation, indices in places.items()
    )


def _solution(named: set[NamedNumber]) -> str:
    ordered = sorted(named, key=lambda each: (each.name[0], len(each.name), each.name))
    return latex.lines([r",\quad ".join(f"{typeset.formula(n)} = {typeset.formula(n.evalf(7))}" for n in ordered)])


def _system(model: Any, name: str, unknowns: str) -> Iterator[str]:
    stated = _stated(f"The system of equations for {unknowns}", lambda: _equations(getattr(model, name)))
    yield from stated
    if isinstance(model, SlottedQueue) and "z_{k}" in stated[-1]:
        yield "Each $z_k$ is a zero of the kernel in the closed unit disk, other than $z = 1$."
    if stated[1:] and not model.free_symbols:
        named = set().union(*(each.atoms(NamedNumber) for each in getattr(model, name).equations))
        yield from _stated("In numbers, the solution", partial(_solution, named)) if named else ()


def _boundary(model: Any) -> Iterator[str]:
    if getattr(model, "capacity", None) is not None or not hasattr(type(model), "boundary"):
        return
    yield _heading("Boundary equations")
    if not has_short_equations(model):
        yield "The equations of so large a model are too long to show here."
        return
    systems = {"boundary": "the boundary constants"}
    if isinstance(model, AlternatingQueue):
        systems = {"epsilon": "the constants in the content's transform"} | systems
    for name, unknowns in systems.items():
        yield from _system(model, name, unknowns)


def _closed_form(result: Callable[[], Any], measure: str) -> str:
    return result().closed_form(measure).latex()


def _closed_forms(group: str, results: Results) -> Iterator[str]:
    for label, result in results.items():
        if label in ("batch waiting", "completion") or (label == "waiting" and "delay" in results):
            continue
        for measure, word in (("mean", "mean"), ("var", "variance")):
            stated = _stated(f"The {word} of {_subject(group, label)}", partial(_closed_form, result, measure))
            yield from stated
            if len(stated) == 1:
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


def _rate(subject: str, owner: Any, name: str, precision: Any) -> list[str]:
    left = {"loss": r"P_{\text{loss}}", "entry_rate": r"\lambda"}[name]
    return _stated(subject, lambda: latex.lines([f"{left} = {_number(getattr(owner, name), precision)}"]))


def _measures(model: Any, numeric: Any) -> Iterator[str]:
    is_exact = getattr(model, "precision", "exact") == "exact"
    in_reach = is_exact and has_short_moments(model)
    shown = model if in_reach else numeric
    if shown is not None and getattr(model, "capacity", None) is not None:
        yield from _rate("The share of customers lost", shown, "loss", shown.precision)
    if shown is not None and isinstance(model, MarkovNetwork):
        yield from _rate("The rate at which customers enter", shown, "entry_rate", shown.precision)
    if is_exact and not in_reach:
        yield "The exact moments of so large a model are too long to show here."
    for group, results in groups(model).items() if in_reach else ():
        yield from _closed_forms(group, results)
    every = list(groups(numeric).items())
    if every[_MOST_CLASSES:]:
        yield f"The first {_MOST_CLASSES} of the {len(every)} classes have these moments:"
        first = {
            f"{group} {name}": each[name]
            for group, each in every[:_MOST_CLASSES]
            for name in ("content", "sojourn")
            if name in each
        }
        yield displayed([tabulated(first, ["mean", "var"]).latex()])
        return
    for group, results in every:
        yield prose(f"The moments and percentiles{f' for {group}' if group else ''} are")
        yield from _figures(results)


def audit_paragraphs(audit: Any) -> Iterator[str]:
    """The audit's tables, and the evidence that they have no room for."""
    yield "Beutler's hypotheses, and the two sides of the formula, are"
    yield displayed([audit.latex()])
    for each in audit.hypotheses:
        yield rf"\emph{{{prose(in_symbols(each.name))}:}} {prose(in_symbols(each.evidence))}."


def model_paragraphs(model: Any) -> Iterator[str]:
    """Assumptions, transforms, boundary equations and measures."""
    yield _heading("Assumptions")
    yield from descriptions.paragraphs(model)
    yield "The parameters are"
    yield displayed(
        [model._latex_name(40) if isinstance(model, PriorityQueue | MarkovNetwork) else model._latex_name()]
    )
    yield from _stability(model)
    bounded_model = numeric = bounded(model)
    if getattr(model, "precision", "exact") == "exact":
        numeric = None if model.free_symbols else bounded(model.with_precision(None))
    if groups(model):
        yield _heading("Transforms")
        yield from _transforms(bounded_model)
        yield from _boundary(model)
        yield _heading("Measures")
        yield from _measures(bounded_model, numeric)
    if isinstance(model, MarkovNetwork) and not model.free_symbols:
        yield _heading("Little's formula")
        try:
            yield from audit_paragraphs(numeric.audit())
        except OUT_OF_REACH as error:
            yield prose(f"The audit cannot be shown: {error}")


def distribution_paragraphs(distribution: Distribution) -> Iterator[str]:
    """What it is, its transform, and its measures."""
    model = getattr(getattr(distribution, "waiting", distribution), "model", None)
    label = distribution._label()
    if isinstance(model, MarkovNetwork) and distribution.free_symbols and "model" in distribution._arguments:
        distribution = distribution._with(model=bounded(model))
    yield _heading(prose(label[:1].upper() + label[1:100]))
    yield "The distribution is"
    yield displayed([distribution._latex_name()])
    if has_short_transforms(model):
        yield from _stated("Its transform", distribution.latex)
    else:
        yield "Its transform is too long to show here."
    if distribution.precision == "exact" and has_short_moments(model):
        for measure, word in (("mean", "mean"), ("var", "variance")):
            yield from _stated(f"Its {word}", partial(_closed_form, lambda: distribution, measure))
    elif distribution.precision == "exact":
        yield "Its exact moments are too long to show here."
    if not distribution.free_symbols:
        numeric = distribution.with_precision(None) if distribution.precision == "exact" else distribution
        yield "Its moments and percentiles are"
        yield from _figures({label: lambda: numeric})
