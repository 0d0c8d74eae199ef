"""The numerical contract, as checks of a result against a number or a pmf from elsewhere."""

import numpy as np
import pytest
from numpy.testing import assert_allclose


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def assert_matches(result, pmf, depth=1e-30):
    """`pmf` must be right, to relative accuracy, wherever its tail is above `depth`."""
    n = np.arange(len(pmf))
    survival = np.append(np.cumsum(pmf[::-1])[::-1][1:], 0)
    assert_allclose(result.pmf(n), pmf, rtol=0, atol=1e-13)
    assert_allclose(result.cdf(n), 1 - survival, rtol=0, atol=1e-13)
    assert_allclose(result.sf(n), survival, rtol=1e-9, atol=depth * 1e-9)
    mean = n @ pmf
    assert_allclose(result.mean(), mean, rtol=1e-9, atol=0)
    assert_allclose(result.var(), (n - mean) ** 2 @ pmf, rtol=1e-9, atol=1e-28)
    assert_allclose(result.moment(3), n**3.0 @ pmf, rtol=1e-9, atol=0)
    for level in (0.3123, 0.99123, 1 - 1.123e-9):
        assert result.ppf(level) == np.argmax(survival <= 1 - level)
    points = np.array([0, 0.4, -0.9, 0.3 + 0.8j, 1j, 1 - 1e-9, 1])
    assert_allclose(result.pgf(points), np.polynomial.polynomial.polyval(points, pmf), rtol=0, atol=2e-12)
