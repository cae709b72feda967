"""Solves a scope by the exact chain of its stages, under its logic over them and its children."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import compress

import numpy as np

from care3.exact.groups import Fate
from care3.exact.judgement import Judgement
from care3.exact.listing import state_table
from care3.exact.own_part import left_out, own_part
from care3.exact.process import ScopeProcess
from care3.exact.symmetry import like_stages
from care3.logic.combination import children_parts, combine_parts
from care3.markov import Process, Solution, long_run_details, solve_process
from care3.options import Options
from care3.outcomes import Detail, Outcomes
from care3.scope import Scope
from shared.arrays import Floats
from shared.errors import UnsupportedError
from shared.limits import MIN_RTOL

_WHOLE_STATES = 10_000
"""Past this many states, truncation is tried first. With repair the whole chain says more."""
_WHOLE_STATES_WITH_REPAIR = 50_000
_NEGLIGIBLE = 1e-290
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
    outcomes = _solve(process, children, times, options, options.rtol / (1 + process.halves))
    if judgement.criterion_is_shared and outcomes.error > options.rtol and not outcomes.warnings:
        # The chain was truncated beside its own share, and the children have made that smaller.
        tighter = options.rtol**2 / outcomes.error / 4
        outcomes = _solve(process, children, times, options, tighter)
    return replace(outcomes, warnings=outcomes.warnings + _unfrozen_outcomes(judgement, outcomes))


def _process(
    judgement: Judgement, children: Mapping[str, Outcomes], options: Options
) -> ScopeProcess:
    scope = judgement.scope
    if options.trim and (judgement.outcomes or any(logic.readings for logic in judgement.periods)):
        raise UnsupportedError(
            f"trimming bounds only the loss of a set of stages, but more is read of {scope.label}",
            ("--trim",),
            "leave it out, or use --truncate",
        )
    split = (
        not (judgement.repairs or judgement.restarts or judgement.counts_fall or judgement.outcomes)
        and not (judgement.insists or options.trim)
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
    scope = process.scope
    solution = _solve_chain(process, times, replace(options, rtol=max(rtol, MIN_RTOL)))
    parts = [
        [
            *children_parts(scope, children, times, period),
            own_part(process, solution, period, scope.timeline.period_at(times) == period),
        ]
        for period in range(len(scope.regimes))
    ]
    outcomes = combine_parts(
        process.judgement.rewritten(),
        times,
        parts,
        split=process.split,
        recovers=_recovers(process, solution),
        with_causes=options.causes,
    )
    error, cut = solution.error, left_out(process, solution)
    if cut is not None:
        gap = np.max(cut / np.maximum(outcomes.chance_of_loss(outcomes.best), _NEGLIGIBLE))
        error = max(error, solution.numerical_error + min(float(gap), 1.0))
    kind = "trimmed" if options.trim else "exact"
    size = f"{'' if cut is None else 'truncated at '}{solution.space.size:,} states"
    return replace(
        outcomes,
        method=f"{kind} chain, {size}" if scope.stages else "",
        error=error,
        details=tuple(_details(process, solution, options)),
        warnings=solution.warnings,
    )


def _solve_chain(process: ScopeProcess, times: Floats, options: Options) -> Solution:
    share = (_FULL_WIDTH / max(len(process.scope.regimes[0].faults), _FULL_WIDTH)) ** 2
    whole = _WHOLE_STATES_WITH_REPAIR if process.judgement.repairs else _WHOLE_STATES
    most = max(round(options.max_states * share), min(options.max_states, _WHOLE_STATES))
    limited = replace(options, max_states=most)
    return solve_process(process, times, limited, max(round(whole * share), 100))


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
    certain = outcomes.probability if outcomes.best is None else outcomes.best
    occurs = [row.any() for row in certain]
    endings = {h[-1].outcome for h in compress(outcomes.histories, occurs) if h[-1].lost}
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


def _details(process: ScopeProcess, solution: Solution, options: Options) -> Iterator[Detail]:
    judgement = process.judgement
    if solution.trim_bound is not None:
        row = (process.label, float(solution.trim_bound[-1]))
        yield Detail("trimming", "Trimming", ("part", "bound"), (row,))
    long_lived = judgement.repairs or judgement.restarts or judgement.outcomes
    if long_lived and options.causes and not judgement.criterion_is_shared:
        yield from long_run_details(process, solution)
    if options.states and process.scope.stages:
        yield state_table(process, solution)
