"""Formulas at made-up points: to tell which way round a factor is positive, and whether two formulas are equal."""

from __future__ import annotations

import random
from collections.abc import Mapping

import sympy

from queuealg.algebra.immutable import Conditions
from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.algebra.unknowns import order_of_moment
from queuealg.forms.names import Where
from queuealg.numerics.arithmetic import Number, context

_DIGITS = 120


class Sample:
    """Values for all symbols, near 0.1 unless they are `given` or are names in `where`.

    What would take a solve, or has no value, such as A(z), stands as an arbitrary function of its arguments.
    """

    def __init__(self, seed: int, where: Where, given: Mapping[sympy.Symbol, Number] | None = None) -> None:
        self._seed, self._where, self._ctx = seed, where, context(_DIGITS)
        self._known: dict[sympy.Basic, Number] = dict(given or {})

    def _arbitrary(self, name: object) -> Number:
        return self._ctx.mpf(random.Random(f"{self._seed} {name}").uniform(1, 1.1))

    def _found(self, part: sympy.Basic) -> Number:
        ctx = self._ctx
        if part in self._where:
            return self(self._where[part])
        if part.is_Rational:
            return ctx.mpf(part.p) / part.q
        if part.is_Add or part.is_Mul:
            return (ctx.fsum if part.is_Add else ctx.fprod)(map(self, part.args))
        if part.is_Pow and part.exp.is_Integer:
            return self(part.base) ** int(part.exp)
        if part.is_Pow or part.func in (sympy.exp, sympy.log):
            return (ctx.power if part.is_Pow else getattr(ctx, part.func.__name__))(*map(self, part.args))
        if part.is_Symbol:
            # A moment grows with its order.
            return self._arbitrary(part) / 10 * (order_of_moment(part) or 1)
        if part is sympy.E or part is sympy.I:
            return ctx.e if part is sympy.E else ctx.j
        if not part.args or isinstance(part, NamedNumber | sympy.CRootOf):
            return self._arbitrary(part) * 0.85
        waves = (ctx.sin(abs(self(each) + 1 + k)) for k, each in enumerate(part.args))
        return self._arbitrary(part.func.__name__) * 0.85 + ctx.fsum(waves) / 100

    def __call__(self, part: sympy.Basic) -> Number:
        if part not in self._known:
            self._known[part] = self._found(part)
        return self._known[part]


def are_equal(expression: sympy.Expr, where: Where, other: sympy.Expr, other_where: Where) -> bool:
    """At two random points, to 60 digits."""
    try:
        pairs = [(Sample(seed, where)(expression), Sample(seed, other_where)(other)) for seed in (1, 2)]
    except ZeroDivisionError:
        return False
    return all(abs(a - b) <= abs(b) * 1e-60 for a, b in pairs)


# From x to a + b x. The gentlest comes first, as extreme values are slow to solve for. The last is for a probability.
_MOVES = (0, 0.45), (0, 0.07), (0, 13), (1, -1)


def light_load(given: Conditions) -> dict[sympy.Symbol, Number]:
    """Values at which the parameters are in their ranges and the loads are low, as far as moving each can do that."""
    margins = [*given.ranges, *(sympy.S.One / 3 - each for each in given.loads or given.offered)]
    symbols = sorted(set().union(*(each.free_symbols for each in margins)), key=str)
    point = {each: Sample(0, {})(each) * (30 if each in given.whole else 1) for each in symbols}

    def shortfall(values: dict[sympy.Symbol, Number]) -> Number:
        found = map(Sample(0, {}, values), margins)
        return sum(max(-each.real, 0) * (1000 if k < len(given.ranges) else 1) for k, each in enumerate(found))

    for _ in range(min(len(symbols) + 2, 12)):
        if not shortfall(point):
            break
        moves = (point | {each: a + b * point[each]} for a, b in _MOVES for each in symbols[:24])
        point = min([point, *moves], key=shortfall)
    return point
