"""Integrals of a function that is dear to call, and cheap for many points at once."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from queuealg.errors import AccuracyError
from queuealg.numerics.arithmetic import Array

_ORDER, _PARTS = 12, 4
_MOST_ROUNDS, _MOST_PANELS = 500, 5000


@cache
def _rules() -> tuple[Array, Array]:
    """Nodes on [0, 1], and two columns of weights: Gauss's, and a rule that sees a jump just inside either end."""
    gauss, weights = legendre.leggauss(_ORDER)
    outer = np.cos(np.linspace(0, np.pi, _ORDER + 5)) * (1 - 1e-11)
    both = np.zeros((_ORDER + len(outer), 2))
    both[:_ORDER, 0] = weights
    both[_ORDER:, 1] = np.linalg.solve(legendre.legvander(outer, len(outer) - 1).T, 2 * np.eye(len(outer))[0])
    return (np.concatenate([gauss, outer]) + 1) / 2, both / 2


def rough_edges(function: Callable[[Array], Array], edges: Array) -> Array:
    """Both edges of each panel on which the rules disagree."""
    nodes, weights = _rules()
    values = function(edges[:-1, None] + np.diff(edges)[:, None] * nodes)
    rough = abs(values @ (weights[:, 0] - weights[:, 1])) > 1e-9 * abs(values).max(axis=1)
    return np.union1d(edges[:-1][rough], edges[1:][rough])


def integral(function: Callable[[Array], Array], edges: Array, tolerance: float, beside: float) -> tuple[float, float]:
    """The integrals of the function and of its modulus, from the first edge to the last.

    Panels are split until the rules agree to `tolerance` of the second integral plus `beside`.
    """
    nodes, weights = _rules()
    starts, widths, total, size = edges[:-1], np.diff(edges), 0.0, 0.0
    for _ in range(_MOST_ROUNDS):
        values = function(starts[:, None] + widths[:, None] * nodes) * widths[:, None]
        (first, second), sizes = (values @ weights).T, abs(values) @ weights[:, 0]
        rough = abs(first - second) > tolerance * (beside + size + sizes.sum())
        total, size = total + first[~rough].sum(), size + sizes[~rough].sum()
        if not rough.any():
            return total, size
        widths = np.repeat(widths[rough] / _PARTS, _PARTS)
        starts = np.repeat(starts[rough], _PARTS) + widths * (np.arange(len(widths)) % _PARTS)
        if len(starts) > _MOST_PANELS:
            break
    raise AccuracyError("the integral did not settle; the function may be too rough, or its mean infinite.")
