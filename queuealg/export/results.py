"""Which results a model has, and which of them are within reach of a formula."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any

from queuealg.errors import AccuracyError, LimitError, NoClosedFormError
from queuealg.network.model import MarkovNetwork
from queuealg.network.network import Network
from queuealg.network.views import Customers
from queuealg.priority.model import ClassResults, PriorityQueue
from queuealg.slotted.alternating import AlternatingQueue
from queuealg.slotted.model import SlottedQueue

OUT_OF_REACH = (AccuracyError, LimitError, NoClosedFormError)

# Asking for a result may already solve a chain, and fail.
Results = dict[str, Callable[[], Any]]

_MOST_SYMBOLIC_STATES, _MOST_EXACT_STATES, _MOST_STATES = 24, 300, 60_000
_SLOTTED = ("content", "delay", "waiting")
_OF_A_CLASS = ("content", "waiting", "batch_waiting", "completion", "sojourn")
_OF_A_CYCLE = {"cycle length": "busy_cycle.length", "cycle customers": "busy_cycle.customers"}


def _attributes(owner: Any, paths: dict[str, str]) -> Results:
    return {label: partial(attrgetter(path), owner) for label, path in paths.items()}


def _of_customers(part: Customers, names: list[str]) -> Results:
    stations = list(part)
    found = _attributes(part, {name: _OF_A_CYCLE.get(name, name) for name in names})
    # The content of a single station is that of the network.
    for i, station in enumerate(stations if stations[1:] else ()):
        found |= _attributes(station, {f"station {i}": "content"})
    return found


def groups(model: Any) -> dict[str, Results]:
    """The results by the customers whom they concern, "" standing for all. Empty for what is no model."""
    if isinstance(model, PriorityQueue):
        return {f"class {p}": groups(each)[""] for p, each in enumerate(model) if each.is_stable}
    if isinstance(model, ClassResults):
        return {"": _attributes(model, {name.replace("_", " "): name for name in _OF_A_CLASS})}
    if isinstance(model, Network):
        found = {"": _of_customers(model, ["content", "sojourn", *_OF_A_CYCLE])}
        for kind, name in enumerate(model.classes if len(model.classes) > 1 else ()):
            names = ["content", "sojourn", "cycle customers"] if model._enters(kind) else ["content"]
            label = f"class {name}" if f"class {name}" not in found else f"class {name!r} ({kind})"
            found[label] = _of_customers(model.of_class(name), names)
        return found
    if isinstance(model, Customers):
        return {"": _of_customers(model, ["content", "sojourn"])}
    if isinstance(model, SlottedQueue) and 0 in (model._kernel.rate, model._kernel.capacity):
        return {"": _attributes(model, {"content": "content"})}
    names = [name for name in _SLOTTED if hasattr(type(model), name)]
    return {"": _attributes(model, {name: name for name in names})} if names else {}


def has_short_transforms(model: Any) -> bool:
    """Whether the transforms take seconds at most. Numbers keep a formula far shorter than symbols do."""
    if isinstance(model, PriorityQueue):
        return len(model) <= 8
    if isinstance(model, SlottedQueue) and not model._is_small():
        kernel = model._kernel
        if model.capacity is not None:
            return model.precision != "exact" and model.capacity <= 40
        servers = max(count._largest() for count in kernel.servers)
        if isinstance(model, AlternatingQueue):
            # Its formulas are in the periods' pgfs, and grow slowly with their phases.
            return servers * kernel.states <= 48
        # Unbounded servers with no rational pgf have no transform, which is found out at once.
        is_few = servers <= 16 or servers == math.inf
        return model.precision != "exact" and kernel.states <= 4 and kernel.slots <= 16 and is_few
    return True


def has_short_moments(model: Any) -> bool:
    """The same for the exact mean and variance."""
    if isinstance(model, PriorityQueue):
        return len(model) <= (4 if model.free_symbols else 20)
    if isinstance(model, SlottedQueue) and model.capacity is not None:
        return model.capacity * model._kernel.states <= (6 if model.free_symbols else 40)
    if isinstance(model, SlottedQueue) and model.free_symbols and model._kernel.states > 1:
        return model._is_small() and sum(count._largest() for count in model._kernel.servers) <= 4
    return not isinstance(model, SlottedQueue) or model._is_small()


def has_short_equations(model: Any) -> bool:
    """The same for the boundary equations, which are exact even if the model is not."""
    if not isinstance(model, SlottedQueue) or model._is_small():
        return True
    kernel = model._kernel
    if isinstance(model, AlternatingQueue):
        return max(count._largest() for count in kernel.servers) * kernel.states <= 16
    return has_short_transforms(model) and kernel.states <= 3 and kernel.states * kernel.slots <= 16


def bounded(model: Any) -> Any:
    """A network that gives up on a chain within seconds; any other model as it is."""
    if not isinstance(model, MarkovNetwork):
        return model
    most = (
        _MOST_SYMBOLIC_STATES
        if model.free_symbols
        else _MOST_EXACT_STATES
        if model.precision == "exact"
        else _MOST_STATES
    )
    return model._with(max_states=most) if model._arguments["max_states"] > most else model
