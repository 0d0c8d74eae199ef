"""The letters of the results that a thing shows, for a user's notation to replace."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from queuealg.display.notation import Letter
from queuealg.distributions.derived import root_of
from queuealg.distributions.distribution import Distribution, naming
from queuealg.forms.closed_form import ClosedForm
from queuealg.forms.showing import source_of
from queuealg.modeling.outline import Outline, outline_of


def _of_outline(outline: Outline) -> Iterator[Letter]:
    for key, entry in (outline.quantities | outline.results).items():
        scripts, is_load = entry.part.outline.scripts, entry.declaration.kind == "stability"
        yield from (Letter(key, each, scripts, is_load) for each in (entry.variable, entry.letter))
    for parts in outline.parts.values():
        for part in parts:
            yield from _of_outline(part)


def letters_of(thing: Any) -> Iterator[Letter]:
    """A result's key is its name in the model."""
    if isinstance(thing, ClosedForm):
        yield from letters_of(source_of(thing))
    elif (outline := outline_of(thing)) is not None:
        yield from _of_outline(outline)
    elif isinstance(thing, Distribution) and (model := root_of(thing)) is not None:
        own = naming(thing)
        found = [each for each in _of_outline(model.outline) if each.usual in (own.variable, own.transform)]
        key = own.label.rpartition(": ")[2].replace(" ", "_")
        yield from found or (Letter(key, each) for each in (own.variable, own.transform))
