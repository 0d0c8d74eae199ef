"""Inequalities among symbols, in a form that SymPy can reason with."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import sympy

from queuealg.algebra.fields import EXACT, Exact
from queuealg.algebra.simplification import tidy
from queuealg.arguments.parameters import rationalized
from queuealg.errors import ModelError


def inequalities_of(assuming: Any, symbols: Iterable[sympy.Symbol] = ()) -> tuple[sympy.Rel, ...]:
    """A user's inequalities one by one, with exact numbers, in those of the symbols that have their names."""
    given = assuming if isinstance(assuming, list | tuple) else [] if assuming is None else [assuming]
    parts = [part for each in given for part in (each.args if isinstance(each, sympy.And) else [each])]
    if not all(hasattr(each, "gts") or each is sympy.true for each in parts):
        raise ModelError(f"assuming is {assuming!r:.80}; give an inequality such as lam < mu, or a list of them.")
    known = {each.name: each for each in symbols}

    def own(side: sympy.Expr) -> sympy.Expr:
        return rationalized(side.xreplace({x: known.get(x.name, x) for x in side.free_symbols}))

    return tuple(each.func(*map(own, each.args), evaluate=False) for each in parts if each.args)


def margins_of(assuming: Any, symbols: Iterable[sympy.Symbol] = ()) -> tuple[sympy.Expr, ...]:
    """What those inequalities say is positive."""
    return tuple(each.gts - each.lts for each in inequalities_of(assuming, symbols))


class Assumptions:
    """Expressions that are positive, as a change to new symbols that are: with lambda < mu, mu is lambda + d.

    Attributes
    ----------
    forward, backward
        The old symbols in the new ones, and the reverse. A margin that is linear in none of its symbols is not used.
    """

    def __init__(self, margins: Iterable[sympy.Expr]) -> None:
        self.forward: dict[sympy.Symbol, sympy.Expr] = {}
        self.backward: dict[sympy.Symbol, sympy.Expr] = {}
        for margin in sorted(margins, key=lambda each: not each.is_Symbol):
            top, bottom = sympy.fraction(sympy.together(margin.xreplace(self.forward)))
            if bottom.is_positive and not top.is_positive:
                self._add(sympy.expand(top))

    def _add(self, margin: sympy.Expr) -> None:
        spare = sympy.Dummy("d", positive=True)
        owed = -sympy.Add(*(each for each in sympy.Add.make_args(margin) if each.is_negative))
        ways = [(margin - spare, margin), *[(margin - spare * owed, margin / (owed or 1))] * (owed != 0)]
        options = [
            (symbol, sympy.factor(-gap.subs(symbol, 0) / slope), meaning)
            for gap, meaning in ways
            for symbol in sorted(margin.free_symbols, key=str)
            if not (slope := gap.diff(symbol)).has(symbol)
        ]
        if options:
            symbol, value, meaning = next((each for each in options if each[1].is_positive), options[0])
            self.backward[spare] = meaning.xreplace(self.backward)
            self.forward = {key: each.xreplace({symbol: value}) for key, each in self.forward.items()} | {symbol: value}

    def is_nonnegative(self, expression: sympy.Expr) -> bool:
        return bool(tidy(expression.xreplace(self.forward)).is_nonnegative)

    def restored(self, expression: sympy.Expr) -> sympy.Expr:
        """In the old symbols again."""
        return expression.xreplace(self.backward)

    def resolved(self, expression: Any) -> Any:
        """With the roots, moduli, extremes and cases that the assumptions decide, such as sqrt((mu - lambda)^2)."""

        def is_open(part: sympy.Basic) -> bool:
            is_root = part.is_Pow and part.exp.is_Rational and not part.exp.is_Integer
            return is_root or isinstance(part, sympy.Abs | sympy.Max | sympy.Min | sympy.Piecewise | sympy.sign)

        def decided(part: sympy.Expr) -> sympy.Expr:
            found = part.func(*(sympy.factor(each.xreplace(self.forward)) for each in part.args))
            return part if any(map(is_open, sympy.preorder_traversal(found))) else tidy(self.restored(found))

        return (
            expression.replace(is_open, decided) if isinstance(expression, sympy.Expr) and self.forward else expression
        )


class _Assumed(Exact):
    def __init__(self, assumptions: Assumptions) -> None:
        super().__init__(assumptions.forward)
        self._assumptions = assumptions

    def power(self, base: Any, exponent: Any) -> Any:
        return self._assumptions.resolved(super().power(base, exponent))


def field_assuming(inequalities: Iterable[sympy.Rel]) -> Exact:
    """The exact field in which the inequalities decide roots, and which sums vanish."""
    margins = margins_of(list(inequalities))
    return _Assumed(Assumptions(margins)) if margins else EXACT
