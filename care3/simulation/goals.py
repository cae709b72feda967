"""Roughly how likely a condition is to hold later, for conditions of any size."""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from care3.simulation.forecast import MAX_CELLS, Forecaster, Grid
from care3.simulation.legs import Leg
from care3.simulation.standing import Standing, Table
from shared.arrays import Floats
from shared.expressions import Call, Node, Number

Goal = Callable[[Standing], Floats]
"""To [mission, horizon]."""


class Goals:
    """Forecasts made during `leg`, for the ends of the legs `untils`."""

    def __init__(self, forecaster: Forecaster, leg: Leg, untils: Sequence[int]):
        self._forecaster, self._leg, self._untils = forecaster, leg, untils
        self._known: dict[tuple[Node, bool], Goal] = {}

    def size(self, node: Node) -> Goal:
        """The mean size of a measure."""
        if isinstance(node, Call) and self._forecaster.cells(node) > MAX_CELLS:
            if node.operator not in ("+", "*"):
                return self.chance(node)
            parts, join = list(map(self.size, node.arguments)), _JOINS[node.operator]
            return lambda standing: reduce(join, (part(standing) for part in parts))
        grid = self._forecaster.grid(node)
        return self._table(Grid(grid.axes, np.abs(grid.values)))

    def chance(self, node: Node, truth: bool = True) -> Goal:
        if (node, truth) not in self._known:
            self._known[node, truth] = _remembering(self._chance(node, truth))
        return self._known[node, truth]

    def _chance(self, node: Node, truth: bool) -> Goal:
        if isinstance(node, Call) and self._forecaster.cells(node) > MAX_CELLS // 10:
            terms = node.arguments
            if node.operator == "not":
                return self.chance(terms[0], not truth)
            if node.operator in ("and", "or"):
                return self._at_least(1 if node.operator == "or" else len(terms), terms, truth)
            if node.operator == "atleast" and isinstance(terms[0], Number):
                return self._at_least(int(np.ceil(terms[0].value)), terms[1:], truth)
            if node.operator == "if":
                yes, no = self.chance(terms[0]), self.chance(terms[0], False)
                then, otherwise = (self.chance(term, truth) for term in terms[1:])
                return lambda at: yes(at) * then(at) + no(at) * otherwise(at)
        grid = self._forecaster.grid(node)
        return self._table(Grid(grid.axes, ((grid.values != 0) == truth) * 1.0))

    def _at_least(self, least: int, terms: Sequence[Node], truth: bool) -> Goal:
        least = int(np.clip(least if truth else len(terms) + 1 - least, 0, len(terms) + 1))
        parts = [self.chance(term, truth) for term in terms]
        names = [path for term in terms for path in term.names]
        overlap = len(set(names)) < len(names)

        def chance(standing: Standing) -> Floats:
            chances = [part(standing) for part in parts]
            if least == 1:
                return np.minimum(reduce(np.add, chances), 1)
            if overlap and 0 < least <= len(chances):
                # One fault may serve several terms, so their product would be far too small.
                ranked: Floats = np.sort(chances, axis=0)[-least]
                return ranked
            ways = [np.ones_like(chances[0])] + [np.zeros_like(chances[0])] * least
            for one in chances:
                ways[1:] = [w * (1 - one) + v * one for v, w in pairwise(ways)]
            return ways[-1]

        return chance

    def _table(self, grid: Grid) -> Goal:
        means = [self._forecaster.expected(grid, self._leg, until) for until in self._untils]
        return Table(grid.axes, np.stack(means, axis=-1))


_JOINS = {"+": np.add, "*": np.multiply}


def _remembering(goal: Goal) -> Goal:
    """Definitions make terms share branches, which must not be worked out once for each path."""
    return lambda standing: standing.remembered(goal)
