"""Time and memory as the servers grow and the load nears 1. Each row runs in a process of its own."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import queuealg as qa
from tests.benchmarks.timing import median_seconds, peak_megabytes

ROWS = [(c, load) for load in (0.9, 0.9999) for c in (10, 100, 1000, 10_000, 100_000)]


def measured(servers, load):
    def work(shift):
        q = qa.ConstantServiceQueue(qa.Poisson((load - shift / 100) * servers), servers)
        return [(each.mean(), each.var(), each.ppf(0.999)) for each in (q.content, q.delay)]

    return median_seconds(work, 3), peak_megabytes()


def main():
    print(
        "| servers | load | mean, variance and 99.9th percentile of content and delay | peak memory |\n|" + " --- |" * 4
    )
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for servers, load in ROWS:
            seconds, memory = pool.submit(measured, servers, load).result()
            print(f"| {servers:,} | {load} | {1000 * seconds:,.1f} ms | {memory:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
