"""What can be asked of any system equation, with or without a condition."""

from __future__ import annotations

from copy import copy
from dataclasses import KW_ONLY
from functools import partial
from typing import Annotated, Any

import numpy as np
import sympy

from queuealg.algebra.immutable import Conditions
from queuealg.arguments.parameters import never_positive
from queuealg.arguments.symbols import z
from queuealg.display import escaping, latex, typeset
from queuealg.distributions.counts.law import CountLaw
from queuealg.equations.kernels import listed_zeros
from queuealg.equations.outcomes import Inputs
from queuealg.equations.results import EquationCount
from queuealg.equations.system import System
from queuealg.errors import ModelError, UnstableError
from queuealg.forms.derivation import Derivation
from queuealg.modeling.declarations import Declaration, declared
from queuealg.modeling.model import Model, Part, View
from queuealg.modeling.outline import Entry, Rules
from queuealg.models.equation import arguments
from queuealg.models.equation.working import MOST_SUMMED, capital, working_of
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.isolation import isolated
from queuealg.numerics.memory import cached_property
from queuealg.simulation.equation import EquationRecord


class _Asked(Part):
    """What can be asked of the long run, with or without a condition."""

    __iter__ = None

    @property
    def _condition(self) -> Any:
        return self._place.get("condition", sympy.true)

    def _checked(self, name: str, *given: Any) -> tuple[Any, ...]:
        if not given:
            return given
        known = [x for x, _ in (*self._model.equations, *self._model.inputs)]
        if name == "__getitem__":
            named = next((x for x in known if isinstance(given[0], str) and x.name == given[0]), given[0])
            found = arguments.as_rule(named, "the index")
        else:
            found = arguments.as_condition(given[0])
        arguments.require_known(found, known, str(found))
        return (found,)

    @declared("count", unit="value")
    def __getitem__(self, expression: Any) -> CountLaw:
        """The long-run distribution of a state variable, or of an expression in the state and the inputs."""
        return self._model._law(expression, self._condition)

    def _lettered(self, expression: sympy.Expr) -> Declaration:
        """`__getitem__`, with the letters of one result."""
        variable = typeset.formula(expression)
        letter = escaping.symbol(capital(expression)) if expression.is_Symbol else "X"
        variable = rf"\left({variable}\right)" if expression.is_Add or expression.is_Mul else variable
        if self._condition is not sympy.true:
            letter, variable = (f"{{{x}}}_{{({typeset.formula(self._condition)})}}" for x in (letter, variable))
        named = copy(self._declarations()["__getitem__"])
        named.__doc__ = "Its value in the long run."
        named.letter, named.variable, named.label = (
            x.replace("{", "{{").replace("}", "}}")
            for x in (letter, variable, "variable " * expression.is_Symbol + str(expression))
        )
        return named

    def _evaluated(self, member: Declaration, arguments: tuple[Any, ...]) -> Any:
        return super()._evaluated(self._lettered(*arguments) if member.name == "__getitem__" else member, arguments)

    @declared("quantity")
    def probability(self, condition: Any) -> Any:
        """The long-run probability that a condition on the state and the inputs holds."""
        model = self._model
        if model.precision == "exact" or self._condition is not sympy.true:
            return self[sympy.Piecewise((1, condition), (0, True))].mean()
        return model.solver.probability(condition, model.precision)

    @declared("part")
    def given(self, condition: Any) -> Given:
        """The same results under a condition on the state and the inputs."""
        both = self._condition & condition
        return Given(self._path.then("given", (condition,)), f"given {both}", condition=both)


@isolated
class Given(_Asked, View):
    """The results of a system equation under a condition."""


@isolated
class Equation(_Asked, Model):
    """A system equation that is solved by its own chain and functional equation."""

    equations: Annotated[Any, arguments.equations]
    inputs: Annotated[Any, arguments.inputs] = None
    _: KW_ONLY
    start: Annotated[Any, arguments.start] = None

    @cached_property
    def solver(self) -> System:
        return System(self, dict(self.equations), dict(self.inputs), dict(self.start or ()), self._shape)

    @cached_property
    def _own_symbols(self) -> frozenset[sympy.Symbol]:
        return frozenset(x for x, _ in (*self.equations, *self.inputs))

    @cached_property
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        return (
            frozenset().union(*(each.free_symbols for _, each in (*self.equations, *self.inputs))) - self._own_symbols
        )

    def _validate(self) -> None:
        rules, counts = dict(self.equations), dict(self.inputs)
        if twice := [x for x in counts if x in rules]:
            raise ModelError(f"{twice[0]} is both a state variable and an input; give one of them another symbol.")
        arguments.require_known(sympy.Tuple(*dict(self.start or ())), rules, "start")
        for a, count in counts.items():
            if other := sorted(count.free_symbols & counts.keys(), key=str):
                raise ModelError(
                    f"the input {a} depends on the input {other[0]}; keep {other[0]} in the state for a step."
                )
        for x in self.free_symbols:
            if any(x.name == each.name for each in self._own_symbols):
                arguments.require_known(x, self._own_symbols, "the equation")
        self._require_solvable()

    def _require_solvable(self) -> None:
        arguments.require_parameters_in_place(dict(self.equations), dict(self.inputs))
        if not self.free_symbols:
            self.solver.numeric.require_stable()
        for load in self.solver.loads if self.free_symbols else ():
            if never_positive(1 - load, self._ranges()):
                raise UnstableError(f"there is no steady state: the load is {load}, and it must be under 1.")

    def _law(self, expression: sympy.Expr, condition: Any) -> CountLaw:
        return EquationCount(self.solver, expression, condition)

    def _own_ranges(self) -> list[Any]:
        return list(self._whole_symbols())

    def _ranges(self) -> list[sympy.Expr]:
        return [each for each in super()._ranges() if not each.free_symbols & self._own_symbols]

    def _whole_symbols(self) -> set[sympy.Symbol]:
        in_rules = set().union(*(each.free_symbols for _, each in self.equations))
        return (super()._whole_symbols() | in_rules) - self._own_symbols

    def _shape(self) -> Conditions:
        """All conditions but the loads, which need the shape of the chain."""
        return Conditions(
            tuple(self._ranges()), (), frozenset(self._whole_symbols()), self.free_symbols, self._unspecified()
        )

    def _load_limits(self) -> list[sympy.Expr]:
        return [each for each in self.solver.loads if each.free_symbols] if self.free_symbols else []

    @property
    def kernel(self) -> sympy.Expr:
        """The function of z whose roots in the unit disk fix the boundary constants."""
        return self.solver.formulas.method.kernel

    @property
    def roots(self) -> Array:
        """The kernel's zeros in the closed unit disk, other than z = 1, each as often as its multiplicity."""
        if self.precision == "exact":
            return np.array(self.solver.named_roots(), object)
        return listed_zeros(self.kernel, z, self.precision, but_origin=True)

    @property
    def boundary(self) -> Any:
        """A dict from each state in the functional equation to its probability. A state is its variables' values."""
        return self.solver.boundary(self.precision)

    def derivation(self) -> Derivation:
        """The steps from the equation to the pgf, the mean and the tail, each of them checked."""
        return Derivation(working_of(self.with_precision("exact").solver).steps())

    def _reported(self) -> dict[str, Entry]:
        found = {x.name: Entry(self, self._lettered(x), (x,)) for x, _ in self.equations}
        for entry in found.values() if self.equations[1:] else ():
            entry.declaration.shown = 1 + (entry.arguments[0] == self.solver.level)
        return found

    def _parameters(self) -> dict[str, Any]:
        rows = {"next value of": self.equations, "law of": self.inputs, "first value of": self.start or ()}
        return {f"{words} {x}": each for words, pairs in rows.items() for x, each in pairs}

    def _is_short(self, what: str) -> bool:
        return what != "transforms" or not self.equations[1:] or len(self.solver.steps.chain.phases) <= MOST_SUMMED

    def _rules(self) -> Rules:
        self._require_numbers()
        rules, counts, start = dict(self.equations), dict(self.inputs), dict(self.start or ())
        order = self.solver.numeric.structure.variables
        inputs = Inputs(counts, order)

        def counts_at(state: tuple[int, ...]) -> list[Any]:
            return [inputs.at(a, state[0], state[1:]) for a in counts]

        first = tuple(start.get(x, 0) for x in order)
        return Rules("steps", partial(EquationRecord, {x: rules[x] for x in order}, first, tuple(counts), counts_at))

    def __repr__(self) -> str:
        def shown(pairs: Any) -> str:
            return "{" + ", ".join(f"{x}: {each!r}" for x, each in pairs) + "}"

        rest = [f"{name}={shown(each)}" for name in ("inputs", "start") if (each := self._arguments[name])]
        rest += [f"precision={each!r}" for each in [self._arguments["precision"]] if each]
        return f"SystemEquation({', '.join([shown(self.equations), *rest])})"

    def _latex_name_(self) -> str:
        rows = [row for x, each in self.equations for row in typeset.equation(typeset.formula(x) + "'", each)]
        return latex.lines([*rows, *(rf"{typeset.formula(a)} \sim {latex.value(each)}" for a, each in self.inputs)])
