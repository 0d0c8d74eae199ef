"""The named families of counts."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.advice import called_as
from queuealg.algebra.fields import EXACT, PARAMETERS, REDUCING, Field
from queuealg.algebra.formula import Formula
from queuealg.algebra.parameters import (
    Parameter,
    is_symbolic,
    non_negative,
    plain,
    probability,
    shown,
    surely_negative,
    surely_not_positive,
    whole_or_symbol,
)
from queuealg.algebra.partial_fractions import KnownQuotient, RationalFunction
from queuealg.algebra.series import taylor
from queuealg.algebra.simplification import tidy
from queuealg.algebra.symbols import z
from queuealg.distributions.both import AlsoDuration, is_duration
from queuealg.distributions.inputs import Input
from queuealg.errors import ModelError, NoClosedFormError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, as_float, to_mp
from queuealg.numerics.ratios import from_ratios
from queuealg.numerics.sequences import Sequence, check_length

_MOST_LISTED = 1000
# Past this order, a moment's formula for the whole family takes longer than one member's series.
_MOST_SHARED_ORDER = 8


class _Family(Input):
    """A pgf with parameters. It is compiled, and its moments derived, once for the whole family."""

    @staticmethod
    @abstractmethod
    def _formula(*parameters: sympy.Symbol) -> sympy.Expr: ...

    @property
    def _parameters(self) -> tuple[Parameter, ...]:
        return tuple(self._arguments.values())

    def _pgf(self, point: Any, field: Field) -> Any:
        if field is EXACT and point is z:
            return self._formula(*map(EXACT.constant, self._parameters))
        # Exponents must stay exact, so the parameters go in as constants; the compiled code is still shared.
        return self._remembered("pgf", lambda: Formula(self._expression()))(field, point)

    def _diverges(self, order: int) -> bool:
        return False

    def _exact_taylor(self, order: int) -> list[Any]:
        if order > _MOST_SHARED_ORDER:
            return [plain(each) for each in super()._exact_taylor(order)]
        known, parameters = self._remembered("taylor", lambda: [Fraction(1)]), self._parameters
        if len(known) <= order:
            later = (_coefficient(type(self), len(parameters), k) for k in range(len(known), order + 1))
            known[:] = [*known, *(each(PARAMETERS, *parameters) for each in later)]
        return known[: order + 1]


@cache
def _coefficient(family: type[_Family], count: int, order: int) -> Formula:
    """The pgf's Taylor coefficient at 1, as a formula in the parameters."""
    parameters = sympy.symbols(f"p:{count}")
    formula = Formula(family._formula(*parameters))
    series = taylor(lambda x, field: formula(field, x), sympy.S.One, order + 1, REDUCING)
    return Formula(tidy(series[order]), parameters)


def _reach(mean: float, arithmetic: Arithmetic) -> float:
    """A value past which a Poisson or binomial count's tail is below the floor, by Bernstein's inequality."""
    fall = 2.4 * arithmetic.depth
    return mean + math.sqrt(2 * mean * fall) + fall


def _certain(value: int, arithmetic: Arithmetic) -> Sequence:
    check_length(value, arithmetic)
    head = arithmetic.zeros(value + 1)
    head[value] += 1
    return Sequence(head, arithmetic)


class Deterministic(_Family, AlsoDuration):
    """Always `value`: a duration, and a count too if it is whole. A plain number means the same in a model."""

    value: Parameter

    def __new__(cls, value: Any) -> Any:
        if is_duration(non_negative(value, "a fixed value")):
            from queuealg.distributions.durations.families import FixedTime

            return FixedTime(value)
        return super().__new__(cls)

    def __init__(self, value: Any) -> None:
        self._define(value=whole_or_symbol(value, "a fixed count"))

    @staticmethod
    def _formula(*parameters: sympy.Symbol) -> sympy.Expr:
        return z ** parameters[0]

    def _largest(self) -> float:
        return math.inf if self.free_symbols else int(self._parameters[0])

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        return _certain(int(self._parameters[0]), arithmetic)

    def _limits(self) -> tuple[Any, Any]:
        return self.value, self.value

    def _exact_probabilities(self, count: int) -> list[Any]:
        if self.free_symbols:
            raise NoClosedFormError(f"the fixed count {self.value} is symbolic; give a whole number.")
        return [sympy.Integer(int(n == self.value)) for n in range(count)]

    def _lookup(self, name: str, places: Array, arithmetic: Arithmetic) -> Array:
        """With no table, since a time in small units can be a very large whole number. The places are floats."""
        if self._largest() >= 2**53:
            return super()._lookup(name, places, arithmetic)
        relation = {"pmf": np.equal, "cdf": np.greater_equal, "sf": np.less}[name]
        return arithmetic.array(relation(places, self._largest()).astype(int))

    def _latex_name(self) -> str:
        return sympy.latex(EXACT.constant(self._parameters[0]))

    def __repr__(self) -> str:
        return f"Deterministic({shown(self._parameters[0])})"


class Poisson(_Family):
    """The Poisson distribution, with pgf exp(mean (z - 1))."""

    @called_as("Poisson(mean)")
    def __init__(self, mean: Any) -> None:
        self._define(mean=non_negative(mean, "the mean of Poisson"))

    @staticmethod
    def _formula(*parameters: sympy.Symbol) -> sympy.Expr:
        return sympy.exp(parameters[0] * (z - 1))

    def _term(self, name: str, n: sympy.Expr) -> sympy.Expr:
        mean = EXACT.constant(self._parameters[0])
        return sympy.exp(-mean) * mean**n / sympy.factorial(n) if name == "pmf" else super()._term(name, n)

    def _largest(self) -> float:
        return 0 if self._parameters[0] == 0 else math.inf

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        if self._largest() == 0:
            return _certain(0, arithmetic)
        mean = self._parameters[0]
        rough = as_float(mean)
        return from_ratios(lambda n, number: number(mean) / (n + 1), int(rough), _reach(rough, arithmetic), arithmetic)


class Binomial(_Family):
    """The successes in `n` independent trials, each with probability `p`."""

    def __init__(self, n: Any, p: Any) -> None:
        self._define(n=whole_or_symbol(n, "n of Binomial"), p=probability(p, "p of Binomial"))

    @staticmethod
    def _formula(*parameters: sympy.Symbol) -> sympy.Expr:
        n, p = parameters
        return (1 - p + p * z) ** n

    def _whole_symbols(self) -> set[sympy.Symbol]:
        return {each for each in self._parameters[:1] if isinstance(each, sympy.Symbol)}

    def _own_ranges(self) -> list[Any]:
        return [*self._parameters, 1 - self._parameters[1]]

    def _term(self, name: str, n: sympy.Expr) -> sympy.Expr:
        trials, p = map(EXACT.constant, self._parameters)
        if name != "pmf" or p in (0, 1):
            return super()._term(name, n)
        return sympy.binomial(trials, n) * p**n * (1 - p) ** (trials - n)

    def _limits(self) -> tuple[Any, Any]:
        return 0, self._parameters[0]

    def _largest(self) -> float:
        n, p = self._parameters
        return 0 if p == 0 else math.inf if is_symbolic(n) else int(n)

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        n, p = int(self._parameters[0]), self._parameters[1]
        if n == 0 or p in (0, 1):
            return _certain(int(n * p), arithmetic)
        odds, mean = p / (1 - p), float(self._mean)
        last = min(n, _reach(mean, arithmetic))
        table = from_ratios(lambda k, number: (n - k) / (k + 1) * number(odds), round(mean), last, arithmetic)
        return Sequence(table.head, arithmetic, cut=len(table) <= n)


class Bernoulli(Binomial):
    """1 with probability `p`, and otherwise 0."""

    def __init__(self, p: Any) -> None:
        self._define(p=probability(p, "p of Bernoulli"))

    @property
    def _parameters(self) -> tuple[Parameter, ...]:
        return Fraction(1), self._arguments["p"]


class Geometric(_Family):
    """Probabilities that fall by a fixed ratio from `start` on. The `mean` includes the start."""

    @called_as("Geometric(mean=...) from 0", "Geometric(mean=..., start=1)")
    def __init__(self, *, mean: Any, start: Any = 0) -> None:
        mean, start = (
            non_negative(mean, "the mean of Geometric"),
            whole_or_symbol(start, "the start of Geometric"),
        )
        if surely_negative(mean - start):
            raise ModelError(f"the mean of Geometric is {shown(mean)}; it cannot be under the start, {shown(start)}.")
        self._define(mean=mean, start=start)

    @staticmethod
    def _formula(*parameters: sympy.Symbol) -> sympy.Expr:
        mean, start = parameters
        return z**start / (1 + (mean - start) - (mean - start) * z)

    @cached_property
    def _rational(self) -> RationalFunction | None:
        excess, start = self._excess, self._parameters[1]
        if not (isinstance(excess, Fraction) and isinstance(start, Fraction) and excess and start <= _MOST_LISTED):
            return super()._rational
        ending = Fraction(excess.denominator, excess.numerator + excess.denominator)
        return KnownQuotient([*[Fraction(0)] * start.numerator, ending], [Fraction(1), ending - 1])

    def _own_ranges(self) -> list[Any]:
        return [self._excess, self._parameters[1]]

    @property
    def _excess(self) -> Parameter:
        return plain(self._parameters[0] - self._parameters[1])

    def _largest(self) -> float:
        return int(self._parameters[1]) if self._excess == 0 and not self.free_symbols else math.inf

    def _limits(self) -> tuple[Any, Any]:
        return self._parameters[1], self._largest()

    def _radius(self, ctx: Any) -> Number:
        return 1 + to_mp(1 / self._excess, ctx) if self._excess else ctx.inf

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        table = _certain(int(self._parameters[1]), arithmetic)
        if self._excess == 0:
            return table
        decay = arithmetic.log1p(arithmetic.number(1 / self._excess))
        if decay == math.inf:
            return replace(table, cut=True)
        return Sequence(table.head * arithmetic.number(1 / (1 + self._excess)), arithmetic, decay)


class NegativeBinomial(_Family):
    """A count that varies more than a Poisson one: the `variance` exceeds the `mean`."""

    @called_as("NegativeBinomial(mean=..., variance=...)")
    def __init__(self, *, mean: Any, variance: Any) -> None:
        mean = non_negative(mean, "the mean of NegativeBinomial")
        variance = non_negative(variance, "the variance of NegativeBinomial")
        if mean == 0 or surely_not_positive(variance - mean):
            raise ModelError(
                f"NegativeBinomial has mean {shown(mean)} and variance {shown(variance)}; it needs "
                "0 < mean < variance. Use Poisson for equal ones, and Binomial for a smaller variance."
            )
        self._define(mean=mean, variance=variance)

    @property
    def _parameters(self) -> tuple[Parameter, ...]:
        mean, variance = self._arguments.values()
        return mean**2 / (variance - mean), variance / mean - 1

    @staticmethod
    def _formula(*parameters: sympy.Symbol) -> sympy.Expr:
        shape, excess = parameters
        return (1 + excess - excess * z) ** -shape

    def _own_ranges(self) -> list[Any]:
        mean, variance = self._arguments.values()
        return [mean, variance - mean]

    def _term(self, name: str, n: sympy.Expr) -> sympy.Expr:
        shape, excess = map(tidy, self._parameters)
        if name != "pmf":
            return super()._term(name, n)
        return sympy.binomial(n + shape - 1, n) * excess**n / (1 + excess) ** (n + shape)

    def _largest(self) -> float:
        return math.inf

    def _radius(self, ctx: Any) -> Number:
        return 1 + to_mp(1 / self._parameters[1], ctx)

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        shape, excess = self._parameters
        fall = 2.4 * arithmetic.depth * float(1 + excess)
        last = float(shape * excess) + math.sqrt(2 * float(shape * excess) * fall) + 2 * fall
        ratio, mode = excess / (1 + excess), max(0, int((shape - 1) * excess))
        return from_ratios(lambda n, number: (n + number(shape)) / (n + 1) * number(ratio), mode, last, arithmetic)
