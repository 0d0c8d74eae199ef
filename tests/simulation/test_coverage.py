import numpy as np
import pytest
from scipy import stats

import queuealg as qa

RUNS = 200
# An interval that covers 93% of the time falls under this count for one set of seeds in 10,000.
FEWEST = stats.binom.ppf(1e-4, RUNS, 0.93)
SOURCE = qa.MarkovModulated([[0.9, 0.1], [0.05, 0.95]], [qa.Poisson(1.5), 0])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::queuealg.ShortRunWarning")
@pytest.mark.parametrize(
    ("model", "size"),
    [
        (qa.ConstantServiceQueue(qa.Poisson(0.8), 2, 2), 12_000),
        (qa.InterruptedQueue(SOURCE, qa.Binomial(2, 0.6)), 10_000),
    ],
    ids=["constant service", "interrupted"],
)
def test_intervals_cover_at_about_their_level_in_the_shortest_runs(model, size):
    common, rare, unseen = model.delay.isf([0.2, 1e-3, 1e-6])

    def measures(result):
        delay = result.delay
        means = [result.load, result.content.mean(), delay.mean()]
        return [
            *means,
            delay.var(),
            delay.pmf(common),
            delay.ppf(0.95),
            *map(delay.sf, [common, rare, unseen]),
        ]

    truths = measures(model)
    covered = np.sum(
        [
            [x in each for x, each in zip(truths, measures(qa.simulate(model, size, seed)), strict=True)]
            for seed in range(RUNS)
        ],
        axis=0,
    )
    assert (covered >= FEWEST).all(), covered


def test_intervals_are_not_needlessly_wide():
    # With arrivals Bernoulli(p) and servers Bernoulli(q), the mean delay is (1-p) / (q-p).
    model = qa.InterruptedQueue(qa.Bernoulli(0.3), qa.Bernoulli(0.7))
    covered = sum(0.7 / 0.4 in qa.simulate(model, 20_000, seed, confidence=0.5).delay.mean() for seed in range(RUNS))
    assert 0.38 * RUNS < covered < 0.7 * RUNS


def test_a_wait_that_is_never_seen_is_not_ruled_out():
    model = qa.ConstantServiceQueue(qa.Poisson(1), 12)
    waiting = qa.simulate(model, 10_000, 0).waiting
    assert waiting.mean().value == 0 < model.waiting.mean() < waiting.mean().high < 1e-3
    assert model.waiting.sf(0) < waiting.sf(0).high < 1e-3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::queuealg.ShortRunWarning")
@pytest.mark.parametrize("capacity", [4, 30, 45], ids=["common", "a few overflows", "mostly none"])
def test_intervals_cover_losses_that_come_in_clusters(capacity):
    outage = qa.Regime(arrivals=qa.Poisson(2), servers=0, period=qa.Geometric(mean=2.5, start=1))
    model = qa.AlternatingQueue(outage, qa.Regime(arrivals=qa.Poisson(1), servers=4, period=8), capacity)
    loss, at_start = model.loss, model.content_at_start(1).mean()
    runs = (qa.simulate(model, 8000, seed) for seed in range(RUNS))
    covered = np.sum([[loss in run.loss, at_start in run.content_at_start(1).mean()] for run in runs], axis=0)
    assert (covered >= FEWEST).all(), covered
