"""Maximum likelihood for Poisson counts whose mean follows a hidden Markov chain.

The likelihood is that of the counts repeated for ever, per repeat. It needs no law for the first state, and at its
maximum the chain is irreducible and has exactly the counts' mean.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from queuealg.numerics.arithmetic import Array

# No probability or mean falls below this, so that eight steps cannot underflow.
FLOOR = 1e-14
_RESCALE_EVERY = 8


@dataclass(frozen=True)
class Chain:
    transition: Array
    means: Array
    log_likelihood: float = -math.inf

    @property
    def logs(self) -> Array:
        return np.log(np.column_stack([self.transition, self.means]))

    @classmethod
    def of(cls, weights: Array, means: Array) -> Chain:
        """From any positive multiples of the rows."""
        rows = np.maximum(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300), FLOOR)
        return cls(rows / rows.sum(axis=1, keepdims=True), np.maximum(means, FLOOR))


def _running_products(matrices: Array) -> tuple[Array, Array]:
    """Entry b is the product of the matrices up to b, scaled to sum to 1; and the logarithms of the scales."""
    products, logs, reach = matrices.copy(), np.zeros(len(matrices)), 1
    while reach < len(products):
        joined = products[:-reach] @ products[reach:]
        sums = np.einsum("bij->b", joined)
        products[reach:], logs[reach:] = joined / sums[:, None, None], logs[:-reach] + logs[reach:] + np.log(sums)
        reach *= 2
    return products, logs


def _perron(matrix: Array) -> tuple[float, Array]:
    """The logarithm of the largest eigenvalue, and a matrix of rank one with its two vectors. Squaring adds only
    positive terms, so their smallest entries are right too."""
    power = matrix
    for _ in range(100):
        power, before = power @ power, power
        power /= power.sum()
        if (abs(power - before) <= 1e-13 * power).all():
            break
    return math.log((power @ matrix).sum()), power


class Counts:
    """The counts, cut into blocks that the forward and backward recursions run through side by side."""

    def __init__(self, counts: Array) -> None:
        from scipy.special import gammaln

        self.size = len(counts)
        self.values, codes, self._repeats = np.unique(counts, return_inverse=True, return_counts=True)
        self._constant = -float(gammaln(self.values + 1.0) @ self._repeats)
        blocks = max(1, self.size // max(8, int(self.size**0.33)))
        length, longer = divmod(self.size, blocks)
        starts = np.arange(blocks) * length + np.minimum(np.arange(blocks), longer)
        # The last step is for the blocks that have one slot more.
        steps = [codes[starts + step] for step in range(length)] + [codes[starts[:longer] + length]]
        self._steps, self._blocks = [each for each in steps if len(each)], blocks

    def _ends(self, transition: Array, emissions: list[Array]) -> tuple[float, Array, Array]:
        """The log-likelihood, less the emissions' scales; and each block's first forward and last backward vector."""
        states, total = len(transition), 0.0
        products = np.tile(np.eye(states), (self._blocks, 1, 1))
        for step, each in enumerate(emissions, 1):
            part = products[: len(each)]
            np.multiply((part.reshape(-1, states) @ transition).reshape(part.shape), each[:, None], out=part)
            if step % _RESCALE_EVERY == 0 or step == len(emissions):
                sums = np.einsum("bij->b", products)
                products /= sums[:, None, None]
                total += np.log(sums).sum()
        before, logs = _running_products(products)
        after = _running_products(products[::-1].transpose(0, 2, 1))[0][::-1]
        growth, limit = _perron(before[-1])
        left, right = limit.sum(axis=0), limit.sum(axis=1)
        return total + logs[-1] + growth, np.vstack([left, left @ before[:-1]]), np.vstack([right @ after[1:], right])

    def improved(self, chain: Chain) -> tuple[float, Chain]:
        """The chain's log-likelihood, and the chain after one step of Baum and Welch."""
        logs = np.outer(self.values, np.log(chain.means)) - chain.means
        scales = logs.max(axis=1)
        table, moves = np.exp(np.maximum(logs - scales[:, None], -200)), chain.transition
        emissions, ones = [table[codes] for codes in self._steps], np.ones(len(moves))
        total, forward, backward = self._ends(moves, emissions)
        earlier = []
        for each in emissions:
            forward = forward[: len(each)]
            earlier.append(forward / (forward @ ones)[:, None])
            forward = (earlier[-1] @ moves) * each
        pairs, arrivals = np.zeros_like(moves), np.zeros(len(moves))
        for codes, each, forward in zip(self._steps[::-1], emissions[::-1], earlier[::-1], strict=True):
            ahead = each * backward[: len(each)]
            ahead /= (((forward @ moves) * ahead) @ ones)[:, None]
            pairs += forward.T @ ahead
            arrivals += self.values[codes] @ ((forward @ moves) * ahead)
            backward[: len(each)] = ahead @ moves.T
        pairs *= moves
        following = Chain.of(pairs, arrivals / np.maximum(pairs.sum(axis=0), 1e-300))
        return total + scales @ self._repeats + self._constant, following

    def climbed(self, chain: Chain, rounds: int, tolerance: float) -> Chain:
        """Until a round gains less than the tolerance. Each extrapolates two steps (Varadhan and Roland's SQUAREM)."""
        best, longest = -math.inf, 4.0
        for _ in range(rounds):
            first = self.improved(chain)[1]
            value, second = self.improved(first)
            step, bend = first.logs - chain.logs, second.logs - 2 * first.logs + chain.logs
            # Entries on their way to 0 move fast, and matter little.
            weights = np.sqrt(np.column_stack([second.transition, np.minimum(second.means, 1)]))
            ratio = float(np.linalg.norm(weights * step) / (np.linalg.norm(weights * bend) + 1e-300))
            stride = min(max(ratio, 1), longest)
            leap = np.exp(np.clip(chain.logs + 2 * stride * step + stride**2 * bend, -40, 60))
            leapt, settled = self.improved(Chain.of(leap[:, :-1], leap[:, -1]))
            chain, value = (settled, leapt) if leapt >= value else (second, value)
            longest = longest * (2 if stride == longest else 1) if chain is settled else max(2, longest / 4)
            gain, best = value - best, value
            if gain < tolerance:
                break
        return Chain(chain.transition, chain.means, self.improved(chain)[0])


def _by_level(counts: Array, states: int, window: int) -> Chain:
    """A start that puts slots with a like moving average in one state."""
    smooth = np.convolve(counts, np.ones(window), "same") if window <= len(counts) else counts
    edges = np.quantile(smooth[smooth > 0], np.arange(1, states) / states) if smooth.any() else np.zeros(states - 1)
    labels, pairs = np.searchsorted(edges, smooth), np.ones((states, states))
    np.add.at(pairs, (labels[:-1], labels[1:]), 1)
    means = np.bincount(labels, counts, states) / np.maximum(np.bincount(labels, minlength=states), 1)
    return Chain.of(pairs, means * (1 + np.arange(states) / 50) + counts.mean() / 100)


def _split(chain: Chain, state: int) -> Chain:
    """A start with one state made two, which differ in their means and keep to themselves."""
    order = np.append(np.arange(len(chain.means)), state)
    weights, means = chain.transition[np.ix_(order, order)] + 1e-4, chain.means[order] + chain.means.max() / 1000
    twins = [state, -1]
    weights[:, twins] /= 2
    weights[np.ix_(twins, twins)] *= [[1.8, 0.2], [0.2, 1.8]]
    means[twins] *= 1 + np.array([-1, 1]) * min(0.5, 0.7 / math.sqrt(means[state]))
    return Chain.of(weights, means)


def with_one_more_state(counts: Array, blocks: Counts, smaller: Chain | None) -> Chain:
    """The best chain found from several starts, none of them random."""
    if smaller is None:
        return blocks.climbed(Chain.of(np.ones((1, 1)), np.array([counts.mean()])), 1, 0)
    states, tolerance = len(smaller.means) + 1, 1e-3 + 1e-7 * len(counts)
    starts = [_split(smaller, state) for state in range(states - 1)]
    starts += [_by_level(counts, states, window) for window in (1, 7, 49)]
    tried = sorted((blocks.climbed(each, 4, tolerance) for each in starts), key=lambda each: -each.log_likelihood)
    return max((blocks.climbed(each, 80, tolerance) for each in tried[:2]), key=lambda each: each.log_likelihood)
