import pickle
import re
import tracemalloc

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import queuealg as qa

# At this level a right simulator passes with nearly any seed.
SURE = 1 - 1e-6
SOURCE = qa.MarkovModulated([[0.7, 0.3], [0.2, 0.8]], [qa.Geometric(mean=1), 0])
PERIODIC = qa.MarkovModulated([[0, 1, 0], [0, 0, 1], [0, 1, 0]], [50, qa.Poisson(1.2), qa.Bernoulli(0.2)])
SIMPLE = qa.ConstantServiceQueue(qa.Poisson(0.5), 1)


@pytest.mark.parametrize(
    "model",
    [
        qa.ConstantServiceQueue(SOURCE, 3, 4),
        qa.ConstantServiceQueue(PERIODIC, 2, 2),
        qa.ConstantServiceQueue(qa.Poisson(120), 256, 2),
        qa.InterruptedQueue(qa.Poisson(2), [qa.Binomial(2, 0.9), qa.Binomial(3, 0.4)]),
        qa.InterruptedQueue(SOURCE, qa.Geometric(mean=0.8)),
    ],
    ids=["bursty", "periodic", "many servers", "groups", "unbounded servers"],
)
def test_estimates_agree_with_the_exact_model(model):
    run = qa.simulate(model, 400_000, 0, confidence=SURE)
    assert model.load in run.load
    assert model.arrival_rate in run.arrival_rate
    assert_allclose(float(run.load), model.load, rtol=0.03, atol=0)
    pairs = [(getattr(model, name), getattr(run, name)) for name in ("content", "delay", "waiting")]
    if isinstance(model, qa.ConstantServiceQueue):
        pairs += [(model.partial_content(j), run.partial_content(j)) for j in range(model.service_time + 1)]
    for exact, estimated in pairs:
        assert exact.mean() in estimated.mean()
        assert exact.std() in estimated.std()
        assert exact.moment(2) in estimated.moment(2)
        assert_allclose(float(estimated.mean()), exact.mean(), rtol=0.15, atol=0)
        places = exact.ppf([0.1, 0.5, 0.99, 1 - 1e-9])
        assert places in estimated.ppf([0.1, 0.5, 0.99, 1 - 1e-9])
        for name in ("pmf", "cdf", "sf"):
            assert getattr(exact, name)(places) in getattr(estimated, name)(places)


def test_delays_of_fixed_batches_are_counted_per_customer():
    # Three customers every eight slots, at one server that takes two: their delays are 2, 4 and 6.
    source = qa.MarkovModulated(np.roll(np.eye(8), 1, axis=1), [3] + [0] * 7)
    run = qa.simulate(qa.ConstantServiceQueue(source, 1, 2), 4096, 0)
    assert_allclose(run.delay.pmf(range(8)), np.array([0, 0, 1, 0, 1, 0, 1, 0]) / 3, rtol=1e-12, atol=0)
    assert (run.content.mean().value, run.load.value) == (1.5, 0.75)


@pytest.mark.filterwarnings("ignore::queuealg.ShortRunWarning")
def test_neither_end_of_the_run_cuts_a_wait_short():
    # Each batch keeps the server busy for 60 of every 64 slots, so nearly every run starts and ends in one.
    source = qa.MarkovModulated(np.roll(np.eye(64), 1, axis=1), [60] + [0] * 63)
    for seed in range(5):
        run = qa.simulate(qa.InterruptedQueue(source, 1), 640, seed)
        assert_allclose(run.delay.pmf(range(1, 61)), 1 / 60, rtol=1e-12, atol=0)


def test_partial_contents_come_from_the_same_path():
    run = qa.simulate(qa.ConstantServiceQueue(SOURCE, 3, 4), 50_000, np.random.default_rng(0))
    # u_0 = max(v - c, 0) holds slot by slot.
    assert run.partial_content(0).sf(range(30)).value.tolist() == run.content.sf(range(3, 33)).value.tolist()
    with pytest.raises(qa.ModelError, match="degree is 5; give one from 0 to the service time, 4"):
        run.partial_content(5)


def test_a_seed_repeats_and_a_generator_moves_on():
    def mean(rng):
        return float(qa.simulate(SIMPLE, 1e4, rng).content.var())

    generator = np.random.default_rng(1)
    assert mean(1) == mean(generator) != mean(generator)


def test_a_run_pickles():
    run = qa.simulate(SIMPLE, 5000, 0)
    assert float(pickle.loads(pickle.dumps(run)).partial_content(0).mean()) == float(run.partial_content(0).mean())


def test_memory_grows_with_neither_slots_nor_customers():
    model = qa.ConstantServiceQueue(qa.Poisson(5000), 5100)
    tracemalloc.start()
    try:
        qa.simulate(model, 2_000_000, 0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 2_000_000


def test_with_no_arrivals_there_is_a_content_but_no_delay():
    run = qa.simulate(qa.ConstantServiceQueue(0, 1), 1000, 0)
    assert float(run.content.mean()) == float(run.load) == 0
    with pytest.raises(qa.ModelError, match="no customer was served in 1,000 slots"):
        run.delay.mean()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": qa.Poisson(1)}, "model is Poisson(mean=1); give a queue"),
        ({"model": qa.ConstantServiceQueue(qa.Poisson(sympy.Symbol("lam")), 1)}, "symbols lam"),
        ({"size": 0}, "size is 0; give a whole number that is 256 or more"),
        ({"size": 1000.5}, "size is 1000.5"),
        ({"size": "1000"}, "size is '1000'; give a number, not text"),
        ({"size": float("inf")}, "size is inf"),
        ({"rng": -1}, "rng is -1"),
        ({"rng": "seed"}, "rng is 'seed'"),
        ({"confidence": 95}, "confidence is 95; give a level"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(qa.ModelError, match=re.escape(message)):
        qa.simulate(**{"model": SIMPLE, "size": 5000} | arguments)


def test_an_endless_run_is_refused():
    with pytest.raises(qa.LimitError, match="the limit is"):
        qa.simulate(SIMPLE, 1e15)
