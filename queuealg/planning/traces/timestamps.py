"""Columns of dates and times, as nanoseconds."""

from __future__ import annotations

import re
from datetime import datetime, timedelta, tzinfo

import numpy as np

from queuealg.errors import ModelError
from queuealg.planning.traces.cells import Cells, Group, Integers, Readings, shape_of
from queuealg.planning.traces.options import DAY, SECOND

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for size in (3, 4, 9)}
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_ZONE = r"(?P<zone>z|utc?|gmt)?(?:(?P<sign>[-+])(?P<hours>00?)(?::?(?P<minutes>00))?(?: [a-z]{3,5})?)?"
_SUFFIX = rf" *(?:(?P<half>[ap])\.?m\.?)? *(?:{_ZONE}|(?P<label>[a-z]{{2,3}}t))"
_FRACTION = r"(?:[.,](?P<fraction>0+))?"
_CLOCK = rf"(?P<hour>00?):(?P<minute>00)(?::(?P<second>00){_FRACTION})?{_SUFFIX}"
_DATES = [
    r"(?P<year>0000)(?P<gap>[-/.])(?P<month>00?)(?P=gap)(?P<day>00?)",
    r"(?P<former>00?)(?P<gap>[-/.])(?P<latter>00?)(?P=gap)(?P<year>0000|00)",
    rf"(?P<day>00?)\.?[-/ ]{_NAME}[-/ ](?P<year>0000|00)",
    rf"{_NAME} +(?P<day>00?),? (?P<year>0000)",
]
_GRAMMARS = [
    re.compile(rf"\s*\[?{_WEEKDAY}{form}\]?\s*")
    for form in [
        *(rf"{date}(?:(?:[t_:]|,? +){_CLOCK})?" for date in _DATES),
        rf"(?P<year>0000)(?P<month>00)(?P<day>00)t(?P<hour>00)(?P<minute>00)(?P<second>00){_FRACTION}{_SUFFIX}",
        rf"{_NAME} +(?P<day>00?) {_CLOCK} (?P<year>0000)",
        _CLOCK,
    ]
]
_YEARS = (1678, 2261)
_QUARTER_HOUR = 900 * SECOND
_UNDATED = "has no date"


def _match(shape: str) -> re.Match[str] | None:
    return next((found for grammar in _GRAMMARS if (found := grammar.fullmatch(shape))), None)


def stamp_kind(cell: str) -> str | None:
    """One of "date", "clock" and "stamp", which has both; None for other text."""
    found = _match(shape_of(cell))
    if not found:
        return None
    return "clock" if "year" not in found.groupdict() else "stamp" if found["hour"] else "date"


def _field(group: Group, found: re.Match[str], name: str) -> Integers:
    return group.integer(group.digits(found.span(name)))


def _days(group: Group, found: re.Match[str], dayfirst: bool) -> Integers:
    fields = found.groupdict()
    year = _field(group, found, "year")
    if len(fields["year"]) == 2:
        year += np.where(year < 69, 2000, 1900)
    day_name, month_name, order = "day", "month", ""
    if "former" in fields:
        day_name, month_name = ("former", "latter") if dayfirst else ("latter", "former")
        order = f" with the {'day' if dayfirst else 'month'} first"
    day = _field(group, found, day_name)
    month = np.full_like(day, _MONTHS[fields["name"]]) if "name" in fields else _field(group, found, month_name)
    group.refuse((year < _YEARS[0]) | (year > _YEARS[1]), f"is outside the years {_YEARS[0]} to {_YEARS[1]}.")
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    wrong = (month < 1) | (month > 12) | (days.astype("datetime64[M]") != months)
    group.refuse(wrong, f"is not a date{order}; correct or remove that {group.cells.noun}.")
    return days.astype(np.int64)


def _time_of_day(group: Group, found: re.Match[str]) -> Integers:
    hour, minute, second = (_field(group, found, name) for name in ("hour", "minute", "second"))
    wrong = (minute > 59) | (second > 60) | ((second == 60) & (minute != 59))
    if "year" in found.groupdict():
        wrong |= hour * 3600 + minute * 60 + second > 86_400
    if found["half"]:
        wrong |= hour > 12
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    group.refuse(wrong, f"is not a time of day; correct or remove that {group.cells.noun}.")
    fraction = group.digits(found.span("fraction"))[:9]
    return (hour * 3600 + minute * 60 + second) * SECOND + group.integer(fraction) * 10 ** (9 - len(fraction))


def _zone_offsets(group: Group, local: Integers, zone: tzinfo) -> Integers:
    # Clocks change on a quarter of an hour, so one look-up serves every time within it.
    quarters, which = np.unique(local // _QUARTER_HOUR, return_inverse=True)
    offsets = np.empty((2, len(quarters)), dtype=np.int64)
    for index, quarter in enumerate(quarters.tolist()):
        moment = datetime(1970, 1, 1, tzinfo=zone) + timedelta(minutes=15 * quarter)
        for fold in (0, 1):
            offsets[fold, index] = (moment.replace(fold=fold).utcoffset() or timedelta()) // timedelta(seconds=1)
    before, after = offsets[:, which]
    group.refuse(before > after, f"occurs twice in {zone}, as the clocks go back; write the times with offsets.")
    group.refuse(before < after, f"does not occur in {zone}, as the clocks go forward; check timezone.")
    return before * SECOND


class TimestampColumn:
    """Times in nanoseconds, on one clock."""

    def __init__(self, dayfirst: bool | None, zone: tzinfo | None) -> None:
        self._zone = zone
        self._readings = Readings([True, False] if dayfirst is None else [dayfirst])
        self._clock: tuple[str, str] | None = None
        self._last: tuple[Group, Integers] | None = None

    def add(self, cells: Cells) -> None:
        self._readings.add(cells, self._read)

    def finish(self) -> Integers:
        times, *others = self._readings.finish().values()
        for other in others:
            # Within a single day, the order of day and month moves every time alike.
            other -= times
            if other.min() != other.max():
                raise ModelError(
                    f"{self._readings.first_difference} may have the day or the month first, and no other date "
                    "settles it; give dayfirst=True or dayfirst=False."
                )
        if self._clock and self._clock[0] == _UNDATED and (abs(np.diff(times)) > DAY // 2).any():
            raise ModelError(
                f"{self._clock[1]} has no date, and the times jump by over 12 hours, as at midnight; add the dates."
            )
        return times

    def _check_clock(self, group: Group, clock: str) -> None:
        self._clock = self._clock or (clock, group.cells.quoted(int(group.rows[0])))
        first, example = self._clock
        if clock != first:
            fix = "give every time a date" if _UNDATED in (clock, first) else 'give timezone, such as "UTC"'
            raise group.fault(f"{clock}, but {example} {first}; {fix}.")

    def _read(self, group: Group, dayfirst: bool) -> Integers:
        if self._last and self._last[0] is group:
            return self._last[1]
        found = _match(group.shape)
        if not found:
            raise group.fault(
                f"is not a time such as 2024-01-31 09:30:00.25; correct or remove that {group.cells.noun}."
            )
        times = _time_of_day(group, found)
        dated = "year" in found.groupdict()
        if dated:
            times += _days(group, found, dayfirst) * DAY
        clock = "has a time zone"
        if found["zone"] or found["sign"]:
            hours, minutes = _field(group, found, "hours"), _field(group, found, "minutes")
            group.refuse((hours > 23) | (minutes > 59), "has an impossible offset from UTC; correct it.")
            times -= (hours * 60 + minutes) * 60 * SECOND * (-1 if found["sign"] == "-" else 1)
        elif self._zone and dated:
            times -= _zone_offsets(group, times, self._zone)
        else:
            clock = f"is in {found['label'].upper()}" if found["label"] else "has no time zone"
        self._check_clock(group, clock if dated else _UNDATED)
        if "former" not in found.groupdict():
            self._last = (group, times)
        return times
