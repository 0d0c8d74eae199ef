"""Counts whose table may be too long to write out, and that are then the passage time of a small chain."""

from __future__ import annotations

import math
from abc import abstractmethod
from contextlib import suppress

from queuealg.distributions.counts.law import CountLaw
from queuealg.errors import AccuracyError, LimitError
from queuealg.numerics.arithmetic import Arithmetic, Array, Number
from queuealg.numerics.precision import TooShallow
from queuealg.numerics.wiener_hopf.passage import LEAST_EFFORT, Passage


class Chained(CountLaw):
    """Probabilities come from the table or from the chain, whichever is less work and passes its check."""

    has_solved_constants = True

    @abstractmethod
    def expected_mean(self, arithmetic: Arithmetic) -> Number:
        """The mean, found without the probabilities."""

    def as_passage(self, arithmetic: Arithmetic) -> Passage | None:
        """The count as a chain, however large; None if it is none."""
        return None

    def table_effort(self, arithmetic: Arithmetic) -> float:
        """The work that the table would take, in the unit of `Passage.effort`; 0 if it is slight or unknown."""
        return 0

    def _check_mean(self, found: Number, arithmetic: Arithmetic) -> None:
        mean = self.expected_mean(arithmetic)
        if abs(found - mean) > 2000 * arithmetic.slack * mean + arithmetic.floor * 1e15:
            raise AccuracyError("the probabilities do not add up to the mean to the accuracy required.")

    def _checked_passage(self, arithmetic: Arithmetic, most_effort: float) -> Passage | None:
        passage = self.as_passage(arithmetic)
        if passage is None or not passage.fits or passage.effort > most_effort:
            return None
        self._check_mean(passage.power_sums(1)[0], arithmetic)
        return passage

    def _chosen_passage(self, arithmetic: Arithmetic) -> Passage | None:
        effort = self.table_effort(arithmetic)
        if effort > LEAST_EFFORT and (passage := self._checked_passage(arithmetic, effort)):
            return passage
        try:
            self.survival(arithmetic)
        except (LimitError, AccuracyError):
            if passage := self._checked_passage(arithmetic, math.inf):
                return passage
            raise
        return None

    def passage(self, arithmetic: Arithmetic) -> Passage | None:
        """The chain, if it is what probabilities come from."""
        return self.remembered(("passage", arithmetic), lambda: self._chosen_passage(arithmetic))

    def lookup(self, name: str, places: Array, arithmetic: Arithmetic) -> Array:
        passage = self.passage(arithmetic)
        if passage is None:
            return super().lookup(name, places, arithmetic)
        values = passage.values(name, places)
        if passage.level.extent.cut and name != "cdf":
            beside = values if name == "sf" else values + passage.values("sf", places)
            faint, deeper = beside < arithmetic.floor * 1e3 / arithmetic.eps, arithmetic.deeper()
            if faint.any() and arithmetic.is_mp:
                raise TooShallow("the probability is too small to tabulate; use tail().")
            values[faint] *= 0
            if faint.any() and deeper is not None:
                with suppress(LimitError, AccuracyError):
                    values[faint] = self.lookup(name, places[faint], deeper)
        return values
