"""Traces from a known source."""

import numpy as np

TRANSITION, MEANS = [[0.97, 0.03, 0], [0.1, 0.85, 0.05], [0, 0.2, 0.8]], [0.5, 4, 12]


def modulated(slots, seed, transition=TRANSITION, means=MEANS):
    rng, states = np.random.default_rng(seed), [0]
    edges = np.cumsum(transition, axis=1)
    for draw in rng.random(slots - 1):
        states.append(edges[states[-1]].searchsorted(draw))
    return rng.poisson(np.array(means)[states])
