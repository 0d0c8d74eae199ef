"""Which line to invert a transform on. The error on the line Re s = a is rounding times F(a) exp(a t), which is
Chernoff's bound, so a line near that bound's minimum keeps even a minute tail's relative accuracy."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from queuealg.errors import AccuracyError
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.inversion.bromwich import Path
from queuealg.numerics.inversion.kinks import Transform

_UNDERFLOW = -740
_MOST_GROWTH = math.log(8)


def left_abscissas(decay: float, scale: float) -> Array:
    """Lines from just left of 0 to just right of the singularity at -`decay`."""
    near = 2.0 ** np.arange(-3, 40) / scale
    far = decay * (1 - 0.5 ** np.arange(1, 13)) if 0 < decay < math.inf else np.zeros(0)
    return -np.append(near[near < decay / 2], far)


class Contours:
    """Lines for a transform that converges right of -`decay`, and whose inverse has features of about `scale`."""

    def __init__(self, kind: type[Path], transform: Transform, decay: float, scale: float, margin: float) -> None:
        self._kind, self._transform, self._decay, self._margin = kind, transform, decay, math.log(margin)
        self._scale = scale
        self._paths: dict[int, Path] = {}
        near = 2.0 ** np.arange(-3, 40) / scale
        left = left_abscissas(decay, scale)
        measured = np.append(left, near[near <= kind.rightmost])
        sizes = transform.values(measured + 0j, -1e-3)[0].real
        usable = (sizes > 1e-250) & (sizes < 1e250)
        # Between 0 and the scale's own frequency, 1 is a close enough bound.
        slow = near[0] * 0.5 ** np.arange(1, 100)
        abscissas = np.append(measured[usable], slow)
        order = abscissas.argsort()
        self._abscissas, self._sizes = abscissas[order], np.append(sizes[usable], slow * 0 + 1)[order]
        # Fixed delays cost in proportion to how slowly the line damps them; without them few lines are best.
        longest = float(max(transform.delays, default=0))
        self._rightmost = 4 / longest if longest else left[0] if len(left) else 1 / scale

    def path(self, rung: int) -> Path:
        if rung not in self._paths:
            a = float(self._abscissas[rung])
            self._paths[rung] = self._kind(self._transform, a, float(self._sizes[rung]), min(abs(a), a + self._decay))
        return self._paths[rung]

    def _costs(self, name: str, times: Array) -> Array:
        costs = np.outer(times, self._abscissas) + np.log(self._sizes)
        # On the other side of 0 the probability comes as a difference from 1.
        other = self._abscissas > 0 if name == "sf" else self._abscissas < 0 if name == "cdf" else False
        return np.where(other, np.maximum(costs, 0), costs)

    def log_bound(self, name: str, time: float) -> float:
        """The logarithm of Chernoff's bound on "sf" or "cdf"; for a density or mass, the smaller of the two."""
        return float(self._costs(name, np.array([time])).min())

    def cheapest(self, name: str, time: float) -> Path:
        return self.path(self._choice(self._allowed(name, self._costs(name, np.array([time])))[0]))

    def _allowed(self, name: str, costs: Array) -> Array:
        if name not in ("sf", "cdf"):
            # Only the upper tail is owed relative accuracy.
            costs = np.where(self._abscissas > 0, np.maximum(costs, 0), costs)
        return costs <= np.minimum(costs.min(axis=1, keepdims=True) + self._margin, _MOST_GROWTH)

    def _choice(self, allowed: Array) -> int:
        rungs = allowed.nonzero()[0].tolist()
        if not rungs:
            raise AccuracyError("the point is too far out to invert the transform there; use tail().")
        built = [rung for rung in rungs if rung in self._paths]
        modest = [rung for rung in rungs if self._abscissas[rung] <= self._rightmost]
        slow = [rung for rung in rungs if self._abscissas[rung] * self._scale <= 1]
        return max(built or modest or slow or rungs[:1])

    def _on(self, rung: int, name: str, times: Array) -> tuple[Array, Array]:
        path = self.path(rung)
        if name not in ("sf", "cdf"):
            return path.inverse(name, times)
        step, errors = path.inverse("step", times)
        if (path.abscissa > 0) == (name == "cdf"):
            return (step if name == "cdf" else -step), errors
        return (1 + step if name == "cdf" else 1 - step), errors + 2e-16

    def inverse(self, name: str, times: Array) -> tuple[Array, Array]:
        """The values of "sf", "cdf", "pdf" or "pmf", and their errors, which are infinite where a line failed."""
        values, errors = np.zeros(len(times)), np.zeros(len(times))
        for start in range(0, len(times), 20_000):
            block = np.s_[start : start + 20_000]
            self._fill(name, times[block], values[block], errors[block])
        return values, errors

    def _fill(self, name: str, times: Array, values: Array, errors: Array) -> None:
        costs = self._costs(name, times)
        allowed, left = self._allowed(name, costs), costs.min(axis=1) > _UNDERFLOW
        errors[left] = np.inf
        while left.any():
            rung = self._choice(allowed[np.where(left, times, -1).argmax()])
            served = left & allowed[:, rung]
            with suppress(AccuracyError):
                values[served], errors[served] = self._on(rung, name, times[served])
            left &= ~served
