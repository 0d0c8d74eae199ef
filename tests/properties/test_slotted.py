"""Seeded random slotted queues at the corners. QUEUEALG_SEEDS=100 makes a longer run."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import queuealg as qa
from tests import brute_force
from tests.comparison import assert_matches
from tests.properties.contract import assert_is_count, assert_same_count, moments
from tests.properties.corners import KINDS, LOADS, seeded, slotted
from tests.random_models import seeds

every_kind = pytest.mark.parametrize("kind", KINDS)
every_load = pytest.mark.parametrize("load", ["light", "heavy"])


def chain_of(model):
    """The transition matrix, and each state's pmfs of arrivals and of servers."""
    kernel = model.solver.kernel
    counts = ([law.owner for law in part] for part in (kernel.arrivals, kernel.servers))
    pmfs = [[each.pmf(np.arange(each.isf(1e-55) + 1)) for each in part] for part in counts]
    return kernel.transition.astype(float), *pmfs


def brisk(rng, kind, load, most, **keywords):
    """The first of a seed's recipes whose content and delay all but end within `most`."""
    while True:
        build = slotted(rng, kind)
        model = build(load, **keywords)
        kernel = model.solver.kernel
        if max(law.owner.sf(most) for law in kernel.arrivals) > 1e-45:
            continue
        transition, arrivals, servers = chain_of(model)
        # A state that lasts must drain the queue, or with a capacity at least serve it.
        drifts = [
            np.arange(len(b)) @ b - kernel.slots * np.arange(len(a)) @ a for a, b in zip(arrivals, servers, strict=True)
        ]
        stuck = [b[0] > 0.8 for b in servers] if model.capacity else np.array(drifts) < 0.2
        if (transition.diagonal()[stuck] < 0.9).all() and max(model.content.sf(most), model.delay.sf(most)) < 1e-45:
            return build


@every_load
@every_kind
@pytest.mark.parametrize("seed", seeds(1))
def test_content_is_arrival_rate_times_delay(seed, kind, load):
    model = slotted(seeded(seed, kind), kind)(LOADS[load])
    assert_allclose(model.load, float(LOADS[load]), rtol=1e-14, atol=0)
    assert_allclose(model.content.mean(), model.arrival_rate * model.delay.mean(), rtol=2e-9, atol=0)


@pytest.mark.parametrize("load", ["light", "moderate"])
@every_kind
@pytest.mark.parametrize("seed", seeds(1))
def test_unbounded_queue_matches_its_chain(seed, kind, load):
    model = brisk(seeded(seed, kind), kind, LOADS[load], 150)(LOADS[load])
    room, (transition, arrivals, servers) = model.content.isf(1e-45) + 10, chain_of(model)
    if kind == "constant":
        (*_, content), delay = brute_force.constant_service(
            transition, arrivals, model.servers, model.service_time, room
        )
    else:
        joint, delay, _ = brute_force.single_slot(transition, arrivals, servers, room)
        content = joint.sum(axis=1)
    assert_matches(model.content, content)
    assert_matches(model.delay, delay)


@every_load
@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.parametrize("seed", seeds(1))
def test_finite_buffer_matches_its_chain(seed, kind, load):
    rng = seeded(seed, kind)
    capacity = int(rng.integers(1, 25))
    model = brisk(rng, kind, LOADS[load], 3000, capacity=capacity)(LOADS[load], capacity=capacity)
    joint, delay, loss = brute_force.single_slot(*chain_of(model), capacity)
    assert_matches(model.content, joint.sum(axis=1))
    assert_matches(model.delay, delay)
    assert_allclose(model.loss, loss, rtol=1e-9, atol=1e-45)


@every_kind
@pytest.mark.parametrize("seed", seeds(1))
def test_probabilities_sum_to_one_in_heavy_traffic(seed, kind):
    """States that last 100,000 slots need tables of millions here, so these have none."""
    rng = seeded(seed, kind)
    while (model := slotted(rng, kind, small=True)(LOADS["heavy"])).solver.kernel.states > 1:
        if model.solver.kernel.transition.diagonal().max() < 0.9:
            break
    assert_is_count(model.content)
    assert_is_count(model.delay)


@every_kind
@pytest.mark.parametrize("seed", seeds(1))
def test_roots_agree_with_the_factorization(seed, kind):
    build = slotted(seeded(seed, kind), kind, small=True)
    for load in LOADS["light"], LOADS["heavy"]:
        by_roots, by_factors = (build(load, method=method).content for method in ("roots", "factorization"))
        assert_allclose(moments(by_roots), moments(by_factors), rtol=1e-9, atol=0)


@every_kind
@pytest.mark.parametrize("seed", seeds(1))
def test_floats_agree_with_fifty_digits(seed, kind):
    build = slotted(seeded(seed, kind), kind, small=True)
    load = LOADS["light" if (seed + KINDS.index(kind)) % 3 == 0 else "heavy"]
    model, reference = build(load), build(load, precision=50)
    assert_allclose(moments(model.content), moments(reference.content), rtol=1e-9, atol=0)
    assert_allclose(model.waiting.mean(), float(reference.waiting.mean()), rtol=1e-9, atol=0)


@every_kind
@pytest.mark.parametrize("seed", seeds(1))
def test_probabilities_agree_with_fifty_digits(seed, kind):
    load, room = LOADS["light"], {} if kind == "constant" else {"capacity": 4}
    build = brisk(seeded(seed, kind, "digits"), kind, load, 40, **room)
    assert_same_count(build(load, **room).delay, build(load, precision=50, **room).delay)


@every_kind
@pytest.mark.parametrize("seed", seeds(1))
def test_formulas_agree_with_numbers(seed, kind):
    build, rho = slotted(seeded(seed, kind), kind, small=True), sympy.Symbol("rho", positive=True)
    general = build(rho)
    mean, form = general.content.mean(), general.delay.closed_form("mean")
    for load in LOADS["light"], LOADS["heavy"]:
        model, values = build(load), {rho: sympy.Rational(load)}
        assert_allclose(complex(mean.subs(values).evalf(15)), model.content.mean(), rtol=1e-9, atol=0)
        assert_allclose(float(form.subs(values)), model.delay.mean(), rtol=1e-9, atol=0)
        assert general.subs(values) == model


@pytest.mark.parametrize("method", ["roots", "factorization"])
def test_rare_batches_far_from_the_other_counts_are_seen(method):
    """The batch's power of z folds onto a low one on a coarse grid."""
    transition, arrivals, servers = [[0.5, 0.5], [0.4, 0.6]], [[0.9, 0.1], [0.999] + [0] * 17 + [0.001]], [3, 2]
    model = qa.ModulatedQueue(transition, [qa.Tabulated(each) for each in arrivals], servers, method=method)
    joint, delay, _ = brute_force.single_slot(transition, arrivals, [np.eye(4)[each] for each in servers], 400)
    assert_matches(model.content, joint.sum(axis=1))
    assert_matches(model.delay, delay)


def test_delay_through_outages_of_100000_slots():
    """With room for one, a customer waits only for the outage that the slot after its arrival is in."""
    fail, repair, p = 1e-6, 1e-5, 0.5
    transition = [[1 - fail, fail], [repair, 1 - repair]]
    model = qa.ModulatedQueue(transition, [qa.Bernoulli(p)] * 2, [1, 0], capacity=1)
    # Of the slots of an outage, these shares of all slots are empty, and admit whoever comes.
    up = repair / (fail + repair)
    empty = up * fail * (1 - p) / (1 - (1 - p) * (1 - repair))
    waits = (up * fail + empty * (1 - repair)) / (up + empty)
    n = np.array([0, 1, 1000, 10**5, 3 * 10**6, 5 * 10**7])
    survival = waits * np.exp(n * np.log1p(-repair))
    assert_allclose(model.delay.sf(n + 1), survival, rtol=1e-11, atol=0)
    assert_allclose(model.waiting.pmf(n + 1), survival * repair, rtol=1e-11, atol=0)
    assert_allclose(model.delay.var(), waits * (2 - repair - waits) / repair**2, rtol=1e-9, atol=0)


@pytest.mark.parametrize("capacity", [None, 3])
def test_delay_with_too_long_a_table_sums_to_its_mean(capacity):
    """The chain is nearly periodic in heavy traffic, or has two kinds of long outage."""
    rare = Fraction(1, 10**6)
    if capacity is None:
        transition, servers = [[rare, 1 - rare], [1 - rare, rare]], [qa.Bernoulli(0.5), 2]
    else:
        transition, servers = [[1 - 2 * rare, rare, rare], [rare, 1 - rare, 0], [3 * rare, 0, 1 - 3 * rare]], [1, 0, 0]
    arrivals = [qa.Binomial(2, (1 - rare) * Fraction(5, 8))] * len(servers)
    model = qa.ModulatedQueue(transition, arrivals, servers, capacity=capacity)
    assert_is_count(model.delay)
    # Gauss's rule on blocks, over which the tail is smooth once neighbours are averaged.
    nodes, weights = np.polynomial.legendre.leggauss(20)
    places = 100 + 10**6 * (np.arange(80)[:, None] + (nodes + 1) / 2)
    parts = [
        model.delay.sf(places + k) * (1 - places % 1) + model.delay.sf(places + k + 1) * (places % 1) for k in (0, 1)
    ]
    total = model.delay.sf(np.arange(101)).sum() + (sum(parts) @ weights).sum() * 10**6 / 4
    assert_allclose(total, model.content.mean() / model.arrival_rate / (1 - model.loss), rtol=1e-9, atol=0)


def test_finite_buffer_takes_batches_of_millions():
    """Nearly every batch fills the room, as one of 5 would."""
    mean, room = 10**7, 5
    huge = qa.Geometric(mean=mean)
    head = [Fraction(mean, mean + 1) ** n / (mean + 1) for n in range(room)]
    bursts = [qa.Mixture([0.9, 0.1], [0, each]) for each in (huge, qa.Tabulated([*head, 1 - sum(head)]))]
    model, capped = (qa.ConstantServiceQueue(each, 2, capacity=room) for each in bursts)
    assert_same_count(model.delay, capped.delay)
    assert_allclose((1 - model.loss) * model.arrival_rate, (1 - capped.loss) * capped.arrival_rate, rtol=1e-8, atol=0)


def test_bounded_delay_has_a_tail_of_zero_with_digits():
    """The arrivals' table is cut, but not where a room of 4 could tell."""
    delay = qa.ConstantServiceQueue(qa.Poisson(1), 2, capacity=4, precision=30).delay
    assert delay.sf(1) > 0 == delay.sf(2)


def test_delay_pgf_with_a_nearly_singular_chain():
    """The polynomial whose roots the pgf sums over has one root far larger than the others."""
    transition = [[0.5, 0.5], [0.5000000000003125, 0.4999999999996875]]
    arrivals, servers = [qa.Poisson(0.87), qa.Poisson(1.305)], [qa.Binomial(3, 0.999999), qa.Bernoulli(0.625)]
    model = qa.ModulatedQueue(transition, arrivals, servers, capacity=9)
    assert_matches(model.delay, brute_force.single_slot(*chain_of(model), 9)[1])
