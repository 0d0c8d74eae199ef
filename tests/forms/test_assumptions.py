"""A formula is refused where its model would be."""

import pytest
import sympy

import queuealg as qa

lam, p, a, b, c, s = sympy.symbols("lambda p a b c s")


def test_a_symbolic_rate_does_not_hide_an_overloaded_class():
    q = qa.PriorityQueue([qa.CustomerClass(lam, 1), qa.CustomerClass(2, 2)])
    assert not q[1].is_stable
    assert sympy.cancel(q[0].waiting.mean() - (2 - lam) / (2 * (1 - lam))) == 0
    with pytest.raises(qa.UnstableError):
        qa.PriorityQueue([qa.CustomerClass(lam, 1), qa.CustomerClass(a, 2)])[0].waiting.closed_form(1).subs({a: 2})
    with pytest.raises(qa.UnstableError):
        qa.ConstantServiceQueue(qa.Poisson(lam) + qa.Poisson(2), 1)


def test_the_general_tail_needs_both_states():
    source = qa.MarkovModulated([[a, 1 - a], [1 - b, b]], [qa.Poisson(3), qa.Poisson(0.5)])
    tail = qa.ConstantServiceQueue(source, c, s).content.closed_form("tail")
    with pytest.raises(qa.NoClosedFormError, match="recurs"):
        float(tail.subs({a: 0.9, b: 1, c: 2, s: 2, "n": 10}))


def test_a_limit_must_be_within_reach():
    with pytest.raises(qa.ModelError, match="no such limit"):
        qa.ConstantServiceQueue(qa.Binomial(2, p), 3).content.heavy_traffic()
    with pytest.raises(qa.UnstableError, match="no such limit"):
        qa.InterruptedQueue(qa.Bernoulli(0.5), qa.Bernoulli(a)).content.light_traffic()
    with pytest.raises(qa.NoClosedFormError):
        qa.ConstantServiceQueue(qa.Poisson(sympy.sqrt(p)), 2).waiting.light_traffic()


@pytest.mark.parametrize("arrivals", [0.5, -1, qa.Exponential(mean=0.5), qa.Poisson(0)])
def test_a_formula_takes_only_the_distributions_that_its_model_does(arrivals):
    with pytest.raises(qa.ModelError):
        qa.ConstantServiceQueue(qa.AnyCount("A"), c, s).delay.closed_form("var").subs({"A": arrivals})


def test_moments_may_have_values_but_not_a_distribution_as_well():
    mean = qa.ConstantServiceQueue(qa.AnyCount("A"), 1).content.closed_form("mean").subs({"m_1^A": 0.5})
    assert float(mean.subs({"m_2^A": 0.75})) == 0.75
    with pytest.raises(qa.ModelError, match="already"):
        mean.subs({"A": qa.Poisson(0.1)})


def test_a_zero_factor_does_not_hide_a_zero_divisor():
    pmf = qa.InterruptedQueue(qa.Bernoulli(p), qa.Bernoulli(a), capacity=3).content.closed_form("pmf")
    with pytest.raises(qa.QueueAlgError):
        pmf.subs({p: 1, a: 1})


def test_whole_numbers_have_no_derivative():
    with pytest.raises(qa.NoClosedFormError, match="whole number"):
        qa.ConstantServiceQueue(qa.Poisson(lam), c, s).content.closed_form("mean").diff(s)


def test_a_pgf_with_constants_has_its_value_at_1():
    pgf = qa.lambdify([lam, qa.z], qa.ConstantServiceQueue(qa.Poisson(lam), 2, 2).content.closed_form())
    assert pgf(0.5, 1) == pytest.approx(1, rel=1e-12, abs=0)
