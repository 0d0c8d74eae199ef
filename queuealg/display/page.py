"""The frame of a standalone document, and formulas displayed in it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from queuealg.display import latex
from queuealg.display.boxes import measured
from queuealg.display.breaking import broken
from queuealg.display.escaping import prose
from queuealg.errors import OUT_OF_REACH, AccuracyError, NoClosedFormError

MOST_ROWS = 120
TOO_LONG = "is too long to show here."
# A page may end within a display of more rows than these, and between two pieces of a table of so many.
_ROWS_KEPT_TOGETHER, _ROWS_IN_A_PIECE = 12, 14
_WORDS, _MATHEMATICS = 175, 158
_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath}
\allowdisplaybreaks
\raggedbottom
\setlength{\parindent}{0pt}
\setlength{\parskip}{\medskipamount}
\renewcommand{\arraystretch}{1.15}
\setlength{\emergencystretch}{12em}"""


def displayed(formulas: Iterable[str], tag: str | None = None) -> str:
    """Formulas or blocks as one display, in which a page may end between any two rows."""
    rows = " \\\\\n".join(f"& {row}" for formula in formulas for row in broken(formula))
    ending = rf" \tag{{{tag}}}" if tag else ""
    return f"\\begin{{align*}}\n{rows}{ending}\n\\end{{align*}}"


def numbered(formula: Iterable[str], where: Iterable[str] = (), label: str = "") -> str:
    """A formula with a number on its last row, and its definitions on the same page."""
    own, rest = ([row for each in part for row in broken(each)] for part in (formula, where))
    name = "-".join(re.findall("[a-z0-9]+", label.lower())) or "formula"
    rows = [
        rf"& {row} \label{{eq:{name}}}" if k == len(own) else rf"& {row} \notag" for k, row in enumerate(own + rest, 1)
    ]
    # A long formula may be divided, but not just before its definitions.
    ends = ["*" * (len(rows) <= _ROWS_KEPT_TOGETHER or len(own) <= k <= len(own) + 1) for k in range(1, len(rows))]
    body = "".join(f"{row} \\\\{end}\n" for row, end in zip(rows, ends, strict=False)) + rows[-1]
    return f"\\begin{{align}}\n{body}\n\\end{{align}}"


def legend(*groups: list[tuple[str, str]]) -> Iterator[str]:
    """A table of words and the mathematics that they explain, with a rule between two groups."""
    pieces, height = [""], 0
    for group in filter(None, groups):
        pieces[-1] += "\\hline\n"
        for words, formula in group:
            formula = latex.lines([formula])
            height += (rows := 1 + len(words) // 45 + formula.count(r"\\"))
            if height > _ROWS_IN_A_PIECE and pieces[-1].count("\n") > 1:
                pieces, height = [*pieces, ""], rows
            cell = rf"$\displaystyle {formula}$"
            cell = (
                f"& {cell}"
                if measured(formula) <= _MATHEMATICS
                else rf"\tabularnewline \multicolumn{{2}}{{@{{}}r@{{}}}}{{{cell}}}"
            )
            room = "[1.5ex]" if re.search(r"\\frac|\\sum|\\begin", formula) else ""
            strut = r"\rule{0pt}{3.8ex}" * bool(room)
            pieces[-1] += f"\\raggedright\\hangindent=1em {strut}{prose(words)} {cell} \\tabularnewline{room}\n"
    pieces[-1] += "\\hline\n" * bool(pieces[-1])
    columns = rf"@{{}}p{{{_WORDS}pt}}p{{{_MATHEMATICS}pt}}@{{}}"
    if pieces[0]:
        yield "\\\\[-\\lineskip]\n".join(f"\\begin{{tabular}}{{{columns}}}\n{each}\\end{{tabular}}" for each in pieces)


def standalone(paragraphs: Iterable[str]) -> str:
    """The source of an article. A display stays in the paragraph that leads up to it, and no label is used twice."""
    source, uses = "\n\n".join([_PREAMBLE, r"\begin{document}", *paragraphs, r"\end{document}"]), Counter[str]()

    def unique(label: re.Match[str]) -> str:
        uses[label[0]] += 1
        return label[0] + (f":{uses[label[0]]}" if uses[label[0]] > 1 else "")

    source = source.replace("\n\\end{align}\n\n\\begin{align}\n", " \\\\\n").replace(
        "\n\n\\begin{align", "\n\\begin{align"
    )
    return re.sub(r"\\label\{eq:[a-z0-9-]+", unique, source) + "\n"


class Source(str):
    """A paragraph that is LaTeX already."""


def excuse(error: Exception) -> str:
    """The end of a sentence on a formula that is missing. The error's own words are for a programmer."""
    if isinstance(error, NoClosedFormError):
        return "is not derived here."
    usual = "could not be computed accurately." if isinstance(error, AccuracyError) else TOO_LONG
    return getattr(error, "in_a_document", usual)


def stated(subject: str, formula: Callable[[], str], label: str) -> list[Source]:
    """A numbered formula under the words that announce it, or a sentence on why there is none."""
    try:
        rows = broken(formula())
    except OUT_OF_REACH as error:
        return [Source(prose(f"{subject} {excuse(error)}"))]
    if len(rows) > MOST_ROWS:
        return [Source(prose(f"{subject} {TOO_LONG}"))]
    return [Source(prose(f"{subject} is")), Source(numbered(rows, label=label))]
