"""Formulas at the values where their shape changes: a pole leaves, a load is 1, or a case ends."""

import math

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import queuealg as qa

lam, mu, p = sympy.symbols("lambda mu p")


def test_a_pole_that_goes_to_infinity_still_counts():
    """With batches of one, this is M/M/2."""
    q = qa.Queue(rate=lam, service=qa.Exponential(rate=1), servers=2, batch=qa.Tabulated([0, p, 1 - p]))
    pmf = q.content.closed_form("pmf")
    assert_allclose(qa.lambdify([lam, p, "n"], pmf)(0.5, 1, [0, 1, 2]), [0.6, 0.3, 0.075], rtol=1e-9)
    delay = qa.InterruptedQueue(qa.Binomial(2, lam), qa.Bernoulli(p)).delay
    assert float(delay.closed_form("sf").subs({lam: 0.25, p: 1, "n": 0})) == pytest.approx(1)


def test_constants_that_are_not_yet_solved_do_not_empty_a_sum_over_roots():
    content = qa.GeneralServiceQueue(qa.Bernoulli(lam), qa.Geometric(mean=1 / mu, start=1), servers=2).content
    found = qa.lambdify([lam, mu, "n"], content.closed_form("cdf"))(0.6, 0.4, [1, 2, 5])
    assert_allclose(found, content.subs({lam: 0.6, mu: 0.4}).cdf([1, 2, 5]), rtol=1e-9)


def test_a_percentile_is_not_read_from_the_logarithm_of_zero():
    median = qa.GeneralServiceQueue(qa.Bernoulli(lam), qa.Geometric(mean=1 / mu, start=1)).delay.closed_form(0.5)
    with pytest.raises(qa.NoClosedFormError):
        median.subs({lam: 0.25, mu: 1})
    with pytest.raises(qa.AccuracyError):
        qa.lambdify([lam, mu], median)(0.25, 1)


def test_a_finite_room_at_load_one_is_uniform():
    pgf = qa.lambdify(["lambda", "mu", "K", "z"], qa.kendall("M/M/1/K").content.closed_form("pgf"))
    assert pgf(1, 1, 5, 0.5) == pytest.approx((0.5 ** np.arange(6)).mean())


def test_the_last_case_of_a_finite_source():
    """Of two members, a service ends with the other still out with the chance exp(-0.3)."""
    full = qa.kendall("M/G/1//N").content.closed_form("pmf").subs({"lambda": 0.3, "S": 1, "N": 2, "n": 2})
    idle = math.exp(-0.3)
    assert float(full) == pytest.approx((1 - (1 - idle) / 0.3) / (1 + idle / 0.6))


def test_a_fixed_patience_has_an_explicit_mean_line():
    """At load 1 with two servers, the offered wait is flat up to the patience, which gives 80/21."""
    line = qa.Queue(rate=lam, service=qa.Exponential(rate=1), servers=2, patience=4).queue_length
    formula = line.closed_form("mean")
    assert_allclose(qa.lambdify(lam, formula)([2, 3]), [80 / 21, line.subs({lam: 3}).mean()], rtol=1e-9)
    assert formula.solve(80 / 21, lam) == pytest.approx(2)


def test_roots_that_meet_give_the_limit_or_nothing():
    """With p = 0 this is M/M/1 at the load 1/6."""
    service = qa.Mixture([p, 1 - p], [qa.Erlang(3, mean=1), qa.Exponential(rate=3)])
    pmf = qa.Queue(rate=lam, service=service).content.closed_form("pmf")
    assert qa.lambdify([lam, p, "n"], pmf)(0.5, 0, 3) == pytest.approx(5 / 6**4)
    with pytest.raises(qa.NoClosedFormError):
        pmf.subs({lam: 0.5, p: 0, "n": 3})


def test_a_pgf_at_one_is_one_or_refused():
    low = qa.PriorityQueue([qa.CustomerClass(each, qa.Exponential(rate=1)) for each in (lam, mu)])[1]
    assert low.content.closed_form().subs({lam: 0.3, mu: 0.2, qa.z: 1}).doit() == 1
    with pytest.raises(qa.NoClosedFormError):
        low.content.closed_form().subs({qa.z: 1})
    assert qa.lambdify([lam, qa.z], qa.ConstantServiceQueue(qa.Poisson(lam), 2).delay.closed_form())(
        1, 1
    ) == pytest.approx(1)
    assert float(qa.from_pgf((1 - p) / (1 - p * qa.z)).closed_form().subs({p: 0.5, qa.z: 0.5})) == 2 / 3


def test_a_named_divisor_that_vanishes_is_seen():
    rho = sympy.Symbol("rho")
    assert qa.ClosedForm(lam * sympy.exp(lam) / rho, {rho: lam / mu}).subs({lam: 0}).doit() == mu


def test_large_values_do_not_overflow_the_arrangement():
    wait = qa.kendall("M/M/c/K").waiting.closed_form("mean").subs({"lambda": 10**6, "mu": 1, "c": 2, "K": 80})
    assert float(wait) == pytest.approx(39, rel=1e-5)
