"""The steps that prove the library's results equal to the paper's equations."""

from functools import cache

import sympy
from checked_steps import with_functions
from sympy import Rational, symbols

import queuealg as qa
from queuealg import z
from two_state.equations import (
    C1,
    FIRST,
    Q1,
    R1,
    R2,
    S1,
    S2,
    SECOND,
    Y1,
    Y2,
    delay_denominator,
    delay_numerator,
    derivative,
    earlier_in_slot,
    kernel,
    motion,
    normalization,
    root_motion,
    start_content,
    start_numerator,
    start_residue,
    term_of_39,
    x,
    y,
)

DIGITS = 30


def denominator(count):
    """B of equations 4 and 9, and the degree m of equations 5 and 10."""
    top, bottom = sympy.fraction(sympy.cancel(count.pgf()))
    return bottom / bottom.subs(z, 1), max(sympy.degree(top, z), sympy.degree(bottom, z))


def in_model(expression, model, state=0, epsilon=None):
    """The expression for a model whose regime `state` is state 1 here. Q is that of equation 18."""
    rules = {}
    for index, (c, s, r, step, q, *primed) in [(state, FIRST), (1 - state, SECOND)]:
        regime = model.regimes[index]
        pgfs = {c: regime.arrivals.pgf(), s: regime.servers.pgf(), r: regime.period.pgf()}
        pgfs[step] = pgfs[c] * pgfs[s].subs(z, 1 / z)
        pgfs |= {name: pgfs[each].diff(z) for name, each in zip(primed, (s, r, step), strict=True)}
        rules |= {name: lambda point, pgf=pgf: pgf.xreplace({z: point}) for name, pgf in pgfs.items()}
        top = sum(value * x**n * y**j for (i, n, j), value in (epsilon or {}).items() if i == index)
        form = top / (denominator(regime.period)[0].subs(z, x) * denominator(regime.servers)[0].subs(z, y))
        rules[q] = lambda first, second, form=form: form.xreplace({x: first, y: second})
    return with_functions(expression, rules)


def normalization_in(model, epsilon):
    slopes = [in_model(Q1(1, z), model, state, epsilon).diff(z).subs(z, 1) for state in (0, 1)]
    counts = ([getattr(regime, name) for regime in model.regimes] for name in ("period", "servers", "arrivals"))
    return normalization(slopes, *([mean_of(count) for count in pair] for pair in counts))


def mean_of(count):
    return count.mean() if count.free_symbols else count.pgf().diff(z).subs(z, 1)


def geometric(mean):
    return qa.Geometric(mean=mean, start=1)


@cache
def symbolic_model():
    a, p, q = symbols("a p q", positive=True)
    return qa.AlternatingQueue(
        qa.Regime(arrivals=qa.AnyCount("C1"), servers=geometric(1 + p), period=geometric(1 + a)),
        qa.Regime(arrivals=qa.AnyCount("C2"), servers=qa.Bernoulli(q) + 1, period=2),
    )


SYMBOLIC = (
    "for any arrival pgfs; geometric servers and a geometric period in one state, and one or two servers for two "
    "slots in the other; every parameter a symbol"
)


def with_plain_unknowns(model):
    """A symbol for each of the library's unknowns, and the substitution that puts them in."""
    epsilon = {key: sympy.Dummy() for key in model.epsilon}
    return epsilon, {model.epsilon[key]: symbol for key, symbol in epsilon.items()}


def library_content(proof):
    proof.step(
        "The library's content and its equations",
        SYMBOLIC,
        r"With $Q$ in the form of equation 18, equation 17 is \texttt{content\_at\_start(i).pgf()} for both states. "
        r"The library shows it with the denominators of $R(Y)$ cleared. In \texttt{epsilon.equations}, the first "
        r"is equation 82, and the others are equations 81 and 80 cleared in the same way, at each root.",
    )
    model = symbolic_model()
    epsilon, plain = with_plain_unknowns(model)
    for state in (0, 1):
        proof.check(
            model.content_at_start(state).pgf().xreplace(plain), in_model(start_content(), model, state, epsilon)
        )
    first, *rest = model.epsilon.equations
    proof.check(first.lhs.xreplace(plain) / first.rhs, normalization_in(model, epsilon))
    cleared = sympy.S.One
    for regime, step in zip(model.regimes, (Y1, Y2), strict=True):
        (period, slots), (servers, most) = denominator(regime.period), denominator(regime.servers)
        cleared *= period.subs(z, step(z)) * (z**most * servers.subs(z, 1 / z)) ** slots
    sides = [start_numerator() / (S1(1 / z) * S2(1 / z)), kernel()]
    for side, equations in zip(sides, (rest[: len(epsilon) - 1], rest[len(epsilon) - 1 :]), strict=True):
        (shown,) = {at_z(each.lhs - each.rhs, f"z_{p}").xreplace(plain) for p, each in enumerate(equations, 2)}
        proof.check(shown, in_model(side * cleared, model, 0, epsilon))


def at_z(expression, name):
    """The expression with z for the root of this name."""
    return expression.replace(lambda each: each.is_commutative and getattr(each, "name", "") == name, lambda _: z)


def library_delay(proof):
    proof.step(
        "The library's generating function of the delay",
        SYMBOLIC,
        r"Equation 30 is \texttt{delay\_generating\_function(i)} for both states.",
    )
    model = symbolic_model()
    for state in (0, 1):
        derived = in_model(delay_numerator() / delay_denominator(), model, state)
        proof.check(model.delay_generating_function(state, x), derived)


def library_delay_with_ahead(proof):
    proof.step(
        "The library's delay with $k$ customers ahead",
        r"for $k \le 3$ and both states; geometric periods with means 3 and 4, and one or two servers",
        r"Summed over the roots, equation 39 is the coefficient of $x^k$ in equation 30, and it is "
        r"\texttt{delay\_with\_ahead(k, i).pgf()}.",
    )
    model = qa.AlternatingQueue(
        qa.Regime(arrivals=qa.Poisson(1), servers=1, period=geometric(3)),
        qa.Regime(arrivals=qa.Poisson(1), servers=qa.Bernoulli(Rational(1, 3)) + 1, period=geometric(4)),
        precision="exact",
    )
    for state in (0, 1):
        f, g = sympy.fraction(sympy.cancel(in_model(delay_numerator() / delay_denominator(), model, state)))
        for k in range(4):
            derived = over_roots(term_of_39(f, g.diff(x), k), g)
            proof.check(derived, (f / g).diff(x, k).subs(x, 0) / sympy.factorial(k))
            term, root, polynomial = model.delay_with_ahead(k, state).pgf().args
            proof.check(over_roots(term.subs(root, x), polynomial.subs(root, x)), derived)


def over_roots(term, polynomial):
    """The sum of a rational function of x over a polynomial's roots, as the trace at its companion matrix."""
    top, bottom, g = (
        sympy.Poly(each, x, domain=sympy.QQ.frac_field(z)) for each in (*term.as_numer_denom(), polynomial)
    )
    reduced = (top * bottom.invert(g)).rem(g)
    return sum((reduced * x**n).rem(g).nth(n) for n in range(g.degree()))


def library_customers_in_slot(proof):
    proof.step(
        "The library's delay of an arbitrary customer",
        "for periods of one slot, with one server and none by turns; geometric and binomial arrivals, with symbols",
        r"Those ahead of an arrival in state $i$ have the pgf $T_i = F_i G_0^{\bar\imath} / C_i$. Each takes two "
        r"slots, so the delay's pgf is $h_1 z^2 T_1(z^2) + h_2 z T_2(z^2)$. The one unknown follows from equation "
        r"82, and the result is \texttt{delay.pgf()}.",
    )
    a, p, unknown = symbols("a p epsilon", positive=True)
    arrivals = qa.Geometric(mean=a), qa.Binomial(2, p)
    model = qa.AlternatingQueue(*(qa.Regime(arrivals=arrivals[i], servers=1 - i, period=1) for i in (0, 1)))
    epsilon = {(0, 1, 1): unknown / normalization_in(model, {(0, 1, 1): unknown})}
    derived = 0
    for i, count in enumerate(arrivals):
        ahead = earlier_in_slot(count.pgf(), count.mean()) * in_model(start_content(), model, 1 - i, epsilon)
        derived += count.mean() / (a + 2 * p) * z ** (2 - i) * (ahead / count.pgf()).subs(z, z**2)
    proof.check(model.delay.pgf(), derived)


def real_roots(expression, variable):
    top = sympy.Poly(sympy.fraction(sympy.cancel(expression))[0], variable)
    return [sympy.Rational(root) for root in top.nroots(n=2 * DIGITS) if root.is_real]


@cache
def numeric_model():
    """With the arrivals and the mean periods that it is made of."""
    half, periods = Rational(1, 2), (3, 4)
    arrivals, servers = (
        (qa.Geometric(mean=half), qa.Binomial(2, Rational(2, 3))),
        (qa.Bernoulli(half) + 1, geometric(1 + half)),
    )
    regimes = (qa.Regime(arrivals=arrivals[i], servers=servers[i], period=geometric(periods[i])) for i in (0, 1))
    return qa.AlternatingQueue(*regimes, precision=DIGITS + 10), arrivals, periods


def library_tail(proof):
    proof.step(
        "The library's unknowns and tail constants",
        f"numerical, to {DIGITS} decimals, for one model: geometric periods, and 3 unknowns",
        r"Equations 80 to 82 give the values of \texttt{epsilon}, which the library finds without them. Equations "
        r"83 and 84 give $x_0$ and $z_0$. For a geometric period, $D^i_j$ of equation 54 is $D^i$, and equations 67, "
        r"69, 71, 73 and 75 give $w_0$. The two are \texttt{tail\_constants()}, and also the pole and the residue of "
        r"\texttt{delay.tail()}.",
    )
    model, arrivals, periods = numeric_model()
    epsilon = {key: sympy.Dummy() for key in model.epsilon}

    def agree(library, derived):
        proof.check(sympy.Integer(round((sympy.Float(library, 2 * DIGITS) - derived) * 10**DIGITS)), 0)

    def near(expression, point):
        return expression.xreplace({name: sympy.Float(value, 2 * DIGITS) for name, value in point.items()})

    roots = real_roots(in_model(kernel(), model) / (z - 1), z)
    numerator = in_model(start_numerator(), model, 0, epsilon)
    equations = [normalization_in(model, epsilon) - 1, *(near(numerator, {z: root}) for root in roots if abs(root) < 1)]
    matrix, right = sympy.linear_eq_to_matrix(equations, list(epsilon.values()))
    epsilon = dict(zip(epsilon, matrix.LUsolve(right), strict=True))
    for key, value in epsilon.items():
        agree(model.epsilon[key], value)

    x0 = 1 / min(root for root in roots if root > 1)
    z0 = min(real_roots(in_model(1 - R1(z * S1(x)) * R2(z * S2(x)), model).subs(x, x0), z), key=abs)
    w0, cycle = 0, sum(mean_of(count) * slots for count, slots in zip(arrivals, periods, strict=True))
    for i, slots in enumerate(periods):
        ahead = earlier_in_slot(C1(z), cycle).subs(z, 1 / x) * S1(x) / (1 - (1 - Rational(1, slots)) * Y1(1 / x))
        delay = term_of_39(delay_numerator(), derivative(delay_denominator(), x), 0)
        term = in_model(delay * ahead * start_residue().subs(motion, root_motion()), model, i, epsilon)
        w0 += near(term, {x: x0, z: z0})
    for pole, residue in [model.tail_constants(), (model.delay.tail().pole, model.delay.tail().residue)]:
        agree(pole, z0)
        agree(residue, w0)
    proof.say(rf"\[ z_0 = {z0.evalf(DIGITS)}, \qquad w_0 = {w0.evalf(DIGITS)}. \]")
