"""Sweeps, against the mean delay of one server with Poisson arrivals: 1 + load / (2 (1 - load))."""

import csv
import io
import itertools
import math
import multiprocessing
import os
import pickle
import sys
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure

import queuealg as qa
from queuealg.planning.sweep import sweep

LOADS = [0.5, 1.25, 0.8, -1, 0.2]
DELAYS = [1.5, None, 3, None, 1.125]


def single_server(load):
    return qa.ConstantServiceQueue(qa.Poisson(load), servers=1)


def mean_delay(q):
    return q.delay.mean()


def die(**point):
    os._exit(1)


def check_loads(table):
    assert table.columns == ("load", "value", "reason")
    assert table["load"] == LOADS
    assert table["value"] == [delay and pytest.approx(delay, rel=1e-9, abs=0) for delay in DELAYS]
    assert [reason and reason.partition(":")[0] for reason in table["reason"]] == [
        *(None, "unstable", None, "ModelError", None)
    ]


def pool():
    return ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn"))


class Stalled(Executor):
    """An executor that finishes only its first point, and that with `error`."""

    def __init__(self, error):
        self.error, self.futures = error, []

    def submit(self, function, *arguments):
        self.futures.append(Future())
        if len(self.futures) == 1:
            self.futures[0].set_exception(self.error) if self.error else self.futures[0].cancel()
        return self.futures[-1]


def test_failed_points_have_their_reason_and_the_rest_are_kept():
    table = sweep(single_server, {"load": LOADS}, mean_delay)
    check_loads(table)
    check_loads(pickle.loads(pickle.dumps(table)))
    assert [row["load"] for row in table.failures] == [1.25, -1]
    assert "load is 1.25" in table[1]["reason"]


def test_dict_is_a_product_whose_last_name_changes_fastest():
    table = sweep(dict, {"a": np.array([1, 2]), "b": iter([10, 20]), "c": "one"}, lambda p: p["a"] + p["b"])
    assert (len(table), table["value"], table["c"]) == (4, [11, 21, 12, 22], ["one"] * 4)


def test_list_of_dicts_may_leave_parameters_out():
    table = sweep(lambda a, b=5: a * b, [{"a": 2}, {"b": 1, "a": 3}], int)
    assert list(table) == [
        {"a": 2, "b": None, "value": 10, "reason": None},
        {"a": 3, "b": 1, "value": 3, "reason": None},
    ]


def test_one_of_several_measures_fails_alone():
    table = sweep(lambda x: x, {"x": [0, 2]}, {"inverse": lambda x: 1 / x, "square": lambda x: x * x})
    assert table.measures == ("inverse", "square")
    assert (table["inverse"], table["square"]) == ([None, 0.5], [0, 4])
    assert table["reason"] == ["ZeroDivisionError: division by zero", None]


@pytest.mark.parametrize("value", [None, "3", math.nan, sympy.nan, 1j, [1], np.ones(2), print])
def test_measure_that_is_no_number_is_a_failure(value):
    (row,) = sweep(dict, {"x": [1]}, lambda p: {"bad": value, "good": 7})
    assert row["good"] == 7
    assert "must give a real number" in row["reason"]


def test_columns_with_one_name_are_all_kept():
    (row,) = sweep(dict, {"load": [1], "reason": [2]}, lambda p: {"load": 3})
    assert row == {"load": 1, "reason (given)": 2, "load (measured)": 3, "reason": None}


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((dict, {}, len), qa.ModelError, "grid is {}"),
        ((dict, [1, 2], len), qa.ModelError, "list of dicts"),
        ((dict, {"a": []}, len), qa.ModelError, r"grid\['a'\] is empty"),
        ((dict, {"a": itertools.count()}, len), qa.LimitError, "more than 100,000"),
        ((dict, dict.fromkeys("abc", range(1000)), len), qa.LimitError, "1,000,000,000 points"),
        ((single_server, {"laod": [0.5]}, len), qa.ModelError, r"cannot take the grid's parameters \(laod\)"),
        ((dict, {"a": [1]}, "mean"), qa.ModelError, "measure is 'mean'"),
        ((dict, {"a": [1]}, len, ThreadPoolExecutor), qa.ModelError, "executor is"),
    ],
)
def test_bad_arguments_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        sweep(*arguments)


def test_rows_are_in_grid_order_when_points_finish_out_of_order():
    last_ran = threading.Event()

    def build(k):
        last_ran.set() if k == 1999 else k or last_ran.wait(30)
        return k

    with ThreadPoolExecutor(2) as threads:
        assert sweep(build, {"k": range(2000)}, int, threads)["value"] == list(range(2000))


def test_process_pool_runs_the_sweep_and_its_failures_are_explained():
    with pool() as processes:
        with pytest.raises(qa.ModelError, match=r"measure cannot be pickled.*top level"):
            sweep(single_server, {"load": LOADS}, lambda q: q.load, processes)
        with pytest.raises(qa.ModelError, match="grid cannot be pickled"):
            sweep(dict, {"lock": [threading.Lock()]}, len, processes)
        check_loads(sweep(single_server, {"load": LOADS}, mean_delay, processes))
        with pytest.raises(qa.QueueAlgError, match="a worker died"):
            sweep(die, {"load": LOADS}, mean_delay, processes)


def test_dask_cluster_runs_the_sweep():
    from distributed import Client, LocalCluster

    # With no dashboard, the scheduler still serves HTTP, and by default on a fixed port.
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        check_loads(sweep(single_server, {"load": LOADS}, mean_delay, client.get_executor()))
        check_loads(sweep(single_server, {"load": LOADS}, lambda q: q.delay.mean(), client))
        assert os.getpid() not in sweep(dict, {"a": [1, 1]}, lambda p: os.getpid(), client)["value"]
        with pytest.raises(qa.QueueAlgError, match="pickled"):
            sweep(dict, {"lock": [threading.Lock()]}, len, client)


def test_interrupt_cancels_the_pending_points_whose_number_is_bounded():
    executor = Stalled(KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        sweep(dict, {"k": range(5000)}, len, executor)
    assert len(executor.futures) == 512
    assert all(future.cancelled() for future in executor.futures[1:])


def test_executor_that_closes_is_explained():
    with pytest.raises(qa.QueueAlgError, match="cancelled a point"):
        sweep(dict, {"k": range(5)}, len, Stalled(None))
    with ThreadPoolExecutor(1) as threads:
        pass
    with pytest.raises(qa.QueueAlgError, match="must be open"):
        sweep(dict, {"k": range(5)}, len, threads)


def test_display_is_escaped_and_abridged():
    table = sweep(dict, {"<b>": ["a\n<i>"], "k": range(1000)}, lambda p: 1 / (p["k"] - 500))
    lines = repr(table).splitlines()
    assert lines[1].split() == ["a", "<i>", "0", "-0.002"]
    assert lines[22:] == ["1,000 points, of which 1 failed.", "The first reason is ZeroDivisionError: division by zero"]
    page = table._repr_html_()
    assert (page.count("<tr>"), page.count("&lt;b&gt;"), page.count("<i>")) == (22, 1, 0)


def test_pandas_gets_numbers_with_failures_missing(monkeypatch):
    table = sweep(single_server, {"load": LOADS}, mean_delay)
    frame = table.to_pandas()
    np.testing.assert_allclose(frame["value"], np.array(DELAYS, float), rtol=1e-9, atol=0)
    assert list(frame["reason"].notna()) == [False, True, False, True, False]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(qa.QueueAlgError, match="needs pandas"):
        table.to_pandas()


def test_csv_keeps_text_as_text():
    texts = ["=1+1", "+1", "-1", "@A1", "\tx", "\rx", " =1", -sympy.Symbol("x")]
    table = sweep(dict, {"=name": [*texts, 'a,"b"\n=c']}, lambda p: {"@m": 1})
    head, *rows = csv.reader(io.StringIO(table.to_csv(), newline=""))
    assert head == ["'=name", "'@m", "reason"]
    assert [row[0] for row in rows] == [*(f"'{text}" for text in texts), 'a,"b"\n=c']


def test_csv_keeps_numbers_as_numbers_with_their_digits():
    values = [-3, -0.1, np.float32(-0.1), np.int8(-2), Fraction(-1, 4), sympy.Rational(-1, 2), math.inf]
    lines = sweep(dict, {"x": values}, len).to_csv().splitlines()
    assert [line.split(",")[0] for line in lines[1:]] == ["-3", "-0.1", "-0.1", "-2", "-0.25", "-0.5", "inf"]
    table = sweep(single_server, {"load": [0.25]}, lambda q: q.with_precision(30).delay.mean())
    assert "0.25,1.1" + "6" * 26 in table.to_csv()
    assert repr(table).split()[-1] == "1.166667"


def test_csv_file_has_a_byte_order_mark_only_if_it_needs_one(tmp_path):
    for name, start in (("load", b'"load"'), ("é", b'\xef\xbb\xbf"\xc3\xa9"')):
        sweep(dict, {name: [1]}, len).to_csv(tmp_path / "sweep.csv")
        assert (tmp_path / "sweep.csv").read_bytes() == start + b',"value","reason"\n1,1,""\n'


def test_plot_has_a_line_for_each_other_value_and_gaps_at_failures():
    table = sweep(lambda c, x, fixed: c / x, {"c": [1, 2], "x": [2, 0, -1], "fixed": 3}, {"ratio": float})
    ax = table.plot(Figure().subplots())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "ratio")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["c = 1", "c = 2"]
    np.testing.assert_array_equal(ax.lines[1].get_xydata(), [[-1, -2], [0, np.nan], [2, 1]])
    assert len(table.plot(Figure().subplots(), x="c").lines) == 3


def test_plot_takes_text_and_puts_wide_ranges_on_a_log_scale():
    ax = sweep(dict, {"$_$": ["a", r"$\bad$"]}, lambda p: 10.0 ** -len(p["$_$"])).plot(Figure().subplots())
    ax.figure.savefig(io.BytesIO())
    assert (ax.get_xticklabels()[0].get_text(), ax.get_yscale()) == ("a", "log")


def test_plot_and_columns_refuse_what_is_not_there():
    table = sweep(dict, {"a": range(50), "b": range(50)}, len)
    with pytest.raises(qa.LimitError, match="50 lines"):
        table.plot()
    with pytest.raises(qa.ModelError, match="y is 'a'; give one of 'value'"):
        table.plot(y="a")
    with pytest.raises(qa.ModelError, match="the column is 'c'"):
        table["c"]
    with pytest.raises(qa.ModelError, match="nothing to draw"):
        sweep(single_server, {"load": [2]}, mean_delay).plot()
