"""Bad input, immutability, display, and the published example."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import queuealg as qa

SOURCE = qa.MarkovModulated([[0.7, 0.3], [0.2, 0.8]], [qa.Geometric(mean=1.0), 0])
QUEUE = qa.ConstantServiceQueue(SOURCE, servers=4, service_time=8)


def test_figure_2_of_gao_et_al():
    """The values come from a brute-force chain."""
    found = [QUEUE.content.mean(), QUEUE.content.sf(422), QUEUE.delay.var(), QUEUE.delay.sf(849)]
    expected = [9.46989464459188, 9.96007564676726e-21, 332.06292947499804, 9.735212528496441e-21]
    assert_allclose(found, expected, rtol=1e-12, atol=0)
    assert_allclose([QUEUE.content.tail().sf(422), QUEUE.delay.tail().sf(849)], expected[1::2], rtol=1e-12, atol=0)


def test_boundary_constants_obey_equation_17():
    assert np.asarray(QUEUE.boundary).shape == (4, 2)
    assert_allclose(sum((4 - n) * QUEUE.boundary[n] for n in range(4)), 4 * (1 - 0.8), rtol=1e-14, atol=0)
    assert QUEUE.boundary[1] == QUEUE.boundary[1, 0] + QUEUE.boundary[1, 1]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: qa.ConstantServiceQueue(qa.Poisson(0.1), 1, 10), "load is 1 .* 2 servers would be stable"),
        (
            lambda: qa.ConstantServiceQueue(qa.Poisson(4.2), 4),
            r"load is 1.05 \(4.2 arrivals per slot, capacity 4\)",
        ),
        (lambda: qa.InterruptedQueue(qa.Poisson(0.3), [qa.Bernoulli(0.1), qa.Bernoulli(0.2)]), "load is 1 "),
        (lambda: qa.InterruptedQueue(qa.Poisson(1), 0), "load is infinite"),
        (lambda: qa.ConstantServiceQueue(qa.from_pgf(1 - sympy.sqrt(1 - qa.z)), 1), "load is inf"),
        (lambda: qa.ConstantServiceQueue(qa.Poisson(sympy.sqrt(5)), 2), "load is 1.118"),
    ],
)
def test_overload_is_decided_exactly(build, message):
    with pytest.raises(qa.UnstableError, match=message):
        build()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: qa.ConstantServiceQueue(qa.Poisson(1), 2.5), "servers is 2.5; give a whole number"),
        (lambda: qa.ConstantServiceQueue(qa.Poisson(1), "4"), "servers is '4'; give a number, not text"),
        (lambda: qa.ConstantServiceQueue(qa.Poisson(1), 4, 0), "service_time is 0"),
        (lambda: qa.ConstantServiceQueue(qa.Poisson(1), qa.Binomial(4, 0.5)), "use InterruptedQueue"),
        (lambda: qa.ConstantServiceQueue(0.5, 1), r"arrivals is 0.5; .* Poisson"),
        (lambda: qa.InterruptedQueue(qa.Poisson(1), [2, 1.5]), "servers is 1.5"),
        (lambda: qa.InterruptedQueue(qa.Poisson(1), []), "servers is empty"),
        (lambda: qa.InterruptedQueue(qa.Poisson(1), 2, method="fast"), "method is 'fast'"),
        (lambda: qa.InterruptedQueue(qa.Poisson(1), 2, precision=0), "precision is 0"),
        (lambda: qa.InterruptedQueue(0, 2).delay, "no customer ever arrives"),
        (lambda: QUEUE.partial_content(9), "the degree is 9"),
        (lambda: QUEUE.subs({"rate": 1}), "no symbol rate"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(qa.ModelError, match=message):
        build()


def test_servers_with_no_rational_pgf_have_numbers_but_no_formula():
    queue = qa.InterruptedQueue(qa.Poisson(1), qa.Poisson(2))
    assert_allclose(queue.content.sf(np.arange(200)).sum(), queue.delay.mean(), rtol=1e-13, atol=0)
    with pytest.raises(qa.NoClosedFormError, match="not rational"):
        queue.content.pgf()


def test_models_are_immutable_and_pickle_with_their_results():
    with pytest.raises(AttributeError):
        QUEUE.servers = 5
    for each in (QUEUE, QUEUE.content, QUEUE.delay.with_precision(20), QUEUE.content.tail()):
        copy = pickle.loads(pickle.dumps(each))
        assert (copy, copy.precision) == (each, each.precision)


def test_threads_at_different_precisions_do_not_disturb_each_other():
    def mean(precision):
        return qa.ConstantServiceQueue(qa.Poisson(1.5), 2, precision=precision).content.mean()

    precisions = [None, 20, 40, 20]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(mean, precisions)) == list(map(mean, precisions))


def test_display_shows_formulas_only_when_they_are_short():
    small = qa.ConstantServiceQueue(qa.Poisson(0.5), 1)
    assert sympy.latex(small.content) == "V(z) = " + qa.latex(small.content.pgf())
    assert "D(z)" in small.latex()
    assert "V(z)" in small.content._repr_latex_()
    assert "content of" in qa.ConstantServiceQueue(qa.Poisson(9000), 10_000).content._repr_latex_()


def test_plot_draws_the_pmf():
    ax = QUEUE.delay.plot(Figure().subplots())
    counts, heights = ax.lines[0].get_data()
    assert_allclose(heights[counts == 8], 0.2189527153002664, rtol=1e-12, atol=0)
    assert ax.get_xlabel() == "n (slots)"
