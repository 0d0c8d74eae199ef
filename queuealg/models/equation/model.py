"""The model, and its results under a condition."""

from __future__ import annotations

from dataclasses import KW_ONLY
from functools import partial
from typing import Annotated, Any

import numpy as np
import sympy

from queuealg.algebra.immutable import Conditions, conditions
from queuealg.arguments.parameters import never_positive
from queuealg.arguments.symbols import z
from queuealg.display import latex, typeset
from queuealg.distributions.counts.law import CountLaw
from queuealg.equations.kernels import listed_zeros
from queuealg.equations.outcomes import Inputs
from queuealg.equations.results import EquationCount
from queuealg.equations.system import System
from queuealg.errors import ModelError, NoClosedFormError, UnstableError
from queuealg.modeling.declarations import declared
from queuealg.modeling.model import Model, Part, View
from queuealg.modeling.outline import Entry, Rules
from queuealg.models.constant_service import ConstantServiceQueue
from queuealg.models.equation import arguments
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

    @declared("count", "X", variable="{0}", label="{0}", unit="value")
    def __getitem__(self, expression: Any) -> CountLaw:
        """The long-run distribution of a state variable, or of an expression in the state and the inputs."""
        servers = self._model._with_servers
        if servers is not None and (expression, self._condition) != (self._model.equations[0][0], sympy.true):
            raise NoClosedFormError(
                "with a symbolic number of servers, only the state itself has a formula; give a number."
            )
        return (
            EquationCount(self._model.solver, expression, self._condition) if servers is None else servers.content.law
        )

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
class SystemEquation(_Asked, Model):
    """A queue given by its system equation.

    All variables take their next values at once. The inputs are drawn afresh at each step, and are independent given
    the state.

    Parameters
    ----------
    equations
        A dict from each state variable to its next value, written in SymPy with +, -, *, Max, Min, Mod and Piecewise.
        At most one variable may be unbounded. For its large values, the next one is that variable plus a step, or does
        not depend on it.
    inputs
        A dict from symbols to counts, whose parameters may be expressions in the state.
    start
        A dict of the variables' first values, which are 0 by default. It matters where not all states can be reached.
    precision
        None for floats, a number of right digits, or "exact". A model with a free symbol is exact.

    Examples
    --------
    >>> v, a = sympy.symbols("v a")
    >>> q = qa.SystemEquation({v: sympy.Max(v - 1, 0) + a}, inputs={a: qa.Poisson(0.5)})
    >>> round(q[v].mean(), 9), round(q.probability(v < 1), 9)
    (0.75, 0.5)
    """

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

    @cached_property
    def _with_servers(self) -> ConstantServiceQueue | None:
        """The model whose general formulas apply, if the equation is Max(v - c, 0) + a with a symbol c."""
        (v, rule), counts = self.equations[0], dict(self.inputs)
        for a, c in ((a, c) for a in counts for c in rule.free_symbols - self._own_symbols):
            if len(self.equations) == 1 and rule == sympy.Max(v - c, 0) + a and not counts[a].free_symbols & {v}:
                return ConstantServiceQueue(counts[a], c)
        return None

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
        if self._with_servers is not None:
            return
        arguments.require_parameters_in_place(rules, counts)
        if not self.free_symbols:
            self.solver.numeric.require_stable()
        for load in self._load_limits():
            if never_positive(1 - load, self._ranges()):
                raise UnstableError(f"there is no steady state: the load is {load}, and it must be under 1.")

    def _own_ranges(self) -> list[Any]:
        return list(self._whole_symbols())

    def _ranges(self) -> list[sympy.Expr]:
        found = super()._ranges() if self._with_servers is None else conditions(self._with_servers).ranges
        return [each for each in found if not each.free_symbols & self._own_symbols]

    def _whole_symbols(self) -> set[sympy.Symbol]:
        in_rules = set().union(*(each.free_symbols for _, each in self.equations))
        return (super()._whole_symbols() | in_rules) - self._own_symbols

    def _shape(self) -> Conditions:
        """All conditions but the loads, which need the shape of the chain."""
        return Conditions(
            tuple(self._ranges()), (), frozenset(self._whole_symbols()), self.free_symbols, self._unspecified()
        )

    def _load_limits(self) -> list[sympy.Expr]:
        if self._with_servers is not None:
            return list(conditions(self._with_servers).loads)
        return [each for each in self.solver.loads if each.free_symbols] if self.free_symbols else []

    @property
    def kernel(self) -> sympy.Expr:
        """The function of z whose roots in the unit disk fix the boundary constants."""
        if self._with_servers is not None:
            return z**self._with_servers.servers - self._with_servers.arrivals.pgf()
        return self.solver.formulas.method.kernel

    @property
    def roots(self) -> Array:
        """The kernel's zeros in the closed unit disk, other than z = 1, each as often as its multiplicity."""
        if self._with_servers is not None:
            return self._with_servers.roots
        if self.precision == "exact":
            return np.array(self.solver.named_roots(), object)
        return listed_zeros(self.kernel, z, self.precision, but_origin=True)

    @property
    def boundary(self) -> Any:
        """A dict from each state in the functional equation to its probability. A state is its variables' values."""
        return self.solver.boundary(self.precision) if self._with_servers is None else self._with_servers.boundary

    def _reported(self) -> dict[str, Entry]:
        return {x.name: Entry(self, self._declarations()["__getitem__"], (x,)) for x, _ in self.equations}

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
