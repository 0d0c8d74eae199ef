"""The Wiener-Hopf factorization I - Y(z) = U(z) L(z) of a walk, on a grid round a circle.

L(z) = I - sum over n >= 1 of G[n] z^-n, where G[n][i, j] is the probability that the walk, started in state i,
first falls below its start by n and in state j. These ladder heights are what this module finds.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from queuealg.errors import AccuracyError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.chains import perron
from queuealg.numerics.convolution import support, tail_sums
from queuealg.numerics.fourier import irfft, rfft
from queuealg.numerics.linear import inverses, products
from queuealg.numerics.walk import Walk

MOST_GRID_VALUES = 2**23


def _quotient(series: Array, down: int) -> Array:
    """series / (1 - z), for a Laurent series that vanishes at 1. Each side is summed from its own end."""
    return np.concatenate([series[:down].cumsum(axis=0), -tail_sums(series[down + 1 :]), series[:1] * 0])


def _without_zero_at_one(walk: Walk) -> Array:
    """(I - Y) (I - 1 law / z)^-1."""
    kernel = -walk.steps
    kernel[walk.down] += walk.arithmetic.eye(walk.states)
    return kernel - _quotient(kernel.sum(axis=2), walk.down)[:, :, None] * walk.law


def _without_dominant_zero(kernel: Array, walk: Walk, decay: Number) -> Array:
    """(I - 1 y z / z_v)^-1 kernel, where y is the left null vector at z_v = exp(decay)."""
    scale = walk.arithmetic.exp(walk.sizes * decay)
    left = perron(walk.weighted(scale), walk.arithmetic)[1]
    row = left @ kernel
    return kernel + (_quotient(row * scale[:, None], walk.down) / scale[:, None] - row)[:, None]


def _negative_powers(values: Array, arithmetic: Arithmetic) -> Array:
    coefficients = irfft(values, arithmetic)
    coefficients[: len(coefficients) // 2 + 1] *= 0
    return rfft(coefficients, arithmetic)


def _outer_factor(values: Array, arithmetic: Arithmetic) -> Array | None:
    """L on the grid: by a logarithm for one state, and otherwise by Newton's method."""
    if values.shape[1] == 1:
        return arithmetic.exp(_negative_powers(arithmetic.log(values), arithmetic))
    identity = arithmetic.eye(values.shape[1])
    factor = values * 0 + identity
    for _ in range(30):
        error = values - identity
        size = abs(error).max()
        if not size < 1e12:
            return None
        outer = _negative_powers(error, arithmetic)
        factor = factor + products(outer, factor)
        if size * size < arithmetic.eps / 16:
            return factor
        values = products(products(inverses(values - outer), values), inverses(identity + outer))
    return None


def _on_grid(kernel: Array, walk: Walk, log_radius: Number, points: int) -> tuple[Array, Number] | None:
    """The coefficients of kernel's outer factor and their noise, or None if the grid does not resolve them."""
    arithmetic = walk.arithmetic
    scale = arithmetic.exp(walk.sizes * log_radius)[:, None, None]
    scaled = kernel * scale
    wrapped = arithmetic.zeros((points, walk.states, walk.states))
    wrapped[: walk.up + 1], wrapped[-walk.down :] = scaled[walk.down :], scaled[: walk.down]
    try:
        with np.errstate(all="ignore"):
            factor = _outer_factor(rfft(wrapped, arithmetic), arithmetic)
    except (ZeroDivisionError, np.linalg.LinAlgError):
        return None
    if factor is None:
        return None
    coefficients = irfft(factor, arithmetic)
    # L is a polynomial in 1/z, so whatever stands at other powers is error.
    noise = abs(coefficients[1 : -walk.down]).max()
    if not noise < 32 * arithmetic.eps * abs(coefficients).max():
        return None
    outer = np.concatenate([coefficients[:1], coefficients[: -walk.down - 1 : -1]])
    unscale = scale[walk.down :: -1]
    return outer / unscale, (noise + arithmetic.eps / 8) / unscale


def _common_divisor(walk: Walk) -> int:
    if walk.lattice[0] == 1:
        return 1
    return int(np.gcd.reduce((walk.steps != 0).any(axis=(1, 2)).nonzero()[0] - walk.down))


def ladder_heights(walk: Walk, most_values: int = MOST_GRID_VALUES) -> Array:
    """G[0], G[1], ... to absolute accuracy; G[0] is zero."""
    arithmetic, divisor = walk.arithmetic, _common_divisor(walk)
    if divisor > 1:
        steps = walk.steps[walk.down % divisor :: divisor]
        coarse = replace(walk, steps=steps, down=walk.down // divisor, drift=walk.drift / divisor)
        heights = ladder_heights(replace(coarse, decay=walk.decay and walk.decay * divisor), most_values)
        spread = arithmetic.zeros(((len(heights) - 1) * divisor + 1, walk.states, walk.states))
        spread[::divisor] = heights
        return spread

    decay = walk.decay
    walk = walk.significant(arithmetic.eps / 1000, arithmetic.eps / 1000)
    kernel = _without_zero_at_one(walk)
    # The circle lies between 1 and z_v, and so near 1 that undoing its radius costs one digit at most.
    log_radius = arithmetic.number(2) / walk.down
    if decay is not None and decay < 8 * log_radius:
        # With both zeros divided out, the grid stays small however heavy the load.
        kernel, log_radius = _without_dominant_zero(kernel, walk, decay), min(log_radius, decay / 2)
    elif walk.up:
        log_radius = min(log_radius, arithmetic.number(500) / walk.up)
    points = 2 ** math.ceil(math.log2(max(len(walk.steps), 8) * arithmetic.digits / 8))
    while points * walk.states**2 <= most_values:
        found = _on_grid(kernel, walk, log_radius, points)
        if found is not None:
            outer, noise = found
            heights = -outer
            heights[0] *= 0
            heights[1:] += outer[:-1].sum(axis=2)[:, :, None] * walk.law
            # Zeroing the noise keeps impossible heights impossible.
            heights[heights < 4 * walk.states * noise] *= 0
            return abs(heights[: support(heights)[1]])
        points *= 2
    raise AccuracyError("the factorization is not resolved on the largest grid allowed.")
