"""A system equation's solves: with numbers, with formulas, and the constants that tie the two together."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.immutable import Conditions, Immutable, conditions, substituted
from queuealg.algebra.nodes.named_numbers import defined_by, named_number, solved_once, stands_for
from queuealg.algebra.simplification import tidy
from queuealg.algebra.unknowns import Values
from queuealg.arguments.symbols import z
from queuealg.distributions.distribution import Count
from queuealg.equations.checks import confirm, example_values
from queuealg.equations.formulas import Formulas, reflection_of
from queuealg.equations.functional import FunctionalEquation, Steps
from queuealg.equations.kernels import zeros_of
from queuealg.equations.outcomes import Phase
from queuealg.equations.reflected import Reflection
from queuealg.equations.solver import EquationSolver
from queuealg.equations.unknowns import Problem
from queuealg.errors import OUT_OF_REACH, LimitError, ModelError, NoClosedFormError, UnstableError
from queuealg.forms.names import length
from queuealg.forms.radicals import lone_root
from queuealg.numerics.arithmetic import Number
from queuealg.numerics.memory import Remembering, cached_property
from queuealg.numerics.precision import Precision, as_output, attempt, computed, require_depth_for


@stands_for("Each {} is the probability of the state that its indices give, fixed by the boundary equations.")
def _probability(model: Any, digits: int | None, level: int | None, phase: Phase, variables: tuple[Any, ...]) -> Number:
    system = solved_once(model).solver
    if digits is not None and variables == system.steps.variables:
        known = system.remembered(("by roots", digits), lambda: system.by_roots(digits))
        if (level, phase) in known:
            return as_output(known[level, phase], digits)
    state = [sympy.Eq(x, k) for x, k in zip(variables, (level, *phase), strict=True) if k is not None]
    return system.probability(sympy.And(*state), digits)


@stands_for("Each {} is a root of the kernel in the unit disk, other than 1.")
def _root(model: Any, digits: int | None, index: int, count: int) -> Number:
    roots = solved_once(model).solver.roots((digits or 16) + 5)
    if len(roots) != count:
        raise NoClosedFormError("these values change the number of the kernel's roots; use the model's subs().")
    return roots[index]


def _ratio_equals(model: Any, sigma: sympy.Expr) -> sympy.Expr:
    method = model.solver.formulas.method
    falls = tidy(z * method.step.xreplace({z: 1 / z}))
    falls = min(falls, sympy.collect(falls, z, tidy), key=length)
    return lone_root(method.kernel, z, conditions(model)) or falls.subs(z, sigma)


@stands_for("The root is the one between 0 and 1.")
@defined_by(_ratio_equals)
def _ratio(model: Any, digits: int | None) -> Number:
    return _root(model, digits, 0, 1)


class System(Remembering):
    """With symbols, the shape of the chain is read from an example, in which they have values."""

    def __init__(
        self,
        owner: Immutable,
        rules: Mapping[Any, Any],
        counts: Mapping[Any, Count],
        start: Mapping[Any, int],
        shape: Callable[[], Conditions],
    ) -> None:
        self.owner, self.rules, self.counts, self._start, self._shape = owner, rules, counts, start, shape

    def _example(self, given: Conditions, sizes: Mapping[Any, Any] | None = None) -> EquationSolver:
        concrete, numbers = example_values(given)
        numbers = {**numbers, **(sizes or {})}
        counts = {a: substituted(each, concrete, numbers) for a, each in self.counts.items()}
        return EquationSolver({x: each.xreplace(numbers) for x, each in self.rules.items()}, counts, self._start)

    @cached_property
    def numeric(self) -> EquationSolver:
        return EquationSolver(self.rules, self.counts, self._start)

    @cached_property
    def steps(self) -> Steps:
        """Any example will do for the shape, be it stable or not."""
        example = self._example(self._shape()) if self.owner.free_symbols else self.numeric
        return Steps(self.rules, self.counts, example.structure)

    @property
    def level(self) -> sympy.Symbol:
        return self.steps.level

    @property
    def thresholds(self) -> set[sympy.Symbol]:
        """The symbols in the rules themselves, such as the N of an N-policy."""
        return sympy.Tuple(*self.rules.values()).free_symbols - {*self.rules, *self.counts}

    @cached_property
    def loads(self) -> list[sympy.Expr]:
        reflection = reflection_of(self.steps)
        return [reflection.load] if reflection else list(dict.fromkeys(self.steps.loads()))

    def _require_one_shape(self) -> None:
        """The n of a binomial input decides which values it takes, and so may decide which states there are."""
        given, usual = self._shape(), self.steps.chain
        for size in sorted(given.whole & set().union(*(x.free_symbols for x in self.counts.values())), key=str):
            with suppress(ModelError, LimitError):
                large = self._example(given, {size: sympy.Integer(100)}).structure
                if (large.rows.keys(), large.far.keys()) == (usual.rows.keys(), usual.far.keys()):
                    continue
            raise NoClosedFormError(f"the states of this equation depend on {size}; give it a number.")

    def _recurrent(self) -> list[tuple[int, Phase]]:
        self._require_one_shape()
        try:
            solution = attempt(self.example.solver.numeric.solution, None)
        except UnstableError:
            raise NoClosedFormError("no stable values were found for the symbols; give some of them numbers.") from None
        if self.thresholds:
            return [(n, ()) for n in range(solution.height)]
        return [(int(n), solution.phases[j]) for n, j in zip(*np.nonzero(solution.recurrent), strict=True)]

    @cached_property
    def formulas(self) -> Formulas:
        return Formulas(self.steps, lambda: self.remembered("recurrent", self._recurrent))

    def named(self, unknown: sympy.Symbol) -> sympy.Expr:
        key, method = self.formulas.keys[unknown], self.formulas.method
        if isinstance(method, Reflection) and method.is_geometric:
            return named_number(unknown.name, self.owner, _ratio)
        if isinstance(method, Reflection):
            return named_number(unknown.name, self.owner, _root, key, len(method.unknowns))
        return named_number(unknown.name, self.owner, _probability, *key, self.steps.variables)

    @cached_property
    def constants(self) -> dict[sympy.Symbol, sympy.Expr]:
        return {each: self.named(each) for each in self.formulas.unknowns}

    def probability(self, condition: Any, digits: int | None) -> Any:
        def share(arithmetic: Any) -> Number:
            tally = self.numeric.tally(sympy.S.Zero, condition, arithmetic)
            if tally.is_possible and tally.table.cut:
                require_depth_for(tally.table.head[0] ** 0.4, arithmetic)
            return min(tally.table.head[0], arithmetic.number(1))

        return computed(share, digits)

    def by_roots(self, digits: int) -> dict[Any, Number]:
        """The constants, if the level's pgf alone fixes them. With digits that is far quicker than the chain."""
        with suppress(ModelError, *OUT_OF_REACH):
            if isinstance(method := self.formulas.method, FunctionalEquation) and method.unknowns:
                pgf = method.combined([1] * len(method.phases))
                values = Problem(pgf, z, tuple(method.unknowns.values()), ()).values(digits)
                return {key: each for key, each in zip(method.unknowns, values, strict=True) if each > 0.1**digits}
        return {}

    def roots(self, digits: int) -> list[Number]:
        """The kernel's in the closed unit disk, but for one at 1."""
        return [root for root, k in zeros_of(self.formulas.method.kernel, z, digits) for _ in range(k - (root == 1))]

    @cached_property
    def values(self) -> tuple[Values, Values]:
        """Those of the `example`, for its unspecified distributions and for its other symbols."""
        return example_values(conditions(self.owner))

    @cached_property
    def example(self) -> Any:
        """The model itself, with stable values for any symbols."""
        return substituted(self.owner, *self.values)

    def confirm(self, what: str, formula: sympy.Expr, value: complex) -> None:
        """That a formula has the value that the example's chain gives."""
        confirm(what, formula, value, *self.values)

    def named_roots(self) -> list[sympy.Expr]:
        if isinstance(self.formulas.method, Reflection):
            return [self.formulas.solved.get(each) or self.named(each) for each in self.formulas.keys]
        count = len(self.example.solver.roots(20))
        return [named_number(f"z_{k + 1}", self.owner, _root, k, count) for k in range(count)]

    def boundary(self, precision: Precision) -> dict[Any, Any]:
        """By state, in the order of the equations; a lone variable's value stands for itself."""
        found = {}
        for unknown, key in self.formulas.keys.items() if isinstance(self.formulas.method, FunctionalEquation) else ():
            values = dict(zip(self.steps.variables, (key[0], *key[1]), strict=True))
            state = tuple(values[each] for each in self.rules)
            exact = self.formulas.solved.get(unknown, self.named(unknown))
            value = (
                exact
                if precision == "exact"
                else _probability(self.owner, precision, key[0], key[1], self.steps.variables)
            )
            found[state if state[1:] else state[0]] = value
        return found
