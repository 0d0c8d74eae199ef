"""How long the closed forms of the papers' models take, each from a new model and with SymPy's cache cleared."""

import time
from operator import attrgetter

import sympy
from sympy.core.cache import clear_cache

import queuealg as qa

lam, mu, alpha, beta, sigma, c, s = sympy.symbols("lambda mu alpha beta sigma c s")
CHAIN = [[alpha, 1 - alpha], [1 - beta, beta]]
ANY = [qa.AnyCount("A0"), qa.AnyCount("A1")]
SLOTTED = ("content", "delay")


def priorities(preemptive):
    rates = enumerate(sympy.symbols("lambda_:3"))
    classes = [qa.CustomerClass(rate, qa.AnyDuration(f"S{p}"), qa.AnyCount(f"X{p}")) for p, rate in rates]
    return qa.PriorityQueue(classes, preemptive)[1]


def regimes():
    first = qa.Regime(arrivals=qa.Poisson(lam), servers=qa.Binomial(2, 0.8), period=qa.Geometric(mean=10, start=1))
    second = qa.Regime(
        arrivals=qa.Geometric(mean=lam), servers=qa.Bernoulli(0.5), period=qa.Geometric(mean=20, start=1)
    )
    return qa.AlternatingQueue(first, second)


def tandem():
    stations = [qa.Station(qa.Exponential(rate=rate), capacity=2) for rate in (mu, sigma)]
    return qa.MarkovNetwork(stations, [lam, 0], [[0, 1], [0, 0]])


MODELS = {
    "constant service, any c, s and two-state source": (
        lambda: qa.ConstantServiceQueue(qa.MarkovModulated(CHAIN, ANY), c, s),
        SLOTTED,
    ),
    "constant service, c = 4, s = 8, geometric on-off source": (
        lambda: qa.ConstantServiceQueue(qa.MarkovModulated(CHAIN, [qa.Geometric(mean=lam), 0]), 4, 8),
        SLOTTED,
    ),
    "server interruptions, two binomial groups": (
        lambda: qa.InterruptedQueue(qa.Poisson(lam), [qa.Binomial(2, 0.9), qa.Binomial(3, 0.5)]),
        SLOTTED,
    ),
    "server interruptions, symbolic group, two-state source": (
        lambda: qa.InterruptedQueue(qa.MarkovModulated(CHAIN, [qa.Poisson(lam), 0]), qa.Binomial(2, sigma)),
        SLOTTED,
    ),
    "two regimes, geometric periods": (regimes, SLOTTED),
    "three batch classes, any distributions": (lambda: priorities(False), ("content", "sojourn")),
    "the same, preemptive": (lambda: priorities(True), ("content", "sojourn")),
    "tandem with blocking, three symbolic rates": (tandem, ("content", "sojourn")),
}


def main():
    print("| model | result | transform | mean | variance | third moment |\n|" + " --- |" * 6)
    for name, (build, results) in MODELS.items():
        for result in results:
            cells = []
            for measure in (None, "mean", "var", 3):
                clear_cache()
                start = time.perf_counter()
                attrgetter(result)(build()).closed_form(measure)
                cells.append(f"{time.perf_counter() - start:.2f} s")
            print(f"| {name} | {result} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
