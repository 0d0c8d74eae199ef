"""Who finds room in a finite buffer."""

from __future__ import annotations

import numpy as np

from queuealg.numerics.arithmetic import Array

# No run fills a larger buffer, and this one leaves int64 room for the sums.
LARGEST_CAPACITY = 2**61


def _orbit(start: int, maps: Array) -> Array:
    """`start`, and its image after each map v -> clamp(v + shift, low, high); the rows are shift, low and high.

    Two such maps compose into a third, so pairing them gives every other value from a problem of half the size.
    """
    count = maps.shape[1]
    values = np.full(count + 1, start)
    if count > 1:
        early, (shift, low, high) = maps[:, : count - 1 : 2], maps[:, 1::2]
        pairs = early + shift
        pairs[1:] = np.clip(pairs[1:], low, high)
        values[::2] = _orbit(start, pairs)
    shift, low, high = maps[:, ::2]
    values[1::2] = np.clip(values[:-1:2] + shift, low, high)
    return values


def admit(arrivals: Array, servers: Array, content: int, capacity: int) -> Array:
    """The arrivals that each slot admits under v' = min(max(v - servers, 0) + arrivals, capacity), from `content`."""
    maps = np.array([arrivals - servers, np.minimum(arrivals, capacity), np.full(len(arrivals), capacity)])
    contents = _orbit(content, maps)
    return contents[1:] - np.maximum(contents[:-1] - servers, 0)
