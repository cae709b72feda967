"""The Birnbaum importance of every variable of a static fault tree, in one pass from the top."""

import numpy as np

from care3.trees.combination import Combined
from care3.trees.static.circuit import Logic
from care3.trees.static.diagram import FALSE_NODE, TRUE_NODE, Diagram
from care3.trees.static.probability import diagram_of, of_literals
from shared.arrays import Floats, Ints

_CLOSE = 1e-7
"""Two probabilities that differ by less than this share are not subtracted."""


def criticalities(combined: Combined, top: int) -> Floats:
    """For each module of the circuit, how fast the chance of literal `top` rises with its own."""
    circuit, chances = combined.circuit, combined.chances[:, :, -1:]
    modules = set(np.flatnonzero(~np.isnan(chances[:, 0, 0])).tolist())
    on_diagrams = {diagram.node for diagram in combined.diagrams}
    diagrams: dict[tuple[Logic, ...], Diagram] = {}
    slopes = np.zeros(len(chances))
    slopes[top >> 1] = -1 if top & 1 else 1
    for node in reversed(circuit.beneath(top >> 1)):
        gate = circuit.nodes[node]
        if node in on_diagrams:
            logic, nodes = circuit.extract(node, modules)
            if logic not in diagrams:
                diagrams[logic] = diagram_of(logic)
            slopes[nodes] += slopes[node] * _of_diagram(diagrams[logic], chances[nodes, :, 0])
        elif node in modules and gate.inputs:
            literals = np.array(gate.inputs)
            local = _of_gate(gate, of_literals(chances, gate.inputs)[:, :, 0])
            slopes[literals >> 1] = slopes[node] * local * (1 - 2 * (literals & 1))
    return slopes


def products_of_others(factors: Floats) -> Floats:
    before = np.cumprod(np.r_[1.0, factors[:-1]])
    return np.asarray(before * np.cumprod(np.r_[1.0, factors[:0:-1]])[::-1], dtype=float)


def _of_gate(gate: Logic, inputs: Floats) -> Floats:
    if gate.kind == "and":
        return products_of_others(inputs[:, 0])
    if gate.kind == "xor":
        return products_of_others(inputs[:, 1] - inputs[:, 0])
    # An input decides where exactly k - 1 of the others hold.
    before, after = _counts_so_far(inputs, gate.k), _counts_so_far(inputs[::-1], gate.k)
    return np.asarray((before * after[::-1, ::-1]).sum(axis=1))


def _counts_so_far(inputs: Floats, k: int) -> Floats:
    """[input, count below k]: that just so many of the earlier inputs hold."""
    counts = np.zeros((len(inputs), k))
    counts[0, 0] = 1
    for row, (holds, fails) in enumerate(inputs[:-1]):
        counts[row + 1] = counts[row] * fails
        counts[row + 1, 1:] += counts[row, :-1] * holds
    return counts


def _of_diagram(diagram: Diagram, chances: Floats) -> Floats:
    """Over each variable's nodes: the chance of coming there, times the gap of its branches."""
    gaps, reach = _Gaps(diagram, chances), np.zeros(diagram.size)
    slopes = np.zeros(len(chances))
    reach[diagram.root] = 1
    for level in reversed(diagram.levels):
        here = reach[level.nodes]
        np.add.at(reach, level.high, here * chances[level.variable, 0])
        np.add.at(reach, level.low, here * chances[level.variable, 1])
        slopes[level.variable] = gaps.weighed(level.high, level.low, here)
    return slopes


class _Gaps:
    """Differences between the probabilities of nodes.

    Where two are too close to subtract, both are followed down together until they part or meet.
    """

    def __init__(self, diagram: Diagram, chances: Floats):
        size = self._size = diagram.size
        self._value, self._branch = np.zeros((size, 2)), np.zeros((size, 2))
        self._children = np.zeros((size, 2), dtype=np.int64)
        self._height = np.full(size, -1)
        self._value[TRUE_NODE, 0] = self._value[FALSE_NODE, 1] = 1
        for height, level in enumerate(diagram.levels):
            holds, fails = self._branch[level.nodes] = chances[level.variable]
            self._value[level.nodes] = (
                holds * self._value[level.high] + fails * self._value[level.low]
            )
            self._children[level.nodes] = np.c_[level.high, level.low]
            self._height[level.nodes] = height

    def weighed(self, first: Ints, second: Ints, weights: Floats) -> float:
        """The sum of weight * (P(first) - P(second))."""
        total = 0.0
        while len(weights):
            one, other = self._value[first], self._value[second]
            rare = one[:, 0] + other[:, 0] <= 1
            gap = np.where(rare, one[:, 0] - other[:, 0], other[:, 1] - one[:, 1])
            scale = np.where(rare, one[:, 0] + other[:, 0], one[:, 1] + other[:, 1])
            close = (np.abs(gap) < _CLOSE * scale) & (first != second)
            total += float(weights[~close] @ gap[~close])
            if weights[close] @ scale[close] * _CLOSE <= abs(total):
                return total + float(weights[close] @ gap[close])
            first, second, weights = self._descended(first[close], second[close], weights[close])
        return total

    def _descended(self, first: Ints, second: Ints, weights: Floats) -> tuple[Ints, Ints, Floats]:
        higher = np.where(self._height[first] >= self._height[second], first, second)
        tested = self._height[higher]
        one, other = (
            np.where(
                (self._height[nodes] == tested)[:, None], self._children[nodes], nodes[:, None]
            )
            for nodes in (first, second)
        )
        pairs, places = np.unique((one * self._size + other).ravel(), return_inverse=True)
        merged = np.bincount(places, (weights[:, None] * self._branch[higher]).ravel())
        return pairs // self._size, pairs % self._size, merged.astype(float)
