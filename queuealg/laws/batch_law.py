"""Takahashi's law from a class's waiting time to its content: what it is made of, and its form for Poisson batches."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from queuealg.algebra.fields import Digits, Field
from queuealg.algebra.points import Point
from queuealg.display import latex
from queuealg.distributions.durations.compound import batch_decay, batch_transform, is_single, pgf_reaches
from queuealg.distributions.durations.duration import Duration
from queuealg.distributions.inputs import Input
from queuealg.distributions.inverted_count import InvertedCount
from queuealg.errors import ModelError
from queuealg.numerics.arithmetic import Number


class ContentFromWaiting(InvertedCount):
    """A class's content. A customer stays for its batch's `waiting`, a `completion` for each one ahead of it in the
    batch, and `last`: its own service, or under preemption its own completion."""

    _letter = "T"

    interarrival: Duration
    batch: Input
    waiting: Duration
    completion: Duration
    last: Duration

    def __init__(
        self, interarrival: Duration, batch: Input, waiting: Duration, completion: Duration, last: Duration
    ) -> None:
        self._define(interarrival=interarrival, batch=batch, waiting=waiting, completion=completion, last=last)

    @property
    def _rate(self) -> Any:
        return 1 / self.interarrival._mean

    @property
    def _stay(self) -> list[Duration]:
        return [self.waiting, self.last, *([] if is_single(self.batch) else [self.completion])]

    def _batch(self, z: Number, field: Field) -> Number:
        return z if is_single(self.batch) else self.batch._at(z, field)

    def _stays(self, point: Point, z: Number) -> Number:
        """The transforms of a batch's stays, with a power of z for each customer behind (the sums of eq. 3.5)."""
        first = self.waiting._at(point) * self.last._at(point)
        if is_single(self.batch):
            return first
        spread = batch_transform(self.batch, self.completion, point) - self._batch(z, point.field)
        return first * spread / (self.completion._at(point) - z)

    def _stay_decay(self, ctx: Any) -> Number:
        decay = min(self.waiting._decay(ctx), self.last._decay(ctx))
        return decay if is_single(self.batch) else min(decay, batch_decay(self.batch, self.completion, ctx))

    def _radius(self, ctx: Any) -> Number:
        decay = self._stay_decay(ctx)
        if not decay:
            return ctx.one
        share = self.interarrival._inverse.digits("pmf", Fraction(0), ctx.dps // 3) if ctx.isinf(decay) else None
        share = self.interarrival._at(Point(decay, Digits(ctx))) if share is None else ctx.convert(share)
        return pgf_reaches(self.batch, 1 / share if share else ctx.inf, ctx)

    def _symmetry(self) -> int:
        return math.gcd(*self.batch._support)

    def _diverges(self, order: int) -> bool:
        return self.batch._diverges(order + 1) or any(part._diverges(order) for part in self._stay)

    def _refuse_negative(self, n: int) -> None:
        raise ModelError(
            f"the law gives a negative probability at {n}, so no queue has this waiting time with these arrivals "
            "and services; check that it is the wait of a batch's first customer."
        )

    def _label(self) -> str:
        return "content"

    def _latex_name(self) -> str:
        return latex.call("content", self._arguments)

    def _is_brief(self) -> bool:
        return all(part._is_brief() for part in (self.batch, *self._stay))

    def __repr__(self) -> str:
        return f"<content from the waiting time {self.waiting!r}>"


class PoissonContent(ContentFromWaiting):
    """Corollary 3.3: equation 3.7, or 3.8 if `last` is the completion time."""

    def _pgf(self, point: Number, field: Field) -> Number:
        fall = 1 - self._batch(point, field)
        stays = self._stays(Point(field.constant(self._rate) * fall, field), point)
        return stays if is_single(self.batch) else (1 - point) / fall * stays
