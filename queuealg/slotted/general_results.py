"""The contents and the delay of the constant-service queue, for any number of servers and service time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import sympy

from queuealg.algebra.named_numbers import named_number, stands_for
from queuealg.algebra.root_sum import SumOverRoots
from queuealg.algebra.symbols import z
from queuealg.display import latex, typeset
from queuealg.distributions.closed_forms import Measure, order_of
from queuealg.distributions.count import Count
from queuealg.distributions.tails import Tail
from queuealg.errors import LimitError, ModelError, NoClosedFormError
from queuealg.forms.names import Names, written_out
from queuealg.laws.waiting import x
from queuealg.numerics.arithmetic import Arithmetic, Number
from queuealg.numerics.sequences import Sequence
from queuealg.slotted import formulas, traffic_limits
from queuealg.slotted.content import dominant_pole
from queuealg.slotted.moment_forms import MOST_ORDER, Statement

if TYPE_CHECKING:
    from queuealg.slotted.general import GeneralQueue

GIVE_VALUES = "give servers and service_time values with subs()"


@stands_for(dominant_pole.__dict__["meaning"])
def _pole(model: Any, digits: int | None, states: int) -> Number:
    if model._kernel.states != states:
        raise NoClosedFormError(
            "with these values a state of the source never recurs; call tail() on the model's subs()."
        )
    return dominant_pole(model, digits)


class GeneralCount(Count):
    """A result that has formulas, and no probabilities until the model has values."""

    model: GeneralQueue

    def _probabilities(self, arithmetic: Arithmetic) -> Sequence:
        raise NoClosedFormError(f"probabilities have no general formula; use tail(), or {GIVE_VALUES}.")

    def _probability(self, name: str, argument: Any) -> Any:
        return self._probabilities(None)  # type: ignore[arg-type]

    def _diverges(self, order: int) -> bool:
        return any(count._diverges(order + 1) for count in self.model._kernel.arrivals)

    def _statement(self, measure: Measure, names: Names) -> Statement:
        if order_of(measure) > MOST_ORDER:
            raise LimitError(f"general moments go up to order {MOST_ORDER}; for higher ones, {GIVE_VALUES}.")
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
            raise NoClosedFormError(f"with arrivals on a lattice the tail may oscillate; {GIVE_VALUES}.")
        pole, plain = named_number("z_v", model, _pole, model._kernel.states), Names(model.free_symbols)
        (value, share), *_ = model._shares(names, pole)
        slope = written_out(model._eigenvalues(plain, z)[0], plain.where).diff(z).xreplace({z: pole})
        slope = names("lambdaprime_1", slope) if model._kernel.states > 1 else slope
        residue = value ** (degree - model._s) * share / (model._c / pole - model._s * slope / value)
        return pole, names("C_v", residue)

    def _tail_terms(self, names: Names) -> tuple[sympy.Expr, sympy.Expr]:
        """The pole p and the coefficient a of P(X = n) ~ a p^-n."""
        raise NoClosedFormError(f"this tail has no general formula; {GIVE_VALUES}.")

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
                f"with arrivals on a lattice this formula depends on their common factor; {GIVE_VALUES}."
            )
        return self._statement(measure, names).wait(measure, model._s * int(self.served))

    def _tail_terms(self, names: Names) -> tuple[sympy.Expr, sympy.Expr]:
        model = self.model
        pole, residue = self._content_tail(names, model._s)
        size = formulas.delay_residue(pole, residue, names("a", model.arrival_rate), model._c / model._s)
        return pole ** (model._c / model._s), -names("C_d", size) * pole ** (0 if self.served else -model._c)

    def _heavy_traffic_scale(self, names: Names) -> sympy.Expr:
        return self.model.content._heavy_traffic_scale(names) * self.model._s / self.model._c
