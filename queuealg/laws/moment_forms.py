"""The delay's moments from the content's, for single-slot service by randomly available servers.

In equation 3 of Gao et al. the part with the idle servers sums in closed form, which leaves

    D(z) = 1 - c / rate + (1 - 1 / z)^2 / rate * sum over the roots x of z T(x) = 1 of V(1 / x) / (T'(x) (1 - x)^2).

With z = exp(t), the root near 1 is expanded once, in the content's moments `mu_k` and the servers' cumulants `tau_k`.
`G_k` are the derivatives of the other roots' terms.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import sympy

from queuealg.algebra.nodes.root_sum import SumOverRoots
from queuealg.algebra.series import Series, composed, cumulants, raw_moment, reverted
from queuealg.algebra.simplification import tidy
from queuealg.arguments.symbols import z
from queuealg.distributions.counts.input_law import Input
from queuealg.distributions.law import Measure, order_of
from queuealg.forms.names import Names
from queuealg.forms.placeholders import Placeholders, grouped, measured
from queuealg.laws.waiting import x

_SMALL = "c", "rate", "j"


@cache
def _wait(measure: Measure) -> sympy.Expr:
    """Of the waiting time plus j."""
    order = order_of(measure)
    f = Placeholders([*_SMALL, *(f"{name}_{k}" for name in ("mu", "tau", "G") for k in range(order + 2))])
    t = f.series([0, 1, *[0] * order])
    # With x = exp(-u), t is -log T(x), and T'(x) is (dt / du) / (z x).
    forward = f.series([0, f["c"], *(-((-1) ** k) * f[f"tau_{k}"] for k in range(2, order + 2))])
    u = Series(reverted(forward), 0, f)
    slope = Series([k * u.coefficient(k) for k in range(1, order + 2)], 0, f)
    content = composed([f.constant(1), *(f[f"mu_{k}"] / math.factorial(k) for k in range(1, order + 1))], u)
    root, fall = (-u).exp(), 1 - (-t).exp()
    near = content * slope * t.exp() * root * (fall / (1 - root)) ** 2
    delay = (near + fall**2 * f.series([f[f"G_{k}"] for k in range(order + 1)])) / f["rate"]
    return measured((delay - delay.coefficient(0) + 1) * (t * (f["j"] - 1)).exp(), measure)


def other_roots(servers: Input) -> sympy.Expr | None:
    """The polynomial of the roots of T(x) = 1 other than 1; None if they are not simple, or lie on the unit circle."""
    if servers.largest() > 30 or servers.largest() > 1 < math.gcd(*servers.lattice):
        return None
    polynomial = sympy.Poly(servers.expression().xreplace({z: x}) - 1, x).quo(sympy.Poly(x - 1, x))
    return polynomial.primitive()[1].as_expr() if polynomial.degree() < 2 or polynomial.is_sqf else None


def wait_form(
    pgf: sympy.Expr,
    moment: Callable[[int], Any],
    servers: Input,
    load: sympy.Expr,
    plus: int,
    measure: Measure,
    names: Names,
) -> sympy.Expr:
    """A measure of the wait and `plus` more slots, from the content's pgf and raw moments."""
    formula, polynomial, served = _wait(measure), other_roots(servers), servers.expression().xreplace({z: x})
    assert polynomial is not None
    degree, order = sympy.degree(polynomial, x), order_of(measure)
    explicit = {x: tidy(-polynomial.subs(x, 0) / polynomial.diff(x))} if degree == 1 else {}

    def others(k: int) -> sympy.Expr:
        content, pgf_of_servers = sympy.Function("V")(x), sympy.Function("T")(x)
        term = content / (pgf_of_servers.diff(x) * (1 - x) ** 2)
        for _ in range(k):
            term = -term.diff(x) * pgf_of_servers / pgf_of_servers.diff(x)
        named = {pgf_of_servers: 1}
        for j in range(k + 2):
            named[content.diff(x, j)] = (
                names(f"V_{j}", pgf.xreplace({z: 1 / x}).diff(x, min(j, k)).xreplace(explicit)) if j <= k else 0
            )
            named[pgf_of_servers.diff(x, j + 1)] = names(f"T_{j + 1}", tidy(served.diff(x, j + 1).xreplace(explicit)))
        term = term.xreplace(named).xreplace(explicit)
        return names(f"G_{k}", term if explicit else SumOverRoots(term, x, polynomial))

    spread = cumulants([raw_moment(servers.exact_taylor(k), k) for k in range(order + 2)])
    mean = sympy.sympify(spread[1])
    meanings = {
        "mu": lambda k: names(f"mu_{k}", moment(k)),
        "tau": lambda k: names(f"tau_{k}", tidy(spread[k])),
        "G": others if degree else lambda k: 0,
    }
    values = {"c": mean, "rate": mean * load, "j": plus}
    for name, _, k in (each.name.partition("_") for each in sorted(formula.free_symbols, key=str)):
        if k:
            values[f"{name}_{k}"] = meanings[name](int(k))
    return grouped(formula, values, _SMALL)
