"""Fixed service times, whose jumps and kinks defeat plain inversion, against time-domain formulas."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import queuealg as qa
from tests.priority.fixed_times import FixedClass, borel_pmf, erlang_sf

SINGLE = (0, 1)
# Each class is a rate, a service time and the probabilities of its batch sizes.
MODELS = {
    "equal times": [(0.2, 1, SINGLE), (0.2, 1, SINGLE)],
    "two times": [(0.15, 1, SINGLE), (0.1, 1.5, SINGLE)],
    "three times": [(0.1, 1, SINGLE), (0.05, 1.5, SINGLE), (0.1, 2, SINGLE)],
    "batches": [(0.1, 1, (0, 0.75, 0.25)), (0.05, 2, (0, 0.5, 0.5))],
}
CASES = [
    ("equal times", 1, True),
    ("two times", 0, False),
    ("two times", 1, False),
    ("two times", 1, True),
    ("three times", 1, False),
    ("three times", 2, True),
    ("batches", 0, False),
    ("batches", 1, True),
]
KINKS = np.array([0, 1, 1.5, 2, 2.5, 3, 4, 4.5, 7, 12])
BESIDE = np.round([*(KINKS[1:] - 1e-9), *(KINKS + 1e-9), *(KINKS + 1e-3)], 9)
BETWEEN = np.round(KINKS + 0.27, 2)
TIMES = np.concatenate([KINKS, BESIDE, BETWEEN])


@cache
def solved(name, p, preemptive):
    classes = [qa.CustomerClass(rate, service, qa.Tabulated(batch)) for rate, service, batch in MODELS[name]]
    return qa.PriorityQueue(classes, preemptive)[p], FixedClass(MODELS[name], p, preemptive)


def values(function, times):
    return np.array([float(function(t)) for t in times])


def assert_survival(result, times, survival):
    assert_allclose(result.cdf(times), 1 - survival, rtol=0, atol=1e-13)
    assert_allclose(result.sf(times), survival, rtol=0, atol=1e-13)
    assert_allclose(result.sf(times), survival, rtol=1e-7, atol=1e-22)


def test_the_time_domain_formulas_agree_with_erlang_and_borel():
    alone, behind = FixedClass([(0.5, 1, SINGLE)], 0, False), FixedClass(MODELS["two times"], 1, True)
    for t in (0, 0.3, 1, 2.5, 25.3):
        assert abs(alone.waiting.sf(t) - erlang_sf(0.5, 1, t)) < 1e-28
    for n in range(6):
        assert abs(behind.completion.pmf(1.5 + n) - borel_pmf(0.15, 1, 1.5, n)) < 1e-28


@pytest.mark.parametrize(("rate", "service", "far"), [(0.05, 1, 7.1), (0.5, 1, 27), (1, 0.7, 35.1), (0.95, 1, 330)])
def test_one_class_waits_by_erlangs_formula(rate, service, far):
    result = qa.PriorityQueue([qa.CustomerClass(rate, service)])[0]
    times = np.round([*(service * TIMES), far / 2, far], 12)
    survival = values(lambda t: erlang_sf(rate, service, t), times)
    assert 1e-15 < survival[-1] < 1e-13
    assert_survival(result.waiting, times, survival)
    assert_survival(result.sojourn, np.round(times + service, 12), survival)


def test_completion_behind_one_class_is_borel():
    classes = [qa.CustomerClass(0.5, 0.7), qa.CustomerClass(0.1, 1.1)]
    completion = qa.PriorityQueue(classes, preemptive=True)[1].completion
    pmf = values(lambda n: borel_pmf(0.5, 0.7, 1.1, n), range(200))
    survival = np.cumsum(pmf[::-1])[::-1]
    n = np.array([0, 1, 2, 3, 10, 30, 70])
    jumps = np.round(1.1 + 0.7 * n, 1)
    assert_allclose(completion.pmf(jumps), pmf[n], rtol=0, atol=1e-13)
    assert_allclose(completion.pmf(jumps + 0.3), 0, rtol=0, atol=1e-13)
    assert_survival(completion, jumps - 1e-9, survival[n])
    for beyond in (0, 1e-9, 0.3):
        assert_survival(completion, jumps + beyond, survival[n + 1])
    assert_allclose(completion.isf((survival[n + 1] + pmf[n] / 2)[::3]), jumps[::3], rtol=1e-13, atol=0)


@pytest.mark.parametrize("duration", ["completion", "batch_waiting", "waiting", "sojourn"])
@pytest.mark.parametrize("case", CASES, ids=str)
def test_times_are_right_at_beside_and_between_kinks(case, duration):
    result, law = (getattr(each, duration) for each in solved(*case))
    assert_survival(result, TIMES, values(law.sf, TIMES))
    assert_allclose(result.pmf(TIMES), values(law.pmf, TIMES), rtol=0, atol=1e-13)
    assert_allclose(result.pdf(BETWEEN), values(law.pdf, BETWEEN), rtol=1e-7, atol=1e-13)


@pytest.mark.parametrize(
    ("case", "duration"),
    [(CASES[0], "sojourn"), (CASES[1], "waiting"), (CASES[3], "sojourn"), (CASES[4], "waiting"), (CASES[7], "sojourn")],
    ids=str,
)
def test_deep_tails_keep_their_relative_accuracy(case, duration):
    result, law = (getattr(each, duration) for each in solved(*case))
    levels = np.array([1e-6, 1e-10, 2e-15])
    quantiles = result.isf(levels)
    # A quantile may sit on a jump, which then spans its level.
    assert (values(law.sf, quantiles + 1e-9) <= levels * (1 + 1e-7)).all()
    assert (values(law.sf, quantiles - 1e-9) >= levels * (1 - 1e-7)).all()
    times = np.concatenate([np.floor(quantiles) + shift for shift in (-1e-9, 0, 0.27)])
    assert_survival(result, times, values(law.sf, times))


@pytest.mark.parametrize("case", CASES[:3], ids=str)
def test_densities_are_right_just_beside_their_jumps(case):
    result, law = (each.waiting for each in solved(*case))
    assert_allclose(result.pdf(BESIDE), values(law.pdf, BESIDE), rtol=1e-7, atol=1e-13)
