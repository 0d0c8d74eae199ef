"""Derivations, against the equations of textbooks; and their checks, against steps that are made false."""

import pytest
import sympy
from sympy import Eq, Max, Min, Mod, Piecewise

import queuealg as qa
from queuealg import z
from queuealg.equations.functional import FunctionalEquation
from tests.report.pdflatex import IS_INSTALLED, complaints

v, k, a, d, c, lam, p = sympy.symbols("v k a d c lambda p")
p0, p1, K, A = sympy.symbols("p_0 p_1 K(z) A(z)")
BURSTY = qa.MarkovModulated([[0.9, 0.1], [0.2, 0.8]], [0, qa.Poisson(1)])


def light(green, rate):
    rules = {v: Piecewise((v + a, k >= green), (0, Eq(v, 0)), (v - 1 + a, True)), k: Mod(k + 1, 2 * green)}
    return qa.SystemEquation(rules, {a: qa.Poisson(rate)})


def two_servers(rate=lam):
    return qa.SystemEquation({v: Max(v - 2, 0) + a}, {a: qa.Poisson(rate)})


def relations(derivation):
    return [each for each in derivation.equations if isinstance(each, Eq)]


MODELS = {
    "light": lambda: light(2, 0.3),
    "any arrivals": lambda: qa.SystemEquation({v: Max(v - 1, 0) + a}, {a: qa.AnyCount("A")}),
    "any servers": lambda: qa.SystemEquation({v: Max(v - c, 0) + a}, {a: qa.AnyCount("A")}),
    "D/M/1": lambda: qa.SystemEquation({v: Max(v + 1 - d, 0)}, {d: qa.Poisson(lam)}),
    "disasters": lambda: qa.SystemEquation(
        {v: Piecewise((0, Eq(d, 1)), (Max(v - 1, 0) + a, True))}, {a: qa.Poisson(lam), d: qa.Bernoulli(p)}
    ),
    "long service": lambda: qa.ConstantServiceQueue(qa.Poisson(lam), 1, 3),
    "bursts and long service": lambda: qa.ConstantServiceQueue(BURSTY, 2, 2),
    "two groups": lambda: qa.InterruptedQueue(qa.Poisson(0.5), [qa.Bernoulli(0.5), qa.Bernoulli(0.7)]),
    "unbounded servers": lambda: qa.InterruptedQueue(qa.Poisson(0.5), qa.Geometric(mean=2)),
    "fading": lambda: qa.ModulatedQueue([[0.5, 0.5], [0.25, 0.75]], [qa.Poisson(0.4), qa.Bernoulli(0.1)], [0, 1]),
    "regimes": lambda: qa.AlternatingQueue(*(qa.Regime(arrivals=qa.Poisson(0.3), servers=n, period=2) for n in (1, 0))),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_derivation_goes_from_the_equation_by_the_kernel_to_the_tail(name):
    titles = MODELS[name]().derivation().titles
    assert titles[:4] == ("The system equation", "The functional equation", "The kernel", "The zeros of the kernel")
    assert {"The generating function", "The mean", "The tail"} <= set(titles)


def test_two_servers_have_the_equations_of_bruneel_and_kim():
    _, _, solution, kernel, boundary, normalization = relations(two_servers().derivation())
    idle = p0 * (z**2 - 1) + p1 * (z**2 - z)
    assert kernel == Eq(K, z**2 - A)
    assert sympy.expand(solution.rhs - A * idle / K) == 0
    assert sympy.expand(boundary.lhs.subs("z_k", z) * (z - 1) - idle) == 0
    assert sympy.cancel(normalization.lhs - (2 * p0 + p1) / (2 - lam)) == 0


def test_the_traffic_light_has_van_leeuwaardens_kernel_and_delay():
    steps = light(5, 0.3).derivation()
    assert Eq(K, z**5 - A**10) in steps.equations
    assert "K(z) has 5 zeros" in " ".join(str(steps).split())
    assert float(steps.equations[-2].evalf()) / 0.3 == pytest.approx(2.7245, abs=5e-5)


def test_a_finite_chain_has_balance_equations_and_no_kernel():
    steps = qa.SystemEquation({v: Min(Max(v - 1, 0) + a, 1)}, {a: qa.Bernoulli(p)}).derivation()
    assert "The kernel" not in steps.titles
    assert sympy.expand(steps.equations[-1].doit() - p) == 0


@pytest.mark.parametrize(
    ("member", "spoil", "step"),
    [
        ("normalization", lambda form: 2 * form, "the normalization"),
        ("_solution", lambda found: (z * found[0], *found[1:]), "the solution"),
        ("determinant", lambda whole: whole / z, "Rouché's count"),
    ],
)
def test_a_false_step_is_not_shown(monkeypatch, member, spoil, step):
    true = vars(FunctionalEquation)[member]
    function = true.fget if isinstance(true, property) else true.func
    monkeypatch.setattr(FunctionalEquation, member, property(lambda method: spoil(function(method))))
    with pytest.raises(qa.AccuracyError, match=f"{step} failed its check"):
        two_servers(1.25).derivation()


def test_what_has_no_derivation_says_why():
    with pytest.raises(qa.ModelError, match="finite chain"):
        qa.ConstantServiceQueue(qa.Poisson(1), 2, capacity=5).derivation()
    with pytest.raises(qa.NoClosedFormError, match="needs numbers"):
        qa.ConstantServiceQueue(BURSTY, c).derivation()


def test_a_notebook_numbers_each_equation():
    steps = two_servers().derivation()
    assert steps._repr_markdown_().count(r"\tag{") == len(steps.equations)


@pytest.mark.slow
@pytest.mark.skipif(not IS_INSTALLED, reason="needs pdflatex")
def test_derivations_compile_with_no_overfull_line(tmp_path):
    paper = qa.document(light(5, 0.3), {name: model().derivation() for name, model in MODELS.items()})
    assert complaints(paper.save(tmp_path / "steps.tex")) == []
