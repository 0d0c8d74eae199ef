"""Threads do not disturb each other."""

import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest
import sympy

import queuealg as qa
from tests.robustness import work


def together(jobs):
    interval, start = sys.getswitchinterval(), threading.Barrier(len(jobs))

    def run(job):
        start.wait()
        return job()

    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(len(jobs)) as pool:
            return list(pool.map(run, jobs))
    finally:
        sys.setswitchinterval(interval)


def test_models_at_different_precisions():
    jobs = [lambda digits=digits: work.numbers(work.finite_buffer(digits)) for digits in (None, 20, 60)]
    assert together(jobs) == [job() for job in jobs]


@pytest.mark.parametrize("build", [work.constant_service, work.priority, work.network])
def test_one_shared_model(build):
    model = build()
    assert together([lambda: work.numbers(model)] * 3) == [work.numbers(build())] * 3


def test_formulas_that_sympy_evaluates_at_the_global_precision():
    def give_way(frame, event, argument):
        if event == "call" and frame.f_code.co_name in ("erf", "__exit__"):
            time.sleep(1e-4)

    def values(digits):
        sys.setprofile(give_way)
        return [qa.closed_form(sympy.erf(sympy.Rational(k, 7))).evalf(digits) for k in range(1, 12)]

    bits, precisions = mpmath.mp.prec, (5, 30, 90)
    found = together([lambda digits=digits: values(digits) for digits in precisions])
    assert mpmath.mp.prec == bits
    for digits, row in zip(precisions, found, strict=True):
        with mpmath.workdps(120):
            assert max(abs(value - mpmath.erf(mpmath.mpf(k) / 7)) for k, value in enumerate(row, 1)) < 10**-digits


def test_a_simulation_lets_other_threads_ask_meanwhile():
    inside, answered = threading.Event(), threading.Event()

    class Slow(qa.Model):
        way: qa.Duration

        @qa.duration
        def trip(self):
            return self.way

        @qa.rules
        def trips(self, size, rng):
            inside.set()
            assert answered.wait(30)
            return {"trip": rng.random(size)}

    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(qa.simulate, Slow(qa.Uniform(0, 1)), 10_000, rng=1)
        inside.wait()
        assert qa.Poisson(1).mean() == 1
        answered.set()
        assert run.result().size == 10_000


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_process_forked_during_another_threads_call_can_solve():
    inside, forked = threading.Event(), threading.Event()

    def waiting_mean(result):
        inside.set()
        forked.wait()
        return 1

    with ThreadPoolExecutor(1) as pool:
        pool.submit(qa.table, qa.Poisson(1), {"mean": waiting_mean})
        inside.wait()
        child = os.fork()
        if not child:
            try:
                signal.alarm(60)
                os._exit(int(qa.Poisson(7).mean()))
            finally:
                os._exit(1)
        forked.set()
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7
