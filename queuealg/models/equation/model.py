"""The model that users write, which may have a symbol for its number of servers."""

from __future__ import annotations

from typing import Any

import sympy

from queuealg.algebra.immutable import conditions
from queuealg.arguments.symbols import z
from queuealg.distributions.counts.law import CountLaw
from queuealg.errors import NoClosedFormError
from queuealg.forms.derivation import Derivation
from queuealg.models.constant_service import ConstantServiceQueue
from queuealg.models.equation.general import Equation
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.isolation import isolated
from queuealg.numerics.memory import cached_property


@isolated
class SystemEquation(Equation):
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

    @cached_property
    def _with_servers(self) -> Any:
        """The model whose general formulas apply, if the equation is Max(v - c, 0) + a with a symbol c; or None."""
        (v, rule), counts = self.equations[0], dict(self.inputs)
        for a, c in ((a, c) for a in counts for c in rule.free_symbols - self._own_symbols):
            if len(self.equations) == 1 and rule == sympy.Max(v - c, 0) + a and not counts[a].free_symbols & {v}:
                return ConstantServiceQueue(counts[a], c)
        return None

    def _require_solvable(self) -> None:
        if self._with_servers is None:
            super()._require_solvable()

    def _law(self, expression: sympy.Expr, condition: Any) -> CountLaw:
        if self._with_servers is None:
            return super()._law(expression, condition)
        if (expression, condition) != (self.equations[0][0], sympy.true):
            raise NoClosedFormError(
                "with a symbolic number of servers, only the state itself has a formula; give a number."
            )
        return self._with_servers.content.law

    def _ranges(self) -> list[sympy.Expr]:
        return super()._ranges() if self._with_servers is None else list(conditions(self._with_servers).ranges)

    def _load_limits(self) -> list[sympy.Expr]:
        return super()._load_limits() if self._with_servers is None else list(conditions(self._with_servers).loads)

    @property
    def kernel(self) -> sympy.Expr:
        """The function of z whose roots in the unit disk fix the boundary constants."""
        general = self._with_servers
        return super().kernel if general is None else z**general.servers - general.arrivals.pgf()

    @property
    def roots(self) -> Array:
        """The kernel's zeros in the closed unit disk, other than z = 1, each as often as its multiplicity."""
        return super().roots if self._with_servers is None else self._with_servers.roots

    @property
    def boundary(self) -> Any:
        """A dict from each state in the functional equation to its probability. A state is its variables' values."""
        return super().boundary if self._with_servers is None else self._with_servers.boundary

    def derivation(self) -> Derivation:
        """The steps from the equation to the pgf, the mean and the tail, each of them checked."""
        return super().derivation() if self._with_servers is None else self._with_servers.derivation()
