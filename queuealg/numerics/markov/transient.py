"""Linear systems of a large absorbing chain, by a sparse elimination that never subtracts.

This is the method of Grassmann, Taksar and Heyman, on the fronts of a nested dissection. SuperLU would be as quick, but
finds each pivot by subtraction, which costs small results their relative accuracy.
"""

from __future__ import annotations

import numpy as np

from queuealg.numerics.arithmetic import Array
from queuealg.numerics.isolation import out_of_turn
from queuealg.numerics.markov.chains import visits
from queuealg.numerics.markov.dissection import Front, Plan
from queuealg.numerics.progress import watched


class Transient:
    """The matrix A = diag(rates of leaving) - rates, from the `rates` of the plan's edges and those of exit."""

    def __init__(self, plan: Plan, rates: Array, exits: Array) -> None:
        self._plan, self._rates = plan, rates
        exits = exits[plan.order]
        np.add.at(exits, plan.rows[plan.outer], rates[plan.outer])
        fronts = [front for block, _, _ in plan.blocks for front in block]
        self._updates: dict[int, list[tuple[Array, Array]]] = {}
        shown = watched(fronts, "solving", "blocks", len(fronts)) if plan.work > 1e7 else fronts
        with np.errstate(all="ignore"):
            # Numbers with digits share their contexts with other threads.
            eliminated = self._eliminated if exits.dtype == object else out_of_turn(self._eliminated)
            self._factors = {front.start: eliminated(front, exits) for front in shown}

    def _eliminated(self, front: Front, exits: Array) -> tuple[Array, Array, Array]:
        """The mean times within the front, its rates out to the border, and the border's into it."""
        plan, size, own = self._plan, front.stop - front.start, np.s_[front.start : front.stop]
        places = np.append(np.arange(front.start, front.stop), front.border)
        dense = np.zeros((len(places), len(places)), exits.dtype)
        ends = (places.searchsorted(each[front.edges]) for each in (plan.rows, plan.columns))
        np.add.at(dense, tuple(ends), self._rates[front.edges])
        for border, update in self._updates.pop(int(plan.front_of[front.start]), []):
            within = places.searchsorted(border)
            dense[np.ix_(within, within)] += update
        out, back = dense[:size, size:].copy(), dense[size:, :size].copy()
        times = visits(dense[:size, :size], exits[own] + out.sum(axis=1))
        if len(front.border):
            exits[front.border] += back @ (times @ exits[own])
            update = back @ (times @ out)
            update += dense[size:, size:]
            self._updates.setdefault(int(plan.front_of[front.border[0]]), []).append((front.border, update))
        return times, out, back

    def _solved(self, given: Array, left: bool) -> Array:
        plan = self._plan
        x = given[plan.order]
        these, those = (plan.columns, plan.rows) if left else (plan.rows, plan.columns)
        with np.errstate(all="ignore"):
            for fronts, leaving, entering in plan.blocks[:: -1 if left else 1]:
                edges = entering if left else leaving
                np.add.at(x, these[edges], self._rates[edges] * x[those[edges]])
                for front in fronts:
                    (times, out, back), own = self._factors[front.start], np.s_[front.start : front.stop]
                    x[own] = x[own] @ times if left else times @ x[own]
                    if len(front.border):
                        x[front.border] += x[own] @ out if left else back @ x[own]
                for front in fronts[-2::-1]:
                    (times, out, back), later = self._factors[front.start], x[front.border]
                    if len(later):
                        x[front.start : front.stop] += later @ back @ times if left else times @ (out @ later)
        result = np.empty_like(x)
        result[plan.order] = x
        return result

    def solve(self, column: Array) -> Array:
        """The x with A x = column."""
        return self._solved(column, left=False)

    def solve_left(self, row: Array) -> Array:
        """The x with x A = row."""
        return self._solved(row, left=True)
