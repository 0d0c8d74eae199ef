"""One line of LaTeX as rows that fit the text width of a standard article."""

from __future__ import annotations

import math
from itertools import accumulate, groupby, pairwise

from queuealg.display import boxes
from queuealg.display.boxes import Box
from queuealg.display.unfolding import Unfolding
from queuealg.errors import LimitError

PAGE_WIDTH = 345.0
MOST_ROWS = 400

_INDENT, _TIMES, _MARK = 10.0, 12.3, 6.0
_WIDEST_BOX = PAGE_WIDTH - _INDENT - _TIMES - 14
_LAST_RESORT = 1000.0
_OPERANDS = frozenset({"atom", "number", "digits", "group", "fence", "fraction", "root", "grid", "binomial", "accent"})


def _is_name(box: Box) -> bool:
    return box.kind == "text" and box.marks[0] == box.marks[0].strip()


def _is_large_bracket(box: Box) -> bool:
    return box.core.startswith(r"\big") or (box.kind == "fence" and box.width > 40)


def _break(before: Box, after: Box) -> tuple[float, bool]:
    """The cost of ending a row between two boxes, and whether the next must then start with a times sign."""
    if before.kind == "open" and after.kind == "text":
        return 3, False
    if before.kind in ("open", "sign", "times", "slash") or after.kind in ("close", "comma", "space"):
        return _LAST_RESORT, False
    if before.kind == "relation":
        return (_LAST_RESORT if after.kind == "sign" else 3), False
    if before.kind == after.kind == "digits" and not after.spaced:
        return 4, False
    if after.kind == "slash":
        return (-0.5 if _is_large_bracket(before) else 20), False
    if after.kind in ("sign", "times", "relation"):
        return (0 if after.kind == "sign" else 2), False
    if before.kind == "space" or before.kind == "comma":
        return {r"\,": 6, r"\quad": -2.5}.get(before.core, 0), False
    if before.kind == "operator":
        return 6, False
    left = before.kind in _OPERANDS or before.kind == "close" or _is_name(before)
    right = after.kind in _OPERANDS or after.kind in ("open", "operator") or _is_name(after)
    if left and right and after.spaced:
        return (1.5 if _is_large_bracket(before) or _is_large_bracket(after) else 5), True
    if "text" in (before.kind, after.kind) and after.kind not in ("fence", "open"):
        return (0.5 if before.core.endswith(" }") else 8), False
    return _LAST_RESORT, False


def _joined(chain: list[Box]) -> str:
    """Neighbouring words go back into one text, and a command is kept apart from a letter that follows it."""
    written = ""
    for before, box in pairwise([Box("start", 0), *chain]):
        if not box.spaced and not before.scripts and before.core[:6] == box.core[:6] == r"\text{":
            written = written[:-1] + box.core[6:] + box.scripts
        else:
            apart = box.spaced or (written[-1:].isalpha() and box.core[:1].isalpha())
            written += " " * (apart and bool(written)) + box.core + box.scripts
    return written


def _filled(chain: list[Box]) -> list[str]:
    """The rows of least total cost. A row has a bounded number of boxes, so the time is linear."""
    if not chain:
        return []
    edges = [0.0, *accumulate(map(boxes.full_width, chain))]
    depths = [0, *accumulate((box.kind == "open") - (box.kind == "close") for box in chain)]
    breaks = [(0.0, False), *(_break(*pair) for pair in pairwise(chain)), (0.0, False)]
    best, starts = [0.0] + [math.inf] * len(chain), [0] * (len(chain) + 1)
    for end in range(1, len(chain) + 1):
        last = end == len(chain)
        price = 3 + (0 if last else breaks[end][0] + 1.2 * depths[end])
        if not last and depths[end] > 0 and "relation" in (chain[end - 1].kind, chain[end].kind):
            price += 8  # A keyword stays with its value.
        for start in range(end - 1, -1, -1):
            used = edges[end] - edges[start] + _MARK + (start > 0) * _INDENT + breaks[start][1] * _TIMES
            if used > PAGE_WIDTH + _TIMES and start < end - 1:
                break
            slack = 1 - used / PAGE_WIDTH
            cost = best[start] + price + (100 * _LAST_RESORT if slack < 0 else (0.5 if last else 3) * slack**2)
            if cost < best[end]:
                best[end], starts[end] = cost, start
    rows, end = [], len(chain)
    while end:
        start = starts[end]
        lead = (r"\quad " if start else "") + (r"\times " if breaks[start][1] else "")
        in_number = end < len(chain) and chain[end - 1].kind == chain[end].kind == "digits" and not chain[end].spaced
        rows.append(lead + _joined(chain[start:end]).removesuffix("\\ ") + (r"\backslash" if in_number else ""))
        end = start
    return rows[::-1]


def _too_long() -> LimitError:
    return LimitError(f"the formula needs over {MOST_ROWS} rows; give some symbols values, or take a smaller model.")


def _rows(parts: list[Box], unfolding: Unfolding) -> list[str]:
    if boxes.width(parts) <= PAGE_WIDTH:
        return [boxes.source(parts)]
    if len(parts) == 1 and parts[0].kind == "lines":
        return [each for row in parts[0].rows for each in _rows([box for cell in row for box in cell], unfolding)]
    runs = groupby(unfolding.chain(parts), lambda box: box.kind == "newline")
    paragraphs = [list(run) for is_break, run in runs if not is_break]
    if sum(map(boxes.width, paragraphs)) > MOST_ROWS * PAGE_WIDTH:
        raise _too_long()
    return [row for chain in paragraphs for row in _filled(chain)]


def broken(formula: str) -> list[str]:
    """The rows of a formula, or of a block of them, and then those that define the parts that had to be named."""
    unfolding = Unfolding(formula, _WIDEST_BOX)
    try:
        rows = _rows(boxes.parse(formula), unfolding)
        own = len(rows)
        # The list grows while it is read, as a definition may need names of its own.
        for definition in unfolding.definitions:
            rows += [r"\text{where}"] * (len(rows) == own) + _rows(boxes.parse(definition), unfolding)
            if len(rows) - own > MOST_ROWS:
                raise _too_long()
    except RecursionError:
        raise LimitError("the formula is nested too deeply to print; name some of its parts.") from None
    return rows
