import math

import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import queuealg as qa

# M/M/1 at load 1/2: P(W > t) = exp(-t / 2) / 2.
MM1 = qa.PriorityQueue([qa.CustomerClass(0.5, qa.Exponential(mean=1))])
# Geometric arrivals of mean 1/2 at one server: P(content > n) = 2 ** -(n + 1).
SLOTTED = qa.ConstantServiceQueue(qa.Geometric(mean=0.5), servers=1)
# A service of 3/2, lengthened by the busy periods of unit jobs, has the Borel-Tanner law.
PREEMPTED = qa.PriorityQueue([qa.CustomerClass(0.3, 1), qa.CustomerClass(0.2, 1.5)], preemptive=True)


def completion_mass(interruptions):
    total = 1.5 + interruptions
    return 1.5 / total * stats.poisson.pmf(interruptions, 0.3 * total)


def drawn(item, **options):
    ax = item.plot(Figure().subplots(), **options)
    ax.figure.draw_without_rendering()
    return ax


def curve(ax, label):
    (line,) = (each for each in ax.lines if each.get_label().startswith(label))
    x, y = line.get_xydata().T
    return x[~np.isnan(y)], y[~np.isnan(y)]


def legend(ax):
    return [each.get_text() for each in ax.get_legend().get_texts()]


def band(ax, places):
    points = ax.collections[0].get_paths()[0].vertices
    heights = [points[points[:, 0] == place, 1] for place in places]
    return np.array([[each.min(), each.max()] for each in heights]).T


@pytest.mark.parametrize(
    ("kind", "name", "ylabel"),
    [(None, "pmf", "P(X = n)"), ("cdf", "cdf", "P(X ≤ n)"), ("sf", "sf", "P(X > n)"), ("tail", "sf", "P(X > n)")],
)
@pytest.mark.parametrize("mean", [3, 5000])
def test_a_count_is_drawn_at_scipys_values_over_its_whole_body(kind, name, ylabel, mean):
    ax = drawn(qa.Poisson(mean), kind=kind)
    n, values = curve(ax, "Poisson")
    assert_allclose(values, getattr(stats.poisson(mean), name)(n), rtol=1e-8, atol=0)
    assert stats.poisson(mean).pmf(n).sum() > 0.998
    assert (ax.get_ylabel(), ax.get_yscale()) == (ylabel, "log" if kind == "tail" else "linear")
    assert legend(ax) == ["Poisson"]


@pytest.mark.parametrize(("kind", "name"), [(None, "sf"), ("cdf", "cdf"), ("pdf", "pdf"), ("tail", "sf")])
def test_a_duration_is_drawn_at_scipys_values(kind, name):
    t, values = curve(drawn(qa.Gamma(0.5, mean=1), kind=kind), "Gamma")
    law = stats.gamma(0.5, scale=2)
    assert_allclose(values, getattr(law, name)(t), rtol=1e-7, atol=0)
    assert law.sf(t[-1]) < 1e-3


def test_the_asymptote_is_the_dominant_term():
    ax = drawn(qa.Mixture([0.9, 0.1], [qa.Geometric(mean=1), qa.Geometric(mean=3)]), kind="tail", label="mixed")
    n, values = curve(ax, "asymptote")
    assert_allclose(values, 0.1 * 0.75 ** (n + 1), rtol=1e-9, atol=0)
    n, values = curve(ax, "mixed")
    assert_allclose(values, 0.9 * 0.5 ** (n + 1) + 0.1 * 0.75 ** (n + 1), rtol=1e-9, atol=0)
    assert values[-1] < 1e-9
    assert ax.lines[1].get_linestyle() == "--"


def test_a_wait_shows_its_atom_as_an_arrow_and_as_an_upright_step():
    ax = drawn(MM1[0].waiting, kind="pdf", label="wait")
    assert_allclose(curve(ax, "atoms"), [[0], [0.5]], rtol=1e-9, atol=0)
    t, values = curve(ax, "wait")
    assert_allclose(values, np.exp(-t / 2) / 4, rtol=1e-7, atol=0)

    ax = drawn(MM1[0].waiting, kind="tail", label="wait")
    t, values = curve(ax, "wait")
    assert_allclose([t[:2], values[:2]], [[0, 0], [1, 0.5]], rtol=1e-9, atol=0)
    t, values = curve(ax, "asymptote")
    assert_allclose(values, np.exp(-t / 2) / 2, rtol=1e-7, atol=0)


def test_atoms_are_found_at_sums_of_fixed_times():
    t, masses = curve(drawn(PREEMPTED[1].completion, kind="pdf"), "atoms")
    assert_allclose(t[:6], 1.5 + np.arange(6), rtol=0, atol=0)
    assert_allclose(masses, completion_mass(t - 1.5), rtol=1e-7, atol=0)


def test_atoms_with_no_coarse_common_unit_are_found():
    times = qa.Mixture([0.25, 0.25, 0.5], [1.0001, 2.5, qa.Exponential(mean=1)])
    assert_allclose(curve(drawn(times, kind="pdf"), "atoms"), [[1.0001, 2.5], [0.25, 0.25]], rtol=1e-9, atol=0)


def test_a_periodic_law_is_drawn_as_its_average_and_says_so():
    assert legend(drawn(PREEMPTED[1].completion, kind="tail"))[1] == "asymptote, averaged over its period"


@pytest.mark.parametrize("bounded", [qa.Binomial(5, 0.5), qa.Deterministic(0), qa.Uniform(1, 2)], ids=repr)
def test_a_bounded_tail_has_no_asymptote(bounded):
    assert legend(drawn(bounded, kind="tail", label="x")) == ["x"]


def test_figures_share_axes_and_one_legend():
    ax = drawn(SLOTTED.delay, kind="tail")
    assert SLOTTED.waiting.plot(ax, kind="tail", label="mine") is ax
    assert legend(ax) == ["delay", "asymptote", "mine"]
    assert (len(ax.lines), ax.get_xlabel()) == (4, "n (slots)")


@pytest.mark.parametrize("precision", ["exact", 30])
def test_any_precision_is_drawn_in_floats(precision):
    n, values = curve(drawn(SLOTTED.with_precision(precision).content, kind="sf"), "content")
    assert_allclose(values, 0.5 ** (n + 1), rtol=1e-9, atol=0)


def test_a_class_name_is_not_read_as_mathematics():
    network = qa.MarkovNetwork([qa.Station(qa.Exponential(rate=3), capacity=2)], arrivals={r"$\no$": [1], "b": [1]})
    for source in (network, qa.simulate(network, 20_000, rng=1)):
        assert r"\$\no\$" in legend(drawn(source.of_class(r"$\no$").content))[0]


def test_mistakes_name_the_way_out():
    with pytest.raises(qa.ModelError, match="kind is 'pdf'; give one of 'pmf', 'cdf', 'sf', 'tail'"):
        SLOTTED.delay.plot(kind="pdf")
    with pytest.raises(qa.ModelError, match="kind is 'pmf'; give one of 'sf', 'cdf', 'pdf', 'tail'"):
        MM1[0].waiting.plot(kind="pmf")
    with pytest.raises(qa.ModelError, match='kind="tail"'):
        SLOTTED.delay.plot("tail")
    symbolic = qa.ConstantServiceQueue(qa.Poisson(sympy.Symbol("a")), 2)
    for item in (symbolic, symbolic.delay):
        with pytest.raises(qa.ModelError, match=r"subs\(\)"):
            item.plot()
    with pytest.raises(qa.ModelError, match="no roots"):
        qa.ModulatedQueue([[1]], arrivals=[qa.Poisson(1)], servers=[2], capacity=3).plot()


def points(ax, label):
    x, y = curve(ax, label)
    return np.sort_complex(np.round(x + 1j * y, 10))


def test_roots_and_the_pole_are_those_of_the_kernel_polynomial():
    # z^3 = 1 / (3 - 2 z)
    found = np.sort_complex(np.round(np.roots([-2, 3, 0, 0, -1]), 10))
    ax = drawn(qa.ConstantServiceQueue(qa.Geometric(mean=2), servers=3))
    assert_allclose(points(ax, "2 roots"), found[:2], rtol=0, atol=1e-9)
    assert_allclose(points(ax, "z = 1"), found[2:3], rtol=0, atol=1e-9)
    assert_allclose(points(ax, "dominant pole"), found[3:], rtol=0, atol=1e-9)
    assert_allclose(abs(points(ax, "unit circle")), 1, rtol=0, atol=1e-9)


def test_multiple_roots_are_counted_and_every_dominant_pole_is_drawn():
    # z^4 - 0.7 z^2 - 0.3 z^6 = -z^2 (z^2 - 1) (0.3 z^2 - 0.7)
    ax = drawn(qa.ConstantServiceQueue(qa.Tabulated({2: 0.7, 6: 0.3}), servers=4))
    assert_allclose(points(ax, "3 roots"), [-1, 0], rtol=0, atol=1e-9)
    assert [(each.get_text()[1:], each.xy) for each in ax.texts] == [("2", (0, 0))]
    assert_allclose(points(ax, "2 dominant poles"), np.array([-1, 1]) * math.sqrt(7 / 3), rtol=0, atol=1e-9)


def test_a_far_pole_is_brought_in_and_marked():
    ax = drawn(qa.ConstantServiceQueue(qa.Geometric(mean=0.01), servers=1))
    assert "dominant pole, z = 100 (not to scale)" in legend(ax)
    assert ax.get_xlim()[1] < 2


@pytest.fixture(scope="module")
def runs():
    return [qa.simulate(model, 200_000, rng=1, confidence=0.99999) for model in (SLOTTED, MM1, PREEMPTED)]


@pytest.mark.parametrize("kind", ["pmf", "cdf", "sf", "tail"])
def test_a_simulated_count_has_a_narrow_band_round_the_law(runs, kind):
    ax, n = drawn(runs[0].content, kind=kind), np.arange(6)
    law = 1 - 0.5 ** (n + 1) if kind == "cdf" else 0.5 ** (n + 1)
    assert_allclose(curve(ax, "content, simulated (99.999%)")[1][n], law, rtol=0, atol=0.015)
    if kind in ("pmf", "tail"):
        low, high = band(ax, n + 0.5 if kind == "pmf" else n)
        assert ((low < law) & (law < high)).all()
    exact = drawn(SLOTTED.content, kind=kind)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_yscale()) == (
        exact.get_xlabel(),
        exact.get_ylabel(),
        exact.get_yscale(),
    )


@pytest.mark.parametrize("kind", ["sf", "cdf", "pdf", "tail"])
def test_a_simulated_wait_has_a_narrow_band_round_the_law(runs, kind):
    ax = drawn(runs[1][0].waiting, kind=kind, label="seen")
    t, values = curve(ax, "seen")
    law = {"pdf": np.exp(-t / 2) / 4, "cdf": 1 - np.exp(-t / 2) / 2}.get(kind, np.exp(-t / 2) / 2)
    low, high = band(ax, t)
    assert_allclose(values, law, rtol=0, atol=0.015)
    assert ((low < law) & (law < high) & (high - low < 0.05))[t < 8].all()


def test_simulated_atoms_are_kept_out_of_the_density(runs):
    ax = drawn(runs[2][1].completion, kind="pdf", label="seen")
    t, masses = curve(ax, "atoms")
    assert_allclose(t[:5], 1.5 + np.arange(5), rtol=1e-9, atol=0)
    assert_allclose(masses, completion_mass(np.round(t - 1.5)), rtol=0, atol=0.01)
    assert curve(ax, "seen")[1].max() < 0.01


@pytest.mark.parametrize("kind", ["pmf", "tail"])
def test_a_run_in_which_nobody_waits_is_drawn(kind):
    run = qa.simulate(qa.ConstantServiceQueue(qa.Bernoulli(0.5), 1), 10_000, rng=1)
    assert list(curve(drawn(run.waiting, kind=kind), "waiting")[1]) == ([1, 0] if kind == "pmf" else [])
