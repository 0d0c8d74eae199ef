"""One small model of each kind, with the numbers that are asked of it."""

import numpy as np
import sympy

import queuealg as qa


def constant_service(precision=None):
    source = qa.MarkovModulated([[0.7, 0.3], [0.2, 0.8]], [qa.Poisson(1), 0])
    return qa.ConstantServiceQueue(source, 2, 2, precision=precision)


def interrupted(precision=None):
    return qa.InterruptedQueue(qa.Poisson(0.5), qa.Binomial(2, 0.6), precision=precision)


def modulated(precision=None):
    return qa.ModulatedQueue([[0.9, 0.1], [0.5, 0.5]], [qa.Bernoulli(0.4), 1], [1, 0], precision=precision)


def alternating(precision=None):
    first = qa.Regime(arrivals=qa.Bernoulli(0.3), servers=1, period=qa.Geometric(mean=4, start=1))
    return qa.AlternatingQueue(first, qa.Regime(arrivals=qa.Bernoulli(0.2), servers=0, period=2), precision=precision)


def finite_buffer(precision=None):
    return qa.ConstantServiceQueue(qa.Poisson(1.5), 2, capacity=6, precision=precision)


def priority(precision=None):
    classes = [qa.CustomerClass(0.2, qa.Erlang(2, mean=1)), qa.CustomerClass(0.3, qa.Exponential(mean=1))]
    return qa.PriorityQueue(classes, precision=precision)


def network(precision=None):
    stations = [qa.Station(qa.Exponential(rate=rate), capacity=2) for rate in (2, 3)]
    return qa.MarkovNetwork(stations, [1, 0], [[0, 1], [0, 0]], precision=precision)


def symbolic():
    return qa.ConstantServiceQueue(qa.Poisson(sympy.Symbol("a")), 1)


NUMERIC = [constant_service, interrupted, modulated, alternating, finite_buffer, priority, network]


def numbers(model):
    if model.free_symbols:
        return [model.delay.mean(), model.content.pmf(1), model.delay.closed_form("mean").subs({"a": 0.25}).evalf(30)]
    if isinstance(model, qa.PriorityQueue):
        time = model[1].sojourn
    else:
        time = model.sojourn if isinstance(model, qa.MarkovNetwork) else model.delay
    return [time.mean(), time.var(), *np.ravel(time.sf([2] if model.precision else [2, 40]))]
