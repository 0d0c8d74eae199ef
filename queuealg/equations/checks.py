"""A formula beside a number that was found without it."""

from __future__ import annotations

import sympy

from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.algebra.terms import as_sympy
from queuealg.algebra.unknowns import Values, made_concrete
from queuealg.errors import AccuracyError


def confirm(what: str, formula: sympy.Expr, value: complex, concrete: Values, numbers: Values) -> None:
    """With values for its symbols. Its constants come from floats, so their rounding is allowed for."""
    plain = made_concrete(sympy.sympify(formula), concrete).xreplace(numbers)
    constants = {each: as_sympy(each.number(None), 40) for each in plain.atoms(NamedNumber)}
    found = complex(plain.xreplace(constants).evalf(30))
    moved = (plain.xreplace(constants | {x: each * (1 + 1e-9)}).evalf(30) for x, each in constants.items())
    if not abs(found - value) <= 1e-8 * abs(value) + 1e-13 + sum(abs(complex(each) - found) for each in moved):
        raise AccuracyError(f"{what} failed its check: the formula gives {found:.9g}, and the chain {value:.9g}.")
