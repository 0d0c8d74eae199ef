"""The tail of the delay when the state sets the servers."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import Digits, Field
from queuealg.algebra.nodes.matrix_form import matrix_power
from queuealg.algebra.partial_fractions import numeric_roots
from queuealg.algebra.series import principal_part
from queuealg.arguments.symbols import z
from queuealg.distributions.counts.poles import Poles
from queuealg.distributions.counts.singularities import pole_law, strongest
from queuealg.errors import AccuracyError, NoClosedFormError
from queuealg.numerics.arithmetic import Array, Number, to_mp, with_digits
from queuealg.numerics.convolution import support
from queuealg.numerics.linear import eliminate
from queuealg.numerics.markov.chains import perron, reachable
from queuealg.numerics.sequences import Sequence
from queuealg.slotted.kernel import Kernel

_MOST_AHEAD = 12


def _limit(matrix: Array, ctx: Any) -> Array:
    """The limit of a matrix's powers, when its eigenvalues of modulus 1 are all 1."""
    for _ in range(ctx.prec // 3):
        square = matrix @ matrix
        if abs(square - matrix).max() <= ctx.eps**0.5 * abs(square).max() or abs(square).max() < ctx.eps**4:
            return square @ square
        matrix = square
    raise AccuracyError("the delay's dominant poles could not be told from the next ones.")


def waiting_tail(kernel: Kernel, residues: list[tuple[Number, Array]], noise: Number) -> Poles:
    """From the dominant poles p of the number left behind, and their rows of coefficients.

    P(waiting > n) tends to a sum of rows times T(1/p)^(n + 1) 1. That falls by T(1/z_v)'s Perron root in each slot,
    times a periodic factor, whose Fourier coefficients belong to the poles of equal modulus.
    """
    ctx = residues[0][0].context
    field, mp = Digits(ctx), with_digits(ctx.dps)
    transition, rate = mp.array(kernel.transition), to_mp(kernel.rate, ctx)
    matrices = [transition * [count.pgf(1 / pole, field) for count in kernel.servers] for pole, _ in residues]
    scale = matrices[0].sum() / kernel.states
    fall = perron(matrices[0] / scale, mp)[0] * scale
    period = len(residues) * kernel.cycle[0]
    cycle = mp.zeros(period)
    for (pole, left), matrix in zip(residues, matrices, strict=True):
        row = left * [count.pgf(pole, field) - 1 for count in kernel.arrivals] * (pole / (rate * (pole - 1) ** 2))
        column = _limit(matrix_power(matrix / fall, period), ctx).sum(axis=1) * fall
        for n in range(period):
            column = matrix @ column / fall
            cycle[n] += (row @ column).real
    turns = ctx.unitroots(period)
    shares = [ctx.fsum(value * turn**n for n, value in enumerate(cycle)) / period for turn in turns]
    terms = [(turn / fall, share * (turn / fall - 1)) for turn, share in zip(turns, shares, strict=True)]
    return Poles.of(terms, 0, ctx, noise)


def outage_tail(kernel: Kernel, reach: Sequence, steps: Array) -> Poles:
    """With a bounded number ahead, only runs of slots without a server can make the wait unbounded."""
    idle = (kernel.transition != 0) & np.array([count.lattice[0] == 0 for count in kernel.servers])
    if not (idle & reachable(idle).T).any():
        return Poles("finite")
    reach = reach.map(lambda head: head[: support(head)[1]])
    if len(reach) > _MOST_AHEAD:
        raise NoClosedFormError(
            "the delay's tail is set by slots without a server, through a pole of an order so high that its law "
            "would describe no probability of interest; use sf()."
        )
    mp = with_digits(2 * reach.arithmetic.ctx.dps)
    chances = (count.exact_probabilities(1)[0] for count in kernel.servers)
    outages = sympy.Matrix(kernel.transition) * sympy.diag(*chances)
    stay, later, rows = mp.array(np.array(outages)), mp.array(steps[1 : len(reach)]), mp.array(reach.head)

    def pgf(point: Any, field: Field) -> Any:
        """The waiting time's, but for a term 1 / point; from the sum of P(delay > n) point^n."""
        resolvent = eliminate(mp.eye(kernel.states) - stay * np.array([point]), mp.eye(kernel.states), field.size)
        columns = [resolvent.sum(axis=1)]
        for _ in rows[1:]:
            moves = (step @ column for step, column in zip(later, columns[::-1], strict=False))
            columns.append(resolvent @ sum(moves, mp.zeros(len(stay))) * np.array([point]))
        return sum(row @ column for row, column in zip(rows, columns, strict=True)) * (point - 1) / point

    characteristic = sympy.Poly(outages.charpoly().all_coeffs()[::-1], z)
    poles = [mp.ctx.convert(pole) for pole in numeric_roots(characteristic, mp.digits)]
    parts = [principal_part(pgf, pole, Digits(mp.ctx)) for pole in poles]
    laws = [pole_law(pole, part) for pole, part in zip(poles, parts, strict=True) if part]
    return strongest(laws, reach.arithmetic.ctx) if laws else Poles("finite")
