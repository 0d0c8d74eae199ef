"""What is kept of a run: totals and histograms for each batch of slots."""

from __future__ import annotations

import numpy as np

from queuealg.numerics.arithmetic import Array

BATCHES = 32
# Correlation is easier to see among many short pieces than among the batches themselves.
PIECES = 8 * BATCHES


def edges(size: int, parts: int) -> Array:
    """Where each of so many equal parts of a run starts, and where the last ends."""
    return np.arange(parts + 1) * size // parts


class Totals:
    """The sum of a quantity over each of `parts` equal parts of the slots from 0 to `size`."""

    def __init__(self, size: int, parts: int = BATCHES) -> None:
        self._edges = edges(size, parts)
        self.lengths = np.diff(self._edges)
        self.sums = np.zeros(parts)

    def add(self, slots: Array, amounts: Array) -> None:
        """`slots` ascend, and those outside the run are left out."""
        self.sums += np.diff(np.append(0, amounts.cumsum())[slots.searchsorted(self._edges)])


class Histograms:
    """How often each value is seen in each batch of the slots from 0 to `size`."""

    def __init__(self, size: int) -> None:
        self._edges = edges(size, BATCHES)
        self._values = [np.zeros(0, int)] * BATCHES
        self._counts = [np.zeros(0)] * BATCHES

    def add(self, slots: Array, values: Array, weights: Array | None = None) -> None:
        """`slots` ascend, and those outside the run are left out."""
        cuts = slots.searchsorted(self._edges)
        for batch in np.diff(cuts).nonzero()[0].tolist():
            part, known = slice(cuts[batch], cuts[batch + 1]), self._values[batch]
            least = known.min(initial=values[part].min())
            span = known.max(initial=least) - least + 1
            counts = np.bincount(values[part] - least, None if weights is None else weights[part], span).astype(float)
            counts[known - least] += self._counts[batch]
            seen = counts.nonzero()[0]
            self._values[batch], self._counts[batch] = seen + least, counts[seen]

    def table(self) -> tuple[Array, Array]:
        """The values seen, ascending, and for each a row of its counts in the batches."""
        values = np.unique(np.concatenate(self._values))
        counts = np.zeros((len(values), BATCHES))
        for batch, seen in enumerate(self._values):
            counts[values.searchsorted(seen), batch] = self._counts[batch]
        return values, counts
