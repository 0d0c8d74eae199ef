"""The coverage and speed of network runs, as in docs/simulation.md. The argument is the number of runs a model."""

import sys
import time
import warnings

import numpy as np

import queuealg as qa


def station(mean, *rest):
    return qa.Station(qa.Exponential(mean=mean), *rest)


def jockeying(state):
    moves = [qa.Move(None, int(state[0] > state[1]), 1.4 * (sum(state) < 10))]
    moves += [qa.Move(i, None, 1) for i in (0, 1) if state[i]]
    return moves + [qa.Move(i, 1 - i, 3, last=True) for i in (0, 1) if state[i] > state[1 - i] + 1]


LINE = [[0, 1], [0, 0]]
HEAVY = qa.MarkovNetwork([station(0.8), station(0.5)], [1, 0], LINE)
MODELS = {
    "two in line, with blocking": (qa.MarkovNetwork([station(1, 2, 5), station(0.6, 1, 2)], [1.5, 0], LINE), 6000),
    "feedback and pairs, preemptive LCFS": (
        qa.MarkovNetwork([station(0.5, 2, 8, "lcfs_preemptive")], [0.8], [[0.4]], batch=2),
        6000,
    ),
    "jockeying": (qa.MarkovNetwork.from_moves(2, jockeying), 10_000),
    "unbounded, load 0.8": (HEAVY, 30_000),
    "the same, a tenth as long": (HEAVY, 3000),
}


def figures(result, far):
    sojourn, cycle = result.sojourn, result.busy_cycle
    means = [result.entry_rate, result.content.mean(), sojourn.mean()]
    return [*means, sojourn.var(), sojourn.sf(far), cycle.length.mean(), cycle.customers.mean()]


def main(runs):
    warnings.simplefilter("ignore", qa.ShortRunWarning)
    for name, (model, size) in MODELS.items():
        far = model.sojourn.isf(0.1)
        exact, rows, start = figures(model, far), [], time.process_time()
        for seed in range(runs):
            run = qa.simulate(model, size, seed)
            rows.append([bool(run.warning), *(x in seen for x, seen in zip(exact, figures(run, far), strict=True))])
        shares = " | ".join(f"{100 * share:.0f}" for share in np.mean(rows, axis=0))
        print(f"| {name} | {size:,} | {shares} | {runs * size / (time.process_time() - start):,.0f} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]))
