"""A sweep's measures, drawn against one of its parameters."""

from __future__ import annotations

import itertools
import math
import numbers
from typing import Any

from queuealg.display.plots import axes, legend_entry
from queuealg.errors import LimitError, ModelError
from queuealg.planning.sweep_cells import as_float, as_text

Columns = dict[str, list[Any]]

_MOST_LINES, _MOST_MARKERS = 40, 60
_DASHES = ("-", "--", ":", "-.")
_COLOURS = 10
# Positive measures that span this ratio, as losses and tails do, would lie flat on a linear scale.
_LOG_RATIO = 1e4


def _keys(column: list[Any]) -> list[Any]:
    """What tells values apart, be they hashable or not."""
    return [repr(value) if (number := as_float(value)) is None else number for value in column]


def _is_numeric(column: list[Any]) -> bool:
    return all((number := as_float(value)) is not None and math.isfinite(number) for value in column)


def _plain(text: str) -> str:
    return legend_entry(None, as_text(text))


def _height(value: Any) -> float:
    number = as_float(value)
    return number if number is not None and math.isfinite(number) else math.nan


def widest(parameters: Columns) -> str:
    """The parameter with the most values, numbers before text, and the first of equals."""

    def rank(name: str) -> tuple[bool, int]:
        count = len(set(_keys(parameters[name])))
        return count > 1 and _is_numeric(parameters[name]), count

    return max(parameters, key=rank)


def _groups(others: Columns, size: int) -> list[tuple[list[str], list[int]]]:
    """For each combination of the parameters that vary, its words for a legend and its rows."""
    varying = {name: keys for name, column in others.items() if len(set(keys := _keys(column))) > 1}
    rows: dict[tuple[Any, ...], list[int]] = {}
    for k in range(size):
        rows.setdefault(tuple(keys[k] for keys in varying.values()), []).append(k)
    return [
        ([f"{name} = {as_text(others[name][each[0]]) or None}" for name in varying], each) for each in rows.values()
    ]


def _places(ax: Any, column: list[Any]) -> list[float]:
    """Where each row stands on the x axis, whose ticks are set to suit."""
    if _is_numeric(column):
        if all(isinstance(value, numbers.Integral) for value in column) and ax.get_xscale() == "linear":
            ax.locator_params(axis="x", integer=True)
        return [float(value) for value in column]
    keys = _keys(column)
    values = dict(zip(keys, column, strict=True))
    ax.set_xticks(range(len(values)), [_plain(as_text(value) or "None") for value in values.values()])
    order = {key: float(place) for place, key in enumerate(values)}
    return [order[key] for key in keys]


def draw(ax: Any, parameters: Columns, x: str, measures: Columns) -> Any:
    """A line for each measure and each combination of the other parameters, with gaps at the points that failed."""
    heights = {name: list(map(_height, column)) for name, column in measures.items()}
    known = [height for column in heights.values() for height in column if not math.isnan(height)]
    if not known:
        raise ModelError('no point gave a finite number, so there is nothing to draw; see the column "reason".')
    groups = _groups({name: column for name, column in parameters.items() if name != x}, len(parameters[x]))
    if (count := len(groups) * len(measures)) > _MOST_LINES:
        raise LimitError(f"the figure would have {count} lines, and the limit is {_MOST_LINES}; choose x= and y=.")
    ax = axes(ax)
    places, earlier = _places(ax, parameters[x]), len(ax.lines)
    handles, labels = ax.get_legend_handles_labels()
    for (g, (words, rows)), (m, name) in itertools.product(enumerate(groups), enumerate(measures)):
        rows = sorted(rows, key=places.__getitem__)
        colour = earlier + (g if len(groups) > 1 else m)
        dash = (m if len(groups) > 1 else 0) + colour // _COLOURS
        label = ", ".join(map(_plain, [name, *words] if len(measures) > 1 or not words else words))
        handles += ax.plot(
            [places[k] for k in rows],
            [heights[name][k] for k in rows],
            color=f"C{colour % _COLOURS}",
            linestyle=_DASHES[dash % len(_DASHES)],
            marker="o",
            markersize=4 if len(rows) <= _MOST_MARKERS else 1.5,
            label=label,
        )
        labels.append(label)
    # Points that failed at either end would otherwise take their places with them.
    ax.update_datalim([(min(places), 1), (max(places), 1)], updatey=False)
    if min(known) > 0 and max(known) >= _LOG_RATIO * min(known):
        ax.set_yscale("log")
    ax.set(xlabel=_plain(x), ylabel=_plain(", ".join(measures)))
    ax.grid(visible=True, alpha=0.25)
    if len(handles) > 1:
        ax.legend(handles, labels, loc="best", fontsize="small", ncols=1 + len(handles) // 15)
    return ax
