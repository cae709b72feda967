"""What the answer would be with one part perfect, and with that part lost."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from care3 import pipeline, solver
from care3.options import DEFAULT_STEPS, STEPPED_METHODS, Options
from care3.outcomes import Outcomes
from care3.scope import Scope, build_scope
from care3.studies.conditions import (
    ignores,
    is_always_lost,
    judged_as,
    reads_outcomes,
    standing_only_if,
    without_faults,
)
from care3.studies.findings import Importance
from shared.arrays import Floats
from shared.binding import Timeline
from shared.coverage_functions import CoverageFunctions
from shared.errors import Care3Error

_SHARP, _USABLE = 1e6, 1e2
"""How far a difference must stand above its error to be taken as it is, and to be taken at all."""
_COVERAGE_CAUSES = ("critical pair", "uncovered fault", "n-point")


class Influence(NamedTuple):
    """A part's bearing on the answer Q. The differences are not always had by subtraction."""

    perfect: float
    lost: float
    birnbaum: float
    """lost - perfect"""
    drop: float
    """Q - perfect"""
    doubt: float = 0.0
    """The relative error of the drop, where it could be had only roughly."""

    def importance(self, name: str, kind: str, answer: float) -> Importance:
        worths = _ratio(self.lost, answer), _ratio(answer, self.perfect)
        return Importance(name, kind, self.birnbaum, _ratio(self.drop, answer), *worths)


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom else math.inf if top > 0 else math.nan


@dataclass(frozen=True, eq=False)
class InfluenceJob:
    """Solves anew only the scopes from the part's own up to the system."""

    timeline: Timeline
    functions: CoverageFunctions
    times: Floats
    options: Options
    solved: dict[str | None, Outcomes]
    scopes: dict[str | None, Scope]
    noise: float

    @classmethod
    def of(cls, run: pipeline.Run, options: Options, noise: float) -> Self:
        if options.method in STEPPED_METHODS and options.classic is None:
            options = replace(options, classic=DEFAULT_STEPS)
        timeline, times = run.timeline, solver.reported_times(run.timeline, options)
        solved: dict[str | None, Outcomes] = {}
        solver.solve_part(None, timeline, run.functions, times, options, solved)
        names = [name for name in solved if name is None or name in timeline.model.subsystems]
        scopes = {name: _unmeasured(build_scope(timeline, name)) for name in names}
        return cls(timeline, run.functions, times, options, solved, scopes, noise)

    @property
    def answer(self) -> float:
        return _loss(self.solved[None])

    def parts(self) -> list[str]:
        """A part whose outcomes are read has no one way of being lost, so it is left out."""
        return [
            member
            for scope in self.scopes.values()
            for member in (*scope.stages, *scope.children)
            if not reads_outcomes(scope, member) or member in scope.stages
        ]

    def __call__(self, part: str) -> Influence:
        if any(ignores(scope, member) for scope, member in self._path(part)):
            return Influence(self.answer, self.answer, 0.0, 0.0)
        spared = without_faults(self._owner(part), part)
        perfect, lost = (self._system_with(judged_as(spared, part, gone)) for gone in (False, True))
        birnbaum, drop = (self._difference(top, perfect, _SHARP) for top in (lost, self.answer))
        doubt = 0.0
        # Each way is tried only where the one before it gives too few digits.
        if self._has_critical_states(part):
            with suppress(Care3Error):
                if math.isnan(birnbaum):
                    birnbaum = self._birnbaum(part)
                if math.isnan(drop):
                    drop, doubt = self._drop(part)
        if math.isnan(birnbaum):
            birnbaum = self._difference(lost, perfect, _USABLE)
        if math.isnan(drop):
            drop = self._difference(self.answer, perfect, _USABLE)
            doubt = self.noise * perfect / abs(drop)
        return Influence(perfect, lost, birnbaum, drop, doubt)

    def _difference(self, first: float, second: float, margin: float) -> float:
        error = self.noise * max(first, second) if first and second else 0.0
        return first - second if abs(first - second) >= margin * error else math.nan

    def _has_critical_states(self, part: str) -> bool:
        """Whether the final state alone tells if the part decides the system's loss."""
        if len(self.timeline.periods) > 1 or self.options.classic is not None:
            return False
        return not any(solver.needs_chain(s) or reads_outcomes(s, m) for s, m in self._path(part))

    def _birnbaum(self, part: str | None) -> float:
        """The chance that the part decides its scope's loss, and each scope that of the next."""
        chance = 1.0
        for scope, member in self._path(part):
            spared = without_faults(scope, member)
            chance *= self._gain(judged_as(spared, member, True), judged_as(spared, member, False))
        return chance

    def _drop(self, part: str) -> tuple[float, float]:
        """What a stage's failed units add to the loss, and its coverage failures; and the doubt."""
        scope = self._owner(part)
        if part not in scope.stages:
            return self._birnbaum(part) * _loss(self.solved[part]), 0.0
        ignored = judged_as(scope, part, False)
        with_faults = self._solve(ignored, causes=True)
        without = _loss(self._solve(without_faults(ignored, part)))
        added, error = self._difference(_loss(with_faults), without, _SHARP), 0.0
        if math.isnan(added):
            # Flows overlook that the scope may be lost in another way too.
            flows, rough = _flows_through(scope, part, with_faults), _loss(with_faults) - without
            agrees = abs(flows - rough) <= self.noise * without and flows < self.noise
            added, error = (flows, flows * without) if agrees else (rough, self.noise * without)
        drop = self._gain(scope, ignored) + added
        return drop * self._birnbaum(scope.name), error / abs(drop) if drop else 0.0

    def _gain(self, first: Scope, second: Scope) -> float:
        """The first criterion's loss less the second's. Under monotone logic one term is 0."""
        gained, spared = (
            _standing(self._solve(standing_only_if(first, *pair)))
            for pair in ((first, second), (second, first))
        )
        return gained - spared

    def _owner(self, part: str) -> Scope:
        return next(s for s in self.scopes.values() if part in s.stages or part in s.children)

    def _path(self, part: str | None) -> Iterator[tuple[Scope, str]]:
        """Each scope up to the system, with its member that holds the part."""
        while part is not None:
            scope = self._owner(part)
            yield scope, part
            part = scope.name

    def _system_with(self, changed: Scope) -> float:
        if changed.name is None and is_always_lost(changed):
            return 1.0
        outcomes = self._solve(changed)
        for scope, member in self._path(changed.name):
            outcomes = self._solve(scope, {member: outcomes})
        return _loss(outcomes)

    def _solve(
        self, scope: Scope, changed: dict[str, Outcomes] | None = None, causes: bool = False
    ) -> Outcomes:
        children = {child: self.solved[child] for child in scope.children} | (changed or {})
        options = replace(self.options, causes=causes)
        if solver.needs_chain(self.scopes[scope.name]):
            # Changed logic may no longer need the chain, but both sides must use one method.
            options = replace(options, method="exact", classic=None, kernel="perfect")
        return solver.solve_scope(scope, children, self.functions, self.times, options)


def _unmeasured(scope: Scope) -> Scope:
    """Measures cost time, and are kept only where they decide the method."""
    bare = replace(scope, regimes=tuple(replace(regime, measures={}) for regime in scope.regimes))
    return bare if solver.needs_chain(bare) == solver.needs_chain(scope) else scope


def _flows_through(scope: Scope, stage: str, outcomes: Outcomes) -> float:
    """The coverage failures in which a fault of the stage has a part."""
    labels = {fault.label for fault in scope.regimes[0].faults if fault.stage == stage}
    return sum(
        cause.probability
        for cause in outcomes.causes
        if cause.kind in _COVERAGE_CAUSES and labels & {cause.name, *cause.name.split(" + ")}
    )


def _loss(outcomes: Outcomes) -> float:
    return min(float(outcomes.chance_of_loss()[-1]), 1.0)


def _standing(outcomes: Outcomes) -> float:
    rows = [not history[-1].lost for history in outcomes.histories]
    return float(outcomes.probability[rows, -1].sum())
