"""A decision diagram with every level present, through which weights are pushed.

Only products and sums of non-negative weights occur, so a tiny probability keeps its digits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from care3.logic.diagram import Diagram
from shared.arrays import Bools, Floats, Ints

_gauss_nodes = cache(np.polynomial.legendre.leggauss)


@dataclass(frozen=True, eq=False)
class Layer:
    """The edges that leave one level, sorted by their target."""

    variable: int
    class_of: Ints
    """For each value of the variable, its class. The logic cannot tell a class's values apart."""
    sources: Ints
    classes: Ints
    targets: Ints

    @cached_property
    def class_count(self) -> int:
        return int(self.class_of.max(initial=0)) + 1

    @cached_property
    def _first_edges(self) -> Ints:
        """Of each target."""
        return self.targets.searchsorted(np.arange(self.targets[-1] + 1))

    def by_class(self, weights: Floats) -> Floats:
        """Add up [value, ...] into [class, ...]."""
        total = np.zeros((self.class_count, *weights.shape[1:]))
        np.add.at(total, self.class_of, weights)
        return total

    def push(self, mass: Floats, weights: Floats) -> Floats:
        """Carry `mass` [node, ...] one level down, by `weights` [class, ...]."""
        if len(self.targets) == 1:
            return np.asarray(mass * weights[self.classes[0]])
        return np.add.reduceat(mass[self.sources] * weights[self.classes], self._first_edges)

    def pull(self, worth: Floats, weights: Floats) -> Floats:
        """Carry `worth` [node, ...] one level up: the transpose of push."""
        carried = worth[self.targets] * weights[self.classes]
        total = np.zeros((int(self.sources.max()) + 1, *carried.shape[1:]))
        np.add.at(total, self.sources, carried)
        return total


@dataclass(frozen=True, eq=False)
class Layers:
    layers: tuple[Layer, ...]
    leaves: tuple[Any, ...]

    @classmethod
    def of(cls, diagram: Diagram, root: int, order: Sequence[tuple[int, Ints]]) -> Self:
        """Lay out `root`. For each level, `order` has its variable and that one's classes."""
        layers, nodes = [], [root]
        for level, (variable, class_of) in enumerate(order):
            position: dict[int, int] = {}
            edges = sorted(
                (position.setdefault(child, len(position)), source, value)
                for source, node in enumerate(nodes)
                for value, child in enumerate(diagram.children(node, level))
            )
            targets, sources, classes = np.array(edges, dtype=np.int64).T
            layers.append(Layer(variable, class_of, sources, classes, targets))
            nodes = list(position)
        return cls(tuple(layers), tuple(map(diagram.value, nodes)))

    def toward(self, wanted: Bools) -> Self:
        """Only the paths to the wanted leaves, of which there must be one."""
        layers, kept = [], np.flatnonzero(wanted)
        for layer in reversed(self.layers):
            place = np.minimum(np.searchsorted(kept, layer.targets), len(kept) - 1)
            edges = kept[place] == layer.targets
            kept, sources = np.unique(layer.sources[edges], return_inverse=True)
            # Classes that lead nowhere become one, numbered last.
            used, classes = np.unique(layer.classes[edges], return_inverse=True)
            renamed = np.full(layer.class_count, len(used))
            renamed[used] = np.arange(len(used))
            class_of = renamed[layer.class_of]
            layers.append(Layer(layer.variable, class_of, sources, classes, place[edges]))
        leaves = tuple(leaf for leaf, keep in zip(self.leaves, wanted, strict=True) if keep)
        return type(self)(tuple(reversed(layers)), leaves)

    def weigh(self, weights: Sequence[Floats]) -> Floats:
        """The weight of each leaf, from each variable's weights [value, ...]."""
        mass = np.ones((1, *weights[0].shape[1:]))
        for layer in self.layers:
            mass = layer.push(mass, layer.by_class(weights[layer.variable]))
        return mass

    def shares(self, weights: Sequence[Floats], sound: Sequence[int], worth: Floats) -> Floats:
        """Split the expected `worth` of the leaves among the variables, by Shapley value.

        Every variable moves together from its `sound` value to its distribution `weights`, and
        each is credited with the change that its own movement makes.
        """
        nodes, node_weights = _gauss_nodes(min(len(self.layers) // 2 + 1, 32))
        progress = (nodes + 1) / 2
        mass = np.ones((1, len(progress)))
        trail = []
        for layer in self.layers:
            final = layer.by_class(weights[layer.variable])
            start = layer.class_of[sound[layer.variable]]
            blend = np.outer(final, progress)
            blend[start] += 1 - progress
            trail.append((layer, mass, blend, final, start))
            mass = layer.push(mass, blend)
        shares = np.zeros(len(weights))
        below = np.outer(worth, np.ones(len(progress)))
        for layer, mass, blend, final, start in reversed(trail):
            given = np.zeros(len(final))
            np.add.at(
                given, layer.classes, (mass[layer.sources] * below[layer.targets]) @ node_weights
            )
            shares[layer.variable] = final @ (given - given[start]) / 2
            below = layer.pull(below, blend)
        return shares
