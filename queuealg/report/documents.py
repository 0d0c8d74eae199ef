"""Models, results and formulas as a standalone LaTeX document."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from queuealg.display import html
from queuealg.display import notation as notations
from queuealg.display.escaping import prose
from queuealg.display.page import standalone
from queuealg.errors import ModelError
from queuealg.modeling.model import Model
from queuealg.numerics.isolation import isolated
from queuealg.report import sections

# A page cannot end within a heading.
_LONGEST_HEADING = 100


@isolated
@dataclass(frozen=True, repr=False)
class Document:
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
        return html.paragraph(f'{self._summary()}. save("name.tex") writes it.')


def _headed(things: tuple[Any, ...]) -> Iterator[tuple[str | None, Any]]:
    for thing in things:
        if isinstance(thing, Mapping) and not hasattr(thing, "latex"):
            yield from ((str(heading), each) for heading, each in thing.items())
        elif isinstance(thing, list | tuple) and not hasattr(thing, "latex"):
            yield from _headed(tuple(thing))
        else:
            yield thing.outline.description()[0] if isinstance(thing, Model) else None, thing


@isolated
def document(*things: Any, title: str | None = None, notation: Mapping[Any, str] | None = None) -> Document:
    """A standalone LaTeX document, which needs amsmath only.

    A model gets a description, a table of notation and numbered equations, and a distribution its transform and
    measures. A string is a paragraph of plain text, and a dict puts its keys as headings over its values. Anything
    else is shown as `latex()` shows it.

    Parameters
    ----------
    *things
        What the document is to have, in order.
    title
        Its title, as plain text.
    notation
        Your own LaTeX for results such as "content", for symbols, and for names from a "where" list.

    Returns
    -------
    Document
        `save(path)` writes it, for pdflatex.

    Examples
    --------
    >>> qa.document(qa.ConstantServiceQueue(qa.Poisson(0.5), servers=1), title="A buffer").headings
    ('A buffer', 'A slotted single-server queue')
    """
    if not things:
        raise ModelError("the document would be empty; give a model, a distribution, a table or a formula.")
    if not isinstance(title, str | None):
        raise ModelError(f"title is {title!r}; give text.")
    paragraphs = [rf"{{\centering\LARGE {prose(title)}\par}}\bigskip"] if title else []
    headings = [title] if title else []
    with notations.applied(notations.checked(notation)):
        for heading, thing in _headed(things):
            if heading:
                headings.append(heading)
                shown = heading[:_LONGEST_HEADING] + "..." * (len(heading) > _LONGEST_HEADING)
                paragraphs.append(rf"\section*{{\raggedright {prose(shown)}}}")
            paragraphs += sections.paragraphs(thing)
    return Document(standalone(paragraphs), tuple(headings))
