"""Linear systems of a small absorbing chain, in rational functions of its rates."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix
from sympy.polys.polyerrors import CoercionFailed

from queuealg.algebra.fields import object_matrix
from queuealg.errors import NoClosedFormError
from queuealg.numerics.arithmetic import Array, Number
from queuealg.numerics.dissection import components


class Rationals:
    """Rational functions of some symbols, with the part of `Arithmetic`'s interface that chains need."""

    def __init__(self, symbols: Iterable[sympy.Symbol]) -> None:
        self.symbols = sorted(symbols, key=sympy.default_sort_key)
        self.field = sympy.ZZ.frac_field(*self.symbols) if self.symbols else sympy.QQ

    def number(self, value: Any) -> Number:
        try:
            return self.field.from_sympy(sympy.sympify(value, strict=True))
        except (CoercionFailed, ValueError):
            raise NoClosedFormError(
                f"the rate {value} is not rational in the symbols; give it a symbol of its own, or use precision=50."
            ) from None

    def array(self, values: Any) -> Array:
        return object_matrix([self.number(value) for value in values], (len(values),))

    def zeros(self, size: int) -> Array:
        return object_matrix([self.field.zero] * size, (size,))

    def expression(self, value: Number) -> sympy.Expr:
        """With the denominator factored, and the numerator too if that is quick."""
        value = self.field.convert(value)
        if not self.symbols:
            return self.field.to_sympy(value)
        top, bottom = (_factored(part) for part in (value.numer, value.denom))
        return top / bottom


def _factored(polynomial: Any) -> sympy.Expr:
    if len(polynomial) > 60:
        return sympy.factor_terms(polynomial.as_expr())
    constant, factors = polynomial.factor_list()
    return sympy.Mul(sympy.Integer(constant), *(factor.as_expr() ** power for factor, power in factors))


class ExactTransient:
    """What `numerics.transient.Transient` is for numbers. Each set of states that reach each other is solved without
    fractions, since the greatest common divisors would take most of the time."""

    def __init__(self, rows: Array, columns: Array, rates: Array, exits: Array, numbers: Rationals) -> None:
        self._field, leaving = numbers.field, exits.copy()
        np.add.at(leaving, rows, rates)
        self._entries: dict[int, dict[int, Number]] = {i: {i: each} for i, each in enumerate(leaving)}
        for i, j, rate in zip(rows.tolist(), columns.tolist(), rates, strict=True):
            self._entries[i][j] = self._entries[i].get(j, self._field.zero) - rate
        labels = components(len(exits), rows, columns)
        self._blocks = [(labels == label).nonzero()[0].tolist() for label in range(labels.max() + 1)]

    def _within(self, entries: dict[int, dict[int, Number]], block: list[int], right: list[Number]) -> list[Number]:
        field, size = self._field, len(block)
        if size == 1:
            return [right[0] / entries[block[0]][block[0]]]
        matrix = DomainMatrix([[entries[i].get(j, field.zero) for j in block] for i in block], (size, size), field)
        (scale, matrix), (common, column) = (
            each.to_sparse().clear_denoms(convert=True)
            for each in (matrix, DomainMatrix([[each] for each in right], (size, 1), field))
        )
        ring = matrix.domain
        tops, bottom = matrix.solve_den(column)
        factor = field.convert_from(scale.element, ring) / field.convert_from(bottom * common.element, ring)
        return [field.convert_from(top, ring) * factor for top in tops.to_list_flat()]

    def _solved(self, entries: dict[int, dict[int, Number]], blocks: list[list[int]], given: Array) -> Array:
        known: dict[int, Number] = {}
        for block in blocks:
            right = [
                sum((-rate * known[j] for j, rate in entries[i].items() if j in known), self._field.convert(given[i]))
                for i in block
            ]
            known.update(zip(block, self._within(entries, block, right), strict=True))
        return object_matrix([known[i] for i in range(len(given))], given.shape)

    def solve(self, column: Array) -> Array:
        return self._solved(self._entries, self._blocks, column)

    def solve_left(self, row: Array) -> Array:
        transposed: dict[int, dict[int, Number]] = {i: {} for i in self._entries}
        for i, entries in self._entries.items():
            for j, rate in entries.items():
                transposed[j][i] = rate
        return self._solved(transposed, self._blocks[::-1], row)
