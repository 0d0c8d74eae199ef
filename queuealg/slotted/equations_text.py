"""A system of boundary equations, as the paragraphs of a document."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import sympy

from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.display import latex, typeset
from queuealg.display.breaking import broken
from queuealg.display.escaping import prose
from queuealg.display.page import Source, excuse, numbered, stated
from queuealg.errors import OUT_OF_REACH
from queuealg.slotted.kernel import Kernel

# An equation of more rows than these is told in words: with numbers, and with symbols.
_MOST_ROWS = {True: 2, False: 20}
_DIGITS = 6


def content_structure(kernel: Kernel, left: str) -> tuple[str, ...]:
    """The content's pgf in the kernel's terms, and the rows that explain it. With several states, b(z) is a row."""
    power = f"^{{{kernel.slots}}}" * (kernel.slots != 1)
    most = kernel.servers[0].largest()
    j, pair, states = ("_{j}", ",j", True) if kernel.states > 1 else ("", "", False)
    if all(each.mean == most == each.largest() for each in kernel.servers):
        served = f"z^{{-{most}}}"
        rows = [rf"b{j}(z) = \sum_{{n < {most}}} v_{{n{pair}}} \left(1 - z^{{n - {most}}}\right)"]
    else:
        served = rf"\mathrm{{E}}[z^{{-t{j}}}]"
        served = rf"\operatorname{{diag}}\left({served}\right)" if states else served
        rows = [
            rf"b{j}(z) = \sum_{{n < i}} v_{{n{pair}}} \Pr(t{j} = i) \left(1 - z^{{n - i}}\right)",
            rf"t{j} \text{{ is the number of servers available in a slot{' of state } j' if states else '}'}",
        ]
    if states:
        formula = rf"b(z) \left(I - M(z){power} {served}\right)^{{-1}} M(z){power} \mathbf{{1}}"
        rows += [
            r"M(z) = \operatorname{diag}\left(A_{j}(z)\right) P \text{, with the transition matrix } P",
            r"A_{j}(z) \text{ is the generating function of the arrivals in state } j",
            r"v_{n,j} \text{ is the probability of content } n \text{ in state } j",
        ]
    else:
        formula = rf"\frac{{b(z) A(z){power}}}{{1 - A(z){power} {served}}}"
        rows += [
            r"A(z) \text{ is the generating function of the arrivals}",
            r"v_{n} \text{ is the probability of content } n",
        ]
    return f"{left}(z) = {formula}", r"\text{where}", *(rf"\quad {row}" for row in rows)


def _equations(boundary: Any) -> list[list[str]]:
    """The rows of each. Equations that differ only in their root are stated once."""
    if not isinstance(boundary, Mapping):
        return boundary.statements()
    places: dict[sympy.Eq, list[str]] = {}
    for equation in boundary.equations:  # type: ignore[attr-defined]
        roots = [each for each in equation.atoms(NamedNumber) if re.fullmatch(r"z_[0-9]+", each.name)]
        general = dict.fromkeys(roots if len(roots) == 1 else (), sympy.Symbol("z_k"))
        shared = sympy.Eq(*(side.xreplace(general) for side in equation.args), evaluate=False)
        places.setdefault(shared, []).extend(root.name[2:] for root in general)
    return [
        broken(typeset.formula(equation) + (rf"\quad \text{{for }} k = {latex.listed(indices)}" if indices else ""))
        for equation, indices in places.items()
    ]


def _solution(named: set[NamedNumber]) -> str:
    ordered = sorted(named, key=lambda each: (each.name[0], len(each.name), each.name))
    return latex.lines(
        [r",\quad ".join(f"{typeset.formula(n)} = {typeset.formula(n.evalf(_DIGITS))}" for n in ordered)]
    )


def system_paragraphs(system: Callable[[], Any], unknowns: str, has_numbers: bool) -> Iterator[Source]:
    try:
        equations = _equations(system())
    except OUT_OF_REACH as error:
        yield Source(prose(f"The system of equations for {unknowns} {excuse(error)}"))
        return
    short = [rows for rows in equations if len(rows) <= _MOST_ROWS[has_numbers]]
    if short:
        yield Source(prose(f"{unknowns[0].upper()}{unknowns[1:]} satisfy"))
        yield from (Source(numbered(rows, label="boundary")) for rows in short)
    roots = "the kernel in the closed unit disk, other than $z = 1$"
    if len(short) < len(equations):
        lead = "The other conditions" if short else f"The conditions on {unknowns}"
        yield Source(f"{lead} say that the content's transform stays finite at each zero $z_k$ of {roots}.")
    elif any("z_{k}" in row for rows in short for row in rows):
        yield Source(f"Each $z_k$ is a zero of {roots}.")
    if has_numbers and (named := set().union(*(each.atoms(NamedNumber) for each in system().equations))):
        yield from stated("To six digits, the solution", partial(_solution, named), "boundary values")
