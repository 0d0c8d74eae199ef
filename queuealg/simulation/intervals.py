"""Confidence intervals from batches, which are taken to be independent. Batches run along the last axis."""

from __future__ import annotations

import math

import numpy as np

from queuealg.numerics.arithmetic import Array
from queuealg.simulation.estimate import Estimate


def _ratio_and_residuals(sums: Array, sizes: Array) -> tuple[Array, Array]:
    """The ratio of the totals, and each batch's share of its error, to first order."""
    ratio = sums.sum(axis=-1) / sizes.sum()
    return ratio, (sums - ratio[..., None] * sizes) / sizes.sum()


def _variance(residuals: Array) -> Array:
    batches = residuals.shape[-1]
    return (residuals**2).sum(axis=-1) * batches / (batches - 1)


def _student(batches: int, confidence: float) -> float:
    from scipy.special import stdtrit

    return -float(stdtrit(batches - 1, (1 - confidence) / 2))


def ratio_interval(sums: Array, sizes: Array, confidence: float) -> Estimate:
    """Student's interval for sum(sums) / sum(sizes), stretched on the side to which the batches are skewed.

    A run that misses the long busy periods has both a low mean and a low variance, so a symmetric interval
    falls short too often. The stretch inverts a cubic that removes the skewness of Student's statistic.
    """
    ratio, residuals = _ratio_and_residuals(sums, sizes)
    error = math.sqrt(_variance(residuals))
    if error == 0:
        return Estimate(ratio, ratio, ratio)
    skew, t = ((residuals / error) ** 3).sum() / 6, _student(len(sizes), confidence)
    shifted = np.array([t, -t]) - skew
    root = np.cbrt(1 + 6 * skew * shifted)
    above, below = 3 * shifted / (root**2 + root + 1)
    return Estimate(ratio, ratio - error * max(above, t), ratio - error * min(below, -t))


def clustering(hits: Array, sizes: Array) -> Array:
    """How many observations are worth one independent trial: a share's variance over the binomial one."""
    share, residuals = _ratio_and_residuals(hits, sizes)
    binomial = share * (1 - share) / sizes.sum()
    return np.maximum(_variance(residuals) / np.where(binomial > 0, binomial, 1), 1)


def share_interval(hits: Array, sizes: Array, cluster: Array, confidence: float) -> Estimate:
    """Clopper and Pearson's interval for a share, with every `cluster` observations counted as one trial."""
    from scipy.special import betaincinv, ndtri

    tail = (1 - confidence) / 2
    share = hits.sum(axis=-1) / sizes.sum()
    # The clustering is itself estimated, which costs as much as Student's quantile exceeds the normal one.
    trials = sizes.sum() / cluster * (ndtri(tail) / _student(len(sizes), confidence)) ** 2
    successes, failures = share * trials, (1 - share) * trials
    low = betaincinv(np.where(share > 0, successes, 1), failures + 1, tail)
    high = betaincinv(successes + 1, np.where(share < 1, failures, 1), 1 - tail)
    return Estimate(share, np.minimum(low, share), np.maximum(high, share))
