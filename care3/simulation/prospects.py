"""Rough figures for what lies ahead of a latent fault. They steer effort, never the answer."""

from dataclasses import dataclass

import numpy as np

from care3.simulation.lives import EMPTY, Lives, Ways
from care3.simulation.missions import Missions
from shared.arrays import Floats
from shared.fault_process import FAILED, ISOLATED, FaultProcess

_CUTS = np.append(0, 1 / (1 + np.exp(np.linspace(28, -28, 225))))
_LEVELS, _SHARES = (_CUTS[:-1] + _CUTS[1:]) / 2, np.diff(_CUTS)
"""Quantiles that reach far into both tails, and the chance that each stands for."""


class Figure:
    """Something that a fault is expected to come to."""

    def __init__(self, lives: Lives, by_state: Floats, exit_worth_one: int | None = None):
        self._lives, self._by_state, self._exit = lives, by_state, exit_worth_one
        self._by_move = self.over(lives.moves) / np.where(lives.rate > 0, lives.rate, 1)
        self._by_ring = self.over(lives.rings)

    def over(self, ways: Ways) -> Floats:
        """For each row of ways, its weighted sum over where they lead."""
        figures = self._by_state[np.maximum(ways.targets, EMPTY)] + (ways.targets == self._exit)
        sums: Floats = (ways.weights * figures).sum(axis=1)
        return sums

    def of(self, missions: Missions) -> Floats:
        """[mission, slot], in the light of the delays drawn: a rare clock may be about to ring."""
        lives, figures = self._lives, self._by_state[missions.state]
        if len(lives.clock_sets) > 1:
            timed = np.isfinite(missions.left)
            state, left = missions.state[timed], missions.left[timed]
            exponent = -lives.rate[state] * left
            rung = self._by_ring[lives.first_ring[state] + missions.ring[timed]]
            figures[timed] = np.exp(exponent) * rung - np.expm1(exponent) * self._by_move[state]
        return figures


@dataclass(frozen=True, eq=False)
class Prospects:
    active_time: Floats
    exposed_time: Figure
    """The time for which a new fault could be fatal beside it, its benign time discounted."""
    exposure: Floats
    """By state: how much of its time counts as exposed."""
    fails: Figure
    isolated: Figure
    waking: Floats
    """By state: the rate at which it turns active when it is benign."""
    steps: Floats
    """By state: how many more states it passes through."""


def prospects_of(lives: Lives, mission: float) -> Prospects:
    columns = np.zeros((len(lives.active), 6))
    for first, process in lives.processes:
        if process.size:
            columns[first : first + process.size] = _figures(process, max(mission, 1e-12))
    active_time, benign_time, fails, isolated, steps, waking = columns.T.copy()
    danger = np.minimum(waking * active_time.max(), 1)
    return Prospects(
        active_time,
        Figure(lives, active_time + danger * benign_time),
        np.where(lives.active, 1, danger),
        Figure(lives, fails, FAILED),
        Figure(lives, isolated, ISOLATED),
        waking,
        steps,
    )


def _figures(process: FaultProcess, mission: float) -> Floats:
    size, active = process.size, process.active
    stays, onward = np.zeros(size), np.zeros((size, size + 3))
    for state in range(size):
        stays[state], onward[state] = _stay(process, state, mission)
    exits = onward[:, [FAILED, ISOLATED]]
    gains = np.column_stack([stays * active, stays * ~active, exits, np.ones(size)])
    totals = np.abs(np.linalg.solve(np.eye(size) * (1 + 1e-12) - onward[:, :size], gains))
    waking = onward[:, :size].sum(axis=1) / stays * ~active
    return np.column_stack([totals, np.where(active, waking.max(), waking)])


def _stay(process: FaultProcess, state: int, mission: float) -> tuple[float, Floats]:
    """The mean time in a state, and where the fault then goes. The mission's end competes too."""
    rates, clocks = process.rates[state], process.clocks(state)
    total = rates.sum() + 1 / mission
    if not clocks:
        return 1 / total, rates / total
    stay, onward = 1e-30, np.zeros(len(rates))
    for index, step in enumerate(clocks):
        ages, first = step.delay.outlasted(_LEVELS), _SHARES
        for other, rival in enumerate(clocks):
            if other != index:
                first = first * rival.delay.survival(ages * (1 - 1e-9 * (other > index)))
        stay -= float(first @ np.expm1(-total * ages)) / total
        onward += first @ np.exp(-total * ages) * step.targets
    return stay, rates * stay + onward
