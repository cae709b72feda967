"""The state of a fault that moves at constant rates, at many ages at once."""

import math

import numpy as np

from covrge.piecewise import HORIZON
from shared.arrays import Floats

_TERMS = 20
_GONE = 1e-50


class Propagator:
    """start exp(Q t), from sums of non-negative terms, so that tiny entries keep their digits.

    A series covers one short step. Its repeated squares then cover each binary digit of the age.
    """

    def __init__(self, start: Floats, moves: Floats, leaving: Floats):
        """`moves` are the rates between the states; `leaving` those out of them altogether."""
        size = len(leaving)
        outflow = np.append(moves.sum(axis=1) + leaving, 0.0)
        fastest = max(float(outflow.max()), 1 / HORIZON)
        self.step = 2.0 ** math.floor(-math.log2(fastest))
        self._shift = fastest * self.step
        shifted = np.diag(fastest - outflow)
        shifted[:size] += np.column_stack([moves, leaving])
        shifted *= self.step
        terms = [np.eye(size + 1)]
        for order in range(1, _TERMS + min(size, _TERMS)):
            terms.append(terms[-1] @ shifted / order)
        self._terms = np.array([start @ term[:size, :size] for term in terms])
        self._squares: list[Floats] = []
        self.end = self.step
        """The age by which it has left, or the horizon."""
        square = sum(terms[1:], terms[0])
        while True:
            # Rows that add up to 1 keep a slow leak from drowning in round-off.
            square = square / square.sum(axis=1, keepdims=True)
            self._squares.append(square[:size, :size])
            if self.end >= HORIZON or (start @ self._squares[-1]).sum() < _GONE:
                break
            square, self.end = square @ square, 2 * self.end

    def __call__(self, ages: Floats) -> Floats:
        """[age, state]"""
        part, whole = np.modf(np.minimum(ages, self.end) / self.step)
        powers = np.vander(part, len(self._terms), increasing=True)
        state: Floats = (powers @ self._terms) * np.exp(-self._shift * part)[:, None]
        digits = np.floor(whole / 2.0 ** np.arange(len(self._squares))[:, None]) % 2 == 1
        for square, digit in zip(self._squares, digits, strict=True):
            state[digit] = state[digit] @ square
        state[ages > self.end] = 0
        return state
