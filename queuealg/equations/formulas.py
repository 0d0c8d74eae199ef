"""A system equation's results as formulas, by whichever of the two methods it takes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy

from queuealg.algebra.fields import EXACT
from queuealg.algebra.formula import Formula
from queuealg.algebra.series import taylor
from queuealg.algebra.simplification import tidy
from queuealg.arguments.symbols import z
from queuealg.equations.expectations import Generating, LongFalls
from queuealg.equations.functional import FunctionalEquation, Steps, value_at_one
from queuealg.equations.outcomes import Phase
from queuealg.equations.reflected import Reflection, from_rule, rising_by_one
from queuealg.equations.unknowns import solved_exactly
from queuealg.errors import NoClosedFormError
from queuealg.numerics.memory import Remembering, cached_property

_MOST_LISTED = 60


def reflection_of(steps: Steps) -> Reflection | None:
    """None if the falls are bounded."""
    try:
        steps.walk([each for each in steps.chain.far if None not in each])
    except LongFalls:
        if steps.variables[1:]:
            raise
        return from_rule(steps.level, steps.rules[0], steps.counts)
    return None


class Formulas(Remembering):
    """`unknowns` are the symbols that are left in them, each with its (level, phase) or with the number of its root."""

    def __init__(self, steps: Steps, states: Callable[[], list[tuple[int, Phase]]]) -> None:
        method = reflection_of(steps) or rising_by_one(equation := FunctionalEquation(steps, states())) or equation
        self.steps, self.method, self._states = steps, method, states
        keys = dict(enumerate(method.unknowns)) if isinstance(method, Reflection) else method.unknowns
        self.keys: dict[sympy.Expr, Any] = {x: key for key, x in keys.items()}
        self.solved = method.solved
        self.unknowns = {x: key for x, key in self.keys.items() if x not in self.solved}
        self.phases: list[Phase] = [()] if isinstance(method, Reflection) else method.phases

    def _combined(self, weights: list[Any]) -> sympy.Expr:
        if isinstance(self.method, Reflection):
            return (self.method.held * self.method.added * weights[0]).xreplace(self.solved)
        return self.method.combined(weights).xreplace(self.solved)

    def _partial(self, j: int) -> sympy.Expr:
        return self.remembered(j, lambda: self._combined([int(k == j) for k in range(len(self.phases))]))

    def _first(self, j: int, count: int) -> list[Any]:
        """The probabilities of the first levels in a phase."""
        known = {key: self.solved.get(x, x) for x, key in self.keys.items()}
        values = [known.get((n, self.phases[j])) for n in range(count)]
        series = taylor(Formula(self._partial(j)).at, sympy.S.Zero, count, EXACT) if None in values else values
        return [other if value is None else value for value, other in zip(values, series, strict=True)]

    def boundary_levels(self, count: int) -> list[Any] | None:
        """The probabilities of the first levels, if they are sums of constants. A series would hide that."""
        known = {key: self.solved.get(x, x) for x, key in self.keys.items()}
        if any((n, phase) not in known for n in range(count) for phase in self.phases):
            return None
        return [sum(known[n, phase] for phase in self.phases) for n in range(count)]

    def joint(self, count: sympy.Expr, holds: sympy.Expr) -> sympy.Expr:
        """E[z ** count; holds = 1]."""
        parts, total, weights = sympy.Tuple(count, holds), sympy.S.Zero, dict[int, list[Any]]()

        def kept(found: Generating) -> dict[int, sympy.Expr]:
            return {slope: each for (slope, labels), each in found.items() if labels == (1,)}

        states = set() if isinstance(self.method, Reflection) else set(self._states())
        for j, phase in enumerate(self.phases):
            if phase in self.steps.chain.far:
                found, height = self.steps.of(parts, None, phase)
            else:
                found, height = {}, self.steps.chain.height
            if height > _MOST_LISTED:
                raise NoClosedFormError(f"the formula would list {height:,} levels one by one; ask for numbers.")
            for slope, each in (usual := kept(found)).items():
                weights.setdefault(slope, [0] * len(self.phases))[j] = each
            levels = [n for n in range(height) if not states or n >= self.steps.chain.height or (n, phase) in states]
            own = {n: kept(self.steps.of(parts, n, phase)[0]).get(0, 0) for n in levels}
            gaps = {n: tidy(x - sum(z ** (k * n) * each for k, each in usual.items())) for n, x in own.items()}
            first = self._first(j, max((n + 1 for n, gap in gaps.items() if gap), default=0))
            total += sum(first[n] * gap for n, gap in gaps.items() if gap)
        for slope, row in weights.items():
            for weight in set(row) - {0}:
                part = self._combined([int(each == weight) for each in row])
                total += weight * (part.xreplace({z: z**slope}) if slope else value_at_one(part))
        return total

    @cached_property
    def normalized(self) -> dict[sympy.Expr, sympy.Expr]:
        """One unknown in terms of the others, with which a moment loses the poles that only seem to be there."""
        if isinstance(self.method, Reflection) or not self.unknowns:
            return {}
        form = self.method.normalization.xreplace(self.solved) - 1
        return solved_exactly([form], list(self.unknowns)[::-1]) or {}

    def pgf(self, count: sympy.Expr, condition: Any) -> sympy.Expr:
        holds = sympy.Piecewise((1, condition), (0, True))
        joint = self.joint(count if condition is sympy.true else sympy.Piecewise((count, condition), (0, True)), holds)
        pgf = joint if condition is sympy.true else joint / tidy(value_at_one(joint).xreplace(self.normalized))
        return pgf if self.unknowns else tidy(pgf)
