"""A solved chain of stages as one part of its scope's logic, with what it is blamed for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from care3.exact.groups import Fate, Group, Verdict
from care3.exact.judgement import LOST, OUTCOME, OWN
from care3.exact.layout import Counts
from care3.exact.process import ScopeProcess
from care3.logic.parts import Part
from care3.markov import Solution
from care3.outcomes import Cause
from shared.arrays import Bools, Floats
from shared.expressions import Path


def left_out(process: ScopeProcess, solution: Solution) -> Floats | None:
    """The most probability that the chain has missed, by time."""
    return None if solution.cut is None else solution.cut * (1 + process.halves)


def own_part(process: ScopeProcess, solution: Solution, period: int, now: Bools) -> Part:
    """Its values are: no fault; the chain's groups; and a loss, for what truncation left out."""
    groups = [process.groups[number] for number in solution.groups.tolist()]
    weights = np.array([process.weight(group) for group in groups])
    kept = [row for row, group in enumerate(groups) if weights[row] and group.period <= period]
    sound = [_sound(process, when) for when in range(period + 1)]

    found = (weights[:, None] * solution.probability)[kept][:, now]
    found = np.pad(found, ((1, 1), (0, 0)))
    # What is left out is counted with the larger part of the split, which it disturbs least.
    signs = np.array([(g.now.lost * (2 * g.now.exhausted - 1)) for g in groups])
    exhausted = bool((weights * signs) @ solution.probability[:, -1] > 0)

    def read(when: int, perfect: bool, path: Path) -> list[float]:
        lost = sound[when]._replace(lost=True, exhausted=exhausted)
        verdicts = [sound[when], *(groups[row].at(when) for row in kept), lost]
        if path == LOST:
            return [v.exhausted if perfect else v.lost for v in verdicts]
        if path == OUTCOME:
            return [v.outcome for v in verdicts]
        # A group that absorbed in an earlier period is lost whatever it reads.
        position = int(path[1])
        return [v.readings[position] if position < len(v.readings) else 0 for v in verdicts]

    part = Part(frozenset({(OWN,)}), read, found, causes=tuple(_causes(process, solution, groups)))
    if (cut := left_out(process, solution)) is not None:
        best, worst = found.copy(), found.copy()
        best[0] = worst[-1] = cut[now]
        part = replace(part, probability=worst, best=best, worst=worst)
    if solution.trim_bound is None or solution.trim_excess is None:
        return part
    lost = np.array(read(period, False, LOST), dtype=bool)
    best = part.probability if part.best is None else part.best
    return replace(
        part,
        best=_shifted(best, lost, solution.trim_excess[now], 0),
        worst=_shifted(part.probability, ~lost, solution.trim_bound[now], -1),
    )


def _shifted(probability: Floats, rows: Bools, amount: Floats, to: int) -> Floats:
    """Take `amount` from `rows` in proportion, as far as they have it, and give it to one row."""
    total = probability[rows].sum(axis=0)
    moved = np.minimum(amount, total)
    shifted = probability.copy()
    shifted[rows] *= 1 - moved / np.where(total > 0, total, 1)
    shifted[to] += moved
    return shifted


def _sound(process: ScopeProcess, period: int) -> Verdict:
    counts = Counts(process.layout, process.start()[0])
    readings = [counts.value(node)[0] for node in process.judgement.periods[period].readings]
    return Verdict(False, False, 0, tuple(np.nan_to_num(readings).tolist()))


def _causes(process: ScopeProcess, solution: Solution, groups: list[Group]) -> Iterator[Cause]:
    """Each loss is put down to the event that brought it about."""
    names = process.scope.stages
    if any(logic.in_criterion for logic in process.judgement.periods):
        yield Cause("other", ", ".join(names), 1.0)
        return
    for group, chance in zip(groups, solution.probability[:, -1].tolist(), strict=True):
        if group.cause:
            yield process.codes.cause(group.cause, chance * (1 + (group.fate == Fate.TALLY)))
        elif group.uncovered and not process.halves:
            yield Cause("other", "coverage failure", chance)
        elif group.now.lost and not group.uncovered:
            for stage in group.short_stages:
                label = process.stage_labels[names[stage]]
                yield Cause("exhaustion", label, chance / len(group.short_stages))
            if not group.short_stages:
                yield Cause("other", f"the criterion of {process.label}", chance)
