"""What each slot brings to a queue, whatever its content: arrivals and available servers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol

import numpy as np

from queuealg.distributions.count import Count
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.chains import closed_classes, stationary
from queuealg.simulation.run_length import TimeScales, time_scales
from queuealg.simulation.sampling import ChainSampler, CountSampler


class Environment(Protocol):
    def chunks(self, lengths: Iterable[int], rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
        """The arrivals and the servers of each slot, along one path that is cut into the given lengths."""

    def time_scales(self, service_time: int) -> TimeScales:
        """How slowly a queue in this environment shows its steady state."""


def draw_by_state(samplers: Sequence[CountSampler], states: Array, rng: np.random.Generator) -> Array:
    """For each slot, a draw from the sampler of its state."""
    if len(set(samplers)) == 1:
        return samplers[0].draw(len(states), rng)
    counts = np.empty(len(states), int)
    for state, sampler in enumerate(samplers):
        places = (states == state).nonzero()[0]
        counts[places] = sampler.draw(len(places), rng)
    return counts


class MarkovEnvironment:
    """A Markov chain, started in its steady state, whose state sets the laws of arrivals and servers."""

    def __init__(self, transition: Array, arrivals: Sequence[Count], servers: Sequence[Count]) -> None:
        recurrent = list(closed_classes(transition != 0)[0])
        self._transition = transition[np.ix_(recurrent, recurrent)]
        self._law = stationary(self._transition)
        self._chain = ChainSampler(self._transition)
        samplers = {count: CountSampler(count) for i in recurrent for count in (arrivals[i], servers[i])}
        self._arrivals = [samplers[arrivals[i]] for i in recurrent]
        self._servers = [samplers[servers[i]] for i in recurrent]

    def chunks(self, lengths: Iterable[int], rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
        state = int(rng.choice(len(self._law), p=self._law))
        for length in lengths:
            states = self._chain.after(state, length, rng)
            state = int(states[-1])
            yield draw_by_state(self._arrivals, states, rng), draw_by_state(self._servers, states, rng)

    def time_scales(self, service_time: int) -> TimeScales:
        return time_scales(self._transition, self._law, self._arrivals, self._servers, service_time)
