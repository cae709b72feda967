"""The top event, from the static logic over a tree's leaves.

Imperfect coverage separates from the logic (Amari, Dugan and Misra): the tree stands if no leaf
has failed uncovered, and the top has not occurred given that. So the logic sees only each leaf's
chances given that it is covered.
"""

from dataclasses import dataclass

import numpy as np

from care3.options import Reduction
from care3.trees.graph import Graph, Node
from care3.trees.laws import FAILED, STANDING, UNCOVERED
from care3.trees.modules import Split
from care3.trees.static.circuit import FALSE, TRUE, Circuit
from care3.trees.static.probability import DiagramModule, all_hold, evaluate, of_literals
from shared.arrays import Floats


@dataclass(frozen=True, eq=False)
class Combined:
    standing: Floats
    """[STANDING, FAILED or UNCOVERED; case]"""
    circuit: Circuit
    literals: dict[int, int]
    """Of each leaf and static gate of the graph."""
    chances: Floats
    """[node of the circuit, holds or not, case], given no uncovered fault. Only for its modules."""
    diagrams: list[DiagramModule]


def combine(
    graph: Graph, parts: Split, leaves: dict[int, Floats], without: frozenset[Reduction]
) -> Combined:
    standing = np.array(list(leaves.values()))
    covered = standing[:, STANDING] + standing[:, FAILED]
    imperfect = standing[:, UNCOVERED].any(axis=1)
    given = standing[:, [FAILED, STANDING]]
    given[imperfect] /= np.where(covered > 0, covered, 1)[imperfect, None]

    circuit = Circuit()
    literals, variables = {}, {}
    possibilities = np.asarray(given.any(axis=2)).tolist()
    for leaf, chance, possible in zip(leaves, given, possibilities, strict=True):
        if all(possible):
            literals[leaf] = circuit.variable()
            variables[literals[leaf] >> 1] = chance
        else:
            literals[leaf] = TRUE if possible[0] else FALSE
    for gate in parts.gates:
        node = graph.nodes[gate]
        literals[gate] = _literal(circuit, node, [literals[part] for part in node.inputs])
    top = literals[graph.top]
    chances, diagrams = evaluate(circuit, top >> 1, variables, given.shape[2], without)

    result = np.zeros((3, given.shape[2]))
    result[[FAILED, STANDING]] = of_literals(chances, [top])[0]
    if imperfect.any():
        pairs = np.stack([covered[imperfect], standing[imperfect, UNCOVERED]], axis=1)
        all_covered, uncovered = all_hold(pairs)
        result *= all_covered
        result[UNCOVERED] = uncovered
    return Combined(np.minimum(result, 1), circuit, literals, chances, diagrams)


def _literal(circuit: Circuit, gate: Node, inputs: list[int]) -> int:
    if gate.kind == "and":
        return circuit.all_of(inputs)
    if gate.kind == "or":
        return circuit.any_of(inputs)
    if gate.kind == "atleast":
        return circuit.at_least(gate.k, inputs)
    return circuit.odd_of(inputs) ^ (gate.kind == "not")
