"""The classical mean of a multiserver queue, with a sum over the kernel's roots."""

import pickle

import numpy as np
import pytest
import sympy

import queuealg as qa

lam, c, s = sympy.symbols("lambda c s")


def chain_mean(pmf, servers, levels=300):
    """E[v] for v' = max(v - servers, 0) + a, by iterating the law."""
    law = np.eye(levels)[0]
    for _ in range(3000):
        law = np.convolve(np.append(law[: servers + 1].sum(), law[servers + 1 :]), pmf)[:levels]
    return law @ np.arange(len(law))


@pytest.mark.parametrize(
    ("pmf", "servers"),
    [([0.5, 0.2, 0.1, 0.1, 0.1], 2), ([0.7, 0, 0, 0, 0, 0, 0.3], 4), ([0, 0, 0.8, 0, 0, 0.2], 4), ([0.6, 0.3, 0.1], 1)],
    ids=["plain", "a root on the circle", "a double root at 0", "no root"],
)
def test_the_mean_content_is_that_of_the_chain(pmf, servers):
    general = qa.ConstantServiceQueue(qa.AnyCount("A"), c).content.closed_form("mean", roots=True)
    direct = qa.ConstantServiceQueue(qa.Tabulated(pmf), servers).content.closed_form("mean", roots=True)
    found = float(general.subs({"A": qa.Tabulated(pmf), c: servers})), float(direct)
    np.testing.assert_allclose(found, chain_mean(pmf, servers), rtol=1e-10, atol=0)


@pytest.mark.parametrize("name", ["content", "delay", "waiting"])
def test_longer_service_agrees_with_the_numeric_model(name):
    form = getattr(qa.ConstantServiceQueue(qa.Poisson(lam), c, s), name).closed_form("mean", roots=True)
    points = [(1, 4, 3), (20, 50, 2), (0.01, 3, 1)]
    expected = [getattr(qa.ConstantServiceQueue(qa.Poisson(x), *sizes), name).mean() for x, *sizes in points]
    found = qa.lambdify([lam, c, s], pickle.loads(pickle.dumps(form)))(*zip(*points, strict=True))
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=0)


def test_digits_come_from_the_roots():
    """For Geometric(mean=1) on two servers the root is (1 - sqrt(5)) / 2, and the mean the golden ratio."""
    form = qa.ConstantServiceQueue(qa.Geometric(mean=1), 2).content.closed_form("mean", roots=True)
    assert abs(sympy.Float(form.evalf(40), 40) - sympy.GoldenRatio.evalf(50)) < 1e-38


def test_the_formula_says_what_its_roots_are():
    form = qa.ConstantServiceQueue(qa.Poisson(lam), 8).delay.closed_form("mean", roots=True)
    assert "Sum(1/(1 - z_j(lambda)), (j, 1, 7))" in str(form)
    assert "unit disk" in str(form)
    assert r"\sum_{j = 1}^{7}" in form.latex()


@pytest.mark.parametrize(
    ("result", "measure"),
    [
        (lambda: qa.ConstantServiceQueue(qa.Poisson(lam), 2).delay, "var"),
        (lambda: qa.ConstantServiceQueue(qa.Poisson(lam), 2).content, None),
        (lambda: qa.ConstantServiceQueue(qa.Poisson(1), 2, capacity=5).delay, "mean"),
        (lambda: qa.ConstantServiceQueue(qa.MarkovModulated([[0.7, 0.3], [0.2, 0.8]], [2, 0]), c).delay, "mean"),
        (lambda: qa.InterruptedQueue(qa.Poisson(lam), qa.Binomial(2, 0.5)).content, "mean"),
        (lambda: qa.Poisson(lam), "mean"),
    ],
)
def test_a_result_with_no_such_form_says_so(result, measure):
    with pytest.raises(qa.NoClosedFormError, match="drop roots=True"):
        result().closed_form(measure, roots=True)
