"""Inputs that are given by a formula, or by a name alone."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any, ClassVar

import sympy
from sympy.core.symbol import Str

from queuealg.algebra.assumptions import field_assuming, inequalities_of, margins_of
from queuealg.algebra.fields import Field
from queuealg.algebra.immutable import Immutable, implied
from queuealg.algebra.unknowns import UnknownLst, UnknownPgf, made_concrete, moment_symbol
from queuealg.arguments.parameters import in_time
from queuealg.arguments.sizes import check_powers
from queuealg.arguments.symbols import s, z
from queuealg.distributions.distribution import Count, Distribution
from queuealg.distributions.law import Law
from queuealg.errors import ModelError
from queuealg.numerics.isolation import isolated
from queuealg.numerics.memory import cached_property

_STATED = "mean", "variance", None


class Explicit(Distribution):
    """A distribution that is given by its transform, and perhaps by inequalities under which that is one."""

    expression: sympy.Expr
    assuming: tuple[sympy.Rel, ...] = ()

    @classmethod
    def once(cls: Any, expression: Any, assuming: Any = None) -> Any:
        """Checking a transform costs more than a solve, and sweeps state the same one at every point."""
        is_formula = isinstance(expression, sympy.Expr) and not expression.is_Matrix
        return _made(cls, expression) if is_formula and assuming is None else cls(expression, assuming)

    def _state(self, check: Callable[[Any, Field], sympy.Expr], expression: Any, assuming: Any) -> Field:
        """Keeps the checked arguments, and gives the field in which to take the transform's series."""
        inequalities = inequalities_of(assuming, getattr(expression, "free_symbols", ()))
        field = field_assuming(inequalities)
        self._define(expression=check(expression, field), **({"assuming": inequalities} if inequalities else {}))
        return field

    def _parts_with_symbols(self) -> list[Any]:
        """The unspecified distributions whose transforms it contains."""
        calls = sorted(self.expression.atoms(UnknownPgf), key=str)
        return list(dict.fromkeys(map(Named._behind, calls)))

    @cached_property
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        own = frozenset(self.expression.free_symbols - {z if isinstance(self, Count) else s})
        return own.union(*(each.free_symbols for each in self._parts_with_symbols()))

    @property
    def _symbols_around(self) -> frozenset[sympy.Symbol]:
        return self.free_symbols.union(*(each.free_symbols for each in self.assuming))

    def _own_ranges(self) -> list[Any]:
        return list(margins_of(self.assuming))

    def _replaced(self, values: Any) -> Any:
        """A distribution brings along the values of the symbols for its moments: the check needs both at once."""
        if self._symbols_around.isdisjoint(values):
            return self
        numbers = {key: each for key, each in values.items() if not isinstance(key, Str)}
        for part in self._parts_with_symbols():
            concrete = part._replaced(values)
            numbers |= implied(part, {Str(part.name): concrete}, {}) if Str(part.name) in values else {}
        check_powers(self.expression, numbers)
        expression, *inequalities = (
            made_concrete(each, values).subs(numbers, simultaneous=True) for each in (self.expression, *self.assuming)
        )
        for before, after in zip(self.assuming, inequalities, strict=True):
            if after is sympy.false:
                raise ModelError(f"the transform holds only where {before}, and these values break that.")
        return self._with(expression=expression, assuming=inequalities)

    def __repr__(self) -> str:
        return f"{self._maker}({self.expression}{f', assuming={list(self.assuming)}' * bool(self.assuming)})"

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

    @classmethod
    def _behind(cls, call: UnknownPgf) -> Named:
        """The distribution of which this is the transform."""
        kind = next(each for each in cls.__subclasses__() if issubclass(each, Count) != isinstance(call, UnknownLst))
        name, known = call.args[0].name, call.args[3:]
        mean = known[0] if known and known[0] != moment_symbol(name, 1) else None
        return kind(name, mean=mean, variance=known[1] - known[0] ** 2 if known[1:] else None)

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
