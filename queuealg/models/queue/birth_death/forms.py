"""The formulas of M/M/c/K/N. Each method gives those of one result, by measure."""

from __future__ import annotations

import math
from typing import Any

import sympy
from sympy import Piecewise, factorial

from queuealg.algebra.nodes.erlang import ErlangB, ErlangC
from queuealg.algebra.nodes.finite_sums import FiniteSum
from queuealg.arguments.sizes import check_power
from queuealg.arguments.symbols import s, z
from queuealg.distributions.law import Measure
from queuealg.forms.names import Names
from queuealg.modeling.solved import POINT
from queuealg.models.queue.family import Flows, System

Formulas = dict[Measure, Any]
k, n, t = sympy.Dummy("k"), POINT, POINT


def exponential_wait(share: Any, rate: Any) -> Formulas:
    """A `share` of the customers wait, for an exponential time."""
    return {
        "transform": 1 - share + share * rate / (s + rate),
        1: share / rate,
        "var": share * (2 - share) / rate**2,
        "sf": share * sympy.exp(-rate * t),
        "pole": -rate,
        "residue": share * rate,
    }


def geometric_line(share: Any, ratio: Any) -> Formulas:
    """P(Q > n) = share * ratio^n."""
    return {
        "transform": 1 - share * (1 - z) / (1 - ratio * z),
        1: share / (1 - ratio),
        "var": share * (1 + ratio - share) / (1 - ratio) ** 2,
        "pmf": Piecewise((1 - share, sympy.Eq(n, 0)), (sympy.powsimp(share * ratio ** (n - 1)) * (1 - ratio), True)),
        "sf": share * ratio**n,
        "pole": 1 / ratio,
        "residue": share * (1 - ratio) / ratio,
    }


class _Forms:
    def __init__(self, system: System, names: Names) -> None:
        self.system, self.names = system, names
        self.rate, self.mu, self.c = map(sympy.sympify, (system.rate, 1 / system.service.law.mean, system.servers))
        if system.population is None:
            self.rho = names("rho", system.load)
            self.a = self.rho if self.c == 1 else names("a", system.offered)


class _Endless(_Forms):
    """Erlang's delay system."""

    def content(self) -> Formulas:
        c, a, rho, waits = self.c, self.a, self.rho, ErlangC(self.c, self.a)
        low, high = factorial(c) * a ** (n - c) / factorial(n), rho ** (n - c)
        full = waits * (1 - rho)
        if c == 1:
            return geometric_line(rho, rho) | {"transform": (1 - rho) / (1 - rho * z), "pmf": full * high, "heavy": 1}
        pmf = Piecewise((full * low, n < c), (full * high, True))
        if not waits.has(ErlangC):
            empty = self.names("p_0", sympy.cancel(waits * factorial(c) / a**c) * (1 - rho))
            pmf = Piecewise((empty * a**n / factorial(n), n < c), (empty * a**c / factorial(c) * high, True))
        return {
            "transform": full * z**c / ((1 - rho * z) * ErlangC(c, a * z)),
            1: a + waits * rho / (1 - rho),
            "var": a * (1 + waits) + waits * rho * (1 + rho - waits * rho) / (1 - rho) ** 2,
            "pmf": pmf,
            "sf": Piecewise((1 - full * low / ErlangB(n, a), n < c), (waits * rho * high, True)),
            "pole": 1 / rho,
            "residue": full / rho**c,
            "heavy": 1,
        }

    def queue_length(self) -> Formulas:
        return geometric_line(ErlangC(self.c, self.a) * self.rho, self.rho) | {"heavy": 1}

    def waiting(self) -> Formulas:
        pace = self.c * self.mu
        return exponential_wait(ErlangC(self.c, self.a), pace - self.rate) | {"heavy": 1 / pace}


class _Finite(_Forms):
    """In sums over the states. `absent` members are left out of the population."""

    def __init__(self, system: System, names: Names, absent: int = 0) -> None:
        super().__init__(system, names)
        self.members = None if system.population is None else sympy.sympify(system.population - absent)
        self.last = sympy.sympify(system.capacity or self.members)
        self.r = self.a if self.members is None else names("r", system.offered)
        self.empty = names("q_0" if absent else "p_0", self._empty())

    def _empty(self) -> sympy.Expr:
        if self.c == 1 and self.system.capacity is None:
            return ErlangB(self.members, 1 / self.r)
        return 1 / self._weighted(1, 0, self.last)

    def _weight(self, count: Any, is_full: bool) -> sympy.Expr:
        if self.members is not None and not is_full:
            return sympy.binomial(self.members, count) * self.r**count
        ways = 1 if self.members is None else factorial(self.members) / factorial(self.members - count)
        servers = factorial(self.c) * self.c ** (count - self.c) if is_full else factorial(count)
        return ways * self.r**count / servers

    def _weighted(self, term: Any, low: Any, high: Any) -> sympy.Expr:
        """The sum of weight(k) term(k), from 0 or from c."""
        if low == 0 and self.c == high:
            return FiniteSum(term * self._weight(k, False), k, 0, high)
        if low == 0 and self.c != 1:
            return FiniteSum(term * self._weight(k, False), k, 0, self.c - 1) + self._weighted(term, self.c, high)
        return FiniteSum(term * self._weight(k, True), k, low, high)

    def _mean(self, term: Any, low: Any = 0) -> sympy.Expr:
        return self.empty * self._weighted(term, low, self.last)

    def _pmf(self, count: Any) -> sympy.Expr:
        low, high = (self.empty * self._weight(count, is_full) for is_full in (False, True))
        if self.c == self.last:
            return Piecewise((low, count <= self.last), (0, True))
        return Piecewise(*[(low, count < self.c)] * (self.c != 1), (high, count <= self.last), (0, True))

    def _seen(self) -> _Finite:
        return self if self.members is None else _Finite(self.system, self.names, absent=1)

    def _loss(self) -> sympy.Expr:
        return (
            sympy.S.Zero if self.system.capacity is None else self.empty * self._weight(self.last, self.last != self.c)
        )

    def content(self) -> Formulas:
        mean = self._mean(k)
        if self.c == 1 and self.system.capacity is None:
            mean = self.members - (1 - self.empty) / self.r
        return {"transform": self._mean(z**k), 1: mean, "var": self._mean(k**2) - mean**2, "pmf": self._pmf(n)}

    def content_at_arrival(self) -> Formulas:
        return self._seen().content()

    def _line(self) -> sympy.Expr:
        if self.c == 1 and self.system.capacity is None:
            return self.members - (1 - self.empty) * (1 + 1 / self.r)
        return self._mean(k - self.c, self.c)

    def queue_length(self) -> Formulas:
        none = 1 - self._mean(1, self.c + 1)
        return {
            "transform": none + self._mean(z ** (k - self.c), self.c + 1),
            1: self._line(),
            "pmf": Piecewise((none, sympy.Eq(n, 0)), *self._pmf(n + self.c).args[-2:]),
        }

    def waiting(self) -> Formulas:
        seen, pace, stages = self._seen(), self.c * self.mu, k - self.c + 1

        def mean(term: Any) -> sympy.Expr:
            return seen.empty * seen._weighted(term, self.c, self.system.largest - 1) / (1 - seen._loss())

        wait = self._line() / self.flows().served
        if self.c == 1 and self.system.capacity is None:
            wait = self.members / (self.mu * (1 - self.empty)) - 1 / self.rate - 1 / self.mu
        return {
            "transform": 1 - mean(1 - (pace / (s + pace)) ** stages),
            1: wait,
            "sf": mean(sympy.uppergamma(stages, pace * t) / factorial(stages - 1)),
            "pdf": mean(pace**stages * t ** (stages - 1) * sympy.exp(-pace * t) / factorial(stages - 1)),
        }

    def flows(self) -> Flows:
        offered = self.rate if self.members is None else self.rate * (self.members - self.content()[1])
        if self.c == 1 and self.system.capacity is None:
            offered = self.mu * (1 - self.empty)
        loss = self._seen()._loss()
        return Flows(offered, offered * (1 - loss), offered * loss)


class _Truncated(_Finite):
    """Poisson arrivals and a capacity, where the sums are geometric or Erlang's."""

    def _empty(self) -> sympy.Expr:
        check_power(self.system.load, self.last)
        return (
            (1 - self.rho) / (1 - self.rho ** (self.last + 1))
            if self.c == 1
            else self._full() / self._weight(self.c, True)
        )

    def _full(self) -> sympy.Expr:
        """The probability of just c customers."""
        loss, room, rho = ErlangB(self.c, self.a), self.last - self.c, self.rho
        if self.c == 1:
            return rho * (1 - rho) / (1 - rho ** (self.last + 1))
        return loss if room == 0 else self.names("p_c", 1 / (1 / loss + rho * (1 - rho**room) / (1 - rho)))

    def _loss(self) -> sympy.Expr:
        loss = self._full() * self.rho ** (self.last - self.c)
        return loss if self.last == self.c else self.names("p_K", sympy.powsimp(loss))

    def _line(self) -> sympy.Expr:
        room, rho = self.last - self.c, self.rho
        return rho * (self._full() - (1 + room * (1 - rho)) * self._loss()) / (1 - rho) ** 2

    def content(self) -> Formulas:
        c, rho, last = self.c, self.rho, self.last
        if c == 1:
            return {
                "transform": self.empty * (1 - (rho * z) ** (last + 1)) / (1 - rho * z),
                1: rho / (1 - rho) - (last + 1) * rho ** (last + 1) / (1 - rho ** (last + 1)),
                "var": rho / (1 - rho) ** 2 - (last + 1) ** 2 * rho ** (last + 1) / (1 - rho ** (last + 1)) ** 2,
                "pmf": self._pmf(n),
                "sf": Piecewise(((rho ** (n + 1) - rho ** (last + 1)) / (1 - rho ** (last + 1)), n < last), (0, True)),
            }
        line = rho * z * (1 - (rho * z) ** (last - c)) / (1 - rho * z)
        busy = self.a * (1 - self._loss())
        mean = busy if last == c else busy + self._line()
        return {
            "transform": self._full() * z**c * (1 / ErlangB(c, self.a * z) + line),
            1: mean,
            "var": busy - self.a * self._loss() * (c - busy) if last == c else self._mean(k**2) - mean**2,
            "pmf": self._pmf(n),
        }


def forms_of(system: System, names: Names) -> Any:
    if system.largest == math.inf:
        return _Endless(system, names)
    # At a load of 1 a geometric sum has another form.
    return (_Truncated if system.population is None and system.load != 1 else _Finite)(system, names)
