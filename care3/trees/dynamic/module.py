"""A dynamic module, numbered so that identical ones compare equal."""

from dataclasses import dataclass, field

from care3.trees.dynamic.symmetry import Colouring
from care3.trees.graph import Graph, Link, Node
from care3.trees.laws import CERTAIN, Law
from shared.tree_structure import postorder


@dataclass(frozen=True)
class Module:
    nodes: tuple[Node, ...]
    """Inputs come before their gates."""
    top: int
    fatal: bool
    """Whether its failure loses the tree, so that nothing after it matters."""
    names: tuple[str, ...] = field(compare=False)

    @property
    def name(self) -> str:
        return self.names[self.top]

    @property
    def has_coverage(self) -> bool:
        return any(node.law.coverage.no for node in self.nodes)

    def of_kind(self, *kinds: str) -> list[int]:
        return [number for number, node in enumerate(self.nodes) if node.kind in kinds]

    def ancestors(self, marked: set[int]) -> set[int]:
        """These nodes and every gate above them."""
        above = set(marked)
        for number, node in enumerate(self.nodes):
            if not above.isdisjoint(node.inputs):
                above.add(number)
        return above


def module_at(graph: Graph, top: int, fatal: bool) -> Module:
    own = _renumbered(graph, graph.reached([top]), top)
    _add_starting_coins(own)
    colours = Colouring(own.nodes, own.top).colours

    def in_order(parts: tuple[int, ...]) -> list[int]:
        return sorted(parts, key=colours.__getitem__)

    reached = postorder([own.top], lambda node: in_order(own.nodes[node].needs))
    order = postorder([own.top, *reached], lambda node: in_order(own.nodes[node].inputs))
    own = _renumbered(own, order, own.top)
    fatal = fatal and any(node.law.coverage.no for node in own.nodes)
    return Module(tuple(own.nodes), own.top, fatal, tuple(own.names))


def _renumbered(graph: Graph, order: list[int], top: int) -> Graph:
    numbers = {node: number for number, node in enumerate(order)}
    nodes = [graph.nodes[node].renumbered(numbers) for node in order]
    return Graph(nodes, [graph.names[node] for node in order], numbers[top])


def _add_starting_coins(graph: Graph) -> None:
    """An event with a fixed probability fails as the dependent of a toss at time 0."""
    for number, node in list(enumerate(graph.nodes)):
        if node.kind == "event" and node.law.at_start.yes:
            coin = graph.add(f"{graph.names[number]} at the start", Node("coin", law=node.law))
            graph.nodes[number] = node._replace(law=Law(coverage=CERTAIN))
            graph.link(number, Link("trigger", coin))
