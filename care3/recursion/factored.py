"""The factored form: the sum of Q over all states, without listing any.

P*, the latent faults and the chance of moving on from a state are all products over stages, and
the criterion is linear in each stage. So each term passes through the decision diagram as one
weight for each stage and class. The cost grows with the number of stages, not of states.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from care3.logic.layers import Layer, Layers
from care3.recursion.convolution import Convolution
from care3.recursion.flow import LARGEST_EXPONENT, flow_backward
from care3.recursion.problem import Discretised, Problem
from care3.recursion.stage_flows import by_slot
from care3.recursion.tables import DONE, START
from care3.recursion.terms import Step, Term
from shared.arrays import Floats, Ints

_BLOCKS_AT_ONCE = 4000


class _Span(NamedTuple):
    """Quadrature over when a pair forms and when it is fatal, in blocks."""

    formed: Ints
    """[block, node]"""
    fatal: Ints
    """[block]"""
    weights: Floats
    delayed: bool
    by_a_fault: bool
    """Form 2: it is a third fault, in any stage, that makes the pair fatal."""


class FactoredForm:
    """Coverage failures up to the end of period `cutoff`, by leaf, at the grid's `edges`.

    Weights in the diagram are [class, block of nodes, reported time, node in the block].
    """

    def __init__(
        self, problem: Problem, on_grid: Discretised, layers: Layers, edges: Ints, cutoff: int
    ):
        self._problem, self._on_grid, self._layers, self._edges = problem, on_grid, layers, edges
        self._grid, self._cutoff = on_grid.grid, cutoff
        self._flows = on_grid.flows.perfect_after(cutoff)
        self._own = [layer for layer in layers.layers if layer.variable < len(problem.stages)]

    def uncovered(self, others: Sequence[Floats]) -> Floats:
        """The product of the stages' P* less the product of what passed, term by term."""
        flows = self._flows
        passed, stopped = np.ones((1, len(self._edges))), np.zeros((1, len(self._edges)))
        if not flows.has_presets:
            return np.zeros((len(self._layers.leaves), len(self._edges)))
        for layer in self._layers.layers:
            stopped = layer.push(stopped, self._at_edges(layer, flows.perfect.at_edges, others))
            if layer.variable < len(flows.rows):
                stopped += layer.push(passed, self._at_edges(layer, flows.stopped.at_edges, others))
            passed = layer.push(passed, self._at_edges(layer, flows.passed.at_edges, others))
        return stopped

    def latent(self, others: Sequence[Floats]) -> Floats:
        total = np.zeros((len(self._layers.leaves), len(self._edges)))
        idle = {
            layer.variable: self._at_edges(layer, self._flows.passed.at_edges, others)[
                :, None, :, None
            ]
            for layer in self._layers.layers
        }
        for term in self._on_grid.terms:
            if term.period > self._cutoff:
                continue
            for span in self._spans(term):
                total += self._through_diagram(term, span, idle)
        return total

    def _at_edges(self, layer: Layer, values: Floats, others: Sequence[Floats]) -> Floats:
        rows = self._flows.rows
        if layer.variable >= len(rows):
            return layer.by_class(others[layer.variable])
        return layer.by_class(values[rows[layer.variable]][:, self._edges])

    @cached_property
    def _onward(self) -> Floats:
        """S: from each state at each node, the chance of each class at each reported time."""
        flows = self._flows
        class_of = np.zeros(len(flows.graph.depth), dtype=np.int64)
        for layer in self._own:
            class_of[flows.rows[layer.variable]] = layer.class_of
        wanted = 1 + max(int(layer.classes.max()) for layer in self._own)
        goals = 1.0 * (class_of[:, None] == np.arange(wanted))
        rates = by_slot(flows.covered)
        return flow_backward(self._grid, flows.graph, flows.exits, rates, goals, self._edges)

    @cached_property
    def _onward_by_a_fault(self) -> Floats:
        """The rate of one more fault at each node, times S from there."""
        total = np.zeros(self._onward.shape)
        for rates, after in zip(self._flows.covered, self._flows.graph.successors, strict=True):
            total += rates[:, None, None] * self._onward[after]
        return total

    @cached_property
    def _exposure(self) -> Floats:
        """Lambda of each state, from time 0."""
        return np.clip(self._grid.integral(self._flows.exits), 0, 2 * LARGEST_EXPONENT)

    def _spans(self, term: Term) -> list[_Span]:
        grid = self._grid
        if term.delay is None:
            nodes = np.arange(len(grid.times))[grid.nodes(term.period)]
            return [_Span(nodes[:, None], nodes, grid.weights[nodes, None], False, False)]
        spans = self._delayed(term.period, self._on_grid.kernels[term.delay.fatal], False)
        if self._problem.form == "2":
            spans += self._delayed(term.period, self._on_grid.kernels[term.delay.persists], True)
        return spans

    def _delayed(self, period: int, kernel: Convolution, by_a_fault: bool) -> list[_Span]:
        grid = self._grid
        formed = grid.periods[kernel.panels * grid.order] == period
        blocks = np.flatnonzero(formed & (grid.periods[kernel.targets] <= self._cutoff))
        return [
            _Span(
                kernel.panels[part, None] * grid.order + np.arange(grid.order),
                kernel.targets[part],
                kernel.weights[part] * grid.weights[kernel.targets[part], None],
                True,
                by_a_fault,
            )
            for part in np.split(blocks, range(_BLOCKS_AT_ONCE, len(blocks), _BLOCKS_AT_ONCE))
            if len(part)
        ]

    def _through_diagram(self, term: Term, span: _Span, idle: dict[int, Floats]) -> Floats:
        """Masses are keyed by the term's bond, and by whether a third fault is still owed."""
        masses = {(START, span.by_a_fault): np.ones((1, 1, 1, 1))}
        for layer in self._layers.layers:
            stage = layer.variable
            if stage >= len(self._flows.rows):
                masses = {key: layer.push(mass, idle[stage]) for key, mass in masses.items()}
                continue
            below: dict[tuple[int, bool], Floats] = {}
            weights: dict[tuple[int, int | None, bool], Floats] = {}
            for step in term.steps_of(stage, {bond for bond, _ in masses}):
                for owed, takes in ((False, False), (True, False), (True, True)):
                    if (step.start, owed) not in masses:
                        continue
                    memo = (id(step.weight), step.new, takes)
                    if step.weight is None and not span.delayed:
                        weights[memo] = idle[stage]
                    elif memo not in weights:
                        weights[memo] = self._carried(stage, step, term.period, span, takes)
                    pushed = layer.push(masses[step.start, owed], weights[memo])
                    key = (step.end, owed and not takes)
                    below[key] = below[key] + pushed if key in below else pushed
            masses = below
        if (DONE, False) not in masses:
            return np.zeros((1, 1))
        total: Floats = np.einsum("lbkn,bn->lk", masses[DONE, False], span.weights)
        return total

    def _carried(self, stage: int, step: Step, period: int, span: _Span, takes: bool) -> Floats:
        """A stage's weight: in a state when the pair forms, and in each class when reported."""
        rows, states = self._flows.rows[stage], self._problem.stages[stage]
        nodes = self._grid.nodes(period)
        formed = self._flows.passed.at_nodes[rows, nodes]
        if step.weight is not None:
            formed = formed * step.weight
        after = np.arange(len(states))
        if step.new is not None:
            after = self._problem.categories[step.new].after
        onward = (self._onward_by_a_fault if takes else self._onward)[rows]
        if not span.delayed:
            reached = onward[after, ..., nodes]
            return np.asarray(np.einsum("xs,xcks->cks", formed, reached).mT[..., None])
        formed = formed[:, span.formed - nodes.start]
        exposure = self._exposure[rows][after]
        formed = formed * np.exp(exposure[:, span.formed] - exposure[:, span.fatal, None])
        periods = range(self._grid.period_count)
        carried = np.array([states.graph.carried(period, later)[after] for later in periods])
        reached = onward[carried[self._grid.periods[span.fatal]], :, :, span.fatal[:, None]]
        return reached.transpose(2, 0, 3, 1) @ formed.transpose(1, 0, 2)
