"""Numbers that have a name and defining equations, but no formula."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import mpmath
import sympy
from sympy.core.symbol import Str

from queuealg.algebra.immutable import Immutable
from queuealg.numerics.arithmetic import Number


class Recipe(sympy.Atom):
    """Carries the owner of a named number through SymPy's expression trees."""

    owner: Immutable
    compute: Callable[..., Number]
    key: tuple[Any, ...]

    def __new__(cls, owner: Immutable, compute: Callable[..., Number], key: tuple[Any, ...]) -> Any:
        recipe = sympy.Atom.__new__(cls)
        recipe.__dict__.update(owner=owner, compute=compute, key=key, text=f"{owner!r}{key!r}")
        return recipe

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.owner, self.compute, self.key

    def _hashable_content(self) -> tuple[str]:
        return (self.text,)

    def _sympystr(self, printer: Any) -> str:
        return self.text


def sorted_symbols(owner: Immutable) -> list[sympy.Symbol]:
    return sorted(owner.free_symbols, key=sympy.default_sort_key)


class NamedNumber(sympy.Expr):
    """Prints as its name. It depends on the model's symbols, and `evalf` works once they have values."""

    is_commutative = True

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    @property
    def name(self) -> str:
        return self.args[0].name

    def _eval_evalf(self, bits: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        _, recipe, *values = self.args
        owner = recipe.owner.subs(dict(zip(sorted_symbols(recipe.owner), values, strict=True)))
        # Floats answer SymPy's many questions about signs, and rounding the digits up lets the rest share solves.
        digits = None if bits <= 30 else 30 * (bits // 90 + 1)
        value = mpmath.mpmathify(recipe.compute(owner, digits, *recipe.key))
        real, imaginary = (sympy.Float(part, precision=bits) for part in (value.real, value.imag))
        return real + sympy.I * imaginary if value.imag else real

    def sort_key(self, order: Any = None) -> Any:
        return sympy.Symbol(self.name).sort_key(order)

    def _sympystr(self, printer: Any) -> str:
        return self.name

    def _latex(self, printer: Any) -> str:
        head, _, index = self.name.partition("_")
        return f"{printer._print(sympy.Symbol(head))}_{{{index.replace('_', ',')}}}"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sympy.Symbol(self.name))


def named_number(name: str, owner: Immutable, compute: Callable[..., Number], *key: Any) -> sympy.Expr:
    """The number compute(owner, precision, *key). `compute` is a module's function, so that it pickles."""
    return NamedNumber(Str(name), Recipe(owner, compute, key), *sorted_symbols(owner))
