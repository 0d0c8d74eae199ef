"""What each slot brings to a queue, whatever its content: a state, arrivals and available servers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from queuealg.distributions.counts.input_law import Input
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.markov.chains import stationary
from queuealg.simulation.sampling import AlternationSampler, ChainSampler, CountSampler
from queuealg.simulation.slotted.net_input import NetInput, alternating_input, markov_input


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
        The numbers that the model has for the states that it visits.
    """

    noun = "state"

    def __init__(self, recurrent: Sequence[int], arrivals: Sequence[Input], servers: Sequence[Input]) -> None:
        self.recurrent = [int(state) for state in recurrent]
        samplers = {count: CountSampler(count) for count in (*arrivals, *servers)}
        self._arrivals, self._servers = ([samplers[each] for each in counts] for counts in (arrivals, servers))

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

    def __init__(
        self, recurrent: Sequence[int], transition: Array, arrivals: Sequence[Input], servers: Sequence[Input]
    ) -> None:
        super().__init__(recurrent, arrivals, servers)
        self._transition = transition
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

    noun = "regime"

    def __init__(self, periods: Sequence[Input], arrivals: Sequence[Input], servers: Sequence[Input]) -> None:
        super().__init__([0, 1], arrivals, servers)
        self._periods = [CountSampler(period) for period in periods]

    def _places(self, lengths: Iterable[int], rng: np.random.Generator) -> Iterator[Array]:
        return map(AlternationSampler(self._periods, rng).advance, lengths)

    def net_input(self, service_time: int) -> NetInput:
        return alternating_input(self._periods, self._arrivals, self._servers, service_time)
