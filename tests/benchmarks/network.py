"""Timings of Markov networks: `make bench`. Every repeat builds a model with new parameter values."""

import numpy as np
import sympy

import queuealg as qa
from tests.benchmarks.timing import print_table


def line(nudge, capacity=20, discipline="fcfs"):
    """Three stations with blocking."""
    stations = [qa.Station(qa.Exponential(rate=rate), 1, capacity, discipline) for rate in (1.2, 1.1, 1.3)]
    return qa.MarkovNetwork(stations, [1 + nudge, 0, 0], np.eye(3, k=1))


def sojourn(nudge, discipline="fcfs"):
    time = line(nudge, discipline=discipline).sojourn
    return time.mean(), time.var()


def large(nudge):
    return line(nudge, 45).content.mean()


def symbolic(nudge):
    """Two stations with room for 2 and 3, which with blocking makes 14 states."""
    rate, first, second = sympy.symbols(f"lambda a b_{round(nudge * 1e5)}", positive=True)
    stations = [qa.Station(qa.Exponential(rate=first), capacity=2), qa.Station(qa.Exponential(rate=second), capacity=3)]
    q = qa.MarkovNetwork(stations, [rate, 0], [[0, 1], [0, 0]])
    return q.content.pgf(), q.content.mean(), q.entry_rate, q.busy_cycle.length.mean(), q.sojourn.mean()


def unbounded(nudge):
    stations = [qa.Station(qa.Erlang(2, mean=0.5)), qa.Station(qa.Exponential(mean=0.6))]
    q = qa.MarkovNetwork(stations, [1 + nudge, 0], [[0, 1], [0, 0]])
    return q.content.mean(), q.sojourn.mean(), q.sojourn.ppf(0.99)


WORK = [
    ("three stations in line, capacity 20 each: stationary law", lambda nudge: line(nudge).content.mean(), 3),
    ("the same, with the sojourn's mean and variance", sojourn, 3),
    ("the same, with its 99th percentile", lambda nudge: line(nudge).sojourn.ppf(0.99), 1),
    ("two stations, 14 states, three symbolic rates: content pgf, L, entry rate, E(C) and W", symbolic, 3),
    ("two unbounded stations with no product form: L, W and the 99th percentile", unbounded, 3),
    ("three stations in line, capacity 45 each: stationary law", large, 1),
    ("capacity 20 each, in random order: the sojourn's mean and variance", lambda nudge: sojourn(nudge, "random"), 1),
]

if __name__ == "__main__":
    print_table(WORK, memory_after=[large])
