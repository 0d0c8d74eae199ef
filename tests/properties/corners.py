"""Seeded random models at the corners. Each recipe is a function of the load, or of the unit of time."""

from fractions import Fraction

import numpy as np
import sympy

import queuealg as qa
from tests.network.test_random_models import pick

KINDS = ["constant", "interrupted", "modulated", "alternating"]
MINUTE = Fraction(1, 10**6)
LOADS = {"light": MINUTE, "moderate": Fraction(3, 5), "heavy": 1 - MINUTE}


def seeded(seed, *labels):
    return np.random.default_rng([seed, *"".join(map(str, labels)).encode()])


def eighths(rng):
    return Fraction(int(rng.integers(1, 8)), 8)


def shares(rng, count):
    """Exact weights, often with gaps."""
    weights = rng.integers(0, 4, count) * (rng.random(count) < 0.7)
    weights[rng.integers(count)] += 1
    return [Fraction(int(each), int(weights.sum())) for each in weights]


def arrival_family(rng, most, small):
    """A count as a function of its mean, which is at most `most`."""
    size = int(most) + int(rng.integers(1, 3))
    match rng.integers(3 if small else 8):
        case 0:
            return lambda mean: qa.Geometric(mean=mean)
        case 1:
            return lambda mean: qa.Binomial(size, mean / size)
        case 2:
            return lambda mean: qa.Mixture([1 - mean / size, mean / size], [0, size])
        case 3:
            return lambda mean: qa.Tabulated({0: 1 - mean / (6 * size), 6 * size: mean / (6 * size)})
        case 4:
            batch = qa.Geometric(mean=10 * size, start=1)
            return lambda mean: qa.Mixture([1 - mean / (10 * size), mean / (10 * size)], [0, batch])
        case 5:
            return lambda mean: qa.NegativeBinomial(mean=mean, variance=3 * mean)
        case _:
            return qa.Poisson


def server_count(rng, small):
    most = int(rng.integers(1, 3 if small else 5))
    match rng.integers(4):
        case 0:
            return qa.Binomial(most, pick(rng, eighths(rng), eighths(rng), 1 - MINUTE))
        case 1:
            chance = eighths(rng)
            return qa.Tabulated({0: 1 - chance, most: chance})
        case _:
            return qa.Deterministic(most)


def chain(rng, states):
    """Irreducible; at times periodic, nearly periodic, nearly singular, or with states that last 100,000 slots."""
    cycle = np.roll(np.eye(states, dtype=int), 1, axis=1)
    mixing = (np.array([shares(rng, states) for _ in range(states)]) * 3 + cycle) / 4
    uniform = np.full((states, states), Fraction(1, states))
    base, weight = pick(
        rng,
        (cycle, 0),
        (cycle, MINUTE),
        (uniform, MINUTE**2),
        (np.eye(states, dtype=int), 10 * MINUTE),
        (np.eye(states, dtype=int), 10 * MINUTE),
        (mixing, 0),
        (mixing, 0),
    )
    return (base * (1 - weight) + mixing * weight).tolist()


def stationary(transition):
    null = (sympy.Matrix(transition).T - sympy.eye(len(transition))).nullspace()[0]
    return np.array([Fraction(each / sum(null)) for each in null])


def arrivals(rng, law, most, small):
    """A count for each state, as a function of the load; their mean is `most` at load 1.

    Some states have no arrivals, and some are nearly alike, which makes roots nearly equal.
    """
    alike = rng.random() < 0.25
    weights = np.array([1 + k * MINUTE**2 for k in range(len(law))] if alike else shares(rng, len(law)))
    means = weights * most / (weights @ law)
    families = [arrival_family(rng, max(means), small) for _ in law]
    return lambda load: [families[0 if alike else j](load * mean) if mean else 0 for j, mean in enumerate(means)]


def exact_mean(count):
    return Fraction(count.with_precision("exact").mean())


def period(rng, small):
    options = [qa.Geometric(mean=3, start=1), qa.Geometric(mean=10**5, start=1), qa.Deterministic(1)]
    return pick(rng, *options, *([] if small else [qa.Deterministic(3), qa.Tabulated({1: 0.5, 3: 0.5})]))


def slotted(rng, kind, small=False):
    """A function of the load and the model's keywords. A `small` model has closed forms."""
    if kind == "alternating":
        periods, servers = ([draw(rng, small) for _ in range(2)] for draw in (period, server_count))
        lengths = np.array([exact_mean(each) for each in periods])
        law = lengths / lengths.sum()
        counts = arrivals(rng, law, law @ [exact_mean(each) for each in servers], small)
        return lambda load, **keywords: qa.AlternatingQueue(
            *(
                qa.Regime(arrivals=a, servers=b, period=c)
                for a, b, c in zip(counts(load), servers, periods, strict=True)
            ),
            **keywords,
        )
    states = int(rng.integers(1 + (kind == "modulated"), 3 if small else 4))
    transition = chain(rng, states)
    law = stationary(transition)
    if kind == "modulated":
        servers = [
            server_count(rng, small) if j == 0 or rng.random() < 0.8 else qa.Deterministic(0) for j in range(states)
        ]
        counts = arrivals(rng, law, law @ [exact_mean(each) for each in servers], small)
        return lambda load, **keywords: qa.ModulatedQueue(transition, counts(load), servers, **keywords)
    if kind == "constant":
        model, rest = qa.ConstantServiceQueue, [int(each) for each in rng.integers(1, 3 if small else 5, 2)]
        counts = arrivals(rng, law, Fraction(*rest), small)
    else:
        model, rest = qa.InterruptedQueue, [[server_count(rng, small) for _ in range(1 if small else pick(rng, 1, 2))]]
        counts = arrivals(rng, law, sum(map(exact_mean, rest[0])), small)
    return lambda load, **keywords: model(
        qa.MarkovModulated(transition, counts(load)) if states > 1 else counts(load)[0], *rest, **keywords
    )


def duration(rng, phase_type=False):
    """A duration as a function of its mean."""
    chance = eighths(rng)
    match rng.integers(5 if phase_type else 9):
        case 0:
            return lambda mean: qa.Exponential(mean=mean)
        case 1:
            return lambda mean: qa.Erlang(2, mean=mean)
        case 2:
            rare = pick(rng, chance, Fraction(1, 1000))
            return lambda mean: qa.Mixture(
                [rare, 1 - rare], [qa.Exponential(mean=mean / 2 / p) for p in (rare, 1 - rare)]
            )
        case 3:
            part = pick(rng, chance, (1 + MINUTE**2) / 2, MINUTE)
            return lambda mean: qa.Exponential(mean=mean * part) + qa.Exponential(mean=mean * (1 - part))
        case 4:
            return lambda mean: qa.PhaseType([chance, 1 - chance], [[-3 / mean, 2 / mean], [1 / mean, -2 / mean]])
        case 5:
            return lambda mean: qa.Gamma(3 * chance, mean=mean)
        case 6:
            return lambda mean: qa.Uniform(0, 2 * mean)
        case 7:
            return lambda mean: qa.Mixture([chance, 1 - chance], [0, qa.Exponential(mean=mean / (1 - chance))])
        case _:
            return qa.Deterministic


def batch(rng):
    """A batch with its mean."""
    return pick(
        rng, (1, 1), (1, 1), (1, 1), (3, 3), (qa.Tabulated({1: 0.5, 3: 0.5}), 2), (qa.Geometric(mean=200, start=1), 200)
    )


def priority(rng, phase_type=False):
    """A function of the load, the unit of time and the model's keywords."""
    count, preemptive = int(rng.integers(1, 4)), bool(rng.integers(2))
    weights = np.array([pick(rng, 1, 1, 2, 3, MINUTE) * Fraction(1) for _ in range(count)])
    parts = [
        (weight / weights.sum(), duration(rng, phase_type), Fraction(pick(rng, 1, 1, 2, 3), 2), *batch(rng))
        for weight in weights
    ]

    def build(load, unit=1, **keywords):
        classes = [
            qa.CustomerClass(load * share / (mean * unit * size), service(mean * unit), sizes)
            for share, service, mean, sizes, size in parts
        ]
        return qa.PriorityQueue(classes, preemptive, **keywords)

    return build


def network(rng, bounded=True):
    """A line of stations, the first with feedback. At load 1, work arrives as fast as that one can do it."""
    count = pick(rng, 1, 2, 2) if bounded else pick(rng, 1, 1, 2)
    disciplines = ["fcfs", "fcfs", "lcfs", "random", *(["lcfs_preemptive"] if bounded else [])]
    parts = [
        (
            duration(rng, phase_type=True) if rng.random() < 0.5 else lambda mean: qa.Exponential(mean=mean),
            Fraction(1) if i == 0 else pick(rng, Fraction(1, 2), MINUTE, *([1 / MINUTE] if bounded else [])),
            {"servers": pick(rng, 1, 1, 2), "capacity": pick(rng, 2, 3) if bounded else None},
            pick(rng, *disciplines),
        )
        for i in range(count)
    ]
    back, (sizes, size) = pick(rng, 0, 0, eighths(rng), 1 - MINUTE), batch(rng) if bounded else (1, 1)
    routing = [[back, 1 - back], [0, 0]] if count == 2 else [[back]]

    def build(load, unit=1, **keywords):
        stations = [qa.Station(service(mean * unit), discipline=rule, **room) for service, mean, room, rule in parts]
        rates = [load * (1 - back) / (unit * size), 0][:count]
        return qa.MarkovNetwork(stations, arrivals=rates, routing=routing, batch=sizes, **keywords)

    return build
