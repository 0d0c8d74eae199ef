"""A kernel's lone root in the unit disk, by the quadratic formula."""

from __future__ import annotations

import sympy

from queuealg.algebra.factoring import scaled
from queuealg.algebra.immutable import Conditions
from queuealg.algebra.simplification import tidy
from queuealg.forms.names import length
from queuealg.forms.sampling import Sample, light_load


def lone_root(kernel: sympy.Expr, x: sympy.Symbol, given: Conditions | None = None) -> sympy.Expr | None:
    """None unless the kernel is rational, and has just one other root but 1.

    The unit circle keeps the two apart, so the sign that is right at one load is right at all. Symbols need `given`.
    """
    if not kernel.is_rational_function(x):
        return None
    top = sympy.numer(tidy(kernel))
    quotient, remainder = sympy.div(top, x - 1, x)
    if len(terms := sympy.Poly(top if remainder else quotient, x).all_coeffs()) != 3:
        return None
    sample, common = Sample(0, {}, given and light_load(given)), sympy.gcd(terms[0], terms[1])
    a, b, c = (tidy(each / common * (1 if sample(terms[0] / common).real > 0 else -1)) for each in terms)
    b = -b if (is_below := sample(b).real < 0) else b
    root = sympy.sqrt(min(tidy(b**2 - 4 * a * c), b**2 - tidy(4 * a * c), key=length))
    number, rest = (1 / (2 * a)).as_coeff_Mul()
    return scaled(number, rest * (b - root if is_below else root - b))
