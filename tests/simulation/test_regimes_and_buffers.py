import pickle

import pytest
from numpy.testing import assert_allclose

import queuealg as qa

# At this level a right simulator passes with nearly any seed.
SURE = 1 - 1e-6
FADING = (
    [[0.9, 0.08, 0.02], [0.2, 0.7, 0.1], [0.3, 0.2, 0.5]],
    [qa.Poisson(3), qa.Poisson(2), qa.Geometric(mean=3)],
    [qa.Binomial(6, 0.9), qa.Binomial(3, 0.7), 0],
)
OUTAGE = qa.Regime(arrivals=qa.Poisson(1), servers=0, period=qa.Mixture([0.4, 0.6], [2, qa.Geometric(mean=3, start=1)]))
RECOVERY = qa.Regime(
    arrivals=qa.Bernoulli(0.5),
    servers=qa.Geometric(mean=2),
    period=qa.Geometric(mean=2, start=1) + qa.Geometric(mean=2, start=1),
)
LIGHTS = qa.AlternatingQueue(qa.Regime(arrivals=2, servers=0, period=2), qa.Regime(arrivals=0, servers=1, period=5), 3)


def counts(result, model):
    found = [result.content, result.delay]
    if isinstance(model, qa.ModulatedQueue):
        found += map(result.content_in, range(len(model.transition)))
    if isinstance(model, qa.AlternatingQueue):
        found += [given(regime) for given in (result.content_in, result.content_at_start) for regime in (0, 1)]
    return found


@pytest.mark.parametrize(
    "model",
    [
        qa.ModulatedQueue(*FADING),
        qa.ModulatedQueue(*FADING, capacity=12),
        qa.AlternatingQueue(OUTAGE, RECOVERY),
        qa.AlternatingQueue(OUTAGE, RECOVERY, capacity=4),
        qa.ConstantServiceQueue(qa.Poisson(5), 4, capacity=30),
        qa.InterruptedQueue(qa.Poisson(2), [qa.Bernoulli(0.5), qa.Binomial(3, 0.5)], capacity=6),
    ],
    ids=["fading", "fading, finite", "outages", "outages, finite", "overload", "load 1"],
)
def test_estimates_agree_with_the_exact_model(model):
    run = qa.simulate(model, 300_000, 0, confidence=SURE)
    for name in ("load", "arrival_rate", "loss"):
        assert getattr(model, name) in getattr(run, name)
        assert_allclose([getattr(run, name).low, getattr(run, name).high], getattr(model, name), rtol=0.2, atol=0)
    for exact, estimated in zip(counts(model, model), counts(run, model), strict=True):
        assert exact.mean() in estimated.mean()
        assert exact.var() in estimated.var()
        assert_allclose(float(estimated.mean()), exact.mean(), rtol=0.1, atol=0)
        places = exact.ppf([0.1, 0.5, 0.99])
        assert exact.sf(places) in estimated.sf(places)


def test_a_fixed_cycle_gives_the_values_worked_out_by_hand():
    # Slots start with 0, 2 on red and 3, 2, 1, 0, 0 on green. The fourth customer is lost; the others take 2, 3, 3.
    run = pickle.loads(pickle.dumps(qa.simulate(LIGHTS, 70_000, 0)))
    found = [run.loss, run.load, run.arrival_rate, run.delay.mean(), run.content_in(0).mean(), run.content_in(1).mean()]
    assert_allclose([float(each) for each in found], [1 / 4, 4 / 5, 4 / 7, 8 / 3, 1, 6 / 5], rtol=1e-12, atol=0)
    assert run.content_at_start(0).pmf(0).value == run.content_at_start(1).pmf(3).value == 1


def test_states_keep_their_numbers_when_one_is_transient():
    run = qa.simulate(qa.ModulatedQueue([[0, 1, 0], [0, 0, 1], [0, 1, 0]], [9, 2, 1], [0, 5, 5]), 4000, 0)
    assert [float(run.content_in(state).mean()) for state in (1, 2)] == [1, 2]
    with pytest.raises(qa.ModelError, match=r"state is 0; give one of those that recur, \[1, 2\]"):
        run.content_in(0)


def test_a_condition_that_cannot_be_estimated_is_named():
    with pytest.raises(qa.ModelError, match="regime is 2; give 0"):
        qa.simulate(LIGHTS, 7000, 0).content_at_start(2)
    run = qa.simulate(qa.ModulatedQueue([[1 - 1e-12, 1e-12], [1, 0]], [0, 0], [1, 1]), 1000, 0)
    with pytest.raises(qa.ModelError, match="state 1 was not seen in 1,000 slots"):
        run.content_in(1)


@pytest.mark.parametrize("capacity", [40, 10**400], ids=["large", "past floats"])
def test_a_buffer_that_never_fills_changes_nothing_but_does_not_rule_out_loss(capacity):
    free, held = (
        qa.simulate(qa.ConstantServiceQueue(qa.Poisson(0.5), 1, capacity=k), 50_000, 0) for k in (None, capacity)
    )
    assert float(held.delay.var()) == float(free.delay.var())
    assert free.loss.high == held.loss.value == 0 < held.loss.high < 0.01


def test_with_no_server_everyone_is_lost():
    run = qa.simulate(qa.ModulatedQueue([[1]], [qa.Poisson(1)], [0], 5), 5000, 0)
    assert (float(run.loss), float(run.content.mean())) == (1, 5)
    with pytest.raises(qa.ModelError, match="no server was available in 5,000 slots"):
        float(run.load)


def test_with_no_arrivals_nobody_is_lost():
    assert float(qa.simulate(qa.ConstantServiceQueue(0, 1, capacity=2), 1000, 0).loss) == 0
