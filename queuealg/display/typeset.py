"""SymPy expressions as rows of LaTeX that fit the page."""

from __future__ import annotations

import re

import sympy

from queuealg.display import latex, notation
from queuealg.display.breaking import broken
from queuealg.display.escaping import prose
from queuealg.display.printer import printed
from queuealg.errors import LimitError

# In a note, a name follows "each" or has a subscript.
_NAME = re.compile(r"((?<=\b[Ee]ach )(?:[a-z]|epsilon)\b|\b[A-Za-z]+_\w+)")


class Equations(list[sympy.Eq]):
    """A list of equations that a notebook typesets."""

    def latex(self) -> str:
        """One to a line."""
        return latex.lines(map(formula, self))

    def _repr_latex_(self) -> str | None:
        try:
            return rf"$\displaystyle {self.latex()}$"
        except LimitError:
            return None


def formula(expression: sympy.Basic) -> str:
    """On one line."""
    return printed(expression)


def equation(left: str, expression: sympy.Expr, relation: str = "=") -> list[str]:
    """Rows for `latex.lines`. `left` and `relation` are LaTeX already."""
    return broken(f"{left} {relation} {formula(expression)}")


def relation(equality: sympy.Basic, lead: str = "") -> list[str]:
    """Rows for an equation or inequality of which either side may be long. `lead` is LaTeX that goes before it."""
    return broken(lead + formula(equality))


def definition(name: sympy.Expr, value: sympy.Expr) -> str:
    """What a name stands for. An algebraic number gets its value and its polynomial."""
    if not isinstance(value, sympy.CRootOf):
        return f"{formula(name)} = {formula(value)}"
    root = latex.text(", a root of ") + formula(value.poly.as_expr(name))
    return rf"{formula(name)} \approx {formula(value.evalf(10))}{root}"


def sentence(note: str) -> str:
    """A note on a formula, for math mode, with its names as mathematics."""
    parts = enumerate(_NAME.split(note))
    return "".join(notation.symbol(each) if k % 2 else latex.text(each) for k, each in parts if each)


def paragraph(note: str) -> str:
    """The same for text mode."""
    parts = enumerate(_NAME.split(note))
    return " ".join(f"${notation.symbol(each)}$" if k % 2 else prose(each) for k, each in parts if each)


def rows_of(line: str) -> list[str]:
    """Running text, broken with no indent."""
    return [row.removeprefix(r"\quad ") for row in broken(line)]


def words(text: str) -> list[str]:
    """Rows of plain text."""
    return rows_of(latex.text(text))
