"""Past a limit comes LimitError, and not a full memory."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from scipy import stats

import queuealg as qa


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory that the system enforces")
def test_every_call_past_a_limit_is_refused_under_a_cap_on_memory():
    run = subprocess.run(
        [sys.executable, "-m", "tests.robustness.past_limits"],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert {name: end for name, end in json.loads(run.stdout).items() if end != "LimitError"} == {}


def test_a_huge_degree_is_no_limit_in_floats():
    binomial, poisson = (qa.ConstantServiceQueue(each, 2) for each in (qa.Binomial(10**9, 1e-9), qa.Poisson(1)))
    assert binomial.delay.mean() == pytest.approx(poisson.delay.mean(), rel=1e-8, abs=0)
    assert binomial.roots == pytest.approx(poisson.roots, rel=1e-8, abs=0)


def test_a_pgf_with_a_pole_of_high_order():
    found = qa.from_pgf((2 - qa.z) ** -60).sf([60, 300])
    assert found == pytest.approx(stats.nbinom(60, 0.5).sf([60, 300]), rel=1e-9, abs=0)
