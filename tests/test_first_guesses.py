"""A wrong first guess is told what to write."""

import re

import pytest
import sympy

import queuealg as qa

SLOTTED = qa.ConstantServiceQueue(qa.Poisson(0.5), 1)
PRIORITY = qa.PriorityQueue([qa.CustomerClass(0.5, 1)])
NETWORK = qa.MarkovNetwork([qa.Station(qa.Exponential(rate=2))], [1])
p, c = sympy.symbols("p c")


@pytest.mark.parametrize(
    ("guess", "advice"),
    [
        (lambda: qa.Exponential(2), "Exponential(mean=...) or Exponential(rate=...)"),
        (lambda: qa.Exponential(scale=2), "Exponential(mean=...)"),
        (lambda: qa.Erlang(2, 3), "Erlang(k, mean=...)"),
        (lambda: qa.Gamma(2, scale=3), "Gamma(shape, mean=...)"),
        (lambda: qa.Geometric(0.5), "Geometric(mean=..., start=1)"),
        (lambda: qa.NegativeBinomial(3, 0.5), "variance=..."),
        (lambda: qa.Poisson(rate=2), "Poisson(mean)"),
        (lambda: qa.Regime(1, 2, 3), "Regime(arrivals=..."),
        (lambda: SLOTTED.sojourn, "write .delay"),
        (lambda: qa.ConstantServiceQueue(qa.Poisson(0.5), c).sojourn, "write .delay"),
        (lambda: qa.replay([1, 0], 1).sojourn, "write .delay"),
        (lambda: SLOTTED.mean(), ".delay.mean("),
        (lambda: SLOTTED.contents, "write .content"),
        (lambda: NETWORK.delay, "write .sojourn"),
        (lambda: PRIORITY[0].delay, "write .sojourn"),
        (lambda: PRIORITY.delay, "[0].sojourn"),
        (lambda: PRIORITY.waiting, "[0].waiting"),
        (lambda: qa.simulate(PRIORITY, 10_000, 1).content, "[0].content"),
        (lambda: SLOTTED.delay.pdf(1), ".pmf"),
        (lambda: SLOTTED.delay.variance(), "var"),
        (lambda: qa.CustomerClass(0.1, [1, 2, 3]), "a distribution such as Exponential"),
        (lambda: qa.Station([1, 2, 3]), "a distribution such as Exponential"),
        (lambda: qa.ConstantServiceQueue(qa.Poisson(0.1), 1, [1, 2]), "distribution of service times"),
        (lambda: SLOTTED.delay.ppf(p), "give p and any symbols values"),
        (lambda: qa.Station(qa.Exponential(rate=1), sympy.Symbol("servers")), "servers cannot be symbolic here"),
    ],
)
def test_error_names_what_to_write(guess, advice):
    with pytest.raises(qa.QueueAlgError, match=re.escape(advice)):
        guess()


def test_errors_are_still_pythons_own():
    assert not hasattr(SLOTTED, "sojourn")
    with pytest.raises(TypeError):
        qa.Exponential(2)
