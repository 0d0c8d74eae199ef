"""Times and counts to counts per slot, and the checks that tell one kind of trace from the other."""

from __future__ import annotations

import numpy as np

from queuealg.errors import LimitError, ModelError
from queuealg.traces.cells import Integers
from queuealg.traces.columns import GIVE_SLOT, weights_in_doubt
from queuealg.traces.options import SECOND, duration_text
from queuealg.traces.table import Column

MOST_SLOTS = 100_000_000
_MOST_EVENTS = 2**62
# Counts per slot that never fall over this many rows, and mostly rise, are not traffic.
_RISING_ROWS = 12
# A smaller last count may equal the sum of the others by chance.
_LEAST_TOTAL = 20


def check_total(counts: Integers) -> None:
    if counts.sum(dtype=np.float64) > _MOST_EVENTS:
        raise LimitError(f"the counts add up to more than {_MOST_EVENTS:.1e}, which is the limit.")


def check_span(times: Integers) -> None:
    if int(times.max()) - int(times.min()) >= 2**63:
        raise LimitError("the times span more than 292 years, which is the limit; look for a stray time.")


def row_spacing(times: Integers) -> int | None:
    """The step of rows that are already binned: on a grid, equally many to each time, and mostly adjacent."""
    ordered = np.sort(times)
    repeats = np.count_nonzero(ordered == ordered[0])
    distinct = ordered[::repeats]
    if len(distinct) < 3 or not np.array_equal(distinct, ordered[repeats - 1 :: repeats]):
        return None
    gaps = distinct[1:] - distinct[:-1]
    step = int(gaps.min())
    if step == 0 or (gaps % step).any():
        return None
    adjacent = np.count_nonzero(gaps == step)
    return step if adjacent == len(gaps) or (len(gaps) >= 5 and 2 * adjacent > len(gaps)) else None


def check_are_times(times: Integers, column: Column) -> None:
    """Refuse small whole numbers that go up and down and repeat."""
    if len(times) < 4 or (times % SECOND).any() or times.min() < 0:
        return
    steps = np.diff(times)
    if steps.min() < 0 < steps.max() and 4 * len(np.unique(times)) <= 3 * len(times) + 3:
        raise ModelError(
            f"column {column} looks like counts per slot, as its whole numbers go up and down and repeat; "
            'leave slot out, or give unit="s" if they are times.'
        )


def check_are_counts(counts: Integers, column: Column) -> None:
    others = counts[:-1]
    if counts[-1] >= _LEAST_TOTAL and counts[-1] == others.sum() and np.count_nonzero(others) >= 4:
        raise ModelError(
            f"the last count, {counts[-1]}, is the sum of the others, as in a row of totals; remove that row, "
            f"or give counts={column} to keep it."
        )
    steps = np.diff(counts)
    if len(counts) >= _RISING_ROWS and steps.min() >= 0 and np.count_nonzero(steps) >= _RISING_ROWS - 1:
        raise ModelError(
            f"column {column} never falls, as with times or a running total; {GIVE_SLOT}, "
            f"or counts={column} if they are counts per slot."
        )


def check_one_event_a_row(times: Integers, unused: list[Column]) -> None:
    if unused and (step := row_spacing(times)):
        reason = f"the rows are {duration_text(step)} apart, so column {unused[0]} may be counts per slot"
        raise weights_in_doubt(reason, unused[0])


def in_time_order(times: Integers, counts: Integers, time_column: Column, column: Column) -> Integers:
    """Counts whose rows must be evenly spaced, one to a slot."""
    order = np.argsort(times, kind="stable")
    gaps = np.diff(times[order])
    if len(gaps) and (gaps.min() == 0 or gaps.min() != gaps.max()):
        raise ModelError(
            f"the times in column {time_column} are from {duration_text(int(gaps.min()))} to "
            f"{duration_text(int(gaps.max()))} apart, so the rows are not one to a slot; {GIVE_SLOT}, "
            f"or only counts={column} to take the rows as they stand."
        )
    return counts[order]


def binned(times: Integers, counts: Integers | None, slot: int) -> Integers:
    """Events per slot from the earliest time. A time on an edge belongs to the later slot. Overwrites `times`."""
    if counts is not None and (step := row_spacing(times)) and slot % step:
        raise ModelError(
            f"slot is {duration_text(slot)}, but the rows are already counts per {duration_text(step)}, "
            "which cannot be split; give a multiple of that."
        )
    times -= times.min()
    span = int(times.max())
    slots = span // slot + 1
    if slots > MOST_SLOTS:
        raise LimitError(
            f"the times span {span / SECOND:,.0f} s, or {slots:,} slots of {duration_text(slot)}; the limit is "
            f"{MOST_SLOTS:,}. Give a longer slot, or look for a stray time or a wrong unit."
        )
    times //= slot
    result = np.zeros(slots, dtype=np.int64)
    np.add.at(result, times, 1 if counts is None else counts)
    return result
