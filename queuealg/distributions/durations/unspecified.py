"""A duration of which only the name is known."""

from __future__ import annotations

from typing import Any

import sympy
from sympy.core.symbol import Str

from queuealg.algebra.parameters import Parameter
from queuealg.algebra.points import Point
from queuealg.algebra.unknowns import UnknownLst
from queuealg.distributions.durations.families import InputDuration
from queuealg.distributions.unspecified import Named
from queuealg.errors import NoClosedFormError
from queuealg.numerics.arithmetic import Number


class AnyDuration(Named, InputDuration):
    """An unspecified duration. Its raw moments are the symbols m_k^name."""

    def _lst(self, point: Point) -> Number:
        variable = sympy.Dummy()
        return point.field.apply(sympy.Lambda(variable, UnknownLst(Str(self.name), 0, variable)), point.value)

    def _coefficient(self, order: int) -> Parameter:
        return UnknownLst(Str(self.name), order, 0) / sympy.factorial(order)

    def _find_decay(self, ctx: Any) -> Number:
        raise NoClosedFormError(f"the tail of {self!r} is not known; use a concrete duration.")
