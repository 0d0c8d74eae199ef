"""Computed numbers and lists of coefficients, as parts of a formula."""

from __future__ import annotations

from typing import Any

import mpmath
import sympy

from queuealg.algebra.fields import EXACT
from queuealg.numerics.arithmetic import Arithmetic, Number, to_mp
from queuealg.numerics.precision import Precision


def as_constant(value: Number, arithmetic: Arithmetic) -> sympy.Expr:
    """A computed number as it stands in a formula."""
    return sympy.Float(to_mp(value, arithmetic.ctx), arithmetic.digits + 1) if value else sympy.S.Zero


def as_sympy(value: Any, precision: Precision) -> sympy.Expr:
    """A result as it stands in a formula. `sympify` would cut an mpmath number to the global precision."""
    if hasattr(value, "_mpc_"):
        return as_sympy(value.real, precision) + sympy.I * as_sympy(value.imag, precision)
    if isinstance(value, mpmath.mpf):
        return sympy.Float(value, precision if isinstance(precision, int) else 15)
    return sympy.sympify(value, strict=True)


def polynomial(coefficients: list[Any], variable: sympy.Symbol) -> sympy.Expr:
    """The polynomial with these ascending coefficients."""
    return sympy.Add(*(EXACT.constant(each) * variable**k for k, each in enumerate(coefficients) if each != 0))
