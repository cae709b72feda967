"""Solves a deck's chain: exactly where it has only rates, and between bounds otherwise."""

from dataclasses import replace

import numpy as np

from care3.chains.delays import Delays
from care3.chains.hierarchy import rule_process
from care3.chains.process import PRUNED, RuleProcess
from care3.chains.semi_markov import Bounds, SemiMarkov
from care3.chains.tally import Tally, first_loss_histories, passages, tally
from care3.markov.chain import Space
from care3.markov.details import long_run_details
from care3.markov.process import CUT
from care3.markov.solution import Solution, solve_process
from care3.markov.transient.method import NEGLIGIBLE
from care3.markov.trimming import TRIMMED, Followed
from care3.options import Options
from care3.outcomes import Cause, Cell, Detail, Outcomes
from shared.arrays import Floats, Ints
from shared.binding import Timeline
from shared.errors import UnsupportedError
from shared.expressions import same
from shared.model.chains import Chain

_WIDE = 0.1
"""Bounds further apart than this share of the upper one earn a warning."""
_MOST_LISTED = 10_000


def solve_chain(name: str, timeline: Timeline, times: Floats, options: Options) -> Outcomes:
    table = timeline.model.chains[name]
    solve = _solve_with_delays if table.has_delays else _solve_with_rates
    period = timeline.period_at(times)
    process = rule_process(name, _one_period(name, timeline), times, options)
    outcomes = solve(process, times, period, options)
    if table.has_uncertain_starts:
        process.generous = True
        outcomes = _between_starts(outcomes, solve(process, times, period, options), period)
    loss = float(outcomes.chance_of_loss()[-1])
    return replace(
        outcomes,
        recovers=not table.absorbing,
        causes=(Cause("chain", name, loss),),
        warnings=(*process.warnings, *outcomes.warnings, *_wide_bounds(process, outcomes)),
    )


def _one_period(name: str, timeline: Timeline) -> Timeline:
    """A chain with delays is bounded over the whole mission at once."""
    first, key = timeline.periods[0], ("chains", name)
    table = first.model.chains[name]
    if not table.has_delays:
        return timeline
    hint = "give its recoveries rates instead"
    if not table.absorbing:
        raise UnsupportedError("a chain with delays must be absorbing", (*key, "absorbing"), hint)
    if any(rule.rate is None and rule.delay is None for rule in table.rules):
        raise UnsupportedError("a chain with delays needs constant rates", key, hint)
    if len(timeline.periods) > 1 and table.outcomes:
        raise UnsupportedError("in phases, a chain with delays can have no outcomes", key, hint)
    if any(_differs(table, later.model.chains[name]) for later in timeline.periods[1:]):
        raise UnsupportedError("a chain with delays cannot change from phase to phase", key, hint)
    return replace(timeline, periods=(replace(first, end=timeline.end),))


def _differs(first: Chain, later: Chain) -> bool:
    pairs = zip(first.formulas(), later.formulas(), strict=True)
    return not all(same(one.node, other.node) for (_, one), (_, other) in pairs)


def _solve_with_rates(
    process: RuleProcess, times: Floats, period: Ints, options: Options
) -> Outcomes:
    table = process.tables[0]
    solution = solve_process(process, times, options)
    counted = tally(process, solution, period)
    best, worst = counted.settled(lost=False), counted.settled(lost=True)
    pruned = PRUNED in solution.groups
    # A hazard taken from another part carries that part's error into each of its transitions.
    error = solution.numerical_error + (options.rtol / 10 if table.sources else 0)
    outcomes = Outcomes(
        histories=counted.histories,
        probability=np.where(counted.unknown > NEGLIGIBLE, worst, best),
        method="Markov chain" if solution.trim_bound is None else "trimmed Markov chain",
        error=max(solution.error, error),
        passages=None if options.trim else passages(process, solution),
        details=_details(process, solution, options, long_run=not pruned),
        warnings=(*solution.warnings, *_unreached(process, solution)),
    )
    if not (table.bounds or pruned or options.trim or options.truncate or solution.cut is not None):
        return outcomes
    lower, upper = counted.loss(best) * (1 - error), counted.loss(worst) * (1 + error)
    if solution.trim_bound is not None and solution.trim_excess is not None:
        lower, upper = lower - solution.trim_excess, upper + solution.trim_bound
    return replace(
        outcomes, best=counted.with_loss(best, lower), worst=counted.with_loss(worst, upper)
    )


def _solve_with_delays(
    process: RuleProcess, times: Floats, period: Ints, options: Options
) -> Outcomes:
    """Exponential delays of the same means choose the states, and share out the outcomes."""
    explored = Followed(process) if options.trim else process
    solution = solve_process(explored, times, replace(options, trim=False))
    bounds = _delay_bounds(process, solution.space, times, options.rtol)
    warnings = solution.warnings
    if period.any():
        histories, best = first_loss_histories(bounds.lower, period)
        worst = first_loss_histories(bounds.upper, period)[1]
    else:
        counted = tally(process, solution, period)
        histories, shares = counted.histories, counted.settled(lost=True)
        best, worst = (counted.with_loss(shares, loss) for loss in bounds[:2])
    if process.tables[0].outcomes:
        warnings += (
            f"only the loss of {process.label} is bounded: its outcomes are estimated with"
            " exponential delays of the same means",
        )
    return Outcomes(
        histories=histories,
        probability=worst,
        best=best,
        worst=worst,
        method="semi-Markov bounds",
        error=bounds.error,
        details=_details(process, solution, replace(options, states=False), long_run=False),
        warnings=warnings,
    )


def _delay_bounds(process: RuleProcess, space: Space, times: Floats, rtol: float) -> Bounds:
    (chain,) = space.chains
    doubtful = np.isin(chain.group, [CUT, PRUNED, TRIMMED])
    lost = ~doubtful
    lost[~doubtful] = process.is_lost(chain.group[~doubtful])
    return SemiMarkov(space, _delays(process, space), times, rtol).bounds(lost, doubtful)


def _delays(process: RuleProcess, space: Space) -> Delays:
    """The explorer keeps only rates, so the rules are read again for each transition's moments."""
    (chain,) = space.chains
    firings, _ = process.expansions[0].fire(chain.states)
    if not len(firings.rule):
        return Delays(*firings[4:])
    rules = len(process.tables[0].rules)
    keys = firings.source * rules + firings.rule
    order = np.argsort(keys)
    rows = order[np.searchsorted(keys[order], chain.generator.source * rules + chain.tag)]
    return Delays(*(column[rows] for column in firings[4:]))


def _between_starts(low: Outcomes, high: Outcomes, period: Ints) -> Outcomes:
    """Where the chances of the starts are intervals: the loss is monotone in each of them."""
    frame = Tally(high.histories, high.probability, np.zeros(len(period)), period)
    shape = high.probability / high.probability.sum(axis=0)
    best = frame.with_loss(shape, low.chance_of_loss(low.best))
    worst = frame.with_loss(shape, high.chance_of_loss(high.worst))
    return replace(high, probability=worst, best=best, worst=worst, details=high.details[:1])


def _unreached(process: RuleProcess, solution: Solution) -> list[str]:
    if solution.cut is None or solution.cut[-1] <= NEGLIGIBLE:
        return []
    reached = {process.group_name(group) for group in solution.groups.tolist()}
    return [
        f"{process.label} was truncated before it reached {outcome}, whose probability is given"
        f" as 0 but is only known to be below {solution.cut[-1]:.1e}"
        for outcome in process.tables[0].outcomes
        if outcome not in reached
    ]


def _wide_bounds(process: RuleProcess, outcomes: Outcomes) -> tuple[str, ...]:
    if outcomes.best is None or (outcomes.warnings and not process.tables[0].has_delays):
        return ()
    lower, upper = (outcomes.chance_of_loss(w)[-1] for w in (outcomes.best, outcomes.worst))
    if upper - lower <= max(_WIDE * upper, NEGLIGIBLE):
        return ()
    return (
        f"the bounds of {process.label} are wide, {lower:.3g} to {upper:.3g}: a delay is long"
        " beside the mission or its rivals, or too much is pruned. The upper one is reported",
    )


def _details(
    process: RuleProcess, solution: Solution, options: Options, long_run: bool
) -> tuple[Detail, ...]:
    transitions = max(len(chain.kind) for chain in solution.space.chains)
    size = (process.label, solution.space.size, transitions, solution.cut is not None)
    details = [Detail("chains", "Chains", ("part", "states", "transitions", "truncated"), (size,))]
    if solution.trim_bound is not None:
        row = (process.label, float(solution.trim_bound[-1]))
        details.append(Detail("trimming", "Trimming", ("part", "bound"), (row,)))
    if long_run and options.causes:
        details += long_run_details(process, solution)
    if options.states:
        details.append(_states(process, solution))
    return tuple(details)


def _states(process: RuleProcess, solution: Solution) -> Detail:
    states = solution.space.chains[-1].states
    final = solution.final[-1][: len(states)]
    rows: list[tuple[Cell, ...]] = []
    for node in np.argsort(-final, kind="stable")[:_MOST_LISTED].tolist():
        rows.append((process.label, process.state_name(states[node].tolist()), float(final[node])))
    title = "States that do not absorb, the most probable first"
    return Detail("chain_states", title, ("part", "state", "probability"), tuple(rows))
