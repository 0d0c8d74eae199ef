"""The boundary constants in exact terms: their symbols, their equations, and their formulas if any."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import EXACT
from queuealg.algebra.nodes.matrix_form import matrix_power
from queuealg.algebra.partial_fractions import algebraic_root, exact_roots, numeric_roots
from queuealg.algebra.series import taylor
from queuealg.algebra.simplification import factored_in_symbols, in_lowest_terms, tidy
from queuealg.algebra.terms import polynomial
from queuealg.arguments.sizes import degrees
from queuealg.arguments.symbols import z
from queuealg.numerics.arithmetic import Array, Number, to_mp
from queuealg.numerics.linear import eliminate
from queuealg.numerics.memory import Remembering, cached_property
from queuealg.numerics.roots.disk_roots import DiskRoots
from queuealg.numerics.roots.null_conditions import null_conditions
from queuealg.slotted import formulas
from queuealg.slotted.kernel import Kernel
from queuealg.slotted.poles import matrix_taylor

# Past these sizes, factoring the kernel is slow and the formulas would be too long to be of use.
_MOST_FACTORED_DEGREE = 40
_MOST_SOLVED = 16
_MOST_OUTER = 3


def _cancelling(a: Any, b: Any) -> sympy.Expr:
    total = EXACT.constant(a + b)
    return sympy.S.Zero if EXACT.is_zero(total) else total


class Constants(Remembering):
    """B(z) = W(z) K(z) is a row of polynomials, linear in the constants.

    With bounded servers the constants are v(n, j) = P(content = n, state j), for n under the most servers of
    state j. With unbounded ones they are the coefficients b(n, j) of B_j(z) / (z - 1).
    """

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel
        keys = ((n, j) for j, degree in enumerate(kernel.degrees) for n in range(degree))
        self.symbols = {key: sympy.Dummy(self.name(*key)) for key in keys}

    def is_probability(self, j: int) -> bool:
        return self.kernel.servers[j].largest() < np.inf

    def name(self, n: int, j: int) -> str:
        state = f"_{self.kernel.recurrent[j]}" if self.kernel.model_states > 1 else ""
        return f"{'v' if self.is_probability(j) else 'b'}_{n}{state}"

    def _multiplier(self, n: int, j: int) -> sympy.Expr:
        """The polynomial that a constant multiplies in B_j; z^c - z^n for c servers."""
        if not self.is_probability(j):
            return (z - 1) * z**n
        top = self.kernel.server_polynomials[j][0]
        most = len(top) - 1
        return polynomial([0] * n + [-each for each in top[: most - n]] + [sum(top[: most - n])], z)

    @cached_property
    def boundary(self) -> list[sympy.Expr]:
        """B(z), in the symbols."""
        return [
            sympy.Add(*(self.symbols[n, j] * self._multiplier(n, j) for n in range(degree)))
            for j, degree in enumerate(self.kernel.degrees)
        ]

    def _coefficients(self, block: list[int]) -> Array:
        polynomials = (sympy.Poly(self.boundary[j], z) for j in block)
        tops = (self.kernel.degrees[j] for j in block)
        return np.array([each.nth(k) for each, top in zip(polynomials, tops, strict=True) for k in range(top + 1)])

    def normalization(self, block: list[int]) -> sympy.Eq:
        """The mean number of idle servers is the capacity less the work that arrives: equation 17 of Gao et al."""
        kernel = self.kernel
        idle = sum(self.boundary[j].diff(z).subs(z, 1) / sum(kernel.server_polynomials[j][1]) for j in block)
        return sympy.Eq(idle, tidy(kernel.drift / len(kernel.blocks)), evaluate=False)

    def conditions_at(self, root: sympy.Expr, block: list[int], multiplicity: int | None = None) -> list[sympy.Expr]:
        """The linear forms in the constants that vanish because W is analytic at an exactly known point."""

        def expand(terms: int) -> Array:
            return matrix_taylor(self.kernel.cleared, root, terms, EXACT)[:, block][:, :, block]

        tops = [self.kernel.degrees[j] for j in block]
        rows = null_conditions(expand, root, tops, multiplicity, _cancelling, EXACT.size)[0]
        return [tidy(row @ self._coefficients(block), list(self.symbols.values())) for row in rows]

    def from_roots(self, roots: DiskRoots, block: list[int]) -> dict[sympy.Symbol, Number]:
        """A block's constants, from the numerator's zeros and the normalization."""
        ctx, unknowns = roots.ctx, [symbol for (_, j), symbol in self.symbols.items() if j in block]
        normalization = self.normalization(block)

        def row(form: sympy.Expr) -> list[Number]:
            weights = sympy.Poly(form, *unknowns)
            return [to_mp(weights.coeff_monomial(each), ctx) for each in unknowns]

        matrix = roots.conditions @ np.array([row(each) for each in self._coefficients(block)], object)
        right = np.full((len(unknowns), 1), ctx.zero, object)
        matrix[roots.zeros], right[roots.zeros] = row(normalization.lhs), to_mp(normalization.rhs, ctx)
        return dict(zip(unknowns, eliminate(matrix, right)[:, 0], strict=True))

    def matrix(self, block: list[int]) -> sympy.Matrix:
        """K(z), written out."""
        return formulas.explicit_kernel(self.kernel).extract(block, block)

    def cramer(self, block: list[int], column: int = 0) -> sympy.Matrix:
        """K with one row replaced by B. Its determinant is det K times that state's partial pgf."""
        matrix = self.matrix(block)
        matrix[column, :] = sympy.Matrix([[self.boundary[j] for j in block]])
        return matrix

    def is_small_and_rational(self) -> bool:
        if any(degrees(count.expression(), z)[0] > 25 * _MOST_FACTORED_DEGREE for count in self.kernel.arrivals):
            return False
        rationals = [count.rational for count in self.kernel.arrivals]
        if self.kernel.states > 4 or any(each is None for each in rationals):
            return False
        degree = self.kernel.slots * sum(each.degree for each in rationals if each) + len(self.symbols)
        return degree <= _MOST_FACTORED_DEGREE

    def factors(self, block: list[int]) -> list[tuple[sympy.Poly, int]]:
        """The irreducible factors of det K's numerator, or none if that is large or not rational."""
        return self.remembered(("factors", *block), lambda: self._factors(block))

    def _factors(self, block: list[int]) -> list[tuple[sympy.Poly, int]]:
        if not self.is_small_and_rational():
            return []
        determinant = formulas.determinant(self.matrix(block))
        if determinant.free_symbols <= {z}:
            return sympy.Poly(sympy.numer(in_lowest_terms(determinant)), z).factor_list()[1]
        product = factored_in_symbols(determinant)
        parts = [] if product is None else [each.as_base_exp() for each in sympy.Mul.make_args(product)]
        return [(sympy.Poly(base, z), int(power)) for base, power in parts if base.has(z) and power > 0]

    def _from_factors(self, block: list[int]) -> list[sympy.Expr]:
        forms = []
        for factor, multiplicity in self.factors(block):
            if factor.free_symbols != {z} or factor.eval(0) == 0 or factor.eval(1) == 0:
                continue
            inside = [abs(root) <= 1 + 1e-25 for root in numeric_roots(factor, 40)]
            if all(inside):
                for column in range(len(block)):
                    numerator = sympy.numer(sympy.together(formulas.determinant(self.cramer(block, column))))
                    forms += sympy.Poly(numerator, z).rem(factor**multiplicity).coeffs()
            elif any(inside) and factor.degree() == 2:
                root = min(exact_roots(factor), key=lambda each: abs(each.evalf(40)))
                forms += self.conditions_at(root, block, multiplicity)
        return forms

    def _never_waiting(self) -> dict[sympy.Symbol, sympy.Expr] | None:
        """If every slot's service clears the queue, the content is the arrivals since the last one."""
        kernel = self.kernel
        if not all(map(self.is_probability, range(kernel.states))):
            return None
        if kernel.slots * max(c.largest() for c in kernel.arrivals) > min(c.lattice[0] for c in kernel.servers):
            return None
        law = np.array([EXACT.constant(each) for each in kernel.law], object)

        def content(j: int) -> Any:
            return lambda x, field: (law @ matrix_power(kernel.arrival_matrix(x, field), kernel.slots))[j]

        series = [taylor(content(j), sympy.S.Zero, degree, EXACT) for j, degree in enumerate(kernel.degrees)]
        return {symbol: tidy(series[j][n]) for (n, j), symbol in self.symbols.items()}

    @cached_property
    def outer_roots(self) -> list[sympy.Expr]:
        """For one state and a kernel that needs them: its roots outside the unit disk, if they are few."""
        if self.kernel.states > 1 or len(self.symbols) > _MOST_SOLVED:
            return []
        factors = self.factors([0])
        if any(each.free_symbols != {z} or not (each.domain.is_ZZ or each.domain.is_QQ) for each, _ in factors):
            return []
        outside = [(each, [r for r in numeric_roots(each, 40) if abs(r) > 1 + 1e-25] * k) for each, k in factors]
        needed = any(roots and len(set(roots)) < each.degree() > 2 for each, roots in outside)
        if not needed or sum(len(roots) for _, roots in outside) > _MOST_OUTER:
            return []
        found = [algebraic_root(each, root) for each, roots in outside for root in roots]
        return [] if None in found else found

    def _from_outer_roots(self) -> dict[sympy.Symbol, sympy.Expr]:
        """B(z) is the kernel's numerator without its outer roots, scaled by the normalization."""
        if not self.outer_roots:
            return {}
        roots = sympy.symbols(f"r:{len(self.outer_roots)}", cls=sympy.Dummy)
        numerator = sympy.Mul(*(factor.as_expr() ** count for factor, count in self.factors([0])))
        inner = sympy.quo(numerator, sympy.Mul(*(z - root for root in roots)), z)
        scale, normalization = sympy.Dummy(), self.normalization([0])
        forms = sympy.Poly(self.boundary[0] - scale * inner, z).all_coeffs()[:-1]
        unknowns = list(self.symbols.values())
        (values,) = sympy.linsolve([*forms, normalization.lhs - normalization.rhs], [*unknowns, scale])
        exact = dict(zip(roots, self.outer_roots, strict=True))
        return {symbol: tidy(value).xreplace(exact) for symbol, value in zip(unknowns, values, strict=False)}

    @cached_property
    def solved(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Every constant's value, if the roots that are known exactly fix them all; otherwise nothing."""
        if len(self.symbols) > 200:
            return {}
        known = self._never_waiting()
        if known is not None or len(self.symbols) > _MOST_SOLVED:
            return known or {}
        forms, unknowns = [], list(self.symbols.values())
        for block in self.kernel.blocks:
            normalization = self.normalization(block)
            forms.append(normalization.lhs - normalization.rhs)
            if len(self.kernel.blocks) < len(unknowns):
                forms += self.conditions_at(sympy.S.Zero, block) + self._from_factors(block)
        if len(forms) < len(unknowns):
            return self._from_outer_roots()
        values = next(iter(sympy.linsolve(forms, unknowns)), None)
        if values is None or any(value.has(*unknowns) for value in values):
            return {}
        return {symbol: tidy(sympy.radsimp(value)) for symbol, value in zip(unknowns, values, strict=True)}

    @cached_property
    def solved_boundary(self) -> list[sympy.Expr]:
        """B(z), with values for the constants if they have any."""
        if not self.solved:
            return self.boundary
        return [tidy(sympy.collect(sympy.expand(each), z).xreplace(self.solved)) for each in self.boundary]

    def explicit_pole(self) -> sympy.Expr | None:
        """z_v, if it is an algebraic number of low degree, or the one root that is left with symbols."""
        factors = [each for each, _ in self.factors(self.kernel.blocks[0]) if each.eval(0) != 0 and each.eval(1) != 0]
        if any(each.free_symbols != {z} for each in factors):
            only = len(factors) == 1 and factors[0].degree() == 1 and self.solved
            return exact_roots(factors[0])[0] if only else None
        roots = ((root, each) for each in factors for root in numeric_roots(each, 40))
        outside = [(root.real, each) for root, each in roots if root.real > 1 and abs(root.imag) < 1e-30]
        if not outside:
            return None
        value, factor = min(outside, key=lambda pair: pair[0])
        return algebraic_root(factor, value)

    def algebraic(self, root: sympy.Expr) -> sympy.Expr:
        """A named root of a small rational kernel, in radicals or as a `CRootOf`; any other as it is."""
        if root.free_symbols or root.is_Rational:
            return root
        value = root.evalf(30)
        for factor, _ in (each for block in self.kernel.blocks for each in self.factors(block)):
            roots = numeric_roots(factor, 30) if factor.free_symbols == {z} else []
            if any(abs(value - sympy.sympify(each)) < 1e-25 for each in roots):
                return algebraic_root(factor, value) or root
        return root
