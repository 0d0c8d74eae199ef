"""M/G/1/K with vacations and set-up times, against a chain of the server's phases."""

import math

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, expm

import queuealg as qa
from tests.queue.chain import ONE_PHASE, random_phases
from tests.random_models import seeds


class AwayChain:
    """States are (number present, phase of the server): idle or on vacation, setting up, or serving."""

    def __init__(self, rate, room, service, vacation, setup):
        parts = [vacation or ONE_PHASE, *[setup] * (setup is not None), service]
        owner = np.repeat(np.arange(len(parts)), [len(first) for first, _ in parts])
        within, serving = block_diag(*(moves for _, moves in parts)), owner == len(parts) - 1
        firsts = block_diag(*(first for first, _ in parts))
        ends = -within.sum(axis=1)
        again, done = (np.outer(ends * serving, firsts[k]) for k in (-1, 0))
        onward = (ends * ~serving)[:, None] * firsts[np.minimum(owner + 1, len(parts) - 1)]
        woken = np.eye(len(owner))
        woken[0] = woken[0] if vacation else firsts[1]
        levels, empty = np.eye(room + 1), np.diag(np.arange(room + 1) == 0)
        down = np.eye(room + 1, k=-1)
        work = np.kron(levels, within) + np.kron(levels - empty, onward) + np.kron(down @ (levels - empty), again)
        rates = work + np.kron(down @ empty, done) + np.kron(empty, np.outer(ends, firsts[0]))
        rates += rate * (np.kron(down.T, woken) - np.kron(down.T @ down, np.eye(len(owner))))
        law = np.linalg.solve(np.column_stack([rates[:, :-1], np.ones(len(rates))]).T, np.eye(len(rates))[-1])
        law = law.reshape(room + 1, -1)
        self.content, self.busy = law.sum(axis=1), law[:, serving].sum()
        self.line = law[:, ~serving].sum(axis=1) + np.append(law[1:, serving].sum(axis=1), 0)
        # An arrival waits until it is the only one left and in service.
        counts, phases = np.divmod(np.arange(law.size), len(owner))
        waits = counts > serving[phases]
        self._start = (down @ law @ woken).ravel()[waits] / (1 - self.content[-1])
        self._moves = work[waits][:, waits]

    def sf(self, t):
        return (self._start @ expm(self._moves * t)).sum()

    def moment(self, order):
        return math.factorial(order) * (self._start @ np.linalg.matrix_power(-self._moves, -order)).sum()

    def lst(self, s):
        return 1 - s * (self._start @ np.linalg.inv(s * np.eye(len(self._moves)) - self._moves)).sum()


@pytest.mark.parametrize("seed", seeds(6))
def test_a_server_that_is_away_agrees_with_a_chain(seed):
    rng = np.random.default_rng(seed)
    rate, room = round(10 ** rng.uniform(-1.3, 0.4), 3), 1 if seed % 5 == 4 else int(rng.integers(2, 25))
    service, vacation, setup = (random_phases(rng, mean) for mean in (1, *rng.uniform(0.3, 6, 2)))
    times = {"service": service, "vacation": vacation, "setup": setup} | [{}, {"vacation": None}, {"setup": None}][
        seed % 3
    ]
    q = qa.Queue(rate=rate, capacity=room, **{name: each and qa.PhaseType(*each) for name, each in times.items()})
    chain, counts = AwayChain(rate, room, **times), np.arange(room + 1)
    assert_allclose([q.content.pmf(counts), q.queue_length.pmf(counts)], [chain.content, chain.line], 0, 2e-13)
    assert_allclose([q.loss, q.utilization], [chain.content[-1], chain.busy], rtol=1e-9, atol=1e-13)
    assert_allclose([q.waiting.moment(k) for k in (1, 2, 3)], [chain.moment(k) for k in (1, 2, 3)], 1e-8)
    assert_allclose(q.waiting.sf([0, 0.5, 3, 12]), [chain.sf(t) for t in (0, 0.5, 3, 12)], rtol=0, atol=1e-12)
    points = 0.4 + 0.7j, rate, 1.1 * rate
    assert_allclose([q.waiting.lst(each) for each in points], [chain.lst(each) for each in points], 0, 1e-12)


def test_a_large_room_is_as_good_as_none():
    given = {"rate": 0.5, "service": qa.Uniform(0, 2), "vacation": 3, "setup": 1}
    finite, endless = qa.Queue(**given, capacity=80), qa.Queue(**given)
    for name in ("content", "queue_length", "waiting", "sojourn"):
        found, expected = (
            [x.mean(), x.var(), *x.sf([1, 2.5, 6])] for x in (getattr(finite, name), getattr(endless, name))
        )
        assert_allclose(found, expected, rtol=1e-9)
    assert finite.busy_period.mean() == pytest.approx(endless.busy_period.mean(), rel=1e-12)


def test_with_one_place_the_wait_is_the_set_up():
    q = qa.Queue(rate=0.8, service=1, capacity=1, setup=2)
    assert (q.waiting.pmf(2), q.loss) == pytest.approx((1, 3 / (3 + 1 / 0.8)))


def test_formulas_and_digits_of_a_server_that_is_away():
    chain = AwayChain(0.7, 3, *((ONE_PHASE[0], rate * ONE_PHASE[1]) for rate in (1, 0.5, 2)))
    lam, times = sympy.Symbol("lambda"), (qa.Exponential(rate=rate) for rate in (1, 0.5, 2))
    q = qa.Queue(rate=lam, capacity=3, **dict(zip(("service", "vacation", "setup"), times, strict=True)))
    expected = [chain.content[-1], chain.moment(1)]
    assert_allclose([qa.lambdify(lam, each)(0.7) for each in (q.loss, q.waiting.mean())], expected, rtol=1e-12)
    digits = qa.Queue(rate=0.7, capacity=3, service=q.service, vacation=q.vacation, setup=q.setup, precision=25)
    assert_allclose([float(digits.loss), float(digits.waiting.moment(2))], [expected[0], chain.moment(2)], rtol=1e-12)
