"""Beutler, "Sojourn times in Markov queueing networks: Little's formula revisited": the busy cycle, Little's formula
with the mean entry rate, and examples 0.1, 2.6 and 2.8."""

import sympy
from checked_steps import Derivation, FalseStep, run
from sympy import Matrix, Rational, Symbol, harmonic, oo, symbols
from sympy.polys.matrices import DomainMatrix

import queuealg as qa
from queuealg import s, z

rate, a, b, p = symbols("lambda a b p", positive=True)
n, m = symbols("n m", integer=True, positive=True)
CYCLE = [(0, 0), (1, 0), (2, 0), (1, 1), (0, 2), (0, 1)]
CYCLE_RATES = [rate, rate, a, a, b, b]


def mean_cycle(leaving, empty):
    """From the rate of leaving the empty state, and its probability."""
    return 1 / (leaving * empty)


def mean_entry_rate(law, entry_rates):
    return law.dot(entry_rates)


def law_of_pairs():
    return Matrix([a * b, a * b, rate * b, rate * b, rate * a, rate * a]) / (2 * (a * b + rate * a + rate * b))


def sojourns_of_pairs():
    """The transforms for odd customers and for even ones."""
    return Matrix([rate / (rate + s), b / (b + s)]) * (a / (a + s)) ** 2 * b / (b + s)


def geometric_sum(ratio):
    """The first m terms of a series that starts at 1."""
    return (1 - ratio**m) / (1 - ratio)


def weight(k):
    """v_k / v_0 in example 2.8, for k >= 2."""
    return 4 / sympy.sympify((k - 1) * (k + 1))


def return_chance(k):
    """From k >= 1, in example 2.8 as printed."""
    return Rational(2, 3) / k


def with_diagonal(rates):
    return rates - sympy.diag(*(rates * sympy.ones(rates.cols, 1)))


def solved(matrix, right):
    """In the field of rational functions, where the entries stay in lowest terms."""
    matrix, right = DomainMatrix.from_Matrix(matrix).unify(DomainMatrix.from_Matrix(right))
    return matrix.to_field().lu_solve(right.to_field()).to_Matrix()


def stationary(generator):
    balance = generator.T
    balance[0, :] = sympy.ones(1, generator.cols)
    return solved(balance, sympy.eye(generator.cols)[:, 0])


def cycle_times(generator):
    """The mean time in each state, from state 0 until the chain next enters it."""
    stopped = generator.copy()
    stopped[1:, 0] = sympy.zeros(generator.rows - 1, 1)
    return solved(-stopped.T, sympy.eye(generator.rows)[:, 0])


def two_places():
    """Every move among the contents 0, 1 and 2: the generator, and the mean rates of entry."""
    rates = Matrix(3, 3, lambda i, j: 0 if i == j else Symbol(f"a_{i}{j}", positive=True))
    return with_diagonal(rates), Matrix([rates[0, 1] + 2 * rates[0, 2], rates[1, 2], 0])


def require(condition, claim):
    if condition != sympy.true:
        raise FalseStep(f"not shown: {claim}")


def busy_cycle(proof):
    proof.step(
        "The busy cycle",
        "the argument is general; the algebra is for contents $0$, $1$ and $2$ with any rates between them",
        r"Let $A$ be the generator, $\theta$ the empty state and $\alpha(\theta)$ the rate of leaving it. A cycle runs "
        r"from one emptying to the next, and spends the mean time $\tau_z$ in $z$. It enters each state as often as "
        r"it leaves it, so $\tau A = 0$. Hence $\tau$ is a multiple of $\pi$, and its sum is $E(C)$:",
    )
    generator, _ = two_places()
    times, law = cycle_times(generator), stationary(generator)
    proof.check(times.T * generator, sympy.zeros(1, 3))
    proof.check(times, law * sum(times))
    proof.say(r"\[ \tau_z = \pi_z E(C). \tag{3.9} \]")
    proof.say(r"A cycle has just one stay in $\theta$, so $\tau_\theta = 1 / \alpha(\theta)$, and")
    leaving, empty = sympy.Function("alpha")(Symbol("theta")), Symbol("pi_theta")
    proof.prove("E(C)", sum(times), mean_cycle(leaving, empty), {leaving: -generator[0, 0], empty: law[0]})
    proof.say(r"The paper prints $1 / \pi_\theta$, which is not a time, and is right only if $\alpha(\theta) = 1$.")


def littles_formula(proof):
    proof.step(
        "Little's formula with the mean entry rate",
        "the same, with service in order of arrival",
        r"Let customers enter at the mean rate $\lambda_z$ in state $z$, and let "
        r"$\bar\lambda = \sum_z \lambda_z \pi_z$. The mean number who enter from each state until the cycle ends is "
        r"the $\nu$ with $\lambda_z - \alpha(z) \nu_z + \sum_{y \ne z, \theta} a_{zy} \nu_y = 0$. So "
        r"$E(N) = \nu_\theta = \sum_z \tau_z \lambda_z$, and by equation 3.9 "
        r"\[ E(N) = \bar\lambda \, E(C). \tag{3.10} \]",
    )
    generator, entries = two_places()
    law, stopped = stationary(generator), generator.copy()
    stopped[1:, 0] = sympy.zeros(2, 1)
    entry_rate, customers = mean_entry_rate(law, entries), solved(-stopped, entries)[0]
    proof.check(customers, entry_rate * mean_cycle(-generator[0, 0], law[0]))
    proof.say(
        r"The area under the content in a cycle is the sum of its customers' sojourns (equation 1.1). Its mean is "
        r"$L \, E(C)$ by equation 1.2, and $W E(N)$ by equation 1.3. If it is finite, equation 3.10 gives "
        r"\[ L = \bar\lambda \, W. \tag{3.12} \] "
        r"As a check that uses no areas, $W$ is found from a tagged customer who is alone, first of two or second "
        r"of two. The library's $E(C)$, $E(N)$, $\bar\lambda$, $L$ and $W$ are these too."
    )
    q = generator
    tagged = Matrix([[q[1, 1], q[1, 2], 0], [0, q[2, 2], 0], [q[2, 1], 0, q[2, 2]]])
    flows = Matrix([law[0] * q[0, 1], law[0] * q[0, 2], law[0] * q[0, 2] + law[1] * q[1, 2]])
    sojourn, content = flows.dot(solved(-tagged, sympy.ones(3, 1))) / sum(flows), law[1] + 2 * law[2]
    proof.check(content, entry_rate * sojourn)

    def moves(state):
        (i,) = state
        return [qa.Move(*((None, 0) if j > i else (0, None)), q[i, j], size=abs(j - i)) for j in range(3) if j != i]

    model = qa.MarkovNetwork.from_moves(1, moves)
    means = [
        each.mean() for each in (model.busy_cycle.length, model.busy_cycle.customers, model.content, model.sojourn)
    ]
    proof.check(
        Matrix([model.entry_rate, *means]), Matrix([entry_rate, sum(cycle_times(q)), customers, content, sojourn])
    )


def pairs_generator():
    return with_diagonal(Matrix(6, 6, lambda i, j: CYCLE_RATES[i] if j == (i + 1) % 6 else 0))


def pairs_model():
    enter, on, out = qa.Move(None, 0, rate), qa.Move(0, 1, a), qa.Move(1, None, b)
    rules = dict(zip(CYCLE, [enter, enter, on, on, out, out], strict=True))
    return qa.MarkovNetwork.from_moves(2, lambda state: [rules[state]])


def pairs_balance(proof):
    proof.step(
        "Example 0.1: the stationary law",
        r"any entry rate $\lambda$ and service rates $a$ and $b$",
        r"The states $(0,0)$, $(1,0)$, $(2,0)$, $(1,1)$, $(0,2)$ and $(0,1)$ follow each other in a ring, at the "
        r"rates $\lambda, \lambda, a, a, b, b$. The balance equations say that the flow out of each is the same. "
        r"Their solution, and all that follows, is also the library's.",
    )
    law, model = stationary(pairs_generator()), pairs_model()
    proof.check(law, law_of_pairs())
    proof.check(Matrix([model.probability(state) for state in CYCLE]), law)
    total = a * b + rate * a + rate * b
    proof.prove(r"2 (ab + a\lambda + b\lambda) \, \pi", 2 * total * law.T, (2 * total * law_of_pairs()).T)
    entry_rate, length = mean_entry_rate(law, Matrix([rate, rate, 0, 0, 0, 0])), mean_cycle(rate, law[0])
    content = law.dot(Matrix([sum(state) for state in CYCLE]))
    for name, derived, library, stated in [
        (r"\bar\lambda", entry_rate, model.entry_rate, a * b * rate / total),
        ("L", content, model.content.mean(), (a * b + 3 * a * rate + 4 * b * rate) / total / 2),
        ("E(C)", length, model.busy_cycle.length.mean(), 2 / rate + 2 / a + 2 / b),
    ]:
        proof.prove(name, derived, stated)
        proof.check(library, stated)
    proof.check(entry_rate * length, 2)
    proof.check(model.busy_cycle.customers.pgf(), z**2)
    proof.say(r"So $\bar\lambda E(C) = 2$, and indeed $N$ is always $2$, which is its period.")


def pairs_sojourns(proof):
    proof.step(
        "Example 0.1: the tagged customer",
        "the same, with service in order of arrival",
        r"An odd customer enters into $(1,0)$ and leaves from $(0,2)$. An even one enters into $(2,0)$ and leaves "
        r"from $(0,1)$. With $T$ for the generator on the states between and $t = -T \mathbf{1}$, the transform of "
        r"the sojourn is the first entry of $(sI - T)^{-1} t$. These are the library's \texttt{sojourn\_limits}:",
    )
    model, means = pairs_model(), []
    stated_means = [1 / rate + 2 / a + 1 / b, 2 / a + 2 / b]
    for j, name in enumerate([r"W_{\mathrm{odd}}", r"W_{\mathrm{even}}"]):
        tagged = pairs_generator()[j + 1 : j + 5, j + 1 : j + 5]
        transform = solved(s * sympy.eye(4) - tagged, -tagged * sympy.ones(4, 1))[0]
        means.append(-transform.diff(s).subs(s, 0))
        proof.prove(f"{name}^*(s)", transform, sojourns_of_pairs()[j])
        proof.prove(f"E({name})", means[j], stated_means[j])
        proof.check(model.sojourn_limits[j].lst(), transform)
        proof.check(model.sojourn_limits[j].mean(), means[j])
    proof.say(r"Unless $b = \lambda$ they differ, and the sojourns have no limit. Their average obeys equation 3.12:")
    proof.prove("W", sum(means) / 2, 1 / (2 * rate) + 2 / a + 3 / (2 * b), equation="3.1")
    proof.check(model.sojourn.lst(), sum(sojourns_of_pairs()) / 2)
    proof.check(model.content.mean(), model.entry_rate * sum(means) / 2)


def growing_batches(proof):
    proof.step(
        "Example 2.6: batches that grow",
        r"the series are general; their sums are for $k_n = 2^n$ and the three choices of $\alpha$",
        r"The content goes from $0$ to $k_1$, and from $k_n$ to $k_{n+1}$ with probability $p$, or else to $0$. A "
        r"cycle reaches $k_n$ with probability $p^{n-1}$, and stays for the mean time $1 / \alpha(k_n)$. So "
        r"\[ E(C) = \frac{1}{\alpha(0)} + \sum_{n \ge 1} \frac{p^{n-1}}{\alpha(k_n)}, \tag{2.16} \] "
        r"\[ E(N) = (1 - p) \sum_{n \ge 1} k_n p^{n-1}, \tag{2.17} \] "
        r"\[ E \int_0^C L(t) \, dt = \sum_{n \ge 1} \frac{k_n p^{n-1}}{\alpha(k_n)}. \tag{2.18} \] "
        r"The paper leaves the idle time $1 / \alpha(0)$ out of equation 2.16. With $k_n = 2^n$ and "
        r"$\alpha(k_n) = c^n$, each series is geometric with some ratio $r$. By induction on $m$,",
    )
    r = Symbol("r", positive=True)
    proof.check(geometric_sum(r).subs(m, 0), 0)
    proof.prove(r"\sum_{n=1}^m r^{n-1}", geometric_sum(r).subs(m, m - 1) + r ** (m - 1), geometric_sum(r))
    proof.say("So a series diverges just when $r \\ge 1$. In the order of the three equations, the ratios are")
    c = Symbol("c", positive=True)
    terms = Matrix([[p ** (n - 1) / c**n, (1 - p) * 2**n * p ** (n - 1), 2**n * p ** (n - 1) / c**n]])
    ratios = Matrix([[p / c, 2 * p, 2 * p / c]])
    proof.prove("r", terms.applyfunc(lambda term: term.subs(n, n + 1) / term), ratios)
    proof.say(r"The paper's three cases then have a finite $E(C)$, with either or both of the others infinite:")
    rows = []
    for case, base, chance, finite in [
        ("a", 2, Rational(3, 5), [True, False, True]),
        ("b", 1, Rational(3, 5), [True, False, False]),
        ("c", Rational(2, 3), Rational(2, 5), [True, True, False]),
    ]:
        given = {c: base, p: chance}
        require([bool(each < 1) for each in ratios.subs(given)] == finite, f"the sums of case ({case})")
        firsts = terms.subs(given).subs(n, 1)
        sums = [first / (1 - each) if each < 1 else oo for first, each in zip(firsts, ratios.subs(given), strict=True)]
        cells = (r"\infty" if each == oo else str(each) for each in (base, chance, *sums))
        rows.append(" & ".join([rf"\mbox{{({case})}}", *cells]))
    head = r" & c & p & E(C) - 1 / \alpha(0) & E(N) & E \int_0^C L(t) \, dt \\ \hline "
    proof.say(r"\[ \begin{array}{c|cc|ccc}" + head + r" \\ ".join(rows) + r" \end{array} \]")


def walk_as_printed(proof):
    proof.step(
        "Example 2.8 as printed",
        "the example's own rates",
        r"The content is a random walk with $\alpha(n) = 1$. It goes from $0$ to $1$, and from $1$ either way with "
        r"probability $1/2$. For $n \ge 2$ the paper has it go up with probability $(n + 1) / 2n$ and down with "
        r"$(n - 1) / 2n$. The probability of reaching $0$ is the least nonnegative $h$ with $h_0 = 1$ that is "
        r"elsewhere the mean of its next value. One such $h$ is, for $n \ge 1$,",
    )
    proof.check((1 + return_chance(2)) / 2, return_chance(1))
    following = ((n + 1) * return_chance(n + 1) + (n - 1) * return_chance(n - 1)) / (2 * n)
    proof.prove("h_n", following, return_chance(n))
    require(return_chance(1) < 1, "a cycle may never end")
    proof.say("So a cycle ends with probability $2/3$ at most, and the walk is transient.")


def walk_corrected(proof):
    proof.step(
        "Example 2.8 corrected",
        "the example's rates, with the two probabilities swapped",
        r"Now the walk goes up with probability $(n - 1) / 2n$ and down with $(n + 1) / 2n$. The flows between "
        r"neighbours balance when $v_1 = 2 v_0$ and, for $n \ge 2$, with $4$ where the paper has $2$,",
    )
    proof.check(weight(2) * Rational(3, 4), 2 * Rational(1, 2))
    proof.prove("v_n / v_0", weight(n + 1) * (n + 2) / (2 * (n + 1)) / ((n - 1) / (2 * n)), weight(n))
    proof.say(r"By induction from $m = 2$, where $\operatorname{harmonic}(m) = 1 + 1/2 + \cdots + 1/m$,")
    total, area = 6 - 2 / m - 2 / (m + 1), 4 * harmonic(m) - 1 - 2 / m + 2 / (m + 1)
    for name, stated, power in [(r"\sum_{n=0}^m v_n / v_0", total, 0), (r"\sum_{n=0}^m n v_n / v_0", area, 1)]:
        proof.check(stated.subs(m, 2), 0**power + 2 + 2**power * weight(2))
        earlier = stated.subs(m, m - 1).subs(harmonic(m - 1), harmonic(m) - 1 / m)
        proof.prove(name, earlier + m**power * weight(m), stated)
    proof.say(r"The first sum converges, so the walk is positive recurrent, with")
    proof.prove("E(C)", mean_cycle(1, 1 / sympy.limit(total, m, oo)), sympy.Integer(6))
    require(sympy.limit(area, m, oo) == oo, "the area is infinite")
    proof.say(
        r"Half of a cycle's steps are entries, so $E(N) = 3$. But the second sum grows as $4 \log m$, so that "
        r"\[ E \int_0^C L(t) \, dt = \frac{1}{v_0} \sum_n n v_n = \infty, \tag{2.22} \] "
        r"and $L$ and $W$ are infinite, although customers enter and leave singly."
    )


STEPS = [busy_cycle, littles_formula, pairs_balance, pairs_sojourns, growing_batches, walk_as_printed, walk_corrected]

if __name__ == "__main__":
    SOURCE = (
        "Equation numbers are those of Beutler, ``Sojourn times in Markov queueing networks: Little's formula "
        "revisited''. SymPy proves the algebra of each step; the probabilistic arguments are in the text."
    )
    run(Derivation("Little's formula in Markov networks, and where it fails", SOURCE), STEPS)
