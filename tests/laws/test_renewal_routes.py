"""The three forms of Takahashi's theorem 3.2 agree wherever more than one applies."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

import queuealg as qa
from queuealg.distributions.combinations import as_duration
from queuealg.laws.renewal_integral import ByIntegral
from queuealg.laws.renewal_residues import AtPolesOfStays, AtRootsOfArrivals
from tests.comparison import close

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
    service, gap = as_duration(service, "service").law, as_duration(interarrival, "interarrival")
    parts = gap, gap.law, batch.law, WAITING.law, service, service
    measures = [
        [
            *law.probability("sf", [0, 3, 12], None),
            law.moment(1, None),
            law.variance(None),
            law.transform_at(0.3 + 0.4j, None),
        ]
        for law in (route(*parts), ByIntegral(*parts))
    ]
    assert_allclose(*measures, rtol=1e-9, atol=0)


def test_fixed_batches_at_fixed_times():
    # Three arrive every 4 time units, and leave one in each.
    content = qa.laws.content_from_waiting(4, 0, 1, batch=3)
    assert_allclose(content.pmf(np.arange(5)), [0.25] * 4 + [0], rtol=0, atol=1e-13)
    assert_allclose([content.var(), qa.laws.content_from_waiting(2, 0, 1).var()], [1.25, 0.25], rtol=1e-9, atol=0)


def test_a_rare_long_stay_is_not_taken_for_the_end_of_the_content():
    """With an arrival every 2, a stay of 101 has 50 or 51 in the system. Before that the tail is its probability,
    which is too small for floats to tell from the bulk, and must not be given as 0."""
    rare = Fraction(1, 10**15)
    content = qa.laws.content_from_waiting(2, qa.Mixture([1 - rare, rare], [0, 100]), 1)
    assert content.ppf(1) == 51
    assert content.sf(49) == close(1e-15)
    with pytest.raises(qa.AccuracyError):
        content.sf(2)
