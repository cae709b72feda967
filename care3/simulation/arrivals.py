"""A new fault. It gives two missions: one that it loses at once, and one that goes on."""

import numpy as np

from care3.scope import Regime
from care3.simulation import draws
from care3.simulation.causes import N_POINT, PAIR, UNCOVERED_FAULT, cause_code
from care3.simulation.columns import across
from care3.simulation.handling import fail_coverage, fail_units, start_clocks
from care3.simulation.lives import EMPTY, Births
from care3.simulation.missions import Layout, Missions
from care3.simulation.rules import Risks, Rules
from shared.arrays import Bools, Floats, Ints
from shared.fault_process import FAILED, ISOLATED


class Arrivals:
    """New faults during one period."""

    def __init__(self, layout: Layout, regime: Regime, births: Births):
        self._layout, self._births = layout, births
        self._rules = Rules(layout, regime)

    def strike(self, random: draws.Random, missions: Missions, category: Ints) -> list[Missions]:
        """`missions` are at the moment of the fault, and are used up."""
        if not across(np.logical_or, missions.state == EMPTY).all():
            missions = missions.with_slots(missions.state.shape[1] + 1)
        risks = self._rules.risks(missions, category)
        active = self._layout.lives.active[missions.state]
        # Each way is weighed for itself, so that a tiny one keeps its digits.
        covered, sole, each = 1 - risks.missed, risks.sole * active, risks.each * active
        unpicked = np.maximum(1 - risks.supercritical - across(np.add, sole), 0)
        unpaired = np.cumprod(np.column_stack([np.ones(len(each)), 1 - each]), axis=1)
        by_pair = covered[:, None] * (sole + unpicked[:, None] * unpaired[:, :-1] * each)
        spared = covered * unpicked * unpaired[:, -1]
        ways = np.column_stack([by_pair, risks.missed + covered * risks.supercritical])
        births = self._births.ways
        starts = births.weights[category]
        doomed = starts * ((births.targets[category] == FAILED) & ~missions.uncovered[:, None])
        fatal_starts = across(np.add, ways)[:, None] * starts + spared[:, None] * doomed
        ways[:, -1] += spared * doomed.sum(axis=1)
        rows = np.flatnonzero(fatal_starts.any(axis=1))
        lost = missions.take(rows)
        self._blame(random, lost, category[rows], ways[rows], risks.at_limit[rows])
        self._begin(random, lost, category[rows], fatal_starts[rows])
        slot = self._begin(random, missions, category, spared[:, None] * (starts - doomed))
        if missions.paired.ndim == 3:
            self._pair_up(random, missions, slot, risks, unpicked)
        return [lost, missions]

    def _blame(
        self, random: draws.Random, lost: Missions, category: Ints, ways: Floats, at_limit: Bools
    ) -> None:
        """`ways` are the chances of a fatal pair with each slot, and then of failing alone."""
        way, rows, slots = draws.pick(random, ways), np.arange(len(lost)), lost.state.shape[1]
        partner = self._layout.lives.category[lost.state[rows, np.minimum(way, slots - 1)]]
        alone = cause_code(np.where(at_limit, N_POINT, UNCOVERED_FAULT), category)
        fail_coverage(
            lost, rows, np.where(way == slots, alone, cause_code(PAIR, category, partner))
        )

    def _begin(
        self, random: draws.Random, missions: Missions, category: Ints, starts: Floats
    ) -> Ints:
        """Put the fault in an empty slot, and return that. `starts` weigh the ways to begin."""
        rows = np.arange(len(missions))
        way, weight = np.zeros(len(rows), np.int64), starts[:, 0]
        if starts.shape[1] > 1:
            way, weight = draws.pick_fairly(random, starts)
        missions.weight *= weight
        target = self._births.ways.targets[category, way]
        unit = self._victims(random, missions, category)
        slot: Ints = missions.state.argmin(axis=1)
        missions.state[rows, slot], missions.unit[rows, slot] = np.maximum(target, EMPTY), unit
        start_clocks(random, self._layout.lives, missions, rows, slot)
        costly = ~self._births.transient[category] | (target == ISOLATED) | (target == FAILED)
        fail_units(self._layout, missions, rows[costly], category[costly], unit[costly])
        return slot

    def _victims(self, random: draws.Random, missions: Missions, category: Ints) -> Ints:
        """Any sound unit, where depends_on makes it matter which; elsewhere -1."""
        layout, victims = self._layout, np.full(len(missions), -1)
        if not layout.linked_units:
            return victims
        sound = ~missions.down
        rows, slots = np.nonzero((missions.state != EMPTY) & (missions.unit >= 0))
        sound[rows, missions.unit[rows, slots]] = False
        for name, units in layout.units_of.items():
            struck = np.flatnonzero(np.isin(category, layout.members[name,]))
            victims[struck] = units.start + draws.pick(random, draws.evenly(sound[struck, units]))
        return victims

    def _pair_up(
        self, random: draws.Random, missions: Missions, slot: Ints, risks: Risks, unpicked: Floats
    ) -> None:
        """Draw the pairs with benign faults, given that none formed with an active one."""
        rows = np.arange(len(missions))
        latent = missions.state[rows, slot] != EMPTY
        benign = self._layout.lives.benign[missions.state] & latent[:, None]
        each, sole = risks.each * benign, risks.sole * benign
        proposal = np.where(each > 0, np.maximum(each, 0.5), 0)
        pairs = random.random(each.shape) < proposal
        ratio = np.where(pairs, each, 1 - each) / np.where(pairs, proposal, 1 - proposal)
        missions.weight *= across(np.multiply, ratio)
        if len(picked := np.flatnonzero(across(np.add, sole))):
            nobody = np.maximum(unpicked - across(np.add, sole), 0)
            chances = draws.normalised(np.column_stack([sole, nobody])[picked])
            partner, weight = draws.pick_fairly(random, chances)
            missions.weight[picked] *= weight
            pairs[picked] |= partner[:, None] == np.arange(pairs.shape[1])
        missions.paired[rows, slot, :] = missions.paired[rows, :, slot] = pairs
