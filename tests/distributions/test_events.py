"""The events in a random time, against mixtures of Poisson probabilities."""

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy import special, stats

import queuealg as qa

N = np.array([0, 1, 4, 30])


@pytest.mark.parametrize(
    ("duration", "expected"),
    [
        (1.5, stats.poisson.pmf(N, 3)),
        (qa.Deterministic(1.5), stats.poisson.pmf(N, 3)),
        (qa.Exponential(rate=1), (2 / 3) ** N / 3),
        (qa.Erlang(3, mean=1), stats.nbinom.pmf(N, 3, 3 / 5)),
        (qa.Gamma(0.5, mean=1), stats.nbinom.pmf(N, 0.5, 1 / 5)),
        (qa.Uniform(1, 3), (stats.poisson.sf(N, 6) - stats.poisson.sf(N, 2)) / 4),
        (qa.Exponential(rate=1) + qa.Exponential(rate=2), 2 * (2 / 3) ** N / 3 - 0.5 ** (N + 1)),
        (qa.Mixture([0.25, 0.75], [qa.Exponential(rate=2), 1]), 0.5**N / 8 + 0.75 * stats.poisson.pmf(N, 2)),
    ],
    ids=lambda each: type(each).__name__,
)
def test_probabilities_are_mixed_poisson_ones(duration, expected):
    assert_allclose(qa.events_during(duration, rate=2).pmf(N), expected, rtol=1e-11, atol=0)


@pytest.mark.parametrize("time", [qa.AnyDuration("S"), qa.Erlang(2, mean=sympy.Symbol("b"))], ids=str)
def test_the_variance_is_that_of_the_time_and_of_the_events(time):
    rate = sympy.Symbol("lambda")
    assert sympy.expand(qa.events_during(time, rate).var() - rate * time.mean() - rate**2 * time.var()) == 0


def test_no_rate_gives_no_events():
    assert qa.events_during(qa.Uniform(0, 1), 0).pmf(0) == 1


@pytest.mark.parametrize(("duration", "rate", "words"), [(qa.Poisson(2), 1, "is a count"), (2, -1, "rate is -1")])
def test_bad_arguments_are_named(duration, rate, words):
    with pytest.raises(qa.ModelError, match=words):
        qa.events_during(duration, rate)


def test_events_during_a_result_with_no_explicit_transform():
    """The arrivals in the busy period of M/D/1 are mixed by Borel's law."""
    n, counts = np.arange(1, 400), np.arange(6)
    borel = np.exp(-0.3 * n + (n - 1) * np.log(0.3 * n) - special.gammaln(n + 1))
    found = qa.events_during(qa.Queue(rate=0.3, service=1).busy_period, 0.7).pmf(counts)
    assert_allclose(found, stats.poisson.pmf(counts[:, None], 0.7 * n) @ borel, rtol=1e-10)
