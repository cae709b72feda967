"""Solves a scope by the exact chain of its stages, under its logic over them and its children."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from care3.exact.groups import Fate
from care3.exact.judgement import Judgement
from care3.exact.listing import state_table
from care3.exact.own_part import left_out, own_part
from care3.exact.process import ScopeProcess
from care3.exact.symmetry import like_stages
from care3.logic.combination import (
    PeriodOutcomes,
    bounds,
    children_parts,
    join_periods,
    merge_causes,
    part_causes,
)
from care3.logic.criteria import Criteria
from care3.markov import Process, Solution, solve_process
from care3.options import Options
from care3.outcomes import Detail, Outcomes
from care3.scope import Scope
from shared.arrays import Floats
from shared.errors import UnsupportedError
from shared.limits import MIN_RTOL

_WHOLE_STATES = 10_000
"""Past this many states, truncation is tried first. With repair the whole chain says more."""
_WHOLE_STATES_WITH_REPAIR = 50_000
_SYMMETRY_FROM = 1_000
"""Below this many sets of failed counts, like stages are kept apart, and each has its causes."""
_FULL_WIDTH = 8
"""The state limit is for so many kinds of fault. More make each state wider and give it more
transitions, so the limit falls with their square."""


def scope_process(scope: Scope, options: Options) -> Process:
    """The plain chain of a scope's stages, in which each outcome's failed states are merged."""
    read = {
        path[0] for r in scope.regimes for n in (r.fails, *r.outcomes.values()) for path in n.names
    }
    if shared := sorted(read & set(scope.children)):
        raise UnsupportedError(
            f"{scope.label} is not one chain: its logic combines {', '.join(shared)}",
            scope.regimes[0].fails_key,
            "name a subsystem that is built from stages alone, or a chain",
        )
    bare = replace(scope, regimes=tuple(replace(r, measures={}) for r in scope.regimes))
    return ScopeProcess(Judgement(bare, {}), options.max_states)


def solve_scope(
    scope: Scope, children: Mapping[str, Outcomes], times: Floats, options: Options
) -> Outcomes:
    """The outcomes of `scope`, given those of its children."""
    judgement = Judgement(scope, children)
    process = _process(judgement, children, options)
    share = (_FULL_WIDTH / max(len(scope.regimes[0].faults), _FULL_WIDTH)) ** 2
    options = replace(options, max_states=math.ceil(options.max_states * share))
    outcomes = _solve(process, children, times, options, options.rtol / (1 + process.halves))
    if judgement.criterion_is_shared and outcomes.error > options.rtol and not outcomes.warnings:
        # The chain was truncated beside its own share, and the children have made that smaller.
        tighter = max(options.rtol**2 / outcomes.error / 4, MIN_RTOL)
        outcomes = _solve(process, children, times, options, tighter)
    return replace(outcomes, warnings=outcomes.warnings + _unfrozen_outcomes(judgement, outcomes))


def _process(
    judgement: Judgement, children: Mapping[str, Outcomes], options: Options
) -> ScopeProcess:
    scope = judgement.scope
    split = (
        not (judgement.repairs or judgement.restarts or judgement.counts_fall or judgement.outcomes)
        and not judgement.insists
        and all(child.has_split for child in children.values())
    )
    stages = scope.regimes[0].stages.values()
    large = math.prod(int(s.units) - int(s.needed) + 1 for s in stages) >= _SYMMETRY_FROM
    reduced = large and "symmetry" not in options.without and not options.states
    alike = like_stages(scope) if reduced else []
    return ScopeProcess(
        judgement, options.max_states, split=split, causes=options.causes, alike=alike
    )


def _solve(
    process: ScopeProcess,
    children: Mapping[str, Outcomes],
    times: Floats,
    options: Options,
    rtol: float,
) -> Outcomes:
    whole = _WHOLE_STATES_WITH_REPAIR if process.judgement.repairs else _WHOLE_STATES
    solution = solve_process(process, times, replace(options, rtol=rtol, trim=False), whole)
    outcomes = _combined(process, solution, children, times, options.causes)
    error, cut = solution.error, left_out(process, solution)
    if cut is not None:
        loss = outcomes.chance_of_loss()
        error = max(error, solution.numerical_error + float(np.max(cut / np.maximum(loss, 1e-290))))
    size = solution.space.size
    return replace(
        outcomes,
        method=f"exact chain, {'' if cut is None else 'truncated at '}{size:,} states",
        error=error,
        details=tuple(_details(process, solution, times, options)),
        warnings=solution.warnings,
    )


def _combined(
    process: ScopeProcess,
    solution: Solution,
    children: Mapping[str, Outcomes],
    times: Floats,
    with_causes: bool,
) -> Outcomes:
    scope, rewritten = process.scope, process.judgement.rewritten()
    recovers = _recovers(process, solution)
    periods = []
    for period in range(len(scope.regimes)):
        parts = children_parts(scope, children, times, period)
        parts.append(own_part(process, solution, period, scope.timeline.period_at(times) == period))
        criteria = Criteria(rewritten, period, parts)
        layers = criteria.histories(process.split)
        probability = layers.weigh([part.probability for part in parts])
        criteria.require_defined(layers, probability)
        best, worst = bounds(layers, parts, recovers, layers.weigh)
        measures = {name: criteria.expected(name) for name in scope.regimes[period].measures}
        periods.append(PeriodOutcomes(layers.leaves, probability, best, worst, measures))
    outcomes = join_periods(scope, times, periods)
    causes = part_causes(layers, parts) if with_causes else []
    return replace(
        outcomes,
        has_split=process.split,
        recovers=recovers,
        causes=merge_causes(causes, float(outcomes.chance_of_loss()[-1])),
    )


def _recovers(process: ScopeProcess, solution: Solution) -> bool:
    judgement, scope = process.judgement, process.scope
    groups = [process.groups[number] for number in solution.groups.tolist()]
    goes_on_lost = any(group.now.lost and group.fate == Fate.GOES_ON for group in groups)
    recovers = not judgement.holds and (goes_on_lost or not judgement.rises)
    if recovers and len(scope.regimes) > 1:
        raise UnsupportedError(
            f"{scope.label} does not stay as it is once lost, so phases cannot be judged",
            (*judgement.key, "absorbing"),
            "let it absorb, or give the mission one phase",
        )
    return recovers


def _unfrozen_outcomes(judgement: Judgement, outcomes: Outcomes) -> tuple[str, ...]:
    """Children go on by themselves, so an outcome that depends on them cannot be kept."""
    endings = {history[-1].outcome for history in outcomes.histories if history[-1].lost}
    if not judgement.holds or judgement.freezes or len(endings) < 2:
        return ()
    scope = judgement.scope
    why = f"{', '.join(scope.children)} would go on changing after {scope.label} is lost"
    if judgement.insists:
        raise UnsupportedError(
            f"its outcomes cannot absorb: {why}",
            (*judgement.key, "absorbing"),
            "build it from stages alone, or as one chain; or leave absorbing out",
        )
    return (
        f"{why}, so its outcome is the one that holds at each time, not the one it was lost in",
    )


def _details(
    process: ScopeProcess, solution: Solution, times: Floats, options: Options
) -> list[Detail]:
    return [state_table(process, solution)] if options.states and process.scope.stages else []
