"""Beside line-solver's BuTools, on the same models. Only its pure-Python parts are used.

For a slotted queue the peer solves a QBD for the number left after service, and convolves that with the arrivals. A
level must hold every step that has a probability over 1e-16. The usual levels also hold the c servers' longest fall;
narrow ones do not, which makes the peer faster still with many servers.
"""

import platform
import statistics
import time
import warnings
from functools import partial
from importlib.metadata import version

import numpy as np
from line_solver.lib.thirdparty.butools import mam, queues
from scipy.special import gammaln

import queuealg as qa

NEGLIGIBLE = 1e-16
TURNS = 9


def poisson(mean):
    n = np.arange(int(mean + 9 * mean**0.5 + 20))
    return np.exp(n * np.log(mean) - mean - gammaln(n + 1))


def binomial(trials, p):
    n = np.arange(trials + 1)
    return np.exp(
        gammaln(trials + 1) - gammaln(n + 1) - gammaln(trials - n + 1) + n * np.log(p) + (trials - n) * np.log1p(-p)
    )


def by_qbd(transition, arrivals, servers, last, narrow):
    """The mean content and P(content > n) up to `last`. The state is that of the slot whose service has just ended."""
    states, down = len(transition), len(servers[0]) - 1
    steps = np.zeros((max(map(len, arrivals)) + down, states, states))
    for i, j in np.ndindex(states, states):
        moved = transition[i][j] * np.convolve(arrivals[i], servers[j][::-1])
        steps[: len(moved), i, j] = moved
    steps /= steps.sum(axis=(0, 2))[:, None]
    width = int(abs((steps.max(axis=(1, 2)) > NEGLIGIBLE).nonzero()[0] - down).max())
    width = width if narrow else max(width, down)
    steps = np.pad(steps, ((2 * width, 2 * width), (0, 0), (0, 0)))
    gaps = np.arange(width) - np.arange(width)[:, None] + down + 2 * width
    back, local, forward = (steps[gaps + k * width].transpose(0, 2, 1, 3) for k in (-1, 0, 1))
    floor = local.copy()
    floor[:, :, 0] += back.sum(axis=2)
    back, local, forward, floor = (
        np.asmatrix(each.reshape(width * states, -1)) for each in (back, local, forward, floor)
    )
    first, rate = mam.QBDSolve(back, local, forward, floor)
    left = np.asarray(mam.QBDStationaryDistr(first, rate, last // width)).reshape(-1, states)
    content = sum(np.convolve(left[:, i], arrivals[i])[: last + 1] for i in range(states))

    first, rate = np.asarray(first).ravel(), np.asarray(rate)
    visits = np.linalg.inv(np.eye(len(rate)) - rate)
    phases = first @ visits
    means = [np.arange(len(each)) @ each for each in arrivals]
    mean = width * (phases @ rate @ visits).sum() + phases @ np.add.outer(np.arange(width), means).ravel()
    return np.append(mean, 1 - content.cumsum())


def summary(queue, last):
    return np.append(queue.content.mean(), queue.content.sf(np.arange(last + 1)))


def one_state(c):
    def ours(shift):
        return summary(qa.ConstantServiceQueue(qa.Poisson((0.9 - shift) * c), c), c + 200)

    def theirs(shift, narrow=False):
        return by_qbd([[1]], [poisson((0.9 - shift) * c)], [np.arange(c + 1) == c], c + 200, narrow)

    return ours, theirs, partial(theirs, narrow=True)


def two_regimes(c):
    def ours(shift):
        first = qa.Regime(
            arrivals=qa.Poisson((0.6 - shift) * c),
            servers=qa.Binomial(c, 0.95 + shift),
            period=qa.Geometric(mean=10 + shift, start=1),
        )
        second = qa.Regime(
            arrivals=qa.Poisson((0.96 - shift) * c),
            servers=qa.Binomial(c, 0.5 + shift),
            period=qa.Geometric(mean=5 + shift, start=1),
        )
        return summary(qa.AlternatingQueue(first, second), 60 * c)

    def theirs(shift, narrow=False):
        a, b = 1 / (10 + shift), 1 / (5 + shift)
        arrivals, servers = (
            [poisson((each - shift) * c) for each in (0.6, 0.96)],
            [binomial(c, each + shift) for each in (0.95, 0.5)],
        )
        return by_qbd([[1 - a, a], [b, 1 - b]], arrivals, servers, 60 * c, narrow)

    return ours, theirs, partial(theirs, narrow=True)


def five_classes():
    means = [0.5, 0.75, 1, 1.25, 1.5]

    def ours(shift):
        q = qa.PriorityQueue([qa.CustomerClass(0.16 - shift, qa.Erlang(10, mean=mean + shift)) for mean in means])
        return np.array([each.sojourn.moment(k) for each in q for k in (1, 2, 3)])

    def theirs(shift):
        rates = [np.asmatrix([[each * (0.16 - shift)]]) for each in (-5, 1, 1, 1, 1, 1)]
        phases = [np.asmatrix((np.eye(10, k=1) - np.eye(10)) * 10 / (mean + shift)) for mean in means[::-1]]
        found = queues.MMAPPH1NPPR(rates, [np.asmatrix(np.eye(1, 10))] * 5, phases, "stMoms", 3)
        return np.array(found, float).reshape(5, 3)[::-1].ravel()

    return ours, theirs


ROWS = [
    ("Poisson(0.9c) on c servers: mean content and `sf(0..c+200)`; c = 4", one_state(4), 1, 41),
    ("the same, c = 256", one_state(256), 15, 7),
    ("the same, c = 1,024", one_state(1024), 100, 2),
    ("two regimes: mean content and `sf(0..60c)`; c = 16", two_regimes(16), 2, 15),
    ("the same, c = 64", two_regimes(64), 8, 7),
    ("the same, c = 256", two_regimes(256), 25, 2),
    ("5 non-preemptive classes, Erlang-10, load 0.8: three sojourn moments of each", five_classes(), 100, 1),
]


def timed(works, repeats):
    """For each work, the median time and every answer.

    The works take turns, so that a change in the machine's speed touches all alike. A turn's first run only warms up.
    """
    times, answers = [[] for _ in works], [[] for _ in works]
    for turn in range(TURNS):
        for work, taken, found in zip(works, times, answers, strict=True):
            for repeat in range(repeats + 1):
                start = time.perf_counter()
                found.append(work((turn * (repeats + 1) + repeat) * 1e-6))
                taken += [time.perf_counter() - start] * (repeat > 0)
    return [(statistics.median(taken), np.array(found)) for taken, found in zip(times, answers, strict=True)]


def main():
    warnings.simplefilter("ignore", PendingDeprecationWarning)
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, line-solver {version('line-solver')}")
    print("| work | queuealg | peer | times faster | aim | peer, narrow levels | times faster | difference |")
    print("|" + " --- |" * 8)
    for name, works, aim, repeats in ROWS:
        (ours, answers), *peers = timed(works, repeats)
        difference = max((abs(answers - found) / np.maximum(abs(answers), 1)).max() for _, found in peers)
        if not difference < 1e-8:
            raise SystemExit(f"{name}: the answers differ by {difference:.1e}")
        usual, *narrow = (
            f"{1000 * each:,.2f} ms | {each / ours:.3g}" + ", missed" * (each < aim * ours) for each, _ in peers
        )
        cells = [name, f"{1000 * ours:,.2f} ms", usual, str(aim), *(narrow or ["|"]), f"{difference:.0e}"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
