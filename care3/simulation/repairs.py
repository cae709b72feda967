"""Repair: crews know only of isolated faults, and share their time evenly among them."""

import numpy as np

from care3.scope import Regime
from care3.simulation.lives import EMPTY
from care3.simulation.missions import Layout, Missions
from shared.arrays import Floats


class Repairs:
    """During one period."""

    def __init__(self, layout: Layout, regime: Regime):
        self._layout = layout
        stages = regime.stages.values()
        self.rate = np.array([float(stage.repair or 0) for stage in stages])
        self.crews = np.array([int(stage.crews or stage.units) for stage in stages])

    def rates(self, missions: Missions) -> Floats:
        """[mission, category]; it has no columns where nothing is repaired."""
        if not self.rate.any():
            return np.zeros((len(missions), 0))
        layout, lives = self._layout, self._layout.lives
        isolated = missions.failed.astype(float)
        rows, slots = np.nonzero((missions.state != EMPTY) & ~lives.transient[missions.state])
        np.subtract.at(isolated, (rows, lives.category[missions.state[rows, slots]]), 1)
        waiting = isolated @ (layout.stage_of[:, None] == np.arange(len(self.rate)))
        each = self.rate * np.minimum(waiting, self.crews) / np.maximum(waiting, 1)
        rates: Floats = isolated * each[:, layout.stage_of]
        return rates
