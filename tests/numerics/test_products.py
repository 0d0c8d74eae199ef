import numpy as np
import pytest
from numpy.testing import assert_allclose

from queuealg.numerics.arithmetic import DOUBLE
from queuealg.numerics.convolution import convolve, multiply, renewal
from queuealg.numerics.markov.chains import perron


def term_by_term(a, b):
    product = np.zeros((len(a) + len(b) - 1, a.shape[1], b.shape[2]))
    for n, each in enumerate(a):
        product[n : n + len(b)] += each @ b
    return product


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ((5, 1, 2), (9, 2, 2)),
        ((30, 3, 3), (4, 3, 1)),
        ((300, 2, 2), (200, 2, 2)),
        ((65, 1, 3), (97, 3, 2)),
        ((256, 4, 2), (64, 2, 1)),
        ((70, 5, 5), (80, 5, 5)),
        ((700, 1, 1), (1100, 1, 1)),
        ((3000, 1, 2), (1, 2, 2)),
    ],
)
@pytest.mark.parametrize(("start", "stop"), [(0, None), (3, 8), (6, 10_000), (10_000, None)])
def test_a_part_of_a_product_is_that_part_of_the_whole(first, second, start, stop):
    rng = np.random.default_rng(0)
    a, b = rng.random(first) ** 40, rng.random(second) ** 40
    assert_allclose(multiply(a, b, start, stop), term_by_term(a, b)[start:stop], rtol=1e-13, atol=0)


@pytest.mark.parametrize(("states", "length"), [(1, 1), (1, 3), (1, 100), (2, 17), (3, 40), (6, 9)])
def test_a_renewal_series_obeys_its_recursion(states, length):
    kernel = np.random.default_rng(1).random((7, states, states)) / (7 * states)
    kernel[0] = 0
    expected = [np.eye(states)]
    while len(expected) < length:
        expected.append(sum(earlier @ step for earlier, step in zip(expected[::-1], kernel[1:], strict=False)))
    assert_allclose(renewal(kernel, length, DOUBLE), expected, rtol=1e-13, atol=0)


@pytest.mark.parametrize("stop", [10, 130, 700, 1300, 5000])
def test_a_product_may_stop_early(stop):
    a, b = np.append(np.zeros(100), 0.9 ** np.arange(800)), np.append(np.zeros(20), 0.7 ** np.arange(400))
    assert_allclose(convolve(a, b, stop), np.convolve(a, b)[:stop], rtol=1e-13, atol=0)


def test_a_long_flat_start_keeps_the_smallest_terms_accurate():
    falling, survival = 0.9 ** np.arange(3000), np.append(np.full(700, 0.3), 0.3 * 0.5 ** np.arange(1, 50))
    assert_allclose(convolve(falling, survival), np.convolve(falling, survival), rtol=1e-13, atol=0)


@pytest.mark.parametrize("matrix", [[[0.9, 1e-30], [0.2, 0.5]], [[0.5, 3], [1e-20, 0.9]], [[0, 2], [3, 0]]])
def test_perron_vectors_of_two_states_are_right_in_every_entry(matrix):
    root, left, right = perron(np.array(matrix, float), DOUBLE)
    assert_allclose([left @ matrix, matrix @ right], [root * left, root * right], rtol=1e-14, atol=0)
