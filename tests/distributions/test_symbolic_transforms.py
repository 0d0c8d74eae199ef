"""`from_pgf` and `from_lst` with unspecified transforms, symbolic degrees and assumptions."""

import pickle

import numpy as np
import pytest
import sympy

import queuealg as qa
from queuealg import s, z

lam, mu, b, p, N = sympy.symbols("lambda mu b p N")
A, S = qa.AnyCount("A"), qa.AnyDuration("S")
BUSY = (lam + mu + s - sympy.sqrt((lam + mu + s) ** 2 - 4 * lam * mu)) / (2 * lam)


def same(first, second):
    return sympy.cancel(first - second) == 0


def pollaczek_khinchine(service):
    arrivals, load = service.lst(lam * (1 - z)), lam * service.mean()
    return qa.from_pgf((1 - load) * (1 - z) * arrivals / (arrivals - z), assuming=load < 1)


def test_the_pollaczek_khinchine_pgf_gives_its_mean():
    load = lam * S.mean()
    assert same(pollaczek_khinchine(S).closed_form("mean").doit(), load + lam**2 * S.moment(2) / (2 * (1 - load)))


@pytest.mark.parametrize("service", [S, qa.AnyDuration("S", mean=b), qa.AnyDuration("S", variance=b)])
def test_a_distribution_makes_it_concrete(service):
    content = pickle.loads(pickle.dumps(pollaczek_khinchine(service)))
    found = content.subs({"S": qa.Exponential(rate=2), lam: 1}).pmf([0, 1, 2])
    np.testing.assert_allclose(found, [1 / 2, 1 / 4, 1 / 8], rtol=1e-12, atol=0)
    with pytest.raises(qa.ModelError, match="holds only where"):
        content.subs({"S": qa.Exponential(rate=2), lam: 3})


def test_one_moment_alone_takes_no_value():
    with pytest.raises(qa.ModelError, match="give it a distribution"):
        pollaczek_khinchine(S).subs({"m_1^S": 1})


def test_nested_transforms_give_a_random_sum():
    total = qa.from_lst(A.pgf(S.lst(s)))
    assert same(total.var(), A.mean() * S.var() + A.var() * S.mean() ** 2)
    assert total.subs({"A": qa.Poisson(2)}).subs({"S": qa.Exponential(rate=1)}).var() == 4


def test_an_argument_that_is_1_in_disguise_gives_moments():
    assert same(qa.from_pgf(A.pgf((1 + p) ** 2 * z / (1 + 2 * p + p**2))).mean(), A.mean())


def test_a_symbolic_degree_is_a_whole_number():
    uniform = qa.from_pgf((1 - z**N) / (N * (1 - z)))
    assert same(uniform.mean(), (N - 1) / 2)
    assert same(uniform.var(), (N**2 - 1) / 12)
    np.testing.assert_allclose(uniform.subs({N: 5}).pmf([0, 4, 5]), [0.2, 0.2, 0], rtol=1e-14, atol=0)
    for value in (0, 2.5, -1):
        with pytest.raises(qa.ModelError):
            uniform.subs({N: value})
        with pytest.raises(qa.ModelError):
            qa.lambdify(N, uniform.closed_form("mean"))(value)
    for question in (uniform.tail, lambda: uniform.pmf(1)):
        with pytest.raises(qa.NoClosedFormError, match="depend on N"):
            question()


def test_a_negative_symbolic_degree_is_refused():
    with pytest.raises(qa.ModelError, match="not a power series"):
        qa.from_pgf((1 + z**-N) / 2)


def test_an_assumption_decides_the_busy_periods_root():
    busy = qa.from_lst(BUSY, assuming=lam < mu)
    assert same(busy.mean(), 1 / (mu - lam))
    assert same(busy.moment(2), 2 * mu / (mu - lam) ** 3)
    assert same(qa.from_lst((1 - BUSY) * (mu - lam) / s, assuming=lam < mu).mean(), mu / (mu - lam) ** 2)
    assert busy.subs({lam: 1}).subs({mu: 3}).mean() == 0.5
    for holder in (busy, busy.closed_form("mean"), qa.PriorityQueue([qa.CustomerClass(p, busy)])):
        with pytest.raises(qa.ModelError, match="holds only where"):
            holder.subs({lam: 2, mu: 1})


def test_the_opposite_assumption_makes_it_no_transform():
    with pytest.raises(qa.ModelError, match="where a transform is 1"):
        qa.from_lst(BUSY, assuming=lam > mu)
