"""The numerical contract, as checks that need no other solver."""

import numpy as np
from numpy.testing import assert_allclose

LEVELS = np.array([0.9, 0.3, 1e-3, 1e-9, 1e-15])


def floats(values):
    return np.array(values, dtype=float)


def moments(result):
    return floats([result.mean(), result.var(), result.moment(3)])


def places(count):
    """The first values, and pairs of neighbours down to a tail of 1e-29."""
    far = count.isf([*LEVELS, 1e-29])
    return np.unique(np.concatenate([np.arange(6), far, np.maximum(far - 1, 0)])).astype(int)


def assert_is_count(count):
    """Probabilities are not negative, sum to 1, and give the moments and the percentiles."""
    end = int(count.isf(1e-29))
    n = np.arange(min(end + 2, 3000))
    pmf, sf = count.pmf(n), count.sf(n)
    assert pmf.min() >= 0 and sf.min() >= 0 and sf.max() <= 1
    assert_allclose(np.cumsum(pmf) + sf, 1, rtol=0, atol=1e-12)
    assert_allclose(count.cdf(n) + sf, 1, rtol=0, atol=2e-13)
    assert_allclose(sf[1:] + pmf[1:], sf[:-1], rtol=2e-9, atol=1e-38)
    if end < n[-1]:
        assert_allclose([sf.sum(), (2 * n + 1) @ sf], [count.mean(), count.moment(2)], rtol=2e-9, atol=1e-22)
    far = count.isf(LEVELS)
    assert (count.sf(far) <= LEVELS * (1 + 1e-9)).all() and (count.sf(far - 1) >= LEVELS * (1 - 1e-9)).all()
    points = np.array([0, 0.5, -0.9, 0.6j])
    assert_allclose(count.pgf(points), np.polynomial.polynomial.polyval(points, pmf), rtol=0, atol=3e-12)
    assert_allclose(count.pgf(1), 1, rtol=0, atol=2e-12)


def assert_same_count(count, reference, n=None):
    assert_allclose(moments(count), moments(reference), rtol=1e-9, atol=0)
    n = places(count) if n is None else n
    survival = floats(reference.sf(n))
    assert_allclose(count.pmf(n), floats(reference.pmf(n)), rtol=0, atol=1e-13)
    assert_allclose(count.sf(n), survival, rtol=0, atol=1e-13)
    assert_allclose(count.sf(n), survival, rtol=1e-9, atol=1e-39)


def assert_is_duration(duration):
    """The percentiles invert the tail, which obeys Markov's inequality, and the transform obeys Jensen's."""
    times, mean = duration.isf(LEVELS), duration.mean()
    survival, atoms = duration.sf(times), duration.pmf(times)
    assert (np.diff(times) >= 0).all() and survival.min() >= 0 and atoms.min() >= 0
    assert (survival <= LEVELS * (1 + 1e-6)).all() and (survival + atoms >= LEVELS * (1 - 1e-6)).all()
    assert_allclose(duration.cdf(times) + survival, 1, rtol=0, atol=2e-13)
    assert (times * survival <= mean).all() and duration.pdf(mean * 0.7123) >= 0
    assert np.exp(-1) * (1 - 1e-12) <= duration.lst(1 / mean).real <= 1


def assert_same_duration(duration, reference, unit=1, times=None):
    """`duration` is `reference` multiplied by `unit`."""
    assert_allclose(moments(duration) / unit ** np.arange(1.0, 4), moments(reference), rtol=1e-9, atol=0)
    times = duration.isf(LEVELS) * 0.9876 / unit if times is None else times
    found, survival = duration.sf(times * unit), floats(reference.sf(times))
    assert_allclose(found, survival, rtol=0, atol=2e-13)
    assert_allclose(found, survival, rtol=1e-7, atol=1e-22)
    point = 1 / duration.mean()
    assert_allclose(duration.lst(point), complex(reference.lst(point * unit)), rtol=2e-12, atol=0)
