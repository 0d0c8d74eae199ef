"""A file's bytes as TOML tables, within limits on size and nesting."""

from __future__ import annotations

import io
import re
import tomllib
from decimal import Decimal, InvalidOperation
from typing import Any

from queuealg.errors import LimitError, ModelError
from queuealg.traces.decoding import text_blocks

MOST_BYTES = 4_000_000
MOST_NESTING = 32

_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MOST_NESTING}}}""")
_TOO_DEEP = f"tables and lists are nested more than {MOST_NESTING} deep, which is the limit."


class WrittenDecimal(Decimal):
    """A number with the digits that the file gives it. Errors show it as plain digits."""

    def __repr__(self) -> str:
        return str(self).lower()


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
    text = "".join(text_blocks(io.BytesIO(data)))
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
