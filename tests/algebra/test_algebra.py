import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

from queuealg import z
from queuealg.algebra import formula
from queuealg.algebra.fields import EXACT, Floats
from queuealg.algebra.partial_fractions import RationalFunction
from queuealg.algebra.series import taylor

a = sympy.Symbol("a", positive=True)


@pytest.mark.parametrize(
    "expression",
    [
        (sympy.exp(a * (z - 1)) - 1) / (z - 1),
        (z - 1) ** 2 / (z * sympy.log(z) - z + 1),
        (1 + z) ** a,
        sympy.sin(z - 1) / (z**3 - 1),
    ],
)
def test_series_agrees_with_sympys(expression):
    compiled, h = formula.Formula(expression), sympy.Symbol("h")
    expected = sympy.series(expression.subs(z, 1 + h), h, 0, 4).removeO()
    found = taylor(lambda x, field: compiled(field, x), sympy.S.One, 4, EXACT)
    assert sympy.simplify(sum(term * h**k for k, term in enumerate(found)) - expected) == 0


@pytest.mark.parametrize("digits", [None, 30])
def test_partial_fractions_add_up(digits):
    expression = (z + 5) / ((2 - z) ** 3 * (z**2 + 9))
    fractions = RationalFunction.of(expression).partial_fractions(digits)
    total = sum(
        complex(c) / (0.3 - complex(pole)) ** (k + 1) for pole, parts in fractions.items() for k, c in enumerate(parts)
    )
    assert sorted(map(len, fractions.values())) == [1, 1, 3]
    assert_allclose(total, float(expression.subs(z, 0.3)), rtol=1e-14, atol=0)


def test_expressions_that_differ_in_numbers_share_their_code():
    first, second = (formula.Formula(sympy.exp(k * z) / (k + 1 + z**k)) for k in (5, 7))
    assert first._function is second._function
    assert_allclose(second(Floats(), np.array([1.0])), np.exp(7) / 9, rtol=1e-15, atol=0)
