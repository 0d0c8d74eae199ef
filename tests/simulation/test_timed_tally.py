import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from queuealg.simulation.continuous.timed_tally import Flow, Lengths, Levels


@pytest.fixture(scope="module")
def sample():
    rng = np.random.default_rng(0)
    return rng.exponential(size=6400) * (rng.random(6400) < 0.7)


def estimated(sample):
    lengths = Lengths(horizon=len(sample))
    times, values = np.arange(-50, len(sample) + 50) + 0.5, np.pad(sample, 50, constant_values=999)
    for part in np.array_split(np.arange(len(times)), 77):
        lengths.add(times[part], values[part])
    return lengths.estimated(confidence=0.95, memory=1, step=1)


def test_a_durations_values_are_those_of_the_sample(sample):
    duration = estimated(sample)
    found = [duration.mean(), duration.var(), duration.moment(3)]
    assert_allclose(list(map(float, found)), [sample.mean(), sample.var(), (sample**3).mean()], rtol=1e-12, atol=0)
    t = np.array([[-math.inf, -1, 0, 0.3], [sample.max(), 2, 999, math.inf]])
    for method, relation in [(duration.pmf, np.equal), (duration.cdf, np.less_equal), (duration.sf, np.greater)]:
        assert_allclose(method(t), relation(sample, t[..., None]).mean(axis=-1), rtol=1e-12, atol=0)
    p = [0.1, 0.5, 0.9013, 1]
    assert duration.ppf(p).value.tolist() == np.quantile(sample, p, method="inverted_cdf").tolist()


def test_a_percentiles_interval_ends_where_those_of_sf_rule_it_out(sample):
    duration = estimated(sample)
    found = duration.isf(0.1)
    assert found.low < found.value < found.high
    assert_allclose([duration.sf(found.low).low, duration.sf(found.high).high], 0.1, rtol=0.02, atol=0)
    assert duration.ppf(0.1).high == 0
    assert duration.isf(1e-9).high == math.inf


def test_rounding_does_not_split_an_atom():
    duration = estimated(np.tile([0.1 + 0.2, 0.3, 0.7 - 0.4, 1.0], 800))
    assert (duration.pmf(0.3).value, duration.sf(0.3).value) == (0.75, 0.25)
    assert 0.3 in duration.ppf(0.5)


def test_a_level_weighs_as_much_as_its_time_within_the_run():
    # The count is 2 until time 1, 1 until 4, 0 until 9.5, and then 1.
    levels = Levels(horizon=10)
    levels.add(np.array([-3.0, -2]), np.array([]), until=-1)
    levels.add(np.array([]), np.array([1.0]), until=2)
    levels.add(np.array([6.0, 9.5]), np.array([4.0, 6]), until=10)
    assert_allclose(levels.estimated(0.95, memory=1).pmf(range(4)), [0.55, 0.35, 0.1, 0], rtol=1e-12, atol=0)
    assert_allclose(levels.piece_means.mean(), 0.55, rtol=1e-12, atol=0)


def test_a_flow_is_per_unit_of_time():
    flow = Flow(horizon=8)
    flow.add(np.array([-1.0, 2, 5]), np.array([100.0, 1, 3]))
    assert flow.estimated(0.95).value == 0.5
