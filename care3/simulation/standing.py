"""Where missions stand in the guide's tables."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from care3.simulation.columns import across
from care3.simulation.forecast import KNOTS, Axis
from care3.simulation.legs import Leg
from care3.simulation.missions import Counts, Layout, Missions
from shared.arrays import Floats, Ints


class Standing:
    """The missions' knots and counts, each worked out when it is first read."""

    def __init__(self, layout: Layout, leg: Leg, missions: Missions, isolate: bool = False):
        """With `isolate`, latent transients count as failed units."""
        self._layout, self._missions, self._isolate = layout, missions, isolate
        length = leg.end - leg.start
        passed = (missions.time - leg.start) / length if length else np.ones(len(missions))
        self.knot = (passed * KNOTS).astype(np.int64)
        self._known: dict[Axis, Ints] = {}
        self._values: dict[object, Floats] = {}

    def remembered(self, goal: Callable[["Standing"], Floats]) -> Floats:
        if goal not in self._values:
            self._values[goal] = goal(self)
        return self._values[goal]

    def count(self, axis: Axis) -> Ints:
        if axis not in self._known:
            self._known[axis] = np.minimum(self._count(axis), axis.size - 1)
        return self._known[axis]

    def _count(self, axis: Axis) -> Ints:
        layout, missions, members = self._layout, self._missions, axis.members
        count: Ints = np.zeros(len(missions), np.int64)
        if axis.kind == "failed":
            for member in members:
                count += missions.failed[:, member]
        elif axis.kind in ("stranded", "uncovered"):
            count += Counts(layout, missions)[axis.path]
        if axis.kind == "latent":
            count += across(np.add, layout.slots_of(missions, members))
        elif self._isolate and members:
            transient = layout.lives.transient[missions.state]
            count += across(np.add, layout.slots_of(missions, members) & transient)
        return count


@dataclass(frozen=True, eq=False)
class Table:
    axes: tuple[Axis, ...]
    values: Floats
    """[knot, counts..., horizon]"""

    def __call__(self, standing: Standing) -> Floats:
        """[mission, horizon]"""
        cell = standing.knot
        for axis in self.axes:
            cell = cell * axis.size + standing.count(axis)
        return self.values.reshape(-1, self.values.shape[-1]).take(cell, axis=0)
