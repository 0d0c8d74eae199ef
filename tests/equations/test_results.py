"""The numbers of textbook queues, written as equations."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy import stats
from sympy import Eq, Max, Min, Mod, Piecewise, Rational

import queuealg as qa
from tests.equations.chains import stationary

v, k, a, b, d = sympy.symbols("v k a b d")


def poisson(rate):
    return qa.Poisson(rate), stats.poisson.pmf(np.arange(30), rate)


def coin(p):
    return qa.Bernoulli(p), [1 - p, p]


def traffic_light(rate):
    rule = Piecewise((v + a, k >= 5), (0, Eq(v, 0)), (v - 1 + a, True))
    return qa.SystemEquation({v: rule, k: Mod(k + 1, 10)}, {a: qa.Poisson(rate)})


QUEUES = {
    "bulk service with a threshold": ({v: Piecewise((v, v < 3), (Max(v - 5, 0), True)) + a}, {a: poisson(2)}),
    "set-up": (
        {v: Max(v - k, 0) + a, k: Piecewise((0, Eq(v, 0)), (Max(k, b), True))},
        {a: poisson(0.3), b: coin(0.6)},
    ),
    "hysteresis": (
        {v: Max(v - 1 - k, 0) + a, k: Piecewise((1, v >= 6), (0, v <= 2), (k, True))},
        {a: poisson(1.1)},
    ),
    "throttling": ({v: Max(v - 1, 0) + Piecewise((a, v < 4), (b, True))}, {a: poisson(1.5), b: poisson(0.4)}),
    "feedback": ({v: Max(v - 1, 0) + b * Min(v, 1) + a}, {a: poisson(0.3), b: coin(0.25)}),
    "disasters in overload": ({v: (1 - d) * (Max(v - 1, 0) + a)}, {a: poisson(1.2), d: coin(0.4)}),
    "Moran's dam": ({v: Min(v + a, 7) - Min(v + a, 2)}, {a: poisson(2.5)}),
    "Lindley": ({v: Max(v + a - b, 0)}, {a: poisson(1), b: poisson(2)}),
}


@pytest.mark.parametrize("name", QUEUES)
def test_a_textbook_queue_matches_its_chain(name):
    rules, inputs = QUEUES[name]
    counts, tables = ({x: each[side] for x, each in inputs.items()} for side in (0, 1))
    law = stationary(rules, {x: lambda *_, table=each: table for x, each in tables.items()}, 70)
    expected = np.bincount([state[0] for state in law], list(law.values()), 15)
    found = qa.SystemEquation(rules, counts)[v]
    assert_allclose(found.pmf(np.arange(15)), expected[:15], rtol=1e-10, atol=0)
    assert_allclose(found.mean(), expected @ np.arange(len(expected)), rtol=1e-10, atol=0)


@pytest.mark.parametrize(("rate", "delay"), [(0.3, 2.7245), (0.45, 9.9675)])
def test_the_traffic_light_has_van_leeuwaardens_delays(rate, delay):
    assert_allclose(traffic_light(rate)[v].mean() / rate, delay, rtol=0, atol=5e-5)


def birth_and_death(rule=None, **options):
    """Up with probability 1/5 and down with 3/10, so that P(v >= n) = (2/3)**n."""
    inputs = {a: qa.Bernoulli(0.4), d: qa.Bernoulli(0.5)}
    return qa.SystemEquation({v: rule or Max(v + a - d, 0)}, inputs, **options)


def test_conditions_may_be_on_the_state_and_the_inputs():
    q = birth_and_death()
    assert_allclose(q.probability((v >= 100) & Eq(a, 1)), 0.4 * (2 / 3) ** 100, rtol=1e-12, atol=0)
    assert_allclose(q.probability((v < 1) | (a > d)), 1 / 3 + 2 / 3 * 0.2, rtol=1e-13, atol=0)
    assert_allclose(q.given(v >= 50)[v].mean(), 52, rtol=1e-13, atol=0)
    assert_allclose(q.given(v >= 5).given(v < 7).probability(Eq(v, 5)), 0.6, rtol=1e-13, atol=0)
    assert_allclose(q[Min(v + a, d)].mean(), 0.4, rtol=1e-13, atol=0)
    assert q["v"].mean() == q[v].mean()


def test_the_tail_is_geometric():
    content = birth_and_death()[v]
    assert_allclose([content.tail().pole, content.sf(999)], [1.5, (2 / 3) ** 1000], rtol=1e-11, atol=0)
    assert content.ppf(0.99) == 11


def test_digits_and_exact_results():
    assert birth_and_death(precision="exact")[v].pmf(2) == Rational(4, 27)
    assert birth_and_death(precision="exact").probability(v > 1) == Rational(4, 9)
    q = qa.SystemEquation({v: Max(v - 1, 0) + a}, {a: qa.Poisson(0.5)}, precision=40)
    found = q[v].pmf(1), q[v].tail().pole
    with mpmath.workdps(60):
        expected = mpmath.expm1(0.5) / 2, -2 * mpmath.lambertw(-mpmath.exp(-0.5) / 2, -1)
        assert all(abs(x / y - 1) < 1e-39 for x, y in zip(found, expected, strict=True))


@pytest.mark.parametrize("level", [700, pytest.param(10_000, marks=pytest.mark.slow)])
def test_a_rule_at_a_high_level_is_not_missed(level):
    """The walk is symmetric up to the level, and past it each probability is a third of the last."""
    q = qa.SystemEquation(
        {v: Max(v + Piecewise((a, v < level), (a * b, True)) - d, 0)}, dict.fromkeys((a, b, d), qa.Bernoulli(0.5))
    )
    weights = np.append(np.ones(level), 2 / 3 ** np.arange(1, 50))
    assert_allclose(q[v].mean(), weights @ np.arange(level + 49) / weights.sum(), rtol=1e-11, atol=0)


def test_two_hundred_phases_are_within_the_limit():
    q = qa.SystemEquation({v: Max(v + a - d, 0), k: Mod(k + 1, 200)}, birth_and_death().inputs)
    assert_allclose([q[v].mean(), q[k].mean()], [2, 99.5], rtol=1e-11, atol=0)


def test_the_start_chooses_the_states():
    rule = Piecewise((v, v < 2), (v - 2 * d, True)) + 2 * a * (1 - d)
    assert_allclose([birth_and_death(rule, start={v: n})[v].mean() for n in (0, 1)], [4 / 3, 7 / 3], rtol=1e-12, atol=0)


def test_a_simulation_runs_the_equation():
    q = traffic_light(0.3)
    run = qa.simulate(q, 100_000, rng=1)
    for ask in (lambda x: x[v].mean(), lambda x: x.given(Eq(k, 5))[v].mean(), lambda x: x.probability(v < 2)):
        assert_allclose(float(ask(run)), ask(q), rtol=0.15, atol=0)


def test_a_model_and_its_results_survive_pickling_and_subs():
    rate = sympy.Symbol("lambda")
    q = traffic_light(rate)
    assert q.free_symbols == {rate}
    assert pickle.loads(pickle.dumps(q)).subs({"lambda": 0.3}) == traffic_light(0.3)
    overflow = pickle.loads(pickle.dumps(q.given(Eq(k, 5))[v])).subs({rate: 0.3})
    assert overflow.mean() == traffic_light(0.3).given(Eq(k, 5))[v].mean()
