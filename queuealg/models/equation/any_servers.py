"""The derivation for a constant number of servers, or a service time, that is a symbol."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import sympy

from queuealg.algebra.immutable import conditions, substituted
from queuealg.algebra.terms import as_sympy
from queuealg.arguments.symbols import z
from queuealg.equations.checks import POINT, confirm, example_values
from queuealg.errors import NoClosedFormError
from queuealg.forms.derivation import Step, Words
from queuealg.models.equation.conclusions import conclusions
from queuealg.models.equation.working import ROOT, K, equal


def general_steps(model: Any) -> Iterator[Step]:
    """Each is checked on an example with three servers, or three slots, where these are symbols."""
    if model.solver.kernel.states > 1:
        raise NoClosedFormError("with a Markov source, a derivation needs numbers for servers and service_time.")
    values, c, slots = example_values(conditions(model)), sympy.sympify(model.servers), model.service_time
    example = substituted(model, *values).with_precision(None)
    (v, a, n, pgf, low), added = sympy.symbols("v a n V(z) v_n"), model.solver.kernel.arrivals[0].expression() ** slots
    content = complex(example.content.pgf(complex(POINT)))

    def checked(what: str, left: Any, right: sympy.Expr, value: complex, at: Any = POINT) -> sympy.Basic:
        def written_out(total: sympy.Sum) -> sympy.Expr:
            chances = enumerate(example.content.pmf(range(example.servers)))
            return sympy.Add(
                *(total.function.xreplace({n: sympy.Integer(k), low: as_sympy(x, 17)}) for k, x in chances)
            )

        plain = right.xreplace({x: written_out(x) for x in right.atoms(sympy.Sum)})
        confirm(what, plain.xreplace({K: kernel, pgf: sympy.sympify(content)}).xreplace({z: at}), value, *values)
        return equal(left, right)

    def summed(term: sympy.Expr) -> sympy.Expr:
        return sympy.Sum(low * term, (n, 0, c - 1))

    kernel, idle, rate = z**c - added, summed(z**c - z**n), sympy.sympify(model.solver.kernel.rate)
    step = Words("A step is a slot.") if slots == 1 else Words("A step is the {} slots of a service.", slots)
    equation = (
        step,
        Words("Let {} be the content at its start, and {} the arrivals in it, with the pgf {}.", v, a, added),
        Words("Those who are in service leave within a step, and nobody else does, so the next content is"),
        equal(sympy.Symbol("v'"), sympy.Max(v - c, 0) + a),
        Words("There is a steady state if"),
        sympy.Lt(slots * rate, c, evaluate=False),
    )
    yield Step("The system equation", equation)
    functional = (
        Words(
            "In the steady state, let {} be the pgf of {}, and {} the probability that {}.", pgf, v, low, equal(v, n)
        ),
        Words("A content under {} leaves nobody behind, and since one step leaves the distribution as it is,", c),
        checked("the functional equation", pgf, added * (pgf + idle) / z**c, content),
    )
    yield Step("The functional equation", functional)
    solution = checked("the solution", pgf, added * idle / K, content)
    yield Step("The kernel", (Words("Solving this gives"), solution, Words("with the kernel"), equal(K, kernel)))
    # The example's own solve counts its roots by the argument principle.
    roots = [as_sympy(each, 30) for each in example.with_precision(30).roots]
    confirm("Rouché's count", c, len(roots) + 1, *values)
    for root in roots:
        checked("a zero of the kernel", K, kernel, 0, root)
        checked("a boundary equation", 0, idle, 0, root)
    count = (
        Words("Since the queue is stable, {} exceeds {} in modulus just outside the unit circle.", z**c, added),
        Words(
            "By Rouché's theorem, the kernel has {} zeros in the closed unit disk, of which one is {}.", c, equal(z, 1)
        ),
    )
    yield Step("The zeros of the kernel", count)
    boundary = (
        Words("A pgf is finite in the disk, so its numerator vanishes at each of the other zeros {}:", ROOT),
        equal(idle.xreplace({z: ROOT}), 0),
    )
    yield Step("The boundary equations", boundary)
    normalization = (
        Words("Numerator and kernel both vanish at {}, where the pgf is 1, and L'Hôpital's rule gives", equal(z, 1)),
        checked("the normalization", 1, summed(c - n) / (c - slots * rate), 1).reversed,
        Words("These equations are linear in the constants, and fix them."),
    )
    yield Step("Normalization", normalization)
    yield from conclusions(
        model.content, example.content, partial(confirm, concrete=values[0], numbers=values[1]), is_short=True
    )
