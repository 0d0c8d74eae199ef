"""A run's estimates as a table for notebooks."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from queuealg.display import html
from queuealg.errors import QueueAlgError
from queuealg.simulation.estimate import Estimate

Measures = Iterable[tuple[str, Callable[[], Estimate]]]


def estimates_table(title: str, confidence: float, measures: Measures, notes: Iterable[str] = ()) -> str:
    """A row for each measure, but for those that the run has not seen."""
    rows = []
    for name, measure in measures:
        with suppress(QueueAlgError):
            value, low, high = measure()._texts()
            rows.append((name, value, f"{low} to {high}"))
    return html.table(title, ("measure", "estimate", f"{100 * confidence:.12g}% interval"), rows, notes)


def run_table(shown: object, run: Any, measures: Measures, notes: Iterable[str] = ()) -> str:
    """The table of a run, or of a part of one, with the run's warning."""
    warnings = [f"Warning: {run.warning}"] if run.warning else []
    return estimates_table(repr(shown)[1:-1], run.confidence, measures, [*notes, *warnings])


def left_out(count: int, parts: str) -> list[str]:
    """A note, if there are more classes or stations than a table has rows for."""
    return [f"These are the first {html.MOST_ROWS} of {count:,} {parts}."] if count > html.MOST_ROWS else []
