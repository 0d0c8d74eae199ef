"""The table that a sweep gives."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from queuealg.display import figures, html
from queuealg.errors import ModelError, QueueAlgError
from queuealg.planning import sweep_figure
from queuealg.planning.sweep_cells import as_csv, as_text

Point = dict[str, Any]

_REASON = "reason"
_MOST_ROWS, _ROWS_AT_AN_END = 40, 10
_LONGEST_CELL, _LONGEST_REASON = 40, 120


class Outcome(NamedTuple):
    """The measures that one point gave, and why the others are missing."""

    values: dict[str, Any]
    reason: str | None


@dataclass(frozen=True, repr=False)
class SweepTable:
    """`table[name]` is a column as a list, and `table[i]` a row as a dict.

    The columns are the parameters, the measures and "reason". A measure that failed is None, and the reason says why.
    """

    parameters: tuple[str, ...]
    measures: tuple[str, ...]
    _rows: tuple[tuple[Any, ...], ...]

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.parameters, *self.measures, _REASON)

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The rows that have a reason."""
        return [row for row in self if row[_REASON]]

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, row, strict=True)) for row in self._rows)

    def __getitem__(self, key: str | int) -> Any:
        if not isinstance(key, str) and hasattr(key, "__index__"):
            return dict(zip(self.columns, self._rows[key], strict=True))
        place = self.columns.index(_one_of(self.columns, key, "the column"))
        return [row[place] for row in self._rows]

    def to_pandas(self) -> Any:
        """A DataFrame with the same columns, in which a measure that failed is missing."""
        try:
            import pandas
        except ImportError:
            raise QueueAlgError('to_pandas needs pandas; install the extra with pip install ".[pandas]".') from None
        return pandas.DataFrame({name: self[name] for name in self.columns})

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """Write CSV to a file, or with no path return it. Text that looks like a formula gets a leading apostrophe."""
        text = as_csv([self.columns, *self._rows])
        if path is None:
            return text
        # Without a byte-order mark, Excel reads UTF-8 in a legacy code page.
        Path(path).write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")
        return None

    def plot(self, ax: Any = None, *, x: str | None = None, y: str | None = None) -> Any:
        """Draw measures against a parameter, with a line for each value of the others. Returns the axes.

        By default `x` is the parameter with the most values, numbers before text, and every measure is drawn.
        """
        parameters = {name: self[name] for name in self.parameters}
        x = sweep_figure.widest(parameters) if x is None else _one_of(self.parameters, x, "x")
        names = self.measures if y is None else (_one_of(self.measures, y, "y"),)
        return sweep_figure.draw(ax, parameters, x, {name: self[name] for name in names})

    def _shown(self) -> tuple[list[list[str]], list[str]]:
        """The head and the rows that a display has room for, and the notes under them."""
        failed = [row[-1] for row in self._rows if row[-1]]
        rows, notes = [self.columns, *self._rows], []
        if len(self) > _MOST_ROWS:
            rows = [*rows[: _ROWS_AT_AN_END + 1], ("...",) * len(self.columns), *rows[-_ROWS_AT_AN_END:]]
            notes = [f"{len(self):,} points, of which {len(failed):,} failed."]
            if failed and not any(self._rows[k][-1] for k in range(-_ROWS_AT_AN_END, _ROWS_AT_AN_END)):
                notes.append(f"The first reason is {html.clipped(as_text(failed[0]))}")
        return [[as_text(cell) for cell in (row if failed else row[:-1])] for row in rows], notes

    def __repr__(self) -> str:
        rows, notes = self._shown()
        width = len(self.columns) - 1
        lines = figures.aligned([[html.clipped(cell, _LONGEST_CELL) for cell in row[:width]] for row in rows])
        reasons = (html.clipped("".join(row[width:]), _LONGEST_REASON) for row in rows)
        lines = [f"{line}   {reason}".rstrip() for line, reason in zip(lines, reasons, strict=True)]
        return "\n".join([*lines, *(textwrap.fill(note, 100) for note in notes)])

    def _repr_html_(self) -> str:
        (head, *rows), notes = self._shown()
        return html.table("", head, rows, notes)


def _one_of(names: tuple[str, ...], given: Any, what: str) -> str:
    if not isinstance(given, str) or given not in names:
        raise ModelError(f"{what} is {given!r:.60}; give one of {', '.join(map(repr, names))}.")
    return given


def tabulated(points: list[Point], outcomes: list[Outcome], expected: list[str]) -> SweepTable:
    """The table, with the `expected` measures if they are all that came. A name that is taken gets a suffix."""
    parameters = list(dict.fromkeys(name for point in points for name in point))
    measures = list(dict.fromkeys(name for outcome in outcomes for name in outcome.values))
    if set(measures) <= set(expected):
        measures = expected
    taken = {_REASON}

    def heading(name: str, suffix: str) -> str:
        while name in taken:
            name += suffix
        taken.add(name)
        return name

    rows = tuple(
        (*map(point.get, parameters), *map(values.get, measures), reason)
        for point, (values, reason) in zip(points, outcomes, strict=True)
    )
    heads = tuple(heading(name, " (given)") for name in parameters)
    return SweepTable(heads, tuple(heading(name, " (measured)") for name in measures), rows)
