"""Small tables for notebooks. All that goes in is plain text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

MOST_ROWS = 8
_LONGEST = 200


def clipped(text: str, most: int = _LONGEST) -> str:
    """The text, without its middle if it is long."""
    return text if len(text) <= most else f"{text[: most * 3 // 4]} ... {text[-(most // 4 - 5) :]}"


def _row(cells: Iterable[str], tag: str) -> str:
    return (
        "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(clipped(each))}</{tag}>' for each in cells) + "</tr>"
    )


def table(title: str, head: Sequence[str], rows: Iterable[Sequence[str]], notes: Iterable[str] = ()) -> str:
    """A table between a title and some notes."""
    body = _row(head, "th") + "".join(_row(cells, "td") for cells in rows)
    below = "".join(f"<p>{escape(note)}</p>" for note in notes)
    above = f"<p>{escape(title)}</p>" if title else ""
    # Without these classes, MathJax would typeset what stands between two dollar signs in a name.
    return f'<div class="tex2jax_ignore mathjax_ignore">{above}<table>{body}</table>{below}</div>'
