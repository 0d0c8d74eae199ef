"""The constant-service queue of Gao et al. as the paper states it: for any number of servers and service time."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import sympy

from queuealg.algebra.finite_sums import FiniteSum
from queuealg.algebra.named_numbers import indexed_number, named_number, stands_for
from queuealg.algebra.parameters import is_symbolic, surely_negative, surely_not_positive, whole_or_symbol
from queuealg.algebra.root_sum import SumOverRoots
from queuealg.algebra.simplification import tidy
from queuealg.algebra.symbols import z
from queuealg.display import latex, typeset
from queuealg.distributions.closed_forms import Measure, order_of
from queuealg.distributions.count import Count
from queuealg.distributions.families import Deterministic
from queuealg.distributions.inputs import Input
from queuealg.distributions.model import Model
from queuealg.distributions.sources import MarkovModulated
from queuealg.distributions.tails import Tail
from queuealg.errors import LimitError, ModelError, NoClosedFormError, UnstableError
from queuealg.forms.closed_form import ClosedForm
from queuealg.forms.names import Names, in_reading_order, written_out
from queuealg.laws.waiting import x
from queuealg.numerics.arithmetic import Arithmetic, Number
from queuealg.numerics.isolation import Isolated
from queuealg.numerics.precision import Precision, checked_precision
from queuealg.numerics.sequences import Sequence
from queuealg.slotted import boundary, formulas, traffic_limits
from queuealg.slotted.content import dominant_pole
from queuealg.slotted.kernel import Kernel
from queuealg.slotted.model import source_parts
from queuealg.slotted.moment_forms import MOST_ORDER, Statement

_GIVE_VALUES = "give servers and service_time values with subs()"


@stands_for(boundary.CONSTANTS_MEANING)
def _probability(model: Any, digits: int | None, state: int, n: int) -> Number:
    return boundary.constant(model, digits, n, state, boundary.layout(model))


@stands_for(dominant_pole.__dict__["meaning"])
def _pole(model: Any, digits: int | None, states: int) -> Number:
    if model._kernel.states != states:
        raise NoClosedFormError(
            "with these values a state of the source never recurs; call tail() on the model's subs()."
        )
    return dominant_pole(model, digits)


class GeneralQueue(Model):
    """What `ConstantServiceQueue` makes when `servers` or `service_time` is a symbol."""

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
        raise NoClosedFormError(f"boundary.equations defines the roots; to list them, {_GIVE_VALUES}.")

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


class GeneralCount(Count):
    """A result that has formulas, and no probabilities until the model has values."""

    model: GeneralQueue

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        raise NoClosedFormError(f"probabilities have no general formula; use tail(), or {_GIVE_VALUES}.")

    def _probability(self, name: str, argument: Any) -> Any:
        return self._probabilities(None)  # type: ignore[arg-type]

    def _diverges(self, order: int) -> bool:
        return any(count._diverges(order + 1) for count in self.model._kernel.arrivals)

    def _statement(self, measure: Measure, names: Names) -> Statement:
        if order_of(measure) > MOST_ORDER:
            raise LimitError(f"general moments go up to order {MOST_ORDER}; for higher ones, {_GIVE_VALUES}.")
        return Statement(self.model._kernel, self.model._c, self.model._boundary_sum, names)

    def _expression(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        return self._written_out("transform")

    def _exact_moment(self, order: int) -> Any:
        return self._written_out(order)

    def _exact_variance(self) -> Any:
        return self._written_out("var")

    def _finished(self, expression: Any) -> sympy.Expr:
        return sympy.sympify(expression)

    def pgf(self, x: Any = None) -> Any:
        """E[z ** X] as a SymPy expression in `z`; or that expression at a point."""
        return self._expression(None) if x is None else sympy.S.One if x == 1 else self._expression(None).subs(z, x)

    def _content_tail(self, names: Names, degree: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """z_v and C_v of equations 18 and 19. For real z the first eigenvalue is the larger, so the pole is its."""
        model = self.model
        if not traffic_limits.is_aperiodic(model._kernel):
            raise NoClosedFormError(f"with arrivals on a lattice the tail may oscillate; {_GIVE_VALUES}.")
        pole, plain = named_number("z_v", model, _pole, model._kernel.states), Names(model.free_symbols)
        (value, share), *_ = model._shares(names, pole)
        slope = written_out(model._eigenvalues(plain, z)[0], plain.where).diff(z).xreplace({z: pole})
        slope = names("lambdaprime_1", slope) if model._kernel.states > 1 else slope
        residue = value ** (degree - model._s) * share / (model._c / pole - model._s * slope / value)
        return pole, names("C_v", residue)

    def _tail_terms(self, names: Names) -> tuple[sympy.Expr, sympy.Expr]:
        """The pole p and the coefficient a of P(X = n) ~ a p^-n."""
        raise NoClosedFormError(f"this tail has no general formula; {_GIVE_VALUES}.")

    def _tail(self, arithmetic: Arithmetic | None) -> Tail:
        names = Names(self.free_symbols)
        pole, size = self._tail_terms(names)
        return Tail.exactly([(pole, written_out(size, names.where))])

    def _stated(self, measure: Measure, names: Names, point: sympy.Symbol | None = None) -> sympy.Expr | None:
        if measure != "tail":
            return None
        pole, size = self._tail_terms(names)
        base, power = pole.as_base_exp()
        return size * base ** (-power * point)

    def _latex_name(self) -> str:
        return latex.text(f"{self._label()} of ") + self.model._latex_name()

    def __repr__(self) -> str:
        return f"{self.model!r}.{self._label()}"


class GeneralContent(GeneralCount):
    degree: sympy.Expr

    def __init__(self, model: GeneralQueue, degree: sympy.Expr) -> None:
        self._define(model=model, degree=degree)
        self.__dict__.update(_letter="V" if degree == model._s else f"U_{{{typeset.formula(degree)}}}")

    def _with(self, **changes: Any) -> Self:
        return changes["model"].partial_content(changes["degree"])

    def _own_ranges(self) -> list[Any]:
        return [self.degree, self.model._s - self.degree]

    def _label(self) -> str:
        return "content" if self._letter == "V" else f"partial_content({self.degree})"

    def _stated(self, measure: Measure, names: Names, point: sympy.Symbol | None = None) -> sympy.Expr | None:
        model = self.model
        if measure == "transform":
            return sympy.Add(
                *(
                    value**self.degree * share / (z**model._c - value**model._s)
                    for value, share in model._shares(names, z)
                )
            )
        if order_of(measure):
            return self._statement(measure, names).content(measure, self.degree)
        return super()._stated(measure, names, point)

    def _tail_terms(self, names: Names) -> tuple[sympy.Expr, sympy.Expr]:
        pole, residue = self._content_tail(names, self.degree)
        return pole, -residue / pole

    def _heavy_traffic_scale(self, names: Names) -> sympy.Expr:
        statement = self._statement(1, names)
        return self.model._s * statement.kappa(2) / (2 * self.model._c)


class GeneralDelay(GeneralCount):
    served: bool

    def __init__(self, model: GeneralQueue, served: bool) -> None:
        if model._kernel.rate == 0:
            raise ModelError("no customer ever arrives, so there is no delay; give arrivals with a positive mean.")
        self._define(model=model, served=served)
        self.__dict__.update(_letter="D" if served else "W")

    def _with(self, **changes: Any) -> Self:
        return getattr(changes["model"], self._label())

    def _label(self) -> str:
        return "delay" if self.served else "waiting"

    def _stated(self, measure: Measure, names: Names, point: sympy.Symbol | None = None) -> sympy.Expr | None:
        model, kernel = self.model, self.model._kernel
        if measure == "transform":
            term = x / (1 - x) ** 2 * formulas.delay_increments(kernel, model._row(names, x), x)
            factor = (1 - z) / (model._c * names("a", model.arrival_rate)) / z ** (0 if self.served else model._s)
            return factor * SumOverRoots(term, x, x**model._c - z**model._s)
        if not order_of(measure):
            return super()._stated(measure, names, point)
        if measure != 1 and model._c != 1 and not traffic_limits.is_aperiodic(kernel):
            raise NoClosedFormError(
                f"with arrivals on a lattice this formula depends on their common factor; {_GIVE_VALUES}."
            )
        return self._statement(measure, names).wait(measure, model._s * int(self.served))

    def _tail_terms(self, names: Names) -> tuple[sympy.Expr, sympy.Expr]:
        model = self.model
        pole, residue = self._content_tail(names, model._s)
        size = formulas.delay_residue(pole, residue, names("a", model.arrival_rate), model._c / model._s)
        return pole ** (model._c / model._s), -names("C_d", size) * pole ** (0 if self.served else -model._c)

    def _heavy_traffic_scale(self, names: Names) -> sympy.Expr:
        return self.model.content._heavy_traffic_scale(names) * self.model._s / self.model._c


def has_symbol(*values: Any) -> bool:
    return any(isinstance(each, sympy.Expr) and is_symbolic(each) for each in values)
