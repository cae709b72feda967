"""How likely a stage's faults are to be latent, given its state: a(t) and g2(t) of Table 3.5."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from care3.recursion.convolution import Convolution, Convolutions
from care3.recursion.faults import Category
from care3.recursion.flow import growth_factors
from care3.recursion.grid import Grid
from care3.recursion.patterns import places
from care3.recursion.stage_flows import StageFlows, StageRates
from care3.recursion.unit_life import ratio, under
from shared.arrays import Floats
from shared.errors import AccuracyError

MOST_FOLLOWED_STATES = 250

Condition = tuple[str, int] | None
"""None for active; else the digest of the model that the fault began with, and its benign state."""


@dataclass(frozen=True, eq=False)
class Latency:
    """One category's. Arrays are [state, node]."""

    chance: Floats
    """That one unit which could hold such a latent fault does: a(t)."""
    shares: dict[Condition, Floats]
    """Of latent faults, those in each condition. The active share is g2(t)."""


def has_binomial_latency(stage: StageRates) -> bool:
    """Whether the stage's state says nothing of when each of its faults arrived."""
    states = stage.states
    return (
        states.is_hot
        and not states.past[~states.final].any()
        and all(
            (stage.presets[c.index][c.can_arrive] == stage.presets[c.index][0]).all()
            for c in stage.categories
        )
    )


def latencies(
    stage: StageRates, flows: StageFlows, kernels: Convolutions, position: int
) -> dict[int, Latency]:
    """For each category of the stage that can be latent."""
    latent = [category for category in stage.categories if category.can_be_latent]
    grid, follower = flows.grid, None
    if any(not category.transient for category in latent) and not has_binomial_latency(stage):
        follower = _Follower(stage, flows, position)
    found = {}
    for category in latent:
        if follower is None or category.transient:
            chance_of = _per_unit(stage, category, grid)
        else:
            chance_of = follower.per_place(category)
        parts: dict[Condition, Floats] = {}
        for digest, functions in category.functions.items():
            began = under(category, digest, grid)
            for state, curve in enumerate((functions.active, *functions.benign)):
                condition = (digest, state - 1) if state else None
                if began.any() and not curve.is_zero:
                    parts[condition] = parts.get(condition, 0) + chance_of(kernels[curve], began)
        whole = sum(parts.values(), np.zeros(stage.exposure.shape))
        shares = {condition: ratio(part, whole) for condition, part in parts.items()}
        found[category.index] = Latency(whole.clip(0, 1), shares)
    return found


def _per_unit(
    stage: StageRates, category: Category, grid: Grid
) -> Callable[[Convolution, Floats], Floats]:
    life = stage.life
    arrivals = life.arrivals(category) * stage.presets[category.index][0]
    if category.transient:
        # Dormant units hold fewer transients than their number.
        scale = life.per_unfailed(ratio(stage.exposure, places(category)[:, None]))
        return lambda kernel, began: kernel(arrivals * began) * scale
    together = [other for other in stage.categories if other.slot == category.slot]
    rate = sum(stage.covered[other.index][0] for other in together)
    failed = grid.integral(rate * life.unfailed / stage.states.units)
    return lambda kernel, began: ratio(kernel(arrivals * began), failed)


class _Follower:
    """Follows each fault from its arrival through the states that the stage goes on to reach.

    That gives the expected number of latent faults jointly with the state, where dormancy, presets
    by order or a past phase's criterion make the binomial a(t) wrong.
    """

    def __init__(self, stage: StageRates, flows: StageFlows, position: int):
        if len(stage.states) > MOST_FOLLOWED_STATES:
            raise AccuracyError(
                f"RM4 follows latent faults with dormancy, phases or presets by order through at "
                f"most {MOST_FOLLOWED_STATES} states of a stage, and this has {len(stage.states)}",
                ("stages", stage.states.name),
                "split the stage, or use --method exact or simulate",
            )
        self._stage, self._grid = stage, flows.grid
        rows = flows.rows[position]
        self._passed = flows.passed.at_nodes[rows]
        self._within = self._transitions(flows.exits[rows], flows.covered[:, rows])

    def _transitions(self, exits: Floats, rates: Floats) -> Floats:
        """From each panel's start: [panel, node and then the end, to, from]."""
        grid, graph = self._grid, self._stage.states.graph
        size = len(exits)
        feed = np.zeros((size, size, len(grid.times)))
        moved = np.zeros((size, size, len(grid.widths), grid.order + 1))
        for states in graph.levels:
            growth = growth_factors(grid, exits[states])[:, None]
            lifted = (grid.by_panel(feed[states]) * growth[..., :-1]).reshape(len(states), size, -1)
            start = np.eye(size)[states][:, :, None, None]
            moved[states] = (start + grid.within_panels(lifted)) / growth
            level = moved[states][..., :-1].reshape(lifted.shape)
            for slot, able, targets in graph.moves(states):
                feed[targets] += rates[slot, states[able]][:, None] * level[able]
        return np.ascontiguousarray(moved.transpose(2, 3, 0, 1))

    def per_place(self, category: Category) -> Callable[[Convolution, Floats], Floats]:
        stage, grid = self._stage, self._grid
        hazard = stage.life.hazards[category.index] * stage.life.sound_share
        leaving = self._passed * stage.exposure * stage.presets[category.index] * hazard
        arriving = np.zeros(leaving.shape)
        arriving[category.after[category.can_arrive]] = leaving[category.can_arrive]
        at_start = self._undone(grid.by_panel(arriving).transpose(1, 2, 0))
        holders = self._passed * places(category)[:, None]

        def chance(kernel: Convolution, began: Floats) -> Floats:
            weights = kernel.weights * grid.by_panel(began)[kernel.panels]
            blocks = np.einsum("bn,bnx->bx", weights, at_start[kernel.panels])
            return ratio(self._carried(kernel, blocks), holders)

        return chance

    def _undone(self, arriving: Floats) -> Floats:
        """What, put in at its panel's start, would have become each arrival."""
        undone = np.zeros(arriving.shape)
        for states in self._stage.states.graph.levels:
            explained = np.einsum("pnxy,pny->pnx", self._within[:, :-1, states], undone)
            stayed = self._within[:, :-1][:, :, states, states]
            undone[..., states] = (arriving[..., states] - explained) / stayed
        return np.clip(undone, -1e140, 1e140)

    def _carried(self, kernel: Convolution, blocks: Floats) -> Floats:
        """Carry each block from its panel's start to its node, and add up: [state, node]."""
        grid, graph = self._grid, self._stage.states.graph
        size = blocks.shape[1]
        across = self._within[:, -1].copy()
        for jump, first in zip(graph.jumps, grid.first_panels[1:-1], strict=False):
            across[first - 1] = np.eye(size)[:, jump] @ across[first - 1]
        total = np.zeros((len(grid.times), size))
        by_panel = np.argsort(kernel.panels, kind="stable")
        stops = np.searchsorted(kernel.panels[by_panel], np.arange(len(grid.widths)) + 1)
        for panel, own in enumerate(np.split(by_panel, stops[:-1])):
            total[kernel.targets[own]] += blocks[own]
            later = slice((panel + 1) * grid.order, kernel.targets[own].max(initial=0) + 1)
            total[later] = total[later] @ across[panel].T
        at_nodes = self._within[:, :-1].reshape(-1, size, size)
        joint: Floats = np.einsum("nxy,ny->xn", at_nodes, total)
        return joint
