"""The model of Verdonck et al., against chains that track each period's age."""

import pickle

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from sympy import Rational

import queuealg as qa
from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.distributions.counts.phases import phases_of
from tests import brute_force
from tests.comparison import assert_matches

z = qa.z


def geometric(mean):
    return qa.Geometric(mean=mean, start=1)


def regime(arrivals, servers, period):
    return qa.Regime(arrivals=arrivals, servers=servers, period=period)


def papers_case(first, second):
    return qa.AlternatingQueue(
        regime(qa.Poisson(first), qa.from_pgf((20 * z - 19 * z**2) / (44 - 64 * z + 21 * z**2)), geometric(10)),
        regime(qa.Poisson(second), qa.from_pgf((3 * z - z**2) / (4 - 2 * z)), geometric(20)),
    )


CASE_A = papers_case(0.1, 1.985)
FIXED = qa.AlternatingQueue(regime(qa.Poisson(3.5), 1, 2), regime(qa.Poisson(0.8), 3, 3))


def coefficients(expression, count):
    top, bottom = (sympy.Poly(each, z).all_coeffs()[::-1] for each in sympy.fraction(sympy.cancel(expression)))
    terms = []
    for n in range(count):
        earlier = sum(each * terms[n - k] for k, each in enumerate(bottom[: n + 1]) if k)
        terms.append(((top[n] if n < len(top) else 0) - earlier) / bottom[0])
    return np.array(terms, float)


PERIODS = {
    "fixed": z**3,
    "a table": (z + 3 * z**4) / 4,
    "geometric": z / (3 - 2 * z),
    "fixed or geometric": 2 * z**2 / 5 + 9 * z / (50 - 35 * z),
    "a triple pole": z**3 / (2 - z) ** 3,
    "a double pole, from one slot": z / (2 - z) ** 2,
    "two poles": z / (4 - 2 * z) + z / (10 - 8 * z),
    "irrational poles": z / (7 - 7 * z + z**2),
    "even lengths": z**2 / (3 - 2 * z**2),
    "a negative pole": z / (3 - z - z**2),
    "complex poles": z / (3 - z - z**3),
    "complex poles with no positive recurrence": z / (2 - z) * (Rational(9, 10) + 17 / (10 * (16 + z**2))),
    "poles of every kind": z**2 / ((3 - z - z**3) * (5 - z) / 4),
}


@pytest.mark.parametrize("name", PERIODS)
def test_phases_give_the_periods_probabilities(name):
    phases = phases_of(qa.from_pgf(PERIODS[name]).law.rational)
    moves, exit_, row = (each.astype(float) for each in (phases.moves, phases.exit, phases.entry))
    assert min(moves.min(), exit_.min()) >= 0
    found = [row @ np.linalg.matrix_power(moves, n) @ exit_ for n in range(39)]
    assert_allclose(found, coefficients(PERIODS[name], 40)[1:], rtol=1e-13, atol=0)


def age_chain(pmfs):
    """The transition matrix on (regime, age), and each state's regime."""
    owners = np.repeat([0, 1], [len(pmf) - 1 for pmf in pmfs])
    starts, matrix = [0, len(pmfs[0]) - 1], np.zeros((len(owners), len(owners)))
    for i, pmf in enumerate(pmfs):
        left = np.cumsum(pmf[::-1])[::-1]
        for age in range(1, len(pmf)):
            state = starts[i] + age - 1
            matrix[state, starts[1 - i]] = pmf[age] / left[age]
            if age + 1 < len(pmf):
                matrix[state, state + 1] = left[age + 1] / left[age]
    return matrix, owners, starts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("period", "terms"),
    [(z**2, 3), ((z + z**3) / 2, 4), (z * (19 / (20 - z)) ** 2, 26), (18 * z / (20 - z - z**2), 40)],
    ids=str,
)
def test_red_light_matches_its_chain(period, terms):
    """No server at all in the first regime, which is overloaded on its own."""
    arrivals, servers = [[0.7, 0.2, 0.1], [0.9, 0.1]], [[1], [0.1, 0, 0.3, 0, 0.6]]
    first, second = (
        regime(qa.Tabulated(a), qa.Tabulated(s), p)
        for a, s, p in zip(arrivals, servers, [qa.from_pgf(period), 2], strict=True)
    )
    queue = qa.AlternatingQueue(first, second)
    matrix, owners, starts = age_chain([coefficients(period, terms), [0, 0, 1]])
    joint, delay, _ = brute_force.single_slot(matrix, [arrivals[i] for i in owners], [servers[i] for i in owners], 45)
    results = [(queue.content, joint.sum(axis=1)), (queue.delay, delay)]
    for i in (0, 1):
        results += [
            (queue.content_at_start(i), joint[:, starts[i]]),
            (queue.content_in(i), joint[:, owners == i].sum(axis=1)),
        ]
    for result, pmf in results:
        assert_matches(result, pmf / pmf.sum(), depth=1e-11)
        shown = complex(result.pgf().subs(z, Rational(1, 2)).evalf())
        assert_allclose(shown, pmf @ 0.5 ** np.arange(len(pmf)) / pmf.sum(), rtol=1e-11, atol=0)
    z0, w0 = queue.tail_constants()
    assert_allclose([z0, w0], [queue.delay.tail().pole, queue.delay.tail().residue], rtol=1e-11, atol=0)


@pytest.mark.parametrize(
    ("queue", "mean", "z0", "n", "survival"),
    [
        (CASE_A, 11.027481467237227, 1.1055641484509, 460, 9.683725833159334e-21),
        (papers_case(4.25, 0.1), 11.02130969726067, 1.0832152314731, 573, 9.940573080854488e-21),
    ],
    ids="AB",
)
def test_papers_route_gives_the_tail_of_a_brute_force_chain(queue, mean, z0, n, survival):
    pole, residue = queue.tail_constants()
    assert_allclose([pole, queue.delay.mean()], [z0, mean], rtol=1e-12, atol=0)
    assert_allclose(-residue / (pole - 1) * pole ** (-n - 1), survival, rtol=1e-11, atol=0)
    assert_allclose(queue.delay.sf(n), survival, rtol=1e-11, atol=0)
    assert queue.delay.tail().ppf(0.99) == np.ceil(-np.log(0.01 * pole * (pole - 1) / -residue) / np.log(pole))


@pytest.mark.parametrize("queue", [CASE_A, FIXED], ids=["A", "fixed"])
def test_equations_80_to_82_give_the_shared_solvers_unknowns(queue):
    by_roots = [float(each) for each in queue.epsilon.by_roots(16).values()]
    assert_allclose(list(queue.epsilon.values()), by_roots, rtol=1e-12, atol=1e-14)
    for equation in queue.epsilon.equations:
        values = {number: number.evalf(25) for number in equation.lhs.atoms(NamedNumber)}
        assert abs(complex((equation.lhs.xreplace(values) - equation.rhs).evalf())) < 1e-15


def test_papers_route_covers_arrivals_that_are_never_zero():
    period = qa.Mixture([0.5, 0.5], [3, geometric(6)])
    queue = qa.AlternatingQueue(regime(1, 2, period), regime(qa.Poisson(1.5), geometric(1.5), period))
    tail = queue.delay.tail()
    assert_allclose(queue.tail_constants(), [tail.pole, tail.residue], rtol=1e-12, atol=0)


def test_fixed_periods_make_the_tail_oscillate():
    tail, n = FIXED.delay.tail(), np.arange(100, 105)
    assert (tail.kind, len(tail.poles)) == ("periodic", 5)
    assert_allclose(tail.pmf(n) * tail.pole**n, [1.285, 2.230, 2.347, 1.900, 1.315], rtol=0, atol=5e-4)
    assert_allclose(tail.pmf(n), FIXED.delay.pmf(n), rtol=1e-11, atol=0)
    assert tail.isf(1e-20) == FIXED.delay.isf(1e-20)


def test_tail_says_when_there_is_no_pole():
    queue = qa.AlternatingQueue(regime(qa.Bernoulli(0.9), 1, geometric(3)), regime(qa.Bernoulli(0.2), 2, 4))
    assert queue.delay.tail().kind == "finite"
    with pytest.raises(qa.NoClosedFormError, match="no pole"):
        queue.tail_constants()


def test_outages_can_give_the_delay_a_pole_that_the_content_lacks():
    queue = qa.AlternatingQueue(regime(0, 0, geometric(4)), regime(1, 2, 1))
    assert queue.content.tail().kind == "finite"
    assert_allclose([queue.delay.tail().pole, queue.delay.tail().sf(30)], [4 / 3, 0.75**29], rtol=1e-13, atol=0)


def test_delay_with_customers_ahead():
    """From the first of two one-server slots: one is served, then three a slot for three slots, then one and one."""
    x = sympy.Symbol("x")
    series = sympy.series(FIXED.delay_generating_function(0), x, 0, 12).removeO()
    for k, slots in enumerate([1, 2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 6]):
        assert sympy.expand(series.coeff(x, k)) == z**slots
        assert FIXED.delay_with_ahead(k, 0).pmf(slots) == 1
    assert_allclose(
        complex(FIXED.delay_with_ahead(10, 0).pgf().subs(z, Rational(1, 2)).evalf()), 2**-5, rtol=1e-14, atol=0
    )


def test_symbolic_outages_reduce_to_a_bernoulli_server():
    """Periods with means 1 / sigma and 1 / (1 - sigma) make the slots independent."""
    p, sigma = sympy.symbols("p sigma", positive=True)
    queue = qa.AlternatingQueue(
        regime(qa.Bernoulli(p), 0, geometric(1 / sigma)), regime(qa.Bernoulli(p), 1, geometric(1 / (1 - sigma)))
    )
    assert sympy.cancel(queue.delay.mean() - (1 - p) / (sigma - p)) == 0
    assert sympy.cancel(queue.delay.var() - (1 - p) * (1 - sigma) / (sigma - p) ** 2) == 0


@pytest.mark.slow
def test_exact_moments_agree_with_floats():
    queue = qa.AlternatingQueue(regime(qa.Poisson(1.5), 1, geometric(2)), regime(qa.Poisson(0.5), 2, geometric(3)))
    exact = pickle.loads(pickle.dumps(queue.with_precision("exact")))
    for measure in (
        lambda q: q.content.mean(),
        lambda q: q.content_at_start(1).var(),
        lambda q: q.delay.var(),
        lambda q: q.delay.pmf(2),
    ):
        assert_allclose(float(measure(exact)), measure(queue), rtol=1e-12, atol=0)


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: regime(1, 2, qa.from_pgf(1 / (10 - 9 * z))), qa.ModelError, "0 slots .* factor z may be missing"),
        (lambda: regime(1, 2, 0), qa.ModelError, "0 slots"),
        (lambda: regime(1, 2, 1 + qa.Poisson(3)), qa.ModelError, "not rational"),
        (lambda: regime(1, 2, 5000), qa.LimitError, "5000 slots"),
        (lambda: qa.AlternatingQueue(FIXED.first, 3), qa.ModelError, "give Regime"),
        (lambda: qa.AlternatingQueue(FIXED.first, FIXED.first), qa.UnstableError, "load is 3.5 .* give a capacity"),
        (lambda: FIXED.content_in(2), qa.ModelError, "regime is 2"),
        (
            lambda: qa.AlternatingQueue(FIXED.first, regime(0, qa.Poisson(5), 2)).tail_constants(),
            qa.NoClosedFormError,
            "not rational",
        ),
    ],
)
def test_bad_input_is_named(build, error, message):
    with pytest.raises(error, match=message):
        build()
