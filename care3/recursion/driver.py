"""RM1 to RM4 for one scope."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from care3.logic.combination import PeriodOutcomes, join_periods, merge_causes, part_causes
from care3.logic.monotony import can_recover
from care3.options import Options
from care3.outcomes import Cause, Outcomes
from care3.recursion.attribution import Attribution
from care3.recursion.classic import SOLVE_FOR_RELIABILITY
from care3.recursion.evaluation import Evaluation, Evaluator
from care3.recursion.problem import Problem
from care3.recursion.refinement import converge, make_grid
from care3.recursion.remarks import approximations, state_table
from care3.recursion.snapshot import Assembly
from care3.scope import Scope
from shared.arrays import Floats, Ints
from shared.coverage_functions import CoverageFunctions
from shared.errors import AccuracyError, UnsupportedError
from shared.hazards import WeibullHazard

TIMES_AT_ONCE = 12
"""Each reported time needs its own pass over the grid, so many are taken in groups."""
_SAMPLING_ORDER = 16
_COARSE = 0.01


def solve_scope(
    scope: Scope,
    children: Mapping[str, Outcomes],
    functions: CoverageFunctions,
    times: Floats,
    options: Options,
) -> Outcomes:
    """Solve a scope that has stages. On equal steps, `times` are the steps."""
    recovers = can_recover(scope, children)
    form = options.form or scope.timeline.model.mission.form
    problem = Problem(scope, children, functions, times, form)
    evaluator = Evaluator(problem, options, equal_steps=options.classic is not None)
    given = _coverage_error(problem, options.rtol)
    solve = _converged if options.classic is None else _on_equal_steps
    periods, last, error = solve(problem, evaluator, times, recovers, options)
    outcomes = join_periods(scope, times, periods)
    warnings = list(approximations(problem, last))
    if options.method in SOLVE_FOR_RELIABILITY:
        warnings.append(
            f"{options.method.upper()} solves for reliability, so round-off and step errors of the "
            "order of 1e-16 and more swamp a small unreliability; RM4 has neither"
        )
    if options.classic is not None and error > _COARSE:
        warnings.append(
            f"on {options.classic} steps this is {100 * error:.3g} % from the converged answer; "
            "use more steps, or RM4 without --classic"
        )
    algorithm = "factored" if evaluator.factored else "state-by-state recursion"
    steps = "" if options.classic is None else f", {options.classic} classic steps"
    kernel = ", P in the kernel" if options.kernel == "actual" else ""
    causes = _causes(problem, last) if options.causes else ()
    return replace(
        outcomes,
        method=f"{options.method.upper()} Form {form}, {algorithm}{steps}{kernel}",
        error=error + given,
        has_split=problem.has_split,
        recovers=recovers,
        causes=merge_causes(causes, float(np.clip(outcomes.chance_of_loss()[-1], 0, 1))),
        details=state_table(problem, last) if options.states else (),
        warnings=tuple(warnings),
    )


def _coverage_error(problem: Problem, rtol: float) -> float:
    """The error that the coverage functions bring with them."""
    used = {digest: f for c in problem.categories for digest, f in c.functions.items()}
    errors = [functions.error for functions in used.values()]
    for (old, new), pairs in problem.functions.pairs.items():
        errors += [pair.error for pair in pairs if old in used and new in used]
    error = max(errors, default=0.0)
    if error > rtol / 2:
        raise AccuracyError(
            f"the coverage functions are good to a relative error of {error:.1e} only",
            hint=f"use --rtol {4 * error:.0e}, or --method exact or simulate",
        )
    return error


def _converged(
    problem: Problem, evaluator: Evaluator, times: Floats, recovers: bool, options: Options
) -> tuple[list[PeriodOutcomes], Evaluation, float]:
    periods, error = [], 0.0
    period_of = problem.scope.timeline.period_at(times)
    for period in range(len(problem.scope.regimes)):
        assembly = Assembly(problem, period, recovers, capped=True)
        own, pieces = times[period_of == period], []
        for columns in _groups(len(own)):
            found = converge(problem, evaluator, assembly, own[columns], columns, options.rtol / 2)
            pieces.append(found.evaluation.snapshot.outcomes)
            last, error = found.evaluation, max(error, found.error)
        periods.append(_side_by_side(pieces, problem.scope.regimes[period].measures))
    return periods, last, error


def _groups(count: int) -> Iterator[Ints]:
    for first in range(0, count, TIMES_AT_ONCE):
        yield np.arange(first, min(first + TIMES_AT_ONCE, count))


def _side_by_side(
    pieces: Sequence[PeriodOutcomes], measures: Mapping[str, object]
) -> PeriodOutcomes:
    if not pieces:  # A period of no length has no time of its own.
        return PeriodOutcomes(
            (), np.zeros((0, 0)), None, None, dict.fromkeys(measures, np.zeros(0))
        )
    best, worst = (
        None if pieces[0].best is None else np.hstack([getattr(piece, bound) for piece in pieces])
        for bound in ("best", "worst")
    )
    return PeriodOutcomes(
        pieces[0].histories,
        np.hstack([piece.probability for piece in pieces]),
        best,
        worst,
        {name: np.hstack([piece.measures[name] for piece in pieces]) for name in measures},
    )


def _on_equal_steps(
    problem: Problem, evaluator: Evaluator, times: Floats, recovers: bool, options: Options
) -> tuple[list[PeriodOutcomes], Evaluation, float]:
    """The 1979 rules, on a kernel that stays exact. The error is the gap to the converged value."""
    _require_equal_steps(problem)
    doubling = np.unique(np.r_[2 ** np.arange(len(times).bit_length()), len(times) - 1])
    columns = doubling[doubling < len(times)]
    assembly = Assembly(problem, 0, recovers, capped=True)
    exact = converge(problem, evaluator, assembly, times[columns], columns, options.rtol / 2)
    grid = make_grid(exact.edges, _SAMPLING_ORDER)
    found = evaluator.on_equal_steps(grid, Assembly(problem, 0, recovers, capped=False), times)
    wanted, got = exact.evaluation.snapshot.loss[-1], found.snapshot.loss[-1]
    if not np.isfinite(found.snapshot.loss).all():
        raise AccuracyError("these steps are too long for the 1979 rule", hint="raise --classic")
    gap = abs(got - wanted) / wanted if wanted else float(got != 0)
    return [found.snapshot.outcomes], found, float(gap) + exact.error


def _require_equal_steps(problem: Problem) -> None:
    hint = "leave out --classic, and use RM4"
    if len(problem.scope.regimes) > 1:
        raise UnsupportedError("the 1979 rules cannot step across phases", ("phases",), hint)
    for fault in problem.scope.regimes[0].faults:
        if isinstance(fault.hazard, WeibullHazard) and fault.hazard.shape < 1:
            message = "the 1979 rules need the hazard at time 0, which is infinite here"
            raise UnsupportedError(message, (*fault.key, "weibull"), hint)


def _causes(problem: Problem, last: Evaluation) -> list[Cause]:
    snapshot = last.snapshot
    layers = problem.logic[last.on_grid.grid.period_count - 1].layers
    causes = part_causes(layers, snapshot.parts)
    added = max(float(snapshot.loss[-1]) - sum(cause.probability for cause in causes), 0.0)
    uncovered, latent = (
        max(float(part[-1]), 0.0) for part in (snapshot.uncovered, snapshot.latent)
    )
    if uncovered + latent == 0:
        return causes
    if not causes and added > (uncovered + latent) * (1 + 1e-9):
        return []  # The logic gave no shares of blame, so these would not add up.
    scale = min(added / (uncovered + latent), 1.0) if uncovered + latent > 1e-6 else 1.0
    attribution = Attribution(problem, last.on_grid)
    causes += merge_causes(attribution.single_faults(last.recursion), uncovered * scale)
    return [*causes, *merge_causes(attribution.latent_faults(), latent * scale)]
