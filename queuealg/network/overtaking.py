"""Closed customers who go round one circle of single servers, and so keep the order in which they started."""

from __future__ import annotations

import numpy as np

from queuealg.network.closed import Circuit
from queuealg.network.layout import Layout
from queuealg.numerics.markov.chains import periodicity


def _circle(layout: Layout, circuit: Circuit) -> set[tuple[int, int]] | None:
    """The links between stations that its customers follow; None if one can pass another on the way."""
    stations = [layout.stations[i] for i in {i for i, _ in circuit.visits}]
    if not all(each.servers == 1 and each.discipline.startswith(("fcfs", "priority")) for each in stations):
        return None
    links = {(place[0], onward[0]) for place in circuit.visits for onward in layout.routes[place] if onward}
    return links if len(links) == len(stations) > 1 else None


def order_matters(layout: Layout, circuit: Circuit) -> bool:
    """Whether the law of a class's content depends on the start, as AABB and ABAB never turn into each other.

    Product form would give the average over all starts. Every order has the same means, and the same totals.
    """
    if (circle := _circle(layout, circuit)) is None:
        return False
    # Those who change class by turns, lap after lap, stay as far out of step as they were.
    period, _ = periodicity(np.array([[b in layout.routes[a] for b in circuit.visits] for a in circuit.visits]))
    others = sum(each.population for each in layout.circuits if each is not circuit and _circle(layout, each) == circle)
    return circuit.population not in (0, 1) and (others not in (0, 1) or period > len(circle))
