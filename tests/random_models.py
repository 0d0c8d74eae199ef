"""Seeded random inputs, each with its pmf from SciPy."""

import os

import numpy as np
from scipy import stats

import queuealg as qa


def seeds(default, *kept):
    """QUEUEALG_SEEDS replaces the default number. Those kept once showed a fault."""
    return sorted({*range(int(os.environ.get("QUEUEALG_SEEDS", default))), *kept})


def _cut(law):
    pmf = law.pmf(np.arange(400))
    return pmf[: np.flatnonzero(pmf > 1e-50)[-1] + 1]


def table(rng, length):
    """Often with gaps, so that lattices and counts that are never zero turn up."""
    weights = rng.integers(0, 4, length) * (rng.random(length) < 0.7)
    weights[rng.integers(length)] += 1
    return qa.Tabulated(weights / weights.sum()), np.trim_zeros(weights / weights.sum(), "b")


def count(rng, scale):
    mean = round(rng.uniform(0.05, 1) * scale + 0.001, 3)
    match rng.integers(7):
        case 0:
            return qa.Poisson(mean), _cut(stats.poisson(mean))
        case 1:
            return qa.Geometric(mean=mean), _cut(stats.geom(1 / (1 + mean), loc=-1))
        case 2:
            n = int(mean) + int(rng.integers(1, 4))
            return qa.Binomial(n, round(mean / n, 3)), _cut(stats.binom(n, round(mean / n, 3)))
        case 3:
            return qa.NegativeBinomial(mean=mean, variance=round(1.5 * mean, 6)), _cut(stats.nbinom(2 * mean, 2 / 3))
        case 4:
            return int(mean), np.eye(int(mean) + 1)[-1]
        case _:
            return table(rng, int(2 * scale) + 2)


def transition(rng, states):
    """Irreducible, and at times periodic or singular."""
    cycle = np.roll(np.eye(states), 1, axis=1)
    match rng.integers(4):
        case 0:
            return cycle
        case 1:
            weights = np.tile(rng.integers(1, 5, states), (states, 1))
        case _:
            weights = rng.integers(0, 6, (states, states)) * (rng.random((states, states)) < 0.6) + cycle
    return weights / weights.sum(axis=1, keepdims=True)


def source(rng, scale):
    """The library's source, with its transition matrix and pmfs."""
    states = int(rng.integers(1, 4))
    matrix = transition(rng, states)
    counts, pmfs = zip(*(count(rng, scale) for _ in range(states)), strict=True)
    return (qa.MarkovModulated(matrix, counts) if states > 1 else counts[0]), matrix, pmfs


def first_usable(build, most_room):
    """Draw until a model is stable and its tail dies within `most_room`; return it with the room it needs."""
    while True:
        try:
            model, *rest = build()
        except qa.UnstableError:
            continue
        if model.load > 0 and (room := model.content.isf(1e-45) + 10) <= most_room:
            return model, room, *rest
