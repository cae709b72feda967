"""Large chains with constant rates that are not stiff: Jensen's series."""

import math
from collections.abc import Callable

import numpy as np

from care3.markov.chain import Generator, sum_by
from care3.markov.transient.method import EPSILON, NEGLIGIBLE, Observer
from shared.arrays import Floats

_WORTH_IMPORTING_SCIPY = 1e8
"""Transitions times terms."""


class Uniformisation:
    steps = 0

    def __init__(self, generator: Generator):
        self._generator = generator
        self._exits = generator.exits(generator.rate)
        # The margin keeps every node's own term positive, which the test for the end needs.
        self._pace = 1.02 * float(self._exits.max())
        self.rounding = 0.0

    def advance(
        self, initial: Floats, times: Floats, observe: Observer, refinement: int
    ) -> tuple[Floats, Floats]:
        means = self._pace * (times - times[0])
        first = observe(initial)
        observed, final = np.zeros((len(times), len(first))), np.zeros(len(initial))
        observed[means == 0] = first
        if means[-1] == 0:
            return observed, initial
        later = np.count_nonzero(means == 0)
        means, jump = means[later:], self._jump(means[-1])
        logs, totals = np.log(means), np.zeros(len(means))
        vector, jumps = initial, 0
        while True:
            weights = np.exp(jumps * logs - means - math.lgamma(jumps + 1))
            totals += weights
            if weights.any():
                observed[later:] += np.outer(weights, observe(vector))
            term = weights[-1] * vector
            final += term
            if jumps > means[-1] and (term <= EPSILON / 8 * final + NEGLIGIBLE).all():
                break
            vector, jumps = jump(vector), jumps + 1
        self.rounding = EPSILON * (100 + 10 * jumps)
        observed[later:] /= totals[:, None]
        return observed, final / totals[-1]

    def _jump(self, mean: float) -> Callable[[Floats], Floats]:
        chain = self._generator
        chance, stay = chain.rate / self._pace, (self._pace - self._exits) / self._pace
        if len(chance) * (mean + 50) < _WORTH_IMPORTING_SCIPY:
            return lambda p: stay * p + sum_by(chain.target, chance * p[chain.source], chain.size)
        from scipy.sparse import csr_array

        matrix = csr_array((chance, (chain.target, chain.source)), shape=(chain.size,) * 2)
        return lambda p: stay * p + matrix @ p
