"""Small graphs of latent faults, whose edges are the critical pairs still standing."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple


class Graph(NamedTuple):
    kinds: tuple[int, ...]
    links: tuple[int, ...]
    """For each node, its neighbours as a bit mask."""


def members(mask: int) -> list[int]:
    return [node for node in range(mask.bit_length()) if mask >> node & 1]


def twins(graph: Graph) -> list[list[int]]:
    """The nodes, in classes of one kind and the same neighbours. Any of a class stands for all."""
    apart: dict[tuple[int, int], list[int]] = {}
    for node, key in enumerate(zip(*graph, strict=True)):
        apart.setdefault(key, []).append(node)
    classes: dict[tuple[int, int], list[int]] = {}
    for (kind, links), nodes in apart.items():
        closed = links | 1 << nodes[0] if len(nodes) == 1 else ~links
        classes.setdefault((kind, closed), []).extend(nodes)
    return list(classes.values())


def components(graph: Graph, without: int) -> Iterator[Graph]:
    """The connected pieces that are left when one node goes."""
    left = (1 << len(graph.kinds)) - 1 & ~(1 << without)
    while left:
        piece, fresh = 0, left & -left
        while fresh:
            piece |= fresh
            for node in members(fresh):
                fresh |= graph.links[node]
            fresh &= left & ~piece
        left &= ~piece
        yield _reordered(graph, members(piece))


def joined(kind: int, pieces: Sequence[tuple[Graph, int]]) -> Graph:
    """A new node, linked in each piece to the nodes of its mask."""
    kinds, links = [kind], [0]
    for graph, mask in pieces:
        shift = len(kinds)
        kinds += graph.kinds
        links += [own << shift | mask >> node & 1 for node, own in enumerate(graph.links)]
        links[0] |= mask << shift
    return Graph(tuple(kinds), tuple(links))


def canonical(graph: Graph) -> Graph:
    """One numbering for graphs of the same shape, by colour refinement.

    A few very regular shapes can keep two numberings. That costs states, never accuracy.
    """
    size = len(graph.kinds)
    colours = list(graph.kinds)
    if len(set(colours)) < size:
        neighbours = [members(mask) for mask in graph.links]
        class_of = {node: group[0] for group in twins(graph) for node in group}
        while True:
            colours = _refined(colours, neighbours)
            first: dict[int, int] = {}
            tied = [
                (colour, node)
                for node, colour in enumerate(colours)
                if first.setdefault(colour, class_of[node]) != class_of[node]
            ]
            if not tied:
                break
            chosen = class_of[min(tied)[1]]
            colours = [2 * c + (class_of[node] == chosen) for node, c in enumerate(colours)]
    return _reordered(graph, sorted(range(size), key=colours.__getitem__))


def _refined(colours: list[int], neighbours: list[list[int]]) -> list[int]:
    while True:
        marks = [
            (colour, *sorted([colours[node] for node in around]))
            for colour, around in zip(colours, neighbours, strict=True)
        ]
        rank = {mark: position for position, mark in enumerate(sorted(set(marks)))}
        stable = len(rank) in (len(set(colours)), len(colours))
        colours = [rank[mark] for mark in marks]
        if stable:
            return colours


def _reordered(graph: Graph, order: list[int]) -> Graph:
    places = list(enumerate(order))
    return Graph(
        tuple([graph.kinds[node] for node in order]),
        tuple(
            [sum([(graph.links[node] >> old & 1) << new for new, old in places]) for node in order]
        ),
    )
