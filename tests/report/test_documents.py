"""A document reads as a draft, in the usual letters or in the user's."""

import re

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import queuealg as qa
from queuealg.display.boxes import measured
from queuealg.display.notebook import fitted
from queuealg.display.printer import as_text
from tests.report.pdflatex import IS_INSTALLED, complaints

lam, mu, rho, sigma, t, n = sympy.symbols("lambda mu rho sigma_0 t n")
MG1 = qa.PriorityQueue([qa.CustomerClass(lam, qa.AnyDuration("S"))])
TWO = qa.PriorityQueue([qa.CustomerClass(rate, qa.Exponential(mean=1)) for rate in (lam, mu)])
BURSTY = qa.ConstantServiceQueue(qa.MarkovModulated([[0.7, 0.3], [0.2, 0.8]], [qa.Geometric(mean=1), 0]), 4, 8)


def station(**details):
    return qa.MarkovNetwork([qa.Station(qa.Exponential(rate=mu), **details)], [lam])


def left_side(result):
    return qa.latex(result.closed_form("mean")).removeprefix("\\begin{aligned}\n& ").partition(" = ")[0]


@pytest.mark.parametrize(
    ("model", "title"),
    [
        (MG1, "The M/G/1 queue"),
        (qa.PriorityQueue([qa.CustomerClass(0.1, 1, batch=2)]), "The M/D/1 queue with batch arrivals"),
        (TWO, "The M/M/1 queue with non-preemptive priorities"),
        (station(servers=2), "The M/M/2 queue"),
        (station(capacity=3), "The M/M/1/3 queue"),
        (qa.InterruptedQueue(qa.Bernoulli(0.1), qa.Bernoulli(0.5)), "A single-server queue with server interruptions"),
    ],
)
def test_a_model_is_called_what_it_is(model, title):
    assert model.outline.description()[0] == title


def test_notation_is_defined_once_and_every_equation_has_its_own_label():
    source = qa.document(MG1).source
    assert source.count(r"\rho = \lambda \mathrm{E}[S]") == 1
    assert not re.search("where|AnyDuration|class |priorit|atch", source)
    labels = re.findall(r"\\label\{(.*?)\}", qa.document(MG1, MG1).source)
    assert len(set(labels)) == len(labels) == 2 * 3 * 3 and "eq:waiting-time-mean" in labels
    assert r"\lambda = \lambda" not in qa.document(station()).source


def test_a_name_with_two_meanings_stays_with_each_formula():
    general = qa.PriorityQueue([qa.CustomerClass(x, qa.AnyDuration(name)) for x, name in ((lam, "A"), (mu, "B"))])
    notation, results = qa.document(general).source.split("{Results}")
    assert "w_{1} =" not in notation and results.count("w_{1} =") == 2
    assert notation.count(r"\sigma_{0} =") == 1 and r"\sigma_{0} =" not in results


@pytest.mark.skipif(not IS_INSTALLED, reason="pdflatex is not installed")
def test_the_mg1_document_fits_two_pages(tmp_path):
    path = qa.document(MG1).save(tmp_path / "mg1.tex")
    assert complaints(path) == []
    assert re.search(r"\((1 page|2 pages),", path.with_suffix(".log").read_text().replace("\n", ""))


def test_a_numeric_model_leads_with_its_table_and_has_short_numbers():
    source = qa.document(BURSTY).source
    assert source.index("23.67474") < source.index("Notation") < source.index("V(z) = b(z)")
    assert not re.search(r"[1-9][0-9]{7}", source)


def test_the_structure_that_stands_for_a_long_transform_is_right():
    z = 0.6
    M = np.diag([1 / (2 - z), 1]) @ np.array([[0.7, 0.3], [0.2, 0.8]])
    b = np.array([sum(BURSTY.boundary[k, j] * (1 - z ** (k - 4)) for k in range(4)) for j in (0, 1)])
    power = np.linalg.matrix_power(M, 8)
    assert r"b(z) \left(I - M(z)^{8} z^{-4}\right)^{-1} M(z)^{8} \mathbf{1}" in qa.document(BURSTY).source
    assert_allclose((b @ np.linalg.inv(np.eye(2) - power / z**4) @ power).sum(), BURSTY.content.pgf(z), 1e-9, 0)

    q = qa.ModulatedQueue([[0.7, 0.3], [0.2, 0.8]], [qa.Geometric(mean=1), 0], [qa.Bernoulli(0.5), 1])
    b, served = np.array([0.5 * q.boundary[0, 0], q.boundary[0, 1]]) * (1 - 1 / z), np.diag([0.5 + 0.5 / z, 1 / z])
    assert_allclose((b @ np.linalg.inv(np.eye(2) - M @ served) @ M).sum(), q.content.pgf(z), 1e-9, 0)


def test_letters_are_the_usual_ones():
    found = [left_side(getattr(q, name)) for q in (MG1[0], TWO[1]) for name in ("content", "waiting", "sojourn")]
    assert found == [rf"\mathrm{{E}}[{each}]" for each in ("N", "W", "T", "N_{1}", "W_{1}", "T_{1}")]


def test_no_two_results_or_inputs_share_a_letter():
    class Unlettered(qa.Model):
        life: qa.Duration

        @qa.duration
        def once(self, s):
            return self.life.lst(s)

        @qa.duration
        def twice(self, s):
            return self.life.lst(s) ** 2

    q = Unlettered(qa.AnyDuration("T"))
    assert [left_side(q.once), left_side(q.twice)] == [r"\mathrm{E}[\hat{T}]", r"\mathrm{E}[\tilde{T}]"]
    net = qa.MarkovNetwork([qa.Station(qa.Exponential(rate=mu))] * 2, {"a": [lam, lam], "b": [lam, lam]})
    views = [net, net.of_class("a"), net.of_class("b")]
    results = [x for view in views for x in (view.content, view.sojourn, view[0].content, view[1].content)]
    assert len(set(map(left_side, results))) == len(results)


def test_notation_renames_results_symbols_and_where_names():
    mean = MG1[0].content.closed_form("mean")
    found = qa.latex(mean, notation={"content": "Q", "rho": "a", lam: r"\gamma", "S": "B"})
    assert r"\mathrm{E}[Q] = a + \frac{\gamma^{2} \mathrm{E}[B^{2}]}{2 \left(1 - a\right)}" in found
    assert r"a = \gamma \mathrm{E}[B]" in found and r"\rho" in qa.latex(mean)
    assert r"& \bar{n} = \rho + " in qa.latex(mean, name=r"\bar{n}")
    limit = qa.latex(MG1[0].waiting.heavy_traffic("mean", lam), notation={"rho": "a"})
    assert r"a \to 1" in limit and "rho" not in limit


@pytest.mark.parametrize("load", ["load", "rho"])
def test_notation_reaches_all_of_a_document(load):
    source = qa.document(TWO, notation={"waiting": "T", "sojourn": "W", "content": "Q", load: "U"}).source
    assert r"\rho" not in source and "N_{" not in source and r"U = \lambda + \mu" in source
    assert re.search(r"waiting time for class 1 is\n.*\n& T_\{1\}\^\{\*\}\(s\)", source)


def test_notation_labels_a_table():
    found = qa.table(TWO, "mean", notation={"content": "Q", "lambda": "a"})
    assert "Q_{1} &" in found.latex() and "lambda" not in found.latex() + found._repr_html_()
    assert found["class 0 content", "mean"].has(lam)


@pytest.mark.parametrize("export", [qa.latex, qa.table, qa.document])
@pytest.mark.parametrize(
    ("notation", "words"),
    [
        ({"contents": "Q"}, "known ones are .*content, .*lambda"),
        ({"content": "S"}, "both content and S"),
        ({"content": "$Q$"}, "dollar"),
        ({"content": "{Q"}, "give LaTeX"),
        ("Q", "give a dict"),
    ],
)
def test_a_bad_notation_is_refused(export, notation, words):
    with pytest.raises(qa.ModelError, match=words):
        export(MG1, notation=notation)


def test_factors_stand_as_in_a_paper():
    second = qa.AnyDuration("S").moment(2)
    assert as_text(rho**n * (1 - rho)) == "(1 - rho)*rho**n"
    assert as_text(sympy.exp(-t * mu * (1 - rho)) * rho) == "rho*exp(-mu*(1 - rho)*t)"
    assert as_text(1 / ((1 - rho) * (1 - sigma))) == "1/((1 - sigma_0)*(1 - rho))"
    assert qa.latex(3 * second**2 * lam) == r"3 \lambda \mathrm{E}[S^{2}]^{2}"
    assert r"\text{if } n < 1" in qa.latex(sympy.Piecewise((rho, n < 1), (0, True)))


def test_a_notebook_typesets_equations_and_notes_within_its_window():
    q = qa.ConstantServiceQueue(qa.Poisson(lam), servers=2)
    assert isinstance(q.boundary.equations, list) and r"z_{1}" in q.boundary.equations._repr_latex_()
    assert r"\text{Each }v" in q.content.closed_form("mean")._repr_latex_()
    rows = re.findall(r"^& (.*?)(?: \\\\)?$", fitted(BURSTY.content.pgf()), re.MULTILINE)
    assert len(rows) > 4 and max(map(measured, rows)) <= 345
    assert fitted(1 - rho) == (1 - rho)._repr_latex_()
