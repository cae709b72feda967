"""Elasticities and importance, added to a result."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from care3 import pipeline
from care3.recursion.classic import SOLVE_FOR_RELIABILITY
from care3.result import Result
from care3.studies.batches import Unsolved, one_thread
from care3.studies.crew import Crew, Work
from care3.studies.elasticity import Response, ResponseJob
from care3.studies.findings import Elasticity, Importance, Sensitivity, Step
from care3.studies.importance import Influence, InfluenceJob
from care3.studies.inputs import Input, deck_values, parameters_and_times
from care3.studies.variants import Variants
from shared.errors import AccuracyError, KeyPath

MOST_UNASKED_VALUES = 200
"""A report solves anew for no more of the deck's values than this, unless sensitivity is asked."""
_TIGHT_RTOL = 1e-8
_ROUNDING = 1e-14
_QUOTABLE = 1e-6
_NAMES_SHOWN = 5


def obstacle(run: pipeline.Run) -> str | None:
    """Why this run can have no sensitivity."""
    if run.result.sweep is not None:
        return "sensitivity is of one point, and this model sweeps; fix its variable with --set"
    if run.result.confidence is not None:
        return "a simulation is too noisy to give sensitivities; use another method"
    if run.request.options.method in SOLVE_FOR_RELIABILITY and "RM" in run.result.method:
        return "this method solves for reliability, whose round-off swamps differences; use RM4"
    return None


def with_sensitivity(run: pipeline.Run, result: Result, crew: Crew, asked: bool) -> Result:
    with one_thread():
        responses = _response_job(Variants.of(run.model, run.request))
        influences = InfluenceJob.of(run, responses.variants.request.options, responses.noise)
    study = _Study(run, crew, responses.variants.identity)
    study.add_importance(influences)
    study.add_elasticities(responses, asked)
    found = Sensitivity(
        tuple(sorted(study.elasticities, key=lambda row: _rank(row.elasticity))),
        tuple(study.steps),
        tuple(sorted(study.importance, key=lambda row: _rank(row.fussell_vesely))),
    )
    return replace(result, sensitivity=found, warnings=(*result.warnings, *study.warnings))


def _response_job(variants: Variants) -> ResponseJob:
    """Differences need more digits than the answer does, where they can be had."""
    options = variants.request.options
    try:
        tight = variants.with_rtol(min(options.rtol, _TIGHT_RTOL))
        base, variants = tight.solve(()), tight
    except AccuracyError:
        base = variants.solve(())
    # On equal steps the error is the rule's own, which changes smoothly with the inputs.
    noise = 1e-12 if "classic steps" in base.method else base.error
    return ResponseJob(variants, base.final, min(max(noise, _ROUNDING), 1.0))


def _rank(weight: float) -> float:
    """Rounding keeps parts that are alike in the deck's order."""
    return math.inf if math.isnan(weight) else -float(f"{abs(weight):.5e}")


class _Study:
    def __init__(self, run: pipeline.Run, crew: Crew, identity: str):
        self._run, self._crew, self._identity = run, crew, identity
        self.elasticities: list[Elasticity] = []
        self.steps: list[Step] = []
        self.importance: list[Importance] = []
        self.warnings: list[str] = []
        self._event_shares: dict[KeyPath, float] = {}

    def add_importance(self, job: InfluenceJob) -> None:
        parts, model = job.parts(), self._run.model
        work = Work("parts", len(parts), parts.__getitem__, job, Influence, self._identity)
        sections: dict[str, Collection[str]] = {
            "stage": model.stages,
            "subsystem": model.subsystems,
            "chain": model.chains,
            "tree": model.trees,
        }
        unresolved = []
        for part, found in zip(parts, self._crew.gather(work), strict=True):
            kind = next(kind for kind, section in sections.items() if part in section)
            if isinstance(found, Unsolved):
                self.warnings.append(f"the importance of {part} is not known: {found.message}")
                found = Influence(math.nan, math.nan, math.nan, math.nan)
            elif math.isnan(found.birnbaum + found.drop):
                unresolved.append(part)
            elif found.doubt > _QUOTABLE:
                self.warnings.append(
                    f"the Fussell-Vesely importance of {part} is so faint that it has a "
                    f"relative error of up to {found.doubt:.0e}"
                )
            self.importance.append(found.importance(part, kind, job.answer))
            if kind == "tree" and len(job.timeline.periods) == 1 and not math.isnan(found.birnbaum):
                self.importance += self._events(part, found, job)
        self._warn("an importance is too small to tell from the numerical error for", unresolved)

    def _events(self, tree: str, whole: Influence, job: InfluenceJob) -> Iterator[Importance]:
        from care3.studies.events import leaf_influences

        for leaf in leaf_influences(tree, job.timeline, job.options, whole):
            row = leaf.influence.importance(f"{tree}: {leaf.name}", leaf.kind, job.answer)
            if leaf.kind == "event":
                self._event_shares["trees", tree, "events", leaf.name] = row.fussell_vesely
            yield row

    def add_elasticities(self, job: ResponseJob, asked: bool) -> None:
        values = [given for given in deck_values(self._run) if not self._from_share(given, job)]
        if not asked and len(values) > MOST_UNASKED_VALUES:
            self.warnings.append(
                f"the elasticities to {len(values)} values in the deck are left out, since each "
                "takes solving anew; --sensitivity gives them"
            )
            values = []
        inputs = [*parameters_and_times(self._run), *values]
        work = Work("inputs", len(inputs), inputs.__getitem__, job, Response, self._identity)
        rough = []
        for given, found in zip(inputs, self._crew.gather(work), strict=True):
            if isinstance(found, Unsolved):
                self.warnings.append(
                    f"the elasticity to {given.name} is not known: {found.message}"
                )
                found = Response()
            elif found.neighbours is not None:
                self.steps.append(Step(given.name, int(given.value), *found.neighbours))
                continue
            elif math.isnan(found.elasticity) and job.answer:
                rough.append(given.name)
            self.elasticities.append(Elasticity(given.name, given.value, *found[:2], given.unit))
        self._warn("the answer does not vary smoothly with, and so has no elasticity to,", rough)

    def _from_share(self, given: Input, job: ResponseJob) -> bool:
        """The answer is linear in the chance of a static event, so no solving is needed."""
        share = self._event_shares.get(given.key[:4])
        if share is None:
            return False
        from care3.studies.events import chance_elasticity

        timeline = self._run.timeline
        event = timeline.model.trees[str(given.key[1])].events[str(given.key[3])]
        factor = chance_elasticity(event, str(given.key[-1]), timeline.end)
        if factor is not None:
            error = abs(share * factor) * max(job.noise, 1e-8)
            self.elasticities.append(
                Elasticity(given.name, given.value, share * factor, error, given.unit)
            )
        return factor is not None

    def _warn(self, text: str, names: Sequence[str]) -> None:
        if names:
            more = f" and {len(names) - _NAMES_SHOWN} more" * (len(names) > _NAMES_SHOWN)
            self.warnings.append(f"{text} {', '.join(names[:_NAMES_SHOWN])}{more}")
