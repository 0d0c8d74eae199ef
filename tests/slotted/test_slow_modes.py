"""Chains that are all but periodic or all but decomposable, where what is negligible in one step is not in all."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import queuealg as qa
from tests import brute_force
from tests.comparison import assert_matches


@pytest.mark.parametrize("pause", [1e-16, 1e-14, 1e-12])
def test_delay_keeps_oscillating_when_the_states_all_but_alternate(pause):
    transition = [[pause, 1 - pause], [1, 0]]
    arrivals, servers = [[0.7, 0.2, 0.1], [0.8, 0.1, 0.1]], [[0.6, 0.4], [0.1, 0.9]]
    queue = qa.ModulatedQueue(transition, [*map(qa.Tabulated, arrivals)], [*map(qa.Tabulated, servers)])
    assert_matches(queue.delay, brute_force.single_slot(transition, arrivals, servers, 130)[1])


@pytest.mark.parametrize("switch", [5e-9, 1e-7, 2e-5])
def test_states_that_seldom_switch_lose_no_digits(switch):
    transition = [[1 - switch, switch], [switch, 1 - switch]]
    arrivals = [stats.binom(2, 0.453).pmf(range(3)), stats.poisson(0.357).pmf(range(25))]
    queue = qa.ModulatedQueue(transition, [qa.Binomial(2, 0.453), qa.Poisson(0.357)], [1, 1])
    delay = brute_force.single_slot(transition, arrivals, [[0, 1]] * 2, 110)[1]
    assert_allclose(queue.delay.sf(np.arange(60)), delay[::-1].cumsum()[::-1][1:61], rtol=0, atol=3e-14)


def test_source_that_all_but_keeps_step_with_the_service_time():
    transition, arrivals = [[0, 1], [1 - 6e-6, 6e-6]], [[0.99, 0.01], [0.856, 0, 0, 0, 0, 0, 0.144]]
    queue = qa.ConstantServiceQueue(qa.MarkovModulated(transition, [*map(qa.Tabulated, arrivals)]), 1, 2)
    delay = brute_force.constant_service(transition, arrivals, 1, 2, 750)[1]
    assert_allclose(queue.delay.pmf(np.arange(200)), delay[:200], rtol=0, atol=1e-13)


@pytest.mark.parametrize("entry", [Fraction(1, 10**12), Fraction(1, 10**20), Fraction(1, 10**28)])
@pytest.mark.parametrize("mean", [0.01, 0.2])
def test_large_batches_still_count_when_a_rare_state_sets_the_decay(entry, mean):
    transition, burst = [[1 - entry, entry], [0.3, 0.7]], [0, 0, 0.5, 0.5]
    queue = qa.ModulatedQueue(transition, [qa.Poisson(mean), qa.Tabulated(burst)], [1, 1])
    arrivals = [stats.poisson(mean).pmf(range(30)), burst]
    joint, delay, _ = brute_force.single_slot(transition, arrivals, [[0, 1]] * 2, 300)
    assert_matches(queue.content, joint.sum(axis=1))
    assert_matches(queue.delay, delay)
