"""The high frequencies of a Laplace transform, which make the jumps and kinks of its inverse.

Fixed delays make F(s) oscillate for ever. Taken as free variables w = exp(-spacing s) on a torus, they leave
F = sum of G_k(s) w^k, with one G_k for each kink. An FFT over the torus finds the G_k, which do not oscillate, so that
they can be integrated up to infinity. They also span few dimensions, so that a few values of s determine them all.
"""

from __future__ import annotations

import itertools
import math
from fractions import Fraction
from typing import Any, Protocol

import numpy as np
from numpy.polynomial import chebyshev

from queuealg.errors import AccuracyError
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.inversion.lattices import Lattices
from queuealg.numerics.inversion.panels import ORDER, WIDE, Panels, nodes, roughness
from queuealg.numerics.inversion.torus import cross_approximation, torus_coefficients
from queuealg.numerics.memory import cached_property

# In units of the onset: the filter falls from 1 to 0 between 1 and TOP, and so blurs a kink as far as _REACH.
TOP = 7
_REACH = 36
_FILTER_EDGES = np.array([1, 2.5, 4, 5.5])
_PANELS_AT_ONCE = 28
_ERROR = 1e-14


# For each delay, its phase at each point, as a fraction of a turn.
Turns = dict[Fraction, Array] | None


class Transform(Protocol):
    """A Laplace transform whose fixed delays can be moved on their own."""

    delays: frozenset[Fraction]
    # The least difference of delays that cancel each other at low frequencies, as the ends of a uniform do.
    finest: float
    two_sided: bool

    def values(self, points: Array, tolerance: Array | float, turns: Turns = None) -> tuple[Array, Array]:
        """F and its errors. With `turns`, exp(-d s) is replaced by exp(-d Re s - 2 pi i turns[d])."""


def low_pass(frequencies: Array) -> Array:
    from scipy.special import erfc

    return erfc(2 * (frequencies - (1 + TOP) / 2)) / 2


def _polynomial_at_zero(x: Array, rows: Array, root: int, degree: int) -> tuple[Array, Array, Array, float]:
    """Fits each row by c + x p(x ** (1 / root)). Gives c, the other term, p(0), and how p(0) magnifies noise."""
    design = np.column_stack([x**0, x[:, None] * chebyshev.chebvander(2 * x ** (1 / root) - 1, degree)])
    solver, at_zero = np.linalg.pinv(design, rcond=1e-14), (-1) ** np.arange(degree + 1)
    fit = solver @ rows.T
    fit += solver @ (rows.T - design @ fit)
    return fit[0], (design[:, 1:] @ fit[1:]).T, at_zero @ fit[1:], float(np.linalg.norm(at_zero @ solver[1:]))


class Kinks:
    """What the frequencies that `low_pass` drops add to the integral along Re s = `abscissa`, in units of `size`."""

    def __init__(self, transform: Transform, abscissa: float, size: float, clearance: float) -> None:
        self._transform, self._abscissa, self._size = transform, abscissa, size
        self.lattices = Lattices.of(transform.delays, 30 / clearance)
        self._random = np.random.default_rng(0)
        self.onset = self._smooth_from(self._least_onset(clearance))

    def _least_onset(self, clearance: float) -> float:
        least = 2 * max(abs(self._abscissa), clearance)
        if not self.lattices.spacings:
            return least
        # A later onset means more panels below it, and fewer kinks within reach of a point.
        longest = float(max(self._transform.delays))
        gap = max(float(min(self.lattices.spacings)) / 30 ** (len(self.lattices.spacings) - 1), longest / 1000)
        return max(least, _REACH / (2 * math.sqrt(longest * gap)), 4 / self._transform.finest)

    def _values(self, heights: Array, turns: Array) -> tuple[Array, Array]:
        """F with a row for each row of `turns`, which has a column for each axis."""
        points = np.tile(self._abscissa + 1j * heights, len(turns))
        phases = {d: np.repeat(n * turns[:, axis] % 1, len(heights)) for d, (axis, n) in self.lattices.steps.items()}
        values, errors = self._transform.values(points, _ERROR * self._size, phases or None)
        return values.reshape(len(turns), -1) / self._size, errors.reshape(len(turns), -1) / self._size

    def _probes(self, count: int) -> Array:
        """Points of the torus: 0, where F peaks, and random ones at every distance from there."""
        axes = len(self.lattices.spacings)
        if not axes:
            return np.zeros((1, 0))
        turns = self._random.integers(-(2**19), 2**19, (count, axes)) / 2**20
        turns[1::2] /= 2.0 ** self._random.integers(0, 14, (count // 2, 1))
        turns[0] = 0
        return turns

    def _smooth_from(self, onset: float) -> float:
        """The first frequency, from `onset` on, past which F is smooth on a logarithmic scale."""
        probes = self._probes(4)
        for _ in range(8):
            edges = onset * 4.0 ** np.arange(_PANELS_AT_ONCE + 1)
            found = self._values(nodes(edges[:-1], edges[1:]).ravel(), probes)
            values, errors = (each.reshape(len(probes), -1, ORDER) for each in found)
            smooth = (roughness(values) <= _ERROR + 3 * errors.max(axis=2)) & (abs(values).max(axis=2) < 100)
            rough = (~smooth.all(axis=0)).nonzero()[0]
            if not len(rough):
                return onset
            if rough[-1] >= _PANELS_AT_ONCE - 4:
                break
            onset = float(2 * edges[rough[-1]])
        raise AccuracyError("the transform does not become smooth at high frequencies, so it cannot be inverted.")

    @cached_property
    def _samples(self) -> tuple[Array, Array, list[int], float]:
        """Panel edges; functions that span the G_k there; the nodes that tell them apart; and the noise."""
        for blocks in (1, 2, 4, 8):
            edges = self.onset * np.append(_FILTER_EDGES, TOP * 4.0 ** np.arange(blocks * _PANELS_AT_ONCE + 1))
            ends = self._values(edges[-3::2], self._probes(4))[0]
            if abs(ends[:, 1] - ends[:, 0]).max() < _ERROR / 10:
                break
        heights = nodes(edges[:-1], edges[1:]).ravel()
        for count in (24, 64, 200):
            values, errors = self._values(heights, self._probes(count))
            if not np.isfinite(values).all():
                break
            noise = max(3e-15, 2 * float(errors.max()))
            basis, pivots = cross_approximation(values, noise)
            if len(pivots) <= count // 2:
                return edges, basis, pivots, noise
        raise AccuracyError("the transform's high frequencies could not be resolved.")

    @cached_property
    def _terms(self) -> tuple[Array, Array, Array, float]:
        """The kinks in order: their times, their places on the lattices, their G_k in the basis, and its error."""
        edges, basis, pivots, noise = self._samples
        checks = [ORDER + 7, 5 * ORDER + 23]
        heights = nodes(edges[:-1], edges[1:]).ravel()[pivots + checks]

        def sampled(turns: Array, columns: Any) -> Array:
            return self._values(heights[columns], turns)[0]

        two_sided = self._transform.two_sided
        places, values = torus_coefficients(sampled, self.lattices.longest, len(heights), noise, two_sided)
        weights = np.linalg.solve(basis[:, pivots].T, values[:, : len(pivots)].T).T
        missed = abs(weights @ basis[:, checks] - values[:, len(pivots) :]).max(initial=0)
        times = places @ np.array(self.lattices.spacings, float)
        order = times.argsort()
        return times[order], places[order], weights[order], max(noise, float(missed))

    @cached_property
    def _at_infinity(self) -> tuple[Array, Array, Array, bool]:
        """Each function's limit; its samples less that limit; their noise, in units of the samples' own; and whether
        the limit is only the last sample.

        The subtraction leaves only noise far out, so a polynomial in 1 / s takes over where one fits.
        """
        edges, basis, _, noise = self._samples
        heights = nodes(edges[:-1], edges[1:]).ravel()
        starts = edges[len(_FILTER_EDGES) : len(_FILTER_EDGES) + _PANELS_AT_ONCE // 2]
        # Gamma distributions bring fractional powers, which a root of 1 / s follows.
        for start, (root, degree) in itertools.product(starts, [(1, 7), (2, 9), (4, 12)]):
            far = heights > start
            limit, rest, slope, gain = _polynomial_at_zero(start / heights[far], basis[:, far], root, degree)
            if abs(limit[:, None] + rest - basis[:, far]).max() <= 2 * noise:
                bias = abs(_polynomial_at_zero(start / heights[far], basis[:, far], root, degree + 2)[2] - slope).max()
                samples = basis - limit[:, None]
                samples[:, far] = rest
                return limit, samples, np.minimum(1, max(gain / 10, 2 * bias / noise) * start / edges[:-1]), False
        return basis[:, -1], basis - basis[:, -1:], np.ones(len(edges) - 1), True

    def _panels(self, name: str) -> Panels:
        edges, basis, _, _ = self._samples
        heights = nodes(edges[:-1], edges[1:])
        kept = low_pass(heights / self.onset)
        if name == "step":
            panels = Panels(edges, basis.T.reshape(*heights.shape, -1), np.ones(len(heights)))
            return panels.times((1 - kept) / (self._abscissa + 1j * heights))
        # The low frequencies include the atoms, which have no place in a density.
        limit, rest, noise, _ = self._at_infinity
        samples = rest.T.reshape(*heights.shape, -1) * (1 - kept)[..., None] - kept[..., None] * limit
        below = np.broadcast_to(-limit, (1, ORDER, len(limit)))
        return Panels(np.append(0, edges), np.concatenate([below, samples]), np.append(0, noise))

    @property
    def last(self) -> float:
        """The time of the last kink that floats can see."""
        return float(self._terms[0].max(initial=0))

    def _near(self, times: Array, reach: Array | float) -> tuple[Array, Array, Array]:
        """Pairs of a time and a kink within `reach` of it, as indices, with the time's offset from the kink."""
        kinks, places, _, _ = self._terms
        first, last = kinks.searchsorted(times - reach), kinks.searchsorted(times + reach, "right")
        rows = np.repeat(np.arange(len(times)), last - first)
        columns = np.arange(len(rows)) + np.repeat(last - (last - first).cumsum(), last - first)
        offsets = times[rows] - kinks[columns]
        for k in (abs(offsets) <= 1e-12 * times[rows]).nonzero()[0]:
            offsets[k] = self.lattices.offset(times[rows[k]], places[columns[k]])
        return rows, columns, offsets

    def integral(self, name: str, times: Array) -> tuple[Array, Array]:
        """The share of these frequencies in "step" or "pdf", and its errors. At a jump, the limit from the right."""
        from scipy.special import sici

        values, errors, reach = np.zeros(len(times)), np.zeros(len(times)), _REACH / self.onset
        if not self.lattices.spacings and times.min() > reach:
            return values, errors
        _, _, weights, noise = self._terms
        rows, columns, offsets = self._near(times, reach)
        if not len(rows):
            return values, errors
        panels = self._panels(name)
        offsets, shared = np.unique(offsets, return_inverse=True)
        integrals, spans = panels.fourier(offsets)
        # Past the last edge each function is a constant over s.
        ends, end = panels.samples[-4:, -1] * 1j * panels.points[-4:, -1:], panels.edges[-1]
        close = abs(offsets) * (end - panels.edges[-2]) / 2 <= WIDE
        beyond = np.where(offsets < 0, -np.pi, np.pi) / 2 - sici(end * offsets)[0]
        integrals += np.outer(close * beyond, ends[-1])
        if name == "pdf" and self._at_infinity[3]:
            # A function that falls slowly is still complex there, and that constant is no atom: it spreads as 1 / t.
            integrals += np.outer(1j * (offsets != 0) / np.where(offsets, offsets, 1), self._at_infinity[0])
        drift = close[shared] * 100 * abs(weights[columns] @ (ends[-1] - ends[0]))
        np.add.at(values, rows, (integrals[shared] * weights[columns]).sum(axis=1).real)
        np.add.at(errors, rows, (noise * spans[shared] / 2 + drift) ** 2)
        return values, errors**0.5

    def masses(self, times: Array) -> tuple[Array, Array]:
        """The atoms at these times, and their errors, scaled as the integrals are."""
        _, basis, _, _ = self._samples
        _, _, weights, noise = self._terms
        rows, columns, offsets = self._near(times, 1e-12 * times)
        values, errors, kept = np.zeros(len(times)), np.zeros(len(times)), weights[columns[offsets == 0]]
        np.add.at(values, rows[offsets == 0], (kept @ basis[:, -1]).real)
        np.add.at(errors, rows[offsets == 0], noise + 100 * abs(kept @ (basis[:, -1] - basis[:, -1 - 2 * ORDER])))
        return np.pi * values, np.pi * errors
