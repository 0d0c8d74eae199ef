"""Names for the parts of a formula, and a measure of its length."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import count
from typing import Any

import sympy

from queuealg.algebra.factoring import scaled
from queuealg.algebra.formula import Node
from queuealg.algebra.nodes.finite_sums import FiniteSum
from queuealg.algebra.nodes.implicit import ImplicitFunction
from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.algebra.shared_parts import symbols_in
from queuealg.algebra.unknowns import UnknownPgf

Where = dict[sympy.Symbol, sympy.Expr]


def shown_parts(part: sympy.Basic) -> tuple[sympy.Basic, ...]:
    """The arguments that are printed."""
    if isinstance(part, NamedNumber | sympy.CRootOf):
        return ()
    if isinstance(part, ImplicitFunction | UnknownPgf):
        return part.args[2:3]
    return part.args


def nameable_parts(part: sympy.Basic) -> tuple[sympy.Basic, ...]:
    """Those that may be named or rearranged. A sum writes itself out, so no name may hide its index."""
    if isinstance(part, FiniteSum) or part.is_Matrix:
        return ()
    return part.args[:1] if isinstance(part, Node) and not isinstance(part, ImplicitFunction) else shown_parts(part)


@lru_cache(maxsize=2**16)
def length(part: sympy.Basic) -> int:
    """Roughly how many symbols and signs a formula takes. A long sum in brackets counts for more."""
    if part.is_Rational:
        return 1 + (abs(part.p) * part.q).bit_length() // 10
    if isinstance(part, sympy.CRootOf):
        return 1 + length(part.expr)
    signs = (part.is_Mul or part.is_Pow) and -1 in part.args
    inner = sum(map(length, shown_parts(part))) - signs
    inner += sum(len(each.args) - 2 for each in part.args if each.is_Add) if part.is_Mul or part.is_Pow else 0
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


def with_arguments(part: sympy.Basic, new: Mapping[sympy.Basic, sympy.Basic]) -> sympy.Basic:
    """With some arguments changed. A number stays outside its bracket, where SymPy would multiply it in."""
    arguments = tuple(new.get(each, each) for each in part.args)
    if arguments != part.args and part.is_Mul and arguments[0].is_Rational:
        return scaled(arguments[0], sympy.Mul(*arguments[1:]))
    return part if arguments == part.args else part.func(*arguments)


def with_parts_replaced(expression: sympy.Expr, new: Mapping[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    """Like `xreplace`, but only where a name may stand; a symbol is replaced wherever it is printed."""
    known, descend = dict(new), shown_parts if all(each.is_Symbol for each in new) else nameable_parts

    def replaced(part: sympy.Basic) -> sympy.Basic:
        if part not in known:
            known[part] = with_arguments(part, {each: replaced(each) for each in descend(part)})
        return known[part]

    return replaced(expression) if new else expression


def written_out(expression: sympy.Expr, where: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """With every name replaced by what it stands for."""
    known: Where = {}

    def full(part: sympy.Expr) -> sympy.Expr:
        for name in symbols_in(part) & (where.keys() - known.keys()):
            known[name] = known[name] if name in known else full(where[name])
        return part.xreplace(known)

    return full(expression)


def in_reading_order(expression: sympy.Expr, where: Mapping[sympy.Symbol, sympy.Expr]) -> Where:
    """The definitions that are needed: the formula's own names first, then those in their definitions."""
    found: Where = {}
    level = [expression]
    while level:
        used = set().union(*map(symbols_in, level))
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
