import numpy as np
import pytest
from scipy import stats

import queuealg as qa
from queuealg.simulation.sampling import AlternationSampler, ChainSampler, CountSampler
from queuealg.simulation.slotted.environment import AlternatingEnvironment, MarkovEnvironment


def assert_binomial(counts, trials, probabilities):
    low, high = stats.binom.interval(1 - 1e-9, trials, probabilities)
    assert ((low <= counts) & (counts <= high)).all()


@pytest.mark.parametrize(
    ("count", "pmf"),
    [
        (qa.Poisson(3.5), stats.poisson(3.5).pmf),
        (qa.Geometric(mean=4, start=1), stats.geom(0.25).pmf),
        (qa.Binomial(2, 0.3) + qa.Binomial(3, 0.3), stats.binom(5, 0.3).pmf),
        (qa.from_pgf((2 - qa.z) ** -2), stats.nbinom(2, 0.5).pmf),
        (qa.Tabulated({2: 0.25, 9: 0.75}), lambda n: 0.25 * (n == 2) + 0.75 * (n == 9)),
        (qa.Deterministic(3), lambda n: 1.0 * (n == 3)),
    ],
)
def test_draws_follow_the_count(count, pmf):
    counts = np.bincount(CountSampler(count.law).draw(200_000, np.random.default_rng(0)), minlength=40)
    assert_binomial(counts, 200_000, pmf(np.arange(len(counts))))


def test_chain_follows_its_rows_across_blocks_and_calls():
    transition = np.array([[0.9, 0.1, 0, 0], [0, 0, 0.5, 0.5], [0.2, 0, 0, 0.8], [0, 0, 1, 0]])
    chain, rng, path = ChainSampler(transition), np.random.default_rng(0), [0]
    for length in [1, 2, 17, 1000, 100_003]:
        states = chain.after(path[-1], length, rng)
        assert len(states) == length
        path.extend(states)
    moves = np.zeros((4, 4), int)
    np.add.at(moves, (path[:-1], path[1:]), 1)
    assert_binomial(moves, moves.sum(axis=1, keepdims=True), transition)


def test_one_state_sets_both_arrivals_and_servers_and_outlives_a_chunk():
    counts = [qa.Deterministic(n).law for n in range(200)]
    environment = MarkovEnvironment(range(200), np.roll(np.eye(200), 1, axis=1), counts, counts[::-1])
    states, arrivals, servers = np.hstack(list(environment.chunks([7, 300, 1000], np.random.default_rng(0))))
    assert (np.diff(arrivals) % 200 == 1).all()
    assert (arrivals == states).all()
    assert (arrivals + servers == 199).all()


def test_periods_follow_their_own_laws_across_chunks():
    periods = [qa.Tabulated({1: 0.5, 2: 0.25, 30: 0.25}), qa.Geometric(mean=2, start=1)]
    counts, rng = [qa.Deterministic(0).law, qa.Deterministic(1).law], np.random.default_rng(0)
    lengths = [*rng.integers(1, 12, 4000), 50_000, 1, 9000]
    states, arrivals, servers = np.hstack(
        list(AlternatingEnvironment([each.law for each in periods], counts, counts[::-1]).chunks(lengths, rng))
    )
    assert len(states) == sum(lengths)
    assert (arrivals == states).all()
    assert (servers != states).all()
    starts = np.diff(states).nonzero()[0] + 1
    for regime, period in enumerate(periods):
        seen = np.bincount(np.diff(starts)[states[starts[:-1]] == regime], minlength=40)
        assert_binomial(seen, seen.sum(), period.pmf(np.arange(len(seen))))


def test_alternation_starts_at_an_arbitrary_slot():
    # A cycle lasts 5 slots on average, and holds a slot with k to go whenever a period reaches k.
    periods, rng = (
        [CountSampler(qa.Tabulated({1: 0.5, 5: 0.5}).law), CountSampler(qa.Deterministic(2).law)],
        np.random.default_rng(0),
    )
    seen = np.zeros((2, 5), int)
    for _ in range(3000):
        regimes = AlternationSampler(periods, rng).advance(6)
        seen[regimes[0], np.argmax(regimes != regimes[0]) - 1] += 1
    assert_binomial(seen, 3000, np.array([[1, 0.5, 0.5, 0.5, 0.5], [1, 1, 0, 0, 0]]) / 5)
