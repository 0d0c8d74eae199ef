"""Whatever beside a clock time could give the day is used or asked about, and the advice leads to the right counts."""

import ast
import io
import re
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import queuealg as qa

MOMENTS = [datetime(2024, 3, 14, 9) + timedelta(minutes=each) for each in (0, 40, 1450, 1520, 2910)]
HOURLY = [2, *[0] * 23, 1, 1, *[0] * 22, 1]


def table(header, row):
    return header + "\n" * bool(header) + "".join(each.strftime(row) + "\n" for each in MOMENTS)


def read(text, slot="1h", **options):
    return qa.read_trace(io.StringIO(text), slot, **options).tolist()


USED = [
    ("", "%b %d %H:%M:%S host1 app[10]: job accepted"),
    ("Month,Day,Time,desk", "%b,%d,%H:%M:%S,a"),
    ("time,day,month", "%H:%M,%d,%m"),
    ("Year;Month;Day of month;Time", "%y;%B;%d;%H:%M"),
    ("year,month,day,hour,minute", "%Y,%m,%d,%H,%M"),
    ("date,hour", "%Y-%m-%d,%H"),
    ("", "%b,%d,%H:%M"),
    ("", "web1 %b %d %H:%M:%S job accepted"),
    ("", "67 %d %b %Y %H:%M:%S"),
    ("", "web,%d-%b,%H:%M:%S,10.0.0.26"),
    ("", "%d %b %I:%M %p"),
    ("", "%a %b %d %H:%M:%S %Y"),
    ("when", "%d-%b %H:%M"),
    ("when,size", "%Y%m%d %H:%M:%S,0.5"),
    ("when,size", "%Y%m%d%H%M%S,0.5"),
    ("on,time", "%d-%b,%H:%M"),
    ("date,time", "%m/%d,%H:%M"),
    ("Datum;Zeit", "%d.%m.;%H:%M"),
    ("date,time", "%m%d,%H:%M"),
    ("date,time", "%Y%m%d,%H:%M"),
    ("date,time", "%d%m%Y,%H:%M"),
    ("Date,Time,job", "%y%m%d,%H%M%S,a"),
    ("date,time", "%Y-%m-%d,%H%M"),
    ("date,time", "%Y-%m-%d 00:00:00,%H:%M"),
    ("date,time", "%Y-%m-%d,1899-12-30 %H:%M"),
    ("day,time", "%d,%H:%M"),
    ("month,day,time", "3.0,%d.0,%H:%M"),
    ("day,time", "%j,%H:%M"),
    ("date,time", "453%d,%H:%M"),
    ("shift,time", "%A,%H:%M"),
    ("", "%a %H:%M"),
    ("", "%a %H:%M:%S job accepted"),
    ("", "Day %d %H:%M:%S job accepted"),
    ("", "%H:%M:%S %d/%m/%Y job accepted"),
]


@pytest.mark.parametrize(("header", "row"), USED)
def test_a_day_beside_the_clock_is_used_whichever_part_is_named(header, row):
    assert read(table(header, row)) == HOURLY
    for name in re.split("[,;]", header):
        if name.lower() in ("date", "time", "hour"):
            assert read(table(header, row), column=name) == HOURLY


def test_packed_times_are_not_seconds():
    text = "Date,Time,job\n240314,095958,a\n240314,100001,b\n240314,100130,c\n"
    assert read(text, "1min") == read(text, "1min", column="Date") == [2, 1]
    assert qa.read_trace(pd.read_csv(io.StringIO(text)), "1min").tolist() == [2, 1]


def test_a_frame_may_hold_dates_and_clock_times_apart():
    frame = pd.DataFrame({"on": pd.DatetimeIndex(MOMENTS).normalize(), "at": [each.time() for each in MOMENTS]})
    assert qa.read_trace(frame, "1h").tolist() == HOURLY


ASKED = [
    table("", "%d %H:%M:%S job accepted"),
    table("", "%m%d %H:%M:%S job accepted"),
    table("", "%d,%H:%M"),
    table("run,time", "%d,%H:%M"),
    table("x,time", "%m-%d,%H:%M"),
    table("", "%d %b %y %H:%M:%S job accepted"),
    table("", "7 %b %d %H:%M:%S job accepted"),
    table("time,x", "%H:%M,%y%m%d"),
    table("time,x", "%H:%M,%m%d"),
    table("", "%y/%m/%d %H:%M:%S INFO job accepted"),
    table("date,time", "%d%m%y,%H:%M"),
    table("date,time", "%m%d%y,%H:%M"),
    table("clock,logged", "%H:%M,%Y-%m-%d %H:%M"),
]


@pytest.mark.parametrize("text", ASKED, ids=range(len(ASKED)))
def test_following_the_first_advice_gives_the_right_counts(text):
    with pytest.raises(qa.ModelError) as error:
        read(text)
    name, value = re.search(r"(\w+)=('\w+'|\d+)", str(error.value)).groups()
    assert read(text, **{name: ast.literal_eval(value)}) == HOURLY


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("", "%d mars %H:%M:%S tâche acceptée"), {}, "'14' to '15' and may tell the day"),
        (table("on,time", "%Y年%m月%d日,%H:%M"), {}, "may tell the day; write the times as"),
        (table("clock,logged", "%H:%M,%Y-%m-%d %H:%M"), {"column": 1}, "may tell the day"),
        ("Tag;Zeit\nMontag;09:00\nDienstag;10:00", {}, "'Montag' to 'Dienstag'"),
        ("lundi 09:00:00 un deux\nmardi 10:00:00 trois", {}, "'lundi' to 'mardi'"),
        ("d,time\n14,09:00\n15,10:00", {}, "give day='d'"),
        ("09:00,14\n09:07,14\n10:00,15", {}, "give day=2"),
        ("M,D,time\n3,31,09:00\n3,31,11:07\n4,1,10:00", {}, "write the times as"),
        ("Monat,Tag,time\nMärz,14,09:00\nMai,15,10:00", {}, "'März' to 'Mai'"),
        ("time\n2024-03-14 09:00\n240314\n2024-03-14 10:00", {}, "line 3: '240314' is not a time"),
        ("month,time\nMar,09:00\nApr,10:00", {}, "'Mar' to 'Apr'"),
        ("week,weekday,time\n1,Mon,09:00\n2,Mon,10:00", {}, "'week' goes from"),
        ("run,time\n" + "1,09:00\n" * 300 + "2,08:00", {}, "'run' goes from '1' to '2'"),
        ("day,time\n31,09:00\n1,10:00", {}, "end of a month"),
        ("Mon 09:00\nFri 09:00\nTue 09:00\nMon 09:00", {}, "has no week"),
        ("Jan 14 09:00\nJun 14 09:00\nJan 15 09:00", {"year": 2024}, "order of the rows"),
        ("date,seconds\n2024-03-14,35000\n2024-03-15,36000", {"column": "date"}, "not clearly a time of day"),
        ("date,seconds\n2024-03-14,35000\n2024-03-15,36000", {"column": "seconds"}, "may tell the day"),
        ("date,time\n2024-03-14,\n2024-03-14,", {}, "only dates"),
        ("Feb 28 09:00\nFeb 29 09:00", {"year": 2023}, "year is 2023"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_days_are_never_folded_into_one(text, options, message):
    with pytest.raises(qa.ModelError, match=message):
        read(text, **options)


def test_a_column_that_is_no_day_is_left_alone():
    assert read("id,desk,status,time\n1,a,200,10:00\n2,a,404,11:10\n3,b,200,09:00", counts=False) == [1, 1, 1]
    assert read("desk,time\n1,09:00\n1,10:00\n2,09:31", day=False) == [2, 1]
    assert read("2458;0.55;09:02\n996;0.21;09:03\n4101;0.68;10:05") == [2, 1]
    assert read("went wrong|09:02:00|db\nok|10:04:00|db") == [1, 1]
    assert read("t,year\n0,1999\n5,2003", "5s") == [1, 1]
    assert read("start,duration\n2024-03-14 00:00,0:05:00\n2024-03-15 00:00,0:02:00", "1d", column=1) == [1, 1]
    assert read("date,t\n2024-03-14,0\n2024-03-16,172800", "1d", column="t") == [1, 0, 1]
    assert read("date,hour,count\n2024-03-14,9,2\n2024-03-15,8,3", "1d", column="date") == [2, 3]


def hours(text, **options):
    counts = read(text, **options)
    return np.repeat(np.arange(len(counts)), counts).tolist()


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Dec 31 23:00\nJan  1 01:00", {}, [0, 2]),
        ("Jan  2 00:00\nJan  1 00:00\nDec 31 23:00", {}, [0, 1, 25]),
        ("Dec 31 23:00\nJan 1 00:00\nDec 31 23:59\nJan 1 01:00", {"year": 2023}, [0, 0, 1, 2]),
        ("Sep 30 00:00\nJan 1 00:00", {}, [0, 93 * 24]),
        ("Mar 1 00:00\nDec 31 00:00", {}, [0, 305 * 24]),
        ("Feb 28 23:00\nFeb 29 12:00\nMar 1 01:00", {}, [0, 13, 26]),
        ("Feb 28 23:00 -0500\nFeb 28 23:00 -0600", {}, [0, 1]),
        ("Jul 14 09:00\nJul 15 09:00", {"timezone": "Europe/Brussels"}, [0, 24]),
        ("Mar 30 09:00\nMar 31 09:00", {"timezone": "Asia/Tokyo"}, [0, 24]),
        ("Sun 23:00\nMon 01:00", {}, [0, 2]),
        ("year,when\n2023,Mar 14 09:00\n2024,Mar 14 09:00", {}, [0, 366 * 24]),
    ],
)
def test_a_missing_year_is_not_asked_for_where_it_changes_nothing(text, options, expected):
    assert hours(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "zone", "by_year"),
    [
        ("Feb 28 23:00\nMar 1 01:00", None, {2023: 2, 2024: 26}),
        ("Dec 31 00:00\nMar 1 00:00", None, {2023: 61 * 24, 2024: 60 * 24}),
        ("Mar 30 09:00\nMar 31 09:00", "Europe/Brussels", {2023: 24, 2024: 23}),
    ],
)
def test_a_missing_year_is_asked_for_where_it_matters(text, zone, by_year):
    with pytest.raises(qa.ModelError, match=r"has no year.*year=2024"):
        read(text, timezone=zone)
    for year, expected in by_year.items():
        assert hours(text, timezone=zone, year=year) == [0, expected]
