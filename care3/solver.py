"""From a bound model and its coverage functions to a result: each part, and then the whole."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from care3 import recursion
from care3.conclusion import conclude
from care3.logic.combination import combine
from care3.logic.monotony import outcome_passages
from care3.options import DEFAULT_STEPS, STEPPED_METHODS, Options
from care3.outcomes import Outcomes
from care3.result import Result
from care3.scope import UNCOVERED, Scope, build_scope
from shared.arrays import Floats
from shared.binding import Timeline
from shared.coverage_functions import CoverageFunctions
from shared.errors import AccuracyError
from shared.limits import MIN_RTOL
from shared.model import Model


def solve(timeline: Timeline, functions: CoverageFunctions, options: Options) -> Result:
    if options.method in STEPPED_METHODS and options.classic is None:
        options = replace(options, classic=DEFAULT_STEPS)
    times = reported_times(timeline, options)
    model = timeline.model
    # Relative errors of the parts add up, at worst.
    owners = [name for name in (None, *model.subsystems) if _has_stages(model, name)]
    count = max(len(owners) + len(model.chains) + len(model.trees), 1)
    each = replace(options, rtol=max(options.rtol / count, MIN_RTOL))
    solved: dict[str | None, Outcomes] = {}
    solve_part(None, timeline, functions, times, each, solved)
    result = conclude(timeline, times, solved, options)
    curves = [result.unreliability, *result.measures.values()]
    if not all(np.isfinite(curve).all() for curve in curves):
        raise AccuracyError("the numbers in this model overflow double precision")
    return result


def reported_times(timeline: Timeline, options: Options) -> Floats:
    """Equal steps from 0 to the end, and every phase boundary."""
    steps = options.classic or options.points or int(timeline.model.mission.points)
    equal = timeline.end * np.arange(steps + 1) / steps
    ends = np.array([period.end for period in timeline.periods])
    nearest = ends[np.abs(equal[:, None] - ends).argmin(axis=1)]
    return np.unique(np.r_[ends, equal[np.abs(equal - nearest) > 1e-12 * nearest], 0.0])


def _has_stages(model: Model, name: str | None) -> bool:
    return any(member in model.stages for member in model.members_of(name))


def solve_part(
    name: str | None,
    timeline: Timeline,
    functions: CoverageFunctions,
    times: Floats,
    options: Options,
    solved: dict[str | None, Outcomes],
) -> Outcomes:
    """The slower engines are loaded only for a model that needs them."""
    if name is not None and name in timeline.model.chains:
        from care3.chains import solve_chain

        solved[name] = solve_chain(name, timeline, times, options)
    elif name is not None and name in timeline.model.trees:
        from care3.trees import solve_tree

        solved[name] = solve_tree(name, timeline, times, options)
    else:
        scope = build_scope(timeline, name)
        children = {
            child: solve_part(child, timeline, functions, times, options, solved)
            for child in scope.children
        }
        outcomes = solve_scope(scope, children, functions, times, options)
        if scope.regimes[0].outcomes:
            outcomes = replace(outcomes, passages=outcome_passages(scope, children))
        levels = [part.confidence for part in (outcomes, *children.values()) if part.confidence]
        solved[name] = replace(outcomes, confidence=min(levels, default=None))
    return solved[name]


def solve_scope(
    scope: Scope,
    children: Mapping[str, Outcomes],
    functions: CoverageFunctions,
    times: Floats,
    options: Options,
) -> Outcomes:
    if scope.stages and options.method == "simulate":
        from care3 import simulation

        return simulation.solve_scope(scope, children, times, options)
    if needs_chain(scope) or (scope.stages and options.method == "exact"):
        from care3 import exact

        return exact.solve_scope(scope, children, times, options)
    if not scope.stages:
        return combine(scope, children, times, with_causes=options.causes)
    stepped = options if len(times) > 1 else replace(options, classic=None)
    return recursion.solve_scope(scope, children, functions, times, stepped)


def needs_chain(scope: Scope) -> bool:
    """Whether the scope has outcomes, repair, or logic on what RM4 keeps implicit."""
    if scope.name is not None and scope.timeline.model.subsystems[scope.name].needs_chain:
        return True
    for regime in scope.regimes:
        names = regime.fails.names.union(*(node.names for node in regime.measures.values()))
        if any(path[0] == "latent" and path[1:2] and path[1] in regime.stages for path in names):
            return True
        if scope.stages and UNCOVERED in names and UNCOVERED[0] not in scope.children:
            return True
        if any(stage.repair is not None for stage in regime.stages.values()):
            return True
    return False
