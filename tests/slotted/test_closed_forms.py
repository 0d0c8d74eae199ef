"""Symbolic and exact results, against textbook formulas and the brute-force chains."""

import pickle

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy import stats
from sympy import Rational

import queuealg as qa
from tests import brute_force

lam, p, sigma, alpha, beta = sympy.symbols("lambda p sigma alpha beta", positive=True)
POISSON_HALF = stats.poisson(0.5).pmf(np.arange(40))


def assert_same(found, expected):
    assert sympy.cancel(found - expected) == 0


def mean_and_variance(pmf):
    n = np.arange(len(pmf))
    return n @ pmf, (n - n @ pmf) ** 2 @ pmf


def test_single_server_delay_is_that_of_pollaczek_and_khinchine():
    mean = qa.ConstantServiceQueue(qa.Poisson(lam), servers=1, service_time=3).delay.mean()
    assert_same(mean, 3 + 9 * lam / (2 * (1 - 3 * lam)))
    assert sympy.count_ops(mean) < 12


def test_bernoulli_server_gives_a_geometric_delay():
    queue = qa.InterruptedQueue(qa.Bernoulli(p), qa.Bernoulli(sigma))
    ratio = (1 - sigma) / (1 - p)
    assert_same(queue.delay.mean(), (1 - p) / (sigma - p))
    assert_same(queue.delay.var(), ratio / (1 - ratio) ** 2)
    assert_same(queue.delay.pgf(), (1 - ratio) * qa.z / (1 - ratio * qa.z))
    assert_same(queue.delay.pmf(3), (1 - ratio) * ratio**2)
    assert_same(queue.delay.tail().pole, 1 / ratio)
    assert_same(queue.delay.tail().sf(4), ratio**4)
    assert_same(queue.load, p / sigma)


def test_unspecified_arrivals_give_the_general_mean():
    arrivals = qa.AnyCount("A")
    first, second = arrivals.mean(), arrivals.moment(2)
    assert_same(qa.ConstantServiceQueue(arrivals, 1).content.mean(), first + (second - first) / (2 * (1 - first)))


def test_root_at_zero_makes_an_on_off_source_explicit():
    source = qa.MarkovModulated([[alpha, 1 - alpha], [1 - beta, beta]], [2, 0])
    variance = qa.ConstantServiceQueue(source, 1).delay.var()
    assert variance.is_rational_function(alpha, beta)
    _, delay = brute_force.constant_service([[0.4, 0.6], [0.2, 0.8]], [[0, 0, 1], [1]], 1, 1, 80)
    assert_allclose(float(variance.subs({alpha: 0.4, beta: 0.8})), mean_and_variance(delay)[1], rtol=1e-12, atol=0)


@pytest.mark.parametrize("servers", [2, 3])
def test_named_constants_take_their_values_with_the_symbols(servers):
    queue = qa.ConstantServiceQueue(qa.Poisson(lam), servers, service_time=2)
    partials, delay = brute_force.constant_service([[1]], [POISSON_HALF], servers, 2, 70)
    assert "v_0" in str(queue.content.mean())
    for result, pmf in [(queue.content, partials[-1]), (queue.delay, delay)]:
        formulas = result.mean(), result.var(), result.pmf(3), result.tail().pmf(25)
        found = [float(each.subs(lam, Rational(1, 2))) for each in formulas]
        assert_allclose(found[:3], [*mean_and_variance(pmf), pmf[3]], rtol=1e-12, atol=0)
        assert_allclose(found[3], pmf[25], rtol=0.02, atol=0)


def test_exact_tail_probability_survives_its_cancellation():
    content = brute_force.constant_service([[1]], [stats.poisson(0.1).pmf(np.arange(40))], 2, 1, 40)[0][-1]
    formula = qa.ConstantServiceQueue(qa.Poisson(lam), 2).content.sf(12)
    assert_allclose(float(formula.subs(lam, Rational(1, 10))), content[13:].sum(), rtol=1e-12, atol=0)


def test_boundary_equations_hold_at_the_chains_probabilities():
    boundary = qa.ConstantServiceQueue(qa.Poisson(lam), 3, service_time=2).boundary
    content = brute_force.constant_service([[1]], [POISSON_HALF], 3, 2, 70)[0][-1]
    values = {boundary[n]: content[n] for n in range(3)}
    assert len(boundary.equations) == 3 + 2
    for equation in boundary.equations:
        difference = (equation.lhs - equation.rhs).xreplace(values).subs(lam, Rational(1, 2))
        assert abs(difference.evalf(10, maxn=30)) < 1e-14


def test_exact_delay_with_interruptions_sums_over_the_servers_roots():
    queue = qa.InterruptedQueue(qa.Poisson(0.5), qa.Binomial(3, 0.5), precision="exact")
    _, delay, _ = brute_force.single_slot([[1]], [POISSON_HALF], [[1 / 8, 3 / 8, 3 / 8, 1 / 8]], 70)
    found = [float(each) for each in (queue.delay.mean(), queue.delay.var(), queue.delay.pmf(2))]
    assert_allclose(found, [*mean_and_variance(delay), delay[2]], rtol=1e-12, atol=0)


def test_exact_results_are_algebraic_where_the_roots_are():
    queue = qa.ConstantServiceQueue(qa.Geometric(mean=1), 2, precision="exact")
    golden = (1 + sympy.sqrt(5)) / 2
    assert queue.content.tail().pole == golden
    assert queue.content.mean() == golden
    assert queue.content.ppf(0.5) == 1


def test_queue_that_never_builds_up_holds_just_its_arrivals():
    queue = qa.ConstantServiceQueue(qa.Binomial(4, p), 4)
    assert_same(queue.content.pgf(), (1 - p + p * qa.z) ** 4)
    assert queue.delay.mean() == 1
    assert queue.delay.tail().kind == "finite"


def test_exact_results_pickle():
    mean = qa.ConstantServiceQueue(qa.Poisson(1), 2, precision="exact").content.mean()
    assert pickle.loads(pickle.dumps(mean)) == mean


def test_subs_gives_back_floats():
    queue = qa.ConstantServiceQueue(qa.Poisson(lam), 1, 3).subs({lam: 0.25})
    assert queue == qa.ConstantServiceQueue(qa.Poisson(0.25), 1, 3)
    assert queue.delay.mean() == pytest.approx(7.5, rel=1e-14, abs=0)


THREE_STATES = qa.MarkovModulated(
    [[0.5, 0.5, 0], [0, 0.2, 0.8], [0.6, 0.1, 0.3]], [qa.Poisson(1.2), 0, qa.Bernoulli(0.5)]
)
TWO_STATES = qa.MarkovModulated([[0.7, 0.3], [0.2, 0.8]], [qa.Geometric(mean=1), 0])
SHOWN = [
    qa.ConstantServiceQueue(qa.Poisson(0.5), 2, 3),
    qa.ConstantServiceQueue(TWO_STATES, 3, 4),
    qa.ConstantServiceQueue(THREE_STATES, 2, 3),
    qa.InterruptedQueue(THREE_STATES, [qa.Binomial(2, 0.5), 1]),
    qa.InterruptedQueue(qa.Poisson(1), qa.Geometric(mean=2)),
]


@pytest.mark.parametrize("queue", SHOWN, ids=range(len(SHOWN)))
def test_formula_shown_agrees_with_the_probabilities(queue):
    """Probabilities come from the factors of the kernel, and the formula from the papers."""
    point, n = Rational(3, 5) + sympy.I / 5, np.arange(120)
    partials = [queue.partial_content(j) for j in range(getattr(queue, "service_time", 0))]
    for result in [queue.content, queue.delay, queue.waiting, *partials]:
        assert "z" in str(result.pgf()) and result.latex().count("{") == result.latex().count("}")
        series = result.pmf(n) @ complex(point) ** n
        assert_allclose(complex(result.pgf().subs(qa.z, point).evalf()), series, rtol=1e-12, atol=0)
        assert_allclose(result.pgf(complex(point)), series, rtol=1e-12, atol=0)


@pytest.mark.slow
@pytest.mark.parametrize("queue", SHOWN[:4], ids=range(4))
def test_float_moments_agree_with_the_series_of_the_formula(queue):
    exact = queue.with_precision("exact")
    assert_allclose(float(exact.content.var()), queue.content.var(), rtol=1e-12, atol=0)
    assert_allclose(float(exact.delay.moment(2)), queue.delay.moment(2), rtol=1e-12, atol=0)
