"""Timings of the slotted models: `make bench`. Every repeat builds a model with new parameter values."""

import subprocess
import sys

import numpy as np

import queuealg as qa
from tests.benchmarks.timing import print_table

FIRST_RESULT = """
import queuealg as qa
content = qa.ConstantServiceQueue(qa.Poisson(230.4), 256).content
content.mean(), content.sf(range(457))
"""


def summary(queue):
    return [(each.mean(), each.var(), each.ppf(0.99)) for each in (queue.content, queue.delay)]


def bursty(nudge, **options):
    source = qa.MarkovModulated([[0.7, 0.3], [0.2, 0.8]], [qa.Geometric(mean=1 + nudge), 0])
    return summary(qa.ConstantServiceQueue(source, servers=4, service_time=8, **options))


def interrupted(nudge):
    return summary(qa.InterruptedQueue(qa.Poisson(2.8 + nudge), [qa.Binomial(2, 0.9), qa.Binomial(3, 0.5)]))


def case_a(nudge):
    z = qa.z
    servers = (20 * z - 19 * z**2) / (44 - 64 * z + 21 * z**2), (3 * z - z**2) / (4 - 2 * z)
    regimes = (
        qa.Regime(arrivals=qa.Poisson(rate + nudge), servers=qa.from_pgf(pgf), period=qa.Geometric(mean=mean, start=1))
        for rate, pgf, mean in zip((0.1, 1.985), servers, (10, 20), strict=True)
    )
    return summary(qa.AlternatingQueue(*regimes))


def frame(nudge, rate=28):
    servers = [qa.Binomial(50, 0.9)] * 14 + [0] * 6
    return summary(qa.ModulatedQueue(np.roll(np.eye(20), 1, axis=1), [qa.Poisson(rate + nudge)] * 20, servers))


def finite_buffer(nudge):
    queue = qa.InterruptedQueue(qa.Poisson(14 + nudge), qa.Binomial(16, 0.9), capacity=1000)
    return queue.loss, summary(queue)


def new_process(nudge):
    subprocess.run([sys.executable, "-c", FIRST_RESULT], check=True)


WORK = [
    ("256 servers, mean and sf(0..c+200), in a new process with the import", new_process, 5),
    ("two-state source, c = 4, s = 8: summary", bursty, 50),
    ("the same, by the roots", lambda nudge: bursty(nudge, method="roots"), 5),
    ("the same, to 30 digits", lambda nudge: bursty(nudge, precision=30), 1),
    ("two binomial groups of servers: summary", interrupted, 50),
    ("Verdonck et al., case A: summary", case_a, 20),
    ("a 20-slot frame, 50 servers in 14 of its slots, load 0.89: summary", frame, 3),
    ("the same at load 0.98", lambda nudge: frame(nudge, 31), 1),
    ("16 servers and room for 1,000: loss and summary", finite_buffer, 10),
]


if __name__ == "__main__":
    print_table(WORK, memory_after=[frame])
