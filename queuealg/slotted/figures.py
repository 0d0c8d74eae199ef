"""The figure of a slotted model's kernel."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from queuealg.display import plots
from queuealg.errors import ModelError, NoClosedFormError
from queuealg.numerics.arithmetic import Array

# A pole further out than this would shrink the circle to a dot, so it is drawn at the edge.
_FURTHEST = 4.0
_SAME_ROOT = 1e-9


def _distinct(roots: Array) -> tuple[Array, Array]:
    """The roots, and how often each occurs."""
    _, first, counts = np.unique(np.round(roots / _SAME_ROOT), return_index=True, return_counts=True)
    return roots[first], counts


def _draw_poles(ax: Any, model: Any) -> None:
    with suppress(NoClosedFormError):
        tail = model.content.tail()
        if not tail.poles:
            return
        poles, radius = np.array(tail.poles, complex), abs(tail.pole)
        name = "branch point" if tail.kind == "branch point" else "pole"
        value = f"1 + {radius - 1:.3g}" if radius < 1.001 else f"{radius:.5g}"
        label = f"dominant {name}, z = {value}" if len(poles) == 1 else f"{len(poles)} dominant {name}s, |z| = {value}"
        if radius > _FURTHEST:
            poles, label = poles * 1.5 / radius, f"{label} (not to scale)"
        ax.plot(poles.real, poles.imag, "x", color="C3", markersize=8, markeredgewidth=2, label=label)


def plot_roots(model: Any, ax: Any = None) -> Any:
    """Draw the kernel's roots and the content's dominant poles against the unit circle; return the Matplotlib axes."""
    if model.free_symbols:
        raise ModelError("a plot needs numbers; give the symbols values with subs().")
    floats = model if model.precision is None else model.with_precision(None)
    found = np.asarray(floats.roots, complex)
    ax, circle = plots.axes(ax), np.exp(2j * np.pi * np.linspace(0, 1, 361))
    ax.plot(circle.real, circle.imag, color="0.6", linewidth=1, label="unit circle")
    if len(found):
        roots, counts = _distinct(found)
        label = "1 root" if len(found) == 1 else f"{len(found):,} roots"
        ax.plot(roots.real, roots.imag, "o", markersize=5 if len(roots) <= 60 else 2, label=label)
        for root, count in zip(roots[counts > 1], counts[counts > 1], strict=True):
            ax.annotate(f"\N{MULTIPLICATION SIGN}{count}", (root.real, root.imag), (4, 4), textcoords="offset points")
    ax.plot([1], [0], "o", color="black", markerfacecolor="none", markersize=7, label="z = 1")
    _draw_poles(ax, floats)
    ax.set(xlabel="Re z", ylabel="Im z", aspect="equal")
    ax.grid(visible=True, alpha=0.25)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, frameon=False)
    return ax
