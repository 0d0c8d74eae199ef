"""What IPython shows of each object, and the work that showing it takes."""

import re
import sys
import warnings
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy
from IPython.core.formatters import DisplayFormatter

import queuealg as qa
from queuealg.simulation import Estimate

MOST_CHARACTERS = {"text/plain": 2500, "text/latex": 2500, "text/html": 6000}
# Calls of Python functions are a measure of work that is the same on every machine. These take about a second.
MOST_CALLS = 1_500_000
SOLVERS = {
    str(Path(qa.__file__).parent / f"{name}.py")
    for name in (
        "numerics/roots/disk_roots",
        "numerics/wiener_hopf/factorization",
        "slotted/solution",
        "slotted/finite_buffer",
        "network/chain",
        "network/solution",
        "simulation/slotted/path",
        "simulation/continuous/network_path",
        "simulation/continuous/priority_path",
    )
}
NAME = "<b>&$x$_%"


class Stopped(BaseException):
    pass


def shown(item, may_solve=False):
    """Every format that IPython makes. Work past the budget, or a call into a solver, is stopped where it starts."""
    calls, faults = 0, []

    def watch(frame, event, _):
        nonlocal calls
        calls += event == "call"
        solving = not may_solve and frame.f_code.co_filename in SOLVERS
        if calls > MOST_CALLS or solving:
            faults.append(f"solves, in {frame.f_code.co_qualname}" if solving else "takes too many calls")
            raise Stopped

    formats = {}
    for mime in MOST_CHARACTERS:
        formatter = DisplayFormatter().formatters[mime]
        sys.setprofile(watch)
        try:
            # IPython's wrapper would print an error and go on.
            formats[mime] = type(formatter).__call__.__wrapped__(formatter, item)
        except Stopped:
            pass
        finally:
            sys.setprofile(None)
        assert not faults, f"{mime} {faults[0]}"
    return {mime: text for mime, text in formats.items() if text}


def assert_compact(item, may_solve=False):
    formats = shown(item, may_solve)
    assert {mime: len(text) for mime, text in formats.items() if len(text) > MOST_CHARACTERS[mime]} == {}
    assert " object at 0x" not in formats["text/plain"]


def bursty(mean=1):
    return qa.MarkovModulated([[0.7, 0.3], [0.2, 0.8]], [qa.Geometric(mean=mean), 0])


def ring(states):
    return (np.eye(states) + np.roll(np.eye(states), 1, axis=1)) / 2


@cache
def long_table():
    return qa.Tabulated([Fraction(1, 10_000)] * 10_000)


def alternating(period, **options):
    return qa.AlternatingQueue(
        *(qa.Regime(arrivals=qa.Poisson(1), servers=c, period=period) for c in (1, 2)), **options
    )


@cache
def priorities(count, service, **options):
    return qa.PriorityQueue([qa.CustomerClass(Fraction(1, 2 * count), service)] * count, **options)


@cache
def tandem(stations=2, classes=(NAME, "b"), capacity=3, **options):
    arrivals = {name: [Fraction(1, len(classes))] + [0] * (stations - 1) for name in classes}
    nodes = [qa.Station(qa.Exponential(rate=3), capacity=capacity)] * stations
    return qa.MarkovNetwork(nodes, arrivals=arrivals, routing=np.eye(stations, k=1), **options)


INPUTS = {
    "Poisson": lambda: qa.Poisson(2),
    "Poisson to 1000 digits": lambda: qa.Poisson(Fraction(1, 3)).with_precision(1000),
    "wide Binomial": lambda: qa.Binomial(10_000, 0.3),
    "long table": long_table,
    "sum of long tables": lambda: long_table() + long_table(),
    "1000 mixed counts": lambda: qa.Mixture([Fraction(1, 1000)] * 1000, [qa.Poisson(k + 1) for k in range(1000)]),
    "1000 mixed times": lambda: qa.Mixture([0.001] * 1000, [qa.Exponential(rate=k + 1) for k in range(1000)]),
    "AnyCount": lambda: qa.AnyCount("A"),
    "AnyDuration": lambda: qa.AnyDuration("S"),
    "long Erlang": lambda: qa.Erlang(10_000, mean=1),
    "200 phases": lambda: qa.PhaseType([1] + [0] * 199, np.eye(200, k=1) - np.eye(200)),
    "source": bursty,
    "source of 200 states": lambda: qa.MarkovModulated(ring(200), [qa.Poisson(1)] * 200),
    "Regime": lambda: qa.Regime(arrivals=long_table(), servers=2, period=3),
    "CustomerClass": lambda: qa.CustomerClass(0.1, qa.Exponential(mean=1), qa.Geometric(mean=2, start=1)),
    "Station": lambda: qa.Station({k: qa.Exponential(rate=k + 1) for k in range(1000)}),
}
SMALL_QUEUES = {
    "constant service": lambda: qa.ConstantServiceQueue(qa.Poisson(0.5), 2, 3),
    "bursty": lambda: qa.ConstantServiceQueue(bursty(), 4, 8),
    "bursty in symbols": lambda: qa.ConstantServiceQueue(bursty(sympy.Symbol("a")), 4, 8),
    "bursty and exact": lambda: qa.ConstantServiceQueue(bursty(), 4, 8, precision="exact"),
    "AnyCount": lambda: qa.ConstantServiceQueue(qa.AnyCount("A"), 8, 8),
    "any servers": lambda: qa.ConstantServiceQueue(
        qa.AnyCount("A"), *sympy.symbols("c s", integer=True, positive=True)
    ),
    "interrupted": lambda: qa.InterruptedQueue(qa.Poisson(1), qa.Binomial(3, 0.6)),
    "alternating": lambda: alternating(qa.Geometric(mean=3, start=1)),
    "finite": lambda: qa.ModulatedQueue(ring(2), arrivals=[qa.Poisson(1), 0], servers=[1, 1], capacity=2),
    "load 1 - 1e-9": lambda: qa.ConstantServiceQueue(qa.Poisson(4 - 4e-9), 4),
}
LARGE_QUEUES = {
    "10,000 servers": lambda: qa.ConstantServiceQueue(qa.Poisson(9000), 10_000),
    "10,000 unreliable servers": lambda: qa.InterruptedQueue(qa.Poisson(4000), qa.Binomial(10_000, 0.5)),
    "200 states": lambda: qa.ModulatedQueue(ring(200), arrivals=[qa.Poisson(1)] * 200, servers=[2] * 200),
    "long table": lambda: qa.ConstantServiceQueue(qa.Mixture([0.9999, 0.0001], [0, long_table()]), 2),
    "1000 digits": lambda: qa.ConstantServiceQueue(bursty(), 4, 8, precision=1000),
    "long periods": lambda: alternating(12),
    "large buffer": lambda: alternating(2, capacity=10_000),
}
PRIORITY_QUEUES = {
    "two classes": lambda: priorities(2, qa.Exponential(mean=1)),
    "AnyDuration": lambda: priorities(3, qa.AnyDuration("S"), preemptive=True),
    "1000 classes": lambda: priorities(1000, qa.Erlang(2, mean=1)),
    "1000 digits": lambda: priorities(3, 1, precision=1000),
}
NETWORKS = {
    "tandem": tandem,
    "1000 digits": lambda: tandem(precision=1000),
    "1000 classes": lambda: tandem(classes=range(1000)),
    "30 stations": lambda: tandem(30),
}


@cache
def large_queue(name):
    return LARGE_QUEUES[name]()


@pytest.mark.parametrize("name", INPUTS)
def test_inputs_are_shown_briefly(name):
    assert_compact(INPUTS[name]())


@pytest.mark.parametrize(
    ("name", "part"),
    [
        (name, part)
        for name in SMALL_QUEUES | LARGE_QUEUES
        for part in ("", "content", "waiting", "delay", "boundary")
        if part != "boundary" or name not in ("finite", "large buffer")
    ],
)
def test_slotted_queues_are_shown_briefly_and_large_ones_without_a_solve(name, part):
    model = SMALL_QUEUES[name]() if name in SMALL_QUEUES else large_queue(name)
    assert_compact(getattr(model, part) if part else model, may_solve=bool(part) and name in SMALL_QUEUES)


@pytest.mark.parametrize("name", PRIORITY_QUEUES)
def test_priority_queues_are_shown_briefly(name):
    model = PRIORITY_QUEUES[name]()
    for item in (model, model[-1], model[0].waiting, model[-1].sojourn, model[-1].content):
        assert_compact(item)


@pytest.mark.parametrize("name", NETWORKS)
def test_views_of_networks_are_shown_briefly_without_a_solve(name):
    model = NETWORKS[name]()
    one = model.of_class(model.classes[0])
    for item in (model[0], model.busy_cycle, one, one[-1], one.busy_cycle):
        assert_compact(item)


@pytest.mark.parametrize("name", NETWORKS)
def test_networks_and_their_results_are_shown_briefly_without_a_solve(name):
    model = NETWORKS[name]()
    for item in (model, model.content, model[0].content, model.busy_cycle.length):
        assert_compact(item)


SOLVED = {
    "tail": lambda: SMALL_QUEUES["bursty"]().delay.tail(),
    "tail to 1000 digits": lambda: qa.Geometric(mean=3).with_precision(1000).tail(),
    "tail with 40 poles": lambda: qa.ConstantServiceQueue(qa.Tabulated({0: 0.75, 80: 0.25}), 40).content.tail(),
    "tail of a duration": lambda: priorities(2, 1)[1].waiting.tail(),
    "tail of a duration to 1000 digits": lambda: qa.Erlang(2, mean=3).with_precision(1000).tail(),
    "diagnostics": lambda: LARGE_QUEUES["10,000 servers"]().diagnostics,
    "audit": lambda: tandem().audit(),
}


@pytest.mark.parametrize("name", SOLVED)
def test_what_a_solve_gave_is_shown_briefly_without_another(name):
    assert_compact(SOLVED[name]())


@pytest.mark.parametrize("period", [2, 12])
def test_the_unknowns_of_two_regimes_are_shown_briefly(period):
    assert_compact(alternating(period).epsilon, may_solve=period == 2)


def short_run(model, size=2000):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qa.ShortRunWarning)
        return qa.simulate(model, size, rng=1)


def rows(item):
    cells = (re.findall("<td[^>]*><span[^>]*>(.*?)</span>", row) for row in shown(item)["text/html"].split("<tr>")[2:])
    return {first: rest for first, *rest in cells}


def test_simulations_are_shown_briefly_without_another_run():
    slotted = short_run(LARGE_QUEUES["200 states"]())
    classes, network = short_run(priorities(100, 1)), short_run(tandem(10, range(10)))
    one = network.of_class(3)
    parts = [slotted, slotted.delay, slotted.delay.sf(np.arange(900)), slotted.load, classes, classes[-1]]
    for item in (*parts, classes[0].waiting, network, network[0], network.busy_cycle, one, one[0], one.sojourn):
        assert_compact(item)
    assert "first 8 of 100" in shown(classes)["text/html"]
    assert "Warning: " in shown(short_run(SMALL_QUEUES["load 1 - 1e-9"]()))["text/html"]


def test_a_runs_table_has_the_known_means_inside_its_intervals():
    run = qa.simulate(qa.ConstantServiceQueue(qa.Geometric(mean=0.5), 1), 200_000, rng=1, confidence=0.9999)
    known, table = {"load": 0.5, "mean content": 1, "mean delay": 2, "mean waiting time": 1}, rows(run)
    assert list(table) == list(known)
    for name, (value, interval) in table.items():
        low, high = map(float, interval.split(" to "))
        assert low < min(known[name], float(value)) <= max(known[name], float(value)) < high < 1.2 * low
    assert "99.99% interval" in shown(run)["text/html"]


def test_a_table_leaves_out_what_a_run_cannot_have_seen():
    assert list(rows(short_run(qa.ConstantServiceQueue(0, 1)))) == ["load", "mean content"]
    overloaded = short_run(qa.PriorityQueue([qa.CustomerClass(0.6, 1)] * 2))
    assert list(rows(overloaded)) == ["class 0: mean sojourn time"]
    assert "unstable" in shown(overloaded[1])["text/html"]


def test_an_array_of_estimates_shows_its_first_entries_and_its_last():
    values = np.arange(100.0).reshape(50, 2) + 1
    table = rows(Estimate(values, values - 0.5, values + 0.5))
    assert (len(table), table["1, 0"], table["49, 1"]) == (9, ["3", "2.5", "3.5"], ["100", "99.5", "100.5"])


def test_names_from_users_stay_text():
    model = tandem()
    exact, seen = model.of_class(NAME), short_run(model).of_class(NAME)
    for item in (exact, exact[0], exact.busy_cycle, seen, seen[0], seen.sojourn):
        page = shown(item)["text/html"]
        assert "&lt;b&gt;&amp;$x$_%" in page and "<b>" not in page and "mathjax_ignore" in page


def test_the_watch_stops_a_display_that_solves():
    class Eager:
        def _repr_latex_(self):
            return str(qa.ConstantServiceQueue(qa.Poisson(1), 2).delay.mean())

    assert all(Path(each).exists() for each in SOLVERS)
    with pytest.raises(AssertionError, match="text/latex solves"):
        shown(Eager())
