"""Equations and questions that have no answer, and the errors that say why."""

import pytest
import sympy
from sympy import Eq, Max, Min, Mod, Piecewise

import queuealg as qa

v, k, a, b = sympy.symbols("v k a b")
SERVED, INPUTS = Max(v - 1, 0) + a, {a: qa.Poisson(0.5)}


@pytest.mark.parametrize(
    ("rules", "error", "words"),
    [
        ({v: SERVED + b}, qa.ModelError, "symbol b.*list it in inputs"),
        ({v: Min(SERVED, b)}, qa.ModelError, "symbol b, where only a number"),
        ({v: SERVED + sympy.Symbol("a", positive=True)}, qa.ModelError, "other assumptions"),
        ({v: v - 1 + a}, qa.ModelError, "the value -1 when v = 0 and a = 0"),
        ({v: SERVED - a / 2}, qa.ModelError, "the value 0.5 when v = 0 and a = 1"),
        ({v: Piecewise((SERVED, v < 3))}, qa.ModelError, "no value, so end its Piecewise"),
        ({v: SERVED, k: Max(k - 1, 0) + a}, qa.ModelError, "both v and k are unbounded"),
        ({v: sympy.floor(v / 2) + a}, qa.ModelError, "must be v plus a step"),
        ({v: 2 * v + a}, qa.ModelError, "must be v plus a step"),
        ({v: sympy.sin(v) + a}, qa.ModelError, r"contains sin\(v\)"),
        ({v: SERVED + 2 * a}, qa.UnstableError, "drift is 0.5"),
        ({v: SERVED + a}, qa.UnstableError, "drift is 0 "),
        ({v: SERVED, k: Piecewise((1 + Min(a, 1), Eq(k, 0)), (k, True))}, qa.ModelError, "closed class"),
        ({v: Max(v - 10**6, 0) + a}, qa.LimitError, "limit"),
        ({v: Piecewise((SERVED, v < 10**6), (0, True))}, qa.LimitError, "limit"),
        ({v: SERVED, k: Mod(k + 1, 10**6)}, qa.LimitError, "limit"),
        ({}, qa.ModelError, "is empty"),
        ({"v": SERVED}, qa.ModelError, "keys are SymPy symbols"),
        ({v: "v + 1"}, qa.ModelError, "give a SymPy expression"),
        ({qa.z: a}, qa.ModelError, "variable of the pgfs"),
        ({v: SERVED, a: 0}, qa.ModelError, "both a state variable and an input"),
    ],
    ids=lambda each: str(each)[:50],
)
def test_a_bad_equation_is_refused(rules, error, words):
    with pytest.raises(error, match=words):
        qa.SystemEquation(rules, INPUTS)[v].mean()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"inputs": {a: qa.Exponential(mean=1)}}, "the input a"),
        ({"inputs": {a: qa.Poisson(b), b: qa.Bernoulli(0.5)}}, "depends on the input b"),
        ({"inputs": {a: qa.Poisson(1 / (1 + v))}}, "never stops changing with v"),
        ({"inputs": {a: qa.Binomial(Min(v, b), 0.1)}}, "the input a has the symbol b"),
        ({"inputs": {a: b}}, "the input a has the symbol b"),
        ({"inputs": INPUTS, "start": {v: -1}}, "the start of v"),
        ({"inputs": INPUTS, "start": {k: 1}}, "start has the symbol k"),
    ],
)
def test_bad_inputs_and_starts_are_refused(arguments, words):
    with pytest.raises(qa.ModelError, match=words):
        qa.SystemEquation({v: SERVED}, **arguments)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda q: q[k], "symbol k"),
        (lambda q: q[v - 1].mean(), "the value -1 when v = 0"),
        (lambda q: q[v**2].mean(), "must be linear in v for large v"),
        (lambda q: q.probability(Eq(Mod(v, 2), 0)), "must be linear in v for large v"),
        (lambda q: q.probability(v == 1), "write Eq"),
        (lambda q: q.given(v), "give one such as"),
        (lambda q: q.given(v < 0)[v].mean(), "never holds"),
    ],
)
def test_a_bad_question_is_refused(ask, words):
    with pytest.raises(qa.ModelError, match=words):
        ask(qa.SystemEquation({v: SERVED}, INPUTS))
