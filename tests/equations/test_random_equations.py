"""Seeded random equations against a brute-force chain, and the slotted models against their equations."""

import os

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy import stats
from sympy import Eq, Max, Min, Mod, Piecewise

import queuealg as qa
from tests.equations.chains import stationary

v, k, a, b, d = sympy.symbols("v k a b d")
TOP = 150


def random_equation(rng):
    """Its rules, its inputs, and each input's pmf as a function of the state."""
    c, low, gap, size = (int(rng.integers(1, 4)) for _ in range(4))
    p, q = (int(rng.integers(3, 8)) / 10 for _ in range(2))
    served = [
        Max(v - c, 0),
        v - d,
        Max(v - c - k, 0),
        Piecewise((v, v < low + gap), (Max(v - c, 0), True)),
        Piecewise((Max(v - 2 * c, 0), (k < 1) | Eq(b, 1)), (v, True)),
        Piecewise((low, Eq(b, 1) & (v > gap)), (v, True)),
        Max(v - c - k * b, 0),
    ][rng.integers(7)]
    level = [
        served + size * a,
        served + size * a,
        Min(served + size * a, 9 + gap),
        Piecewise((0, Eq(v, 0) & Eq(k, 0) & (a < 2)), (served + Min(size * a, 3), True)),
        Piecewise((low + a, Eq(v, 0)), (served + a, True)),
    ][rng.integers(5)]
    phase = [
        Mod(k + 1, 1 + gap),
        Mod(k + b, 2),
        Piecewise((1, v >= low + gap), (0, v < low), (k, True)),
        Piecewise((0, Eq(v, 0)), (Min(k + 1, 2), True)),
        Min(a, 1),
    ][rng.integers(5)]
    rate = sympy.Rational(int(rng.integers(5, 14)), 100 * size)
    arrivals = [
        (qa.Poisson(c * rate * (1 + Min(k, 1))), stats.poisson),
        (qa.Bernoulli(c * rate * (1 + Min(k, 1))), stats.bernoulli),
    ]
    count, law = arrivals[rng.integers(2)]
    inputs = {a: count, b: qa.Bernoulli(q), d: qa.Binomial(Min(v, c), p)}
    pmfs = {
        a: lambda n, j: law.pmf(np.arange(25), c * float(rate) * (1 + min(j, 1))),
        b: lambda n, j: [1 - q, q],
        d: lambda n, j: stats.binom.pmf(np.arange(4), min(n, c), p),
    }
    used = [each for each in inputs if level.has(each) or phase.has(each)]
    return {v: level, k: phase}, {each: inputs[each] for each in used}, {each: pmfs[each] for each in used}


@pytest.mark.parametrize("seed", range(int(os.environ.get("QUEUEALG_SEEDS", 15))))
def test_an_equation_matches_its_chain(seed):
    rng = np.random.default_rng(seed)
    while True:
        rules, inputs, pmfs = random_equation(rng)
        law = stationary(rules, pmfs, TOP)
        levels, phases = np.array(list(law)).T
        chances = np.array(list(law.values()))
        if chances[levels > TOP - 20].sum() < 1e-18:
            break
    q, places = qa.SystemEquation(rules, inputs), np.arange(30)
    for count, values in ((v, levels), (k, phases), (2 * Max(v - 1, 0) + k, 2 * np.maximum(levels - 1, 0) + phases)):
        assert_allclose(q[count].pmf(places), np.bincount(values, chances, 30)[:30], rtol=1e-9, atol=1e-18)
        assert_allclose(q[count].moment(2), chances @ values**2, rtol=1e-10, atol=0)
    usual = phases == phases[chances.argmax()]
    given = q.given(Eq(k, int(phases[usual][0])))[v]
    assert_allclose(given.mean(), chances[usual] @ levels[usual] / chances[usual].sum(), rtol=1e-10, atol=1e-300)
    if seed % 5 == 0 or "QUEUEALG_SEEDS" in os.environ:
        assert_allclose(complex(q[v].pgf().subs(qa.z, 0.9j)), chances @ 0.9j**levels, rtol=1e-9, atol=0)


def same(found, expected):
    places = [0, 1, 5, 40]
    assert_allclose(found.sf(places), expected.sf(places), rtol=1e-9, atol=0)
    assert_allclose([found.var(), found.tail().pole], [expected.var(), expected.tail().pole], rtol=1e-10, atol=0)


def test_constant_service_is_an_equation_from_one_service_time_to_the_next():
    q = qa.SystemEquation({v: Max(v - 4, 0) + a}, {a: qa.NegativeBinomial(mean=3, variance=6)})
    same(q[v], qa.ConstantServiceQueue(qa.Geometric(mean=1), 4, 3).content)


def test_interrupted_servers():
    arrivals, servers = qa.Poisson(1.2), qa.Binomial(3, 0.6)
    same(
        qa.SystemEquation({v: Max(v - d, 0) + a}, {a: arrivals, d: servers})[v],
        qa.InterruptedQueue(arrivals, servers).content,
    )


def test_modulated_arrivals_and_servers():
    model = qa.ModulatedQueue([[0.9, 0.1], [0.3, 0.7]], [qa.Poisson(0.5), qa.Poisson(1.5)], [2, 0])
    inputs = {a: qa.Poisson(0.5 + k), b: qa.Bernoulli(0.1 + 0.6 * k)}
    q = qa.SystemEquation({v: Max(v - 2 * (1 - k), 0) + a, k: b}, inputs)
    same(q[v], model.content)
    same(q.given(Eq(k, 1))[v], model.content_in(1))


def test_alternating_regimes():
    up, down = (qa.Regime(arrivals=qa.Poisson(0.4), servers=c, period=n) for c, n in ((1, 3), (0, 2)))
    q = qa.SystemEquation({v: Piecewise((Max(v - 1, 0), k < 3), (v, True)) + a, k: Mod(k + 1, 5)}, {a: qa.Poisson(0.4)})
    same(q[v], qa.AlternatingQueue(up, down).content)
