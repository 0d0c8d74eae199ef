"""The wait in M/G/1 with a capacity or a population."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from queuealg.algebra.fields import EXACT, Digits, Floats
from queuealg.algebra.nodes.implicit import series_variable
from queuealg.algebra.points import Point
from queuealg.arguments.parameters import Parameter
from queuealg.continuous.skip_free import still_to_come
from queuealg.distributions.durations.law import DurationLaw
from queuealg.distributions.transform_values import TransformValues
from queuealg.errors import AccuracyError, LimitError, NoClosedFormError
from queuealg.modeling.solved import SolvedDuration
from queuealg.numerics.arithmetic import DOUBLE, Arithmetic, Array, Number, context, polynomial_value
from queuealg.numerics.convolution import convolve, padded
from queuealg.numerics.precision import attempt
from queuealg.numerics.sequences import Sequence

_MOST_SHOWN = 30


class FiniteRoomWait(SolvedDuration):
    """An admitted arrival that finds n waits for the rest of a service, and n - 1 more. The transforms phi_n of that
    rest follow from each other by the balance of the states with n present. One that finds nobody waits while the
    server is away, which starts the recursion."""

    def __init__(self, family: Any) -> None:
        super().__init__(family.owner, "waiting", family.waiting_forms)
        self._family, self._service, self._absence = family, family.system.service.law, family.absence

    def _transform(self, point: Point, constants: list[Number]) -> tuple[Number, Number]:
        """With the most that an error has grown on the way."""
        last_share, *left = constants
        service = self._service.at(point) if left[1:] else 1
        total = left[0] * self._absence.lst(point, last_share)
        rest, power, growth, worst = total * service, 1, 1, 1
        for count in range(self._absence.vacation is None, len(left)):
            rate = point.field.constant(self._family.rate_at(count))
            factor = rate / (rate - point.value)
            if count:
                rest = factor * (rest + service * left[count] - left[count - 1])
                total, power = total + rest * power, power * service
            if isinstance(point.field, Floats):
                worst = np.maximum(worst, growth := np.maximum(growth, 1) * abs(factor))
        return total, worst

    def _constants(self, arithmetic: Arithmetic) -> Array:
        left = Sequence(self._family.solution(arithmetic).left, arithmetic).trimmed().head
        return np.append(self._absence.last_share(arithmetic), left)

    def lst_with(self, point: Point, constant: Callable[[Number], Number], arithmetic: Arithmetic) -> Number:
        if point.field is EXACT and self._family.system.largest > _MOST_SHOWN:
            raise LimitError(f"this transform is written out for up to {_MOST_SHOWN} places; ask for its value.")
        total, growth = self._transform(point, list(map(constant, self._constants(arithmetic))))
        if not isinstance(point.field, Floats):
            return total
        # Each step is 0/0 at the arrival rate. An inversion keeps its lines away from NaN, if it can choose them.
        total = np.where(growth < 50, total, np.nan)
        for k in np.flatnonzero(np.isnan(total)) if self.is_rough() or self.is_numerical() else ():
            total.flat[k] = self.near_rate(np.ravel(point.value)[k]) or np.nan
        return total

    def near_rate(self, point: complex) -> Number | None:
        """Where the recursion is unstable, the rest of a service is the time in which no marked event comes."""
        mark = 1 - point / float(self._family.rate_at(1))
        if not abs(mark) < 1 - 1e-4:
            return None
        service = self._service.transform_at(point, None)
        marked, left = self._family.crossings(DOUBLE, mark).endings, self._family.crossings(DOUBLE).endings
        pmf, starts, _ = self._absence.gathered(len(left) + int(40 / (1 - abs(mark))), DOUBLE)
        # By the whole services that an arrival waits for, after the absence or the service in hand.
        waits = padded(still_to_come(pmf, mark), len(left)) * marked[0]
        waits[:-1] += convolve(np.append(marked[1:], 0), starts + 0j, len(left) - 1)
        return polynomial_value(waits, service) / convolve(left, starts, len(left)).sum()

    def transform_at(self, argument: Any, precision: Any) -> Any:
        return _Values(self)(argument, precision)

    def numeric_moment(self, order: int, arithmetic: Arithmetic) -> Number:
        if order == 1:
            line = self._family.result("queue_length")
            return line.numeric_moment(1, arithmetic) / self._family.flows(arithmetic).served
        field, constants = Digits(context(arithmetic.digits + 30)), self._constants(arithmetic)
        noise = 1 + 4 * arithmetic.eps * np.random.default_rng(0).choice([-1, 1], len(constants))
        found, other = (
            self._transform(series_variable(field.ctx.zero, order + 1, field), list(map(field.constant, each)))[0]
            for each in (constants, constants * noise)
        )
        value = found.coefficient(order)
        if not abs(other.coefficient(order) - value) < 1e-10 * abs(value):
            raise AccuracyError("this moment of the wait cancels too much in so light a load; use precision=30.")
        return arithmetic.number(abs(value) * math.factorial(order))

    def atom(self) -> float:
        return self._absence.atom() * float(attempt(self._family.solution, None).left[0])

    def parts(self) -> list[DurationLaw]:
        return [self._service] * (self._family.system.largest != 1) + self._absence.parts

    def diverges(self, order: int) -> bool:
        return any(part.diverges(order) for part in self.parts())

    def bounds(self) -> tuple[Parameter, Parameter]:
        least, longest = self._absence.bounds()
        ahead, service = self._family.system.largest - 1, self._service.bounds()[1]
        if ahead == 0:
            return least, longest
        return Fraction(0), math.inf if math.inf in (longest, service) else longest + ahead * service

    def find_decay(self, ctx: Any) -> Number:
        return min(part.decay(ctx) for part in self.parts())

    def tail(self, precision: Any, count: Any = None) -> Any:
        if self.bounds()[1] == math.inf and self._family.system.largest not in range(_MOST_SHOWN + 1):
            raise LimitError(f"the tail's law is found for up to {_MOST_SHOWN} places; use sf().")
        return DurationLaw.tail(self, precision)

    def exact_tail(self) -> Any:
        raise NoClosedFormError("the tail of this wait has no closed form; give any symbols values, and use floats.")


class _Values(TransformValues):
    _law: FiniteRoomWait

    def _instead(self, point: complex, arithmetic: Arithmetic) -> Number:
        found = self._law.near_rate(point)
        return super()._instead(point, arithmetic) if found is None else found
