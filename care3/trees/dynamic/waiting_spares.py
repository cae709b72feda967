"""Identical spares that wait in line: it matters how many have failed, and not which."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from care3.markov import States
from care3.trees.dynamic.gates import FAILED, WORKING
from care3.trees.dynamic.module import Module


class Neighbours(NamedTuple):
    """Two spares, each with its unit if it has one, that every gate takes one after the other."""

    earlier: list[int]
    later: list[int]
    holders: list[tuple[int, int]]
    """Each gate, and the position of the later one."""


def find_neighbours(module: Module) -> list[Neighbours]:
    nodes = module.nodes
    users = Counter(part for node in nodes for part in node.needs)
    places: dict[int, list[tuple[int, int]]] = {}
    for gate in module.of_kind("spare"):
        for position, spare in enumerate(nodes[gate].inputs[1:], start=1):
            places.setdefault(spare, []).append((gate, position))

    def nature(spare: int) -> object:
        """Equal for two spares only if nothing but their gates can tell them apart."""
        node = nodes[spare]
        claims = [len(nodes[unit].links) for unit in node.linked("unit") if users[unit] == 1]
        private = users[spare] == len(places[spare]) and claims in ([], [users[spare]])
        if node.kind != "event" or not private or len(claims) != len(node.linked("unit")):
            return spare
        return node.law, len(claims), node.linked("trigger"), node.linked("guard")

    pairs = (pair for gate in module.of_kind("spare") for pair in pairwise(nodes[gate].inputs[1:]))
    return [
        Neighbours(
            [earlier, *nodes[earlier].linked("unit")],
            [later, *nodes[later].linked("unit")],
            places[later],
        )
        for earlier, later in dict.fromkeys(pairs)
        if nature(earlier) == nature(later)
        and [(gate, position + 1) for gate, position in places[earlier]] == places[later]
    ]


def close_ranks(status: States, neighbours: list[Neighbours]) -> None:
    """Move each sound, free spare up past a failed one. No gate can have got that far yet."""
    for earlier, later, holders in neighbours:
        moves = (status[earlier[0]] == FAILED) & (status[later[0]] == WORKING)
        for gate, position in holders:
            moves &= status[gate] != -position
        gap = (status[later] - status[earlier]) * moves
        status[earlier] += gap
        status[later] -= gap
