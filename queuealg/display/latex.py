"""LaTeX for parameters and names, and blocks of rows."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import sympy

from queuealg.display.boxes import measured
from queuealg.display.breaking import PAGE_WIDTH, broken
from queuealg.display.escaping import text
from queuealg.display.notation import symbol
from queuealg.display.printer import printed
from queuealg.numerics.isolation import isolated

__all__ = ["Printable", "call", "lines", "listed", "text", "value"]

_MOST_ENTRIES = 10


@isolated
class Printable:
    """For a class with a `latex()` method, which `sympy.latex` then uses too."""

    def _latex(self: Any, printer: Any) -> str:
        return self.latex()


def _abridged(items: tuple[Any, ...]) -> list[Any]:
    return [*items[:4], ..., items[-1]] if len(items) > _MOST_ENTRIES else list(items)


def listed(entries: Iterable[str]) -> str:
    """Formulas with commas between them, without the middle ones if they are many."""
    return r",\ ".join(r"\ldots" if each is ... else each for each in _abridged(tuple(entries)))


def _list(entries: Iterable[str]) -> str:
    return rf"\left[{listed(entries)}\right]"


def _matrix(matrix: tuple[tuple[Any, ...], ...]) -> str:
    """One that is too wide for the page is the list of its rows."""
    rows = [None if row is ... else [*map(_value, _abridged(row))] for row in _abridged(matrix)]
    dots = [r"\vdots"] * len(rows[0] or ())
    body = r" \\ ".join(" & ".join(row or dots) for row in rows)
    grid = rf"\begin{{pmatrix}} {body} \end{{pmatrix}}"
    return grid if measured(grid) < 0.85 * PAGE_WIDTH else _list(_list(row) if row else r"\ldots" for row in rows)


def _value(item: Any) -> str:
    if item is ...:
        return r"\ldots"
    if hasattr(item, "_latex_name_"):
        return item._latex_name_()
    if callable(item) and not isinstance(item, sympy.Basic):
        return text("a function")
    if isinstance(item, tuple):
        is_matrix = item and all(isinstance(row, tuple) and len(row) == len(item[0]) for row in item)
        return _matrix(item) if is_matrix else _list(map(_value, _abridged(item)))
    if isinstance(item, Fraction) and item.denominator > 1 and 10**20 % item.denominator == 0:
        return printed(sympy.Float(repr(float(item)), ""))
    if item is None or isinstance(item, str):
        return text("none" if item is None else item)
    return printed(sympy.sympify(item, strict=True))


def value(item: Any) -> str:
    """A parameter, a list or matrix of them, or an object that describes itself. Long lists are abridged."""
    return lines([_value(item)])


def call(name: str, arguments: dict[str, Any]) -> str:
    """A family with its parameters, as in Binomial(3, p). What has a name goes by it."""
    if isinstance(arguments.get("name"), str):
        rest = [f"{text(key + ' ')} {_value(item)}" for key, item in arguments.items() if key != "name"]
        return symbol(arguments["name"]) + (text(" with ") + text(" and ").join(rest) if rest else "")
    parts = [
        _value(item) if len(key) == 1 or name == "Poisson" else f"{text(key.replace('_', ' '))} = {_value(item)}"
        for key, item in arguments.items()
    ]
    head = rf"\operatorname{{{name}}}" if name.isascii() and name.isalnum() else text(name)
    return lines([head + r"\left(" + r",\ ".join(parts) + r"\right)"])


def lines(rows: Iterable[str]) -> str:
    """Formulas one below the other, each broken to fit the page. A block among them gives its rows."""
    fitted = [each for row in rows for each in broken(row)]
    if len(fitted) == 1:
        return fitted[0]
    return "\\begin{aligned}\n" + " \\\\\n".join(f"& {row}" for row in fitted) + "\n\\end{aligned}"
