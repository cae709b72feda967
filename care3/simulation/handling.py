"""What happens to latent faults. Each function changes its missions in place."""

import numpy as np

from care3.simulation import draws
from care3.simulation.causes import EXHAUSTION, PAIR, UNCOVERED_FAULT, cause_code
from care3.simulation.columns import across
from care3.simulation.lives import EMPTY, Lives
from care3.simulation.missions import Layout, Missions
from shared.arrays import Bools, Ints
from shared.fault_process import FAILED, ISOLATED


def move_faults(
    random: draws.Random, layout: Layout, missions: Missions, slot: Ints, target: Ints, keep: Bools
) -> None:
    """Move one latent fault in each mission. With `keep` its clocks run on."""
    lives, rows = layout.lives, np.arange(len(missions))
    before = missions.state[rows, slot]
    category = lives.category[before]
    missions.state[rows, slot] = np.maximum(target, EMPTY)
    restarted = np.flatnonzero(~keep | (target < 0))
    start_clocks(random, lives, missions, restarted, slot[restarted])
    costly = np.flatnonzero(((target == ISOLATED) | (target == FAILED)) & lives.transient[before])
    fail_units(layout, missions, costly, category[costly], missions.unit[costly, slot[costly]])
    fatal = np.flatnonzero(target == FAILED)
    fail_coverage(missions, fatal, cause_code(UNCOVERED_FAULT, category[fatal]))
    if missions.paired.ndim == 3:
        gone = np.flatnonzero(target < 0)
        missions.paired[gone, slot[gone], :] = missions.paired[gone, :, slot[gone]] = False
        active = lives.active[missions.state]
        clash = missions.paired[rows, slot] & active & active[rows, slot, None]
        fatal = np.flatnonzero(across(np.logical_or, clash))
        partner = lives.category[missions.state[fatal, clash[fatal].argmax(axis=1)]]
        fail_coverage(missions, fatal, cause_code(PAIR, category[fatal], partner))


def start_clocks(
    random: draws.Random, lives: Lives, missions: Missions, rows: Ints, slots: Ints
) -> None:
    """Draw the delays that are not exponential, for faults that have just entered a state."""
    if len(lives.clock_sets) == 1:
        return
    missions.left[rows, slots] = np.inf
    sets = lives.clock_set[missions.state[rows, slots]]
    for index in np.unique(sets[sets > 0]).tolist():
        own, slot = rows[sets == index], slots[sets == index]
        clocks = lives.clock_sets[index]
        drawn = [draws.delays(random, delay, len(own), len(clocks) > 1) for delay in clocks]
        lengths = np.array([length for length, _ in drawn])
        missions.left[own, slot] = lengths.min(axis=0)
        missions.ring[own, slot] = lengths.argmin(axis=0)
        missions.weight[own] *= np.prod([weight for _, weight in drawn], axis=0)


def fail_units(layout: Layout, missions: Missions, rows: Ints, category: Ints, unit: Ints) -> None:
    missions.failed[rows, category] += 1
    if layout.linked_units:
        missions.down[rows[unit >= 0], unit[unit >= 0]] = True
    blamed = ~missions.uncovered[rows]
    missions.cause[rows[blamed]] = cause_code(EXHAUSTION, category[blamed])


def fail_coverage(missions: Missions, rows: Ints, cause: Ints) -> None:
    first = ~missions.uncovered[rows]
    missions.cause[rows[first]] = cause[first]
    missions.uncovered[rows] = True
