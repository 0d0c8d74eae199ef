"""The states and transitions of a Markov chain, found by following its moves."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from queuealg.arguments.parameters import Parameter
from queuealg.errors import LimitError
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.progress import watched

# The next state, or None if the tagged customer leaves; a rate's number; how many enter; and their class.
Transition = tuple[Any, int, int, int]


class Rates:
    """Exact rates and probabilities under numbers, since a chain has few distinct ones. Number 0 is 1."""

    def __init__(self) -> None:
        self.values: list[Parameter] = []
        self._numbers: dict[Parameter, int] = {}
        self._products: dict[tuple[int, int], int] = {}
        self.number(Fraction(1))

    def number(self, value: Parameter) -> int:
        number = self._numbers.get(value)
        if number is None:
            self.values.append(value)
            number = self._numbers[value] = len(self.values) - 1
        return number

    def product(self, a: int, b: int) -> int:
        if not (a and b):
            return a or b
        if (a, b) not in self._products:
            self._products[a, b] = self.number(self.values[a] * self.values[b])
        return self._products[a, b]


class Dynamics(Protocol):
    """How a network moves: the paper's process Z, and with one customer tagged its Y = (Z, U).

    A `level` is the most customers that the stations with no capacity may hold.
    """

    rates: Rates
    empty: tuple[int, ...]

    def transitions(self, state: Any, level: float) -> Iterable[Transition]: ...

    def tagged_entries(self, state: Any, level: float) -> Iterable[Transition]:
        """One for each customer who may enter, with it tagged. The count is its place in its batch, from 1."""

    def tagged_transitions(self, state: Any, level: float) -> Iterable[Transition]: ...

    def height(self, state: Any) -> int:
        """How many customers the stations with no capacity hold, in a state with or without a tag."""

    def contents(self, states: list[Any]) -> Array:
        """How many are present, by state, station and class."""

    def described(self, state: Any) -> str: ...


@dataclass(frozen=True, eq=False)
class Chain:
    """One entry of each array for each transition. A target of -1 is past the level, or an exit.

    Attributes
    ----------
    beyond
        The least height that the level cut off; None if it cut nothing.
    """

    states: list[Any]
    sources: Array
    targets: Array
    rates: Array
    sizes: Array
    classes: Array
    beyond: int | None

    def __len__(self) -> int:
        return len(self.states)


class TooManyStates(LimitError):
    in_a_document = "needs too large a chain to be shown here."

    def __init__(self, what: str, limit: int | None = None) -> None:
        advice = f" has over {limit or 0:,} states, which is the limit; reduce the capacities, or raise max_states."
        super().__init__(what if limit is None else what + advice)


def explore(dynamics: Dynamics, starts: Iterable[Any], tagged: bool, level: float, limit: int, what: str) -> Chain:
    """The chain of all states that the distinct `starts` lead to, which come first."""
    moves, height = dynamics.tagged_transitions if tagged else dynamics.transitions, dynamics.height
    states, table, beyond = list(starts), array("q"), None
    index: dict[Any, int] = {None: -1} | {state: k for k, state in enumerate(states)}
    for source, state in enumerate(watched(states, f"listing {what}", "states")):
        for target, rate, size, kind in moves(state, level):
            place = index.get(target)
            if place is None:
                if level < np.inf and height(target) > level:
                    place, beyond, size = -1, min(height(target), beyond or height(target)), min(size, 2**62)
                else:
                    place = index[target] = len(states)
                    states.append(target)
            table.extend((source, place, rate, size, kind))
        if len(states) > limit or len(table) > 150 * limit:
            raise TooManyStates(what if len(states) > limit else f"{what}, counting 30 transitions as a state,", limit)
    return Chain(states, *np.frombuffer(table, np.int64).reshape(-1, 5).T, beyond)  # type: ignore[call-arg]
