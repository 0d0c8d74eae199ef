"""The time from the first arrival at an empty system until its server starts, and those who gather in it."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import sympy

from queuealg.algebra.points import Point
from queuealg.arguments.parameters import Parameter
from queuealg.arguments.symbols import s
from queuealg.continuous.skip_free import Events, unlisted
from queuealg.distributions.durations.law import DurationLaw
from queuealg.forms.names import Names
from queuealg.forms.shortening import neater
from queuealg.models.queue.family import System
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.convolution import convolve, padded


class Gathered(NamedTuple):
    """J have come when service starts. These are P(J = n), P(J > n), and the sum of the latter past the table."""

    pmf: Array
    sf: Array
    rest: Number


def stated_arrivals(time: DurationLaw, rate: Any, letter: str, count: int, names: Names) -> list[sympy.Expr]:
    """The chances of 0, 1, ... arrivals in the time, under these names."""
    slopes = (time.expression().diff(s, j).subs(s, rate) for j in range(count))
    return [names(f"{letter}_{j}", (-rate) ** j * each / math.factorial(j)) for j, each in enumerate(slopes)]


class Absence:
    """The rest of the first vacation in which somebody comes, and then the set-up time. Either may be missing."""

    def __init__(self, system: System) -> None:
        self._rate, given = system.rate, (system.vacation, system.setup)
        self.parts = [each.law for each in given if each is not None]
        self.vacation, self.setup = (None if each is None else each.law for each in given)
        self._in_vacation, self._in_setup = (None if each is None else Events(each, self._rate) for each in given)

    def atom(self) -> float:
        """The chance that it is 0."""
        if self.vacation is not None:
            return 0
        return 1 if self.setup is None else self.setup.float_values("cdf", np.zeros(1))[0]

    def bounds(self) -> tuple[Parameter, Parameter]:
        least = Fraction(0) if self.setup is None else self.setup.bounds()[0]
        return least, sum((part.bounds()[1] for part in self.parts), Fraction(0))

    def last_share(self, arithmetic: Arithmetic) -> Number:
        """The share of vacations in which somebody comes."""
        return arithmetic.number(1) if self._in_vacation is None else self._in_vacation.first(1, arithmetic)[1][0]

    def gathered(self, length: int, arithmetic: Arithmetic) -> Gathered:
        pmf, sf, mean = arithmetic.array([0, 1]), arithmetic.array([1, 0]), 1
        if self._in_vacation is not None:
            share = self.last_share(arithmetic)
            pmf, sf = (each[:length] / share for each in self._in_vacation.first(length, arithmetic))
            pmf, mean = np.append(0 * share, pmf[1:]), arithmetic.number(self._in_vacation.mean) / share
        if self._in_setup is not None:
            pmf, beyond = (convolve(pmf, each, length) for each in self._in_setup.first(length, arithmetic))
            sf, mean = padded(sf, len(beyond)) + beyond, mean + arithmetic.number(self._in_setup.mean)
        return Gathered(pmf, sf, unlisted(sf, mean, arithmetic))

    def lst(self, point: Point, last_share: Number) -> Number:
        value = 1 if self.setup is None else self.setup.at(point)
        if self.vacation is None:
            return value
        rate = point.field.constant(self._rate)
        return value * (1 - self.vacation.complement(point) / last_share) * rate / (rate - point.value)

    def stated_gathered(self, count: int, names: Names) -> Array:
        """The formulas of P(J > n), for n under `count`."""
        pmf = padded(np.array([0, 1], object), count)
        if self.vacation is not None:
            none, *some = stated_arrivals(self.vacation, self._rate, "v", count, names)
            pmf[1:] = [each / (1 - none) for each in some]
        if self.setup is not None:
            pmf = convolve(pmf, np.array(stated_arrivals(self.setup, self._rate, "u", count, names)), count)
        return 1 - pmf.cumsum()

    def idle_time(self, first_rate: Any) -> Any:
        """The formula of the mean time between busy periods."""
        vacation, setup = self.vacation, 0 if self.setup is None else self.setup.mean
        if vacation is None:
            return 1 / first_rate + setup
        return neater(vacation.mean / (1 - vacation.expression().subs(s, first_rate))) + setup
