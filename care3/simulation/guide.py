"""What each mission is likely to add to each of the results that are sought.

The guide decides only where effort goes. A wrong guess costs precision, and the interval shows it.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from care3.outcomes import Outcomes
from care3.scope import UNCOVERED, Scope
from care3.simulation.columns import across
from care3.simulation.dangers import Dangers, threats_of
from care3.simulation.forecast import Forecaster
from care3.simulation.goals import Goal, Goals
from care3.simulation.legs import Leg
from care3.simulation.missions import Layout, Missions
from care3.simulation.prospects import Prospects
from care3.simulation.standing import Standing
from shared.arrays import Floats
from shared.expressions import apply


class Guide:
    """For one leg. Its columns: loss by the criterion at each horizon ahead, coverage failure at
    each, and then the outcomes and measures at the end of the mission.
    """

    def __init__(
        self,
        scope: Scope,
        layout: Layout,
        forecaster: Forecaster,
        prospects: Prospects,
        dangers: Dangers,
        legs: Sequence[Leg],
        leg: Leg,
    ):
        self._layout, self._leg, self._prospects, self._dangers = layout, leg, prospects, dangers
        horizons = [later.number for later in legs[leg.number :] if later.is_horizon]
        self.horizons = len(horizons)
        self._criteria: list[Goal] = []
        """One for each period ahead, over the horizons that reach into it."""
        for period in range(leg.period, len(scope.regimes)):
            own = [each.number for each in legs if each.period == period]
            untils = [min(horizon, own[-1]) for horizon in horizons if horizon >= own[0]]
            self._criteria.append(
                Goals(forecaster, leg, untils).chance(scope.regimes[period].fails)
            )
        last, at_end = scope.regimes[-1], Goals(forecaster, leg, horizons[-1:])
        conditions = list(last.outcomes.values())
        shown = (*conditions, *last.measures.values())
        self._reads_uncovered = any(UNCOVERED in node.names for node in shown)
        """Then coverage failure is a result by itself, however small a part of the loss."""
        self._others = [at_end.size(measure) for measure in last.measures.values()] + [
            at_end.chance(apply("and", condition, *(apply("not", c) for c in conditions[:index])))
            for index, condition in enumerate(conditions)
        ]

    def __call__(self, missions: Missions) -> Floats:
        """[mission, column]"""
        layout, standing = self._layout, Standing(self._layout, self._leg, missions)
        values = self._values(missions, standing)
        transient = layout.lives.transient[missions.state]
        if len(rows := np.flatnonzero(across(np.logical_or, transient))):
            some = missions.take(rows)
            costly = np.where(transient[rows], self._prospects.isolated.of(some), 1).prod(axis=1)
            worse = self._values(some, Standing(layout, self._leg, some, isolate=True))
            values[rows] += costly[:, None] * np.maximum(worse - values[rows], 0)
        return values

    def _values(self, missions: Missions, standing: Standing) -> Floats:
        criteria = np.repeat(missions.past_loss[:, None], self.horizons, axis=1)
        for criterion in self._criteria:
            chance = criterion(standing)
            criteria[:, -chance.shape[1] :] += chance
        others = [goal(standing) for goal in self._others]
        dangers = self._dangers(missions, standing)
        others += [dangers[:, -1:]] * self._reads_uncovered
        return np.hstack([np.minimum(criteria, 1), dangers, *others])

    def loss_at_end(self, missions: Missions) -> Floats:
        """The chance that the criterion holds, for missions at the end of their period."""
        return self._criteria[0](Standing(self._layout, self._leg, missions))[:, 0]

    def harm(self) -> Floats:
        """For each category: what one such fault adds to the chance of loss in the end."""
        probes = self._layout.fresh(len(self._layout.faults), 1)
        probes.time[:] = self._leg.start
        last = [self.horizons - 1, 2 * self.horizons - 1]
        untouched = self(probes.take(np.zeros(1, np.int64)))[:, last]
        np.fill_diagonal(probes.failed, 1)
        added: Floats = np.maximum(self(probes)[:, last] - untouched, 0).sum(axis=1)
        return added


def guides_of(
    scope: Scope,
    layout: Layout,
    prospects: Prospects,
    legs: Sequence[Leg],
    children: Mapping[str, Outcomes],
) -> list[Guide]:
    forecaster = Forecaster(scope, layout, legs, prospects, children)
    threats = []
    for period, regime in enumerate(scope.regimes):
        fails = prospects.fails.over(layout.lives.births[period].ways)
        threats.append(list(threats_of(forecaster, regime, fails)))
    return [
        Guide(scope, layout, forecaster, prospects, dangers, legs, leg)
        for leg in legs
        for dangers in [Dangers(scope, layout, forecaster, prospects, threats, legs, leg)]
    ]
