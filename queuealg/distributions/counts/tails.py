"""The asymptotic law of a count, from the singularities of its pgf nearest to the origin."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.simplification import tidy
from queuealg.algebra.terms import as_sympy
from queuealg.arguments.containers import points
from queuealg.arguments.parameters import decimal_value, exact
from queuealg.arguments.sizes import check_power
from queuealg.display import latex, typeset
from queuealg.distributions.counts.poles import Poles
from queuealg.distributions.points import levels, real_array
from queuealg.errors import ModelError, NoClosedFormError
from queuealg.numerics.arithmetic import Number, context, to_mp
from queuealg.numerics.isolation import isolated
from queuealg.numerics.precision import Precision, as_output
from queuealg.numerics.roots.bracketing import first_reached


def rounded_law(law: sympy.Expr) -> sympy.Expr:
    """With six digits. A pole near 1 keeps six of its distance from 1, which is all that matters about it."""

    def shortened(number: sympy.Float) -> sympy.Float:
        gap = abs(abs(number) - 1)
        return sympy.Float(number, 6 + (int(-math.log10(gap)) if 1e-14 < gap < 1 else 0))

    law = law.evalf(17)
    return law.xreplace({each: shortened(each) for each in law.atoms(sympy.Float)})


@isolated
@dataclass(frozen=True, repr=False)
class Tail(latex.Printable):
    """P(X = n) ~ n ** power * sum of coefficients[j] * poles[j] ** -n, as n grows.

    Attributes
    ----------
    kind
        "geometric": one simple pole. "periodic": several of the same modulus, so that the tail oscillates.
        "multiple pole" or "branch point": a power of n as well. "finite": X is bounded, and there is no pole.
        "superexponential": X is unbounded, but there is no pole.
    """

    _poles: Poles
    precision: Precision = None

    @property
    def kind(self) -> str:
        return self._poles.kind

    @property
    def _ctx(self) -> Any:
        return context(50 + (self.precision if isinstance(self.precision, int) else 0))

    def _given(self, value: Any) -> Any:
        return value if self.precision == "exact" else as_output(value, self.precision)

    @property
    def poles(self) -> tuple[Any, ...]:
        """The singularities of smallest modulus, the positive one first."""
        return tuple(self._given(pole) for pole, _ in self._poles.terms)

    @property
    def coefficients(self) -> tuple[Any, ...]:
        return tuple(self._given(coefficient) for _, coefficient in self._poles.terms)

    @property
    def power(self) -> Any:
        return self._poles.power if isinstance(self._poles.power, int) else self._given(self._poles.power)

    @property
    def pole(self) -> Any:
        """The dominant singularity, which is the pgf's radius of convergence; infinite if there is none."""
        if not self._poles.terms:
            return sympy.oo if self.precision == "exact" else math.inf
        return self._given(self._poles.terms[0][0])

    @property
    def residue(self) -> Any:
        """The residue at `pole`, so that a geometric tail is -residue * pole ** (-n - 1); 0 with no pole."""
        if self.kind in ("multiple pole", "branch point"):
            raise NoClosedFormError(f"this tail comes from a {self.kind}; use its coefficients and power.")
        if self.precision == "exact":
            return tidy(-self._poles.terms[0][0] * self._poles.terms[0][1]) if self._poles.terms else sympy.S.Zero
        ctx = self._ctx
        return self._given(next((-pole * coefficient for pole, coefficient in self._poles.pairs(ctx)), ctx.zero))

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
        if not (np.isfinite(places) & (places >= (self._poles.power < 0))).all():
            raise ModelError(f"n is {n!r}; the tail's law is for large counts.")
        pairs, power = self._poles.pairs(ctx), to_mp(self._poles.power, ctx)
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
        has_symbols = any(getattr(a, "free_symbols", 0) for _, a in self._poles.terms)
        if self.kind not in ("geometric", "periodic") or has_symbols:
            raise NoClosedFormError("this estimate needs simple poles with values; use the distribution's own isf().")
        ctx = self._ctx
        pairs = self._poles.pairs(ctx)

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
        if not self._poles.terms:
            return rf"\text{{{self.kind} tail: the pgf has no pole}}"
        law = self.pmf(sympy.Symbol("n"))
        law = rounded_law(law) if self.precision is None else law
        return latex.lines(typeset.equation(r"\Pr(X = n)", law, r"\sim"))

    def _repr_latex_(self) -> str:
        if len(self._poles.terms) > 8:
            law = rf"\sum_{{j=0}}^{{{len(self._poles.terms) - 1}}} a_j z_j^{{-n}}"
            law = law if self._poles.power == 0 else f"n^{{{sympy.latex(self.power)}}} {law}"
            return rf"$\displaystyle \Pr(X = n) \sim {law}, \quad |z_j| = {sympy.latex(sympy.N(self.pole, 6))}$"
        shown = replace(self, precision=None) if isinstance(self.precision, int) and self.precision > 50 else self
        return rf"$\displaystyle {shown.latex()}$"

    def __repr__(self) -> str:
        poles = "".join(f", pole={pole}" for pole in self.poles[:1])
        return f"Tail(kind={self.kind!r}{poles})"
