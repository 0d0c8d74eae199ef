"""The delay when the state sets the servers: from the joint law of the customers ahead and the state.

With T(x) = P diag(S_j(x)), a customer with k ahead in state i has a delay whose pgf is the coefficient of x^k in
row i of z (I - z T(x))^-1 (1 - T(x) 1) / (1 - x).
"""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT
from queuealg.algebra.formula import Formula
from queuealg.algebra.nodes.circle_mean import CircleMean
from queuealg.algebra.nodes.matrix_form import MatrixForm
from queuealg.algebra.nodes.root_sum import root_sum_taylor, sum_over_roots
from queuealg.algebra.series import taylor
from queuealg.algebra.terms import as_constant, polynomial
from queuealg.arguments.symbols import z
from queuealg.distributions.counts.poles import Poles
from queuealg.errors import NoClosedFormError
from queuealg.laws.interruptions import denominator_of
from queuealg.laws.waiting import Waiting, x
from queuealg.numerics.arithmetic import Arithmetic, Array
from queuealg.numerics.convolution import as_columns, multiply, tail_sums
from queuealg.numerics.memory import cached_property
from queuealg.numerics.sequences import Sequence
from queuealg.numerics.wiener_hopf.countdown import not_yet_past
from queuealg.numerics.wiener_hopf.levels import TabulatedLevel
from queuealg.numerics.wiener_hopf.passage import Passage
from queuealg.slotted import delay_tails
from queuealg.slotted.kernel import Kernel

# Up to this many roots, the formula is written as a sum over them.
_MOST_ROOTS = 12


class WaitingBehind(Waiting):
    """The waiting time of a customer, given the law of the number ahead of it and of its slot's state."""

    service_time = 1
    _kernel: Kernel

    @abstractmethod
    def reach(self, arithmetic: Arithmetic) -> Sequence:
        """Term k is the row of P(k or more are ahead, state)."""

    @abstractmethod
    def exact_ahead(self, count: int) -> Array:
        """Row k is P(k are ahead, state), for k under `count`."""

    @abstractmethod
    def ahead_row(self, arithmetic: Arithmetic | None) -> sympy.MatrixExpr:
        """The row of partial pgfs of the number ahead, at 1 / x."""

    def ahead_times(self, column: list[sympy.Expr], arithmetic: Arithmetic | None) -> sympy.Expr:
        """That row times a column."""
        return sympy.Add(*(a * b for a, b in zip(self.ahead_row(arithmetic), column, strict=True)))

    def steps(self, arithmetic: Arithmetic) -> Array:
        """The coefficients of T(x)."""
        tables = [count.table(arithmetic).finite().head for count in self._kernel.servers]
        return as_columns(tables, max(map(len, tables)))[:, None, :] * arithmetic.array(self._kernel.transition)

    def waits(self, arithmetic: Arithmetic) -> Sequence:
        return not_yet_past(self.reach(arithmetic), self.steps(arithmetic))

    def as_passage(self, arithmetic: Arithmetic) -> Passage | None:
        return Passage(TabulatedLevel(self.reach(arithmetic)), self.steps(arithmetic))

    def exact_waits(self, count: int) -> list[Any]:
        most = max(each.largest() for each in self._kernel.servers)
        if most == math.inf:
            raise NoClosedFormError("with unbounded servers a delay probability is an endless sum; use precision=50.")
        columns = np.array([each.exact_probabilities(int(most) + 1) for each in self._kernel.servers], object).T
        steps, ahead = columns[:, None, :] * self._kernel.transition, self.exact_ahead(count * int(most))
        total, survival = np.ones((1, self._kernel.states, 1), object), []
        for _ in range(count):
            total = multiply(steps, total)
            survival.append(1 - (ahead[: len(total) - 1] * tail_sums(total)[1:, :, 0]).sum())
        return survival

    @cached_property
    def _fractions(self) -> tuple[list[sympy.Poly], list[sympy.Poly], sympy.Poly] | None:
        """The delays' generating function as whole parts, numerators and one denominator, all polynomials in x.

        None if that would be long, or if the denominator has repeated roots.
        """
        kernel = self._kernel
        if sum(kernel.degrees) > _MOST_ROOTS or kernel.states > _MOST_ROOTS:
            return None
        bottoms = [polynomial(denominator_of(count), x) for count in kernel.servers]
        tops = sympy.diag(*(polynomial(top[::-1], x) for top, _ in kernel.server_polynomials))
        cleared = (sympy.diag(*bottoms) - z * sympy.Matrix(kernel.transition) * tops).to_DM()
        adjugate, determinant = cleared.adj_det()
        sums, whole = adjugate.to_Matrix() * sympy.ones(kernel.states, 1), cleared.domain.to_sympy(determinant)
        # z (I - z T)^-1 (1 - T 1) = 1 - (1 - z) (I - z T)^-1 1
        entries = ((1 - (1 - z) * b * s / whole) / (1 - x) for b, s in zip(bottoms, sums, strict=True))
        pairs = [sympy.fraction(sympy.cancel(each)) for each in entries]
        common = sympy.lcm([bottom for _, bottom in pairs])
        common = sympy.expand(common / (common.subs({x: 0, z: 0}).as_content_primitive()[0]))
        denominator = sympy.Poly(common, x, field=True)
        if any(count > 1 and factor.has(x) for factor, count in sympy.factor_list(common)[1]):
            return None
        numerators = (top * sympy.cancel(common / bottom) for top, bottom in pairs)
        parts = [sympy.Poly(each, x, field=True).div(denominator) for each in numerators]
        return [part for part, _ in parts], [rest for _, rest in parts], denominator

    def _whole_part(self, parts: list[sympy.Poly], arithmetic: Arithmetic | None) -> sympy.Expr:
        count = max(0, *(part.degree() + 1 for part in parts))
        if not count:
            return sympy.S.Zero
        if arithmetic is None:
            ahead = self.exact_ahead(count)
        else:
            differences = -np.diff(self.reach(arithmetic).first(count + 1), axis=0)
            ahead = np.frompyfunc(lambda value: as_constant(value, arithmetic), 1, 1)(differences)
        return sympy.Add(*(ahead[k, i] * part.nth(k) for i, part in enumerate(parts) for k in range(count)))

    def _root_term(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        assert self._fractions is not None
        _, rests, denominator = self._fractions
        return -self.ahead_times([rest.as_expr() for rest in rests], arithmetic) / (x * denominator.diff(x).as_expr())

    def expression(self, arithmetic: Arithmetic | None = None) -> sympy.Expr:
        if self._fractions is not None:
            parts, _, denominator = self._fractions
            roots = sum_over_roots(self._root_term(arithmetic), denominator.as_expr(), x) if denominator.degree() else 0
            return (self._whole_part(parts, arithmetic) + roots) / z
        servers = sympy.diag(*(count.expression().xreplace({z: x}) for count in self._kernel.servers))
        matrix, states = sympy.ImmutableMatrix(sympy.Matrix(self._kernel.transition) * servers), self._kernel.states
        resolvent = sympy.Inverse(sympy.ImmutableMatrix(sympy.eye(states) - z * matrix))
        column = sympy.MatMul(resolvent, sympy.ImmutableMatrix([1 - sum(matrix[i, :]) for i in range(states)]))
        return CircleMean(MatrixForm(sympy.MatMul(self.ahead_row(arithmetic), column)) / (1 - x), x, z)

    def derived_taylor(self, order: int) -> list[Any]:
        if self._fractions is None:
            raise NoClosedFormError("this delay's higher moments have no short formula; use precision=50.")
        parts, _, denominator = self._fractions
        series = taylor(Formula(self._whole_part(parts, None) / z).at, sympy.S.One, order + 1, EXACT)
        if not denominator.degree():
            return series
        roots = root_sum_taylor(self._root_term(None) / z, denominator.as_expr(), x, order + 1)
        return [a + b for a, b in zip(series, roots, strict=True)]

    def find_tail(self, arithmetic: Arithmetic | None) -> Poles:
        """For a bounded number ahead."""
        if arithmetic is None:
            raise NoClosedFormError("this delay's tail has no formula; give the symbols values.")
        return delay_tails.outage_tail(self._kernel, self.reach(arithmetic), self.steps(arithmetic))
