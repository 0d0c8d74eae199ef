"""Short forms, formulas in n, limits and derivatives."""

import numpy as np
import pytest
import sympy
from sympy import Rational

import queuealg as qa
from tests.comparison import close

lam, mu, p, sigma, alpha, beta, n = sympy.symbols("lambda mu p sigma alpha beta n")
CHAIN = [[0.7, 0.3], [0.2, 0.8]]


def test_a_closed_form_is_written_in_the_load():
    form = qa.MarkovNetwork([qa.Station(qa.Exponential(rate=mu), 2)], [lam]).content.closed_form("mean")
    (rho,) = form.where
    assert (form.expression, form.where[rho]) == (2 * rho / (1 - rho**2), lam / (2 * mu))


def test_a_form_that_is_shortened_again_still_refuses_what_its_model_does():
    form = qa.closed_form(qa.ConstantServiceQueue(qa.Binomial(n, p), 1).content.closed_form("mean"))
    assert float(form.subs({n: 2, p: 0.2})) == close(0.4 + 0.08 / 1.2)
    with pytest.raises(qa.ModelError, match="whole number"):
        form.subs({n: 2.5, p: 0.2})


def test_repeated_parts_are_named_once_and_clash_with_no_symbol():
    a, b = sympy.symbols("a b")
    part = sympy.sqrt(a**2 + 3 * b**2 + 5 * a * b + 7)
    expression = sympy.exp(part) + sympy.log(1 + part) + sympy.exp(a * part)
    form = qa.closed_form(expression)
    assert list(form.where.values()) == [part]
    assert not set(form.where) & {a, b}
    assert form.doit() == expression


def test_delay_variance_of_an_on_off_source():
    source = qa.MarkovModulated([[alpha, 1 - alpha], [1 - beta, beta]], [2, 0])
    q = qa.ConstantServiceQueue(source, servers=1)
    values = {alpha: 0.6, beta: 0.9}
    assert float(q.delay.closed_form("var").subs(values)) == close(q.subs(values).delay.var())


def test_a_rational_model_has_algebraic_answers():
    q = qa.ConstantServiceQueue(qa.Geometric(mean=1), 3, precision="exact")
    # The content is geometric, and its ratio is 1 over the tribonacci constant.
    assert sympy.minimal_polynomial(1 + 1 / q.content.mean(), n) == n**3 - n**2 - n - 1
    assert all(isinstance(each, sympy.CRootOf) for each in [*q.roots, q.content.tail().pole])
    for arrivals in (qa.Geometric(mean=1), qa.Tabulated([0.5, 0.2, 0.1, 0, 0.1, 0.1])):
        exact, floats = (qa.ConstantServiceQueue(arrivals, 3, precision=each) for each in ("exact", None))
        assert float(exact.delay.var()) == close(floats.delay.var())
        assert float(exact.delay.closed_form("var")) == close(floats.delay.var())
        assert float(qa.closed_form(exact.content.pmf(4))) == close(floats.content.pmf(4))


IN_N = [
    (qa.InterruptedQueue(qa.Bernoulli(p), qa.Bernoulli(sigma)), {p: 0.3, sigma: 0.5}),
    (qa.ConstantServiceQueue(qa.Geometric(mean=lam), 2), {lam: 1.5}),
    (qa.ConstantServiceQueue(qa.Bernoulli(p), 1, 4), {p: 0.2}),
    (qa.ConstantServiceQueue(qa.Geometric(mean=1), 3), {}),
    (qa.ConstantServiceQueue(qa.Tabulated([0.7, 0, 0, 0, 0.3]), 2), {}),
    (qa.ConstantServiceQueue(qa.MarkovModulated(CHAIN, [qa.Binomial(2, 0.75), 0]), 1), {}),
    (qa.InterruptedQueue(qa.Bernoulli(p), qa.Bernoulli(0.5), capacity=3), {p: 0.6}),
]


@pytest.mark.slow
@pytest.mark.parametrize(("q", "values"), IN_N)
def test_formulas_in_n_give_the_probabilities(q, values):
    counts = np.array([0, 1, 2, 3, 4, 30])
    for name, kind in [("content", "pmf"), ("content", "cdf"), ("delay", "sf")]:
        function = qa.lambdify(["n", *values], getattr(q, name).closed_form(kind))
        expected = getattr(getattr(q.subs(values), name), kind)(counts)
        np.testing.assert_allclose(function(counts, *values.values()), expected, rtol=1e-9, atol=1e-60)


def test_a_multiple_pole_gives_a_polynomial_factor():
    total = qa.Geometric(mean=lam) + qa.Geometric(mean=lam) + qa.Geometric(mean=lam)
    assert total.pmf(n).subs({n: 7, lam: 2}) == sympy.binomial(9, 2) * Rational(2, 3) ** 7 / 27
    assert qa.NegativeBinomial(mean=6, variance=18).pmf(n).subs(n, 7) == total.pmf(n).subs({n: 7, lam: 2})
    assert float(qa.Poisson(2).pmf(n).subs(n, 3)) == close(qa.Poisson(2).pmf(3))
    assert qa.Binomial(4, p).pmf(n).subs(n, 1) == 4 * p * (1 - p) ** 3


def test_no_closed_form_says_what_to_call():
    with pytest.raises(qa.NoClosedFormError, match=r"not rational.*tail\(\)"):
        qa.ConstantServiceQueue(qa.Poisson(lam), 2).content.pmf(n)


TRAFFIC = [
    (qa.ConstantServiceQueue(qa.Poisson(lam), 3, 2), Rational(3, 2)),
    (qa.ConstantServiceQueue(qa.MarkovModulated(CHAIN, [qa.Geometric(mean=lam), 0]), 2, 3), Rational(5, 3)),
    (qa.InterruptedQueue(qa.Poisson(lam), qa.Binomial(3, 0.5)), Rational(3, 2)),
    (qa.ModulatedQueue(CHAIN, [qa.Poisson(2 * lam), qa.Poisson(lam)], [qa.Bernoulli(0.5), 2]), 1),
    (
        qa.AlternatingQueue(
            qa.Regime(arrivals=qa.Poisson(lam), servers=0, period=2),
            qa.Regime(arrivals=qa.Poisson(lam), servers=2, period=qa.Geometric(mean=2, start=1)),
        ),
        1,
    ),
]


@pytest.mark.parametrize(("q", "critical"), TRAFFIC)
def test_slotted_queues_approach_their_traffic_limits(q, critical):
    heavy, light = {lam: critical * Rational(9999, 10000)}, {lam: Rational(1, 10000)}
    for name, measure in [("content", "mean"), ("delay", "var"), ("waiting", "mean")]:
        result = getattr(q, name)
        assert float(result.heavy_traffic(measure).subs(heavy)) == close(getattr(result.subs(heavy), measure)(), 3e-3)
        series = result.light_traffic(measure, terms=3)
        assert float(series.subs(light)) == close(getattr(result.subs(light), measure)(), 3e-9)


def test_traffic_limits_of_continuous_time_queues():
    service = qa.AnyDuration("S")
    wait = qa.PriorityQueue([qa.CustomerClass(lam, service)])[0].waiting
    kingman = service.moment(2) / (2 * service.mean() * (1 - lam * service.mean()))
    assert sympy.cancel(wait.heavy_traffic("var", lam).doit() - kingman**2) == 0
    assert wait.light_traffic("mean", lam).expression == lam * service.moment(2) / 2
    tandem = qa.MarkovNetwork([qa.Station(qa.Exponential(rate=k)) for k in (3, 2)], [lam, 0], [[0, 1], [0, 0]])
    assert sympy.cancel(tandem.content.heavy_traffic().doit() - 2 / (2 - lam)) == 0


def test_the_general_heavy_traffic_limit_is_that_of_a_concrete_model():
    c, s = sympy.symbols("c s")
    source = qa.MarkovModulated(CHAIN, [qa.Geometric(mean=lam), 0])
    general = qa.ConstantServiceQueue(source, c, s).delay.heavy_traffic()
    values = {lam: 1.6666, c: 2, s: 3}
    assert float(general.subs(values)) == close(qa.ConstantServiceQueue(source, c, s).subs(values).delay.mean(), 1e-3)


def test_a_derivative_follows_the_roots():
    q = qa.ConstantServiceQueue(qa.Geometric(mean=lam), 2)
    # The content is geometric, with the pole that solves lambda z^2 = z + 1.
    mean = 1 / ((1 + sympy.sqrt(1 + 4 * lam)) / (2 * lam) - 1)
    form = q.content.closed_form("mean").diff(lam)
    assert float(form.subs({lam: 1})) == close(float(mean.diff(lam).subs(lam, 1)), 1e-14)
    assert qa.lambdify(lam, q.content.mean().diff(lam, 2))(0.5) == close(float(mean.diff(lam, 2).subs(lam, 0.5)))
    for equation in q.boundary.equations:
        assert qa.lambdify(lam, 1 + (equation.lhs - equation.rhs).diff(lam))(0.5) == close(1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arrivals", "servers"),
    [
        (qa.Poisson(4 * lam), [qa.Binomial(2, 0.9), qa.Binomial(3, 0.5)]),
        (qa.MarkovModulated(CHAIN, [qa.Poisson(4 * lam), 0]), qa.Binomial(2, 0.6)),
        (qa.Geometric(mean=lam), qa.Bernoulli(0.7)),
        (qa.Poisson(lam), qa.Tabulated([0.5, 0, 0.5])),
    ],
)
def test_moments_under_server_interruptions(arrivals, servers):
    q, values = qa.InterruptedQueue(arrivals, servers), {lam: 0.6}
    for name, order in [("content", 2), ("delay", 1), ("waiting", 2), ("delay", 3)]:
        result = getattr(q, name)
        assert float(result.closed_form(order).subs(values)) == close(result.subs(values).moment(order))


def test_formulas_in_t_give_the_probabilities():
    stations = [qa.Station(qa.Exponential(rate=alpha), capacity=2), qa.Station(qa.Exponential(rate=beta), capacity=1)]
    sojourn = qa.MarkovNetwork(stations, [lam, 0], [[0, 1], [0, 0]]).sojourn
    wait = qa.PriorityQueue([qa.CustomerClass(lam, qa.Erlang(2, mean=alpha * beta))])[0].waiting
    values = {alpha: 0.5, beta: 1.25, lam: 0.75}
    for time in (sojourn, wait):
        assert float(time.closed_form("sf").subs(values | {"t": 3})) == close(time.subs(values).sf(3))
    assert float(wait.pmf(0).subs(values)) == close(1 - 0.75 * 0.625)


def test_the_root_of_a_positive_product_stays_whole():
    rate, speed = sympy.symbols("lambda mu", positive=True)
    form = qa.PriorityQueue([qa.CustomerClass(rate, qa.Erlang(2, mean=1 / speed))])[0].waiting.closed_form("sf")
    assert "sqrt(lambda*(lambda + 8*mu))" in str(form)
    assert str(form).count("sqrt") == 1
    assert abs(float(form.subs({rate: 1, speed: 3, "t": 0})) - 1 / 3) < 1e-14


def test_a_tail_needs_no_pole_but_the_nearest():
    """The density of X + Y ends as E[exp(Y)] exp(-t), for X exponential with rate 1 and Y faster."""
    fast = 99 * 30**11 / (100 * (30 + qa.s) ** 11 - 30**11)
    tail = qa.from_lst(fast / (1 + qa.s)).closed_form("tail")
    assert tail.subs({"t": 0}).doit() == fast.subs(qa.s, -1)


def test_a_load_and_the_rate_in_it_are_not_defined_by_each_other():
    stay, rest, rate = sympy.symbols("alpha beta lambda")
    source = qa.MarkovModulated([[stay, 1 - stay], [1 - rest, rest]], [qa.Geometric(mean=rate), 0])
    q, values = qa.ConstantServiceQueue(source, 4, 8), {stay: 0.7, rest: 0.8, rate: 1}
    assert abs(float(q.content.closed_form("mean").subs(values)) / q.subs(values).content.mean() - 1) < 1e-10


def test_a_load_that_is_not_shown_can_still_be_used_by_name():
    form = qa.PriorityQueue([qa.CustomerClass(lam, 1)])[0].waiting.closed_form("mean")
    assert not form.where
    assert qa.lambdify("rho", form)(0.8) == close(2)
    assert float(form.subs({"rho": 0.8})) == close(2)
    assert form.solve(2, "rho") == close(0.8)
    assert float(form.diff("rho").subs({lam: 0.5})) == close(2)
    with pytest.raises(qa.UnstableError):
        form.subs({"rho": 1.5})


def test_a_long_load_shows_in_the_denominator():
    source = qa.MarkovModulated([[alpha, 1 - alpha], [1 - beta, beta]], [qa.Geometric(mean=lam, start=1), 0])
    form = qa.ConstantServiceQueue(source, servers=1).delay.closed_form("var")
    (rho,) = form.where
    assert sympy.denom(form.expression) == (1 - rho) ** 2 * (2 - alpha - beta) ** 2


@pytest.mark.parametrize(("arrival", "service"), [(lam, 2), (3, mu)])
def test_a_finite_queue_with_one_numeric_rate_is_written_in_its_offered_load(arrival, service):
    form = qa.MarkovNetwork([qa.Station(qa.Exponential(rate=service), capacity=4)], [arrival]).content.closed_form(
        "pmf"
    )
    assert "(1 - rho)*rho**n/(1 - rho**5)" in str(form)
    assert list(form.where.values()) == [arrival / service]


def test_a_sum_of_negative_terms_gives_up_its_sign():
    form = qa.PriorityQueue([qa.CustomerClass(lam, qa.Erlang(2, mean=1 / mu))])[0].waiting.closed_form("sf")
    assert "(-r" not in str(form)


def test_one_exponential_is_written_in_one_way():
    text = str(qa.PriorityQueue([qa.CustomerClass(0.2, 1)] * 2)[0].content.closed_form())
    assert text.count("exp(") == text.count("exp(-(1 - z)/5)") > 1


def test_the_numeric_delay_of_a_finite_buffer_has_no_negative_power():
    pgf = qa.ConstantServiceQueue(qa.Poisson(0.5), servers=1, capacity=3).delay.pgf()
    assert all(each.exp > 0 for each in pgf.atoms(sympy.Pow))


def test_the_lowest_class_names_the_residual_work_as_the_others_do():
    q = qa.PriorityQueue([qa.CustomerClass(lam, qa.AnyDuration("S")), qa.CustomerClass(mu, qa.AnyDuration("U"))])
    form = q[1].waiting.closed_form(2)
    assert {"R_2", "R_3"} <= set(map(str, form.where))
    assert r"\mathrm{E}[W_{1}^{2}] =" in form.latex()


def test_no_name_is_the_letter_of_the_left_side():
    part = sympy.sqrt(p**2 + 3 * mu**2 + 5 * p * mu + 7)
    expression = sympy.exp(part) + sympy.log(1 + part) + sympy.exp(p * part)
    (name,) = qa.closed_form(expression).where
    form = qa.closed_form(expression, name=name.name)
    assert name not in form.where
    assert name not in form.subs({p: 2}).where
    assert form.doit() == expression


def test_a_network_of_moves_needs_no_offered_load():
    def moves(state):
        return [qa.Move(None, 0, lam)] if state[0] == 0 else [qa.Move(0, None, 2)]

    assert qa.MarkovNetwork.from_moves(1, moves).content.closed_form("mean").doit() == lam / (2 + lam)
