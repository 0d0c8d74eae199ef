"""The Markov chain of a system equation: its boundary, state by state, and the walk that it is above that."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from queuealg.equations.lines import OutsideClass
from queuealg.equations.outcomes import Impossible, Inputs, Outcome, Outcomes, Phase, Unbounded
from queuealg.errors import AccuracyError, LimitError, ModelError, UnstableError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.markov.chains import closed_classes, stationary
from queuealg.numerics.memory import cached_property
from queuealg.numerics.sequences import check_length

MOST_LEVELS, MOST_PHASES, MOST_STATES = 20_000, 400, 100_000
# How far a level is followed, in case it is bounded, when its rule never becomes a walk.
_MOST_IRREGULAR = 500


class TooManyPhases(LimitError):
    """The variables other than the level take too many values."""


class _Higher(Exception):
    """The boundary must have at least this many levels."""


class Chain:
    """The states that can be reached, and perhaps a few more. A phase is the values of all variables but the level.

    A step that does not depend on the level, as a flush does not, leads to a phase of the chain's own making. In that
    it falls level by level to the boundary, and only there goes where the step leads. Its time there does not count.

    Attributes
    ----------
    height
        The number of levels in the boundary.
    phases
        The place of each. Those of the chain's own making have None in front.
    rows
        For each state of the boundary, its outcomes; or the error, if it has an impossible one.
    far
        For each phase that is met above the boundary, its outcomes there. Their slopes are 1.
    """

    def __init__(
        self, rules: Mapping[Any, Any], inputs: Inputs, start: tuple[int, ...], arithmetic: Arithmetic
    ) -> None:
        self.variables, self.start, self.arithmetic = inputs.variables, (start[0], start[1:]), arithmetic
        self.outcomes = Outcomes({f"the next {x}": rules[x] for x in self.variables}, inputs, arithmetic)
        if start[0] > MOST_LEVELS:
            raise LimitError(
                f"the start of {self.variables[0]} is over {MOST_LEVELS:,}, which is the limit; start it lower."
            )
        self.height = start[0] + 1
        while True:
            try:
                self._explore()
                break
            except _Higher as needed:
                self.height = needed.args[0]
            if self.height > MOST_LEVELS + 1000:
                raise LimitError(
                    f"the rule for {self.variables[0]} changes at about level {self.height:,}, and the limit is "
                    f"{MOST_LEVELS:,}; count in larger units."
                )

    def _explore(self) -> None:
        self.phases: dict[Any, int] = {}
        self.rows: dict[tuple[int, Any], list[Outcome] | Impossible] = {}
        self.far: dict[Any, list[Outcome]] = {}
        self._seen: dict[Any, Array] = {}
        self._waiting: list[tuple[int, Phase]] = []
        self._visit(self.start[1], self.start[0], np.ones(1))
        while self._waiting:
            level, phase = self._waiting.pop()
            try:
                if level < self.height:
                    self._add_row(level, phase, self.outcomes.at(level, phase))
                else:
                    self._follow_far(phase)
            except Impossible as error:
                self.rows[level, phase] = error
            # What lies past the end of an input's table is too rare to count, but must have a steady state too.
            for label in self.outcomes.open_labels if not self._waiting else ():
                self._visit(label, self.height, np.ones(1))

    def _add_row(self, level: int, phase: Any, outcomes: list[Outcome]) -> None:
        self.rows[level, phase] = outcomes
        if len(self.rows) > MOST_STATES:
            raise LimitError(
                f"the boundary has over {MOST_STATES:,} states, which is the limit; count in larger units."
            )
        for each in outcomes:
            self._visit(each.labels, each.low, each.chances)

    def _visit(self, phase: Phase, low: int, chances: Array) -> None:
        """All levels above the boundary count as one."""
        if phase not in self.phases:
            self.phases[phase], self._seen[phase] = len(self.phases), np.zeros(self.height + 1, bool)
            if len(self._seen) > MOST_PHASES:
                spans = np.ptp(list(self._seen), axis=0)
                raise TooManyPhases(self.variables[1 + spans.argmax()])
        levels = np.minimum(chances.nonzero()[0] + low, self.height)
        if len(new := levels[~self._seen[phase][levels]]):
            self._seen[phase][new] = True
            self._waiting += [(level, phase) for level in set(new.tolist())]

    def _follow_far(self, phase: Phase) -> None:
        try:
            threshold, outcomes = self.outcomes.far(phase)
            if any(each.slope > 1 for each in outcomes):
                raise OutsideClass("the equation multiplies it")
            if [(each.slope, each.labels, each.low, len(each.chances)) for each in outcomes] == [(1, phase, 0, 1)]:
                raise OutsideClass("it never changes again, so each of its values is a closed class")
        except OutsideClass:
            if self.height > _MOST_IRREGULAR:
                raise
            raise _Higher(4 * self.height) from None
        steps, flushes = ([each for each in outcomes if each.slope == slope] for slope in (1, 0))
        if (needed := max([threshold, *(-each.low for each in steps)])) > self.height:
            raise _Higher(needed)
        self.far[phase] = steps
        for each in steps:
            self._visit(each.labels, self.height + min(each.low, 0), np.ones(1 - min(each.low, 0)))
        if flushes:
            falling, share = (None, *phase), sum(each.chances.sum() for each in flushes)
            self.phases[falling], one = len(self.phases), self.arithmetic.ones(1)
            self.far[phase] = [*steps, Outcome(1, falling, 0, share * one)]  # type: ignore[arg-type]
            self.far[falling] = [Outcome(1, falling, -1, one)]  # type: ignore[arg-type]
            if any(min(each.low, *each.labels, 0) < 0 for each in flushes):
                raise _Higher(self.height + 1)
            self._add_row(self.height - 1, falling, [each._replace(chances=each.chances / share) for each in flushes])

    @cached_property
    def down(self) -> int:
        return max([1, *(-each.low for outcomes in self.far.values() for each in outcomes)])

    @cached_property
    def steps(self) -> Array:
        """Entry (down + k, i, j) is the probability of a step of k, from the i-th phase of `far` to the j-th."""
        places = {phase: k for k, phase in enumerate(self.far)}
        top = max([1, *(each.low + len(each.chances) for outcomes in self.far.values() for each in outcomes)])
        check_length((self.down + top) * len(places) ** 2 / 4, self.arithmetic)
        steps = self.arithmetic.zeros((self.down + top, len(places), len(places)))
        for phase, outcomes in self.far.items():
            for _, label, low, chances in outcomes:
                steps[self.down + low :][: len(chances), places[phase], places[label]] = chances
        return steps

    def drifts(self) -> list[tuple[tuple[int, ...], Array, Number]]:
        """For each closed class of phases above the boundary: their places in `far`, their law, and the mean step."""
        moves, found = self.steps.sum(axis=0), []
        means = self.arithmetic.range(-self.down, len(self.steps) - self.down) @ self.steps.sum(axis=2)
        for members in closed_classes(moves != 0) if self.far else ():
            law = stationary(moves[np.ix_(members, members)])
            found.append((members, law, law @ means[list(members)]))
        return found

    def require_stable(self) -> None:
        noise, level = 1000 * self.arithmetic.eps * len(self.steps), self.variables[0]
        for members, _, drift in self.drifts():
            if abs(drift) < noise and not self.arithmetic.is_mp:
                raise AccuracyError("the drift is too near 0 for floats.")
            if drift > -noise:
                phase = f" and {self.described(list(self.far)[members[0]])}" * (len(self.drifts()) > 1)
                raise UnstableError(
                    f"there is no steady state: when {level} is large{phase}, its drift is "
                    f"{float(drift) if drift > noise else 0:.6g} a step, and it must be negative."
                )

    def described(self, phase: Phase, level: int | None = None) -> str:
        pairs = zip(self.variables, (level, *phase), strict=True)
        return ", ".join(f"{x} = {k}" for x, k in pairs if k is not None)


def is_surely_bounded(rule: sympy.Expr, variable: sympy.Symbol) -> bool:
    """By its form alone; a variable that keeps its value does not grow."""
    if isinstance(rule, sympy.Piecewise):
        return all(each == variable or is_surely_bounded(each, variable) for each, _ in rule.args)
    if isinstance(rule, sympy.Min):
        return any(is_surely_bounded(each, variable) for each in rule.args)
    return rule.is_number or isinstance(rule, sympy.Mod) or (1 - rule) == variable


def with_level_found(build: Any, rules: Mapping[sympy.Symbol, sympy.Expr]) -> Chain:
    """build(variables), with each variable in turn as the level, until the others are few and bounded."""
    failures: list[tuple[sympy.Symbol, Exception]] = []
    for level in sorted(rules, key=lambda each: is_surely_bounded(rules[each], each)):
        try:
            return build((level, *(each for each in rules if each != level)))
        except (Unbounded, TooManyPhases, OutsideClass) as failure:
            failures.append((level, failure))
    level, error = next((each for each in failures if isinstance(each[1], OutsideClass)), failures[0])
    if isinstance(error, OutsideClass):
        raise ModelError(
            f"for large {level}, the next {level} must be {level} plus a step, or be free of {level}, and the other "
            f"variables must be free of it; here {error}."
        )
    other = str(error.args[0]).removeprefix("the next ")
    if isinstance(error, Unbounded):
        raise ModelError(f"both {level} and {other} are unbounded, and only one variable may be; bound one with Min.")
    raise LimitError(
        f"{other} is unbounded like {level}, or the variables beside {level} have over {MOST_PHASES} joint values, "
        "which is the limit; only one variable may be unbounded, so bound the others with Min."
    )
