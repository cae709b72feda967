"""A solved chain of stages as one part of its scope's logic, with what it is blamed for."""

from collections.abc import Iterator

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

    def read(when: int, perfect: bool, path: Path) -> list[float]:
        lost = sound[when]._replace(lost=True)
        verdicts = [sound[when], *(groups[row].at(when) for row in kept), lost]
        if path == LOST:
            return [v.exhausted if perfect else v.lost for v in verdicts]
        if path == OUTCOME:
            return [v.outcome for v in verdicts]
        # A group that absorbed in an earlier period is lost whatever it reads.
        position = int(path[1])
        return [v.readings[position] if position < len(v.readings) else 0 for v in verdicts]

    best = np.pad((weights[:, None] * solution.probability)[kept][:, now], ((1, 1), (0, 0)))
    owns, causes = frozenset({(OWN,)}), tuple(_causes(process, solution, groups))
    cut = left_out(process, solution)
    if cut is None:
        return Part(owns, read, best, causes=causes)
    worst = best.copy()
    best[0] = worst[-1] = cut[now]
    return Part(owns, read, best, best, worst, causes=causes)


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
