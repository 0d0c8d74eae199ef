"""Objects that are nothing more than their constructor's arguments."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import sympy

from queuealg.algebra.parameters import exact, shown
from queuealg.errors import ModelError


def _symbols(value: Any) -> frozenset[sympy.Symbol]:
    if isinstance(value, Fraction | int):
        return frozenset()
    if isinstance(value, tuple):
        return frozenset().union(*map(_symbols, value))
    return frozenset(getattr(value, "free_symbols", ()))


def _substituted(value: Any, values: Mapping[sympy.Symbol, Any]) -> Any:
    if isinstance(value, tuple):
        return tuple(_substituted(each, values) for each in value)
    if isinstance(value, Immutable):
        return value._replaced(values)
    return value.subs(values, simultaneous=True) if isinstance(value, sympy.Basic) else value


def _rebuilt(kind: Any, arguments: dict[str, Any]) -> Any:
    return kind(**arguments)


class Immutable:
    """Equality, hashing, pickling, printing and substitution, all from the arguments given to `_define`."""

    _arguments: dict[str, Any]

    def _define(self, **arguments: Any) -> None:
        """Keep the checked arguments. Each is also an attribute, unless a method has its name."""
        fields = {name: value for name, value in arguments.items() if not callable(getattr(type(self), name, 0))}
        self.__dict__.update(fields, _arguments=arguments)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one to change {name}.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Immutable) and (type(self), self._arguments) == (
            type(other),
            other._arguments,
        )

    def __hash__(self) -> int:
        return hash((type(self), *self._arguments.values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (type(self), self._arguments)

    def __repr__(self) -> str:
        given = {name: value for name, value in self._arguments.items() if value not in (None, "auto")}
        return f"{type(self).__name__}({', '.join(f'{name}={shown(value)}' for name, value in given.items())})"

    @cached_property
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        """The symbols among the parameters."""
        return _symbols(tuple(self._arguments.values()))

    def _with(self, **changes: Any) -> Self:
        return _rebuilt(type(self), self._arguments | changes)

    def _replaced(self, values: Mapping[sympy.Symbol, Any]) -> Self:
        if self.free_symbols.isdisjoint(values):
            return self
        return self._with(**{name: _substituted(value, values) for name, value in self._arguments.items()})

    def subs(self, values: Mapping[Any, Any]) -> Self:
        """A copy with values in place of symbols, which may be given by name."""
        if not isinstance(values, Mapping):
            raise ModelError(f"subs takes a dict from symbols to values, not {values!r}.")
        known = {symbol.name: symbol for symbol in self.free_symbols}
        replacements = {}
        for key, value in values.items():
            symbol = key if key in self.free_symbols else known.get(str(key))
            if symbol is None:
                raise ModelError(
                    f"there is no symbol {key} here; the symbols are: {', '.join(sorted(known)) or 'none'}."
                )
            replacements[symbol] = sympy.sympify(exact(value, str(key)), strict=True)
        return self._replaced(replacements)
