"""Ctrl-C leaves a model usable. QUEUEALG_SEEDS sets the number of places at which each solve is interrupted."""

import inspect
import math
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import mpmath
import numpy as np
import pytest
import sympy

import queuealg as qa
from queuealg.numerics.arithmetic import context
from tests.robustness import work

PLACES = int(os.environ.get("QUEUEALG_SEEDS", 6))


def calls_made(job, most=math.inf):
    """Runs the job, and presses Ctrl-C as it enters one function more than `most`: there Python heeds signals."""
    count = 0

    def trace(frame, event, argument):
        nonlocal count
        # An exception is ignored in a generator that is being closed.
        if frame.f_code.co_flags & inspect.CO_GENERATOR:
            return
        count += 1
        if count > most:
            raise KeyboardInterrupt

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        job()
    except KeyboardInterrupt:
        assert count > most
    else:
        assert count <= most, "the interrupt was swallowed"
    finally:
        sys.settrace(before)
    return count


@pytest.mark.parametrize("build", [*work.NUMERIC, work.symbolic, partial(work.finite_buffer, 20)])
def test_an_interrupted_model_gives_the_right_numbers(build):
    expected, settings = work.numbers(build()), (mpmath.mp.prec, np.geterr())
    calls = calls_made(partial(work.numbers, build()))
    for place in np.random.default_rng(0).integers(calls, size=PLACES):
        model = build()
        calls_made(partial(work.numbers, model), place)
        assert (mpmath.mp.prec, np.geterr()) == settings
        assert work.numbers(model) == expected
    with ThreadPoolExecutor(1) as other:
        assert other.submit(work.numbers, model).result() == expected


def test_an_interrupt_while_a_context_is_made_leaves_none_with_the_wrong_precision():
    calls = calls_made(partial(context, 7000))
    for k in range(1, 8):
        calls_made(partial(context, 7000 + k), calls - k)
        assert context(7000 + k).dps == 7000 + k


def test_an_interrupt_while_sympy_holds_the_global_precision_puts_it_back():
    form, bits = qa.closed_form(sympy.erf(2)), mpmath.mp.prec
    form.evalf(30)
    for place in range(calls_made(partial(form.evalf, 30))):
        calls_made(partial(form.evalf, 30), place)
        assert mpmath.mp.prec == bits
