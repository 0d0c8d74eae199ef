"""Arrivals that are correlated from slot to slot."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import sympy

from queuealg.algebra.containers import check_same_order, listed, matrix_rows
from queuealg.algebra.immutable import Immutable
from queuealg.algebra.lifting import exact_stationary
from queuealg.algebra.parameters import Parameter, is_symbolic, plain, probabilities
from queuealg.display import latex
from queuealg.distributions.combinations import Mixture, as_input
from queuealg.distributions.inputs import Input
from queuealg.errors import LimitError, ModelError
from queuealg.numerics.arithmetic import Array
from queuealg.numerics.chains import closed_classes

MOST_STATES = 200

Matrix = tuple[tuple[Parameter, ...], ...]


def transition_matrix(given: Any) -> Matrix:
    """A row-stochastic matrix with one closed class."""
    rows = matrix_rows(given, "transition")
    if len(rows) > MOST_STATES:
        raise LimitError(f"the transition matrix has {len(rows)} states; the limit is {MOST_STATES}.")
    rows = [listed(row, f"row {i} of the transition matrix") for i, row in enumerate(rows)]
    for i, row in enumerate(rows):
        if len(row) != len(rows):
            raise ModelError(
                f"row {i} of the transition matrix has {len(row)} entries; give {len(rows)}, as it is square."
            )
    matrix = tuple(probabilities(row, f"row {i} of the transition matrix") for i, row in enumerate(rows))
    classes = closed_classes(np.array(matrix, object) != 0)
    if len(classes) > 1:
        raise ModelError(
            f"the transition matrix has the closed classes {list(classes[0])} and {list(classes[1])}, so the long "
            "run depends on the first state; connect them, or model each on its own."
        )
    return matrix


def stationary_law(matrix: Array) -> Array:
    """The exact stationary law of an exact matrix."""
    return np.array([plain(sympy.factor(p)) if is_symbolic(p) else p for p in exact_stationary(matrix)], object)


def one_for_each_state(values: Any, states: int, name: str) -> tuple[Input, ...]:
    items = listed(values, name)
    if len(items) != states:
        raise ModelError(f"{name} has {len(items)} entries for {states} states; give one for each state.")
    return tuple(as_input(each, f"{name}[{i}]") for i, each in enumerate(items))


class MarkovModulated(Immutable):
    """Arrivals whose distribution in a slot depends on the state of a Markov chain.

    Parameters
    ----------
    transition
        Row i holds the probabilities of the next slot's state, after a slot in state i.
    counts
        For each state, the arrivals in a slot: a count, or a plain number.
    """

    transition: Matrix
    counts: tuple[Input, ...]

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
    def marginal(self) -> Mixture:
        """The arrivals in an arbitrary slot."""
        return Mixture(self._law, self.counts)

    def mean(self) -> Any:
        """The mean number of arrivals per slot."""
        return self.marginal.mean()

    def _latex_name(self) -> str:
        return latex.call("MarkovModulated", self._arguments)

    def latex(self) -> str:
        return self._latex_name()

    def _latex(self, printer: Any) -> str:
        return self.latex()

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"
