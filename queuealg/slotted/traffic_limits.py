"""A slotted queue in heavy and in light traffic. Neither limit needs the boundary constants."""

from __future__ import annotations

import math
from itertools import product
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT
from queuealg.algebra.series import Series
from queuealg.algebra.simplification import tidy
from queuealg.arguments.symbols import z
from queuealg.distributions.law import Measure, order_of
from queuealg.errors import LimitError, NoClosedFormError
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.markov.chains import lattice
from queuealg.slotted.kernel import Kernel

_MOST_STATES = 12
_MOST_POWER = 14
_MOST_WORK = 20_000


def is_aperiodic(kernel: Kernel) -> bool:
    """Whether the arrivals lie on no lattice, whatever the servers; the tail then has a single dominant pole."""
    least, spacing = np.array([count.lattice for count in kernel.arrivals]).T
    if math.gcd(*spacing) == 1:
        return True
    # A lattice shifted by any number of arrivals a slot shows in the differences of cycles.
    links, columns = kernel.transition != 0, np.ones(kernel.states, int)
    return all(
        lattice(links, np.outer(least - k, columns), np.outer(spacing, columns))[0] == 1
        for k in range(least.max() + spacing.max() + 2)
    )


def _require_few_states(kernel: Kernel) -> None:
    if kernel.states > _MOST_STATES:
        raise LimitError(f"there are {kernel.states} states; a limit is derived for up to {_MOST_STATES}.")


def _inverse(matrix: Array) -> Array:
    return np.array(sympy.Matrix(matrix).to_DM().to_field().inv().to_Matrix(), object)


def content_scale(kernel: Kernel) -> sympy.Expr:
    """(1 - load) times the content tends to an exponential law with this mean: the net input's variance in the long
    run, over twice the capacity."""
    _require_few_states(kernel)
    pairs = list(zip(kernel.arrivals, kernel.servers, strict=True))
    if any(count.diverges(2) for pair in pairs for count in pair):
        raise NoClosedFormError("an input has an infinite variance, so the limit is not exponential; truncate it.")
    law = np.array([EXACT.constant(each) for each in kernel.law], object)
    means = np.array([EXACT.constant(a.mean - b.mean) for a, b in pairs], object)
    spread = np.array([EXACT.constant(a.exact_variance() + b.exact_variance()) for a, b in pairs], object)
    centred = means - law @ means
    fundamental = _inverse(np.eye(kernel.states, dtype=int) - kernel.transition + law)
    variance = law @ (spread + centred * (2 * fundamental @ centred - centred))
    return kernel.slots * variance / (2 * EXACT.constant(kernel.mean_servers))


class LightTraffic:
    """The stationary law as a power series in a symbol at whose 0 nothing arrives.

    At each power the law has finite support, and with no arrivals the content only falls. So each power follows from
    the lower ones by one sweep, from the highest level down. Arrays are indexed by power, level and state.
    """

    def __init__(self, kernel: Kernel, symbol: sympy.Symbol, powers: int) -> None:
        self.kernel, self.powers = kernel, powers
        pgfs = [count.expression().replace(sympy.exp, lambda each: sympy.exp(tidy(each))) for count in kernel.arrivals]
        terms = [
            [sympy.cancel(pgf.diff((symbol, k)).subs(symbol, 0) / math.factorial(k)) for pgf in pgfs]
            for k in range(powers)
        ]
        flat = [each for row in terms for each in row]
        undefined = any(each.has(sympy.nan, sympy.zoo, sympy.oo) for each in flat)
        if undefined or any(each != 1 for each in terms[0]) or not all(each.is_polynomial(z) for each in flat):
            raise NoClosedFormError(
                f"the series needs arrivals that vanish at {symbol} = 0, in batches of a bounded size; use lambdify() "
                "to approach the limit."
            )
        tables = [[sympy.Poly(each, z).all_coeffs()[::-1] for each in row] for row in terms]
        self.levels = 1 + max(
            len(each) - 1 and -(-(len(each) - 1) * (powers - 1) // k) for k, row in enumerate(tables) for each in row
        )
        if self.levels**2 * powers * kernel.states * min(kernel.slots, 50) > 20 * _MOST_WORK or kernel.slots > 1000:
            raise LimitError("the series is too long to derive; ask for fewer terms, or use lambdify() near the limit.")
        self.arrivals = self._zeros()
        for k, row in enumerate(tables):
            for i, each in enumerate(row):
                self.arrivals[k, : len(each), i] = each
        self.transition = np.array(sympy.Matrix(kernel.transition), object)
        chances = (each.exact_probabilities(self.levels + 1) for each in kernel.servers)
        self.servers = np.array([list(map(EXACT.constant, each)) for each in chances], object).T

    def _zeros(self) -> Array:
        return np.full((self.powers, self.levels, self.kernel.states), sympy.S.Zero, object)

    def _joined(self, law: Array, counts: Array) -> Array:
        found = self._zeros()
        for k, n, i in zip(*counts.nonzero(), strict=True):
            found[k:, n:, i] += law[: self.powers - k, : self.levels - n, i] * counts[k, n, i]
        return np.frompyfunc(sympy.expand, 1, 1)(found)

    def after(self, left: Array, slots: int) -> Array:
        """With the arrivals of so many slots, by the state of the slot that follows them."""
        for _ in range(slots):
            left = self._joined(left, self.arrivals) @ self.transition
        return left

    def left_behind(self) -> Array:
        left, kernel = self._zeros(), self.kernel
        moves = np.array(sympy.Matrix(self.transition) ** kernel.slots, object)
        staying = _inverse(np.eye(kernel.states, dtype=int) - moves * self.servers[0])
        left[0, 0] = [EXACT.constant(each) for each in kernel.law]
        for k in range(1, self.powers):
            content = self.after(left, kernel.slots)[k]
            for n in range(self.levels - 1, 0, -1):
                served = (content[n:] * self.servers[: self.levels - n]).sum(axis=0)
                left[k, n] = [sympy.cancel(each) for each in served @ staying]
                content[n] += left[k, n] @ moves
            left[k, 0] = -left[k].sum(axis=0)
        return left

    def ahead(self, law: Array) -> Array:
        """Times the arrival rate: `law`, with the earlier arrivals of a customer's slot."""
        later = self._zeros()
        later[:, :-1] = self.arrivals[:, :0:-1].cumsum(axis=1)[:, ::-1]
        return self._joined(law, later)

    def _wait_moments(self, order: int) -> Array:
        """E[wait ** order] for single-slot service, by the number ahead and the arrival slot's state."""
        states, unit = self.kernel.states, np.ones(self.kernel.states, int)
        staying = _inverse(np.eye(states, dtype=int) - self.transition * self.servers[0])
        moments = np.full((order + 1, self.levels, states), sympy.S.Zero, object)
        moments[0] = unit
        for m, n in product(range(1, order + 1), range(self.levels)):
            # One more slot, and then the wait behind those who are left; this level's own term is still 0.
            longer: Any = sum(math.comb(m, k) * moments[k] for k in range(m + 1))
            known = (self.servers[: n + 1] * longer[n::-1]).sum(axis=0)
            moments[m, n] = [sympy.cancel(each) for each in staying @ self.transition @ known]
        return moments

    def series(self, values: Array) -> Series:
        return Series([sympy.cancel(each) for each in values], 0, EXACT)

    def content_moments(self, degree: int, weights: Array, order: int) -> list[Series]:
        law = self.left_behind()
        if degree:
            law = self._joined(self.after(law, degree - 1), self.arrivals)
        return [self.series(law @ weights @ np.arange(self.levels, dtype=object) ** m) for m in range(order + 1)]

    def wait_moments(self, order: int) -> list[Series]:
        kernel, law = self.kernel, self.left_behind()
        ahead = self.ahead(law)
        rate = self.series(ahead.sum(axis=(1, 2)))
        if kernel.slots == 1:
            return [self.series((ahead * each).sum(axis=(1, 2))) / rate for each in self._wait_moments(order)]
        # The customer waits over s k + j slots exactly when q_(s-1-j) >= c (k + 1).
        totals, servers = np.zeros((order + 1, self.powers), object), int(kernel.mean_servers)
        for j in reversed(range(kernel.slots)):
            reach = self.ahead(law).sum(axis=2)[:, ::-1].cumsum(axis=1)[:, ::-1]
            for k, m in product(range((self.levels - 1) // servers), range(1, order + 1)):
                slots = kernel.slots * k + j
                totals[m] += reach[:, servers * (k + 1)] * ((slots + 1) ** m - slots**m)
            law = self.after(law, 1)
        return [rate / rate, *(self.series(each) / rate for each in totals[1:])]


def light_series(kernel: Kernel, symbol: sympy.Symbol, measure: Measure, terms: int, moments: Any) -> dict[int, Any]:
    """The first terms of a measure, from moments(LightTraffic, order), which lists the raw moments' series."""
    _require_few_states(kernel)
    others = [*kernel.transition.flat, *kernel.servers]
    if any(symbol in getattr(each, "free_symbols", ()) for each in others):
        raise NoClosedFormError(f"{symbol} is in the transitions or the servers; the series is in the arrivals alone.")
    powers = terms + 2
    while powers <= _MOST_POWER + terms:
        raw = moments(LightTraffic(kernel, symbol, powers), order_of(measure))
        series = (raw[2] - raw[1] ** 2 if measure == "var" else raw[-1]).stripped()
        if len(series.terms) >= terms:
            return {series.low + k: tidy(each) for k, each in enumerate(series.terms[:terms])}
        powers += terms - len(series.terms) if series.terms else max(1, powers // 2)
    raise NoClosedFormError(f"the measure is of a higher order than {symbol}**{_MOST_POWER}, or 0; use lambdify().")
