"""Lists, dicts, matrices and times in the forms of pandas, NumPy and SciPy are read rightly, or refused."""

import datetime

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy import sparse

import queuealg as qa
from tests.comparison import close

CHAIN = [[0.9, 0.1], [0.4, 0.6]]
FAST, SLOW = qa.Exponential(rate=4), qa.Exponential(rate=3)
MATRICES = {
    "frame": pd.DataFrame,
    "labelled frame": lambda rows: pd.DataFrame(rows, ["on", "off"], ["on", "off"]),
    "frame with its columns swapped": lambda rows: pd.DataFrame(rows, ["on", "off"], ["on", "off"])[["off", "on"]],
    "frame from a file": lambda rows: pd.DataFrame(rows, columns=["0", "1"])[["1", "0"]],
    "frame with named columns": lambda rows: pd.DataFrame(rows, columns=["on", "off"]),
    "compressed": sparse.csr_array,
    "dict of keys": lambda rows: sparse.dok_array(np.array(rows)),
    "sparse matrix": sparse.coo_matrix,
}
LISTS = {
    "series": pd.Series,
    "labelled series": lambda entries: pd.Series(entries, ["on", "off"]),
    "series from 1": lambda entries: pd.Series(entries, [1, 2]),
    "one column": lambda entries: pd.DataFrame({"share": entries}),
    "column vector": lambda entries: np.array([entries]).T,
    "sparse row": lambda entries: sparse.csr_array([entries]),
}


def test_series_of_shares_is_read_by_its_labels():
    shares = pd.Series([5, 0, 9, 0, 5, 0, 0, 9, 5, 0]).value_counts(normalize=True)
    expected = qa.Tabulated({0: 0.5, 5: 0.3, 9: 0.2})
    assert qa.Tabulated(shares) == qa.Tabulated(shares.to_frame()) == expected
    assert qa.Tabulated(shares).mean() == close(3.3)


def test_mixture_of_a_series_goes_with_its_own_labels():
    shares = pd.Series([2, 2, 2, 1]).value_counts(normalize=True)
    assert qa.Mixture(shares, shares.index).mean() == 1.75


@pytest.mark.parametrize("form", MATRICES.values(), ids=MATRICES)
def test_matrix_is_the_same_in_every_form(form):
    def built(form):
        return (
            qa.MarkovModulated(form(CHAIN), [1, 0]),
            qa.ModulatedQueue(form(CHAIN), [1, 0], [2, 0]),
            qa.PhaseType([1, 0], form([[-2, 1], [0, -3]])),
            qa.MarkovNetwork([qa.Station(FAST), qa.Station(SLOW)], [1, 0], form([[0, 0.5], [0.25, 0]])),
        )

    assert built(form) == built(list)


@pytest.mark.parametrize("form", LISTS.values(), ids=LISTS)
def test_list_is_the_same_in_every_form(form):
    def built(form):
        network = qa.MarkovNetwork([qa.Station(FAST, speed=form([1, 2])), qa.Station(SLOW)], form([1, 0.5]))
        return (
            qa.Mixture(form([0.25, 0.75]), form([3, 1])),
            qa.MarkovModulated(CHAIN, form([2, 0])),
            qa.InterruptedQueue(1, form([2, 1])),
            qa.PhaseType(form([0.25, 0.75]), [[-2, 1], [0, -3]]),
            network,
            network.probability(form([2, 1])),
        )

    assert built(form) == built(list)


def test_series_serves_as_a_dict():
    rate = sympy.Symbol("rate")
    assert qa.Poisson(rate).subs(pd.Series({"rate": 2.5})) == qa.Poisson(2.5)
    assert qa.Station(pd.Series({"a": FAST, "b": SLOW})) == qa.Station({"a": FAST, "b": SLOW})
    assert qa.table(pd.Series({"fast": FAST}), pd.Series(["mean"]))["fast", "mean"] == 0.25
    assert qa.sweep(qa.Poisson, pd.DataFrame({"mean": [1, 2]}), lambda count: count.var())["value"] == [1, 2]


@pytest.mark.parametrize("form", [lambda x: np.array([x]), lambda x: np.array([[x]]), lambda x: pd.Series([x], [7])])
def test_one_element_array_is_its_element(form):
    assert qa.ConstantServiceQueue(qa.Poisson(form(0.1)), form(2)) == qa.ConstantServiceQueue(qa.Poisson(0.1), 2)
    assert qa.CustomerClass(form(0.1), form(1.5)) == qa.CustomerClass(0.1, 1.5)


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: qa.MarkovModulated(CHAIN, pd.Series([0, 2], [1, 0])), "sort_index"),
        (lambda: qa.MarkovModulated(pd.DataFrame(CHAIN, [0, 1], [1, 2]), [2, 0]), "every label once"),
        (lambda: qa.MarkovModulated(pd.DataFrame(CHAIN, [*"ab"], [*"ab"]), pd.Series([0, 2], [*"ba"])), "reindex"),
        (lambda: qa.Tabulated(pd.DataFrame({"n": [0, 5], "p": [0.5, 0.5]})), "set_index"),
        (lambda: qa.Tabulated(pd.Series([0.5, 0.5], ["0", "5"])), "not text"),
        (lambda: qa.Tabulated(pd.Series([0.5, 0.5], [3, 3])), "groupby"),
        (lambda: qa.Tabulated(np.ma.masked_equal([0.5, 0.5, 0], 0)), "masked"),
        (lambda: qa.ConstantServiceQueue(pd.Series([0.5, 0.5]), 1), "Tabulated"),
        (lambda: qa.Poisson(np.array([1, 2])), "give a number"),
        (lambda: qa.replay(pd.Series([0, 0, 0, 3, 3, 1]).value_counts(), 1), "reindex"),
        (lambda: qa.read_trace(pd.Series([0, 0, 0, 3, 3, 1]).value_counts()), "reindex"),
        (lambda: qa.replay(pd.Series([3, 2, 1], pd.to_datetime([0, 60, 300], unit="s", utc=True)), 1), "reindex"),
    ],
)
def test_what_could_be_misread_is_refused_with_advice(call, advice):
    with pytest.raises(qa.ModelError, match=advice):
        call()


def test_the_row_numbers_of_a_filtered_frame_are_not_slots():
    frame = pd.DataFrame({"host": [*"aabba"], "requests": [3, 0, 7, 7, 1]})
    assert qa.read_trace(frame[frame.host == "a"].requests).tolist() == [3, 0, 1]


SPANS = np.array([5, 6], "m8[ns]")


@pytest.mark.parametrize("span", [SPANS[0], SPANS[:1], pd.Timedelta(5), datetime.timedelta(5), np.datetime64(5, "ns")])
@pytest.mark.parametrize(
    "call",
    [
        lambda span: qa.Exponential(mean=span),
        lambda span: qa.CustomerClass(0.1, span),
        lambda span: qa.ConstantServiceQueue(span, 1),
        lambda span: qa.ConstantServiceQueue(qa.Poisson(0.1), 1, span),
        lambda span: qa.largest(qa.Poisson, bool, 0, span),
    ],
)
def test_parameter_with_a_unit_is_refused(call, span):
    with pytest.raises(qa.ModelError, match="unit"):
        call(span)


@pytest.mark.parametrize("spans", [SPANS, SPANS[0], list(SPANS), [SPANS], pd.Series(SPANS), pd.to_timedelta(SPANS)])
@pytest.mark.parametrize(
    "call",
    [
        *(FAST.sf, FAST.with_precision(20).pdf, FAST.with_precision("exact").cdf, FAST.lst, FAST.tail().sf),
        *(qa.Poisson(1).sf, qa.Geometric(mean=1).tail().sf, qa.lambdify("s", qa.s + 1)),
    ],
)
def test_points_with_a_unit_are_refused(call, spans):
    with pytest.raises(qa.ModelError, match="unit"):
        call(spans)
