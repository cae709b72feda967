"""Small chains with constant rates: a series of non-negative terms, squared repeatedly."""

import math
from collections import deque

import numpy as np

from care3.markov.chain import Generator, sum_by
from care3.markov.transient.method import EPSILON, Observer
from shared.arrays import Floats

_REMEMBERED = 12
_TERMS = 10
_JUMPS_PER_PIECE = 1 / 8
"""With _TERMS, this leaves 3e-18 of the series out."""


class Squaring:
    steps = 0

    def __init__(self, generator: Generator):
        size = generator.size
        cells = generator.source * size + generator.target
        self._rates = sum_by(cells, generator.rate, size * size).reshape(size, size)
        self.rounding = 0.0

    def advance(
        self, initial: Floats, times: Floats, observe: Observer, refinement: int
    ) -> tuple[Floats, Floats]:
        distribution, observed = initial, [observe(initial)]
        recent: deque[tuple[float, Floats]] = deque(maxlen=_REMEMBERED)
        for end, step in zip(times[1:], np.diff(times), strict=True):
            alike = (known for length, known in recent if abs(step - length) <= 4 * EPSILON * end)
            if (matrix := next(alike, None)) is None:
                matrix = transition_matrix(self._rates, step)
                recent.append((step, matrix))
            distribution = distribution @ matrix
            observed.append(observe(distribution))
        self.rounding = EPSILON * (200 + 4 * len(times) + len(initial))
        return np.array(observed), distribution


def transition_matrix(rates: Floats, time: float) -> Floats:
    """exp(Q time) from Q's off-diagonal part, with a small relative error in every entry."""
    exits = rates.sum(axis=1)
    fastest, identity = float(exits.max()), np.eye(len(rates))
    if fastest == 0 or time == 0:
        return identity
    # A path through every node must also find room in the pieces.
    jumps = max(math.log2(fastest) + math.log2(time), math.log2(len(rates)))
    squarings = math.ceil(jumps - math.log2(_JUMPS_PER_PIECE))
    shifted = (rates + np.diag(fastest - exits)) * math.ldexp(time, -squarings)
    matrix = identity
    for term in range(_TERMS, 0, -1):
        matrix = identity + shifted @ matrix / term
    # Scaling the rows to 1 undoes the shift, and then keeps round-off from doubling.
    matrix /= matrix.sum(axis=1, keepdims=True)
    for _ in range(squarings):
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=1, keepdims=True)
    return matrix
