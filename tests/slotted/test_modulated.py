"""ModulatedQueue, finite buffers, and the overlap between the slotted models."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy import stats
from sympy import Rational

import queuealg as qa
from tests import brute_force
from tests.comparison import assert_matches

TRANSITION, ARRIVALS = [[0.75, 0.25], [0.5, 0.5]], [qa.Poisson(1), qa.Geometric(mean=2)]


@pytest.mark.parametrize("capacity", [None, 12])
def test_models_agree_where_they_overlap(capacity):
    source = qa.MarkovModulated(TRANSITION, ARRIVALS)
    regimes = [
        qa.Regime(arrivals=each, servers=2, period=qa.Geometric(mean=mean, start=1))
        for each, mean in zip(ARRIVALS, (4, 2), strict=True)
    ]
    first, *others = [
        qa.ConstantServiceQueue(source, 2, capacity=capacity),
        qa.InterruptedQueue(source, [1, 1], capacity=capacity),
        qa.ModulatedQueue(TRANSITION, ARRIVALS, [2, 2], capacity),
        qa.AlternatingQueue(*regimes, capacity),
    ]

    def measures(queue):
        results = queue.content, queue.delay
        values = [
            (each.var(), each.sf(5), float(sympy.re(each.pgf().subs(qa.z, 0.6).evalf())), 1 / each.tail().pole)
            for each in results
        ]
        return [queue.loss, *np.ravel(values)]

    for other in others:
        assert_allclose(measures(other), measures(first), rtol=1e-12, atol=0)


def test_frame_shows_its_pgfs_in_matrix_form():
    servers = [[0.25, 0, 0, 0, 0.75]] * 4 + [[1]]
    frame = np.roll(np.eye(5), 1, axis=1)
    queue = qa.ModulatedQueue(frame, [qa.Binomial(2, 0.5)] * 5, [qa.Tabulated(each) for each in servers])
    joint, delay, _ = brute_force.single_slot(frame, [[0.25, 0.5, 0.25]] * 5, servers, 130)
    for result, pmf in [(queue.content, joint.sum(axis=1)), (queue.delay, delay)]:
        assert_matches(result, pmf)
        assert "matrix" in result.latex()
        shown = complex(result.pgf().subs(qa.z, Rational(1, 4)).evalf())
        assert_allclose(shown, pmf @ 0.25 ** np.arange(len(pmf)), rtol=1e-12, atol=0)


def test_large_frame_obeys_the_conservation_laws():
    queue = qa.ModulatedQueue(np.roll(np.eye(12), 1, axis=1), [qa.Poisson(12)] * 12, [20] * 8 + [0] * 4)
    served = sum(queue.content_in(state).sf(np.arange(20)).sum() for state in range(8))
    assert_allclose(served, 12 * 12, rtol=1e-13, atol=0)
    assert_allclose(12 * queue.delay.sf(np.arange(300)).sum(), queue.content.mean(), rtol=1e-13, atol=0)


def exact_loss(p, sigma, room):
    """For Bernoulli arrivals and one Bernoulli server, from the balance between neighbouring contents."""
    weights = [1, p / (sigma * (1 - p))]
    for _ in range(room - 1):
        weights.append(weights[-1] * p * (1 - sigma) / (sigma * (1 - p)))
    return weights[-1] * (1 - sigma) / sum(weights)


@pytest.mark.parametrize(("p", "room"), [("0.25", 3), ("0.25", 200), ("0.5", 3000), ("0.9", 1000)])
def test_loss_has_relative_accuracy_at_any_load(p, room):
    queue = qa.InterruptedQueue(qa.Bernoulli(Fraction(p)), qa.Bernoulli(0.5), capacity=room)
    assert_allclose(queue.loss, float(exact_loss(Fraction(p), Fraction(1, 2), room)), rtol=1e-11, atol=0)
    admitted = float(Fraction(p)) * (1 - queue.loss)
    assert_allclose(admitted * queue.delay.mean(), queue.content.mean(), rtol=1e-12, atol=0)
    assert_allclose(
        admitted * queue.delay.sf(np.arange(10 * room + 200)).sum(), queue.content.mean(), rtol=1e-12, atol=0
    )


def test_small_buffer_has_closed_forms_and_many_digits():
    p, sigma = sympy.symbols("p sigma", positive=True)
    queue = qa.ModulatedQueue([[1]], [qa.Bernoulli(p)], [qa.Bernoulli(sigma)], capacity=3)
    assert sympy.cancel(queue.loss - exact_loss(p, sigma, 3)) == 0
    numeric = queue.subs({p: 0.25, sigma: 0.5})
    assert_allclose(float(queue.delay.var().subs({p: 0.25, sigma: 0.5})), numeric.delay.var(), rtol=1e-13, atol=0)
    assert_allclose(numeric.delay.tail().sf(800), numeric.delay.sf(800), rtol=0.05, atol=0)
    with mpmath.workdps(60):
        assert abs(numeric.with_precision(40).loss / exact_loss(mpmath.mpf(0.25), 0.5, 3) - 1) < 1e-40


def test_wide_band_matches_the_chain():
    arrivals, servers = [stats.binom(150, p).pmf(range(151)) for p in (0.2, 0.5)], stats.binom(60, 0.8).pmf(range(61))
    queue = qa.ModulatedQueue(
        TRANSITION, [qa.Binomial(150, 0.2), qa.Binomial(150, 0.5)], [qa.Binomial(60, 0.8)] * 2, 500
    )
    joint, delay, loss = brute_force.single_slot(TRANSITION, arrivals, [servers] * 2, 500)
    assert_allclose(queue.content.pmf(range(501)), joint.sum(axis=1), rtol=1e-11, atol=0)
    assert_allclose([queue.loss, queue.delay.sf(8)], [loss, delay[9:].sum()], rtol=1e-11, atol=0)


def test_heavy_overload_keeps_the_buffer_full():
    queue = qa.ConstantServiceQueue(qa.Poisson(2000), 4, capacity=20)
    assert (queue.content.pmf(20), queue.delay.pmf(5), queue.load) == (1, 1, 500)
    assert_allclose(queue.loss, 1 - 4 / 2000, rtol=1e-14, atol=0)


@pytest.mark.parametrize("rate", [20, 50, 300])
def test_nearly_fixed_delay_keeps_its_variance(rate):
    """The full buffer admits one a slot. After a slot without arrivals it admits two, one of whom is a slot faster."""
    delay = qa.ConstantServiceQueue(qa.Poisson(rate), 1, capacity=5).delay
    assert_allclose(delay.var(), np.exp(-rate), rtol=100 * np.exp(-rate) + 1e-12, atol=0)


def test_pgf_is_right_next_to_a_cancelling_factor():
    queue, x = qa.ModulatedQueue([[1]], [1], [2]), 1 - np.logspace(-14, -2, 13)
    assert_allclose([queue.content.pgf(x), queue.delay.pgf(x)], [x, x], rtol=0, atol=2e-12)


def test_one_place_gives_a_geometric_delay_with_unbounded_servers():
    delay = qa.ModulatedQueue([[1]], [qa.Geometric(mean=0.3)], [qa.Geometric(mean=1)], capacity=1).delay
    assert_allclose([delay.tail().sf(9), delay.pgf(1e40)], [2.0**-9, -1], rtol=1e-13, atol=0)


def test_balanced_fixed_traffic_starts_from_empty():
    assert qa.ConstantServiceQueue(2, 2, capacity=9).content.pmf(2) == 1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: qa.ModulatedQueue(TRANSITION, ARRIVALS, [2]), "servers has 1 entries for 2 states"),
        (lambda: qa.ModulatedQueue(TRANSITION, qa.Poisson(1), [2, 2]), "arrivals is Poisson.*; give a list"),
        (lambda: qa.ModulatedQueue(TRANSITION, ARRIVALS, [2, 0]), "load is 1 .* give a capacity"),
        (lambda: qa.ModulatedQueue(TRANSITION, ARRIVALS, [2, 2], capacity=2.5), "capacity is 2.5"),
        (lambda: qa.ModulatedQueue(TRANSITION, ARRIVALS, [2, 2], capacity=5).roots, "finite chain"),
        (lambda: qa.ModulatedQueue(TRANSITION, ARRIVALS, [0, 0], capacity=5).delay, "no server"),
        (lambda: qa.ModulatedQueue(TRANSITION, ARRIVALS, [2, 2]).content_in(2), "state is 2"),
        (lambda: qa.ConstantServiceQueue(qa.Poisson(1), 4, 2, capacity=9), "single-slot service"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(qa.ModelError, match=message):
        build()
