"""A binary decision diagram as plain arrays, and its probability."""

from dataclasses import dataclass

import numpy as np

from shared.arrays import Floats, Ints

FALSE_NODE, TRUE_NODE = 0, 1
_VALUES_AT_ONCE = 20_000_000


@dataclass(frozen=True, eq=False)
class Level:
    """The nodes that test one variable, and where each goes when it holds and when not."""

    variable: int
    nodes: Ints
    high: Ints
    low: Ints


@dataclass(frozen=True, eq=False)
class Diagram:
    levels: tuple[Level, ...]
    """From the bottom up."""
    root: int
    size: int

    def probability(self, chances: Floats) -> Floats:
        """From chances[node, holds or not, case] of the variables, those of the root.

        Both come from sums of products, so neither is the other taken from 1.
        """
        cases = chances.shape[2]
        step = max(1, _VALUES_AT_ONCE // (2 * self.size))
        parts = [self._summed(chances[:, :, at : at + step]) for at in range(0, cases, step)]
        return np.concatenate(parts, axis=1)

    def _summed(self, chances: Floats) -> Floats:
        value = np.zeros((self.size, *chances.shape[1:]))
        value[TRUE_NODE, 0] = value[FALSE_NODE, 1] = 1
        for level in self.levels:
            holds, fails = chances[level.variable]
            value[level.nodes] = holds * value[level.high] + fails * value[level.low]
        root: Floats = value[self.root].copy()
        return root
