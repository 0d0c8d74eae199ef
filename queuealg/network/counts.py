"""A network's numbers of customers: those present, and those of a busy cycle."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from queuealg.algebra.exact_chain import Rationals
from queuealg.algebra.symbols import z
from queuealg.algebra.terms import as_constant, polynomial
from queuealg.distributions.count import Count
from queuealg.distributions.tails import Tail
from queuealg.distributions.transform_values import exact_point, float_points, given_points
from queuealg.errors import AccuracyError, LimitError, ModelError, NoClosedFormError
from queuealg.network.absorbing import finite, summed
from queuealg.network.result import Result
from queuealg.network.solution import Solution
from queuealg.network.solver import Tolerance
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, to_mp
from queuealg.numerics.convolution import tail_sums
from queuealg.numerics.dissection import components
from queuealg.numerics.precision import attempt, delivered
from queuealg.numerics.sequences import Sequence

if TYPE_CHECKING:
    from queuealg.network.network import Network

_TAIL = Tolerance(3e-10, 1e-30, 3e-14)
_MOST_CYCLE_WORK = 2e9


class _NetworkCount(Result, Count):
    _tie = 1000

    @abstractmethod
    def _values(self, solution: Solution, name: str, places: Array) -> Array:
        """pmf, cdf or sf."""

    @abstractmethod
    def _raw(self, solution: Solution, order: int) -> Number: ...

    @abstractmethod
    def _generating(self, solution: Solution, x: Number) -> Number: ...

    def _lookup(self, name: str, places: Array, arithmetic: Arithmetic) -> Array:
        if not len(places):
            return arithmetic.zeros(0)
        tolerance = Tolerance(1, 1e-9, 3e-14) if name == "cdf" else _TAIL
        values = self.model._solver.settled(lambda each: self._values(each, name, places), arithmetic, tolerance)
        return np.minimum(values, 1 + 0 * values)

    def _exact_moment(self, order: int) -> Any:
        return self._exactly_by(lambda solution: self._raw(solution, order))

    def _exact_variance(self) -> Any:
        return self._exactly_by(lambda solution: self._raw(solution, 2) - self._raw(solution, 1) ** 2)

    def _moment(self, order: int, arithmetic: Arithmetic) -> Number:
        return self.model._solver.settled(lambda solution: self._raw(solution, order), arithmetic)

    def _exact_probabilities(self, count: int) -> list[Any]:
        solution = self.model._exact()
        return [self._shown(solution, each) for each in self._values(solution, "pmf", np.arange(count))]

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        raise NoClosedFormError(f"{self!r} has no whole table; pass Tabulated(result.pmf(range(n))).")

    def _has_formula(self) -> bool:
        return self.model._solver.is_finite

    def pgf(self, x: Any = None) -> Any:
        """E[z ** X] as a SymPy expression in `z`; or its value at a complex number or array."""
        precision = self.precision
        if x is None or precision == "exact" or (isinstance(x, sympy.Basic) and x.free_symbols) or self._has_formula():
            return super().pgf(x)
        given = given_points(x)
        if (abs(float_points(given)) > 1 + 1e-15).any():
            raise ModelError(f"{x!r} is outside the unit disk, and this pgf has no formula to continue there.")

        def compute(arithmetic: Arithmetic) -> Array:
            exact = [to_mp(exact_point(each), arithmetic.ctx) for each in given.flat]
            points = exact if arithmetic.is_mp else [complex(each) if each.imag else float(each.real) for each in exact]
            values = lambda solution: [self._generating(solution, point) for point in points]  # noqa: E731
            return np.reshape(self.model._solver.settled(values, arithmetic, Tolerance(1, 1e-9, 1e-12)), given.shape)

        return delivered(attempt(compute, precision and precision + 25), precision)


class Content(_NetworkCount):
    """The number present at a `station` and of a class, where None stands for all."""

    station: int | None

    def __init__(self, model: Network, station: int | None, kind: int | None) -> None:
        self._define(model=model, station=station, kind=kind)

    def _name(self) -> str:
        return "content" if self.station is None else f"content of station {self.station}"

    def _path(self) -> str:
        return ".content" if self.station is None else f"[{self.station}].content"

    def _pmf(self, solution: Solution) -> Array:
        return solution.table(self.station, self.kind)

    def _values(self, solution: Solution, name: str, places: Array) -> Array:
        table = np.append(self._pmf(solution), solution.numbers.zeros(2))
        terms = table if name == "pmf" else table.cumsum() if name == "cdf" else tail_sums(table)[1:]
        return terms[np.minimum(places, len(table) - 2).astype(int)]

    def _about(self, solution: Solution, order: int, centre: Number) -> Number:
        table = self._pmf(solution)
        with np.errstate(over="ignore", invalid="ignore"):
            return finite((table * (solution.numbers.array(range(len(table))) - centre) ** order).sum())

    def _raw(self, solution: Solution, order: int) -> Number:
        return self._about(solution, order, 0)

    def _variance(self, arithmetic: Arithmetic) -> Number:
        def variance(solution: Solution) -> Number:
            centre = int(self._raw(solution, 1) + 0.5)
            return self._about(solution, 2, centre) - self._about(solution, 1, centre) ** 2

        return self.model._solver.settled(variance, arithmetic)

    def _generating(self, solution: Solution, x: Number) -> Number:
        return np.polyval(self._pmf(solution)[::-1], x)

    def _largest(self) -> float:
        solver, bound = self.model._solver, self.model._most(self.station)
        if solver.is_finite:
            return int(solver.structure().content(self.station, self.kind).max())
        return bound

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        if not self._has_formula():
            return super()._probabilities(arithmetic)
        return Sequence(self._pmf(self.model._solver.solution(0, arithmetic)), arithmetic)

    def _expression(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        if arithmetic is None or not self._has_formula():
            solution = self.model._exact()
            return polynomial([self._shown(solution, each) for each in self._pmf(solution)], z)
        return polynomial([as_constant(each, arithmetic) for each in self._table(arithmetic).head], z)

    def _tail(self, arithmetic: Arithmetic | None) -> Tail:
        raise NoClosedFormError("an unbounded network without product form has no known tail law; use sf().")


class CycleCustomers(_NetworkCount):
    """Beutler's N: the number who enter in a busy cycle."""

    _letter = "N"

    def __init__(self, model: Network, kind: int | None) -> None:
        self._define(model=model, kind=kind)

    def _name(self) -> str:
        return "customers in a busy cycle"

    def _path(self) -> str:
        return ".busy_cycle.customers"

    def _closed_mean(self) -> Any:
        form = self.model._product_form
        return form and form.entry_rate(self.kind) * form.cycle_length

    def _raw(self, solution: Solution, order: int) -> Number:
        chain, sizes = solution.chain, solution.structure.entering(self.kind)
        entries = (sizes > 0).nonzero()[0]
        known = solution.remembered(("customers", self.kind), lambda: [solution.numbers.zeros(len(chain)) + 1])
        moments = list(known)
        counts, targets = solution.numbers.array(sizes[entries].tolist()), chain.targets[entries]
        with np.errstate(over="ignore", invalid="ignore"):
            for k in range(len(moments), order + 1):
                gains = sum(counts ** (k - j) * moments[j][targets] * math.comb(k, j) for j in range(k))
                rewards = summed(chain.sources[entries], solution.rates[entries] * gains, len(chain), solution.numbers)
                moments.append(finite(solution.cycle.transient.solve(rewards)))
        known[:] = moments
        return moments[order][0]

    def _variance(self, arithmetic: Arithmetic) -> Number:
        second, mean = self._moment(2, arithmetic), self._moment(1, arithmetic)
        if second - mean**2 > second / 1000 or (
            self.model._solver.is_finite and second - mean**2 > second * arithmetic.eps * 1e11
        ):
            return second - mean**2
        if self._largest() == self._least():
            return 0 * mean
        if self.model._solver.is_finite:
            raise AccuracyError("the variance is too small to find from the moments; use precision=100.")
        centre, top = int(mean + 0.5), 8 * int(mean + 1)
        while (
            self._lookup("sf", np.array([float(top)]), arithmetic)[0] * top**2 > 1e-13 * abs(second - mean**2) + 1e-29
        ):
            top *= 2
        pmf, offsets = self._lookup("pmf", np.arange(top + 1.0), arithmetic), np.arange(top + 1) - centre
        return pmf @ offsets**2 - (pmf @ offsets) ** 2

    def _steps(self, solution: Solution, count: int) -> tuple[list[Number], list[Number]]:
        """The pmf and the sf, as far as `count` or until nothing is left. Step n follows the cycle between entries."""
        chain, numbers, sizes = solution.chain, solution.numbers, solution.structure.entering(self.kind)
        between = solution.remembered(
            ("between", self.kind),
            lambda: solution.absorbing(("between", self.kind), (chain.targets > 0) & (sizes == 0)),
        )
        run: list[Any] = solution.remembered(("steps", self.kind), lambda: [([], [], {0: solution.unit(0)})])
        pmf, sf, ahead = list(run[0][0]), list(run[0][1]), dict(run[0][2])
        ending, groups = (
            (chain.targets <= 0).nonzero()[0],
            {b: (sizes == b).nonzero()[0] for b in np.unique(sizes[sizes > 0]).tolist()},
        )
        while len(pmf) < count and ahead:
            if (len(pmf) + 1) * (len(chain.sources) + 5000) > _MOST_CYCLE_WORK / (
                1 if solution.rates.dtype != object else 100
            ):
                raise LimitError(f"the probabilities of this busy cycle go up to n = {len(pmf):,}; use its moments.")
            n, zero = len(pmf), numbers.zeros(1)[0]
            times = between.transient.solve_left(ahead.pop(n)) if n in ahead else numbers.zeros(len(chain))
            for size, edges in groups.items():
                flows = times[chain.sources[edges]] * solution.rates[edges]
                if (flows != 0).any():
                    ahead[n + size] = summed(chain.targets[edges], flows, len(chain), numbers) + ahead.get(n + size, 0)
            pmf.append(sum(times[chain.sources[ending]] * solution.rates[ending], zero))
            sf.append(sum((each.sum() for each in ahead.values()), zero))
            if solution.rates.dtype != object and sf[-1] < 1e-300:
                ahead = {}
        run[0] = pmf, sf, ahead
        return pmf, sf

    def _values(self, solution: Solution, name: str, places: Array) -> Array:
        pmf, sf = (
            np.append(np.array(each, solution.rates.dtype), solution.numbers.zeros(1))
            for each in self._steps(solution, int(places.max()) + 1)
        )
        terms = pmf if name == "pmf" else pmf.cumsum() if name == "cdf" else sf
        return terms[np.minimum(places, len(terms) - 1).astype(int)]

    def _generating(self, solution: Solution, x: Number) -> Number:
        chain, cycle, sizes = solution.chain, solution.cycle, solution.structure.entering(self.kind)
        weights = np.array([x**size if size else x * 0 + 1 for size in range(sizes.max() + 1)])[sizes]
        lost = summed(chain.sources, solution.rates * (1 - weights), len(chain), solution.numbers)
        inner = (chain.targets > 0) & (chain.targets != chain.sources)
        solver = cycle.solver(cycle.rates * weights[inner], cycle.exits + lost)
        return finite(solver.solve(cycle.exits.astype(lost.dtype)))[0]

    def _has_formula(self) -> bool:
        return super()._has_formula() and len(self.model._solver.structure().chain) <= 30

    def _expression(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        def derived() -> sympy.Expr:
            solution = self.model._exact(z)
            assert isinstance(solution.numbers, Rationals)
            return self._shown(solution, self._generating(solution, solution.numbers.number(z)))

        return self._remembered("expression", derived)

    def _extreme(self, sign: int) -> float:
        """The most entries on a path through a cycle, or with sign -1 minus the fewest."""
        chain, sizes = self.model._solver.structure().chain, self.model._solver.structure().entering(self.kind)
        targets, best = np.where(chain.targets == 0, len(chain), chain.targets), np.full(len(chain) + 1, -np.inf)
        best[0], before = 0, None
        while before is None or (best != before).any():
            before = best.copy()
            np.maximum.at(best, targets, best[chain.sources] + sign * sizes)
        return int(best[-1])

    def _least(self) -> float:
        return -self._extreme(-1) if self.model._solver.is_finite else 0

    def _largest(self) -> float:
        if not self.model._solver.is_finite:
            return math.inf
        structure = self.model._solver.structure()
        chain, kept = structure.chain, structure.chain.targets > 0
        labels = components(len(chain), chain.sources[kept], chain.targets[kept])
        looping = kept & (labels[chain.sources] == labels[chain.targets]) & (structure.entering(self.kind) > 0)
        return math.inf if looping.any() else self._remembered("largest", lambda: self._extreme(1))
