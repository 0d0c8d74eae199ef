"""Figures of counts and durations."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from queuealg.display import plots
from queuealg.errors import AccuracyError, LimitError, NoClosedFormError
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.inversion.lattices import sums_up_to

# The share of the probability over 0 that lies beyond the right edge of a figure.
_BEYOND, _BEYOND_COUNT_TAIL, _BEYOND_DURATION_TAIL = 1e-3, 1e-9, 1e-6
_TIMES = 300
_MOST_ATOMS = 300
_LEAST_ATOM = 1e-9


def _right_edge(distribution: Any, beyond: float) -> Any:
    positive = distribution.sf(0)
    if positive == 0:
        return 0
    # The far tail of a heavy law may be out of reach where its body is not.
    with suppress(LimitError, AccuracyError):
        return distribution.isf(positive * beyond)
    return distribution.isf(positive * _BEYOND)


def _add_asymptote(chart: plots.Chart, distribution: Any, places: Array, values: Array) -> None:
    with suppress(NoClosedFormError, LimitError, AccuracyError):
        tail: Any = distribution.tail()
        label = "asymptote"
        if getattr(tail, "period", 0):
            # A duration's periodic factor costs a Fourier series at each time.
            tail, label = replace(tail, _period=Fraction(0)), "asymptote, averaged over its period"
        if tail.kind not in ("finite", "superexponential") and (values > 0).any():
            later = places[places > 0]
            chart.asymptote(later, tail.sf(later), values[values > 0].min(), label)


def plot_count(floats: Any, ax: Any, kind: str | None, entry: str, unit: str) -> Any:
    """Draw a count's "pmf", "cdf", "sf" or "tail", and return the Matplotlib axes."""
    kind = plots.checked_kind(kind, plots.COUNT_KINDS)
    last = _right_edge(floats, _BEYOND_COUNT_TAIL if kind == "tail" else _BEYOND)
    places = plots.counts_between(floats.ppf(1e-4) - 1, last + 1)
    values = getattr(floats, "sf" if kind == "tail" else kind)(places)
    chart = plots.Chart(plots.axes(ax), kind, unit)
    chart.curve(places, values, entry)
    if kind == "tail":
        _add_asymptote(chart, floats, places, values)
    return chart.labelled()


def _curve(duration: Any, name: str, end: float, kinks: Array, masses: Array) -> tuple[Array, Array]:
    """Times and values. An atom's time comes twice, with the limit from the left first, so that a step is upright."""
    # Midpoints keep clear of 0, where a density may be infinite.
    times = (np.arange(_TIMES) + 0.5) * (end / _TIMES)
    if name == "pdf":
        return times, duration.pdf(times)
    times = np.union1d(times, kinks)
    values, steps = getattr(duration, name)(times), masses > _LEAST_ATOM
    at = times.searchsorted(kinks[steps])
    before = np.clip(values[at] + (masses[steps] if name == "sf" else -masses[steps]), 0, 1)
    return np.insert(times, at, times[at]), np.insert(values, at, before)


def plot_duration(floats: Any, ax: Any, kind: str | None, entry: str) -> Any:
    """Draw a duration's "sf", "cdf", "pdf" with its atoms, or "tail", and return the Matplotlib axes."""
    kind = plots.checked_kind(kind, plots.DURATION_KINDS)
    end = 1.05 * _right_edge(floats, _BEYOND_DURATION_TAIL if kind == "tail" else _BEYOND) or 1.0
    kinks = sums_up_to(floats.law.delays(), end, _MOST_ATOMS)
    masses = floats.pmf(kinks)
    times, values = _curve(floats, "sf" if kind == "tail" else kind, end, kinks, masses)
    chart = plots.Chart(plots.axes(ax), kind, None)
    colour = chart.curve(times, values, entry)
    if kind == "pdf" and (atoms := masses > _LEAST_ATOM).any():
        chart.atoms(kinks[atoms], masses[atoms], colour)
    if kind == "tail":
        _add_asymptote(chart, floats, times, values)
    return chart.labelled()
