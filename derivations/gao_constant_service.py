"""Gao, Wittevrongel and Bruneel, "Analysis of discrete-time multiserver queues with constant service times
and correlated arrivals": from the system equations to the content, the delay and their tails."""

import sympy
from checked_steps import Derivation, run
from sympy import Matrix, Max, Symbol, eye, symbols

import queuealg as qa
from queuealg import z
from queuealg.display import typeset
from queuealg.laws.partial_contents import increments
from queuealg.laws.waiting import x
from queuealg.slotted import formulas

c, s, j = symbols("c s j", integer=True, positive=True)
alpha, beta, gamma, rho = symbols("alpha beta gamma rho")
A0, A1, B0, B1, l1, l2 = symbols("A_0 A_1 B_0 B_1 lambda_1 lambda_2")
a0, a1, rate, curvature = map(Symbol, ["A'_{0}(1)", "A'_{1}(1)", r"\lambda'_{1}(1)", r"\lambda''_{1}(1)"])
slope = Symbol(r"\lambda'_1")

TRANSITION = Matrix([[alpha, 1 - alpha], [1 - beta, beta]])
M = Matrix([[alpha * A0, (1 - beta) * A1], [(1 - alpha) * A0, beta * A1]])
B = Matrix([B0, B1])
SWAPPED = {l1: l2, l2: l1}
# Trace and determinant are linear in alpha and beta. Solving for those avoids square roots.
EIGENVALUES = sympy.solve([M.trace() - l1 - l2, sympy.expand(M.det()) - l1 * l2], [alpha, beta])
# The part of B that M multiplies by lambda_1, summed over the states.
WEIGHT = (A0 * B0 + A1 * B1 - l2 * (B0 + B1)) / (l1 - l2)


def power_of_m(k):
    """The entries of M^k, as the paper gives them after equation 12."""
    rise, gap = l1 ** (k + 1) - l2 ** (k + 1), l1**k - l2**k
    entries = [
        [rise - beta * A1 * gap, (1 - beta) * A1 * gap],
        [(1 - alpha) * A0 * gap, rise - alpha * A0 * gap],
    ]
    return Matrix(entries) / (l1 - l2)


def with_its_twin(term):
    return term + term.xreplace(SWAPPED)


def partial_content(degree):
    return with_its_twin(l1**degree * WEIGHT / (z**c - l1**s))


def regular_part():
    """V(z) (z^c - lambda_1^s), which has no pole where that factor vanishes."""
    first = l1**s * WEIGHT
    return first + (z**c - l1**s) * first.xreplace(SWAPPED) / (z**c - l2**s)


def content_residue():
    """The first case of equation 19."""
    return (A0 * B0 + A1 * B1 - l2 * (B0 + B1)) / ((l1 - l2) * (c / z - s * slope / l1))


def inner_sum():
    """The part of equation 21 that replaces the inner sum of equation 20, with z for the paper's z^c."""
    return ((z + l1 * l2 - l1 - l2) * (B0 + B1) + (1 - z) * (A0 * B0 + A1 * B1)) / ((z - l1) * (z - l2))


def mean_content(idle, weighted_idle, squares):
    """E[v], from the sums over n < c of (c - n) v(n), (c - n) A'_m(1) v(n, m) and (c^2 - n^2) v(n)."""
    return (
        weighted_idle / (idle * (1 - gamma))
        - rho * c / (s * (1 - gamma))
        + (s * curvature + squares) / (2 * idle)
        - idle / 2
        + rho * (s - c * rho) / (2 * s * (1 - rho))
    )


def near_one(value, first, second):
    """A function by its value and two derivatives at z = 1, which is all that the mean depends on."""
    return value + first * (z - 1) + second * (z - 1) ** 2 / 2


def at_one(expression, order):
    return expression.diff(z, order).subs(z, 1)


def eigenvalue_derivatives(first, second):
    """lambda_1'(1) and lambda_1''(1), from the characteristic equation and the two arrival pgfs."""
    eigenvalue = near_one(1, rate, curvature)
    characteristic = (l1**2 - M.trace() * l1 + (alpha + beta - 1) * A0 * A1).xreplace(
        {l1: eigenvalue, A0: first, A1: second}
    )
    found = sympy.solve(at_one(characteristic, 1), rate)[0]
    return found, sympy.solve(at_one(characteristic, 2), curvature)[0].subs(rate, found)


def library_model(servers, service_time):
    """The library's two-state model with unspecified arrivals."""
    source = qa.MarkovModulated(TRANSITION.tolist(), [qa.AnyCount("A0"), qa.AnyCount("A1")])
    return qa.ConstantServiceQueue(source, servers, service_time)


def in_our_symbols(expression, variable=z):
    return expression.xreplace({qa.AnyCount(name).pgf(variable): pgf for name, pgf in [("A0", A0), ("A1", A1)]})


def one_slot(proof):
    proof.step(
        "One slot of arrivals",
        "general in $c$ and $s$",
        r"The system equations are $v_k = u_{s,k}$, $u_{j,k+1} = u_{j-1,k} + a_k$ and "
        r"$u_{0,k} = (u_{s,k} - c)^+$. Let $Y_{j;m}$ be the pgf of $u_j$ on the event that the source is in "
        r"state $m$, and $A_m$ that of the arrivals in this state. Given the state, the arrivals and the "
        r"next state are independent of the past. Marking the next state with $x$ turns the second equation "
        r"into equation 7, whose coefficients in $x$ are:",
    )
    before, pgfs = Matrix(symbols("Y_{j-1;0} Y_{j-1;1}")), [A0, A1]
    joint = sum(before[m] * pgfs[m] * TRANSITION[m, n] * x**n for m in range(2) for n in range(2))
    t0, t1 = (alpha + (1 - alpha) * x) * A0, (1 - beta + beta * x) * A1
    proof.check(joint, t0 * (before[0] + t1 / t0 * before[1]))
    coefficients = Matrix([sympy.expand(joint).coeff(x, n) for n in range(2)])
    proof.prove("Y_j = M Y_{j-1}", coefficients, M * before, equation=9)
    proof.say("The library writes the partial pgfs as a row, and its arrival matrix is the transpose of $M$.")
    proof.check(in_our_symbols(formulas.arrival_matrix(library_model(1, 1).solver.kernel)).T, M)


def several_slots(proof):
    proof.step(
        "Several slots",
        "general in $c$, $s$ and $j$",
        r"Let $\lambda_1$ and $\lambda_2$ be the eigenvalues of $M$. The matrix below is the identity for "
        r"$j = 0$, and multiplying it by $M$ raises $j$ by one. By induction it is $M^j$, and "
        r"$Y_j = M^j Y_0$.",
    )
    proof.check(power_of_m(0), eye(2), EIGENVALUES)
    proof.prove("M^j", M * power_of_m(j - 1), power_of_m(j), EIGENVALUES, equation=10)


def service(proof):
    proof.step(
        "Service",
        "general in $c$ and $s$",
        r"A content $n \ge c$ leaves $z^c z^{(n-c)^+} = z^n$, and a content $n < c$ leaves "
        r"$z^n + (z^c - z^n)$. Weighting by $v(n, m)$ gives equation 11, $z^c Y_0 = Y_s + B$, where "
        r"$B_m = \sum_{n<c} v(n, m) (z^c - z^n)$. With equation 10 it becomes equation 12, "
        r"$z^c Y_j = M^j (Y_s + B)$. Both are solved by $Y_j = M^j (z^c I - M^s)^{-1} B$, whose entries sum "
        r"to:",
    )
    k = Symbol("k", integer=True, nonnegative=True)
    for n, correction in [(c + k, 0), (c - 1 - k, z**c - z ** (c - 1 - k))]:
        proof.check(z**c * z ** Max(n - c, 0), z**n + correction)
    # The eigenvectors' components of B, which M only scales.
    first = (M - l2 * eye(2)) * B / (l1 - l2)
    proof.check(first + first.xreplace(SWAPPED), B)
    proof.check(M * first, l1 * first, EIGENVALUES)

    def partials(degree):
        return with_its_twin(l1**degree * first / (z**c - l1**s))

    proof.check(z**c * partials(0), partials(s) + B)
    proof.check(z**c * partials(j), power_of_m(j) * (partials(s) + B), EIGENVALUES)
    proof.prove("U_j(z)", sum(partials(j)), partial_content(j))


def contents(proof):
    proof.step(
        "The content and the partial contents",
        "general in $c$, $s$ and $j$",
        "The content is the partial content of degree $s$. Rearranged, the last result gives the paper's forms.",
    )
    content, waiting = partial_content(s), partial_content(0)
    one, two = z**c - l1**s, z**c - l2**s
    stated = (l1 * l2**s / two - l2 * l1**s / one) * (B0 + B1) + z**c * (l1**s - l2**s) * (A0 * B0 + A1 * B1) / (
        one * two
    )
    proof.prove("V(z)", content, stated / (l1 - l2), equation=13)
    v, u = Symbol("V(z)"), Symbol("U_{0}(z)")
    known = {v: content, u: waiting}
    proof.prove("U_0(z)", waiting, (v + B0 + B1) / z**c, known, equation=14)
    between = ((l1**j - l2**j) * v - (l1**j * l2**s - l2**j * l1**s) * u) / (l1**s - l2**s)
    proof.prove("U_j(z)", partial_content(j), between, known, equation=15)


def library_contents(proof):
    cases = [(1, 1), (3, 1), (2, 2), (2, 3)]
    proof.step(
        "The library's partial contents",
        f"for $(c, s)$ in ${', '.join(map(str, cases))}$ and every $j$; any arrival pgfs and any $B$",
        r"The library uses the trace and the determinant of $M$ in place of its eigenvalues. "
        r"Its \texttt{formulas.partial\_content} equals $U_j(z)$ as derived above.",
    )
    for servers, slots in cases:
        kernel = library_model(servers, slots).solver.kernel
        for degree in range(slots + 1):
            top, bottom = formulas.partial_content(kernel, [B0, B1], degree, [1, 1])
            derived = partial_content(degree).subs({c: servers, s: slots})
            proof.check(in_our_symbols(top / bottom), derived, EIGENVALUES)


def normalization_and_mean(proof):
    proof.step(
        "Normalization and the mean content",
        "general in $c$ and $s$",
        r"At $z = 1$ the eigenvalues are $1$ and $\gamma = \alpha + \beta - 1$. Differentiating the "
        r"characteristic equation there gives the arrival rate, and $\rho = s \lambda'_1(1) / c$.",
    )
    pgfs = near_one(1, a0, sympy.Dummy()), near_one(1, a1, sympy.Dummy())
    stated = ((1 - beta) * a0 + (1 - alpha) * a1) / (2 - alpha - beta)
    proof.prove(typeset.formula(rate), eigenvalue_derivatives(*pgfs)[0], stated)

    proof.say(
        r"Let $I_m = \sum_{n<c} (c - n) v(n, m)$ and $S = \sum_{n<c} (c^2 - n^2) v(n)$. Then $B_m(1) = 0$, "
        r"$B'_m(1) = I_m$ and $B''_0(1) + B''_1(1) = S - I_0 - I_1$. By l'H\^opital's rule, $V(1) = 1$ means:"
    )
    n, i0, i1, squares, share = symbols("n I_0 I_1 S share")
    proof.check(at_one(z**c - z**n, 1), c - n)
    proof.check(at_one(z**c - z**n, 2), c**2 - n**2 - (c - n))
    local = {
        A0: pgfs[0],
        A1: pgfs[1],
        B0: near_one(0, i0, share),
        B1: near_one(0, i1, squares - i0 - i1 - share),
        l1: near_one(1, c * rho / s, curvature),
        l2: near_one(gamma, sympy.Dummy(), sympy.Dummy()),
    }
    top, bottom = regular_part().xreplace(local), (z**c - l1**s).xreplace(local)
    proof.check(regular_part() / (z**c - l1**s), partial_content(s))
    proof.check(Matrix([top, bottom]).subs(z, 1), sympy.zeros(2, 1))
    (n1, n2), (d1, d2) = ([at_one(each, order) for order in (1, 2)] for each in (top, bottom))
    proof.check(n1, i0 + i1)
    proof.prove("I_0 + I_1", d1, c * (1 - rho), equation=17)
    proof.say("One more order of the same rule gives the mean.")
    stated = mean_content(c * (1 - rho), a0 * i0 + a1 * i1, squares)
    proof.prove("E[v]", (n2 * d1 - n1 * d2) / (2 * d1**2), stated, {i1: c * (1 - rho) - i0})


def library_mean(proof):
    cases = [(1, 2), (2, 1)]
    proof.step(
        "The library's mean content",
        f"for $(c, s)$ in ${', '.join(map(str, cases))}$; any arrival pgfs",
        r"The model's \texttt{content.mean()}, written in its boundary constants, equals $E[v]$ under "
        r"equation 17.",
    )
    counts = [qa.AnyCount("A0"), qa.AnyCount("A1")]
    first, second = eigenvalue_derivatives(*(near_one(1, a.mean(), a.moment(2) - a.mean()) for a in counts))
    for servers, slots in cases:
        model = library_model(servers, slots)
        v = {key: sympy.Dummy() for key in model.boundary}
        mean = model.content.mean().xreplace({model.boundary[key]: symbol for key, symbol in v.items()})
        idle = sum((servers - n) * each for (n, _), each in v.items())
        weighted = sum((servers - n) * counts[m].mean() * each for (n, m), each in v.items())
        squares = sum((servers**2 - n**2) * each for (n, _), each in v.items())
        values = {
            c: servers,
            s: slots,
            gamma: alpha + beta - 1,
            rho: slots * first / servers,
            curvature: second,
        }
        derived = mean_content(c * (1 - rho), weighted, squares).subs(values)
        last = v[servers - 1, 1]
        proof.check(mean, derived, {last: servers - slots * first - (idle - last)})


def content_tail(proof):
    proof.step(
        "The tail of the content",
        "general in $c$ and $s$",
        r"Let $z_v$ be a simple zero of $z^c - \lambda_1^s$. The residue of $V$ there is the rest of $V$ "
        r"over the derivative of this factor, at $z = z_v$. As $V$ is symmetric in the eigenvalues, "
        r"exchanging them gives the paper's second case.",
    )
    factor = z**c - l1**s
    derivative = factor.diff(z) + factor.diff(l1) * slope
    at_pole = {z**c: l1**s}
    residue = regular_part().xreplace(at_pole) / derivative.xreplace(at_pole)
    proof.prove("C_v", residue, content_residue(), equation=19)


def delay(proof):
    proof.step(
        "The delay",
        "general in $c$ and $s$",
        r"The paper takes equation 20 from earlier work, and so does this derivation. With $z$ for its "
        r"$z^c$, \[ D(z) = \frac{1 - z}{c \lambda'_1(1)} \sum_{x : x^c = z^s} \frac{x}{(1 - x)^2} G, \qquad "
        r"G = \sum_{i=0}^{s-1} z^i \left[ U_{s-i-1}(x) - U_{s-i}(x) \right]. \tag{20} \] From here on "
        r"$A_m$, $B_m$ and the eigenvalues are taken at $x$. Each eigenvalue adds a geometric sum to $G$, "
        r"proved by induction on $s$:",
    )

    def geometric(terms):
        return (z**terms - l1**terms) / (z - l1)

    proof.check(geometric(1), 1)
    proof.prove(r"\sum_{i=0}^{s-1} z^i \lambda_1^{s-1-i}", l1 * geometric(s - 1) + z ** (s - 1), geometric(s))
    proof.say(
        r"Since $x^c = z^s$, its numerator cancels the denominator $x^c - \lambda_1^s$ of the partial "
        r"contents."
    )
    share = (1 - l1) * WEIGHT / (x**c - l1**s)
    proof.check((partial_content(j) - partial_content(j + 1)).subs(z, x), with_its_twin(share * l1**j))
    proof.prove("G", with_its_twin(share * geometric(s)), inner_sum(), {x**c: z**s}, equation=21)


def library_delay(proof):
    proof.step(
        "The library's delay",
        "for $c = 2$ and $s = 1, 2, 3$; any arrival pgfs and any $B$",
        r"Two routes in the library give $G$: the law \texttt{increments}, applied to the $U_j$ above, and "
        r"the model's own \texttt{formulas.delay\_increments}.",
    )
    for slots in (1, 2, 3):
        partials = [partial_content(degree).subs({c: 2, s: slots}) for degree in range(slots + 1)]
        proof.check(increments(partials), inner_sum(), {x**2: z**slots})
        direct = formulas.delay_increments(library_model(2, slots).solver.kernel, [B0, B1], x)
        proof.check(in_our_symbols(direct, x), inner_sum(), EIGENVALUES)


def delay_tail(proof):
    proof.step(
        "The tail of the delay",
        "general in $c$ and $s$",
        r"One term of $D$ has a pole where $z = \lambda_1(x)$, which is at $x = z_v$ and $z = z_v^{c/s}$. "
        r"Along $x^c = z^s$, $dx/dz = s x / (c z)$. The residue over the pole is the constant in "
        r"$\Pr(d = n) \approx -C_d z_v^{-cn/s}$, equation 22.",
    )
    pole, residue = symbols("z_v C_v")
    curve = x**c - z**s
    motion = (-curve.diff(z) / curve.diff(x)).xreplace({x**c: z**s})
    term = (1 - z) / (c * rate) * x / (1 - x) ** 2 * inner_sum()
    derived = (term * (z - l1) / (1 - slope * motion) / z).subs({z: l1, x: pole})
    stated = pole ** (-c / s) / rate * ((1 - pole ** (c / s)) / (1 - pole)) ** 2 * residue
    given = [(residue, content_residue().subs(z, pole)), (l1, pole ** (c / s))]
    proof.prove("C_d", derived, stated, given)
    proof.say(r"The library's \texttt{delay\_residue} is the same expression.")
    proof.check(formulas.delay_residue(pole, residue, rate, c / s), stated)


def library_tail(proof):
    proof.step(
        "The library's tail of the content",
        "for $c = 1$, $s = 2$ and independent Bernoulli arrivals",
        r"Here $\lambda_1 = A_0 = A_1 = 1 - p + p z$ and $\lambda_2 = 0$. The model's \texttt{derivation()} follows.",
    )
    model = qa.ConstantServiceQueue(qa.Bernoulli(p := Symbol("p", positive=True)), 1, 2)
    found, tail, pgf = proof.quote(model), model.content.tail(), 1 - p + p * z
    values = {c: 1, s: 2, l1: pgf, l2: 0, slope: p, A0: pgf, A1: pgf, B0: found["p_0"] * (z - 1), B1: 0}
    proof.check(found["V(z)"], partial_content(s).subs(values))
    proof.say(r"Its $V$ is equation 13. In \texttt{tail()}, the pole is its kernel's zero and $C_v$ is equation 19:")
    proof.prove("z_v", tail.pole, (1 - p) ** 2 / p**2)
    proof.check(found["K(z)"], 0, {z: tail.pole})
    proof.prove("C_v", content_residue().subs(values).subs(z, tail.pole), tail.residue)


STEPS = [
    one_slot,
    several_slots,
    service,
    contents,
    library_contents,
    normalization_and_mean,
    library_mean,
    content_tail,
    library_tail,
    delay,
    library_delay,
    delay_tail,
]

if __name__ == "__main__":
    SOURCE = (
        "Equation numbers are those of Gao, Wittevrongel and Bruneel, ``Analysis of discrete-time "
        "multiserver queues with constant service times and correlated arrivals''. SymPy proves the "
        "algebra of each step; the probabilistic arguments are in the text. The eigenvalues are taken to "
        "be distinct, and the results extend by continuity."
    )
    run(Derivation("Multiserver queues with constant service times", SOURCE), STEPS)
