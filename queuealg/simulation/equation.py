"""The sample path of a system equation: the equation itself, run step by step on random draws."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import sympy

from queuealg.errors import ModelError
from queuealg.modeling.outline import Plan
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.isolation import out_of_turn
from queuealg.simulation.estimate import Estimate
from queuealg.simulation.estimated_count import EstimatedCount
from queuealg.simulation.record import Record
from queuealg.simulation.run_length import TimeScales, shortfall
from queuealg.simulation.tally import BATCHES, PIECES, Histograms


def _draws(count: Any, rng: np.random.Generator) -> Iterator[int]:
    size = 16
    while size := min(2 * size, 2**16):
        yield from count.rvs(size, rng).tolist()


class EquationRecord(Record):
    """`counts_at` gives each input's distribution in a state, in the order of `inputs`."""

    def __init__(
        self,
        rules: Mapping[sympy.Symbol, sympy.Expr],
        start: tuple[int, ...],
        inputs: tuple[sympy.Symbol, ...],
        counts_at: Callable[[tuple[int, ...]], list[Any]],
        plan: Plan,
    ) -> None:
        super().__init__(plan)
        self.warm_up, self._symbols = plan.size // 10, (*rules, *inputs)
        step = sympy.lambdify(self._symbols, tuple(rules.values()), [{"Max": max, "Min": min}, "math"], dummify=True)
        self._columns = self._followed(step, start, counts_at)[self.warm_up :].T
        means = ([piece.mean() for piece in np.array_split(each, PIECES)] for each in self._columns[: len(rules)])
        self.warning = next(
            filter(None, (shortfall(self.size, TimeScales(0, 0), np.array(x), "steps") for x in means)), None
        )

    @out_of_turn
    def _followed(self, step: Callable[..., Any], state: Any, counts_at: Callable[[Any], list[Any]]) -> Array:
        rng = np.random.default_rng(self._seed)
        by_count: dict[tuple[int, Any], Iterator[int]] = {}
        by_state: dict[Any, list[Iterator[int]]] = {}
        path = np.empty((int(self.warm_up) + self.size, len(self._symbols)), np.int64)
        for row in range(len(path)):
            if state not in by_state:
                counts = counts_at(tuple(map(int, state)))
                by_state[state] = [by_count.setdefault(pair, _draws(pair[1], rng)) for pair in enumerate(counts)]
            path[row] = values = (*state, *map(next, by_state[state]))
            state = step(*values)
        return path

    def _values(self, expression: Any) -> Array:
        return np.broadcast_to(
            sympy.lambdify(self._symbols, expression, "numpy", dummify=True)(*self._columns), self.size
        )

    def __getitem__(self, count: sympy.Expr, condition: Any = sympy.true) -> EstimatedCount:
        steps = self._values(condition).nonzero()[0]
        values = self._values(count)[steps]
        self._require_seen(str(condition), np.bincount(steps * BATCHES // self.size, minlength=BATCHES), "steps")
        if not ((values >= 0) & (values % 1 == 0)).all():
            raise ModelError(f"{count} is not always a whole number that is 0 or more; give an expression that is.")
        histograms = Histograms(self.size)
        histograms.add(steps, values.astype(int))
        return EstimatedCount(*histograms.table(), self.confidence, 1.0)

    def probability(self, event: Any, condition: Any = sympy.true) -> Estimate:
        return self.__getitem__(sympy.Piecewise((1, event), (0, True)), condition).pmf(1)
