"""From a chain's groups to the histories that it hands upward, with their bounds."""

from typing import NamedTuple

import numpy as np

from care3.chains.process import PRUNED, RuleProcess
from care3.markov.process import CUT
from care3.markov.solution import Solution
from care3.markov.trimming import TRIMMED
from care3.outcomes import History, Passage, Status
from shared.arrays import Floats, Ints

_SOUND, _LOST = Status(False), Status(True)


class Tally(NamedTuple):
    histories: tuple[History, ...]
    known: Floats
    """[history, time]"""
    unknown: Floats
    """The probability that was truncated or pruned, by time."""
    period: Ints
    """Of each time."""

    def loss(self, weights: Floats) -> Floats:
        return np.asarray(np.array([history[-1].lost for history in self.histories]) @ weights)

    def settled(self, lost: bool) -> Floats:
        """With what is unknown taken as lost throughout, or as never lost."""
        weights = self.known.copy()
        weights[self._plain_rows(lost), np.arange(len(self.period))] += self.unknown
        return weights

    def with_loss(self, weights: Floats, loss: Floats) -> Floats:
        """`weights`, with the lost histories scaled to add to `loss` and the rest making room."""
        lost = np.array([history[-1].lost for history in self.histories])
        loss, before = np.clip(loss, 0, 1), self.loss(weights)
        rest = np.maximum(weights[~lost].sum(axis=0) + (before - loss), 0)
        scaled = np.zeros_like(weights)
        for side, total in ((True, loss), (False, rest)):
            rows = lost == side
            held = weights[rows].sum(axis=0)
            scaled[rows] = weights[rows] / np.where(held > 0, held, 1) * total
            scaled[self._plain_rows(side), np.arange(len(total))] += np.where(held > 0, 0, total)
        return scaled

    def _plain_rows(self, lost: bool) -> Ints:
        status = _LOST if lost else _SOUND
        rows = [self.histories.index((status,) * (k + 1)) for k in range(self.period.max() + 1)]
        return np.array(rows)[self.period]


def tally(process: RuleProcess, solution: Solution, period: Ints) -> Tally:
    """An absorbed history goes on as it ended."""
    lengths = range(1, len(process.periods) + 1)
    rows = {(status,) * n: np.zeros(len(period)) for n in lengths for status in (_SOUND, _LOST)}
    unknown = np.zeros(len(period)) if solution.cut is None else solution.cut.copy()
    for group, probability in zip(solution.groups.tolist(), solution.probability, strict=True):
        if group in (PRUNED, TRIMMED):
            unknown += probability
            continue
        history = process.histories[group]
        for length in lengths[len(history) - 1 :]:
            share = probability * (period == length - 1)
            if share.any() or length == len(history):
                longer = history + history[-1:] * (length - len(history))
                rows[longer] = rows.get(longer, 0) + share
    return Tally(tuple(rows), np.array(list(rows.values())), unknown, period)


def first_loss_histories(loss: Floats, period: Ints) -> tuple[tuple[History, ...], Floats]:
    """The histories of a chain without outcomes that stays lost, from its curve alone."""
    histories, rows = [], []
    at_ends = [loss[period <= k][-1] for k in range(period.max() + 1)]
    for now in range(period.max() + 1):
        # Whichever way the curve errs, a later period's share may not be negative.
        reached = np.maximum.accumulate(
            [np.zeros(len(loss)), *(np.minimum(end, loss) for end in at_ends[:now]), loss]
        )
        shares = [*np.diff(reached, axis=0), 1 - loss]
        for sound, share in enumerate(shares):
            histories.append((_SOUND,) * sound + (_LOST,) * (now + 1 - sound))
            rows.append(share * (period == now))
    return tuple(histories), np.array(rows)


def passages(process: RuleProcess, solution: Solution) -> frozenset[Passage] | None:
    """The changes of outcome that the chain's transitions make; unknown if some are cut off."""
    found: set[Passage] = set()
    for chain in solution.space.chains:
        groups = chain.group[chain.generator.source], chain.group[chain.generator.target]
        changes = groups[0] != groups[1]
        for pair in set(zip(*(side[changes].tolist() for side in groups), strict=True)):
            if {CUT, PRUNED, TRIMMED} & set(pair):
                return None
            before, after = (process.histories[group][-1] for group in pair)
            if not after.lost:
                found.add((before.outcome, after.outcome))
    return frozenset(found)
