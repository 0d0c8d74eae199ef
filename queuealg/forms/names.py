"""Names for the parts of a formula, and a measure of its length."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import count
from typing import Any

import sympy

from queuealg.algebra.nodes.implicit import ImplicitFunction
from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.algebra.unknowns import UnknownPgf

Where = dict[sympy.Symbol, sympy.Expr]


def shown_parts(part: sympy.Basic) -> tuple[sympy.Basic, ...]:
    """The arguments that are printed."""
    if isinstance(part, NamedNumber | sympy.CRootOf):
        return ()
    if isinstance(part, ImplicitFunction | UnknownPgf):
        return part.args[2:3]
    return part.args


@lru_cache(maxsize=2**16)
def length(part: sympy.Basic) -> int:
    """Roughly how many symbols and signs a formula takes."""
    if part.is_Rational:
        return 1 + (abs(part.p) * part.q).bit_length() // 10
    if isinstance(part, sympy.CRootOf):
        return 1 + length(part.expr)
    signs = (part.is_Mul or part.is_Pow) and -1 in part.args
    inner = sum(map(length, shown_parts(part))) - signs
    return inner + (len(part.args) - 1 if part.is_Add else not (part.is_Mul or part.is_Pow))


def uses(roots: Iterable[sympy.Basic], descend: Any = shown_parts) -> dict[sympy.Basic, int]:
    """How often each part is printed, in reading order. Shared parts are visited once."""
    roots, counts, finished = list(roots), dict[sympy.Basic, int](), []

    def visit(part: sympy.Basic) -> None:
        if part not in counts:
            counts[part] = 0
            for each in descend(part):
                visit(each)
            finished.append(part)

    for root in roots:
        visit(root)
        counts[root] += 1
    for part in reversed(finished):
        for each in descend(part):
            counts[each] += counts[part]
    return counts


def written_out(expression: sympy.Expr, where: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """With every name replaced by what it stands for."""
    known: Where = {}

    def full(part: sympy.Expr) -> sympy.Expr:
        for name in part.free_symbols & (where.keys() - known.keys()):
            known[name] = known[name] if name in known else full(where[name])
        return part.xreplace(known)

    return full(expression)


def in_reading_order(expression: sympy.Expr, where: Mapping[sympy.Symbol, sympy.Expr]) -> Where:
    """The definitions that are needed: the formula's own names first, then those in their definitions."""
    found: Where = {}
    level = [expression]
    while level:
        used = set().union(*(each.free_symbols for each in level))
        new = {name: value for name, value in where.items() if name in used and name not in found}
        found, level = found | new, list(new.values())
    return found


class Names:
    """Hands out symbols that clash with none of the user's, and keeps their definitions."""

    def __init__(self, taken: Iterable[sympy.Basic], where: Mapping[sympy.Symbol, sympy.Expr] | None = None) -> None:
        self.where: Where = dict(where or {})
        self._taken = {str(each).removeprefix("_") for each in (*taken, *self.where)} | {"z"}

    def fresh(self, name: str) -> sympy.Symbol:
        head, bar, index = name.partition("_")
        options = (f"{head}{mark}{bar}{index}" for mark in ("", "hat", "tilde", "bar", "check"))
        free = next((each for each in options if each not in self._taken), None)
        free = free or next(each for k in count() if (each := f"{name}_{k}") not in self._taken)
        self._taken.add(free)
        return sympy.Symbol(free)

    def __call__(self, name: str, value: Any) -> sympy.Expr:
        """A new name for the value; or the value itself, if that is as short."""
        value = sympy.sympify(value)
        if length(value) <= 1 or (value.is_Rational and length(value) <= 2):
            return value
        known = next((symbol for symbol, each in self.where.items() if each == value), None)
        symbol = self.fresh(name) if known is None else known
        self.where[symbol] = value
        return symbol

    def letters(self) -> Iterator[str]:
        """Names with no meaning of their own."""
        heads = {each.partition("_")[0] for each in self._taken}
        yield from (each for each in "abfghquy" if each not in heads)
        yield from (f"u_{k}" for k in count(1))
