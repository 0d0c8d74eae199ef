import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from queuealg.errors import AccuracyError
from queuealg.numerics.arithmetic import DOUBLE, context
from queuealg.numerics.integers import polynomial_product
from queuealg.numerics.markov.chains import stationary
from queuealg.numerics.roots.polynomial_roots import polynomial_roots
from queuealg.numerics.wiener_hopf import doubling, factorization
from queuealg.numerics.wiener_hopf.decay import with_decay
from queuealg.numerics.wiener_hopf.reflection import reflect
from queuealg.numerics.wiener_hopf.walk import Walk


def random_walk(states):
    steps = np.random.default_rng(states).random((8, states, states))
    steps /= steps.sum(axis=(0, 2))[:, None]
    law = stationary(steps.sum(axis=0))
    return with_decay(Walk(steps, 4, law, -np.arange(-4, 4) @ steps.sum(axis=2) @ law, DOUBLE))


@pytest.mark.parametrize("states", [1, 2, 5])
def test_grid_and_doubling_find_the_same_ladder_heights(states):
    walk = random_walk(states)
    assert_allclose(factorization.ladder_heights(walk), doubling.ladder_heights_by_doubling(walk), rtol=0, atol=1e-14)


def test_wrong_ladder_heights_are_mended_or_refused():
    walk = random_walk(5)
    right = reflect(walk, (("grid", factorization.ladder_heights),))
    nudged = reflect(walk, (("nudged", lambda each: factorization.ladder_heights(each) * (1 + 1e-12 * np.arange(5))),))
    assert_allclose(nudged.floor_law, right.floor_law, rtol=3e-13, atol=0)
    with pytest.raises(AccuracyError, match="do not form a distribution"):
        reflect(walk, (("halved", lambda each: factorization.ladder_heights(each) / 3),))


def test_long_integer_product_is_exact():
    rng = random.Random(1)
    a, b = (np.array([rng.randrange(-(2**900), 2**900) for _ in range(n)], object) for n in (60, 75))
    assert polynomial_product(a, b).tolist() == np.convolve(a, b).tolist()


def test_roots_of_wilkinsons_polynomial_and_a_triple_root():
    ctx, coefficients = context(120), np.array([1], object)
    expected = [1, 1, *range(1, 31)]
    for root in expected:
        coefficients = np.convolve(coefficients, np.array([-root, 1], object))
    roots = sorted(polynomial_roots([ctx.mpf(each) for each in coefficients], 20, ctx), key=abs)
    assert max(abs(root - right) for root, right in zip(roots, expected, strict=True)) < 1e-18
