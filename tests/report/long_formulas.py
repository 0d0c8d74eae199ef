"""Formulas that are too wide for a page, each in its own way, and awkward names."""

import sympy

from queuealg.algebra.nodes.circle_mean import CircleMean
from queuealg.algebra.nodes.matrix_form import MatrixForm
from queuealg.algebra.nodes.root_sum import SumOverRoots

x, y, w = sympy.symbols("x y w")


def polynomial(terms, variable=x, shift=0):
    return sum((-1) ** (k + shift) * (17 * k + 101 + shift) * variable**k * y ** (k % 3) for k in range(terms))


LONG, OTHER, SHORT = polynomial(20), polynomial(16, shift=1), polynomial(3)
PRODUCT = sympy.prod(x + k * y for k in range(1, 20))
FORMULAS = [
    LONG,
    PRODUCT,
    LONG / SHORT,
    SHORT / LONG,
    -LONG / OTHER,
    3 * w * LONG**2 / (7 * SHORT),
    w - PRODUCT / (LONG * OTHER),
    w - 2 * LONG / OTHER + OTHER**3 / LONG**2,
    (LONG / OTHER + 1) ** 3 * (w + 1 / (1 + w / LONG)),
    sympy.Mul(sympy.Pow(LONG / OTHER, w), w + 1),
    sympy.sqrt(LONG) * w + 1 / sympy.sqrt(OTHER),
    sympy.cbrt(LONG) * SHORT,
    w * sympy.exp(LONG / 10**6) - (w + 1) ** (OTHER / 10**6),
    w * sympy.log(LONG) * sympy.log(OTHER) ** 2,
    sympy.Rational(3**400, 7**200 + 1) * x + 2**500,
    sum(sympy.Float(10.0 ** (9 - 7 * k) / 3) * x**k for k in range(9)),
]

MATRIX = sympy.ImmutableMatrix([[LONG, 0], [SHORT, OTHER]])
ROW = sympy.ImmutableMatrix([[x, SHORT]])
WITH_NODES = [
    MATRIX,
    sympy.Determinant(MATRIX),
    sympy.Matrix(12, 12, lambda i, j: SHORT + i if abs(i - j) == 1 else 0),
    MatrixForm(sympy.MatMul(ROW, sympy.MatPow(MATRIX, 3), ROW.T)) ** 2,
    w * SumOverRoots(LONG / OTHER, x, LONG),
    CircleMean(LONG / OTHER, x, y) ** 2,
    sympy.Sum(LONG, (x, 0, OTHER.subs(x, w))),
    sympy.Piecewise((LONG, x > 0), (OTHER, True)),
    sympy.binomial(LONG, 3) + sympy.Abs(OTHER) + sympy.conjugate(sympy.Function("f")(LONG, OTHER)),
    sympy.Eq(LONG, OTHER),
    sympy.Lt(LONG / OTHER, 1),
]

NAMES = [
    "a%b",
    r"\input{x}",
    "50% & $x_1$",
    "λ",
    "é",
    "顧客",
    "}{",
    "x_{",
    "x^^5cinput",
    r"x_\input",
    "a\\\\b\n\n\\end{document}",
    r"\bar{\input}",
    "<b>~#|</b>",
    "W" * 90,
    "a long name with many words " * 5,
]
