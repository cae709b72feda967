"""A scope's histories at some times of one period, from the failures that a method found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from care3.logic.combination import PeriodOutcomes, bounds, reads_outcomes
from care3.logic.criteria import Criteria
from care3.logic.layers import Layers
from care3.logic.parts import Part
from care3.outcomes import History
from care3.recursion.problem import Problem
from shared.arrays import Bools, Floats, Ints

Failures = Callable[[Sequence[Floats]], tuple[Floats, Floats]]
"""From the parts' weights to what presets, and what latent faults, have lost: [leaf, time]."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    outcomes: PeriodOutcomes
    parts: list[Part]
    uncovered: Floats
    """Over time: what the scope's own presets and single faults add to its loss."""
    latent: Floats
    """And what its latent faults add, before any cap."""

    @property
    def loss(self) -> Floats:
        lost = [bool(history and history[-1].lost) for history in self.outcomes.histories]
        return np.asarray(self.outcomes.probability[lost].sum(axis=0))


class Assembly:
    """Moves each coverage failure from the history that it would have had to the one it has."""

    def __init__(self, problem: Problem, period: int, recovers: bool, capped: bool):
        self._problem, self._period = problem, period
        self._unordered, self._capped = recovers or reads_outcomes(problem.scope), capped
        self._logic = problem.logic[period]
        leaves = self._logic.layers.leaves
        self.cutoffs = list(range(period + 1)) if problem.remembers_phases else [period]
        self._wanted: Bools = np.array([bool(h) and _lost_from(h, 0) != h for h in leaves])
        self.layers: Layers | None = None
        """Toward the leaves that a coverage failure would change, if there are any."""
        if self._wanted.any():
            self.layers = self._logic.layers.toward(self._wanted)
        firsts = self.cutoffs if problem.remembers_phases else [0]
        changed = self.layers.leaves if self.layers else ()
        self._histories = (*leaves, *(_lost_from(h, first) for first in firsts for h in changed))

    def snapshot(
        self, perfect: Sequence[Floats], columns: Ints, failures: Sequence[Failures]
    ) -> Snapshot:
        """`perfect` has each stage's P*, and `failures` one entry for each cutoff."""
        own = zip(self._logic.parts, perfect, strict=False)
        parts = [replace(part, probability=chances) for part, chances in own]
        parts += [_at(part, columns) for part in self._logic.parts[len(parts) :]]
        weights = [part.probability for part in parts]
        found = [failure(weights) for failure in failures]
        probability = self._moved(weights, found)
        histories = replace(self._logic.layers, leaves=self._histories)
        best, worst = bounds(
            histories, parts, self._unordered, lambda w: self._moved(w, [f(w) for f in failures])
        )
        criteria = Criteria(self._problem.scope, self._period, parts)
        criteria.require_defined(histories, probability)
        names = self._problem.scope.regimes[self._period].measures
        measures = {name: criteria.expected(name) for name in names}
        up = [not history[-1].lost for history in self.layers.leaves] if self.layers else []
        added = [part[up].sum(axis=0) for part in found[-1]] if found else [0 * probability[0]] * 2
        outcomes = PeriodOutcomes(self._histories, probability, best, worst, measures)
        return Snapshot(outcomes, parts, *added)

    def _moved(self, weights: Sequence[Floats], found: Sequence[tuple[Floats, Floats]]) -> Floats:
        perfect = self._logic.layers.weigh(weights)
        if not found:
            return perfect
        failed = np.array([uncovered + latent for uncovered, latent in found])
        if self._capped:
            failed = np.maximum.accumulate(np.clip(failed, 0, perfect[self._wanted]))
        perfect[self._wanted] -= failed[-1]
        return np.concatenate([perfect, *np.diff(failed, axis=0, prepend=0)])


def _lost_from(history: History, first: int) -> History:
    return (*history[:first], *(status._replace(lost=True) for status in history[first:]))


def _at(part: Part, columns: Ints) -> Part:
    best, worst = (
        None if bound is None else bound[:, columns] for bound in (part.best, part.worst)
    )
    return replace(part, probability=part.probability[:, columns], best=best, worst=worst)
