"""A batch of one column's cells, grouped by shape.

A cell's shape is its text with every digit replaced by 0. A column has few shapes, so each is matched against the
grammar once, and its digits are then read for all its cells at once, as integers.
"""

from __future__ import annotations

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from queuealg.errors import ModelError
from queuealg.traces.options import shown

Integers = NDArray[np.int64]
Convention = TypeVar("Convention")

LONGEST_CELL = 100
# The end of a complaint about a row, which says that the row can be left out.
MEND = "; correct or remove it, or give skip_unreadable=True."
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)


def plain(text: str) -> bytes:
    """Lower-case ASCII, with full-width digits and no-break spaces made ordinary."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2019", "'")
    return text.encode("ascii", errors="replace").lower()


def clipped(text: str) -> str:
    """A cell as it is kept. One that is cut short is no longer a time or a number."""
    text = text.strip()
    return text if len(text) <= LONGEST_CELL else text[: LONGEST_CELL - 3] + "..."


def shape_of(cell: str) -> str:
    return plain(cell[: LONGEST_CELL + 1]).translate(_ZEROS).decode()


class CellError(ModelError):
    """A cell that cannot be read. `rows` are all those of its batch that have the same fault."""

    position = 0
    rows: Integers


class Cells:
    """Texts, with the number of the line or row of each."""

    def __init__(self, texts: Sequence[str], places: Sequence[int], noun: str) -> None:
        self.texts, self.places, self.noun = texts, places, noun
        joined = "\n".join(texts)
        if joined.count("\n") >= len(texts):
            joined = "\n".join(text.replace("\n", " ") for text in texts)
        self.data = plain(joined + "\n")
        self.codes = np.frombuffer(self.data, dtype=np.uint8)
        self._starts = np.concatenate([[0], np.flatnonzero(self.codes == ord("\n"))[:-1] + 1])
        shapes = self.data.translate(_ZEROS).split(b"\n")[:-1]
        numbers = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
        labels = np.fromiter(map(numbers.__getitem__, shapes), dtype=np.int64, count=len(shapes))
        self._members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
        self.shapes = [shape.decode() for shape in numbers]

    def groups(self) -> list[Group]:
        # Keeping these would make a reference cycle, and spent batches would pile up in memory.
        pairs = zip(self.shapes, self._members, strict=True)
        return [Group(self, shape, rows, self._starts[rows]) for shape, rows in pairs]

    def quoted(self, row: int) -> str:
        return f"{self.noun} {self.places[row]}: {shown(self.texts[row].strip())}"

    def fault(self, rows: Integers, complaint: str) -> CellError:
        error = CellError(f"{self.quoted(int(rows[0]))} {complaint}")
        error.position, error.rows = self.places[rows[0]], rows
        return error


class Group:
    """The cells of one shape."""

    def __init__(self, cells: Cells, shape: str, rows: Integers, starts: Integers) -> None:
        self.cells, self.shape, self.rows, self._starts = cells, shape, rows, starts

    def digits(self, span: tuple[int, int]) -> list[int]:
        """The positions of the digits within a span of the shape."""
        return [position for position in range(*span) if self.shape[position] == "0"]

    def integer(self, positions: Sequence[int]) -> Integers:
        """The number that the digits at up to 18 positions spell, for each cell."""
        value = np.zeros(len(self.rows), dtype=np.int64)
        for position in positions:
            value *= 10
            value += self.cells.codes[self._starts + position] - ord("0")
        return value

    def texts(self) -> list[str]:
        return [self.cells.data[start : start + len(self.shape)].decode() for start in self._starts.tolist()]

    def fault(self, complaint: str) -> CellError:
        return self.cells.fault(self.rows, complaint)

    def refuse(self, wrong: NDArray[np.bool_], complaint: str) -> None:
        if wrong.any():
            raise self.cells.fault(self.rows[wrong], complaint)

    def faults(self, read: Callable[[Group, Convention], Integers], convention: Convention) -> dict[int, CellError]:
        """Every row that cannot be read, with its fault."""
        group, found = self, {}
        while len(group.rows):
            try:
                read(group, convention)
                break
            except CellError as error:
                found.update(dict.fromkeys(error.rows.tolist(), error.with_traceback(None)))
                kept = ~np.isin(group.rows, error.rows)
                group = Group(self.cells, self.shape, group.rows[kept], group._starts[kept])
        return found


class Readings(ABC, Generic[Convention]):
    """A column read under every convention, such as day or month first, that no cell has yet ruled out.

    `rivals` are unusual conventions. They are read too, so that the caller can weigh them, but cannot stand alone.
    """

    def __init__(self, conventions: Sequence[Convention], rivals: Sequence[Convention] = ()) -> None:
        self._usual = conventions
        self._parts: dict[Convention, list[Integers]] = {each: [] for each in [*conventions, *rivals]}
        self.failures: dict[Convention, CellError] = {}
        self.first_difference = ""

    @abstractmethod
    def _read(self, group: Group, convention: Convention) -> Integers: ...

    @abstractmethod
    def finish(self) -> Integers:
        """The values of all the cells that were added."""

    def unreadable(self, cells: Cells) -> dict[int, CellError]:
        """The rows that no convention can read. One that only contradicts other rows is not among them."""
        found: dict[int, CellError] = {}
        for group in cells.groups():
            faults = group.faults(self._read, self._usual[0])
            for convention in self._usual[1:] if faults else ():
                faults = {row: faults[row] for row in faults.keys() & group.faults(self._read, convention)}
            found |= faults
        return found

    def add(self, cells: Cells) -> None:
        kept: list[Integers] = []
        groups = cells.groups()
        for convention in list(self._parts):
            values = np.empty(len(cells.texts), dtype=np.int64)
            try:
                for group in groups:
                    values[group.rows] = self._read(group, convention)
            except CellError as error:
                self.failures[convention] = error
                del self._parts[convention]
                continue
            if kept and np.array_equal(values, kept[0]):
                values = kept[0]
            elif kept and not self.first_difference:
                self.first_difference = cells.quoted(int((values != kept[0]).argmax()))
            kept.append(values)
            self._parts[convention].append(values)
        if not any(each in self._parts for each in self._usual):
            raise max((self.failures[each] for each in self._usual), key=lambda error: error.position)

    def _readings(self) -> dict[Convention, Integers]:
        """The values under each convention that is left; only the first, where they all agree."""
        parts, self._parts = self._parts, {}
        wanted = list(parts) if self.first_difference else list(parts)[:1]
        return {each: np.concatenate(parts.pop(each)) for each in wanted}
