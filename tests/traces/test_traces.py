"""Traces in files: the forms that must read alike, and those that must be refused."""

import gzip
import io
import random

import numpy as np
import pytest

import queuealg as qa
from queuealg.traces import read_trace

# Events 0, 0.75, 1 and 3.5 s after the first; the third is on an edge.
EXPECTED = [2, 1, 0, 1]
STAMPS = ["2024-03-15 23:59:58.25", "2024-03-15 23:59:59", "2024-03-15 23:59:59.25", "2024-03-16 00:00:01.75"]
LOG = "time,host\n" + "".join(f"{stamp},café\n" for stamp in STAMPS)
ROWS = LOG.partition("\n")[2]


def read(content, *args, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_trace(io.BytesIO(data), *args, **options).tolist()


SAVED = {
    "clean": LOG,
    **{name: LOG.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]},
    **{f"separator {each!r}": LOG.replace(",", each) for each in [";", "\t", "|", " ", ", "]},
    **{f"line end {each!r}": LOG.replace("\n", each) for each in ["\r\n", "\r", "\n\n", ",\n", "\n,\n", "\n  \n"]},
    "decimal commas": LOG.replace(",", ";").replace(".", ","),
    "title": "Requests\n\n" + LOG.upper(),
    "export details": "Exported,2024-03-17\nRows,4\n\n" + LOG,
    "comment as header": "# from the gateway\n# " + LOG,
    "no header": ROWS,
    "title and no header": "Gateway log of 2024-03-15 23:59\n" + ROWS,
    "unsorted": "\n".join(STAMPS[::-1]),
    "line break in a cell": LOG.replace("café", '"two\nlines"'),
    "quote that never closes": LOG.replace("café", '"café', 1),
    "quoted line cut short": LOG.replace("café", '"café"').replace('é"', "", 1),
    "separators in a message": LOG.replace("café", "one, two, three", 1),
    "date and time apart": "date,time\n" + "\n".join(STAMPS).replace(" ", ","),
    "offsets": "2024-03-15T23:59:58.25Z\n2024-03-16T00:59:59+01:00\n2024-03-15T18:29:59.25-0530\n"
    "2024-03-16 00:00:01.75 UTC",
    "day first": "15/03/2024 23:59:58.25\n15/3/2024 23:59:59\n15.03.24 23:59:59,25\n16-03-2024 0:00:01.75",
    "month first": "3/15/2024 11:59:58.25 PM\n3/15/2024 11:59:59 PM\n3/15/2024 11:59:59.25 pm\n"
    "3/16/2024 12:00:01.75 AM",
    "month names": "Fri, 15 Mar 2024 23:59:58.25\nMarch 15, 2024 23:59:59\nFri Mar 15 23:59:59.25 2024\n"
    "20240316T000001.75",
    "one ambiguous day": "1/2/2024 10:00:00\n1/2/2024 10:00:00.75\n1/2/2024 10:00:01\n1/2/2024 10:00:03.5",
    "times of day": "10:00:00\n10:00:00.75\n10:00:01\n10:00:03.5",
    "web server log": "".join(
        f'192.0.2.1 - - [15/Mar/2024:{each}] "GET / HTTP/1.1" 200 5\n'
        for each in ["10:00:00 +0000", "11:00:00 +0100", "10:00:01 +0000", "10:00:03 +0000"]
    ),
    "Unix seconds": "1700000000.25\n1700000001\n1700000001.25\n1.70000000375e9",
    "Unix milliseconds": "id,ts\n1,1700000000250\n2,1700000001000\n3,1700000001250\n4,1700000003750",
    "Unix nanoseconds": "1700000000000000001\n1700000001000000000\n1700000001000000001\n1700000003500000000",
    "unit in the header": "Time (ms)\n250\n1000\n1250\n3750",
    "one column of decimal commas": "time\n0,25\n1,0\n1,25\n3,75",
    "weighted": "time,requests\n0.25,2\n1.25,1\n3.75,1",
    "binned with a gap": "time;count\n2024-03-15 10:00:00;2\n2024-03-15 10:00:01;1\n2024-03-15 10:00:03;1",
}


@pytest.mark.parametrize("name", SAVED)
def test_saved_forms_give_the_same_counts(name):
    assert read(SAVED[name], "1s") == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "3\n0\n1200",
        "Count\n3.0\n0\n1.200E+03\n",
        "count\n3\n0\n1,200\n",
        "count\n\uff13\n0\n1\u202f200\n",
        ",0\n0,3\n1,0\n2,1200\n",
        "slot n\n0 3\n1 0\n2 1200\n",
        'date,bytes,requests\n2024-03-03,9,"1,200"\n2024-03-01,9,3\n2024-03-02,9,0\n',
    ],
)
def test_counts_per_slot_are_returned_in_order(text):
    assert read(text) == [3, 0, 1200]


MINUTES = "time,load\n2024-03-15 10:00,4\n2024-03-15 10:01,0\n2024-03-15 10:02,6\n"
AUTUMN = "2024-10-27 01:59\n2024-10-27 03:00"

# The content, the arguments, what the message must say, the remedy, and the result with it.
AMBIGUOUS = [
    ("1/2/2024\n2/2/2024", {"slot": "1d"}, "line 1: '1/2/2024'.*dayfirst", {"dayfirst": True}, [1, 1]),
    ("start,end\n10:00,10:02\n10:01,10:02", {"slot": "1min", "column": "x"}, "'start', 'end'", {"column": "END"}, [2]),
    ("a,b\n10:00,10:02\n10:01,10:02", {"slot": "1min"}, "'a', 'b' could each", {"column": 1}, [1, 1]),
    (LOG, {}, "holds times.*give slot", {"slot": 1}, EXPECTED),
    ("1700000000\n1700000002", {}, "holds times.*give slot", {"slot": 1}, [1, 0, 1]),
    ("0.5\n1.75", {}, "line 1: '0.5'.*give slot", {"slot": 1}, [1, 1]),
    ("\n".join(map(str, range(12))), {}, "never falls", {"slot": 6}, [6, 6]),
    ("count\n1\n2", {"slot": 1}, "leave slot out", {"slot": None}, [1, 2]),
    ("2\n0\n2\n1\n0", {"slot": 1}, "looks like counts", {"unit": "s"}, [2, 1, 2]),
    (MINUTES, {"slot": "2min"}, "counts='load'", {"counts": "load"}, [4, 6]),
    (MINUTES, {"slot": "2min"}, "counts=False", {"counts": False}, [2, 1]),
    (MINUTES + MINUTES.partition("\n")[2], {"slot": "2min"}, "1min apart", {"counts": "load"}, [8, 12]),
    (MINUTES, {"slot": "1s", "counts": 2}, "already counts per 1min", {"slot": "3min"}, [10]),
    ("time,batch\n0.1,4\n0.3,2", {"slot": 1}, "counts='batch'", {"counts": "batch"}, [6]),
    ("time,count\n0,1\n1,2\n3,4", {}, "not one to a slot", {"slot": 1}, [1, 2, 0, 4]),
    ("5\n6\n7\n8\n26", {}, "row of totals", {"counts": 1}, [5, 6, 7, 8, 26]),
    ("count\n999\n1.000", {}, "line 3: '1.000'.*decimal", {"decimal": ","}, [999, 1000]),
    ("count\n999\n1.500", {}, "line 3: '1.500'.*decimal", {"decimal": ","}, [999, 1500]),
    ("time;a\n1,250;x\n2,500;x", {"slot": 1}, "line 2: '1,250'.*decimal", {"decimal": ","}, [1, 1]),
    ("0,5\n1,25", {"slot": 1}, "line 1: '0,5'.*decimal", {"decimal": ","}, [2]),
    ("2024-01-01 10:00Z\n2024-01-01 11:00", {"slot": "1h"}, "line 2.*timezone", {"timezone": "Europe/Paris"}, [2]),
    ("5000000000\n5000001000", {"slot": 1}, "unit=", {"unit": "ms"}, [1, 1]),
    ("45366.50000\n45366.75000", {"slot": "6h"}, "spreadsheet days", {"unit": "d"}, [1, 1]),
    ("Größe,b\n1,2".encode("cp1252"), {"column": "größe"}, "encoding", {"encoding": "cp1252"}, [1]),
    ("rows,2\nday,n\nmon,4\ntue,1", {}, "line 2: 'n'.*skip", {"skip": 1}, [4, 1]),
]


@pytest.mark.parametrize(("content", "given", "message", "remedy", "expected"), AMBIGUOUS)
def test_ambiguity_is_named_and_its_remedy_works(content, given, message, remedy, expected):
    with pytest.raises(qa.ModelError, match=message):
        read(content, **given)
    assert read(content, **given | remedy) == expected


@pytest.mark.parametrize(
    ("content", "slot", "message"),
    [
        ("n/a\n3\n4", None, "line 1: 'n/a'"),
        ("about 3\n3\n4", None, "line 1: 'about 3'"),
        ("load\noops\n3\n4", None, "line 2: 'oops'"),
        ('count\n3\n""\n4', None, "line 3: ''"),
        ("count\n3\n-1", None, "line 3: '-1' is negative"),
        ("count\n3\n1e999", None, "line 3: '1e999' is too large"),
        ("count\n3\n9999999999999999999", None, "line 3.*too large"),
        ("count\n3\n4\0", None, "line 3"),
        ("day,count\nmon,3\ntue,4\nTotal,7", None, "line 4: 'Total'"),
        ("day,count\nmon,3\ntue,1,200", None, "line 3: 'tue,1,200'"),
        ("web,n/a\nweb,10:00\nweb,10:01", 1, "line 1: 'n/a'"),
        (LOG + ",web", 1, "line 6: ''"),
        (LOG + "2023-02-29 10:00,web", 1, "line 6.*not a date"),
        (LOG + "2024-03-15 10:61,web", 1, "line 6.*not a time of day"),
        (LOG + "9999-12-31 10:00,web", 1, "line 6.*outside the years"),
        (LOG.replace("café", '"a', 1).replace("café", 'b"', 1), 1, "line 2: a quote runs over"),
        ("13/01/2024\n01/14/2024", "1d", "line 2.*with the day first"),
        ("1700000000\n1700000001\n0", 1, "line 3: '0' is far from"),
        ("1.70964E+12\n1.70964E+12", 1, "lost digits"),
        ("23:59:59\n00:00:01", 1, "midnight"),
        ("2024-10-27 02:30 CEST\n2024-10-27 02:30 CET", 1, "line 2.*is in CET"),
        ('[\n{"time": 1},\n{"time": 2}\n]', 1, "JSON document"),
        ("time\n", 1, "no times or counts"),
        ("\n", 1, "empty"),
        (b"\x28\xb5\x2f\xfd\0\0", None, "zstd"),
    ],
)
def test_a_faulty_row_is_reported_and_never_dropped(content, slot, message):
    with pytest.raises(qa.ModelError, match=message):
        read(content, slot)


def test_local_times_follow_the_clock_change_of_their_zone():
    assert read(AUTUMN, "1h") == [1, 1]
    assert read(AUTUMN, "1h", timezone="Europe/Brussels") == [1, 0, 1]
    with pytest.raises(qa.ModelError, match=r"line 3.*occurs twice"):
        read(AUTUMN + "\n2024-10-27 02:30", "1h", timezone="Europe/Brussels")


def test_a_late_date_settles_the_order_for_all_earlier_rows():
    text = "01/02/2024\n" * 40_000 + "01/13/2024\n"
    assert read(text, "1d") == [40_000, *[0] * 10, 1]
    with pytest.raises(qa.ModelError, match="line 40002: 'x'"):
        read(text + "x", "1d")


def test_times_on_slot_edges_are_binned_exactly():
    text = "".join(f"{1_700_000_000 + i // 100}.{i % 100:02}\n" for i in range(1000))
    assert read(text, "10ms") == [1] * 1000


@pytest.mark.parametrize(
    ("content", "slot", "message"),
    [
        ("0\n1000", "1ns", "1,000,000,000,001 slots"),
        ("1700-01-01\n2200-01-01", "1d", "292 years"),
        ("1\n" + "2" * 200_000, None, "line 2 is longer"),
        ("1," * 2000, None, "columns"),
        ("n,a\n" + "1,a\n" * 300 + '1,"\n' + ('",' + "a" * 999 + ',"\n') * 2000, None, "does not end"),
        ("n\n4000000000000000000\n1\n1\n1\n4000000000000000000", None, "add up"),
    ],
    ids=["slots", "span", "line", "columns", "row", "total"],
)
def test_limits(content, slot, message):
    with pytest.raises(qa.LimitError, match=message):
        read(content, slot)


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "trace.csv"
    path.write_text(LOG, encoding="cp1252")
    with path.open(encoding="cp1252") as text, gzip.open(io.BytesIO(gzip.compress(LOG.encode(), mtime=0))) as packed:
        for source in (path, str(path), text, packed):
            counts = read_trace(source, "1s")
            assert counts.tolist() == EXPECTED and counts.dtype == np.int64
    with path.open(encoding="utf-8") as misread:
        for source in (tmp_path, tmp_path / "missing", "a\0b", text, misread):
            with pytest.raises(qa.ModelError, match="the file cannot be"):
                read_trace(source, "1s")


def test_damaged_files_raise_only_the_librarys_errors():
    rng = random.Random(1)
    seeds = [each.encode() if isinstance(each, str) else each for each in SAVED.values()]
    pieces = [*(bytes([each]) for each in b'\0\xff\n\r",;\t .-:/e09#['), b"9" * 25, b"e999", b"\xc2\xbd", b'""\n']
    outcomes = set()
    for _ in range(600):
        data = bytearray(rng.choice(seeds))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.choice([0, 0, 1, 30])] = rng.choice(pieces)
        try:
            counts = read_trace(io.BytesIO(data), rng.choice([None, "1d"]), rng.choice([None, None, 1, 2]))
        except qa.QueueAlgError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert counts.min() >= 0
    assert outcomes == {"read", "refused"}


def test_dates_without_separators_are_not_taken_for_seconds():
    assert read("date,count\n20240130,5\n20240131,6\n20240201,7\n", "1d") == [5, 6, 7]
