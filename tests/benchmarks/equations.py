"""The CPU time and memory of system equations. Each row runs in a process of its own, so its first solve is cold."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from sympy import Eq, Max, Min, Mod, Piecewise, symbols

import queuealg as qa
from tests.benchmarks.timing import median_seconds, peak_megabytes

v, k, a, d = symbols("v k a d")


def traffic_light(green, load, scale):
    rules = {v: Piecewise((v + a, k >= green), (0, Eq(v, 0)), (v - 1 + a, True)), k: Mod(k + 1, 2 * green)}
    return rules, {a: qa.Poisson(load * scale / 2)}


# Each takes a factor near 1 for one of its parameters.
EQUATIONS = {
    "six servers, load 0.85": lambda x: ({v: Max(v - 6, 0) + a}, {a: qa.Poisson(5.1 * x)}),
    "batches of four to eight": lambda x: (
        {v: Piecewise((v, v < 4), (Max(v - 8, 0), True)) + a},
        {a: qa.NegativeBinomial(mean=6 * x, variance=15)},
    ),
    "M/G/1 with an N-policy, N = 5": lambda x: (
        {v: Piecewise((4, Eq(v, 0)), (v - 1, True)) + a},
        {a: qa.events_during(qa.Uniform(0.5, 1.5), rate=0.75 * x)},
    ),
    "GI/M/1 at arrivals": lambda x: ({v: Max(v + 1 - d, 0)}, {d: qa.events_during(qa.Erlang(3, mean=1.2), rate=x)}),
    "five geometric servers, `Binomial(Min(v, 5), 0.3)`": lambda x: (
        {v: v - d + a},
        {a: qa.Poisson(1.2 * x), d: qa.Binomial(Min(v, 5), 0.3)},
    ),
    "a second server with hysteresis, on at 15 and off at 5": lambda x: (
        {v: Max(v - 1 - k, 0) + a, k: Piecewise((1, v >= 15), (0, v <= 5), (k, True))},
        {a: qa.Poisson(1.5 * x)},
    ),
    "Lindley's equation": lambda x: ({v: Max(v + a - d, 0)}, {a: qa.Binomial(8, 0.4), d: qa.Poisson(4 * x)}),
    "disasters": lambda x: (
        {v: Piecewise((0, d > 0), (Max(v - 1, 0) + a, True))},
        {a: qa.Poisson(1.1 * x), d: qa.Bernoulli(0.02)},
    ),
    "a dam that holds 40": lambda x: ({v: Min(Max(v - 2, 0) + a, 40)}, {a: qa.Geometric(mean=2.1 * x)}),
    "traffic light of 5 + 5 slots, load 0.6": partial(traffic_light, 5, 0.6),
    "the same at load 0.9": partial(traffic_light, 5, 0.9),
    "traffic light of 60 + 60 slots, load 0.9": partial(traffic_light, 60, 0.9),
}


def measured(name):
    def work(shift):
        result = qa.SystemEquation(*EQUATIONS[name](1 + shift))[v]
        return result.mean(), result.var(), result.ppf(0.99)

    start = time.process_time()
    work(-1e-5)
    cold = time.process_time() - start
    return cold, median_seconds(work, 15 if cold < 1 else 3, time.process_time), peak_megabytes()


def main():
    print("| equation | first solve | new parameter value | peak memory |\n|" + " --- |" * 4)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in EQUATIONS:
            cold, warm, memory = pool.submit(measured, name).result()
            print(f"| {name} | {cold:.2f} s | {1000 * warm:,.1f} ms | {memory:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
