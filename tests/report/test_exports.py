import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import queuealg as qa
from queuealg import table
from queuealg.report.documents import document
from queuealg.report.formulas import latex

lam = sympy.Symbol("lambda")
MM1 = qa.PriorityQueue([qa.CustomerClass(rate=1, service=qa.Exponential(rate=2))])


def test_latex_takes_a_name_as_left_side_or_caption():
    assert latex(1 / lam, name="sigma_D^2") == r"\sigma_{D}^{2} = \frac{1}{\lambda}"
    assert latex(0.25, name="mean delay") == r"\text{mean delay} = 0.25"
    assert latex(lam < 1, name="stable") == r"\text{stable}{:}\quad \lambda < 1"
    assert r"1 & 2\\3 & 4" in latex(np.array([[1, 2], [3, 4]]))


def test_a_pole_near_1_keeps_its_digits():
    assert r"\cdot 1.000000033333^{- n}" in qa.Geometric(mean=30_000_000).tail().latex()


def test_a_table_has_the_measures_asked_for():
    found = table(MM1, ["mean", "std", 3, 0.99])
    assert found.heads == ("mean", "std", "moment 3", "99%")
    sojourn = [found["class 0 sojourn", head] for head in found.heads]
    assert_allclose(sojourn, [1, 1, 6, np.log(100)], rtol=1e-7, atol=0)
    assert found.transposed()["moment 3", "class 0 sojourn"] == sojourn[2]


def test_equal_labels_lose_no_row():
    queues = [qa.ConstantServiceQueue(qa.Poisson(0.5), servers) for servers in (1, 2)]
    found = table([each.content for each in queues], {"empty": lambda content: content.pmf(0)})
    assert found.labels == ("0: content", "1: content")
    assert_allclose(found["0: content", "empty"], 0.5, rtol=1e-12, atol=0)


def test_a_symbolic_row_has_formulas_and_no_percentiles():
    found = table({"a": qa.Poisson(lam), "b": qa.Poisson(1)})
    assert (found["a", "variance"], found["a", "50%"], found["b", "50%"]) == (lam, None, 1)
    assert "Unknown (a)" in repr(found)
    assert table(qa.Poisson(lam)).heads == ("mean", "variance")


def test_labels_stay_text_in_a_notebook():
    shown = table({"<script>": qa.Poisson(sympy.Symbol("<i>"))})._repr_html_()
    shown += document(lam, title="<script>")._repr_html_()
    assert "<script>" not in shown and "<i>" not in shown and shown.count("&lt;script&gt;") == 2


def test_a_document_has_every_part_of_a_model(tmp_path):
    found = document(qa.ConstantServiceQueue(qa.Poisson(lam), servers=3, service_time=2), title="Three & more")
    source = found.save(tmp_path / "queue.tex").read_text()
    assert source == str(found) == found.latex()
    parts = [r"Three \& more", r"\rho = \frac{2 \lambda}{3}", "V(z) =", "D(z) =", r"\mathrm{Var}[d]", r"k = 1,\ 2"]
    places = [source.index(part) for part in parts]
    assert places == sorted(places)
    assert len(repr(found)) < 200


@pytest.mark.parametrize(
    "call",
    [
        lambda: latex(r"\input{x}"),
        lambda: latex(document(lam)),
        lambda: latex(lam, name=3),
        lambda: table([]),
        lambda: table(3),
        lambda: table(MM1, "median"),
        lambda: table(MM1, [99.9]),
        lambda: table(MM1, {"words": repr}),
        lambda: table(MM1, "mean")["nobody", "mean"],
        document,
        lambda: document(object()),
        lambda: document(lam).save("queue.pdf"),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(qa.ModelError):
        call()
