"""A system equation's stationary law by brute force: every state and every draw, up to a cut."""

from itertools import product

import numpy as np
import sympy


def stationary(rules, inputs, top):
    """A dict from states to probabilities. The first variable is held under `top`; an input is state -> pmf."""
    step = sympy.lambdify([*rules, *inputs], tuple(rules.values()), [{"Max": max, "Min": min}, "math"])
    states, moves = [(0,) * len(rules)], []
    places = {states[0]: 0}
    for state in states:
        tables = [[(k, p) for k, p in enumerate(pmf(*state)) if p > 1e-25] for pmf in inputs.values()]
        for draw in product(*tables):
            level, *phase = map(int, step(*state, *(k for k, _ in draw)))
            following = (min(level, top), *phase)
            if places.setdefault(following, len(states)) == len(states):
                states.append(following)
            moves.append((places[state], places[following], np.prod([p for _, p in draw])))
    matrix = np.zeros((len(states), len(states)))
    sources, targets, chances = zip(*moves, strict=True)
    np.add.at(matrix, (sources, targets), chances)
    # Squaring adds only positive terms, and the lazy chain has no period.
    matrix = (matrix + np.eye(len(states))) / 2
    for _ in range(22):
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=1, keepdims=True)
    return dict(zip(states, matrix[0], strict=True))
