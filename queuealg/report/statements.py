"""The formulas that a document states for one result, or the reasons why it states none."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import sympy

from queuealg.display import page
from queuealg.display.escaping import prose
from queuealg.display.notation import relettered
from queuealg.display.page import numbered
from queuealg.distributions.distribution import Count, naming
from queuealg.errors import OUT_OF_REACH
from queuealg.forms.closed_form import ClosedForm, layout_of
from queuealg.forms.names import length
from queuealg.forms.shortening import with_repeats_named
from queuealg.forms.showing import Layout
from queuealg.modeling.outline import Outline
from queuealg.report.glossary import Glossary

# A formula in rounded numbers is of use only while it can be taken in at a glance. It gives way sooner to a
# general form.
_MOST_ROWS_IN_NUMBERS, _MOST_ROWS_WITH_STRUCTURE = 16, 4
_LONGEST_ARRANGED = 200


class Statement(NamedTuple):
    """A formula, or why there is none; what it is in words; and the rows that may stand in for it."""

    subject: str
    label: str
    found: Layout | str
    structure: tuple[str, ...] = ()

    def paragraphs(self, glossary: Glossary) -> list[str]:
        if isinstance(self.found, Layout):
            rows = self.found.formula(), glossary.own_definitions(self.found)
            return [prose(f"{self.subject} is"), numbered(*rows, label=self.label)]
        if self.structure:
            formula, *where = self.structure
            rows = [relettered(formula[: formula.index("=")]) + formula[formula.index("=") :]], where
            return [prose(f"{self.subject} has the form"), numbered(*rows, label=self.label)]
        return [prose(f"{self.subject} {self.found}")]


def _laid_out(form: Callable[[], ClosedForm], most_rows: int = page.MOST_ROWS) -> Layout | str:
    try:
        layout = layout_of(form())
        return layout if len(layout.formula()) + len(layout.definitions()) <= most_rows else page.TOO_LONG
    except OUT_OF_REACH as error:
        return page.excuse(error)


def _transform_in_numbers(result: Any) -> ClosedForm:
    """One that took no numeric solve is exact, and is worth arranging."""
    expression, variable = (result.pgf(), "(z)") if isinstance(result, Count) else (result.lst(), "^{*}(s)")
    if not expression.has(sympy.Float) and length(expression) <= _LONGEST_ARRANGED:
        return result.closed_form()
    left = naming(result).transform + variable
    return ClosedForm(*with_repeats_named(expression, {}, ()), (left, left))


def statements_of(
    name: str, result: Callable[[], Any], is_exact: bool, outline: Outline | None, structure: tuple[str, ...] = ()
) -> Iterator[Statement]:
    """A result's transform and, if it is exact, its mean and variance."""
    found: Layout | str = page.TOO_LONG
    if outline is None or outline.is_short("transforms"):
        if is_exact:
            found = _laid_out(lambda: result().closed_form())
        else:
            most = _MOST_ROWS_WITH_STRUCTURE if structure else _MOST_ROWS_IN_NUMBERS
            found = _laid_out(lambda: _transform_in_numbers(result()), most)
    yield Statement(f"The transform of the {name}", f"{name} transform", found, structure)
    if is_exact and not (outline is None or outline.is_short("moments")):
        yield Statement("Its exact mean", "", page.TOO_LONG)
        return
    for measure, word in (("mean", "mean"), ("var", "variance")) if is_exact else ():
        found = _laid_out(partial(lambda measure: result().closed_form(measure), measure))
        yield Statement(f"Its {word}", f"{name} {word}", found)
        if isinstance(found, str):
            break
