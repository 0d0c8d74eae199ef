"""Compressed files and workbooks."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest

import queuealg as qa


def zipped(*members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return data.getvalue()


def workbook(*sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def read(data, slot=None, **options):
    return qa.read_trace(io.BytesIO(data), slot, **options).tolist()


PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped(("logs/", b""), ("logs/a.csv", data), ("__MACOSX/logs/._a.csv", b"\0")),
    "gz.zip": lambda data: zipped(("a.gz", gzip.compress(data))),
}


@pytest.mark.parametrize("name", PACKERS)
def test_a_compressed_file_is_read_by_its_path(name, tmp_path):
    path = tmp_path / f"counts.csv.{name}"
    path.write_bytes(PACKERS[name]("count\n3\n5\n".encode("utf-16")))
    assert qa.read_trace(path).tolist() == [3, 5]


@pytest.mark.parametrize("name", PACKERS)
def test_a_compressed_file_that_breaks_off_is_refused_even_when_rows_may_be_skipped(name):
    with pytest.raises(qa.ModelError, match="cannot be read"):
        read(PACKERS[name](b"count\n" + b"3\n" * 1000)[:-9], skip_unreadable=True)


@pytest.mark.parametrize("name", PACKERS)
def test_limits_hold_after_decompression(name):
    with pytest.raises(qa.LimitError, match="line 2 is longer"):
        read(PACKERS[name](b"1\n" + b"2" * 400_000))


def test_an_archive_of_several_files_is_refused():
    data = zipped(("a.csv", b"1\n"), ("b.csv", b"2\n"))
    with pytest.raises(qa.ModelError, match=r"holds 2 files.*'b.csv'.*ZipFile"):
        read(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("b.csv") as member:
        assert qa.read_trace(member).tolist() == [2]
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    with pytest.raises(qa.ModelError, match="tar archive"):
        read(data.getvalue())


CLOCKS = [time(9), time(9, 0, 30), time(9, 2, 10)]
MOMENTS = [datetime(2024, 3, 14, 23, 59) + timedelta(seconds=each) for each in (0, 30, 130)]
SHEETS = {
    "texts": [("Date", "Time"), *(("2024-03-14", str(each)) for each in CLOCKS)],
    "dates and times": [("Date", "Time"), *((each.date(), each.time()) for each in MOMENTS)],
    "title": [("Calls, by desk",), ("Exported", date(2024, 4, 1)), (), ("desk", "at"), *(("a\nb", x) for x in MOMENTS)],
    "elapsed": [("time",), *((timedelta(hours=23, minutes=59, seconds=each),) for each in (0, 30, 130))],
    "counts": [(None, "time", "calls"), (None, 0, 2), (None, 120.5, 1)],
}


@pytest.mark.parametrize("name", SHEETS)
def test_a_workbook_is_read_from_its_one_sheet_of_data(name):
    assert read(workbook([("Notes",)], SHEETS[name]), "1min") == [2, 0, 1]


def test_two_sheets_of_data_are_asked_about():
    data = workbook(SHEETS["dates and times"], SHEETS["counts"])
    with pytest.raises(qa.ModelError, match="sheet_name='Sheet1'"):
        read(data, "1min")
    assert qa.read_trace(pd.read_excel(io.BytesIO(data), sheet_name="Sheet1"), "1min").tolist() == [2, 0, 1]


def edited(data, part, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert old in members[part]
    return zipped(*(members | {part: members[part].replace(old, new)}).items())


COUNTS, SHEET = workbook([("count",), (3,), (5,)]), "xl/worksheets/sheet2.xml"


def test_a_sheet_that_understates_its_size_is_read_whole():
    assert read(edited(COUNTS, SHEET, b"A1:A3", b"A1:A2")) == [3, 5]


@pytest.mark.parametrize(
    ("part", "old", "piece", "times", "error", "message"),
    [
        ("xl/styles.xml", b"</styleSheet>", b" ", 2**26, qa.LimitError, "texts and styles"),
        (SHEET, b"</sheetData>", b"<c/>", 2**21, qa.LimitError, "a row of the workbook"),
        (SHEET, b"</sheetData>", b'<row r="9"><c r="XFD9"><v>1</v></c></row>', 1, qa.LimitError, "columns"),
        (SHEET, b"</sheetData>", b"<", 1, qa.ModelError, "workbook cannot be read"),
    ],
    ids=["styles", "row", "columns", "damage"],
)
def test_a_workbook_that_is_too_large_or_damaged_is_refused(part, old, piece, times, error, message):
    with pytest.raises(error, match=message):
        read(edited(COUNTS, part, old, piece * times + old))


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(qa.ModelError, match=r"queuealg\[xlsx\]"):
        read(COUNTS)
