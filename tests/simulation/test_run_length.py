import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import queuealg as qa
from queuealg.simulation.environment import MarkovEnvironment
from queuealg.simulation.run_length import TimeScales, shortfall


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
    one, none = qa.Deterministic(1), qa.Deterministic(0)
    environment = MarkovEnvironment(np.array([[0.9, 0.1], [0.3, 0.7]]), [one, none], [one, one])
    assert_allclose(environment.time_scales(1).memory, 0.75 / 0.25**2, rtol=1e-12, atol=0)


def test_correlated_pieces_warn_whatever_the_model_promised():
    noise, scales = np.random.default_rng(0).normal(size=256), TimeScales(1, 1)
    assert shortfall(10_000, scales, noise) is None
    assert "correlation of 0.9" in shortfall(10_000, scales, noise + np.arange(256) / 10)
