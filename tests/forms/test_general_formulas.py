"""Formulas for unspecified distributions, against the papers as printed and against concrete models."""

import pickle

import pytest
import sympy
from sympy import Rational

import queuealg as qa
from queuealg import z
from tests.comparison import close

c, s, lam, alpha, beta = sympy.symbols("c s lambda alpha beta")
ONE_STATE = qa.ConstantServiceQueue(qa.AnyCount("A"), c, s)
SOURCE = qa.MarkovModulated([[alpha, 1 - alpha], [1 - beta, beta]], [qa.AnyCount("A0"), qa.AnyCount("A1")])
TWO_STATES = qa.ConstantServiceQueue(SOURCE, c, s)
BURSTY = {"A0": qa.Geometric(mean=1), "A1": qa.Bernoulli(0.1), alpha: 0.7, beta: 0.8, c: 3, s: 4}
CASES = [
    (ONE_STATE, {"A": qa.Poisson(0.6), c: 4, s: 5}),
    (ONE_STATE, {"A": qa.Tabulated([0.9, 0.05, 0.05]), c: 1, s: 3}),
    (TWO_STATES, BURSTY),
    (TWO_STATES, {"A0": qa.Poisson(1.5), "A1": 0, alpha: 0.2, beta: 0.3, c: 2, s: 2}),
]


def measured(distribution, measure):
    return distribution.var() if measure == "var" else distribution.moment(measure)


@pytest.mark.slow
@pytest.mark.parametrize(("general", "values"), CASES)
def test_general_moments_give_the_concrete_models_numbers(general, values):
    concrete = general.subs(values)
    assert type(concrete) is qa.ConstantServiceQueue
    for name, measure in [
        ("content", 1),
        ("content", "var"),
        ("content", 3),
        ("delay", 1),
        ("waiting", "var"),
        ("delay", 3),
    ]:
        form = getattr(general, name).closed_form(measure).subs(values)
        assert float(form) == close(measured(getattr(concrete, name), measure))


@pytest.mark.slow
def test_general_transforms_and_tails_give_the_concrete_models_numbers():
    concrete, j, point = TWO_STATES.subs(BURSTY), sympy.Symbol("j"), {z: 0.4}
    assert float(TWO_STATES.content.closed_form().subs(BURSTY | point)) == close(concrete.content.pgf(0.4))
    assert float(TWO_STATES.waiting.closed_form().subs(BURSTY | point)) == close(concrete.waiting.pgf(0.4))
    partial = TWO_STATES.partial_content(j).closed_form("var").subs(BURSTY | {j: 1})
    assert float(partial) == close(concrete.partial_content(1).var())
    for name in ("content", "delay", "waiting"):
        law = getattr(TWO_STATES, name).closed_form("tail").subs(BURSTY | {"n": 400})
        assert float(law) == close(getattr(concrete, name).pmf(400))


def test_the_mean_content_is_the_one_that_gao_et_al_print():
    q, servers, slots, gamma = TWO_STATES.subs(BURSTY), 3, 4, 0.5
    a0, a1 = 1 / (2 - z), Rational(9, 10) + z / 10
    trace = a0 * 7 / 10 + a1 * 8 / 10
    curvature = float(((trace + sympy.sqrt(trace**2 - 2 * a0 * a1)) / 2).diff(z, 2).subs(z, 1))
    rho, v = q.load, q.boundary
    printed = (
        sum((v[n, 0] + 0.1 * v[n, 1]) * (servers - n) for n in range(servers)) / (servers * (1 - gamma) * (1 - rho))
        - rho * servers / (slots * (1 - gamma))
        + (slots * curvature + sum((servers**2 - n**2) * v[n] for n in range(servers))) / (2 * servers * (1 - rho))
        - servers * (1 - rho) / 2
        + rho * (slots - servers * rho) / (2 * slots * (1 - rho))
    )
    assert float(TWO_STATES.content.closed_form("mean").subs(BURSTY)) == close(printed)


def test_the_general_boundary_equations_hold_at_a_root():
    values = {"A": qa.Poisson(0.6), c: 3, s: 2}
    root = complex(ONE_STATE.subs(values).roots[0])
    for equation in ONE_STATE.boundary.equations:
        form = qa.closed_form(equation.lhs - equation.rhs + 1).subs(
            {k: v for k, v in values.items() if k == "A" or equation.has(k)}
        )
        assert qa.lambdify("z_i", form)(root) == close(1)


def test_pollaczek_khinchine():
    service = qa.AnyDuration("S")
    wait = qa.PriorityQueue([qa.CustomerClass(lam, service)])[0].waiting
    rho = lam * service.mean()
    assert sympy.cancel(wait.closed_form().doit() - (1 - rho) * qa.s / (qa.s - lam + lam * service.lst())) == 0
    mean = wait.closed_form("mean")
    (load,) = mean.where
    assert mean.where[load] == rho
    assert mean.expression == lam * service.moment(2) / (1 - load) / 2
    assert sympy.cancel(wait.moment(2) - 2 * wait.mean() ** 2 - lam * service.moment(3) / (3 * (1 - rho))) == 0


@pytest.mark.slow
@pytest.mark.parametrize("preemptive", [False, True])
def test_priority_formulas_give_the_concrete_models_numbers(preemptive):
    rates = sympy.symbols("lambda_:3")
    classes = [qa.CustomerClass(rate, qa.AnyDuration(f"S{i}"), qa.AnyCount(f"X{i}")) for i, rate in enumerate(rates)]
    general = qa.PriorityQueue(classes, preemptive)
    values = dict(zip(rates, (0.1, 0.15, 0.05), strict=True))
    values |= {"S0": qa.Erlang(2, mean=1), "S1": qa.Uniform(0, 1), "S2": 1.5}
    values |= {"X0": qa.Geometric(mean=2, start=1), "X1": qa.Tabulated([0, 0.5, 0, 0.5]), "X2": 2}
    concrete = general.subs(values)

    def value(form, **more):
        names = {str(each).rpartition("^")[2] for each in form.free_symbols}
        return float(form.subs({key: each for key, each in values.items() if str(key) in names} | more))

    for p, name, measure in [
        (0, "waiting", "var"),
        (1, "sojourn", 3),
        (2, "batch_waiting", 2),
        (1, "content", "var"),
        (1, "not_started", 1),
        (2, "completion", 3),
    ]:
        assert value(getattr(general[p], name).closed_form(measure)) == close(
            measured(getattr(concrete[p], name), measure)
        )
    assert value(general[1].content.closed_form(), z=0.3) == close(concrete[1].content.pgf(0.3))


def test_a_distribution_may_bring_symbols_of_its_own():
    rho = sympy.Symbol("rho")
    form = ONE_STATE.delay.closed_form("mean").subs({"A": qa.Poisson(rho / s), c: 1})
    assert (
        sympy.cancel(
            form.doit().replace(lambda part: str(part) == "v_0(rho, s)", lambda part: 1 - rho)
            - s
            - s * rho / (2 * (1 - rho))
        )
        == 0
    )
    assert float(form.subs({rho: 0.5, s: 2})) == close(3)
    scaled = qa.PriorityQueue([qa.CustomerClass(rho / qa.AnyDuration("S").mean(), qa.AnyDuration("S"))])
    assert scaled.subs({qa.AnyDuration("S"): qa.Exponential(mean=2), rho: 0.5})[0].sojourn.mean() == close(4)


def test_values_that_break_a_formulas_assumptions_are_refused():
    variance = ONE_STATE.delay.closed_form("var")
    with pytest.raises(qa.UnstableError):
        variance.subs({"A": qa.Poisson(1), c: 2, s: 2})
    with pytest.raises(qa.NoClosedFormError, match="lattice"):
        float(variance.subs({"A": qa.Tabulated([0.8, 0, 0.2]), c: 4, s: 2}))
    with pytest.raises(qa.NoClosedFormError, match="oscillate"):
        float(ONE_STATE.content.closed_form("tail").subs({"A": qa.Tabulated([0.8, 0, 0.2]), c: 4, s: 2, "n": 5}))
    with pytest.raises(qa.ModelError, match="whole"):
        variance.subs({c: 2.5})
    with pytest.raises(qa.ModelError, match="0 or more"):
        TWO_STATES.content.closed_form("mean").subs({alpha: 1.2})
    with pytest.raises(qa.NoClosedFormError, match="subs"):
        ONE_STATE.content.sf(3)


def test_general_models_and_their_formulas_pickle():
    assert pickle.loads(pickle.dumps(TWO_STATES.delay)) == TWO_STATES.delay
    form = pickle.loads(pickle.dumps(TWO_STATES.content.closed_form("mean")))
    assert float(form.subs(BURSTY)) == close(TWO_STATES.subs(BURSTY).content.mean())
