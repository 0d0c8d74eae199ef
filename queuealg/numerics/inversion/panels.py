"""Functions as Legendre series on adjoining intervals, and their Fourier integrals at any frequency (Filon's idea)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from queuealg.errors import AccuracyError, LimitError
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.compensated import DoubleDouble

ORDER = 40
MOST_NODES = 4_000_000
EPS = 2.0**-52

# Past this many radians in half a panel, only the panel's ends contribute to an integral.
WIDE = 400
_END_TERMS = 10

# Takes points, and gives values and their errors.
Sampler = Callable[[Array], tuple[Array, Array]]


@cache
def _rule() -> tuple[Array, Array]:
    """Gauss's nodes, and the matrix from values there to Legendre coefficients."""
    points = legendre.leggauss(ORDER)[0]
    return points, np.linalg.inv(legendre.legvander(points, ORDER - 1))


@cache
def _end_derivatives() -> Array:
    """Entry (end, j, k) is derivative j of Legendre polynomial k, at -1 and at 1."""
    rows = [legendre.legval([-1, 1], legendre.legder(np.eye(ORDER), j)) for j in range(_END_TERMS)]
    return np.array(rows).transpose(2, 0, 1)


def nodes(lows: Array, highs: Array) -> Array:
    """A row of sample points for each panel."""
    return (lows + highs)[:, None] / 2 + (highs - lows)[:, None] / 2 * _rule()[0]


def roughness(samples: Array) -> Array:
    """The size of the last Legendre coefficients, for samples along the last axis."""
    return abs(samples @ _rule()[1][-4:].T).max(axis=-1)


def _polynomials(x: DoubleDouble, degree: int) -> list[DoubleDouble]:
    """Legendre's polynomials at x, up to that degree."""
    values = [DoubleDouble(1.0), x]
    for k in range(1, degree):
        values.append((x * values[-1] * (2.0 * k + 1) - values[-2] * float(k)) / (k + 1.0))
    return values


@cache
def _fine_rule() -> tuple[Array, Array]:
    """The positive nodes of a rule that integrates P_k(x) exp(i ORDER x), and each P_k there times its weight."""
    # NumPy's weights are a digit short, so they are found again, after a step of Newton's method on its nodes.
    degree = 2 * ORDER
    x = DoubleDouble(legendre.leggauss(degree)[0][ORDER:])
    *_, before, last = _polynomials(x, degree)
    x -= last * (1 - x * x) / (before * degree)
    values = _polynomials(x, degree - 1)
    weights = (1 - x * x) / (values[-1] * values[-1] * (degree**2 / 4))
    return x.high, np.transpose([(weights * each).high for each in values[:ORDER]])


def _moments(angles: Array) -> Array:
    """The integrals of P_k(x) exp(i angle x) over [-1, 1], which are 2 i^k times the spherical Bessel functions.

    SciPy has those, but runs its recurrence anew for each order. The recurrence is stable up to k = angle.
    """
    moments, small = np.empty((len(angles), ORDER), complex), abs(angles) <= ORDER
    points, weighted = _fine_rule()
    phases = np.outer(angles[small], points)
    moments[small, ::2] = np.cos(phases) @ weighted[:, ::2]
    moments[small, 1::2] = 1j * (np.sin(phases) @ weighted[:, 1::2])
    if not small.all():
        x = angles[~small]
        bessels = [np.sin(x) / x, (np.sin(x) / x - np.cos(x)) / x]
        for k in range(1, ORDER - 1):
            bessels.append((2 * k + 1) * bessels[-1] / x - bessels[-2])
        moments[~small] = np.transpose(bessels) * np.array([2, 2j, -2, -2j])[np.arange(ORDER) % 4]
    return moments


@dataclass(frozen=True, eq=False)
class Panels:
    """Samples of shape (panels, ORDER, functions) between `edges`, and how far off each panel's may be."""

    edges: Array
    samples: Array
    noise: Array

    @classmethod
    def resolving(cls, sampler: Sampler, edges: Array, tolerance: float) -> Panels:
        """Halve the panels between `edges` until the function is a polynomial on each, to within `tolerance`."""
        lows, highs, spent = edges[:-1], edges[1:], 0
        done: list[tuple[Array, Array, Array]] = []
        while len(lows):
            spent += ORDER * len(lows)
            if spent > MOST_NODES:
                raise LimitError(f"inverting this transform needs over {MOST_NODES:,} of its values.")
            points = nodes(lows, highs)
            values, errors = (each.reshape(points.shape) for each in sampler(points.ravel()))
            if not np.isfinite(values).all() or (highs - lows < 1e-11 * highs).any():
                raise AccuracyError("the transform is not smooth on the path of its inversion.")
            # The nodes themselves are rounded.
            blur = 4 * EPS * highs * abs(np.diff(values) / np.diff(points)).max(axis=1)
            rough, errors = roughness(values), errors.max(axis=1)
            fine = rough <= tolerance + 3 * errors + blur
            done.append((lows[fine], values[fine], (rough + errors)[fine]))
            lows, highs = lows[~fine], highs[~fine]
            middles = (lows + highs) / 2
            lows, highs = np.concatenate([lows, middles]), np.concatenate([middles, highs])
        lows, values, noise = (np.concatenate(each) for each in zip(*done, strict=True))
        order = lows.argsort()
        return cls(np.append(lows[order], edges[-1]), values[order, :, None], noise[order])

    @property
    def points(self) -> Array:
        return nodes(self.edges[:-1], self.edges[1:])

    def times(self, factor: Array) -> Panels:
        """The product with a smooth function, given at `points`."""
        return Panels(self.edges, self.samples * factor[..., None], self.noise * abs(factor).max(axis=1))

    def fourier(self, frequencies: Array) -> tuple[Array, Array]:
        """The integrals of each function times exp(i frequency y), and their errors.

        The functions are taken to go on smoothly past the two outer edges, where a wide panel adds nothing.
        """
        coefficients = _rule()[1] @ self.samples
        step = max(1, 500_000 // (len(self.noise) * self.samples.shape[2]))
        parts = [self._fourier(coefficients, frequencies[k : k + step]) for k in range(0, len(frequencies), step)]
        return np.concatenate([each[0] for each in parts]), np.concatenate([each[1] for each in parts])

    def _fourier(self, coefficients: Array, frequencies: Array) -> tuple[Array, Array]:
        halves, middles = np.diff(self.edges) / 2, (self.edges[:-1] + self.edges[1:]) / 2
        angles = abs(frequencies)[:, None] * halves
        narrow = angles <= WIDE
        total = np.zeros((len(frequencies), coefficients.shape[2]), complex)
        for half in np.unique(halves[narrow.any(axis=0)]):
            panels = (halves == half).nonzero()[0]
            rows: Array = narrow[:, panels[0]]
            parts = _moments(frequencies[rows] * half) @ coefficients[panels]
            phases = np.exp(1j * np.outer(middles[panels], frequencies[rows]))
            total[rows] += half * (parts * phases[..., None]).sum(axis=0)
        # Integrated by parts, two wide neighbours cancel at their common edge.
        for end, (these, beside) in enumerate([(np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])]):
            rows, places = (~narrow[:, these] & narrow[:, beside]).nonzero()
            panels, spin = places + 1 - end, 1j * frequencies[rows]
            weights = (-1 / (spin * halves[panels]))[:, None] ** np.arange(_END_TERMS) @ _end_derivatives()[end]
            weights *= ((2 * end - 1) * np.exp(spin * self.edges[panels + end]) / spin)[:, None]
            np.add.at(total, rows, (weights[..., None] * coefficients[panels]).sum(axis=1))
        spans = np.where(narrow, 2 * halves / np.maximum(1, angles / 4), 0)
        return total, np.hypot.reduce(spans * self.noise, axis=1)
