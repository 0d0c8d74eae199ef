"""Traces in memory, and the checks on the arguments."""

from datetime import UTC, datetime, timedelta
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import queuealg as qa
from queuealg.traces import read_trace

SECONDS = [0.0, 0.1, 0.3, 0.35]
OFFSETS = np.array([0, 100, 300, 350], dtype="timedelta64[ms]")
# The clocks of Brussels go back between the second event and the third.
TIMES = np.datetime64("2024-10-27T00:59:59.800") + OFFSETS
ZONED = pd.DatetimeIndex(TIMES, tz=UTC).tz_convert("Europe/Brussels")

EVENTS = {
    "list": SECONDS,
    "fractions": [0, Fraction(1, 10), Fraction(3, 10), Fraction(7, 20)],
    "computed floats": np.array([0, 1, 3, 3.5]) * 0.1,
    "float32": np.array(SECONDS, dtype=np.float32),
    "Unix floats": [1700000000.0, 1700000000.1, 1700000000.3, 1700000000.35],
    "Unix integers": TIMES.astype("datetime64[ns]").astype(np.int64),
    "datetime64": TIMES,
    "timedelta64": OFFSETS,
    "datetimes": TIMES.tolist(),
    "timedeltas": OFFSETS.tolist(),
    "texts": TIMES.astype(str),
    "series": pd.Series(TIMES),
    "index": pd.DatetimeIndex(TIMES),
    "zoned series": pd.Series(ZONED),
    "zoned index": ZONED,
    "zoned timestamps": list(ZONED),
    "frame": pd.DataFrame({"size": [1.5, 2, 3, 4], "When": TIMES}),
    "frame indexed by time": pd.DataFrame({"host": list("abcd")}, index=ZONED),
    "frame with its times twice": pd.DataFrame({"time": TIMES}).set_index("time", drop=False),
    "weighted frame": pd.DataFrame({"time": [0, 0.1, 0.3], "count": [1, 1, 2]}),
    "dict": {"time": SECONDS, "host": list("abcd")},
}


@pytest.mark.parametrize("name", EVENTS)
def test_event_times_in_any_container(name):
    assert read_trace(EVENTS[name], "100ms").tolist() == [1, 1, 0, 2]


@pytest.mark.parametrize(
    "counts",
    [
        (3, 0, 2),
        np.array([3.0, 0.0, 2.0]),
        np.array([[3], [0], [2]], dtype=np.uint8),
        pd.Series([3, 0, 2], dtype="Int64"),
        pd.Series([3, 0, 2], index=pd.date_range("2024-01-01", periods=3, freq="s")),
        pd.Series([3, 0, 2], index=pd.period_range("2024-01-01", periods=3, freq="D")),
    ],
)
def test_counts_in_any_container(counts):
    assert read_trace(counts).tolist() == [3, 0, 2]


@pytest.mark.parametrize(
    "slot", ["0.1 s", "100000\xb5s", 0.1, Fraction(1, 10), timedelta(seconds=0.1), OFFSETS[1], pd.Timedelta("100ms")]
)
def test_spellings_of_a_slot(slot):
    assert read_trace(SECONDS, slot).tolist() == [1, 1, 0, 2]


@pytest.mark.parametrize(
    ("trace", "slot", "message"),
    [
        ([1, float("nan")], None, "row 2: 'nan'"),
        ([1, None], 1, "row 2: 'None'"),
        ([1, 10**5000], None, "row 2"),
        (np.ma.array([1, 2], mask=[False, True]), None, "row 2: 'masked'"),
        (pd.Series([datetime(2024, 1, 1), None]), 1, "row 2: 'NaT'"),
        (TIMES, None, "give slot"),
        (OFFSETS, None, "give slot"),
        (pd.Series([3, 0, 2], index=pd.date_range("2024-01-01", periods=3, freq="s")), 1, "counts=1"),
        ([], None, "empty"),
        (5, None, "give a path"),
        (np.zeros((2, 2, 2)), None, "shapes"),
    ],
    ids=range(11),
)
def test_faulty_arrays_are_refused(trace, slot, message):
    with pytest.raises(qa.ModelError, match=message):
        read_trace(trace, slot)


def test_length_is_checked_before_any_copy():
    with pytest.raises(qa.LimitError, match="rows"):
        read_trace(range(10**12))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(
            ("slot", each)
            for each in [0, -1, "fast", "0.5ns", "1e999", "1M", float("nan"), True, np.timedelta64(1, "M")]
        ),
        ("column", 0),
        ("counts", True),
        ("unit", "weeks"),
        ("dayfirst", "yes"),
        ("timezone", "Nowhere/Town"),
        ("decimal", ";"),
        ("encoding", "hex"),
        ("skip", -1),
    ],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(qa.ModelError, match=f"^{name} is "):
        read_trace(SECONDS, **{name: value})
