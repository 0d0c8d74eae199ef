"""Durations against SciPy's distributions and hand formulas."""

import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy import linalg, stats

import queuealg as qa

s = qa.s
TIMES = np.array([0.03, 0.4, 1.2, 2.5, 9, 30])
CASES = [
    (qa.Exponential(mean=2), stats.expon(scale=2)),
    (qa.Exponential(rate=2), stats.expon(scale=0.5)),
    (qa.Erlang(3, mean=6), stats.gamma(3, scale=2)),
    (qa.Gamma(0.3, mean=0.6), stats.gamma(0.3, scale=2)),
    (qa.Gamma(400, mean=1), stats.gamma(400, scale=1 / 400)),
    (qa.Uniform(0.25, 3), stats.uniform(0.25, 2.75)),
    (0.5 + qa.Exponential(mean=1), stats.expon(0.5)),
    (qa.Gamma(0.4, mean=0.4) + qa.Gamma(1.3, mean=1.3), stats.gamma(1.7)),
    (qa.Uniform(0, 1) + qa.Uniform(0, 2), stats.trapezoid(1 / 3, 2 / 3, scale=3)),
    (qa.PhaseType([1, 0], [[-1, 1], [0, -1]]), stats.gamma(2)),
    (qa.from_lst(sympy.exp(1 - sympy.sqrt(1 + 2 * s))), stats.invgauss(1)),
    (qa.from_lst((1 - sympy.exp(-2 * s)) / (2 * s)), stats.uniform(0, 2)),
    (qa.from_lst(sympy.exp(s**2 / 2) * sympy.erfc(s / sympy.sqrt(2))), stats.halfnorm()),
    (qa.from_lst(sympy.exp(-sympy.sqrt(2 * s))), stats.levy()),
    (qa.from_lst(1.5 * sympy.exp(s) * sympy.expint(2.5, s)), stats.lomax(1.5)),
    (qa.from_lst(2 * sympy.expint(3, s)), stats.pareto(2)),
]


@pytest.mark.parametrize(("duration", "peer"), CASES, ids=lambda each: str(each)[:30])
def test_agrees_with_scipy(duration, peer):
    times = TIMES[(peer.sf(TIMES) > 1e-15) | (peer.support()[1] < TIMES)]
    assert_allclose([duration.mean(), duration.var()], [peer.mean(), peer.var()], rtol=1e-9, atol=0)
    assert_allclose(duration.sf(times), peer.sf(times), rtol=1e-7, atol=0)
    assert_allclose(duration.cdf(times), peer.cdf(times), rtol=0, atol=1e-13)
    assert_allclose(duration.pdf(times), peer.pdf(times), rtol=1e-7, atol=1e-11)
    assert_allclose(duration.ppf([0.1, 0.9]), peer.ppf([0.1, 0.9]), rtol=1e-9, atol=0)
    assert pickle.loads(pickle.dumps(duration)) == duration


@pytest.mark.parametrize(("duration", "peer"), CASES[:4] + CASES[5:7], ids=lambda each: str(each)[:30])
def test_transform_is_the_integral_of_the_density(duration, peer):
    expected = peer.expect(lambda t: np.exp(-0.7 * t), epsabs=1e-13, epsrel=1e-13)
    assert_allclose([duration.lst(0.7), float(duration.lst().subs(s, 0.7))], expected, rtol=1e-10, atol=0)
    assert duration.lst(0) == 1


def test_transform_keeps_its_digits_where_the_formula_cancels():
    assert_allclose(qa.Uniform(1, 3).lst([1e-12, 1e-12j]), [1 - 2e-12, 1 - 2e-12j], rtol=1e-15, atol=0)


def test_phase_type_with_feedback_matches_the_matrix_exponential():
    initial, generator = np.array([0.5, 0.5]), np.array([[-3.5, 1.75], [0.625, -2.5]])
    duration = qa.PhaseType(initial, generator)
    expected = [(initial @ linalg.expm(generator * t)).sum() for t in TIMES[:-1]]
    assert_allclose(duration.sf(TIMES[:-1]), expected, rtol=1e-11, atol=0)
    assert_allclose(duration.tail().pole, np.linalg.eigvals(generator).max(), rtol=1e-13, atol=0)


def test_atoms_hold_at_the_float_nearest_to_them():
    duration = qa.Mixture([0.25, 0.75], [Fraction(1, 3), qa.Deterministic(0.1) + 0.7])
    assert duration.cdf([np.nextafter(1 / 3, 0), 1 / 3, 0.1 + 0.7, 0.8]).tolist() == [0, 0.25, 0.25, 1]
    assert duration.ppf([0, 0.25, 0.26, 1]).tolist() == [1 / 3, 1 / 3, 0.8, 0.8]
    assert (duration.pmf(0.8), duration.pdf(0.8)) == (0.75, 0)


def test_a_lattice_transform_has_a_staircase_for_its_tail():
    duration = qa.from_lst(sympy.exp(-s) / (2 - sympy.exp(-s)))
    assert_allclose([duration.sf([30, 30.5]), duration.tail().sf([30, 30.5])], 2.0**-30, rtol=1e-9, atol=0)
    assert duration.ppf([0.5, 0.75, 0.8]).tolist() == [1, 2, 3]


def test_a_heavy_tail_is_a_branch_point_at_zero():
    tail = qa.from_lst(1 - s + s**2 * sympy.log(1 + 1 / s)).tail()
    assert (tail.kind, tail.decay_rate, tail.power) == ("branch point", 0, -3)
    assert_allclose(tail.sf(1e3), 1e-6, rtol=1e-12, atol=0)


def test_digits_and_exact_values():
    duration = qa.Exponential(rate=1) + qa.Exponential(rate=2)
    t = sympy.Symbol("t", positive=True)
    assert sympy.expand(duration.sf(t)) == 2 * sympy.exp(-t) - sympy.exp(-2 * t)
    with mpmath.workdps(50):
        assert abs(duration.with_precision(40).sf(3) / (2 * mpmath.exp(-3) - mpmath.exp(-6)) - 1) < 1e-40
        assert abs(duration.with_precision(30).ppf(0.25) / mpmath.log(2) - 1) < 1e-30


def test_the_edges_of_the_range():
    duration = qa.Exponential(mean=1) + qa.Exponential(mean=2)
    assert duration.sf([-math.inf, -1, 0, 1e9, math.inf]).tolist() == [1, 1, 1, 0, 0]
    assert duration.ppf([0, 1]).tolist() == [0, math.inf]
    assert qa.Gamma(0.5, mean=1).pdf(0) == math.inf


def test_whole_numbers_are_counts_and_durations():
    assert qa.Deterministic(2).lst() == sympy.exp(-2 * s)
    assert qa.Mixture([0.5, 0.5], [1, 2]).lst(0.0) == 1
    assert isinstance(qa.Deterministic(2.5), qa.Deterministic)
    assert qa.Deterministic(sympy.Symbol("d")).subs({"d": 2.5}).mean() == 2.5


def test_large_whole_times_need_no_table():
    nanoseconds = qa.Mixture([0.25, 0.75], [10**9, 2 * 10**9])
    assert nanoseconds.sf([5, 10**9 - 1, 10**9, 2 * 10**9]).tolist() == [1, 1, 0.75, 0]
    assert (nanoseconds.pmf(10**9), nanoseconds.with_precision(20).cdf(10**9)) == (0.25, 0.25)
    assert nanoseconds.ppf([0.25, 0.26]).tolist() == [10**9, 2 * 10**9]
    with pytest.raises(qa.LimitError):
        qa.Deterministic(10**17 + 1).pmf(10**17)


def test_fixed_times_and_their_mixtures_are_no_counts():
    fixed, mixed = qa.Deterministic(1.5), qa.Mixture([0.5, 0.5], [0.5, 3.5])
    assert isinstance(mixed, qa.Mixture)
    assert qa.Mixture([0.5, 0.5], [fixed, mixed]).mean() == 1.75
    assert (qa.Deterministic(1) + mixed).sf(2) == 0.5
    for duration in (fixed, mixed):
        with pytest.raises(qa.ModelError, match="is a duration"):
            qa.ConstantServiceQueue(duration, 5)


def test_a_sum_with_a_mixture_of_distant_times():
    total = qa.Uniform(0, 2) + qa.Mixture([1 - 1e-10, 1e-10], [1000, 10000]) + qa.Mixture([0.5, 0.5], [0, 0.1])
    assert_allclose(total.sf([1001, 10001.5]), [0.525 + 0.475e-10, 0.275e-10], rtol=1e-13, atol=0)
    assert_allclose(float(total.with_precision(20).pdf(10001)), 0.5e-10, rtol=1e-15, atol=0)
    assert_allclose(total.isf(1e-12), 10002.06, rtol=1e-13, atol=0)


@pytest.mark.parametrize("precision", [None, 20])
def test_a_value_at_zero_that_the_transform_nears_slowly(precision):
    """A sum is 0 only if each term is. Its density there is one term's times the other's atom."""
    other, weights = qa.Mixture([0.5, 0.5], [0, qa.Erlang(3, mean=1)]), [1e-6, 1 - 1e-6]
    atom = qa.Mixture(weights, [0, qa.Gamma(0.05, mean=1)]) + other
    density = qa.Mixture(weights, [qa.Exponential(rate=3), qa.Gamma(1.05, mean=1)]) + other
    found = atom.with_precision(precision).pmf(0), density.with_precision(precision).pdf(0)
    assert_allclose(np.array(found, float), [0.5e-6, 1.5e-6], rtol=1e-14, atol=0)
    assert (qa.Gamma(0.01, mean=1) + other).with_precision(precision).sf(0) == 1


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (qa.Exponential, "neither"),
        (lambda: qa.Exponential(mean=1, rate=1), "both"),
        (lambda: qa.Exponential(mean=0), "above 0"),
        (lambda: qa.Exponential(mean=s), "variable"),
        (lambda: qa.Erlang(2.5, mean=1), "whole"),
        (lambda: qa.Uniform(2, 1), "above the low"),
        (lambda: qa.Deterministic(-0.5), "0 or more"),
        (lambda: qa.Poisson(1) + qa.Exponential(mean=1), "is a count"),
        (lambda: qa.InterruptedQueue(qa.Exponential(mean=1), 2), "is a duration"),
        (lambda: qa.PhaseType([1, 0], [[-1, 2], [0, -1]]), "sums to 1"),
        (lambda: qa.PhaseType([1, 0], [[-1, 1], [1, -1]]), "never ends"),
        (lambda: qa.from_lst(2 / (1 + s)), "divide"),
        (lambda: qa.from_lst(1 / (1 + s**2)), "variance"),
        (lambda: qa.from_lst(1.2 / (1 + s) - 0.2 / (1 + 2 * s)), "negative"),
        (lambda: qa.from_lst(qa.z), "from_pgf"),
        (lambda: qa.from_lst(sympy.cos(s)), "write it with"),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises(qa.ModelError, match=words):
        build()


def test_a_transform_that_cancels_whole_at_two_precisions():
    """Each value is within 1e-50 of the one that has 0 for the tiny time or argument."""
    tiny, uniform = Fraction(1, 10**60), qa.Uniform(0, 1)
    for duration in (uniform, qa.from_lst(2 * (sympy.exp(-s) - 1 + s) / s**2), uniform.with_precision(25)):
        assert_allclose(np.array(duration.lst([1e-50, 1e-200]), float), 1, rtol=1e-14, atol=0)
    assert_allclose(qa.Uniform(1, 1 + tiny).lst(1), math.exp(-1), rtol=1e-14, atol=0)
    assert_allclose((qa.Uniform(0, tiny) + qa.Exponential(mean=1)).sf(1), math.exp(-1), rtol=0, atol=1e-13)


def test_a_very_short_time_is_no_atom():
    assert (qa.Exponential(mean=1e-90) + qa.Mixture([0.5, 0.5], [0, qa.Exponential(mean=1)])).pmf(0) == 0


@pytest.mark.parametrize(("shift", "phases"), [(0, 2), (2, 1), (1, 3)])
def test_an_essential_singularity_bounds_the_tail(shift, phases):
    """A Poisson number of Erlang repairs, after a fixed time."""
    time, n = qa.from_lst(sympy.exp(-shift * s - 1 + 1 / (1 + s) ** phases)), np.arange(1, 60)
    expected = [stats.poisson.pmf(n, 1) @ stats.gamma.sf(t, n * phases) for t in TIMES]
    assert_allclose(time.sf(shift + TIMES), expected, rtol=1e-9)

    class Breakdowns(qa.Model):
        repair: qa.Duration

        @qa.duration
        def completion(self, s):
            return sympy.exp(-shift * s - 1 + self.repair.lst(s))

    assert_allclose(Breakdowns(qa.Erlang(phases, mean=phases)).completion.sf(shift + TIMES), expected, rtol=1e-9)


@pytest.mark.parametrize(("low", "high"), [(0.6, 0.7), (1e-3, 1.02e-3), (9, 9.2)])
def test_the_mean_of_a_narrow_bin_is_its_probability(low, high):
    found = qa.Exponential(rate=1).expect(lambda t: t + 100 * (low < t <= high))
    assert_allclose(found, 1 + 100 * (math.exp(-low) - math.exp(-high)), rtol=1e-7)


def test_the_stop_loss_of_a_pareto_time():
    """The scale is 2/3, so the tail is (2 / (3 t))^3."""
    assert_allclose(qa.Pareto(3, mean=1).expect(lambda t: max(t - 2, 0)), (2 / 3) ** 3 / 8, rtol=1e-7)


def test_a_transform_that_falls_slowly_has_the_right_density():
    time = qa.from_lst((1 + s) ** -sympy.Rational(1, 100) * (1 + sympy.exp(-s)) / 2)
    assert_allclose(time.pdf(TIMES), (stats.gamma.pdf(TIMES, 0.01) + stats.gamma.pdf(TIMES - 1, 0.01)) / 2, 1e-7, 1e-14)
