"""A table's rows as arrays: the times, and any columns of numbers beside them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

from queuealg.errors import ModelError
from queuealg.traces.cells import CellError, Cells, Integers, Readings
from queuealg.traces.numerals import NumberColumn, NumericTimeColumn
from queuealg.traces.options import SECOND, Options
from queuealg.traces.skipping import Skipped
from queuealg.traces.stamps import Stamp
from queuealg.traces.table import Column, Table, named_unit
from queuealg.traces.timestamps import TimestampColumn
from queuealg.traces.undated import check_midnight, check_witnesses, witnesses

_TOP_LINES = 20


def _time_reader(table: Table, stamp: Stamp, options: Options) -> Readings[str]:
    if stamp.pieces:
        return TimestampColumn(stamp.sample, options)
    column = stamp.column
    unit = SECOND if column.index in table.durations else options.unit or named_unit(column.name)
    if not options.unit and column.is_time and column.index not in table.durations and unit and unit > SECOND:
        # A header such as "minute" over Unix times names their spacing.
        unit = None
    return NumericTimeColumn(column.sample, unit, options.decimal or table.decimal, table.point_in_doubt)


def _readable(readers: list[Readings[str]], batch: list[Cells], skipped: Skipped) -> list[bool] | None:
    """Which rows can be read in every column; None if all can."""
    faults: dict[int, tuple[str, CellError]] = {}
    for reader, cells in zip(readers, batch, strict=True):
        faults = {row: (cells.texts[row], error) for row, error in reader.unreadable(cells).items()} | faults
    for text, error in faults.values():
        skipped.add(error.position, text, str(error))
    return [row not in faults for row in range(len(batch[0].texts))] if faults else None


def read_rows(
    table: Table,
    columns: list[Column],
    stamp: Stamp | None,
    numbers: Sequence[tuple[Column, NumberColumn]],
    options: Options,
    skipped: Skipped,
) -> tuple[Integers | None, list[Integers]]:
    """The times in nanoseconds, and the values of each of `numbers`, for the same rows in the table's order."""
    parts = stamp.columns if stamp else []
    used = parts + [column for column, _ in numbers]
    readers = ([_time_reader(table, stamp, options)] if stamp else []) + [reader for _, reader in numbers]
    watched = witnesses(stamp, [x for x in columns if x not in used]) if stamp and options.day is not False else []
    skipped.undated = bool(stamp and stamp.pieces and not stamp.calendar)
    rows = 0
    for places, texts in table.batches([each.index for each in used + [each.column for each in watched]], skipped):
        if stamp:
            texts[: len(parts)] = [stamp.joined(texts[: len(parts)])]
        batch = [Cells(each, places, table.noun) for each in texts[: len(readers)]]
        if skipped.allowed and (kept := _readable(readers, batch, skipped)):
            if not (places := list(compress(places, kept))):
                continue
            texts = [list(compress(each, kept)) for each in texts]
            batch = [Cells(each, places, table.noun) for each in texts[: len(readers)]]
        try:
            for reader, cells in zip(readers, batch, strict=True):
                reader.add(cells)
        except CellError as error:
            near_top = table.noun == "line" and error.position <= _TOP_LINES and not any(table.names)
            raise ModelError(f"{error}{' If the table starts lower down, give skip.' * near_top}") from None
        for witness, each in zip(watched, texts[len(readers) :], strict=True):
            witness.add(each)
        rows += len(places)
    if not rows:
        raise ModelError(f"no row can be read: {skipped}")
    values = [reader.finish() for reader in readers]
    if not stamp:
        return None, values
    check_witnesses(values[0], stamp, watched)
    check_midnight(values[0], stamp)
    return values[0], values[1:]
