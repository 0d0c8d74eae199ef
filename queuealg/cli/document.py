"""A file's bytes as TOML tables, within limits on size and nesting."""

from __future__ import annotations

import codecs
import re
import tomllib
from decimal import Decimal, InvalidOperation
from typing import Any

from queuealg.errors import LimitError, ModelError

MOST_BYTES = 4_000_000
MOST_NESTING = 32

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MOST_NESTING}}}""")
_TOO_DEEP = f"tables and lists are nested more than {MOST_NESTING} deep, which is the limit."


class WrittenDecimal(Decimal):
    """A number with the digits that the file gives it. Errors show it as plain digits."""

    def __repr__(self) -> str:
        return str(self).lower()


def _decoded(data: bytes) -> str:
    unmarked = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else "utf-8"
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), unmarked)
    # Every key and value is ASCII, so a stray byte is harmless in a comment and refused anywhere else.
    text = data.decode(encoding, errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _check_nesting(value: Any, depth: int = 0) -> None:
    if isinstance(value, dict | list):
        if depth > MOST_NESTING:
            raise LimitError(_TOO_DEEP)
        for each in value.values() if isinstance(value, dict) else value:
            _check_nesting(each, depth + 1)


def _offending_line(text: str, error: tomllib.TOMLDecodeError) -> str:
    found = re.search(r"at line (\d+),", str(error))
    return ": " + ascii(text.split("\n")[int(found[1]) - 1].strip()[:80]) if found else "."


def tables(data: bytes) -> dict[str, Any]:
    """The TOML document in `data`, with its decimal numbers unrounded."""
    if len(data) > MOST_BYTES:
        raise LimitError(f"the file is larger than {MOST_BYTES:,} bytes, which is the limit.")
    text = _decoded(data)
    # tomllib's time and memory grow as the square of a dotted key's length.
    if _LONG_KEY.search(text):
        raise LimitError(_TOO_DEEP)
    try:
        document = tomllib.loads(text, parse_float=WrittenDecimal)
    except tomllib.TOMLDecodeError as error:
        raise ModelError(f"not valid TOML. {str(error)[:200]}{_offending_line(text, error)}") from None
    except RecursionError:
        raise LimitError(_TOO_DEEP) from None
    except (ValueError, InvalidOperation):
        raise LimitError("a number in the file has too many digits to be read.") from None
    _check_nesting(document)
    return document
