"""What each slot brings to a queue, whatever its content: a state, arrivals and available servers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from queuealg.distributions.counts.input_law import Input
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.markov.chains import stationary
from queuealg.simulation.sampling import AlternationSampler, ChainSampler, CountSampler
from queuealg.simulation.slotted.net_input import SLOWEST, NetInput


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

    def _by_state(self, service_time: int) -> tuple[Array, Array, Array, Array]:
        """Each state's service rate, and the mean, variance and fourth central moment of its net input."""
        pairs = list(zip(self._arrivals, self._servers, strict=True))
        rates = np.array([t.mean / service_time for t in self._servers])
        spreads = np.array([[a.central_moment(2), t.central_moment(2)] for a, t in pairs])
        fourths = np.array([a.central_moment(4) + t.central_moment(4) for a, t in pairs]) + 6 * spreads.prod(1)
        return rates, np.array([a.mean for a in self._arrivals]) - rates, spreads.sum(axis=1), fourths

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
        """The surprises are each slot's counts, and each move of the chain."""
        transition, law = self._transition, self._law
        rates, means, variances, fourths = self._by_state(service_time)
        drift, rate = float(law @ means), float(law @ rates)

        # The diagonal comes from the other entries, as 1 - P[i, i] rounds to zero in a very slow state.
        moves = transition - np.diag(transition.diagonal())
        generator = np.diag(moves.sum(axis=1)) - moves
        gap = float(np.sort(abs(np.linalg.eigvals(generator)))[1]) if len(law) > 1 else 1.0
        if gap < SLOWEST:
            return NetInput(drift, 0.0, 0.0, rate, 1 / SLOWEST)
        # A state's prospect is the net input still to come from it, beyond the drift.
        prospects = np.linalg.lstsq(generator, means - drift)[0]
        jumps = prospects - (transition @ prospects)[:, None]
        jump_variances, jump_fourths = ((transition * jumps**k).sum(axis=1) for k in (2, 4))

        variance = float(law @ (variances + jump_variances))
        fourth = float(law @ (fourths + 6 * variances * jump_variances + jump_fourths))
        return NetInput(drift, variance, fourth, rate, 1 / gap)


class AlternatingEnvironment(Environment):
    """States 0 and 1 take turns, each for a length drawn from its period's own probabilities."""

    noun = "regime"

    def __init__(self, periods: Sequence[Input], arrivals: Sequence[Input], servers: Sequence[Input]) -> None:
        super().__init__([0, 1], arrivals, servers)
        self._periods = [CountSampler(period) for period in periods]

    def _places(self, lengths: Iterable[int], rng: np.random.Generator) -> Iterator[Array]:
        return map(AlternationSampler(self._periods, rng).advance, lengths)

    def net_input(self, service_time: int) -> NetInput:
        """The surprises are each slot's counts and each period's length; the relaxation, a period's mean remainder."""
        rates, means, variances, fourths = self._by_state(service_time)
        lengths = np.array([period.mean for period in self._periods])
        cycle = math.fsum(lengths)
        law = lengths / cycle
        drift = float(law @ means)
        spreads, period_fourths = (np.array([period.central_moment(k) for period in self._periods]) for k in (2, 4))

        variance = float(law @ variances + spreads @ (means - drift) ** 2 / cycle)
        fourth = float(law @ fourths + period_fourths @ (means - drift) ** 4 / cycle)
        remainder = float((spreads + lengths * (lengths + 1)).sum() / (2 * cycle))
        return NetInput(drift, variance, fourth, float(law @ rates), remainder)
