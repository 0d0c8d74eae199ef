"""Timings of the priority queue: `make bench`. Every repeat builds a model with new parameter values."""

import numpy as np

import queuealg as qa
from tests.benchmarks.timing import print_table


def five_classes(nudge, preemptive=False):
    """Erlang-10 services with means from 0.5 to 2.5, at load 0.8."""
    means = np.linspace(0.5, 2.5, 5)
    classes = [qa.CustomerClass((0.16 + nudge) / mean, qa.Erlang(10, mean=mean)) for mean in means]
    return qa.PriorityQueue(classes, preemptive)


def contents(nudge):
    return [each.content.pmf(np.arange(100)) for each in five_classes(nudge)]


def sojourn_tail(nudge):
    return five_classes(nudge)[4].sojourn.sf(np.linspace(1, 700, 100))


def fixed_times(nudge, times=(1, 2)):
    classes = [qa.CustomerClass((0.6 + nudge) / len(times) / time, time) for time in times]
    return qa.PriorityQueue(classes)[-1].sojourn.sf(np.linspace(1, 130, 100))


WORK = [
    ("5 classes, Erlang-10, load 0.8: 100 content probabilities of each", contents, 20),
    ("the same: 100 points of the last class's sojourn tail", sojourn_tail, 20),
    ("the same: its 99th percentile", lambda nudge: five_classes(nudge)[4].sojourn.ppf(0.99), 20),
    ("the same: its tail()", lambda nudge: five_classes(nudge)[4].sojourn.tail(), 5),
    ("fixed times 1 and 2, load 0.6: 100 points of the last sojourn tail", fixed_times, 5),
    ("the same with times 0.37, 1.25 and 2.11", lambda nudge: fixed_times(nudge, (0.37, 1.25, 2.11)), 3),
]

if __name__ == "__main__":
    print_table(WORK)
