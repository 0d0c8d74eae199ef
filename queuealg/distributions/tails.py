"""The asymptotic law of a count, from the singularities of its pgf nearest to the origin."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.containers import points
from queuealg.algebra.parameters import as_fraction, decimal_value, exact
from queuealg.algebra.simplification import tidy
from queuealg.algebra.sizes import check_power
from queuealg.algebra.terms import as_sympy
from queuealg.display import latex, typeset
from queuealg.errors import ModelError, NoClosedFormError
from queuealg.numerics.arithmetic import Array, Number, context, to_mp
from queuealg.numerics.bracketing import first_reached
from queuealg.numerics.digits import detached
from queuealg.numerics.isolation import Isolated
from queuealg.numerics.precision import Precision, delivered


def rounded_law(law: sympy.Expr) -> sympy.Expr:
    """With six digits. A pole near 1 keeps six of its distance from 1, which is all that matters about it."""

    def shortened(number: sympy.Float) -> sympy.Float:
        gap = abs(abs(number) - 1)
        return sympy.Float(number, 6 + (int(-math.log10(gap)) if 1e-14 < gap < 1 else 0))

    law = law.evalf(17)
    return law.xreplace({each: shortened(each) for each in law.atoms(sympy.Float)})


def _as_floats(given: Array) -> Array:
    """A finer number that is all but whole keeps its side of the whole number."""
    if given.dtype != object and given.itemsize <= 8:
        return given.astype(float)
    with np.errstate(over="ignore"):
        floats = given.astype(float)
    for k, each in enumerate(given.flat):
        if not isinstance(each, int | float) and abs(near := floats.item(k)) < 2**52 and near.is_integer():
            gap = as_fraction(exact(each, "a value")) - int(near)
            floats.flat[k] = math.nextafter(near, math.inf if gap > 0 else -math.inf) if gap else near
    return floats


def real_array(values: Any, name: str, precision: Precision = None) -> Array:
    """An argument such as n or p, as an array of floats."""
    given = points(values, name, precision)
    if given.dtype == object and any(isinstance(each, sympy.Basic) and each.free_symbols for each in given.flat):
        advice = (
            "a percentile has no formula in its level" if name == "p" else "ask for a formula with one symbol alone"
        )
        raise NoClosedFormError(f"{name} must be a number here, not the symbolic {values}; {advice}.")
    try:
        if given.dtype.kind in "USc" or (given.dtype == object and any(isinstance(x, str) for x in given.flat)):
            raise TypeError
        floats = _as_floats(given)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{name} is {values!r}; give a real number or an array of them.") from None
    if np.isnan(floats).any():
        raise ModelError(f"{name} is {values!r}, which is not a number; give a real number or an array of them.")
    return floats


def levels(values: Any, precision: Precision = None, name: str = "p") -> Array:
    """Probabilities at which a quantile is asked for."""
    floats = real_array(values, name, precision)
    if ((floats < 0) | (floats > 1)).any():
        raise ModelError(f"{name} is {values!r}; give a probability from 0 to 1, such as 0.99 for the 99th percentile.")
    return floats


@dataclass(frozen=True, repr=False)
class Tail(Isolated):
    """P(X = n) ~ n ** power * sum of coefficients[j] * poles[j] ** -n, as n grows.

    Attributes
    ----------
    kind
        "geometric": one simple pole. "periodic": several of the same modulus, so that the tail oscillates.
        "multiple pole" or "branch point": a power of n as well. "finite": X is bounded, and there is no pole.
        "superexponential": X is unbounded, but there is no pole.
    """

    kind: str
    _terms: tuple[tuple[Number, Number], ...] = ()
    _power: Number = 0
    precision: Precision = None

    @classmethod
    def of(cls, terms: Iterable[tuple[Number, Number]], power: Number, ctx: Any, noise: Number = 0) -> Tail:
        """From pairs of a pole and a coefficient. Equal poles merge; further and vanishing ones drop out."""
        pairs, tolerance = list(terms), ctx.eps**0.45
        nearest = min(abs(pole) for pole, _ in pairs)
        merged: dict[Number, Number] = {}
        for pole, coefficient in pairs:
            if abs(pole) <= nearest * (1 + tolerance):
                pole = next((known for known in merged if abs(known - pole) <= tolerance * nearest), pole)
                merged[pole] = merged.get(pole, 0) + coefficient
        least = max(tolerance, to_mp(noise, ctx)) * max(map(abs, merged.values()))
        kept = [
            (pole.real, coefficient.real) if abs(pole.imag) <= tolerance * nearest else (pole, coefficient)
            for pole, coefficient in merged.items()
            if abs(coefficient) > least
        ]
        kept.sort(key=lambda pair: ctx.arg(pair[0]) % (2 * ctx.pi))
        power = to_mp(power, ctx)
        whole = abs(power - ctx.nint(power)) <= tolerance
        power = int(ctx.nint(power)) if whole else detached(power)
        return cls(_kind(len(kept), power, whole), tuple((detached(p), detached(a)) for p, a in kept), power)

    @classmethod
    def exactly(cls, terms: Iterable[tuple[sympy.Expr, sympy.Expr]], power: Any = 0) -> Tail:
        """From exact pairs, the positive pole first."""
        pairs, power = tuple(terms), sympy.sympify(power, strict=True)
        return cls(_kind(len(pairs), power, power.is_Integer), pairs, power, "exact")

    def _pairs(self, ctx: Any) -> list[tuple[Number, Number]]:
        return [(to_mp(pole, ctx), to_mp(coefficient, ctx)) for pole, coefficient in self._terms]

    def _mapped(self, change: Callable[[Number], Number]) -> Tail:
        return replace(self, _terms=tuple((change(p), change(a)) for p, a in self._terms))

    @property
    def _ctx(self) -> Any:
        return context(50 + (self.precision if isinstance(self.precision, int) else 0))

    def _given(self, value: Any) -> Any:
        return value if self.precision == "exact" else delivered(value, self.precision)

    @property
    def poles(self) -> tuple[Any, ...]:
        """The singularities of smallest modulus, the positive one first."""
        return tuple(self._given(pole) for pole, _ in self._terms)

    @property
    def coefficients(self) -> tuple[Any, ...]:
        return tuple(self._given(coefficient) for _, coefficient in self._terms)

    @property
    def power(self) -> Any:
        return self._power if isinstance(self._power, int) else self._given(self._power)

    @property
    def pole(self) -> Any:
        """The dominant singularity, which is the pgf's radius of convergence; infinite if there is none."""
        if not self._terms:
            return sympy.oo if self.precision == "exact" else math.inf
        return self._given(self._terms[0][0])

    @property
    def residue(self) -> Any:
        """The residue at `pole`, so that a geometric tail is -residue * pole ** (-n - 1); 0 with no pole."""
        if self.kind in ("multiple pole", "branch point"):
            raise NoClosedFormError(f"this tail comes from a {self.kind}; use its coefficients and power.")
        if self.precision == "exact":
            return tidy(-self._terms[0][0] * self._terms[0][1]) if self._terms else sympy.S.Zero
        ctx = self._ctx
        return self._given(next((-pole * coefficient for pole, coefficient in self._pairs(ctx)), ctx.zero))

    def _law(self, n: Any, pairs: Iterable[tuple[Number, Number]], power: Any, summed: bool) -> Any:
        if self.kind == "superexponential":
            raise NoClosedFormError("the pgf has no pole, so the tail has no such law; use pmf() or sf().")
        total = 0 * n
        for pole, coefficient in pairs:
            check_power(pole, n)
            term = coefficient * pole**-n * (n**power if power != 0 else 1)
            total += (term / (pole - 1) if pole != 1 else term * n / (-power - 1)) if summed else term
        return total

    def _evaluated(self, n: Any, summed: bool) -> Any:
        n = points(n, "n", self.precision)[()]
        if self.precision == "exact" or (isinstance(n, sympy.Basic) and n.free_symbols):
            poles, sizes = ([as_sympy(x, self.precision) for x in each] for each in (self.poles, self.coefficients))
            pairs, power = list(zip(poles, sizes, strict=True)), as_sympy(self.power, self.precision)
            return np.frompyfunc(lambda k: self._law(sympy.sympify(exact(k, "n")), pairs, power, summed), 1, 1)(n)
        places, ctx = np.floor(real_array(n, "n")), self._ctx
        if not (np.isfinite(places) & (places >= (self._power < 0))).all():
            raise ModelError(f"n is {n!r}; the tail's law is for large counts.")
        pairs, power = self._pairs(ctx), to_mp(self._power, ctx)
        values = [max(self._law(ctx.mpf(k), pairs, power, summed).real, ctx.zero) for k in places.ravel().tolist()]
        return self._given(np.array(values, object).reshape(places.shape))

    def pmf(self, n: Any) -> Any:
        """The law's P(X = n). A symbol for n gives the formula."""
        return self._evaluated(n, summed=False)

    def sf(self, n: Any) -> Any:
        """The law's P(X > n)."""
        return self._evaluated(n, summed=True)

    def isf(self, p: Any) -> Any:
        """The smallest n >= 0 at which the law's P(X > n) is p or less: equation 79 of Verdonck et al."""
        given = levels(p)
        if self.kind not in ("geometric", "periodic") or any(getattr(a, "free_symbols", 0) for _, a in self._terms):
            raise NoClosedFormError("this estimate needs simple poles with values; use the distribution's own isf().")
        ctx = self._ctx
        pairs = self._pairs(ctx)

        def estimate(level: float) -> float:
            if level == 0:
                return math.inf
            return first_reached(lambda n: self._law(ctx.mpf(n), pairs, 0, summed=True).real <= level)

        found = [estimate(level) for level in given.ravel().tolist()]
        return np.array(found).reshape(given.shape) if given.ndim else found[0]

    def ppf(self, p: Any) -> Any:
        """The law's estimate of a percentile."""
        return self.isf(np.vectorize(lambda level: float(1 - decimal_value(level)), otypes=[float])(levels(p)))

    def latex(self) -> str:
        if not self._terms:
            return rf"\text{{{self.kind} tail: the pgf has no pole}}"
        law = self.pmf(sympy.Symbol("n"))
        return latex.lines(
            typeset.equation(r"\Pr(X = n)", rounded_law(law) if self.precision is None else law, r"\sim")
        )

    def _latex(self, printer: Any) -> str:
        return self.latex()

    def _repr_latex_(self) -> str:
        if len(self._terms) > 8:
            law = rf"\sum_{{j=0}}^{{{len(self._terms) - 1}}} a_j z_j^{{-n}}"
            law = law if self._power == 0 else f"n^{{{sympy.latex(self.power)}}} {law}"
            return rf"$\displaystyle \Pr(X = n) \sim {law}, \quad |z_j| = {sympy.latex(sympy.N(self.pole, 6))}$"
        shown = replace(self, precision=None) if isinstance(self.precision, int) and self.precision > 50 else self
        return rf"$\displaystyle {shown.latex()}$"

    def __repr__(self) -> str:
        poles = "".join(f", pole={pole}" for pole in self.poles[:1])
        return f"Tail(kind={self.kind!r}{poles})"


def _kind(count: int, power: Any, whole: bool) -> str:
    if power == 0:
        return "geometric" if count == 1 else "periodic"
    return "multiple pole" if whole and power > 0 else "branch point"
