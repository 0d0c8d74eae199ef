"""From a formula to a NumPy function."""

import pickle

import numpy as np
import pytest
import sympy

import queuealg as qa

lam, mu, c = sympy.symbols("lambda mu c")


def test_a_function_broadcasts_takes_names_and_pickles():
    mean = qa.MarkovNetwork([qa.Station(qa.Exponential(rate=mu))], [lam]).sojourn.closed_form("mean")
    function = pickle.loads(pickle.dumps(qa.lambdify([lam, "mu"], mean)))
    rates, speeds = np.linspace(0.1, 0.9, 5000)[:, None], np.array([1.0, 2.0])
    np.testing.assert_allclose(function(rates, mu=speeds), 1 / (speeds - rates), rtol=1e-12, atol=0)
    assert function(1, 3) == pytest.approx(0.5, rel=1e-15, abs=0)
    assert qa.lambdify(lam, sympy.Integer(2))(np.zeros(3)).tolist() == [2, 2, 2]


def test_boundary_constants_are_solved_for_even_where_the_formula_cancels():
    q = qa.ConstantServiceQueue(qa.Poisson(lam), 3)
    rates = [1e-4, 0.5, 2.9]
    expected = [q.subs({lam: each}).waiting.mean() for each in rates]
    np.testing.assert_allclose(qa.lambdify(lam, q.waiting.mean())(rates), expected, rtol=1e-9, atol=0)


def test_the_number_of_servers_may_be_an_argument():
    function = qa.lambdify([lam, c], qa.ConstantServiceQueue(qa.Poisson(lam), c, 2).delay.closed_form("var"))
    expected = [qa.ConstantServiceQueue(qa.Poisson(0.45 * k), k, 2).delay.var() for k in (1, 2, 5)]
    np.testing.assert_allclose(function([0.45, 0.9, 2.25], [1, 2, 5]), expected, rtol=1e-9, atol=0)
    with pytest.raises(qa.ModelError, match="whole number"):
        function(0.1, 1.5)


def test_transforms_with_roots_and_implicit_functions():
    points = np.array([0.3, 0.5j, 1])
    delay = qa.ConstantServiceQueue(qa.Poisson(lam), 2, 3).delay
    found = qa.lambdify([qa.z, lam], delay.pgf())(points[:2], 0.5)
    np.testing.assert_allclose(found, delay.subs({lam: 0.5}).pgf(points[:2]), rtol=1e-9, atol=0)
    wait = qa.PriorityQueue([qa.CustomerClass(lam, 1), qa.CustomerClass(0.2, 2)])[1].waiting
    found = qa.lambdify([qa.s, lam], wait.closed_form())(points, 0.3)
    np.testing.assert_allclose(found, wait.subs({lam: 0.3}).lst(points), rtol=1e-9, atol=0)


def test_a_removable_singularity_gives_its_limit_and_a_pole_raises():
    assert qa.lambdify(lam, (1 - lam**5) / (1 - lam))([1, 1 + 1e-12]) == pytest.approx([5, 5], rel=1e-10, abs=0)
    assert qa.lambdify(lam, (sympy.exp(lam) - 1 - lam) / lam**2)(1e-30) == pytest.approx(0.5, rel=1e-12, abs=0)
    with pytest.raises(qa.AccuracyError, match="lambda=1"):
        qa.lambdify(lam, 1 / (1 - lam))(1)


def test_a_closed_form_refuses_values_outside_its_model():
    function = qa.lambdify(lam, qa.ConstantServiceQueue(qa.Bernoulli(lam), 1, 2).delay.closed_form("mean"))
    with pytest.raises(qa.UnstableError, match=r"lambda=0\.5"):
        function([0.1, 0.5])
    with pytest.raises(qa.ModelError, match="0 or more"):
        function(-0.1)
    for bad in ("0.1", np.nan, None):
        with pytest.raises(qa.ModelError, match="finite number"):
            function(bad)
    with pytest.raises(qa.ModelError, match="mu"):
        qa.lambdify(lam, lam + mu)
    with pytest.raises(qa.ModelError, match="SymPy expression"):
        qa.lambdify(lam, "lambda + 1")
