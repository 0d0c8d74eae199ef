import itertools
import pickle
import re

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy import stats

import queuealg as qa
from queuealg.simulation.continuous.priority_path import PriorityServer

SURE = 1 - 1e-6
BOTH_RULES = pytest.mark.parametrize("preemptive", [False, True], ids=["non-preemptive", "preemptive"])
COUNTS = ("content", "not_started", "interrupted")
DURATIONS = ("waiting", "batch_waiting", "completion", "sojourn")
MIXED = [
    qa.CustomerClass(0.15, qa.Erlang(2, mean=0.5), qa.Geometric(mean=2, start=1)),
    qa.CustomerClass(0.2, qa.Gamma(0.5, mean=1)),
    qa.CustomerClass(0.1, qa.Exponential(mean=1), qa.Tabulated({1: 0.5, 4: 0.5})),
]


def singles(rates, preemptive=False, unit=1):
    return qa.PriorityQueue([qa.CustomerClass(rate / unit, qa.Exponential(mean=unit)) for rate in rates], preemptive)


def scripted(preemptive, backlog=None):
    """A pair of class 1 at time 0, who need 4 and 1; and class 0 at times 1 and 5, who need 2 each."""
    server = PriorityServer(2, preemptive, -0.5, backlog)
    for customer in [(0, 1, 4, True), (0, 1, 1, False), (1, 0, 2, True), (5, 0, 2, True)]:
        server.arrive(*customer)
    return server.report(20)


def test_a_path_without_preemption_is_as_worked_by_hand():
    high, low = scripted(preemptive=False)
    assert (high.waits, high.sojourns, high.completions) == ([3, 1], [5, 3], [2, 2])
    assert (low.waits, low.sojourns, low.completions, low.interruptions) == ([0, 8], [4, 9], [8, 1], [])


def test_a_path_with_preemption_is_as_worked_by_hand():
    high, low = scripted(preemptive=True)
    assert (high.waits, high.sojourns) == ([0, 0], [2, 2])
    assert (low.waits, low.sojourns, low.completions) == ([0, 8], [8, 9], [8, 1])
    assert (low.interruptions, low.resumptions) == ([1, 5], [3, 7])


def test_a_backlog_takes_the_server_whenever_it_is_free():
    high, low = scripted(preemptive=False, backlog=itertools.repeat(2))
    assert (high.starts, low.starts) == ([1.5, 7.5], [3.5, 9.5])


@BOTH_RULES
def test_mean_waits_are_cobhams(preemptive):
    # With unit exponential service, the residual work of a set of classes is their load.
    rates, loads = [0.2, 0.3, 0.2], [0, 0.2, 0.5, 0.7]
    run = qa.simulate(singles(rates, preemptive), 100_000, 0, confidence=SURE)
    assert 0.7 in run.load
    for p, each in enumerate(run):
        wait = loads[p + 1 if preemptive else -1] / ((1 - loads[p]) * (1 - loads[p + 1]))
        sojourn = wait + 1 / (1 - loads[p] * preemptive)
        assert wait in each.waiting.mean()
        assert sojourn in each.sojourn.mean()
        assert rates[p] * sojourn in each.content.mean()
        assert 1 / (1 - loads[p]) in each.completion.mean()
        assert_allclose(float(each.sojourn.mean()), sojourn, rtol=0.25, atol=0)


@BOTH_RULES
def test_estimates_agree_with_the_exact_model(preemptive):
    model = qa.PriorityQueue(MIXED, preemptive)
    run = qa.simulate(model, 150_000, 0, confidence=SURE)
    for exact, estimated in zip(model, run, strict=True):
        assert exact.load in estimated.load
        assert exact.arrival_rate in estimated.arrival_rate
        for name in COUNTS + DURATIONS:
            law, seen = getattr(exact, name), getattr(estimated, name)
            assert law.mean() in seen.mean(), name
            assert law.std() in seen.std(), name
            assert law.pmf(0) in seen.pmf(0), name
            assert law.sf([0, 1, 4, 30]) in seen.sf([0, 1, 4, 30]), name
        assert exact.sojourn.ppf(0.9) in estimated.sojourn.ppf(0.9)


@pytest.mark.parametrize("load", [0.4, 1e-7])
def test_a_fixed_service_time_leaves_its_atom_in_place(load):
    classes = [qa.CustomerClass(load / 0.3, 0.3), qa.CustomerClass(load / 7, qa.Exponential(mean=7 / 4))]
    sojourn = qa.simulate(qa.PriorityQueue(classes, preemptive=True), 50_000, 0, confidence=SURE)[0].sojourn
    assert 1 - load in sojourn.pmf(0.3)
    assert load in sojourn.sf(0.3)
    assert 0.3 in sojourn.ppf(0.5)


def test_the_unit_of_time_changes_no_interval():
    plain, small = (qa.simulate(singles([0.2, 0.2], True, unit), 5000, 0)[1] for unit in (1, 2**-30))
    for name, scale in [("sojourn", 2**30), ("interrupted", 1)]:
        one, other = getattr(plain, name).mean(), getattr(small, name).mean()
        assert_allclose([one.low, one.high], [other.low * scale, other.high * scale], rtol=1e-6, atol=0)


@BOTH_RULES
@pytest.mark.parametrize("rate", [0.7, 1e9])
def test_an_overloaded_queue_has_estimates_for_its_stable_classes(preemptive, rate):
    run = qa.simulate(singles([0.3, rate, 0.1], preemptive), 40_000, 0, confidence=SURE)
    # Without preemption, every arrival finds the server busy.
    assert (0.3 if preemptive else 1) / 0.7 in run[0].waiting.mean()
    assert [each.is_stable for each in run] == [True, False, False]
    for name in (*COUNTS, *DURATIONS, "load"):
        with pytest.raises(qa.UnstableError, match="class 1 is the first unstable class"):
            getattr(run[2], name)


def test_with_no_stable_class_there_is_no_estimate():
    with pytest.raises(qa.UnstableError, match="class 0"):
        qa.simulate(singles([1]), 1000, 0)[0].content.mean()


@pytest.mark.parametrize("rates", [[0, 0.3], [0]])
def test_a_class_with_no_arrivals_has_a_content_but_no_times(rates):
    absent = qa.simulate(singles(rates), 5000, 0)[0]
    assert float(absent.content.mean()) == float(absent.load) == 0
    with pytest.raises(qa.ModelError, match="the run saw no sojourn of class 0"):
        absent.sojourn.mean()


@pytest.mark.parametrize(("rates", "reason"), [([0.5, 0.49], "forget its state"), ([1e-4, 0.3], "surges")])
def test_a_short_run_warns(rates, reason):
    with pytest.warns(qa.ShortRunWarning, match=rf"size is 5,000, but .*{reason}.* [\d,]+ customers or more") as caught:
        run = qa.simulate(singles(rates), 5000, 0)
    assert (caught[0].filename, str(caught[0].message)) == (__file__, run.warning)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::queuealg.ShortRunWarning")
def test_intervals_cover_at_about_their_level_in_the_shortest_runs():
    # Under preemption class 0 is an M/M/1 queue, whose sojourn time is exponential.
    model, runs, covered = singles([0.3, 0.2], True), 100, 0
    for seed in range(runs):
        high, low = qa.simulate(model, 3000, seed)
        covered += np.array(
            [
                0.7 in high.content.pmf(0),
                np.exp(-0.7 * 3) in high.sojourn.sf(3),
                np.log(10) / 0.7 in high.sojourn.ppf(0.9),
                1 / 0.35 in low.sojourn.mean(),
                0.2 / 0.35 in low.content.mean(),
            ]
        )
    assert (covered >= stats.binom.ppf(1e-5, runs, 0.93)).all(), covered


def test_a_run_repeats_and_pickles():
    one, other = (qa.simulate(singles([0.2, 0.2]), 5000, 7) for _ in range(2))
    assert float(pickle.loads(pickle.dumps(one))[1].sojourn.mean()) == float(other[-1].sojourn.mean())


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: qa.simulate(singles([sympy.Symbol("lam")]), 5000), qa.ModelError, "symbols lam"),
        (lambda: qa.simulate(singles([0.1]), 1e9), qa.LimitError, "the limit is 100,000,000 customers"),
        (lambda: qa.simulate(singles([0.1]), 5000, 0)[1], qa.ModelError, "there is no class 1"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=re.escape(message)):
        call()


def test_a_service_time_too_heavy_for_intervals_is_refused():
    heavy = qa.from_lst(1 - qa.s + qa.s ** sympy.Rational(3, 2) / sympy.sqrt(1 + qa.s))
    with pytest.raises(qa.LimitError, match="infinite fourth moment"):
        qa.simulate(qa.PriorityQueue([qa.CustomerClass(0.1, heavy)]), 5000)
