"""Repair and restart. Crews know only of isolated faults, and share their time among them."""

import numpy as np

from care3.scope import Scope
from care3.simulation.lives import EMPTY
from care3.simulation.missions import Layout, Missions
from shared.arrays import Floats, Ints


class Repairs:
    """During one period."""

    def __init__(self, layout: Layout, scope: Scope, period: int):
        self._layout = layout
        stages = scope.regimes[period].stages.values()
        group = scope.timeline.periods[period].model.subsystems.get(scope.name or "")
        self._restart = float(group.restart or 0) if group else 0.0
        self.rate = np.array([float(stage.repair or 0) for stage in stages])
        self.crews = np.array([int(stage.crews or stage.units) for stage in stages])

    @property
    def longest(self) -> float:
        """The longest of the mean times that they take."""
        return max(
            (1 / rate for rate in (*self.rate.tolist(), self._restart) if rate), default=np.inf
        )

    def rates(self, missions: Missions) -> Floats:
        """[mission, each category and then restart]; with no columns where there is neither."""
        if not (self.rate.any() or self._restart):
            return np.zeros((len(missions), 0))
        layout, lives = self._layout, self._layout.lives
        isolated = missions.failed.astype(float)
        rows, slots = np.nonzero((missions.state != EMPTY) & ~lives.transient[missions.state])
        np.subtract.at(isolated, (rows, lives.category[missions.state[rows, slots]]), 1)
        waiting = isolated @ (layout.stage_of[:, None] == np.arange(len(self.rate)))
        each = self.rate * np.minimum(waiting, self.crews) / np.maximum(waiting, 1)
        restarts = self._restart * missions.uncovered
        return np.column_stack([isolated * each[:, layout.stage_of], restarts])

    def apply(self, missions: Missions, column: Ints) -> None:
        """A restart clears the coverage failure, and finds every lasting fault."""
        restarted = column == len(self._layout.faults)
        missions.failed[np.flatnonzero(~restarted), column[~restarted]] -= 1
        found = restarted[:, None] & ~self._layout.lives.transient[missions.state]
        missions.state[found], missions.left[found] = EMPTY, np.inf
        missions.uncovered[restarted] = missions.paired[restarted] = False
