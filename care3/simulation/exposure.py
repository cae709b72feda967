"""The hazard that sound units are under, and the moment at which it has added up to an amount."""

import numpy as np

from care3.scope import Regime
from care3.simulation.missions import Layout, Missions
from shared.arrays import Floats, Ints
from shared.hazards import ConstantHazard, Hazard, TabulatedHazard, WeibullHazard

_CERTAIN = 1e100
"""A steep hazard is cut off here, long after every unit has failed, lest it overflow."""
_BRIEF = 1e-7
"""Over this share of the clock's reading a hazard is constant, and a difference is round-off."""


class Hazards:
    """A scope's fault categories during one period."""

    def __init__(self, layout: Layout, regime: Regime):
        self._layout = layout
        hazards = [fault.hazard for fault in regime.faults]
        self.steady = np.array([h.value if isinstance(h, ConstantHazard) else 0.0 for h in hazards])
        self.varying = {i: h for i, h in enumerate(hazards) if not isinstance(h, ConstantHazard)}
        stages = regime.stages.values()
        self.units = np.array([int(stage.units) for stage in stages])
        self._active = np.array([int(stage.active or stage.units) for stage in stages])
        self._dormancy = np.array([float(stage.dormancy) for stage in stages])

    def in_effect(self, sound: Ints) -> Floats:
        """[..., stage]: sound units, with those not in use counted at their dormancy."""
        if (self._active == self.units).all():
            return sound.astype(float)
        in_use = np.minimum(sound, self._active)
        effective: Floats = in_use + self._dormancy * (sound - in_use)
        return effective

    def exposed_units(self, missions: Missions) -> Floats:
        """[mission, category]"""
        layout, lives = self._layout, self._layout.lives
        sound = self.units - layout.failed_by_stage(missions)
        if lives.transient.any():
            rows, slots = np.nonzero(lives.transient[missions.state])
            stages = layout.stage_of[lives.category[missions.state[rows, slots]]]
            np.subtract.at(sound, (rows, stages), 1)
        units: Floats = self.in_effect(sound)[:, layout.stage_of]
        return units

    def of_unit(self, start: Floats, length: Floats) -> Floats:
        """[mission, category]: the cumulative hazard of one unit."""
        exposure: Floats = length[:, None] * self.steady
        for index, hazard in self.varying.items():
            exposure[:, index] = _cumulative(hazard, start, length)
        return exposure

    def time_to(self, category: Ints, start: Floats, length: Floats, share: Floats) -> Floats:
        """How long each category takes to gather this share of its hazard over `length`."""
        wait = share * length
        for index, hazard in self.varying.items():
            rows = np.flatnonzero((category == index) & (length > _BRIEF * start))
            amount = share[rows] * _cumulative(hazard, start[rows], length[rows])
            moment = _inverse(hazard, hazard.cumulative(start[rows]) + amount)
            wait[rows] = np.clip(moment - start[rows], 0, length[rows])
        return wait


class Pressure:
    """The total hazard on each of some missions, for as long as their states stand."""

    def __init__(self, hazards: Hazards, missions: Missions):
        self._varying, self._start = hazards.varying, missions.time
        self.units = hazards.exposed_units(missions)
        self._steady = self.units @ hazards.steady

    def over(self, rows: Ints, length: Floats) -> Floats:
        total: Floats = self._steady[rows] * length
        for index, hazard in self._varying.items():
            total += self.units[rows, index] * _cumulative(hazard, self._start[rows], length)
        return total


def _cumulative(hazard: Hazard, start: Floats, length: Floats) -> Floats:
    before, after = (np.minimum(hazard.cumulative(t), _CERTAIN) for t in (start, start + length))
    exposure: Floats = np.maximum(after - before, 0)
    brief = length < _BRIEF * start
    rate = np.minimum(hazard.rate(start[brief] + length[brief] / 2), _CERTAIN)
    exposure[brief] = rate * length[brief]
    return exposure


def _inverse(hazard: WeibullHazard | TabulatedHazard, amounts: Floats) -> Floats:
    if isinstance(hazard, WeibullHazard):
        return hazard.scale * np.power(amounts, 1 / hazard.shape)
    times, rates = np.array(hazard.breaks), np.array(hazard.rates)
    areas = hazard.cumulative(times)
    slopes = np.append(np.diff(rates) / np.diff(times), 0.0) * (not hazard.stepwise)
    row = np.maximum(np.searchsorted(areas, amounts, side="left") - 1, 0)
    rest = amounts - areas[row]
    mean_rate = (rates[row] + np.sqrt(np.maximum(rates[row] ** 2 + 2 * slopes[row] * rest, 0))) / 2
    moments: Floats = times[row] + rest / np.where(mean_rate > 0, mean_rate, 1)
    return moments
