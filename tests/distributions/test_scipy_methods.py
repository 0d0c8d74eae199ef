"""The methods that scipy.stats users look for, against scipy.stats and hand formulas."""

import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy import stats

import queuealg as qa
from tests.comparison import close


def single_server():
    return qa.PriorityQueue([qa.CustomerClass(0.75, qa.Exponential(rate=1))])[0]


def with_room():
    return qa.MarkovNetwork([qa.Station(qa.Exponential(rate=1), capacity=3)], [1])


TWINS = {
    "Poisson": (lambda: qa.Poisson(2.5), stats.poisson(2.5)),
    "wide Poisson": (lambda: qa.Poisson(900), stats.poisson(900)),
    "binomial": (lambda: qa.Binomial(10, 0.5), stats.binom(10, 0.5)),
    "geometric": (lambda: qa.Geometric(mean=5, start=2), stats.geom(0.25, loc=1)),
    "gamma": (lambda: qa.Gamma(0.4, mean=2), stats.gamma(0.4, scale=5)),
    "uniform": (lambda: qa.Uniform(1, 4), stats.uniform(1, 3)),
    "shifted": (lambda: 1.5 + qa.Exponential(mean=2), stats.expon(1.5, 2)),
    "M/M/1 content": (lambda: single_server().content, stats.geom(0.25, loc=-1)),
    "M/M/1 sojourn": (lambda: single_server().sojourn, stats.expon(scale=4)),
    "Geo/Geo/1 delay": (lambda: qa.InterruptedQueue(qa.Bernoulli(0.3), qa.Bernoulli(0.5)).delay, stats.geom(2 / 7)),
    "M/M/1/3 content": (lambda: with_room().content, stats.randint(0, 4)),
}


@pytest.fixture(params=TWINS)
def twins(request):
    build, theirs = TWINS[request.param]
    return build(), theirs


def test_summaries_are_scipys(twins):
    ours, theirs = twins
    assert ours.median() == close(theirs.median())
    assert_allclose(ours.interval([0.9, 0.42]), theirs.interval([0.9, 0.42]), rtol=1e-9, atol=0)
    assert ours.support() == ours.interval(1) == theirs.support()
    assert_allclose(ours.stats("kmvs"), theirs.stats("mvsk"), rtol=1e-9, atol=0)
    assert ours.stats() == (ours.stats("m"), ours.var())


def test_logarithms_are_scipys(twins):
    ours, theirs = twins
    x = np.append(theirs.ppf([1e-6, 0.3, 0.9, 1 - 1e-9]), -1)
    for name in ("logcdf", "logsf", "logpmf" if hasattr(theirs, "pmf") else "logpdf"):
        assert_allclose(getattr(ours, name)(x), getattr(theirs, name)(x), rtol=1e-6, atol=1e-15, err_msg=name)


def test_expectation_of_a_function_with_a_kink_is_scipys(twins):
    ours, theirs = twins
    level = float(theirs.mean()) + 0.123
    if hasattr(theirs, "pmf"):
        n = np.arange(2000)
        expected = np.maximum(n - level, 0) @ theirs.pmf(n)
    else:
        expected = theirs.expect(lambda t: t - level, lb=level, epsabs=1e-13)
    assert ours.expect(lambda x: max(x - level, 0)) == close(expected, 1e-8)
    assert ours.expect(lambda x: x > level) == close(theirs.sf(level), 1e-8)


def test_random_values_follow_the_law(twins):
    ours, theirs = twins
    values, x = ours.rvs((200, 100), random_state=1), theirs.ppf(np.linspace(0.01, 0.99, 30))
    # By the inequality of Dvoretzky, Kiefer and Wolfowitz, a right sampler strays further for one seed in a million.
    furthest = math.sqrt(math.log(2e6) / (2 * values.size))
    assert_allclose((values.reshape(-1, 1) <= x).mean(axis=0), theirs.cdf(x), rtol=0, atol=furthest)
    assert values.dtype.kind == ("i" if hasattr(theirs, "pmf") else "f")
    assert ours.rvs(random_state=2) == ours.rvs(1, np.random.default_rng(2))[0]


def test_logarithms_reach_past_floats():
    assert qa.Poisson(1).logpmf(400) == close(-1 - math.lgamma(401))
    assert qa.Poisson(900).logcdf(0) == close(-900)
    assert qa.Exponential(rate=1).logsf(2000) == close(-2000) == qa.Exponential(rate=1).logpdf(2000)
    assert qa.Exponential(rate=1).logcdf(50) == close(-math.exp(-50))
    assert single_server().sojourn.logsf(400) == close(-100)
    assert qa.Geometric(mean=1).with_precision("exact").logpmf(2) == sympy.log(sympy.Rational(1, 8))
    assert str(qa.Exponential(rate=1).with_precision(25).logsf(1e-30)) == "-1.0e-30"


def test_expectation_counts_atoms_and_follows_a_growing_function():
    waiting = qa.PriorityQueue([qa.CustomerClass(0.5, 1)])[0].waiting
    assert waiting.expect(lambda t: math.exp(-t)) == close(0.5 / (1 - 0.5 * (1 - math.exp(-1))), 1e-8)
    assert qa.Mixture([0.25, 0.75], [0.5, 2.25]).expect(math.sqrt) == close(0.25 * 0.5**0.5 + 0.75 * 1.5)
    assert qa.Exponential(rate=1).expect(lambda t: math.exp(t / 2)) == close(2, 1e-8)
    assert qa.Geometric(mean=1).expect(lambda n: 1.5**n) == close(2)
    assert qa.Deterministic(10**9).expect(math.log10) == 9


@pytest.mark.parametrize(
    ("distribution", "function"),
    [(qa.Geometric(mean=1), lambda n: 2.0**n), (qa.Exponential(rate=1), math.exp), (qa.Uniform(0, 1), lambda t: 1 / t)],
)
def test_infinite_expectation_is_refused(distribution, function):
    with pytest.raises(qa.AccuracyError):
        distribution.expect(function)


def test_symbols_and_digits_have_moments_of_polynomials():
    a, n = sympy.symbols("a n", positive=True)
    assert qa.Poisson(a).expect(lambda k: k * (k - 1)) == a**2
    assert qa.Poisson(a).stats("sk") == (1 / sympy.sqrt(a), 1 / a)
    assert qa.Binomial(n, 0.5).support() == (0, n)
    assert qa.Uniform(0, 1).with_precision(30).stats("s") == 0
    assert str(qa.Uniform(0, 1).with_precision(30).expect(lambda t: t**2)) == "0." + "3" * 30
    with pytest.raises(qa.NoClosedFormError, match="polynomial"):
        qa.Poisson(a).expect(math.sqrt)
    with pytest.raises(qa.ModelError, match="variance is 0"):
        qa.Deterministic(2).stats("s")


def test_a_delay_starts_at_the_service_time():
    assert qa.ConstantServiceQueue(qa.Poisson(0.2), 1, 3).delay.support() == (3, math.inf)
    assert qa.ConstantServiceQueue(2 + qa.Bernoulli(0.5), 4).content.support() == (2, 3)


def test_result_shows_the_digits_asked_for():
    mean = qa.ConstantServiceQueue(qa.Geometric(mean=1), 2, precision=30).content.mean()
    golden = "1.61803398874989484820458683437"
    assert (str(mean), f"{mean}", repr(mean)) == (golden, golden, f"mpf('{golden}')")
    assert (f"{mean:.20f}", f"{mean:8.3f}", f"{mean:.1%}") == ("1.61803398874989484820", "   1.618", "161.8%")
    assert isinstance(mean, mpmath.mpf) and mean + 1 == close(2.618033988749895)
    assert str(pickle.loads(pickle.dumps(mean))) == golden
    assert mpmath.mp.dps == 15


def test_arrays_and_complex_values_show_their_digits_too():
    geometric = qa.Geometric(mean=2).with_precision(20)
    assert "0." + "3" * 20 in repr(geometric.pmf([0, 1]))
    value = qa.Bernoulli(Fraction(1, 3)).with_precision(20).pgf(-1j)
    assert (str(value), f"{value:.2f}") == ("(0.66666666666666666667 - 0.33333333333333333333j)", "(0.67 - 0.33j)")
    assert pickle.loads(pickle.dumps(value)) == value
