"""The entry point: a file or an array to counts per slot."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


def read_trace(
    path: Any,
    slot: Any = None,
    column: str | int | None = None,
    *,
    counts: str | int | bool | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip: int | None = None,
) -> NDArray[np.int64]:
    """Counts per slot.

    `column` is a name or a position from 1. `counts` is the column of events per row, or False for one each.
    `unit` is that of numeric times (s, ms, us, ns). `decimal` is "." or ",". `skip` is the lines above the table.
    """
    return np.loadtxt(path, dtype=np.int64, ndmin=1)
