"""The probability of a circuit, module by module."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from care3.options import Reduction
from care3.trees.static.circuit import Circuit, Logic
from care3.trees.static.diagram import Diagram
from shared.arrays import Floats


class DiagramModule(NamedTuple):
    """A module with shared inputs, which needed a decision diagram."""

    node: int
    variables: int
    size: int
    repeated: bool
    """Whether an earlier module had the same logic, and lent its diagram."""


def evaluate(
    circuit: Circuit,
    root: int,
    variables: Mapping[int, Floats],
    cases: int,
    without: frozenset[Reduction],
) -> tuple[Floats, list[DiagramModule]]:
    """The chances [node, holds or not, case] of `root` and its modules, from the variables'."""
    modules = {root} if "modules" in without else circuit.split(root)
    chances = np.full((len(circuit.nodes), 2, cases), np.nan)
    chances[0] = [[1], [0]]
    for node, chance in variables.items():
        chances[node] = chance
    diagrams: dict[tuple[Logic, ...], Diagram] = {}
    solved = []
    for node in circuit.beneath(root):
        gate = circuit.nodes[node]
        if node not in modules or not gate.inputs:
            continue
        if has_independent_inputs(circuit, node, modules):
            chances[node] = _of_independent(gate, of_literals(chances, gate.inputs))
            continue
        logic, nodes = circuit.extract(node, modules)
        repeated = logic in diagrams and "symmetry" not in without
        if not repeated:
            diagrams[logic] = diagram_of(logic)
        chances[node] = diagrams[logic].probability(chances[nodes])
        count = sum(not part.inputs for part in logic)
        solved.append(DiagramModule(node, count, diagrams[logic].size, repeated))
    return chances, solved


def diagram_of(logic: Sequence[Logic]) -> Diagram:
    from care3.trees.static.building import build_diagram  # Many trees need no diagram.

    return build_diagram(logic)


def has_independent_inputs(circuit: Circuit, node: int, modules: set[int]) -> bool:
    parts = circuit.inputs_of(node)
    return modules.issuperset(parts) and len(set(parts)) == len(parts)


def of_literals(chances: Floats, literals: Sequence[int]) -> Floats:
    """[literal, holds or not, case]"""
    rows = [row for literal in literals for row in (literal, literal ^ 1)]
    return chances.reshape(-1, chances.shape[2])[rows].reshape(len(literals), 2, -1)


def _of_independent(gate: Logic, inputs: Floats) -> Floats:
    if gate.kind == "and":
        return all_hold(inputs)
    if gate.kind == "atleast":
        return at_least(gate.k, inputs)
    odd, even = inputs[0]
    for holds, fails in inputs[1:]:
        odd, even = odd * fails + even * holds, odd * holds + even * fails
    return np.array([odd, even])


def all_hold(inputs: Floats) -> Floats:
    """Its opposite is summed over the first input that does not hold."""
    so_far = np.cumprod(inputs[:, 0], axis=0)
    return np.array([so_far[-1], inputs[0, 1] + (so_far[:-1] * inputs[1:, 1]).sum(axis=0)])


def at_least(k: int, inputs: Floats) -> Floats:
    counts = np.zeros((k + 1, inputs.shape[2]))
    counts[0] = 1
    for holds, fails in inputs:
        risen = counts[:-1] * holds
        counts[:-1] *= fails
        counts[1:] += risen
    return np.array([counts[-1], counts[:-1].sum(axis=0)])
