"""Single-slot service with room for K: v' = min(max(v - servers, 0) + arrivals, K), solved as a finite chain."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from queuealg.errors import AccuracyError, NoClosedFormError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.convolution import convolve, padded, tail_sums
from queuealg.numerics.markov.banded import BandedChain
from queuealg.numerics.markov.chains import reachable
from queuealg.numerics.sequences import Sequence
from queuealg.slotted.kernel import Kernel
from queuealg.slotted.solution import Diagnostics

MOST_EXACT_STATES = 60
MOST_SYMBOLIC_STATES = 12


def _capped(pmf: Array, most: int) -> Array:
    """The pmf of min(X, most)."""
    return pmf if len(pmf) <= most + 1 else np.append(pmf[:most], pmf[most:].sum())


def _written_out(table: Sequence, most: int) -> Sequence:
    """The table without its geometric law, unless that goes on past `most`, where only its sums matter."""
    lasting = table.decay is not None and table.decay * most < table.arithmetic.depth * math.log(10)
    return table if lasting else table.finite()


def _capped_table(table: Sequence, most: int) -> Array:
    if table.decay is None:
        return _capped(table.head, most)
    return np.append(table.first(most), table.sums_from().first(most + 1)[most])


def _shows_cut(table: Sequence, room: int) -> bool:
    """Whether what was cut from the table could change a transition's probability by more than its rounding."""
    if not table.cut:
        return False
    terms = np.append(table.first(room + 1), table.sums_from().first(room + 2)[-1])
    return bool(terms.min() < table.arithmetic.floor * 1e3 / table.arithmetic.eps)


def _fill(matrix: Array, transition: Array, arrivals: list[Array], servers: list[Array], room: int) -> None:
    """The transition probabilities; state (v, i) has the index v * states + i."""
    states = len(transition)
    for i, (arriving, serving) in enumerate(zip(arrivals, servers, strict=True)):
        for content in range(room + 1):
            if content < len(serving):
                change = convolve(_capped(serving, content)[::-1], arriving)
            low = max(content - len(serving) + 1, 0)
            row = np.outer(_capped(change, room - low), transition[i]).ravel()
            matrix[content * states + i, low * states : low * states + len(row)] = row


@dataclass(frozen=True, eq=False)
class Buffer:
    """The stationary chain. Each table has a row for each count, and a column for each state of the slot.

    Attributes
    ----------
    left, arrived
        The number left behind by the slot's service, and the content once the slot's arrivals have joined them.
    ahead
        The number ahead of a customer who is admitted.
    admitted
        The mean number admitted in a slot.
    """

    left: Array
    arrived: Array
    ahead: Array
    admitted: Number

    @classmethod
    def of(cls, content: Array, arrivals: list[Array], servers: list[Array]) -> Buffer:
        room, left, arrived, ahead = len(content) - 1, [], [], []
        for column, arriving, serving in zip(content.T, arrivals, servers, strict=True):
            left.append(padded(_capped(convolve(column[::-1], serving), room)[::-1], room + 1))
            arrived.append(padded(_capped(convolve(left[-1], arriving), room), room + 1))
            ahead.append(padded(convolve(left[-1], padded(tail_sums(arriving)[1:], len(arriving))), room))
        admitted = sum(each.sum() for each in ahead)
        return cls(np.array(left).T, np.array(arrived).T, np.array(ahead).T / (admitted or 1), admitted)


class NumericBuffer:
    """The chain in one arithmetic. Only positive terms are added, so a rare loss keeps its relative accuracy."""

    def __init__(self, kernel: Kernel, room: int, arithmetic: Arithmetic) -> None:
        self.arithmetic, states, transition = arithmetic, kernel.states, arithmetic.array(kernel.transition)
        tables = [count.table(arithmetic) for count in kernel.arrivals + kernel.servers]
        tables = [_written_out(each, room) for each in tables]
        capped = [_capped_table(each, room) for each in tables]
        arrivals, servers = capped[:states], capped[states:]
        down, up = (states * max(map(len, part)) - 1 for part in (servers, arrivals))
        chain = BandedChain((room + 1) * states, down, up, arithmetic)
        _fill(chain.matrix, transition, arrivals, servers, room)
        content = chain.stationary().reshape(room + 1, states)
        self.buffer, self._cut = Buffer.of(content, arrivals, servers), any(_shows_cut(each, room) for each in tables)
        # Term n of the repeated tail sums is the mean excess over n - 1.
        excesses = [each.sums_from().sums_from().first(room + 2)[1:] for each in tables[:states]]
        self.lost = (self.buffer.left * np.array(excesses).T[::-1]).sum()

        residual = (abs(self.buffer.arrived @ transition - content) / (content + arithmetic.floor)).max()
        rate = arithmetic.number(kernel.rate)
        flow = abs(self.lost + self.buffer.admitted - rate) / (rate or 1)
        if max(residual, flow) > 1000 * arithmetic.slack:
            raise AccuracyError("the finite chain's solution does not satisfy its balance equations.")
        self.diagnostics = Diagnostics("finite chain", arithmetic.digits, float(residual), float(flow), None)

    def sequence(self, head: Array) -> Sequence:
        return Sequence(head, self.arithmetic, cut=self._cut)


def exact_buffer(kernel: Kernel, room: int) -> Buffer:
    """The chain in SymPy, for a small buffer."""
    size = (room + 1) * kernel.states

    def capped(count: Any) -> Array:
        first = [sympy.sympify(each, strict=True) for each in count.exact_probabilities(min(room, count.largest()))]
        return np.array([*first, 1 - sum(first, sympy.S.Zero)], object)

    refusal = NoClosedFormError(
        f"the chain has {size} states; exact results go up to {MOST_EXACT_STATES} for rational parameters and "
        f"{MOST_SYMBOLIC_STATES} otherwise, so use precision=50."
    )
    if size > MOST_EXACT_STATES:
        raise refusal
    arrivals, servers = ([capped(count) for count in part] for part in (kernel.arrivals, kernel.servers))
    matrix = np.zeros((size, size), object)
    _fill(matrix, kernel.transition, arrivals, servers, room)
    generator = sympy.Matrix(matrix.T) - sympy.eye(size)
    if size > MOST_SYMBOLIC_STATES and not all(entry.is_Rational for entry in generator):
        raise refusal
    reached = np.flatnonzero(reachable(matrix != 0)[0]).tolist()
    null = generator.extract(reached, reached).expand().to_DM(composite=True).nullspace().to_Matrix()
    content = np.zeros(size, object)
    content[reached] = [each / sum(null) for each in null]
    return Buffer.of(content.reshape(room + 1, -1), arrivals, servers)
