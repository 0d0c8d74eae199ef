"""LaTeX for formulas and for names."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any

import sympy

_SPECIAL = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}


def text(words: str) -> str:
    """Words as text inside a formula."""
    escaped = re.sub(r"[\\^~#$%&_{}]", lambda found: _SPECIAL.get(found[0], "\\" + found[0]), words)
    return rf"\text{{{escaped}}}"


def value(item: Any) -> str:
    """A parameter, a list or matrix of them, or an object that describes itself."""
    if hasattr(item, "_latex_name"):
        return item._latex_name()
    if callable(item) and not isinstance(item, sympy.Basic):
        return text("a function")
    if isinstance(item, tuple) and isinstance(item[0], tuple):
        rows = r" \\ ".join(" & ".join(map(value, row)) for row in item)
        return rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"
    if isinstance(item, tuple):
        shown = [*map(value, item[:5]), r"\ldots", value(item[-1])] if len(item) > 8 else map(value, item)
        return r"\left[" + r",\ ".join(shown) + r"\right]"
    if isinstance(item, Fraction) and item.denominator > 1 and 10**20 % item.denominator == 0:
        return sympy.latex(sympy.Float(repr(float(item)), ""))
    return text(item) if isinstance(item, str) else sympy.latex(sympy.sympify(item, strict=True))


def call(name: str, arguments: dict[str, Any]) -> str:
    """A constructor with its arguments."""
    parts = [f"{text(key.replace('_', ' '))} = {value(item)}" for key, item in arguments.items()]
    return rf"\operatorname{{{name}}}\left(" + r",\ ".join(parts) + r"\right)"


def lines(rows: list[str]) -> str:
    """Formulas one below the other."""
    return "\\begin{aligned}\n" + " \\\\\n".join(f"& {row}" for row in rows) + "\n\\end{aligned}"
