"""The value of a symbol at which a formula has a given value, within the range where the formula holds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np
import sympy

from queuealg.algebra.formula import Node
from queuealg.algebra.immutable import Conditions
from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.algebra.simplification import tidy
from queuealg.errors import ModelError, NoClosedFormError, QueueAlgError
from queuealg.forms.functions import Function
from queuealg.forms.sampling import Sample, light_load
from queuealg.numerics.arithmetic import Array


def _ends(given: Conditions, symbol: sympy.Symbol) -> list[float]:
    """Where one of the conditions may begin or cease to hold."""
    margins = (each for each in (*given.ranges, *(1 - load for load in given.loads)) if each.free_symbols == {symbol})
    parts = (part for each in margins for part in sympy.fraction(sympy.together(each)) if part.has(symbol))
    roots = (root for part in parts if part.is_polynomial(symbol) for root in np.roots(sympy.Poly(part).all_coeffs()))
    return sorted({-math.inf, 0.0, math.inf, *(float(each.real) for each in roots if abs(each.imag) < 1e-12)})


def _grid(low: float, high: float) -> Array:
    """Points between two ends, which crowd towards both."""
    odds = np.sinh(np.linspace(-3.2, 3.2, 33)) * 1.9
    if math.isinf(low) or math.isinf(high):
        return high - np.exp(-odds) if math.isinf(low) else low + np.exp(odds)
    return low + (high - low) / (1 + np.exp(-odds))


def _crossings(function: Function, target: float, values: list[float]) -> Iterator[float]:
    from scipy.optimize import brentq

    for ends in pairwise(_ends(function._given, function.symbols[0])):
        known = {}
        for x in _grid(*ends).tolist():
            with suppress(QueueAlgError):
                known[x] = function(x) - target
        known = {x: gap for x, gap in known.items() if isinstance(gap, float)}
        values += [gap + target for gap in known.values()]
        yield from (x for x, gap in known.items() if gap == 0)
        for (a, before), (b, after) in pairwise(known.items()):
            # A sign also changes at a pole.
            with suppress(QueueAlgError):
                if before * after < 0:
                    root = brentq(lambda x: function(x) - target, a, b, xtol=1e-300, rtol=1e-14)
                    yield from [root] * (
                        abs(function(root) - target) <= 1e-4 * min(abs(before), abs(after)) + 1e-9 * abs(target)
                    )


def numeric_solution(function: Function, target: float) -> float:
    """The range is scanned for changes of sign, so a value that the formula only touches may be missed."""
    symbol, values = function.symbols[0], list[float]()
    roots = list(_crossings(function, target, values))
    if roots[1:]:
        listed = ", ".join(f"{each:.10g}" for each in roots[:4])
        raise ModelError(
            f"the formula is {target:g} at several values of {symbol}: {listed}; choose one with assuming=."
        )
    if not roots:
        seen = f", which took it from {min(values):.6g} to {max(values):.6g}" if values else ""
        raise ModelError(f"the formula is not {target:g} at any value of {symbol} in its range{seen}.")
    return roots[0]


def symbolic_solution(formula: sympy.Expr, target: sympy.Expr, symbol: sympy.Symbol, given: Conditions) -> sympy.Expr:
    """Of an equation of degree 1 or 2, in the symbol or in one exponential of it: the root on the stable branch."""
    value, roots = sympy.Dummy(), []
    inner = [each for each in formula.atoms(sympy.exp, sympy.log) if each.has(symbol)] or [symbol]
    unknown = sympy.Dummy()
    gap = sympy.numer(sympy.together(formula.xreplace({inner[0]: unknown}) - value))
    is_plain = not any(each.has(symbol) for each in formula.atoms(Node, NamedNumber)) and not gap.has(symbol)
    if is_plain and gap.is_polynomial(unknown) and 0 < sympy.degree(gap, unknown) <= 2:
        solutions = sympy.roots(gap, unknown)
        roots = [
            root for each in solutions for root in sympy.solve(inner[0] - each, symbol, check=False, simplify=False)
        ]
    # The branch is the one that leads back to a stable point, and no other root may lie in the range there.
    sample = Sample(0, {value: formula}, light_load(given))

    def holds(root: sympy.Expr) -> bool:
        margins = (each.xreplace({symbol: root}) for each in (*given.ranges, *(1 - load for load in given.loads)))
        return abs(sample(root).imag) < 1e-40 and all(sample(each).real >= 0 for each in margins)

    if len(roots := list(filter(holds, roots))) != 1:
        others = ", ".join(sorted(map(str, (formula.free_symbols | target.free_symbols) - {symbol}))) or "the symbols"
        raise NoClosedFormError(
            f"there is no single formula for {symbol}; give {others} values with subs(), and solve that."
        )
    return tidy(roots[0].xreplace({value: target}))
