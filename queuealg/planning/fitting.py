"""A Markov-modulated Poisson source from counts per slot."""

from __future__ import annotations

import math
import warnings
from fractions import Fraction
from typing import Any

import numpy as np

from queuealg.arguments.parameters import whole
from queuealg.distributions.counts.inputs import Poisson
from queuealg.distributions.sources import MarkovModulated
from queuealg.errors import LimitError, ModelError
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.isolation import isolated, with_default_errors
from queuealg.numerics.markov.chains import closed_classes
from queuealg.numerics.markov.hidden_markov import Chain, Counts, with_one_more_state
from queuealg.numerics.progress import watched
from queuealg.planning.counts import checked_counts
from queuealg.planning.fit_report import FitReport, FitWarning, compared

MOST_SLOTS = 2_000_000
MOST_STATES = 20
_MOST_CHOSEN = 8
_DIGITS = 7
# A move or an arrival that the whole trace would show this rarely is taken not to happen.
_NEGLIGIBLE = 1e-4


@isolated
class FittedSource(MarkovModulated):
    """A `MarkovModulated` source with a `report` on how well it fits its trace. Its states go by rising mean."""

    report: FitReport

    def __init__(self, transition: Any, counts: Any, report: FitReport) -> None:
        super().__init__(transition, counts)
        self.__dict__.update(report=report)

    def __reduce__(self) -> tuple[Any, ...]:
        return FittedSource, (self.transition, self.counts, self.report)

    def __repr__(self) -> str:
        return repr(MarkovModulated(self.transition, self.counts))

    def plot(self) -> Any:
        """Draw the trace, and its distribution, dispersion and autocorrelation beside the fit's; return the axes."""
        return self.report.plot()

    def _repr_latex_(self) -> Any:
        """None, so that a notebook shows the report."""

    def _repr_html_(self) -> str:
        return self.report._repr_html_()


def _rounded(value: float) -> Fraction:
    return Fraction(f"{value:.{_DIGITS}g}")


def _parameters(chain: Chain, slots: int) -> tuple[list[list[Fraction]], list[Fraction]]:
    """Short decimals, the largest entry of a row taking up the rounding."""
    order = chain.means.argsort()
    moves, means = chain.transition[np.ix_(order, order)], chain.means[order]
    kept = moves * slots >= _NEGLIGIBLE
    moves = moves * kept if len(closed_classes(kept)) == 1 else moves
    rows = [[_rounded(each) for each in row] for row in moves]
    for row, largest in zip(rows, moves.argmax(axis=1), strict=True):
        row[largest] += 1 - sum(row)
    return rows, [_rounded(each * (each * slots >= _NEGLIGIBLE)) for each in means]


def _candidates(counts: Array, states: int | None) -> dict[int, tuple[Chain, float]]:
    """For 1, 2, ... states, the best chain and its BIC; until two more states have brought no gain."""
    blocks, found, chain = Counts(counts), dict[int, tuple[Chain, float]](), None
    for k in watched(range(1, (states or _MOST_CHOSEN) + 1), "fitting", "sizes"):
        chain = with_one_more_state(counts, blocks, chain)
        found[k] = chain, k * k * math.log(len(counts)) - 2 * chain.log_likelihood
        if states is None and k - min(found, key=lambda each: found[each][1]) == 2:
            break
    return found


@with_default_errors
def fit(counts: Any, *, states: Any = None) -> FittedSource:
    """A source with Poisson arrivals in each state, by maximum likelihood. The same counts give the same source.

    It gives a `FitWarning` if the fit is poor, or if the trace is short or drifts.

    Parameters
    ----------
    counts
        The arrivals in each slot, as `read_trace` gives them.
    states
        The number of states; by default the one, up to 8, with the least Bayesian information criterion.

    Returns
    -------
    MarkovModulated
        The source, with a `report` on how well it fits.

    Examples
    --------
    >>> counts = qa.Poisson(3).rvs(20_000, random_state=1)
    >>> source = qa.fit(counts, states=1)
    >>> round(qa.ConstantServiceQueue(source, servers=4).load, 1)
    0.7
    """
    trace = checked_counts(counts, MOST_SLOTS)
    size = None if states is None else whole(states, "states", least=1)
    if size is not None and size > MOST_STATES:
        raise LimitError(f"states is {size}; the limit is {MOST_STATES}.")
    least = max(10, (size or 1) ** 2)
    if len(trace) < least:
        raise ModelError(
            f"this fit needs {least} slots, and the trace has {len(trace)}; use shorter slots, or fewer states."
        )
    found = _candidates(trace, size)
    chain, _ = found[size or min(found, key=lambda each: found[each][1])]
    rows, means = _parameters(chain, len(trace))
    source = MarkovModulated(rows, [Poisson(each) for each in means])
    criteria = {k: float(value) for k, (_, value) in found.items()}
    report = compared(trace, np.array(rows, float), np.array(means, float), source.stationary, criteria)
    for warning in report.warnings:
        warnings.warn(warning, FitWarning, stacklevel=3)
    return FittedSource(source.transition, source.counts, report)
