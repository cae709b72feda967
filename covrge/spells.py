"""A spell: a stretch of a fault's life during which no clock starts afresh.

Its states are joined by exponential steps and share their other clocks. The whole life of a fault
with only exponential delays is one spell.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from covrge.fitting import Tolerance, fit
from covrge.piecewise import HORIZON, JUMP, MASS, Piecewise, gathered
from covrge.propagator import Propagator
from shared.arrays import Floats
from shared.distributions import Discrete, Distribution, Exponential
from shared.fault_process import FaultProcess

_SHORT_AGES = 2.0 ** np.arange(-12, 30, 4)
"""From about a second: a curve that rises slowly from zero needs these for short missions."""
_HEAD = 1e-9


@dataclass(frozen=True)
class _Clock:
    """A delay whose density is levelled before `head`, since it may be infinite at 0."""

    delay: Distribution
    targets: Floats
    """[state of the spell, where it then goes]"""
    head: float = 0.0

    def _level(self) -> float:
        return float(1 - self.delay.survival(np.array([self.head]))[0]) / self.head

    def survival(self, ages: Floats) -> Floats:
        later = self.delay.survival(ages)
        return np.where(ages < self.head, 1 - self._level() * ages, later) if self.head else later

    def density(self, ages: Floats) -> Floats:
        later = self.delay.density(ages)
        return np.where(ages < self.head, self._level(), later) if self.head else later

    def edges(self) -> Floats:
        """Where its panels must break. It has rung by the last."""
        marks = self.delay.landmarks()
        if not len(marks):
            return np.append(self.delay.corners(), self.delay.point_masses()[0])
        first, last = max(marks[0], self.head), min(marks[-1], HORIZON)
        ladder = first * 4.0 ** np.arange(math.log(last / first, 4))
        return np.concatenate([[self.head], ladder, marks[marks > self.head]])


class Spell:
    """The spell that begins in the latent states with the chances `start`."""

    def __init__(self, process: FaultProcess, start: Floats):
        stays, leaves = _split_rates(process)
        reached = start > 0
        while (more := (reached @ stays > 0) & ~reached).any():
            reached |= more
        self._states = np.flatnonzero(reached)
        self._leaves = leaves[reached]
        self._propagator = Propagator(
            start[reached], stays[np.ix_(reached, reached)], self._leaves.sum(axis=1)
        )
        own = zip(*(process.clocks(state) for state in self._states.tolist()), strict=True)
        self._clocks = [
            _Clock(steps[0].delay, np.array([s.targets for s in steps]), self._head(steps[0].delay))
            for steps in own
        ]

    def _head(self, delay: Distribution) -> float:
        marks = delay.landmarks()
        if not len(marks):
            return 0.0
        typical = marks[np.argmax(delay.survival(marks) < 0.6)]
        return _HEAD * min(float(typical), self._propagator.step, 1.0)

    def unfinished(self) -> float:
        """The chance that it outlasts any mission."""
        return float(self._occupancy(np.array([HORIZON])).sum())

    def fit(self, of_states: Floats, of_ends: Floats, tolerance: Tolerance) -> Piecewise:
        """Weighted sums, by age, of the chance of each state and the density of each ending.

        `of_states` is [latent state, column]; `of_ends` is [latent state or exit, column].
        """
        steady = of_states[self._states] + self._leaves @ of_ends

        def sample(ages: Floats) -> Floats:
            states = self._propagator(ages)
            values, survival = states @ steady, np.ones((len(ages), 1))
            for clock in self._clocks:
                later = clock.survival(ages)[:, None]
                ringing = clock.density(ages)[:, None] * (states @ (clock.targets @ of_ends))
                values, survival = values * later + survival * ringing, survival * later
            return values

        fitted = fit(sample, self._edges(), tolerance)
        if not self._clocks:
            return fitted
        ages, masses = self._point_masses(of_ends)
        corners = {0.0: JUMP}
        for clock in self._clocks:
            corners |= dict.fromkeys(clock.delay.corners().tolist(), JUMP)
            corners |= dict.fromkeys(clock.delay.point_masses()[0].tolist(), JUMP)
        corners |= dict.fromkeys(ages.tolist(), MASS)
        return replace(fitted, mass_ages=ages, masses=masses, corners=corners)

    def _occupancy(self, ages: Floats) -> Floats:
        states = self._propagator(ages)
        for clock in self._clocks:
            states *= clock.survival(ages)[:, None]
        return states

    def _edges(self) -> Floats:
        step, end = self._propagator.step, self._propagator.end
        edges = [np.array([0.0]), step * 2.0 ** np.arange(1, math.log2(end / step))]
        if len(self._states) > 1 or self._clocks:
            edges.append(_SHORT_AGES[step > _SHORT_AGES])
        for clock in self._clocks:
            edges.append(clock.edges())
            end = min(end, float(edges[-1].max()))
        return np.unique(np.append(np.minimum(np.concatenate(edges), end), end))

    def _point_masses(self, of_ends: Floats) -> tuple[Floats, Floats]:
        all_ages, all_masses = [], []
        for index, clock in enumerate(self._clocks):
            ages, chances = clock.delay.point_masses()
            for other, rival in enumerate(self._clocks):
                wins_ties = other > index and isinstance(rival.delay, Discrete)
                if other != index:
                    chances = chances * rival.survival(
                        np.nextafter(ages, -1) if wins_ties else ages
                    )
            all_ages.append(ages)
            all_masses.append(chances[:, None] * self._propagator(ages) @ clock.targets @ of_ends)
        return gathered(np.concatenate(all_ages), np.concatenate(all_masses))


def _split_rates(process: FaultProcess) -> tuple[Floats, Floats]:
    """The exponential steps: those within a spell, and those that end it."""
    size = process.size
    stays, leaves = np.zeros((size, size)), np.zeros_like(process.rates)
    clockless = np.array([not process.clocks(state) for state in range(size)])
    for state, steps in enumerate(process.steps):
        for step in steps:
            if isinstance(step.delay, Exponential):
                rates = step.delay.rate * step.targets
                within = step.keeps_clocks | (clockless & clockless[state])
                stays[state] += rates[:size] * within
                rates[:size] *= ~within
                leaves[state] += rates
    np.fill_diagonal(stays, 0)
    return stays, leaves
