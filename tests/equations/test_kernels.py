"""The zeros of kernels, against Lambert's function and factored forms."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw
from sympy import I, Rational, Symbol, exp, expand, log, sin, sqrt

import queuealg as qa
from queuealg import s, z


@pytest.mark.parametrize(("servers", "rate"), [(1, 0.5), (2, 1e-6), (5, 4.9), (3, 60), (40, 35)])
def test_a_poisson_kernel_has_lamberts_roots(servers, rate):
    load, turns = rate / servers, np.exp(2j * np.pi * np.arange(servers) / servers)
    expected = [*-lambertw(-load * np.exp(-load) * turns) / load, *[1] * (load > 1)]
    found = qa.kernel_roots(z**servers - qa.Poisson(rate).pgf())
    assert len(found) == len(expected)
    assert_allclose([found[abs(found - each).argmin()] for each in expected], expected, rtol=1e-12, atol=0)


@pytest.mark.parametrize(
    ("kernel", "roots"),
    [
        (z * (z - 1) * (2 * z - 1) ** 2 * (z + 1) * (z - 2), [0, 0.5, 0.5, 1, -1]),
        (expand((z**2 - exp(z - 1)) ** 2), [1, 1, *[-2 * lambertw(np.exp(-0.5) / 2)] * 2]),
        (z**4 - exp(z**4 - 1) / 2 - Rational(1, 2), [1, 1j, -1, -1j]),
        (z - exp(z - 1), [1, 1]),
        (z - exp(0.75 * (z - 1)), [1]),
        (sin(5 * z), [0, np.pi / 5, -np.pi / 5]),
        (log(z + Rational(3, 2)), [-0.5]),
        (exp(z), []),
        (z - qa.Uniform(0, 1).lst(1 - z), [1]),
        ((2 * z - 1) / (exp(z) - exp(Rational(1, 2))), []),
        ((s**2 + 1) * (s - 1) * (s + 2), [1, 1j, -1j]),
        (s - 2 + 2 * exp(-s), [0, 2 + lambertw(-2 * np.exp(-2))]),
        (s - 3 + 3 / sqrt(1 + s), [0, (5 - 13**0.5) / 2]),
        (s - 10**13 + exp(-s), [1e13]),
        (s - exp(-s) / 10**13, [lambertw(1e-13)]),
    ],
    ids=str,
)
def test_roots_come_in_order_of_angle_and_as_often_as_their_multiplicity(kernel, roots):
    assert_allclose(qa.kernel_roots(kernel), roots, rtol=1e-13, atol=0)


def test_roots_have_the_digits_asked_for():
    root = qa.kernel_roots(z**2 - exp(z - 1), precision=40)[1]
    with mpmath.workdps(60):
        assert abs(root + 2 * mpmath.lambertw(mpmath.exp(-0.5) / 2)) < 1e-40


@pytest.mark.parametrize(
    ("kernel", "error", "words"),
    [
        (z - Symbol("p"), qa.ModelError, "give its symbols values"),
        (z - s, qa.ModelError, "either qa.z or qa.s"),
        ("z", qa.ModelError, "SymPy expression"),
        (z - I / 2, qa.ModelError, "real"),
        (z - exp(1 / z), qa.ModelError, "not analytic where z is 0"),
        (sqrt(2 * z - 1), qa.ModelError, "not analytic"),
        (z - 1 + sqrt(1 - z) / 2, qa.LimitError, "not analytic on the unit circle"),
        (1 - exp(-s), qa.AccuracyError, "contour"),
    ],
    ids=str,
)
def test_a_kernel_whose_zeros_cannot_be_listed_is_refused(kernel, error, words):
    with pytest.raises(error, match=words):
        qa.kernel_roots(kernel)
