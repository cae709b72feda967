"""Numbers for state vectors, looked up a batch at a time."""

from itertools import repeat

import numpy as np

from care3.markov.process import States
from shared.arrays import Bools, Ints


class HashCollisionError(Exception):
    """Two states share a hash. Another seed will part them."""


class Registry:
    """States are found by a 64-bit hash, and every match is then compared in full."""

    def __init__(self, like: States, seed: int):
        self._multipliers = _scattered(like.shape[1], seed)
        self._numbers: dict[int, int] = {}
        self._states = np.empty((64, like.shape[1]), dtype=like.dtype)

    def __len__(self) -> int:
        return len(self._numbers)

    @property
    def states(self) -> States:
        return self._states[: len(self)]

    def distinct(self, states: States) -> tuple[States, Ints]:
        """The different rows of `states`, and which of them each row is."""
        hashes, inverse = np.unique(self._hashes(states), return_inverse=True)
        example = np.empty(len(hashes), dtype=np.int64)
        example[inverse] = np.arange(len(states))
        rows = states[example]
        if not np.array_equal(rows[inverse], states):
            raise HashCollisionError
        return rows, inverse

    def find(self, states: States) -> Ints:
        """The number of each state, or -1."""
        found = map(self._numbers.get, self._hashes(states).tolist(), repeat(-1))
        numbers = np.fromiter(found, np.int64, len(states))
        known: Bools = numbers >= 0
        if not np.array_equal(self._states[numbers[known]], states[known]):
            raise HashCollisionError
        return numbers

    def add(self, states: States) -> Ints:
        """Number states that are distinct and new."""
        first, last = len(self), len(self) + len(states)
        if last > len(self._states):
            self._states = np.resize(self._states, (2 * last, self._states.shape[1]))
        self._states[first:last] = states
        self._numbers.update(zip(self._hashes(states).tolist(), range(first, last), strict=True))
        return np.arange(first, last)

    def _hashes(self, states: States) -> Ints:
        hashes: Ints = np.einsum("ij,j->i", states, self._multipliers)
        return hashes


def _scattered(count: int, seed: int) -> Ints:
    """Odd 64-bit numbers by the SplitMix mixer; numpy.random is slow to import."""
    mixed = np.arange(seed * count + 1, (seed + 1) * count + 1, dtype=np.uint64)
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        mixed = mixed * np.uint64(multiplier)
        mixed ^= mixed >> np.uint64(30)
    return (mixed | np.uint64(1)).view(np.int64)
