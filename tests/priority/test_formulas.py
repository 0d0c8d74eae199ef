"""Closed forms, branches, tails and corners of the priority queue, against textbook formulas."""

import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy import integrate, special

import queuealg as qa

s, z = qa.s, qa.z
EXPONENTIAL = qa.Exponential(rate=1)
HEAVY = qa.from_lst(1 - s + s**2 * sympy.log(1 + 1 / s))


def queue(*classes, **options):
    return qa.PriorityQueue([qa.CustomerClass(*each) for each in classes], **options)


@pytest.mark.parametrize("preemptive", [False, True])
def test_cobhams_formulas(preemptive):
    rates, services = sympy.symbols("l:3", positive=True), [qa.AnyDuration(name) for name in "ABC"]
    q = queue(*zip(rates, services, strict=True), preemptive=preemptive)
    loads = [rate * service.mean() for rate, service in zip(rates, services, strict=True)]
    residuals = [rate * service.moment(2) / 2 for rate, service in zip(rates, services, strict=True)]
    for p in range(3):
        wait = sum(residuals[: p + 1 if preemptive else 3]) / (1 - sum(loads[:p])) / (1 - sum(loads[: p + 1]))
        stay = services[p].mean() / (1 - sum(loads[:p]) if preemptive else 1)
        assert sympy.cancel(q[p].waiting.mean() - wait) == 0
        assert sympy.cancel(q[p].sojourn.mean() - wait - stay) == 0


def test_single_arrivals_give_keilson_and_servis_form():
    a, b = sympy.symbols("a b", positive=True)
    for rate, results in zip((a, b), queue((a, qa.AnyDuration("A")), (b, qa.AnyDuration("B"))), strict=True):
        assert sympy.cancel(results.content.pgf() - results.sojourn.lst(rate * (1 - z))) == 0


def test_high_moments_of_the_mm1_sojourn():
    assert_allclose(queue((0.75, EXPONENTIAL))[0].sojourn.moment(30), math.factorial(30) * 4.0**30, rtol=1e-12, atol=0)


def busy_density(t):
    """That of the M/M/1 busy period at load 1/2."""
    return special.ive(1, math.sqrt(2) * t) * math.exp((math.sqrt(2) - 1.5) * t) * math.sqrt(2) / t


def test_a_completion_time_is_a_busy_period():
    completion = queue((0.5, EXPONENTIAL), (0.01, EXPONENTIAL))[1].completion
    times = [0.01, 3, 80, 300]
    tails = [integrate.quad(busy_density, t, t + 600, epsabs=0, epsrel=1e-12)[0] for t in times]
    assert_allclose(completion.pdf(times), list(map(busy_density, times)), rtol=1e-7, atol=0)
    assert_allclose(completion.sf(times), tails, rtol=1e-7, atol=0)
    tail = completion.tail()
    assert (tail.kind, tail.power) == ("branch point", -1.5)
    assert_allclose([tail.decay_rate, tail.coefficient], [1.5 - 2**0.5, 2**-0.25 / math.pi**0.5], rtol=1e-13, atol=0)


def test_the_named_function_follows_the_branch_of_the_radicals():
    results = queue((0.5, EXPONENTIAL), (0.01, EXPONENTIAL))[1]
    named = results.busy_period_equation.lhs
    assert results.eta.has(sympy.Pow) and not results.eta.has(type(named))
    for point in (2, 3j, -0.05, -1 + 0.01j, -5 - 1j):
        assert_allclose(complex(named.subs(s, point)), complex(results.eta.subs(s, point)), rtol=1e-12, atol=0)
    assert named.diff(s).subs(s, 0) == 2
    with pytest.raises(qa.ModelError, match="branch cut"):
        results.completion.lst(-1)


def test_a_fixed_time_gives_lamberts_function():
    completion, points = queue((0.5, 1), (0.1, 1))[1].completion, np.array([1e-9, 2j, -0.1 + 40j, -1 + 1j])
    assert_allclose(completion.lst(points), -2 * special.lambertw(-np.exp(-points - 0.5) / 2), rtol=1e-12, atol=0)


def test_a_lattice_busy_period_has_a_periodic_tail():
    # Borel's probabilities go as n^(-3/2) r^n / (rho sqrt(2 pi)), with r = rho exp(1 - rho).
    tail, ratio = queue((0.5, 1), (0.1, 1))[1].completion.tail(), math.exp(0.5) / 2
    times = np.array([100, 100.75])
    expected = times**-1.5 * ratio**101 / (1 - ratio) * math.sqrt(2 / math.pi)
    assert tail.period == 1
    assert_allclose(tail.sf(times), expected, rtol=1e-11, atol=0)


def test_a_pole_rules_when_the_own_load_does():
    results = queue((0.2, qa.Erlang(2, mean=1)), (0.3, 1, qa.Geometric(mean=2, start=1)))[1]
    assert (results.sojourn.tail().kind, results.content.tail().kind) == ("simple pole", "geometric")
    assert_allclose(results.sojourn.tail().sf(300), results.sojourn.sf(300), rtol=1e-7, atol=0)
    assert_allclose(results.content.tail().pmf(300), results.content.pmf(300), rtol=1e-9, atol=0)


@pytest.mark.parametrize("load", [1e-12, 1e-6, 0.999, 0.999999])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_mm1_in_the_corners(load, unit):
    results = queue((sympy.Rational(str(load)) / sympy.Rational(str(unit)), qa.Exponential(mean=unit)))[0]
    rho = sympy.Rational(str(load))
    depths, n = np.array([0, 1, 6]), int(-50 / math.log(load))
    assert_allclose(results.waiting.sf(depths * unit / float(1 - rho)), load * np.exp(-depths), rtol=1e-7, atol=0)
    assert_allclose(results.content.sf(n), float(rho.evalf(40) ** (n + 1)), rtol=1e-9, atol=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "services", [(1, 2), (qa.Uniform(0.5, 1.5), 1), (qa.Gamma(0.3, mean=1), qa.Erlang(300, mean=1))], ids=str
)
def test_floats_agree_with_digits(services):
    results = queue((0.3, services[0]), (0.1, services[1], qa.Tabulated([0, 0.5, 0.5])), preemptive=True)[1]
    for result, points in ((results.sojourn, [2, 2.001]), (results.content, [0, 20])):
        assert_allclose(result.sf(points), result.with_precision(16).sf(points).astype(float), rtol=1e-12, atol=0)


def test_digits_of_erlangs_formula():
    with mpmath.workdps(50):
        rate = mpmath.mpf(9) / 10
        expected = (1 - rate) * sum(
            (rate * (k - 2)) ** k / mpmath.factorial(k) * mpmath.exp(rate * (2 - k)) for k in (0, 1)
        )
        assert abs(queue((0.9, 1), precision=30)[0].waiting.cdf(2) / expected - 1) < 1e-30


def test_percentiles_stop_at_atoms():
    sojourn = queue((0.3, 1), (0.1, 2), preemptive=True)[1].sojourn
    atom = 0.5 * math.exp(-0.6)
    assert sojourn.ppf([0, atom / 2, atom]).tolist() == [2, 2, 2]
    assert_allclose(sojourn.sf(sojourn.isf([0.65, 1e-12])), [0.65, 1e-12], rtol=1e-7, atol=0)


def test_stable_classes_survive_an_overload():
    q = queue((0.5, 1), (0.3, 2), (0.1, 7))
    # The server is never idle: half its time goes to each of the first two classes.
    assert_allclose(q[0].waiting.mean(), (0.5 * 0.5 + 0.5 * 1) / 0.5, rtol=1e-14, atol=0)
    assert (q.load, q[0].waiting.sf(0), [each.is_stable for each in q]) == (1.8, 1, [True, False, False])
    assert qa.PriorityQueue(q.classes, True)[0].waiting.mean() == 0.5
    for p in (1, 2):
        with pytest.raises(qa.UnstableError, match="class 1 is the first unstable"):
            q[p].content.mean()


def test_an_infinite_second_moment_gives_an_infinite_mean_wait():
    q = queue((0.2, 1), (0.3, HEAVY))
    assert (q[0].waiting.mean(), q[1].content.mean(), q[1].completion.mean()) == (math.inf, math.inf, 1.25)
    assert qa.PriorityQueue(q.classes, True)[0].waiting.mean() == 0.125
    assert q[0].waiting.sf(0) == pytest.approx(0.2 + 0.3 / 2 + 0.3 / 2, rel=1e-13, abs=0)


def test_a_class_that_never_comes():
    q = queue((0, 1), (0.25, 2), preemptive=True)
    assert (q[0].content.mean(), q[0].waiting.ppf(1), q[0].sojourn.sf([0.5, 1]).tolist()) == (0, 0, [1, 0])


def test_models_and_results_pickle_and_take_values():
    rate = sympy.Symbol("lambda", positive=True)
    q = queue((rate, qa.Erlang(2, mean=1)), (0.2, 1))
    concrete = pickle.loads(pickle.dumps(q.subs({rate: 0.3})[1].sojourn))
    formula = pickle.loads(pickle.dumps(q[1].sojourn.lst()))
    assert_allclose(float(formula.subs({rate: 0.3, s: 1})), concrete.lst(1), rtol=1e-12, atol=0)
    assert_allclose(float(q[1].sojourn.var().subs(rate, 0.3)), concrete.var(), rtol=1e-12, atol=0)
    assert r"\eta_{1}\left(s\right) = " in q.latex()


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: qa.CustomerClass(1, 1, qa.Poisson(2)), "empty"),
        (lambda: qa.CustomerClass(1, 1, 0), "empty"),
        (lambda: qa.CustomerClass(1, 1, 1.5), "whole number"),
        (lambda: qa.CustomerClass(1, 0), "positive"),
        (lambda: qa.CustomerClass(1, -2), "0 or more"),
        (lambda: qa.CustomerClass(-1, 2), "0 or more"),
        (lambda: qa.CustomerClass(1, qa.Poisson(2)), "is a count"),
        (lambda: qa.PriorityQueue([]), "empty"),
        (lambda: qa.PriorityQueue([0.5]), "CustomerClass"),
        (lambda: queue((0.1, 1), preemptive="yes"), "True or False"),
        (lambda: queue((0.1, 1))[1], "no class 1"),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises(qa.ModelError, match=words):
        build()


def test_many_stages_do_not_overflow_the_transform():
    waiting = queue((0.5, qa.Erlang(200, mean=1)))[0].waiting
    assert_allclose(waiting.lst(1), 1 / (1 + 1.005**-200), rtol=1e-12, atol=0)


def test_a_moment_past_the_floats_is_refused():
    with pytest.raises(qa.AccuracyError, match="too large"):
        queue((0.5e-90, qa.Exponential(mean=1e90)))[0].sojourn.moment(4)


def test_extreme_loads():
    heavy = queue((1 - sympy.Rational(1, 10**12), EXPONENTIAL))[0]
    assert_allclose(heavy.content.sf(10**12), math.exp(-1), rtol=1e-9, atol=0)
    assert queue((1e-50, EXPONENTIAL), (1e-50, EXPONENTIAL))[1].waiting.sf(1) <= 1e-49


def test_pareto_service_has_a_pareto_wait():
    service = qa.from_lst(2 * sympy.expint(3, s))
    assert_allclose(queue((0.1, service))[0].waiting.tail().sf(8), 0.25 / 2 / 8, rtol=1e-12, atol=0)
    assert_allclose(service.sf(1e5), 1e-10, rtol=1e-7, atol=0)
