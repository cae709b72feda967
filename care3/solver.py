"""From a bound model and its coverage functions to a result: each part, and then the whole."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from care3 import recursion
from care3.logic.combination import combine
from care3.logic.monotony import outcome_passages
from care3.options import DEFAULT_STEPS, STEPPED_METHODS, Options
from care3.outcomes import Detail, Outcomes
from care3.result import Result
from care3.scope import UNCOVERED, Scope, build_scope
from shared.arrays import Floats
from shared.binding import Timeline
from shared.coverage_functions import CoverageFunctions
from shared.errors import AccuracyError
from shared.limits import MIN_RTOL
from shared.model import Model

_DOWN_NOW = (
    "the system can be down and later up again, so this is the chance of being down at each time "
    "(unavailability), and not of having failed by then"
)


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
    result = _result(timeline, times, solved, options)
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
        solved[name] = outcomes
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


def _result(
    timeline: Timeline, times: Floats, solved: Mapping[str | None, Outcomes], options: Options
) -> Result:
    system, model = solved[None], timeline.model
    total = np.clip(system.chance_of_loss(), 0, 1)
    exhaustion = coverage = None
    if system.has_split:
        kinds = [
            (h[-1].lost and h[-1].exhausted, h[-1].lost and not h[-1].exhausted)
            for h in system.histories
        ]
        exhaustion, coverage = np.clip(np.array(kinds, dtype=float).T @ system.probability, 0, 1)
    if not system.recovers and options.classic is None:
        # RM4's bound may fall once it is loose, and a loss that has happened cannot be undone.
        raised = np.maximum.accumulate(total)
        total, coverage = raised, None if coverage is None else coverage + (raised - total)
    lower = upper = None
    if system.best is not None and system.worst is not None:
        lower = np.clip(system.chance_of_loss(system.best), 0, total)
        upper = np.clip(system.chance_of_loss(system.worst), total, 1)
    requirement = None if model.mission.requirement is None else float(model.mission.requirement)
    warnings = [
        *model.assumptions,
        *(text for part in solved.values() for text in part.warnings),
        *([_DOWN_NOW] if system.recovers else []),
        *_idle_options(model, solved, options),
    ]
    if requirement is not None and upper is not None and total[-1] <= requirement < upper[-1]:
        warnings.append("the upper bound is above the requirement, so it is not shown to be met")
    return Result(
        title=model.title,
        time=times,
        unreliability=total,
        exhaustion=exhaustion,
        coverage_failure=coverage,
        lower=lower,
        upper=upper,
        confidence=system.confidence,
        quantity="unavailability" if system.recovers else "unreliability",
        measures={**dict(_outcome_measures(model, solved)), **system.measures},
        requirement=requirement,
        method="; ".join(dict.fromkeys(part.method for part in solved.values() if part.method)),
        error=float(sum(part.error for part in solved.values())),
        warnings=tuple(dict.fromkeys(warnings)),
        causes=system.causes,
        details=_details(timeline, times, solved, options),
    )


def _details(
    timeline: Timeline, times: Floats, solved: Mapping[str | None, Outcomes], options: Options
) -> tuple[Detail, ...]:
    """One table of each name, with the rows of every part."""
    merged: dict[str, Detail] = {}
    for name, part in solved.items():
        for detail in part.details:
            earlier = merged.get(detail.name)
            if earlier is None:
                merged[detail.name] = detail
            elif earlier.columns == detail.columns:
                merged[detail.name] = replace(earlier, rows=earlier.rows + detail.rows)
            else:
                own = f"{name or 'system'}.{detail.name}"
                merged[own] = replace(detail, name=own)
    if options.rates:
        from care3.chains import effective_rates

        return (*merged.values(), effective_rates(timeline, times, options))
    return tuple(merged.values())


def _outcome_measures(
    model: Model, solved: Mapping[str | None, Outcomes]
) -> Iterator[tuple[str, Floats]]:
    for name, part in solved.items():
        table = model.subsystems.get(name or "") or model.chains.get(name or "")
        for outcome in table.outcomes if table else ():
            rows = [history[-1].outcome == outcome for history in part.histories]
            yield f"{name}.{outcome}", part.probability[rows].sum(axis=0)


def _idle_options(
    model: Model, solved: Mapping[str | None, Outcomes], options: Options
) -> Iterator[str]:
    """Say so where an option had nothing to act on."""
    methods = [part.method for part in solved.values() if part.method]
    recursive = any(method.startswith("RM") for method in methods)
    chained = bool(model.chains or model.trees) or not all(m.startswith("RM") for m in methods)
    exact = bool(model.stages) and any("chain" in method for method in methods)
    simulated = options.method == "simulate" and bool(model.stages)
    for flag, given, applies in (
        (f"--method {options.method}", options.method in STEPPED_METHODS, recursive),
        ("--method simulate", options.method == "simulate", simulated),
        ("--form", options.form is not None, recursive),
        ("--algorithm", options.algorithm != "auto", recursive),
        ("--kernel", options.kernel != "perfect", recursive),
        ("--states", options.states, recursive or exact or bool(model.chains)),
        ("--classic", options.classic is not None, recursive),
        ("--truncate", options.truncate is not None, chained),
        ("--trim", options.trim, chained),
        ("--runs", options.runs is not None, simulated),
        ("--cut-sets", options.cut_sets > 0, bool(model.trees)),
        ("--without", bool(options.without), bool(model.trees) or exact),
    ):
        if given and not applies:
            yield f"{flag} has no effect here, since no part of this model is solved in that way"
