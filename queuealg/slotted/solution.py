"""A kernel's numeric solution, in one arithmetic."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from queuealg.algebra.fields import Digits
from queuealg.distributions.counts.input_law import Input
from queuealg.distributions.counts.law import finite_moment, require_depth
from queuealg.errors import AccuracyError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, with_digits
from queuealg.numerics.composition import composition
from queuealg.numerics.convolution import as_columns, convolve, multiply, padded, support, tail_sums
from queuealg.numerics.memory import Remembering, cached_property
from queuealg.numerics.roots.disk_roots import DiskRoots
from queuealg.numerics.sequences import Sequence, check_length, side_by_side
from queuealg.numerics.wiener_hopf.balance import LindleyRecursion
from queuealg.numerics.wiener_hopf.decay import with_decay
from queuealg.numerics.wiener_hopf.levels import Level, RisingLevel
from queuealg.numerics.wiener_hopf.reflection import ROOT_FREE, ReflectedWalk, Route, reflect
from queuealg.numerics.wiener_hopf.tilting import by_tilting
from queuealg.numerics.wiener_hopf.walk import Walk
from queuealg.slotted import poles
from queuealg.slotted.kernel import Kernel


@dataclass(frozen=True)
class Diagnostics:
    """How a model was solved, and how well the solution satisfies its equations.

    Attributes
    ----------
    route
        "roots", "factorization", "factorization by doubling" or, with a capacity, "finite chain".
    digits
        The working precision.
    balance_residual
        The largest relative error in the chain's balance equations, over the levels near the boundary.
    idle_residual
        The relative error in: mean idle servers = capacity - arrival rate. With a capacity, in: lost + admitted =
        arrived.
    root_residual
        The largest relative Newton step left at a root, or None if no roots were used.
    """

    route: str
    digits: int
    balance_residual: float
    idle_residual: float
    root_residual: float | None


def _by_state(tables: list[Sequence]) -> Array:
    return as_columns([table.head for table in tables], max(map(len, tables)))


def _in_full(count: Input, arithmetic: Arithmetic) -> Array:
    """A count's table; a bounded one as deep as the arithmetic goes."""
    while count.largest() < math.inf and count.table(arithmetic).cut and (deeper := arithmetic.deeper()):
        arithmetic = deeper
    return count.table(arithmetic).finite().head


class Solution(Remembering):
    """The law of w, the number left behind by a slot's service, and of what later arrivals make of it."""

    def __init__(self, kernel: Kernel, arithmetic: Arithmetic, method: str) -> None:
        self.kernel, self.arithmetic = kernel, arithmetic
        self.transition, self.law = arithmetic.array(kernel.transition), arithmetic.array(kernel.law)
        self.arrivals = [count.table(arithmetic).finite() for count in kernel.arrivals]
        self.servers = [count.table(arithmetic).finite() for count in kernel.servers]
        self._batch = self._arrivals_in_service()
        self._walks = [self._walk(self._batch.head, block) for block in kernel.blocks]
        self._parts = [self._held(k, method) for k in range(len(self._walks))]

        borne = self._borne_arrivals()
        self.arrivals, self._cut = borne or self.arrivals, borne is None

    def _borne_arrivals(self) -> list[Sequence] | None:
        """The arrivals' tables without what the tail cannot feel; None if it feels what was cut from them already."""
        walk, longer = self._walks[0], [self._batch] * (self.kernel.slots != 1)
        if walk.decay is None:
            return None if any(table.cut for table in self.arrivals + longer) else self.arrivals
        borne = [table.bearing(walk.decay, walk.tilted_share) for table in self.arrivals]
        kept = [table for table in borne if table is not None]
        whole = len(kept) == len(borne) and all(table.bears(walk.decay, walk.tilted_share) for table in longer)
        return kept if whole else None

    def _arrivals_in_service(self) -> Sequence:
        """The coefficients of M(z)^slots, or of S(M(z)) for a random number of slots."""
        if self.kernel.service is None:
            return self._arrivals_over(self.kernel.slots)
        slot = replace(self._arrivals_over(1), cut=any(table.cut for table in self.arrivals))
        batch = composition(self.kernel.service.table(self.arithmetic), slot)
        return batch.map(lambda head: head / head.sum(axis=(0, 2))[:, None])

    def _arrivals_over(self, slots: int) -> Sequence:
        """The coefficients of M(z)^slots."""
        if slots == 1:
            return Sequence(_by_state(self.arrivals)[:, :, None] * self.transition, self.arithmetic)
        half = self._arrivals_over(slots // 2)
        product = multiply(half.head, half.head)
        if slots % 2:
            product = multiply(product, self._arrivals_over(1).head)
        # Rounding would otherwise make the rows' sums drift from 1 in proportion to the slots.
        return replace(half, head=product / product.sum(axis=(0, 2))[:, None]).trimmed()

    def _walk(self, batch: Array, block: list[int]) -> Walk:
        arithmetic, kernel = self.arithmetic, self.kernel
        down = max(len(self.servers[j]) for j in block) - 1
        check_length((len(batch) + down) * len(block) ** 2 / 4, arithmetic)
        steps = arithmetic.zeros((len(batch) + down, len(block), len(block)))
        for column, j in enumerate(block):
            least, end = support(self.servers[j].head)
            for row, i in enumerate(block):
                if kernel.slots != 1 or self.transition[i, j]:
                    moved = convolve(batch[:, i, j], self.servers[j].head[least:end][::-1])
                    steps[down + 1 - end :][: len(moved), row, column] = moved
        steps = steps[: max(support(steps)[1], down + 1)]
        law = self.law if len(block) == kernel.states else arithmetic.array(kernel.law[block] * len(kernel.blocks))
        return with_decay(Walk(steps, down, law, arithmetic.number(kernel.drift), arithmetic))

    def _held(self, k: int, method: str) -> LindleyRecursion:
        walk = self._walks[k]
        by_roots: Route = ("roots", partial(self._heights_from_roots, k))
        if method == "roots":
            return reflect(walk, (by_roots,))
        return by_tilting(walk) or reflect(walk, (*ROOT_FREE, by_roots) if method == "auto" else ROOT_FREE)

    def roots(self, k: int) -> DiskRoots:
        """The roots of block k."""
        block, digits = self.kernel.blocks[k], self.arithmetic.digits + 15
        return self.remembered(("roots", k), lambda: poles.roots_of_block(self.kernel, block, self._walks[k], digits))

    def _heights_from_roots(self, k: int, walk: Walk) -> Array:
        return poles.heights_from_roots(self.roots(k), self.kernel, self.kernel.blocks[k], walk)

    def _joined(self, read: Any) -> Array:
        """Arrays with one column for each state of a block, as one array with a column for each state."""
        parts = [read(part) for part in self._parts]
        if len(parts) == 1:
            return parts[0]
        joined = self.arithmetic.zeros((max(map(len, parts)), self.kernel.states))
        for block, part in zip(self.kernel.blocks, parts, strict=True):
            joined[: len(part), block] = part / len(parts)
        return joined

    @cached_property
    def diagnostics(self) -> Diagnostics:
        worst = max(self._parts, key=lambda part: part.residual)
        used = [self.roots(k).residual for k, part in enumerate(self._parts) if part.route == "roots"]
        residuals = float(worst.residual), float(max(part.drift_residual for part in self._parts))
        return Diagnostics(worst.route, self.arithmetic.digits, *residuals, float(max(used)) if used else None)

    @property
    def spacing(self) -> int:
        """The number of the kernel's zeros on the unit circle, in each block."""
        return self._walks[0].lattice[0]

    @cached_property
    def idle(self) -> Array:
        """Entry (k, j), for k > 0, is the probability that a slot is in state j and leaves k servers idle.

        A formula multiplies it by z^-k, so even the least likely numbers of servers count near z = 0.
        """
        tables = [_in_full(count, self.arithmetic) for count in self.kernel.servers]
        content = self.low_content(max(map(len, tables)))
        columns = [convolve(table[::-1], content[:, j], len(table))[::-1] for j, table in enumerate(tables)]
        return as_columns(columns, max(map(len, tables)))

    @cached_property
    def idle_exceedances(self) -> Array:
        """Entry (k, j) is the probability that a slot is in state j and leaves more than k servers idle."""
        return tail_sums(self.idle)[1:]

    @cached_property
    def _left_behind(self) -> Sequence:
        levels = self._parts[0].levels
        if len(self._parts) > 1:
            order = np.argsort(np.concatenate(self.kernel.blocks))
            levels = side_by_side([part.levels for part in self._parts])
            levels = levels.map(lambda head: head[:, order] / len(self._parts))
        total = levels.sums_from().head[0]
        if abs(total - self.law).sum() > 400 * self.arithmetic.slack:
            raise AccuracyError("the probabilities do not sum to 1 to the accuracy required.")
        return replace(levels, cut=True) if self._cut else levels

    def after(self, slots: int) -> Sequence:
        """Term n is the row of P(w + the arrivals of that many slots = n, state of the last of them)."""
        known = self.remembered("after", lambda: {0: self._left_behind})
        for count in range(len(known), slots + 1):
            known[count] = self._next_slot(count - 1).convolved(self.arrivals)
        return known[slots]

    def _next_slot(self, slots: int) -> Sequence:
        """`after(slots)`, by the state of the slot whose arrivals come next."""
        return self.after(slots).map(lambda head: head @ self.transition) if slots else self.after(0)

    def low_content(self, count: int) -> Array:
        """P(content = n, state) for n under `count`, without the work for the rest."""
        levels = self._joined(lambda part: part.first_levels(count))
        return multiply(levels[:, None], self._batch.head, 0, count)[:, 0]

    def ahead(self, slots: int) -> Sequence:
        """Term k is the row of P(`after(slots)` and the earlier arrivals of a customer's slot are k or more)."""
        return self._next_slot(slots).convolved(self._earlier).sums_from()

    @cached_property
    def _earlier(self) -> list[Sequence]:
        """For each state, the arrivals before a customer in its slot; weighted, as customers favour busy states."""
        rate = self.arithmetic.number(self.kernel.rate)
        return [replace(table, head=padded(tail_sums(table.head)[1:], len(table)) / rate) for table in self.arrivals]

    def table_effort(self, counted_down: bool = False) -> float:
        """The work in a table of the content, or in counting the servers down through it; see `Passage.effort`."""
        if any(part.is_long for part in self._parts):
            return math.inf
        return len(self._left_behind) / float(self.kernel.mean_servers) if counted_down else 0

    def _added(self, slots: int, last: list[Sequence]) -> Array:
        """The coefficients of M(z)^slots diag(last)."""
        diagonal = _by_state(last)[:, None] * self.arithmetic.eye(self.kernel.states)
        return multiply(self._arrivals_over(slots).head, diagonal) if slots else diagonal

    def _level(self, counts: list[Array]) -> Level | None:
        part = self._parts[0]
        if len(self._parts) > 1 or not isinstance(part, ReflectedWalk):
            return None
        return RisingLevel(part, counts, self._cut)

    def level_after(self, slots: int, weights: Array) -> Level | None:
        """`after(slots)` times the weights, as a chain; None if it has no such form."""
        added = self._added(slots - 1, self.arrivals) if slots else self.arithmetic.eye(self.kernel.states)[None]
        return self._level([(added @ weights)[:, :, None]])

    def level_ahead(self, slots: Iterable[int], by_state: bool = False) -> Level | None:
        """The same for the counts that `ahead` describes."""
        counts = [self._added(each, self._earlier) for each in slots]
        return self._level(counts if by_state else [each.sum(axis=2, keepdims=True) for each in counts])

    def taylor(self, slots: int, order: int) -> Array:
        """The Taylor coefficients at 1 of the pgfs of `after(slots)`."""
        rows = self._joined(lambda part: part.series(order))
        if slots:
            arrivals = self.arithmetic.array([count.exact_taylor(order) for count in self.kernel.arrivals])
            for count in range(slots):
                rows = rows @ self.transition if count else rows
                rows = as_columns([convolve(rows[:, j], each) for j, each in enumerate(arrivals)], order + 1)
        return rows

    def moment(self, slots: int, order: int, read: Callable[[Array], Number]) -> Number:
        """What `read` makes of the rows of `taylor`, if that is finite and the tables were deep enough for it."""
        with np.errstate(over="ignore", invalid="ignore"):
            value = finite_moment(read(self.taylor(slots, order)))
        return require_depth(value, Sequence(self._walks[0].steps, self.arithmetic, cut=self._cut), order)

    def residues(self, slots: int) -> list[tuple[Number, Array]]:
        """Pairs (p, a) such that term n of `after(slots)` tends to the sum of a p^-n; empty with no pole."""
        known = self.remembered("residues", lambda: {0: self._residues()})
        for count in range(len(known), slots + 1):
            known[count] = [(pole, self._joined_by_arrivals(row, pole, count)) for pole, row in known[count - 1]]
        return known[slots]

    def _joined_by_arrivals(self, row: Array, pole: Number, count: int) -> Array:
        field = Digits(pole.context)
        row = row @ with_digits(field.ctx.dps).array(self.kernel.transition) if count > 1 else row
        return row * [each.pgf(pole, field) for each in self.kernel.arrivals]

    def _residues(self) -> list[tuple[Number, Array]]:
        kernel, pairs = self.kernel, []
        pole = poles.dominant_pole(kernel, self.arithmetic.ctx.dps + 10)
        for block, part in zip(kernel.blocks, self._parts, strict=True) if pole is not None else ():
            for point, partial_row in poles.residue_rows(kernel, block, part.walk, part.overshoot, pole):
                row = np.zeros(kernel.states, object)
                row[block] = partial_row / len(kernel.blocks)
                pairs.append((point, row))
        return pairs
