"""A count of which only the name is known."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import sympy
from sympy.core.symbol import Str

from queuealg.algebra.fields import Field
from queuealg.algebra.immutable import Immutable
from queuealg.algebra.unknowns import UnknownPgf, moment_symbol
from queuealg.distributions.inputs import Input
from queuealg.distributions.tails import Tail
from queuealg.errors import ModelError, NoClosedFormError
from queuealg.numerics.arithmetic import Arithmetic
from queuealg.numerics.sequences import Sequence


class Named(Immutable):
    """A distribution that has a name and no parameters."""

    name: str

    def __init__(self, name: str) -> None:
        if not (isinstance(name, str) and name.isascii() and name.isalnum() and name[0].isalpha()):
            raise ModelError(f'the name is {name!r}; give letters and digits, such as "A".')
        self._define(name=name)

    @cached_property
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        return frozenset({moment_symbol(self.name, 1)})

    def _replaced(self, values: Any) -> Any:
        if Str(self.name) in values:
            return values[Str(self.name)]
        if not self.free_symbols.isdisjoint(values):
            raise ModelError(
                f"{self!r} has no parameter to set; give it a distribution, as in subs({{{self.name!r}: ...}})."
            )
        return self


class AnyCount(Named, Input):
    """An unspecified count. Its raw moments are the symbols m_k^name, and its probabilities p_n^name."""

    def _pgf(self, point: Any, field: Field) -> Any:
        variable = sympy.Dummy()
        return field.apply(sympy.Lambda(variable, UnknownPgf(Str(self.name), 0, variable)), point)

    def _largest(self) -> float:
        return math.inf

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        raise NoClosedFormError(f"{self!r} has no numeric probabilities; use a concrete count.")

    def _tail(self, arithmetic: Arithmetic | None) -> Tail:
        raise NoClosedFormError(f"the tail of {self!r} is not known; use a concrete count.")
