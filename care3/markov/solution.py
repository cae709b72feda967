"""Explores and solves a process: whole where it is small, else truncated ever deeper."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from care3.markov.chain import Space
from care3.markov.explorer import MAX_DEPTH, Reach, TooDeepError, TooLargeError, explore
from care3.markov.process import CUT, Process
from care3.markov.transient import solve_space
from care3.markov.transient.method import NEGLIGIBLE
from care3.markov.trimming import TRIMMED, Followed, Trimmed, trimming_bound, trimming_warnings
from care3.options import Options, Truncation
from shared.arrays import Floats, Ints
from shared.errors import AccuracyError, Problem

WHOLE_STATES = 50_000
"""Past this many states, truncation is tried before the whole chain."""
_WHOLE_DEPTH = 1_000
_MOST_DEEPENINGS = 200
_HOPELESS = 30
"""A margin on the state limit, since growth usually slows with depth."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    groups: Ints
    """Those that occur, in rising order."""
    probability: Floats
    """[group, time]. After truncation each is a lower bound, short by `cut` at most."""
    cut: Floats | None
    """The probability that truncation left out, by time. None where the chain is whole."""
    error: float
    """The estimated relative error, with that of truncation."""
    numerical_error: float
    space: Space
    final: tuple[Floats, ...]
    """The distribution over each period's nodes at its end."""
    trim_bound: Floats | None = None
    """How far the complete chain's loss may lie above this trimmed one's, by time."""
    trim_excess: Floats | None = None
    """And how far below."""
    warnings: tuple[str, ...] = ()


def solve_process(
    process: Process, times: Floats, options: Options, whole_states: int = WHOLE_STATES
) -> Solution:
    """The probability of each group at `times`.

    Past the state limit the bounds reached so far are returned with a warning, if they say
    anything; otherwise TooLargeError names the variable that grows.
    """
    if options.trim:
        return _solve_trimmed(process, times, replace(options, trim=False), whole_states)
    if options.truncate is None:
        with suppress(TooLargeError):
            space = explore(process, Reach(min(whole_states, options.max_states), _WHOLE_DEPTH))
            return _solve(process, space, times, options.rtol)
    return _deepen(process, times, options)


def _solve_trimmed(process: Process, times: Floats, options: Options, whole: int) -> Solution:
    """The paper's bound rests on assumptions that a deck need not meet, so it is checked."""
    trimmed = solve_process(Trimmed(process), times, options, whole)
    followed = solve_process(Followed(process), times, options, whole)
    if TRIMMED not in followed.groups and not any(
        c.states[:, -1].any() for c in followed.space.chains
    ):
        return trimmed
    loss = process.is_lost(trimmed.groups) @ trimmed.probability
    least = Followed(process).is_lost(followed.groups) @ followed.probability
    most = least + (followed.groups == TRIMMED) @ followed.probability
    most += 0 if followed.cut is None else followed.cut
    bound = np.minimum(np.maximum(most - loss, trimming_bound(followed.space, times)), 1)
    return replace(
        trimmed,
        trim_bound=bound,
        trim_excess=np.maximum(loss - least, 0),
        warnings=(*trimmed.warnings, *trimming_warnings(process, loss[-1], bound[-1])),
    )


def _weights(process: Process, groups: Ints) -> Floats:
    """The loss, and then whatever else the process watches."""
    real = groups != CUT
    rows = np.vstack([process.is_lost(groups[real]), process.watched(groups[real])])
    weights = np.zeros((len(rows), len(groups)))
    weights[:, real] = rows
    return weights


def _watched_with_cut(process: Process, groups: Ints) -> Floats:
    """The upper bound must be as accurate as the lower."""
    weights = _weights(process, groups)
    return np.vstack([weights, weights[0] + (groups == CUT)])


def _solve(process: Process, space: Space, times: Floats, rtol: float) -> Solution:
    try:
        transient = solve_space(space, times, rtol, partial(_watched_with_cut, process))
    except AccuracyError as error:
        raise AccuracyError(
            Problem(f"{process.label}: {p.message}", process.key, p.hint) for p in error.problems
        ) from None
    real = transient.groups != CUT
    return Solution(
        groups=transient.groups[real],
        probability=transient.probability[real],
        cut=None if real.all() else transient.probability[0],
        error=transient.error,
        numerical_error=transient.error,
        space=space,
        final=transient.final,
    )


def _gap(process: Process, solution: Solution) -> float:
    """What was cut, beside the least of the watched sums. The loss counts even where it is 0."""
    if solution.cut is None:
        return 0.0
    sums = np.abs(_weights(process, solution.groups)) @ solution.probability
    sums[1:] = np.maximum.accumulate(sums[1:], axis=1)
    counted = (sums > 0) | ((np.arange(len(sums)) == 0) & process.can_be_lost)[:, None]
    counted &= solution.cut > NEGLIGIBLE
    return float(np.max(solution.cut / np.maximum(sums, NEGLIGIBLE), where=counted, initial=0))


def _deepen(process: Process, times: Floats, options: Options) -> Solution:
    truncation, rtol = options.truncate or "probability", options.rtol
    budget, reached = (2.0 if truncation == "faults" else 8.0), 0.0
    best: Solution | None = None
    refusal: TooLargeError | None = None
    for _ in range(_MOST_DEEPENINGS):
        try:
            space = explore(process, Reach(options.max_states, MAX_DEPTH, truncation, budget))
        except TooLargeError as error:
            # Half a step back may still fit, and give better bounds.
            budget = (budget + reached) // 2
            if refusal is not None or budget <= reached or isinstance(error, TooDeepError):
                return _as_far_as_reached(best, error, rtol)
            refusal = error
            continue
        if options.truncate is None and space.size > WHOLE_STATES / 2:
            # Where truncation saves little, one solution of the whole beats several.
            with suppress(TooLargeError):
                space = explore(process, Reach(min(3 * space.size, options.max_states)))
        solution = _solve(process, space, times, rtol / 2)
        gap = _gap(process, solution)
        earlier, best, reached = best, replace(solution, error=solution.error + gap), budget
        if gap <= rtol / 2:
            return best
        if refusal is None and earlier is not None:
            refusal = _foreseen(process, earlier, best, options)
        if refusal is not None:
            return _as_far_as_reached(best, refusal, rtol)
        budget += _further(truncation, budget, gap / rtol)
    raise AccuracyError(f"the bounds of {process.label} do not close", process.key)


def _foreseen(
    process: Process, earlier: Solution, later: Solution, options: Options
) -> TooLargeError | None:
    """A refusal, where the trend of two depths puts the states needed far past the limit."""
    if later.space.size < options.max_states / 20 or not later.error < earlier.error < 1e100:
        return None
    steps = np.log(later.error / options.rtol) / np.log(earlier.error / later.error)
    growth = np.log(later.space.size / earlier.space.size)
    if steps * growth < np.log(_HOPELESS * options.max_states / later.space.size):
        return None
    states = max((chain.states for chain in later.space.chains), key=len)
    message = f"{process.label} needs far more than {options.max_states:,} states"
    return TooLargeError(
        f"{message}: {process.growth(states)}", process.key, process.too_large_hint
    )


def _further(truncation: Truncation, budget: float, excess: float) -> float:
    if truncation == "faults":
        return float(max(1, budget // 4))
    return float(np.clip(np.log10(excess) + 1, 2, max(6, budget / 2)))


def _as_far_as_reached(best: Solution | None, refusal: TooLargeError, rtol: float) -> Solution:
    if best is None or best.error > 1:
        raise refusal
    warning = (
        f"{refusal.problems[0].message}. It was truncated at {best.space.size:,} states, where"
        f" its bounds are {best.error:.1e} apart and not the {rtol:g} asked for"
    )
    return replace(best, warnings=(warning,))
