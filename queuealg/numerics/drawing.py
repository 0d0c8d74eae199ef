"""Random values from tables, mixtures and absorbing chains."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from queuealg.errors import ModelError
from queuealg.numerics.arithmetic import Array

# From how many to draw, and a generator, to that many independent values.
Draw = Callable[[int, np.random.Generator], Array]


def generator(given: Any, name: str) -> np.random.Generator:
    try:
        legacy = isinstance(given, np.random.RandomState)
        return np.random.default_rng(given.randint(2**31, size=4) if legacy else given)
    except (TypeError, ValueError):
        raise ModelError(
            f"{name} is {given!r}; give None, a whole number that is 0 or more, or a numpy.random.Generator."
        ) from None


def cumulative(probabilities: Array) -> Array:
    """Ends on exactly 1, so that no uniform number falls past the last possible value."""
    sums = probabilities.cumsum(axis=-1)
    return sums / sums[..., -1:]


def mixed(weights: Array, parts: list[Draw], length: int, rng: np.random.Generator) -> Array:
    chosen, values = cumulative(weights).searchsorted(rng.random(length), "right"), np.empty(length)
    for index, part in enumerate(parts):
        places = (chosen == index).nonzero()[0]
        values[places] = part(len(places), rng)
    return values


def absorbed(initial: Array, rates: Array, moves: Array, length: int, rng: np.random.Generator) -> Array:
    """Follow the chains side by side. A row of `moves` is cumulative, and its last entry is absorption."""
    phases = cumulative(initial).searchsorted(rng.random(length), "right")
    values, running = np.zeros(length), np.arange(length)
    while len(running):
        values[running] += rng.standard_exponential(len(running)) / rates[phases]
        phases = (moves[phases] <= rng.random((len(running), 1))).sum(axis=1)
        running, phases = running[phases < len(rates)], phases[phases < len(rates)]
    return values


def first_true(holds: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """By bisection, the first index from `low` at which a condition holds; `high` if none before it does."""
    while (unsettled := low < high).any():
        middle = (low + high) // 2
        found = np.asarray(holds(np.where(unsettled, middle, 0)))
        low, high = np.where(unsettled & ~found, middle + 1, low), np.where(unsettled & found, middle, high)
    return low


def inverted(cdf: Callable[[Array], Array], levels: Array, largest: int) -> Array:
    """By bisection, the smallest whole numbers up to `largest` at which the cdf is over these levels."""

    def is_over(middle: Array) -> Array:
        places, back = np.unique(middle, return_inverse=True)
        return cdf(places)[back] > levels

    return first_true(is_over, np.full(len(levels), 0), np.full(len(levels), largest))
