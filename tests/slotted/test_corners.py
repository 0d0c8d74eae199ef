"""Extreme loads, awkward roots and many digits."""

from fractions import Fraction
from functools import cache

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy import special, stats

import queuealg as qa
from tests import brute_force
from tests.comparison import assert_matches

METHODS = ["roots", "factorization"]


def poisson(mean, length=45):
    return stats.poisson(mean).pmf(np.arange(length))


def switching(rate):
    return [[1 - 2 * rate if i == j else rate for j in range(3)] for i in range(3)]


AWKWARD = {
    "double roots": (switching(0.25), [poisson(0.5)] * 3, 2, 1),
    "roots at zero": ([[0.5, 0.5], [0.5, 0.5]], [[0.7, 0.3], [0.5, 0.2, 0.3]], 3, 2),
    "nearly at zero": ([[0.5 + 1e-9, 0.5 - 1e-9], [0.5, 0.5]], [[0.7, 0.3], [0.5, 0.2, 0.3]], 3, 2),
    "roots on the circle": ([[1]], [[0.5, 0, 0.3, 0, 0.1, 0, 0.1]], 4, 1),
    "a lattice with phases": ([[0, 1], [1, 0]], [[0, 0.8, 0, 0.2], [0, 0.9, 0, 0, 0, 0.1]], 2, 1),
    "never zero": ([[1]], [[0, 0, 0.8, 0, 0.1, 0.1]], 3, 1),
    "never builds up": ([[1]], [[0.2, 0.3, 0.5]], 4, 2),
    "bounded": ([[0, 1], [1, 0]], [[0, 0, 0, 0.5, 0, 0.5], [1]], 3, 1),
    "a period that divides the service time": ([[0, 1], [1, 0]], [[0.5, 0.3, 0.2], [0.8, 0.2]], 2, 2),
    "a transient state": (
        [[0.5, 0.5, 0], [0, 0.6, 0.4], [0, 0.3, 0.7]],
        [[0, 0, 0, 1], [0.5, 0, 0.5], [1]],
        2,
        2,
    ),
    "a rare burst": ([[1 - 1e-12, 1e-12], [0.9, 0.1]], [[0.5, 0.5], [0, 0, 0, 0, 1]], 2, 1),
    "long states": (switching(1e-5), [[0.5, 0.3, 0.1, 0.1], [0.9, 0, 0, 0.1], [0.5, 0.5]], 2, 1),
}


@cache
def by_brute_force(case):
    return brute_force.constant_service(*AWKWARD[case], 190)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", AWKWARD)
def test_both_routes_match_the_chain(case, method):
    transition, pmfs, servers, service_time = AWKWARD[case]
    source = qa.MarkovModulated(transition, [qa.Tabulated(pmf) for pmf in pmfs])
    queue = qa.ConstantServiceQueue(source, servers, service_time, method=method)
    partials, delay = by_brute_force(case)
    assert queue.diagnostics.route.startswith(method)
    assert_matches(queue.content, partials[-1])
    assert_matches(queue.delay, delay)


def test_poisson_roots_are_values_of_lamberts_function():
    servers, load = 12, 0.9
    turns = np.exp(2j * np.pi * np.arange(1, servers) / servers)
    expected = -special.lambertw(-load * np.exp(-load) * turns) / load
    roots = qa.ConstantServiceQueue(qa.Poisson(10.8), servers).roots
    assert_allclose(roots[np.argsort(roots.imag)], expected[np.argsort(expected.imag)], rtol=1e-13, atol=0)


def test_roots_are_listed_with_their_multiplicity():
    source = qa.MarkovModulated([[0.5, 0.5], [0.5, 0.5]], [qa.Bernoulli(0.6), qa.Geometric(mean=1.2)])
    roots = qa.ConstantServiceQueue(source, 4, 4).roots
    assert (len(roots), np.count_nonzero(roots == 0)) == (7, 4)
    assert -1 in qa.ConstantServiceQueue(qa.Tabulated({0: 0.7, 6: 0.3}), 4).roots


def test_routes_agree_where_float_roots_go_wrong():
    means = [qa.ConstantServiceQueue(qa.Binomial(120, 0.45), 60, method=each).waiting.mean() for each in METHODS]
    assert_allclose(*means, rtol=1e-12, atol=0)


@pytest.mark.parametrize("load", ["1e-70", "1e-6", "0.5", "0.9999", "0.999999", "0.999999999999"])
def test_geometric_law_holds_at_any_load(load):
    rate = Fraction(load) / 2
    delay = qa.InterruptedQueue(qa.Bernoulli(rate), qa.Bernoulli(0.5)).delay
    success = float((Fraction(1, 2) - rate) / (1 - rate))
    n = np.ceil(np.array([0.1, 3, 68]) / -np.log1p(-success))
    assert_allclose([delay.mean(), delay.var()], [1 / success, (1 - success) / success**2], rtol=1e-12, atol=0)
    assert_allclose(delay.sf(n), np.exp(n * np.log1p(-success)), rtol=1e-11, atol=0)
    assert_allclose(delay.pmf(n + 1), success * np.exp(n * np.log1p(-success)), rtol=1e-11, atol=0)


@pytest.mark.parametrize(("mean", "servers"), [(1e-6, 8), (100, 256), (9000, 10_000), (950, 1000)])
def test_tiny_waits_keep_their_relative_accuracy(mean, servers):
    """Spitzer's identity gives the mean number left behind."""
    left = 0
    for k in range(1, 60):
        excess = np.arange(1, 3000)
        left += excess @ stats.poisson(k * mean).pmf(k * servers + excess) / k
    assert_allclose(qa.ConstantServiceQueue(qa.Poisson(mean), servers).waiting.mean(), left / mean, rtol=1e-9, atol=0)


def test_moments_are_right_down_to_the_smallest_floats():
    """Three arrivals in a slot, or 181, make one customer wait a slot."""
    assert_allclose(qa.ConstantServiceQueue(qa.Poisson(1e-100), 2).waiting.mean(), 1e-200 / 6, rtol=1e-12, atol=0)
    variance = mpmath.fsum((k - 180) / mpmath.e / mpmath.factorial(k) for k in range(181, 200))
    assert_allclose(qa.ConstantServiceQueue(qa.Poisson(1), 180).waiting.std(), float(variance**0.5), rtol=1e-12, atol=0)


def test_several_slow_poles_keep_the_total_probability():
    source = qa.MarkovModulated(switching(1e-4), [qa.Poisson(5), qa.Poisson(4.5), qa.Poisson(1)])
    queue = qa.ConstantServiceQueue(source, 4)
    assert_allclose(queue.content.sf(np.arange(4)).sum(), 3.5, rtol=0, atol=1e-13)
    assert_allclose(queue.content.sf(np.arange(600_000)).sum(), 3.5 * queue.delay.mean(), rtol=1e-11, atol=0)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("digits", [3, 60])
def test_digits_are_right(method, digits):
    """With geometric arrivals the content is geometric, here with the golden ratio for its pole."""
    queue = qa.ConstantServiceQueue(qa.Geometric(mean=1), 2, precision=digits, method=method)
    before = mpmath.mp.prec
    content = queue.content
    found = [
        content.mean(),
        content.var(),
        content.sf(500),
        content.tail().pole,
        content.pgf(0.5),
        queue.delay.sf(3),
    ]
    assert mpmath.mp.prec == before
    with mpmath.workdps(100):
        phi = +mpmath.phi
        expected = [phi, phi**3, phi**-501, phi, (phi - 1) / (phi - 0.5), phi**-6]
        for value, right in zip(found, expected, strict=True):
            assert isinstance(value, mpmath.mpf)
            assert abs(value / right - 1) < mpmath.mpf(10) ** -digits


def test_lattice_tail_has_several_poles():
    content = qa.ConstantServiceQueue(qa.Tabulated({0: 0.75, 4: 0.25}), 2).content
    tail = content.tail()
    assert tail.kind == "periodic"
    assert_allclose(tail.poles, [3**0.5, -(3**0.5)], rtol=1e-14, atol=0)
    assert_allclose(tail.pmf([40, 41]), content.pmf([40, 41]), rtol=1e-12, atol=1e-40)


def test_branch_point_of_the_arrivals_can_dominate():
    arrivals = qa.from_pgf(1 + (sympy.sqrt(2) / 2 - sympy.sqrt(1 - qa.z / 2)) / 2)
    queue = qa.ConstantServiceQueue(arrivals, 2)
    for result, n in [(queue.content, 900), (queue.delay, 450)]:
        assert (result.tail().kind, result.tail().power) == ("branch point", -1.5)
        assert_allclose(result.tail().pmf(n), result.pmf(n), rtol=0.01, atol=0)


def test_arrivals_of_infinite_variance_give_an_infinite_mean():
    arrivals = qa.from_pgf((1 + qa.z) / 2 + (1 - qa.z) ** sympy.Rational(3, 2) / 4)
    queue = qa.ConstantServiceQueue(arrivals, 1)
    assert queue.content.mean() == queue.delay.mean() == np.inf
    with pytest.raises(qa.LimitError, match="heavy tail"):
        queue.content.sf(10)
