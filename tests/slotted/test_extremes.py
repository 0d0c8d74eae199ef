"""Arguments and parameters at the ends of their ranges."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy import stats

import queuealg as qa
from tests import brute_force
from tests.comparison import close

COUNTS = np.arange(110)
UNLIKELY_SERVERS = {
    "binomial": (qa.Binomial(20, 0.1), stats.binom(20, 0.1).pmf(COUNTS)),
    "past the first table": (qa.Binomial(100, 0.02), stats.binom(100, 0.02).pmf(COUNTS)),
    "unbounded": (qa.NegativeBinomial(mean=2, variance=2.2), stats.nbinom(20, 1 / 1.1).pmf(COUNTS)),
}


def content_by_chain(servers):
    return brute_force.single_slot([[1]], [stats.poisson(1).pmf(COUNTS[:25])], [servers], 60)[0][:, 0]


@pytest.mark.parametrize("case", UNLIKELY_SERVERS)
def test_pgf_near_zero_feels_the_least_likely_numbers_of_servers(case):
    servers, pmf = UNLIKELY_SERVERS[case]
    content, expected = qa.InterruptedQueue(qa.Poisson(1), servers).content, content_by_chain(pmf)[::-1]
    points = np.array([0, 1e-9, 0.01, -0.1, 0.2j, 0.5, 0.995])
    assert_allclose(content.pgf(points), np.polyval(expected, points), rtol=0, atol=2e-12)
    if case != "unbounded":
        assert float(content.pgf().subs(qa.z, sympy.Rational(1, 100))) == close(np.polyval(expected, 0.01), 1e-12)


@pytest.mark.parametrize("exponent", [26, 27, 28, 30, 60, 200])
@pytest.mark.parametrize("servers", [1, 4])
def test_dominant_pole_at_the_lightest_loads(exponent, servers):
    """z^c = exp(rate (z - 1)) is solved by the lower branch of Lambert's function."""
    ratio = 10.0**-exponent / servers
    expected = -mpmath.lambertw(-ratio * math.exp(-ratio), -1).real / ratio
    assert qa.ConstantServiceQueue(qa.Poisson(10.0**-exponent), servers).content.tail().pole == close(float(expected))


def test_high_moment_of_a_correlated_source():
    transition, geometric = [[0.7, 0.3], [0.2, 0.8]], 0.5 ** np.arange(1, 150)
    queue = qa.ConstantServiceQueue(qa.MarkovModulated(transition, [qa.Geometric(mean=1), 0]), 2)
    pmf = brute_force.single_slot(transition, [geometric, [1]], [[0, 0, 1]] * 2, 260)[0].sum(axis=1)
    assert queue.content.moment(30) == close(np.arange(261.0) ** 30 @ pmf)


@pytest.mark.parametrize("capacity", [None, 3000])
def test_moment_past_the_floats_raises(capacity):
    with pytest.raises(qa.AccuracyError, match="too large for a float"):
        qa.ConstantServiceQueue(qa.Poisson(0.999), 1, capacity=capacity).content.moment(100)


@pytest.mark.parametrize("count", [qa.Poisson(1e-300), qa.Geometric(mean=5e-324)])
def test_count_with_a_vanishing_mean_is_zero(count):
    assert (count.pmf(0), count.cdf(0), count.ppf(0.5)) == (1, 1, 0)


@pytest.mark.parametrize("place", [1.7e308, np.finfo(np.longdouble).max])
def test_tail_is_zero_at_the_largest_arguments(place):
    assert qa.Geometric(mean=0.01).sf(place) == qa.ConstantServiceQueue(qa.Poisson(0.1), 1).delay.sf(place) == 0


def test_a_wait_whose_tail_falls_out_of_the_floats_in_one_slot():
    """Nobody waits twice, so those who wait are the ones left after service: Spitzer's identity gives their mean."""
    q = qa.InterruptedQueue(qa.Poisson(20_000), qa.Tabulated({20_400: 0.5, 20_401: 0.5}))
    left, excess = 0, np.arange(1, 4000)
    for slots in range(1, 9):
        for extra in range(slots + 1):
            rises = stats.poisson.pmf(20_400 * slots + extra + excess, 20_000 * slots)
            left += stats.binom.pmf(extra, slots, 0.5) * (excess @ rises) / slots
    assert q.waiting.sf(0) == close(left / 20_000)
    assert q.waiting.sf(1) == 0
