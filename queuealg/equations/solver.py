"""What all results of one system equation share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy

from queuealg.distributions.distribution import Count
from queuealg.equations.chain import Chain, with_level_found
from queuealg.equations.lines import OutsideClass
from queuealg.equations.outcomes import Impossible, Inputs, Outcomes
from queuealg.equations.solution import Solution, Tally
from queuealg.errors import ModelError
from queuealg.numerics.arithmetic import DOUBLE, Arithmetic
from queuealg.numerics.memory import Remembering, cached_property
from queuealg.numerics.precision import attempt


class EquationSolver(Remembering):
    """For equations and inputs in which the state's variables are the only symbols."""

    def __init__(
        self, rules: Mapping[sympy.Symbol, sympy.Expr], counts: Mapping[sympy.Symbol, Count], start: Mapping[Any, int]
    ) -> None:
        self.rules, self.counts, self.start = rules, counts, start

    def _new_chain(self, variables: tuple[sympy.Symbol, ...], arithmetic: Arithmetic) -> Chain:
        inputs = self.remembered(variables, lambda: Inputs(self.counts, variables))
        return Chain(self.rules, inputs, tuple(self.start.get(each, 0) for each in variables), arithmetic)

    @cached_property
    def structure(self) -> Chain:
        """The chain in floats, which shows which variable is the level, and what the phases are."""
        return with_level_found(lambda variables: self._new_chain(variables, DOUBLE), self.rules)

    def chain(self, arithmetic: Arithmetic) -> Chain:
        if arithmetic == DOUBLE:
            return self.structure
        return self.remembered(("chain", arithmetic), lambda: self._new_chain(self.structure.variables, arithmetic))

    def require_stable(self) -> None:
        attempt(lambda arithmetic: self.chain(arithmetic).require_stable(), None)
        # Only the solve can tell whether such a state is reached.
        if any(isinstance(each, Impossible) for each in self.structure.rows.values()):
            attempt(self.solution, None)

    def solution(self, arithmetic: Arithmetic) -> Solution:
        return self.remembered(("solution", arithmetic), lambda: Solution(self.chain(arithmetic)))

    def tally(self, count: sympy.Expr, condition: Any, arithmetic: Arithmetic) -> Tally:
        def build() -> Tally:
            inputs = self.remembered(self.structure.variables, lambda: Inputs(self.counts, self.structure.variables))
            holds = sympy.Piecewise((1, condition), (0, True))
            value = count if condition is sympy.true else sympy.Piecewise((count, condition), (0, True))
            solution, level = self.solution(arithmetic), self.structure.variables[0]
            try:
                return solution.tally(Outcomes({count: value, "the condition": holds}, inputs, arithmetic))
            except OutsideClass as error:
                raise ModelError(
                    f"what is asked must be linear in {level} for large {level}, and {error}; use moment() or expect()."
                ) from None

        return self.remembered((count, condition, arithmetic), build)
