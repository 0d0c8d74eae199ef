"""Seeded random models against brute-force chains. QUEUEALG_SEEDS=500 makes a longer run."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import queuealg as qa
from tests import brute_force, random_models
from tests.comparison import assert_matches

SEEDS = random_models.seeds(6)


def assert_tail_is_approached(result, model):
    tail = result.tail()
    # A pole within 0.1% of the arrivals' own singularity takes over only past the range of floats.
    separate = model.content.tail().pole <= 0.999 * min(each.tail(None).pole for each in model.solver.kernel.arrivals)
    if tail.kind == "finite":
        assert result.sf(result.ppf(1)) == 0 < result.pmf(result.ppf(1))
    elif tail.kind != "multiple pole" and tail.pole < 2.5 and separate:
        places = [result.isf(level) + np.arange(12) for level in (1e-60, 1e-250)]
        near, far = (abs(tail.sf(n) / result.sf(n) - 1).max() for n in places)
        assert far < max(near / 2, 1e-9)


def assert_routes_agree(model):
    by_roots = model._with(method="roots")
    assert by_roots.diagnostics.route == "roots"
    assert model.diagnostics.route.startswith("factorization")
    assert_allclose(np.asarray(by_roots.boundary), np.asarray(model.boundary), rtol=0, atol=1e-14)
    assert len(by_roots.roots) == len(model.boundary) - 1


@pytest.mark.parametrize("seed", SEEDS)
def test_constant_service_matches_its_chain(seed):
    rng = np.random.default_rng(seed)

    def build():
        servers, service_time = (int(each) for each in rng.integers(1, 4, 2))
        source, matrix, pmfs = random_models.source(rng, servers / service_time)
        return qa.ConstantServiceQueue(source, servers, service_time), matrix, pmfs

    model, room, matrix, pmfs = random_models.first_usable(build, 250)
    partials, delay = brute_force.constant_service(matrix, pmfs, model.servers, model.service_time, room)
    for j, pmf in enumerate(partials):
        assert_matches(model.partial_content(j), pmf)
    assert_matches(model.delay, delay)
    assert_matches(model.waiting, delay[model.service_time :])
    assert_tail_is_approached(model.content, model)
    assert_tail_is_approached(model.delay, model)
    assert_routes_agree(model)


@pytest.mark.parametrize("seed", SEEDS)
def test_interrupted_queue_matches_its_chain(seed):
    rng = np.random.default_rng(seed)

    def build():
        groups, pmfs = zip(*(random_models.table(rng, 4) for _ in range(2)), strict=True)
        source, matrix, arrivals = random_models.source(rng, 3)
        return qa.InterruptedQueue(source, groups), matrix, arrivals, np.convolve(*pmfs)

    model, room, matrix, arrivals, servers = random_models.first_usable(build, 500)
    joint, delay, _ = brute_force.single_slot(matrix, arrivals, [servers] * len(matrix), room)
    assert_matches(model.content, joint.sum(axis=1))
    assert_matches(model.delay, delay)
    assert_tail_is_approached(model.content, model)
    assert_tail_is_approached(model.delay, model)
    assert_routes_agree(model)
    assert_allclose(np.asarray(model.boundary), joint[: len(servers) - 1], rtol=0, atol=1e-13)


def modulated_parts(rng):
    states = int(rng.integers(1, 5))
    arrivals, arrival_pmfs = zip(*(random_models.count(rng, 2.5) for _ in range(states)), strict=True)
    servers, server_pmfs = zip(*(random_models.table(rng, int(rng.integers(1, 6))) for _ in range(states)), strict=True)
    matrix = random_models.transition(rng, states)
    return (matrix, arrivals, servers), (matrix, arrival_pmfs, server_pmfs)


@pytest.mark.parametrize("seed", SEEDS)
def test_modulated_queue_matches_its_chain(seed):
    rng = np.random.default_rng(seed)

    def build():
        arguments, pmfs = modulated_parts(rng)
        return qa.ModulatedQueue(*arguments), pmfs

    model, room, pmfs = random_models.first_usable(build, 400)
    joint, delay, _ = brute_force.single_slot(*pmfs, room)
    assert_matches(model.content, joint.sum(axis=1))
    assert_matches(model.content_in(0), joint[:, 0] / joint[:, 0].sum())
    assert_matches(model.delay, delay)
    assert_tail_is_approached(model.content_in(0), model)
    assert_tail_is_approached(model.delay, model)
    assert_routes_agree(model)


@pytest.mark.parametrize("seed", sorted({*SEEDS, 109}))
def test_finite_buffer_matches_its_chain(seed):
    rng = np.random.default_rng(seed)
    while True:
        arguments, pmfs = modulated_parts(rng)
        if all(max(map(len, each)) > 1 for each in pmfs[1:]):
            break
    model = qa.ModulatedQueue(*arguments, capacity=rng.integers(1, 40))
    joint, delay, loss = brute_force.single_slot(*pmfs, model.capacity)
    assert_matches(model.content, joint.sum(axis=1))
    assert_matches(model.content_in(0), joint[:, 0] / joint[:, 0].sum())
    assert_matches(model.delay, delay)
    assert_allclose(model.loss, loss, rtol=1e-9, atol=1e-45)
