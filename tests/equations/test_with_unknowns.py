"""Transforms with unknown constants, against textbook formulas and the models that have them."""

import pickle

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy.special import lambertw
from sympy import Rational, exp

import queuealg as qa
from queuealg import s, z

p0, p1, p2 = sympy.symbols("p0:3")
lam, mu = sympy.symbols("lambda mu", positive=True)


def left_behind(arrivals, servers):
    """The w of w' = Max(w + a - servers, 0). Its unknowns are the probabilities that w + a is 0, 1, ..."""
    unknowns = sympy.symbols(f"p0:{servers}")
    top = sum(each * (z**servers - z**k) for k, each in enumerate(unknowns))
    return qa.from_pgf(top / (z**servers - arrivals), unknowns=unknowns)


def test_two_servers_have_the_mean_and_the_constants_of_their_root():
    w, root = left_behind(exp(1.5 * (z - 1)), 2), -lambertw(0.75 * np.exp(-0.75)).real / 0.75
    assert_allclose(w.roots, [root], rtol=1e-14, atol=0)
    assert_allclose(w.mean(), 1 / (1 - root) + (1.5**2 - 2) / (2 * 0.5), rtol=1e-13, atol=0)
    assert_allclose(list(w.boundary.values()), [root / (root - 1) / 2, (1 + root) / (1 - root) / 2], rtol=1e-13, atol=0)


def test_probabilities_tail_and_digits_are_those_of_the_model():
    arrivals = qa.Poisson(1.5)
    top = p0 * (z**2 - 1) + p1 * (z**2 - z)
    found = qa.from_pgf(arrivals.pgf() * top / (z**2 - arrivals.pgf()), unknowns=[p0, p1])
    expected = qa.ConstantServiceQueue(arrivals, 2).content
    assert_allclose(found.sf([0, 3, 200]), expected.sf([0, 3, 200]), rtol=1e-11, atol=0)
    assert_allclose(found.tail().pole, expected.tail().pole, rtol=1e-12, atol=0)
    assert abs(found.with_precision(30).var() - expected.with_precision(30).var()) < 1e-28
    assert pickle.loads(pickle.dumps(found)) == found


def test_a_double_root_gives_two_conditions():
    found = qa.from_pgf((p0 + p1 * z + p2 * z**2) / ((2 * z - 1) ** 2 * (3 - z)), unknowns=[p0, p1, p2])
    assert found.with_precision("exact").boundary == {p0: 2, p1: -8, p2: 8}
    assert_allclose(found.pmf([0, 1]), [2 / 3, 2 / 9], rtol=1e-14, atol=0)


@pytest.mark.parametrize("size", [2, 3])
def test_roots_on_the_circle_give_a_lattice(size):
    w = left_behind(exp((z**size - 1) / 2), size)
    assert_allclose(w.roots, np.exp(2j * np.pi * np.arange(1, size) / size), rtol=1e-14, atol=0)
    assert_allclose([w.mean(), *w.pmf([0, 1])], [size / 4, np.exp(0.5) / 2, 0], rtol=1e-13, atol=0)


def test_a_minute_unknown_keeps_its_relative_accuracy():
    values = left_behind(qa.Poisson(1e-20).pgf(), 4).boundary.values()
    assert_allclose(list(values), [1, 1e-20, 1e-40 / 2, 1e-60 / 6], rtol=1e-13, atol=0)


def test_the_wait_with_erlang_arrivals_has_a_root_in_the_half_plane():
    """With exponential service at rate 1, P(W > t) = sigma exp(-(1 - sigma) t) for sigma = A*(1 - sigma)."""
    wait = qa.from_lst((p0 * s + p1 * s**2) / ((1 - s) ** 2 - 1 / (1 + s)), unknowns=[p0, p1])
    sigma = (3 - 5**0.5) / 2
    assert_allclose(wait.roots, [(1 + 5**0.5) / 2], rtol=1e-14, atol=0)
    assert_allclose([wait.mean(), wait.sf(2)], [sigma / (1 - sigma), sigma * np.exp(2 * sigma - 2)], rtol=1e-11, atol=0)


def test_a_uniform_service_time_adds_no_root():
    wait = qa.from_lst(p0 * s / (s - 1 + qa.Uniform(0, 1).lst()), unknowns=[p0])
    assert (len(wait.roots), wait.with_precision("exact").mean()) == (0, Rational(1, 3))


def test_unspecified_transforms_give_pollaczek_and_khinchines_means():
    a, service = qa.AnyCount("A"), qa.AnyDuration("S")
    content = qa.from_pgf(p0 * (z - 1) * a.pgf() / (z - a.pgf()), unknowns=[p0])
    assert content.boundary == {p0: 1 - a.mean()}
    assert sympy.cancel(content.mean() - a.mean() - (a.moment(2) - a.mean()) / (2 - 2 * a.mean())) == 0
    assert_allclose(content.subs({"A": qa.Poisson(0.5)}).mean(), 0.75, rtol=1e-14, atol=0)
    wait = qa.from_lst(p0 * s / (s - lam + lam * service.lst()), unknowns=[p0])
    assert sympy.cancel(wait.mean() - lam * service.moment(2) / (2 - 2 * lam * service.mean())) == 0


def test_an_unknown_with_no_formula_is_named_and_takes_values():
    w = left_behind(exp(lam * (z - 1)), 2)
    assert str(w.boundary[p0]) == "p0(lambda)"
    assert_allclose(float(w.mean().subs(lam, 1.5)), left_behind(exp(1.5 * (z - 1)), 2).mean(), rtol=1e-12, atol=0)
    with pytest.raises(qa.NoClosedFormError, match="need numbers"):
        _ = w.roots


def test_a_power_may_be_a_symbol():
    n = sympy.Symbol("N")
    assert sympy.cancel(qa.from_pgf(p0 * (1 - z**n) / (1 - z), unknowns=p0).mean() - (n - 1) / 2) == 0


@pytest.mark.parametrize(("factor", "unknowns"), [(p0, [p0]), (1 / (2 * lam), None), (1 / (2 * lam), [])])
def test_an_assumption_decides_the_busy_periods_root(factor, unknowns):
    total = s + lam + mu
    busy = qa.from_lst(factor * (total - sympy.sqrt(total**2 - 4 * lam * mu)), unknowns, assuming=lam < mu)
    assert sympy.cancel(busy.mean() - 1 / (mu - lam)) == 0
    assert pickle.loads(pickle.dumps(busy)) == busy
    with pytest.raises(qa.ModelError, match="holds only where"):
        busy.subs({lam: 2, mu: 1})


@pytest.mark.parametrize(
    ("expression", "unknowns", "words"),
    [
        (p0 * (z**2 - 1) / (z**2 - exp(z - 1)), [p0], r"1 unknown\(s\), and 2 independent .* lack an unknown"),
        (p0 * (z - 1) / (z - exp(2 * z - 2)), [p0], "unstable"),
        (p0 + p1 * z, [p0, p1], r"2 unknown\(s\), and 1 independent"),
        (p0 * p1 * z, [p0, p1], "not linear"),
        (1 / (2 - p0 * z), [p0], "not linear"),
        (p0 * z, [p1], "symbols that it has"),
        (p0 * z, [p0, p0], "different symbols"),
        (p0 / (1 + s), [p0], "write it in qa.z"),
        (p0 * z, 3, "give a list"),
    ],
    ids=str,
)
def test_unknowns_that_the_conditions_do_not_fix_are_refused(expression, unknowns, words):
    with pytest.raises(qa.ModelError, match=words):
        qa.from_pgf(expression, unknowns=unknowns)
