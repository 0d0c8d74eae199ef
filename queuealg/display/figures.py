"""Numbers as they stand in a table."""

from __future__ import annotations

import re
from typing import Any

import mpmath

_FLOAT_DIGITS = 7


def fits_a_float(value: Any) -> bool:
    return bool(value == 0 or 1e-300 < abs(value) < 1e300)


def written(value: Any, digits: int | None) -> str:
    if value is None:
        return "unknown"
    if mpmath.isinf(value):
        return "Infinity"
    if isinstance(value, int):
        return str(value)
    if digits is None and fits_a_float(value):
        return f"{float(value):.{_FLOAT_DIGITS}g}"
    return mpmath.nstr(mpmath.mpmathify(value), digits or _FLOAT_DIGITS)


def in_latex(value: Any, digits: int | None) -> str:
    plain = written(value, digits).replace("Infinity", r"\infty").replace("unknown", r"\text{unknown}")
    return re.sub(r"e([-+][0-9]+)$", lambda found: rf" \times 10^{{{int(found[1])}}}", plain)


def aligned(rows: list[list[str]]) -> list[str]:
    """Plain text, with the labels to the left and the other columns to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        label.ljust(widths[0]) + "".join(c.rjust(w + 3) for c, w in zip(cells, widths[1:], strict=True))
        for label, *cells in rows
    ]
