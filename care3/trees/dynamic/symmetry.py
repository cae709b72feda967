"""Swaps of nodes that leave a module as it is, and one state to stand for all that they equate.

Colour refinement only proposes a swap. Each is then checked against every edge, so a symmetry
that is missed costs states, and never accuracy.
"""

from collections.abc import Hashable, Sequence
from copy import copy
from itertools import chain, pairwise
from random import Random
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from care3.markov import States
from care3.trees.graph import ORDERED, Node
from shared.arrays import Ints

_MOST_ROUNDS = 30
_MOST_NODE_VISITS = 300_000
"""The search for swaps stops here, with those that it has."""


class Colouring:
    """Nodes of different colours cannot be swapped. Colours do not depend on the numbering."""

    def __init__(self, nodes: Sequence[Node], top: int):
        self._edges: list[list[tuple[str, int]]] = [[] for _ in nodes]
        for number, node in enumerate(nodes):
            edges = [
                (f"input {at * (node.kind in ORDERED)}", n) for at, n in enumerate(node.inputs)
            ]
            edges += [(f"{link.role} {link.position}", link.target) for link in node.links]
            for label, target in edges:
                self._edges[number].append((label, target))
                self._edges[target].append((f"is {label}", number))
        labels = [
            (n == top, repr(node._replace(inputs=(), links=()))) for n, node in enumerate(nodes)
        ]
        self.visits = 0
        self.colours = self._refined(_ranks(labels))

    def marking(self, marked: Sequence[int]) -> Self:
        """The colouring once each of these nodes has a colour of its own."""
        marks = {node: place for place, node in enumerate(marked, start=1)}
        labels = [(colour, marks.get(node, 0)) for node, colour in enumerate(self.colours)]
        colours = self._refined(_ranks(labels))
        result = copy(self)
        result.colours = colours
        return result

    def cells(self) -> list[list[int]]:
        cells: list[list[int]] = [[] for _ in range(max(self.colours) + 1)]
        for node, colour in enumerate(self.colours):
            cells[colour].append(node)
        return cells

    def _refined(self, colours: list[int]) -> list[int]:
        for _ in range(_MOST_ROUNDS):
            self.visits += len(colours)
            finer = _ranks(
                [
                    (colour, *sorted([(label, colours[other]) for label, other in edges]))
                    for colour, edges in zip(colours, self._edges, strict=True)
                ]
            )
            if finer == colours:
                break
            colours = finer
        return colours


def _ranks(labels: Sequence[Any]) -> list[int]:
    rank: dict[Hashable, int] = {label: place for place, label in enumerate(sorted(set(labels)))}
    return [rank[label] for label in labels]


class Swap(NamedTuple):
    """Each node of `left` changes places with a later one."""

    left: Ints
    right: Ints
    weights: NDArray[np.float32]
    """The sides are compared by their statuses so weighted. No higher swap changes that sum."""


def find_swaps(nodes: Sequence[Node], top: int) -> list[list[Swap]]:
    """Swaps of neighbours, for each row of interchangeable parts from the lowest up.

    The search starts with the highest nodes that look alike; then it holds those, and goes lower.
    """
    rows = []
    colouring = Colouring(nodes, top)
    orbit = np.arange(len(nodes))
    weights = np.array(Random(0).sample(range(1, 2**15 + len(nodes)), len(nodes)), np.float32)
    while colouring.visits < _MOST_NODE_VISITS:
        alike = [cell for cell in colouring.cells() if len(cell) > 1]
        if not alike:
            break
        cell = max(alike, key=lambda cell: (cell[-1] < top, cell[-1]))
        neighbours = pairwise(cell[: _MOST_NODE_VISITS // len(nodes)])
        found = filter(None, (_swapping(nodes, colouring, *pair) for pair in neighbours))
        moves = [np.array([pair for pair in each.items() if pair[0] < pair[1]]) for each in found]
        for first, second in chain.from_iterable(moves):
            orbit[orbit == orbit[second]] = orbit[first]
        rows.append(
            [Swap(pairs[:, 0], pairs[:, 1], weights[orbit[pairs[:, 0]]]) for pairs in moves]
        )
        colouring = colouring.marking(cell)
    return [row for row in reversed(rows) if row]


def _swapping(
    nodes: Sequence[Node], colouring: Colouring, first: int, second: int
) -> dict[int, int] | None:
    images = {node: node for node in range(len(nodes))} | {first: second, second: first}
    marked, mirrored = [first, second], [second, first]
    colouring.visits += len(nodes)
    while not _preserves(nodes, images):
        if not marked or colouring.visits > _MOST_NODE_VISITS:
            return None
        ours, theirs = colouring.marking(marked).cells(), colouring.marking(mirrored).cells()
        if list(map(len, ours)) != list(map(len, theirs)):
            return None
        pairs = list(zip(ours, theirs, strict=True))
        images = {node: image for a, b in pairs for node, image in zip(a, b, strict=True)}
        guess = next(([a[0], b[0]] for a, b in pairs if len(a) > 1 and a[0] != b[0]), [])
        marked, mirrored = (marked + guess, mirrored + guess[::-1]) if guess else ([], [])
    return images


def _preserves(nodes: Sequence[Node], images: dict[int, int]) -> bool:
    """The nodes must already have their inputs and links in standard order."""
    return all(
        images[images[number]] == number and node.renumbered(images) == nodes[images[number]]
        for number, node in enumerate(nodes)
    )


def standardise(status: States, rows: Sequence[Sequence[Swap]]) -> None:
    """Sort each row of interchangeable parts, in every column of status[node, state]."""
    for swaps in rows:
        columns, part = np.arange(status.shape[1]), status
        for turn in range(len(swaps)):
            changed = np.zeros(len(columns), dtype=bool)
            for left, right, weights in swaps[:: -1 if turn % 2 else 1]:
                gap = part[right] - part[left]
                exchange = weights @ gap.astype(np.float32) < 0
                if exchange.any():
                    gap *= exchange
                    part[left] += gap
                    part[right] -= gap
                    changed |= exchange
            if part is not status:
                status[:, columns] = part
            if not changed.any():
                break
            if 8 * np.count_nonzero(changed) < status.shape[1]:
                columns, part = columns[changed], part.compress(changed, axis=1)
