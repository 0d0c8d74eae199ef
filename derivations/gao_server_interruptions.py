"""Gao, Wittevrongel, Laevens, De Vleeschauwer and Bruneel, "Distributional Little's law for queues with
heterogeneous server interruptions": from the system equation to the law."""

import itertools

import sympy
from checked_steps import Derivation, check_service, run
from sympy import Function, Symbol, symbols

import queuealg as qa
from queuealg import z
from queuealg.display import typeset
from queuealg.laws import interruptions
from queuealg.laws.waiting import x

rate = Symbol("lambda")
A, B, H, J, Q, T, V = map(Function, "ABHJQTV")
slope = Symbol("T'(x)")


def content_equation():
    """The right side of equation 15."""
    return T(1 / z) * B(z, z) + J(z)


def ahead_by_joint_law():
    """Equation 14, with equation 13 put in."""
    return T(1 / z) * (V(z) - B(z, z)) / (rate * (1 - z)) + (J(z) - H(1 / z)) / (rate * (z - 1))


def ahead_by_content():
    return ((T(1 / z) - 1) * V(z) + H(1 / z)) / (rate * (1 - z))


def independent_content():
    return A(z) * H(1 / z) / (1 - A(z) * T(1 / z))


def term_of_9():
    return (z - 1) * Q(1 / x) / (z * slope * (1 - x) * x)


def term_of_3():
    return (z - 1) / (rate * z) * -((1 - z) / z * V(1 / x) + H(x)) / (slope * (1 - x) ** 2)


def idle_by_groups(groups, low):
    """The multiple sum of equation 3, from each group's probabilities and those of a low content."""
    total = 0
    for choice in itertools.product(*map(enumerate, groups)):
        m = sum(available for available, _ in choice)
        total += sympy.prod(chance for _, chance in choice) * sum((1 - x ** (m - i)) * low[i] for i in range(m))
    return total


def with_roots(roots):
    """The general T(x) for which 1 - z T(x) has these roots."""
    return (1 - Symbol("kappa") * sympy.prod(x - root for root in roots)) / z


def content(proof):
    proof.step(
        "The content",
        "general: any servers, and any arrivals that are independent of them",
        r"The system equation 1 is $v' = (v - t)^+ + a$, where $t$, with pgf $T$, is the number of servers "
        r"available in the slot. For $v \ge t$, $z^{(v-t)^+} = z^{v-t}$; for $v < t$ the term $1 - z^{v-t}$ "
        r"must be added. Let $B(z, x) = E[z^v x^a]$, $J(z) = E[(1 - z^{v-t}) z^a; v < t]$ and "
        r"$H(x) = E[1 - x^{t-v}; v < t]$. Since $t$ is independent of $(v, a)$, the steady state has "
        r"$V(z) = T(1/z) B(z, z) + J(z)$, equation 15. If $a$ is also independent of $v$, with pgf $A$, "
        r"this can be solved:",
    )
    check_service(proof)
    equation = content_equation().subs({B(z, z): V(z) * A(z), J(z): A(z) * H(1 / z)})
    proof.prove("V(z)", sympy.solve(V(z) - equation, V(z))[0], independent_content())


def customers_ahead(proof):
    proof.step(
        "The customers ahead of an arrival",
        "general",
        r"A customer finds $q = (v - t)^+ + f$ ahead of it, where $f$ came earlier in its own slot. A slot "
        r"with $\ell$ arrivals holds one customer for each $f < \ell$, and so adds "
        r"$(1 - z^\ell) / (\lambda (1 - z))$ to the pgf of $f$. That is equation 13. The same two cases as "
        r"above then give equation 14, "
        rf"\[ Q(z) = {typeset.formula(ahead_by_joint_law())}. \tag{{14}} \] "
        r"Equation 15 removes $B$ and $J$ together, and with them every trace of the arrival process:",
    )
    arrivals = Symbol("ell", integer=True, nonnegative=True)
    earlier = (1 - z**arrivals) / (1 - z)
    proof.check(earlier.subs(arrivals, 0), 0)
    proof.check(earlier.subs(arrivals, arrivals + 1), earlier + z**arrivals)
    given = {J(z): sympy.solve(V(z) - content_equation(), J(z))[0]}
    proof.prove("Q(z)", ahead_by_joint_law(), ahead_by_content(), given)


def by_enumeration(proof):
    proof.step(
        "Equations 14 and 15 by enumeration",
        r"for $v \le 4$, $a \le 3$ and $t \le 3$, with every probability a symbol",
        "The expectations in the two steps above were taken by argument. Here the pgfs of $v'$ and $q$ are "
        "summed outcome by outcome from their definitions, and equal the right sides of equations 15 and 14.",
    )
    joint = {(v, a): Symbol(f"b_{v}{a}") for v in range(5) for a in range(4)}
    servers = list(symbols("t_0:3"))
    servers.append(1 - sum(servers))

    def expected(quantity):
        return sum(b * chance * quantity(v, a, t) for (v, a), b in joint.items() for t, chance in enumerate(servers))

    meanings = {
        T(1 / z): sum(chance / z**t for t, chance in enumerate(servers)),
        V(z): expected(lambda v, a, t: z**v),
        B(z, z): expected(lambda v, a, t: z ** (v + a)),
        J(z): expected(lambda v, a, t: (1 - z ** (v - t)) * z**a if v < t else 0),
        H(1 / z): expected(lambda v, a, t: 1 - z ** (v - t) if v < t else 0),
    }
    proof.check(expected(lambda v, a, t: z ** (max(v - t, 0) + a)), content_equation().xreplace(meanings))
    ahead = expected(lambda v, a, t: sum(z ** (max(v - t, 0) + f) for f in range(a))) / rate
    proof.check(ahead, ahead_by_joint_law().xreplace(meanings))


def partial_fractions(proof):
    proof.step(
        "Partial fractions",
        "for $C = 1, 2, 3, 4$ servers, with any $T$ of that degree whose roots $x_p$ are distinct",
        r"Let $x_p$ be the roots of $1 - z T(x)$. They are simple, and the fraction vanishes at infinity, so "
        r"\[ \frac{1}{1 - z T(x)} = \sum_p \frac{-1}{z T'(x_p) (x - x_p)}. \tag{8} \]",
    )
    for count in range(1, 5):
        roots = symbols(f"x_:{count}")
        servers = with_roots(roots)
        terms = (-1 / (z * servers.diff(x).subs(x, root) * (x - root)) for root in roots)
        proof.check(1 / (1 - z * servers), sum(terms))


def delay_from_ahead(proof):
    proof.step(
        "The delay from the customers ahead",
        "general, given equation 8",
        r"The delay exceeds $i$ exactly when the servers of $i$ slots, with pgf $T^i$, number at most $q$. "
        r"So $(D(z) - 1) / (z - 1)$ is the expected sum of the coefficients of $x^0, \ldots, x^q$ in "
        r"$1 / (1 - z T(x))$, equation 7. From here on $x$ is one root. By induction on $j$, its term in "
        r"equation 8 adds, for $q = j$:",
    )
    y, j = Symbol("y"), Symbol("j", integer=True, nonnegative=True)
    fraction = -1 / (z * slope * (y - x))
    coefficient = 1 / (z * slope * x ** (j + 1))
    # These two say that the fraction is the geometric series with that coefficient of y^j.
    proof.check(fraction * (1 - y / x), coefficient.subs(j, 0))
    proof.check(coefficient.subs(j, j + 1), coefficient / x)
    total = (x ** (-j - 1) - 1) / (z * slope * (1 - x))
    proof.check(total.subs(j, 0), coefficient.subs(j, 0))
    proof.prove(r"\sum_{n=0}^{j} \frac{1}{z T'(x) x^{n+1}}", total.subs(j, j - 1) + coefficient, total)
    proof.say(
        r"The mean of $x^{-q}$ is $Q(1/x)$. What is left is the root's term of equation 8 at $1$, and those "
        r"terms sum to $1 / (1 - z)$, which cancels the $1$ in $D(z) - 1$. So $D(z)$ is the sum over the "
        r"roots of:"
    )
    mean = total.xreplace({x ** (-j - 1): Q(1 / x) / x})
    proof.prove("D_x(z)", (z - 1) * (mean - fraction.subs(y, 1)), term_of_9(), equation=9)


def law(proof):
    proof.step(
        "The distributional law",
        "general, given equation 8",
        r"Put $Q$ into equation 9, and use $T(x) = 1/z$. The paper writes $H(x)$ as a sum over the groups.",
    )
    derived = term_of_9().subs(Q(1 / x), ahead_by_content().subs(z, 1 / x))
    proof.prove("D_x(z)", derived, term_of_3(), {T(x): 1 / z}, equation=3)
    proof.say(r"The library's \texttt{delay\_term}, times $(z - 1) / (\lambda z)$, is the same expression.")
    term = interruptions.delay_term(V(z), T(x), H(x)).subs(T(x).diff(x), slope)
    proof.check((z - 1) / (rate * z) * term, term_of_3())


def library_content(proof):
    proof.step(
        "The library's content",
        "for a group of one server and a group of two, each with its own availability; any independent arrivals",
        r"With $H$ summed over the groups as in equation 3, $V(z)$ of the first step is the model's "
        r"\texttt{content.pgf()}, and also the solution in its \texttt{derivation()}, which follows.",
    )
    (p, r), low = symbols("p r", positive=True), symbols("p_:3")
    model = qa.InterruptedQueue(qa.AnyCount("A"), [qa.Bernoulli(p), qa.Binomial(2, r)])
    idle = idle_by_groups([[1 - p, p], [(1 - r) ** 2, 2 * r * (1 - r), r**2]], low).subs(x, 1 / z)
    meanings = {A(z): model.arrivals.pgf(), H(1 / z): idle, T(1 / z): (1 - p + p / z) * (1 - r + r / z) ** 2}
    stated = independent_content().xreplace(meanings)
    proof.check(proof.quote(model)["V(z)"], stated)
    proof.check(model.content.pgf(), stated.xreplace({each: model.boundary[n] for n, each in enumerate(low)}))


def library_delay(proof):
    proof.step(
        "The library's delay",
        r"for one server, available with probability $\sigma$; any independent arrivals",
        r"The model's \texttt{derivation()} gives $V(z)$ and $v(0)$.",
    )
    (sigma, p), arrivals = symbols("sigma p", positive=True), qa.AnyCount("A")
    found = proof.quote(model := qa.InterruptedQueue(arrivals, qa.Bernoulli(sigma)))
    proof.say(r"With these and its one root, equation 3 is \texttt{delay.pgf()}. For Bernoulli arrivals that is")
    root = sympy.factor(*sympy.solve(1 - z * (1 - sigma + sigma * x), x))
    idle = idle_by_groups([[1 - sigma, sigma]], [found["p_0"]])
    meanings = {V(1 / x): found["V(z)"].subs(z, 1 / x), H(x): idle, slope: sigma, rate: arrivals.mean()}
    derived = term_of_3().xreplace(meanings)
    proof.check(model.delay.pgf(), derived.subs(x, root))
    derived = derived.xreplace({arrivals.pgf(1 / x): 1 - p + p / x, arrivals.mean(): p}).subs(x, root)
    proof.check(model.subs({"A": qa.Bernoulli(p)}).delay.pgf(), derived)
    proof.prove("D(z)", derived, (sigma - p) * z / (1 - p - (1 - sigma) * z))


STEPS = [
    content,
    customers_ahead,
    by_enumeration,
    partial_fractions,
    delay_from_ahead,
    law,
    library_content,
    library_delay,
]

if __name__ == "__main__":
    SOURCE = (
        "Equation numbers are those of Gao, Wittevrongel, Laevens, De Vleeschauwer and Bruneel, "
        "``Distributional Little's law for queues with heterogeneous server interruptions''. SymPy proves "
        "the algebra of each step; the probabilistic arguments are in the text."
    )
    run(Derivation("The delay in a queue with server interruptions", SOURCE), STEPS)
