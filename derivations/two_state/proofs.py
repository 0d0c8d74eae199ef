"""The steps that derive each equation from those before it."""

import sympy
from checked_steps import check_service, with_functions
from sympy import Symbol, symbols

from queuealg import z
from queuealg.display import typeset
from two_state.equations import (
    C1,
    D1,
    D2,
    FIRST,
    Q1,
    R1,
    R2,
    S1,
    S2,
    SECOND,
    Y1,
    Y2,
    G,
    H,
    delay_denominator,
    delay_numerator,
    derivative,
    earlier_in_slot,
    exchanged,
    kernel,
    last,
    motion,
    next_content,
    normalization,
    one_slot_earlier,
    over_a_period,
    rate,
    root_motion,
    slots_earlier,
    start_content,
    start_numerator,
    start_residue,
    term_of_39,
    x,
    y,
)


def chances(name, count):
    """Symbols for probabilities that sum to 1."""
    free = symbols(f"{name}_1:{count}")
    return [1 - sum(free), *free]


def one_slot(proof):
    proof.step(
        "One slot",
        r"the two cases in general; their sum for $g \le 4$ and $s \le 4$, with every probability a symbol",
        r"A slot with $s$ servers and $c$ arrivals turns the content $g$ into $(g - s)^+ + c$, and the three are "
        r"independent. For $g \ge s$, $z^{(g-s)^+} = z^{g-s}$; for $s = g + j$ the term $1 - z^{-j}$ must be added. "
        r"Let $H_k(z) = \sum_{l \ge 0} \sum_{j \ge 1} \Pr[g_k = l] \, s(l + j) (1 - z^{-j})$ and "
        r"$Y(z) = C(z) S(1/z)$. Nothing here or below needs the paper's assumption that $s(0) = 0$.",
    )
    check_service(proof)
    content, servers = chances("g", 5), chances("s", 5)
    outcomes = [(g, s, p * q) for g, p in enumerate(content) for s, q in enumerate(servers)]
    meanings = {
        Y1(z): C1(z) * sum(q / z**s for s, q in enumerate(servers)),
        G(z): sum(p * z**g for g, p in enumerate(content)),
        H(z): sum(content[g] * servers[g + j] * (1 - z**-j) for g in range(5) for j in range(1, 5 - g)),
    }
    derived = C1(z) * sum(chance * z ** max(g - s, 0) for g, s, chance in outcomes)
    proof.prove("G_k(z)", derived, next_content(), meanings, equation=16)


def one_period(proof):
    proof.step(
        "The content at the start of a period",
        "the sum over a period for up to 4 slots and 2 idle servers, with every probability a symbol; the rest general",
        r"Let $Q(x, y)$ be the sum of $r(k + n) \Pr[g_k = l] \, s(l + j) \, x^n y^j$ over $k, l \ge 0$ and "
        r"$n, j \ge 1$: it counts the slots in which $j$ servers are idle and $n$ slots of the period remain. "
        r"Applying equation 16 until the period ends gives the content with which the other state starts,",
    )
    lengths = dict(enumerate(chances("r", 4), 1))
    idle = {(k, j): Symbol(f"h_{k}{j}") for k in range(4) for j in (1, 2)}
    starts = symbols("G^{1}_{0} G^{2}_{0}")
    contents = [starts[0]]
    for k in range(4):
        correction = sum(idle[k, j] * (1 - z**-j) for j in (1, 2))
        contents.append(next_content().xreplace({G(z): contents[-1], H(z): correction}))
    rules = {
        R1: lambda u: sum(r * u**n for n, r in lengths.items()),
        Q1: lambda u, v: sum(
            r * h * u ** (n - k) * v**j for n, r in lengths.items() for (k, j), h in idle.items() if k < n
        ),
    }
    end = R1(Y1(z)) * starts[0] + (Q1(Y1(z), 1) - Q1(Y1(z), 1 / z)) / S1(1 / z)
    derived = sum(r * contents[n] for n, r in lengths.items())
    proof.check(derived, with_functions(end, rules), {C1(z): Y1(z) / S1(1 / z)})
    proof.say(rf"\[ G^2_0 = {typeset.formula(end)}. \] With the same equation for the other state, this solves to")
    there_and_back = exchanged(end).xreplace({starts[0]: end})
    solved = there_and_back.subs(starts[0], 0) / (1 - there_and_back.diff(starts[0]))
    proof.prove("G^1_0(z)", solved, start_content(), equation=17)


def unknowns(proof):
    proof.step(
        "The equations for the unknowns",
        "general",
        r"A pgf is bounded in the unit disk. At a root $z = z_p$ of $1 - R_1(Y_1(z)) R_2(Y_2(z))$ there, equation 17 "
        r"times its denominator must therefore vanish:",
    )
    proof.prove("0", start_content() * S1(1 / z) * S2(1 / z) * kernel(), start_numerator(), equation=81)
    proof.say("The other state's equation is this one times a factor that is not 0, so it adds nothing.")
    proof.check(exchanged(start_numerator()), R1(Y1(z)) * start_numerator(), {R2(Y2(z)): 1 / R1(Y1(z))})
    proof.say(
        r"The paper counts one root of equation 80 for each unknown. That needs $C_1(0) C_2(0) > 0$: otherwise some "
        r"of the roots are lost at $z = 0$, and equations 81 and 82 can be too few."
    )
    proof.say(
        r"At $z = 1$ both sides of the fraction vanish, so l'H\^opital's rule needs each function to first order "
        r"only. With $q_i$ for the derivative of $Q_i(1, y)$ at $y = 1$, $G_0(1) = 1$ means:"
    )
    names = "q_{}", r"\bar{{r}}_{}", r"\bar{{s}}_{}", "lambda_{}"
    slopes, periods, servers, rates = ([Symbol(name.format(i)) for i in (1, 2)] for name in names)
    rules = {}
    for i, (_, s, r, step, q, *_) in enumerate([FIRST, SECOND]):
        rules[s] = sympy.Lambda(y, 1 + servers[i] * (y - 1))
        rules[r] = sympy.Lambda(y, 1 + periods[i] * (y - 1))
        rules[step] = sympy.Lambda(y, (1 + rates[i] * (y - 1)) * rules[s](1 / y))
        rules[q] = sympy.Lambda((x, y), sympy.Dummy() + sympy.Dummy() * (x - 1) + slopes[i] * (y - 1))
    sides = sympy.Matrix([with_functions(each, rules) for each in sympy.fraction(start_content())])
    proof.check(sides.subs(z, 1), sympy.zeros(2, 1))
    top, bottom = sides.diff(z).subs(z, 1)
    proof.prove("1", top / bottom, normalization(slopes, periods, servers, rates), equation=82)


def delay_by_slots(proof):
    proof.step(
        "The delay, slot by slot",
        r"equations 25 and 28 up to $x^5$ for $s \le 3$, with every probability a symbol; 26 and 27 general",
        r"A customer with $k$ ahead leaves in the next slot if that has more than $k$ servers. After $l \le k$ "
        r"servers it has spent a slot and has $k - l$ ahead: equations 19 to 21. Let $D^{1,n}$ sum its delay's pgf "
        r"times $x^k$, where $n$ more slots of state 1 follow. Then",
    )
    servers, later = chances("s", 4), symbols("d_:6")
    delays = [z * sum(s * (later[k - n] if n <= k else 1) for n, s in enumerate(servers)) for k in range(6)]

    def series(terms):
        return sum(term * x**k for k, term in enumerate(terms))

    for name, pgf, following, number in [("D^{1,n}", S1(x), Symbol("D^{1,n-1}"), 25), ("D^{1,0}", S2(x), D2, 28)]:
        stated = one_slot_earlier(pgf, following)
        left_out = sympy.cancel(stated.xreplace({pgf: series(servers), following: series(later)})) - series(delays)
        proof.check(sympy.rem(left_out, x**6, x), 0)
        proof.say(rf"\[ {name} = {typeset.formula(stated)}. \tag{{{number}}} \]")
    proof.say(
        r"In the second, the next slot starts a period of state 2, and $D^2$ averages $D^{2,n-1}$ over its length "
        r"$n$. The first gives, by induction on $n$,"
    )
    n = Symbol("n", integer=True, positive=True)
    proof.check(slots_earlier(0), last)
    proof.prove("D^{1,n}", one_slot_earlier(S1(x), slots_earlier(n - 1)), slots_earlier(n), equation=26)
    proof.say(r"This is linear in $(z S_1)^n$, and the mean of that power over a period's length is $R_1(z S_1)$.")
    proof.prove("D^1", slots_earlier(n - 1), over_a_period(), {R1(z * S1(x)): (z * S1(x)) ** n}, equation=27)


def delay_by_periods(proof):
    proof.step("The delay, period by period", "general", "Equation 28 in equation 27 gives")
    u = z * S1(x)
    coupled = R1(u) / S1(x) * (S2(x) * D2 + (1 - S2(x)) / (1 - x))
    coupled += z * (1 - S1(x)) / ((1 - x) * (1 - u)) * (1 - R1(u) / u)
    proof.prove("D^1", over_a_period().subs(last, one_slot_earlier(S2(x), D2)), coupled, equation=29)
    proof.say("With the same equation for the other state, this solves to")
    there_and_back = coupled.xreplace({D2: exchanged(coupled)})
    solved = there_and_back.subs(D1, 0) / (1 - there_and_back.diff(D1))
    f, g = symbols(r"\tilde{f} \tilde{g}")
    proof.prove("D^1", solved, f / g, {f: delay_numerator(), g: delay_denominator()}, equation=30)
    proof.prove(r"\tilde{f}", solved * delay_denominator(), delay_numerator(), equation=31)
    proof.prove(r"\tilde{g}", delay_numerator() / solved, delay_denominator(), equation=32)


def partial_fractions(proof):
    proof.step(
        "The delay with $k$ customers ahead",
        "for every $k$, and for $M = 1, 2, 3$ distinct roots with any numerator of lower degree",
        r"Write $D^1$ as $f / g$, two polynomials in $x$. Its partial fractions are equation 37, and each is a "
        r"geometric series in $x$. So $D^1_k(z)$ is the sum over the roots $x$ of $g$ of:",
    )
    for count in range(1, 4):
        roots, top = symbols(f"x_:{count}"), sum(each * x**n for n, each in enumerate(symbols(f"f_:{count}")))
        bottom = Symbol("kappa") * sympy.prod(x - root for root in roots)
        proof.check(top / bottom, sum((top / bottom.diff(x)).subs(x, root) / (x - root) for root in roots))
    f, slope, k = Symbol("f(x, z)"), Symbol("g_{x}(x, z)"), Symbol("k", integer=True, nonnegative=True)
    # These two say that the fraction is the geometric series with this coefficient of y^k.
    proof.check(f / (slope * (y - x)) * (1 - y / x), term_of_39(f, slope, 0))
    proof.prove("D_{k,x}(z)", term_of_39(f, slope, k - 1) / x, term_of_39(f, slope, k), equation=39)
    proof.say(
        r"The paper gives $g$ the degree $M = m_s^1 m_r^1 + m_s^2 m_r^2$, but that is only a bound. In its own "
        r"section 7.2, $M = 6$, and the leading coefficient below is 0 for $\bar{r} = 2$. The sum then has 4 terms."
    )
    mean = Symbol(r"\bar{r}")
    first, second = (mean - (mean - 1) * z * x**servers for servers in (4, 2))
    g = sympy.cancel((1 - z * x**4 / first * z * x**2 / second) * first * second)
    proof.prove("[x^6] g", g.coeff(x, 6), mean * (mean - 2) * z**2)


def customers_in_slot(proof):
    proof.step(
        "The customers ahead in the same slot",
        "general",
        r"A slot with $c$ arrivals holds one customer with $f$ before it for each $f < c$, and so adds "
        r"$(z^c - 1) / (z - 1)$ to the pgf of $f$. Averaging over $c$, and dividing by the mean arrivals, gives",
    )
    c = Symbol("c", integer=True, nonnegative=True)
    proof.check(earlier_in_slot(z**0, rate), 0)
    added = earlier_in_slot(z ** (c - 1), rate) + z ** (c - 1) / rate
    proof.prove("F(z)", added, earlier_in_slot(C1(z), rate), {C1(z): z**c}, equation=42)


def tail(proof):
    proof.step(
        "The residue at the dominant pole",
        "general, for a simple pole",
        r"The root $x(z)$ keeps $R_1(z S_1(x)) R_2(z S_2(x))$ at 1. Write $\dot{x}$ for its derivative, and "
        r"$x$ and $z$ for $x_0$ and $z_0$. Differentiating gives",
    )
    relation = R1(z * S1(x)) * R2(z * S2(x))
    proof.prove(r"\dot{x}", -derivative(relation, z) / derivative(relation, x), root_motion(), equation=75)
    proof.say(
        r"The residue of $G_0(1 / x(z))$ is the numerator of equation 17 over the derivative of its denominator. "
        r"The last factor of that denominator is 0 at the pole, which leaves"
    )
    top, bottom = (each.subs(z, 1 / x) for each in sympy.fraction(start_content()))
    at_pole = {R2(Y2(1 / x)): 1 / R1(Y1(1 / x))}
    proof.prove("G_0^{1*}", top / (derivative(bottom, x) * motion), start_residue(), at_pole, equation=73)
