"""Subsystem combination: a scope's outcomes from those of its independent parts."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from care3.logic.criteria import Criteria
from care3.logic.layers import Layers
from care3.logic.monotony import can_recover
from care3.logic.parts import Part, child_part
from care3.outcomes import Cause, History, Outcomes
from care3.scope import COUNTS, UNCOVERED, Scope
from shared.arrays import Floats
from shared.expressions import Path


@dataclass(frozen=True, eq=False)
class StageCounts:
    """The joint distribution of a scope's own stages, at the reported times of one period."""

    counts: Sequence[Mapping[Path, ArrayLike]]
    """For the end of each past period and then for now: what each name reads, for each row.

    It needs every name of the own stages that the logic reads, and `uncovered`.
    """
    probability: Floats
    """[row, time within the period]. Row 0 is the one without faults."""
    causes: tuple[Cause, ...] = ()
    """What these stages' share of a loss is put down to, in proportion."""


@dataclass(frozen=True, eq=False)
class PeriodOutcomes:
    """A scope's histories during one period. Arrays are [history, time within the period]."""

    histories: Sequence[History | None]
    probability: Floats
    best: Floats | None
    worst: Floats | None
    measures: Mapping[str, Floats]


def combine(
    scope: Scope,
    children: Mapping[str, Outcomes],
    times: Floats,
    own: Sequence[StageCounts] = (),
    with_causes: bool = True,
) -> Outcomes:
    """Apply the scope's criterion, outcomes and measures to its independent parts.

    `own` has one entry for each period, or none where the scope has no stages. The result's
    method, error, warnings, details and `recovers` speak of the combination alone: callers add
    their own with dataclasses.replace, and the solver gathers the children's.
    """
    periods = range(len(scope.regimes))
    return combine_parts(
        scope,
        times,
        [
            children_parts(scope, children, times, period)
            + ([_own_part(scope, own[period])] if own else [])
            for period in periods
        ],
        split=not own and all(child.has_split for child in children.values()),
        recovers=can_recover(scope, children),
        with_causes=with_causes,
    )


def combine_parts(
    scope: Scope,
    times: Floats,
    parts_by_period: Sequence[Sequence[Part]],
    *,
    split: bool,
    recovers: bool,
    with_causes: bool,
) -> Outcomes:
    periods = []
    for period, parts in enumerate(parts_by_period):
        criteria = Criteria(scope, period, parts)
        layers = criteria.histories(split)
        probability = layers.weigh([part.probability for part in parts])
        criteria.require_defined(layers, probability)
        best, worst = bounds(layers, parts, recovers or reads_outcomes(scope), layers.weigh)
        measures = {name: criteria.expected(name) for name in scope.regimes[period].measures}
        periods.append(PeriodOutcomes(layers.leaves, probability, best, worst, measures))
    outcomes = join_periods(scope, times, periods)
    causes = part_causes(layers, parts) if with_causes else []
    return replace(
        outcomes,
        has_split=split,
        recovers=recovers,
        causes=merge_causes(causes, float(outcomes.chance_of_loss()[-1])),
    )


def children_parts(
    scope: Scope, children: Mapping[str, Outcomes], times: Floats, period: int
) -> list[Part]:
    now = scope.timeline.period_at(times) == period
    return [child_part(name, children[name], period, now) for name in scope.children]


def _own_part(scope: Scope, own: StageCounts) -> Part:
    owns = frozenset({UNCOVERED, *((count, name) for count in COUNTS for name in scope.stages)})
    causes = own.causes or (Cause("other", ", ".join(scope.stages), 1.0),)
    return Part(
        owns,
        lambda when, _, path: own.counts[when][path],
        own.probability,
        causes=causes,
    )


def reads_outcomes(scope: Scope) -> bool:
    names = (path for regime in scope.regimes for path in regime.fails.names)
    return any(len(path) == 2 and path[0] and path[0] in scope.children for path in names)


def bounds(
    layers: Layers,
    parts: Sequence[Part],
    unordered: bool,
    weigh: Callable[[Sequence[Floats]], Floats],
) -> tuple[Floats, Floats] | tuple[None, None]:
    """The leaves' best and worst weights, where some part has bounds.

    Logic is `unordered` where it is not monotone, or reads outcomes: a part's worst case, in which
    all that is unknown counts as lost, need not then be the worst for the whole.
    """
    if all(part.best is None for part in parts):
        return None, None
    best = [part.probability if part.best is None else part.best for part in parts]
    worst = [part.probability if part.worst is None else part.worst for part in parts]
    lost = np.array([history is not None and history[-1].lost for history in layers.leaves])
    if not unordered or lost.all() or not lost.any():
        return weigh(best), weigh(worst)
    # What the bounds leave open may end up anywhere.
    certain = weigh([np.minimum(a, b) for a, b in zip(best, worst, strict=True)])
    open_mass = sum(np.maximum(b - a, 0).sum(axis=0) for a, b in zip(best, worst, strict=True))
    least, most = certain.copy(), certain.copy()
    least[np.argmin(lost)] += open_mass
    most[np.argmax(lost)] += open_mass
    return least, most


def join_periods(scope: Scope, times: Floats, periods: Sequence[PeriodOutcomes]) -> Outcomes:
    """Put the periods side by side, with one row for each distinct history."""
    period_of = scope.timeline.period_at(times)
    distinct = dict.fromkeys(h for period in periods for h in period.histories if h is not None)
    row_of = {history: row for row, history in enumerate(distinct)}

    def join(blocks: Sequence[Floats | None]) -> Floats:
        whole = np.zeros((len(row_of), len(times)))
        for index, (period, block) in enumerate(zip(periods, blocks, strict=True)):
            weights = period.probability if block is None else block
            for history, row in zip(period.histories, weights, strict=True):
                if history is not None:
                    whole[row_of[history], period_of == index] += row
        return whole

    bounded = any(period.best is not None for period in periods)
    return Outcomes(
        histories=tuple(row_of),
        probability=join([None] * len(periods)),
        best=join([period.best for period in periods]) if bounded else None,
        worst=join([period.worst for period in periods]) if bounded else None,
        method="",
        error=0.0,
        measures={
            name: np.concatenate([period.measures[name] for period in periods])
            for name in periods[0].measures
        },
    )


def part_causes(layers: Layers, parts: Sequence[Part]) -> list[Cause]:
    """Share the chance of loss at the last time among the parts, and so among their causes."""
    if not parts[0].probability.shape[1]:
        return []
    lost = np.array([bool(history and history[-1].lost) for history in layers.leaves], dtype=float)
    final = [part.probability[:, -1] for part in parts]
    shares = layers.shares(final, [part.sound for part in parts], lost)
    blamed = np.array([bool(part.causes) for part in parts])
    if shares[blamed].sum() <= 0 or shares[blamed].min() < -1e-9 * shares[blamed].sum():
        return []  # A failure can help here, so shares of blame mean nothing.
    shares *= float(lost @ layers.weigh(final)) / shares[blamed].sum()
    return [
        replace(cause, probability=float(share) * cause.probability / whole)
        for part, share in zip(parts, shares, strict=True)
        if (whole := sum(cause.probability for cause in part.causes)) > 0
        for cause in part.causes
    ]


def merge_causes(causes: Iterable[Cause], total: float) -> tuple[Cause, ...]:
    """Rank the causes, one entry for each, scaled to add up to `total`."""
    merged: dict[tuple[str, str], Cause] = {}
    for cause in causes:
        earlier = merged.get((cause.kind, cause.name))
        if earlier is not None:
            cause = Cause(cause.kind, cause.name, cause.probability + earlier.probability)
        merged[cause.kind, cause.name] = cause
    kept = [cause for cause in merged.values() if cause.probability > 0]
    whole = sum(cause.probability for cause in kept)
    kept.sort(key=lambda cause: -cause.probability)
    return tuple(Cause(c.kind, c.name, c.probability / whole * total) for c in kept)
