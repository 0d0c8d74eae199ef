"""Which columns hold the times and the counts."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from queuealg.errors import ModelError
from queuealg.planning.traces.numerals import epoch_unit, number_in
from queuealg.planning.traces.options import Options, shown
from queuealg.planning.traces.table import Table, cell_kind, folded, may_name_counts, names_counts, names_times

GIVE_SLOT = 'give slot, such as slot="1s", to count the events in each slot'
_CLOCK_SUFFIX = re.compile(r"[ap]m|utc|gmt|z|[-+]\d\d:?\d\d\]?", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    sample: list[str]
    kind: str | None
    is_whole: bool
    is_time: bool  # by its values, whatever its name

    def __str__(self) -> str:
        return shown(self.name) if self.name else str(self.index + 1)


@dataclass(frozen=True)
class Choice:
    times: list[Column]  # several where a date, a time and a zone stand apart
    counts: Column | None
    unused_whole: list[Column]


def _describe(table: Table, index: int) -> Column:
    sample = [row[index] for row in table.sample if index < len(row) and row[index].strip()]
    kinds = Counter(map(cell_kind, sample))
    kind = max(filter(None, kinds), key=kinds.__getitem__, default=None)
    if 3 * kinds[kind] < len(sample) and len(table.names) > 1:
        kind = None
    values = [value for value in map(number_in, sample) if value is not None] if kind == "number" else []
    is_whole = bool(values) and all(value >= 0 and value == value.to_integral_value() for value in values)
    is_epoch = 2 * sum(epoch_unit(value) is not None for value in values) > len(values)
    is_time = kind in ("date", "clock", "stamp") or is_epoch or index in table.durations
    return Column(index, table.names[index], sample, kind, is_whole, is_time)


def _listed(columns: list[Column]) -> str:
    return ", ".join(map(str, columns[:12])) + ", ..." * (len(columns) > 12)


def _find(columns: list[Column], option: str, wanted: str | int) -> Column:
    found = []
    if isinstance(wanted, str):
        found = [each for each in columns if each.name == wanted]
        found = found or [each for each in columns if folded(each.name) == folded(wanted)]
    found = found or [each for each in columns if str(each.index + 1) == str(wanted)]
    if len(found) > 1:
        raise ModelError(f"{len(found)} columns are named {shown(wanted)}; give {option} as a position from 1.")
    if not found:
        garbled = any("\ufffd" in each.name for each in columns)
        advice = 'the header is not UTF-8, so give encoding, such as "cp1252"' if garbled else "give one of those"
        raise ModelError(f"{option} is {shown(wanted)}, but the columns are {_listed(columns)}; {advice}.")
    return found[0]


def _only(candidates: list[Column], what: str, option: str) -> Column:
    if len(candidates) > 1:
        first = candidates[0]
        raise ModelError(
            f"columns {_listed(candidates)} could each hold the {what}; say which, as in {option}={first}."
        )
    return candidates[0]


def _with_parts(column: Column, columns: list[Column]) -> list[Column]:
    """A date with its time of day, and any AM or offset in the cells that follow."""
    dates, clocks = ([each for each in columns if each.kind == kind] for kind in ("date", "clock"))
    parts = [column]
    if column.kind in ("date", "clock") and dates and clocks:
        pairs = [[date, clock] for date in dates for clock in clocks if column in (date, clock)]
        parts = min(pairs, key=lambda pair: abs(pair[1].index - pair[0].index - 1))
    for each in columns[parts[-1].index + 1 :] if parts[-1].kind in ("clock", "stamp") else []:
        fits = each.sample and all(_CLOCK_SUFFIX.fullmatch(cell.strip()) for cell in each.sample)
        if not fits or not cell_kind(" ".join(part.sample[0] for part in [*parts, each])):
            break
        parts.append(each)
    return parts


def _time_candidates(columns: list[Column]) -> list[Column]:
    certain = [each for each in columns if each.is_time and not names_counts(each.name)]
    named = [each for each in columns if each.kind and names_times(each.name)]
    # A long number may be an identifier, and a date may be a mere label beside the times.
    if named:
        certain = [each for each in certain if each.kind != "number" or each in named]
    if any(each.kind in ("stamp", "clock") for each in certain):
        return [each for each in certain if each.kind != "date"]
    return certain + [each for each in named if each not in certain and not any(c.kind == "number" for c in certain)]


def _choose_events(columns: list[Column], column: Column | None, counts: Column | None, weigh: bool) -> Choice:
    if column is None:
        rest = [each for each in columns if each is not counts]
        candidates = _time_candidates(rest) or [each for each in rest if each.kind and not names_counts(each.name)]
        if not candidates:
            raise ModelError(
                f"none of the columns ({_listed(columns)}) holds times; for counts per slot, leave slot out."
            )
        column = _only(candidates, "times", "column")
    elif column is counts or (names_counts(column.name) and column.is_whole and not column.is_time):
        raise ModelError(
            f"column {column} holds counts, but with slot it must hold times; leave slot out, "
            f"or name the times in column and give counts={column}."
        )
    times = _with_parts(column, columns)
    rest = [each for each in columns if each not in times and weigh and counts is None]
    if named := [each for each in rest if names_counts(each.name)]:
        return Choice(times, _only(named, "counts", "counts"), [])
    whole = [each for each in rest if each.is_whole and not each.is_time]
    for each in whole:
        if may_name_counts(each.name):
            raise weights_in_doubt(f"column {each} may count the events of each row", each)
    return Choice(times, counts, whole)


def weights_in_doubt(reason: str, column: Column) -> ModelError:
    return ModelError(f"{reason}; give counts={column} to add it up, or counts=False for one event a row.")


def _choose_slots(columns: list[Column], column: Column | None, counts: Column | None) -> Choice:
    if counts is not None:
        return Choice(_with_parts(column, columns) if column and column is not counts else [], counts, [])
    times = _time_candidates(columns)
    if column is None:
        numbers = [each for each in columns if each.kind == "number" and each not in times]
        # An unnamed first column beside a named one is a row index.
        if len(numbers) > 1 and numbers[0].index == 0 and not numbers[0].name and numbers[1].name:
            del numbers[0]
        named = [each for each in columns if names_counts(each.name)]
        if times and not named and len(numbers) != 1:
            raise ModelError(
                f"column {times[0]} holds times, such as {shown(times[0].sample[0])}; {GIVE_SLOT}, "
                "or name a column of counts per slot in column."
            )
        column = _only(named or numbers or columns, "counts", "column")
    if column in times or (column.is_time and column.kind != "number"):
        example = f", such as {shown(column.sample[0])}" if column.sample else ""
        advice = f" If they are counts, give counts={column}." if column.is_whole else ""
        raise ModelError(f"column {column} holds times{example}; {GIVE_SLOT}.{advice}")
    return Choice(_with_parts(times[0], columns) if times else [], column, [])


def choose(table: Table, options: Options) -> Choice:
    columns = [_describe(table, index) for index in range(len(table.names))]
    column = None if options.column is None else _find(columns, "column", options.column)
    counts = None if options.counts is None or options.counts is False else _find(columns, "counts", options.counts)
    if options.slot is not None:
        return _choose_events(columns, column, counts, weigh=options.counts is not False)
    if options.counts is False:
        raise ModelError(f"counts=False makes each row one event; {GIVE_SLOT}.")
    return _choose_slots(columns, column, counts)
