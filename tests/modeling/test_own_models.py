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
    delay = qa.ConstantServiceQueue(qa.Poisson(0.9), 2).waiting
    declared, solved = Buffer(delay).content, qa.ConstantServiceQueue(qa.Tabulated(delay.pmf(range(40))), 1).content
    assert_allclose(declared.pmf([0, 2, 9]), solved.pmf([0, 2, 9]), rtol=1e-9, atol=0)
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


class Markovian(qa.Model):
    """The M/M/1 queue: its busy period, its orbit with retrials at the rate 1/1000, and its content with room 10."""

    lam: qa.Rate
    mu: qa.Rate

    @qa.stability
    def load(self):
        return self.lam / self.mu

    @qa.duration
    def busy(self, s):
        total = self.lam + self.mu + s
        return (total - sympy.sqrt(total**2 - 4 * self.lam * self.mu)) / (2 * self.lam)

    @qa.count
    def orbit(self, z):
        return ((1 - self.load) / (1 - self.load * z)) ** (1000 * self.lam + 1)

    @qa.count
    def bounded(self, z):
        return (1 - self.load) / (1 - self.load**11) * (1 - (self.load * z) ** 11) / (1 - self.load * z)


def test_a_square_root_keeps_its_digits_and_its_stable_branch():
    lam, mu = sympy.symbols("lambda mu")
    assert Markovian(0.7, 1, precision="exact").busy.mean() == sympy.Rational(10, 3)
    assert sympy.cancel(Markovian(lam, mu).busy.var() - (mu + lam) / (mu - lam) ** 3) == 0


def test_a_constant_that_underflows_is_not_taken_for_zero():
    n = [1500, 1634, 1900]
    assert_allclose(Markovian(0.7, 1).orbit.cdf(n), stats.nbinom(701, 0.3).cdf(n), rtol=1e-9, atol=0)


def test_the_pole_is_found_behind_two_cancellations():
    """Both the uniform transform and the wait's are 0/0 at 0. The decay rate x has 1/2 (S(-x) - 1) = x."""
    x = Vacations(0.5, qa.Uniform(0, 2), 1).waiting.tail().decay_rate
    assert x > 0.1 and (math.expm1(2 * x) / (2 * x) - 1) / 2 == close(x)


def test_a_geometric_sum_is_bounded():
    assert Markovian(0.8, 1).bounded.support() == (0, 10)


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
