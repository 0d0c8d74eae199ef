"""What `Queue` takes and refuses, and known values of its results."""

import json
import math
from pathlib import Path

import mpmath
import numpy as np
import pytest
import scipy.stats
import sympy
from numpy.testing import assert_allclose

import queuealg as qa

M, GAMMA = qa.Exponential(mean=1), qa.Gamma(2.5, mean=1)
KNOWN = json.loads(Path(__file__).with_name("known_values.json").read_text())


@pytest.mark.parametrize("case", KNOWN, ids=[each["name"] for each in KNOWN])
def test_known_values(case):
    """Each case names the independent calculation that its values come from."""
    q = eval(case["model"], {"qa": qa, "math": math, "scipy": scipy})
    found = [eval(measure, {"q": q}) for measure in case["expect"]]
    assert_allclose(found, list(case["expect"].values()), rtol=case["rel"], atol=0)


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({}, qa.ModelError, "no arrivals; give just one of rate"),
        ({"rate": 1, "interarrival": 2}, qa.ModelError, "has rate and interarrival"),
        ({"rate": 0}, qa.ModelError, "above 0"),
        ({"rate": 1, "servers": 3, "capacity": 2}, qa.ModelError, "counts those in service too"),
        ({"rate": 1, "servers": 2.5}, qa.ModelError, "servers is 2.5; give a whole number"),
        ({"rate": 1, "servers": 10**7}, qa.LimitError, "the limit is 1,000,000"),
        ({"rate": 4, "servers": 3}, qa.UnstableError, "load is 1.33333 .* 5 servers would be stable"),
        ({"rate": 2, "patience": 1, "discipline": "lcfs_preemptive"}, qa.UnstableError, "load is 2"),
        ({"interarrival": 2, "population": 5}, qa.ModelError, "each at a rate"),
        ({"arrivals": 3}, qa.ModelError, r"give MarkovArrivals\(D0=..., D1=...\)"),
        ({"rate": 0.1, "batch": qa.Poisson(2)}, qa.ModelError, "is empty with probability"),
        ({"rate": 0.1, "discipline": "random"}, qa.ModelError, "give one of 'fcfs'"),
    ],
)
def test_bad_arguments_are_refused_with_the_way_out(given, error, message):
    with pytest.raises(error, match=message):
        qa.Queue(service=M, **given)


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        (([[-1, 1], [1, -1]], [[1, 0], [0, 0]]), "row 0 of D0 . D1 sums to 1"),
        (([[-1, 1], [1, -1]], [[0, 0], [0, 0]]), "nobody arrives"),
        (([[-1, 0], [0, -2]], [[1, 0], [0, 2]]), "never reach each other"),
        (([[0, 1], [1, -2]], [[-1, 0], [0, 1]]), r"D1\[0\]\[0\] is -1"),
        (([[-1]], [[1, 0], [0, 1]]), "square matrices of one size"),
    ],
)
def test_matrices_that_are_no_arrival_process_are_refused(matrices, message):
    with pytest.raises(qa.ModelError, match=message):
        qa.MarkovArrivals(*matrices)


def test_a_queue_with_no_exact_method_names_the_ways_on_and_keeps_its_flows():
    q = qa.Queue(rate=2, service=qa.LogNormal(mean=1, variance=2), servers=4)
    assert (q.load, q.utilization, q.throughput, q.loss) == (0.5, 0.5, 2, 0)
    for name in ("waiting", "content", "diagnostics"):
        with pytest.raises(qa.NoClosedFormError, match=r"M/G/4 has no exact method.*simulate.*fit_duration"):
            getattr(q, name)


@pytest.mark.parametrize(
    "given", [{"rate": 2, "service": M, "servers": 3}, {"interarrival": 2, "service": qa.Erlang(2, mean=1)}]
)
def test_the_order_of_service_keeps_the_counts_and_the_mean_wait(given):
    first, last = qa.Queue(**given), qa.Queue(**given, discipline="lcfs")
    assert (last.content.var(), last.waiting.mean()) == (first.content.var(), first.waiting.mean())
    with pytest.raises(qa.NoClosedFormError, match="under lcfs, only the mean"):
        last.waiting.sf(1)


def test_busy_periods_have_their_known_laws():
    t = np.array([0.3, 2, 15])
    bessel = scipy.special.iv(1, 2 * t * 0.6**0.5) * np.exp(-1.6 * t) / (t * 0.6**0.5)
    assert_allclose(qa.Queue(rate=0.6, service=M).busy_period.pdf(t), bessel, rtol=1e-9, atol=0)
    n = np.arange(1, 5)
    borel = np.exp(-0.6 * n) * (0.6 * n) ** (n - 1) / scipy.special.factorial(n)
    assert_allclose(qa.Queue(rate=0.6, service=1).busy_period.pmf(n), borel, rtol=0, atol=1e-13)
    assert_allclose(qa.Queue(rate=2, service=M, capacity=4).busy_period.mean(), 1 + 2 + 4 + 8, rtol=1e-13, atol=0)
    with pytest.raises(qa.ModelError, match="one server"):
        _ = qa.Queue(rate=1, service=M, servers=2).busy_period


def test_an_exponential_set_up_adds_its_length_to_each_stay():
    """In M/M/1 the sojourn is then the sum of two exponential times."""
    q = qa.Queue(rate=0.6, service=M, setup=qa.Exponential(rate=0.25))
    t = np.array([1, 10, 60])
    assert_allclose(q.sojourn.sf(t), (0.4 * np.exp(-0.25 * t) - 0.25 * np.exp(-0.4 * t)) / 0.15, rtol=1e-9, atol=0)
    assert_allclose(q.sojourn.tail().sf(60), 0.4 / 0.15 * np.exp(-15), rtol=1e-9, atol=0)


@pytest.mark.parametrize(
    "given",
    [
        {"rate": 2.5, "service": M, "servers": 3},
        {"rate": 0.5, "service": M, "servers": 3},
        {"rate": 2.5, "service": M, "servers": 3, "patience": qa.Exponential(mean=0.2)},
        {"rate": 2.5, "service": 1, "servers": 3},
        {"interarrival": GAMMA, "service": qa.Exponential(mean=2.5), "servers": 3},
    ],
)
def test_tails_are_what_the_probabilities_tend_to(given):
    q = qa.Queue(**given)
    for result in (q.waiting, q.sojourn):
        far = result.isf(1e-14)
        assert_allclose(result.tail().sf(far), result.sf(far), rtol=1e-5, atol=0)
    if q.patience is None:
        assert_allclose(q.content.tail().pmf(35), q.content.pmf(35), rtol=1e-9, atol=0)


def test_a_million_servers_have_erlangs_probability_of_waiting():
    servers, offered = 10**6, 998_000
    with mpmath.workdps(40):
        top = mpmath.exp(servers * mpmath.log(offered) - offered - mpmath.loggamma(servers + 1))
        loss = top / mpmath.gammainc(servers + 1, offered, regularized=True)
        waits = float(servers * loss / (servers - offered + offered * loss))
    q = qa.Queue(rate=offered, service=M, servers=servers)
    assert_allclose([q.waiting.sf(0), q.content.sf(servers - 1)], waits, rtol=1e-12, atol=0)


def test_minute_results_keep_their_relative_accuracy():
    loss = 1 / sum(sympy.ff(60, k) for k in range(61))
    assert_allclose(qa.Queue(rate=1, service=GAMMA, servers=60, capacity=60).loss, float(loss), rtol=1e-12, atol=0)
    # One exponential phase is not seen to be M, so the general server's chain solves this.
    light = qa.Queue(rate=0.01, service=qa.PhaseType([1], [[-1]]), capacity=20)
    assert_allclose(light.loss, 0.99 * 0.01**20, rtol=1e-9, atol=0)
    patient = qa.Queue(rate=0.5, service=M, patience=200)
    assert_allclose(patient.abandonment, 0.25 * math.exp(-100), rtol=1e-9, atol=0)


def test_a_far_tail_with_patience_is_right_or_zero():
    """The offered wait's density is exp(1 - exp(-t) - t) / e, so its tail tends to exp(-t)."""
    times = np.arange(40.0, 180, 4)
    found = qa.Queue(rate=1, service=M, patience=M).offered_waiting.sf(times)
    assert found[times < 80].all()
    assert_allclose(found[found > 0], np.exp(-times[found > 0]), rtol=1e-9)


def test_no_patience_makes_a_loss_system():
    assert_allclose(qa.Queue(rate=3, service=M, servers=2, patience=0).abandonment, 4.5 / 8.5, rtol=1e-13, atol=0)


@pytest.mark.parametrize(
    "given",
    [
        {"rate": 3, "service": M, "servers": 2, "capacity": 6},
        {"rate": 0.9, "service": 1, "capacity": 5},
        {"rate": 2, "service": 2, "servers": 5},
        {"interarrival": 0.3, "service": M, "servers": 4},
        pytest.param({"rate": 3, "service": M, "servers": 3, "patience": M}, marks=pytest.mark.slow),
    ],
)
def test_digits_agree_with_floats(given):
    coarse, fine = qa.Queue(**given), qa.Queue(**given, precision=20)
    for name in ("content", "waiting", "sojourn"):
        found = [
            [float(x) for x in (r.mean(), r.var(), r.sf(2.5))] for r in (getattr(coarse, name), getattr(fine, name))
        ]
        assert_allclose(*found, rtol=1e-11, atol=1e-13)


def test_a_wait_serves_as_another_models_input():
    stay = qa.Queue(rate=1, service=M, servers=2).sojourn
    # A third wait, for an exponential time of rate 1.
    second = 2 / 3 + 2 / 3 + 2
    assert_allclose(qa.Queue(rate=0.3, service=stay).waiting.mean(), 0.3 * second / (2 * 0.6), rtol=1e-12, atol=0)


def test_no_sojourn_is_over_at_once_in_digits():
    q = qa.Queue(rate=0.08, service=qa.Exponential(mean=1.5), servers=12, capacity=13, precision=20)
    assert q.sojourn.cdf(0) == 0


@pytest.mark.parametrize("precision", [None, 20])
def test_transforms_are_right_where_they_magnify_the_rarest_states(precision):
    """At z = 1 / load every state of M/M/1/K counts alike. With no wait to speak of, the content is Poisson."""
    finite = qa.Queue(rate=0.5, service=qa.Exponential(mean=1), capacity=300, precision=precision)
    assert float(finite.content.pgf(2)) == pytest.approx(301 / 2, rel=1e-11)
    assert float(finite.waiting.lst(-0.5)) == pytest.approx(300 / 2, rel=1e-11)
    wide = qa.Queue(rate=1, service=qa.Exponential(mean=1), servers=200, precision=precision)
    assert float(wide.content.pgf(30)) == pytest.approx(math.exp(29), rel=1e-11)


def test_the_transform_of_a_finite_rooms_wait_is_shown_in_numbers():
    """With room for two, an admitted arrival waits for the rest of a service if it finds the server busy."""
    shown, empty = qa.Queue(rate=0.5, service=1, capacity=2).waiting.lst(), math.exp(-0.5)
    rest = 0.5 * (math.exp(-0.5) - math.exp(-2)) / 1.5
    assert float(shown.subs(qa.s, 2)) == pytest.approx(empty + rest, rel=1e-13)
