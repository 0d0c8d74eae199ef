"""The formulas that are shown are the textbooks', and have the values that the solvers find."""

import math

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import queuealg as qa

lam, mu, K, t = sympy.symbols("lambda mu K t")
S, V = qa.AnyDuration("S"), qa.AnyDuration("V")
m1, m2, m3 = (S.moment(k) for k in (1, 2, 3))
rho = lam * m1
RATES, GAMMA = {"lambda": 1.4, "mu": 0.5}, qa.Gamma(1.5, mean=0.5)
EVERY = [1, "var", 3, "transform", "probability"]
COUNTS, TIMES = dict.fromkeys(["content", "queue_length"], EVERY), dict.fromkeys(["waiting", "sojourn"], EVERY)
MEANS = {name: [1] for name in COUNTS | TIMES}
NO_PROBABILITY = {name: [1, "var", "transform"] for name in COUNTS | TIMES | {"busy_period": 0}}
FINITE = COUNTS | {"waiting": EVERY, "sojourn": EVERY[:4]}

CASES = [
    ("M/M/c", RATES | {"c": 5}, COUNTS | TIMES),
    ("M/M/2", RATES | {"mu": 0.9}, COUNTS | TIMES),
    ("M/M/1/K", RATES | {"K": 4}, FINITE),
    ("M/M/c/K", RATES | {"c": 4, "K": 7}, FINITE),
    ("M/G/c/c", {"lambda": 7, "S": GAMMA, "c": 5}, {"content": EVERY}),
    ("M/M/1//N", {"lambda": 0.1, "mu": 0.5, "N": 6}, FINITE | {"content_at_arrival": EVERY}),
    ("M/M/c/K/N", {"lambda": 0.3, "mu": 0.5, "c": 2, "K": 5, "N": 8}, FINITE),
    ("M/G/c/c/N", {"lambda": 0.9, "S": GAMMA, "c": 3, "N": 8}, {"content": EVERY, "content_at_arrival": EVERY}),
    ("M/G/inf", {"lambda": 7, "S": GAMMA}, {"content": EVERY}),
    ("M/M/c+M", RATES | {"c": 5, "theta": 0.3}, {"content": [1], "offered_waiting": ["probability"]}),
    ("M/M/c+D", RATES | {"c": 2, "tau": 1.5}, {"queue_length": [1], "offered_waiting": ["probability"]}),
    ("M/M/c+G", RATES | {"c": 2, "P": qa.Uniform(1, 3)}, {"content": [1]}),
    ("M^X/G/1/LCFS", {"lambda": 0.4, "S": GAMMA, "X": 1 + qa.Bernoulli(0.5)}, NO_PROBABILITY),
    ("M^X/M/3", {"lambda": 1.4, "mu": 1, "X": 1 + qa.Bernoulli(0.5)}, {name: [1, "transform"] for name in MEANS}),
    (
        "M^X/M/c",
        {"lambda": 2, "mu": 1, "c": 5, "X": 1 + qa.Poisson(1)},
        {name: [1, "var", "transform"] for name in MEANS},
    ),
    ("M/G/1/3", {"lambda": 1.4, "S": GAMMA}, MEANS | {"content": EVERY}),
    ("M/G/1/K", {"lambda": 1.4, "S": GAMMA, "K": 6}, MEANS | {"content": EVERY}),
    ("M/G/1//N", {"lambda": 0.4, "S": GAMMA, "N": 5}, MEANS | {"content": [1, "var", "probability"]}),
    ("M/D/3", RATES | {"mu": 0.7}, {name: [1, "var", "transform"] for name in MEANS}),
    ("GI/M/1", {"T": GAMMA, "mu": 3}, COUNTS | TIMES | {"content_at_arrival": EVERY}),
    ("GI/M/c", {"T": GAMMA, "mu": 1, "c": 3}, TIMES | {"content": [1], "queue_length": EVERY}),
    ("GI/M/c/c", {"T": GAMMA, "mu": 1, "c": 3}, {}),
]


def value_of(form, values):
    return qa.lambdify([], form.subs(values))()


def both(general, numeric, measure, values):
    """The formula's values, and the solver's."""
    is_count = isinstance(numeric, qa.Count)
    if measure == "transform":
        form, transform = general.closed_form().subs(values), numeric.pgf if is_count else numeric.lst
        return qa.lambdify("z" if is_count else "s", form)(0.45), transform(0.45)
    if measure == "probability":
        name, letter, points = ("pmf", "n", [0, 1, 3, 6]) if is_count else ("sf", "t", [0, 0.7, 2])
        return qa.lambdify(letter, general.closed_form(name).subs(values))(points), getattr(numeric, name)(points)
    return value_of(general.closed_form(measure), values), numeric.var() if measure == "var" else numeric.moment(
        measure
    )


LONG = {"M/M/2", "M/M/c/K", "M/M/c/K/N", "M^X/G/1/LCFS", "M/G/1/3", "M^X/M/3", "M^X/M/c", "M/D/3", "GI/M/c"}


@pytest.mark.parametrize(
    ("text", "values", "measures"),
    [pytest.param(*each, id=each[0], marks=[pytest.mark.slow] * (each[0] in LONG)) for each in CASES],
)
def test_formulas_have_the_solvers_values(text, values, measures):
    general = qa.kendall(text)
    numeric = general.subs(values)
    for name, wanted in measures.items():
        for measure in wanted:
            found = both(getattr(general, name), getattr(numeric, name), measure, values)
            assert_allclose(*found, rtol=1e-10, atol=1e-14, err_msg=f"{name} {measure}")
    for name in ("load", "utilization", "throughput", "loss", "abandonment"):
        formula = general.closed_form(name)
        assert_allclose(value_of(formula, values), getattr(numeric, name), rtol=1e-10, atol=0, err_msg=name)


@pytest.mark.parametrize(
    ("result", "measure", "textbook"),
    [
        (lambda: qa.kendall("M/G/1").waiting, "var", (lam * m2 / (2 * (1 - rho))) ** 2 + lam * m3 / (3 * (1 - rho))),
        (lambda: qa.kendall("M/G/1").busy_period, 2, m2 / (1 - rho) ** 3),
        (
            lambda: qa.kendall("M/G/1/LCFS").waiting,
            2,
            lam * m3 / (3 * (1 - rho) ** 2) + (lam * m2) ** 2 / (2 * (1 - rho) ** 3),
        ),
        (lambda: qa.kendall("M/G/1/LCFS-PR").sojourn, "mean", m1 / (1 - rho)),
        (
            lambda: qa.kendall("M/G/1", vacation=V).waiting,
            "mean",
            lam * m2 / (2 * (1 - rho)) + V.moment(2) / (2 * V.mean()),
        ),
        (
            lambda: qa.kendall("M/G/1", setup=V).waiting,
            "mean",
            lam * m2 / (2 * (1 - rho)) + (2 * V.mean() + lam * V.moment(2)) / (2 * (1 + lam * V.mean())),
        ),
        (lambda: qa.kendall("M/M/2").waiting, "mean", lam**2 / (mu * (4 * mu**2 - lam**2))),
    ],
)
def test_a_formula_is_the_textbooks(result, measure, textbook):
    assert sympy.cancel(result().closed_form(measure).doit() - textbook) == 0


def test_erlangs_functions_are_shown_by_name_with_their_definitions():
    lines = str(qa.kendall("M/M/c").waiting.closed_form("mean")).splitlines()
    assert lines[:2] == ["E[W] = C(c, a)/(mu*c - lambda)", "where a = lambda/mu"] and "C(n, x) = " in lines[2]
    assert str(qa.kendall("M/G/c/c").loss) == "B(c, lambda*m_1^S)"


def test_erlangs_function_can_be_written_out_differentiated_and_vectorized():
    share = qa.kendall("M/M/c", mu=1).waiting.sf(0)
    five = 5 * lam**5 / 120 / (5 - lam)
    five /= sum(lam**k / math.factorial(k) for k in range(5)) + five
    assert sympy.cancel(sympy.expand_func(share.subs("c", 5)) - five) == 0
    assert_allclose(float(share.subs("c", 5).diff(lam).subs(lam, 3)), float(five.diff(lam).subs(lam, 3)), 1e-14, 0)
    values = qa.lambdify(["lambda", "c"], share)([3, 18], [5, 20])
    assert_allclose(values, [float(five.subs(lam, 3)), 0.550769], rtol=1e-6, atol=0)


def test_the_root_of_renewal_arrivals_is_shown_with_its_equation():
    form = qa.kendall("GI/M/1").waiting.closed_form("sf")
    assert str(form).splitlines()[:2] == ["P(W > t) = sigma*exp(-mu*(1 - sigma)*t)", "where sigma = T(mu*(1 - sigma))"]
    # With two stages of rate 1 and mu = 1, the root solves x (2 - x)^2 = 1.
    assert_allclose(float(form.subs({"T": qa.Erlang(2, mean=2), "mu": 1, "t": 0})), (3 - 5**0.5) / 2, 1e-15, 0)


def test_two_phases_of_arrivals_give_the_root_in_radicals():
    assert "sigma = (4*lambda + mu - sqrt(mu*(8*lambda + mu)))/(2*mu)" in str(
        qa.kendall("E2/M/1").waiting.closed_form(1)
    )
    assert qa.kendall("E2/M/1", lam=1, mu=2, precision="exact").waiting.mean() == (sympy.sqrt(5) - 1) / 4


def test_formulas_keep_their_values_where_they_are_0_over_0():
    as_renewal = qa.kendall("GI/M/c").waiting.closed_form("mean").subs({"T": qa.Exponential(mean=1), "mu": 1, "c": 2})
    line = qa.kendall("M/M/c/K").queue_length.closed_form("mean").subs({"lambda": 2, "mu": 1, "c": 2, "K": 5})
    stay = qa.kendall("M/M/c").sojourn.closed_form("sf").subs({"lambda": 1, "mu": 1, "c": 2, "t": 1})
    assert_allclose([*map(float, (as_renewal, line, stay))], [1 / 3, 12 / 11, 4 / 3 / math.e], rtol=1e-14, atol=0)


def test_takacss_sum_defines_the_share_who_wait():
    share = qa.kendall("GI/M/c").waiting.sf(0)
    numbers = qa.closed_form(share.equation().rhs.subs("c", 3).doit()).subs({"T": GAMMA, "mu": 1})
    expected = qa.Queue(interarrival=GAMMA, service=qa.Exponential(rate=1), servers=3).waiting.sf(0)
    assert_allclose(float(numbers), expected, rtol=1e-13, atol=0)


@pytest.mark.parametrize(("text", "name", "measure"), [("M/D/1", "waiting", "cdf"), ("M/M/1", "busy_period", "pdf")])
def test_classical_probabilities_are_those_of_the_transform(text, name, measure):
    general, numeric = (getattr(qa.kendall(text, **given), name) for given in ({}, {"lam": 1.5, "mu": 2}))
    formula = qa.lambdify(["lambda", "mu", "t"], general.closed_form(measure))
    assert_allclose(formula(1.5, 2, [0.2, 1, 9.3]), getattr(numeric, measure)([0.2, 1, 9.3]), rtol=1e-10, atol=0)


def test_limits_are_those_of_the_numbers():
    general, numeric = qa.kendall("M/M/1").busy_period, qa.kendall("M/M/1", lam=1, mu=2).busy_period
    law = general.closed_form("tail").subs({"lambda": 1, "mu": 2, "t": 50})
    assert_allclose(float(law), numeric.tail().sf(50), rtol=1e-12, atol=0)
    for text in ("E2/M/3", "M/D/3"):
        heavy = qa.kendall(text, mu=1).waiting.heavy_traffic().subs({"lambda": 2.997})
        assert_allclose(float(heavy), qa.kendall(text, mu=1, lam=2.997).waiting.mean(), rtol=0.01, atol=0)


def test_a_load_of_one_in_a_finite_room_has_a_uniform_content():
    q = qa.Queue(rate=1, service=qa.Exponential(rate=1), capacity=K)
    assert qa.lambdify(K, q.content.closed_form("mean"))([4, 9]).tolist() == [2, 4.5]
    assert q.subs({"K": 4}).with_precision("exact").loss == sympy.Rational(1, 5)


def test_approximations_say_what_they_are():
    q = qa.Queue(interarrival=qa.Erlang(2, mean=1), service=qa.Uniform(0, 1.5))
    assert "≈" in str(q.approximation("kingman")) and "Kingman" in q.approximation("kingman").latex()
    assert float(q.approximation("kingman")) == 0.75 / 0.25 * (1 / 2 + 1 / 3) / 2 * 0.75
    exact = qa.kendall("M/M/c", lam=18, mu=1, c=20)
    assert_allclose(float(exact.approximation("allen_cunneen")), exact.waiting.mean(), rtol=1e-14, atol=0)
    large = qa.kendall("M/M/c", lam=10**4, mu=1, c=10_100)
    assert_allclose(float(large.approximation("halfin_whitt")), large.waiting.sf(0), rtol=0.01, atol=0)
    assert "Halfin" in str(qa.kendall("M/M/c").approximation("halfin_whitt").subs({"c": 20}))
    with pytest.raises(qa.ModelError, match="GI/G/1, and cannot take this servers"):
        exact.approximation("kingman")
    assert np.isfinite(float(exact.approximation("Allen-Cunneen")))
