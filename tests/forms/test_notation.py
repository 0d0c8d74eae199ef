"""The names of a "where" list as symbols, the user's own moments, percentiles, assumptions and solving."""

import math

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import queuealg as qa
from queuealg.forms import shortening
from tests.comparison import close

lam, mu, nu, v, rho = sympy.symbols("lambda mu nu v rho")
S = qa.AnyDuration("S")
MM1 = qa.PriorityQueue([qa.CustomerClass(lam, qa.Exponential(rate=mu))])[0]
MG1 = qa.PriorityQueue([qa.CustomerClass(lam, S)])[0]
ROOM = qa.MarkovNetwork([qa.Station(qa.Exponential(rate=mu), capacity=4)], [lam]).content
LINE = qa.MarkovNetwork([qa.Station(qa.Exponential(rate=x)) for x in (mu, nu)], [lam, 0], [[0, 1], [0, 0]])


def test_the_load_is_a_symbol():
    content = MM1.content.closed_form("mean")
    assert content.subs({"rho": 0.9}).expression == 9
    assert content.diff(rho).expression == 1 / (1 - rho) ** 2
    assert qa.lambdify(["rho", mu], MM1.waiting.closed_form("mean"))(0.75, 2) == close(1.5)
    with pytest.raises(qa.UnstableError, match="rho"):
        qa.lambdify("rho", content)(1.2)


def test_the_load_and_a_distribution_fix_the_rate():
    sojourn = MG1.sojourn.closed_form("mean")
    assert sojourn.subs({"rho": 0.9, "S": qa.Exponential(rate=2)}).expression == 5
    with pytest.raises(qa.ModelError, match="no freedom"):
        sojourn.subs({"rho": 0.9, lam: 1, "S": 1})


def test_boundary_constants_follow_the_load():
    form = qa.ConstantServiceQueue(qa.Poisson(lam), 3).content.closed_form("mean")
    mean = qa.ConstantServiceQueue(qa.Poisson(2.7), 3).content.mean()
    assert_allclose([qa.lambdify("rho", form)(0.9), form.subs({"rho": 0.9}).evalf()], mean, rtol=1e-9, atol=0)
    assert_allclose([form.solve(mean, lam), form.solve(mean, "rho")], [2.7, 0.9], rtol=1e-9, atol=0)


def test_solving_keeps_to_the_stable_branch():
    md1 = qa.PriorityQueue([qa.CustomerClass(lam, 1)])[0].content.closed_form("mean")
    assert md1.solve(0.75, lam) == close(0.5)
    assert md1.solve(v, lam).subs({v: 0.75}).expression == sympy.Rational(1, 2)
    assert MM1.waiting.closed_form("sf").subs({lam: 1, mu: 2}).solve(0.01, "t") == close(math.log(50))
    with pytest.raises(qa.ModelError, match="not -1 at any value"):
        md1.solve(-1, lam)
    with pytest.raises(qa.ModelError, match="several values"):
        qa.Bernoulli(v).closed_form("var").solve(0.16, v)


def test_a_closed_sum_has_its_limit():
    assert ROOM.closed_form("pmf").subs({"rho": 1, "n": 2}).expression == sympy.Rational(1, 5)
    assert ROOM.closed_form("sf").subs({lam: 2, mu: 2}).subs({"n": 1}).expression == sympy.Rational(3, 5)
    found = qa.lambdify(["rho", "n"], ROOM.closed_form("pmf"))([[1], [0.5]], [0, 4, 5])
    assert_allclose(found, [[0.2, 0.2, 0], [16 / 31, 1 / 31, 0]], rtol=1e-9, atol=0)
    n = sympy.Symbol("n")
    assert ROOM.pmf(n).subs({lam: 1, mu: 1, n: 3}) == sympy.Rational(1, 5)


@pytest.mark.parametrize("result", [MM1.waiting, MM1.sojourn, MM1.content], ids=["waiting", "sojourn", "content"])
def test_percentile_formulas_agree_with_the_search(result):
    levels = np.array([0.1, 0.3, 0.9, 0.999])
    found = qa.lambdify([lam, mu, "p"], result.closed_form("ppf"))(1.6, 2, levels)
    assert_allclose(found, result.subs({lam: 1.6, mu: 2}).ppf(levels), rtol=1e-8, atol=0)
    assert float(result.isf(0.001).subs({lam: 1.6, mu: 2})) == close(found[-1])


def test_each_kind_of_moments():
    content = qa.ConstantServiceQueue(qa.AnyCount("A"), 1).content
    first, second, variance, mean = map(sympy.Symbol, ["A'(1)", "A''(1)", "Var[A]", "m"])
    assert content.closed_form("mean", moments="factorial").expression == first + second / 2 / (1 - first)
    central = content.closed_form("mean", moments="central").expression.subs(qa.AnyCount("A").mean(), mean)
    assert sympy.cancel(central - mean / 2 - variance / (2 - 2 * mean)) == 0
    assert content.closed_form("var", moments="raw").where == {}


def test_the_users_own_mean_and_variance():
    q = qa.ConstantServiceQueue(qa.AnyCount("A", mean=lam, variance=v), 1)
    assert sympy.cancel(q.content.mean() - lam / 2 - v / (2 - 2 * lam)) == 0
    assert q.content.closed_form("var").subs({"A": qa.Poisson(0.5)}).evalf() == close(43 / 48)
    assert q.subs({"A": qa.Poisson(0.5)}) == qa.ConstantServiceQueue(qa.Poisson(0.5), 1)
    with pytest.raises(qa.ModelError, match="does not fit"):
        q.content.closed_form("mean").subs({"A": qa.Poisson(0.5), lam: 0.25})
    with pytest.raises(qa.NoClosedFormError, match="other moments"):
        q.content.light_traffic("mean", lam)


def test_assumptions_choose_the_slower_station_and_are_kept():
    tail = LINE.sojourn.closed_form("tail", assuming=nu < mu)
    assert tail.subs({lam: 1, mu: 4, nu: 2, "t": 1}).evalf() == close(1.5 / math.e)
    with pytest.raises(qa.ModelError, match="holds only where"):
        tail.subs({lam: 1, mu: 2, nu: 4})
    assert LINE.sojourn.heavy_traffic("mean", lam, assuming=nu < mu).where == {rho: lam / nu}
    root = sympy.sqrt((lam + mu) ** 2 - 4 * lam * mu)
    assert qa.closed_form(root, assuming=lam < mu).expression == mu - lam


def test_a_name_shows_its_variable():
    c = sympy.Symbol("c")
    q = qa.ConstantServiceQueue(qa.AnyCount("A"), c)
    assert "B(z) =" in q.content.closed_form().latex() and "B(x) =" in str(q.delay.closed_form())


def test_a_wrong_arrangement_is_never_returned(monkeypatch):
    monkeypatch.setattr(shortening.Arranger, "__call__", lambda self, part: lam)
    formula = (1 + lam) / (2 - lam) ** 2
    assert qa.closed_form(formula).expression == formula
