"""From a model to its simulation."""

from __future__ import annotations

import reprlib
import warnings
from functools import reduce
from operator import add
from typing import Any, overload

import numpy as np

from queuealg.algebra.parameters import exact, is_symbolic, shown, whole
from queuealg.distributions.count import Count
from queuealg.distributions.families import Deterministic
from queuealg.distributions.sources import MarkovModulated
from queuealg.errors import LimitError, ModelError
from queuealg.network.model import MarkovNetwork, MoveNetwork
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.drawing import generator
from queuealg.numerics.isolation import isolated
from queuealg.priority.model import PriorityQueue
from queuealg.simulation.conditioned import AlternatingSimulation, ModulatedSimulation
from queuealg.simulation.environment import AlternatingEnvironment, Environment, MarkovEnvironment
from queuealg.simulation.network_results import NetworkSimulation
from queuealg.simulation.priority_results import PrioritySimulation
from queuealg.simulation.results import ConstantServiceSimulation, Simulation
from queuealg.simulation.run_length import ShortRunWarning
from queuealg.simulation.tally import PIECES
from queuealg.slotted.alternating import AlternatingQueue
from queuealg.slotted.constant_service import ConstantServiceQueue
from queuealg.slotted.interrupted import InterruptedQueue
from queuealg.slotted.model import SlottedQueue
from queuealg.slotted.modulated import ModulatedQueue

MOST_SLOTS = 10**11
MOST_CUSTOMERS = 10**8

_MODELS = (ConstantServiceQueue, InterruptedQueue, ModulatedQueue, AlternatingQueue, PriorityQueue, MarkovNetwork)

Run = Simulation | PrioritySimulation | NetworkSimulation


def _environment(arrivals: Count | MarkovModulated, servers: Count) -> Environment:
    if isinstance(arrivals, MarkovModulated):
        transition = np.array(arrivals.transition, float)
        return MarkovEnvironment(transition, arrivals.counts, [servers] * len(transition))
    return MarkovEnvironment(np.ones((1, 1)), [arrivals], [servers])


def _run(model: Any, size: int, seed: Array, confidence: float) -> Run:
    if isinstance(model, PriorityQueue):
        return PrioritySimulation(model, size, seed, confidence)
    if isinstance(model, MarkovNetwork):
        return NetworkSimulation(model, size, seed, confidence)
    environment: Environment
    if isinstance(model, AlternatingQueue):
        periods, arrivals, servers = zip(*((r.period, r.arrivals, r.servers) for r in model.regimes), strict=True)
        environment = AlternatingEnvironment(periods, arrivals, servers)
        return AlternatingSimulation(model, environment, 1, size, seed, confidence)
    if isinstance(model, ModulatedQueue):
        environment = MarkovEnvironment(np.array(model.transition, float), model.arrivals, model.servers)
        return ModulatedSimulation(model, environment, 1, size, seed, confidence)
    if isinstance(model, ConstantServiceQueue):
        environment = _environment(model.arrivals, Deterministic(model.servers))
        return ConstantServiceSimulation(model, environment, model.service_time, size, seed, confidence)
    environment = _environment(model.arrivals, reduce(add, model.servers))
    return Simulation(model, environment, 1, size, seed, confidence)


def _check_model(model: Any) -> None:
    if not isinstance(model, _MODELS):
        names = ", ".join(kind.__name__ for kind in _MODELS[:-1]) + f" or {_MODELS[-1].__name__}"
        text = reprlib.Repr()
        text.maxother = 200
        raise ModelError(f"model is {text.repr(model)}; give a queue made with {names}.")
    # Finding the symbols of moves would list the states, so the run looks for them as it goes.
    if not isinstance(model, MoveNetwork) and model.free_symbols:
        symbols = ", ".join(sorted(map(str, model.free_symbols)))
        raise ModelError(f"the model has the symbols {symbols}; a run needs numbers, so give values with subs().")


def _checked_size(size: Any, model: Any) -> int:
    length = whole(size, "size", least=PIECES)
    if isinstance(model, PriorityQueue | MarkovNetwork) and length > MOST_CUSTOMERS:
        raise LimitError(f"size is {size}; the limit is {MOST_CUSTOMERS:,} customers, whose times take over 3 GB.")
    if length > MOST_SLOTS:
        raise LimitError(f"size is {size}; the limit is {MOST_SLOTS:,} slots, which takes hours.")
    return length


def _checked_confidence(confidence: Any) -> float:
    level = exact(confidence, "confidence")
    if is_symbolic(level) or not 0.5 <= float(level) < 1 - 1e-13:
        raise ModelError(f"confidence is {shown(level)}; give a level from 0.5 to under 1, such as 0.95.")
    return float(level)


def _seed(rng: Any) -> Array:
    """A seed of the run's own, so that its path can be drawn again whatever becomes of the generator."""
    return generator(rng, "rng").integers(2**63, size=4)


@overload
def simulate(model: PriorityQueue, size: Any, rng: Any = None, *, confidence: float = 0.95) -> PrioritySimulation: ...


@overload
def simulate(model: MarkovNetwork, size: Any, rng: Any = None, *, confidence: float = 0.95) -> NetworkSimulation: ...


@overload
def simulate(model: SlottedQueue, size: Any, rng: Any = None, *, confidence: float = 0.95) -> Simulation: ...


@isolated
def simulate(model: Any, size: Any, rng: Any = None, *, confidence: float = 0.95) -> Run:
    """Run a model slot by slot or event by event, and estimate its results with batch-means confidence intervals.

    Parameters
    ----------
    model
        A `ConstantServiceQueue`, `InterruptedQueue`, `ModulatedQueue`, `AlternatingQueue`, `PriorityQueue` or
        `MarkovNetwork` with no free symbol. It is not solved.
    size
        The slots to measure; for a priority queue, the mean number of customers served in the time measured;
        for a network, about how many enter in it. A warm-up of a tenth as many comes first.
    rng
        Anything that `numpy.random.default_rng` takes.
    confidence
        The level of each interval.

    Warns
    -----
    ShortRunWarning
        If the run is too short for the intervals to hold. The message names a size that would do.
    """
    _check_model(model)
    length, level = _checked_size(size, model), _checked_confidence(confidence)
    simulation = _run(model, length, _seed(rng), level)
    if simulation.warning is not None:
        warnings.warn(simulation.warning, ShortRunWarning, stacklevel=3)
    return simulation
