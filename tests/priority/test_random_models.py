"""Seeded random priority queues against brute-force chains. QUEUEALG_SEEDS=200 makes a longer run."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import queuealg as qa
from tests import random_models
from tests.comparison import assert_matches
from tests.priority.chains import Stream, deep_enough

# In model 21 the search for a phase-type's decay rate meets a phase's own rate.
SEEDS = random_models.seeds(1, 21)


def random_service(rng, simple):
    """The library's duration, with its initial law and generator."""
    a, b = (int(each) / 4 for each in rng.choice(np.arange(3, 10), 2, replace=False))
    chance = int(rng.integers(1, 8)) / 8
    match 0 if simple else rng.integers(1, 4):
        case 0:
            return qa.Exponential(rate=a), [1], [[-a]]
        case 1:
            return qa.Erlang(2, mean=2 * a), [1, 0], [[-1 / a, 1 / a], [0, -1 / a]]
        case 2:
            parts = [qa.Exponential(rate=a), qa.Exponential(rate=b)]
            return qa.Mixture([chance, 1 - chance], parts), [chance, 1 - chance], [[-a, 0], [0, -b]]
        case _:
            initial, generator = [chance, 1 - chance], [[-2 * a, a], [b / 2, -2 * b]]
            return qa.PhaseType(initial, generator), initial, generator


def random_batch(rng, largest):
    """Often with a gap, so that batches of one fixed size turn up."""
    return (0, *rng.multinomial(4, rng.dirichlet(np.ones(rng.integers(1, largest + 1)))) / 4)


def random_queue(seed, preemptive):
    """The model, its chain, and the depth of tail down to which the truncation leaves nine digits."""
    rng = np.random.default_rng(seed)
    # A third class cubes the room, so it comes with fewer phases, smaller batches and a shallower tail.
    count, load, depth, most_room = (3, 0.3, 1e-7, 42) if seed % 2 else (2, rng.uniform(0.3, 0.6), 1e-14, 170)
    rich = rng.integers(count)
    services = [random_service(rng, count == 3 and p != rich) for p in range(count)]
    streams = [Stream(1, *service[1:], random_batch(rng, 5 - count)) for service in services]
    shares = rng.dirichlet(np.full(count, 4))
    while True:
        rates = [round(load * share * each.rate / each.load, 3) for share, each in zip(shares, streams, strict=True)]
        streams = [replace(each, rate=max(rate, 0.001)) for rate, each in zip(rates, streams, strict=True)]
        if chain := deep_enough(streams, preemptive, 1e-10 * depth, most_room):
            break
        load *= 0.8
    classes = [
        qa.CustomerClass(each.rate, service[0], qa.Tabulated(each.batch))
        for each, service in zip(streams, services, strict=True)
    ]
    return qa.PriorityQueue(classes, preemptive), chain, depth


@pytest.fixture(scope="module", params=[(seed, rule) for seed in SEEDS for rule in (False, True)], ids=str)
def case(request):
    return random_queue(*request.param)


def test_counts_match_the_chain(case):
    model, chain, depth = case
    assert_allclose(model.load, sum(each.load for each in chain.streams), rtol=1e-13, atol=0)
    for p in range(len(chain.streams)):
        assert_matches(model[p].content, chain.content(p), depth)
        assert_matches(model[p].not_started, chain.not_started(p), depth)
        assert_matches(model[p].interrupted, chain.interrupted(p), depth)


def test_content_and_sojourn_obey_littles_law(case):
    model, chain, _ = case
    for p, stream in enumerate(chain.streams):
        for count, duration in (("content", "sojourn"), ("not_started", "waiting")):
            pmf = getattr(chain, count)(p)
            mean = stream.customer_rate * getattr(model[p], duration).mean()
            assert_allclose(mean, np.arange(len(pmf)) @ pmf, rtol=1e-9, atol=0)


@pytest.mark.parametrize("name", ["batch_waiting", "waiting", "sojourn"])
def test_times_match_a_tagged_customer(case, name):
    model, chain, depth = case
    for p in range(len(chain.streams)):
        result, tagged = getattr(model[p], name), getattr(chain, name)(p)
        assert_allclose([result.moment(k) for k in (1, 2, 3)], tagged.moments(3), rtol=1e-9, atol=0)
        assert_allclose(result.pmf(0), tagged.atom, rtol=0, atol=1e-13)
        times = np.array([0, 0.01, 0.4, 1, 2.5, 7, 20, result.isf(depth)])
        survival = tagged.sf(times)
        assert_allclose(result.cdf(times), 1 - survival, rtol=0, atol=1e-13)
        assert_allclose(result.sf(times), survival, rtol=0, atol=1e-13)
        assert_allclose(result.sf(times), survival, rtol=1e-7, atol=1e-7 * depth)
        assert_allclose(survival[-1], depth, rtol=1e-7, atol=0)
