"""The inverse of a Laplace-Stieltjes transform F, by integrating along a vertical line, in floats.

On a line right of 0, F(s) / s inverts to the cdf, and on one left of 0 to the cdf less 1. The name "step" stands for
that inverse; "pdf" is the density of the continuous part, and "pmf" the mass at a point.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from queuealg.numerics.arithmetic import Array
from queuealg.numerics.inversion.kinks import TOP, Kinks, Transform, low_pass
from queuealg.numerics.inversion.panels import Panels
from queuealg.numerics.memory import cached_property

# The error of a transform's values, and of a panel's polynomial, relative to the value on the real axis.
_VALUE_ERROR = 6e-15
_PANEL_ERROR = 1e-14


def _doubling(first: float, last: float) -> Array:
    """Edges from 0 to `last` that close in on 0, down to a panel no wider than `first`."""
    return np.append(0, last / 2.0 ** np.arange(max(0, math.ceil(math.log2(last / first))), -1, -1))


class Path(ABC):
    """The line Re s = `abscissa`, on which |F| is at most `size`, with no singularity within `clearance`."""

    # No line further right is of use.
    rightmost = math.inf

    def __init__(self, transform: Transform, abscissa: float, size: float, clearance: float) -> None:
        self.transform, self.abscissa, self.size, self.clearance = transform, abscissa, size, clearance

    def _sampled(self, heights: Array) -> tuple[Array, Array]:
        # A delay's phase is only as good as its rounded argument, and no more digits are needed than that leaves.
        slack = np.maximum(1, heights * float(max(self.transform.delays, default=0)))
        values, errors = self.transform.values(self.abscissa + 1j * heights, _VALUE_ERROR * self.size * slack)
        return values / self.size, errors / self.size

    @abstractmethod
    def _integral(self, name: str, times: Array) -> tuple[Array, Array]: ...

    def inverse(self, name: str, times: Array) -> tuple[Array, Array]:
        """The values of "step", "pdf" or "pmf", and their errors."""
        values, errors = self._integral(name, times)
        scale = np.exp(self.abscissa * times + math.log(self.size))
        return scale * values.real / np.pi, scale * (errors / np.pi + self._rounding(name))

    def _rounding(self, name: str) -> float:
        """What adding up the integral loses, relative to `size`."""
        return (name != "pdf") * 2e-15


class Circle(Path):
    """For a count, whose pgf is F at z = exp(-s). The line is then a circle, of which half is enough."""

    rightmost = 4.0

    @cached_property
    def _panels(self) -> Panels:
        return Panels.resolving(self._sampled, _doubling(self.clearance, np.pi), _PANEL_ERROR)

    def _rounding(self, name: str) -> float:
        """A count that spreads over millions of values has a pgf that is small on nearly all of the circle."""
        share = np.diff(self._panels.edges) @ abs(self._panels.samples).max(axis=(1, 2)) / np.pi
        return super()._rounding(name) * (min(10 * float(share), 1) if name == "pmf" else 1)

    def _integral(self, name: str, times: Array) -> tuple[Array, Array]:
        panels = self._panels
        if name == "step":
            panels = panels.times(-1 / np.expm1(-self.abscissa - 1j * panels.points))
        values, errors = panels.fourier(times)
        return values[:, 0], errors


class Line(Path):
    """For a duration. A smooth filter splits the line: low frequencies are integrated as they are, and the high ones
    matter only near the kinks."""

    @cached_property
    def kinks(self) -> Kinks:
        return Kinks(self.transform, self.abscissa, self.size, self.clearance)

    @cached_property
    def _panels(self) -> Panels:
        onset = self.kinks.onset

        def filtered(heights: Array) -> tuple[Array, Array]:
            (values, errors), kept = self._sampled(heights), low_pass(heights / onset)
            return values * kept, errors * kept

        edges = np.append(_doubling(self.clearance, onset), onset * np.arange(2, TOP + 1))
        return Panels.resolving(filtered, edges, _PANEL_ERROR)

    def bandwidth(self, time: float) -> float:
        """The frequency above which nothing oscillates for as long as `time`."""
        edges = self._panels.edges
        lasting = (np.diff(edges) * time < 400) & (edges[1:] <= self.kinks.onset)
        return float(edges[1:][lasting].max(initial=0))

    def _integral(self, name: str, times: Array) -> tuple[Array, Array]:
        if name == "pmf":
            return self.kinks.masses(times)
        panels = self._panels
        if name == "step":
            panels = panels.times(1 / (self.abscissa + 1j * panels.points))
        (low, low_errors), (high, high_errors) = panels.fourier(times), self.kinks.integral(name, times)
        return low[:, 0] + high, low_errors + high_errors
