"""Figures. Matplotlib is an extra, and is imported when a figure is drawn."""

from __future__ import annotations

from typing import Any

from queuealg.errors import QueueAlgError
from queuealg.numerics.arithmetic import Array

_MOST_STEMS = 60


def axes(ax: Any) -> Any:
    """The axes given, or those of a new figure."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError:
        raise QueueAlgError('plots need Matplotlib; install the extra with pip install ".[plot]".') from None
    return pyplot.subplots()[1]


def plot_pmf(ax: Any, counts: Array, probabilities: Array, label: str, unit: str) -> Any:
    ax = axes(ax)
    few = len(counts) <= _MOST_STEMS
    (line,) = ax.plot(counts, probabilities, "o" if few else "-", markersize=4, label=label)
    if few:
        ax.vlines(counts, 0, probabilities, color=line.get_color(), linewidth=1)
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel=unit, ylabel="probability")
    ax.legend()
    return ax


def plot_survival(ax: Any, times: Array, probabilities: Array, label: str) -> Any:
    ax = axes(ax)
    ax.plot(times, probabilities, label=label)
    ax.set(xlabel="time t", ylabel="P(X > t)")
    ax.legend()
    return ax
