import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import queuealg as qa
from queuealg.simulation import Estimate
from queuealg.simulation.estimated_count import EstimatedCount
from queuealg.simulation.intervals import ratio_interval
from queuealg.simulation.tally import Histograms


@pytest.fixture(scope="module")
def sample():
    return 3 * np.random.default_rng(0).poisson(4, 6400) + 2


@pytest.fixture(scope="module")
def count(sample):
    histograms = Histograms(len(sample))
    slots, values = np.arange(-50, len(sample) + 50), np.pad(sample, 50, constant_values=999)
    for part in np.array_split(np.arange(len(slots)), 77):
        histograms.add(slots[part], values[part])
    return EstimatedCount(*histograms.table(), confidence=0.95, cluster=1, least=2)


def test_values_are_those_of_the_sample(count, sample):
    found = [count.mean(), count.var(), count.std(), count.moment(3), count.moment(0)]
    expected = [sample.mean(), sample.var(), sample.std(), (sample**3).mean(), 1]
    assert_allclose([float(each) for each in found], expected, rtol=1e-12, atol=0)
    x = np.array([[-math.inf, -1, 2, 5], [5.5, 14, 999, math.inf]])
    for method, relation in [(count.pmf, np.equal), (count.cdf, np.less_equal), (count.sf, np.greater)]:
        assert_allclose(method(x), relation(sample, x[..., None]).mean(axis=-1), rtol=1e-12, atol=0)


def test_quantiles_are_those_of_the_sample_even_at_ties(count, sample):
    for n in np.unique(sample):
        assert count.ppf((sample <= n).mean()).value == count.isf((sample > n).mean()).value == n
    p = [0.013, 0.5, 0.99]
    assert count.ppf(p).value.tolist() == np.quantile(sample, p, method="inverted_cdf").tolist()


def test_a_quantile_beyond_the_run_has_no_upper_bound(count):
    assert count.isf(1e-9).high == count.ppf(1).high == math.inf
    assert count.ppf(0.9).high < math.inf


def test_only_an_impossible_event_has_an_interval_of_no_width(count):
    assert count.pmf([1, 2.5, math.inf]).high.tolist() == [0, 0, 0]
    assert count.sf(1).low == 1
    assert 3.6 / 6400 < count.sf(999).high < 10 / 6400
    assert count.sf(999).low == 0
    assert_allclose(count.cdf(999).low, 1 - count.sf(999).high, rtol=1e-12, atol=0)


def test_symmetric_batches_give_students_interval():
    means = np.arange(32.0)
    found = ratio_interval(5 * means, np.full(32, 5.0), 0.9)
    expected = stats.t.interval(0.9, 31, means.mean(), stats.sem(means))
    assert_allclose([found.low, found.high], expected, rtol=1e-9, atol=0)


def test_skewed_batches_stretch_the_interval_their_way():
    found = ratio_interval(np.arange(32.0) ** 4, np.ones(32), 0.95)
    assert found.high - found.value > 1.1 * (found.value - found.low)


def test_batches_weigh_as_much_as_their_customers():
    assert ratio_interval(np.array([10.0, 0, 90]), np.array([10.0, 0, 30]), 0.95).value == 2.5


def test_an_estimate_stands_for_its_value_and_contains_its_interval():
    estimate = Estimate(2.04567, 1.9, 2.2)
    assert (float(estimate), f"{estimate:.1f}") == (2.04567, "2.0")
    assert f"{estimate}" == "Estimate(2.05, low=1.9, high=2.2)"
    assert [x in estimate for x in (1.8, 1.9, 2.2, 2.3)] == [False, True, True, False]
    several = Estimate([1, 5], [0, 4], [2, 6])
    assert [1, 6] in several
    assert [1, 7] not in several


@pytest.mark.parametrize(
    ("method", "argument", "error"),
    [
        ("sf", "3", qa.ModelError),
        ("pmf", math.nan, qa.ModelError),
        ("ppf", 99, qa.ModelError),
        ("moment", 1.5, qa.ModelError),
        ("moment", 500, qa.LimitError),
    ],
)
def test_a_bad_argument_is_named(count, method, argument, error):
    with pytest.raises(error, match=str(argument)):
        getattr(count, method)(argument)
