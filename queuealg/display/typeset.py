"""SymPy expressions as rows of LaTeX that fit the page."""

from __future__ import annotations

import sympy

from queuealg.display import latex
from queuealg.display.breaking import broken
from queuealg.display.printer import printed


def formula(expression: sympy.Basic) -> str:
    """On one line."""
    return printed(expression)


def equation(left: str, expression: sympy.Expr, relation: str = "=") -> list[str]:
    """Rows for `latex.lines`. `left` and `relation` are LaTeX already."""
    return broken(f"{left} {relation} {formula(expression)}")


def relation(equality: sympy.Basic, lead: str = "") -> list[str]:
    """Rows for an equation or inequality of which either side may be long. `lead` is LaTeX that goes before it."""
    return broken(lead + formula(equality))


def words(text: str) -> list[str]:
    """Rows of plain text."""
    return [row.removeprefix(r"\quad ") for row in broken(latex.text(text))]
