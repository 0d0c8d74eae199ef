"""A program that uses every name, member and keyword of the manual of release 2d2adc9.

It is frozen: `recorded/` holds what that release answered, and every later one must answer the same.
"""

import io
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import sympy
from matplotlib.figure import Figure
from queuealg.slotted.model import SlottedQueue
from queuealg.slotted.modulated import ModulatedWaiting

import queuealg as qa
from queuealg.cli import read_model
from queuealg.distributions.combinations import as_input
from queuealg.distributions.sources import transition_matrix
from queuealg.slotted.kernel import Kernel


class BreakdownQueue(SlottedQueue):
    """The manual's example of a model of one's own."""

    def __init__(self, arrivals, fail, repair, *, capacity=None, precision=None, method="auto"):
        arrivals = as_input(arrivals, "arrivals")
        chain = transition_matrix([[1 - fail, fail], [repair, 1 - repair]])
        kernel = Kernel(chain, (arrivals, arrivals), (qa.Deterministic(1), qa.Deterministic(0)))
        self._set_up(kernel, capacity, precision, method, arrivals=arrivals, fail=fail, repair=repair)

    def _waiting(self):
        return ModulatedWaiting(self)


def in_pairs(state):
    enter, on = qa.Move(None, 0, 1), qa.Move(source=0, target=1, rate=2, size=1, last=False)
    return [{(0, 0): enter, (1, 0): enter, (2, 0): on, (1, 1): on}.get(state, qa.Move(1, None, 3))]


def jockeying(state):
    first, second = state
    rules = [
        (first < 3, qa.Move(None, 0, 1)),
        (first > 0, qa.Move(0, None, 1)),
        (second > 0, qa.Move(1, None, 2)),
        (first > second + 1, qa.Move(0, 1, 4, last=True)),
    ]
    return [move for applies, move in rules if applies]


def balking(contents):
    return 1 / (1 + contents[0])


def queue(rate, servers, capacity=None):
    return qa.ConstantServiceQueue(qa.Poisson(rate), servers, capacity=capacity)


def in_threads(function):
    with ThreadPoolExecutor(2) as pool:
        return function(pool)


def raised(function):
    """The names of the public classes that an error is an instance of."""
    names = ["QueueAlgError", "ModelError", "UnstableError", "LimitError", "AccuracyError", "NoClosedFormError"]
    try:
        function()
    except Exception as error:
        return [name for name in names if isinstance(error, getattr(qa, name))] + [isinstance(error, ValueError)]
    return None


def is_text(value):
    return isinstance(value, str) and len(value) > 0


def is_drawn(axes):
    return axes.has_data() or len(axes.texts) > 0


def new_axes():
    return Figure().subplots()


def saved(path, save):
    save(path)
    return path.read_text(encoding="utf-8")


def made_up_counts():
    """Quiet and busy spells, with no random generator whose stream could change."""
    slots = np.arange(3000)
    return np.where(slots % 97 < 60, slots**2 % 7 % 3, 3 + slots**3 % 11 % 6)


NAMES = {"qa": qa, "np": np, "sympy": sympy, "Fraction": Fraction, "text": io.StringIO, "read_model": read_model}
NAMES |= {"lam": sympy.Symbol("lambda"), "z": qa.z, "s": qa.s, "slots": sympy.Symbol("s"), "inf": float("inf")}
NAMES |= {name: sympy.Symbol(name) for name in ("mu", "p", "c", "n", "t")}
NAMES |= {
    each.__name__: each
    for each in (
        *(BreakdownQueue, in_pairs, jockeying, balking, queue, in_threads),
        *(raised, is_text, is_drawn, new_axes, saved, made_up_counts),
    )
}

SHARED = ["x.precision", "x.free_symbols", "is_text(x.latex())", "x.with_precision(20).precision"]
MOMENTS = ["x.mean()", "x.var()", "x.std()", "x.moment(3)", "x.moment(order=2)"]
PROBABILITIES = ["x.pmf(2)", "x.cdf(x=[0, 1, 3])", "x.sf(x=2.5)", "x.ppf(0.9)", "x.isf(p=[0.3, 0.001])"]
COUNT = [*SHARED, *MOMENTS, *PROBABILITIES, "x.pmf(n=1)", "x.pgf()", "x.pgf(x=0.5j)", "x.tail().kind"]
DURATION = [*SHARED, *MOMENTS, *PROBABILITIES, "x.pdf(t=0.7)", "x.lst()", "x.lst(x=0.5)", "x.tail().kind"]
SYMBOLIC = [*SHARED, "x.mean()", "x.var()", "x.closed_form()", "x.closed_form(measure='mean')"]
SLOTTED = [
    *SHARED,
    "x.load, x.arrival_rate, x.loss",
    "x.content.mean(), x.content.var(), x.content.pmf([0, 1]), x.content.pgf(0.5)",
    "x.delay.mean(), x.delay.sf(4), x.delay.ppf(0.99), x.waiting.var()",
    "x.capacity, x.method",
]
NETWORK = [*SHARED, "x.content.mean(), x[0].content.pmf(0), x.entry_rate, x.sojourn.mean()"]

# Each entry is an object that can be stored, and what is asked of it as `x`.
STORED = {
    "qa.Poisson(mean=1.5)": [*COUNT, "x.closed_form('pmf')"],
    "qa.Bernoulli(p=Fraction(1, 3))": [*COUNT, "x.p"],
    "qa.Binomial(n=np.int64(5), p=np.float64(0.3))": [*COUNT, "x.n, x.p"],
    "qa.Geometric(mean=3, start=1)": [
        *COUNT,
        "x.start, x.pmf(n), x.closed_form('cdf'), x.closed_form('sf'), x.closed_form('tail'), x.closed_form(3)",
        "[getattr(x.tail(), each) for each in ('pole', 'residue', 'power', 'poles', 'coefficients')]",
        "x.tail().pmf(n=9), x.tail().sf(n=9), x.tail().ppf(p=0.99), x.tail().isf(p=1e-6), is_text(x.tail().latex())",
        "[is_drawn(x.plot(ax=new_axes(), kind=kind, label='a')) for kind in (None, 'pmf', 'cdf', 'sf', 'tail')]",
    ],
    "qa.NegativeBinomial(mean=2, variance=sympy.Rational(7, 2))": [*COUNT, "x.variance"],
    "qa.Tabulated(probabilities=[0.2, 0, 0.5, 0.3])": [*COUNT, "x.probabilities"],
    "qa.Tabulated({1: 0.25, 4: 0.75})": COUNT,
    "qa.from_pgf(expression=(1 + z) / (6 - 4 * z))": COUNT,
    "qa.Deterministic(value=2)": [*COUNT, "x.value, x.lst(), x.pdf(1), isinstance(x, qa.Deterministic)"],
    "qa.Mixture(weights=[0.75, 0.25], parts=[0, qa.Geometric(mean=4, start=1)])": [
        *COUNT,
        "x.weights, len(x.parts), isinstance(x, qa.Mixture)",
    ],
    "1 + qa.Poisson(0.5) + qa.Bernoulli(0.5)": COUNT,
    "qa.Poisson(0.5).with_precision(30)": ["x.precision, x.mean(), x.pmf([0, 1]), x.ppf(0.9)"],
    "qa.Geometric(mean=2).with_precision('exact')": ["x.precision, x.var(), x.sf(3), x.tail().pole"],
    "qa.Poisson(lam)": [*SYMBOLIC, "x.pgf(), x.subs(values={lam: 2}).pmf(1), x.subs({'lambda': 2}).mean()"],
    "qa.AnyCount(name='A')": [*SYMBOLIC[:-2], "x.name, x.pmf(1), x.subs({'A': qa.Poisson(2)}).var()"],
    "qa.Exponential(mean=2)": [*DURATION, "x.closed_form('pdf'), x.closed_form('sf'), x.closed_form('tail')"],
    "qa.Exponential(rate=4)": [*DURATION, "x.rate"],
    "qa.Erlang(k=3, mean=1)": [
        *DURATION,
        "[getattr(x.tail(), each) for each in ('pole', 'power', 'decay_rate', 'coefficient', 'period')]",
        "x.k, x.tail().pdf(t=5), x.tail().sf(t=5), is_text(x.tail().latex())",
        "[is_drawn(x.plot(new_axes(), kind=kind)) for kind in (None, 'pdf', 'cdf', 'sf', 'tail')]",
    ],
    "qa.Gamma(shape=2.5, mean=2)": [*DURATION, "x.shape"],
    "qa.Uniform(low=0.5, high=3)": [*DURATION, "x.low, x.high"],
    "qa.PhaseType(initial=[0.5, 0.5], generator=[[-2, 1], [0, -3]])": [*DURATION, "x.initial, x.generator"],
    "qa.from_lst(expression=2 / ((1 + s) * (2 + s)))": [*DURATION, "x.tail().residue"],
    "qa.Deterministic(1.5)": [*DURATION, "x.value, isinstance(x, qa.Deterministic)"],
    "qa.Mixture([0.5, 0.5], [1.5, qa.Exponential(mean=2)])": [*DURATION, "x.weights, isinstance(x, qa.Mixture)"],
    "1 + qa.Exponential(mean=2)": DURATION,
    "qa.Exponential(rate=mu)": [*SYMBOLIC, "x.lst(), x.sf(t)"],
    "qa.AnyDuration(name='S')": [*SYMBOLIC[:-2], "x.subs({'S': qa.Uniform(0, 1)}).var()"],
    "qa.MarkovModulated(transition=[[0.7, 0.3], [0.2, 0.8]], counts=[qa.Geometric(mean=1), 0])": [
        "x.mean(), x.stationary, x.marginal.var(), x.transition, x.counts[0].mean(), is_text(x.latex())"
    ],
    "qa.Regime(arrivals=qa.Poisson(0.5), servers=1, period=2)": [
        "x.arrivals.mean(), x.servers.mean(), x.period.mean()"
    ],
    "qa.CustomerClass(rate=0.5, service=1, batch=2)": ["x.rate, x.service.mean(), x.batch.mean()"],
    "qa.Station(service=qa.Exponential(rate=2), servers=2, capacity=5, discipline='lcfs', speed=[1, 2])": [
        "x.service.mean(), x.servers, x.capacity, x.discipline, x.speed"
    ],
    "qa.Move(0, None, 2, size=3, last=True)": ["x.source, x.target, x.rate, x.size, x.last"],
    """qa.ConstantServiceQueue(
        arrivals=qa.MarkovModulated([[0.7, 0.3], [0.2, 0.8]], [qa.Geometric(mean=1), 0]),
        servers=2, service_time=3, capacity=None, precision=None, method='auto')""": [
        *SLOTTED,
        "x.arrivals.mean(), x.servers, x.service_time, x.partial_content(j=1).mean()",
        "sorted(abs(np.array(x.roots))), x.boundary[0, 1], x.boundary[1], np.asarray(x.boundary), len(x.boundary)",
        "len(x.boundary.equations) > 0, is_text(x.boundary.latex()), x.content.pgf(), x.content.tail().pole",
        "is_text(x.diagnostics.route), x.diagnostics.digits >= 15, hasattr(x.diagnostics, 'root_residual')",
        "x.diagnostics.balance_residual < 1e-9, x.diagnostics.idle_residual < 1e-9, is_drawn(x.plot(ax=new_axes()))",
        "isinstance(x, qa.ConstantServiceQueue)",
    ],
    "qa.ConstantServiceQueue(qa.Poisson(1.5), 2, method='roots')": [*SLOTTED, "x.diagnostics.root_residual < 1e-9"],
    "qa.ConstantServiceQueue(qa.Poisson(1.5), 2, method='factorization', precision=25)": SLOTTED,
    "qa.ConstantServiceQueue(qa.Poisson(5), 4, capacity=12)": SLOTTED,
    "qa.ConstantServiceQueue(qa.Geometric(mean=1), 2, precision='exact')": ["x.content.mean(), x.delay.pmf(1)"],
    "qa.ConstantServiceQueue(qa.Poisson(lam), servers=2)": [
        *SHARED,
        "x.load, x.content.mean(), x.content.pgf(), x.delay.closed_form('var'), x.subs({lam: 1}).delay.mean()",
        "x.delay.heavy_traffic(measure='mean', symbol=lam)",
        "x.waiting.light_traffic(measure='mean', symbol=lam, terms=2)",
        "x.content.closed_form('mean').diff(symbol=lam)",
        "qa.lambdify(symbols=[lam], formula=x.delay.closed_form('mean'))([0.5, 1.5])",
    ],
    "qa.ConstantServiceQueue(qa.AnyCount('A'), servers=c, service_time=slots)": [
        "x.precision, x.free_symbols, x.load, x.servers, x.service_time, is_text(x.latex())",
        "float(x.delay.closed_form('mean').subs({'A': qa.Poisson(0.6), c: 4, slots: 5}))",
        "x.subs({'A': qa.Poisson(0.6), c: 4, slots: 5}).delay.var()",
    ],
    "qa.InterruptedQueue(arrivals=qa.Poisson(2.8), servers=[qa.Binomial(2, 0.9), qa.Binomial(3, 0.5)])": SLOTTED,
    "qa.InterruptedQueue(qa.Poisson(1), qa.Binomial(2, 0.4), capacity=6, precision=None, method='auto')": SLOTTED,
    "qa.InterruptedQueue(qa.Bernoulli(p), qa.Bernoulli(mu))": [
        "x.delay.mean(), x.content.closed_form('sf'), x.content.closed_form('tail'), x.delay.pgf()"
    ],
    "qa.ModulatedQueue(transition=[[0.9, 0.1], [0.4, 0.6]], arrivals=[qa.Poisson(0.8), 1], servers=[2, 0])": [
        *SLOTTED,
        "x.content_in(1).mean(), x.content_in(state=0).var(), x.transition, x.arrivals[0].mean(), x.servers[0].mean()",
    ],
    "qa.ModulatedQueue([[0, 1], [1, 0]], [qa.Poisson(0.8)] * 2, [2, 0], 5, precision=None, method='auto')": SLOTTED,
    """qa.AlternatingQueue(
        first=qa.Regime(arrivals=qa.Poisson(0.3), servers=1, period=qa.Geometric(mean=3, start=1)),
        second=qa.Regime(arrivals=qa.Poisson(1.2), servers=2, period=qa.Geometric(mean=2, start=1)))""": [
        *SLOTTED,
        "x.first.period.mean(), x.second.period.mean(), [each.servers.mean() for each in x.regimes]",
        "x.content_in(1).mean(), x.content_at_start(regime=0).mean(), x.delay_with_ahead(k=3, regime=1).mean()",
        "x.epsilon[0, 1, 1], len(x.epsilon.equations) > 0, x.delay_generating_function(regime=0), x.tail_constants()",
    ],
    """qa.AlternatingQueue(
        qa.Regime(arrivals=4, servers=0, period=1), qa.Regime(arrivals=0, servers=1, period=8),
        capacity=3, precision=None, method='auto')""": SLOTTED,
    "BreakdownQueue(qa.Bernoulli(p), fail=0.1, repair=0.4)": ["x.delay.mean(), x.subs({p: 0.5}).delay.ppf(0.99)"],
    "BreakdownQueue(qa.Poisson(0.5), 0.1, 0.4, capacity=7)": [*SLOTTED, "x.fail, x.repair"],
    """qa.PriorityQueue(
        classes=[qa.CustomerClass(0.3, qa.Exponential(mean=1)), qa.CustomerClass(0.1, qa.Erlang(2, mean=1), batch=2)],
        preemptive=False, precision=None)""": [
        *SHARED,
        "x.load, x.preemptive, len(x.classes), x[1].load, x[1].arrival_rate, x[1].is_stable, is_text(x[1].latex())",
        "[each.var() for each in (x[1].waiting, x[1].batch_waiting, x[1].completion, x[1].sojourn)]",
        "[each.mean() for each in (x[1].content, x[1].not_started, x[1].interrupted)]",
        "x[0].waiting.pmf(0), x[1].sojourn.sf(5), x[1].sojourn.tail().kind, x[1].content.pmf(1)",
        "x[1].eta, x[1].completion.lst(), isinstance(x[1].busy_period_equation, sympy.Eq)",
    ],
    "qa.PriorityQueue([qa.CustomerClass(0.3, 1), qa.CustomerClass(0.2, 1.5), qa.CustomerClass(1, 1)], True)": [
        "x.load, x[1].sojourn.mean(), x[1].interrupted.mean(), x[2].is_stable, raised(lambda: x[2].waiting)"
    ],
    "qa.PriorityQueue([qa.CustomerClass(lam, qa.AnyDuration('S'))])": [
        "x.free_symbols, x[0].waiting.var(), x[0].content.mean(), x[0].sojourn.closed_form('mean')",
        "x.subs({'S': qa.Exponential(rate=mu)})[0].waiting.lst()",
    ],
    """qa.MarkovNetwork(
        stations=[qa.Station(qa.Exponential(rate=2), 2, 4), qa.Station(qa.Erlang(2, mean=0.4), capacity=2)],
        arrivals=[1.5, 0], routing=[[0, 1], [0, 0]], max_states=10_000, precision=None)""": [
        *NETWORK,
        "x.probability(contents=(1, 1)), x.sojourn.ppf(0.99), [each.mean() for each in x.sojourn_limits]",
        "x.busy_cycle.length.mean(), x.busy_cycle.customers.var(), x.busy_cycle.period",
        "len(x.stations), x.arrivals, x.routing, x.batch, x.class_changes, x.max_states",
        "is_text(x.diagnostics.route), x.diagnostics.states, x.diagnostics.level, x.diagnostics.overflow",
        "x.diagnostics.residual < 1e-9, is_drawn(x.plot(ax=new_axes()))",
        "len(x.audit().hypotheses), is_text(x.audit().form), x.audit().cycle_customers, x.audit().cycle_length",
        "[(each.name, each.status, is_text(each.evidence)) for each in [x.audit()['recurrence']]]",
        "[getattr(x.audit().sides[0], each) for each in 'customers content entry_rate sojourn product agree'.split()]",
        "is_text(x.audit().latex())",
    ],
    """qa.MarkovNetwork(
        [qa.Station({'new': qa.Exponential(rate=3), 'old': qa.Exponential(rate=2)}, 1, 3, 'priority_preemptive')],
        {'new': [1], 'old': [0]}, {'new': [[0.5]], 'old': [[0]]},
        batch={'new': qa.Tabulated([0, 0.5, 0.5]), 'old': 1}, class_changes={(0, 'new'): 'old'})""": [
        *NETWORK,
        "x.classes, x.of_class(name='old').content.mean(), x.of_class('new').sojourn.mean()",
        "x.of_class('new').entry_rate",
    ],
    "qa.MarkovNetwork([qa.Station(qa.Exponential(rate=1), servers=inf)], [2])": NETWORK,
    "qa.MarkovNetwork([qa.Station(qa.Exponential(rate=1), capacity=4, speed=[1, 1.5])], [balking])": NETWORK,
    "qa.MarkovNetwork([qa.Station(qa.Exponential(rate=mu), servers=2)], [lam])": [
        "x.free_symbols, x.content.mean(), x.sojourn.mean(), x.subs({lam: 1, mu: 1}).sojourn.sf(1)"
    ],
    "qa.MarkovNetwork.from_moves(stations=2, moves=in_pairs)": [
        *NETWORK,
        "x.busy_cycle.period, [each.mean() for each in x.sojourn_limits]",
    ],
    "qa.MarkovNetwork.from_moves(['fcfs', qa.Station(None, discipline='lcfs')], jockeying, precision=20)": NETWORK,
    "qa.fit(counts=made_up_counts(), states=2)": [
        "isinstance(x, qa.MarkovModulated), round(x.mean(), 4), x.stationary.round(3), is_drawn(np.ravel(x.plot())[0])",
        "x.report.states, x.report.slots, x.report.arrivals, np.round(x.report.mean, 4), sorted(x.report.bic)",
        "x.report.dispersion[10][0], x.report.autocorrelation[1][0], all(map(is_text, x.report.warnings))",
        "is_drawn(np.ravel(x.report.plot())[0]), round(qa.ConstantServiceQueue(x, 6).delay.mean(), 3)",
    ],
}

ESTIMATE = "{0}.low <= {0}.value <= {0}.high, {0}.value == float({0})"

# The same for what is not stored. `folder` is an empty directory.
USED = {
    "qa": [
        "x.z, x.s, [issubclass(each, Warning) for each in (x.FitWarning, x.ShortRunWarning)]",
        "raised(lambda: x.Poisson(-1)), raised(lambda: queue(3, 2)), raised(lambda: x.Poisson(1).moment(1000))",
        "raised(lambda: x.Poisson(lam).ppf(0.5)), raised(lambda: x.Poisson(1e90).moment(9))",
        "x.smallest(build=lambda c: queue(7.5, c), meets=lambda q: q.delay.ppf(0.99) <= 3, low=1, high=50)",
        "round(x.largest(lambda rate: queue(rate, 1), lambda q: q.delay.mean() <= 4, 0, 1), 4)",
        "round(x.largest(lambda rate: queue(rate, 1), lambda q: q.load <= 0.8, low=0, high=1, tolerance=1e-4), 2)",
        "x.largest(build=lambda rate: queue(rate, 9), meets=lambda q: q.delay.mean() <= 2, low=1, high=9, whole=True)",
        "is_text(x.latex(thing=lam / 2, name='rho')), x.lambdify([lam, mu], lam / mu)(1, [2, 4])",
        "in_threads(lambda pool: x.sweep(x.Poisson, {'mean': [1, 2]}, lambda a: a.var(), executor=pool))['value']",
    ],
    "qa.laws": [
        "x.delay_from_content(content=qa.Tabulated([0.4, 0.3, 0.2, 0.1]), servers=2).pmf([1, 2])",
        """x.delay_from_partial_contents(
            partials=[qa.ConstantServiceQueue(qa.Poisson(0.25), 1, 3).partial_content(j) for j in range(4)],
            servers=1, tolerance=1e-9).mean()""",
        """x.content_from_waiting(
            interarrival=qa.Exponential(rate=0.5), waiting=qa.Mixture([0.5, 0.5], [0, qa.Exponential(rate=0.5)]),
            service=qa.Exponential(rate=1), batch=1, completion=None, preemptive=False).pmf([0, 1])""",
    ],
    """qa.closed_form(
        expression=lam / (1 - 2 * lam), model=qa.ConstantServiceQueue(qa.Poisson(lam), 1, 2), name='W')""": [
        "isinstance(x, qa.ClosedForm), x.doit(), x.free_symbols, x.expression.subs(x.where), is_text(x.latex())",
        "x.diff(lam), x.subs(values={lam: 0.25}).evalf(), x.subs({lam: 0.3}).evalf(digits=30)",
        "float(x.subs({lam: 0.1}))",
        "raised(lambda: x.subs({lam: 0.75}))",
    ],
    "qa.table(things={'one': queue(0.5, 1).delay, 'two': queue(0.5, 2).delay}, measures=['mean', 'std', 2, 0.99])": [
        "x['one', 'mean'], x.labels, len(x.heads), x.values, len(x.notes), x.digits, x.transposed().values",
        "is_text(x.latex()), is_text(repr(x))",
    ],
    "qa.table(queue(0.5, 1))": ["x['delay', 'mean'], x['content', 'mean']"],
    "qa.document(queue(0.5, 1), 'Words.', {'Sizes': qa.Poisson(1)}, title='Report')": [
        "x.source == x.latex() == saved(folder / 'a.tex', lambda path: x.save(path=path)), len(x.headings) > 0",
        "x.source.startswith(r'\\documentclass'), 'Report' in x.source, 'Words.' in x.source",
    ],
    "qa.simulate(model=qa.ConstantServiceQueue(qa.Poisson(0.3), 2, 3), size=50_000, rng=1, confidence=0.999999)": [
        "x.size, x.confidence, x.warm_up, x.warning, x.model.load in x.load, 0.3 in x.arrival_rate, 0 in x.loss",
        ESTIMATE.format("x.delay.mean()"),
        "[getattr(x.model.delay, m)() in getattr(x.delay, m)() for m in ('mean', 'var', 'std')]",
        "[getattr(x.model.content, m)(2) in getattr(x.content, m)(2) for m in ('moment', 'pmf', 'cdf', 'sf')]",
        "x.model.waiting.ppf(0.9) in x.waiting.ppf(0.9), x.model.waiting.isf(0.1) in x.waiting.isf(0.1)",
        "x.model.partial_content(1).mean() in x.partial_content(1).mean(), is_drawn(x.delay.plot(new_axes()))",
    ],
    """qa.simulate(qa.AlternatingQueue(*[qa.Regime(arrivals=qa.Poisson(0.4), servers=k, period=2) for k in (0, 1)], 4),
        50_000, 1, confidence=0.999999)""": [
        "x.model.loss in x.loss, x.model.content_in(0).mean() in x.content_in(0).mean()",
        "x.model.content_at_start(1).mean() in x.content_at_start(1).mean()",
    ],
    """qa.simulate(qa.PriorityQueue([qa.CustomerClass(0.2, 1), qa.CustomerClass(0.2, qa.Erlang(2, mean=1))], True),
        10_000, 1, confidence=0.999999)""": [
        "x.model.load in x.load, 0.2 in x[1].load, 0.2 in x[1].arrival_rate, x[1].is_stable, x.horizon > 0",
        """[getattr(x.model[1], each).mean() in getattr(x[1], each).mean()
            for each in 'waiting batch_waiting completion sojourn content not_started interrupted'.split()]""",
    ],
    """qa.simulate(qa.MarkovNetwork([qa.Station(qa.Exponential(rate=2), capacity=3)], {'a': [0.5], 'b': [0.5]}),
        10_000, 1, confidence=0.999999)""": [
        "x.horizon > 0, x.model.entry_rate in x.entry_rate, x.model.sojourn.mean() in x.sojourn.mean()",
        "x.model.content.mean() in x.content.mean(), x.model[0].content.mean() in x[0].content.mean()",
        "x.model.busy_cycle.length.mean() in x.busy_cycle.length.mean()",
        "x.model.busy_cycle.customers.mean() in x.busy_cycle.customers.mean()",
        "x.model.of_class('a').content.mean() in x.of_class('a').content.mean()",
    ],
    "qa.read_trace": [
        "x(path=text('time;host\\n15.03.2024 10:00:00,25;a\\n15.03.2024 10:00:03,75;a\\n'), slot='1s', column='time')",
        "x([3, 0, 2]), x(np.array([0.1, 0.2, 2.5]), 1), x([0, 400, 2100], '1s', unit='ms')",
        "x({'time': ['10:00', '10:01', '10:02'], 'load': [4, 0, 6]}, slot='2min', counts='load')",
        "x(text('01/02/2024 10:00\\n02/02/2024 10:00\\n'), '1d', dayfirst=True)",
        "x(['2024-03-31 01:30', '2024-03-31 03:30'], '1h', timezone='Europe/Brussels')",
        "x(text('a title\\nt;b\\n1,250;x\\n3,500;y\\n'), '1s', 't', decimal=',', encoding='utf-8', skip=1)",
    ],
    "qa.replay(counts=made_up_counts(), servers=9, service_time=2, capacity=None)": [
        "x.load, x.loss, x.content.mean(), x.delay.ppf(0.99), x.waiting.var(), x.delay.pmf(2)"
    ],
    "qa.replay(made_up_counts(), 4, capacity=10)": ["x.load, x.loss, x.content.mean(), x.delay.mean()"],
    "qa.sweep(build=queue, grid={'servers': [2, 4], 'rate': [1, 3]}, measure={'mean': lambda q: q.delay.mean()})": [
        "x['mean'], x[0]['mean'], len(x), x.parameters, x.measures, x.columns, len(x.failures), x.to_pandas().shape",
        "x.to_csv().splitlines()[0], saved(folder / 'a.csv', lambda path: x.to_csv(path=path)).splitlines()[0]",
        "is_drawn(x.plot(ax=new_axes(), x='rate', y='mean'))",
    ],
    "read_model": ["x(folder.parent / 'pairs.toml').delay.mean()"],
}

# The arguments of each command. The model files are those of tests/cli/format_1.
COMMANDS = [
    "solve",
    *(f"solve {name}.toml" for name in ("pairs", "digits", "exact", "one_place", "two_groups", "fading")),
    *(f"solve {name}.toml" for name in ("fixed_periods", "overloaded_classes", "feedback", "rework")),
    "size counts.txt --delay 10 --percentile 99 --service-time 2",
]
