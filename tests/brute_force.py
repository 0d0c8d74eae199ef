"""The queues as plain Markov chains on a truncated state space. Nothing here uses the library."""

from collections import defaultdict
from functools import cache

import numpy as np


def solve(start, moves, level):
    """The stationary law on the states reachable from `start`, by subtraction-free elimination."""
    rows, waiting = {}, [start]
    while waiting:
        state = waiting.pop()
        if state not in rows:
            row = rows[state] = defaultdict(float)
            for target, p in moves(state):
                if p > 0:
                    row[target] += p
            waiting += [target for target in row if target not in rows]
    # Elimination must end on a recurrent state.
    states = sorted(rows, key=level)
    sources = defaultdict(set)
    for source, row in rows.items():
        for target in row:
            sources[target].add(source)
    recurrent = next(state for state in states if len(_leading_to(state, sources)) == len(rows))
    states.remove(recurrent)
    states.insert(0, recurrent)
    index = {state: k for k, state in enumerate(states)}
    matrix = np.zeros((len(states), len(states)))
    for state, row in rows.items():
        matrix[index[state], [index[target] for target in row]] = list(row.values())
    for k in range(len(states) - 1, 0, -1):
        into, out = (slice((line > 0).argmax(), k) for line in (matrix[:k, k], matrix[k, :k]))
        matrix[into, k] /= matrix[k, out].sum()
        matrix[into, out] += np.outer(matrix[into, k], matrix[k, out])
    law = np.ones(len(states))
    for k in range(1, len(states)):
        law[k] = law[:k] @ matrix[:k, k]
    return dict(zip(states, law / law.sum(), strict=True))


def _leading_to(state, sources):
    seen, waiting = {state}, [state]
    while waiting:
        fresh = sources[waiting.pop()] - seen
        seen |= fresh
        waiting += fresh
    return seen


def _pmf(weights):
    pmf = np.zeros(max(weights) + 1)
    pmf[list(weights)] = list(weights.values())
    return pmf / pmf.sum()


def constant_service(transition, arrivals, servers, service_time, room):
    """The pmfs of the partial contents and of the delay. A state lists each server's remaining slots."""

    transition, arrivals = ([np.asarray(row, float).tolist() for row in rows] for rows in (transition, arrivals))

    def serve(queue, busy):
        starting = min(queue, servers - len(busy))
        busy = (*busy, *[service_time] * starting)
        return queue - starting, tuple(left - 1 for left in busy if left > 1), busy

    def moves(state):
        queue, busy, source = state
        queue, busy, _ = serve(queue, busy)
        for count, p in enumerate(arrivals[source]):
            for following, r in enumerate(transition[source]):
                yield (min(queue + count, room), busy, following), p * r

    @cache
    def delay(ahead, busy):
        free = sorted([*busy, *[0] * (servers - len(busy))])
        return free[ahead % servers] + service_time * (ahead // servers + 1)

    law = solve((0, (), 0), moves, lambda state: state[0] + len(state[1]))
    partials, delays = [defaultdict(float) for _ in range(service_time + 1)], defaultdict(float)
    for (queue, busy, source), p in law.items():
        queue, busy, serving = serve(queue, busy)
        for j, partial in enumerate(partials):
            partial[queue + sum(service_time - left < j for left in serving)] += p
        for earlier, share in enumerate(np.cumsum(arrivals[source][::-1])[-2::-1]):
            delays[delay(queue + earlier, busy)] += p * share
    return [_pmf(partial) for partial in partials], _pmf(delays)


def single_slot(transition, arrivals, servers, room):
    """P(content, state), the delay's pmf, and the loss, for v' = min(max(v - servers, 0) + arrivals, room)."""
    transition = np.asarray(transition, float)

    @cache
    def left_behind(content, source):
        return np.bincount(np.maximum(content - np.arange(len(servers[source])), 0), servers[source])

    def moves(state):
        content, source = state
        following = np.convolve(left_behind(content, source), arrivals[source])
        following = np.bincount(np.minimum(np.arange(len(following)), room), following)
        chances = np.outer(following, transition[source])
        targets = zip(*(each.tolist() for each in chances.nonzero()), strict=True)
        return zip(targets, chances[chances > 0].tolist(), strict=True)

    joint, ahead = np.zeros((2, room + 1, len(transition)))
    lost = 0
    for (content, source), p in solve((0, 0), moves, lambda state: state[0]).items():
        joint[content, source] = p
        places = p * np.convolve(
            left_behind(content, source), np.cumsum(arrivals[source][::-1])[::-1][1:].tolist() or [0]
        )
        ahead[: min(len(places), room), source] += places[:room]
        lost += places[room:].sum()
    exceeds = [np.cumsum(pmf[::-1])[-2::-1] for pmf in servers]
    admitted, delay = ahead.sum(), [0.0]
    while ahead.sum() > 1e-60 * admitted:
        before, ahead, done = ahead @ transition, np.zeros_like(ahead), 0
        for j, pmf in enumerate(servers):
            ahead[:, j] = np.convolve(before[:, j], pmf[::-1])[len(pmf) - 1 :]
            done += before[: len(pmf) - 1, j] @ exceeds[j][: room + 1]
        delay.append(done / admitted)
    return joint, np.array(delay), lost / (lost + admitted)
