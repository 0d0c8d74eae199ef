import heapq

import numpy as np
import pytest
from numpy.testing import assert_allclose

import queuealg as qa
from tests.planning.made_up import modulated


def one_by_one(counts, servers, service_time, capacity):
    """Each customer takes the server that is free first."""
    free, leaving, delays, contents = [0] * servers, [], [], []
    for slot, number in enumerate(counts):
        leaving = [each for each in leaving if each > slot]
        for _ in range(min(number, (capacity or np.inf) - len(leaving))):
            last = max(heapq.heappop(free), slot + 1) + service_time - 1
            heapq.heappush(free, last + 1)
            leaving.append(last)
            delays.append(last - slot)
        contents.append(len(leaving))
    return contents, delays


@pytest.mark.parametrize(("servers", "slots", "capacity"), [(4, 1, None), (9, 3, None), (1, 9, None), (3, 1, 10)])
def test_replay_agrees_with_customers_followed_one_by_one(servers, slots, capacity):
    counts = modulated(700, seed=1)
    contents, delays = one_by_one(counts.tolist(), servers, slots, capacity)
    found = qa.replay(counts, servers, slots, capacity=capacity)
    for result, values in [(found.content, contents), (found.delay, delays), (found.waiting, np.array(delays) - slots)]:
        assert_allclose(result.pmf(np.arange(max(values) + 1)), np.bincount(values) / len(values), rtol=1e-13, atol=0)
        assert_allclose([result.mean(), result.var()], [np.mean(values), np.var(values)], rtol=1e-12, atol=0)
        assert result.ppf(0.99) == np.quantile(values, 0.99, method="inverted_cdf")
    assert found.loss == pytest.approx(1 - len(delays) / counts.sum(), rel=1e-12, abs=0)
    assert found.load == pytest.approx(counts.mean() * slots / servers, rel=1e-12, abs=0)


def test_a_tie_counts_as_met():
    assert qa.replay([100], 99).delay.ppf([0.99, 0.991]).tolist() == [1, 2]
    assert "delay: mean 1.01, 99th percentile 1, largest 2" in repr(qa.replay([100], 99))


def test_a_hopeless_backlog_is_refused():
    with pytest.raises(qa.LimitError, match="add servers"):
        qa.replay([9_000_000], 1)


def test_counts_are_taken_as_they_are_however_they_look():
    assert qa.replay(list(range(20)), 19).delay.ppf(1) == 1
    flooded = qa.replay([10**9], 10**6)
    assert flooded.delay.mean() == 500.5
    with pytest.raises(qa.LimitError, match="content"):
        flooded.content.mean()
