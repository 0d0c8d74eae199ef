"""The moments of unspecified distributions as raw, central or factorial ones."""

from __future__ import annotations

import math
import re
from typing import Any

import sympy
from sympy.functions.combinatorial.numbers import stirling

from queuealg.algebra.immutable import Conditions
from queuealg.algebra.unknowns import moment_symbol, order_of_moment, owner_of
from queuealg.errors import ModelError
from queuealg.forms.names import Where, length, uses

KINDS = "raw", "central", "factorial"
_MIXED = 8


def checked_kind(moments: Any) -> str | None:
    if moments is not None and (not isinstance(moments, str) or moments not in KINDS):
        raise ModelError(f"moments is {moments!r}; give {', '.join(map(repr, KINDS))}, or None for the shortest.")
    return moments


def _central(name: str, raw: list[sympy.Expr]) -> tuple[list[sympy.Expr], Where]:
    mean, orders = raw[1], range(len(raw))
    own = [
        sympy.S.One,
        sympy.S.Zero,
        *(sympy.Symbol(f"mu_{k}^{name}" if k > 2 else f"Var[{name}]") for k in orders[2:]),
    ]

    def about(centre: sympy.Expr, moments: list[sympy.Expr], k: int) -> sympy.Expr:
        return sympy.expand(sum(math.comb(k, j) * moments[j] * (-centre) ** (k - j) for j in range(k + 1)))

    return [about(-mean, own, k) for k in orders], {own[k]: about(mean, raw, k) for k in orders[2:]}


def _factorial(name: str, raw: list[sympy.Expr]) -> tuple[list[sympy.Expr], Where]:
    orders = range(len(raw))
    own = [sympy.S.One, *(sympy.Symbol(name + "'" * k + "(1)") for k in orders[1:])]
    where = {own[k]: sum(stirling(k, j, kind=1, signed=True) * raw[j] for j in range(k + 1)) for k in orders[1:]}
    # A mean that the user has named keeps that name.
    if not owner_of(raw[1]):
        own[1] = where.pop(own[1])
    return [sum(stirling(k, j) * own[j] for j in range(k + 1)) for k in orders], where


def change_of_moments(kind: str, symbols: set[sympy.Symbol], given: Conditions) -> tuple[Where, Where]:
    """What the raw moments among the symbols are in moments of that kind, and the definitions of those."""
    highest: dict[str, int] = {}
    for each in sorted(symbols, key=str):
        if (name := owner_of(each)) and order_of_moment(each):
            highest[name] = max(order_of_moment(each), highest.get(name, 0))
    values, where = Where(), Where()
    for name, order in highest.items():
        source = given.unspecified.get(name)
        if kind == "central" or (kind == "factorial" and (source is None or hasattr(source, "pgf"))):
            symbolic = [moment_symbol(name, k) for k in range(1, order + 1)]
            raw = [sympy.S.One, *(symbolic if source is None else map(source.moment, range(1, order + 1)))]
            new, names = (_central if kind == "central" else _factorial)(name, raw)
            # A moment that the user has named is in terms of those names already.
            given_names = {key: each for key, each in names.items() if not _has_moment(each)}
            values |= {each: value.xreplace(given_names) for each, value in zip(symbolic, new[1:], strict=True)}
            where |= {key: each for key, each in names.items() if key not in given_names}
    return values, where


def _has_moment(expression: sympy.Expr) -> bool:
    return any(map(owner_of, expression.free_symbols))


def order_of(symbol: sympy.Basic) -> int:
    """Of a raw moment, or of a name for a central or a factorial one; 0 for anything else."""
    found = re.fullmatch(r"(Var)\[\w+\]|mu_(\d+)\^\w+|\w+('+)\(1\)", symbol.name) if symbol.is_Symbol else None
    return order_of_moment(symbol) if not found else 2 if found[1] else int(found[2] or len(found[3]))


def rank_of(symbol: sympy.Basic) -> float:
    """The same for the higher moments that may share a term; 0 for a mean, and for anything else."""
    return order_of(symbol) + 0.5 * symbol.name.endswith(")") if order_of(symbol) > 1 else 0


def effort(expression: sympy.Expr) -> int:
    """Its length; and more if a bracket mixes terms of different orders, where each could have its own coefficient."""

    def orders(term: sympy.Expr) -> tuple[Any, ...]:
        powers = (each.as_base_exp() for each in sympy.Mul.make_args(term))
        return tuple(sorted((rank_of(base), str(k)) for base, k in powers if rank_of(base)))

    brackets = (each for each in uses([expression]) if each.is_Add and each != expression and length(each) > 4)
    return length(expression) + _MIXED * any(len(set(map(orders, each.args))) > 1 for each in brackets)
