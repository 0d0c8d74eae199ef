from collections import Counter, deque

import numpy as np
import pytest

from queuealg.simulation.slotted.path import follow


def customer_by_customer(arrivals, servers, service_time, capacity):
    """Each slot's partial contents and losses, and a count of (starting slot, wait), from the queue's rules."""
    line, progress, partials, losses, waits = deque(), [], [], [], Counter()
    for slot, (new, available) in enumerate(zip(arrivals, servers, strict=True)):
        while line and len(progress) < available:
            waits[slot, slot - line.popleft() - 1] += 1
            progress.append(0)
        progress = [done + 1 for done in progress]
        partials.append([len(line) + sum(done <= j for done in progress) for j in range(service_time + 1)])
        progress = [done for done in progress if done < service_time]
        losses.append(0)
        for _ in range(new):
            if len(line) + len(progress) == capacity:
                losses[-1] += 1
            else:
                line.append(slot)
    return np.array(partials), losses, waits


@pytest.mark.parametrize("seed", range(48))
def test_path_is_that_of_individual_customers_however_it_is_cut(seed):
    rng = np.random.default_rng(seed)
    service_time, capacity = [(1, None), (1, None), (2, None), (7, None), (1, 1), (1, 3), (1, 8), (1, 40)][seed % 8]
    length = 400
    servers = rng.integers(0, 5, length) if service_time == 1 else np.full(length, rng.integers(1, 5))
    rate = rng.uniform(0.3, 2.5 if capacity else 1.2) * servers.mean() / service_time
    arrivals = rng.geometric(1 / (1 + rate), length) - 1
    cuts = np.unique(rng.integers(1, length, 3 * seed))
    inputs = np.split(np.array([np.zeros(length, int), arrivals, servers]), cuts, axis=1)
    chunks = list(follow(inputs, service_time, capacity=capacity))

    partials, losses, waits = customer_by_customer(arrivals, servers, service_time, capacity)
    assert np.concatenate([chunk.arrivals - chunk.admitted for chunk in chunks]).tolist() == losses
    for j in range(service_time + 1):
        assert np.concatenate([chunk.partial_content(j) for chunk in chunks]).tolist() == list(partials[:, j])
    found = Counter()
    for chunk in chunks:
        for slot, wait, number in zip(*chunk.waits(), strict=True):
            found[slot, wait] += number
    assert found == waits
