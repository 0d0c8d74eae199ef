"""A measured number with its confidence interval."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from queuealg.display import html
from queuealg.distributions.points import real_array
from queuealg.errors import QueueAlgError
from queuealg.numerics.arithmetic import Array


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A `value` and the ends, `low` and `high`, of its confidence interval: numbers, or arrays of one shape.

    `float`, `numpy.asarray` and format specifications take the value. `x in estimate` says whether x lies in
    the interval; for arrays, whether each entry lies in its own.
    """

    value: Any
    low: Any
    high: Any

    def __post_init__(self) -> None:
        for name in ("value", "low", "high"):
            part = np.asarray(getattr(self, name))
            object.__setattr__(self, name, part if part.ndim else part.item())

    def __float__(self) -> float:
        return float(self.value)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.value, dtype)

    def __contains__(self, x: Any) -> bool:
        given = real_array(x, "the value looked for")
        return bool(np.all((self.low <= given) & (given <= self.high)))

    def __format__(self, specification: str) -> str:
        return format(self.value, specification) if specification else repr(self)

    def _texts(self) -> list[str]:
        """A single value and its interval's ends, to the digits that tell them apart."""
        width, digits = self.high - self.low, 6
        if 0 < width < math.inf and isinstance(self.value, float):
            digits = 3 + max(0, int(math.log10(self.high / width)))
        return [f"{each:.{digits}g}" for each in (self.value, self.low, self.high)]

    def __repr__(self) -> str:
        if not np.ndim(self.value):
            return "Estimate({}, low={}, high={})".format(*self._texts())
        value, low, high = (np.array2string(each, threshold=12) for each in (self.value, self.low, self.high))
        return f"Estimate(value={value}, low={low}, high={high})"

    def _repr_html_(self) -> str | None:
        shape, size = np.shape(self.value), np.size(self.value)
        if not shape:
            return None
        entries = [*range(html.MOST_ROWS - 1), size - 1] if size > html.MOST_ROWS else range(size)
        rows = []
        for index in (np.unravel_index(entry, shape) for entry in entries):
            one = Estimate(self.value[index], self.low[index], self.high[index])
            rows.append([", ".join(map(str, index)), *one._texts()])
        if size > html.MOST_ROWS:
            rows.insert(-1, ["..."] * 4)
        return html.table("", ("index", "value", "low", "high"), rows)


def estimates_table(
    title: str, confidence: float, measures: Iterable[tuple[str, Callable[[], Estimate]]], notes: Iterable[str] = ()
) -> str:
    """For notebooks: a row for each measure, but for those that the run has not seen."""
    rows = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        for name, measure in measures:
            with suppress(QueueAlgError):
                value, low, high = measure()._texts()
                rows.append((name, value, f"{low} to {high}"))
    notes = [*notes, *dict.fromkeys(f"Warning: {each.message}" for each in caught)]
    return html.table(title, ("measure", "estimate", f"{100 * confidence:.12g}% interval"), rows, notes)
