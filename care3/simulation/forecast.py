"""Rough forecasts of an expression's value at a later time, as tables over the counts it reads.

Each count is taken to grow by itself. Like all of the guide, they steer effort, never the answer.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from math import prod
from typing import Literal, NamedTuple

import numpy as np

from care3.outcomes import Outcomes
from care3.scope import UNCOVERED, Scope
from care3.simulation.exposure import Hazards
from care3.simulation.legs import Leg
from care3.simulation.missions import Layout
from care3.simulation.prospects import Prospects
from care3.simulation.repairs import Repairs
from care3.simulation.tally import is_own
from shared.arrays import Floats, Ints
from shared.expressions import Node, Path, evaluate

KNOTS = 8
"""Forecasts are made this many times in a leg, and at its end."""
MAX_CELLS = 20_000
_MAX_COUNT, _MAX_LATENT = 160, 4


class Axis(NamedTuple):
    kind: Literal["failed", "latent", "stranded", "uncovered", "child"]
    members: tuple[int, ...]
    """The categories whose faults raise it."""
    size: int
    path: Path = ()


@dataclass(frozen=True, eq=False)
class Grid:
    """An expression's values over the counts that it reads."""

    axes: tuple[Axis, ...]
    values: Floats


class Forecaster:
    def __init__(
        self,
        scope: Scope,
        layout: Layout,
        legs: Sequence[Leg],
        prospects: Prospects,
        children: Mapping[str, Outcomes],
    ):
        self._scope, self._layout, self._legs, self._children = scope, layout, legs, children
        self._hazards = [Hazards(layout, regime) for regime in scope.regimes]
        self._repairs = [Repairs(layout, scope, period) for period in range(len(scope.regimes))]
        gains = [self._gains(leg, prospects) for leg in legs]
        self.faults, self._failures, self._exposed = (
            np.cumsum(np.concatenate(part), axis=0) for part in zip(*gains, strict=True)
        )
        """[knot, category]: faults, failed units and exposed hours so far, with all sound."""
        self.growth = cache(self._growth)

    def _gains(self, leg: Leg, prospects: Prospects) -> tuple[Floats, Floats, Floats]:
        hazards, births = self._hazards[leg.period], self._layout.lives.births[leg.period]
        knots = np.linspace(leg.start, leg.end, KNOTS + 1)
        units = hazards.in_effect(hazards.units)[self._layout.stage_of]
        faults = units * hazards.of_unit(
            np.append(leg.start, knots[:-1]), np.diff(knots, prepend=leg.start)
        )
        lasting = np.where(births.transient, prospects.isolated.over(births.ways), 1)
        return faults, faults * lasting, faults * prospects.exposed_time.over(births.ways)

    def axis_of(self, path: Path) -> Axis:
        layout = self._layout
        if path == UNCOVERED:
            return Axis("uncovered", (), 2, path)
        if not is_own(path, self._scope):
            return Axis("child", (), 2, path)
        stage = layout.stages[path[1]]
        if path[0] == "latent":
            return self.latent_axis(layout.members[path[1:]])
        size = min(int(stage.units), _MAX_COUNT) + 1
        if path[0] == "failed":
            return Axis("failed", tuple(layout.members[path[1:]]), size)
        return Axis("stranded", tuple(layout.members[str(stage.depends_on),]), size, path)

    @staticmethod
    def latent_axis(members: Sequence[int]) -> Axis:
        return Axis("latent", tuple(members), _MAX_LATENT + 1)

    def cells(self, node: Node) -> int:
        return prod(axis.size for axis in set(map(self.axis_of, node.names)))

    def grid(self, node: Node, side: Sequence[int] = ()) -> Grid:
        """With `side`, the first axis counts the latent faults of those categories."""
        axis_of = {path: self.axis_of(path) for path in sorted(node.names)}
        leading = [self.latent_axis(side)] if side else []
        axes = list(dict.fromkeys([*leading, *axis_of.values()]))
        if prod(axis.size for axis in axes) <= MAX_CELLS:
            counts = dict(zip(axes, np.indices([a.size for a in axes], sparse=True), strict=True))
        else:
            axes, counts = self._pooled(axes, len(leading))
        values = evaluate(node, {path: counts[axis] for path, axis in axis_of.items()})
        values = np.nan_to_num(values, posinf=0, neginf=0) + np.zeros([axis.size for axis in axes])
        return Grid(tuple(axes), values)

    def _pooled(self, axes: list[Axis], kept: int) -> tuple[list[Axis], dict[Axis, Ints]]:
        """One axis for all counts of a kind, whose total is dealt out among them in turn."""
        pools = [[axis] for axis in axes[:kept]]
        pools += [[axis for axis in axes[kept:] if axis.kind == k] for k in ("failed", "latent")]
        pools = [pool for pool in pools if pool]
        merged = [
            Axis(
                pool[0].kind,
                tuple(sorted({member for axis in pool for member in axis.members})),
                min(sum(axis.size - 1 for axis in pool), _MAX_COUNT) + 1,
            )
            for pool in pools
        ]
        counts = dict.fromkeys(axes, np.zeros((), np.int64))
        totals = np.indices([axis.size for axis in merged], sparse=True)
        for pool, total in zip(pools, totals, strict=True):
            counts |= {axis: (total + turn) // len(pool) for turn, axis in enumerate(pool)}
        return merged, counts

    def expected(self, grid: Grid, leg: Leg, until: int, only_latent: bool = False) -> Floats:
        """[knot of `leg`, counts...]: the mean of the grid at the end of leg `until`."""
        values = np.broadcast_to(grid.values, (KNOTS + 1, *grid.values.shape))
        for position, axis in enumerate(grid.axes, start=1):
            if only_latent and axis.kind != "latent":
                continue
            moved = np.moveaxis(values, position, 1)
            mixed = self.growth(axis, leg, until) @ moved.reshape(KNOTS + 1, axis.size, -1)
            values = np.moveaxis(mixed.reshape(moved.shape), 1, position)
        return values

    def ahead(self, totals: Floats, leg: Leg, until: int) -> Floats:
        """[knot of `leg`, category]: how much running totals gain by the end of leg `until`."""
        now = totals[leg.number * (KNOTS + 1) :][: KNOTS + 1]
        gain: Floats = np.maximum(totals[(until + 1) * (KNOTS + 1) - 1] - now, 0)
        return gain

    def _growth(self, axis: Axis, leg: Leg, until: int) -> Floats:
        """[knot of `leg`, count then, count at the end of leg `until`]"""
        members = list(axis.members)
        if axis.kind == "uncovered":
            return np.tile(np.eye(2), (KNOTS + 1, 1, 1))
        if axis.kind == "child":
            chance = self._child_chance(axis.path, self._legs[until])
            return np.tile([1 - chance, chance], (KNOTS + 1, 2, 1))
        if axis.kind == "latent":
            hours = max(self._legs[until].end - leg.start, 1e-300)
            totals = (self._exposed / hours, self.faults)
            mean = np.minimum(*(self.ahead(t, leg, until)[:, members].sum(axis=1) for t in totals))
            return _births(
                mean[0] * (np.arange(KNOTS + 1) < KNOTS + until - leg.number), np.ones(axis.size)
            )
        mean = self.ahead(self._failures, leg, until)[:, members].sum(axis=1)
        hazards, stages = self._hazards[leg.period], np.unique(self._layout.stage_of[members])
        sound = np.maximum(hazards.units - np.arange(axis.size)[:, None] / len(stages), 0)
        pace = hazards.in_effect(sound)[:, stages].sum(axis=1)
        growth = _births(mean, pace / pace[0])
        repairs = self._repairs[leg.period]
        if not repairs.rate[stages].all() or not mean[0]:
            return growth
        busy = np.minimum(np.arange(axis.size), repairs.crews[stages].sum())
        rising = mean[0] / (self._legs[until].end - leg.start) * pace / pace[0]
        return _repaired(growth, mean, rising / (rising + busy * repairs.rate[stages].min()))

    def _child_chance(self, path: Path, leg: Leg) -> float:
        """At the end of the leg's period, or of the leg if that is a reported time."""
        child = self._children[path[0]]
        statuses = [history[-1] for history in child.histories]
        holds = [s.lost if len(path) == 1 else s.outcome == path[1] for s in statuses]
        return min(float(child.probability[holds, leg.reports.stop - 1].sum()), 1.0)


def _repaired(growth: Floats, means: Floats, climbs: Floats) -> Floats:
    """The highest count reached. `climbs` is the chance, at each, of a fault before a repair."""
    logs = np.append(0, np.cumsum(np.log(np.maximum(climbs, 1e-300))))[:-1]
    direct = np.exp(np.minimum(logs - logs[:, None], 0))
    unrepaired = np.cumsum(growth[..., ::-1], axis=2)[..., ::-1]
    reached = np.minimum(unrepaired, direct + means[:, None, None] * direct[0])
    highest: Floats = np.maximum(-np.diff(reached, axis=2, append=0), 0)
    return highest


def _births(means: Floats, pace: Floats) -> Floats:
    """[mean, from, to]: a count that rises at `pace`, relative to that at 0."""
    size = len(pace)
    steps = np.arange(size) - np.arange(size)[:, None]
    ahead = np.maximum(steps, 0)
    log_pace = np.append(0, np.cumsum(np.log(np.maximum(pace, 1e-300))))[:size]
    log_factorial = np.append(0, np.cumsum(np.log(np.arange(1, size))))
    running = np.cumsum(pace)
    mean_pace = (running - (running - pace)[:, None]) / (ahead + 1)
    mean = means[:, None, None]
    logs = ahead * np.log(np.maximum(mean, 1e-300)) - mean * mean_pace
    logs = np.where(steps >= 0, logs + log_pace - log_pace[:, None] - log_factorial[ahead], -np.inf)
    chances = np.exp(logs - logs.max(axis=2, keepdims=True))
    chances[chances < 1e-280] = 0
    shares: Floats = chances / chances.sum(axis=2, keepdims=True)
    return shares
