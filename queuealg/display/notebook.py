"""Bare SymPy expressions in a notebook, where SymPy would set any formula on one line."""

from __future__ import annotations

import sys
from typing import Any

import sympy

from queuealg.display import latex, notation
from queuealg.display.boxes import measured
from queuealg.display.printer import printed
from queuealg.errors import LimitError
from queuealg.numerics.isolation import isolated

# In points, of which a window of 1,000 pixels has room for this many.
_WINDOW = 420.0
_DIGITS = 7


@isolated
def fitted(expression: Any) -> str | None:
    """As SymPy shows it if that fits the window, and otherwise in rows."""
    try:
        if measured(printed(expression)) <= _WINDOW:
            return expression._repr_latex_()
        is_double = all(each._prec <= 64 for each in expression.atoms(sympy.Float))
        with notation.rounded(_DIGITS if is_double else None):
            return rf"$\displaystyle {latex.lines([printed(expression)])}$"
    except LimitError:
        return latex.text("a formula that is too long to show").join("$$")


def fit_wide_formulas() -> None:
    """Have a running IPython use `fitted`, unless the user has chosen a printer, as `sympy.init_printing` does."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    formatter = shell and shell.display_formatter.formatters.get("text/latex")
    if formatter is not None and sympy.Basic not in formatter:
        formatter.for_type(sympy.Basic, fitted)
