"""The zeros of a kernel: in z, those in the closed unit disk; in s, those in the closed right half plane."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT, Digits
from queuealg.algebra.formula import Formula
from queuealg.algebra.partial_fractions import numeric_roots
from queuealg.algebra.series import principal_part, taylor
from queuealg.algebra.simplification import masked
from queuealg.arguments.parameters import rationalized
from queuealg.arguments.symbols import s, z
from queuealg.distributions.counts import singularities
from queuealg.errors import LimitError, ModelError
from queuealg.forms.closed_form import as_expression
from queuealg.numerics.arithmetic import Array, Number, context
from queuealg.numerics.isolation import isolated
from queuealg.numerics.precision import as_output, checked_precision
from queuealg.numerics.roots import analytic_zeros
from queuealg.numerics.roots.analytic_zeros import Zeros

ORIGINS = {z: 1, s: 0}


def as_quotient(expression: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """A numerator and a denominator that have no fractions in them. Nothing is cancelled but common powers."""
    plain, parts = masked(expression)
    top, bottom = (each.xreplace(parts) for each in sympy.fraction(sympy.together(plain)))
    return top, bottom


def cancelling_divisor(expression: sympy.Expr) -> sympy.Expr:
    """Its denominator's factors such as z - 1. They only cancel a zero, as in the transform of a uniform time."""
    plain = (each for each in sympy.Mul.make_args(as_quotient(expression)[1]) if each.has(z) and each.is_polynomial(z))
    factors = (each for part in plain for each in sympy.factor_list(part)[1])
    return sympy.Mul(*(x**k for x, k in factors if x.free_symbols == {z} and sympy.Poly(x, z).is_cyclotomic))


def series_of(expression: sympy.Expr, variable: sympy.Symbol) -> analytic_zeros.Function:
    formula = Formula(expression, (variable,))

    def coefficients(point: Number, terms: int, ctx: Any) -> list[Number]:
        x = ctx.convert(point)
        return [formula.at(x, Digits(ctx))] if terms == 1 and x else taylor(formula.at, x, terms, Digits(ctx))

    return coefficients


def order_at(expression: sympy.Expr, variable: sympy.Symbol, point: int) -> int:
    return len(principal_part(Formula(1 / expression, (variable,)).at, sympy.Integer(point), EXACT))


@lru_cache(maxsize=64)
def _rough_zeros(kernel: sympy.Expr, variable: sympy.Symbol) -> Zeros:
    """Factor by factor, so that a power's zeros are found as simple ones. Those of a divisor cancel."""
    ctx, found = context(50), list[tuple[Number, int]]()
    for base, power in (each.as_base_exp() for each in sympy.Mul.make_args(kernel)):
        if not base.has(variable) or not power.is_Integer:
            continue
        if base.is_polynomial(variable) and all(each.is_Rational for each in sympy.Poly(base, variable).coeffs()):
            factors = sympy.Poly(base.xreplace({variable: z}), z).sqf_list()[1]
            own = [(root, k) for factor, k in factors for root in numeric_roots(factor, 50)]
            own = [(root, k) for root, k in own if (abs(root) - 1 if variable == z else -root.real) <= 1e-35]
        elif variable == s:
            own = analytic_zeros.zeros_in_half_plane(series_of(base, s))
            own += [(ctx.zero, order) for order in [order_at(base, s, 0)] if order]
        elif (reach := singularities.radius(base, Formula(base).at)) > 1:
            own = analytic_zeros.zeros_in_disk(series_of(base, z), reach)
        else:
            raise LimitError(f"{base} is not analytic on the unit circle, so its zeros there cannot be counted.")
        for root, k in own:
            root = next((each for each in (ctx.zero, ctx.one) if abs(root - each) < 1e-30), ctx.convert(root))
            twin = next((i for i, (other, _) in enumerate(found) if abs(other - root) <= 1e-30 * abs(root)), None)
            found.append((root, k * int(power) + (0 if twin is None else found.pop(twin)[1])))
    found = [(root, k) for root, k in found if k > 0]
    return sorted(found, key=lambda pair: (round(float(ctx.arg(pair[0])) % (2 * np.pi), 9), abs(pair[0])))


@lru_cache(maxsize=64)
def zeros_of(kernel: sympy.Expr, variable: sympy.Symbol, digits: int) -> Zeros:
    """With their multiplicities, in order of their angles. The kernel has no other symbol, and no factor has a pole."""
    rough, function = _rough_zeros(kernel, variable), series_of(kernel, variable)
    ctx = context(digits + 10)
    return [
        (ctx.convert(root.real), k) if root in (0, 1) else analytic_zeros.polished(function, [(root, k)], digits)[0]
        for root, k in rough
    ]


def listed_zeros(kernel: sympy.Expr, variable: sympy.Symbol, digits: int | None, but_origin: bool = False) -> Array:
    """Each as often as its multiplicity, as a user gets them; perhaps without those at z = 1, or at s = 0."""
    zeros = zeros_of(kernel, variable, (digits or 16) + 5)
    found = [root for root, k in zeros for _ in range(k) if not (but_origin and root == ORIGINS[variable])]
    return as_output(np.array(found, object), digits) if digits else np.array(found, complex)


def _with_exponents_restored(expression: sympy.Expr) -> sympy.Expr:
    """SymPy turns exp(1.5 (z - 1)) into 0.2231 exp(1.5 z), whose rounding would move the kernel's zero away from 1."""

    def restored(product: sympy.Expr) -> sympy.Expr:
        number, rest = product.as_coeff_Mul()
        exponent = rationalized(sympy.Add(*(x.exp for x in rest.as_ordered_factors() if isinstance(x, sympy.exp))))
        at_one = exponent.xreplace({each: sympy.S.One for each in exponent.free_symbols if each.name == "z"})
        if not at_one.is_Rational or not at_one:
            return product
        scale = float(number * sympy.exp(at_one))
        return (
            sympy.Rational(short) * sympy.exp(-at_one) * rest
            if abs(float(short := f"{scale:.9g}") / scale - 1) < 1e-13
            else product
        )

    return expression.replace(lambda part: part.is_Mul and part.args[0].is_Float, restored)


def with_variable(expression: Any, what: str) -> tuple[sympy.Expr, sympy.Symbol]:
    """A user's formula in one of z and s, and that one."""
    found = as_expression(_with_exponents_restored(expression) if isinstance(expression, sympy.Expr) else expression)
    found = found.xreplace({each: x for x in ORIGINS for each in found.free_symbols if each.name == x.name})
    if len(variables := found.free_symbols & ORIGINS.keys()) != 1:
        raise ModelError(f"{what} is {expression}; give an expression in either qa.z or qa.s.")
    if found.has(sympy.I):
        raise ModelError(f"{what} is {expression}; give one whose coefficients are real.")
    return found, variables.pop()


@isolated
def kernel_roots(kernel: Any, precision: int | None = None) -> Array:
    """The zeros of a function of z in the closed unit disk, or of one of s in the closed right half plane.

    A polynomial's are found by `mpmath.polyroots`. For any other function, the argument principle counts them, and they
    are the roots of an approximant, polished on the function itself.

    Parameters
    ----------
    kernel
        A SymPy expression in `qa.z` or in `qa.s`, with real coefficients and no other symbol.
    precision
        None for floats, or a number of right digits.

    Returns
    -------
    numpy.ndarray
        The zeros in order of their angles, each as often as its multiplicity.

    Examples
    --------
    >>> qa.kernel_roots(qa.z**2 - sympy.exp(1.5 * (qa.z - 1))).real.round(6)
    array([ 1.      , -0.360468])
    """
    expression, variable = with_variable(kernel, "the kernel")
    if (digits := checked_precision(precision)) == "exact" or expression.free_symbols != {variable}:
        raise ModelError(f"the kernel is {kernel}; give its symbols values, and ask for floats or digits.")
    top, bottom = as_quotient(expression)
    for base in singularities.singular_bases(top, (variable,)):
        depths = (1 - abs(x) if variable == z else x.real for x, _ in _rough_zeros(as_quotient(base)[0], variable))
        if any(each > 1e-30 for each in depths):
            raise ModelError(f"the kernel is {kernel}, which is not analytic where {base} is 0; give one that is.")
    return listed_zeros(top / bottom, variable, digits)
