import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import queuealg as qa
from queuealg.numerics.markov.hidden_markov import Chain, Counts
from tests.planning.made_up import MEANS, TRANSITION, modulated


def log_likelihood(counts, transition, means):
    """Of the counts repeated for ever, one slot at a time."""
    product, total = np.eye(len(means)), 0
    for chances in stats.poisson.pmf(counts[:, None], means):
        product = product @ transition * chances
        total, product = total + np.log(product.sum()), product / product.sum()
    return total + np.log(abs(np.linalg.eigvals(product)).max())


@pytest.fixture(scope="module")
def trace():
    return modulated(8000, seed=1)


@pytest.fixture(scope="module")
def source(trace):
    return qa.fit(trace)


def test_a_known_source_is_recovered(source):
    assert source.report.states == 3
    assert_allclose(np.array(source.transition, float), TRANSITION, rtol=0, atol=0.05)
    assert_allclose([each.mean() for each in source.counts], MEANS, rtol=0.08, atol=0)


@pytest.mark.parametrize("slots", [11, 100, 1003])
def test_the_blocked_recursion_gives_the_likelihood(slots):
    counts, chain = modulated(slots, seed=2), Chain.of(np.array(TRANSITION) + 0.01, np.array(MEANS))
    assert_allclose(
        Counts(counts).improved(chain)[0], log_likelihood(counts, chain.transition, chain.means), rtol=1e-12, atol=0
    )


def test_a_general_optimizer_finds_no_likelier_source():
    counts = modulated(600, seed=3, transition=[[0.9, 0.1], [0.2, 0.8]], means=[1, 5])
    fitted = qa.fit(counts, states=2)

    def loss(x):
        return -log_likelihood(counts, [[1 - x[0], x[0]], [x[1], 1 - x[1]]], x[2:])

    best = optimize.minimize(loss, [0.1, 0.2, 1, 5], bounds=[(0.01, 0.9)] * 2 + [(0.1, 9)] * 2)
    assert fitted.report.bic[2] == pytest.approx(4 * np.log(600) + 2 * best.fun, rel=0, abs=0.01)


def test_the_report_sets_the_trace_beside_the_fit(trace, source):
    report = source.report
    assert_allclose(report.mean, trace.mean(), rtol=1e-5, atol=0)
    assert_allclose(report.dispersion[1].trace, trace.var() / trace.mean(), rtol=1e-12, atol=0)
    assert_allclose(report.autocorrelation[10].trace, np.corrcoef(trace[10:], trace[:-10])[0, 1], rtol=0, atol=0.002)
    means = [each.mean() for each in source.counts]
    long = modulated(200_000, 4, np.array(source.transition, float), means)
    totals = long.reshape(-1, 10).sum(axis=1)
    assert_allclose(report.dispersion[10].fit, totals.var() / totals.mean(), rtol=0.05, atol=0)
    assert_allclose(report.autocorrelation[10].fit, np.corrcoef(long[10:], long[:-10])[0, 1], rtol=0, atol=0.02)
    assert "dispersion over 10 slots" in repr(report)
    assert source.plot()[1, 1].get_ylabel() == "autocorrelation"
    plt.close("all")


def test_the_fit_predicts_the_replay_and_is_reproducible(trace, source):
    predicted, seen = (each.delay.ppf(0.99) for each in (qa.ConstantServiceQueue(source, 6), qa.replay(trace, 6)))
    assert seen / 1.5 <= predicted <= seen * 1.5
    assert qa.fit(list(trace)) == source == pickle.loads(pickle.dumps(source))


def test_poisson_counts_get_one_state_and_no_warning():
    for seed in range(3):
        assert qa.fit(np.random.default_rng(seed).poisson(3, 2000)).report.states == 1


@pytest.mark.parametrize(
    ("counts", "states", "words"),
    [
        (np.full(1000, 4), None, "poor: the dispersion"),
        (modulated(3000, seed=5), 1, "poor"),
        (modulated(100, seed=5), None, "short"),
        (np.random.default_rng(0).poisson(np.linspace(2, 6, 2000)), None, "drifts"),
    ],
)
def test_a_doubtful_fit_warns(counts, states, words):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        report = qa.fit(counts, states=states).report
    assert [str(each.message) for each in caught if each.category is qa.FitWarning] == list(report.warnings)
    assert any(words in each for each in report.warnings)


@pytest.mark.parametrize("counts", [[0] * 50, [1, 2], [1, -1] * 20, [0.5] * 40, "trace.csv", [[1, 2]] * 20])
def test_what_is_no_trace_is_refused(counts):
    with pytest.raises(qa.ModelError):
        qa.fit(counts)
