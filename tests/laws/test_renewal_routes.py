"""The three forms of Takahashi's theorem 3.2 agree wherever more than one applies."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import queuealg as qa
from queuealg.distributions.durations.combinations import as_duration
from queuealg.laws.renewal_integral import ByIntegral
from queuealg.laws.renewal_residues import AtPolesOfStays, AtRootsOfArrivals

WAITING = qa.Mixture([0.8, 0.2], [0, qa.Exponential(rate=0.8)])
SERVICE = qa.Exponential(rate=1)


@pytest.mark.parametrize(
    ("route", "interarrival", "batch", "service"),
    [
        (AtPolesOfStays, 5, qa.Tabulated([0, 0.5, 0.5]), SERVICE),
        (AtPolesOfStays, qa.Gamma(0.7, mean=3), qa.Deterministic(1), SERVICE),
        (AtRootsOfArrivals, qa.Erlang(6, mean=4), qa.Tabulated([0, 0.5, 0.5]), 1),
    ],
)
def test_residues_equal_the_integral(route, interarrival, batch, service):
    service = as_duration(service, "service")
    parts = as_duration(interarrival, "interarrival"), batch, WAITING, service, service
    measures = [
        [*each.sf([0, 3, 12]), each.mean(), each.var(), each.pgf(0.3 + 0.4j)]
        for each in (route(*parts), ByIntegral(*parts))
    ]
    assert_allclose(*measures, rtol=1e-9, atol=0)


def test_fixed_batches_at_fixed_times():
    # Three arrive every 4 time units, and leave one in each.
    content = qa.laws.content_from_waiting(4, 0, 1, batch=3)
    assert_allclose(content.pmf(np.arange(5)), [0.25] * 4 + [0], rtol=0, atol=1e-13)
    assert_allclose([content.var(), qa.laws.content_from_waiting(2, 0, 1).var()], [1.25, 0.25], rtol=1e-9, atol=0)
