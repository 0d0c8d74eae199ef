"""Inputs that are given by a formula, or by a name alone."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any, ClassVar

import sympy
from sympy.core.symbol import Str

from queuealg.algebra.immutable import Immutable
from queuealg.algebra.unknowns import moment_symbol
from queuealg.arguments.parameters import in_time
from queuealg.arguments.symbols import s, z
from queuealg.distributions.distribution import Count, Distribution
from queuealg.distributions.law import Law
from queuealg.errors import ModelError
from queuealg.numerics.isolation import isolated
from queuealg.numerics.memory import cached_property

_STATED = "mean", "variance", None


class Explicit(Distribution):
    """A distribution whose one argument is its transform."""

    expression: sympy.Expr

    @classmethod
    def once(cls: Any, expression: Any) -> Any:
        """Checking a transform costs more than a solve, and sweeps state the same one at every point."""
        is_formula = isinstance(expression, sympy.Expr) and not expression.is_Matrix
        return (_made if is_formula else _made.__wrapped__)(cls, expression)

    @cached_property
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        return frozenset(self.expression.free_symbols - {z if isinstance(self, Count) else s})

    def __repr__(self) -> str:
        return f"{self._maker}({self.expression})"

    def _latex_name_(self) -> str:
        return rf"\operatorname{{{self._maker[-3:]}}}\left({sympy.latex(self.expression)}\right)"


@lru_cache(maxsize=64, typed=True)
def _made(kind: Any, expression: Any) -> Any:
    return kind(expression)


@isolated
class Named(Distribution):
    """A distribution that has a name, and no parameters but perhaps its mean and variance."""

    name: str
    _law_type: ClassVar[Callable[..., Law]]

    def __init__(self, name: str, *, mean: Any = None, variance: Any = None) -> None:
        if not (isinstance(name, str) and name.isascii() and name.isalnum() and name[0].isalpha()):
            raise ModelError(f'the name is {name!r}; give letters and digits, such as "A".')
        given = {"mean": mean, "variance": variance}
        given = {key: in_time(each, key, zero=True) for key, each in given.items() if each is not None}
        self._define(name=name, **given)
        first = sympy.sympify(given.get("mean", moment_symbol(name, 1)))
        known = (first, first**2 + given["variance"]) if "variance" in given else (first,) * len(given)
        self._obeys(type(self)._law_type(self, name, known))

    @cached_property
    def _unknown(self) -> sympy.Symbol:
        """The first moment that the user has not named, which stands for all that is unspecified."""
        return moment_symbol(self.name, next(k for k, key in enumerate(_STATED, 1) if key not in self._arguments))

    @cached_property
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        return Immutable.free_symbols.func(self) | {self._unknown}

    def _unspecified(self) -> dict[str, Any]:
        return {self.name: self}

    def _replaced(self, values: Any) -> Any:
        if Str(self.name) in values:
            return values[Str(self.name)]
        if self._unknown in values:
            raise ModelError(
                f"{self!r} has no parameter to set; give it a distribution, as in subs({{{self.name!r}: ...}})."
            )
        return super()._replaced(values)
