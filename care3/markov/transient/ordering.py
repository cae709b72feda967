"""An order of the nodes in which probability flows only forward, but for strong components."""

from collections.abc import Callable

import numpy as np

from care3.markov.chain import distinct
from shared.arrays import Bools, Ints


def levels(size: int, source: Ints, target: Ints) -> tuple[Ints, Ints]:
    """The level and the strong component of each node. Between components, levels rise."""
    level = _peel(size, source, target)
    if (level >= 0).all():
        return level, np.arange(size)
    count, component = strong_components(size, source, target)
    between = component[source] != component[target]
    level = _peel(count, component[source[between]], component[target[between]])
    return level[component], component


def strong_components(size: int, source: Ints, target: Ints) -> tuple[int, Ints]:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    graph = csr_array((np.ones(len(source)), (source, target)), shape=(size, size))
    count, component = connected_components(graph, connection="strong")
    return count, component.astype(np.int64)


def reaching(size: int, source: Ints, target: Ints, goals: Bools) -> Bools:
    """The nodes from which a path leads to one of `goals`."""
    predecessors, found = _successors(size, target, source), goals.copy()
    frontier = np.flatnonzero(goals)
    while len(frontier):
        nodes = predecessors(frontier)
        frontier = distinct(nodes[~found[nodes]])
        found[frontier] = True
    return found


def _successors(size: int, source: Ints, target: Ints) -> Callable[[Ints], Ints]:
    ordered = target[np.argsort(source, kind="stable")]
    degree = np.bincount(source, minlength=size)
    ends = np.cumsum(degree)

    def of(nodes: Ints) -> Ints:
        counts = degree[nodes]
        return ordered[np.repeat(ends[nodes] - np.cumsum(counts), counts) + np.arange(counts.sum())]

    return of


def _peel(size: int, source: Ints, target: Ints) -> Ints:
    """The longest path to each node, or -1 for one on or after a cycle."""
    successors = _successors(size, source, target)
    waiting = np.bincount(target, minlength=size)
    level = np.full(size, -1)
    ready, depth = np.flatnonzero(waiting == 0), 0
    while len(ready):
        level[ready] = depth
        reached, arrivals = np.unique(successors(ready), return_counts=True)
        waiting[reached] -= arrivals
        ready, depth = reached[waiting[reached] == 0], depth + 1
    return level
