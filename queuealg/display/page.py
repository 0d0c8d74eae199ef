"""The frame of a standalone document, and formulas displayed in it."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from queuealg.display.breaking import broken
from queuealg.display.escaping import prose
from queuealg.errors import OUT_OF_REACH, NoClosedFormError

_MOST_ROWS = 120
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


class Source(str):
    """A paragraph that is LaTeX already."""


def stated(subject: str, formula: Callable[[], str]) -> list[Source]:
    """A formula under the words that announce it, or a sentence on why there is none."""
    try:
        block = formula()
    except NoClosedFormError as error:
        return [Source(prose(f"{subject} has no closed form: {error}"))]
    except OUT_OF_REACH as error:
        return [Source(prose(f"{subject} {getattr(error, 'in_a_document', f'cannot be shown: {error}')}"))]
    rows = block.count("\n& ")
    if rows > _MOST_ROWS:
        return [Source(prose(f"{subject} would take {rows} lines, which is too long to show here."))]
    return [Source(prose(f"{subject} is")), Source(displayed([block]))]
