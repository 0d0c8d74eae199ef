"""Places for the boxes of a flow diagram, in columns from left to right, with lanes for the arrows that pass them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

_LANE_HEIGHT = 0.5
_SWEEPS = 12


@dataclass(eq=False)
class Slot:
    """Room in a column for a box, for the loose end of an arrow, or for an arrow on its way past."""

    column: int
    height: float = _LANE_HEIGHT
    y: float = 0.0
    neighbours: list[Slot] = field(default_factory=list, repr=False)


def columns(size: int, firsts: Iterable[int], links: Iterable[tuple[int, int]]) -> list[int]:
    """Each box is to the right of all that lead to it, but for the links that close a circle."""
    following, order, seen = defaultdict(list), [], set()
    for source, target in sorted(set(links)):
        following[source].append(target)

    def visit(box: int) -> None:
        if box not in seen:
            seen.add(box)
            for target in following[box]:
                visit(target)
            order.append(box)

    for box in (*firsts, *range(size)):
        visit(box)
    found = [0] * size
    while order:
        box = order.pop()
        for target in set(following[box]).intersection(order):
            found[target] = max(found[target], found[box] + 1)
    return found


def route(source: Slot, target: Slot) -> list[Slot]:
    """The slots that an arrow passes, with its ends. One that goes back also passes the columns of its ends."""
    if source.column < target.column:
        passed = range(source.column + 1, target.column)
    else:
        passed = range(source.column, target.column - 1, -1)
    slots = [source, *map(Slot, passed), target]
    for first, second in pairwise(slots):
        first.neighbours.append(second)
        second.neighbours.append(first)
    return slots


def _stack(slots: Sequence[Slot], wishes: Sequence[float]) -> None:
    """From the top down, as near to the wishes as the heights allow."""
    from scipy.optimize import isotonic_regression

    heights = np.array([slot.height for slot in slots])
    drops = heights.cumsum() - heights / 2
    # Slots that would overlap move as one block, to the mean of their wishes.
    tops = isotonic_regression(wishes + drops, increasing=False).x
    for slot, y in zip(slots, tops - drops, strict=True):
        slot.y = float(y)


def _wish(slot: Slot) -> float:
    """Level with its neighbours. A box ignores those in its own column, which are lanes that have to go round it."""
    others = slot.neighbours
    if slot.height > _LANE_HEIGHT:
        others = [each for each in others if each.column != slot.column]
    return (
        float(np.average([each.y for each in others], weights=[each.height for each in others])) if others else slot.y
    )


def arrange(slots: Iterable[Slot]) -> None:
    """Set the heights, so that arrows are short and cross little. Ties keep the order given, from the top."""
    stacks: dict[int, list[Slot]] = defaultdict(list)
    for slot in dict.fromkeys(slots):
        stacks[slot.column].append(slot)
    for stack in stacks.values():
        _stack(stack, [0.0] * len(stack))
    for sweep in range(_SWEEPS):
        for column in sorted(stacks, reverse=sweep % 2 == 1):
            wishes = {slot: round(_wish(slot), 6) for slot in stacks[column]}
            stacks[column].sort(key=wishes.__getitem__, reverse=True)
            _stack(stacks[column], [wishes[slot] for slot in stacks[column]])
