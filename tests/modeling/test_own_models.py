"""A model that is declared by its transforms alone, against formulas worked out by hand."""

import math
import pickle
from typing import Literal

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy import stats

import queuealg as qa
from tests.comparison import close


class Vacations(qa.Model):
    """The M/G/1 queue with multiple vacations.

    An idle server goes away.
    """

    rate: qa.Rate
    service: qa.Duration
    vacation: qa.Duration

    @qa.stability
    def load(self):
        return self.rate * self.service.mean()

    @qa.duration(letter="W")
    def waiting(self, s):
        """The time until service starts."""
        plain = (1 - self.load) * s / (s - self.rate * (1 - self.service.lst(s)))
        return plain * (1 - self.vacation.lst(s)) / (s * self.vacation.mean())

    @qa.count(letter="Q")
    def queue_length(self, z):
        return self.waiting.lst(self.rate * (1 - z))


class Buffer(qa.Model):
    """One server in slotted time."""

    arrivals: qa.Count

    @qa.stability
    def load(self):
        return self.arrivals.mean()

    @qa.count
    def content(self, z):
        return (1 - self.load) * (z - 1) * self.arrivals.pgf(z) / (z - self.arrivals.pgf(z))


QUEUE = Vacations(0.5, qa.Exponential(rate=1), qa.Exponential(rate=2))


def survival(t, exp=np.exp):
    """The M/M/1 wait, which is 0 or exponential at rate 1/2, plus an exponential rest of a vacation."""
    return (2 * exp(-t / 2) + exp(-2 * t)) / 3


def test_probabilities_percentiles_and_tail_come_from_the_transform():
    times = np.array([0, 0.1, 3, 200])
    assert_allclose(QUEUE.waiting.sf(times), survival(times), rtol=1e-9, atol=0)
    assert survival(QUEUE.waiting.ppf(0.99)) == pytest.approx(0.01, rel=1e-9, abs=0)
    tail = QUEUE.waiting.tail()
    assert_allclose([tail.decay_rate, tail.sf(0)], [1 / 2, 2 / 3], rtol=1e-9, atol=0)
    with mpmath.workdps(40):
        assert abs(QUEUE.with_precision(30).waiting.sf(3) / survival(mpmath.mpf(3), mpmath.exp) - 1) < 1e-29


def test_the_mean_is_the_decompositions_for_any_distributions():
    rate, service, vacation = sympy.Symbol("lambda"), qa.AnyDuration("S"), qa.AnyDuration("V")
    book = rate * service.moment(2) / (2 * (1 - rate * service.mean())) + vacation.moment(2) / (2 * vacation.mean())
    assert sympy.cancel(Vacations(rate, service, vacation).waiting.closed_form("mean").doit() - book) == 0


def test_a_result_inside_a_transform():
    """The wait's density is exp(-t/2)/3 + 2 exp(-2t)/3, so the arrivals during it are a mixture of geometric counts."""
    n = np.arange(40)
    assert_allclose(QUEUE.queue_length.pmf(n), 0.5**n / 3 + 0.8 * 0.2**n / 3, rtol=1e-9, atol=0)


def test_a_declared_count_matches_the_geometric_buffer():
    content, n = Buffer(qa.Geometric(mean=0.75)).content, np.arange(0, 400, 9)
    assert_allclose(content.sf(n), stats.geom(0.25, loc=-1).sf(n), rtol=1e-9, atol=0)
    assert (content.mean(), content.tail().pole) == (close(3), close(4 / 3))


def test_any_result_is_an_input():
    content = qa.ConstantServiceQueue(qa.Geometric(mean=0.2), 1).content
    fed, plain = (qa.ConstantServiceQueue(each, 1).delay for each in (content, qa.Geometric(mean=0.25)))
    assert_allclose(fed.sf([0, 1, 9]), plain.sf([0, 1, 9]), rtol=1e-10, atol=0)
    # The wait has the moments 3/2 and 11/2.
    assert qa.PriorityQueue([qa.CustomerClass(0.25, QUEUE.waiting)])[0].waiting.mean() == close(0.25 * 5.5 / 1.25)


def test_reports_say_what_was_declared_and_nothing_else():
    assert qa.table(QUEUE).labels == ("waiting", "queue length")
    source = qa.document(QUEUE).source
    assert all(each in source for each in ("multiple vacations", "An idle server goes away.", "until service starts"))
    assert "constant service" not in source


def test_it_pickles_and_is_sized():
    assert pickle.loads(pickle.dumps(QUEUE.waiting)) == QUEUE.waiting
    highest = qa.largest(lambda rate: Vacations(rate, 1, 2), lambda q: q.waiting.mean() <= 2, 0.1, 0.99)
    assert math.isclose(highest, 2 / 3, rel_tol=1e-5)


class Wrong(qa.Model):
    fault: Literal["scale", "pole", "variable"]

    @qa.count
    def content(self, z):
        return {"scale": 2 * z, "pole": 1 / (2 * z - 1), "variable": qa.s}[self.fault]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Vacations(1, 1, 1), qa.UnstableError, "load is 1"),
        (lambda: Vacations(-1, 1, 1), qa.ModelError, "rate"),
        (lambda: Vacations(0.5, qa.Poisson(1), 1), qa.ModelError, "service is a count"),
        (lambda: Vacations(0.5, 1), TypeError, "vacation"),
        (lambda: qa.simulate(QUEUE, 1000), qa.ModelError, "declares no rules"),
        (lambda: Wrong("other"), qa.ModelError, "give one of"),
        (lambda: Wrong("scale").content, qa.ModelError, "is 2 at z = 1"),
        (lambda: Wrong("variable").content, qa.ModelError, "in its argument"),
        (lambda: Wrong("pole").content.pmf(1), qa.ModelError, "pole in the unit disk"),
    ],
)
def test_a_fault_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
