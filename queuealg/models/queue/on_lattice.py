"""GI/G/1 with both times on a lattice, where the wait is the work that a slotted queue leaves behind."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from queuealg.algebra.fields import EXACT
from queuealg.algebra.immutable import Immutable
from queuealg.algebra.points import Point
from queuealg.algebra.series import raw_moment
from queuealg.arguments.parameters import as_fraction
from queuealg.arguments.symbols import z
from queuealg.continuous.lindley.walk import Walk
from queuealg.distributions.counts.inputs import Tabulated
from queuealg.distributions.durations.combinations import MixtureLaw, SumLaw
from queuealg.distributions.durations.inversion.inverse import nearest_kink
from queuealg.distributions.durations.law import DurationLaw
from queuealg.distributions.durations.tails import DurationTail
from queuealg.errors import LimitError
from queuealg.modeling.solved import SolvedCount, SolvedDuration, power_series, reaching
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.inversion.lattices import common_spacing
from queuealg.numerics.memory import cached_property
from queuealg.numerics.precision import deepened
from queuealg.numerics.sequences import Sequence
from queuealg.slotted.kernel import Kernel
from queuealg.slotted.solution import Solution

_MOST_STEPS = 20_000


def _masses(law: DurationLaw) -> dict[Fraction, Any]:
    found: Any = Counter()
    if isinstance(law, MixtureLaw):
        for weight, part in law.weighted:
            found.update({value: weight * mass for value, mass in _masses(part).items()})
    elif isinstance(law, SumLaw) and law.terms[1:]:
        rest = _masses(SumLaw(law.owner, law.terms[1:]) if law.terms[2:] else law.terms[1])
        for first, weight in _masses(law.terms[0]).items():
            found.update({first + value: weight * mass for value, mass in rest.items()})
    else:
        found.update({each: as_fraction(law.one_value("pmf", each, 30)) for each in {Fraction(0), *law.delays()}})
    return {value: mass for value, mass in found.items() if mass}


class OnLattice(SolvedDuration):
    """The "waiting" or the "sojourn", as a count of steps of the length `spacing`."""

    def __init__(self, owner: Immutable, name: str, walk: Walk) -> None:
        super().__init__(owner, name)
        self.walk, self._steps = walk, SolvedCount(owner, name, self._table)
        self._services = int(name == "sojourn")

    @cached_property
    def _sides(self) -> list[dict[Fraction, Any]]:
        return self.walk.remembered("masses", lambda: [_masses(self.walk.service), _masses(self.walk.gap)])

    @cached_property
    def spacing(self) -> Fraction:
        spacing = common_spacing([*self._sides[0], *self._sides[1]])
        if (steps := max(map(max, self._sides)) / spacing) > _MOST_STEPS:
            raise LimitError(
                f"the times span {float(steps):.3g} steps of their common unit {float(spacing):.3g}, and the limit is "
                f"{_MOST_STEPS:,}; round them to a larger unit, give them as Fractions, or simulate."
            )
        return spacing

    def _solution(self, arithmetic: Arithmetic) -> Solution:
        def solve() -> Solution:
            work, slots = (Tabulated({int(t / self.spacing): p for t, p in each.items()}) for each in self._sides)
            return Solution(Kernel(((Fraction(1),),), (work,), (slots,)), arithmetic, "auto")

        return self.walk.remembered(arithmetic, solve)

    def _table(self, arithmetic: Arithmetic) -> Sequence:
        return self._solution(arithmetic).after(self._services).map(lambda head: head[:, 0])

    def is_atomic(self) -> bool:
        return True

    def delays(self) -> frozenset[Fraction]:
        return frozenset({self.spacing})

    def period(self, ctx: Any) -> Fraction:
        return self.spacing

    def find_decay(self, ctx: Any) -> Number:
        return self.walk.decay(ctx)

    def lst_with(self, point: Point, constant: Callable[[Number], Number], arithmetic: Arithmetic) -> Number:
        step = point.delay(self.spacing)
        if point.field is EXACT:
            return self._steps.expression(arithmetic).xreplace({z: step})
        table, _ = deepened(lambda how: reaching(self._steps.table(how), step), arithmetic)
        return power_series(table, step, constant)

    def numeric_moment(self, order: int, arithmetic: Arithmetic) -> Number:
        moment = self._solution(arithmetic).moment(self._services, order, lambda rows: raw_moment(rows[:, 0], order))
        return moment * arithmetic.number(self.spacing**order)

    def _at(self, name: str, times: list[Fraction], digits: int | None) -> Array:
        values = self._steps.probability(name, [math.floor(each / self.spacing) for each in times], digits)
        return values * np.array([name != "pmf" or not each % self.spacing for each in times])

    def floats(self, name: str, times: Array) -> Array:
        exact = [nearest_kink(self.delays(), each, 0) or Fraction(each) for each in times.tolist()]
        return self._at(name, exact, None)

    def digits(self, name: str, time: Fraction, digits: int) -> Number:
        return self._at(name, [time], digits)[0]

    def singularity(self, arithmetic: Arithmetic) -> tuple[Number, Number, Number]:
        pole, coefficient = self._steps.working_tail(arithmetic).terms[0][:2]
        spacing = pole.context.convert(self.spacing.numerator) / self.spacing.denominator
        return pole.context.log(pole) / spacing, 0, coefficient / spacing

    def tail(self, precision: Any, count: Immutable | None = None) -> DurationTail:
        return replace(super().tail(precision), _period=self.spacing, _duration=self)
