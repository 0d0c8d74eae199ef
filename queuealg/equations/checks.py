"""A formula beside a number that was found without it."""

from __future__ import annotations

from fractions import Fraction
from itertools import accumulate
from typing import Any

import sympy
from numpy.polynomial.polynomial import polyval
from sympy.core.symbol import Str

from queuealg.algebra.immutable import Conditions
from queuealg.algebra.nodes.named_numbers import NamedNumber
from queuealg.algebra.terms import as_sympy
from queuealg.algebra.unknowns import Values, made_concrete, owner_of
from queuealg.distributions.counts.inputs import Poisson
from queuealg.distributions.distribution import Count
from queuealg.distributions.durations.inputs import Erlang
from queuealg.errors import AccuracyError
from queuealg.forms.sampling import light_load
from queuealg.numerics.sequences import Sequence

# Well inside the disk, so that so many terms give a pgf's value, and on no line of symmetry.
POINT = sympy.Rational(5, 7) + sympy.I * sympy.Rational(3, 5)
_TERMS = 600


def value_at_point(table: Sequence) -> complex:
    """That of the generating function of some probabilities."""
    return complex(polyval(complex(POINT), table.first(_TERMS).astype(float)))


def example_values(given: Conditions) -> tuple[Values, Values]:
    """Distributions for the unspecified ones, and numbers for the other symbols, at a light load."""
    point = {x: Fraction(float(each.real)).limit_denominator(997) for x, each in light_load(given).items()}
    values = {
        x: sympy.Integer(3) if x in given.whole else sympy.Rational(point.get(x, Fraction(1, 9))) for x in given.symbols
    }
    concrete: dict[Any, Any] = {}
    for name, each in given.unspecified.items():
        mean = sympy.sympify(each.mean()).xreplace(values)
        concrete[Str(name)] = Poisson(mean) if isinstance(each, Count) else Erlang(2, mean=mean)
    return concrete, {x: each for x, each in values.items() if not owner_of(x)}


def confirm(what: str, formula: sympy.Expr, value: complex, concrete: Values, numbers: Values) -> None:
    """With values for its symbols. Its constants come from floats, so their rounding is allowed for."""
    plain = made_concrete(sympy.sympify(formula), concrete).xreplace(numbers)
    constants = {each: as_sympy(each.number(None), 40) for each in plain.atoms(NamedNumber)}
    found = complex(plain.xreplace(constants).evalf(30))
    moved = (plain.xreplace(constants | {x: each * (1 + 1e-9)}).evalf(30) for x, each in constants.items())
    margins = accumulate((abs(complex(each) - found) for each in moved), initial=1e-8 * abs(value) + 1e-13)
    if not any(abs(found - value) <= each for each in margins):
        raise AccuracyError(f"{what} failed its check: the formula gives {found:.9g}, and the chain {value:.9g}.")
