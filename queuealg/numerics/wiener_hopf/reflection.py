"""The stationary law of a held walk, from its ladder heights.

With the ladder heights G known, the row of partial pgfs is W(z) = w0 (I - R(z))^-1, where the rises R have
non-negative coefficients. All that follows from G is sums of positive terms, so that tiny probabilities and
moments keep their relative accuracy.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from queuealg.errors import AccuracyError, LimitError, NoClosedFormError
from queuealg.numerics.arithmetic import Array, Number
from queuealg.numerics.compensated import power_above, split_product
from queuealg.numerics.convolution import multiply, padded, renewal, renewal_blocks, renewal_from, support
from queuealg.numerics.markov.chains import perron, stationary, visits_from_flow
from queuealg.numerics.memory import cached_property
from queuealg.numerics.sequences import Sequence, check_length
from queuealg.numerics.wiener_hopf import doubling, factorization
from queuealg.numerics.wiener_hopf.balance import LindleyRecursion
from queuealg.numerics.wiener_hopf.walk import Walk

# The most levels that count as quick to write out, by the kind of number.
_SHORT_TABLE = {"d": 2**17, "g": 2**15, "O": 2**11}

Route = tuple[str, Callable[[Walk], Array]]


class ReflectedWalk(LindleyRecursion):
    """The stationary law that follows from given ladder heights.

    Attributes
    ----------
    floor_law
        w0, the probability of each state with the walk at zero.
    rises
        The coefficients of R(z).
    """

    def __init__(self, walk: Walk, heights: Array, route: str) -> None:
        self.walk, self.route = walk, route
        arithmetic, law = walk.arithmetic, walk.law
        totals = heights.sum(axis=(0, 2))
        if not all(totals > 0.5):
            raise AccuracyError("the ladder heights do not form a distribution.")
        heights = heights / totals[:, None]
        falls = stationary(heights.sum(axis=0)) if walk.states > 1 else law
        falls = falls * (walk.drift / (arithmetic.range(0, len(heights)) @ (heights.sum(axis=2) @ falls)))

        ladder = renewal(heights, walk.up + 1, arithmetic)
        rises = multiply(walk.steps[walk.down :], ladder[::-1], walk.up)
        self._stay = visits_from_flow(rises[0], law, falls + law @ rises[1:].sum(axis=0))
        self.floor_law = falls @ self._stay
        self.rises = rises @ self._stay
        self.rises[0] *= 0

        self._block = renewal(self.rises, max(walk.down, walk.up + 1), arithmetic)
        self._levels = (self.floor_law @ self._block)[:, None]
        self._table: Sequence | None = None
        blocks = self._blocks()
        while len(self._levels) <= walk.up + walk.down:
            self._levels = np.concatenate([self._levels, next(blocks)])
        first = self._levels[:, 0]
        self._check_balance(first, self._moved(first, len(first)))

    def _blocks(self) -> Iterator[Array]:
        kernel = padded(self.rises, max(2, len(self.rises)))
        return renewal_blocks(self._levels, kernel, self._block)

    @property
    def _roundings(self) -> float:
        """Hardly more than rounding: an error in the heights recurs at every level, and a slow chain adds it up."""
        return 10 + math.sqrt(len(self.walk.steps) * self.walk.states)

    def improved(self) -> ReflectedWalk:
        """One sweep of the fixed-point equations, which restores ladder heights lost in the noise."""
        walk = self.walk
        heights = multiply(self._stay @ self._block[: walk.down], walk.steps, 0, walk.down)
        return ReflectedWalk(walk, np.concatenate([heights[:1] * 0, heights[::-1]]), self.route)

    def series(self, order: int) -> Array:
        arithmetic, law = self.walk.arithmetic, self.walk.law
        resolvent = visits_from_flow(self.rises.sum(axis=0), law, self.floor_law)
        sizes, flat = arithmetic.range(0, len(self.rises)), self.rises.reshape(len(self.rises), -1)
        rows, slopes, binomials = [law], [], arithmetic.ones(len(sizes))
        for k in range(1, order + 1):
            binomials = binomials * (sizes - (k - 1)) / k
            slopes.append((binomials @ flat).reshape(len(law), -1))
            rows.append(sum(row @ slope for row, slope in zip(rows[::-1], slopes, strict=True)) @ resolvent)
        return np.array(rows)

    def _asymptote(self) -> tuple[Number, Array] | None:
        """The decay t, and rows a such that W[n] tends to a[n modulo the lattice] exp(-t n)."""
        walk, arithmetic, decay = self.walk, self.walk.arithmetic, self.walk.decay
        if decay is None:
            return None
        sizes, flat = arithmetic.range(0, len(self.rises)), self.rises.reshape(len(self.rises), -1)
        # The walk's own decay has only absolute accuracy. Against R, both sides of the equation are positive.
        for _ in range(12):
            growth = arithmetic.powers_less_one(decay, 0, len(sizes))
            weights = np.array([growth, growth + 1, (growth + 1) * sizes])
            gain, value, slope = (weights @ flat).reshape(3, walk.states, walk.states)
            _, left, right = perron(value, arithmetic)
            rate = left @ slope @ right
            if not rate > 0:
                return None
            step = (walk.law @ gain - self.floor_law) @ right / (walk.law @ right) * (left @ right) / rate
            decay = decay - step
            if abs(step) <= 8 * arithmetic.eps * decay:
                break
        if not abs(step) <= 2000 * arithmetic.eps * decay:
            return None
        spacing, phases = walk.lattice
        cosets = arithmetic.zeros(spacing)
        np.add.at(cosets, np.negative(phases) % spacing, self.floor_law * right * spacing / rate)
        return decay, cosets[(np.arange(spacing)[:, None] - phases) % spacing] * left

    def _settled(self, levels: Array, length: int, decay: Number, rows: Array) -> tuple[int, Array] | None:
        """The level from which the asymptote takes over and its terms there, given the last of `length` levels.

        It must match all the levels that the recursion remembers, for then it matches all later ones.
        """
        arithmetic, first, spacing = self.walk.arithmetic, length - len(levels), len(rows)
        last = rows[(length - 1) % spacing].sum() * arithmetic.exp(-decay * (length - 1))
        if last > arithmetic.floor and abs(levels[-1].sum() - last) > last / 10**9:
            return None
        fall = arithmetic.powers(-decay, first, length + spacing)
        expected = rows[np.arange(first, length + spacing) % spacing] * fall[:, None]
        # Where little probability is left, the table's own rounding may be the larger error.
        remaining = np.maximum(fall[:-spacing] * (rows.sum() / decay), 1e-4)
        tolerance = arithmetic.eps * (200 + 4 * float(decay) * length + length**0.5 + 4 / remaining)
        usable = support(expected > arithmetic.floor**4)[1] - spacing
        differs = abs(levels - expected[:-spacing]) > tolerance[:, None] * expected[:-spacing]
        start = support(differs[: max(usable, 0)])[1]
        if usable - start < len(self.rises):
            return None
        return first + start, expected[start : start + spacing]

    def _long_block(self) -> Array:
        """A longer stretch of (I - R)^-1, for a table that is slow to settle.

        If it takes many rises to reach the bulk of the law, their rounding adds up. So the stretch is corrected by its
        defect, for rises that are scaled to satisfy law (I - R(1)) = w0 to more digits than they have.
        """
        walk, rises, length = self.walk, self.rises, max(len(self._block), min(2**14, 2**15 // self.walk.states**2))
        if self.series(1)[1].sum() < 20 * (walk.law @ rises.sum(axis=2).T @ np.arange(len(rises))):
            return renewal(rises, min(length, 8 * len(self._block)), walk.arithmetic)
        # Times law[i] / law[j], entry (i, j) of the rises or of the stretch is a probability of the reversed walk.
        law, sizes = walk.law, power_above(walk.law)
        scale = sizes / sizes[:, None]
        flow, rest = split_product(lambda a, b: a @ b.sum(axis=0), law, rises, (sizes, scale))
        shortfall = np.where(flow > law / 2, law - flow - self.floor_law - rest, 0) / np.maximum(flow + rest, law / 2)
        stretch = renewal(rises, length, walk.arithmetic)
        exact, rest = split_product(lambda a, b: multiply(a, b, 0, length), stretch, rises, (scale, scale))
        defect = exact - stretch + rest + stretch * shortfall
        defect[0] = 0
        return stretch + renewal_from(defect, rises, stretch)

    @cached_property
    def levels(self) -> Sequence:
        self._table = self._table or self._tabulated(math.inf)
        assert self._table is not None
        return self._table

    @cached_property
    def is_long(self) -> bool:
        self._table = self._table or self._tabulated(_SHORT_TABLE[self.rises.dtype.char])
        return self._table is None

    def first_levels(self, count: int) -> Array:
        return self._levels[:count, 0] if count <= len(self._levels) else super().first_levels(count)

    def _tabulated(self, most: float) -> Sequence | None:
        """The levels, unless it takes more than `most` of them to reach their geometric law or the floor."""
        arithmetic, asymptote = self.walk.arithmetic, self._asymptote()
        memory = len(self.rises)
        parts, length = [self._levels[:, 0]], len(self._levels)
        recent, blocks = parts[0], self._blocks()
        while True:
            settled = None if asymptote is None else self._settled(recent, length, *asymptote)
            if asymptote is not None and settled is not None:
                head = np.concatenate([np.concatenate(parts)[: settled[0]], settled[1]])
                return Sequence(head, arithmetic, asymptote[0], len(settled[1]))
            if not recent[-memory:].any():
                return Sequence(np.concatenate(parts), arithmetic).trimmed()
            if recent[-memory:].max() * length < arithmetic.floor:
                return Sequence(np.concatenate(parts), arithmetic, cut=True).trimmed()
            if length > most:
                return None
            check_length(length * self.walk.states / 2, arithmetic)
            if len(parts) == 12 and not arithmetic.is_mp:
                blocks = renewal_blocks(recent[:, None], self.rises, self._long_block())
            parts.append(next(blocks)[:, 0])
            recent = np.concatenate([recent[-memory:], parts[-1]])
            length += len(parts[-1])


def _by_grid(walk: Walk) -> Array:
    if not walk.up:
        return _first_steps(walk)
    # Past this many grid values, logarithmic reduction is the cheaper way.
    worthwhile = max(2**15, (walk.states * max(walk.up, walk.down)) ** 3 // 100)
    most = factorization.MOST_GRID_VALUES
    return factorization.ladder_heights(walk, min(worthwhile, most) if walk.steps.dtype == float else most // 8)


ROOT_FREE: tuple[Route, ...] = (
    ("factorization", _by_grid),
    ("factorization by doubling", doubling.ladder_heights_by_doubling),
)


def _rebalanced(found: ReflectedWalk) -> ReflectedWalk:
    """Sweep until the law is balanced. With several states an error may fade slowly, so go on while that helps."""
    negligible = 8 * found.walk.arithmetic.slack if found.walk.states > 1 else math.inf
    for _ in range(40):
        if found.is_balanced() and found.error <= negligible:
            break
        following = found.improved()
        if found.is_balanced() and not following.error < found.error:
            break
        found = following
    return found


def reflect(walk: Walk, routes: tuple[Route, ...]) -> ReflectedWalk:
    """The stationary law, by the first route whose answer satisfies the balance equations."""
    failures = []
    for name, route in routes:
        try:
            with np.errstate(divide="raise", invalid="raise", over="raise"):
                found = _rebalanced(ReflectedWalk(walk, route(walk), name))
            if found.is_balanced():
                return found
            failures.append(f"{name} left a residual of {float(found.residual):.1e}.")
        except (AccuracyError, LimitError, NoClosedFormError) as error:
            if not isinstance(error, AccuracyError) and not failures:
                raise
            failures.append(str(error))
        except (FloatingPointError, ZeroDivisionError):
            failures.append(f"{name} left the range of the arithmetic.")
    raise AccuracyError("the boundary constants were not found: " + " ".join(failures))


def _first_steps(walk: Walk) -> Array:
    """The ladder heights of a walk that never rises: its first step down."""
    falls = walk.steps[: walk.down]
    stay = visits_from_flow(walk.steps[walk.down], walk.law, walk.law @ falls.sum(axis=0))
    heights = stay @ walk.steps[::-1]
    heights[0] *= 0
    return heights[: support(heights)[1]]
