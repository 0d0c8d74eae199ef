"""The counts that users name."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import sympy

from queuealg.arguments.advice import called_as
from queuealg.arguments.parameters import (
    Parameter,
    non_negative,
    probability,
    shown,
    surely_negative,
    surely_not_positive,
    whole_or_symbol,
)
from queuealg.distributions.counts import families
from queuealg.distributions.counts.tabulated import TabulatedLaw, dense
from queuealg.distributions.counts.transform import ExplicitPgf, checked_pgf, symbolic_degrees
from queuealg.distributions.distribution import Count
from queuealg.distributions.symbolic import Explicit, Named
from queuealg.errors import ModelError
from queuealg.numerics.isolation import isolated


@isolated
class Poisson(Count):
    """The Poisson distribution, with pgf exp(mean (z - 1)).

    Parameters
    ----------
    mean
        The mean, which is also the variance.

    Examples
    --------
    >>> qa.Poisson(2).pgf()
    exp(2*z - 2)
    """

    @called_as("Poisson(mean)")
    def __init__(self, mean: Any) -> None:
        self._define(mean=non_negative(mean, "the mean of Poisson"))
        self._obeys(families.PoissonLaw(self, self._arguments["mean"]))


@isolated
class Binomial(Count):
    """The successes in independent trials, with pgf (1 - p + p z)^n.

    Parameters
    ----------
    n
        The number of trials.
    p
        The probability that one succeeds.

    Examples
    --------
    >>> qa.Binomial(4, 0.5).pmf(2)
    0.375
    """

    n: Parameter
    p: Parameter

    def __init__(self, n: Any, p: Any) -> None:
        self._define(n=whole_or_symbol(n, "n of Binomial"), p=probability(p, "p of Binomial"))
        self._obeys(families.BinomialLaw(self, self.n, self.p))

    def _whole_symbols(self) -> set[sympy.Symbol]:
        return {each for each in [self._arguments.get("n")] if isinstance(each, sympy.Symbol)}

    def _own_ranges(self) -> list[Any]:
        return [*self._arguments.values(), 1 - self.p]


@isolated
class Bernoulli(Binomial):
    """1 or 0, with pgf 1 - p + p z.

    Parameters
    ----------
    p
        The probability of 1.

    Examples
    --------
    >>> qa.Bernoulli(0.25).var()
    0.1875
    """

    def __init__(self, p: Any) -> None:
        self._define(p=probability(p, "p of Bernoulli"))
        self._obeys(families.BinomialLaw(self, Fraction(1), self.p))


@isolated
class Geometric(Count):
    """Probabilities that fall by a fixed ratio.

    Parameters
    ----------
    mean
        The mean, which includes the start.
    start
        The least value.

    Examples
    --------
    >>> qa.Geometric(mean=2, start=1).pmf([0, 1, 2])
    array([0.  , 0.5 , 0.25])
    """

    start: Parameter

    @called_as("Geometric(mean=...) from 0", "Geometric(mean=..., start=1)")
    def __init__(self, *, mean: Any, start: Any = 0) -> None:
        mean, start = non_negative(mean, "the mean of Geometric"), whole_or_symbol(start, "the start of Geometric")
        if surely_negative(mean - start):
            raise ModelError(f"the mean of Geometric is {shown(mean)}; it cannot be under the start, {shown(start)}.")
        self._define(mean=mean, start=start)
        self._obeys(families.GeometricLaw(self, mean, start))

    def _own_ranges(self) -> list[Any]:
        return [self._arguments["mean"] - self.start, self.start]


@isolated
class NegativeBinomial(Count):
    """A count that varies more than a Poisson one.

    Parameters
    ----------
    mean, variance
        The variance must exceed the mean.

    Examples
    --------
    >>> qa.NegativeBinomial(mean=2, variance=4).pgf()
    (2 - z)**(-2)
    """

    variance: Parameter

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
        excess = variance - mean
        odds = variance / mean - 1 if isinstance(excess, sympy.Add) else excess / mean
        self._obeys(families.NegativeBinomialLaw(self, mean**2 / excess, odds))

    def _own_ranges(self) -> list[Any]:
        return [self._arguments["mean"], self.variance - self._arguments["mean"]]


@isolated
class Tabulated(Count):
    """A count given by its probabilities.

    Parameters
    ----------
    probabilities
        Those of 0, 1, 2, ...; or a dict or a Series from values to probabilities.

    Examples
    --------
    >>> qa.Tabulated({0: 0.5, 5: 0.3, 9: 0.2}).mean()
    3.3
    """

    probabilities: tuple[Parameter, ...]

    def __init__(self, probabilities: Any) -> None:
        self._define(probabilities=dense(probabilities))
        self._obeys(TabulatedLaw(self, self.probabilities))

    def __repr__(self) -> str:
        return f"Tabulated({shown(self.probabilities)})"


class FromPgf(Explicit, Count):
    _maker = "from_pgf"

    def __init__(self, expression: Any, assuming: Any = None) -> None:
        field = self._state(checked_pgf, expression, assuming)
        self._obeys(ExplicitPgf(self, self.expression, field))

    def _whole_symbols(self) -> set[sympy.Symbol]:
        return {each for each in symbolic_degrees(self.expression) if each.is_Symbol}

    def _own_ranges(self) -> list[Any]:
        """A degree that the pgf is divided by is 1 or more."""
        degrees = [each - int(self.expression.has(1 / each)) for each in symbolic_degrees(self.expression)]
        return [*super()._own_ranges(), *degrees]


@isolated
def from_pgf(expression: Any, *, assuming: Any = None) -> Count:
    """The count with a given probability generating function."""
    return FromPgf.once(expression, assuming)


@isolated
class AnyCount(Named, Count):
    """An unspecified count, whose raw moments are the symbols m_k^name, and its probabilities p_n^name.

    Parameters
    ----------
    name
        Letters and digits.
    mean, variance
        Your own symbols, or numbers, for those moments.

    Examples
    --------
    >>> qa.AnyCount("A").moment(2)
    m_2^A
    >>> qa.AnyCount("A", mean=sympy.Symbol("lambda"), variance=2).moment(2)
    lambda**2 + 2
    """

    _law_type = families.UnspecifiedCount
