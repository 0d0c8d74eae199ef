"""M^X/M/c against its chain, written out."""

import numpy as np
import pytest
import scipy.stats
import sympy
from numpy.testing import assert_allclose
from scipy.linalg import expm

import queuealg as qa

MU = 1.3
M = qa.Exponential(rate=MU)
SIZES = {
    "geometric": (qa.Geometric(mean=2.5, start=1), np.append(0, 0.4 * 0.6 ** np.arange(90))),
    "fixed": (3, np.array([0, 0, 0, 1.0])),
    "two sizes": (qa.Tabulated({1: 0.7, 6: 0.3}), np.array([0, 0.7, 0, 0, 0, 0, 0.3])),
}


def by_chain(rate, sizes, servers, room):
    """The content, and the customers in a unit of time who enter with n ahead of them."""
    rates, entering = np.diag(MU * np.minimum(np.arange(1, room + 1), servers), -1), np.zeros((room + 1, room))
    for n in range(room):
        for size in sizes.nonzero()[0]:
            rates[n, min(n + size, room)] += rate * sizes[size]
            entering[n, n : n + size] += rate * sizes[size]
    rates -= np.diag(rates.sum(axis=1))
    content = np.linalg.solve(np.column_stack([rates[:, :-1], np.ones(room + 1)]).T, np.eye(room + 1)[-1])
    return content, content @ entering


@pytest.mark.parametrize("name", SIZES)
@pytest.mark.parametrize(
    ("servers", "capacity", "load"), [(3, None, 0.7), (2, None, 0.02), (12, None, 0.6), (1, 7, 1.4), (3, 9, 0.8)]
)
def test_results_are_those_of_the_chain(name, servers, capacity, load):
    (batch, sizes), room = SIZES[name], capacity or 400
    offered = load * servers * MU
    rate = offered / (sizes @ np.arange(len(sizes)))
    q = qa.Queue(rate=rate, service=M, servers=servers, capacity=capacity, batch=batch)
    content, entering = by_chain(rate, sizes, servers, room)
    n, stages = np.arange(room + 1), np.maximum(np.arange(room) - servers + 1, 0)
    assert_allclose(q.content.pmf(n), content, rtol=0, atol=1e-13)
    assert_allclose(q.queue_length.mean(), np.maximum(n - servers, 0) @ content, rtol=1e-9)
    assert_allclose([q.throughput, q.loss], [entering.sum(), 1 - entering.sum() / offered], rtol=1e-9, atol=1e-13)

    ahead, pace = entering / entering.sum(), servers * MU
    assert_allclose(q.waiting.moment(2), ahead @ (stages * (stages + 1)) / pace**2, rtol=1e-8)
    assert_allclose(q.waiting.lst(0.4), ahead @ (pace / (pace + 0.4)) ** stages, rtol=1e-11)
    assert_allclose(q.waiting.sf(0.9), ahead @ scipy.stats.poisson.cdf(stages - 1, pace * 0.9), rtol=1e-9)
    moves = np.diag(np.append(MU, np.full(room - 1, pace))) @ (np.eye(room, k=-1) - np.eye(room))
    assert_allclose(q.sojourn.sf(2), ahead @ expm(2 * moves).sum(axis=1)[stages], rtol=1e-9)
    if servers == 1:
        assert_allclose(q.busy_period.mean(), (1 - content[0]) / (rate * content[0]), rtol=1e-9)


@pytest.mark.parametrize("load", [0.01, 0.1, 0.6, 0.999])
def test_tails_are_those_of_the_far_probabilities(load):
    """With geometric batches the pole is known: 1 / (1 - (1 - load) / mean)."""
    q = qa.Queue(rate=load * 4 * MU / 2.5, service=M, servers=4, batch=SIZES["geometric"][0])
    pole = 1 / (1 - (1 - load) / 2.5)
    assert_allclose(q.content.tail().pole, pole, rtol=1e-11)
    assert_allclose(q.waiting.tail().decay_rate, 4 * MU * (1 - 1 / pole), rtol=1e-9)
    assert_allclose(
        q.content.pgf(x := pole**0.9), q.content.pmf(n := np.arange(5 + 400 // np.log(pole))) @ x**n, rtol=1e-9
    )
    n, t = int(25 / np.log(pole)), 25 / q.waiting.tail().decay_rate
    assert_allclose(q.content.tail().pmf(n), q.content.pmf(n), rtol=1e-8)
    assert_allclose(q.waiting.tail().sf(t), q.waiting.sf(t), rtol=1e-7)


def test_two_servers_have_an_explicit_mean():
    """From the balance equations: p_1 = a p_0, and 2 p_0 + p_1 = 2 (1 - rho)."""
    a = sympy.Symbol("a")
    q = qa.Queue(rate=a, service=qa.Exponential(rate=1), servers=2, batch=2)
    assert sympy.cancel(q.content.mean() - (a / (2 + a) + 3 * a / (2 * (1 - a)))) == 0


def test_exact_moments_of_the_wait_are_the_numeric_ones():
    q = qa.Queue(rate=0.7, service=qa.Exponential(mean=1), servers=2, batch=qa.Geometric(mean=2, start=1))
    exact = [float(q.with_precision("exact").waiting.moment(k)) for k in (2, 3)]
    assert_allclose(exact, [q.waiting.moment(2), q.waiting.moment(3)], rtol=1e-12)
    assert_allclose((q.waiting + 1).var(), q.waiting.var(), rtol=1e-12)


def test_a_document_raises_the_mark_of_batches():
    assert "The M${{}^{X}}$/M/c queue" in str(qa.document(qa.kendall("M^X/M/c")))
