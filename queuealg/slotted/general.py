"""The constant-service queue of Gao et al. as the paper states it: for any number of servers and service time."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import sympy

from queuealg.algebra.advice import SLOTTED
from queuealg.algebra.finite_sums import FiniteSum
from queuealg.algebra.named_numbers import indexed_number, stands_for
from queuealg.algebra.parameters import is_symbolic, surely_negative, surely_not_positive, whole_or_symbol
from queuealg.algebra.simplification import tidy
from queuealg.algebra.symbols import z
from queuealg.display import latex, typeset
from queuealg.distributions.count import Count
from queuealg.distributions.families import Deterministic
from queuealg.distributions.inputs import Input
from queuealg.distributions.model import Model
from queuealg.distributions.sources import MarkovModulated
from queuealg.errors import ModelError, NoClosedFormError, UnstableError
from queuealg.forms.closed_form import ClosedForm
from queuealg.forms.names import Names, in_reading_order, written_out
from queuealg.numerics.arithmetic import Number
from queuealg.numerics.isolation import Isolated
from queuealg.numerics.precision import Precision, checked_precision
from queuealg.slotted import boundary, formulas
from queuealg.slotted.general_results import GIVE_VALUES, GeneralContent, GeneralDelay
from queuealg.slotted.kernel import Kernel
from queuealg.slotted.model import source_parts


@stands_for(boundary.CONSTANTS_MEANING)
def _probability(model: Any, digits: int | None, state: int, n: int) -> Number:
    return boundary.constant(model, digits, n, state, boundary.layout(model))


class GeneralQueue(Model):
    """What `ConstantServiceQueue` makes when `servers` or `service_time` is a symbol."""

    _instead = SLOTTED

    arrivals: Input | MarkovModulated
    servers: Any
    service_time: Any
    capacity = None

    def __init__(self, arrivals: Any, servers: Any, service_time: Any, precision: Precision, method: str) -> None:
        transition, counts = source_parts(arrivals)
        kernel = Kernel(transition, counts, (Deterministic(servers),) * len(counts), service_time)
        if kernel.states > 2 or kernel.cycle[0] > 1:
            raise NoClosedFormError(
                "the general formulas are for a source of one or two states that do not strictly alternate; "
                "give whole numbers for servers and service_time."
            )
        if surely_not_positive(kernel.drift):
            raise UnstableError(f"the load {tidy(1 - kernel.drift / servers)} is never under 1; reduce the arrivals.")
        self._define(
            arrivals=arrivals,
            servers=servers,
            service_time=service_time,
            precision=checked_precision(precision),
            method=method,
        )
        self.__dict__.update(_kernel=kernel, _c=sympy.sympify(servers), _s=sympy.sympify(service_time))

    _kernel: Kernel
    _c: sympy.Expr
    _s: sympy.Expr

    def _with(self, **changes: Any) -> Self:
        from queuealg.slotted.constant_service import ConstantServiceQueue

        return ConstantServiceQueue(**self._arguments | changes)  # type: ignore[return-value]

    def __repr__(self) -> str:
        return super().__repr__().replace("GeneralQueue", "ConstantServiceQueue", 1)

    def _own_ranges(self) -> list[Any]:
        return [self._c - 1, self._s - 1]

    def _whole_symbols(self) -> set[sympy.Symbol]:
        return super()._whole_symbols() | {each for each in (self._c, self._s) if each.is_Symbol}

    def _load_limits(self) -> list[sympy.Expr]:
        return [self._s * self._kernel.rate / self._c]

    @property
    def load(self) -> sympy.Expr:
        """The work that arrives, over what the servers can do."""
        return self._number(self._load_limits()[0])

    @property
    def arrival_rate(self) -> sympy.Expr:
        """The mean number of arrivals per slot."""
        return self._number(self._kernel.rate)

    def partial_content(self, j: Any) -> Count:
        """Those who have had at most `j` slots of service by the end of the slot. `j` may be a symbol."""
        degree = whole_or_symbol(j, "the degree of a partial content")
        if surely_negative(self._s - degree):
            raise ModelError(f"the degree is {degree}; give one from 0 to the service time, {self._s}.")
        return GeneralContent(self, sympy.sympify(degree))

    @cached_property
    def content(self) -> Count:
        """The number in the system at the start of a slot."""
        return GeneralContent(self, self._s)

    @cached_property
    def delay(self) -> Count:
        """The slots from the end of a customer's arrival slot to the end of its last service slot."""
        return GeneralDelay(self, True)

    @cached_property
    def waiting(self) -> Count:
        """The delay less the service time."""
        return GeneralDelay(self, False)

    @property
    def boundary(self) -> GeneralBoundary:
        """The `equations` that fix the constants v(n, state)."""
        return GeneralBoundary(self)

    @property
    def roots(self) -> Any:
        raise NoClosedFormError(f"boundary.equations defines the roots; to list them, {GIVE_VALUES}.")

    def _boundary_sum(self, term: Callable[[Any], sympy.Expr], state: int) -> sympy.Expr:
        kernel, taken = self._kernel, {each.name for each in self.free_symbols}
        if self._c == 1 and kernel.states == 1:
            return term(sympy.S.One) * (1 - self.load)
        n = self._remembered("index", lambda: sympy.Dummy(next((each for each in "nik" if each not in taken), "l")))
        name = "v_{}" + (f"_{kernel.recurrent[state]}" if kernel.model_states > 1 else "")
        constant = indexed_number(name, n, self, _probability, kernel.recurrent[state])
        return FiniteSum(term(self._c - n) * constant, n, 0, self._c - 1)

    def _row(self, names: Names, point: sympy.Expr) -> list[sympy.Expr]:
        """B(point)."""
        sums = [
            self._boundary_sum(lambda idle: point**self._c - point ** (self._c - idle), m)
            for m in range(self._kernel.states)
        ]
        return [names(f"B_{m}" if sums[1:] else "B", each) for m, each in enumerate(sums)]

    def _eigenvalues(self, names: Names, point: sympy.Expr) -> list[sympy.Expr]:
        pgfs = [each.xreplace({z: point}) for each in formulas.arrival_pgfs(self._kernel)]
        if len(pgfs) == 1:
            return pgfs
        alpha, beta = self._kernel.transition.diagonal()
        trace = names("T", alpha * pgfs[0] + beta * pgfs[1])
        root = names("Delta", sympy.sqrt(trace**2 - 4 * names("gamma", alpha + beta - 1) * pgfs[0] * pgfs[1]))
        return [
            names(f"lambda_{k}", sympy.Mul(sympy.S.Half, trace + sign * root, evaluate=False))
            for k, sign in ((1, 1), (2, -1))
        ]

    def _shares(self, names: Names, point: sympy.Expr) -> list[tuple[sympy.Expr, sympy.Expr]]:
        """For each eigenvalue of M: itself, and its share of B 1."""
        values, row = self._eigenvalues(names, point), self._row(names, point)
        if len(row) == 1:
            return [(values[0], row[0])]
        pgfs = [each.xreplace({z: point}) for each in formulas.arrival_pgfs(self._kernel)]
        tops = [sympy.Add(*(b * (a - other) for a, b in zip(pgfs, row, strict=True))) for other in values[::-1]]
        return [(values[k], names(f"N_{k + 1}", tops[k] / (values[k] - values[1 - k]))) for k in (0, 1)]

    def _latex_name(self) -> str:
        return latex.call(
            "ConstantServiceQueue", {name: self._arguments[name] for name in ("arrivals", "servers", "service_time")}
        )

    def latex(self) -> str:
        """The model, its load, and the pgfs of content and delay."""
        return latex.lines(
            [self._latex_name(), *typeset.equation(r"\rho", self.load), self.content.latex(), self.delay.latex()]
        )


class GeneralBoundary(Isolated):
    """Equations 16 and 17."""

    def __init__(self, model: GeneralQueue) -> None:
        self._model = model

    def _sides(self, names: Names) -> list[tuple[sympy.Expr, sympy.Expr]]:
        model, root = self._model, names.fresh("z_i")
        idle = sympy.Add(*(model._boundary_sum(lambda idle: idle, m) for m in range(model._kernel.states)))
        sides = [(idle, model._c * (1 - names("rho", model.load)))]
        for value, share in model._shares(names, root):
            sides += [(root**model._c, value**model._s), (share, sympy.S.Zero)]
        return sides

    @property
    def equations(self) -> list[sympy.Eq]:
        """Normalization. Then for each eigenvalue, the equation of its roots z_i, and what vanishes at them."""
        names = Names(self._model.free_symbols)
        sides = self._sides(names)
        return [sympy.Eq(*(written_out(each, names.where) for each in pair), evaluate=False) for pair in sides]

    def latex(self) -> str:
        names = Names(self._model.free_symbols)
        first, *rest = (sympy.Eq(*pair, evaluate=False) for pair in self._sides(names))
        rows = typeset.relation(first)
        for kernel, vanishing in zip(rest[::2], rest[1::2], strict=True):
            rows += typeset.relation(vanishing) + typeset.relation(
                kernel, r"\quad " + latex.text("at each root in the unit disk, other than 1, of ")
            )
        where = in_reading_order(sympy.Tuple(first, *rest), names.where)
        return latex.lines(rows + ClosedForm(sympy.S.Zero, where)._definitions(where))

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"


def has_symbol(*values: Any) -> bool:
    return any(isinstance(each, sympy.Expr) and is_symbolic(each) for each in values)
