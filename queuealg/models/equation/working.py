"""The steps of the kernel method for one equation. Each is set beside the equation's chain before it is shown."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import sympy

from queuealg.algebra.simplification import masked, tidy
from queuealg.algebra.terms import as_sympy
from queuealg.algebra.unknowns import made_concrete
from queuealg.arguments.symbols import z
from queuealg.distributions.counts.result_input import input_law
from queuealg.equations.checks import POINT, value_at_point
from queuealg.equations.functional import FunctionalEquation
from queuealg.equations.kernels import order_at, zeros_of
from queuealg.equations.outcomes import Phase
from queuealg.equations.reflected import Reflection
from queuealg.equations.system import System
from queuealg.errors import AccuracyError
from queuealg.forms.derivation import Item, Step, Words
from queuealg.forms.names import length
from queuealg.models.equation.conclusions import conclusions
from queuealg.numerics.memory import cached_property
from queuealg.numerics.precision import attempt

_MOST_LISTED = 12
# The pgf of more phases than these is too long to write out.
MOST_SUMMED = 3
Y, K, ROOT = sympy.Symbol("Y(z)"), sympy.Symbol("K(z)"), sympy.Symbol("z_k")


def equal(left: Any, right: Any) -> sympy.Basic:
    """With plain symbols for the unknowns."""
    sides = sympy.Tuple(left, right)
    return sympy.Eq(*sides.xreplace({x: sympy.Symbol(x.name) for x in sides.atoms(sympy.Dummy)}), evaluate=False)


def capital(variable: sympy.Symbol) -> str:
    """The name of its pgf."""
    first, _, rest = variable.name.partition("_")
    return "_".join(filter(None, [first.upper(), rest])) if len(first) == 1 else f"G_{variable.name}"


def listed(lead: str, values: dict[Any, Any]) -> Iterator[Words]:
    """To six digits; nothing if they are many."""
    if 0 < len(values) <= _MOST_LISTED:
        pairs = (equal(name, sympy.N(value, 6, chop=1e-14)) for name, value in values.items())
        fields = ", ".join(["{}"] * (len(values) - 1)) + " and " * (len(values) > 1)
        yield Words(f"{lead} {fields}{{}}.", *pairs)


def _product(pgf: sympy.Expr, kernel: sympy.Expr) -> sympy.Expr:
    """With all common factors cancelled, however long they are."""
    (a, b), parts = masked(sympy.Tuple(pgf, kernel))
    field = sympy.field(sorted(a.free_symbols | b.free_symbols | {z}, key=str), sympy.QQ)[0]
    return tidy((field(a) * field(b)).as_expr()).xreplace(parts)


class Working(ABC):
    """What the two methods share. `system` is that of an exact model."""

    def __init__(self, system: System) -> None:
        self.system, self.level, self.formulas = system, system.level, system.formulas
        self.is_numeric = not system.owner.free_symbols
        own = {a: each for a, each in system.counts.items() if not each.free_symbols & system.rules.keys()}
        pgfs = {sympy.Symbol(f"{capital(a)}(z)"): input_law(each).expression() for a, each in own.items()}
        # A rational pgf merges with what stands around it, and only an exponential one can be found again.
        self._pgfs = {
            name: x for name, x in pgfs.items() if isinstance(x, sympy.exp) and name not in (Y, K, self.pgf())
        }

    def pgf(self, *phase: int) -> sympy.Symbol:
        return sympy.Symbol("_".join([capital(self.level), *map(str, phase)]) + "(z)")

    def shown(self, formula: sympy.Expr) -> sympy.Expr:
        """With the inputs' pgfs by their names."""
        for name, pgf in self._pgfs.items():
            powers = {each: sympy.cancel(each.exp / pgf.exp) for each in formula.atoms(sympy.exp)}
            formula = formula.xreplace({each: name**k for each, k in powers.items() if k.is_Integer})
        return formula.replace(lambda x: x.is_Mul, lambda x: sympy.powsimp(x, combine="exp") if z in x.args else x)

    def check(self, what: str, formula: sympy.Expr, value: complex, at: Any = POINT) -> None:
        names = {each: self.system.named(each) for each in self.formulas.keys if formula.has(each)}
        self.system.confirm(what, formula.xreplace(self._pgfs | names).xreplace({z: at}), value)

    def _from_chain(self, phase: Phase) -> complex:
        state = sympy.And(*map(sympy.Eq, self.system.steps.variables[1:], phase))
        table = attempt(lambda how: self.system.example.solver.numeric.tally(self.level, state, how).table, None)
        return value_at_point(table)

    def in_example(self, formula: sympy.Expr) -> sympy.Expr:
        concrete, numbers = self.system.values
        return made_concrete(formula, concrete).xreplace(numbers)

    @cached_property
    def roots(self) -> list[sympy.Expr]:
        """The example's in the closed disk, which the argument principle has counted."""
        zeros = zeros_of(self.in_example(self.formulas.method.kernel), z, 30)
        return [
            sympy.Integer(int(root.real)) if root in (0, 1) else as_sympy(root, 30)
            for root, k in zeros
            for _ in range(k)
        ]

    def counted(self, expected: int, letter: str = "z") -> Iterator[Words]:
        if len(self.roots) != expected:
            raise AccuracyError(f"Rouché's count failed its check: it is {expected}, and {len(self.roots)} were found.")
        others = list(self.roots)
        if has_one := sympy.S.One in others:
            others.remove(sympy.S.One)
        zeros = f"{expected} zeros" if expected > 1 else "one zero" if expected else "no zero"
        ending = (", of which one is {1}" if others else ", which is {1}") * has_one
        yield Words(f"So {{0}} has {zeros} in the closed unit disk{ending}.", K, equal(z, 1))
        if self.is_numeric:
            names = (sympy.Symbol(f"{letter}_{k + 1}") for k in range(len(others)))
            yield from listed("Apart from that," if has_one else "Here", dict(zip(names, others, strict=True)))

    def equation(self) -> Iterator[Item]:
        system, others = self.system, self.system.steps.variables[1:]
        yield Words("A prime marks the value after one step. The system is")
        yield from (equal(sympy.Symbol(f"{x.name}'"), rule) for x, rule in system.rules.items())
        if system.counts:
            yield Words("Each step draws its inputs afresh, and independently given the state.")
        yield from (Words("The law of {} is {}.", a, count) for a, count in system.counts.items())
        for name, pgf in self._pgfs.items():
            yield Words("We write {}.", equal(name, pgf))
        if others:
            phase = others[0] if len(others) == 1 else sympy.Tuple(*others)
            yield Words("We call {} the level, and {} the phase.", self.level, phase)
        for load in (each for each in system.loads if each.free_symbols):
            yield Words("There is a steady state if the level falls on average while it is high, that is, if")
            yield sympy.Lt(load, 1, evaluate=False)

    @abstractmethod
    def method(self) -> Iterator[Step]: ...

    def steps(self, condition: Any = sympy.true) -> Iterator[Step]:
        """They end in the level's results under the condition."""
        yield Step("The system equation", tuple(self.equation()))
        yield from self.method()
        models: tuple[Any, Any] = self.system.owner, self.system.example.with_precision(None)
        result, example = ((x if condition is sympy.true else x.given(condition))[self.level] for x in models)
        yield from conclusions(result, example, self.system.confirm, is_short=len(self.formulas.phases) <= MOST_SUMMED)


class ByKernel(Working):
    """For steps whose falls are bounded."""

    @property
    def _method(self) -> FunctionalEquation:
        assert isinstance(self.formulas.method, FunctionalEquation)
        return self.formulas.method

    @cached_property
    def _partials(self) -> dict[sympy.Symbol, complex]:
        return {self.pgf(*each): self._from_chain(each) for each in self._method.phases}

    def _functional_equation(self) -> Iterator[Item]:
        method, v, (n, j) = self._method, self.level, sympy.symbols("n j")
        has_phases = len(method.phases) > 1
        if has_phases:
            names = [sympy.Symbol(f"{capital(v)}_j(z)"), z**v, j, sympy.Symbol("p_n_j"), n]
            yield Words("In the steady state, let {0} be the mean of {1} on the event that the phase is {2}.", *names)
            yield Words("Let {3} be the probability of level {4} in phase {2}.", *names)
        else:
            names = [self.pgf(), z**v, sympy.Symbol("p_n"), equal(v, n)]
            yield Words("In the steady state, let {} be the mean of {}, and {} the probability that {}.", *names)
        if any(level is None for level, _ in method.unknowns):
            yield Words("Let {} be the probability of phase {}.", sympy.Symbol("q_j"), j)
        yield Words("At high levels a step follows one rule, and each state that departs from it adds a correction.")
        yield Words("Since one step leaves the distribution as it is,")
        values = {name: sympy.sympify(value) for name, value in self._partials.items()}
        for k, name in enumerate(values):
            moved = (x * self.shown(method.step[i, k]) for i, x in enumerate(values))
            right = sympy.Add(*moved, self.shown(method.right[k]))
            self.check("the functional equation", right.xreplace(values), self._partials[name])
            yield equal(name, right)

    @cached_property
    def _quotient(self) -> tuple[sympy.Symbol, sympy.Expr, sympy.Expr]:
        """The first of the phases' pgfs that is a short fraction: its name, numerator and denominator."""
        method, kernel = self._method, self.shown(self._method.kernel)
        rows = zip(self._partials, sympy.eye(len(method.phases)).tolist()[:MOST_SUMMED], strict=False)
        tops = {name: _product(self.shown(method.combined(row)), kernel) for name, row in rows}
        sizes = {name: length(x) for name, x in tops.items() if sympy.denom(tidy(x / kernel)).has(z)}
        name = next((name for name in sizes if sizes[name] <= 1.3 * min(sizes.values())), next(iter(tops)))
        factors = (sympy.collect(each, [*method.unknowns.values()], tidy) for each in sympy.Mul.make_args(tops[name]))
        return name, sympy.Mul(*factors), kernel

    def _kernel(self) -> Iterator[Item]:
        name, top, kernel = self._quotient
        self.check("the solution", top / kernel, self._partials[name])
        yield Words("Eliminating the other phases gives" if len(self._partials) > 1 else "Solving this gives")
        yield equal(name, top / K)
        yield Words("with the kernel")
        yield equal(K, kernel)

    def _count(self) -> Iterator[Item]:
        method = self._method
        order = order_at(self.in_example(method.kernel / method.determinant), z, 0)
        if len(method.phases) > 1:
            yield Words("Let {} be the matrix of the pgfs of a step at high levels, from phase to phase.", Y)
            size, subject, whole = "its spectral radius", "the determinant of {}", sympy.Symbol("I") - Y
        else:
            yield Words("At high levels a step multiplies the pgf by {}.", equal(Y, self.shown(method.step[0])))
            size, subject, whole = "its modulus", "{}", 1 - Y
        if sympy.S.One in self.roots:
            yield Words(f"Since the level falls on average, {size} is under 1 just outside the unit circle.")
        else:
            yield Words(f"Since some steps forget the level, {size} is under 1 on the unit circle.")
        yield Words(f"By Rouché's theorem, {subject} has as many zeros as poles inside.", whole)
        if order:
            yield Words("The kernel is that function times {}, up to a factor that has no zero there.", z**order)
        yield from self.counted(order)

    def _boundary(self) -> Iterator[Item]:
        method, (name, top, _) = self._method, self._quotient
        unknowns, inner = list(method.unknowns.values()), [each for each in self.roots if each not in (0, 1)]
        if inner and top.has(*unknowns):
            form = sympy.Mul(*(each for each in sympy.Mul.make_args(top) if each.has(*unknowns)))
            # A conjugate root gives the conjugate value.
            upper = [each for each in inner if sympy.im(each) >= 0]
            try:
                for root in upper:
                    self.check("a boundary equation", form, 0, root)
            except AccuracyError:
                # Another factor takes that root.
                for root in upper:
                    self.check("a boundary equation", form := top, 0, root)
            rest = ", as do those of the other phases" * (len(method.phases) > 1)
            yield Words("A pgf is finite in the disk, so the numerator of {} vanishes wherever the kernel does", name)
            yield Words(f"and to the same order{rest}. At each zero {{}} other than 0 and 1,", ROOT)
            at_root = {each: sympy.Function(each.name.removesuffix("(z)"))(ROOT) for each in self._pgfs}
            yield equal(form.xreplace(at_root | {z: ROOT}), 0)
        if len(unknowns) > len(inner) + (sympy.S.One in self.roots) and method.balances:
            yield Words("Each constant is the probability that it stands for, and no level lies under 0. That gives")
            for each in method.balances:
                self.check("a boundary equation", each, 0)
                yield equal(sympy.numer(each), 0)

    def _normalization(self) -> Iterator[Item]:
        method = self._method
        if method.normalization.has(*method.unknowns.values()):
            self.check("the normalization", method.normalization, 1)
            yield Words("The probabilities add up to 1.")
            if sympy.S.One in self.roots:
                yield Words("Numerator and kernel both vanish at {}, and L'Hôpital's rule gives", equal(z, 1))
            yield equal(sympy.factor_terms(method.normalization, clear=True), 1)

    def _constants(self) -> Iterator[Item]:
        if solved := self.formulas.solved:
            yield Words("The equations have the solution" if len(solved) > 1 else "Hence")
        for unknown, value in solved.items():
            self.check(unknown.name, value - unknown, 0)
            yield equal(unknown, value)
        if self.formulas.unknowns:
            yield Words("These equations are linear in the constants, and fix them.")
        if self.is_numeric:
            yield from listed("Here", {each: self.system.named(each).number(None) for each in self.formulas.unknowns})

    def method(self) -> Iterator[Step]:
        yield Step("The functional equation", tuple(self._functional_equation()))
        if self._method.kernel.has(z):
            yield Step("The kernel", tuple(self._kernel()))
            yield Step("The zeros of the kernel", tuple(self._count()))
        boundary, normalization, constants = (
            tuple(x()) for x in (self._boundary, self._normalization, self._constants)
        )
        yield Step("The boundary equations", boundary + constants * (not normalization))
        yield Step("Normalization", normalization + constants * bool(normalization))


class ByReflection(Working):
    """For Lindley's equation with unbounded falls."""

    def method(self) -> Iterator[Step]:
        method = self.formulas.method
        assert isinstance(method, Reflection)
        subject, held = ("level", self.pgf()) if method.added == 1 else ("maximum", sympy.Symbol("H(z)"))
        for root in (each for each in self.roots if each != 0):
            self.check("the kernel", method.step, 1, 1 / root if method.is_by_poles else root)
        forgets = sympy.S.One not in self.roots
        walk = (
            Words(
                f"The {subject} is a random walk that is reflected at 0. Let {{}} be its pgf. A free step has the pgf",
                held,
            ),
            equal(Y, method.step),
            *[Words("That leaves out the steps that empty the queue, which add to level 0 alone.")] * forgets,
            Words("Reflection changes only what would fall under 0, so on the unit circle {}", held * (1 - Y)),
            Words("has no positive power of {}.", z),
        )
        yield Step("The functional equation", walk)
        side, point = ("rises", "1/z") if method.is_by_poles else ("falls", "z")
        kernel = (
            Words(
                f"The {side} have a rational pgf, and {{}} without its fractions is", 1 - sympy.Symbol(f"Y({point})")
            ),
            equal(K, self.shown(method.kernel)),
        )
        yield Step("The kernel", kernel)
        letter = "sigma" if method.is_by_poles else "z"
        count = (
            Words("The walk falls on average, so by Rouché's theorem the kernel has as many zeros in the open unit"),
            Words("disk as the degree of that rational pgf" + ("." if method.is_by_poles else ", less one.")),
            *self.counted(len(method.unknowns) + (not forgets), letter),
        )
        yield Step("The zeros of the kernel", count)
        role = "the reciprocals of its poles" if method.is_by_poles else "zeros of its numerator"
        self.check("the solution", method.held * method.added, self._from_chain(()))
        root = sympy.Symbol(method.unknowns[0].name if len(method.unknowns) == 1 else f"{letter}_k")
        solution = (
            Words(
                f"{{}} is finite in the disk, and by Liouville's theorem the zeros {{}} other than 1 are {role}.",
                held,
                root,
            ),
            Words("The probabilities add up to 1, which leaves"),
            equal(held, self.shown(method.held)),
            *(equal(x, value) for x, value in self._solved().items()),
        )
        yield Step("Normalization", solution)

    def _solved(self) -> dict[Any, Any]:
        for root, value in self.formulas.solved.items():
            self.check(root.name, value - root, 0)
        return self.formulas.solved


def working_of(system: System) -> Working:
    return (ByReflection if isinstance(system.formulas.method, Reflection) else ByKernel)(system)
