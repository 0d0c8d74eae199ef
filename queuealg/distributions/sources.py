"""Arrivals that are correlated from slot to slot."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy

from queuealg.algebra.immutable import Immutable
from queuealg.arguments.advice import Advising
from queuealg.arguments.containers import check_same_order, listed
from queuealg.display.latex import Printable
from queuealg.distributions.chains import Matrix, stationary_law, transition_matrix
from queuealg.distributions.combinations import Mixture, as_count
from queuealg.distributions.distribution import Count
from queuealg.errors import ModelError
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.isolation import isolated
from queuealg.numerics.memory import cached_property


def one_for_each_state(values: Any, states: int, name: str) -> tuple[Count, ...]:
    items = listed(values, name)
    if len(items) != states:
        raise ModelError(f"{name} has {len(items)} entries for {states} states; give one for each state.")
    return tuple(as_count(each, f"{name}[{i}]") for i, each in enumerate(items))


@isolated
class MarkovModulated(Advising, Immutable, Printable):
    """Arrivals whose distribution in a slot depends on the state of a Markov chain.

    Parameters
    ----------
    transition
        Row i holds the probabilities of the next slot's state, after a slot in state i.
    counts
        For each state, the arrivals in a slot: a count, or a plain number.

    Examples
    --------
    >>> on_off = qa.MarkovModulated([[0.7, 0.3], [0.2, 0.8]], [qa.Poisson(1), 0])
    >>> on_off.stationary, on_off.mean()
    (array([0.4, 0.6]), 0.4)
    """

    transition: Matrix
    counts: tuple[Count, ...]

    def __init__(self, transition: Any, counts: Any) -> None:
        check_same_order(transition=transition, counts=counts)
        matrix = transition_matrix(transition)
        self._define(transition=matrix, counts=one_for_each_state(counts, len(matrix), "counts"))

    @cached_property
    def _law(self) -> Array:
        return stationary_law(np.array(self.transition, object))

    @property
    def stationary(self) -> Array:
        """The share of slots spent in each state."""
        return np.array([sympy.sympify(p) for p in self._law], object) if self.free_symbols else self._law.astype(float)

    @cached_property
    def marginal(self) -> Any:
        """The arrivals in an arbitrary slot."""
        return Mixture(self._law, self.counts)

    def mean(self) -> Any:
        """The mean number of arrivals per slot."""
        return self.marginal.mean()

    def latex(self) -> str:
        """The source, with its parameters."""
        return self._latex_name_()

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"
