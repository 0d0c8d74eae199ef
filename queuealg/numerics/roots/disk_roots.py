"""The zeros of a matrix kernel's determinant in the closed unit disk, and the factor that they fix."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from queuealg.errors import AccuracyError, LimitError
from queuealg.numerics.arithmetic import Array, Number, context, with_digits
from queuealg.numerics.linear import eliminate
from queuealg.numerics.memory import cached_property
from queuealg.numerics.roots.inner_factor import inner_factor, taylor_on_circle
from queuealg.numerics.roots.null_conditions import determinant, null_conditions
from queuealg.numerics.roots.polynomial_roots import polynomial_roots

MOST_ROOTS = 400


def cancelling_sum(a: Number, b: Number, ctx: Any) -> Number:
    """a + b, or exactly zero if all that is left is rounding error."""
    total = a + b
    # Near an essential singularity, the magnitudes are whole numbers too large for a float.
    return ctx.zero if a and b and ctx.mag(a) - ctx.mag(total) > 0.8 * ctx.prec else total


@dataclass(frozen=True)
class MatrixKernel:
    """K(z), analytic up to past the unit circle; det K has sum(degrees) zeros in the closed disk, 1 among them.

    Attributes
    ----------
    expand
        expand(point, terms, ctx) gives K's Taylor coefficients, with shape (terms, states, states).
    weight
        weight(point, ctx) has no zero near the disk, and clears the poles of det K.
    spacing
        det K is a power of z times a function of z ** spacing.
    log_radius
        A circle outside the unit disk, and inside every further zero and singularity.
    """

    expand: Callable[[Number, int, Any], Array]
    weight: Callable[[Number, Any], Number]
    degrees: tuple[int, ...]
    spacing: int
    log_radius: Number

    def conditions(self, point: Number, multiplicity: int | None, ctx: Any) -> tuple[list[Array], Number]:
        add = partial(cancelling_sum, ctx=ctx)
        return null_conditions(lambda k: self.expand(point, k, ctx), point, self.degrees, multiplicity, add, abs)


class DiskRoots:
    """The roots at one working precision.

    Attributes
    ----------
    roots
        Pairs of a root and its multiplicity, without the roots at 0.
    residual
        The largest last Newton step on the true kernel, relative to its root.
    """

    def __init__(self, kernel: MatrixKernel, digits: int) -> None:
        self.kernel, self.ctx = kernel, context(digits)
        self.residual = self.ctx.zero
        self._at_zero = kernel.conditions(self.ctx.zero, None, self.ctx)[0]
        self.zeros = len(self._at_zero)
        upper = [(self._polished(root, count), count) for root, count in self._clusters(self._approximations())]
        found = [(self.ctx.one, 1), *upper, *((root.conjugate(), count) for root, count in upper if root.imag)]
        self.roots = [pair for root, count in found for pair in self._spread(root, count)]
        self._check()

    def _spread(self, root: Number, count: int) -> list[tuple[Number, int]]:
        """All the values of z for a root in z ** spacing."""
        ctx, spacing = self.ctx, self.kernel.spacing
        values = [ctx.root(root, spacing, k) for k in range(spacing)]
        return [(ctx.chop(value, abs(value) * ctx.eps * 1e6), count) for value in values]

    def _approximations(self) -> list[Number]:
        """Roots in z ** spacing, from the inner factor of a polynomial approximant with 0 and 1 divided out."""
        kernel, ctx, mp = self.kernel, self.ctx, with_digits(self.ctx.dps)
        count, radius = sum(kernel.degrees), ctx.exp(kernel.log_radius)
        if count - self.zeros == kernel.spacing:
            return []

        def value(point: Number) -> Number:
            return determinant(kernel.expand(point, 1, ctx)[0]) * kernel.weight(point, ctx)

        taylor = taylor_on_circle(value, radius, count, mp)[self.zeros :: kernel.spacing]
        degree = (count - self.zeros) // kernel.spacing
        scales = mp.exp(mp.range(0, degree + 1)[::-1] * (ctx.log(radius) * kernel.spacing))
        factor = inner_factor(taylor, degree, mp) * scales
        return polynomial_roots(list(factor[::-1].cumsum()[-2::-1]), 10 + math.isqrt(ctx.dps), ctx, isolate=True)

    def _clusters(self, roots: list[Number]) -> list[tuple[Number, int]]:
        """Centres and sizes of the groups of roots that rounding may have split, from the upper half plane."""
        ctx = self.ctx
        tolerance, groups = ctx.mpf(10) ** -math.isqrt(ctx.dps), []
        while roots:
            reach = tolerance * abs(roots[0])
            near = [abs(root - roots[0]) <= reach for root in roots]
            centre = ctx.fsum(root for root, close in zip(roots, near, strict=True) if close) / sum(near)
            if centre.imag >= -reach / 4:
                groups.append((centre if centre.imag > reach / 4 else centre.real, sum(near)))
            roots = [root for root, close in zip(roots, near, strict=True) if not close]
        return groups

    def _polished(self, power: Number, multiplicity: int) -> Number:
        """Newton's method on the true kernel. A root of multiplicity m needs m times the digits."""
        ctx = context(self.ctx.dps * multiplicity + 20)
        root = ctx.root(ctx.convert(power), self.kernel.spacing)
        for _ in range(8 + ctx.dps.bit_length()):
            value, slope = self.kernel.expand(root, 2, ctx)
            try:
                step = multiplicity / eliminate(value, slope).trace()
            except ZeroDivisionError:
                step = ctx.zero
            root -= step
            if abs(step) < self.ctx.eps**0.75 * abs(root):
                self.residual = max(self.residual, self.ctx.convert(abs(step / root)))
                polished = +self.ctx.convert(root**self.kernel.spacing)
                if abs(polished - power) < 1e-4 * abs(power):
                    return polished if power.imag else polished.real
                break
        raise AccuracyError("a root of the approximant is not a root of the kernel.")

    def _check(self) -> None:
        tolerance = self.ctx.eps**0.5
        values = sorted((root for root, _ in self.roots), key=lambda root: root.real + root.imag / 7)
        repeated = any(abs(a - b) < tolerance * abs(a) for a, b in pairwise(values))
        total = self.zeros + sum(count for _, count in self.roots)
        if repeated or total != sum(self.kernel.degrees) or max(map(abs, values)) > 1 + tolerance:
            raise AccuracyError("the kernel does not have the expected number of roots in the unit disk.")

    @cached_property
    def conditions(self) -> Array:
        """Real linear conditions on the coefficients of b. Row number `zeros` is that of the root 1."""
        rows = list(self._at_zero)
        for root, count in self.roots:
            if root.imag >= 0:
                for row in self.kernel.conditions(root, count, self.ctx)[0]:
                    parts = np.array([(each.real, each.imag) for each in row], object).T
                    rows += list(parts[: 2 if root.imag else 1])
        return np.array([row / (self.ctx.one * abs(row).max()) for row in rows], object)

    def monic_factor(self) -> list[Array]:
        """The polynomial matrix that shares these roots and their right null vectors with K.

        Entry j of the result has shape (degrees[j] + 1, states), and holds the ascending coefficients of
        column j. Its last row is the j-th unit vector.
        """
        ctx, degrees = self.ctx, self.kernel.degrees
        if len(degrees) == 1:
            product = np.array([ctx.zero] * self.zeros + [ctx.one], object)
            for root, count in self.roots:
                for _ in range(count):
                    product = np.convolve(product, np.array([-root, 1], object))
            return [np.array([[each.real] for each in product], object)]
        leading = np.cumsum(np.array(degrees) + 1) - 1
        try:
            lower = eliminate(np.delete(self.conditions, leading, axis=1), -self.conditions[:, leading])
        except ZeroDivisionError:
            raise AccuracyError("the roots do not fix the boundary constants.") from None
        units = with_digits(ctx.dps).eye(len(degrees))
        columns = np.split(lower, np.cumsum(degrees)[:-1])
        return [np.concatenate([column, units[j : j + 1]]) for j, column in enumerate(columns)]


def disk_roots(kernel: MatrixKernel, digits: int) -> DiskRoots:
    """The roots, with enough spare digits that the factor they fix has `digits` right decimals."""
    count = sum(kernel.degrees)
    if count > MOST_ROOTS:
        raise LimitError(
            f"the kernel has {count} roots in the unit disk, and the limit is {MOST_ROOTS}; "
            'method="factorization" needs none.'
        )
    ctx = context(60)
    # The roots' product is about det K's first coefficient, and the approximant must resolve it.
    smallness = max(0, -int(ctx.log10(abs(kernel.conditions(ctx.zero, None, ctx)[1]))))
    working = digits + 30 + count // 2 + smallness - 3 * min(0, int(ctx.log10(kernel.log_radius)))
    for factor in (1, 2):
        with suppress(AccuracyError):
            return DiskRoots(kernel, factor * working)
    return DiskRoots(kernel, 5 * working)
