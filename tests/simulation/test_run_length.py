import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import queuealg as qa
from queuealg.simulation.run_length import TimeScales, shortfall, time_scales
from queuealg.simulation.slotted.environment import AlternatingEnvironment, MarkovEnvironment


def two_states(leave_first, leave_second, counts):
    return qa.MarkovModulated([[1 - leave_first, leave_first], [leave_second, 1 - leave_second]], counts)


@pytest.mark.parametrize(
    ("arrivals", "reason"),
    [
        (qa.Poisson(0.99), "forget its state"),
        (two_states(1e-5, 1e-5, [qa.Bernoulli(0.2), qa.Geometric(mean=0.2)]), "forget its state"),
        (two_states(1e-200, 1e-200, [qa.Bernoulli(0.2), 0]), "forget its state"),
        (two_states(1e-6, 0.1, [qa.Bernoulli(0.2), 100]), "surges"),
        (qa.Tabulated({0: 0.8, 1: 0.199999, 1000: 0.000001}), "surges"),
    ],
    ids=["heavy load", "slow states", "frozen states", "rare state", "rare batch"],
)
def test_a_short_run_warns_even_if_it_looks_calm(arrivals, reason):
    with pytest.warns(qa.ShortRunWarning, match=f"size is 20,000, but .*{reason}") as caught:
        run = qa.simulate(qa.ConstantServiceQueue(arrivals, 1), 20_000, 0)
    assert (caught[0].filename, str(caught[0].message)) == (__file__, run.warning)


def test_the_advised_size_is_enough():
    model = qa.ConstantServiceQueue(qa.Poisson(0.9), 1)
    with pytest.warns(qa.ShortRunWarning):
        advice = re.search(r"simulate ([\d,]+) slots", qa.simulate(model, 1000, 0).warning)[1]
    assert qa.simulate(model, int(advice.replace(",", "")), 0).warning is None


def test_memory_uses_the_long_run_variance_of_a_correlated_source():
    # One arrival in each on-slot: the variance is p (1 - p) (1 + g) / (1 - g), with p = 0.75 and g = 0.6.
    one, none = qa.Deterministic(1).law, qa.Deterministic(0).law
    environment = MarkovEnvironment([0, 1], np.array([[0.9, 0.1], [0.3, 0.7]]), [one, none], [one, one])
    assert_allclose(time_scales(environment.net_input(1), 1).memory, 0.75 / 0.25**2, rtol=1e-12, atol=0)


def test_correlated_pieces_warn_whatever_the_model_promised():
    noise, scales = np.random.default_rng(0).normal(size=256), TimeScales(1, 1)
    assert shortfall(10_000, scales, noise) is None
    assert "correlation of 0.9" in shortfall(10_000, scales, noise + np.arange(256) / 10)


def test_geometric_periods_have_the_long_run_variance_of_their_chain():
    # As above, with on-periods of mean 10 and off-periods of mean 10/3.
    one, none = qa.Deterministic(1).law, qa.Deterministic(0).law
    periods = [qa.Geometric(mean=10, start=1).law, qa.Geometric(mean=10 / 3, start=1).law]
    net = AlternatingEnvironment(periods, [one, none], [one, one]).net_input(1)
    assert_allclose([net.drift, net.variance, net.service_rate], [-0.25, 0.75, 1], rtol=1e-12, atol=0)


def calm_and_busy(period):
    busy = qa.Regime(arrivals=qa.Bernoulli(0.9), servers=1, period=period)
    return qa.AlternatingQueue(qa.Regime(arrivals=0, servers=1, period=3), busy)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (calm_and_busy(150), "forget its state"),
        (calm_and_busy(qa.Geometric(mean=1000, start=1)), "forget its state"),
        (calm_and_busy(qa.Tabulated({1: 0.9999, 100: 0.0001})), "surges"),
        (qa.ConstantServiceQueue(qa.Poisson(1), 1, capacity=100), "forget its state"),
        (qa.ConstantServiceQueue(qa.Tabulated({100: 0.5, 101: 0.5}), 100, capacity=2000), "to fill"),
        (qa.InterruptedQueue(qa.Poisson(5), qa.Bernoulli(0.5), capacity=200), "forget its state"),
    ],
    ids=["long fixed", "long geometric", "rarely long", "load 1", "slow to fill", "slow to cross"],
)
def test_long_periods_and_large_buffers_warn(model, reason):
    with pytest.warns(qa.ShortRunWarning, match=reason):
        qa.simulate(model, 20_000, 0)


@pytest.mark.parametrize("arrivals", [qa.Poisson(0.999), qa.Poisson(1), qa.Poisson(3), 1])
def test_a_small_buffer_needs_no_long_run_at_any_load(arrivals):
    assert qa.simulate(qa.ConstantServiceQueue(arrivals, 1, capacity=5), 20_000, 0).warning is None


def test_a_seldom_seen_state_warns_only_when_it_is_asked_for():
    def run(size):
        return qa.simulate(qa.ModulatedQueue([[0.999, 0.001], [1, 0]], [qa.Poisson(0.3)] * 2, [1, 1]), size, 0)

    short = run(20_000)
    short.content_in(0)
    with pytest.warns(qa.ShortRunWarning, match=r"state 1 was seen in only \d+ of the 32 batches") as caught:
        short.content_in(1)
    assert caught[0].filename == __file__
    advice = re.search(r"simulate ([\d,]+) slots", str(caught[0].message))[1]
    run(int(advice.replace(",", ""))).content_in(1)
