"""An explored chain: its nodes and transitions during one period."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from care3.markov.process import Clock, States
from shared.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Generator:
    """Transitions between `size` nodes. Parallel ones add, and one to its own source is idle."""

    size: int
    source: Ints
    target: Ints
    rate: Floats
    clock: NDArray[np.int32]
    """0 where the rate is constant; k where it is multiplied by hazards[k - 1]."""
    hazards: tuple[Clock, ...] = ()

    @classmethod
    def constant(cls, size: int, source: Ints, target: Ints, rate: Floats) -> "Generator":
        return cls(size, source, target, rate, np.zeros(len(rate), dtype=np.int32))

    def without_loops(self) -> "Generator":
        keep = self.source != self.target
        if keep.all():
            return self
        edges = self.source[keep], self.target[keep], self.rate[keep], self.clock[keep]
        return Generator(self.size, *edges, self.hazards)

    def factors(self, times: Floats) -> Floats:
        """[clock, time]"""
        return np.array([np.ones(len(times)), *(hazard.rate(times) for hazard in self.hazards)])

    def exits(self, rate: Floats) -> Floats:
        """The total of `rate` out of each node."""
        return sum_by(self.source, rate, self.size)


@dataclass(frozen=True, eq=False)
class Chain:
    """The first nodes are `states`; each of the rest is the merged absorbing part of a group."""

    start: float
    end: float
    states: States
    group: Ints
    """By node."""
    entry: Ints
    """The node here of each node of the period before; in the first, of each start state."""
    generator: Generator
    kind: NDArray[np.int8]
    tag: NDArray[np.int32]

    @classmethod
    def bare(cls, generator: Generator, end: float) -> "Chain":
        """A chain from time 0 of which each node is a start, and a group of its own."""
        nodes, blank = np.arange(generator.size), np.zeros(len(generator.rate), dtype=np.int32)
        return cls(0.0, end, nodes[:, None], nodes, nodes, generator, blank.astype(np.int8), blank)


@dataclass(frozen=True, eq=False)
class Space:
    """The chains of a whole mission."""

    chains: tuple[Chain, ...]
    initial: Floats
    """The probability of each start state."""

    @property
    def size(self) -> int:
        """The most nodes in any period."""
        return max(chain.generator.size for chain in self.chains)

    @property
    def first_distribution(self) -> Floats:
        first = self.chains[0]
        return sum_by(first.entry, self.initial, first.generator.size)


def sum_by(index: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(index, values, size).astype(np.float64, copy=False)


def distinct(values: Ints) -> Ints:
    # Without return_counts, np.unique imports numpy.ma, which takes longer than a small chain.
    return np.unique(values, return_counts=True)[0]
