"""Takahashi, "On a distributional version of Little's law": from theorem 3.2 to the queue lengths, waiting times
and moments of a priority queue with Poisson batches."""

import sympy
from checked_steps import Derivation, run, with_functions
from sympy import Function, Symbol, exp, factorial, symbols

import queuealg as qa
from queuealg import s, z

rate, sigma, t = symbols("lambda sigma t", positive=True)
eta, theta, rho = symbols("eta theta rho")
X = Function("X")
C, L, S, W = (Function(f"{letter}^*") for letter in "CLSW")
higher, own, lower = map(Function, ("alpha", "beta", "gamma"))
# Entry k is the rate of the higher classes' batches, of the class's own, or of the lower classes' customers,
# times the k-th moment of their work.
a, b, c = (symbols(f"{letter}_0:4") for letter in "abc")
RULES = (False, True)


def discounted_survival(transform):
    """The integral of P(Y > t) exp(-sigma t), from the transform of Y at sigma."""
    return (1 - transform) / sigma


def places_in_batch(size):
    """The sum over j of z^(j - 1) C^(size - j)."""
    return (C(sigma) ** size - z**size) / (C(sigma) - z)


def corollary(preemptive):
    """Equations 3.7 and 3.8."""
    last = C(sigma) if preemptive else S(sigma)
    return (1 - z) / (1 - X(z)) * W(sigma) * last * (X(C(sigma)) - X(z)) / (C(sigma) - z)


def work_found():
    return ((1 - rho) * theta + lower(theta)) / (theta - higher(theta) - own(theta))


def first_wait():
    return ((1 - rho) * eta + lower(eta)) / (s - own(eta))


def earlier_in_batch(mean):
    return (1 - X(C(s))) / (mean * (1 - C(s)))


def eta_series():
    free = 1 - a[1]
    return s / free - a[2] * s**2 / (2 * free**3) + (a[3] / (6 * free**4) + a[2] ** 2 / (2 * free**5)) * s**3


def mean_first_wait():
    return (a[2] + b[2] + c[2]) / (2 * (1 - a[1]) * (1 - a[1] - b[1]))


def second_moment_of_first_wait():
    free, left = 1 - a[1], 1 - a[1] - b[1]
    return (
        (a[3] + b[3] + c[3]) / (3 * free**2 * left)
        + (a[2] + b[2]) * (a[2] + b[2] + c[2]) / (2 * free**2 * left**2)
        + a[2] * (a[2] + b[2] + c[2]) / (2 * free**3 * left)
    )


def cobham(rates, means, second_moments, p):
    loads = [each * mean for each, mean in zip(rates, means, strict=True)]
    residual = sum(each * moment for each, moment in zip(rates, second_moments, strict=True)) / 2
    return residual / ((1 - sum(loads[:p])) * (1 - sum(loads[: p + 1])))


def two_class_contents(rates, loads, services, busy):
    high, low = (each * (1 - z) for each in rates)
    idle = 1 - sum(loads)
    first = services[0](high) * (idle * high + rates[1] * (1 - services[1](high))) / (services[0](high) - z)
    second = services[1](low) * idle * busy(low) / (services[1](busy(low)) - z)
    return sympy.Matrix([first / rates[0], second / rates[1]])


def expanded_inside(expression):
    """The same expression, in which equal arguments of a function are written alike."""
    return expression.replace(
        lambda part: part.is_Function,
        lambda call: call.func(*(each.expand() if isinstance(each, sympy.Expr) else each for each in call.args)),
    )


def as_function(transform):
    return lambda point: transform.subs(z if transform.has(z) else s, point)


def general_classes(count, batches=True):
    """Rates, services and batches, of which only the names are known."""
    rates = symbols(f"lambda_0:{count}", positive=True)
    services = [qa.AnyDuration(f"S{i}") for i in range(count)]
    sizes = [qa.AnyCount(f"X{i}") if batches else qa.Deterministic(1).with_precision("exact") for i in range(count)]
    return list(zip(rates, services, sizes, strict=True))


def model_of(classes, preemptive):
    return qa.PriorityQueue([qa.CustomerClass(*each) for each in classes], preemptive)


def lost_transforms(classes, p, preemptive):
    """alpha, beta and gamma, in s."""
    batches = [each * (1 - size.pgf().subs(z, service.lst())) for each, service, size in classes]
    singles = [each * size.mean() * (1 - service.lst()) for each, service, size in classes]
    return [sympy.Add(*part) for part in (batches[:p], batches[p : p + 1], [] if preemptive else singles[p + 1 :])]


def poisson_batches(proof):
    proof.step(
        "Poisson batches",
        "general",
        r"Fix a class, with batch rate $\lambda$, batch pgf $X$ and batch probabilities $x_m$. Let $W$ be the wait "
        r"of a batch's first customer, $C_1, C_2, \ldots$ completion times, and $L$ a service time $S$, or under "
        r"preemption a completion time. At least $j$ of a batch of $m$ remain until "
        r"$Y_{m,j} = W + C_1 + \cdots + C_{m-j} + L$. With $N(t)$ further batches in that time, theorem 3.2 is "
        r"\[ T(z) = 1 - \frac{1 - z}{z} \lambda \sum_m x_m \sum_{j=1}^m z^j \int_0^\infty P(Y_{m,j} > t) "
        r"\, E\bigl[X(z)^{N(t)}\bigr] \, dt. \tag{3.5, 3.6} \] "
        r"The paper prints $m - (j - k)$ for $m - j$. That $k$ is left over from equation 3.3 and has been summed "
        r"into $N(t)$, so it is $0$ here. For Poisson batches, with $\sigma = \lambda (1 - X(z))$:",
    )
    n, value = Symbol("n", integer=True, nonnegative=True), Symbol("X", positive=True)
    mean = sympy.summation((rate * t * value) ** n / factorial(n), (n, 0, sympy.oo)) * exp(-rate * t)
    given = {sigma: rate * (1 - value)}
    proof.check(sympy.expand_log(sympy.log(mean), force=True), -sigma * t, given)
    proof.say(r"\[ E\bigl[X(z)^{N(t)}\bigr] = e^{-\sigma t}. \]")
    proof.say(r"An outcome $Y = y$ adds the integral from $0$ to $y$, so that any $Y$ has")
    y, transform = Symbol("y", positive=True), Function("Y^*")(sigma)
    integral = sympy.integrate(exp(-sigma * t), (t, 0, y)).subs(exp(-sigma * y), transform)
    proof.prove(r"\int_0^\infty P(Y > t) \, e^{-\sigma t} \, dt", integral, discounted_survival(transform))


def queue_length(proof):
    proof.step(
        "The queue length",
        "general",
        r"The terms of $Y_{m,j}$ are independent, so its transform is $W^* L^* (C^*)^{m-j}$. By induction on $m$:",
    )
    m = Symbol("m", integer=True, nonnegative=True)
    proof.check(places_in_batch(0), 0)
    name = r"\sum_{j=1}^m z^{j-1} C^*(\sigma)^{m-j}"
    proof.prove(name, C(sigma) * places_in_batch(m - 1) + z ** (m - 1), places_in_batch(m))
    proof.say(
        r"The same sum with $1$ for $C^*$ is $(1 - z^m) / (1 - z)$. Both are linear in $z^m$ and $C^*(\sigma)^m$, "
        r"whose means over the batch size are $X(z)$ and $X(C^*(\sigma))$. That gives corollary 3.3, without "
        r"preemption and with it:"
    )
    # The integral is linear in the transform, so the sum over j splits in two.
    constant = discounted_survival(0)
    slope = discounted_survival(1) - constant
    batch = constant * places_in_batch(m).subs(C(sigma), 1) + slope * W(sigma) * L(sigma) * places_in_batch(m)
    theorem = 1 - (1 - z) * rate * batch.xreplace({z**m: X(z), C(sigma) ** m: X(C(sigma))})
    for preemptive, equation in zip(RULES, ("3.7", "3.8"), strict=True):
        derived = theorem.subs(L(sigma), C(sigma) if preemptive else S(sigma))
        proof.prove("T(z)", derived, corollary(preemptive), {rate: sigma / (1 - X(z))}, equation)


def library_law(proof):
    proof.step(
        "The library's law",
        "general, for Poisson batches",
        r"Given exponential intervals, and unspecified $W$, $S$, $C$ and $X$, \texttt{content\_from\_waiting} "
        r"returns equations 3.7 and 3.8.",
    )
    batch, (waiting, service, completion) = qa.AnyCount("X"), map(qa.AnyDuration, "WSC")
    transforms = {X: batch.pgf(), W: waiting.lst(), S: service.lst(), C: completion.lst()}
    meanings = {name: as_function(transform) for name, transform in transforms.items()}
    for preemptive in RULES:
        content = qa.laws.content_from_waiting(
            qa.Exponential(rate=rate), waiting, service, batch=batch, completion=completion, preemptive=preemptive
        )
        derived = with_functions(corollary(preemptive).subs(sigma, rate * (1 - X(z))), meanings)
        proof.check(expanded_inside(content.pgf()), expanded_inside(derived))


def delay_cycles(proof):
    proof.step(
        "The delay cycles",
        "general",
        r"The paper cites $W^*$ and $C^*$ without giving them. Class $0$ is the highest. For class $p$, let "
        r"\[ \alpha(\theta) = \sum_{i<p} \lambda_i \bigl(1 - X_i(S_i^*(\theta))\bigr), \qquad "
        r"\beta(\theta) = \lambda_p \bigl(1 - X_p(S_p^*(\theta))\bigr), \qquad "
        r"\gamma(\theta) = \sum_{i>p} \lambda_i E[X_i] \bigl(1 - S_i^*(\theta)\bigr), \] "
        r"and let $\rho$ be the total load. Under preemption the lower classes cannot be felt, so they are left "
        r"out of $\gamma$ and $\rho$. A batch finds ahead of it the work $V$: all that of classes $0$ to $p$, and "
        r"the rest of a lower service. $V$ is $0$ when the server is idle. It runs down through a level as often "
        r"as it jumps over it, which it does when a batch arrives and, from $0$, when a lower service begins. "
        r"In transforms, $V^* - (1 - \rho) = \bigl((\alpha + \beta) V^* + \gamma\bigr) / \theta$, so",
    )
    found = Symbol("V")
    balance = found - (1 - rho) - ((higher(theta) + own(theta)) * found + lower(theta)) / theta
    proof.prove(r"V^*(\theta)", sympy.solve(balance, found)[0], work_found())
    proof.say(
        r"The time to clear an amount $x$ of work, while higher classes keep arriving, is additive in $x$. So its "
        r"transform is $e^{-x \eta(s)}$ for some $\eta$. It is $x$ plus the time to clear the work that arrives "
        r"during $x$, whence $\eta = s + \alpha(\eta)$. A completion time clears one service, and the first "
        r"customer's wait clears $V$. Thus $C^*(s) = S_p^*(\eta)$, and $W^*(s) = V^*(\eta)$ is"
    )
    proof.prove("W^*(s)", work_found().subs(theta, eta), first_wait(), {higher(eta): eta - s})
    proof.say(
        r"A batch of $m$ holds one customer with each of $0, \ldots, m - 1$ completion times more to wait. The "
        r"sum of step 2 at $z = 1$ gives an arbitrary customer's wait, and one factor $L^*(s)$ more its sojourn:"
    )
    m, mean = Symbol("m", integer=True, nonnegative=True), Symbol("E[X]")
    earlier = places_in_batch(m).subs({z: 1, sigma: s}).xreplace({C(s) ** m: X(C(s))}) / mean
    proof.prove(r"W_{\mathrm{any}}^*(s)", W(s) * earlier, W(s) * earlier_in_batch(mean))


def library_transforms(proof):
    proof.step(
        "The library's transforms",
        "for each of three classes, with any rates, services and batches, under both rules",
        r"\texttt{PriorityQueue} has this equation for $\eta$, these transforms for \texttt{completion}, "
        r"\texttt{batch\_waiting}, \texttt{waiting} and \texttt{sojourn}, and equation 3.7 or 3.8 for "
        r"\texttt{content}.",
    )
    classes = general_classes(3)
    loads = [each * size.mean() * service.mean() for each, service, size in classes]
    for preemptive in RULES:
        for p, (class_rate, service, size) in enumerate(classes):
            result = model_of(classes, preemptive)[p]
            meanings = dict(
                zip((higher, own, lower), map(as_function, lost_transforms(classes, p, preemptive)), strict=True)
            )
            load = sum(loads[: p + 1] if preemptive else loads)
            completion = service.lst().subs(s, result.eta)
            first = with_functions(first_wait(), meanings).subs({eta: result.eta, rho: load})
            meanings |= {X: as_function(size.pgf()), S: as_function(service.lst())}
            meanings |= {C: as_function(completion), W: as_function(first)}
            waiting = with_functions(W(s) * earlier_in_batch(size.mean()), meanings)
            equation = result.busy_period_equation
            pairs = [
                (result.eta, equation.lhs if p else s),
                (equation.rhs, with_functions(s + higher(equation.lhs), meanings)),
                (result.completion.lst(), completion),
                (result.batch_waiting.lst(), first),
                (result.waiting.lst(), waiting),
                (result.sojourn.lst(), waiting * (completion if preemptive else service.lst())),
                (
                    result.content.pgf(),
                    with_functions(corollary(preemptive).subs(sigma, class_rate * (1 - X(z))), meanings),
                ),
            ]
            for shown, derived in pairs:
                proof.check(expanded_inside(shown), expanded_inside(derived))


def moment_series(moments):
    """alpha, beta or gamma, up to the third order."""
    return lambda point: -sum(moments[k] * (-point) ** k / factorial(k) for k in (1, 2, 3))


def reversion(proof):
    proof.step(
        "Moments by series reversion",
        "general, when the services and batches have three moments",
        r"Write $\alpha(\theta) = a_1 \theta - a_2 \theta^2 / 2 + a_3 \theta^3 / 6 - \cdots$, and likewise $\beta$ "
        r"with $b_k$ and $\gamma$ with $c_k$. Then $a_k$ sums, over the higher classes, the batch rate times the "
        r"$k$-th moment of a batch's work, and $\rho = a_1 + b_1 + c_1$. Each power of $s$ in "
        r"$s = \eta - \alpha(\eta)$ fixes one more coefficient of $\eta$. To the third order:",
    )
    meanings = {higher: moment_series(a), own: moment_series(b), lower: moment_series(c)}
    series, unknown = sympy.S.Zero, Symbol("e")
    for k in (1, 2, 3):
        trial = series + unknown * s**k
        coefficient = (trial - meanings[higher](trial) - s).diff(s, k).subs(s, 0)
        series += sympy.factor(-coefficient.subs(unknown, 0) / coefficient.diff(unknown)) * s**k
    proof.prove(r"\eta(s)", series, eta_series())
    proof.say(r"The chain rule on $W^*(s) = V^*(\eta(s))$ gives the moments of the first customer's wait:")
    found = sympy.cancel(with_functions(work_found(), meanings).subs(rho, a[1] + b[1] + c[1]))
    v1, v2 = (found.diff(theta, k).subs(theta, 0) for k in (1, 2))
    e1, e2 = (series.diff(s, k).subs(s, 0) for k in (1, 2))
    proof.prove("E[W]", -v1 * e1, mean_first_wait())
    proof.prove("E[W^2]", v2 * e1**2 + v1 * e2, second_moment_of_first_wait())


def work_moments(classes, p, preemptive):
    """The values of a_k, b_k and c_k."""
    return {
        moments[k]: -((-1) ** k) * transform.diff(s, k).subs(s, 0)
        for moments, transform in zip((a, b, c), lost_transforms(classes, p, preemptive), strict=True)
        for k in (1, 2, 3)
    }


def library_moments(proof):
    proof.step(
        "The library's moments",
        "for each of three classes with any services and both rules; the mean with any batches too",
        r"These are the first two moments of the model's \texttt{batch\_waiting}.",
    )
    for order, formula in ((1, mean_first_wait()), (2, second_moment_of_first_wait())):
        classes = general_classes(3, batches=order == 1)
        for preemptive in RULES:
            for p in range(3):
                moment = model_of(classes, preemptive)[p].batch_waiting.moment(order)
                proof.check(moment, formula.xreplace(work_moments(classes, p, preemptive)))


def cobhams_formulas(proof):
    proof.step(
        "Cobham's formulas",
        "for each of three classes, with any services and single arrivals",
        r"Without batches, $a_2 + b_2 + c_2$ is the sum of $\lambda_i E[S_i^2]$, and $E[W]$ is Cobham's mean "
        r"wait. Under preemption the sum stops at $p$, and the sojourn adds $E[C] = E[S_p] / (1 - a_1)$. The "
        r"model's \texttt{waiting.mean()} and \texttt{sojourn.mean()} agree. The "
        r"middle class has, without preemption and with it:",
    )
    classes = general_classes(3, batches=False)
    columns = list(zip(*((each, service.mean(), service.moment(2)) for each, service, _ in classes), strict=True))
    for preemptive in RULES:
        for p, (_, service, _) in enumerate(classes):
            result, values = model_of(classes, preemptive)[p], work_moments(classes, p, preemptive)
            stated = cobham(*(column[: p + 1] if preemptive else column for column in columns), p)
            last = service.mean() * (eta_series().coeff(s).xreplace(values) if preemptive else 1)
            proof.check(mean_first_wait().xreplace(values), stated)
            proof.check(result.sojourn.mean(), stated + last)
            if p == 1:
                proof.prove("E[W_1]", result.waiting.mean(), stated)
            else:
                proof.check(result.waiting.mean(), stated)


def two_classes(proof):
    proof.step(
        "Two classes without batches",
        "for any services, without preemption",
        r"Remark 3.4 says that equation 3.7 then reduces to the results of Keilson and Servi. With $X(z) = z$ it is "
        r"their distributional form of Little's law, in which the sojourn's transform is taken at "
        r"$\sigma = \lambda (1 - z)$:",
    )
    single = with_functions(corollary(False), {X: lambda point: point})
    proof.prove("T(z)", single, W(sigma) * S(sigma))
    proof.say(
        r"Put in $W^*$, with $\eta = s$ for class $0$. For class $1$, $\eta(s) = s + \lambda_0 (1 - S_0^*(\eta(s)))$. "
        r"With $\rho_i = \lambda_i E[S_i]$, both pgfs are the model's \texttt{content.pgf()}:"
    )
    rates, loads = symbols("lambda_0:2", positive=True), symbols("rho_0:2")
    services, busy = [Function(f"S_{i}^*") for i in range(2)], Function("eta")
    losses = [sympy.Lambda(s, rates[i] * (1 - services[i](s))) for i in range(2)]
    waits = [
        with_functions(first_wait(), {own: losses[0], lower: losses[1]}).subs(eta, s),
        with_functions(first_wait(), {own: losses[1], lower: lambda _: 0}).subs(eta, busy(s)),
    ]
    stated = two_class_contents(rates, loads, services, busy)
    classes = general_classes(2, batches=False)
    model = model_of(classes, False)
    meanings = {busy: as_function(model[1].eta)} | {services[i]: as_function(classes[i][1].lst()) for i in range(2)}
    values = {loads[i]: rates[i] * classes[i][1].mean() for i in range(2)}
    for p in range(2):
        derived = with_functions(single, {W: as_function(waits[p]), S: services[p]})
        proof.prove(f"T_{p}(z)", derived.subs({sigma: rates[p] * (1 - z), rho: sum(loads)}), stated[p])
        proof.check(
            expanded_inside(model[p].content.pgf()), expanded_inside(with_functions(stated[p], meanings).subs(values))
        )


STEPS = [
    poisson_batches,
    queue_length,
    library_law,
    delay_cycles,
    library_transforms,
    reversion,
    library_moments,
    cobhams_formulas,
    two_classes,
]

if __name__ == "__main__":
    SOURCE = (
        "Equation numbers are those of Takahashi, ``On a distributional version of Little's law''. SymPy proves "
        "the algebra of each step; the probabilistic arguments are in the text."
    )
    run(Derivation("Queue lengths and waiting times under priorities, with batch arrivals", SOURCE), STEPS)
