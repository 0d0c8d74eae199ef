"""What the slotted models have in common."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy

from queuealg.algebra.advice import SLOTTED
from queuealg.algebra.fields import EXACT
from queuealg.algebra.parameters import is_symbolic, never_positive, whole
from queuealg.algebra.simplification import tidy
from queuealg.algebra.sizes import degrees
from queuealg.algebra.symbols import z
from queuealg.algebra.terms import polynomial
from queuealg.display import latex, typeset
from queuealg.distributions.base import Value
from queuealg.distributions.closed_forms import Measure, order_of
from queuealg.distributions.combinations import as_input
from queuealg.distributions.count import Count, require_depth
from queuealg.distributions.families import Deterministic
from queuealg.distributions.inputs import Input
from queuealg.distributions.model import Model, rounded
from queuealg.distributions.sources import MarkovModulated, Matrix
from queuealg.errors import LimitError, ModelError, UnstableError
from queuealg.forms.names import Names
from queuealg.laws.interruptions import idle_numerator
from queuealg.laws.waiting import Delay, Waiting
from queuealg.numerics.arithmetic import Arithmetic, Array
from queuealg.numerics.precision import Precision, attempt, checked_precision, computed, require_depth_for
from queuealg.slotted import boundary, figures, traffic_limits
from queuealg.slotted.constants import Constants
from queuealg.slotted.content import Content, Given, ModelContent
from queuealg.slotted.finite_buffer import Buffer, NumericBuffer, exact_buffer
from queuealg.slotted.finite_results import FiniteContent, FiniteWaiting
from queuealg.slotted.kernel import Kernel
from queuealg.slotted.moment_forms import MOST_ORDER, Statement
from queuealg.slotted.solution import Diagnostics, Solution

METHODS = ("auto", "factorization", "roots")
MOST_CONSTANTS = 2000


def checked_arrivals(arrivals: Any) -> Input | MarkovModulated:
    return arrivals if isinstance(arrivals, MarkovModulated) else as_input(arrivals, "arrivals")


def source_parts(arrivals: Input | MarkovModulated) -> tuple[Matrix, tuple[Input, ...]]:
    """The transition matrix and the counts; independent arrivals have one state."""
    if isinstance(arrivals, MarkovModulated):
        return arrivals.transition, arrivals.counts
    return ((Fraction(1),),), (arrivals,)


class SlottedQueue(Model):
    """An FCFS queue in slotted time.

    The content is counted at the start of a slot, and includes those in service. The delay runs from the end
    of the arrival slot to the end of the last service slot.
    """

    _instead = SLOTTED

    capacity: int | None
    method: str
    _kernel: Kernel
    _has_stated_moments = False

    def _set_up(self, kernel: Kernel, capacity: Any, precision: Precision, method: str, **arguments: Any) -> None:
        if not isinstance(method, str) or method not in METHODS:
            raise ModelError(f"method is {method!r}; give one of {', '.join(map(repr, METHODS))}.")
        capacity = None if capacity is None else whole(capacity, "capacity", least=1)
        self._define(**arguments, capacity=capacity, precision=checked_precision(precision), method=method)
        self.__dict__.update(_kernel=kernel)
        if kernel.capacity is sympy.oo:
            raise ModelError("the mean number of servers is infinite; give a count with a finite mean.")
        if capacity is None and (
            kernel.capacity == 0 or never_positive(kernel.drift, self._ranges() if is_symbolic(kernel.drift) else [])
        ):
            raise UnstableError(self._overload())

    def _overload(self) -> str:
        kernel = self._kernel
        capacity = kernel.capacity / kernel.slots
        load = rounded(kernel.rate / capacity) if capacity != 0 else "infinite"
        rates = f"{rounded(kernel.rate)} arrivals per slot, capacity {rounded(capacity)}"
        return f"load is {load} ({rates}); {self._remedy()}."

    def _remedy(self) -> str:
        return "it must be under 1, so add servers, reduce the arrivals, or give a capacity"

    @abstractmethod
    def _waiting(self) -> Waiting: ...

    def _solved(self, arithmetic: Arithmetic, solve: Callable[[], Value]) -> Value:
        def deep_enough() -> Value:
            # Delays are per customer, and a state's content is per slot of that state.
            require_depth_for(
                min(map(arithmetic.number, [self._kernel.rate or 1, *self._kernel.law.tolist()])), arithmetic
            )
            return solve()

        return self._remembered(arithmetic, deep_enough)

    def _solution(self, arithmetic: Arithmetic) -> Solution:
        return self._solved(arithmetic, lambda: Solution(self._kernel, arithmetic, self.method))

    def _chain(self, arithmetic: Arithmetic) -> NumericBuffer:
        room = self.capacity
        assert room is not None
        return self._solved(arithmetic, lambda: NumericBuffer(self._kernel, room, arithmetic))

    def _buffer(self, arithmetic: Arithmetic | None) -> Buffer:
        room = self.capacity
        assert room is not None
        return (
            self._chain(arithmetic).buffer
            if arithmetic
            else self._remembered("exact", lambda: exact_buffer(self._kernel, room))
        )

    def _require_no_capacity(self, what: str) -> None:
        if self.capacity is not None:
            raise ModelError(f"with capacity={self.capacity} the queue is a finite chain, which has no {what}.")

    def _require_service(self) -> None:
        if self._kernel.capacity == 0:
            raise ModelError("no server is ever available, so there is no load or delay; give some state a server.")

    @cached_property
    def _constants(self) -> Constants:
        return Constants(self._kernel)

    def _require_few_constants(self) -> None:
        count = sum(degrees(each._expression(), z)[0] for each in self._kernel.servers)
        if count > MOST_CONSTANTS:
            raise LimitError(
                f"this formula has {count:,} boundary constants, one for each server of each state, and the limit is "
                f"{MOST_CONSTANTS:,}; give any symbols values, and use floats or digits."
            )

    @cached_property
    def _named_constants(self) -> dict[sympy.Symbol, sympy.Expr]:
        self._require_few_constants()
        return {} if self._constants.solved else boundary.named_constants(self)

    def _boundary_row(self, arithmetic: Arithmetic | None) -> list[sympy.Expr]:
        """B(z). With numbers, z - 1 stays a factor, so that their rounding cannot put a pole at 1."""
        if arithmetic is None:
            self._require_few_constants()
            return self._constants.solved_boundary

        def build() -> list[sympy.Expr]:
            idle = self._solution(arithmetic).idle_exceedances
            rows = (idle_numerator(idle[:, j], count, arithmetic) for j, count in enumerate(self._kernel.servers))
            return [sympy.Mul(z - 1, polynomial(row[::-1], z), evaluate=len(row) != 1) for row in rows]

        return self._remembered(("row", arithmetic), build)

    def _leads_to(self, name: str, index: int) -> Array:
        """For each state, the probability that the next slot meets the condition that a method's name stands for."""
        raise ModelError(f"{type(self).__name__} has no {name}.")

    def _content(self, degree: int, given: Given) -> ModelContent:
        return (Content if self.capacity is None else FiniteContent)(self, degree, given)

    def _partial(self, degree: int, given: Given = None) -> Count:
        return self._remembered(("content", degree, given), lambda: self._result(self._content(degree, given)))

    @property
    def content(self) -> Count:
        """The number in the system at the start of a slot."""
        return self._partial(self._kernel.slots)

    @cached_property
    def waiting(self) -> Count:
        """The delay less the service time."""
        if self._kernel.rate == 0:
            raise ModelError("no customer ever arrives, so there is no delay; give arrivals with a positive mean.")
        self._require_service()
        return self._result(self._waiting() if self.capacity is None else FiniteWaiting(self))

    @cached_property
    def delay(self) -> Count:
        """The slots from the end of a customer's arrival slot to the end of its last service slot."""
        assert isinstance(self.waiting, Waiting)
        return self._result(Delay(self.waiting))

    @property
    def load(self) -> Any:
        """The work that arrives, over what the servers can do."""
        self._require_service()
        return self._number(self._kernel.load)

    @property
    def arrival_rate(self) -> Any:
        """The mean number of arrivals per slot."""
        return self._number(self._kernel.rate)

    @property
    def loss(self) -> Any:
        """The share of customers who find no room; 0 without a capacity."""
        precision, rate = self.precision, self._kernel.rate
        if self.capacity is None or rate == 0:
            return self._number(0)
        if precision == "exact":
            return tidy(1 - self._buffer(None).admitted / EXACT.constant(rate))

        def share(arithmetic: Arithmetic) -> Any:
            chain = self._chain(arithmetic)
            return min(require_depth(chain.lost, chain.sequence(chain.buffer.left), 1) / arithmetic.number(rate), 1)

        return computed(share, precision)

    @property
    def roots(self) -> Array:
        """The kernel's zeros in the closed unit disk, other than z = 1, each as often as its multiplicity."""
        self._require_no_capacity("roots")
        return boundary.roots(self)

    @cached_property
    def boundary(self) -> boundary.Boundary:
        """The boundary constants v(n, state), with their `equations`."""
        self._require_no_capacity("boundary constants")
        return boundary.Boundary(self, self.precision)

    @property
    def diagnostics(self) -> Diagnostics:
        """The route and the residuals of the numeric solve."""
        if self.free_symbols:
            raise ModelError("a model with symbols has no numeric solve; give them values with subs().")
        precision, solve = self.precision, self._solution if self.capacity is None else self._chain
        return attempt(lambda how: solve(how).diagnostics, 30 if precision == "exact" else precision)

    def plot(self, ax: Any = None) -> Any:
        """Draw the kernel's roots against the unit circle, and return the Matplotlib axes."""
        return figures.plot_roots(self, ax)

    def _load_limits(self) -> list[sympy.Expr]:
        return [self._kernel.load] if self.capacity is None and is_symbolic(self._kernel.load) else []

    def _statement(self, measure: Measure, names: Names) -> Statement | None:
        """What the moments' stated forms are made from, for a model that has them."""
        kernel = self._kernel
        servers = kernel.servers[0]
        small = self.capacity is None and kernel.states <= 2 and kernel.cycle[0] == 1 and servers._largest() <= 1000
        if not (self._has_stated_moments and small and 0 < order_of(measure) <= MOST_ORDER):
            return None
        self._require_few_constants()
        constants, most = self._constants, int(servers._largest())
        values = constants.solved or self._named_constants
        chances = (
            {most: 1} if isinstance(servers, Deterministic) else dict(enumerate(servers._exact_probabilities(most + 1)))
        )

        def boundary_sum(term: Callable[[Any], sympy.Expr], state: int) -> sympy.Expr:
            weights = (
                sympy.Add(*(p * term(sympy.Integer(k - n)) for k, p in chances.items() if k > n)) for n in range(most)
            )
            total = sympy.Add(
                *(
                    values[constants.symbols[n, state]] * (tidy(each) if len(chances) > 1 else each)
                    for n, each in enumerate(weights)
                )
            )
            return tidy(total) if constants.solved else total

        return Statement(kernel, tidy(kernel.capacity), boundary_sum, names)

    def _needs_series_of_law(self) -> bool:
        """Whether a light-traffic limit cannot be read from a formula, as that has roots."""
        kernel = self._kernel
        return self.capacity is None and not (
            max(each._largest() for each in kernel.servers) <= 1 and self._constants.solved
        )

    def _is_quick(self) -> bool:
        """Whether a solve is slight enough to start just to show something."""
        kernel, precision = self._kernel, self.precision
        if not self._is_small() or not all(count._is_brief() for count in kernel.arrivals):
            return False
        if precision == "exact":
            return kernel.states == 1 or (kernel.slots == 1 and all(count._largest() <= 1 for count in kernel.servers))
        return (precision or 0) <= 50

    def _is_small(self) -> bool:
        kernel = self._kernel
        if self.capacity is not None:
            return self.capacity * kernel.states <= 5
        return sum(count._largest() for count in kernel.servers) <= 8 and kernel.states <= 2 and kernel.slots <= 8

    def _latex_name(self) -> str:
        given = {name: value for name, value in self._arguments.items() if name not in ("precision", "method")}
        return latex.call(type(self).__name__, {name: value for name, value in given.items() if value is not None})

    def latex(self) -> str:
        """The model, its load, and the pgfs of content and delay."""
        self._require_service()
        results = [self.content] + ([self.delay] if self._kernel.rate != 0 else [])
        load = self._kernel.load
        load = tidy(load) if self.precision == "exact" else sympy.Float(float(load), 6)
        return latex.lines([self._latex_name(), *typeset.equation(r"\rho", load), *(each.latex() for each in results)])


class ModelWaiting(Waiting):
    """A model's waiting time. The model knows its arrival rate, where a law on its own must infer it."""

    model: SlottedQueue

    def _rate(self, arithmetic: Arithmetic | None) -> Any:
        rate = self.model._kernel.rate
        return EXACT.constant(rate) if arithmetic is None else arithmetic.number(rate)

    def _shown_rate(self, arithmetic: Arithmetic | None) -> sympy.Expr:
        return tidy(self._rate(None))

    def _mean_by_little(self, arithmetic: Arithmetic | None) -> Any:
        if arithmetic is None:
            return self.model._partial(0)._exact_moment(1) / self._rate(None)
        return self.model._solution(arithmetic).taylor(0, 1)[1].sum() / self._rate(arithmetic)

    def _constants(self) -> dict[sympy.Symbol, sympy.Expr]:
        return self.model._named_constants

    def _heavy_traffic_scale(self, names: Names) -> sympy.Expr | None:
        return traffic_limits.content_scale(self.model._kernel) / self._rate(None)

    def _light_series_plus(
        self, slots: int, measure: Measure, symbol: sympy.Symbol, terms: int
    ) -> dict[int, Any] | None:
        def moments(series: traffic_limits.LightTraffic, order: int) -> list[Any]:
            waits = series.wait_moments(order)
            return [
                sum(waits[k] * (math.comb(m, k) * slots ** (m - k)) for k in range(m + 1)) for m in range(order + 1)
            ]

        needed = self.model._needs_series_of_law()
        return traffic_limits.light_series(self.model._kernel, symbol, measure, terms, moments) if needed else None

    def _is_brief(self) -> bool:
        return self.model._is_quick()

    def _latex_name(self) -> str:
        return rf"\text{{waiting time of }}{self.model._latex_name()}"

    def __repr__(self) -> str:
        return f"{self.model!r}.waiting"
