"""A transform with unknown constants, which are fixed by its being analytic and by its normalization."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.assumptions import field_assuming
from queuealg.algebra.formula import Formula
from queuealg.algebra.series import BranchPoint, principal_part, taylor
from queuealg.algebra.simplification import masked, tidy
from queuealg.algebra.unknowns import names_in
from queuealg.arguments.symbols import z
from queuealg.equations.kernels import ORIGINS, as_quotient, series_of, zeros_of
from queuealg.errors import AccuracyError, ModelError
from queuealg.forms.sampling import Sample
from queuealg.numerics.arithmetic import Array, Number, context
from queuealg.numerics.memory import Remembering, cached_property

_DEEPEST = 320


def _pivots(rows: Array, least: Number) -> dict[int, int]:
    """For the columns of a system that have one, their pivot's row. Gauss and Jordan's elimination is done in place.

    The last column is the right side, which has a pivot if the equations contradict each other.
    """
    pivots: dict[int, int] = {}
    for column in range(rows.shape[1]):
        best = max(set(range(len(rows))) - {*pivots.values()}, key=lambda k: abs(rows[k, column]), default=None)
        if best is not None and abs(rows[best, column]) > least:
            pivots[column], rows[best] = best, rows[best] / rows[best, column]
            others = np.arange(len(rows)) != best
            rows[others] -= np.outer(rows[others, column], rows[best]) * (column < rows.shape[1] - 1)
    return pivots


def solved_exactly(
    forms: list[sympy.Expr], unknowns: list[sympy.Symbol], wholly: bool = False
) -> dict[sympy.Symbol, sympy.Expr] | None:
    """What linear forms that vanish say of some unknowns, in terms of the others; None if they contradict.

    Their rank is read at a random point, since SymPy would not see that exp(-2 a) is the square of exp(-a). With
    `wholly`, nothing is solved unless all is.
    """
    sample, zero = Sample(1, {}), dict.fromkeys(unknowns, sympy.S.Zero)
    rows = [[sample(x) for x in (*(form.diff(each) for each in unknowns), form.xreplace(zero))] for form in forms]
    pivots = _pivots(np.array(rows, object).reshape(-1, len(unknowns) + 1), 1e-70)
    if len(unknowns) in pivots:
        return None
    if not pivots or (wholly and len(pivots) < len(unknowns)):
        return {}
    plain, parts = masked(sympy.Tuple(*(forms[k] for k in pivots.values())))
    (values,) = sympy.linsolve(list(plain), chosen := [unknowns[k] for k in pivots])
    return {x: tidy(each.xreplace(parts), unknowns) for x, each in zip(chosen, values, strict=True)}


class Problem(Remembering):
    """The transform is top / bottom, and top is linear in the unknowns."""

    def __init__(
        self, expression: sympy.Expr, variable: sympy.Symbol, unknowns: tuple[sympy.Symbol, ...], assuming: Any
    ) -> None:
        self._field = field_assuming(assuming)
        self.expression, self.variable, self.unknowns = expression, variable, unknowns
        self._origin, (self._top, self.bottom) = ORIGINS[variable], as_quotient(expression)
        rest = self._top.xreplace(dict.fromkeys(unknowns, sympy.S.Zero))
        self._parts = [*(self._top.diff(each) for each in unknowns), rest]
        if any(each.has(*unknowns) for each in (self.bottom, *self._parts)):
            raise ModelError(f"{expression} is not linear in {list(unknowns)}; give the products names of their own.")
        self._has_symbols = bool(expression.free_symbols - {variable, *unknowns} or names_in(expression))

    def _exact_forms(self) -> Iterator[sympy.Expr]:
        """Those of the normalization, and of the zeros that are rational."""
        function, x = Formula(self.expression, (self.variable,)).at, self.variable
        yield taylor(function, sympy.Integer(self._origin), 1, self._field)[0] - 1
        factors = [each.as_base_exp()[0] for each in sympy.Mul.make_args(tidy(self.bottom))]
        roots = [-each.subs(x, 0) / each.diff(x) for each in factors if each.has(x) and not each.diff(x).has(x)]
        inside = [each for each in roots if each.is_Rational and (abs(each) <= 1 if x == z else each >= 0)]
        inside += [each for each in roots if x != z and each.is_positive]
        inside += [-sympy.S.One] if x == z and self.bottom.xreplace({z: -sympy.S.One}) == 0 else []
        for root in dict.fromkeys([sympy.Integer(self._origin), *[sympy.S.Zero] * (x == z), *inside]):
            # A symbolic power of z has no series at 0, and what it would fix keeps its name.
            with suppress(BranchPoint):
                yield from principal_part(function, root, self._field)

    @cached_property
    def solved(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The unknowns that have formulas, in terms of the others."""
        values = {} if self._has_symbols else dict(zip(self.unknowns, self.values(20), strict=True))
        forms = [*self._exact_forms(), *(x for x, each in values.items() if not each)]
        # The first unknowns are kept for last, so that p_0 is the one that keeps its name.
        found = solved_exactly(forms, list(self.unknowns[::-1]))
        if found is None:
            raise self._mismatch(f"the {len(forms)} conditions at its known zeros contradict each other")
        return found

    def _mismatch(self, fault: str) -> ModelError:
        return ModelError(f"the transform has {len(self.unknowns)} unknown(s), and {fault}.")

    def _rows(self, digits: int) -> Iterator[list[Number]]:
        """Each is a condition: its products with the unknowns, and its last entry, add up to 0."""
        ctx, zeros = context(digits), dict(zeros_of(self.bottom, self.variable, digits))
        parts = [series_of(each, self.variable) for each in self._parts]
        if any(0 < abs(root - self._origin) < 1e-11 for root in zeros):
            raise ModelError(
                f"the denominator is nearly 0 at {self.variable} = {self._origin}, as if its constants were rounded; "
                "write them as fractions."
            )
        order = zeros.setdefault(ctx.convert(self._origin), 0)
        for root, multiplicity in (pair for pair in zeros.items() if pair[0].imag >= 0):
            series = np.array([part(root, multiplicity + 2, ctx) for part in parts], object).T
            if root == self._origin:
                series[order, -1] -= series_of(self.bottom, self.variable)(root, order + 1, ctx)[order]
            size = abs(series).max() or ctx.one
            for row in series[: multiplicity + (root == self._origin)]:
                for part in ([each.real for each in row], [each.imag for each in row])[: 1 + bool(root.imag)]:
                    if (largest := max(map(abs, part))) > size * ctx.eps**0.7:
                        yield [each / largest for each in part]

    def _numbers(self, digits: int) -> list[Number]:
        size = len(self.unknowns)
        rows = np.array(list(self._rows(digits)), object).reshape(-1, size + 1)
        pivots = _pivots(rows, context(digits).eps ** 0.6)
        if len(pivots) != size or size in pivots:
            region = "closed unit disk" if self.variable == z else "closed right half plane"
            zeros = sum(k for _, k in zeros_of(self.bottom, self.variable, digits))
            advice = "it may be unstable, or lack an unknown" if size in pivots else "put in what else is known of them"
            raise self._mismatch(
                f"{len(pivots)} independent condition(s), from its normalization and its denominator's {zeros} zero(s) "
                f"in the {region}; {advice}"
            )
        return [-rows[pivots[column], -1] for column in range(size)]

    def values(self, digits: int) -> list[Any]:
        """Of all the unknowns, once two precisions agree. One that is noise far below the range of floats is 0."""

        # A result asks for many precisions, and each would be a solve.
        digits = 20 * 2 ** ((digits - 1) // 20).bit_length()

        def find() -> list[Any]:
            for depth in (digits, digits + _DEEPEST):
                rough, fine = (self._numbers(digits + depth + k * (len(self.unknowns) + 10) + 20) for k in (2, 3))
                are_right = [
                    b != 0 and abs(a - b) * 10 ** (digits + 2) <= abs(b) for a, b in zip(rough, fine, strict=True)
                ]
                if all(are_right):
                    return fine
            found = list(zip(fine, are_right, strict=True))
            if any(not is_right and abs(each) * 10**depth > max(map(abs, fine)) for each, is_right in found):
                raise AccuracyError("the conditions on the unknowns are too nearly dependent to solve.")
            return [each * is_right for each, is_right in found]

        return self.remembered(digits, find)
