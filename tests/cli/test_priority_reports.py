import math
import re
from fractions import Fraction
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

TWO_CLASSES, OVERLOADED = (
    Path(__file__).parent / "format_1" / f"{name}.toml" for name in ("two_classes", "overloaded_classes")
)


@pytest.fixture
def one_class(tmp_path):
    def path(service, rest=""):
        file = tmp_path / "model.toml"
        classes = f"[{{ rate = 0.25, service = {service} }}]"
        file.write_text(f'format = 1\n[model]\ntype = "PriorityQueue"\nclasses = {classes}\n{rest}\n')
        return file

    return path


def test_each_class_has_its_figures(solve):
    report = solve(TWO_CLASSES)
    high, low = report["classes"]
    assert (report["load"], high["load"], high["is_stable"]) == (0.5, 0.25, True)
    # Class 0 is an M/M/1 queue, whose sojourn time is exponential at rate 3/4.
    sojourn, tail = high["sojourn"], high["sojourn"]["tail"]
    found = [sojourn["mean"], sojourn["variance"], sojourn["percentiles"]["99"], tail["pole"], tail["coefficient"]]
    assert_allclose(found, [4 / 3, 16 / 9, math.log(100) / 0.75, -0.75, 0.75], rtol=1e-7, atol=0)
    assert (tail["kind"], tail["power"], tail["period"]) == ("simple pole", 0, 0)
    assert high["content"]["percentiles"]["99"] == 3
    # Cobham's formula with a pair as one job, whose second moment is 5; half the customers wait for another.
    first = (0.25 * 2 + 0.125 * 5) / (2 * 0.75 * 0.5)
    found = [low[name]["mean"] for name in ("batch_waiting", "waiting", "completion", "sojourn")]
    assert_allclose(found, [first, first + 2 / 3, 4 / 3, first + 2], rtol=1e-9, atol=0)


def test_an_unstable_class_is_reported_as_such_in_every_format(solve):
    report = solve(OVERLOADED)
    assert report["classes"][1:] == [{"load": 1, "is_stable": False}, {"load": 0.15, "is_stable": False}]
    # The residual work is 1/3 from class 0, and 1/2 for the 2/3 of the time that class 1 takes.
    assert report["closed_forms"]["class 0 waiting mean"] == "1"
    text, latex = solve(OVERLOADED, "text"), solve(OVERLOADED, "latex")
    assert re.search(r"^mean +0\.6666667 +1 +1 +1 +2$", text, re.MULTILINE)
    assert latex.count(r"\begin{array}") == 1
    assert "From class 1 on, the classes are unstable" in latex
    assert "class 1: load 1, unstable" in text
    assert "class 2: load 0.15, unstable" in text


def test_a_bounded_time_has_no_pole(solve, one_class):
    completion = solve(one_class(2))["classes"][0]["completion"]
    assert (completion["tail"]["kind"], completion["tail"]["pole"]) == ("finite", None)
    assert set(completion["percentiles"].values()) == {2}


def test_percentiles_of_times_have_the_digits_asked_for(solve, one_class):
    sojourn = solve(one_class('{ type = "Exponential", rate = 1.25 }', "precision = 20"))["classes"][0]["sojourn"]
    log_2 = Fraction("0.693147180559945309417232")
    assert abs(Fraction(sojourn["percentiles"]["50"]) - log_2) < Fraction(1, 10**19)
