"""One solution of a problem on one grid, by the algorithm that suits it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from care3.options import Options
from care3.recursion.classic import classic_failures
from care3.recursion.factored import FactoredForm
from care3.recursion.grid import Grid
from care3.recursion.joint_states import JointStates, Reach, StateSpace
from care3.recursion.problem import Discretised, Problem
from care3.recursion.recursion import Recursion, by_leaf
from care3.recursion.snapshot import Assembly, Failures, Snapshot
from shared.arrays import Floats, Ints
from shared.errors import AccuracyError, UnsupportedError

FEW_STATES = 2000
"""So many are quicker to list than to choose among."""
MOST_VALUES = 20_000_000
"""Of one array over states and times."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    snapshot: Snapshot
    on_grid: Discretised
    recursion: Recursion | None = None
    failed: Floats | None = None
    """Q of each of the recursion's states, at the last time."""
    left_out: float = 0.0
    """A bound, relative to the loss, on the Q of the states that were not listed."""


class Evaluator:
    def __init__(self, problem: Problem, options: Options, equal_steps: bool):
        self._problem, self._options = problem, options
        self._space = StateSpace(problem.stages, keep_final=problem.remembers_phases)
        demands = {
            "a preset coverage depends on another stage": problem.is_coupled,
            "equal steps were asked for": equal_steps,
            "the states were asked for": options.states,
            "P in the kernel was asked for": options.kernel == "actual",
        }
        reasons = [reason for reason, holds in demands.items() if holds]
        if reasons and options.algorithm == "factored":
            raise UnsupportedError(f"the factored form cannot be used, because {reasons[0]}")
        self._reason = reasons[0] if reasons else "the recursion was asked for"
        self.factored = not (
            reasons or options.algorithm == "recursion" or self._listing_is_quicker()
        )
        self._listed: dict[Reach, JointStates] = {}
        self._reach = Reach(2, 3)
        if not self.factored and self._space.count(self._space.whole) <= FEW_STATES:
            self._reach = self._space.whole

    def _listing_is_quicker(self) -> bool:
        """A rule over three or more stages breaks into many products."""
        wide = any(len(p.axes) > 2 for period in self._problem.rules.products for p in period)
        automatic = self._options.algorithm == "auto"
        return automatic and wide and self._space.count(self._space.whole) <= FEW_STATES

    def on_edges(self, grid: Grid, assembly: Assembly, times: Floats, columns: Ints) -> Evaluation:
        """At `times`, which are edges of the grid."""
        _require_room(len(self._problem.graph.depth) * len(grid.times) * (2 + len(times)) // 4)
        on_grid, edges = self._problem.on(grid), grid.edge_index(times)
        chances = np.maximum(on_grid.flows.perfect.at_edges[:, edges], 0)
        perfect = [chances[rows] for rows in on_grid.flows.rows]
        if assembly.layers is None:
            return Evaluation(assembly.snapshot(perfect, columns, []), on_grid)
        if not self.factored:
            return self._by_recursion(on_grid, assembly, perfect, columns, edges, None)
        forms = [
            FactoredForm(self._problem, on_grid, assembly.layers, edges, cutoff)
            for cutoff in assembly.cutoffs
        ]
        return Evaluation(assembly.snapshot(perfect, columns, list(map(_failures, forms))), on_grid)

    def on_equal_steps(self, grid: Grid, assembly: Assembly, times: Floats) -> Evaluation:
        on_grid, columns = self._problem.on(grid), np.arange(len(times))
        chances = np.maximum(grid.sample(on_grid.flows.perfect.at_nodes, times), 0)
        chances[:, 0] = on_grid.flows.perfect.at_edges[:, 0]
        perfect = [chances[rows] for rows in on_grid.flows.rows]
        if assembly.layers is None:
            return Evaluation(assembly.snapshot(perfect, columns, []), on_grid)
        return self._by_recursion(on_grid, assembly, perfect, columns, None, times)

    def _by_recursion(
        self,
        on_grid: Discretised,
        assembly: Assembly,
        perfect: list[Floats],
        columns: Ints,
        edges: Ints | None,
        steps: Floats | None,
    ) -> Evaluation:
        """Take more sets of states until the rest cannot matter."""
        share = self._options.rtol / 4
        loss = np.ones(len(columns))
        evaluation = None
        while True:
            reach = self._space.reach_for(share * loss, perfect, self._reach)
            if evaluation is not None and reach == self._reach:
                return evaluation
            self._reach = reach
            states = self._states(max(len(on_grid.grid.times), len(columns)))
            failures = []
            for cutoff in assembly.cutoffs:
                recursion = Recursion(self._problem, on_grid, states, cutoff)
                masses = self._masses(recursion, perfect, edges, steps)
                failures.append(_sorted_failures(assembly, states, masses))
            snapshot = assembly.snapshot(perfect, columns, failures)
            loss = np.abs(snapshot.loss)
            left_out = self._space.left_out(reach, perfect) / np.maximum(loss, 1e-300)
            failed = (masses[0] + masses[1])[:, -1]
            evaluation = Evaluation(snapshot, on_grid, recursion, failed, float(left_out.max()))

    def _masses(
        self, recursion: Recursion, perfect: list[Floats], edges: Ints | None, steps: Floats | None
    ) -> tuple[Floats, Floats]:
        if steps is not None:
            joint = joint_chances(recursion.states, perfect)
            return classic_failures(recursion, self._options.method, steps, joint)
        if self._options.kernel == "actual":
            latent = recursion.latent_with_actual(self._options.rtol)
        else:
            latent = recursion.latent()
        return recursion.uncovered()[:, edges], latent[:, edges]

    def _states(self, values_each: int) -> JointStates:
        if self._reach not in self._listed:
            count = self._space.count(self._reach)
            limit = min(self._options.max_states, MOST_VALUES // values_each)
            if count > limit:
                raise AccuracyError(
                    f"{self._problem.scope.label} needs at least {_size(count)} of its "
                    f"{_size(self._space.count(self._space.whole))} states listed, because "
                    f"{self._reason}; the limit here is {limit:,}",
                    hint="put stages that are not coupled in subsystems of their own, raise "
                    "--rtol, or use --method simulate",
                )
            self._listed[self._reach] = self._space.states(self._reach)
        return self._listed[self._reach]


def joint_chances(states: JointStates, by_stage: Sequence[Floats]) -> Floats:
    product = np.ones((len(states.local), by_stage[0].shape[1]))
    for chances, column in zip(by_stage, states.local.T, strict=True):
        product *= chances[column]
    return product


def _failures(form: FactoredForm) -> Failures:
    return lambda weights: (form.uncovered(weights), form.latent(weights))


def _sorted_failures(assembly: Assembly, states: JointStates, masses: Sequence[Floats]) -> Failures:
    def failures(weights: Sequence[Floats]) -> tuple[Floats, Floats]:
        assert assembly.layers is not None
        uncovered, latent = (by_leaf(assembly.layers, states.local, m, weights) for m in masses)
        return uncovered, latent

    return failures


def _size(count: int) -> str:
    digits = str(count)
    return f"{count:,}" if len(digits) <= 12 else f"{digits[0]}.{digits[1]}e{len(digits) - 1}"


def _require_room(values: int) -> None:
    if values > MOST_VALUES:
        raise AccuracyError(
            "the stages have too many states for the time grid that this accuracy needs",
            hint="raise --rtol, split the largest stages, or use --method simulate",
        )
