"""One of the two conditions between which the queue switches."""

from __future__ import annotations

from dataclasses import KW_ONLY

import numpy as np

from queuealg.arguments.parameters import shown
from queuealg.distributions.chains import MOST_STATES
from queuealg.distributions.counts.input_law import Input
from queuealg.distributions.counts.phases import Phases, phases_of
from queuealg.distributions.counts.result_input import input_law
from queuealg.distributions.distribution import Count
from queuealg.errors import LimitError, ModelError
from queuealg.modeling.parameters import Declared
from queuealg.numerics.memory import cached_property


class Regime(Declared):
    """One of the two conditions between which an `AlternatingQueue` switches.

    Parameters
    ----------
    arrivals, servers
        The counts in each slot of the regime, independent from slot to slot.
    period
        How many slots the regime lasts each time: a count with a rational pgf that is never 0.

    Examples
    --------
    >>> qa.Regime(arrivals=qa.Poisson(0.3), servers=0, period=5).period
    Deterministic(5)
    """

    _: KW_ONLY
    arrivals: Count
    servers: Count
    period: Count

    # Their laws, as the solver needs them.
    _arrivals: Input
    _servers: Input
    _period: Input

    def _validate(self) -> None:
        self.__dict__.update({f"_{name}": input_law(count) for name, count in self._arguments.items()})
        if MOST_STATES < self._period.largest() < np.inf:
            raise LimitError(f"the period can be {self._period.largest()} slots; the limit is {MOST_STATES} phases.")
        if self._period.rational is None:
            raise ModelError(
                f"the period is {self.period!r}, whose pgf is not rational; use a whole number, Geometric, Tabulated, "
                "or sums and mixtures of them."
            )
        empty = self._period.rational.coefficients[0][0]
        if empty != 0:
            raise ModelError(
                f"the period {self.period!r} is 0 slots with probability {shown(empty)}, but it must last at least 1; "
                "a factor z may be missing from its pgf, as in z/(10 - 9z), or start=1 from Geometric."
            )

    @cached_property
    def _phases(self) -> Phases:
        assert self._period.rational is not None
        return phases_of(self._period.rational)
