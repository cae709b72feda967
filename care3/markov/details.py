"""What a whole chain with constant rates says beyond the mission."""

import numpy as np

from care3.markov.chain import distinct
from care3.markov.long_run import mean_time_to_failure, steady_state
from care3.markov.process import Process
from care3.markov.solution import Solution
from care3.outcomes import Cell, Detail
from shared.arrays import Floats
from shared.errors import AccuracyError

_MOST_STATES = 20_000


def long_run_details(process: Process, solution: Solution) -> tuple[Detail, ...]:
    """Mean time to failure and steady state, each where it exists."""
    space = solution.space
    chain, initial = space.chains[0], space.first_distribution
    approximate = solution.cut is not None or solution.trim_bound is not None
    if len(space.chains) > 1 or approximate or chain.generator.hazards or space.size > _MOST_STATES:
        return ()
    generator = chain.generator.without_loops()
    groups = distinct(chain.group)
    position = np.searchsorted(groups, chain.group)
    lost = process.is_lost(groups)[position]
    try:
        with np.errstate(all="ignore"):
            mean = mean_time_to_failure(generator, initial, lost)
            # Where every way ends in a loss for good, the limit says nothing.
            recovers = mean is None or lost[generator.source].any()
            limit = steady_state(generator, initial) if recovers else None
    except AccuracyError:
        return ()
    details = []
    if mean is not None and np.isfinite(mean):
        rows = ((process.label, mean),)
        details.append(
            Detail("mean_time_to_failure", "Mean time to failure", ("part", "hours"), rows)
        )
    if limit is not None and np.isfinite(limit).all():
        names = np.array([process.group_name(group) for group in groups.tolist()])[position]
        shares = {"lost": limit[lost], "not lost": limit[~lost]}
        shares.update({name: limit[names == name] for name in dict.fromkeys(names) if name})
        details.append(_steady_state(process, shares))
    return tuple(details)


def _steady_state(process: Process, shares: dict[str, Floats]) -> Detail:
    rows: tuple[tuple[Cell, ...], ...] = tuple(
        (process.label, name, float(share.sum())) for name, share in shares.items()
    )
    return Detail("steady_state", "Steady state", ("part", "status", "probability"), rows)
