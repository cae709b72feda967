"""From a bound tree to its graph."""

from collections.abc import Iterator
from typing import cast

from care3.trees.graph import STATIC, Graph, Kind, Link, Node
from care3.trees.laws import CERTAIN, IMPOSSIBLE, Law, chance_of, hazard_of
from shared.binding import Timeline
from shared.errors import KeyPath, Problem, UnsupportedError
from shared.hazards import ConstantHazard
from shared.model.trees import SPARE_GATES, Tree
from shared.model.values import Value
from shared.tree_structure import Unit, spare_units, standby_gates

_NO_HAZARD = ConstantHazard(0.0)


def graph_of(name: str, timeline: Timeline, reduce_dependencies: bool) -> Graph:
    trees = [period.model.trees[name] for period in timeline.periods]
    _refuse_changes(name, trees)
    translation = _Translation(trees)
    if reduce_dependencies:
        _write_dependencies_as_gates(translation.graph)
    return translation.graph


def _lasting_values(tree: Tree) -> Iterator[tuple[KeyPath, Value | None]]:
    for name, event in tree.events.items():
        for key in ("probability", "dormancy", "coverage"):
            yield ("events", name, key), getattr(event, key)
    for name, gate in tree.gates.items():
        yield ("gates", name, "k"), gate.k
    for index, dependency in enumerate(tree.dependencies):
        yield ("dependencies", index, "probability"), dependency.probability


def _refuse_changes(name: str, trees: list[Tree]) -> None:
    changed = {
        key: None
        for later in trees[1:]
        for (key, first), (_, value) in zip(*map(_lasting_values, (trees[0], later)), strict=True)
        if value != first
    }
    if changed:
        message = "this changes from phase to phase, which in a tree only rate and weibull may"
        raise UnsupportedError(Problem(message, ("trees", name, *key)) for key in changed)


class _Translation:
    def __init__(self, trees: list[Tree]):
        self._trees = trees
        self._tree = tree = trees[0]
        (top,) = tree.top_candidates()
        self._units = spare_units(tree, top)
        self._numbers = {name: n for n, name in enumerate((*tree.events, *tree.gates))}
        nodes = [*map(self._event, tree.events), *map(self._gate, tree.gates)]
        self.graph = Graph(nodes, list(self._numbers), self._numbers[top])
        self._inner = dict(self._numbers)
        """Where each gate itself is, once a dependency has put another in its place."""
        self._add_dependencies()
        self._add_units()
        self._add_rivals()
        self._add_restrictions()

    def _event(self, name: str) -> Node:
        event = self._tree.events[name]
        coverage = chance_of(event.coverage, CERTAIN)
        if event.probability is not None:
            return Node("event", law=Law((), chance_of(event.probability, CERTAIN), 1, coverage))
        hazards = tuple(hazard_of(tree.events[name]) for tree in self._trees)
        if all(hazard == _NO_HAZARD for hazard in hazards):
            return Node("event")
        return Node("event", law=Law(hazards, IMPOSSIBLE, self._dormancy(name), coverage))

    def _dormancy(self, name: str) -> float:
        if name not in self._units:
            return 1
        if (given := self._tree.events[name].dormancy) is not None:
            return float(given)
        gates = standby_gates(self._tree, self._units, self._units[name])
        return 0 if {self._tree.gates[gate].type for gate in gates} == {"csp"} else 1

    def _gate(self, name: str) -> Node:
        gate = self._tree.gates[name]
        kind = cast(Kind, "spare" if gate.type in SPARE_GATES else gate.type)
        inputs = tuple(self._numbers[part] for part in gate.inputs)
        return Node(kind, inputs, k=int(gate.k or 0), strict=bool(gate.strict))

    def _add_dependencies(self) -> None:
        graph = self.graph
        victims = {name: self._numbers[name] for name in self._tree.events}
        for dependency in self._tree.dependencies:
            trigger = self._numbers[dependency.trigger]
            chance = chance_of(dependency.probability, CERTAIN)
            if chance.no:
                coin = Node("coin", (trigger,), law=Law(at_start=chance))
                trigger = graph.add(f"dependency on {dependency.trigger}", coin)
            for name in dependency.dependents:
                if name not in victims:
                    victims[name] = graph.add(f"{name} by dependency", Node("event"))
                    self._inner[name] = graph.wrap(self._numbers[name], [victims[name]])
                graph.link(victims[name], Link("trigger", trigger))

    def _add_units(self) -> None:
        graph = self.graph
        numbers: dict[Unit, int] = {}
        for name, unit in self._units.items():
            node = graph.nodes[self._inner[name]]
            if node.kind != "spare" and node.law.dormancy == 1:
                continue
            if unit not in numbers:
                claims = tuple(Link("claim", self._inner[gate], at) for gate, at in unit.claims)
                numbers[unit] = graph.add(f"{unit.members[-1]} in use", Node("unit", links=claims))
            graph.link(self._inner[name], Link("unit", numbers[unit]))

    def _add_rivals(self) -> None:
        claims: dict[int, list[Link]] = {}
        for gate, node in enumerate(self.graph.nodes):
            for position, spare in enumerate(node.inputs if node.kind == "spare" else ()):
                claims.setdefault(spare, []).append(Link("rival", gate, position))
        for spare, links in claims.items():
            for link in links if len(links) > 1 else ():
                self.graph.link(spare, link)

    def _add_restrictions(self) -> None:
        graph = self.graph
        kinds: dict[Kind, tuple[tuple[str, ...], ...]]
        kinds = {"sequence": self._tree.sequences, "exclusive": self._tree.exclusive}
        for kind, lists in kinds.items():
            for index, names in enumerate(lists, start=1):
                members = tuple(self._numbers[name] for name in names)
                restriction = graph.add(f"{kind} {index}", Node(kind, members))
                for node in graph.beneath(members[1:] if kind == "sequence" else members):
                    if graph.nodes[node].kind == "event":
                        graph.link(node, Link("guard", restriction))


def _write_dependencies_as_gates(graph: Graph) -> None:
    """Where order cannot matter, a dependent is just "itself or its trigger", which is static.

    Not so under imperfect coverage: once its trigger has failed it, it cannot fail uncovered.
    """
    dependents = [n for n, node in enumerate(graph.nodes) if node.linked("trigger")]
    if not dependents:
        return
    gates = [n for n, node in enumerate(graph.nodes) if node.kind not in STATIC | {"coin"}]
    ordered = set(graph.beneath(gates))
    for dependent in dependents:
        node = graph.nodes[dependent]
        triggers = node.linked("trigger")
        if dependent in ordered or node.law.coverage.no or dependent in graph.beneath(triggers):
            continue
        links = tuple(link for link in node.links if link.role != "trigger")
        graph.nodes[dependent] = node._replace(links=links)
        graph.wrap(dependent, triggers)
        for trigger in triggers:
            coin = graph.nodes[trigger]
            if coin.kind == "coin":
                toss = graph.add(graph.names[trigger], Node("event", law=coin.law))
                graph.nodes[trigger] = Node("and", (*coin.inputs, toss))
