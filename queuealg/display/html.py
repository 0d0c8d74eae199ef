"""Small tables for notebooks. All that goes in is plain text, unless it is `Math`."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

MOST_ROWS = 8
_LONGEST = 200


def clipped(text: str, most: int = _LONGEST) -> str:
    """The text, without its middle if it is long."""
    return text if len(text) <= most else f"{text[: most * 3 // 4]} ... {text[-(most // 4 - 5) :]}"


class Math(str):
    """LaTeX, which the notebook is to typeset."""


def _content(text: str) -> str:
    if isinstance(text, Math):
        return escape(f"${text}$")
    # Without these classes, MathJax would typeset what stands between two dollar signs in a name.
    return f'<span class="tex2jax_ignore mathjax_ignore">{escape(text)}</span>'


def paragraph(text: str) -> str:
    return f"<p>{_content(text)}</p>" if text else ""


def _row(cells: Iterable[str], tag: str) -> str:
    shown = (_content(each if isinstance(each, Math) else clipped(each)) for each in cells)
    return "<tr>" + "".join(f'<{tag} style="text-align:left">{each}</{tag}>' for each in shown) + "</tr>"


def table(title: str, head: Iterable[str], rows: Iterable[Iterable[str]], notes: Iterable[str] = ()) -> str:
    """A table between a title and some notes."""
    body = _row(head, "th") + "".join(_row(cells, "td") for cells in rows)
    return f"<div>{paragraph(title)}<table>{body}</table>{''.join(map(paragraph, notes))}</div>"
