"""The flow of faults into each stage, and the state probabilities that it gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from care3.recursion.convolution import Convolutions
from care3.recursion.faults import Category
from care3.recursion.flow import Graph, Occupancy, Rates, flow_forward
from care3.recursion.grid import Grid
from care3.recursion.presets import Preset
from care3.recursion.stage_states import StageStates
from care3.recursion.unit_life import UnitLife, unit_life
from shared.arrays import Floats


@dataclass(frozen=True, eq=False)
class StageRates:
    """Rates are [state, node], by category index."""

    states: StageStates
    categories: tuple[Category, ...]
    life: UnitLife
    exposure: Floats
    presets: dict[int, Floats]
    covered: dict[int, Floats]
    """Of one more failed unit, with the subsystem alive."""
    uncovered: dict[int, Floats]
    """Of one more failed unit, with the subsystem lost by that fault alone."""


def stage_rates(
    categories: Sequence[Category],
    presets: Sequence[Sequence[Preset]],
    grid: Grid,
    kernels: Convolutions,
) -> StageRates:
    states = categories[0].states
    exposure = np.array(states.exposures)[:, states.units - states.failed].T[:, grid.periods]
    passes, stops = (
        {
            c.index: np.array([getattr(p[c.index], field) for p in presets]).T[:, grid.periods]
            for c in categories
        }
        for field in ("local_covered", "local_uncovered")
    )
    life = unit_life(categories, {index: p[0] for index, p in passes.items()}, grid, kernels)
    covered, uncovered = {}, {}
    for category in categories:
        index = category.index
        units = exposure * (states.graph.successors[category.slot] >= 0)[:, None]
        # A transient's delayed hazards already hold its preset.
        passing = units if category.transient else units * passes[index]
        stopped = units * stops[index] * (life.hazards[index] * life.sound_share)
        covered[index] = passing * life.failing[index]
        uncovered[index] = stopped + passing * life.killing[index]
    return StageRates(states, tuple(categories), life, exposure, passes, covered, uncovered)


@dataclass(frozen=True, eq=False)
class StageFlows:
    """All stages side by side as one graph, so that they are solved together."""

    grid: Grid
    graph: Graph
    rows: tuple[slice, ...]
    """Of each stage."""
    covered: Floats
    """[slot, state, node]"""
    uncovered: Floats

    @classmethod
    def of(cls, stages: Sequence[StageRates], graph: Graph, grid: Grid) -> Self:
        stops = np.cumsum([len(stage.states) for stage in stages]).tolist()
        rows = tuple(map(slice, [0, *stops], stops))
        covered, uncovered = np.zeros((2, *graph.successors.shape, len(grid.times)))
        for stage, own in zip(stages, rows, strict=True):
            for category in stage.categories:
                covered[category.slot, own] += stage.covered[category.index]
                uncovered[category.slot, own] += stage.uncovered[category.index]
        return cls(grid, graph, rows, covered, uncovered)

    def perfect_after(self, period: int) -> Self:
        """The same flows, but with every fault covered once `period` is over."""
        if period >= self.grid.period_count - 1:
            return self
        late = self.uncovered * (self.grid.periods > period)
        return replace(self, covered=self.covered + late, uncovered=self.uncovered - late)

    @cached_property
    def total(self) -> Floats:
        return self.covered + self.uncovered

    @cached_property
    def exits(self) -> Floats:
        return np.asarray(self.total.sum(axis=0))

    @cached_property
    def has_presets(self) -> bool:
        return bool(self.uncovered.any())

    @cached_property
    def perfect(self) -> Occupancy:
        """P*"""
        return self._forward(self.total, self._start)

    @cached_property
    def passed(self) -> Occupancy:
        """P*, less what presets and single faults have lost."""
        return self._forward(self.covered, self._start) if self.has_presets else self.perfect

    @cached_property
    def stopped(self) -> Occupancy:
        """What presets and single faults have lost."""
        feed = np.zeros(self.exits.shape)
        for rates, after in zip(self.uncovered, self.graph.successors, strict=True):
            feed[after[after >= 0]] += (rates * self.passed.at_nodes)[after >= 0]
        return self._forward(self.total, 0 * self._start, feed)

    @property
    def _start(self) -> Floats:
        start = np.zeros(len(self.graph.depth))
        start[[own.start for own in self.rows]] = 1
        return start

    def _forward(self, rates: Floats, start: Floats, feed: Floats | None = None) -> Occupancy:
        return flow_forward(self.grid, self.graph, self.exits, by_slot(rates), start, feed)


def by_slot(rates: Floats) -> Rates:
    return lambda slot, states: rates[slot, states]


def side_by_side(stages: Sequence[StageStates]) -> Graph:
    offsets = np.cumsum([0, *map(len, stages)])
    successors = np.full((max(len(s.graph.successors) for s in stages), offsets[-1]), -1)
    for states, offset in zip(stages, offsets, strict=False):
        own = states.graph.successors
        successors[: len(own), offset : offset + len(states)] = np.where(own < 0, -1, own + offset)
    jumps = tuple(
        np.concatenate([jump + offset for jump, offset in zip(boundary, offsets, strict=False)])
        for boundary in zip(*(states.graph.jumps for states in stages), strict=True)
    )
    return Graph(np.concatenate([states.failed for states in stages]), successors, jumps)
