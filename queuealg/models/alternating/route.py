"""Section 7.3 of Verdonck et al.: the unknowns from the kernel's roots, and then the tail constants z0 and w0.

This route does not use the shared solver's constants, so it is a check on them.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy

from queuealg.algebra.fields import Digits
from queuealg.algebra.formula import Formula
from queuealg.algebra.series import principal_part, taylor
from queuealg.arguments.symbols import z
from queuealg.errors import NoClosedFormError
from queuealg.laws.waiting import x
from queuealg.models.alternating import equations as paper
from queuealg.models.alternating.equations import State
from queuealg.numerics.arithmetic import Array, Number, to_mp
from queuealg.numerics.linear import eliminate
from queuealg.numerics.roots.disk_roots import DiskRoots, MatrixKernel, disk_roots
from queuealg.numerics.roots.polynomial_roots import polynomial_roots


def kernel_roots(states: list[State], spacing: int, log_radius: Number, digits: int) -> DiskRoots:
    """The solutions of equation 80."""
    kernel = Formula(paper.kernel(*states))

    def expand(point: Number, terms: int, ctx: Any) -> Array:
        return np.array(taylor(kernel.at, point, terms, Digits(ctx)), object)[:, None, None]

    count = sum(len(state.epsilon) for state in states)
    return disk_roots(MatrixKernel(expand, lambda point, ctx: ctx.one, (count,), spacing, log_radius), digits)


def _first_slot_only(state: State, least: int) -> list[sympy.Expr]:
    """Forms that vanish if every slot brings `least` arrivals.

    Then only a period's first slot can leave the most servers idle, so those powers of y in Q(x, y) go with R(x).
    """
    servers, period = state.rational_servers, paper.normalized(state.rational_period)[0]
    usual = max(servers.degree - least, servers.denominator.degree())
    forms = []
    for (n, j), unknown in state.epsilon.items():
        if j > usual:
            total = sympy.Add(*(each for (_, k), each in state.epsilon.items() if k == j))
            forms.append(unknown - total * (period[n] if n < len(period) else 0))
    return forms


def unknowns(states: list[State], roots: DiskRoots, spare: Any, fewest: list[int]) -> dict[sympy.Symbol, Number]:
    """The solution of equations 81 and 82, given the denominator of the second and each regime's fewest arrivals."""
    ctx, symbols = roots.ctx, [symbol for state in states for symbol in state.epsilon.values()]
    sides = paper.start_numerator(*states), paper.start_numerator(*states[::-1])
    numerators = [[Formula(side.diff(symbol)) for symbol in symbols] for side in sides]

    def conditions(terms: list[Formula], root: Number, count: int) -> list[list[Number]]:
        columns = [taylor(each.at, root, count, Digits(ctx)) for each in terms]
        return [[each / size for each in row] for row in zip(*columns, strict=True) if (size := max(map(abs, row)))]

    idle = paper.idle_per_cycle(*states)
    rows = [[to_mp(idle.diff(symbol) / spare, ctx) for symbol in symbols]]
    # Either regime's equations would do as a rule; taking both covers the roots at which one says nothing.
    for terms, least in zip(numerators, fewest[::-1], strict=True):
        # A period starts with at least the arrivals of the slot before, which the paper takes to be 0 at times.
        for root, count in [(ctx.zero, roots.zeros + least), *roots.roots]:
            rows += conditions(terms, root, count) if count and root != 1 else []
    for form in (form for state, least in zip(states, fewest, strict=True) for form in _first_slot_only(state, least)):
        rows.append([to_mp(form.diff(symbol), ctx) for symbol in symbols])
    matrix = np.array(rows, object)
    normal = np.conjugate(matrix.T) @ matrix
    try:
        inverse = eliminate(normal, np.eye(len(symbols), dtype=int).astype(object))
    except ZeroDivisionError:
        inverse = None
    if inverse is None or abs(inverse).max() * ctx.eps**0.5 > 1:
        raise NoClosedFormError("equations 81 and 82 leave some unknown free for this model; use delay.tail().")
    return dict(zip(symbols, (each.real for each in inverse @ matrix[0]), strict=True))


def tail_constants(
    states: list[State], epsilon: dict[sympy.Symbol, Number], pole: Number, arrivals: Any
) -> tuple[Number, Number]:
    """z0 by equation 84 and w0 by equation 67, from the content's dominant pole and the mean arrivals in a cycle.

    The sums over the slots of a period in equation 67 come to a divided difference of R. That also covers
    repeated poles of R, which the paper's form (45) leaves out.
    """
    ctx = pole.context
    field, x0 = Digits(ctx), 1 / pole
    served = [Formula(state.servers)(field, x0) for state in states]
    (top, bottom), (other_top, other_bottom) = (
        [[to_mp(each, ctx) * s**k for k, each in enumerate(part)] for part in state.rational_period.coefficients]
        for state, s in zip(states, served, strict=True)
    )
    g = np.polynomial.polynomial.polysub(np.convolve(bottom, other_bottom), np.convolve(top, other_top))
    z0 = min(abs(root) for root in polynomial_roots(list(g), ctx.dps, ctx))

    relation = states[0].R(z * states[0].S(x)) * states[1].R(z * states[1].S(x))
    motion = Formula(-relation.diff(z) / relation.diff(x), (x, z))(field, x0, z0)  # Equation 75.
    slope = taylor(Formula(paper.kernel(*states)).at, pole, 2, field)[1]
    w0 = ctx.zero
    for i, (this, other) in enumerate([states, states[::-1]]):
        numerator = Formula(paper.start_numerator(this, other), (z, *epsilon))(field, pole, *epsilon.values())
        start = -(x0**2) * numerator / (slope * motion)  # Equation 73.
        delays, period = Formula(paper.delay_generating_function(other, this, x), (x, z)), Formula(this.period)
        (residue, *_) = principal_part(lambda h, over, f=delays: f(over, h, z0), x0, field)  # type: ignore[misc]
        brought = Formula(this.arrivals)(field, pole)
        u, y = z0 * served[i], brought * served[i]
        slots = taylor(lambda h, over, r=period, y=y: (r(over, h) - r(field, y)) / (h - y), u, 1, field)[0]  # type: ignore[misc]
        earlier = (brought - 1) / (to_mp(arrivals, ctx) * (pole - 1))
        w0 += earlier * served[i] * slots * z0 * served[1 - i] * -residue / x0 * start
    return z0, w0.real
