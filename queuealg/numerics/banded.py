"""The stationary law of a long chain whose moves are short."""

from __future__ import annotations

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
        width, scale = min(self.down + self.up, states), 100 if arithmetic.is_mp else 1
        work = states * self.down * self.up
        if states > MOST_STATES or states * width * scale > MOST_ENTRIES or work * scale**1.5 > 3e10:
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

    def stationary(self) -> Array:
        """The long-run law from state 0, by the elimination of Grassmann, Taksar and Heyman; it uses up `matrix`."""
        matrix, reachable = self.matrix, self._reachable(0)
        leaving, first = self.arithmetic.zeros(len(matrix)), 0
        for k in np.flatnonzero(reachable)[:0:-1].tolist():
            sources, targets = slice(max(k - self.up, 0), k), slice(max(k - self.down, 0), k)
            leaving[k] = matrix[k, targets].sum()
            if not leaving[k] > (0 if self.arithmetic.is_mp else 1e-200):
                # The chain never, or as good as never, returns below this state.
                first = k
                break
            matrix[sources, targets] += np.outer(matrix[sources, k], matrix[k, targets] / leaving[k])
        law = self.arithmetic.zeros(len(matrix))
        law[first] += 1
        for k in first + 1 + np.flatnonzero(reachable[first + 1 :]):
            sources = slice(max(k - self.up, 0), k)
            law[k] = law[sources] @ matrix[sources, k] / leaving[k]
            if law[k] > 1e100 and not self.arithmetic.is_mp:
                law[: k + 1] /= law[k]
        return law / law.sum()
