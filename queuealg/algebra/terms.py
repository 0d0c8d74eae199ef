"""Computed numbers and lists of coefficients, as parts of a formula."""

from __future__ import annotations

from typing import Any

import sympy

from queuealg.algebra.fields import EXACT
from queuealg.numerics.arithmetic import Arithmetic, Number, to_mp


def as_constant(value: Number, arithmetic: Arithmetic) -> sympy.Expr:
    """A computed number as it stands in a formula."""
    return sympy.Float(to_mp(value, arithmetic.ctx), arithmetic.digits + 1) if value else sympy.S.Zero


def polynomial(coefficients: list[Any], variable: sympy.Symbol) -> sympy.Expr:
    """The polynomial with these ascending coefficients."""
    return sympy.Add(*(EXACT.constant(each) * variable**k for k, each in enumerate(coefficients) if each != 0))
