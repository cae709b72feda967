"""Splits a tree into static logic over independent leaves: events and dynamic modules.

This is Gulati and Dugan's modular approach, with one step more: inputs of an `and` or an `or`
that are coupled to each other, but to nothing else, form a module of their own.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from care3.trees.graph import Graph, Node
from shared.tree_structure import postorder


@dataclass(frozen=True)
class Split:
    gates: list[int]
    """The static gates, inputs first."""
    events: list[int]
    dynamic: list[int]
    """The top of each dynamic module."""


def split(graph: Graph, find_modules: bool) -> Split:
    """May add gates to `graph`."""
    static = {node for node in graph.beneath([graph.top]) if graph.nodes[node].is_static}
    if not all(part in static for node in static for part in graph.nodes[node].inputs):
        static = _Finder(graph).static_nodes() if find_modules else set()
    order = postorder([graph.top], lambda n: graph.nodes[n].inputs if n in static else ())
    return Split(
        gates=[node for node in order if node in static and graph.nodes[node].inputs],
        events=[node for node in order if node in static and not graph.nodes[node].inputs],
        dynamic=[node for node in order if node not in static],
    )


def fatal_nodes(graph: Graph, parts: Split) -> set[int]:
    """Those whose failure is at once the tree's."""
    passes_up = {gate for gate in parts.gates if graph.nodes[gate].kind == "or"}
    return set(postorder([graph.top], lambda n: graph.nodes[n].inputs if n in passes_up else ()))


class _Finder:
    """Sets of nodes are the bits of an integer."""

    def __init__(self, graph: Graph):
        self._graph = graph
        order = graph.reached([graph.top])
        self._users = dict.fromkeys(order, 0)
        for node in order:
            for part in graph.nodes[node].needs:
                self._users[part] |= 1 << node
        self._reach = {node: 1 << node for node in order}
        """A node and all that bears on it."""
        self._entries = dict.fromkeys(order, 0)
        """The users of all that bears on it."""
        while any([self._spread(node) for node in order]):  # noqa: C419 - each must be visited
            pass

    def _spread(self, node: int) -> bool:
        before = reach, entries = self._reach[node], self._entries[node]
        for part in self._graph.nodes[node].needs:
            reach |= self._reach[part]
            entries |= self._entries[part] | self._users[part]
        self._reach[node], self._entries[node] = reach, entries
        return (reach, entries) != before

    def static_nodes(self) -> set[int]:
        """The static nodes whose inputs are all static too, or are modules."""
        graph = self._graph
        static: set[int] = set()
        for node in graph.beneath([graph.top]):
            if not graph.nodes[node].is_static:
                continue
            coupled = [
                part
                for part in graph.nodes[node].inputs
                if part not in static and not self._is_module(part)
            ]
            if not coupled or self._regrouped(node, coupled):
                static.add(node)
        return static

    def _is_module(self, node: int) -> bool:
        """Whether all that bears on it is its own, and no user of it bears on it in turn."""
        reach = self._reach[node]
        outsiders = self._users[node] & ~reach
        if self._entries[node] & ~reach & ~outsiders or reach >> self._graph.top & 1:
            return False
        inner = self._graph.reached([node])[:-1]
        return not any(self._users[part] & ~reach for part in inner)

    def _regrouped(self, gate: int, coupled: list[int]) -> bool:
        """Put each cluster of coupled inputs under a gate of its own, if all are modules then."""
        graph = self._graph
        node = graph.nodes[gate]
        if node.kind not in ("and", "or"):
            return False
        clusters = list(self._clusters(node, coupled))
        for members, reach in clusters:
            inner = set(graph.reached(members))
            whole = len(members) == len(set(node.inputs))
            if whole or gate in inner or any(self._users[n] & ~reach & ~(1 << gate) for n in inner):
                return False
        inputs = list(node.inputs)
        for members, _ in clusters:
            names = [graph.names[member] for member in members]
            name = f" {node.kind} ".join(names[:2] + ["others"] * (len(names) > 2))
            inputs = [part for part in inputs if part not in members]
            inputs.append(graph.add(name, Node(node.kind, tuple(members))))
            self._users[inputs[-1]] = 1 << gate
        graph.nodes[gate] = node._replace(inputs=tuple(inputs))
        return True

    def _clusters(self, node: Node, coupled: list[int]) -> Iterator[tuple[list[int], int]]:
        rest = list(dict.fromkeys(node.inputs))
        for seed in coupled:
            reach = self._reach[seed]
            members: set[int] = set()
            while joined := {part for part in rest if self._reach[part] & reach}:
                members |= joined
                rest = [part for part in rest if part not in joined]
                for part in joined:
                    reach |= self._reach[part]
            if members:
                yield [part for part in dict.fromkeys(node.inputs) if part in members], reach
