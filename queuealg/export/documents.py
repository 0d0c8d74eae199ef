"""Models, results and formulas as a standalone LaTeX document."""

from __future__ import annotations

import html
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from queuealg.display.escaping import prose
from queuealg.display.page import displayed, standalone
from queuealg.distributions.base import Distribution
from queuealg.errors import ModelError
from queuealg.export import descriptions, sections
from queuealg.export.formulas import latex
from queuealg.network.report import Audit
from queuealg.numerics.isolation import Isolated, isolated

# A page cannot end within a heading.
_LONGEST_HEADING = 100


@dataclass(frozen=True, repr=False)
class Document(Isolated):
    """`str()` and `latex()` give the source, for pdflatex."""

    source: str
    headings: tuple[str, ...]

    def latex(self) -> str:
        return self.source

    def __str__(self) -> str:
        return self.source

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the source, and return where."""
        place = Path(path)
        if place.suffix.lower() == ".pdf":
            raise ModelError(
                f"path is {str(place)!r}, but this writes LaTeX; save a .tex file, and run pdflatex on it."
            )
        place.write_text(self.source, encoding="utf-8")
        return place

    def _summary(self) -> str:
        about = "; ".join(self.headings[:3]) + ("; ..." if self.headings[3:] else "")
        return f"LaTeX document of {len(self.source.splitlines()):,} lines" + (f": {about}" if about else "")

    def __repr__(self) -> str:
        return f"<{self._summary()}>"

    def _repr_html_(self) -> str:
        how = '<code>save("name.tex")</code> writes it.'
        return f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(self._summary())}. {how}</p>'


def _is_model(thing: Any) -> bool:
    return hasattr(type(thing), "_latex_name") and any(hasattr(type(thing), name) for name in ("load", "audit"))


def _paragraphs(thing: Any) -> Iterator[str]:
    if isinstance(thing, str):
        yield prose(thing)
    elif isinstance(thing, list | tuple):
        for each in thing:
            yield from _paragraphs(each)
    elif isinstance(thing, Distribution):
        yield from sections.distribution_paragraphs(thing)
    elif _is_model(thing):
        yield from sections.model_paragraphs(thing)
    elif isinstance(thing, Audit):
        yield from sections.audit_paragraphs(thing)
    else:
        yield displayed([latex(thing)])


def _headed(things: tuple[Any, ...]) -> Iterator[tuple[str | None, Any]]:
    for thing in things:
        if isinstance(thing, Mapping) and not hasattr(thing, "latex"):
            yield from ((str(heading), each) for heading, each in thing.items())
        elif isinstance(thing, list | tuple):
            yield from _headed(tuple(thing))
        else:
            yield descriptions.title(thing) if _is_model(thing) else None, thing


@isolated
def document(*things: Any, title: str | None = None) -> Document:
    """A standalone LaTeX document, which needs amsmath only.

    A model gets its assumptions, transforms, boundary equations and measures, and a distribution its transform and
    measures. A string is a paragraph of plain text, and a dict puts its keys as headings over its values. Anything
    else is shown as `latex()` shows it.
    """
    if not things:
        raise ModelError("the document would be empty; give a model, a distribution, a table or a formula.")
    if not isinstance(title, str | None):
        raise ModelError(f"title is {title!r}; give text.")
    paragraphs = [rf"{{\centering\LARGE {prose(title)}\par}}\bigskip"] if title else []
    headings = [title] if title else []
    for heading, thing in _headed(things):
        if heading:
            headings.append(heading)
            shown = heading[:_LONGEST_HEADING] + "..." * (len(heading) > _LONGEST_HEADING)
            paragraphs.append(rf"\section*{{\raggedright {prose(shown)}}}")
        paragraphs += _paragraphs(thing)
    return Document(standalone(paragraphs), tuple(headings))
