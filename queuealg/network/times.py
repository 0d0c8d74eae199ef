"""A network's sojourn times and busy cycles, each the time until a chain is absorbed."""

from __future__ import annotations

from abc import abstractmethod
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import sympy

from queuealg.algebra.fields import Digits, Field
from queuealg.algebra.formula import Formula
from queuealg.algebra.parameters import Parameter, plain
from queuealg.algebra.points import Point
from queuealg.algebra.series import Series, composed
from queuealg.algebra.symbols import s
from queuealg.distributions.durations.duration import Duration
from queuealg.distributions.transform_values import float_points, given_points
from queuealg.errors import LimitError, ModelError, NoClosedFormError
from queuealg.network.absorbing import Absorbing
from queuealg.network.result import MOST_FORMULA_STATES, Result
from queuealg.network.solution import Solution
from queuealg.network.solver import Tolerance, moment_tolerance
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, with_digits
from queuealg.numerics.precision import attempt, computed
from queuealg.numerics.uniformization import Uniformized

if TYPE_CHECKING:
    from queuealg.network.network import Network

_TOLERANCES = {"sf": Tolerance(3e-8, 1e-15, 3e-14), "cdf": Tolerance(1, 1e-9, 3e-14)}
_MOST_TAIL_STATES = 3000


class _AbsorptionTime(Result, Duration):
    @abstractmethod
    def _start(self, solution: Solution) -> tuple[Absorbing, Array]:
        """The chain, and the law of its first state."""

    @abstractmethod
    def _states(self) -> int: ...

    def _raw(self, solution: Solution, order: int) -> Number:
        chain, initial = self._start(solution)
        return (initial * chain.moments(order))[initial != 0].sum()

    def _variance(self, arithmetic: Arithmetic) -> Number:
        return self.model._solver.settled(
            lambda each: self._raw(each, 2) - self._raw(each, 1) ** 2, arithmetic, moment_tolerance(2)
        )

    @property
    def _mean(self) -> Parameter:
        """Exact if the result is, or if that is quick."""
        if self.precision == "exact" or self._has_formula():
            return plain(self._exact_moment(1))
        return Fraction(self.with_precision(None).mean())

    def _taylor(self, order: int, field: Field) -> list[Number]:
        moments = (plain(self._exact_moment(k) * (-1) ** k / sympy.factorial(k)) for k in range(1, order + 1))
        return [field.constant(each) for each in (1, *moments)]

    def _curve(self, name: str, times: Array, arithmetic: Arithmetic) -> Array:
        if name == "pmf":
            return arithmetic.zeros(len(times))

        def values(solution: Solution) -> Array:
            chain, initial = self._start(solution)
            curve = solution.remembered(
                ("curve", self._path(), self.kind),
                lambda: Uniformized(initial, chain.rows, chain.columns, chain.rates, chain.exits, arithmetic),
            )
            # A density is judged in units of the mean.
            return curve.values(name, times) * (unit if name == "pdf" else 1)

        unit = arithmetic.number(self._mean) if name == "pdf" and not self.model._solver.is_finite else 1
        tolerance = _TOLERANCES.get(name, Tolerance(3e-8, 1e-15))
        return self.model._solver.settled(values, arithmetic, tolerance) / unit

    def _floats(self, name: str, times: Array) -> Array:
        return attempt(lambda how: self._curve(name, how.array(times), how), None).astype(float)

    def _digits(self, name: str, time: Fraction, digits: int) -> Number:
        return computed(lambda how: self._curve(name, how.array([time]), how), digits)[0]

    def _has_formula(self) -> bool:
        rational = all(isinstance(rate, Fraction) for rate in self.model._solver.dynamics.rates.values)
        return (
            self.model._solver.is_finite
            and rational
            and max(self._states(), len(self.model._solver.structure().chain)) <= MOST_FORMULA_STATES
        )

    def _expression(self) -> sympy.Expr:
        return self._derived(s, lambda solution, x: self._expanded(solution, x)[0])

    def _expanded(self, solution: Solution, x: Number, terms: int = 1) -> list[Number]:
        chain, initial = self._start(solution)
        return [(initial * each)[initial != 0].sum() for each in chain.transforms(x, terms)]

    def _with_digits(self, ctx: Any) -> Solution:
        solver = self.model._solver
        if not solver.is_finite:
            raise NoClosedFormError("this time in an unbounded network has no known tail law; use sf().")
        if max(self._states(), len(solver.structure().chain)) > _MOST_TAIL_STATES:
            raise LimitError(f"the tail's law is found for chains of up to {_MOST_TAIL_STATES:,} states; use sf().")
        return solver.solution(0, with_digits(ctx.dps))

    def _lst(self, point: Point) -> Number:
        value = point.value
        if isinstance(value, Series) and isinstance(value.field, Digits):
            centre = value.coefficient(0)
            return composed(self._expanded(self._with_digits(value.field.ctx), centre, value.end), value - centre)
        return self._remembered("formula", lambda: Formula(self._expression(), (s,)))(point.field, value)

    def _find_decay(self, ctx: Any) -> Number:
        chain, initial = self._start(self._with_digits(ctx))
        return chain.decay(initial, ctx)

    def lst(self, x: Any = None) -> Any:
        """E[exp(-s X)] as a SymPy expression in `s`; or its value at a complex number or array."""
        if self._wants_formula(x):
            return super().lst(x)
        if (float_points(given_points(x)).real < 0).any():
            raise ModelError(f"{x!r} has a negative real part, and this transform has no formula to continue there.")
        return self._by_solving(lambda solution, point: self._expanded(solution, point)[0], x, Tolerance(1e-12, 1e-9))


class Sojourn(_AbsorptionTime):
    """From a customer's entry until it leaves, by its own chain. With `turn` = (j, d), for every d-th customer."""

    _letter = "W"

    turn: tuple[int, int] | None

    def __init__(self, model: Network, kind: int | None, turn: tuple[int, int] | None = None) -> None:
        self._define(model=model, kind=kind, turn=turn)

    def _name(self) -> str:
        return "sojourn time" + (f" of customers {self.turn[0] + 1} modulo {self.turn[1]}" if self.turn else "")

    def _path(self) -> str:
        return f".sojourn_limits[{self.turn[0]}]" if self.turn else ".sojourn"

    def _closed_mean(self) -> Any:
        form = self.model._product_form
        return form and form.mean_sojourn(self.kind)

    def _start(self, solution: Solution) -> tuple[Absorbing, Array]:
        return solution.tagged, solution.entrants(self.kind, self.turn)

    def _states(self) -> int:
        return len(self.model._solver.structure().tagged[0])


class CycleLength(_AbsorptionTime):
    """Beutler's C: from one emptying of the network to the next."""

    _letter = "C"

    def __init__(self, model: Network) -> None:
        self._define(model=model)
        self.__dict__["kind"] = None

    def _name(self) -> str:
        return "busy cycle"

    def _path(self) -> str:
        return ".busy_cycle.length"

    def _closed_mean(self) -> Any:
        form = self.model._product_form
        return form and form.cycle_length

    def _start(self, solution: Solution) -> tuple[Absorbing, Array]:
        return solution.cycle, solution.unit(0)

    def _states(self) -> int:
        return len(self.model._solver.structure().chain)
