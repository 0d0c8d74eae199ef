"""The mean of a function of a random variable, summed outwards until what is left is negligible."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import sympy

from queuealg.arguments.parameters import rationalized
from queuealg.errors import AccuracyError, ModelError, NoClosedFormError
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.integration.quadrature import rough_edges

_NEGLIGIBLE = 1e-12
_MOST_PIECES, _SCANNED_PANELS = 200, 128

# From a function, two ends and the size of what came before, to its mean over (start, end] and that of its modulus.
Piece = Callable[[Callable[[Any], Any], float, float, float], tuple[float, float]]


def weighted(function: Callable[[Any], Any], places: Array, weights: Array) -> Array:
    """function(place) times its weight. The function gets one Python number at a time, and none of weight 0."""
    terms, present = np.zeros(places.shape), weights > 0
    try:
        terms[present] = [float(function(each)) for each in places[present].tolist()]
    except OverflowError:
        terms[present] = math.inf
    if np.isnan(terms).any():
        raise ModelError(f"the function is not a number at {places[np.isnan(terms)][0]}; give one that is real there.")
    if np.isinf(terms).any():
        raise AccuracyError("the function is too large for a float where the probability is not yet negligible.")
    if np.isinf(weights).any():
        raise AccuracyError("the density rises too steeply to integrate; use moment(), or rvs() for an estimate.")
    return terms * weights


def breaks(function: Callable[[Any], Any], start: float, end: float) -> Array:
    """Times that enclose the function's jumps and kinks. A narrow bin would fall between the nodes of a wide panel."""
    # The function need have no value where there is no probability.
    with suppress(ArithmeticError, ValueError, TypeError, AccuracyError), np.errstate(all="ignore"):
        edges = np.geomspace(max(start, end * 1e-9), end, _SCANNED_PANELS + 1)
        return rough_edges(lambda times: weighted(function, times, np.ones(times.shape)), edges)
    return np.zeros(0)


def expectation(distribution: Any, function: Callable[[Any], Any], piece: Piece, floor: float) -> float:
    """In floats. The sum goes at least as far as the point where the survival function is down to `floor`."""
    least, largest = distribution.support()
    end, step = distribution.isf([0.1, 0.001]).tolist()
    start, step, total, size = least - 1, step - end or end or 1, 0.0, 0.0
    for _ in range(_MOST_PIECES):
        part, weight = piece(function, start, end, size)
        total, size, left = total + part, size + weight, distribution.sf(end)
        if end >= largest or (left <= floor and weight <= _NEGLIGIBLE * size):
            return float(total)
        # Past here a probability may be given as 0, so its terms would only seem to vanish.
        if left < 1e-250 and weight > _NEGLIGIBLE * size and start >= least and distribution.sf(start) < floor:
            break
        start, end, step = end, min(end + step, largest), 2 * step
    raise AccuracyError("the function grows about as fast as the tail falls; its mean may be infinite.")


def polynomial_coefficients(function: Callable[[Any], Any]) -> list[sympy.Expr]:
    """In ascending order."""
    x = sympy.Dummy("x")
    try:
        return sympy.Poly(rationalized(sympy.sympify(function(x), strict=True)), x).all_coeffs()[::-1]
    except (TypeError, ValueError, sympy.PolynomialError):
        raise NoClosedFormError(
            "with digits or symbols the function must be a polynomial; for any other, use with_precision(None)."
        ) from None
