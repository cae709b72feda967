"""Shares of blame for coverage failure: the flow of probability through each cause."""

from collections.abc import Iterator

import numpy as np

from care3.outcomes import Cause
from care3.recursion.faults import Category
from care3.recursion.problem import Discretised, Problem
from care3.recursion.recursion import Recursion
from care3.recursion.tables import DONE, START
from care3.recursion.terms import Sides, Term, pair_name
from care3.recursion.unit_life import ratio
from shared.arrays import Floats

MOST_PAIRS = 2000
"""Of one block. Smaller ones are added up under one name."""


class Attribution:
    """Each cause's flow is counted while no stage has by itself lost the scope."""

    def __init__(self, problem: Problem, on_grid: Discretised):
        self._problem, self._on_grid = problem, on_grid
        flows = on_grid.flows
        live = [
            flows.passed.at_nodes[rows] * ~states.final[:, None]
            for rows, states in zip(flows.rows, problem.stages, strict=True)
        ]
        alive = np.array([chances.sum(axis=0) for chances in live])
        self._given_alive = [ratio(c, total) for c, total in zip(live, alive, strict=True)]
        self._weights: Floats = on_grid.grid.weights * alive.prod(axis=0)

    def single_faults(self, recursion: Recursion | None) -> Iterator[Cause]:
        for stage, given in zip(self._on_grid.stages, self._given_alive, strict=True):
            for category in stage.categories:
                flow = (given * stage.uncovered[category.index]) @ self._weights
                yield from self._named(category, flow * category.can_arrive)
        if recursion is not None:
            yield from self._coupled_presets(recursion)

    def _coupled_presets(self, recursion: Recursion) -> Iterator[Cause]:
        for index in recursion.coupled_categories:
            category, states = self._problem.categories[index], np.arange(len(recursion.exits))
            lost = recursion.coupled_loss(index, states) * recursion.passed.at_nodes
            local = recursion.states.local[:, category.stage]
            flow = np.bincount(local, lost @ recursion.grid.weights, len(category.states))
            yield from self._named(category, flow.astype(float))

    def _named(self, category: Category, by_state: Floats) -> Iterator[Cause]:
        limit = min(fault.fatal_after or np.inf for fault in category.by_period)
        last = category.states.counts[:, category.slot] + 1 >= limit
        yield Cause("n-point", category.label, float(by_state[last].sum()))
        yield Cause("uncovered fault", category.label, float(by_state[~last].sum()))

    def latent_faults(self) -> Iterator[Cause]:
        for term in self._on_grid.terms:
            weights = self._weights_of(term)
            if isinstance(term.blame, Sides):
                yield from self._pairs(term, term.blame, weights)
                continue
            products = {START: weights}
            for stage in self._problem.order:
                below: dict[int, Floats] = {}
                for step in term.steps_of(stage, set(products)):
                    factor = 1 if step.weight is None else self._mean(stage, term, step.weight)
                    below[step.end] = below.get(step.end, 0) + products[step.start] * factor
                products = below
            yield Cause(*term.blame, float(np.sum(products.get(DONE, 0.0))))

    def _weights_of(self, term: Term) -> Floats:
        """A pair that forms benign counts by its chance of being fatal within the mission."""
        grid, weights = self._on_grid.grid, self._weights
        if term.delay is not None:
            kernel = self._on_grid.kernels[term.delay.fatal]
            by_panel = np.zeros((len(grid.widths), grid.order))
            np.add.at(by_panel, kernel.panels, kernel.weights * weights[kernel.targets, None])
            weights = by_panel.ravel()
        return weights[grid.nodes(term.period)]

    def _mean(self, stage: int, term: Term, weight: Floats) -> Floats:
        given = self._given_alive[stage][:, self._on_grid.grid.nodes(term.period)]
        return np.asarray(np.einsum("xs,xs->s", given, weight))

    def _pairs(self, term: Term, sides: Sides, weights: Floats) -> Iterator[Cause]:
        olds, news = (
            [self._problem.categories[i] for i in side] for side in (sides.old, sides.new)
        )
        old = np.array([self._mean(c.stage, term, sides.old[c.index]) for c in olds])
        new = np.array([self._mean(c.stage, term, sides.new[c.index]) for c in news])
        flows = (old * weights) @ new.T
        same = np.array([c.stage for c in olds])[:, None] == [c.stage for c in news]
        for row, column in np.argwhere(same).tolist():
            arrivals = sides.new_beside_transient if olds[row].transient else sides.new
            both = sides.old[olds[row].index] * arrivals[news[column].index]
            flows[row, column] = self._mean(olds[row].stage, term, both) @ weights
        ranked = np.argsort(-flows, axis=None, kind="stable")
        for position in ranked[:MOST_PAIRS].tolist():
            row, column = divmod(position, len(news))
            name = pair_name(olds[row].label, news[column].label)
            yield Cause("critical pair", name, float(flows[row, column]))
        yield Cause("critical pair", "all others", float(flows.ravel()[ranked[MOST_PAIRS:]].sum()))
