"""The transform variables."""

import sympy

z = sympy.Symbol("z")
s = sympy.Symbol("s")
