"""A sweep's entries, which may be any object, as text, as floats and in CSV."""

from __future__ import annotations

import csv
import io
import math
import numbers
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import mpmath
import numpy as np
import sympy

from queuealg.display import figures

_FORMULA_STARTS = ("=", "+", "-", "@")
_FLOAT_DIGITS = 15


def as_float(value: Any) -> float | None:
    """The value of a real number, and None for anything else."""
    if not isinstance(value, numbers.Real | Decimal | sympy.Expr):
        return None
    try:
        return float(value)
    except (TypeError, OverflowError):  # A formula with symbols, a complex number, or a huge one.
        return None


def as_text(value: Any) -> str:
    """One line for display, with a number rounded."""
    if value is None:
        return ""
    if isinstance(value, float | np.floating | mpmath.mpf) and mpmath.isfinite(mpmath.mpmathify(value)):
        return figures.written(value, None)
    return "".join(each if each.isprintable() else " " for each in str(value))


def _csv_cell(value: Any) -> Any:
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, mpmath.mpf) and mpmath.isfinite(value):
        # Its own text would have only the digits of mpmath's global precision.
        return Decimal(figures.written(value, max(_FLOAT_DIGITS, mpmath.libmp.prec_to_dps(value.bc))))
    number = as_float(value)
    if number is not None and (math.isfinite(number) or number > 0):
        # Through its text, a number keeps the digits that it has: no fewer, and no more.
        has_digits = isinstance(value, sympy.Float | Decimal | np.floating) and math.isfinite(number)
        return Decimal(str(value)) if has_digits else number
    text = str(value)
    is_formula = text.startswith(("\t", "\r")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if is_formula else text


def as_csv(rows: Iterable[Iterable[Any]]) -> str:
    """CSV in which text is quoted, and stands behind an apostrophe if a spreadsheet would take it for a formula."""
    out = io.StringIO()
    csv.writer(out, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return out.getvalue()
