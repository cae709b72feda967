"""RM4 state by state (equation 11), for any b, d and presets."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from care3.logic.layers import Layers
from care3.recursion.flow import LARGEST_EXPONENT, Occupancy, Rates, flow_forward
from care3.recursion.joint_states import JointStates
from care3.recursion.problem import Discretised, Problem
from care3.recursion.tables import DONE, START
from care3.recursion.terms import Term
from shared.arrays import Floats, Ints
from shared.coverage_functions import PairFunctions
from shared.errors import AccuracyError
from shared.expressions import evaluate

_STATES_AT_ONCE = 1000
_MOST_ITERATIONS = 200


class Recursion:
    """Coverage failures up to the end of period `cutoff`. Arrays are [state, node]."""

    def __init__(self, problem: Problem, on_grid: Discretised, states: JointStates, cutoff: int):
        self._problem, self._on_grid, self._cutoff = problem, on_grid, cutoff
        self.states, self.grid = states, on_grid.grid
        self._flows = on_grid.flows.perfect_after(cutoff)
        self._rows = states.local + [rows.start for rows in self._flows.rows]
        self._coupled = {
            category.index: self._coupled_preset(category.index)
            for category in problem.categories
            if any(period[category.index].coupled for period in problem.presets)
        }

    @cached_property
    def exits(self) -> Floats:
        """lambda_l"""
        total = np.zeros((len(self._rows), len(self.grid.times)))
        for rows in self._rows.T:
            total += self._flows.exits[rows]
        return total

    def total_rates(self, slot: int, states: Ints) -> Floats:
        stage, own = self.states.slots[slot]
        return np.asarray(self._flows.total[own, self._rows[states, stage]])

    def covered_rates(self, slot: int, states: Ints) -> Floats:
        return self._split_rates(slot, states)[0]

    def _split_rates(self, slot: int, states: Ints) -> tuple[Floats, Floats]:
        stage, own = self.states.slots[slot]
        rows = self._rows[states, stage]
        covered, uncovered = self._flows.covered[own, rows], self._flows.uncovered[own, rows]
        for index in self._coupled:
            category = self._problem.categories[index]
            if (category.stage, category.slot) == (stage, own):
                stopped = self.coupled_loss(index, states)
                covered, uncovered = covered - stopped, uncovered + stopped
        return covered, uncovered

    @property
    def coupled_categories(self) -> list[int]:
        return list(self._coupled)

    def coupled_loss(self, index: int, states: Ints) -> Floats:
        """The rate at which a preset that reads other stages loses the subsystem."""
        stage = self._problem.categories[index].stage
        rates = self._on_grid.stages[stage].covered[index][self.states.local[states, stage]]
        return np.asarray(rates * self._coupled[index][states][:, self.grid.periods])

    def _coupled_preset(self, index: int) -> Floats:
        """[state, period]"""
        category = self._problem.categories[index]
        readings = self.states.readings(self._problem.stages)
        applies = category.can_arrive[self.states.local[:, category.stage]]
        chances = np.zeros((len(self._rows), len(self._problem.presets)))
        for period, presets in enumerate(self._problem.presets[: self._cutoff + 1]):
            if presets[index].coupled:
                values = evaluate(presets[index].uncovered, readings)
                # Values were checked in every state in which they matter.
                chances[:, period] = np.where(applies, np.clip(np.nan_to_num(values), 0, 1), 0)
        return chances

    @cached_property
    def passed(self) -> Occupancy:
        """P*, less what presets and single faults have lost."""
        return self._forward(self.covered_rates, None)

    @cached_property
    def preset_feed(self) -> Floats:
        feed = np.zeros(self.exits.shape)
        if self._flows.has_presets or self._coupled:
            for slot, able, targets in self.states.graph.moves(np.arange(len(feed))):
                feed[targets] += self._split_rates(slot, able)[1] * self.passed.at_nodes[able]
        return feed

    def uncovered(self) -> Floats:
        """[state, edge]"""
        if not self.preset_feed.any():
            return np.zeros(self.passed.at_edges.shape)
        return self._forward(self.total_rates, self.preset_feed).at_edges

    def latent(self) -> Floats:
        """Q with P* in the kernel, [state, edge]."""
        return self._forward(self.covered_rates, self.latent_feed(self.passed.at_nodes)).at_edges

    def latent_with_actual(self, rtol: float) -> Floats:
        """Q with P in the kernel. Each pass is right for at least one more level of states."""
        failed = Occupancy(np.zeros(self.exits.shape), np.zeros(self.passed.at_edges.shape))
        for _ in range(_MOST_ITERATIONS):
            alive = np.maximum(self.passed.at_nodes - failed.at_nodes, 0)
            before, failed = failed, self._forward(self.covered_rates, self.latent_feed(alive))
            change = np.abs(failed.at_edges - before.at_edges).sum(axis=0)
            if change.max() <= rtol / 100 * np.abs(failed.at_edges).sum(axis=0).max():
                return failed.at_edges
        raise AccuracyError("RM4 with P in its kernel does not settle", hint="use --method exact")

    def latent_feed(self, present: Floats) -> Floats:
        """The kernel K, less its Q terms, with `present` as the states' probabilities."""
        feeds: dict[tuple[PairFunctions | None, int], Floats] = {}
        feed = np.zeros(present.shape)
        for term in self._on_grid.terms:
            if term.period <= self._cutoff:
                key = (term.delay, term.period)
                if term.delay is not None and key not in feeds:
                    feeds[key] = np.zeros(present.shape)
                self._add_term(term, present, feeds.get(key, feed))
        if feeds:
            feed += self._delayed_feed(feeds) * (self.grid.periods <= self._cutoff)
        return feed

    def _delayed_feed(self, entries: dict[tuple[PairFunctions | None, int], Floats]) -> Floats:
        """Form 2's C' and, from C, its third faults."""
        graph, kernels = self.states.graph, self._on_grid.kernels
        growth = np.exp(np.clip(self.grid.integral(self.exits), 0, 2 * LARGEST_EXPONENT))
        fatal, critical = np.zeros((2, *growth.shape))
        for (pair, formed), entering in entries.items():
            assert pair is not None
            for total, curve in ((fatal, pair.fatal), (critical, pair.persists)):
                aged = kernels[curve](entering * growth)
                total[:, self.grid.nodes(formed)] += aged[:, self.grid.nodes(formed)]
                for period in range(formed + 1, self.grid.period_count):
                    nodes = self.grid.nodes(period)
                    np.add.at(total[:, nodes], graph.carried(formed, period), aged[:, nodes])
        fatal, critical = fatal / growth, critical / growth
        if self._problem.form == "2":
            for slot, able, targets in graph.moves(np.arange(len(fatal))):
                fatal[targets] += self.covered_rates(slot, able) * critical[able]
        return np.asarray(fatal)

    def _add_term(self, term: Term, present: Floats, feed: Floats) -> None:
        nodes = self.grid.nodes(term.period)
        for first in range(0, len(present), _STATES_AT_ONCE):
            states = np.arange(first, min(first + _STATES_AT_ONCE, len(present)))
            products: dict[int, dict[int | None, Floats]] = {START: {None: present[states, nodes]}}
            for stage in self._problem.order:
                products = self._advance(term, stage, self.states.local[states, stage], products)
            for new, rate in products.get(DONE, {}).items():
                assert new is not None
                targets = self._after(new, states)
                feed[targets[targets >= 0], nodes] += rate[targets >= 0]

    @staticmethod
    def _advance(
        term: Term, stage: int, local: Ints, products: dict[int, dict[int | None, Floats]]
    ) -> dict[int, dict[int | None, Floats]]:
        """Multiply in one stage. Products are keyed by bond, and then by the new fault."""
        below: dict[int, dict[int | None, Floats]] = {}
        for step in term.steps_of(stage, set(products)):
            weight = None if step.weight is None else step.weight[local]
            ends = below.setdefault(step.end, {})
            for new, product in products[step.start].items():
                key = new if step.new is None else step.new
                value = product if weight is None else product * weight
                ends[key] = ends[key] + value if key in ends else value
        return below

    def _after(self, new: int, states: Ints) -> Ints:
        category = self._problem.categories[new]
        if category.transient:
            return states
        slot = self.states.slots.index((category.stage, category.slot))
        return np.asarray(self.states.graph.successors[slot, states])

    def _forward(self, rates: Rates, feed: Floats | None) -> Occupancy:
        start = np.zeros(len(self._rows))
        start[0] = feed is None
        return flow_forward(self.grid, self.states.graph, self.exits, rates, start, feed)


def by_leaf(layers: Layers, local: Ints, masses: Floats, others: Sequence[Floats]) -> Floats:
    """Sort `masses` [state, time] into the leaves of the logic, given the other parts' weights."""
    own = [layer for layer in layers.layers if layer.variable < local.shape[1]]
    classes = np.column_stack([layer.class_of[local[:, layer.variable]] for layer in own])
    groups, group_of = np.unique(classes, axis=0, return_inverse=True)
    mass = np.zeros((1, len(groups), masses.shape[1]))
    np.add.at(mass[0], group_of.ravel(), masses)
    columns = iter(groups.T)
    for layer in layers.layers:
        if layer.variable < local.shape[1]:
            weights = 1.0 * (np.arange(layer.class_count)[:, None] == next(columns))[:, :, None]
        else:
            weights = layer.by_class(others[layer.variable])[:, None]
        mass = layer.push(mass, weights)
    return np.asarray(mass.sum(axis=1))
