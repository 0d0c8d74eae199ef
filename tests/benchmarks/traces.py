"""Time and peak memory of reading ten million rows: `python -m tests.benchmarks.traces [rows]`."""

import platform
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import queuealg as qa

START = 1_700_000_000_000_000
CHUNK = 100_000


def iso_lines(microseconds):
    return [f"{stamp},4808,10\n" for stamp in microseconds.astype("datetime64[us]").astype(str).tolist()]


def epoch_lines(microseconds):
    return [f"{each // 10**6}.{each % 10**6:06}\n" for each in microseconds.tolist()]


def count_lines(microseconds):
    return [f"{each}\n" for each in (microseconds % 20).tolist()]


FILES = {
    "ISO times, three columns": ("timestamp,context,generated\n", iso_lines, "1s"),
    "Unix times with fractions": ("time\n", epoch_lines, "1s"),
    "counts per slot": ("count\n", count_lines, None),
}


def write(path, header, lines, rows):
    rng, now = np.random.default_rng(1), START
    with path.open("w", encoding="ascii") as file:
        file.write(header)
        for done in range(0, rows, CHUNK):
            times = now + np.cumsum(rng.integers(0, 20_000, min(CHUNK, rows - done)))
            now = times[-1]
            file.writelines(lines(times))


def measure(path, slot):
    start = time.perf_counter()
    counts = qa.read_trace(path, slot)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return seconds, peak, int(counts.sum()) if slot else len(counts)


def main(rows):
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, {platform.machine()}")
    print(f"| {rows:,} rows | file | time | peak memory |\n| --- | --- | --- | --- |")
    for name, (header, lines, slot) in FILES.items():
        # A fresh process gives each file its own peak.
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, get_context("spawn")) as pool:
            path = Path(folder, "trace.csv")
            write(path, header, lines, rows)
            seconds, peak, read = pool.submit(measure, path, slot).result()
            assert read == rows
            print(f"| {name} | {path.stat().st_size / 1e6:.0f} MB | {seconds:.1f} s | {peak:.0f} MB |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000)
