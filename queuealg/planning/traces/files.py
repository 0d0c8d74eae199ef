"""A text file as a table, read in one pass."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from typing import IO, Any

from queuealg.errors import LimitError, ModelError
from queuealg.planning.traces.cells import LONGEST_CELL
from queuealg.planning.traces.decoding import BLOCK, text_blocks
from queuealg.planning.traces.layout import ONE_COLUMN, find_layout, row_reader
from queuealg.planning.traces.options import Options, shown
from queuealg.planning.traces.table import BATCH, MOST_ROWS, SAMPLE, Batch, cell_kind, folded

LONGEST_LINE = 100_000
_MOST_HEAD_LINES = 100_000
_TOTALS = {"total", "totals", "grand total", "sum", "average", "mean"}


class FileTable:
    noun = "line"

    def __init__(self, file: IO[Any], options: Options) -> None:
        self._skipped = int(options.skip or 0)
        self._last_row = 0
        self._streaming = False
        lines = islice(chain.from_iterable(self._line_blocks(file, options.encoding)), self._skipped, None)
        if self._skipped > _MOST_HEAD_LINES:
            raise LimitError(f"skip is {self._skipped:,}; the limit is {_MOST_HEAD_LINES:,}.")
        head, filled, size = ["\n"] * self._skipped, 0, 0
        for line in islice(lines, _MOST_HEAD_LINES):
            head.append(line)
            filled += not line.isspace()
            size += len(line)
            if filled >= SAMPLE or size > BLOCK:
                break
        self._layout = layout = find_layout(head, options)
        self._lines = chain(head[layout.start :], lines)
        self.names, self.sample = layout.names, layout.sample
        self.decimal: str | None = None
        self.point_in_doubt = layout.separator in ";\t" + ONE_COLUMN
        self.durations: set[int] = set()

    def _line_blocks(self, file: IO[Any], encoding: str | None) -> Iterator[list[str]]:
        rest, count, row_size, last_row = "", 0, 0, -1
        for block in text_blocks(file, encoding):
            lines = io.StringIO(rest + block, newline="\n").readlines()
            if lines and max(map(len, lines)) > LONGEST_LINE:
                number = count + next(i for i, line in enumerate(lines, 1) if len(line) > LONGEST_LINE)
                raise LimitError(f"line {number} is longer than {LONGEST_LINE:,} characters, which is the limit.")
            rest = lines.pop() if lines and not lines[-1].endswith("\n") else ""
            count += len(lines)
            if count > MOST_ROWS:
                raise LimitError(f"the file has more than {MOST_ROWS:,} lines, which is the limit; split it.")
            # Quoted line breaks let one row run on for any number of lines.
            row_size = row_size + len(block) if self._streaming and last_row == self._last_row else 0
            last_row = self._last_row
            if row_size > 4 * BLOCK:
                raise LimitError(f"the row after line {last_row} does not end; close its quotes.")
            yield lines
        if rest:
            yield [rest]

    def _is_data(self, row: list[str], columns: Sequence[int], line: int) -> bool:
        """Judge a row that is out of the ordinary: an empty one is passed over, and a faulty one raises."""
        separator, width = self._layout.separator, len(self.names)
        if not "".join(row).strip(" \t\xa0\x0c\x1a") and not (row == [""] and separator == ONE_COLUMN):
            return False
        shifted = any(cell.strip() for cell in row[width:])
        if separator == " " and not cell_kind(row[-1]):
            shifted = False
        if shifted or len(row) <= max(columns):
            raise ModelError(
                f"line {line}: {shown(separator.join(row))} does not have the table's {width} column(s); correct "
                f"or remove that line, and quote any cell that holds {separator!r}. For a lower header, give skip."
            )
        for column in columns:
            if len(row[column].strip()) > LONGEST_CELL:
                raise ModelError(f"line {line}: {shown(row[column])} is too long for a time or a count; correct it.")
            row[column] = row[column].strip()
        return True

    def _check_line_breaks(self, row: list[str], column: int, line: int) -> None:
        """Two stray quotes would otherwise swallow the rows between them."""
        separator = self._layout.separator
        kind = cell_kind(row[column]) if column < len(row) else None
        for inner in separator.join(row).split("\n")[1:]:
            cells = inner.split(separator)
            looks_whole = len(cells) >= len(self.names) and len(cells) > column and cell_kind(cells[column]) == kind
            if kind and looks_whole and any(inner[:20] in cell for cell in row if "\n" in cell):
                raise ModelError(f"line {line}: a quote runs over {shown(inner)}, which looks like a row; close it.")

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        reader = row_reader(self._lines, self._layout.separator)
        offset, width, key, pick = self._layout.start, len(self.names), columns[0], itemgetter(*columns)
        others = columns[1:]
        places: list[int] = []
        picked: list[Any] = []
        final: tuple[int, list[str]] = (0, [""])
        self._last_row, self._streaming = offset, True
        try:
            for row in reader:
                line, self._last_row = self._last_row + 1, offset + reader.line_num
                if self._last_row != line:
                    self._check_line_breaks(row, key, line)
                ordinary = len(row) == width and 0 < len(row[key]) <= LONGEST_CELL and not row[key].isspace()
                for column in others:
                    ordinary = ordinary and len(row[column]) <= LONGEST_CELL
                if ordinary or self._is_data(row, columns, line):
                    final = line, row
                    places.append(line)
                    picked.append(pick(row))
                    if len(places) == BATCH:
                        yield places, list(zip(*picked, strict=True)) if others else [picked]
                        places, picked = [], []
        except csv.Error as error:
            raise ModelError(f"line {self._last_row + 1}: the quotes do not pair up ({error}); correct them.") from None
        if key and folded(final[1][0]).rstrip(":") in _TOTALS:
            raise ModelError(f"line {final[0]}: {shown(final[1][0])} starts a row of totals; remove that line.")
        if places:
            yield places, list(zip(*picked, strict=True)) if others else [picked]
