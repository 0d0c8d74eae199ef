"""Figures of estimated distributions, in the kinds and on the axes of the exact ones."""

from __future__ import annotations

from typing import Any

import numpy as np

from queuealg.display import plots
from queuealg.numerics.arithmetic import Array
from queuealg.simulation.estimated import EstimatedDistribution

_BEYOND = 1e-3
_TIMES, _BINS = 300, 50
# A value that repeats, and has this share of the observations, is an atom.
_LEAST_ATOM = 1e-3


def _entry(seen: EstimatedDistribution, label: str | None) -> str:
    return plots.legend_entry(label, f"{seen._name}, simulated ({100 * seen._confidence:.12g}%)")


def _right_edge(seen: EstimatedDistribution, kind: str) -> Any:
    return seen.isf(0 if kind == "tail" else seen.sf(0).value * _BEYOND).value


def plot_count(seen: EstimatedDistribution, ax: Any, kind: str | None, label: str | None) -> Any:
    kind = plots.checked_kind(kind, plots.COUNT_KINDS)
    last = int(_right_edge(seen, kind)) + (-1 if kind == "tail" else 1)
    places = plots.counts_between(int(seen.ppf(1e-4).value) - 1, max(last, 0))
    found = getattr(seen, "sf" if kind == "tail" else kind)(places)
    chart = plots.Chart(plots.axes(ax), kind, seen._unit)
    chart.estimate(places, found.value, found.low, found.high, _entry(seen, label))
    return chart.labelled()


def _atoms(seen: Any, end: float) -> Array:
    observed = seen._places[1:-1]
    tried = np.unique(observed[:: max(1, int(len(observed) * _LEAST_ATOM))])
    tried = tried[(np.diff(tried, prepend=-np.inf) > 2 * seen._rounding * tried) & (tried <= end)]
    hits = seen._hits(tried).sum(axis=-1)
    return tried[hits >= max(3, len(observed) * _LEAST_ATOM)]


def _draw_density(chart: plots.Chart, seen: Any, end: float, entry: str) -> None:
    """A histogram of all but the atoms, which are drawn beside it."""
    atoms, edges = _atoms(seen, end), np.linspace(0, end, _BINS + 1)
    under = seen._just_under(edges)
    hits = -np.diff(seen._exceeding(under), axis=0)
    np.subtract.at(hits, under.searchsorted(atoms) - 1, seen._hits(atoms))
    shares = seen._probability(np.maximum(hits, 0), under[:-1], np.zeros(_BINS, bool))
    value, low, high = (each / edges[1] for each in (shares.value, shares.low, shares.high))
    colour = chart.estimate(edges[:-1] + edges[1] / 2, value, low, high, entry)
    if len(atoms):
        masses = seen.pmf(atoms)
        chart.atoms(atoms, masses.value, colour, (masses.low, masses.high))


def plot_duration(seen: Any, ax: Any, kind: str | None, label: str | None) -> Any:
    kind = plots.checked_kind(kind, plots.DURATION_KINDS)
    end = 1.05 * _right_edge(seen, kind) or 1.0
    chart = plots.Chart(plots.axes(ax), kind, None)
    if kind == "pdf":
        _draw_density(chart, seen, end, _entry(seen, label))
    else:
        atoms = _atoms(seen, end)
        times = np.union1d(np.linspace(0, end, _TIMES), np.append(atoms, atoms * (1 - 1e-9)))
        times = times[times < _right_edge(seen, kind)] if kind == "tail" else times
        found = seen.cdf(times) if kind == "cdf" else seen.sf(times)
        chart.estimate(times, found.value, found.low, found.high, _entry(seen, label))
    return chart.labelled()
