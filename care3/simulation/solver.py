"""Simulate a scope in rounds, until its interval is narrow enough."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from care3.logic.combination import combine
from care3.options import Options
from care3.outcomes import Outcomes
from care3.scope import Scope
from care3.simulation.engine import BATCHES, Engine
from care3.simulation.estimate import CONFIDENCE, Estimate, estimate
from shared.arrays import Floats

PROMISED_WIDTH = 0.10
_AIM = 0.08
_FIRST_ROUND, _FEWEST_RUNS, _LARGEST_ROUND = 2048, 8192, 32768
_MAX_WORK = 24_000_000
"""About half a minute. It is counted, not timed, so that a seed always gives the same answer."""
_MAX_SHARERS = 3


def solve_scope(
    scope: Scope, children: Mapping[str, Outcomes], times: Floats, options: Options
) -> Outcomes:
    """Estimate a scope's outcomes by rare-event simulation of its faults, one event at a time."""
    if not scope.stages:
        return combine(scope, children, times, with_causes=options.causes)
    engine = Engine(scope, children, times, options.seed)
    largest = min(_LARGEST_ROUND, max(int(2 * _LARGEST_ROUND / engine.cost), _FIRST_ROUND))
    runs, wanted = 0, options.runs or _FIRST_ROUND
    while runs < wanted:
        size = BATCHES * math.ceil(min(wanted - runs, largest) / BATCHES)
        engine.run(size)
        runs += size
        if options.runs is None or runs >= wanted:
            found = estimate(scope, children, times, engine, options.causes)
        if options.runs is None:
            affordable = int(runs * _MAX_WORK / max(engine.work, 1))
            wanted = min(_runs_needed(scope, found, runs), affordable)
            wanted = wanted if wanted > runs + BATCHES else runs
    return replace(
        found.outcomes,
        method=f"simulation, {runs:,} runs, seed {options.seed}",
        error=found.widths.get("", 0.0) / 2,
        confidence=CONFIDENCE,
        warnings=tuple(_warnings(scope, found, runs)),
    )


def _runs_needed(scope: Scope, found: Estimate, runs: int) -> int:
    # Where subsystems must fail together their widths add up, so each must be narrower.
    model = scope.timeline.model
    sharers = sum(bool(group.stages) for group in model.subsystems.values())
    sharers += any(part in model.stages for part in model.members_of(None))
    shared = found.widths.get("", 0) * min(sharers, _MAX_SHARERS)
    excess = max([shared, *found.widths.values()]) / _AIM
    if excess <= 1:
        return _FEWEST_RUNS
    return max(int(runs * min(1.15 * excess**2, 16)), runs + _FIRST_ROUND, _FEWEST_RUNS)


def _warnings(scope: Scope, found: Estimate, runs: int) -> Iterator[str]:
    outcomes = found.outcomes
    if "" not in found.widths and outcomes.chance_of_loss(outcomes.worst)[-1] > 0:
        yield (
            f"the simulation never saw {scope.label} lost in {runs:,} runs; its upper bound is only"
            " the chance of any fault at all"
        )
    for name, width in found.widths.items():
        if width > PROMISED_WIDTH:
            subject = f"{name} in {scope.label}" if name else scope.label
            more = math.ceil(min(1.2 * runs * (width / PROMISED_WIDTH) ** 2, 1e9) / 1000) * 1000
            yield (
                f"after {runs:,} runs the interval for {subject} is still {width:.0%} wide;"
                f" --runs {more} should bring it under {PROMISED_WIDTH:.0%}"
            )
