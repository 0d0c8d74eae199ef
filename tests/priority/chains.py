"""Priority queues with phase-type services, as truncated Markov chains. No library code, and no transform."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import splu

# The three rows of a state, each with one entry per class. Phase 0 says that no service has begun.
QUEUE, PHASE, STAGE = range(3)


@dataclass(frozen=True)
class Stream:
    """Batches at Erlang intervals of so many stages; `batch[n]` is the probability of n customers."""

    rate: float
    initial: list
    generator: list
    batch: tuple = (0, 1)
    stages: int = 1

    @property
    def customer_rate(self):
        return self.rate * (np.arange(len(self.batch)) @ self.batch)

    @property
    def load(self):
        return self.customer_rate * np.linalg.solve(-np.transpose(self.generator), self.initial).sum()


def _occupation(start, arrivals, services, alive):
    """The mean time in each state marked `alive` before the chain first leaves them, from the weights `start`.

    It is summed from one arrival to the next, so nothing is subtracted and small entries keep their digits.
    """
    leaving = sparse.diags_array((arrivals + services).sum(axis=1))
    between = sparse.csc_array(sparse.csr_array(leaving - services)[alive][:, alive].T)
    solver = splu(between, permc_spec="NATURAL", diag_pivot_thresh=0, panel_size=1, relax=1)
    onward = sparse.csr_array(arrivals[alive][:, alive].T)
    term, total = solver.solve(start[alive]), np.zeros(len(start))
    spent = term.copy()
    while (term > 1e-17 * spent + 1e-32).any():
        term = solver.solve(onward @ term)
        spent += term
    total[alive] = spent
    return total


class Absorption:
    """The time that a chain, started from the law `start`, takes to leave the states marked `alive`."""

    def __init__(self, start, arrivals, services, alive):
        self.atom = start[~alive].sum()
        self._start, self._arrivals, self._services, self._alive = start, arrivals, services, alive

    def sf(self, times):
        """By uniformization."""
        rates = self._arrivals + self._services
        leaving = rates.sum(axis=1)
        pace = leaving.max()
        step = sparse.csr_array(sparse.diags_array(pace - leaving) + rates)[self._alive][:, self._alive] / pace
        jumps = np.arange(int(pace * max(times) + 10 * math.sqrt(pace * max(times))) + 30)
        start, survival, left = self._start[self._alive], np.ones(step.shape[0]), []
        for _ in jumps:
            left.append(start @ survival)
            survival = step @ survival
        weights = stats.poisson.pmf(jumps, pace * np.asarray(times)[:, None])
        return weights @ left / weights.sum(axis=1)

    def moments(self, count):
        """The raw moments of orders 1 to `count`."""
        weights, moments = self._start, []
        for order in range(1, count + 1):
            weights = order * _occupation(weights, self._arrivals, self._services, self._alive)
            moments.append(weights.sum())
        return moments


class Chain:
    """The queue with `room` places for customers who have not started. A batch that does not fit is lost."""

    def __init__(self, streams, preemptive, room):
        self.streams, self.preemptive, self.room = streams, preemptive, room
        count = len(streams)
        sizes = [[room + 1] * count, [len(each.initial) + 1 for each in streams], [each.stages for each in streams]]
        self._sizes = np.ravel(sizes)
        queues = np.indices(sizes[QUEUE], dtype=np.int16).reshape(count, -1).T
        queues = queues[queues.sum(axis=1) <= room]
        blocks = []
        for phases, stages in itertools.product(np.ndindex(*sizes[PHASE]), np.ndindex(*sizes[STAGE])):
            if preemptive or np.count_nonzero(phases) <= 1:
                block = np.stack(np.broadcast_arrays(queues, np.int16(phases), np.int16(stages)), axis=1)
                blocks.append(block[self._next_to_start(block) == count])
        states = np.concatenate(blocks)
        self.states = states[np.argsort(self._code(states))]
        self._index = np.full(self._sizes.prod(), -1, dtype=np.int32)
        self._index[self._code(self.states)] = np.arange(len(states))

    def _code(self, states):
        return np.ravel_multi_index(states.reshape(len(states), len(self._sizes)).T, self._sizes)

    def _first(self, entries):
        """The highest class with a nonzero entry; the number of classes if there is none."""
        first = np.full(len(entries), len(self.streams))
        for p in reversed(range(len(self.streams))):
            first[entries[:, p] > 0] = p
        return first

    def _next_to_start(self, states):
        """The priority rule: the class whose service begins at once, or the number of classes if none does."""
        waiting, served, none = self._first(states[:, QUEUE]), self._first(states[:, PHASE]), len(self.streams)
        return np.where(waiting < served if self.preemptive else served == none, waiting, none)

    def _move(self, where, row, p, change):
        """The matrix that changes one entry of the states marked `where`, and then applies the priority rule."""
        sources = np.flatnonzero(where)
        targets = self.states[sources]
        targets[:, row, p] += change
        starter = self._next_to_start(targets)
        unchanged = starter == len(self.streams)
        parts = [(np.ones(unchanged.sum()), sources[unchanged], targets[unchanged])]
        for i, stream in enumerate(self.streams):
            for phase, chance in enumerate(stream.initial, 1):
                begun = targets[starter == i]
                begun[:, QUEUE, i] -= 1
                begun[:, PHASE, i] = phase
                parts.append((np.full(len(begun), chance), sources[starter == i], begun))
        chances, rows, targets = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((chances, (rows, self._index[self._code(targets)])), shape=(len(self.states),) * 2)

    @cached_property
    def _free_places(self):
        return self.room - self.states[:, QUEUE].sum(axis=1)

    @cached_property
    def _joins(self):
        """Entry [p][n] is the matrix that adds n customers to class p."""
        return [
            {n: self._move(self._free_places >= n, QUEUE, p, n) for n in range(1, len(stream.batch))}
            for p, stream in enumerate(self.streams)
        ]

    @cached_property
    def _arrivals(self):
        """Each class's matrix of rates."""
        matrices = []
        for p, stream in enumerate(self.streams):
            rates = sum(stream.batch[n] * join for n, join in self._joins[p].items())
            if stream.stages > 1:
                last = self.states[:, STAGE, p] == stream.stages - 1
                rates = self._move(~last, STAGE, p, 1) + self._move(last, STAGE, p, 1 - stream.stages) @ rates
            matrices.append(stream.stages * stream.rate * rates)
        return matrices

    @cached_property
    def _services(self):
        served, matrices = self._first(self.states[:, PHASE]), []
        for p, stream in enumerate(self.streams):
            for phase, row in enumerate(stream.generator, 1):
                where = (served == p) & (self.states[:, PHASE, p] == phase)
                for target, rate in enumerate([-sum(row), *row]):
                    if rate > 0:
                        matrices.append(rate * self._move(where, PHASE, p, target - phase))
        return sum(matrices)

    @cached_property
    def law(self):
        """The stationary law, from the time spent in each state between two visits to the first one."""
        arrivals = sum(self._arrivals)
        weights = _occupation(arrivals[[0]].toarray()[0], arrivals, self._services, np.arange(len(self.states)) > 0)
        weights[0] = 1
        return weights / math.fsum(weights)

    @property
    def edge(self):
        """The probability of being near the truncation, which is about the size of the error it causes."""
        return self.law[self._free_places < max(len(each.batch) for each in self.streams)].sum()

    def _pmf(self, counts):
        return np.array([self.law[counts == n].sum() for n in range(counts.max() + 1)])

    def content(self, p):
        return self._pmf(self.states[:, QUEUE, p] + (self.states[:, PHASE, p] > 0))

    def not_started(self, p):
        return self._pmf(self.states[:, QUEUE, p])

    def interrupted(self, p):
        return self._pmf((self.states[:, PHASE, p] > 0) & (self._first(self.states[:, PHASE]) < p))

    def _tagged(self, p, places, until_done=False, overtaken=True):
        """Follow the customer who is n-th in its batch with weight `places[n]`.

        Nobody who joins its class behind it can delay it, so those are left out, and it stays the last of its class.
        """
        seen = self.law * (self.states[:, STAGE, p] == self.streams[p].stages - 1)
        start = sum(weight * (seen @ self._joins[p][n]) for n, weight in places.items())
        # Nor can those who wait in a lower class.
        states = self.states.copy()
        states[:, QUEUE, p + 1 :] = 0
        start = np.bincount(self._index[self._code(states)], start / start.sum(), len(states))
        kept = ~self.states[:, QUEUE, p + 1 :].any(axis=1)
        arrivals = sum(self._arrivals[:p] if overtaken else [], sparse.csr_array(self._services.shape))
        alive = (states[:, QUEUE, p] > 0) | (until_done & (states[:, PHASE, p] > 0))
        return Absorption(start[kept], arrivals[kept][:, kept], self._services[kept][:, kept], alive[kept])

    def _any_place(self, p):
        batch = self.streams[p].batch
        return {n: sum(batch[n:]) for n in range(1, len(batch))}

    def batch_waiting(self, p):
        return self._tagged(p, {1: 1})

    def waiting(self, p):
        return self._tagged(p, self._any_place(p))

    def sojourn(self, p):
        return self._tagged(p, self._any_place(p), until_done=True)

    def work_ahead(self, p):
        """What a batch would wait if nobody overtook it."""
        return self._tagged(p, {1: 1}, overtaken=False)


def deep_enough(streams, preemptive, error, most_room):
    """A chain whose truncation is reached with a probability below `error`; None if that takes too much room."""
    rooms = [8, 14]
    edges = [Chain(streams, preemptive, rooms[0]).edge]
    while rooms[-1] <= most_room:
        chain = Chain(streams, preemptive, rooms[-1])
        if chain.edge < error:
            return chain
        edges.append(chain.edge)
        decay = math.log(edges[-1] / edges[-2]) / (rooms[-1] - rooms[-2])
        rooms.append(rooms[-1] + math.ceil(1.1 * math.log(error / edges[-1]) / decay) + 1)
    return None
