"""Counts per slot, as `fit` and `replay` take them."""

from __future__ import annotations

import os
from collections.abc import Sized
from typing import Any

import numpy as np

from queuealg.arguments.sizes import entries, length
from queuealg.errors import LimitError, ModelError
from queuealg.numerics.arithmetic import Array
from queuealg.traces import read_trace
from queuealg.traces.sources.arrays import check_slot_labels

_MOST_ARRIVALS = 2**53


def _plain(counts: Any) -> Array | None:
    """Whole numbers in one dimension, which need neither parsing nor a guess at what they are."""
    try:
        given = np.asarray(counts) if not np.ma.is_masked(counts) else np.zeros(0)
    except (TypeError, ValueError):
        return None
    if given.ndim != 1 or given.dtype.kind not in "iuf" or not len(given):
        return None
    usable = (given >= 0) & (given < _MOST_ARRIVALS) & (given == np.floor(given))
    return given.astype(np.int64) if usable.all() else None


def _check_length(slots: float, most: int) -> None:
    if slots > most:
        raise LimitError(f"the trace has {slots:,} slots, and the limit is {most:,}; use longer slots, or a part.")


def checked_counts(counts: Any, most_slots: int) -> Array:
    if isinstance(counts, str | bytes | os.PathLike):
        raise ModelError(f'counts is {counts!r:.80}; read a file first, as in read_trace(path, slot="1s").')
    if isinstance(counts, Sized) and getattr(counts, "shape", None) != ():
        _check_length(length(counts), most_slots)
    check_slot_labels(counts)
    found = _plain(counts) if entries(counts) <= most_slots else None
    found = read_trace(counts) if found is None else found
    _check_length(len(found), most_slots)
    if not found.any():
        raise ModelError("the trace has no arrivals; give counts of which some are above 0.")
    if found.sum(dtype=float) > _MOST_ARRIVALS:
        raise LimitError("the trace has over 9e15 arrivals, which is the limit; count in larger units.")
    return found
