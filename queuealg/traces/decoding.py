"""Bytes to lines of text, in whatever encoding and line ending they were saved."""

from __future__ import annotations

import codecs
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any

from queuealg.errors import ModelError

BLOCK = 2**18
READ_ERRORS = OSError, ValueError, TypeError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"BZh91AY": "compressed with bzip2; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    b"PK\x03\x04": "a workbook or a zip archive; save its content as text",
    b"\xd0\xcf\x11\xe0": "a workbook; save its content as text",
    b"PAR1\x15": "in Parquet format; save its content as text",
    b"\x93NUMPY": "a NumPy array; save its content as text",
}


def _decoder(head: bytes, encoding: str | None) -> codecs.IncrementalDecoder:
    for start, what in _NOT_TEXT.items():
        if head.startswith(start):
            raise ModelError(f"the file is {what}.")
    if head[257:263] in (b"ustar\0", b"ustar "):
        raise ModelError("the file is a tar archive; unpack it first.")
    unmarked = "utf-16-be" if head[:1] == b"\0" else "utf-16-le" if head[1:2] == b"\0" else "utf-8"
    name = next((name for mark, name in _MARKS.items() if head.startswith(mark)), encoding or unmarked)
    # Keys, numbers and times are ASCII, so a stray byte is harmless in free text and refused anywhere else.
    return codecs.getincrementaldecoder(name)(errors="replace")


def _decoded(file: IO[Any], encoding: str | None) -> Iterator[str]:
    block = file.read(BLOCK)
    if isinstance(block, str):
        while block:
            yield block
            block = file.read(BLOCK)
        return
    # A pipe may hand over less than a whole byte-order mark.
    while len(block) < 8 and (more := file.read(BLOCK)):
        block += more
    decoder = _decoder(block, encoding)
    while block:
        yield decoder.decode(block)
        block = file.read(BLOCK)
    yield decoder.decode(b"", final=True)


def text_blocks(file: IO[Any], encoding: str | None = None) -> Iterator[str]:
    """The text of a binary or text file, piece by piece, with plain line ends and no byte-order mark."""
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    try:
        for block in _decoded(file, encoding):
            yield newlines.decode(block.replace("\ufeff", ""))
    except ModelError:
        raise
    except UnicodeError as error:
        raise ModelError(f"the file cannot be decoded ({error}); give its path, with no encoding.") from None
    except READ_ERRORS as error:
        raise unreadable(error) from None
    yield newlines.decode("", final=True)


def unreadable(error: Exception) -> ModelError:
    """The error to raise for one that came from opening or reading a file."""
    return ModelError(f"the file cannot be read: {getattr(error, 'strerror', None) or error}.")
