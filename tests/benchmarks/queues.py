"""Each family of queues at a usual size and at ten times that: the CPU time to build a model and get a mean and a tail
probability, and the peak memory of a process that does nothing else."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import queuealg as qa
from tests.benchmarks.closed_networks import network
from tests.benchmarks.timing import median_seconds, peak_megabytes

M, H2 = qa.Exponential(mean=1), qa.Mixture([0.9, 0.1], [qa.Exponential(rate=1.8), qa.Exponential(rate=0.2)])
LOGNORMAL, GEOMETRIC = qa.LogNormal(mean=1, variance=2), qa.Geometric(mean=4, start=1)
SAMPLES = np.random.default_rng(1).lognormal(-0.5, 1, 50_000)


def wait(**arguments):
    return qa.Queue(**arguments).waiting


def shared(**arguments):
    return qa.Queue(**arguments, discipline="ps").sojourn


def up_to(slots):
    return qa.Tabulated([0] + [1 / slots] * slots)


def lowest_class(classes, load):
    return qa.SlottedPriorityQueue([qa.SlottedClass(qa.Poisson(load / 4 / classes), GEOMETRIC)] * classes)[-1].delay


# The usual n, and a result from n and a load near 0.9.
FAMILIES = {
    "M/M/n": (500, lambda n, x: wait(rate=n * x, service=M, servers=n)),
    "M/M/10/n": (100, lambda n, x: wait(rate=10 * x, service=M, servers=10, capacity=n)),
    "M/M/n+M": (50, lambda n, x: wait(rate=n * x, service=M, servers=n, patience=qa.Exponential(mean=2))),
    "M/M/n+G, lognormal": (50, lambda n, x: wait(rate=n * x, service=M, servers=n, patience=LOGNORMAL)),
    "M/D/n": (20, lambda n, x: wait(rate=n * x, service=1, servers=n)),
    "Gamma/M/n": (20, lambda n, x: wait(interarrival=qa.Gamma(0.5, mean=1 / (n * x)), service=M, servers=n)),
    "M/En/1": (10, lambda n, x: wait(rate=x, service=qa.Erlang(n, mean=1))),
    "M/En/1 with vacations": (10, lambda n, x: wait(rate=x, service=qa.Erlang(n, mean=1), vacation=M)),
    "M/G/1, n samples": (5000, lambda n, x: wait(rate=x, service=qa.Empirical(SAMPLES[:n]))),
    "M/Gamma/1/n": (20, lambda n, x: wait(rate=x, service=qa.Gamma(1.5, mean=1), capacity=n)),
    "En/En/1": (10, lambda n, x: wait(interarrival=qa.Erlang(n, mean=1), service=qa.Erlang(n, mean=x))),
    "Gamma/Gamma/1, shapes n/4": (
        3,
        lambda n, x: wait(interarrival=qa.Gamma(n / 4, mean=1), service=qa.Gamma(n / 4, mean=x)),
    ),
    "M/H2/n": (20, lambda n, x: wait(rate=n * x, service=H2, servers=n)),
    "M/En/2": (5, lambda n, x: wait(rate=2 * x, service=qa.Erlang(n, mean=1), servers=2)),
    "M^X/M/n, geometric batches": (20, lambda n, x: wait(rate=n * x / 4, service=M, servers=n, batch=GEOMETRIC)),
    "M/M/n-PS": (4, lambda n, x: shared(rate=n * x, service=M, servers=n)),
    "M/H2/1/n-PS": (10, lambda n, x: shared(rate=x, service=H2, capacity=n)),
    "M/En/1-PS": (2, lambda n, x: shared(rate=x, service=qa.Erlang(n, mean=1))),
    "slotted, services of 1 to n slots": (
        10,
        lambda n, x: qa.GeneralServiceQueue(qa.Poisson(2 * x / (n + 1)), up_to(n)).delay,
    ),
    "slotted, n geometric servers": (
        20,
        lambda n, x: qa.GeneralServiceQueue(qa.Poisson(n * x / 4), GEOMETRIC, servers=n).delay,
    ),
    "slotted, the lowest of n classes": (3, lowest_class),
    "closed network, n stations, 3 classes of 10": (10, lambda n, x: network(x - 0.9, n, 3, 10)[1].content),
    "closed network, 10 stations, 3 classes of n": (10, lambda n, x: network(x - 0.9, 10, 3, n)[1].content),
    "closed network, 10 stations, n jobs": (100, lambda n, x: network(x - 0.9, 10, 1, n)[1].content),
}


def measured(name, size):
    def work(shift):
        result = FAMILIES[name][1](size, 0.9 + shift)
        return result.sf(2 * result.mean())

    start = time.process_time()
    try:
        work(-1e-5)
    except (qa.LimitError, qa.NoClosedFormError):
        return f"refused | {peak_megabytes():.0f} MB"
    seconds = time.process_time() - start
    if seconds < 1:
        seconds = median_seconds(work, min(15, 1 + int(0.25 / seconds)), time.process_time)
    return f"{1000 * seconds:,.2f} ms | {peak_megabytes():.0f} MB"


def main():
    print("| queue | n | time | peak memory | time at 10 n | peak memory |\n|" + " --- |" * 6)
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["queuealg", "scipy.special", "scipy.sparse"])
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for name, (size, _) in FAMILIES.items():
            usual, large = pool.map(measured, [name] * 2, [size, 10 * size])
            print(f"| {name} | {size:,} | {usual} | {large} |", flush=True)


if __name__ == "__main__":
    main()
