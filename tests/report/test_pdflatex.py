"""Every export compiles and fits the page. The derivations are compiled where they are run."""

import math
from pathlib import Path

import pytest
import sympy

import queuealg as qa
from queuealg import table
from queuealg.cli import read_model
from queuealg.report.documents import document
from queuealg.report.formulas import latex
from tests.report.long_formulas import FORMULAS, NAMES, WITH_NODES
from tests.report.pdflatex import IS_INSTALLED, complaints

pytestmark = pytest.mark.skipif(not IS_INSTALLED, reason="pdflatex is not installed")

STORED = Path(__file__).parents[1] / "cli" / "format_1"
lam, mu, p = sympy.symbols("lambda mu p", positive=True)
ON_OFF = qa.MarkovModulated([[0.7, 0.3], [0.2, 0.8]], [qa.Geometric(mean=1), 0])


def walk(state):
    return [qa.Move(None, 0, 1)] * (state[0] < 3) + [qa.Move(0, None, 2)] * (state[0] > 0)


def slotted():
    regimes = [qa.Regime(arrivals=qa.Bernoulli(p), servers=c, period=qa.Geometric(mean=2, start=1)) for c in (0, 1)]
    stored = ("bursty", "digits", "exact", "fading", "fixed_periods", "one_place", "two_groups")
    return [
        *(read_model(STORED / f"{name}.toml") for name in stored),
        qa.ConstantServiceQueue(qa.Poisson(lam), servers=2, service_time=3),
        qa.ConstantServiceQueue(qa.AnyCount("A"), servers=1, service_time=2),
        qa.ConstantServiceQueue(qa.AnyCount("A"), *sympy.symbols("c s", positive=True, integer=True)),
        qa.ConstantServiceQueue(qa.Poisson(900), servers=1000),
        qa.ConstantServiceQueue(qa.Poisson(lam), servers=60),
        qa.ConstantServiceQueue(qa.Bernoulli(p), servers=1, capacity=2),
        qa.InterruptedQueue(qa.Bernoulli(lam), qa.Bernoulli(p)),
        qa.InterruptedQueue(1, qa.Poisson(2)),
        qa.ModulatedQueue([[0.5, 0.5], [0.25, 0.75]], [qa.Bernoulli(p), 0], [0, 1]),
        qa.ModulatedQueue([[0.5, 0.5], [0.25, 0.75]], [qa.Poisson(1), 0], [0, 1], capacity=6),
        qa.AlternatingQueue(*regimes),
        qa.AlternatingQueue(*regimes, capacity=4).subs({p: 0.3}),
    ]


def continuous():
    general = [qa.CustomerClass(rate=sympy.Symbol(f"lambda_{k}"), service=qa.AnyDuration(f"S{k}")) for k in range(2)]
    return [
        *(read_model(STORED / f"{name}.toml") for name in ("two_classes", "overloaded_classes", "feedback")),
        qa.PriorityQueue(general, preemptive=True),
        qa.MarkovNetwork([qa.Station(qa.Exponential(rate=mu), capacity=2)], arrivals=[lam]),
        qa.MarkovNetwork.from_moves(1, walk),
        qa.MarkovNetwork(
            [qa.Station(qa.Exponential(rate=9), capacity=1)], arrivals={name: [1] for name in (NAMES[2], NAMES[-1])}
        ),
    ]


def parts():
    queue = qa.ConstantServiceQueue(ON_OFF, servers=2, service_time=2)
    symbolic = qa.ConstantServiceQueue(qa.NegativeBinomial(mean=lam, variance=mu), servers=1, service_time=3)
    priority = qa.PriorityQueue([qa.CustomerClass(rate=0.2, service=1), qa.CustomerClass(rate=0.2, service=2)])
    network = qa.MarkovNetwork([qa.Station(qa.Exponential(rate=mu), capacity=3)], arrivals=[lam])
    sources = [
        qa.MarkovModulated(
            [[sympy.Rational(i + j + 1, n * i + n * (n + 1) // 2) for j in range(n)] for i in range(n)], [0] * n
        )
        for n in (4, 10, 30)
    ]
    return [
        [queue.delay, qa.Poisson(lam), qa.Erlang(3, mean=2), qa.Mixture([0.5, 0.5], [qa.Poisson(1), 3])],
        qa.Poisson(1) + qa.Tabulated([1 / 16] * 16) + qa.Binomial(3, p) + qa.NegativeBinomial(mean=1, variance=2),
        sources,
        *(Formula(each) for each in (queue, priority, network, queue.boundary, priority[1])),
        [queue.delay.tail(), priority[1].waiting.tail(), qa.Poisson(1).tail(), network.audit()],
        symbolic.delay.closed_form("var"),
        table(symbolic, ["mean", "var"]),
        table({f"{k} servers": qa.Poisson(k * 1e9 / 7) for k in range(1, 60)}, ["mean", "var", "std", 2, 3, 4]),
    ]


class Formula:
    """An object's `latex()`, where a document would give it a whole section."""

    def __init__(self, thing):
        self.latex = lambda: latex(thing)


def formulas():
    return [*FORMULAS, *WITH_NODES, sympy.Float(math.pi * 1e-40, 200), sympy.Identity(2), sympy.ones(70, 1)]


def names():
    every_letter = "".join(map(chr, range(1, 0x180)))
    found = [every_letter, table({name: qa.Poisson(sympy.Symbol(name)) for name in NAMES}, {NAMES[2]: "mean"})]
    for name in [*NAMES, every_letter]:
        symbol = sympy.Symbol(name)
        found += [{name: [name, sympy.Function(name)(symbol) ** 2 / (1 - symbol), Formula(qa.Poisson(symbol))]}]
    return found


@pytest.mark.slow
@pytest.mark.parametrize("things", [slotted, continuous, parts, formulas, names])
def test_every_export_compiles_and_fits_the_page(tmp_path, things):
    path = document(*things(), title=NAMES[2]).save(tmp_path / "export.tex")
    assert complaints(path) == []


def test_a_formula_that_is_not_broken_is_noticed(tmp_path):
    path = tmp_path / "wide.tex"
    path.write_text(str(document("here")).replace("here", rf"\[{sympy.latex(FORMULAS[0])}\]"))
    assert "Overfull" in complaints(path)[0]
