"""A formula in n that has Kronecker deltas, as cases."""

from __future__ import annotations

from collections.abc import Iterator

import sympy

from queuealg.algebra.simplification import is_zero, tidy

_MOST_CASES = 40


def _rules(values: list[sympy.Expr], n: sympy.Symbol, start: int, closing: bool) -> Iterator[sympy.Expr]:
    """Laws that the values from `start` on may follow: a geometric one, Poisson's, and a geometric one's tail."""
    a, b, *later = values
    if a != 0 and b != 0 and later:
        ratio = tidy(b / a)
        yield tidy(a / ratio**start) * ratio**n
        mean = tidy(ratio * (start + 1))
        yield tidy(a * sympy.factorial(start) / mean**start) * mean**n / sympy.factorial(n)
    if closing and later[1:] and not is_zero(b - a) and not is_zero(later[0] - 2 * b + a) and later[0] != b:
        ratio = tidy((later[0] - b) / (b - a))
        size = tidy((b - a) / (ratio - 1))
        yield tidy(a - size) + tidy(size / ratio**start) * ratio**n


def as_cases(formula: sympy.Expr, n: sympy.Symbol, closing: bool) -> sympy.Expr:
    """For a whole n that is 0 or more. With `closing`, a geometric sum may be closed, which can be 0/0."""
    deltas = [each for each in formula.atoms(sympy.KroneckerDelta) if n in each.args]
    places = [sum(each.args) - n for each in deltas]
    if not deltas or not all(each.is_Integer and each < _MOST_CASES for each in places):
        return formula
    later = formula.xreplace(dict.fromkeys(deltas, sympy.S.Zero))
    values = [tidy(formula.xreplace({n: sympy.Integer(k)})) for k in range(max(places) + 1)]
    cases, start = [], 0
    while start < len(values):
        rest, end, rule = values[start:], start, values[start]
        for law in _rules(rest, n, start, closing) if rest[2:] else ():
            fits = [is_zero(law.xreplace({n: sympy.Integer(k)}) - values[k]) for k in range(start, len(values))]
            if (count := [*fits, False].index(False)) > max(2, end - start + 1):
                end, rule = start + count - 1, law
        cases.append((rule, n <= end if end > start else sympy.Eq(n, end)))
        start = end + 1
    return sympy.Piecewise(*cases, (later, True), evaluate=False)
