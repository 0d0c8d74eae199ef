"""An order in which to eliminate the states of a sparse chain, so that the dense blocks stay small."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from queuealg.numerics.arithmetic import Array


def adjacency(size: int, rows: Array, columns: Array) -> Any:
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(rows)), (rows.astype(np.int32), columns.astype(np.int32))), shape=(size, size))


def components(size: int, rows: Array, columns: Array) -> Array:
    """A label for each set of states that reach each other, such that no edge leads to a higher label."""
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(adjacency(size, rows, columns), connection="strong")[1]
    # SciPy's algorithm finds them in this order, though it does not promise to.
    return labels if (labels[rows] >= labels[columns]).all() else np.zeros(size, int)


def _packed(labels: Array, leaf: int) -> list[Array]:
    """The places with each label, in order of label; small sets are joined, up to `leaf` places."""
    order, ends, edges = labels.argsort(kind="stable"), np.bincount(labels).cumsum(), [0]
    while edges[-1] < len(labels):
        first = ends.searchsorted(edges[-1], "right")
        edges.append(int(ends[max(first, ends.searchsorted(edges[-1] + leaf, "right") - 1)]))
    return [order[a:b] for a, b in pairwise(edges)]


def _separator(graph: Any) -> Array:
    """A mask of few states that part a connected graph: its hubs, or those at one distance from a far state."""
    from scipy.sparse.csgraph import dijkstra

    size, degrees = graph.shape[0], np.diff(graph.indptr)
    if degrees.max() > 10 * size**0.5:
        return degrees > 10 * size**0.5
    best, score, start = np.ones(size, bool), np.inf, int(degrees.argmin())
    for _ in range(3 if size > 1000 else 2):
        levels = dijkstra(graph, indices=start, unweighted=True).astype(int)
        leading = np.maximum.reduceat(levels[graph.indices], graph.indptr[:-1]) > levels
        counts = np.bincount(levels)
        widths = np.bincount(levels[leading], minlength=len(counts))
        sides = (counts.cumsum() - widths) * (size - counts.cumsum())
        scores = np.where(sides > 0, widths / np.maximum(sides, 1), np.inf)
        if scores.min() < score:
            best, score = leading & (levels == scores.argmin()), scores.min()
        start = int(levels.argmax())
    return best


def _dissected(graph: Any, states: Array, leaf: int) -> Iterator[Array]:
    """Nested dissection: each separator comes after the parts that it separates."""
    from scipy.sparse.csgraph import connected_components

    separator = _separator(graph)
    rest = (~separator).nonzero()[0]
    if len(rest):
        graph = graph[rest][:, rest]
        for part in _packed(connected_components(graph, directed=False)[1], leaf):
            inner = states[rest[part]]
            yield from [inner] if len(part) <= leaf else _dissected(graph[part][:, part], inner, leaf)
    yield states[separator]


@dataclass(frozen=True, eq=False)
class Front:
    """The places from `start` to `stop` are eliminated together, and are linked to the later `border`."""

    start: int
    stop: int
    border: Array
    edges: Array


class Plan:
    """Blocks of fronts. An edge stays within its block, or leads to an earlier one.

    Attributes
    ----------
    order
        The state at each place.
    rows, columns
        The edges, between places.
    blocks
        For each block its fronts, the edges that leave it, and those that enter it.
    entries, work
        How many numbers the factors hold, and about how many multiplications make them.
    """

    def __init__(self, size: int, rows: Array, columns: Array, leaf: int) -> None:
        graph = adjacency(size, np.append(rows, columns), np.append(columns, rows))
        blocks = [
            [part] if len(part) <= leaf else list(_dissected(graph[part][:, part], part, leaf))
            for part in _packed(components(size, rows, columns), leaf)
        ]
        groups = [group for block in blocks for group in block]
        self.order = np.concatenate(groups)
        places, lengths = self.order.argsort(), [len(group) for group in groups]
        self.rows, self.columns = places[rows], places[columns]
        self.front_of = np.repeat(np.arange(len(groups)), lengths)
        block_of = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])[self.front_of]
        self.outer = block_of[self.rows] != block_of[self.columns]
        fronts = iter(self._fronts(np.append(0, np.cumsum(lengths))))
        outer = self.outer.nonzero()[0]
        leaving, entering = (_grouped(outer, block_of[ends[outer]], len(blocks)) for ends in (self.rows, self.columns))
        self.blocks = [([next(fronts) for _ in block], leaving[k], entering[k]) for k, block in enumerate(blocks)]
        shapes = [(f.stop - f.start, len(f.border)) for block, _, _ in self.blocks for f in block]
        self.entries = sum(a * (a + 2 * b) for a, b in shapes) + 3 * max((a + b) ** 2 for a, b in shapes)
        self.work = sum(a * (a * a + a * b + b * b) for a, b in shapes)

    def _fronts(self, bounds: Array) -> list[Front]:
        inner = (~self.outer).nonzero()[0]
        owned = _grouped(inner, self.front_of[np.minimum(self.rows, self.columns)[inner]], len(bounds) - 1)
        inherited: dict[int, list[Array]] = {}
        fronts = []
        for k, (start, stop) in enumerate(pairwise(bounds.tolist())):
            linked = np.concatenate([self.rows[owned[k]], self.columns[owned[k]], *inherited.pop(k, [])])
            border = np.unique(linked[linked >= stop])
            if len(border):
                inherited.setdefault(int(self.front_of[border[0]]), []).append(border)
            fronts.append(Front(start, stop, border, owned[k]))
        return fronts


def _grouped(items: Array, labels: Array, count: int) -> list[Array]:
    return np.split(items[labels.argsort(kind="stable")], np.bincount(labels, minlength=count).cumsum()[:-1])
