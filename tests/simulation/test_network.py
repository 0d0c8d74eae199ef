"""Intervals are at 99.9999%, so that the claims hold for any seed."""

import math
import warnings

import numpy as np
import pytest
import sympy
from scipy import stats

import queuealg as qa
from queuealg import MarkovNetwork, Move
from queuealg.simulation.continuous import network_path

LINE = [[0, 1], [0, 0]]


def station(rate, *rest, **named):
    return qa.Station(qa.Exponential(rate=rate), *rest, **named)


def simulated(model, size=15_000):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qa.ShortRunWarning)
        return qa.simulate(model, size, rng=1, confidence=1 - 1e-6)


def single(discipline):
    return MarkovNetwork.from_moves([discipline], lambda n: [Move(None, 0, 1), Move(0, None, 2 * (n[0] > 0))])


# M/M/1 at load 1/2. The wait's second moment is 1 under FCFS, and larger by 1 / (1 - load) under LCFS and by
# 1 / (1 - load / 2) in random order. Under preemptive LCFS a sojourn is a busy period.
@pytest.mark.parametrize(
    ("discipline", "variance"), [("fcfs", 1), ("lcfs", 2), ("random", 4 / 3), ("lcfs_preemptive", 3)]
)
@pytest.mark.parametrize("by_moves", [False, True])
def test_a_discipline_has_its_sojourn_variance(discipline, variance, by_moves):
    run = simulated(single(discipline) if by_moves else MarkovNetwork([station(2, discipline=discipline)], [1]), 30_000)
    assert 1 in run.sojourn.mean()
    assert variance in run.sojourn.var()
    assert [1 / 2, 1 / 4, 1 / 8] in run.content.pmf([0, 1, 2])
    assert 2 in run.busy_cycle.length.mean()
    assert [0, 2 / 3, 4 / 27] in run.busy_cycle.customers.pmf([0, 1, 2])


def test_feedback_and_infinite_servers_have_jacksons_law():
    run = simulated(MarkovNetwork([station(4), station(0.5, math.inf)], [1, 0], [[0.5, 0.25], [0, 0]]))
    assert [1 / 2, 1 / 4] in run[0].content.pmf([0, 1])
    assert stats.poisson(1).pmf([0, 1, 2]) in run[-1].content.pmf([0, 1, 2])
    assert 1 in run.entry_rate
    assert 2 in run.sojourn.mean()


def test_a_blocked_customer_counts_at_its_own_station():
    # With all rates 1, (0, 0), (1, 0), (0, 1), (1, 1) and the blocked state have weights 2, 3, 2, 1 and 1.
    run = simulated(MarkovNetwork([station(1, 1, 1)] * 2, [1, 0], LINE))
    assert 5 / 9 in run[0].content.mean()
    assert 4 / 9 in run[1].content.mean()
    assert 4 / 9 in run.entry_rate
    assert 9 / 4 in run.sojourn.mean()


def test_speeds_and_arrival_functions_make_a_birth_and_death_process():
    model = MarkovNetwork([station(1, speed=lambda n: n)], [lambda n: 2 * (n[0] < 3)])
    assert np.array([3, 6, 6, 4, 0]) / 19 in simulated(model).content.pmf(range(5))


def test_of_a_batch_those_who_fit_enter():
    # The cuts give weights 1, 1 and 2.
    run = simulated(MarkovNetwork([station(1, 1, 2)], [1], batch=3))
    assert [1 / 4, 1 / 4, 1 / 2] in run.content.pmf([0, 1, 2])
    assert 3 / 4 in run.entry_rate


@pytest.mark.parametrize(
    ("discipline", "high", "low"), [("priority", 5 / 3, 7 / 3), ("priority_preemptive", 4 / 3, 8 / 3)]
)
def test_priorities_have_cobhams_means(discipline, high, low):
    run = simulated(MarkovNetwork([station(1, discipline=discipline)], {"high": [0.25], "low": [0.25]}), 30_000)
    assert high in run.of_class("high").sojourn.mean()
    assert low in run.of_class("low").sojourn.mean()
    assert 1 in run.of_class("low").busy_cycle.customers.mean()


def test_contents_go_by_the_present_class_and_sojourns_by_the_first():
    run = simulated(MarkovNetwork([station(2), station(3)], {"a": [1, 0]}, LINE, class_changes={(0, "a"): "b"}))
    first, second = run.of_class("a"), run.of_class("b")
    assert 1 in first.content.mean()
    assert 1 / 2 in second[1].content.mean()
    assert 3 / 2 in first.sojourn.mean()
    assert (second[0].content.mean().value, second.entry_rate.value) == (0, 0)
    with pytest.raises(qa.ModelError, match="no customer enters as class 'b'"):
        _ = second.sojourn


def jockeying(n):
    moves = [Move(None, 0, 1 * (sum(n) < 5), 2), Move(0, 1, 2 * (n[0] > n[1] + 1), 2, last=True)]
    return [*moves, Move(0, None, 1 * (n[0] > 0)), Move(1, None, 1.5 * (n[1] > 0), min(max(n[1], 1), 2))]


CHAINS = {
    "cascade": MarkovNetwork(
        [station(2, 2, 3, "lcfs_preemptive"), qa.Station(qa.Erlang(2, mean=0.5), 1, 2, "lcfs"), station(1, 1, 1)],
        [1.5, 0.2, 0],
        [[0.2, 0.7, 0.1], [0, 0, 0.8], [0, 0, 0]],
    ),
    "classes": MarkovNetwork(
        [station(1, 2, 3, "priority_preemptive", speed=[1, 2]), station(1, 1, 2, "random")],
        {"a": [0.5, 0], "b": [1, 0]},
        [[0.3, 0.5], [0, 0]],
        class_changes={(0, "b"): {"a": 0.5, "b": 0.5}},
    ),
    "jockeying": MarkovNetwork.from_moves(["fcfs", qa.Station(None, 2, discipline="lcfs")], jockeying),
}


@pytest.mark.parametrize("name", CHAINS)
def test_a_run_agrees_with_the_chains(name):
    model, run = CHAINS[name], simulated(CHAINS[name])
    for kind in model.classes:
        exact, seen = model.of_class(kind), run.of_class(kind)
        assert exact.entry_rate in seen.entry_rate
        assert exact.sojourn.var() in seen.sojourn.var()
        assert exact.sojourn.sf([0.5, 2, 5]) in seen.sojourn.sf([0.5, 2, 5])
        assert all(a.content.mean() in b.content.mean() for a, b in zip(exact, seen, strict=True))


def test_a_deadlock_raises_even_while_another_station_works():
    model = MarkovNetwork([station(1, 1, 1)] * 3, [1, 1, 1], [[0, 0.9, 0], [0.9, 0, 0], [0, 0, 0]])
    with pytest.raises(qa.ModelError, match=r"state \(1, 1, [01]\), with 1 at station 0 blocked by station 1 and 1"):
        simulated(model)


def test_a_state_with_no_move_is_a_deadlock():
    with pytest.raises(qa.ModelError, match=r"deadlocked .* state \(2,\)"):
        simulated(MarkovNetwork.from_moves(1, lambda n: [Move(None, 0, 1 * (n[0] < 2))]))


def test_moves_that_go_round_for_ever_are_stopped(monkeypatch):
    monkeypatch.setattr(network_path, "_MOST_IDLE_EVENTS", 1000)
    with pytest.raises(qa.LimitError, match="nobody entered or left"):
        simulated(MarkovNetwork.from_moves(1, lambda n: [Move(0 if n[0] else None, 0, 1)]))


def test_an_overload_warns_and_has_no_busy_cycle():
    with pytest.warns(qa.ShortRunWarning):
        run = qa.simulate(MarkovNetwork([station(1)], [lambda n: 3]), 3000, rng=1)
    with pytest.raises(qa.ModelError, match="busy cycle was not seen"):
        _ = run.busy_cycle.length


def test_a_rare_route_warns():
    with pytest.warns(qa.ShortRunWarning, match="surges"):
        qa.simulate(MarkovNetwork([station(9), station(1)], [1, 0], [[0, 0.01], [0, 0]]), 3000, rng=1)


def test_times_too_short_for_the_clock_are_refused():
    with pytest.raises(qa.LimitError, match="clock cannot"):
        simulated(MarkovNetwork([station(1)], [1e-14]), 300)


def test_symbols_are_refused():
    rate = sympy.Symbol("a", positive=True)
    for model in (
        MarkovNetwork([station(rate, 1, 2)], [1]),
        MarkovNetwork.from_moves(1, lambda n: [Move(0, None, rate) if n[0] else Move(None, 0, 1)]),
    ):
        with pytest.raises(qa.ModelError, match="subs"):
            simulated(model)


def test_a_seed_fixes_the_run_and_nothing_is_solved():
    model = MarkovNetwork([station(2, 1, 10**7)], [1], max_states=1)
    assert simulated(model, 500).sojourn.mean().value == simulated(model, 500).sojourn.mean().value
