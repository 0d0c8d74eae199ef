"""SymPy expressions as LaTeX."""

from __future__ import annotations

import textwrap

import sympy

from queuealg.display import latex


def formula(expression: sympy.Basic) -> str:
    """On one line."""
    return sympy.latex(expression)


def equation(left: str, expression: sympy.Expr, relation: str = "=") -> list[str]:
    """Rows for `latex.lines`. `left` and `relation` are LaTeX already."""
    return [f"{left} {relation} {formula(expression)}"]


def relation(equality: sympy.Basic, lead: str = "") -> list[str]:
    """Rows for an equation or inequality of which either side may be long. `lead` is LaTeX that goes before it."""
    return [lead + formula(equality)]


def words(text: str) -> list[str]:
    """Rows of plain text."""
    return [latex.text(line) for line in textwrap.wrap(text, 80)]
