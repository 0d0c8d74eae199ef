"""A small network of `customer_lists`, solved by dense linear algebra, with no code from the library."""

import math
from collections import defaultdict

import numpy as np
from scipy.stats import poisson

from tests.network.customer_lists import contents


class TooLarge(Exception):
    pass


def explore(network, starts, goes_on, limit):
    """The transitions of every state that is reached from `starts` while `goes_on` holds."""
    found, pending = {}, list(starts)
    while pending:
        state = pending.pop()
        if state not in found:
            found[state] = [*network.entries(state), *network.services(state)]
            pending += [each.state for each in found[state] if goes_on(each.state)]
            if len(found) > limit:
                raise TooLarge
    return found


def rates(found, goes_on, keep=lambda transition: True):
    """The rates of the kept transitions: between states, and into the end."""
    index = {state: n for n, state in enumerate(found)}
    between, ending = np.zeros((len(found), len(found))), np.zeros(len(found))
    for state, transitions in found.items():
        for each in filter(keep, transitions):
            if goes_on(each.state):
                between[index[state], index[each.state]] += each.rate
            else:
                ending[index[state]] += each.rate
    return between, ending


def generator(found, goes_on):
    between, ending = rates(found, goes_on)
    return between - np.diag(between.sum(axis=1) + ending)


def has_tagged(state):
    return any(each.tagged for line in state for each in line)


class Absorption:
    """The time until a chain ends."""

    def __init__(self, initial, matrix):
        self.initial, self.matrix = initial, matrix

    def mean_and_variance(self):
        first = np.linalg.solve(-self.matrix, np.ones(len(self.matrix)))
        second = 2 * np.linalg.solve(-self.matrix, first)
        return self.initial @ first, self.initial @ second - (self.initial @ first) ** 2

    def sf(self, times):
        """By uniformization, whose terms are all positive."""
        rate = -self.matrix.diagonal().min()
        step, law, alive = np.eye(len(self.matrix)) + self.matrix / rate, self.initial, []
        for _ in range(int(2 * rate * max(times)) + 60):
            alive.append(law.sum())
            law = law @ step
        weights = poisson.pmf(np.arange(len(alive)), rate * np.asarray(times)[:, None])
        return weights @ alive / weights.sum(axis=1)


class Chain:
    """A cycle starts in the empty state, which is state 0, and ends on return. `kind=None` means all classes."""

    def __init__(self, network, limit):
        self.network = network
        self.found = explore(network, [network.empty], any, limit)
        self.matrix = generator(self.found, any)
        self.start = np.eye(len(self.found))[0]
        self.cycle_length = Absorption(self.start, self.matrix)
        times = np.linalg.solve(-self.matrix.T, self.start)
        self.law = dict(zip(self.found, times / times.sum(), strict=True))
        self.flows = [
            (each.kind, each.state, p * each.rate)
            for state, p in self.law.items()
            for tag in range(max((each.entering for each in self.found[state]), default=0))
            for each in network.entries(state, tag)
            if tag < each.entering
        ]
        self.tagged = explore(network, [state for _, state, _ in self.flows], has_tagged, limit)

    def joint_law(self):
        law = defaultdict(float)
        for state, p in self.law.items():
            law[contents(state)] += p
        return law

    def content(self, kind=None, station=None):
        lines = (state if station is None else [state[station]] for state in self.law)
        counts = [sum(kind in (None, each.kind) for line in chosen for each in line) for chosen in lines]
        return np.bincount(counts, list(self.law.values()))

    def entry_rate(self, kind=None):
        return math.fsum(flow for entered_as, _, flow in self.flows if kind in (None, entered_as))

    def sojourn(self, kind=None):
        initial = dict.fromkeys(self.tagged, 0.0)
        for entered_as, state, flow in self.flows:
            if kind in (None, entered_as):
                initial[state] += flow
        return Absorption(np.array([*initial.values()]) / self.entry_rate(kind), generator(self.tagged, has_tagged))

    def cycle_customers(self, terms, kind=None):
        """P(N = n) for n < terms, E(N) and E(N^2)."""

        def counted(transition):
            return transition.entering if kind in (None, transition.kind) else 0

        sizes = {counted(each) for transitions in self.found.values() for each in transitions} - {0}
        entries = {k: rates(self.found, any, lambda each, k=k: counted(each) == k)[0] for k in sizes}
        between_entries = np.linalg.inv(sum(entries.values()) - self.matrix)
        ending, times = rates(self.found, any)[1], []
        for n in range(terms):
            inflow = sum((times[n - k] @ entries[k] for k in sizes if k <= n), self.start * (n == 0))
            times.append(inflow @ between_entries)
        once, twice = (sum(k**power * entries[k] for k in sizes) for power in (1, 2))
        first = np.linalg.solve(-self.matrix, once.sum(axis=1))
        second = np.linalg.solve(-self.matrix, twice.sum(axis=1) + 2 * once @ first)
        return np.array(times) @ ending, first[0], second[0]
