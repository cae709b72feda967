"""One round of missions, from the start to the end."""

from collections.abc import Mapping

import numpy as np

from care3.outcomes import Outcomes
from care3.scope import Scope
from care3.simulation.guide import guides_of
from care3.simulation.legs import Leg, legs_of
from care3.simulation.missions import Layout, Missions, joined
from care3.simulation.prospects import Prospects, prospects_of
from care3.simulation.repairs import Repairs
from care3.simulation.selection import Selector
from care3.simulation.stepping import Stepper
from care3.simulation.stopping import Stopping
from care3.simulation.tally import Tally
from shared.arrays import Floats
from shared.errors import AccuracyError

BATCHES = 64
_STEP_OVERHEAD = 2_000
"""A step costs as much as this many missions, however few it has."""
_MAX_STEPS_OF_A_FAULT = 1_000
_MAX_ROUND_WORK = 30_000_000


class Engine:
    def __init__(self, scope: Scope, children: Mapping[str, Outcomes], times: Floats, seed: int):
        self._scope = scope
        self.stopping = Stopping(scope, children)
        self._layout = layout = Layout(scope)
        memory = Repairs(layout, scope, 0).longest if self.stopping.recovers else np.inf
        self._legs = legs_of(scope, times, memory)
        prospects = prospects_of(layout.lives, float(times[-1]))
        _refuse_flicker(layout, prospects)
        self._guides = guides_of(scope, layout, prospects, self._legs, children)
        self._steppers = [
            Stepper(scope, layout, leg, times, guide.harm())
            for leg, guide in zip(self._legs, self._guides, strict=True)
        ]
        # Subsystems must not share their random numbers, or their errors would add up.
        self._random = np.random.default_rng([abs(seed), seed < 0, *(scope.name or "").encode()])
        self.tally = Tally(scope, layout, times, BATCHES)
        self.cost = 1 + len(layout.faults) / 12
        """The work of one step of one mission."""
        self.work = 0.0

    def run(self, size: int) -> None:
        """Add `size` missions, a multiple of BATCHES, to the tally."""
        self.tally.begin_round(size)
        limit = self.work + _MAX_ROUND_WORK * max(size / 4096, 1)
        missions = self._layout.fresh(size, BATCHES)
        stopped = missions.take(np.zeros(0, np.int64))
        for leg in self._legs:
            missions, stopped = self._through(leg, missions, stopped, size, limit)
            self.tally.count_stopped(leg, stopped)
            if leg.ends_period and len(missions):
                missions.past_loss += self._guides[leg.number].loss_at_end(missions)
            for group in (missions, stopped) if leg.ends_period else ():
                group.past = self.tally.reading_of(leg.period, group) if len(group) else group.past
        self.tally.blame(stopped, np.ones(len(stopped)))
        self.tally.blame(missions, np.minimum(missions.past_loss + missions.uncovered, 1))

    def _through(
        self, leg: Leg, missions: Missions, stopped: Missions, size: int, limit: float
    ) -> tuple[Missions, Missions]:
        """The missions at the end of a leg, and all that have stopped by then."""
        guide, stepper = self._guides[leg.number], self._steppers[leg.number]
        lost_on_entry = self.stopping.stops(self._layout, leg.period, missions)
        all_stopped = [stopped, missions.take(np.flatnonzero(lost_on_entry))]
        missions = missions.take(np.flatnonzero(~lost_on_entry))
        lost = sum(group.weight.sum() for group in all_stopped)
        selector = Selector(size, guide.horizons, leg.is_horizon, lost)
        all_waiting = [missions.take(np.zeros(0, np.int64))]
        while len(missions):
            self._spend(missions, limit)
            arrived, branches = stepper.step(self._random, missions, self.tally)
            missions = joined([arrived, *branches])
            waits = np.arange(len(missions)) < len(arrived)
            stops = self.stopping.stops(self._layout, leg.period, missions)
            rows, weights = selector.select(self._random, missions, guide(missions), waits, stops)
            waits, stops = waits[rows], stops[rows]
            groups = []
            for own in (waits, stops & ~waits, ~(waits | stops)):
                groups.append(missions.take(rows[own]))
                groups[-1].weight = weights[own]
            all_waiting.append(groups[0])
            all_stopped.append(groups[1])
            missions = groups[2]
        return joined(all_waiting), joined(all_stopped)

    def _spend(self, missions: Missions, limit: float) -> None:
        slots = missions.state.shape[1]
        self.work += (len(missions) + _STEP_OVERHEAD) * (self.cost + slots / 8)
        if self.work > limit:
            raise AccuracyError(
                f"a mission of {self._scope.label} has too many events to simulate one by one",
                hint="use --method rm4 or exact",
            )


def _refuse_flicker(layout: Layout, prospects: Prospects) -> None:
    state = int(prospects.steps.argmax())
    if prospects.steps[state] > _MAX_STEPS_OF_A_FAULT:
        fault = layout.faults[layout.lives.category[state]]
        raise AccuracyError(
            f"a fault in {fault.label} changes state about {prospects.steps[state]:.0e} times, "
            f"and the simulation follows at most {_MAX_STEPS_OF_A_FAULT:,}",
            (*fault.key, "coverage"),
            "use --method rm4 or exact",
        )
