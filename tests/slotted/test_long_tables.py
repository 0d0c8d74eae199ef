"""Contents and delays with too long a table, which come from an absorbing chain instead."""

import math
from fractions import Fraction

import mpmath
import pytest
from numpy.testing import assert_allclose

import queuealg as qa
from queuealg.numerics.arithmetic import DOUBLE
from queuealg.slotted.solution import Solution
from tests import brute_force
from tests.comparison import assert_matches

TRANSITION = [[0.8, 0.2, 0], [0.1, 0.5, 0.4], [0.5, 0, 0.5]]
ARRIVALS = [[0.9, 0.1], [0.5, 0.3, 0, 0.2], [0.7, 0, 0.3]]


@pytest.fixture
def by_chain(monkeypatch):
    """Small models take the way of large ones, where a brute-force chain can follow them."""
    monkeypatch.setattr(Solution, "table_effort", lambda *_, **__: math.inf)
    monkeypatch.setattr("queuealg.slotted.solution.by_tilting", lambda walk: None)

    def check(result, pmf):
        assert getattr(result.law, "waiting", result.law).passage(DOUBLE) is not None
        assert_matches(result, pmf)

    return check


def source():
    return qa.MarkovModulated(TRANSITION, [*map(qa.Tabulated, ARRIVALS)])


@pytest.mark.parametrize(("servers", "service_time"), [(1, 1), (2, 3)])
def test_constant_service(by_chain, servers, service_time):
    queue = qa.ConstantServiceQueue(source(), servers, service_time)
    partials, delay = brute_force.constant_service(TRANSITION, ARRIVALS, servers, service_time, 260)
    for j, pmf in enumerate(partials):
        by_chain(queue.partial_content(j), pmf)
    by_chain(queue.delay, delay)


def test_interrupted_servers(by_chain):
    servers = [0.4, 0.3, 0.3]
    queue = qa.InterruptedQueue(source(), qa.Tabulated(servers))
    by_chain(queue.delay, brute_force.single_slot(TRANSITION, ARRIVALS, [servers] * 3, 260)[1])


def test_modulated_servers(by_chain):
    servers = [[0.2, 0.3, 0.5], [1], [0, 1]]
    queue = qa.ModulatedQueue(TRANSITION, source().counts, [*map(qa.Tabulated, servers)])
    joint, delay, _ = brute_force.single_slot(TRANSITION, ARRIVALS, servers, 350)
    by_chain(queue.content_in(1), joint[:, 1] / joint[:, 1].sum())
    by_chain(queue.delay, delay)


def left_behind_by_matrices(transition, arrivals, places):
    """P(w > n) for one server and up to two arrivals. The levels are matrix-geometric: solved in 70 digits."""
    ctx = mpmath.mp.clone()
    ctx.dps = 70
    moves = ctx.matrix([[ctx.mpf(p.numerator) / p.denominator for p in row] for row in transition])
    down, level, up = (ctx.diag([ctx.mpf(str(each[k])) for each in arrivals]) * moves for k in range(3))
    identity, ones = ctx.eye(len(arrivals)), ctx.ones(len(arrivals), 1)
    # Cyclic reduction, for the moves within a level by way of all higher ones.
    within, a, b, c = level, down, level, up
    for _ in range(45):
        stay = (identity - b) ** -1
        within, a, b, c = within + c * stay * a, a * stay * a, b + a * stay * c + c * stay * a, c * stay * c
    rate = up * (identity - within) ** -1
    # The chain's law is uniform.
    return [float((ones.T * rate ** (n + 1) * ones)[0] / len(arrivals)) for n in places]


@pytest.mark.parametrize("stay", [10**3, 10**5, 10**7])
def test_two_overloaded_states_that_last(stay):
    switch = Fraction(1, 2 * stay)
    transition = [[1 - 2 * switch if i == j else switch for j in range(3)] for i in range(3)]
    arrivals = [[0.9, 0.05, 0.05], [0.2, 0.4, 0.4], [0.1, 0.4, 0.5]]
    queue = qa.ConstantServiceQueue(qa.MarkovModulated(transition, [*map(qa.Tabulated, arrivals)]), 1)
    places = [0, 1, 17, stay // 3, stay, 7 * stay + 1, 100 * stay]
    expected = left_behind_by_matrices(transition, arrivals, places)
    found = queue.partial_content(0).sf(places)
    assert_allclose(found, expected, rtol=1e-9, atol=0)
    assert_allclose(found, expected, rtol=0, atol=1e-13)
    assert_allclose(queue.boundary[0], 1 - queue.load, rtol=1e-12, atol=0)
