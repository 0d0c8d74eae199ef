"""Text as lines, read once and within the limits on size."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator

from queuealg.errors import LimitError
from queuealg.traces.decoding import BLOCK
from queuealg.traces.table import MOST_ROWS, SAMPLE

LONGEST_LINE = 100_000
_MOST_HEAD_LINES = 100_000
# What a program writes to colour its output in a terminal.
_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")


def _line_blocks(texts: Iterable[str]) -> Iterator[list[str]]:
    rest, count = "", 0
    for text in texts:
        lines = io.StringIO(_COLOUR.sub("", rest + text), newline="\n").readlines()
        if lines and max(map(len, lines)) > LONGEST_LINE:
            number = count + next(i for i, line in enumerate(lines, 1) if len(line) > LONGEST_LINE)
            raise LimitError(f"line {number} is longer than {LONGEST_LINE:,} characters, which is the limit.")
        rest = lines.pop() if lines and not lines[-1].endswith("\n") else ""
        count += len(lines)
        if count > MOST_ROWS:
            raise LimitError(f"the file has more than {MOST_ROWS:,} lines, which is the limit; split it.")
        if lines:
            yield lines
    if rest:
        yield [rest + "\n"]


class Lines:
    """Each line ends in a line feed. `head` has the first of them, with those to skip left blank."""

    def __init__(self, texts: Iterable[str], skip: int | None) -> None:
        skip = int(skip or 0)
        if skip > _MOST_HEAD_LINES:
            raise LimitError(f"skip is {skip:,}; the limit is {_MOST_HEAD_LINES:,}.")
        self._blocks = _line_blocks(texts)
        self.head: list[str] = []
        self._after_head: list[str] = []
        filled = size = 0
        for block in self._blocks:
            for index, line in enumerate(block, 1):
                self.head.append(line := "\n" if len(self.head) < skip else line)
                filled += not line.isspace()
                size += len(line)
                if filled >= SAMPLE or size > BLOCK + skip or len(self.head) >= skip + _MOST_HEAD_LINES:
                    self._after_head = block[index:]
                    return

    def blocks(self, start: int) -> Iterator[list[str]]:
        """Some lines at a time, without the first `start`."""
        yield self.head[start:] + self._after_head
        yield from self._blocks
