"""One priority class's parameters."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from queuealg.algebra.immutable import Immutable
from queuealg.algebra.parameters import Parameter, in_time
from queuealg.algebra.points import Point
from queuealg.display import latex
from queuealg.distributions.durations.compound import batch_transform
from queuealg.distributions.durations.duration import Duration
from queuealg.distributions.inputs import Input
from queuealg.laws.renewal import checked_batch, checked_time
from queuealg.numerics.arithmetic import Number


class CustomerClass(Immutable):
    """Batches that arrive as a Poisson process.

    Parameters
    ----------
    rate
        Batches per unit of time.
    service
        One customer's service time: a duration, or a number for a fixed one.
    batch
        The customers in a batch: a count that is never 0.
    """

    rate: Parameter
    service: Duration
    batch: Input

    def __init__(self, rate: Any, service: Any, batch: Any = 1) -> None:
        rate = in_time(rate, "rate", zero=True)
        self._define(rate=rate, service=checked_time(service, "service"), batch=checked_batch(batch))

    @cached_property
    def _customer_rate(self) -> Parameter:
        return self.rate and self.rate * self.batch._mean

    @cached_property
    def _load(self) -> Parameter:
        return self.rate and self._customer_rate * self.service._mean

    def _work(self, point: Point) -> Number:
        """The Laplace exponent of the work that the class brings: rate (1 - X(S(s)))."""
        return (1 - batch_transform(self.batch, self.service, point)) * point.field.constant(self.rate)

    def _diverges(self, order: int) -> bool:
        """Whether a batch's work has no such moment."""
        return self.service._diverges(order) or self.batch._diverges(order)

    def _latex_name(self) -> str:
        return latex.call("CustomerClass", self._arguments)
