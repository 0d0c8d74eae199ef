"""The search for the sum of quotients in which a formula reads best.

A quotient is split by the powers of one symbol, or by dividing its numerator by a factor of its denominator. The
second gives partial fractions, and never a denominator that was not there. Terms are joined again if that is shorter.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import combinations
from math import prod
from typing import NamedTuple

import sympy

from queuealg.algebra.factoring import factored
from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.algebra.shared_parts import symbols_in
from queuealg.algebra.simplification import is_opaque, masked
from queuealg.arguments.symbols import z
from queuealg.forms.moments import effort, rank_of
from queuealg.forms.names import Where, length, nameable_parts, with_arguments
from queuealg.forms.products import ONE, Polynomial, Product, Writer, by_powers
from queuealg.forms.sampling import Sample

# Past these, a formula is not multiplied out: its length, its symbols, and the terms of its numerator.
_LONGEST, _MOST_SYMBOLS, _MOST_TERMS = 300, 10, 120
# With more boundary constants, a formula reads best as it was derived, with a term for each. By whether it has z.
_MOST_CONSTANTS = {False: 6, True: 2}
_MOST_JOINED = 12
# How many splits of a quotient are followed, and how deep.
_BREADTH, _DEPTH = 2, 4


class Term(NamedTuple):
    """A polynomial over powers of factors that do not divide it."""

    top: Polynomial
    bottom: frozenset[tuple[Polynomial, int]]


def _reduced(top: Polynomial, bottom: dict[Polynomial, int]) -> Term:
    for factor in bottom:
        while bottom[factor] and not (parts := top.div(factor))[1]:
            top, bottom[factor] = parts[0], bottom[factor] - 1
    return Term(top.copy(), frozenset((factor, k) for factor, k in bottom.items() if k))


def _joined(a: Term, b: Term) -> Term:
    powers = dict(a.bottom), dict(b.bottom)
    bottom = {factor: max(each.get(factor, 0) for each in powers) for factor in powers[0] | powers[1]}
    tops = (
        prod((factor ** (k - own.get(factor, 0)) for factor, k in bottom.items()), start=term.top)
        for term, own in zip((a, b), powers, strict=True)
    )
    return _reduced(sum(tops), bottom)


def _divided(top: Polynomial, factor: Polynomial, lead: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The quotient, and a remainder of which no term is a multiple of the factor's term `lead`."""
    quotient = top.ring.zero
    while step := top.div(lead)[0]:
        quotient, top = quotient + step, top - step * factor
    return quotient, top


class _Search:
    def __init__(self, writer: Writer, budget: int) -> None:
        self._writer, self._budget = writer, budget
        self.written, self._best = cache(self._written), cache(self._best_split)

    def _written(self, term: Term) -> sympy.Expr:
        if not term.top:
            return sympy.S.Zero
        bottom = Product(ONE, dict(sorted(term.bottom, key=lambda pair: pair[0].terms())))
        return self._writer.written(self._writer.factors(term.top).times(bottom, -1))

    def cost(self, terms: list[Term]) -> int:
        return sum(length(self.written(each)) + 2 for each in terms)

    def _splits(self, term: Term) -> Iterator[list[Term]]:
        top, generators = term.top, range(term.top.ring.ngens)
        options = [by_powers(top, k) for k in generators]
        for factor in sorted((each for each, _ in term.bottom if len(each) > 1), key=lambda each: each.terms()):
            leads = dict.fromkeys(by_powers(factor, k)[-1] for k in generators if factor.degree(k))
            for quotient, rest in (_divided(top, factor, lead) for lead in leads if len(lead) == 1):
                options += [[quotient * factor, rest]] if quotient and len(rest) <= 2 * len(top) else []
        for parts in dict.fromkeys(tuple(each) for each in options if each[1:]):
            if self._writer.work < self._budget:
                yield [_reduced(each, dict(term.bottom)) for each in parts]

    def _best_split(self, term: Term, depth: int) -> list[Term]:
        options = [[term]]
        for terms in sorted(self._splits(term), key=self.cost)[:_BREADTH] if depth and len(term.top) > 1 else ():
            options.append(self.best(terms, depth - 1))
        return min(options, key=self.cost)

    def best(self, terms: list[Term], depth: int = _DEPTH) -> list[Term]:
        terms = [part for each in terms for part in self._best(each, depth)]
        while 1 < len(terms) <= _MOST_JOINED and self._writer.work < 2 * self._budget:
            # Terms that need other factors to share a denominator are seldom shorter for it.
            pairs = [(a, b) for a, b in combinations(terms, 2) if _sums(a) <= _sums(b) or _sums(b) <= _sums(a)]
            savings = {(a, b): self.cost([a, b]) - self.cost([_joined(a, b)]) for a, b in pairs}
            if not savings or savings[pair := max(savings, key=savings.__getitem__)] < (
                pair[0].bottom != pair[1].bottom
            ):
                break
            for each in pair:
                terms.remove(each)
            terms.append(_joined(*pair))
        return terms


def _by_moments(terms: list[Term], ranks: list[float], search: _Search) -> list[Term]:
    """The best terms for each product of higher moments. `ranks` has each generator's `rank_of`."""
    groups: dict[tuple[int, ...], list[Term]] = {}
    for top, bottom in terms:
        parts: dict[tuple[int, ...], Polynomial] = {}
        for monomial, number in top.items():
            key = tuple(k for k, power in enumerate(monomial) if ranks[k] for _ in range(power))
            parts[key] = parts.get(key, 0) + top.ring({monomial: number})
        for key, part in parts.items():
            groups.setdefault(key, []).append(_reduced(part, dict(bottom)))
    found: list[tuple[list[float], Term]] = []
    for key in sorted(groups, key=bool, reverse=True):
        for term in search.best(groups[key]):
            own = sorted(ranks[k] for k in key)
            twin = next((k for k, pair in enumerate(found) if pair[0] and _belong_together(*pair, own, term)), None)
            if twin is None:
                found.append((own, term))
            else:
                found[twin] = found[twin][0], _joined(found[twin][1], term)
    return [term for _, term in found]


def _belong_together(ranks: list[float], a: Term, other_ranks: list[float], b: Term) -> bool:
    """Like moments of several distributions do, and so do the two terms of E[A^2] - E[A]."""
    if not _sums(a) or _sums(a) != _sums(b):
        return False
    top = _joined(a, b).top
    if other_ranks:
        return ranks == other_ranks and a.bottom == b.bottom and len(set(map(sum, top))) == 1
    return len(top) == 2 and sum(abs(k - n) for k, n in zip(*top, strict=True)) <= 2 and sum(top.coeffs()) == 0


def _sums(term: Term) -> set[Polynomial]:
    return {factor for factor, _ in term.bottom if len(factor) > 1}


class Arranger:
    """Rearranges formulas, and the arguments of the functions in them.

    Parameters
    ----------
    loads
        The names that it may use, with their definitions written out.
    sample
        A point at a light load. Factors are turned so as to be positive there.
    closing
        Whether geometric sums are closed, which brings in a 0/0 where their ratio is 1.
    budget
        The work after which no more splits of a formula are tried. A thousand takes about a twentieth of a second.
    """

    def __init__(self, loads: Where, sample: Sample, closing: bool, budget: int) -> None:
        self._loads, self._sample, self._closing, self._budget = loads, sample, closing, budget
        self._known: dict[sympy.Basic, sympy.Basic] = {}

    def __call__(self, part: sympy.Basic) -> sympy.Basic:
        if part not in self._known:
            is_rational = (part.is_Add or part.is_Mul or part.is_Pow) and not is_opaque(part)
            self._known[part] = self._rearranged(part) if is_rational and symbols_in(part) else self._within(part)
        return self._known[part]

    def _within(self, part: sympy.Basic) -> sympy.Basic:
        is_root = part.is_Pow and part.exp.is_Rational and not part.exp.is_Integer
        return with_arguments(part, {each: self(each) for each in nameable_parts(part) if not is_root})

    def _with_coefficients_arranged(self, part: sympy.Basic) -> sympy.Basic:
        if not part.has(NamedNumber, z):
            return self(part)
        return with_arguments(part, {each: self._with_coefficients_arranged(each) for each in nameable_parts(part)})

    def _rearranged(self, expression: sympy.Expr) -> sympy.Expr:
        symbols = symbols_in(expression)
        loads = {name: each for name, each in self._loads.items() if not symbols.isdisjoint({name, *each.free_symbols})}
        if self._budget <= 0 or length(expression) > _LONGEST:
            return expression
        whole, values = masked(sympy.Tuple(expression, *loads.values()))
        generators = sorted(whole.free_symbols | loads.keys(), key=lambda each: str(values.get(each, each)))
        if sum(isinstance(each, NamedNumber) for each in values.values()) > _MOST_CONSTANTS[z in symbols]:
            return self._with_coefficients_arranged(expression)
        if len(generators) > _MOST_SYMBOLS + len(loads) or any(abs(x.exp) > 200 for x in whole.atoms(sympy.Pow)):
            return self._within(expression)
        ring = sympy.ring(generators, sympy.QQ)[0]
        writer = Writer(ring, [self(values.get(each, each)) for each in generators], self._sample, self._closing)
        definitions = {ring(name): _product(writer, each) for name, each in zip(loads, whole[1:], strict=True)}
        writer.loads = {name: each for name, each in definitions.items() if each is not None}
        search, options = _Search(writer, self._budget), []
        ranks = [rank_of(values.get(each, each)) for each in generators]
        for parts in dict.fromkeys([(whole[0],), sympy.Add.make_args(whole[0])]):
            terms = [term for each in parts[: 3 * _MOST_JOINED] if (term := _term(writer, each))]
            if len(terms) == len(parts) and writer.work < self._budget:
                options.append(sympy.Add(*map(search.written, _by_moments(terms, ranks, search))))
                options += [] if terms[1:] else [search.written(terms[0])]
        self._budget -= writer.work // 2 + length(expression)
        best = min(options, key=lambda each: effort(each) + 1.5 * each.is_Add, default=None)
        # A formula that was built from nested parts may be shorter as it is.
        if best is None or effort(best) > effort(expression) + 3:
            return self._within(expression)
        return best


def _product(writer: Writer, expression: sympy.Expr) -> Product | None:
    """None if it is too long to factor."""
    if (found := factored(expression)) is None or found == 0:
        return None
    product = Product(ONE, {})
    for base, power in (each.as_base_exp() for each in sympy.Mul.make_args(found)):
        product = product.times(writer.factors(writer.ring(base)), int(power))
    return product


def _term(writer: Writer, expression: sympy.Expr) -> Term | None:
    if (product := _product(writer, expression)) is None:
        return None
    above = {factor: k for factor, k in product.powers.items() if k > 0}
    if prod(len(factor) ** min(k, 2) * k for factor, k in above.items() if len(factor) > 1) > 10 * _MOST_TERMS:
        return None
    top = prod((factor**k for factor, k in above.items()), start=writer.ring(product.number))
    bottom = frozenset((factor, -k) for factor, k in product.powers.items() if k < 0)
    return Term(top, bottom) if len(top) <= _MOST_TERMS else None
