"""The stationary law of a long chain whose moves are short."""

from __future__ import annotations

from itertools import groupby

import numpy as np
from numpy.lib.stride_tricks import as_strided

from queuealg.errors import LimitError
from queuealg.numerics.arithmetic import Arithmetic, Array

MOST_ENTRIES = 100_000_000
MOST_STATES = 1_000_000


class BandedChain:
    """A transition matrix with entries only from `down` below the diagonal to `up` above it.

    Attributes
    ----------
    matrix
        A square view to fill in. Places outside the band share memory with others, and must not be touched.
    """

    def __init__(self, states: int, down: int, up: int, arithmetic: Arithmetic) -> None:
        self.down, self.up, self.arithmetic = min(down, states - 1), min(up, states - 1), arithmetic
        # Wide bands are eliminated a panel of states at a time, which needs a margin round the band.
        self._panel = 48 if self.down * self.up > 4000 and not arithmetic.is_mp else 1
        width, scale = min(self.down + self.up + 2 * self._panel, states), 100 if arithmetic.is_mp else 1
        work = states * self.down * self.up
        if states > MOST_STATES or states * width * scale > MOST_ENTRIES or work * scale**2.5 > 1e12:
            raise LimitError(
                f"the chain has {states:,} states with moves across {width:,} of them, which is past the limit; "
                "count in larger units, or drop the capacity if it is rarely reached."
            )
        storage = arithmetic.zeros(states * (width + 1))
        self.matrix = as_strided(storage, (states, states), (width * storage.itemsize, storage.itemsize))

    def _reachable(self, start: int) -> Array:
        seen, waiting = np.arange(len(self.matrix)) == start, [start]
        while waiting:
            k = waiting.pop()
            low, high = max(k - self.down, 0), k + self.up + 1
            fresh = low + np.flatnonzero((self.matrix[k, low:high] != 0) & ~seen[low:high])
            seen[fresh] = True
            waiting += fresh.tolist()
        return seen

    def _eliminate(self, panel: list[int], leaving: Array) -> int | None:
        """Remove states, from the highest; return the first from which the chain never falls, if there is one."""
        matrix, top = self.matrix, panel[0]
        first_source, first_target = max(panel[-1] - self.up, 0), max(panel[-1] - self.down, 0)
        columns = self.arithmetic.zeros((top - first_source, len(panel)))
        rows = self.arithmetic.zeros((len(panel), top - first_target))
        for done, k in enumerate(panel):
            row, column = matrix[k, first_target:k], matrix[first_source:k, k]
            if done:
                row = row + columns[k - first_source, :done] @ rows[:done, : len(row)]
                column += columns[: len(column), :done] @ rows[:done, k - first_target]
            leaving[k] = row.sum()
            if not leaving[k] > (0 if self.arithmetic.is_mp else 1e-200):
                return k
            columns[: len(column), done], rows[done, : len(row)] = column, row / leaving[k]
        last = panel[-1]
        matrix[first_source:last, first_target:last] += columns[: last - first_source] @ rows[:, : last - first_target]
        return None

    def stationary(self) -> Array:
        """The long-run law from state 0, by the elimination of Grassmann, Taksar and Heyman; it uses up `matrix`."""
        matrix, reachable = self.matrix, self._reachable(0)
        leaving, first = self.arithmetic.zeros(len(matrix)), 0
        for _, panel in groupby(np.flatnonzero(reachable)[:0:-1].tolist(), lambda k: k // self._panel):
            first = self._eliminate(list(panel), leaving) or 0
            if first:
                break
        law = self.arithmetic.zeros(len(matrix))
        law[first] += 1
        for k in first + 1 + np.flatnonzero(reachable[first + 1 :]):
            sources = slice(max(k - self.up, 0), k)
            law[k] = law[sources] @ matrix[sources, k] / leaving[k]
            if law[k] > 1e100 and not self.arithmetic.is_mp:
                law[: k + 1] /= law[k]
        return law / law.sum()
