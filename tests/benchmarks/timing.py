"""Runs benchmarks, and prints their medians as a Markdown table."""

import platform
import resource
import statistics
import sys
import time

import numpy as np


def median_seconds(work, repeats, clock=time.perf_counter):
    """The first run warms up. `work` takes a small number with which to change its parameters."""
    times = []
    for repeat in range(repeats + 1):
        start = clock()
        work(repeat * 1e-5)
        times.append(clock() - start)
    return statistics.median(times[1:])


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def print_table(rows, memory_after=()):
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, {platform.machine()}")
    print("| work | median |\n| --- | --- |")
    for name, work, repeats in rows:
        print(f"| {name} | {1000 * median_seconds(work, repeats):,.1f} ms |", flush=True)
        if work in memory_after:
            print(f"| peak memory of the process so far | {peak_megabytes():.0f} MB |")
