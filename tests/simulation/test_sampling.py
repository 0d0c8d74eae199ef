import numpy as np
import pytest
from scipy import stats

import queuealg as qa
from queuealg.simulation.environment import MarkovEnvironment
from queuealg.simulation.sampling import ChainSampler, CountSampler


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
    counts = np.bincount(CountSampler(count).draw(200_000, np.random.default_rng(0)), minlength=40)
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
    counts = [qa.Deterministic(n) for n in range(200)]
    environment = MarkovEnvironment(np.roll(np.eye(200), 1, axis=1), counts, counts[::-1])
    arrivals, servers = np.hstack(list(environment.chunks([7, 300, 1000], np.random.default_rng(0))))
    assert (np.diff(arrivals) % 200 == 1).all()
    assert (arrivals + servers == 199).all()
