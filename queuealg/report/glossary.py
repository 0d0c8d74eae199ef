"""The notation that the formulas of one model share, so that a document defines it once."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

import sympy

from queuealg.display import typeset
from queuealg.forms.names import length, written_out
from queuealg.forms.shortening import is_load_name
from queuealg.forms.showing import Layout

_LONGEST_COMPARED = 60


def is_same(a: sympy.Expr, b: sympy.Expr) -> bool:
    if a.is_Number and b.is_Number:
        return math.isclose(a, b, rel_tol=1e-12)
    return a == b or (length(a) + length(b) <= _LONGEST_COMPARED and sympy.cancel(a - b) == 0)


class Glossary:
    """A name goes into the table if it is a load or recurs, and means the same wherever it stands.

    Parameters
    ----------
    layouts
        All the formulas.
    loads
        The values of the loads that the table has anyway, by their LaTeX.
    """

    def __init__(self, layouts: list[Layout], loads: Mapping[str, sympy.Expr]) -> None:
        uses: dict[sympy.Expr, list[tuple[sympy.Expr, sympy.Expr]]] = defaultdict(list)
        for layout in layouts:
            for name, value in layout.defined.items():
                uses[name].append((value, written_out(value, layout.where)))
        self._loads = loads
        self._shared = {
            name: min((value for value, _ in found), key=length)
            for name, found in uses.items()
            if (found[1:] or _is_load(name))
            and all(is_same(full, loads.get(typeset.formula(name), found[0][1])) for _, full in found)
        }
        # A definition cannot leave without the names in it.
        while stuck := [k for k, v in self._shared.items() if v.free_symbols & (uses.keys() - self._shared.keys())]:
            self._shared = {name: value for name, value in self._shared.items() if name not in stuck}
        self.notes = list(dict.fromkeys(note for layout in layouts for note in layout.notes))

    def own_definitions(self, layout: Layout) -> list[str]:
        """The rows that stay under a formula."""
        return layout.definitions(name for name in layout.defined if name not in self._shared)

    def rows(self) -> Iterator[tuple[str, str]]:
        """For the table: words, which a run of like rows has once, and LaTeX. Two names of one value share a row."""
        names: dict[sympy.Expr, list[sympy.Expr]] = defaultdict(list)
        for name in sorted(self._shared, key=lambda name: (not _is_load(name), not name.is_Symbol, str(name))):
            if typeset.formula(name) not in self._loads:
                names[self._shared[name]].append(name)
        before = ""
        for value, (*others, name) in names.items():
            words = "loads" if _is_load(name) else "abbreviations" if name.is_Symbol else "defining equations"
            yield (
                words * (words != before),
                " = ".join([*map(typeset.formula, others), typeset.definition(name, value)]),
            )
            before = words


def _is_load(name: sympy.Expr) -> bool:
    return bool(name.is_Symbol and is_load_name(name))
