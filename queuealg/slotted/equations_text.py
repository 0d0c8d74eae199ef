"""A system of boundary equations, as the paragraphs of a document."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import sympy

from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.display import latex, typeset
from queuealg.display.page import Source, stated


def _equations(boundary: Any) -> str:
    """Equations that differ only in their root are stated once."""
    if not isinstance(boundary, Mapping):
        return boundary.latex()
    places: dict[sympy.Eq, list[str]] = {}
    for equation in boundary.equations:  # type: ignore[attr-defined]
        roots = [each for each in equation.atoms(NamedNumber) if re.fullmatch(r"z_[0-9]+", each.name)]
        general = dict.fromkeys(roots if len(roots) == 1 else (), sympy.Symbol("z_k"))
        shared = sympy.Eq(*(side.xreplace(general) for side in equation.args), evaluate=False)
        places.setdefault(shared, []).extend(root.name[2:] for root in general)
    return latex.lines(
        typeset.formula(equation) + (rf"\quad \text{{for }} k = {', '.join(indices)}" if indices else "")
        for equation, indices in places.items()
    )


def _solution(named: set[NamedNumber]) -> str:
    ordered = sorted(named, key=lambda each: (each.name[0], len(each.name), each.name))
    return latex.lines([r",\quad ".join(f"{typeset.formula(n)} = {typeset.formula(n.evalf(7))}" for n in ordered)])


def system_paragraphs(system: Callable[[], Any], unknowns: str, has_numbers: bool) -> Iterator[Source]:
    paragraphs = stated(f"The system of equations for {unknowns}", lambda: _equations(system()))
    yield from paragraphs
    if "z_{k}" in paragraphs[-1]:
        yield Source("Each $z_k$ is a zero of the kernel in the closed unit disk, other than $z = 1$.")
    if paragraphs[1:] and has_numbers:
        named = set().union(*(each.atoms(NamedNumber) for each in system().equations))
        yield from stated("In numbers, the solution", partial(_solution, named)) if named else ()
