"""Solves x (z - Q) = b for several shifts z at once, level by level."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from care3.markov.chain import Generator, sum_by
from care3.markov.transient.ordering import levels
from shared.arrays import Floats, Ints

if TYPE_CHECKING:
    from care3.markov.transient.blocks import Block

Vectors = NDArray[Any]
"""[shift, node], real or complex."""
Solve = Callable[[Vectors], Vectors]

_MOST_LEVELS = 256
_THIN_LEVEL = 100
_MERGED_LEVELS = 16


class Inflow:
    """Sums what a set of transitions carries into each of their targets."""

    def __init__(self, edges: Ints, source: Ints, target: Ints):
        self.edges = edges[np.argsort(target[edges], kind="stable")]
        self._source = source[self.edges]
        sorted_targets = target[self.edges]
        self._starts = np.flatnonzero(np.diff(sorted_targets, prepend=-1))
        self._targets = sorted_targets[self._starts]

    def add(self, total: Vectors, vectors: Vectors, rates: Floats) -> None:
        """`rates` are those of `self.edges`."""
        if len(self.edges):
            flows = vectors.take(self._source, axis=1)
            flows *= rates
            total[:, self._targets] += np.add.reduceat(flows, self._starts, axis=1)


@dataclass(frozen=True)
class _Level:
    nodes: slice
    inflow: Inflow
    inner: Ints
    block: "Block | None"
    """Where transitions join the level's own nodes."""


class Resolvent:
    """Works on nodes renumbered by level: its node k is the caller's `order[k]`."""

    def __init__(self, generator: Generator):
        size = generator.size
        level, component = levels(size, generator.source, generator.target)
        self.order = np.lexsort((component, level))
        position = np.empty(size, dtype=np.int64)
        position[self.order] = np.arange(size)
        self.position = position
        self.source, self.target = position[generator.source], position[generator.target]
        self._size = size
        level, component = level[self.order], component[self.order]
        if level[-1] > max(_MOST_LEVELS, size / _THIN_LEVEL):
            # A sparse triangular solve beats a long run of thin levels.
            level = level * _MERGED_LEVELS // (level[-1] + 1)
        self._within = level[self.source] == level[self.target]
        by_target = np.argsort(self.target, kind="stable")
        bounds = np.append(np.flatnonzero(np.diff(level, prepend=-1)), size)
        cuts = np.searchsorted(self.target[by_target], bounds)
        self._levels = [
            self._level(slice(*nodes), by_target[first:last], component)
            for nodes, (first, last) in zip(pairwise(bounds.tolist()), pairwise(cuts), strict=True)
        ]

    @property
    def is_direct(self) -> bool:
        """Whether every block is narrow enough to factor."""
        return all(level.block is None or level.block.is_direct for level in self._levels)

    def _level(self, nodes: slice, edges: Ints, component: Ints) -> _Level:
        inner = edges[self._within[edges]]
        inflow = Inflow(edges[~self._within[edges]], self.source, self.target)
        if not len(inner):
            return _Level(nodes, inflow, inner, None)
        from care3.markov.transient.blocks import Block

        source, target = self.source[inner] - nodes.start, self.target[inner] - nodes.start
        return _Level(nodes, inflow, inner, Block(source, target, component[nodes]))

    def factor(self, shifts: Vectors, rates: Floats) -> Solve:
        """The solver for these rates, which are in the order of the generator's transitions."""
        leaving = sum_by(self.source, np.where(self._within, 0.0, rates), self._size)
        diagonal = shifts[:, None] + leaving
        steps: list[tuple[_Level, Floats, Solve]] = []
        for level in self._levels:
            own = diagonal[:, level.nodes]
            solve = level.block.factor(own, rates[level.inner]) if level.block else _divider(own)
            steps.append((level, rates[level.inflow.edges], solve))

        def solve_all(right: Vectors) -> Vectors:
            solution = right.astype(diagonal.dtype)
            for level, entering, solve in steps:
                level.inflow.add(solution, solution, entering)
                solution[:, level.nodes] = solve(solution[:, level.nodes])
            return solution

        return solve_all


def _divider(diagonal: Vectors) -> Solve:
    inverse = 1 / diagonal
    return lambda right: right * inverse
