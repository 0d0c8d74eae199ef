"""The entry point: a file or an array to counts per slot."""

from __future__ import annotations

import os
from datetime import timedelta, tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from queuealg.errors import ModelError
from queuealg.numerics.isolation import with_default_errors
from queuealg.planning.traces import binning
from queuealg.planning.traces.arrays import ArrayTable
from queuealg.planning.traces.cells import CellError, Cells, Integers
from queuealg.planning.traces.columns import GIVE_SLOT, Choice, Column, choose
from queuealg.planning.traces.decoding import unreadable
from queuealg.planning.traces.files import FileTable
from queuealg.planning.traces.numerals import CountColumn, NumericTimeColumn
from queuealg.planning.traces.options import SECOND, Options
from queuealg.planning.traces.table import Table, named_unit, names_times
from queuealg.planning.traces.timestamps import TimestampColumn

_TOP_LINES = 20


def _time_reader(table: Table, column: Column, options: Options) -> TimestampColumn | NumericTimeColumn:
    if column.kind != "number":
        return TimestampColumn(options.dayfirst, options.timezone)
    unit = SECOND if column.index in table.durations else options.unit or named_unit(column.name)
    if not options.unit and column.is_time and column.index not in table.durations and unit and unit > SECOND:
        # A header such as "minute" over Unix times names their spacing.
        unit = None
    return NumericTimeColumn(column.sample, unit, options.decimal or table.decimal, table.point_in_doubt)


def _read_columns(table: Table, choice: Choice, options: Options) -> tuple[Integers | None, Integers | None]:
    times = _time_reader(table, choice.times[0], options) if choice.times else None
    advice = "" if options.slot else f" If the rows are events, {GIVE_SLOT}."
    counts = CountColumn(options.decimal or table.decimal, advice) if choice.counts else None
    parts = len(choice.times)
    for places, texts in table.batches([each.index for each in [*choice.times, choice.counts] if each]):
        if times:
            joined = texts[0] if parts == 1 else list(map(" ".join, zip(*texts[:parts], strict=True)))
            times.add(Cells(joined, places, table.noun))
        if counts:
            counts.add(Cells(texts[-1], places, table.noun))
    return times.finish() if times else None, counts.finish() if counts else None


def _counts_per_slot(table: Table, options: Options) -> Integers:
    choice = choose(table, options)
    try:
        times, counts = _read_columns(table, choice, options)
    except CellError as error:
        near_top = table.noun == "line" and error.position <= _TOP_LINES and not any(table.names)
        raise ModelError(f"{error}{' If the table starts lower down, give skip.' * near_top}") from None
    if counts is not None:
        binning.check_total(counts)
    if times is None:
        assert counts is not None and choice.counts
        if options.counts is None:
            binning.check_are_counts(counts, choice.counts)
        return counts
    binning.check_span(times)
    column = choice.times[0]
    if options.slot is None:
        assert counts is not None and choice.counts
        return binning.in_time_order(times, counts, column, choice.counts)
    if not (column.is_time or options.unit or names_times(column.name) or counts is not None):
        binning.check_are_times(times, column)
    binning.check_one_event_a_row(times, choice.unused_whole)
    return binning.binned(times, counts, options.slot)


@with_default_errors
def read_trace(
    path: Any,
    slot: str | float | timedelta | np.timedelta64 | None = None,
    column: str | int | None = None,
    *,
    counts: str | int | bool | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    timezone: str | tzinfo | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip: int | None = None,
) -> NDArray[np.int64]:
    """The number of events in each slot of a measured trace.

    Parameters
    ----------
    path
        A path, an open file, a list, a NumPy array, or a pandas Series, Index or DataFrame.
    slot
        A length such as "1s", "10ms" or "5min", a number of seconds, or a timedelta. With it, `column` holds event
        times, which are binned from the earliest, in whole nanoseconds. Without it, `column` holds counts per slot.
    column
        A name, in any letter case, or a position from 1. Needed only where several columns would serve.
    counts
        The column that gives the number of events in each row, or False for one event a row.
    unit
        The unit of times written as numbers: "d", "h", "min", "s", "ms", "us" or "ns". By default it comes from
        the header, or from the size of a Unix time; small numbers are seconds.
    dayfirst
        Whether 01/02/2024 is in February.
    timezone
        The zone of times that state none, such as "Europe/Brussels". By default their clock never changes.
    decimal
        The decimal mark, "." or ",".
    encoding
        The encoding of a file with no byte-order mark. It matters only for a column's name.
    skip
        The number of lines above the header, or above the data if there is no header.

    Raises
    ------
    ModelError
        For a row that cannot be read, or a trace that could mean two things. No row of data is dropped.
    LimitError
        Past 100 million rows or slots, 1,000 columns, or 100,000 characters in a line.

    Examples
    --------
    >>> read_trace([0.0, 0.1, 0.3, 0.35], slot="100ms")
    array([1, 1, 0, 2])
    """
    options = Options.checked(
        slot=slot,
        column=column,
        counts=counts,
        unit=unit,
        dayfirst=dayfirst,
        timezone=timezone,
        decimal=decimal,
        encoding=encoding,
        skip=skip,
    )
    if isinstance(path, str | bytes | os.PathLike):
        try:
            file = open(path, "rb")  # noqa: SIM115
        except (OSError, ValueError) as error:
            raise unreadable(error) from None
        with file:
            return _counts_per_slot(FileTable(file, options), options)
    if callable(getattr(type(path), "read", None)) or hasattr(path, "fileno"):
        return _counts_per_slot(FileTable(path, options), options)
    if encoding is not None or skip is not None:
        raise ModelError("encoding and skip apply to files only; leave them out for an array.")
    return _counts_per_slot(ArrayTable(path), options)
