"""The functional equation V(z) (I - Y(z)) = b(z) of a system equation, and the generating functions that solve it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from queuealg.algebra.fields import EXACT
from queuealg.algebra.formula import Formula
from queuealg.algebra.series import principal_part, taylor
from queuealg.algebra.simplification import is_zero, masked, tidy
from queuealg.arguments.symbols import z
from queuealg.distributions.chains import stationary_law
from queuealg.distributions.counts.result_input import input_law
from queuealg.equations.chain import Chain
from queuealg.equations.expectations import Generating, generating
from queuealg.equations.kernels import as_quotient, cancelling_divisor
from queuealg.equations.outcomes import Inputs, Phase
from queuealg.equations.unknowns import solved_exactly
from queuealg.errors import NoClosedFormError
from queuealg.forms.names import length
from queuealg.numerics.memory import Remembering, cached_property

_MOST_PHASES, _MOST_STATES, _MOST_SOLVED = 24, 80, 12


def value_at_one(function: sympy.Expr) -> sympy.Expr:
    """By L'Hôpital's rule, where it is 0/0."""
    return sympy.sympify(taylor(Formula(function).at, sympy.S.One, 1, EXACT)[0])


def _with_powers_gathered(product: sympy.Expr) -> sympy.Expr:
    """With z^c - z^n, which factoring has split, as it stands in the books."""
    factors = [x for x in sympy.Mul.make_args(product) if x.free_symbols == {z} and x.is_polynomial(z)]
    whole = sympy.expand(sympy.Mul(*factors))
    return product / sympy.Mul(*factors) * whole if len(whole.args) == 2 and whole.is_Add else product


class Steps(Remembering):
    """The generating functions of one step. `chain` is that of the same equation with numbers, and has its shape."""

    def __init__(self, rules: Mapping[Any, Any], counts: Mapping[Any, Any], chain: Chain) -> None:
        self.chain, self.counts, self.variables = chain, counts, chain.variables
        self.level, self.rules = chain.variables[0], sympy.Tuple(*(rules[each] for each in chain.variables))
        self._inputs = Inputs(counts, chain.variables)

    def of(self, parts: sympy.Tuple, level: int | None, phase: Phase) -> tuple[Generating, int]:
        """In one state; or, with None, at all levels from the one that is returned."""

        def build() -> tuple[Generating, int]:
            state = zip(self.variables, (level, *phase), strict=True)
            own = parts.xreplace({x: sympy.Integer(k) for x, k in state if k is not None})
            used = [a for a in self.counts if own.has(a)]
            laws = {a: input_law(self._inputs.at(a, np.inf if level is None else level, phase)) for a in used}
            found, threshold = generating(own, laws, self.level if level is None else None)
            return found, max([threshold, *(self._inputs.threshold(a, phase) for a in used if level is None)])

        return self.remembered((parts, level, phase), build)

    def walk(self, phases: list[Phase]) -> sympy.Matrix:
        """Y(z), without the steps that do not depend on the level."""
        rows = [self.of(self.rules, None, each)[0] if each in self.chain.far else {} for each in phases]
        return sympy.Matrix([[row.get((1, each), 0) for each in phases] for row in rows])

    def loads(self) -> Iterator[sympy.Expr]:
        """For each closed class of phases at high levels: the terms of its drift that rise, over those that fall."""
        for members, _, _ in self.chain.drifts():
            if None not in (phases := [list(self.chain.far)[k] for k in members])[0]:
                series = [
                    [taylor(Formula(x).at, sympy.S.One, 2, EXACT) for x in row] for row in self.walk(phases).tolist()
                ]
                moves, means = np.array(series, object).transpose(2, 0, 1)
                law = stationary_law(np.frompyfunc(tidy, 1, 1)(moves)) if phases[1:] else [1]
                yield load_of(law, means.sum(axis=1))


def load_of(law: Any, drifts: Any) -> sympy.Expr:
    """From the phases' probabilities and their mean steps."""
    terms = [(p, x) for p, each in zip(law, drifts, strict=True) for x in sympy.Add.make_args(sympy.expand(tidy(each)))]
    rises, falls = (
        sympy.Add(*(p * x for p, x in terms if x.could_extract_minus_sign() == down)) for down in (False, True)
    )
    return tidy(-rises / falls) if falls and rises else tidy(rises + falls + 1)


class FunctionalEquation:
    """For steps whose falls are bounded.

    Attributes
    ----------
    unknowns
        The symbol for the probability of each (level, phase) in b(z). With None for the level, it is the phase's.
    step, right
        Y(z) and b(z), in the order of `phases`.
    """

    def __init__(self, steps: Steps, states: list[tuple[int, Phase]]) -> None:
        """`states` are those of the boundary that recur."""
        chain, self._steps = steps.chain, steps
        self.phases = sorted({phase for _, phase in states} | {each for each in chain.far if None not in each})
        if len(self.phases) > _MOST_PHASES:
            raise _too_large()
        far = {each: steps.of(steps.rules, None, each) for each in self.phases if each in chain.far}
        height = max([chain.height, *(threshold for _, threshold in far.values())])
        states = states + [(n, each) for n in range(chain.height, min(height, 2 * _MOST_STATES)) for each in far]
        if len(states) > _MOST_STATES:
            raise _too_large()
        self.step, self.right = steps.walk(self.phases), sympy.zeros(1, len(self.phases))
        self.unknowns: dict[tuple[int | None, Phase], sympy.Expr] = {}
        flushes = {each: self._row(found) for each, (found, _) in far.items()}
        for n, phase in states:
            usual = z**n * self.step[self.phases.index(phase), :] + flushes.get(phase, self._row({}))
            self._add(n, phase, self._row(steps.of(steps.rules, n, phase)[0]) - usual)
        for phase, row in flushes.items():
            self._add(None, phase, row)

    def _row(self, found: Generating) -> sympy.Matrix:
        return sympy.Matrix([[found.get((0, each), 0) for each in self.phases]])

    def _add(self, level: int | None, phase: Phase, row: sympy.Matrix) -> None:
        row = row.applyfunc(lambda each: sympy.S.Zero if is_zero(each) else tidy(each))
        if any(row) and level is None and not self.phases[1:]:
            self.right += row
        elif any(row):
            index = [*[level] * (level is not None), *phase]
            self.unknowns[level, phase] = sympy.Dummy("_".join(map(str, ["q" if level is None else "p", *index])))
            self.right += self.unknowns[level, phase] * row

    @cached_property
    def _solution(self) -> tuple[sympy.Matrix, sympy.Expr, dict[sympy.Symbol, sympy.Expr]]:
        """V(z), with a row for each unknown and one for the rest; and the determinant of I - Y(z).

        The inputs' pgfs stand in both as symbols, whose meanings come last. SymPy would merge their powers.
        """
        unknowns, size = list(self.unknowns.values()), len(self.phases)
        rows = [*(self.right.diff(x) for x in unknowns), self.right.xreplace(dict.fromkeys(unknowns, 0))]
        plain, parts = masked(sympy.Tuple(*sympy.Matrix.vstack(sympy.eye(size) - self.step, *rows)))
        whole = sympy.Matrix(size + len(rows), size, plain)
        if size == 1:
            return whole[1:, :] / whole[0], whole[0], parts
        matrix = DomainMatrix.from_Matrix(whole).to_field()
        determinant = matrix.domain.to_sympy(matrix[:size, :].det())
        return (matrix[size:, :] * matrix[:size, :].inv()).to_Matrix(), determinant, parts

    @property
    def determinant(self) -> sympy.Expr:
        return self._solution[1].xreplace(self._solution[2])

    @cached_property
    def kernel(self) -> sympy.Expr:
        """The determinant's numerator."""
        _, determinant, parts = self._solution
        factors = sympy.Mul.make_args(as_quotient(tidy(determinant))[0])
        found = sympy.Mul(*(x for x in factors if x.xreplace(parts).has(z) and x.as_base_exp()[0] != z))
        bare = sympy.expand(found.xreplace({x: sympy.S.Zero for x, each in parts.items() if each.has(z)}))
        found = -found if bare.is_polynomial(z) and sympy.LC(bare, z).could_extract_minus_sign() else found
        whole = sympy.expand(found)
        shortest = min(whole, sympy.collect(whole, list(parts), tidy), found, key=length)
        return shortest.xreplace(parts) / cancelling_divisor(tidy(determinant))

    def combined(self, weights: list[Any]) -> sympy.Expr:
        """The sum of the phases' generating functions, each times a whole number."""
        rows, _, parts = self._solution
        pairs = zip([*self.unknowns.values(), 1], rows * sympy.Matrix(weights), strict=True)
        total = sympy.Add(*(x * _with_powers_gathered(tidy(each)) for x, each in pairs))
        # The search for common factors takes seconds in a formula that is too long to read anyway.
        return (sympy.factor_terms(total) if length(total) < 1500 else total).xreplace(parts)

    @cached_property
    def partials(self) -> list[sympy.Expr]:
        """The generating function of the level in each phase."""
        return [self.combined(list(row)) for row in sympy.eye(len(self.phases)).tolist()]

    @cached_property
    def normalization(self) -> sympy.Expr:
        """The form in the unknowns that is 1."""
        return tidy(value_at_one(self.combined([1] * len(self.phases))), list(self.unknowns.values()))

    @cached_property
    def balances(self) -> list[sympy.Expr]:
        """The forms that vanish since each unknown is the probability it stands for, and nothing lies under 0."""
        forms, unknowns = [], list(self.unknowns.values())
        for phase, partial in zip(self.phases, self.partials, strict=True):
            own = {n: x for (n, each), x in self.unknowns.items() if each == phase}
            function = Formula(partial).at
            first = taylor(function, sympy.S.Zero, max((n or 0 for n in own), default=0) + 1, EXACT)
            forms += principal_part(function, sympy.S.Zero, EXACT)
            forms += [(value_at_one(partial) if n is None else first[n]) - x for n, x in own.items()]
        return list(dict.fromkeys(tidy(each, unknowns) for each in forms if not is_zero(sympy.sympify(each))))

    @cached_property
    def solved(self) -> dict[sympy.Expr, sympy.Expr]:
        """The unknowns that have a formula, as they do if the kernel has no root in the disk but 0 and 1."""
        unknowns = list(self.unknowns.values())
        if not 0 < len(unknowns) <= _MOST_SOLVED:
            return {}
        forms = [self.normalization - 1, *(self.balances if unknowns[1:] or not self.step[0] else [])]
        return solved_exactly(forms, unknowns, wholly=True) or {}


def _too_large() -> NoClosedFormError:
    return NoClosedFormError(
        f"formulas are derived for up to {_MOST_PHASES} phases and {_MOST_STATES} boundary states; ask for numbers."
    )
