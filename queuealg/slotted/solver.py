"""What all results of one slotted queue share: its solves, and its boundary constants."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy

from queuealg.algebra.fields import EXACT
from queuealg.algebra.simplification import tidy
from queuealg.algebra.terms import polynomial
from queuealg.arguments.sizes import degrees
from queuealg.arguments.symbols import z
from queuealg.distributions.counts.law import require_depth
from queuealg.distributions.law import parameter_as_output
from queuealg.errors import LimitError
from queuealg.laws.interruptions import idle_numerator
from queuealg.modeling.model import Model
from queuealg.numerics.arithmetic import Arithmetic
from queuealg.numerics.memory import Remembering, Value, cached_property
from queuealg.numerics.precision import Precision, computed, require_depth_for
from queuealg.slotted.constants import Constants
from queuealg.slotted.finite_buffer import Buffer, NumericBuffer, exact_buffer
from queuealg.slotted.kernel import Kernel
from queuealg.slotted.solution import Solution

MOST_CONSTANTS = 2000


class SlottedSolver(Remembering):
    """Of the model `owner`, which has it as its `solver`. With `is_stated`, moments have the papers' own forms."""

    def __init__(self, owner: Model, kernel: Kernel, capacity: int | None, method: str, is_stated: bool) -> None:
        self.owner, self.kernel, self.capacity, self.method, self.is_stated = owner, kernel, capacity, method, is_stated

    def _solved(self, arithmetic: Arithmetic, solve: Callable[[], Value]) -> Value:
        def deep_enough() -> Value:
            # Delays are per customer, and a state's content is per slot of that state.
            rarest = min(map(arithmetic.number, [self.kernel.rate or 1, *self.kernel.law.tolist()]))
            require_depth_for(rarest, arithmetic)
            return solve()

        return self.remembered(arithmetic, deep_enough)

    def solution(self, arithmetic: Arithmetic) -> Solution:
        return self._solved(arithmetic, lambda: Solution(self.kernel, arithmetic, self.method))

    def chain(self, arithmetic: Arithmetic) -> NumericBuffer:
        room = self.capacity
        assert room is not None
        return self._solved(arithmetic, lambda: NumericBuffer(self.kernel, room, arithmetic))

    def buffer(self, arithmetic: Arithmetic | None) -> Buffer:
        room = self.capacity
        assert room is not None
        if arithmetic is None:
            return self.remembered("exact", lambda: exact_buffer(self.kernel, room))
        return self.chain(arithmetic).buffer

    @cached_property
    def constants(self) -> Constants:
        return Constants(self.kernel)

    def require_few_constants(self) -> None:
        count = sum(degrees(each.expression(), z)[0] for each in self.kernel.servers)
        if count > MOST_CONSTANTS:
            raise LimitError(
                f"this formula has {count:,} boundary constants, one for each server of each state, and the limit is "
                f"{MOST_CONSTANTS:,}; give any symbols values, and use floats or digits."
            )

    def boundary_row(self, arithmetic: Arithmetic | None) -> list[sympy.Expr]:
        """B(z). With numbers, z - 1 stays a factor, so that their rounding cannot put a pole at 1."""
        if arithmetic is None:
            self.require_few_constants()
            return self.constants.solved_boundary

        def build() -> list[sympy.Expr]:
            idle = self.solution(arithmetic).idle_exceedances
            rows = (idle_numerator(idle[:, j], count, arithmetic) for j, count in enumerate(self.kernel.servers))
            return [sympy.Mul(z - 1, polynomial(row[::-1], z), evaluate=len(row) != 1) for row in rows]

        return self.remembered(("row", arithmetic), build)

    def needs_series_of_law(self) -> bool:
        """Whether a light-traffic limit cannot be read from a formula, as that has roots."""
        most = max(each.largest() for each in self.kernel.servers)
        return self.capacity is None and not (most <= 1 and self.constants.solved)

    def is_quick(self) -> bool:
        """Whether a solve is slight enough to start just to show something."""
        kernel, precision = self.kernel, self.owner.precision
        if not self.is_small() or not all(count.is_brief() for count in kernel.arrivals):
            return False
        if precision == "exact":
            return kernel.states == 1 or (kernel.slots == 1 and all(count.largest() <= 1 for count in kernel.servers))
        return (precision or 0) <= 50

    def is_small(self) -> bool:
        kernel = self.kernel
        if self.capacity is not None:
            return self.capacity * kernel.states <= 5
        return sum(count.largest() for count in kernel.servers) <= 8 and kernel.states <= 2 and kernel.slots <= 8

    def loss(self, precision: Precision) -> Any:
        rate = self.kernel.rate
        if self.capacity is None or rate == 0:
            return parameter_as_output(0, precision)
        if precision == "exact":
            return tidy(1 - self.buffer(None).admitted / EXACT.constant(rate))

        def share(arithmetic: Arithmetic) -> Any:
            chain = self.chain(arithmetic)
            return min(require_depth(chain.lost, chain.sequence(chain.buffer.left), 1) / arithmetic.number(rate), 1)

        return computed(share, precision)
