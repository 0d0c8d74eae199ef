"""What a run measured."""

from __future__ import annotations

import sys
import traceback
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from queuealg.distributions.points import real_array
from queuealg.errors import ModelError
from queuealg.modeling.declarations import Declaration
from queuealg.modeling.outline import Plan
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.isolation import out_of_turn
from queuealg.simulation.estimated_count import EstimatedCount
from queuealg.simulation.estimated_duration import EstimatedDuration
from queuealg.simulation.run_length import ShortRunWarning, TimeScales, shortfall, sparseness
from queuealg.simulation.tally import BATCHES, PIECES, Histograms


class Record:
    """For each result that it measures, a subclass has a method of that name.

    The method takes the result's own arguments, and as keywords the numbers of the class or station that is asked.

    Attributes
    ----------
    warm_up
        The slots or the time that were run and discarded first.
    warning
        Why the run is too short for its intervals, or None.
    """

    warm_up: float
    warning: str | None

    def __init__(self, plan: Plan) -> None:
        self.size, self._seed, self.confidence = plan

    def _require_seen(self, event: str, seen: Array, unit: str) -> None:
        """Before a result that is conditional on an event, given how often each batch saw it."""
        if not seen.any():
            raise ModelError(
                f"{event} was not seen in {self.size:,} {unit}; give a larger size, or use the exact model."
            )
        if warning := sparseness(self.size, event, seen, unit):
            warnings.warn(warning, ShortRunWarning, stacklevel=_stack_level())


def _stack_level() -> int:
    """That of the first caller outside the library."""
    frames = enumerate(traceback.walk_stack(sys._getframe(1)), 1)
    return next(k for k, (frame, _) in frames if not frame.f_globals["__name__"].startswith("queuealg."))


class SampledRecord(Record):
    """Successive observations of each result, from the rules that a model of the user's declares."""

    def __init__(self, model: Any, rules: Declaration, plan: Plan) -> None:
        super().__init__(plan)
        size = plan.size
        self.warm_up, results, warned = size // 10, model.outline.of_kind("count", "duration"), []
        samples = out_of_turn(rules.function)(model, size + size // 10, np.random.default_rng(plan.seed))
        if not isinstance(samples, Mapping) or not samples.keys() <= results.keys():
            raise ModelError(f"{rules.name} must give a dict from names among {list(results)} to observations.")
        for name, given in samples.items():
            values = real_array(given, f"the observations of {name}")[size // 10 :]
            is_count = results[name].declaration.kind == "count"
            possible = (values >= 0) & (values < np.inf) & (values == (values // 1 if is_count else values))
            if values.shape != (size,) or not possible.all():
                raise ModelError(f"{rules.name} must give `size` values of {name}, each one that it can have.")
            setattr(self, name, partial(self._count if is_count else self._duration, values))
            means = np.array([piece.mean() for piece in np.array_split(values, PIECES)])
            warned.append(shortfall(size, TimeScales(0, 0), means, "observations"))
        self.warning = next(filter(None, warned), None)

    def _count(self, values: Array) -> EstimatedCount:
        histograms = Histograms(self.size)
        histograms.add(np.arange(self.size), values.astype(int))
        return EstimatedCount(*histograms.table(), self.confidence, 1.0)

    def _duration(self, values: Array) -> EstimatedDuration:
        return EstimatedDuration([*map(np.sort, np.array_split(values, BATCHES))], self.confidence, 1.0, values.mean())
