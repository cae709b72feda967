"""Probability flowing through states that only ever gain faults (the report's equation 9).

Each level is an explicit integral of the one before, so nothing is stiff and nothing cancels.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from care3.recursion.grid import Grid
from shared.arrays import Floats, Ints

LARGEST_EXPONENT = 300.0
"""A state that loses more than this within one panel is empty for every purpose."""

Rates = Callable[[int, Ints], Floats]
"""(slot, states) to the rate of that move from each of those states, over time."""


@dataclass(frozen=True, eq=False)
class Graph:
    depth: Ints
    """The number of faults in each state."""
    successors: Ints
    """[slot, state]: where one more fault of that kind leads; -1 for nowhere."""
    jumps: tuple[Ints, ...]
    """For each phase boundary, the state that each state becomes. Depth does not change."""

    @cached_property
    def levels(self) -> list[Ints]:
        ranked = np.argsort(self.depth, kind="stable")
        return np.split(ranked, np.flatnonzero(np.diff(self.depth[ranked])) + 1)

    def moves(self, states: Ints) -> list[tuple[int, Ints, Ints]]:
        """For each slot: the positions in `states` that can make its move, and their targets."""
        return [
            (slot, able, row[able])
            for slot, row in enumerate(self.successors[:, states])
            if len(able := np.flatnonzero(row >= 0))
        ]

    def jumps_within(self, states: Ints) -> list[Ints]:
        return [np.searchsorted(states, jump[states]) for jump in self.jumps]

    def carried(self, start: int, end: int) -> Ints:
        """What each state of period `start` has become by period `end`, without a new fault."""
        states = np.arange(len(self.depth))
        for jump in self.jumps[start:end]:
            states = jump[states]
        return states


@dataclass(frozen=True, eq=False)
class Occupancy:
    at_nodes: Floats
    at_edges: Floats
    """At a phase boundary, before the jump."""


def growth_factors(grid: Grid, exits: Floats) -> Floats:
    """exp(Lambda) from each panel's start: [state, panel, node and then the end]."""
    return np.asarray(np.exp(grid.within_panels(exits).clip(0, LARGEST_EXPONENT)))


def flow_forward(
    grid: Grid, graph: Graph, exits: Floats, rates: Rates, start: Floats, feed: Floats | None = None
) -> Occupancy:
    """Solve y' = inflow + feed - exits y from `start`. Arrays over time are [state, node]."""
    values = np.zeros(exits.shape) if feed is None else feed.copy()
    at_edges = np.zeros((len(exits), len(grid.edges)))
    for states in graph.levels:
        growth = growth_factors(grid, exits[states])
        gained = _gained(grid, values[states], growth)
        at_starts = np.empty(gained.shape[:-1])
        carry = at_edges[states, 0] = start[states]
        jumps = graph.jumps_within(states)
        for period in range(grid.period_count):
            panels = grid.panels(period)
            if period:
                carry = np.bincount(jumps[period - 1], carry, len(states)).astype(float)
            kept = 1 / growth[:, panels, -1]
            ends = _scan(carry, kept, gained[:, panels, -1] * kept)
            at_starts[:, panels] = np.concatenate([carry[:, None], ends[:, :-1]], axis=1)
            at_edges[states, panels.start + 1 : panels.stop + 1] = ends
            carry = ends[:, -1]
        level = ((at_starts[..., None] + gained[..., :-1]) / growth[..., :-1]).reshape(
            len(states), -1
        )
        values[states] = level
        for slot, able, targets in graph.moves(states):
            values[targets] += rates(slot, states[able]) * level[able]
    return Occupancy(values, at_edges)


def flow_backward(
    grid: Grid, graph: Graph, exits: Floats, rates: Rates, goals: Floats, edges: Ints
) -> Floats:
    """The chance of being in each goal at each of `edges`, from each state at each node.

    `goals` is [state, goal] and the result [state, goal, edge, node]; it is 0 after the edge.
    """
    shape = (goals.shape[1], len(edges), len(grid.times))
    values = np.zeros((len(exits), *shape))
    arrives = (np.arange(len(grid.widths)) + 1 == edges[:, None]).astype(float)
    mirror = Grid(-grid.edges[::-1], grid.first_panels[-1] - grid.first_panels[::-1], grid.order)
    # Most final states are no goal, and nothing leads on from them.
    useful = np.asarray(goals.any(axis=1) | (graph.successors >= 0).any(axis=0) | bool(graph.jumps))
    for states in (level[useful[level]] for level in reversed(graph.levels) if useful[level].any()):
        # Time runs backwards here, in `values` too until it is returned.
        feed = np.zeros((len(states), *shape))
        for slot, able, targets in graph.moves(states):
            feed[able] += rates(slot, states[able])[:, None, None, ::-1] * values[targets]
        growth = growth_factors(mirror, exits[states, ::-1])[:, None, None]
        gained = _gained(mirror, feed, growth)
        gained += (goals[states][:, :, None, None] * arrives[:, ::-1])[..., None]
        carry = np.zeros(gained.shape[:3])
        jumps = graph.jumps_within(states)[: grid.period_count - 1][::-1]
        for period in range(grid.period_count):
            panels = mirror.panels(period)
            if period:
                carry = carry[jumps[period - 1]]
            kept = 1 / growth[..., panels, -1]
            ends = _scan(carry, kept, gained[..., panels, -1] * kept)
            gained[..., panels, :] += np.concatenate([carry[..., None], ends[..., :-1]], -1)[
                ..., None
            ]
            carry = ends[..., -1]
        # The clip keeps a state that has long been empty from spoiling its neighbours.
        level = gained[..., :-1].reshape(feed.shape) / growth[..., :-1].reshape(
            len(states), 1, 1, -1
        )
        values[states] = level.clip(-1, 2, out=level)
    return np.ascontiguousarray(values[..., ::-1])


def _gained(grid: Grid, feed: Floats, growth: Floats) -> Floats:
    return grid.within_panels(feed * growth[..., :-1].reshape(*growth.shape[:-2], -1))


def _scan(first: Floats, kept: Floats, added: Floats) -> Floats:
    """All y[p] = kept[p] y[p - 1] + added[p] along the last axis, by doubling."""
    kept, total = kept.copy(), added.copy()
    total[..., 0] += kept[..., 0] * first
    reach = 1
    while reach < total.shape[-1]:
        total[..., reach:] += kept[..., reach:] * total[..., :-reach]
        kept[..., reach:] *= kept[..., :-reach].copy()
        reach *= 2
    return total
