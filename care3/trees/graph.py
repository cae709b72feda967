"""A bound tree as one numbered graph, in which every way that a node acts on another is an edge.

Modules, relevance and symmetry all read these same edges, so none can overlook a coupling.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from care3.trees.laws import Law
from shared.tree_structure import postorder

Kind = Literal[
    "event",
    "and",
    "or",
    "atleast",
    "not",
    "xor",
    "pand",
    "por",
    "spare",
    "coin",  # Tossed by its law when its input fails, or at the start if it has none.
    "unit",  # Occurs when a dormant spare is taken into use.
    "sequence",
    "exclusive",
]
STATIC = frozenset({"event", "and", "or", "atleast", "not", "xor"})
ORDERED = frozenset({"pand", "por", "spare", "sequence"})
"""The kinds whose inputs cannot be swapped."""

Role = Literal[
    "trigger",  # This event fails once the target has.
    "unit",  # This event or spare gate is dormant until the target occurs.
    "claim",  # This unit occurs when the target, not dormant, uses its input at `position`.
    "rival",  # The target is one of several spare gates that have this at `position`.
    "guard",  # The target is a sequence or exclusion that can forbid this event to fail.
]


class Link(NamedTuple):
    role: Role
    target: int
    position: int = 0


class Node(NamedTuple):
    kind: Kind
    inputs: tuple[int, ...] = ()
    links: tuple[Link, ...] = ()
    k: int = 0
    strict: bool = False
    law: Law = Law()

    def linked(self, role: Role) -> list[int]:
        return [link.target for link in self.links if link.role == role]

    @property
    def needs(self) -> tuple[int, ...]:
        """The nodes that bear directly on this one."""
        return (
            self.inputs + tuple(link.target for link in self.links) if self.links else self.inputs
        )

    @property
    def is_static(self) -> bool:
        return self.kind in STATIC and not self.links

    def renumbered(self, numbers: Mapping[int, int]) -> "Node":
        """With inputs and links in a standard order, where their order means nothing."""
        inputs = [numbers[part] for part in self.inputs]
        links = sorted(link._replace(target=numbers[link.target]) for link in self.links)
        ordered = inputs if self.kind in ORDERED else sorted(inputs)
        return self._replace(inputs=tuple(ordered), links=tuple(links))


@dataclass
class Graph:
    nodes: list[Node] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    top: int = 0

    def add(self, name: str, node: Node) -> int:
        self.nodes.append(node)
        self.names.append(name)
        return len(self.nodes) - 1

    def link(self, node: int, link: Link) -> None:
        if link not in self.nodes[node].links:
            self.nodes[node] = self.nodes[node]._replace(links=(*self.nodes[node].links, link))

    def wrap(self, node: int, alternatives: Iterable[int]) -> int:
        """Make `node` fail with any of `alternatives` too. Returns the number of what it was."""
        inner = self.add(self.names[node], self.nodes[node])
        self.nodes[node] = Node("or", (inner, *alternatives))
        return inner

    def beneath(self, roots: Iterable[int]) -> list[int]:
        """These nodes and all under them, inputs first."""
        return postorder(roots, lambda node: self.nodes[node].inputs)

    def reached(self, roots: Iterable[int]) -> list[int]:
        """These nodes and all that bears on them."""
        return postorder(roots, lambda node: self.nodes[node].needs)
