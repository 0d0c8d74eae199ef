"""The laws on their own: they see the contents, and nothing of the arrivals."""

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import queuealg as qa
from tests import brute_force
from tests.comparison import assert_matches

z = qa.z
TRANSITION, ARRIVALS = [[0.8, 0.2], [0.3, 0.7]], [[0.5, 0.2, 0.2, 0.1], [0.9, 0.1]]
SOURCE = qa.MarkovModulated(TRANSITION, [qa.Tabulated(pmf) for pmf in ARRIVALS])
GROUPS, SERVERS = [qa.Bernoulli(0.5), qa.Tabulated([0.2, 0, 0.8])], [0.1, 0.1, 0.4, 0.4]


@pytest.mark.parametrize("form", ["table", "result", "formula"])
def test_delay_follows_from_the_content(form):
    joint, delay, _ = brute_force.single_slot(TRANSITION, ARRIVALS, [SERVERS] * 2, 120)
    result = qa.InterruptedQueue(SOURCE, GROUPS).content
    content = {
        "table": lambda: qa.Tabulated(joint.sum(axis=1)),
        "result": lambda: result,
        "formula": lambda: qa.from_pgf(result.pgf()),
    }
    assert_matches(qa.laws.delay_from_content(content[form](), GROUPS), delay)


@pytest.mark.parametrize("form", ["table", "result", "formula"])
def test_delay_follows_from_the_partial_contents(form):
    tables, delay = brute_force.constant_service(TRANSITION, ARRIVALS, 3, 2, 150)
    results = [qa.ConstantServiceQueue(SOURCE, 3, 2).partial_content(j) for j in range(3)]
    partials = {
        "table": map(qa.Tabulated, tables),
        "result": results,
        "formula": (qa.from_pgf(each.pgf()) for each in results),
    }
    assert_matches(qa.laws.delay_from_partial_contents(partials[form], 3), delay)


def test_law_works_on_symbols():
    """The content of the Geo/Geo/1 queue gives its geometric delay."""
    p, sigma = sympy.symbols("p sigma", positive=True)
    content = qa.from_pgf((sigma - p) * (1 - p + p * z) / (sigma * (1 - p) - p * (1 - sigma) * z))
    delay, ratio = qa.laws.delay_from_content(content, qa.Bernoulli(sigma)), (1 - sigma) / (1 - p)
    assert sympy.cancel(delay.pgf() - (1 - ratio) * z / (1 - ratio * z)) == 0
    assert sympy.cancel(delay.var() - ratio / (1 - ratio) ** 2) == 0


def test_the_laws_agree_for_single_slot_service():
    content = qa.Geometric(mean=3)
    left = qa.Mixture([1 - 0.75**3, 0.75**3], [0, qa.Geometric(mean=4, start=1)])
    for delay in (
        qa.laws.delay_from_content(content, 2),
        qa.laws.delay_from_partial_contents([left, content], 2),
    ):
        assert_allclose(delay.sf([1, 5, 90]), 0.75 ** np.array([2, 10, 180]), rtol=1e-12, atol=0)
        assert_allclose(delay.tail().sf(90), 0.75**180, rtol=1e-12, atol=0)
        assert delay.with_precision("exact").mean() == sympy.Rational(16, 7)


def test_bounded_content_and_outages_give_a_multiple_pole():
    """Half of the customers find one ahead, and need two slots with the server up."""
    delay = qa.laws.delay_from_content(qa.Tabulated([0.5, 0.25, 0.25]), qa.Bernoulli(0.5))
    n = np.array([1, 2, 50, 900])
    assert_allclose(delay.pmf(n), n * 0.5 ** (n + 1), rtol=1e-12, atol=0)
    assert delay.tail().kind == "multiple pole"
    assert_allclose(delay.tail().pmf(n), n * 0.5 ** (n + 1), rtol=1e-12, atol=0)


def test_rarely_available_server_loses_no_accuracy():
    delay = qa.laws.delay_from_content(qa.Bernoulli(0.5), qa.Bernoulli(1e-4))
    assert_allclose(delay.sf(10_000), np.exp(1e4 * np.log1p(-1e-4)), rtol=0, atol=1e-13)


def test_pgf_has_its_value_where_the_roots_meet():
    servers = [0.25, 0.625, 0.125]
    meeting = 1 / (servers[0] - servers[1] ** 2 / (4 * servers[2]))
    delay = qa.laws.delay_from_content(qa.Tabulated([0.5, 0.5]), qa.Tabulated(servers))
    points = np.array([meeting, meeting + 1e-9, 0, 1])
    assert_allclose(delay.pgf(points), 0.75 * points / (1 - 0.25 * points), rtol=1e-10, atol=0)


def test_measured_partial_contents_may_disagree_slightly():
    tables, delay = brute_force.constant_service(TRANSITION, ARRIVALS, 3, 2, 60)
    rounded = [qa.Tabulated(table.round(5) / table.round(5).sum()) for table in tables]
    assert_allclose(qa.laws.delay_from_partial_contents(rounded, 3).pmf(range(8)), delay[:8], rtol=0, atol=1e-3)
    with pytest.raises(qa.ModelError, match="raise the tolerance"):
        qa.laws.delay_from_partial_contents(rounded, 3, tolerance=1e-9)


PARTIALS = [qa.ConstantServiceQueue(qa.Poisson(0.5), 2, 3).partial_content(j) for j in range(4)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qa.laws.delay_from_content(0, 2), "nobody is ever served"),
        (lambda: qa.laws.delay_from_content(qa.Poisson(1), 0), "nobody is ever served"),
        (lambda: qa.laws.delay_from_content(qa.Tabulated({2: 0.5, 5: 0.5}), 2), "the load is 1"),
        (lambda: qa.laws.delay_from_content(qa.Poisson(1), qa.Bernoulli(0.5)), "no such queue"),
        (lambda: qa.laws.delay_from_content([0.5, 0.5], 1), "Tabulated"),
        (lambda: qa.laws.delay_from_partial_contents(PARTIALS[::-1], 2), "no queue with 2 servers"),
        (lambda: qa.laws.delay_from_partial_contents(PARTIALS[1:], 2), "U_0 is not"),
        (lambda: qa.laws.delay_from_partial_contents(PARTIALS, 3), "U_0 is not"),
        (
            lambda: qa.laws.delay_from_partial_contents([PARTIALS[k] for k in (0, 2, 1, 3)], 2),
            "means do not rise",
        ),
        (lambda: qa.laws.delay_from_partial_contents(PARTIALS[:1], 2), "one entry"),
    ],
)
def test_impossible_input_is_refused(call, message):
    with pytest.raises(qa.ModelError, match=message):
        call()
