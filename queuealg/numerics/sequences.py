"""Endless non-negative sequences: a table of first terms, and a geometric law for the rest."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from queuealg.errors import LimitError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.convolution import as_columns, convolve, padded, support, tail_sums

MOST_TERMS = 8_000_000
# A head of floats that is shorter than this is not worth shortening.
_SHORT = 256


def check_length(terms: float, arithmetic: Arithmetic) -> None:
    most = MOST_TERMS // 40 if arithmetic.is_mp else MOST_TERMS
    if terms > most:
        raise LimitError(
            f"this needs a table of {terms:.3g} probabilities or more, and the limit is {most:,}; "
            "count in larger units, or use mean() and tail()."
        )


@dataclass(eq=False, slots=True)
class Sequence:
    """Terms f[0], f[1], ..., each a scalar or a row.

    Attributes
    ----------
    head
        The first terms.
    decay, period
        Past the head, f[n] = f[n - period] exp(-decay * period). With no decay, the rest is zero.
    cut
        Whether terms below the arithmetic's floor were dropped, here or in what this was made from.
    """

    head: Array
    arithmetic: Arithmetic
    decay: Number = None
    period: int = 1
    cut: bool = False

    def __len__(self) -> int:
        return len(self.head)

    def _with_head(self, head: Array, cut: bool = False) -> Sequence:
        return Sequence(head, self.arithmetic, self.decay, self.period, self.cut or cut)

    def _spread(self, factors: Array) -> Array:
        return factors if self.head.ndim == 1 else factors.reshape(factors.shape + (1,) * (self.head.ndim - 1))

    def at(self, places: Array) -> Array:
        """The terms at whole `places` >= 0, which may be floats."""
        last, places = len(self.head) - 1, places if self.arithmetic.is_mp else np.minimum(places, 1e300)
        if self.decay is not None and self.period == 1 and not self.arithmetic.is_mp:
            nearest = np.minimum(places, last)
            return self.head[nearest.astype(int)] * self._spread(np.exp((nearest - places) * self.decay))
        inside = places <= last
        if inside.all():
            return self.head[places.astype(int)]
        terms = self.arithmetic.zeros(places.shape + self.head.shape[1:])
        terms[inside] = self.head[places[inside].astype(int)]
        if self.decay is not None:
            beyond = places[~inside] - (len(self.head) - self.period)
            phases = beyond % self.period
            factors = self.arithmetic.exp(self.arithmetic.array(beyond - phases) * -self.decay)
            terms[~inside] = self.head[-self.period :][phases.astype(int)] * self._spread(factors)
        return terms

    def first(self, count: int) -> Array:
        if self.decay is None or count <= len(self.head):
            return padded(self.head, count)
        check_length(count, self.arithmetic)
        falls = self.arithmetic.powers(-self.decay * self.period, 1, (count - len(self.head)) // self.period + 2)
        later = np.multiply.outer(falls, self.head[-self.period :]).reshape(-1, *self.head.shape[1:])
        return np.concatenate([self.head, later])[:count]

    def finite(self) -> Sequence:
        """The sequence without its geometric law, written out down to the floor."""
        if self.decay is None:
            return self
        fall = math.log(10) * self.arithmetic.depth + float(self.arithmetic.log(self.head[-self.period :].sum()))
        terms = len(self.head) + max(0.0, (fall + math.log1p(1 / float(self.decay))) / float(self.decay))
        check_length(terms, self.arithmetic)
        return Sequence(self.first(int(terms) + self.period), self.arithmetic, cut=True).trimmed()

    def trimmed(self) -> Sequence:
        """The same terms with a shorter head, if zeros, the floor or the geometric law allow one."""
        if self.decay is not None:
            return self._tightened()
        # These only meet the floor, so they need none of the compensation that `tail_sums` pays for.
        rest = np.add.accumulate(self._sizes()[::-1])[::-1]
        kept = np.count_nonzero(rest >= self.arithmetic.floor)
        return self._with_head(self.head[: max(kept, 1)], bool(kept < len(rest) and rest[kept]))

    def _sizes(self) -> Array:
        return self.head if self.head.ndim == 1 else self.head.reshape(len(self.head), -1).sum(axis=1)

    def _tightened(self) -> Sequence:
        reach = min(len(self.head), int(600 / float(self.decay))) // self.period
        if reach < 2 or (len(self.head) < _SHORT and not self.arithmetic.is_mp):
            return self
        cycles = self.head[-reach * self.period :].reshape(reach, -1)
        growth = self.arithmetic.powers(self.decay * self.period, 0, reach)[::-1]
        differs = abs(cycles - growth[:, None] * cycles[-1]) > 16 * self.arithmetic.eps * cycles
        spare = reach - 1 - support(differs)[1]
        return self._with_head(self.head[: len(self.head) - max(spare, 0) * self.period])

    def map(self, linear: Callable[[Array], Array]) -> Sequence:
        """Apply to the head a linear map that treats every term alike."""
        return self._with_head(linear(self.head))

    def shifted(self, places: int) -> Sequence:
        """g[n] = f[n - places], for `places` of either sign."""
        if places < 0:
            return self._with_head(self.first(max(len(self.head), self.period - places))[-places:])
        zeros = self.arithmetic.zeros((places, *self.head.shape[1:]))
        return self._with_head(np.concatenate([zeros, self.head]))

    def convolved(self, filters: list[Sequence]) -> Sequence:
        """Multiply the series in each column by its own finite filter."""
        longest = max(map(len, filters))
        least = min(support(each.head)[0] for each in filters) if longest > _SHORT else 0
        if least:
            return self.convolved([each.shifted(-least) for each in filters]).shifted(least)
        length = len(self.head) + longest - 1
        terms = (self.head if self.decay is None else self.first(length)).reshape(-1, len(filters))
        head = as_columns([convolve(terms[:, k], each.head, length) for k, each in enumerate(filters)], length)
        cut = any(each.cut and not each.bears(self.decay) for each in filters)
        return self._with_head(head.reshape(length, *self.head.shape[1:]), cut).trimmed()

    def correlated(self, weights: Sequence) -> Sequence:
        """g[n] = sum over k of weights[k] f[n + k], for scalar terms and finite weights."""
        terms = self.first(len(self.head) + len(weights) - 1)
        head = convolve(terms, weights.head[::-1], len(terms))[len(weights) - 1 :]
        return self._with_head(head)

    def bears(self, decay: Number, share: Number = None) -> bool:
        """Whether what was cut is negligible even after term n is multiplied by exp(decay * n)."""
        if not self.cut:
            return True
        if decay is None:
            return False
        return self._ends_under(self._tilted_sums(decay), self.arithmetic.eps if share is None else share)

    def _tilted_sums(self, decay: Number) -> Array:
        return tail_sums(self._sizes() * self.arithmetic.powers(decay, -len(self.head), 0))

    def _ends_under(self, sums: Array, share: Number) -> bool:
        return bool(sums[0] > 0 and sums[-1 - len(self.head) // 50] <= share * sums[0])

    def bearing(self, decay: Number, share: Number) -> Sequence | None:
        """Without the last terms that hold under a thousandth of that share; None if it does not bear the decay."""
        sums = self._tilted_sums(decay)
        if self.cut and not self._ends_under(sums, share):
            return None
        return Sequence(self.head[: np.count_nonzero(sums > share / 1000 * sums[0]) or None], self.arithmetic)

    def _odds(self) -> Number:
        """r / (1 - r), where r is the fall in one period."""
        fall = -self.decay * self.period
        return self.arithmetic.exp(fall) / -self.arithmetic.expm1(fall)

    def sums_from(self) -> Sequence:
        """g[n] = f[n] + f[n + 1] + ..."""
        head = tail_sums(self.head)
        if self.decay is not None:
            head = head + head[-self.period] * self._odds()
        return self._with_head(head)

    def with_least_period(self) -> Sequence:
        """With a period of 1, if the last period is geometric already."""
        if self.decay is None or self.period == 1:
            return self
        last = self.head[-self.period :]
        level = last * self.arithmetic.exp(self.arithmetic.range(-self.period, 0) * self.decay)
        tolerance = (100 + 4 * self.period) * self.arithmetic.eps * min(level)
        return replace(self, period=1) if max(level) - min(level) <= tolerance else self

    def drops(self) -> Sequence:
        """g[n] = f[n - 1] - f[n], with f[-1] = 1: the pmf that goes with a survival function."""
        terms = np.concatenate([self.arithmetic.ones(1), self.first(len(self.head) + self.period)])
        head = terms[:-1] - terms[1:]
        head[head <= 16 * self.arithmetic.eps * terms[1:]] *= 0
        if self.decay is not None and self.period == 1:
            head[-1] = terms[-2] * -self.arithmetic.expm1(-self.decay)
        return self._with_head(abs(head))

    def binomial_sum(self, order: int) -> Array:
        """The sum of (n choose order) f[n], for a sequence of floats with a decay and a period of 1."""
        last, odds = len(self.head) - 1, self._odds()
        weights = places = np.arange(len(self.head), dtype=float)
        for k in range(1, order):
            weights = weights * (places - k) / (k + 1)
        later = sum(math.comb(last, order - j) * odds**j for j in range(order + 1)) * (1 + odds)
        return weights[:-1] @ self.head[:-1] + later * self.head[-1]

    def power_sum(self, order: int, center: Number = 0) -> Number:
        """The sum of (n - center) ** order f[n], for scalar terms."""
        arithmetic = self.arithmetic
        offsets = arithmetic.range(0, len(self.head)) - center
        total = (offsets**order * self.head).sum()
        if self.decay is None:
            return total
        # sums[j] is the sum of k^j r^k over k >= 1, where r is the fall in one period.
        odds = self._odds()
        sums = [odds]
        for j in range(1, order + 1):
            sums.append(odds * (1 + sum(arithmetic.number(math.comb(j, i)) * sums[i] for i in range(j))))
        last, offsets = self.head[-self.period :], offsets[-self.period :]
        for j in range(order + 1):
            weight = arithmetic.number(math.comb(order, j) * self.period**j)
            total = total + weight * sums[j] * (offsets ** (order - j) * last).sum()
        return total


def side_by_side(sequences: list[Sequence]) -> Sequence:
    """One sequence whose rows join the terms of several."""
    arithmetic = sequences[0].arithmetic
    decays = [each.decay for each in sequences if each.decay is not None]
    alike = all(abs(decay - decays[0]) <= 1000 * arithmetic.eps * decay for decay in decays)
    if not alike or any(each.cut and each.decay is None for each in sequences):
        sequences, decays = [each.finite() for each in sequences], []
    period = math.lcm(*(each.period for each in sequences))
    length = max(len(each) for each in sequences) + (period if decays else 0)
    head = np.concatenate([each.first(length).reshape(length, -1) for each in sequences], axis=1)
    return Sequence(head, arithmetic, decays[0] if decays else None, period, any(s.cut for s in sequences))
