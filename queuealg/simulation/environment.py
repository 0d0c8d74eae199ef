"""What each slot brings to a queue, whatever its content: a state, arrivals and available servers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from queuealg.distributions.count import Count
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.chains import closed_classes, stationary
from queuealg.simulation.net_input import NetInput, alternating_input, markov_input
from queuealg.simulation.sampling import AlternationSampler, ChainSampler, CountSampler


def draw_by_state(samplers: Sequence[CountSampler], states: Array, rng: np.random.Generator) -> Array:
    """For each slot, a draw from the sampler of its state."""
    if len(set(samplers)) == 1:
        return samplers[0].draw(len(states), rng)
    counts = np.empty(len(states), int)
    for state, sampler in enumerate(samplers):
        places = (states == state).nonzero()[0]
        counts[places] = sampler.draw(len(places), rng)
    return counts


class Environment(ABC):
    """A process, started in its steady state, whose state sets the laws of arrivals and servers.

    Attributes
    ----------
    recurrent
        The states that it visits.
    """

    def __init__(self, recurrent: Sequence[int], arrivals: Sequence[Count], servers: Sequence[Count]) -> None:
        self.recurrent = [int(state) for state in recurrent]
        samplers = {count: CountSampler(count) for i in recurrent for count in (arrivals[i], servers[i])}
        self._arrivals = [samplers[arrivals[i]] for i in recurrent]
        self._servers = [samplers[servers[i]] for i in recurrent]

    @abstractmethod
    def _places(self, lengths: Iterable[int], rng: np.random.Generator) -> Iterator[Array]:
        """For each slot, the place of its state in `recurrent`."""

    @abstractmethod
    def net_input(self, service_time: int) -> NetInput:
        """How arrivals less servers behave in the long run."""

    def chunks(self, lengths: Iterable[int], rng: np.random.Generator) -> Iterator[tuple[Array, Array, Array]]:
        """The state, arrivals and servers of each slot, along one path that is cut into the given lengths."""
        for places in self._places(lengths, rng):
            arrivals, servers = (draw_by_state(each, places, rng) for each in (self._arrivals, self._servers))
            yield np.take(self.recurrent, places), arrivals, servers


class MarkovEnvironment(Environment):
    """The state follows a Markov chain."""

    def __init__(self, transition: Array, arrivals: Sequence[Count], servers: Sequence[Count]) -> None:
        recurrent = list(closed_classes(transition != 0)[0])
        super().__init__(recurrent, arrivals, servers)
        self._transition = transition[np.ix_(recurrent, recurrent)]
        self._law = stationary(self._transition)
        self._chain = ChainSampler(self._transition)

    def _places(self, lengths: Iterable[int], rng: np.random.Generator) -> Iterator[Array]:
        state = int(rng.choice(len(self._law), p=self._law))
        for length in lengths:
            states = self._chain.after(state, length, rng)
            state = int(states[-1])
            yield states

    def net_input(self, service_time: int) -> NetInput:
        return markov_input(self._transition, self._law, self._arrivals, self._servers, service_time)


class AlternatingEnvironment(Environment):
    """States 0 and 1 take turns, each for a length drawn from its period's own probabilities."""

    def __init__(self, periods: Sequence[Count], arrivals: Sequence[Count], servers: Sequence[Count]) -> None:
        super().__init__([0, 1], arrivals, servers)
        self._periods = [CountSampler(period) for period in periods]

    def _places(self, lengths: Iterable[int], rng: np.random.Generator) -> Iterator[Array]:
        return map(AlternationSampler(self._periods, rng).advance, lengths)

    def net_input(self, service_time: int) -> NetInput:
        return alternating_input(self._periods, self._arrivals, self._servers, service_time)
