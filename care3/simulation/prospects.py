"""Rough figures for what lies ahead of a latent fault. They steer effort, never the answer."""

from dataclasses import dataclass

import numpy as np

from care3.simulation.lives import Lives
from shared.arrays import Floats
from shared.fault_process import FAILED, ISOLATED, FaultProcess

_LEVELS = (np.arange(256) + 0.5) / 256
_SHUFFLE = 37
"""Coprime to the number of levels, so that competing clocks meet in many orders."""
_UNSEEN = 1e-6


@dataclass(frozen=True, eq=False)
class Prospects:
    """By latent state."""

    active_time: Floats
    exposed_time: Floats
    """The time for which a new fault could be fatal beside it, its benign time discounted."""
    fails: Floats
    isolated: Floats
    waking: Floats
    """The rate at which it turns active when it is benign."""


def prospects_of(lives: Lives, mission: float) -> Prospects:
    columns = np.zeros((len(lives.active), 5))
    for first, process in lives.processes:
        if process.size:
            columns[first : first + process.size] = _figures(process, max(mission, 1e-12))
    active_time, benign_time, fails, isolated, waking = columns.T
    danger = np.minimum(waking * active_time.max(), 1)
    return Prospects(active_time, active_time + danger * benign_time, fails, isolated, waking)


def _figures(process: FaultProcess, mission: float) -> Floats:
    size, active = process.size, process.active
    stays, onward = np.zeros(size), np.zeros((size, size + 3))
    for state in range(size):
        stays[state], onward[state] = _stay(process, state, mission)
    gains = np.column_stack([stays * active, stays * ~active, onward[:, [FAILED, ISOLATED]]])
    totals = np.abs(np.linalg.solve(np.eye(size) * (1 + 1e-12) - onward[:, :size], gains))
    waking = onward[:, :size].sum(axis=1) / stays * ~active
    return np.column_stack([totals, np.where(active, waking.max(), waking)])


def _stay(process: FaultProcess, state: int, mission: float) -> tuple[float, Floats]:
    """The mean time in a state, and where the fault then goes. The mission's end competes too."""
    rates, clocks = process.rates[state], process.clocks(state)
    total = rates.sum() + 1 / mission
    if not clocks:
        return 1 / total, rates / total
    order = np.arange(len(_LEVELS))
    lengths = np.array(
        [
            step.delay.outlasted(_LEVELS[order * pow(_SHUFFLE, index, len(order)) % len(order)])
            for index, step in enumerate(clocks)
        ]
    )
    first = lengths.min(axis=0)
    stay = max(float(np.mean(-np.expm1(-total * first)) / total), 1e-30)
    wins = np.bincount(lengths.argmin(axis=0), np.exp(-total * first), len(clocks)) / len(order)
    wins = np.maximum(wins, _UNSEEN * wins.sum()) * (1 - _UNSEEN * len(clocks))
    return stay, rates * stay + wins @ np.array([step.targets for step in clocks])
