"""The input counts, against SciPy and hand formulas."""

import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy import stats
from sympy import Rational

import queuealg as qa
from tests.comparison import assert_matches

z = qa.z
N = np.arange(900)
GEOMETRIC, POISSON = stats.geom(1 / 3, loc=-1).pmf(N), stats.poisson(3).pmf(N)


def polya_aeppli():
    """A Poisson(2) number of batches, each geometric on 1, 2, ... with mean 2."""
    return sum(stats.poisson(2).pmf(k) * stats.nbinom(k, 0.5, loc=k).pmf(N) for k in range(1, 200)) + (
        N == 0
    ) * math.exp(-2)


CASES = {
    "Poisson": (lambda: qa.Poisson(3), POISSON),
    "large Poisson": (lambda: qa.Poisson(400), stats.poisson(400).pmf(N)),
    "Bernoulli": (lambda: qa.Bernoulli(0.3), np.array([0.7, 0.3])),
    "Binomial": (lambda: qa.Binomial(200, 0.45), stats.binom(200, 0.45).pmf(N)),
    "Geometric": (lambda: qa.Geometric(mean=2), GEOMETRIC),
    "Geometric from 1": (lambda: qa.Geometric(mean=4, start=1), stats.geom(0.25).pmf(N)),
    "NegativeBinomial": (lambda: qa.NegativeBinomial(mean=2, variance=7), stats.nbinom(0.8, 2 / 7).pmf(N)),
    "Deterministic": (lambda: qa.Deterministic(3), np.eye(4)[3]),
    "Tabulated": (lambda: qa.Tabulated({0: 0.25, 3: 0.75}), np.array([0.25, 0, 0, 0.75])),
    "Mixture": (
        lambda: qa.Mixture([0.25, 0.75], [qa.Poisson(3), qa.Geometric(mean=2)]),
        POISSON / 4 + 3 * GEOMETRIC / 4,
    ),
    "sum": (
        lambda: 1 + qa.Poisson(3) + qa.Geometric(mean=2),
        np.convolve([0, 1], np.convolve(POISSON, GEOMETRIC))[:900],
    ),
    "polynomial": (lambda: qa.from_pgf((0.5 + 0.5 * z) ** 2), np.array([0.25, 0.5, 0.25])),
    "rational": (lambda: qa.from_pgf((1 - z**2) / ((1 - z) * (1 + z) * (3 - 2 * z))), GEOMETRIC),
    "double pole": (lambda: qa.from_pgf(1 / (2 - z) ** 2), stats.nbinom(2, 0.5).pmf(N)),
    "lattice": (lambda: qa.from_pgf(1 / (3 - 2 * z**2)), np.kron(GEOMETRIC, [1, 0])[:900]),
    "entire": (lambda: qa.from_pgf(sympy.exp(3 * (z - 1))), POISSON),
    "pole and exponential": (
        lambda: qa.from_pgf(sympy.exp(3 * (z - 1)) / (3 - 2 * z)),
        np.convolve(POISSON, GEOMETRIC)[:900],
    ),
    "logarithmic": (
        lambda: qa.from_pgf(sympy.log(1 - z / 2) / sympy.log(Rational(1, 2))),
        stats.logser(0.5).pmf(N),
    ),
    "essential singularity": (lambda: qa.from_pgf(sympy.exp(2 * (z / (2 - z) - 1))), polya_aeppli()),
}


@pytest.mark.parametrize("case", CASES)
def test_count_matches_its_pmf(case):
    build, pmf = CASES[case]
    count = build()
    assert_matches(count, pmf / pmf.sum())
    assert pickle.loads(pickle.dumps(count)) == count


@pytest.mark.parametrize("case", ["Poisson", "Geometric from 1", "NegativeBinomial", "Mixture", "sum", "logarithmic"])
def test_exact_probabilities_match_too(case):
    build, pmf = CASES[case]
    assert_allclose(build().with_precision("exact").pmf(range(5)).astype(float), pmf[:5], rtol=1e-13, atol=0)


@pytest.mark.parametrize(
    ("case", "kind", "pole", "power"),
    [
        ("Geometric", "geometric", 1.5, 0),
        ("pole and exponential", "geometric", 1.5, 0),
        ("lattice", "periodic", 1.5**0.5, 0),
        ("double pole", "multiple pole", 2, 1),
        ("NegativeBinomial", "branch point", 1.4, -0.2),
        ("logarithmic", "branch point", 2, -1),
    ],
)
def test_tail_has_the_right_law(case, kind, pole, power):
    build, pmf = CASES[case]
    for tail in (build().tail(), build().with_precision("exact").tail()):
        assert tail.kind == kind
        assert_allclose([float(tail.pole), float(tail.power)], [pole, power], rtol=1e-14, atol=0)
        assert_allclose([float(tail.pmf(600)), float(tail.sf(600))], [pmf[600], pmf[601:].sum()], rtol=5e-3, atol=0)


def test_tail_says_when_there_is_no_pole():
    assert (qa.Binomial(3, 0.5).tail().kind, qa.Binomial(3, 0.5).tail().pole) == ("finite", math.inf)
    assert qa.Poisson(2).tail().kind == "superexponential"
    with pytest.raises(qa.NoClosedFormError):
        qa.Poisson(2).tail().sf(50)


def test_heavy_tail_has_probabilities_and_infinite_moments():
    """Sibuya's distribution."""
    count = qa.from_pgf(1 - sympy.sqrt(1 - z))
    assert count.mean() == count.var() == math.inf
    assert count.pgf(0) == 0
    assert_allclose(count.sf(100), math.comb(200, 100) / 4**100, rtol=1e-13, atol=0)
    assert_allclose(count.tail().sf(10**8), 1 / math.sqrt(math.pi * 1e8), rtol=1e-13, atol=0)


def test_arguments_follow_scipy():
    count = qa.Binomial(2, 0.5)
    points = [[-1, 0.5], [1, np.inf]]
    for name in ("cdf", "sf"):
        assert_allclose(getattr(count, name)(points), getattr(stats.binom(2, 0.5), name)(points), rtol=1e-15, atol=0)
    assert count.pmf(points).tolist() == [[0, 0], [0.5, 0]]
    assert isinstance(count.sf(0), float)
    assert (count.ppf(1), qa.Poisson(1).ppf(1)) == (2, math.inf)


def test_percentiles_resolve_ties_as_exact_arithmetic_would():
    levels = [k / 10 for k in range(1, 11)]
    assert qa.Tabulated([0.1] * 10).ppf(levels).tolist() == list(range(10))
    assert qa.Geometric(mean=1).isf([0.5**k for k in range(1, 21)]).tolist() == list(range(20))


def test_a_float_means_its_decimal_text():
    for value in (0.1, np.float32(0.1), Fraction(1, 10), sympy.Float(0.1), Rational(1, 10)):
        assert qa.Poisson(value).with_precision("exact").mean() == Rational(1, 10)


def test_rounding_in_a_pmf_is_scaled_away():
    assert qa.Tabulated([1 / 3] * 3).with_precision("exact").mean() == 1


def test_deep_tail_has_all_its_digits():
    found = qa.Poisson(1).with_precision(40).pmf(200)
    with mpmath.workdps(60):
        assert abs(found * mpmath.e * mpmath.factorial(200) - 1) < 1e-40


def test_symbolic_moments():
    lam, n, p = sympy.symbols("lambda n p", positive=True)
    assert sympy.expand(qa.Poisson(lam).moment(3)) == lam**3 + 3 * lam**2 + lam
    assert sympy.expand(qa.Binomial(n, p).var() - n * p * (1 - p)) == 0
    assert qa.Poisson(lam).subs({"lambda": 2}).var() == 2


def test_source_weighs_its_states():
    source = qa.MarkovModulated([[0.7, 0.3], [0.2, 0.8]], [qa.Poisson(5), 0])
    assert (source.stationary.tolist(), source.mean(), source.marginal.var()) == ([0.4, 0.6], 2, 8)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: qa.Poisson(-1), "is -1; give a number that is 0 or more"),
        (lambda: qa.Poisson(math.nan), "is nan; give a finite"),
        (lambda: qa.Poisson("2"), "is '2'; give a number, not text"),
        (lambda: qa.Poisson(z), "z is the variable"),
        (lambda: qa.Bernoulli(1.5), "is 1.5; give a probability"),
        (lambda: qa.Binomial(2.5, 0.5), "is 2.5; give a whole number"),
        (lambda: qa.Geometric(mean=0.5, start=1), "under the start"),
        (lambda: qa.NegativeBinomial(mean=2, variance=2), "Use Poisson"),
        (lambda: qa.Tabulated([0.5, 0.4]), "sums to 0.9, not 1"),
        (lambda: qa.Tabulated([0.333] * 3), "sums to 0.999, not 1"),
        (lambda: qa.Tabulated([1.5, -0.5]), "is -0.5"),
        (lambda: qa.Tabulated({-1: 1}), "is -1"),
        (lambda: qa.Mixture([0.5, 0.5], [1]), "2 weights for 1 parts"),
        (lambda: qa.from_pgf("z/2 + 1/2"), "give a SymPy expression"),
        (lambda: qa.from_pgf(z / 2), "is 1/2 at z = 1"),
        (lambda: qa.from_pgf(1 + z - z**2), r"coefficient of z\^2 .* is -1"),
        (lambda: qa.from_pgf(3 / (2 + z)), r"coefficient of z\^1"),
        (lambda: qa.from_pgf(1 / (2 - z) + (z**90 - z**91) / 10**20), r"coefficient of z\^91"),
        (lambda: qa.from_pgf(sympy.exp(1 - z)), r"coefficient of z\^1"),
        (lambda: qa.from_pgf(1 / (2 * z - 1)), "not a pgf|coefficient"),
        (lambda: qa.from_pgf((z + 1 / z) / 2), "not a power series"),
        (lambda: qa.from_pgf(sympy.sqrt(z)), "not a power series"),
        (lambda: qa.from_pgf(2 * sympy.asin(z) / sympy.pi), "powers, exp and log"),
        (lambda: qa.MarkovModulated([[0.5, 0.4], [0.5, 0.5]], [0, 1]), "row 0 .* sums to 0.9"),
        (lambda: qa.MarkovModulated([[1, 0], [0, 1]], [0, 1]), r"closed classes \[0\] and \[1\]"),
        (lambda: qa.MarkovModulated([[1, 0]], [0]), "square"),
        (lambda: qa.MarkovModulated([[0, 1], [1, 0]], [1]), "1 entries for 2 states"),
        (lambda: qa.Poisson(1).sf(math.nan), "not a number"),
        (lambda: qa.Poisson(1).sf("3"), "give a real number"),
        (lambda: qa.Poisson(1).ppf(99), "0.99 for the 99th"),
        (lambda: qa.Poisson(1).moment(1.5), "is 1.5"),
        (lambda: qa.Geometric(mean=1).pgf(2), "singular at 2"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(qa.ModelError, match=message):
        build()


def test_a_wide_table_does_not_gather_the_rounding_of_its_parameter():
    """Such an error would fail the balance of a queue in heavy traffic, and send its solve to slow arithmetic."""
    places, ctx = [98_000, 100_000, 102_000], mpmath.mp.clone()
    ctx.dps = 30
    mean, p = ctx.mpf("99989.98"), ctx.mpf("0.1")
    cases = {
        qa.Poisson(99989.98): [ctx.exp(-mean) * mean**n / ctx.factorial(n) for n in places],
        qa.Binomial(10**6, 0.1): [ctx.binomial(10**6, n) * p**n * (1 - p) ** (10**6 - n) for n in places],
    }
    for count, expected in cases.items():
        assert_allclose(count.pmf(places), np.array(expected, float), rtol=2e-15, atol=0)
    assert qa.ConstantServiceQueue(qa.Poisson(99989.98), 100_000).diagnostics.digits == 16


@pytest.mark.parametrize("precision", [None, 25, "exact"])
def test_arguments_finer_than_a_float_are_not_rounded(precision):
    """The geometric count has sf(n) = 2^-(n + 1), and the binomial one cdf(0) = 2^-70 and cdf(1) = 71 times that."""
    count, near_one = qa.Geometric(mean=1).with_precision(precision), 1 - Fraction(1, 10**20)
    assert count.ppf(near_one) == 66
    assert qa.Binomial(70, 0.5).with_precision(precision).isf(near_one) == 1
    assert [float(each) for each in (count.cdf(near_one), count.pmf(near_one))] == [0.5, 0]
    with pytest.raises(qa.ModelError):
        count.ppf(2 - near_one)


def test_a_pgf_that_cancels_whole_near_zero():
    count = qa.from_pgf((sympy.exp(z) - 1) / z / (sympy.E - 1)).with_precision(20)
    assert_allclose(float(count.pgf(1e-90)), 1 / (math.e - 1), rtol=1e-15, atol=0)
