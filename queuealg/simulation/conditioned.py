"""Simulations that also tell the content in each state of their environment."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from queuealg.algebra.parameters import whole
from queuealg.errors import ModelError
from queuealg.numerics.arithmetic import Array
from queuealg.simulation.estimated_count import EstimatedCount
from queuealg.simulation.results import Simulation
from queuealg.simulation.run_length import ShortRunWarning, sparseness
from queuealg.simulation.tally import Histograms


class _ConditionedSimulation(Simulation):
    """The first call for each condition runs the same path again, which spares every run a tally of them all."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._tables: dict[tuple[int, bool], tuple[Array, Array]] = {}

    def _tally(self, state: int, entering: bool) -> tuple[Array, Array]:
        histograms, was_there = Histograms(self.size), False
        for chunk in self._path():
            there = chunk.states == state
            chosen = there & ~np.append(was_there, there[:-1]) if entering else there
            histograms.add(chunk.slots[chosen], chunk.partial_content(1)[chosen])
            was_there = there[-1]
        return histograms.table()

    def _content_given(self, noun: str, state: int, entering: bool) -> EstimatedCount:
        if (state, entering) not in self._tables:
            self._tables[state, entering] = self._tally(state, entering)
        values, counts = self._tables[state, entering]
        event = f"{'the start of ' if entering else ''}{noun} {state}"
        if not len(values):
            raise ModelError(f"{event} was not seen in {self.size:,} slots; give a larger size.")
        if warning := sparseness(self.size, event, counts.sum(axis=0)):
            warnings.warn(warning, ShortRunWarning, stacklevel=4)
        name = f"content {'at' if entering else 'in'} {event}"
        # The slots of a state may all come together, but the starts of periods are spread out.
        cluster = self._scales.memory * (counts.sum() / self.size if entering else 1)
        return EstimatedCount(values, counts, self.confidence, max(1.0, cluster))._called(name)


class ModulatedSimulation(_ConditionedSimulation):
    """With the content by state as well."""

    def content_in(self, state: int) -> EstimatedCount:
        """The content at the start of a slot that is in the given state."""
        index, recurrent = whole(state, "state"), self._environment.recurrent
        if index not in recurrent:
            raise ModelError(f"state is {index}; give one of those that recur, {recurrent}.")
        return self._content_given("state", index, entering=False)


def _checked_regime(regime: Any) -> int:
    index = whole(regime, "regime")
    if index > 1:
        raise ModelError(f"regime is {index}; give 0 for the first, or 1 for the second.")
    return index


class AlternatingSimulation(_ConditionedSimulation):
    """With the content by regime as well."""

    def content_in(self, regime: int) -> EstimatedCount:
        """The content at the start of an arbitrary slot of a regime."""
        return self._content_given("regime", _checked_regime(regime), entering=False)

    def content_at_start(self, regime: int) -> EstimatedCount:
        """The content at the start of a regime's period."""
        return self._content_given("regime", _checked_regime(regime), entering=True)
