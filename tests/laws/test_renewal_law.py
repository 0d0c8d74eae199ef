"""Takahashi's theorem 3.2 with arrivals that are not Poisson, against chains and textbook formulas."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import queuealg as qa
from queuealg import s, z
from tests.comparison import assert_matches
from tests.priority.chains import Stream, deep_enough

DEPTH = 1e-15
BATCH = (0, 0.5, 0.5)


def chain_of(streams, preemptive):
    return deep_enough(streams, preemptive, 1e-11 * DEPTH, 200)


def rational_lst(time, poles):
    """The transform of a chain's absorption time, which is known to have so many poles, from its moments."""
    moments = [1 - time.atom, *time.moments(2 * poles)]
    series = [(-1) ** k * moment / math.factorial(k) for k, moment in enumerate(moments)]
    with mpmath.workdps(40):
        top, bottom = mpmath.pade([mpmath.mpf(each) for each in series], poles - 1, poles)
        spare = -mpmath.fdot(bottom[1:], series[-2::-1])
        top, bottom = (sum(sympy.Rational(str(float(c))) * s**k for k, c in enumerate(each)) for each in (top, bottom))
    assert_allclose(float(spare), series[-1], rtol=1e-11, atol=0)
    return 1 - top.subs(s, 0) + top / bottom


@pytest.mark.parametrize("batch", [(0, 1), BATCH, (0, 0, 1)], ids=str)
def test_erlang_batches_on_one_exponential_server(batch):
    chain = chain_of([Stream(0.25, [1], [[-1]], batch, stages=2)], False)
    waiting = qa.from_lst(rational_lst(chain.batch_waiting(0), len(batch) - 1))
    content = qa.laws.content_from_waiting(
        qa.Erlang(2, mean=4), waiting, qa.Exponential(rate=1), batch=qa.Tabulated(batch)
    )
    assert_matches(content, chain.content(0), DEPTH)


@pytest.mark.parametrize("interval", [1.25, 2, 5])
def test_fixed_intervals_on_one_exponential_server(interval):
    # In D/M/1 an arrival finds a geometric number, whose ratio solves sigma = exp(-interval (1 - sigma)).
    sigma = float(-mpmath.lambertw(-interval * mpmath.exp(-interval)) / interval)
    chance = sympy.Rational(str(sigma))
    waiting = qa.Mixture([1 - chance, chance], [0, qa.Exponential(rate=1 - chance)])
    content = qa.laws.content_from_waiting(interval, waiting, qa.Exponential(rate=1))
    busy = (1 - sigma) * sigma ** np.arange(int(-100 / math.log(sigma))) / interval
    assert_matches(content, np.append(1 - 1 / interval, busy))


@pytest.mark.parametrize("preemptive", [False, True])
def test_erlang_batches_above_a_poisson_class(preemptive):
    chain = chain_of([Stream(0.2, [1], [[-1]], BATCH, stages=2), Stream(0.1, [1], [[-0.75]])], preemptive)
    # A lower service that cannot be interrupted adds its pole to the two of the batch.
    waiting = qa.from_lst(rational_lst(chain.batch_waiting(0), 2 if preemptive else 3))
    content = qa.laws.content_from_waiting(
        qa.Erlang(2, mean=5), waiting, qa.Exponential(rate=1), batch=qa.Tabulated(BATCH), preemptive=preemptive
    )
    assert_matches(content, chain.content(0), DEPTH)


@pytest.mark.parametrize("preemptive", [False, True])
def test_erlang_batches_below_a_poisson_class(preemptive):
    chain = chain_of([Stream(0.25, [1], [[-2]]), Stream(0.2, [1], [[-1]], BATCH, stages=2)], preemptive)
    # Work x is cleared in a time with the transform exp(-x eta), by the busy period of M/M/1.
    rate = sympy.Rational(1, 4)
    eta = (s + rate - 2 + sympy.sqrt((s + rate + 2) ** 2 - 8 * rate)) / 2
    waiting = qa.from_lst(rational_lst(chain.work_ahead(1), 4).subs(s, eta))
    assert_allclose([waiting.moment(k) for k in (1, 2, 3)], chain.batch_waiting(1).moments(3), rtol=1e-9, atol=0)
    content = qa.laws.content_from_waiting(
        qa.Erlang(2, mean=5),
        waiting,
        qa.Exponential(rate=1),
        batch=qa.Tabulated(BATCH),
        completion=qa.from_lst(1 / (1 + eta)),
        preemptive=preemptive,
    )
    assert_matches(content, chain.content(1), DEPTH)


@pytest.mark.parametrize("preemptive", [False, True])
def test_poisson_arrivals_give_corollary_3_3(preemptive):
    rate, batch = sympy.Symbol("lambda", positive=True), qa.AnyCount("X")
    waiting, service, completion = map(qa.AnyDuration, "WSC")
    content = qa.laws.content_from_waiting(
        qa.Exponential(rate=rate), waiting, service, batch=batch, completion=completion, preemptive=preemptive
    )
    x = batch.pgf()
    w, last, c = (
        each.lst().subs(s, rate * (1 - x)) for each in (waiting, completion if preemptive else service, completion)
    )
    corollary = (1 - z) / (1 - x) * w * last * (x.subs(z, c) - x) / (c - z)
    difference = (content.pgf() - corollary).replace(
        lambda part: part.is_Function,
        lambda call: call.func(*(each.expand() if each.has(z) else each for each in call.args)),
    )
    assert sympy.cancel(difference) == 0


@pytest.mark.parametrize("preemptive", [False, True])
def test_the_law_takes_a_priority_queues_own_times(preemptive):
    service, batch = qa.Erlang(2, mean=1), qa.Tabulated(BATCH)
    classes = [qa.CustomerClass(0.25, qa.Exponential(rate=2)), qa.CustomerClass(0.2, service, batch)]
    low = qa.PriorityQueue(classes, preemptive)[1]
    content = qa.laws.content_from_waiting(
        qa.Exponential(rate=0.2),
        low.batch_waiting,
        service,
        batch=batch,
        completion=low.completion,
        preemptive=preemptive,
    )
    chain = chain_of([Stream(0.25, [1], [[-2]]), Stream(0.2, [1, 0], [[-2, 2], [0, -2]], BATCH)], preemptive)
    assert_matches(content, chain.content(1), DEPTH)
