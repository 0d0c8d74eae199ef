"""The two ways to describe a Markov network."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, Self

import sympy

from queuealg.algebra.containers import check_same_order, is_many, listed
from queuealg.algebra.parameters import whole
from queuealg.display import latex
from queuealg.distributions.durations.compound import is_single
from queuealg.distributions.inputs import Input
from queuealg.errors import LimitError, ModelError, NoClosedFormError
from queuealg.laws.renewal import checked_batch
from queuealg.network.by_class import each_checked
from queuealg.network.chain import TooManyStates
from queuealg.network.drawing import draw_moved, draw_routed
from queuealg.network.layout import Layout, checked_changes, checked_rates, checked_routing
from queuealg.network.moves import Move, Moving, checked_moves
from queuealg.network.network import Network
from queuealg.network.product_form import ProductForm
from queuealg.network.routed import Routed
from queuealg.network.solver import Outlook, Solver
from queuealg.network.station import Station, phases_of
from queuealg.numerics.arithmetic import DOUBLE
from queuealg.numerics.precision import Precision, checked_precision

MOST_STATES = 1_000_000
MOST_STATIONS = 200
# How far a content is followed before a steady climb counts as an overload, if functions set the rates.
_PATIENCE = 20_000


def _checked_stations(stations: list[Any]) -> tuple[Station, ...]:
    if len(stations) > MOST_STATIONS:
        raise LimitError(f"there are {len(stations):,} stations; the limit is {MOST_STATIONS}.")
    for i, station in enumerate(stations):
        if not isinstance(station, Station):
            raise ModelError(f"stations[{i}] is {station!r}; give Station(service, ...).")
    return tuple(stations)


class MarkovNetwork(Network):
    """Stations with Poisson arrivals, phase-type services and random routing. `from_moves` takes any other rules.

    An outside arrival to a full station is lost. A transfer to one blocks after service: the customer keeps its
    server, and counts at its own station, until those blocked before it have gone and there is room.

    Parameters
    ----------
    arrivals
        The outside rate at each station: a number, or a function of the tuple of all stations' contents. For several
        classes, a dict of such lists, the highest priority first.
    routing
        Entry (i, j) is the probability of going from station i to j; what a row lacks of 1 leaves. Or a dict of
        matrices, by class.
    batch
        The number in an outside arrival, of which those who fit enter. Or a dict of counts, by class.
    class_changes
        A dict from (station, class) to the class that such a customer has next, or to a dict of probabilities.
    max_states
        The limit on the states of any one chain.
    """

    arrivals: Any
    routing: Any
    batch: Any
    class_changes: Any
    _layout: Layout

    def __init__(
        self,
        stations: Any,
        arrivals: Any,
        routing: Any = None,
        *,
        batch: Any = None,
        class_changes: Any = None,
        max_states: int = MOST_STATES,
        precision: Precision = None,
    ) -> None:
        check_same_order(stations=stations, arrivals=arrivals, routing=routing)
        stations = _checked_stations(listed(stations, "stations"))
        size = len(stations)
        self._define(
            stations=stations,
            arrivals=each_checked(arrivals, "arrivals", partial(checked_rates, size=size)),
            routing=None if routing is None else each_checked(routing, "routing", partial(checked_routing, size=size)),
            batch=None if batch is None else each_checked(batch, "batch", checked_batch, scalars=True),
            class_changes=None if class_changes is None else checked_changes(class_changes, size),
            max_states=whole(max_states, "max_states", least=1),
            precision=checked_precision(precision),
        )
        layout = Layout(stations, self.arrivals, self.routing, self.batch or checked_batch(1), self.class_changes)
        self.__dict__.update(_layout=layout, _product_form=ProductForm.of(layout))

    @staticmethod
    def from_moves(
        stations: Any, moves: Callable[..., Any], *, max_states: int = MOST_STATES, precision: Precision = None
    ) -> MarkovNetwork:
        """The network in which `moves(state)` lists each `Move` that is possible, for a tuple of contents.

        `stations` is their number. Or it is a list, to say who a move takes: for each a discipline's name, or a
        `Station` with no service but with its servers and discipline.
        """
        return MoveNetwork(stations, moves, max_states=max_states, precision=precision)

    @property
    def classes(self) -> tuple[Any, ...]:
        """The classes' names, the highest priority first."""
        return self._layout.classes

    def _enters(self, kind: int) -> bool:
        return any(each.place[1] == kind for each in self._layout.streams)

    def _is_kept(self, kind: int) -> bool:
        changes = ((old, place[1]) for (_, old), routes in self._layout.routes.items() for place in routes if place)
        return all((old == kind) == (new == kind) for old, new in changes)

    def _most(self, station: int | None) -> float:
        if station is None:
            return math.inf
        return self.stations[station].capacity or math.inf if station in self._layout.used else 0

    def _free_batches(self) -> list[Input]:
        """The numeric laws of the batches that no capacity limits."""
        batches = (each.batch for each in self._layout.streams if each.place[0] in self._layout.unbounded)
        return [each for each in batches if not is_single(each) and not each.free_symbols]

    def _declared(self) -> int:
        """A level past the lists of speeds, and past all batches that have any probability to speak of."""
        layout = self._layout
        speeds = [self.stations[i].speed for i in layout.unbounded]
        lengths = sum(len(each) for each in speeds if isinstance(each, tuple))
        sizes = [each.with_precision(None).isf(1e-22) for each in self._free_batches()]
        return 2 * lengths + max(sizes, default=0)

    def _patience(self) -> float:
        layout = self._layout
        if layout.has_functions:
            return _PATIENCE
        if layout.unbounded == layout.used and len(self.classes) == 1:
            return math.inf
        stations = [self.stations[i] for i in layout.used]
        rates = [float(r) for at in layout.routes for row in phases_of(layout.service(at)).moves for r in row.values()]
        steps = sum(len(each.speed or ()) + (each.servers < math.inf and each.servers) for each in stations)
        return 20 * max(rates) / min(rates) + 10 * steps + sum(each.capacity or 0 for each in stations)

    @cached_property
    def _solver(self) -> Solver:
        layout = self._layout
        finite = None if layout.unbounded and layout.has_functions else not layout.unbounded
        least = math.prod((self.stations[i].capacity or 0) + 1 for i in layout.used)
        if least > self.max_states and not layout.has_functions:
            raise TooManyStates("the network", self.max_states)
        patience = math.inf if finite or self.free_symbols else self._patience()
        batches = [each._table(DOUBLE).finite().head for each in self._free_batches()]
        outlook = Outlook(finite, True, patience, self._declared(), layout.unbounded, batches)
        return Solver(Routed(layout), outlook, self.max_states)

    def _described(self) -> dict[str, Any]:
        hidden = ("precision", "max_states", "stations")
        return {name: value for name, value in self._arguments.items() if name not in hidden and value is not None}

    def _latex_name(self, most: int = 8) -> str:
        rows = [latex.text(f"station {i}: ") + each._latex_name() for i, each in enumerate(self.stations[:most])]
        rest = [
            latex.text(f"{name.replace('_', ' ')}: ") + latex.value(each) for name, each in self._described().items()
        ]
        return latex.lines([*rows, *([r"\vdots"] if len(self) > most else []), *rest])

    def latex(self) -> str:
        """The network, and its content's pgf if that has a formula."""
        try:
            return latex.lines([self._latex_name(), self.content.latex()])
        except NoClosedFormError:
            return self._latex_name()

    def plot(self, ax: Any = None) -> Any:
        """Draw the stations and the routes between them, without solving anything. Returns the Matplotlib axes."""
        return draw_routed(ax, self._layout)

    def __repr__(self) -> str:
        return super().__repr__().replace(f", max_states={MOST_STATES}", "")


class _Substituted:
    """Moves with values in place of their rates' symbols. Unlike a closure, it pickles."""

    def __init__(self, moves: Callable[..., Any], values: Mapping[sympy.Symbol, Any]) -> None:
        self._moves, self._values = moves, dict(values)

    def __call__(self, state: tuple[int, ...]) -> list[Move]:
        return [move._replaced(self._values) for move, _ in checked_moves(self._moves, state)]


class MoveNetwork(MarkovNetwork):
    """What `MarkovNetwork.from_moves` makes."""

    moves: Callable[..., Any]

    def __init__(
        self, stations: Any, moves: Any, *, max_states: int = MOST_STATES, precision: Precision = None
    ) -> None:
        if not is_many(stations):
            stations = ["fcfs"] * min(whole(stations, "stations", least=1), 10 * MOST_STATIONS)
        given = [
            Station(None, discipline=each) if isinstance(each, str) else each for each in listed(stations, "stations")
        ]
        for i, station in enumerate(_checked_stations(given)):
            if (station.service, station.capacity, station.speed) != (None,) * 3 or "priority" in station.discipline:
                raise ModelError(
                    f"stations[{i}] is {station!r}, but the moves set all rates and capacities, and have no classes; "
                    "give Station(None, servers=..., discipline=...)."
                )
        if not callable(moves):
            raise ModelError(f"moves is {moves!r}; give a function from a state to a list of Move.")
        limit = whole(max_states, "max_states", least=1)
        self._define(stations=tuple(given), moves=moves, max_states=limit, precision=checked_precision(precision))
        if not checked_moves(moves, (0,) * len(given)):
            raise ModelError("no customer ever arrives; give the empty network a move with a positive rate.")

    @cached_property
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        """The symbols in the rates of the states that are listed first, which in a small network are all."""
        self._solver.structure()
        rates = self._solver.dynamics.rates.values
        return frozenset(symbol for rate in rates for symbol in getattr(rate, "free_symbols", ()))

    def _replaced(self, values: Mapping[sympy.Symbol, Any]) -> Self:
        return self._with(moves=_Substituted(self.moves, values))

    @property
    def classes(self) -> tuple[Any, ...]:
        return (0,)

    def _enters(self, kind: int) -> bool:
        return True

    def _is_kept(self, kind: int) -> bool:
        return True

    def _most(self, station: int | None) -> float:
        return math.inf

    @cached_property
    def _solver(self) -> Solver:
        return Solver(
            Moving(self.stations, self.moves),
            Outlook(None, False, _PATIENCE, 0, list(range(len(self))), []),
            self.max_states,
        )

    def plot(self, ax: Any = None) -> Any:
        """Draw the stations, and the moves of the 2,000 states nearest to the empty one."""
        return draw_moved(ax, self.stations, self.moves)

    def __repr__(self) -> str:
        return f"MarkovNetwork.from_moves({len(self)}, {getattr(self.moves, '__name__', 'moves')})"
