"""The sheet of an xlsx workbook as CSV, one line to a row, so that its layout is found as any table's is."""

from __future__ import annotations

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import timedelta
from itertools import islice
from typing import IO, Any

from queuealg.errors import LimitError, ModelError, QueueAlgError
from queuealg.traces.cells import clipped
from queuealg.traces.decoding import BLOCK
from queuealg.traces.options import shown
from queuealg.traces.table import MOST_COLUMNS, SAMPLE, cell_kind

_MOST_SHEET_ROWS = 2**20  # as in Excel
_MOST_SHEET_BYTES = 2**30
# The shared strings and the styles are held in memory whole, and so is each row.
_MOST_OTHER_BYTES = 2**26
_LONGEST_ROW = 2**22


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def _check_size(archive: zipfile.ZipFile) -> None:
    parts = [each for each in archive.infolist() if not each.filename.startswith("xl/media/")]
    sheets = [each for each in parts if each.filename.startswith("xl/worksheets/") and each.filename.endswith(".xml")]
    size = sum(each.file_size for each in sheets)
    rest = sum(each.file_size for each in parts) - size
    for what, found, most in (("sheets", size, _MOST_SHEET_BYTES), ("texts and styles", rest, _MOST_OTHER_BYTES)):
        if found > most:
            raise LimitError(f"the workbook's {what} unpack to {found:,} bytes; the limit is {most:,}. Save it as CSV.")
    for sheet in sheets:
        with archive.open(sheet) as file:
            unbroken = 0
            while block := file.read(BLOCK):
                unbroken = 0 if b"row>" in block else unbroken + len(block)
                if unbroken > _LONGEST_ROW:
                    raise LimitError(f"a row of the workbook unpacks to over {_LONGEST_ROW:,} bytes, the limit.")


def _text(value: Any) -> str:
    if isinstance(value, timedelta):
        minutes, rest = divmod(value, timedelta(minutes=1))
        return f"{minutes // 60}:{minutes % 60:02}:{rest.seconds:02}.{rest.microseconds:06}"
    return "" if value is None else clipped(" ".join(str(value).split()))


def _rows(sheet: Any) -> Iterator[list[str]]:
    # The size that a sheet states may be too small, and would cut it short.
    sheet.reset_dimensions()
    for number, row in enumerate(sheet.values, 1):
        cells = list(map(_text, row))
        if number > _MOST_SHEET_ROWS or any(cells[MOST_COLUMNS:]):
            raise LimitError(f"the sheet is past the limit of {_MOST_SHEET_ROWS:,} rows and {MOST_COLUMNS:,} columns.")
        yield cells[:MOST_COLUMNS] if any(cells) else []


def _only_sheet(book: Any) -> Any:
    found = [x for x in book.worksheets if any(any(map(cell_kind, row)) for row in islice(_rows(x), SAMPLE))]
    found = [each for each in found if each.sheet_state == "visible"] or found
    if len(found) > 1:
        raise ModelError(
            f"the sheets {shown([each.title for each in found])} could each hold the trace; save one as a file of its "
            f"own, or pass pandas.read_excel(path, sheet_name={shown(found[0].title)})."
        )
    return (found or book.worksheets)[0]


def _next_lines(rows: Iterator[list[str]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        writer.writerow(row)
        if text.tell() > BLOCK:
            break
    return text.getvalue()


def sheet_as_csv(file: IO[bytes], stack: ExitStack) -> Iterator[str]:
    try:
        import openpyxl
    except ImportError:
        raise ModelError(
            'the file is a workbook; pip install "queuealg[xlsx]" to read it, or save it as CSV.'
        ) from None
    # openpyxl warns of the styles and extensions that it would lose in saving.
    stack.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        _check_size(stack.enter_context(zipfile.ZipFile(file)))
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        stack.callback(book.close)
        rows = _rows(_only_sheet(book))
        while text := _next_lines(rows):
            yield text
    except QueueAlgError:
        raise
    # openpyxl has no error of its own for a damaged file.
    except Exception as error:
        raise ModelError(f"the workbook cannot be read ({shown(str(error))}); save it again, or as CSV.") from None
