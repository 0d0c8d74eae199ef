"""The formulas that come out of equations, against those of the textbooks."""

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from sympy import Eq, Max, Min, Piecewise

import queuealg as qa
from queuealg import z

v, k, a, b, c, d, N = sympy.symbols("v k a b c d N")
lam, mu, p = sympy.symbols("lambda mu p", positive=True)
A, S, V = qa.AnyCount("A"), qa.AnyDuration("S"), qa.AnyDuration("V")
RHO = lam * S.mean()
POLLACZEK_KHINCHINE = RHO + lam**2 * S.moment(2) / (2 * (1 - RHO))


def same(found, expected):
    assert sympy.cancel(found - expected) == 0


def test_the_embedded_chain_gives_pollaczek_and_khinchines_formulas():
    q, arrivals = qa.SystemEquation({v: Max(v - 1, 0) + a}, {a: qa.events_during(S, lam)}), S.lst(lam * (1 - z))
    assert str(q[v].closed_form("mean")).startswith("E[v] = rho + lambda**2*m_2^S/(2*(1 - rho))")
    same(q[v].mean(), POLLACZEK_KHINCHINE)
    same(q[v].pgf(), (1 - RHO) * (z - 1) * arrivals / (z - arrivals))
    same(q.probability(v > 0), RHO)
    assert_allclose(q.subs({"S": qa.Uniform(0, 1), lam: 1})[v].mean(), 5 / 6, rtol=1e-13, atol=0)


@pytest.mark.parametrize("arrivals", [A, qa.Poisson(lam), qa.events_during(S, lam)], ids=["any", "M/D/1", "M/G/1"])
def test_an_n_policy_adds_a_term_of_its_own(arrivals):
    q = qa.SystemEquation({v: Piecewise((N, Eq(v, 0)), (v, True)) - 1 + a}, {a: arrivals})
    load = arrivals.mean()
    same(q[v].mean(), (N - 1) / 2 + load + (arrivals.moment(2) - load) / (2 * (1 - load)))
    assert "(N - 1)/2" in str(q[v].mean()) and "(N - 1)/2" in str(q[v].closed_form("mean"))


def test_vacations_add_the_arrivals_in_a_residual_vacation():
    """At a vacation's end, or a departure: only the departures count."""
    inputs = {a: qa.events_during(S, lam), b: qa.events_during(V, lam)}
    q = qa.SystemEquation({v: Piecewise((b, Eq(v, 0)), (v - 1 + a, True))}, inputs)
    same(q.given(v > 0)[v - 1 + a].mean(), POLLACZEK_KHINCHINE + lam * V.moment(2) / (2 * V.mean()))


def test_a_set_up_time_gives_takagis_mean():
    inputs = {a: qa.events_during(S, lam), b: qa.events_during(V, lam)}
    q = qa.SystemEquation({v: Piecewise((b, Eq(v, 0)), (v - 1, True)) + a}, inputs)
    same(q[v].mean(), POLLACZEK_KHINCHINE + lam * (2 * V.mean() + lam * V.moment(2)) / (2 * (1 + lam * V.mean())))


def test_geo_geo_1_is_geometric():
    q = qa.SystemEquation({v: v - d + a}, {a: qa.Bernoulli(lam), d: qa.Binomial(Min(v, 1), mu)})
    ratio = lam * (1 - mu) / (mu * (1 - lam))
    same(q[v].mean(), lam * (1 - lam) / (mu - lam))
    same(q[v].pmf(3), lam / mu * (1 - ratio) * ratio**2)


def test_disasters_leave_the_arrivals_of_a_geometric_time():
    q = qa.SystemEquation({v: (1 - d) * (v + a)}, {a: qa.Poisson(lam), d: qa.Bernoulli(p)})
    same(q[v].var(), lam * (1 - p) / p + lam**2 * (1 - p) / p**2)


def test_gi_m_1_is_geometric_in_the_root_of_its_kernel():
    q = qa.SystemEquation({v: Max(v + 1 - d, 0)}, {d: qa.events_during(S, mu)})
    assert q.kernel == z - S.lst(mu * (1 - z))
    same(q.subs({"S": qa.Exponential(rate=lam)})[v].mean(), lam / (mu - lam))
    sigma = brentq(lambda x: (np.exp(x - 1) - np.exp(3 * x - 3)) / (2 - 2 * x) - x, 0, 0.9, xtol=1e-16)
    uniform = q.subs({"S": qa.Uniform(1, 3)})
    assert_allclose(float(uniform[v].mean().subs(mu, 1)), sigma / (1 - sigma), rtol=1e-12, atol=0)
    assert_allclose(uniform.subs({mu: 1}).roots, [sigma], rtol=1e-13, atol=0)
    assert_allclose(uniform.subs({mu: 1})[v].sf([0, 50]), sigma ** np.array([1, 51]), rtol=1e-11, atol=0)


def shown_root(form, values):
    """The value of sigma's definition, as a reader would work it out from the page."""
    text = str(form).partition("where sigma = ")[2].splitlines()[0].replace("lambda", "lam")
    return float(sympy.sympify(text).subs(values))


@pytest.mark.parametrize("size", [2, 4])
@pytest.mark.parametrize("rate", [0.1, 1.9])
def test_bulk_service_is_geometric_in_kleinrocks_root(size, rate):
    q = qa.SystemEquation(
        {v: Piecewise((v + 1, Eq(a, 1)), (Max(v - size, 0), True))}, {a: qa.Bernoulli(lam / (lam + 1))}
    )
    root = brentq(lambda x: x ** (size + 1) - (rate + 1) * x + rate, 0, 0.9999, xtol=1e-15)
    form = q[v].closed_form("pmf")
    assert str(form).startswith("P(v = n) = (1 - sigma)*sigma**n")
    assert_allclose(shown_root(form, {"lam": rate, "sigma": root}), root, rtol=1e-12)
    assert_allclose(qa.lambdify(lam, q[v].closed_form("mean"))(rate), root / (1 - root), rtol=1e-9)


def test_a_quadratic_kernel_is_solved_in_radicals():
    """M/M/1 with disasters, where mu x^2 - (lambda + mu + 1) x + lambda = 0; and bulk service in pairs."""
    events = qa.Tabulated([x / (lam + mu + 1) for x in (lam, mu, 1)])
    q = qa.SystemEquation({v: Piecewise((v + 1, Eq(a, 0)), (Max(v - 1, 0), Eq(a, 1)), (0, True))}, {a: events})
    assert_allclose(shown_root(q[v].closed_form("mean"), {"lam": 5, "mu": 2}), 2 - 6**0.5 / 2, rtol=1e-14)
    assert "steps that empty the queue" in " ".join(str(q.derivation()).split())
    pairs = qa.SystemEquation({v: Max(v + 3 * a - 2, 0)}, {a: qa.Bernoulli(0.6)}, precision="exact")
    assert pairs[v].mean() == 2 + sympy.sqrt(7)


def test_a_walk_that_needs_a_high_probability_to_be_stable_has_formulas():
    same(qa.SystemEquation({v: Max(v + 1 - 2 * d, 0)}, {d: qa.Bernoulli(p)})[v].mean(), (1 - p) / (2 * p - 1))


def test_a_constant_that_is_0_is_not_cancelled():
    """With p = 1 the level never falls to 0, and the mean is 11; the formula is then a multiple of p_0 over p_0."""
    rule = Piecewise((1, Eq(d, 1)), (Max(v + 2 * a - 1, 0), True))
    form = qa.SystemEquation({v: rule}, {a: qa.Bernoulli(p), d: qa.Bernoulli(mu)}).given(v >= 2)[v].closed_form("mean")
    for values in ({p: 1}, {p: 1, mu: 0.1}):
        with pytest.raises(qa.NoClosedFormError, match="0/0"):
            form.subs(values)
    assert_allclose(qa.lambdify([p, mu], form)(1, 0.1), 11, rtol=1e-9)


def test_a_symbolic_number_of_servers_gives_the_general_formula():
    q = qa.SystemEquation({v: Max(v - c, 0) + a}, {a: A})
    assert q.kernel == z**c - A.pgf()
    values = {c: 3, "A": qa.Poisson(2)}
    assert_allclose(float(q[v].closed_form("mean").subs(values).evalf()), q.subs(values)[v].mean(), rtol=1e-11, atol=0)
    with pytest.raises(qa.NoClosedFormError, match="give a number"):
        q.probability(v > 1)


def test_formulas_in_named_constants_take_values():
    q = qa.SystemEquation({v: Max(v - 2, 0) + a}, {a: qa.Poisson(lam)})
    expected = qa.ConstantServiceQueue(qa.Poisson(1), 2).content
    assert_allclose(float(q[v].mean().subs(lam, 1)), expected.mean(), rtol=1e-11, atol=0)
    tail = q[v].closed_form("tail").subs({lam: 1, "n": 40})
    assert_allclose(float(tail.evalf()), expected.pmf(40), rtol=1e-9, atol=0)


def test_the_stability_condition_holds_through_subs():
    q = qa.SystemEquation({v: Max(v - k, 0) + a, k: b}, {a: qa.Poisson(lam), b: qa.Bernoulli(p)})
    assert "rho = lambda/p" in str(q[v].closed_form("mean"))
    for values in ({lam: 0.5, p: 0.5}, {lam: 2 * p}):
        with pytest.raises(qa.UnstableError):
            q.subs(values)


@pytest.mark.slow
def test_a_symbolic_size_is_refused_where_it_decides_the_states():
    q = qa.SystemEquation({v: Max(v - 1, 0) + a}, {a: qa.Binomial(N, p)})
    same(q[v].mean(), N * p + N * (N - 1) * p**2 / (2 - 2 * N * p))
    q = qa.SystemEquation({v: Max(v - k, 0) + a, k: Min(b, 5)}, {a: qa.Bernoulli(lam), b: qa.Binomial(N, p)})
    with pytest.raises(qa.NoClosedFormError, match="depend on N"):
        q[v].mean()


def test_a_probability_that_has_cases_in_a_threshold_is_refused():
    q = qa.SystemEquation({v: Piecewise((N, Eq(v, 0)), (v, True)) - 1 + a}, {a: qa.Poisson(lam)})
    for ask in (lambda: q[v].pmf(2), lambda: q.probability(v < 3)):
        with pytest.raises(qa.NoClosedFormError, match="cases for small N"):
            ask()


def test_a_pgf_with_several_constants_has_a_term_for_each():
    slotted = str(qa.ConstantServiceQueue(A, 4).content.closed_form())
    assert "v_0(A)*(z**4 - 1) + v_1(A)*(z**4 - z) + v_2(A)*(z**4 - z**2) + v_3(A)*(z**4 - z**3)" in slotted
    own = str(qa.SystemEquation({v: Max(v - 3, 0) + a}, {a: A})[v].closed_form())
    assert "p_0(A)*(1 - z**3) + p_1(A)*z*(1 - z**2) + p_2(A)*z**2*(1 - z)" in own
