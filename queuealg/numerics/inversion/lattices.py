"""Fixed delays as whole multiples of a few spacings."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from queuealg.numerics.arithmetic import Array

# Floats such as 1 / 3 and 1 / 7 lie this near to a common lattice.
_ROUNDING = Fraction(1, 2 * 10**15)


def common_spacing(delays: Iterable[Fraction]) -> Fraction:
    """The largest number of which every delay is a whole multiple; 0 if there are none."""
    delays = list(delays)
    return Fraction(math.gcd(*(d.numerator for d in delays)), math.lcm(*(d.denominator for d in delays)))


@dataclass(frozen=True, eq=False)
class Lattices:
    """Each delay is `steps[delay]` = (axis, n), which stands for n times `spacings[axis]`."""

    spacings: tuple[Fraction, ...]
    steps: dict[Fraction, tuple[int, int]]

    @classmethod
    def of(cls, delays: Iterable[Fraction], horizon: float) -> Lattices:
        """The grouping that needs the fewest points to reach the time `horizon`."""
        ordered = sorted(delays, reverse=True)
        choices = [cls._grouped(ordered, 4**k) for k in range(9)] if len(ordered) > 1 else [cls._grouped(ordered, 1)]
        return min(choices, key=lambda choice: choice._cost(horizon))

    @classmethod
    def _grouped(cls, ordered: list[Fraction], finest: int) -> Lattices:
        groups: list[dict[Fraction, Fraction]] = []
        for delay in ordered:
            for group in groups:
                ratio = (delay / max(group)).limit_denominator(finest)
                close = abs(ratio * max(group) - delay) <= _ROUNDING * delay
                if close and common_spacing([*group.values(), ratio]) * finest >= 1:
                    group[delay] = ratio
                    break
            else:
                groups.append({delay: Fraction(1)})
        units = [common_spacing(group.values()) for group in groups]
        steps = {d: (k, int(ratio / units[k])) for k, group in enumerate(groups) for d, ratio in group.items()}
        return cls(tuple(max(group) * unit for group, unit in zip(groups, units, strict=True)), steps)

    def _cost(self, horizon: float) -> float:
        return sum(
            math.log(n * min(max(horizon / float(n * spacing), 8), 200))
            for n, spacing in zip(self.longest, self.spacings, strict=True)
        )

    @property
    def longest(self) -> list[int]:
        """The largest step along each axis."""
        return [max(n for axis, n in self.steps.values() if axis == k) for k in range(len(self.spacings))]

    def offset(self, time: float, place: Iterable[int]) -> float:
        """How far `time` lies past a lattice point. The float that is nearest to the point counts as on it."""
        offset = time - float(sum(int(n) * spacing for n, spacing in zip(place, self.spacings, strict=True)))
        rounded = any(n * self.spacings[axis] != delay for delay, (axis, n) in self.steps.items())
        return 0.0 if rounded and abs(offset) <= 2 * _ROUNDING * time else offset


def sums_up_to(delays: frozenset[Fraction], end: float, most: int) -> Array:
    """Where atoms and jumps of a density can be: the fixed times' lattice or, if that is too fine, their first sums."""
    spacing = common_spacing(delays)
    if spacing and end / spacing < most:
        return np.array([float(k * spacing) for k in range(int(end / spacing) + 1)])
    new = {delay for delay in delays if delay <= end}
    sums = {Fraction(0)} | new
    while len(sums) < most and (new := {a + b for a in new for b in delays if a + b <= end} - sums):
        sums |= set(sorted(new)[: most - len(sums)])
    return np.array(sorted(sums), float)
