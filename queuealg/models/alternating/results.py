"""The results of `AlternatingQueue` that are stated in the terms of Verdonck et al."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.batches import Batch, Estimate
from queuealg.algebra.fields import EXACT
from queuealg.algebra.nodes.named_numbers import batched_by, named_number, solved_once, stands_for
from queuealg.algebra.simplification import tidy
from queuealg.algebra.terms import as_constant
from queuealg.arguments.symbols import z
from queuealg.display import typeset
from queuealg.errors import AccuracyError, LimitError, NoClosedFormError
from queuealg.laws.interruptions import denominator_of
from queuealg.laws.waiting import x
from queuealg.models.alternating import equations as paper
from queuealg.models.alternating import route
from queuealg.numerics.arithmetic import DOUBLE, Arithmetic, Array, Number, context
from queuealg.numerics.convolution import convolve, padded
from queuealg.numerics.isolation import isolated
from queuealg.numerics.memory import cached_property
from queuealg.numerics.precision import Precision, as_output, attempt, computed
from queuealg.numerics.roots.disk_roots import DiskRoots
from queuealg.numerics.sequences import Sequence, check_length
from queuealg.slotted import batched, poles
from queuealg.slotted.content import Content
from queuealg.slotted.formulas import Quotient
from queuealg.slotted.modulated_delay import WaitingBehind
from queuealg.slotted.solver import SlottedSolver

Key = tuple[int, int, int]


def _unknowns(batch: Batch, key: Key, shape: tuple[Key, ...]) -> Estimate:
    model, (regime, n, j) = batch.owner, key
    unknowns = Unknowns(model, None)
    if model.solver.remembered("shape", lambda: tuple(unknowns)) != shape:
        raise NoClosedFormError("these values lower a pgf's degree.")
    weights = model.solver.remembered(("weights", regime, n), lambda: unknowns.weights(regime, n))
    terms = [(batch.estimate(weight), batched.idle(batch, j, state)) for state, weight in weights.items()]
    errors = (abs(a.values) * b.errors + a.errors * abs(b.values) for a, b in terms)
    return Estimate(np.sum([a.values * b.values for a, b in terms], axis=0), np.sum(list(errors), axis=0))


@stands_for("Each epsilon is an unknown of equation 18 of Verdonck et al., fixed by their equations 80 to 82.")
@batched_by(_unknowns)
def _unknown(model: Any, digits: int | None, key: Key, shape: tuple[Key, ...]) -> Number:
    model = solved_once(model)
    unknowns = model.solver.remembered(("epsilon", digits), lambda: Unknowns(model, digits))
    if tuple(unknowns) != shape:
        raise NoClosedFormError("these values lower a pgf's degree, so the unknowns differ; use the model's subs().")
    if digits is not None:
        with suppress(NoClosedFormError, LimitError, AccuracyError):
            values = model.solver.remembered(("by roots", digits), lambda: unknowns.by_roots(digits))
            return values[unknowns.symbols[key]]
    return unknowns[key]


@stands_for("Each z_k is a root of the kernel in the unit disk.")
def _root(model: Any, digits: int | None, index: int) -> Number:
    found = Unknowns(solved_once(model), None).roots(digits or 16)
    others = [root for root, count in found.roots if root != 1 for _ in range(count)]
    return [*sorted(others, key=lambda root: (float(root.real), float(root.imag))), *[0] * found.zeros][index]


@stands_for("z_0 is the dominant pole of the delay, and w_0 its residue.")
def _tail_constant(model: Any, digits: int | None, index: int) -> Number:
    return Unknowns(model, digits).tail_constants()[index]


@isolated
class Unknowns(Mapping[Key, Any]):
    """The unknowns of equation 18, keyed by (regime, n, j)."""

    def __init__(self, model: Any, precision: Precision) -> None:
        self._model, self._precision = model, precision

    def _degrees(self, regime: int) -> tuple[int, int]:
        period, servers = self._model.regimes[regime]._period, self._model.regimes[regime]._servers
        denominator_of(servers)
        assert period.rational is not None and servers.rational is not None
        return period.rational.degree, servers.rational.degree

    @property
    def symbols(self) -> dict[Key, sympy.Symbol]:
        keys = [(i, n + 1, j + 1) for i in (0, 1) for n, j in np.ndindex(self._degrees(i))]
        return self._model.solver.remembered("symbols", lambda: {key: sympy.Dummy(_name(key)) for key in keys})

    def _spare(self) -> sympy.Expr:
        """The denominator of equation 82."""
        return EXACT.constant(sum(r._period.mean * (r._servers.mean - r._arrivals.mean) for r in self._model.regimes))

    def _values(self, arithmetic: Arithmetic) -> Array:
        """From the shared solver: Q counts a period's slots by the slots that remain and the servers left idle."""
        model, values = self._model, []
        solution = model.solver.solution(arithmetic)
        cycle = arithmetic.number(sum(r._period.mean for r in model.regimes))
        for i, state in enumerate(self.states(None)):
            (slots, servers), inside = self._degrees(i), model._phases_in(i)
            remaining = [solution.transition[inside][:, ~inside].sum(axis=1)]
            while len(remaining) < slots:
                remaining.append(solution.transition[inside][:, inside] @ remaining[-1])
            table = np.array(remaining) @ padded(solution.idle[1:, inside], servers).T * cycle
            for pgf in (state.rational_servers, state.rational_period) if servers else ():
                bottom = arithmetic.array(paper.normalized(pgf)[1])
                table = np.array([convolve(row, bottom, len(row)) for row in table]).T
            values += list(table.ravel())
        found = np.array(values, arithmetic.dtype)
        if arithmetic.is_mp:
            found[abs(found) < 1000 * arithmetic.eps * abs(found).max()] *= 0
        return found

    def weights(self, regime: int, n: int) -> dict[int, sympy.Expr]:
        """With bounded servers, epsilon(regime, n, j) is the sum over states of these times P(j idle, state)."""
        model, inside = self._model, self._model._phases_in(regime)
        rows = model.solver.kernel.transition[inside]
        remaining, total = rows[:, ~inside].sum(axis=1), 0 * rows[:, 0]
        for factor in [*paper.normalized(model.regimes[regime]._period.rational)[1], *[0] * n][:n][::-1]:
            remaining, total = rows[:, inside] @ remaining, total + factor * remaining
        cycle = sum(each._period.mean for each in model.regimes)
        return {state: EXACT.constant(cycle * each) for state, each in zip(inside.nonzero()[0], total, strict=True)}

    def named(self) -> dict[sympy.Symbol, sympy.Expr]:
        """What users see for each symbol; a lone unknown follows from equation 82."""
        symbols = self.symbols
        if len(symbols) == 1:
            (symbol,) = symbols.values()
            return {symbol: tidy(self._spare() * symbol / paper.idle_per_cycle(*self.states(None)))}
        shape = tuple(symbols)
        return {symbol: named_number(_name(key), self._model, _unknown, key, shape) for key, symbol in symbols.items()}

    def states(self, arithmetic: Arithmetic | None) -> list[paper.State]:
        """The regimes in the paper's terms, with numbers for the unknowns or, with None, symbols."""
        values: Any = self.symbols.values()
        if arithmetic is not None:
            values = [as_constant(each, arithmetic) for each in self._values(arithmetic)]
        table, states = dict(zip(self.symbols, values, strict=True)), []
        for i, regime in enumerate(self._model.regimes):
            arrivals, servers, period = (c.expression() for c in (regime._arrivals, regime._servers, regime._period))
            epsilon = {(n, j): value for (owner, n, j), value in table.items() if owner == i}
            rationals = regime._servers.rational, regime._period.rational
            states.append(paper.State(arrivals, servers, period, *rationals, epsilon))
        return states

    @cached_property
    def _table(self) -> dict[Key, Any]:
        exact = self._precision == "exact"
        values = self.named().values() if exact else computed(self._values, self._precision).tolist()  # type: ignore[arg-type]
        return dict(zip(self.symbols, values, strict=True))

    def __getitem__(self, key: Key) -> Any:
        return self._table[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self.symbols)

    def __len__(self) -> int:
        return len(self.symbols)

    def __repr__(self) -> str:
        return f"Unknowns({self._table})" if self._model.solver.is_quick() else f"{self._model!r}.epsilon"

    @cached_property
    def equations(self) -> typeset.Equations:
        """Equation 82, then 81 and 80 at each root z_p other than 1, taken to be simple and not 0."""
        states, names = self.states(None), self.named()
        roots = [named_number(f"z_{p + 2}", self._model, _root, p) for p in range(len(self) - 1)]
        forms = paper.start_numerator(*states), paper.kernel(*states)
        vanishing = [each.xreplace({z: root}) for each in forms for root in roots]
        sides = [(paper.idle_per_cycle(*states), tidy(self._spare())), *((each, 0) for each in vanishing)]
        return typeset.Equations(sympy.Eq(left.xreplace(names), right, evaluate=False) for left, right in sides)

    def latex(self) -> str:
        """The equations, one to a line."""
        return self.equations.latex()

    def roots(self, digits: int) -> DiskRoots:
        """The solutions of equation 80."""
        model = self._model

        def find() -> DiskRoots:
            spacing = attempt(lambda how: model.solver.solution(how).spacing, None)
            radius = poles.separating_radius(model.solver.kernel, len(self))
            return route.kernel_roots(self.states(None), spacing, radius, digits)

        return model.solver.remembered(("roots", digits), find)

    def by_roots(self, digits: int) -> dict[sympy.Symbol, Number]:
        """The unknowns from equations 80 to 82 alone."""
        fewest = [regime._arrivals.lattice[0] for regime in self._model.regimes]
        return route.unknowns(self.states(None), self.roots(2 * digits + 20), self._spare(), fewest)

    def tail_constants(self) -> tuple[Any, Any]:
        model, precision = self._model, self._precision
        if precision == "exact":
            return named_number("z_0", model, _tail_constant, 0), named_number("w_0", model, _tail_constant, 1)
        digits = (precision or 16) + 10
        pole = poles.dominant_pole(model.solver.kernel, 2 * digits + 20)
        if pole is None:
            raise NoClosedFormError("the content has no pole, so equation 83 has no solution; see delay.tail().")
        arrivals = sum(regime._period.mean * regime._arrivals.mean for regime in model.regimes)
        pole = context(2 * digits + 20).convert(pole)
        z0, w0 = route.tail_constants(self.states(None), self.by_roots(digits), pole, arrivals)
        return as_output(z0, precision), as_output(w0, precision)


def _name(key: Key) -> str:
    return "epsilon_{}_{}_{}".format(*key)


class RegimeContent(Content):
    """A content whose pgf is written with equation 17."""

    owner: Any

    @property
    def _regime(self) -> int:
        return int(self._given is not None and 0 not in self._given.states)

    def quotient(self, arithmetic: Arithmetic | None) -> Quotient:
        states = Unknowns(self.owner, None).states(arithmetic)
        pairs, periods = [states, states[::-1]], [EXACT.constant(each._period.mean) for each in self.owner.regimes]
        if self._given is None:
            top = sympy.Add(*(paper.slot_numerator(*pair) for pair in pairs)) / sum(periods)
        elif self._given.when == "next":
            top = paper.slot_numerator(*pairs[self._regime]) / periods[self._regime]
        else:
            top = paper.start_numerator(*pairs[self._regime])
        if len(self.constants()) == 1 and arithmetic is None:
            top = top.xreplace(self.constants())
        return top, paper.kernel(*states)

    def constants(self) -> dict[sympy.Symbol, sympy.Expr]:
        return self.queue.remembered("named", Unknowns(self.owner, None).named)


class WaitingWithAhead(WaitingBehind):
    """The waiting time behind a known number of customers, from the first slot of a period."""

    def __init__(self, queue: SlottedSolver, ahead: int, state: int) -> None:
        check_length(ahead, DOUBLE)
        super().__init__(queue.owner)
        self.queue, self._kernel, self.ahead = queue, queue.kernel, ahead
        self._entry = (np.arange(queue.kernel.states) == state).astype(int)

    def reach(self, arithmetic: Arithmetic) -> Sequence:
        return Sequence(arithmetic.ones((self.ahead + 1, 1)) * self._entry, arithmetic)

    def exact_ahead(self, count: int) -> Array:
        return np.outer(np.arange(count) == self.ahead, self._entry).astype(object)

    def ahead_row(self, arithmetic: Arithmetic | None) -> sympy.MatrixExpr:
        return sympy.ImmutableMatrix([self._entry]) / x**self.ahead

    def tabulate_survival(self, arithmetic: Arithmetic) -> Sequence:
        return self.waits(arithmetic)

    def mean_by_little(self, arithmetic: Arithmetic | None) -> Number:
        """Little's law does not cover one customer, so the mean comes from the distribution."""
        return self.derived_taylor(1)[1] if arithmetic is None else self.survival(arithmetic).power_sum(0)

    def is_brief(self) -> bool:
        return self.queue.is_quick()
