"""The frame of a standalone document, and formulas displayed in it."""

from __future__ import annotations

from collections.abc import Iterable

from queuealg.display.breaking import broken

_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath}
\allowdisplaybreaks
\raggedbottom
\setlength{\parindent}{0pt}
\setlength{\parskip}{\medskipamount}
\setlength{\emergencystretch}{12em}"""


def displayed(formulas: Iterable[str], tag: str | None = None) -> str:
    """Formulas or blocks as one display, in which a page may end between any two rows."""
    rows = " \\\\\n".join(f"& {row}" for formula in formulas for row in broken(formula))
    ending = rf" \tag{{{tag}}}" if tag else ""
    return f"\\begin{{align*}}\n{rows}{ending}\n\\end{{align*}}"


def standalone(paragraphs: Iterable[str]) -> str:
    """The source of an article. A display stays in the paragraph that leads up to it."""
    source = "\n\n".join([_PREAMBLE, r"\begin{document}", *paragraphs, r"\end{document}"])
    return source.replace("\n\n\\begin{align*}", "\n\\begin{align*}") + "\n"
