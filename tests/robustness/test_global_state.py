"""No call changes the global state of mpmath or NumPy, or depends on it."""

import pickle
import random
from contextlib import contextmanager
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import queuealg as qa
from tests.robustness import work


def state():
    generators = pickle.dumps(np.random.get_state()), random.getstate()
    return mpmath.mp.prec, np.geterr(), np.get_printoptions(), generators


@contextmanager
def hostile_settings():
    with mpmath.workdps(5), np.errstate(all="raise"), np.printoptions(precision=2, legacy="1.13"):
        before = state()
        yield
        assert state() == before


def far_tails():
    times = qa.Gamma(2.5, mean=1), qa.PhaseType([1, 0], [[-3, 1], [0, -2]])
    return [qa.Poisson(900).pmf(3), qa.Geometric(mean=1).sf(5000), *(each.sf(2000.0) for each in times)]


def tail_formulas():
    count, time = qa.Geometric(mean=0.7).with_precision(30), qa.Erlang(2, mean=0.7).with_precision(30)
    n = sympy.Symbol("n")
    return [sympy.srepr(each.tail().sf(n)) for each in (count, time)] + [count.tail().latex()]


def formulas():
    form = qa.ConstantServiceQueue(qa.Poisson(sympy.Symbol("a")), 2).delay.closed_form("mean")
    return [*qa.lambdify("a", form)([1e-3, 1]), form.subs({"a": 1}).evalf(25)]


def exports():
    model = qa.ConstantServiceQueue(qa.Bernoulli(0.3), 1, 2, precision=25)
    return [qa.table(model, ["mean", 0.9]).latex(), model.boundary.latex(), qa.latex(model.delay.mean())]


def simulated():
    run = qa.simulate(work.interrupted(), 30_000, rng=1)
    classes = qa.simulate(work.priority(), 20_000, rng=1)
    return [run.delay.mean().low, run.content.sf(3).high, classes[1].sojourn.mean().low]


def planned():
    counts = np.random.default_rng(0).poisson(np.repeat([0.5, 300] * 40, 25))
    trace = qa.read_trace(list(np.arange(1, 50) + 1.7e9 - 1e-4), slot=1)
    return [qa.fit(counts, states=2).transition, qa.replay(counts, 400).delay.mean(), list(trace)]


@pytest.mark.parametrize("build", work.NUMERIC)
def test_models_give_the_same_numbers_under_any_settings(build):
    with hostile_settings():
        found = work.numbers(build())
    assert found == work.numbers(build())


@pytest.mark.filterwarnings("ignore::queuealg.FitWarning", "ignore::queuealg.ShortRunWarning")
@pytest.mark.parametrize("results", [far_tails, tail_formulas, formulas, exports, simulated, planned])
def test_other_results_are_the_same_under_any_settings(results):
    with hostile_settings():
        found = results()
    assert found == results()


def test_a_parameter_keeps_its_digits_however_numbers_are_set_to_print():
    with mpmath.workdps(40):
        tenth, third = mpmath.mpf("0.1"), mpmath.mpf(1) / 3
    with hostile_settings():
        means = [qa.Poisson(each).with_precision("exact").mean() for each in (tenth, third, np.float64(1 / 3))]
    assert all(type(each.p) is type(each.q) is int for each in means)
    assert means[0] == Fraction(1, 10)
    assert abs(means[1] - Fraction(1, 3)) < 1e-40
    assert means[2] == Fraction("0.3333333333333333")
