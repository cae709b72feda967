"""Error control: solve at two orders, and halve the panels until they agree."""

from dataclasses import dataclass

import numpy as np

from care3.recursion.evaluation import Evaluation, Evaluator
from care3.recursion.grid import Grid
from care3.recursion.panels import bisected, first_edges
from care3.recursion.problem import Problem
from care3.recursion.snapshot import Assembly, Snapshot
from shared.arrays import Floats, Ints
from shared.errors import AccuracyError

MOST_HALVINGS = 9
MOST_PANELS = 6000
_UNDERFLOW = 1e-280
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Converged:
    evaluation: Evaluation
    edges: list[Floats]
    error: float


def make_grid(edges: list[Floats], order: int) -> Grid:
    first_panels = np.cumsum([0, *(len(period) - 1 for period in edges)])
    return Grid(np.concatenate([edges[0], *(e[1:] for e in edges[1:])]), first_panels, order)


def converge(
    problem: Problem,
    evaluator: Evaluator,
    assembly: Assembly,
    times: Floats,
    columns: Ints,
    rtol: float,
) -> Converged:
    """Solve at `times`, which lie in the assembly's period and stand at `columns` in it."""
    regimes = problem.scope.regimes[: assembly.cutoffs[-1] + 1]
    ordered = any(preset.uncovered.names for period in problem.presets for preset in period)
    edges = first_edges(regimes, problem.curves(), times, rtol, ordered)
    orders = (5, 7) if rtol >= 1e-7 else (9, 13)
    for _ in range(MOST_HALVINGS + 1):
        rough = evaluator.on_edges(make_grid(edges, orders[0]), assembly, times, columns).snapshot
        fine = evaluator.on_edges(make_grid(edges, orders[1]), assembly, times, columns)
        gaps = _gaps(rough, fine.snapshot)
        error = float(gaps.max()) + fine.left_out + _ROUNDING
        if error <= rtol:
            return Converged(fine, edges, error)
        missed = times[~(gaps <= rtol / 2)]
        edges = bisected(edges, float(missed.max(initial=0)))
        if sum(map(len, edges)) > MOST_PANELS:
            break
    raise AccuracyError(
        f"RM4 reaches a relative error of {error:.1e} on {problem.scope.label}, not {rtol:.1e}",
        hint="raise --rtol",
    )


def _gaps(rough: Snapshot, fine: Snapshot) -> Floats:
    """At each time, the largest relative difference in what is reported."""
    pairs = [(rough.loss, fine.loss)]
    pairs += zip(rough.outcomes.measures.values(), fine.outcomes.measures.values(), strict=True)
    return np.asarray(
        np.max([np.abs(a - b) / np.maximum(np.abs(b), _UNDERFLOW) for a, b in pairs], axis=0)
    )
