"""The generating function of v' = Max(v + X, 0) + Z as a product over roots."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy

from queuealg.algebra.fields import EXACT
from queuealg.algebra.formula import Formula
from queuealg.algebra.partial_fractions import RationalFunction
from queuealg.algebra.series import taylor
from queuealg.algebra.simplification import tidy
from queuealg.arguments.symbols import z
from queuealg.distributions.counts.result_input import input_law
from queuealg.equations.functional import FunctionalEquation, load_of
from queuealg.equations.kernels import as_quotient, cancelling_divisor
from queuealg.errors import NoClosedFormError
from queuealg.forms.radicals import lone_root


class Reflection:
    """The number w = Max(v + X, 0) obeys Lindley's equation with the step X + Z, whose pgf is rises(z) falls(1/z).

    If the rises have a rational pgf, W(z) has finitely many poles, the reciprocals of the roots sigma_k. If the falls
    have, its numerator has finitely many zeros z_k.

    Attributes
    ----------
    kernel
        Its roots in the open unit disk are the `unknowns`.
    """

    def __init__(self, rises: sympy.Expr, falls: sympy.Expr, added: sympy.Expr, load: sympy.Expr | None = None) -> None:
        self.step, self.added, self.load = rises * falls.xreplace({z: 1 / z}), added, load
        self.is_geometric, self.is_by_poles = rises == z, RationalFunction.of(rises) is not None
        if (rational := RationalFunction.of(rises if self.is_by_poles else falls)) is None:
            raise NoClosedFormError("neither the rises nor the falls have a rational pgf, so there are endless roots.")
        parts = rational.numerator, rational.denominator
        top, bottom = (sympy.expand(z**rational.degree * each.as_expr().xreplace({z: 1 / z})) for each in parts)
        self._cleared = bottom - top * (falls if self.is_by_poles else rises)
        self.kernel = as_quotient(tidy(self._cleared))[0].as_coeff_Mul()[1] / cancelling_divisor(tidy(self._cleared))
        count, letter = (rational.degree, "sigma") if self.is_by_poles else (rational.degree - 1, "z")
        self.unknowns = [sympy.Dummy(letter + f"_{k + 1}" * (count > 1 or letter == "z")) for k in range(count)]
        self._bottom = rational.denominator.as_expr()

    @property
    def solved(self) -> dict[sympy.Symbol, sympy.Expr]:
        """A lone root has a formula if it is the kernel's only one but 1; in numbers, also if there is one more."""
        if len(self.unknowns) == 1 and self.kernel.free_symbols == {z} and (root := lone_root(self.kernel, z)):
            return {self.unknowns[0]: root}
        rest = sympy.cancel(self.kernel / (z - 1)) if self.kernel.is_polynomial(z) else None
        if len(self.unknowns) != 1 or rest is None or not rest.is_polynomial(z) or sympy.degree(rest, z) != 1:
            return {}
        return {self.unknowns[0]: tidy(-rest.subs(z, 0) / rest.diff(z))}

    @property
    def held(self) -> sympy.Expr:
        """W(z)."""
        if self.is_by_poles:
            return self._bottom / self._bottom.subs(z, 1) * sympy.Mul(*((1 - x) / (1 - x * z) for x in self.unknowns))
        slope = tidy(taylor(Formula(self._cleared).at, sympy.S.One, 2, EXACT)[1])
        return slope * (z - 1) * sympy.Mul(*((z - x) / (1 - x) for x in self.unknowns)) / self._cleared


def from_rule(level: sympy.Symbol, rule: sympy.Expr, counts: Mapping[sympy.Symbol, Any]) -> Reflection:
    held = [each for each in sympy.Add.make_args(rule) if isinstance(each, sympy.Max) and each.args[0] == 0]
    added, step = (rule - held[0], (held[0].args[-1] - level).expand()) if held else (rule, rule)
    is_plain = len(held) == 1 and len(held[0].args) == 2 and not added.free_symbols & step.free_symbols
    terms = [each.as_coeff_Mul() for each in sympy.Add.make_args(added + step)]
    if not is_plain or any(x != 1 and (x not in counts or level in counts[x].free_symbols) for _, x in terms):
        raise NoClosedFormError(
            f"with unbounded falls, a formula needs the equation Max({level} + X, 0) + Z, in which X and Z are "
            "sums of inputs; ask for numbers."
        )

    def pgf(total: sympy.Expr, sign: int) -> sympy.Expr:
        pairs = ((k * sign, x) for k, x in (each.as_coeff_Mul() for each in sympy.Add.make_args(total)) if k * sign > 0)
        return sympy.Mul(*(z**k if x == 1 else input_law(counts[x]).expression().xreplace({z: z**k}) for k, x in pairs))

    load = load_of([1], [sum(k * (1 if x == 1 else input_law(counts[x]).mean) for k, x in terms)])
    return Reflection(pgf(added + step, 1), pgf(added + step, -1), pgf(added, 1), load)


def rising_by_one(equation: FunctionalEquation) -> Reflection | None:
    """However far it falls, a level that rises by one at most, and alike from 0 on, is geometric."""
    if equation.phases[1:] or not equation.unknowns or equation.solved:
        return None
    falls, boundary = (x.xreplace({z: 1 / z}) for x in (equation.step[0] / z, equation.right[0]))
    if not all(tidy(each).is_polynomial(z) for each in (falls, boundary)) or tidy(falls).subs(z, 0) == 0:
        return None
    return Reflection(z, tidy(falls), sympy.S.One)
