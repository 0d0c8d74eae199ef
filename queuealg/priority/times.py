"""A priority class's waiting, completion and sojourn times."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import sympy

from queuealg.algebra.fields import PARAMETERS, Field
from queuealg.algebra.parameters import Parameter, is_symbolic
from queuealg.algebra.points import Point
from queuealg.display import latex
from queuealg.distributions.closed_forms import Measure, order_of
from queuealg.distributions.durations.compound import is_single
from queuealg.distributions.durations.duration import Duration
from queuealg.forms.names import Names
from queuealg.numerics.arithmetic import Number
from queuealg.numerics.lattices import common_spacing
from queuealg.priority import moment_forms
from queuealg.priority.customer_class import CustomerClass
from queuealg.priority.level import Level

if TYPE_CHECKING:
    from queuealg.priority.model import PriorityQueue

_LETTERS = {"completion": "C", "batch_waiting": "W", "waiting": "V", "sojourn": "D"}


def _batch_spacing(customers: CustomerClass) -> Fraction:
    """The largest number that divides the work of every batch, for a service time with no density."""
    least, gaps = customers.service._support()
    return common_spacing([least * math.gcd(*customers.batch._support), gaps])


class ClassTime(Duration):
    """The duration whose transform is the `Level` method called `name`."""

    model: PriorityQueue
    index: int
    name: str

    def __init__(self, model: PriorityQueue, index: int, name: str) -> None:
        self._define(model=model, index=index, name=name)
        self.__dict__.update(_level=model._level(index), _letter=f"{_LETTERS[name]}_{{{index}}}")

    _level: Level

    def _lst(self, point: Point) -> Number:
        return getattr(self._level, self.name)(point, self._level.higher.solution(point))

    def _taylor(self, order: int, field: Field) -> list[Number]:
        def expanded(order: int) -> list[Number]:
            return self._level.higher.at_zero(getattr(self._level, self.name), order, field)

        if field is not PARAMETERS:
            return expanded(order)
        known: list[Number] = self._remembered("taylor", list)
        if len(known) <= order:
            # Numbers are cheap, and whoever wants the variance often wants the third moment too.
            known[:] = expanded(3 if order == 2 and not self.free_symbols and not self._diverges(3) else order)
        return known[: order + 1]

    def _find_decay(self, ctx: Any) -> Number:
        return self._level.decay(self.name, ctx)

    def _parts(self) -> Iterable[Duration]:
        level = self._level
        lower = [] if self.name == "completion" else [service for _, service in level.lower]
        return [level.own.service, *lower, *(each.service for each in level.higher.classes)]

    def _diverges(self, order: int) -> bool:
        level, own, name = self._level, self._level.own, self.name
        if name == "completion":
            return own.service._diverges(order) or any(each._diverges(order) for each in level.higher.classes)
        # A wait includes the rest of some work in progress, which costs one moment.
        found: list[Any] = [
            *level.higher.classes,
            *(service for _, service in level.lower),
            *([own] if own.rate != 0 else []),
        ]
        if any(each._diverges(order + 1) for each in found):
            return True
        ahead = name != "batch_waiting" and not is_single(own.batch)
        return (ahead and own.batch._diverges(order + 1)) or (
            (ahead or name == "sojourn") and own.service._diverges(order)
        )

    def _bounds(self) -> tuple[Parameter, Parameter]:
        level, name = self._level, self.name
        least, longest = level.own.service._bounds()
        served = name in ("completion", "sojourn")
        if level.higher.classes or (name != "completion" and level.own.rate != 0):
            return least if served else Fraction(0), math.inf
        if name == "completion":
            return least, longest
        count = served + (0 if name == "batch_waiting" else level.own.batch._largest() - 1)
        rest = max((service._bounds()[1] for _, service in level.lower), default=Fraction(0))
        return least if served else Fraction(0), rest + (count and count * longest)

    def _is_atomic(self) -> bool:
        return self.name == "completion" and all(part._is_atomic() for part in self._parts())

    def _period(self, ctx: Any) -> Fraction:
        """Higher classes with fixed times alone have busy periods on a lattice, so their branch point repeats."""
        higher = self._level.higher
        if not higher.classes:
            return self._level.own.service._period(ctx) if self.name == "completion" else Fraction(0)
        lattice = all(each.service._is_atomic() for each in higher.classes)
        if not lattice or self._decay(ctx) != higher.decay(higher.branch(ctx), ctx):
            return Fraction(0)
        period = common_spacing(_batch_spacing(each) for each in higher.classes)
        # A finer ripple changes the law by less than rounding does.
        return period if period * float(self._decay(ctx)) > 1e-12 else Fraction(0)

    def _load_limits(self) -> list[sympy.Expr]:
        model = self.model
        load = model._loads[self.index + 1 if model.preemptive else model._stable]
        return [load] if is_symbolic(load) else []

    def _stated(self, measure: Measure, names: Names, point: sympy.Symbol | None = None) -> sympy.Expr | None:
        if not (self.free_symbols and 0 < order_of(measure) <= moment_forms.MOST_ORDER):
            return None
        return moment_forms.time_form(self._level, self.index, self.name, measure, names)

    def _label(self) -> str:
        return f"class {self.index}: {self.name.replace('_', ' ')} time"

    def _is_brief(self) -> bool:
        return self.model._is_small()

    def _latex_name(self) -> str:
        return latex.text(f"{self._label()} in ") + self.model._latex_name()

    def __repr__(self) -> str:
        return f"{self.model!r}[{self.index}].{self.name}"
