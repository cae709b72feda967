"""One step of every mission: it branches into each kind of event that can come next.

The branches' weights add up, on average, to the mission's own. No kind of event is left to luck:
however unlikely a second fault is within one second, it gets its branch.
"""

import numpy as np

from care3.scope import Scope
from care3.simulation import draws
from care3.simulation.arrivals import Arrivals
from care3.simulation.columns import across
from care3.simulation.exposure import Hazards, Pressure
from care3.simulation.handling import move_faults
from care3.simulation.legs import Leg
from care3.simulation.missions import Layout, Missions
from care3.simulation.repairs import Repairs
from care3.simulation.tally import Tally
from shared.arrays import Bools, Floats, Ints

_MAX_EXPONENT = 700.0
_MAX_REPORTS = 16
_SHARE_OF_LOT, _SHARE_OF_END = 0.2, 0.25


class Stepper:
    """Steps within one leg."""

    def __init__(self, scope: Scope, layout: Layout, leg: Leg, times: Floats, harm: Floats):
        """`harm` weighs each category by what one such fault does to the chance of loss."""
        self._layout, self._lives, self._leg, self._harm = layout, layout.lives, leg, harm
        self._times = times[: leg.reports.stop]
        regime = scope.regimes[leg.period]
        self._hazards = Hazards(layout, regime)
        self._repairs = Repairs(layout, scope, leg.period)
        self._arrivals = Arrivals(layout, regime, layout.lives.births[leg.period])

    def step(
        self, random: draws.Random, missions: Missions, tally: Tally
    ) -> tuple[Missions, list[Missions]]:
        """The branches that reach the end of the leg, and the others."""
        pressure, rows = Pressure(self._hazards, missions), np.arange(len(missions))
        repairs = self._repairs.rates(missions)
        rate = across(np.add, self._lives.rate[missions.state]) + across(np.add, repairs)
        remaining, ringing = self._leg.end - missions.time, across(np.minimum, missions.left)
        length = np.minimum(remaining, ringing)
        exposure = pressure.over(rows, length)
        self._count(random, missions, pressure, rate, length, tally)
        quiet = np.exp(-rate * length - exposure)
        rings = ringing < remaining
        done = np.flatnonzero(~rings & (quiet > 0))
        arrived = self._advanced(missions, done, length[done], quiet[done])
        arrived.time[:], arrived.report[:] = self._leg.end, self._leg.reports.stop
        branches = self._faults(random, missions, pressure, rate, length)
        if len(rung := np.flatnonzero(rings & (quiet > 0))):
            branches.append(self._rings(random, missions, rung, length[rung], quiet[rung]))
        if len(moved := np.flatnonzero(rate * length > 0)):
            total = (rate * length + exposure)[moved]
            share = draws.cut_exponential(random, total)
            wait = share * length[moved]
            unmoved = total * share - rate[moved] * wait - pressure.over(moved, wait)
            # Per unit of rate: the chance that nothing came first, over the density drawn from.
            weight = np.exp(unmoved) * length[moved] * -np.expm1(-total) / total
            branches += self._moves(random, missions, moved, wait, weight, repairs[moved])
        return arrived, branches

    def _count(
        self,
        random: draws.Random,
        missions: Missions,
        pressure: Pressure,
        rate: Floats,
        length: Floats,
        tally: Tally,
    ) -> None:
        """Tally each mission at the reported times that it may reach as it stands."""
        reach = length / np.maximum(rate * length / _MAX_EXPONENT, 1)
        last = np.where(
            reach >= self._leg.end - missions.time, self._leg.end, missions.time + reach
        )
        counts = np.maximum(np.searchsorted(self._times, last, side="right") - missions.report, 0)
        # On a very fine curve only some missions are counted, and those for more.
        boost = np.maximum(counts / _MAX_REPORTS, 1)
        counts[random.random(len(counts)) * boost > 1] = 0
        counted = np.flatnonzero(counts)
        owner = np.repeat(np.arange(len(counted)), counts[counted])
        rows = counted[owner]
        reports = missions.report[rows] + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
        wait = np.maximum(self._times[reports] - missions.time[rows], 0)
        survival = np.exp(-rate[rows] * wait - pressure.over(rows, wait))
        tally.count(
            self._leg.period, missions.take(counted), owner, reports, boost[rows] * survival
        )

    def _advanced(self, missions: Missions, rows: Ints, wait: Floats, factor: Floats) -> Missions:
        later = missions.take(rows)
        counted = np.searchsorted(self._times, later.time, side="right")
        later.time = np.minimum(later.time + wait, self._leg.end)
        later.report = np.maximum(counted, np.searchsorted(self._times, later.time))
        later.left -= wait[:, None]
        later.weight *= factor
        return later

    def _rings(
        self, random: draws.Random, missions: Missions, rows: Ints, wait: Floats, factor: Floats
    ) -> Missions:
        rings, slot = self._lives.rings, missions.left[rows].argmin(axis=1)
        ring = self._lives.first_ring[missions.state[rows, slot]] + missions.ring[rows, slot]
        own, way, chance = draws.two_ways(random, rings.weights[ring])
        later = self._advanced(missions, rows[own], wait[own], factor[own] * chance)
        target = rings.targets[ring[own], way]
        move_faults(random, self._layout, later, slot[own], target, np.zeros(len(own), bool))
        return later

    def _moves(
        self,
        random: draws.Random,
        missions: Missions,
        rows: Ints,
        wait: Floats,
        factor: Floats,
        repairs: Floats,
    ) -> list[Missions]:
        """An exponential step of a latent fault, or a repair."""
        moves, states = self._lives.moves, missions.state[rows]
        own, column, rate = draws.two_ways(random, moves.weights[states].reshape(len(rows), -1))
        slot, way = np.divmod(column, moves.weights.shape[1])
        later = self._advanced(missions, rows[own], wait[own], factor[own] * rate)
        chosen = (states[own, slot], way)
        target, keep = moves.targets[chosen], moves.keeps_clocks[chosen]
        move_faults(random, self._layout, later, slot, target, keep)
        if not repairs.any():
            return [later]
        own, column, rate = draws.two_ways(random, repairs)
        repaired = self._advanced(missions, rows[own], wait[own], factor[own] * rate)
        self._repairs.apply(repaired, column)
        return [later, repaired]

    def _faults(
        self,
        random: draws.Random,
        missions: Missions,
        pressure: Pressure,
        rate: Floats,
        cap: Floats,
    ) -> list[Missions]:
        """A new fault within the window until a latent one moves, which is drawn unbiased."""
        lot = random.standard_exponential(len(rate))
        window = np.divide(lot, rate, out=cap.copy(), where=rate * cap > lot)
        exposures = pressure.units * self._hazards.of_unit(missions.time, window)
        rows = np.flatnonzero(across(np.add, exposures))
        if not len(rows):
            return []
        exposures, window = exposures[rows], window[rows]
        category, exposure = self._category(random, missions, rows, exposures)
        timed = across(
            np.logical_or, self._lives.benign[missions.state] & np.isfinite(missions.left)
        )
        share, density = self._share(random, across(np.add, exposures), timed[rows])
        wait = self._hazards.time_to(category, missions.time[rows], window, share)
        factor = exposure * np.exp(-pressure.over(rows, wait)) / density
        return self._arrivals.strike(random, self._advanced(missions, rows, wait, factor), category)

    def _category(
        self, random: draws.Random, missions: Missions, rows: Ints, exposures: Floats
    ) -> tuple[Ints, Floats]:
        """Drawn by hazard, by harm, by lot or from a stage already struck; with its exposure."""
        if exposures.shape[1] == 1:
            return np.zeros(len(rows), np.int64), exposures[:, 0]
        struck = self._layout.failed_by_stage(missions)[rows][:, self._layout.stage_of]
        proposal = draws.normalised(
            0.4 * draws.normalised(exposures)
            + 0.25 * draws.normalised(exposures * self._harm)
            + 0.25 * draws.normalised(exposures * struck)
            + 0.1 * draws.evenly(exposures > 0)
        )
        chosen = (np.arange(len(rows)), draws.pick(random, proposal))
        return chosen[1], exposures[chosen] / proposal[chosen]

    def _share(self, random: draws.Random, totals: Floats, timed: Bools) -> tuple[Floats, Floats]:
        """How much of the window's hazard passes before the fault, and the density drawn from.

        Just before a `timed` benign fault recurs, a new one is far more dangerous than earlier.
        """
        share = draws.cut_exponential(random, totals)
        by_lot, by_end = _SHARE_OF_LOT * bool(self._hazards.varying), _SHARE_OF_END * timed
        if not (by_lot or timed.any()):
            return share, draws.cut_exponential_density(share, totals)
        lot, count = random.random(len(totals)), len(totals)
        share = np.where(lot < by_lot, random.random(count), share)
        share = np.where(lot > 1 - by_end, 1 - draws.near_zero(random, count), share)
        natural = (1 - by_lot - by_end) * draws.cut_exponential_density(share, totals)
        return share, natural + by_lot + by_end * draws.near_zero_density(1 - share)
