"""The kernel's zeros, in extended precision: those in the unit disk, and the dominant poles outside it."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from queuealg.algebra.fields import Digits, Field
from queuealg.algebra.formula import horner
from queuealg.algebra.series import coefficient, expansion
from queuealg.errors import AccuracyError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number, to_mp, with_digits
from queuealg.numerics.markov.chains import perron
from queuealg.numerics.roots.bracketing import increasing_zero
from queuealg.numerics.roots.disk_roots import DiskRoots, MatrixKernel, disk_roots
from queuealg.numerics.wiener_hopf.walk import Walk
from queuealg.slotted.kernel import Kernel


def matrix_taylor(function: Callable[[Any, Field], Array], point: Any, terms: int, field: Field) -> Array:
    """The Taylor coefficients of a matrix function, with shape (terms, rows, columns)."""

    def read(variable: Any, series: Field) -> Array:
        matrix = function(variable, series)
        return np.array([[[coefficient(entry, k) for entry in row] for row in matrix] for k in range(terms)], object)

    return expansion(read, point, terms, field)


def _working(kernel: Kernel, digits: int) -> Arithmetic:
    """Near load 1 the zeros at 1 and z_v almost meet, which costs twice the digits that they share."""
    ctx = with_digits(15).ctx
    return with_digits(digits + 10 - 2 * int(ctx.log10(to_mp(kernel.drift / kernel.mean_servers, ctx))))


@lru_cache(maxsize=16)
def dominant_pole(kernel: Kernel, digits: int) -> Number | None:
    """z_v, the first zero of det(I - Y) above 1; None if a singularity of the arrivals comes first, or nothing."""
    if not kernel.has_pole:
        return None
    mp = _working(kernel, digits)
    ctx, block = mp.ctx, np.ix_(kernel.blocks[0], kernel.blocks[0])

    def growth(tilt: Number) -> Number:
        return ctx.log(perron(kernel.step(ctx.exp(tilt), Digits(ctx))[block], mp)[0]) / tilt

    drift = to_mp(kernel.drift, ctx)
    most = min(ctx.log(kernel.radius(ctx)) * (1 - ctx.mpf(10) ** (-digits // 2)), ctx.mpf(10) ** 5)
    guess = min(drift / to_mp(kernel.mean_servers, ctx), most / 2)
    tilt = increasing_zero(growth, -drift, guess, most, ctx.mpf(10) ** (-digits - 2))
    return None if tilt is None else ctx.exp(tilt)


def residue_rows(kernel: Kernel, block: list[int], walk: Walk, idle: Array, pole: Number) -> list[tuple[Number, Array]]:
    """Pairs (p, a) for the poles of modulus z_v, such that a block's P(w = n, state) ~ sum of a p^-n."""
    ctx = pole.context
    mp = with_digits(ctx.dps)
    value, slope = matrix_taylor(kernel.step, pole, 2, Digits(ctx))[:, block][:, :, block]
    _, left, right = perron(value, mp)
    scale, idle = pole * (left @ slope @ right), mp.array(idle)
    spacing, phases = walk.lattice
    rows = []
    for turn in ctx.unitroots(spacing):
        twist = np.array([turn**phase for phase in phases], object)
        boundary = np.array([1 - (pole * turn) ** -k for k in range(len(idle))], object) @ idle
        rows.append((pole * turn, left * twist * (boundary @ (right / twist) / scale)))
    return rows


def separating_radius(kernel: Kernel, count: int) -> Number:
    """The logarithm of a circle's radius that has the `count` roots in the disk inside it, and no other."""
    ctx = _working(kernel, 30).ctx
    return min(ctx.log(dominant_pole(kernel, 30) or kernel.radius(ctx)) / 2, ctx.one / count)


def roots_of_block(kernel: Kernel, block: list[int], walk: Walk, digits: int) -> DiskRoots:
    """The papers' route: the zeros of det K in the closed unit disk."""
    degrees = tuple(kernel.degrees[j] for j in block)
    unbounded = (each.rational for each in kernel.arrivals if each.largest() == np.inf)
    denominators = [each.coefficients[1] for each in unbounded if each is not None]

    def expand(point: Number, terms: int, ctx: Any) -> Array:
        if terms == 1 and point:
            return kernel.cleared(point, Digits(ctx))[None, block][:, :, block]
        return matrix_taylor(kernel.cleared, point, terms, Digits(ctx))[:, block][:, :, block]

    def weight(point: Number, ctx: Any) -> Number:
        return ctx.fprod(horner(each, point, Digits(ctx)) for each in denominators) ** kernel.slots

    log_radius = separating_radius(kernel, sum(degrees))
    return disk_roots(MatrixKernel(expand, weight, degrees, walk.lattice[0], log_radius), digits)


def heights_from_roots(roots: DiskRoots, kernel: Kernel, block: list[int], walk: Walk) -> Array:
    """The ladder heights G of L(z) = I - sum of G[n] z^-n; L has the roots and null vectors of K."""
    mp = with_digits(roots.ctx.dps)
    factor = mp.zeros((walk.down + 1, len(block), len(block)))
    for j, column in enumerate(roots.monic_factor()):
        denominator = mp.array(kernel.server_polynomials[block[j]][1][::-1])
        factor[: len(column), :, j] = column[::-1][: len(factor)]
        for k in (denominator != 0).nonzero()[0][1:2]:
            for n in range(k, len(factor)):
                reach = min(n, len(denominator) - 1)
                factor[n, :, j] -= denominator[reach:0:-1] @ factor[n - reach : n, :, j]
    heights, noise = -factor, to_mp(walk.arithmetic.eps, mp.ctx) / 1e10
    heights[0] *= 0
    if (heights < -noise).any():
        raise AccuracyError("the roots gave a negative probability.")
    heights[heights < noise] *= 0
    return walk.arithmetic.array(heights)
