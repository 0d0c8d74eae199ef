"""A trace's own queue."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from queuealg.algebra.immutable import Immutable
from queuealg.arguments.advice import SLOTTED, Advising
from queuealg.arguments.parameters import whole
from queuealg.display import html
from queuealg.distributions.counts.inputs import Tabulated
from queuealg.distributions.counts.tabulated import TabulatedLaw
from queuealg.distributions.distribution import Count, Naming
from queuealg.errors import LimitError, ModelError
from queuealg.numerics.arithmetic import Arithmetic, Array
from queuealg.numerics.isolation import with_default_errors
from queuealg.numerics.memory import cached_property
from queuealg.numerics.sequences import Sequence
from queuealg.planning.counts import checked_counts
from queuealg.simulation.slotted.path import follow

MOST_SLOTS = 100_000_000
LARGEST_VALUE = 8_000_000
_CHUNK = 2**18
_MOST_SIZE = 10**9


class _Frequencies(TabulatedLaw):
    def __init__(self, owner: Immutable, given: Array) -> None:
        self.owner, self._given, self._total = owner, given, int(given.sum())

    @cached_property
    def probabilities(self) -> tuple[Fraction, ...]:  # type: ignore[override]
        return tuple(Fraction(each, self._total) for each in self._given.tolist())

    def largest(self) -> float:
        return len(self._given) - 1

    def tabulate(self, arithmetic: Arithmetic) -> Sequence:
        return Sequence(arithmetic.array(self._given) / arithmetic.number(self._total), arithmetic)

    def tabulate_survival(self, arithmetic: Arithmetic) -> Sequence:
        above = self._total - self._given.cumsum()
        return Sequence(arithmetic.array(above) / arithmetic.number(self._total), arithmetic)


class Observed(Tabulated):
    """The shares with which each value occurred."""

    name: str
    frequencies: tuple[int, ...]
    law: _Frequencies

    def __init__(self, frequencies: Any, name: str) -> None:
        given = np.trim_zeros(np.asarray(frequencies), "b")
        self._define(frequencies=tuple(given.tolist()), name=name)
        self._obeys(_Frequencies(self, given))

    @property
    def probabilities(self) -> tuple[Fraction, ...]:  # type: ignore[override]
        return self.law.probabilities

    @property
    def _naming(self) -> Naming:
        return Naming(f"{self.name}, replayed", "P", "X", "customers" if self.name == "content" else "slots")

    def _latex_name_(self) -> str:
        return rf"\text{{{self._naming.label}}}"

    def __repr__(self) -> str:
        return f"<{self._naming.label}: {sum(self.frequencies):,} values, up to {self.law.largest():,}>"


@dataclass(frozen=True, repr=False)
class Replay(Advising):
    """What a trace's customers meet in a queue that starts empty.

    Attributes
    ----------
    delay, waiting
        Those of every customer admitted, also if it leaves after the trace has ended.
    load, loss
        The work that arrives over what the servers can do, which may be 1 or more; the share of customers lost.
    """

    _instead = SLOTTED

    _content: Count | None
    delay: Count
    waiting: Count
    load: float
    loss: float

    @property
    def content(self) -> Count:
        """The number in the system just after each of the trace's slots."""
        if self._content is None:
            raise LimitError(f"the content passes {LARGEST_VALUE:,}, which is the limit; count in larger units.")
        return self._content

    def _rows(self) -> list[list[str]]:
        parts = {"content": self._content, "delay": self.delay}
        return [
            [name, f"{np.arange(len(table)) @ table:.6g}", str(each.ppf(0.99)), str(each.ppf(1))]
            for name, each in parts.items()
            if each is not None
            for table in [each.pmf(np.arange(each.ppf(1) + 1))]
        ]

    def _title(self) -> str:
        return f"Replay at load {self.load:.6g}" + (f", with loss {self.loss:.6g}" if self.loss else "")

    def __repr__(self) -> str:
        rows = ("  {}: mean {}, 99th percentile {}, largest {}".format(*row) for row in self._rows())
        return "\n".join([self._title(), *rows])

    def _repr_html_(self) -> str:
        return html.table(self._title(), ["", "mean", "99th percentile", "largest"], self._rows())


def _too_long() -> LimitError:
    return LimitError(
        f"the delay passes {LARGEST_VALUE:,} slots, which is the limit; add servers, or search from low=."
    )


def _added(frequencies: Array, values: Array, numbers: Array | None = None) -> Array:
    if values.max(initial=0) > LARGEST_VALUE:
        raise _too_long()
    found = np.bincount(values, numbers, len(frequencies)).astype(np.int64)
    found[: len(frequencies)] += frequencies
    return found


@with_default_errors
def replay(counts: Any, servers: Any, service_time: Any = 1, *, capacity: Any = None) -> Replay:
    """The content and delay of a `ConstantServiceQueue` that is fed with exactly these counts per slot.

    Parameters
    ----------
    counts
        The arrivals in each slot.
    servers, service_time
        Whole numbers.
    capacity
        The most customers that the system holds, those in service included. Needs service_time=1.

    Returns
    -------
    Replay
        Its `content`, `delay` and `waiting` are the distributions that were observed.

    Examples
    --------
    >>> qa.replay([3, 0, 0], servers=1).delay.mean()
    2.0
    """
    arrivals = checked_counts(counts, MOST_SLOTS)
    c, s = whole(servers, "servers", least=1), whole(service_time, "service_time", least=1)
    room = None if capacity is None else min(whole(capacity, "capacity", least=1), 2**60)
    if room is not None and s > 1:
        raise ModelError(f"a capacity needs single-slot service, and service_time is {s}; drop one.")
    if c > _MOST_SIZE or s > LARGEST_VALUE:
        raise LimitError(
            f"the limits are {_MOST_SIZE:,} servers and {LARGEST_VALUE:,} slots of service; use larger units."
        )

    if room is None and (int(arrivals.sum()) // c - 1) * s - len(arrivals) > LARGEST_VALUE:
        raise _too_long()

    def chunks() -> Iterator[tuple[Array, Array, Array]]:
        for first in range(0, len(arrivals) + LARGEST_VALUE + 2 * _CHUNK, length := min(_CHUNK, len(arrivals) + 4096)):
            part = arrivals[first : first + length]
            yield np.zeros(length, int), np.pad(part, (0, length - len(part))), np.full(length, c)

    contents: Array | None = np.zeros(1, np.int64)
    waits, admitted = np.zeros(1, np.int64), 0
    for chunk in follow(chunks(), s, capacity=room):
        slots, admitted = chunk.slots, admitted + int(chunk.admitted.sum())
        present = chunk.partial_content(s)[(slots > 0) & (slots <= len(arrivals))]
        contents = None if contents is None or present.max(initial=0) > LARGEST_VALUE else _added(contents, present)
        waits = _added(waits, *chunk.waits()[1:])
        if slots[-1] >= len(arrivals) and waits.sum() == admitted:
            break
    else:
        raise _too_long()
    total = int(arrivals.sum())
    content = None if contents is None else Observed(contents, "content")
    load, loss = total * s / (len(arrivals) * c), (total - admitted) / total
    return Replay(content, Observed(np.pad(waits, (s, 0)), "delay"), Observed(waits, "waiting"), load, loss)
