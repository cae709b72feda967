"""The most probable minimal cut sets, found without listing the rest.

The variables that hold along a path to `true` are a cut set, and every minimal one is some
path's. Paths are taken in order of probability, so a set's subsets all come before it.
"""

import heapq
from collections.abc import Mapping
from math import log

import numpy as np

from care3.trees.static.circuit import Circuit, Logic
from care3.trees.static.diagram import FALSE_NODE, TRUE_NODE, Diagram
from care3.trees.static.probability import diagram_of

_MOST_STEPS = 5_000_000
_STEPS_PER_SET = 2_000
_UNREACHABLE = 2**61
_COST_OF_IMPOSSIBLE = 1e3
_RESOLUTION = 2**30


def most_probable(
    circuit: Circuit, top: int, probability: Mapping[int, float], count: int
) -> tuple[list[list[int]], bool]:
    """Up to `count` sets of variables, and whether the search gave up before it had them.

    Under negation, a cut set makes `top` hold when every other variable does not.
    """
    logic, nodes = circuit.extract(top >> 1, set())
    if top >> 1 == 0:
        return [[]] * (1 - top), False
    diagram = diagram_of([*logic, Logic("and", (2 * len(logic) - 2 + (top & 1),))])
    costs = [_cost(probability.get(node, 1)) for node in nodes]
    sets, gave_up = _Search(diagram, costs).run(count)
    return [[nodes[variable] for variable in sorted(found)] for found in sets], gave_up


def _cost(probability: float) -> int:
    """Whole, so that ties are exact, and above 0, so that a subset is always the cheaper."""
    return 1 + round(_RESOLUTION * (-log(probability) if probability else _COST_OF_IMPOSSIBLE))


class _Search:
    def __init__(self, diagram: Diagram, costs: list[int]):
        self._root, self._costs = diagram.root, costs
        # By node: its variable, its two children, and the least cost from there to `true`.
        self._table = np.zeros((diagram.size, 4), dtype=np.int64)
        variable, high, low, least = self._table.T
        least[FALSE_NODE] = _UNREACHABLE
        for level in diagram.levels:
            at = level.nodes
            variable[at], high[at], low[at] = level.variable, level.high, level.low
            least[at] = np.minimum(least[level.high] + costs[level.variable], least[level.low])
        self._least = least
        self._found: list[tuple[int, ...]] = []
        self._by_last: dict[int, list[frozenset[int]]] = {}
        self._pending: list[tuple[int, int, int, tuple[int, ...]]] = []
        self._steps = 0

    def run(self, count: int) -> tuple[list[tuple[int, ...]], bool]:
        self._put_off(0, self._root, ())
        while self._pending and len(self._found) < count and () not in self._found[:1]:
            if self._steps > _MOST_STEPS + _STEPS_PER_SET * len(self._found):
                return self._found, True
            total, _, node, chosen = heapq.heappop(self._pending)
            if not any(self._covers_a_set(chosen[: end + 1]) for end in range(len(chosen))):
                self._follow(total - int(self._least[node]), node, chosen)
        return self._found, False

    def _put_off(self, spent: int, node: int, chosen: tuple[int, ...]) -> None:
        if node != FALSE_NODE:
            entry = (spent + int(self._least[node]), -self._steps, node, chosen)
            heapq.heappush(self._pending, entry)

    def _covers_a_set(self, chosen: tuple[int, ...]) -> bool:
        """Whether its last variable completes a set that is already found."""
        return any(map(frozenset(chosen).issuperset, self._by_last.get(chosen[-1], ())))

    def _follow(self, spent: int, node: int, chosen: tuple[int, ...]) -> None:
        """Take the cheapest way on from `node`, and put off each turning that it passes."""
        while node != TRUE_NODE:
            self._steps += 1
            variable, high, low, least = self._table[node].tolist()
            taken = (spent + self._costs[variable], high, (*chosen, variable))
            if self._least[low] == least:
                self._put_off(*taken)
                node = low
                continue
            self._put_off(spent, low, chosen)
            spent, node, chosen = taken
            if self._covers_a_set(chosen):
                return
        self._found.append(chosen)
        if chosen:
            self._by_last.setdefault(chosen[-1], []).append(frozenset(chosen))
