"""Closed and mixed networks by their chain, and each station's results. QUEUEALG_SEEDS=200 makes a longer run."""

import itertools
import math

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import queuealg as qa
from queuealg.models.network.audit_report import audit_as_json
from queuealg.report.summary import Summary
from tests import random_models
from tests.network.chains import TooLarge
from tests.network.customer_lists import Node
from tests.network.test_random_models import (
    DISCIPLINES,
    NAMES,
    ONE_CLASS,
    assert_same_duration,
    pick,
    random_moves,
    random_rate,
    random_routing,
    random_service,
)
from tests.network.visits import WatchedMoves, WatchedRouting, stationary, visit

SEEDS, RULES, LIMIT = random_models.seeds(1), [*DISCIPLINES, "ps"], 100
CIRCLE = [[0, 1], [1, 0]]


def exponential(rate, **options):
    return qa.Station(qa.Exponential(rate=rate), **options)


def random_station(rng, discipline, classes, capacity):
    """The library's station, and the chain's, in which processor sharing is a speed for infinitely many servers."""
    services = [random_service(rng, rng.random() < 0.6) for _ in range(classes)]
    servers, speed = min(pick(rng, 1, 1, 2), capacity or 2), pick(rng, None, None, [random_rate(rng) for _ in range(2)])
    by_class = dict(zip(NAMES, (each[0] for each in services), strict=False))
    station = qa.Station(by_class, servers, capacity, discipline, speed=speed)
    speeds = [(speed or [1, 1])[n > 1] * (min(1, servers / n) if discipline == "ps" else 1) for n in range(1, 20)]
    rules = ("fcfs", math.inf) if discipline == "ps" else (discipline, servers)
    return station, Node(*rules, capacity or math.inf, speeds, [each[1:] for each in services])


def random_network(rng, form, discipline):
    """The model, the same one for the chain, and where its closed customers start."""
    count, classes = pick(rng, 2, 2, 3), 2 if form == "mixed" or "priority" in discipline else pick(rng, 1, 2)
    closed = {"open": [], "closed": range(classes), "mixed": [1]}[form]
    rooms = (None, None, 1, 2, 3) if form == "closed" else (1, 2, 3)
    rules = [pick(rng, discipline, *RULES) if i else discipline for i in range(count)]
    stations, nodes = zip(*(random_station(rng, each, classes, pick(rng, *rooms)) for each in rules), strict=True)
    routing = [np.array(random_routing(rng, count, k in closed)) for k in range(classes)]
    for k in closed:
        routing[k][:, 0] += 1 - routing[k].sum(axis=1)
    arrivals = [
        [random_rate(rng) / 4 * (k not in closed) * pick(rng, 1, i == 0) for i in range(count)] for k in range(classes)
    ]
    batches = [pick(rng, [0, 1], [0, 1], [0, 0.5, 0.25, 0.25]) for _ in range(classes)]
    population = {k: pick(rng, 1, 2) + (classes == 1) for k in closed}
    changing = classes > 1 and form != "mixed" and rng.random() < 0.4
    changes = {(0, 0): {0: 0.25, 1: 0.75}, (1, 1): {0: 1}} if changing else {}
    opened = [k for k in range(classes) if k not in closed]
    model = qa.MarkovNetwork(
        list(stations),
        {NAMES[k]: arrivals[k] for k in opened} or None,
        {NAMES[k]: each for k, each in enumerate(routing)},
        population={NAMES[k]: n for k, n in population.items()} or None,
        batch={NAMES[k]: qa.Tabulated(batches[k]) for k in opened} or None,
        class_changes={(i, NAMES[k]): {NAMES[c]: p for c, p in new.items()} for (i, k), new in changes.items()} or None,
    )
    network = WatchedRouting(nodes, arrivals, [each.tolist() for each in routing], batches, changes)
    seats = (i for i, node in enumerate(nodes) for _ in range(min(node.capacity, 4)))
    return (
        model,
        network,
        network.placed(zip(seats, (k for k, n in population.items() for _ in range(n)), strict=False)),
    )


def assert_visits_match(view, network, law, kind):
    for i, name in itertools.product(range(len(view)), ("sojourn", "waiting")):
        rate, time = visit(network, law, i, name, kind, 8 * LIMIT)
        assert_allclose(view[i].throughput, rate, rtol=1e-9, atol=0)
        if not rate:
            with pytest.raises(qa.ModelError, match="no time to measure"):
                getattr(view[i], name).mean()
        elif time is None:
            assert (view[i].waiting.mean(), view[i].waiting.sf(0), view[i].waiting.ppf(0.9)) == (0, 0, 0)
        else:
            assert_same_duration(getattr(view[i], name), time)
            assert_allclose(getattr(view[i], name).pmf(0), 1 - time.initial.sum(), rtol=0, atol=1e-13)


@pytest.mark.parametrize("case", list(itertools.product(SEEDS, ["closed", "mixed", "open"], RULES)), ids=str)
def test_stations_match_lists_of_customers(case):
    rng = np.random.default_rng([case[0], len(case[1]), RULES.index(case[2])])
    while True:
        try:
            model, network, start = random_network(rng, *case[1:])
            model._with(max_states=LIMIT).solver.chains.structure()
            law = stationary(network, start, LIMIT)
            break
        except (TooLarge, qa.LimitError):
            continue
        except qa.ModelError as error:
            assert any(word in str(error) for word in ("deadlock", "not fit", "depends on where", "never all leave"))
    for kind in (None, *(NAMES.index(each) for each in model.classes[1:])):
        view = model if kind is None else model.of_class(NAMES[kind])
        assert_visits_match(view, network, law, kind)
        for i, (station, node) in enumerate(zip(model.stations, network.nodes, strict=True)):
            own = [([each for each in at[i] if kind in (None, each.kind)], len(at[i]), p) for at, p in law.items()]
            assert_allclose(view[i].content.mean(), sum(len(line) * p for line, _, p in own), rtol=1e-9, atol=0)
            shared = station.discipline == "ps"
            busy = sum(
                sum(each.in_service for each in line) / max(n * shared, station.servers) * p for line, n, p in own
            )
            assert_allclose(view[i].utilization, busy, rtol=1e-9, atol=0)
            kinds = [k for k in range(len(network.arrivals)) if kind in (None, k)]
            offers = [(network.arrivals[k][i] * q, size) for k in kinds for size, q in enumerate(network.batches[k])]
            lost = sum(p * rate * max(size - node.capacity + n, 0) for _, n, p in own for rate, size in offers)
            assert_allclose(view[i].loss, lost / (sum(map(math.prod, offers)) or 1), rtol=1e-9, atol=0)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("discipline", ONE_CLASS)
def test_stations_of_moves_match_lists_of_customers(seed, discipline):
    model, lists = random_moves(np.random.default_rng([seed, ONE_CLASS.index(discipline)]), discipline, small=True)
    network = WatchedMoves(lists.nodes, lists.moves)
    assert_visits_match(model, network, stationary(network, network.empty, 8 * LIMIT), None)
    for name in ("utilization", "loss"):
        with pytest.raises(qa.NoClosedFormError, match="moves do not say"):
            getattr(model[0], name)


def blocking(population=3, rate=2, **options):
    """With its blocked customer, the second station is a queue with room for two, so its weights are 1, 1/2, 1/4."""
    return qa.MarkovNetwork(
        [exponential(1), exponential(rate, capacity=1)], None, CIRCLE, population=population, **options
    )


def test_blocking_in_a_circle_has_the_throughput_of_a_finite_queue():
    mu = sympy.Symbol("mu", positive=True)
    assert sympy.cancel(blocking(rate=mu).throughput - (mu**2 + mu) / (mu**2 + mu + 1)) == 0
    q = blocking(precision="exact")
    assert (q.throughput, q[0].utilization, q[1].utilization, q.loss) == (*(sympy.Rational(k, 7) for k in (6, 6, 3)), 0)
    assert (q[0].sojourn.mean(), q[1].sojourn.var()) == (3, sympy.Rational(1, 4))
    assert abs(blocking(precision=30)[0].sojourn.mean() - 3) < 1e-29


def test_processor_sharing_has_the_variance_of_coffman_muntz_and_trotter():
    q = qa.MarkovNetwork([exponential(1, discipline="ps", speed=lambda n: 1)], [0.6])
    assert_allclose([q.sojourn.var(), q[0].sojourn.var()], 2.6 / 1.4 / 0.4**2, rtol=1e-9, atol=0)


@pytest.mark.parametrize("servers", [2, 40])
def test_waiting_in_an_unbounded_queue_is_erlangs(servers):
    q = qa.MarkovNetwork([exponential(1, servers=servers)], [lambda contents: 1])
    expected = qa.Queue(rate=1, service=qa.Exponential(rate=1), servers=servers).waiting
    for measure in (
        lambda w: w.mean(),
        lambda w: w.var(),
        lambda w: w.cdf(0.5),
        lambda w: w.lst(1),
        lambda w: w.ppf(0.9),
    ):
        assert_allclose(measure(q[0].waiting), measure(expected), rtol=1e-9, atol=0)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", ["closed", "mixed"])
def test_the_chain_agrees_with_product_form(seed, form):
    rng = np.random.default_rng([seed, len(form)])
    services = {name: random_service(rng, form == "mixed")[0] for name in "ab"}
    rules = pick(rng, "ps", "lcfs_preemptive") if form == "closed" else "ps"
    stations = [qa.Station(services, discipline=rules), exponential(random_rate(rng), servers=pick(rng, 1, 2))]
    routing = {"a": [[0.25, 0.75], [1, 0]], "b": [[0, 1], [0.5, 0.5]] if form == "closed" else [[0, 0], [0, 0]]}
    given = (
        {"population": {"a": 2, "b": 1}} if form == "closed" else {"population": {"a": 2}, "arrivals": {"b": [0.1, 0]}}
    )
    direct = qa.MarkovNetwork(stations, routing=routing, **given)
    forced = qa.MarkovNetwork(stations, routing=routing, **given)
    forced.solver.shortcuts = forced.solver.aids = []

    def figures(q):
        views = (q, q.of_class("a"), q.of_class("b"))
        found = [each.throughput for each in views] + [q[1].waiting.sf(0.5), q[1].sojourn.var(), q.probability([1, 1])]
        return found + [
            x for v in views for x in (v[0].throughput, v[0].utilization, v[0].sojourn.mean(), v[0].content.var())
        ]

    assert (direct.diagnostics.route, forced.diagnostics.route != "product form") == ("product form", True)
    assert_allclose(figures(forced), figures(direct), rtol=1e-9, atol=0)
    assert [each.agree for each in direct.audit().sides] == [True, True]


def test_a_closed_audit_compares_each_station():
    audit = blocking().audit()
    assert_allclose(
        [each.figures for each in audit.sides], np.array([[18, 6, 21, 18], [3, 6, 3.5, 3]]) / 7, rtol=1e-12, atol=0
    )
    assert all("X W" in text and "E(N)" not in text for text in (repr(audit), audit._repr_html_(), audit.latex()))
    assert list(audit_as_json(audit, float)["sides"][0]) == [
        "customers",
        "content",
        "throughput",
        "sojourn",
        "product",
        "agree",
    ]


def test_littles_formula_is_not_used_where_customers_are_passed_over_for_ever():
    station = qa.Station(qa.Erlang(2, mean=1), discipline="lcfs")
    q = qa.MarkovNetwork([station], routing=[[1]], population=3)
    assert_allclose(q[0].sojourn.mean(), 1, rtol=1e-12, atol=0)
    assert (q.audit()["every visit ends"].status, q.audit().sides[0].agree) == ("undecided", False)


def test_networks_with_no_one_steady_state_are_refused():
    small = [exponential(1, capacity=1), exponential(2, capacity=2)]
    with pytest.raises(qa.ModelError, match="4 does not fit"):
        qa.MarkovNetwork(small, routing=CIRCLE, population=4)
    with pytest.raises(qa.ModelError, match="deadlock"):
        qa.MarkovNetwork(small, routing=CIRCLE, population=3)[0].content.mean()
    unlike = qa.Station({name: qa.Exponential(rate=k + 1) for k, name in enumerate(NAMES)})
    with pytest.raises(qa.ModelError, match="depends on where"):
        qa.MarkovNetwork([unlike] * 2, routing=CIRCLE, population=dict.fromkeys(NAMES, 1))[0].content.mean()
    with pytest.raises(qa.LimitError, match="states"):
        qa.MarkovNetwork([unlike] * 2, routing=CIRCLE, population=dict.fromkeys(NAMES, 10))[0].content.mean()


def test_a_content_that_depends_on_the_order_round_a_circle_has_only_a_mean():
    pair = [exponential(1)] * 2
    q = qa.MarkovNetwork(pair, routing=CIRCLE, population={"a": 2, "b": 2})
    by_turns = qa.MarkovNetwork(pair, None, CIRCLE, population={"a": 2}, class_changes={(1, "a"): "b", (1, "b"): "a"})
    for network, mean in ((q, 1), (by_turns, 1 / 2)):
        assert network.of_class("a")[0].content.mean() == pytest.approx(mean)
        with pytest.raises(qa.NoClosedFormError, match="order at the start"):
            network.of_class("a")[0].content.var()
    assert q[0].content.pmf(range(5)) == pytest.approx([1 / 5] * 5)
    # One odd customer makes one order. Of the three, 0 to 3 are at a station with equal chances.
    alone = qa.MarkovNetwork(pair, routing=CIRCLE, population={"a": 2, "b": 1})
    assert alone.of_class("a")[0].content.pmf(2) == pytest.approx((1 / 3 + 1) / 4)
    # Visits leave the routing open. The two a are among k of four with the chance k (k - 1) / 12.
    visited = qa.MarkovNetwork(pair, visits=[1, 1], population={"a": 2, "b": 2})
    assert visited.of_class("a")[0].content.pmf(2) == pytest.approx((2 + 6 + 12) / 12 / 5)


def test_what_depends_on_the_routing_is_not_given_for_visits():
    slow = qa.Station(qa.Erlang(2, mean=1))
    opened = qa.MarkovNetwork([exponential(9), exponential(9)], [1, 0], visits=[2, 1])
    shared = qa.MarkovNetwork([exponential(1, discipline="ps"), exponential(1)], population=2, visits=[1, 1])
    results = opened.sojourn, opened.busy_cycle.length, opened.busy_cycle.customers, shared[0].sojourn
    for result in (*results, qa.MarkovNetwork([slow, slow], population=2, visits=[1, 1])[0].content):
        with pytest.raises(qa.NoClosedFormError, match="give routing"):
            result.var()
    assert_allclose([opened.sojourn.mean(), shared[0].sojourn.mean()], [2 / 7 + 1 / 8, 1.5], rtol=1e-12, atol=0)


def test_with_no_chain_the_mean_is_still_known():
    stations = [qa.Station(qa.Deterministic(1), discipline="ps"), exponential(1)]
    q = qa.MarkovNetwork(stations, routing=CIRCLE, population=2)
    assert_allclose(q[0].sojourn.mean(), 1.5, rtol=1e-12, atol=0)
    with pytest.raises(qa.NoClosedFormError, match=r"mean times.*qa\.simulate.*qa\.fit_duration"):
        q[0].sojourn.var()
    with pytest.raises(qa.NoClosedFormError, match="symbolic population"):
        blocking(sympy.Symbol("N", positive=True, integer=True))[0].content.mean()


@pytest.mark.parametrize("service", [qa.Exponential(rate=1), qa.Erlang(2, mean=1)], ids=["product form", "chain"])
def test_a_cycle_is_counted_once_though_the_class_changes(service):
    changes = {(0, "a"): "b", (1, "b"): "a"}
    q = qa.MarkovNetwork(
        [qa.Station(service), exponential(2)], None, CIRCLE, population={"a": 2}, class_changes=changes
    )
    assert_allclose([q.throughput, q.of_class("b").throughput], q[0].throughput, rtol=1e-12, atol=0)


def test_a_mixed_network_has_a_report_but_no_busy_cycle():
    routing = {"web": [[0, 0], [0, 0]], "batch": CIRCLE}
    q = qa.MarkovNetwork(
        [exponential(2, capacity=2), exponential(1)], {"web": [1, 0]}, routing, population={"batch": 1}
    )
    assert "X W" in str(qa.document(q))
    with pytest.raises(qa.ModelError, match="no busy cycle"):
        q.busy_cycle.length.mean()


def test_a_class_has_its_tail_beside_a_slower_one():
    """Under preemption the first class does not see the second, unless it takes the room."""
    station = qa.Station({"a": qa.Exponential(rate=3), "b": qa.Exponential(rate=1)}, 1, 2, "priority_preemptive")
    q = qa.MarkovNetwork([station], {"a": [0.5], "b": [0.5]})
    tail = q.of_class("a").sojourn.tail()
    assert_allclose([tail.pole, tail.power], [-3, 1], rtol=1e-12, atol=0)


def test_product_form_is_not_used_where_customers_are_passed_over_for_ever():
    q = qa.MarkovNetwork([exponential(2, discipline="lcfs_preemptive")], routing=[[1]], population=3)
    assert_allclose(q[0].sojourn.mean(), 0.5, rtol=1e-12, atol=0)


@pytest.mark.parametrize("population", [300, {"a": 2, "b": 1}], ids=["too large for a chain", "two classes"])
def test_a_closed_audit_follows_an_arrival_without_a_chain(population):
    stations = [qa.Station(5, servers=math.inf), exponential(1), exponential(1, servers=3, speed=[2])]
    q = qa.MarkovNetwork(stations, population=population, visits=[1, 2, 3])
    assert [each.agree for each in q.audit().sides] == [True] * 3


@pytest.mark.parametrize("population", [0, {"a": 2, "b": 0}])
def test_an_empty_class_does_not_stop_a_report(population):
    q = qa.MarkovNetwork([exponential(1), exponential(2)], routing=CIRCLE, population=population)
    assert "throughput 0" in Summary(q).as_text()
