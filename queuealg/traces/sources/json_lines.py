"""JSON Lines as a table. A key is a column, and one within another is named as in "request.time"."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from queuealg.errors import LimitError, ModelError
from queuealg.traces.cells import LONGEST_CELL, clipped
from queuealg.traces.skipping import Skipped
from queuealg.traces.sources.lines import Lines
from queuealg.traces.table import MOST_COLUMNS, Batch, Table

Record = dict[str, Any]

# Numbers stay text, since a float would round a time in nanoseconds.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_OBJECT = re.compile(r'\s*\{\s*"')
_KEY = re.compile(r'\s*[{,]\s*"([^"\\]*)"\s*:\s*')
_DEEPEST = 5


def is_json_lines(head: list[str]) -> bool:
    filled = [line for line in head if line.strip()]
    objects = [line for line in filled if _OBJECT.match(line)]
    in_array = bool(filled) and re.match(r"\s*\[\s*(\{|$)", filled[0])
    return not in_array and 2 * len(objects) >= len(filled) and any(line.rstrip().endswith("}") for line in objects)


def _before_damage(line: str) -> Record | None:
    """The members that are whole, in a line that breaks off."""
    record, at = {}, 0
    with suppress(ValueError, RecursionError):
        while key := _KEY.match(line, at):
            value, at = _DECODER.raw_decode(line, key.end())
            # A number may have lost its last digits.
            if line[at - 1] in '"}' or line[at:].lstrip().startswith((",", "}")):
                record[key[1]] = value
    # Two rows that have run together must not pass for one.
    return record if record and line.count(f'"{next(iter(record))}"') == 1 else None


def _record(line: str) -> Record | None:
    try:
        value = _DECODER.decode(line)
    except (ValueError, RecursionError):
        return _before_damage(line)
    return value if isinstance(value, dict) else None


def _paths(record: Record, outer: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    for key, value in record.items():
        if isinstance(value, dict) and len(outer) < _DEEPEST:
            yield from _paths(value, (*outer, key))
        else:
            yield (*outer, key)


def _text(value: Any) -> str:
    if isinstance(value, dict | list):
        return "{...}" if isinstance(value, dict) else "[...]"
    return "" if value is None else clipped(str(value))


def _cells(records: Sequence[Any], path: tuple[str, ...]) -> list[str]:
    values = list(records)
    for key in path:
        values = [each.get(key) if type(each) is dict else None for each in values]
    if set(map(type, values)) == {str} and max(map(len, values)) <= LONGEST_CELL:
        return values
    return list(map(_text, values))


class JsonTable(Table):
    def __init__(self, lines: Lines) -> None:
        self._lines = lines
        records = [record for line in lines.head if (record := _record(line))]
        self._paths = list(dict.fromkeys(path for record in records for path in _paths(record)))
        if not self._paths:
            raise ModelError("the file has no JSON object with a value in its first lines; give one on each line.")
        if len(self._paths) > MOST_COLUMNS:
            raise LimitError(f"the objects have more than {MOST_COLUMNS:,} keys, which is the limit.")
        self.names = [".".join(path) for path in self._paths]
        self.sample = [list(row) for row in zip(*(_cells(records, path) for path in self._paths), strict=True)]
        # Only a string can hold a comma, which leaves the mark open.
        self.decimal = None if any(re.fullmatch(r"[\d.]+,[\d,.]+", x) for row in self.sample for x in row) else "."

    def batches(self, columns: Sequence[int], skipped: Skipped) -> Iterator[Batch]:
        done = 0
        for lines in self._lines.blocks(0):
            places: Sequence[int] = range(done + 1, (done := done + len(lines)) + 1)
            try:
                records = _DECODER.decode(f"[{','.join(lines)}]")
            except (ValueError, RecursionError):
                records = []
            if len(records) != len(lines) or set(map(type, records)) != {dict}:
                found = {}
                for place, line in zip(places, lines, strict=True):
                    if (record := _record(line)) is not None:
                        found[place] = record
                    elif line.strip(" \t\n\x1a"):
                        skipped.add_line(place, line, "is not one JSON object")
                places, records = list(found), list(found.values())
            if records:
                yield places, [_cells(records, self._paths[column]) for column in columns]
