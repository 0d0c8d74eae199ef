"""The singularities of a pgf nearest to the origin, as a solver finds them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import sympy

from queuealg.numerics.arithmetic import Number, to_mp
from queuealg.numerics.digits import detached


@dataclass(frozen=True)
class Poles:
    """P(X = n) ~ n ** power * sum of a * p ** -n, over the `terms` (p, a). The positive pole comes first."""

    kind: str
    terms: tuple[tuple[Number, Number], ...] = ()
    power: Number = 0

    @classmethod
    def of(cls, terms: Iterable[tuple[Number, Number]], power: Number, ctx: Any, noise: Number = 0) -> Poles:
        """From pairs of a pole and a coefficient. Equal poles merge; further and vanishing ones drop out."""
        pairs, tolerance = list(terms), ctx.eps**0.45
        nearest = min(abs(pole) for pole, _ in pairs)
        merged: dict[Number, Number] = {}
        for pole, coefficient in pairs:
            if abs(pole) <= nearest * (1 + tolerance):
                pole = next((known for known in merged if abs(known - pole) <= tolerance * nearest), pole)
                merged[pole] = merged.get(pole, 0) + coefficient
        least = max(tolerance, to_mp(noise, ctx)) * max(map(abs, merged.values()))
        kept = [
            (pole.real, coefficient.real) if abs(pole.imag) <= tolerance * nearest else (pole, coefficient)
            for pole, coefficient in merged.items()
            if abs(coefficient) > least
        ]
        kept.sort(key=lambda pair: ctx.arg(pair[0]) % (2 * ctx.pi))
        power = to_mp(power, ctx)
        whole = abs(power - ctx.nint(power)) <= tolerance
        power = int(ctx.nint(power)) if whole else detached(power)
        return cls(_kind(len(kept), power, whole), tuple((detached(p), detached(a)) for p, a in kept), power)

    @classmethod
    def exactly(cls, terms: Iterable[tuple[sympy.Expr, sympy.Expr]], power: Any = 0) -> Poles:
        """From exact pairs, the positive pole first."""
        pairs, power = tuple(terms), sympy.sympify(power, strict=True)
        return cls(_kind(len(pairs), power, power.is_Integer), pairs, power)

    def pairs(self, ctx: Any) -> list[tuple[Number, Number]]:
        return [(to_mp(pole, ctx), to_mp(coefficient, ctx)) for pole, coefficient in self.terms]

    def mapped(self, change: Callable[[Number], Number]) -> Poles:
        return replace(self, terms=tuple((change(p), change(a)) for p, a in self.terms))


def _kind(count: int, power: Any, whole: bool) -> str:
    if power == 0:
        return "geometric" if count == 1 else "periodic"
    return "multiple pole" if whole and power > 0 else "branch point"
