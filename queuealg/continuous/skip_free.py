"""A chain that Poisson events move on by one level, and that goes back by one at the end of each general interval.

So it is in M/G/1/K, where the events are arrivals and the intervals services; and, counting downwards, in GI/M/c. Each
level is crossed as often one way as the other, which gives it from those before it by positive terms alone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from queuealg.arguments.parameters import Parameter
from queuealg.distributions.distribution import Duration
from queuealg.distributions.events import events_during
from queuealg.errors import AccuracyError, LimitError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.convolution import geometric_sums, tail_sums
from queuealg.numerics.memory import Remembering

# In terms of all levels together, for floats and for digits.
_MOST_WORK = {False: 3e8, True: 3e6}
LEAST_REACH = 2048


class Events(Remembering):
    """The number of a Poisson process's events during an interval."""

    def __init__(self, interval: Duration, rate: Parameter) -> None:
        self._count, self.mean = events_during(interval, rate).law, rate * interval.law.mean

    def first(self, length: float, arithmetic: Arithmetic) -> tuple[Array, Array]:
        """P(X = k) and P(X > k), for at least so many k, unless the rest is negligible."""
        size = 64
        while True:
            places = np.arange(size, dtype=float)
            found = self.remembered((size, arithmetic), lambda k=places: self._both(k, arithmetic))  # type: ignore[misc]
            if size >= length or found[1][-1] < arithmetic.floor:
                return found
            size *= 2

    def _both(self, places: Array, arithmetic: Arithmetic) -> tuple[Array, Array]:
        if self._count.is_tabulated():
            return self._count.table(arithmetic).at(places), self._count.survival(arithmetic).at(places)
        return self._count.lookup("pmf", places, arithmetic), self._count.lookup("sf", places, arithmetic)


class Crossings(NamedTuple):
    """In one unit, for each level: the intervals that end there, and the events that come there if it is the last."""

    endings: Array
    beyond: Array


def unlisted(sf: Array, mean: Number, arithmetic: Arithmetic) -> Number:
    """What a heavy tail leaves of the sum of P(X > k) past its table, which follows from the mean."""
    return mean - sf.sum() if sf[-1] * len(sf) > 100 * arithmetic.eps else 0


def still_to_come(pmf: Array, mark: Number) -> Array:
    """Entry k is E[mark^(X - k - 1); X > k]."""
    return np.append(geometric_sums(pmf[::-1] + 0 * mark, mark)[-2::-1], 0)


def crossings(
    events: Events, chances: Array, arithmetic: Arithmetic, ratio: Number = None, mark: Number = None
) -> Crossings:
    """An event moves on from level i with probability chances[i]. One interval, in the unit, starts at level 0.

    With a `ratio`, there are endless levels before that, whose intervals are fewer by that ratio with each. With a
    `mark`, each crossing counts as that to the power of the events still to come in its interval.
    """
    paces = np.append(chances, 1 if ratio is None else 1 - ratio).astype(float)
    steps = 1.5 * ((1 / paces).sum() + (2.4 * arithmetic.digits + 10) / paces.min())
    steps += 0 if mark is None else 40 / (1 - abs(mark))
    pmf, sf = events.first(max(steps, LEAST_REACH if ratio is None else 0), arithmetic)
    if len(sf) * len(chances) > _MOST_WORK[arithmetic.is_mp]:
        raise LimitError(f"{len(chances):,} levels with up to {len(sf):,} events in an interval are past the limit.")
    mean = arithmetic.number(events.mean)
    later = np.append(tail_sums(sf)[1:], 0) + unlisted(sf, mean, arithmetic)
    counts, (endings, beyond) = arithmetic.range(0, len(sf)), arithmetic.zeros((2, len(chances) + 1))
    stay = 1 - chances[0] if len(chances) else 0 * mean
    # Entry k of `there` is how often the k-th event of an interval would leave the chain at the level in hand.
    there = (stay if ratio is None else ratio) ** counts
    endings[0] = pmf @ stay**counts
    beyond[0] = endings[0] * mean
    worth = sf if mark is None else still_to_come(pmf, mark)
    endings, least = endings + 0 * worth[0], arithmetic.floor**3
    for level, chance in enumerate(chances):
        if level:
            stays = (1 - chance) ** counts
            there[1:], there[0] = chances[level - 1] * there[:-1], 0
            there = geometric_sums(there, 1 - chance)
            if not (still := pmf @ stays) > least:
                raise AccuracyError("an interval with no event is too rare for floats; use precision=20.")
            there += stays * (chance * (sf @ there) / still)
        found = chance * (sf @ there)
        endings[level + 1] = found if mark is None else chance * (worth @ there)
        beyond[level + 1] = chance * (there @ later)
        if found > 1e50:
            endings, beyond, there = endings / found, beyond / found, there / found
    return Crossings(endings, beyond)
