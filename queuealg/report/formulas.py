"""Anything that has a formula, as LaTeX for math mode."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import mpmath
import numpy as np
import sympy

from queuealg.display import notation as notations
from queuealg.display import typeset
from queuealg.display.latex import lines
from queuealg.errors import ModelError
from queuealg.forms.closed_form import ClosedForm, renamed
from queuealg.numerics.isolation import isolated
from queuealg.report.letters import letters_of


def _left_side(name: Any) -> str:
    if isinstance(name, sympy.Basic):
        return typeset.formula(name)
    if not isinstance(name, str):
        raise ModelError(f"name is {name!r}; give text or a SymPy expression.")
    return notations.symbol(name)


def _expression(thing: Any) -> Any:
    if isinstance(thing, np.ndarray) and thing.ndim in (1, 2) and thing.dtype.kind in "iufcO":
        return sympy.Matrix(*np.atleast_2d(thing).shape, [*map(_expression, thing.flat)])
    if isinstance(thing, sympy.Basic | sympy.MatrixBase):
        return thing
    if isinstance(thing, mpmath.mpf):
        return sympy.Float(thing, precision=max(53, thing.bc))
    if isinstance(thing, numbers.Number | Decimal) and not isinstance(thing, bool):
        return sympy.sympify(thing, strict=True)
    raise ModelError(
        f"{thing!r:.80} has no LaTeX; give a SymPy expression, a number, a distribution, a model, a tail or a table."
    )


@isolated
def latex(thing: Any, name: str | sympy.Basic | None = None, *, notation: Mapping[Any, str] | None = None) -> str:
    """LaTeX for math mode, in rows that fit the text width of an `article`. It needs amsmath only.

    Parameters
    ----------
    thing
        A SymPy expression, equation or matrix, a number, any object with a `latex()` method, or a list of these.
    name
        The left side for an expression or a closed form, and a caption for anything else. It is read as a symbol's
        name is, so "sigma_D^2" is mathematics and "mean delay" is text.
    notation
        Your own LaTeX for results such as "content", for symbols, and for names from a "where" list.

    Returns
    -------
    str

    Examples
    --------
    >>> print(qa.latex(sympy.Symbol("lambda") / 2, name="rho"))
    \\rho = \\frac{\\lambda}{2}
    """
    if isinstance(thing, ClosedForm) and isinstance(name, str | sympy.Basic):
        thing, name = renamed(thing, name), None
    with notations.applied(notations.checked(notation)), notations.of_results(letters_of(thing)):
        return _written(thing, name)


def _written(thing: Any, name: Any) -> str:
    left = None if name is None else _left_side(name)
    if isinstance(thing, list | tuple) and thing:
        rows = [latex(each) for each in thing]
    elif callable(getattr(thing, "latex", None)) and not isinstance(thing, type):
        rows = [thing.latex()]
        if rows[0].startswith(r"\documentclass"):
            raise ModelError("a document is no formula; str() gives its source, and save(path) writes it.")
    elif hasattr(thing, "_latex_name_"):
        rows = [thing._latex_name_()]
    else:
        expression = _expression(thing)
        if left is None or getattr(expression, "is_Relational", False):
            return lines(typeset.relation(expression, "" if left is None else rf"{left}{{:}}\quad "))
        return lines(typeset.equation(left, expression))
    return lines(rows if left is None else [left + "{:}", *rows])
