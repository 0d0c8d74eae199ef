"""The paper's equations, as it prints them."""

import sympy
from checked_steps import with_functions
from sympy import Function, Symbol, symbols

from queuealg import z

x, y, rate = symbols("x y lambda")
# The paper's states i and i-bar are 1 and 2 here. The formulas hold with the two exchanged.
C1, C2, S1, S2, R1, R2, Y1, Y2, Q1, Q2 = symbols("C_1 C_2 S_1 S_2 R_1 R_2 Y_1 Y_2 Q_1 Q_2", cls=Function)
dS1, dS2, dR1, dR2, dY1, dY2 = symbols("S'_1 S'_2 R'_1 R'_2 Y'_1 Y'_2", cls=Function)
FIRST, SECOND = (C1, S1, R1, Y1, Q1, dS1, dR1, dY1), (C2, S2, R2, Y2, Q2, dS2, dR2, dY2)
G, H, D1, D2, last = Function("G_{k-1}"), Function("H_{k-1}"), *symbols("D^{1} D^{2} D^{1\\,0}")
motion = Symbol(r"\dot{x}")


def next_content():
    """Equation 16, with H for its double sum."""
    return Y1(z) * G(z) + C1(z) * H(z)


def start_numerator():
    """The numerator of equation 17, and the left side of equation 81."""
    own, other = Q1(Y1(z), 1) - Q1(Y1(z), 1 / z), Q2(Y2(z), 1) - Q2(Y2(z), 1 / z)
    return S2(1 / z) * R2(Y2(z)) * own + S1(1 / z) * other


def kernel():
    """The left side of equation 80."""
    return 1 - R1(Y1(z)) * R2(Y2(z))


def start_content():
    """Equation 17."""
    return start_numerator() / (S1(1 / z) * S2(1 / z) * kernel())


def normalization(slopes, periods, servers, rates):
    """The left side of equation 82, from each state's derivative of Q and its three means."""
    return sum(slopes) / sum(r * (s - c) for r, s, c in zip(periods, servers, rates, strict=True))


def one_slot_earlier(servers, later):
    """Equations 25 and 28."""
    return z * servers * later + z * (1 - servers) / (1 - x)


def slots_earlier(n):
    """Equation 26."""
    u = z * S1(x)
    return u**n * last + z * (1 - u**n) / (1 - u) * (1 - S1(x)) / (1 - x)


def over_a_period():
    """Equation 27."""
    u = z * S1(x)
    return R1(u) / u * last + z * (1 - S1(x)) / ((1 - x) * (1 - u)) * (1 - R1(u) / u)


def delay_numerator():
    """Equation 31, term by term as printed."""
    s, t, r, q = S1(x), S2(x), R1(z * S1(x)), R2(z * S2(x))
    both = z**2 * s * t * r * q * (1 - s) + z * s**2 * r * q - z * t * r * q
    return both + z**2 * s**2 * t - z**2 * s * t + r * (q + z - 1) * (t - s) - z * s**2 + z * s


def delay_denominator():
    """Equation 32."""
    return S1(x) * (1 - x) * (1 - z * S1(x)) * (1 - z * S2(x)) * (1 - R1(z * S1(x)) * R2(z * S2(x)))


def term_of_39(f, slope, k):
    return -f / (x ** (k + 1) * slope)


def earlier_in_slot(arrivals, mean):
    """Equation 42."""
    return (arrivals - 1) / (mean * (z - 1))


def root_motion():
    """Equation 75, with x and z for x_0 and z_0."""
    one, two = R2(z * S2(x)) * dR1(z * S1(x)), R1(z * S1(x)) * dR2(z * S2(x))
    return -(S1(x) * one + S2(x) * two) / (z * dS1(x) * one + z * dS2(x) * two)


def start_residue():
    """Equation 73, with x for x_0."""
    y1, y2 = Y1(1 / x), Y2(1 / x)
    slope = dR1(y1) * dY1(1 / x) * R2(y2) + R1(y1) * dR2(y2) * dY2(1 / x)
    return x**2 * start_numerator().subs(z, 1 / x) / (S1(x) * S2(x) * slope * motion)


def exchanged(expression):
    rules = dict(zip(FIRST + SECOND, SECOND + FIRST, strict=True))
    return with_functions(expression, rules).xreplace({D1: D2, D2: D1})


def derivative(expression, variable):
    """By the chain rule, with a prime for the derivative of each S, R and Y."""
    if expression.is_Function:
        primed = {S1: dS1, S2: dS2, R1: dR1, R2: dR2, Y1: dY1, Y2: dY2}[expression.func]
        return primed(*expression.args) * derivative(*expression.args, variable)
    if expression.is_Atom:
        return expression.diff(variable)
    parts = [sympy.Dummy() for _ in expression.args]
    outer, meanings = expression.func(*parts), dict(zip(parts, expression.args, strict=True))
    inner = {part: derivative(meanings[part], variable) for part in parts}
    return sum(outer.diff(part).xreplace(meanings) * slope for part, slope in inner.items() if slope != 0)
