"""Supports and tails that floats alone do not show."""

import math

import pytest
import sympy
from sympy import Max, Piecewise

import queuealg as qa

v, k, a, d = sympy.symbols("v k a d")


def test_a_lightly_loaded_gi_m_1_queue_is_geometric_though_its_boundary_underflows():
    content = qa.SystemEquation({v: Max(v + 1 - d, 0)}, {d: qa.events_during(qa.Exponential(rate=1), 4)})[v]
    assert (content.mean(), content.tail().pole) == pytest.approx((1 / 3, 4), rel=1e-12)
    assert content.support() == (0, math.inf)


def test_falls_with_a_heavier_tail_than_the_level_do_not_hide_its_pole():
    arrivals, servers = qa.Poisson(0.5), qa.Geometric(mean=2)
    pole = qa.SystemEquation({v: Max(v - d, 0) + a}, {a: arrivals, d: servers})[v].tail().pole
    assert pole > 1.5
    assert math.exp((pole - 1) / 2) == pytest.approx(3 - 2 / pole, rel=1e-12)


def test_a_level_that_cannot_rise_while_it_is_high_has_a_top():
    rules = {v: Max(v - 1 - k, 0) + a, k: Piecewise((1, v >= 3), (0, v <= 1), (k, True))}
    assert qa.SystemEquation(rules, {a: qa.Binomial(2, 0.6)})[v].support() == (0, 4)
