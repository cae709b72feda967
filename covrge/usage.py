"""Which coverage models a deck uses, and which of them can meet in a critical pair."""

from dataclasses import dataclass, field

from shared.binding import Timeline
from shared.coverage_functions import coverage_digest
from shared.model import Model
from shared.model.coverage import CoverageModel
from shared.model.values import Value


@dataclass(frozen=True)
class Used:
    """A bound coverage model. Two are equal where their values are."""

    digest: str
    model: CoverageModel = field(compare=False)
    name: str = field(compare=False)
    label: str = field(compare=False)
    """Its name, with the phase where it differs from phase to phase."""


@dataclass(frozen=True)
class Usage:
    models: tuple[Used, ...]
    """Each name's versions. Names with the same values each have an entry."""
    meetings: tuple[tuple[Used, Used], ...]
    """(old, new), where the old one may have a benign state."""


def usage_of(timeline: Timeline) -> Usage:
    model = timeline.model
    by_stage = {
        name: {
            str(category.coverage.source)
            for category in stage.categories.values()
            if isinstance(category.coverage, Value) and category.coverage.source in model.coverage
        }
        for name, stage in model.stages.items()
    }
    wanted = set().union(*by_stage.values())
    versions = {name: _versions(name, timeline) for name in model.coverage if name in wanted}
    olds = [name for name in versions if _may_be_benign(model.coverage[name])]
    partners = _partners(model, by_stage) if olds else {}
    return Usage(
        tuple(used for own in versions.values() for used in own),
        tuple(
            (old, new)
            for first in olds
            for second in versions
            if second in partners.get(first, ())
            for old in versions[first]
            for new in versions[second]
        ),
    )


def _versions(name: str, timeline: Timeline) -> list[Used]:
    found: dict[str, tuple[CoverageModel, str]] = {}
    for period in timeline.periods:
        model = period.model.coverage[name]
        found.setdefault(coverage_digest(model), (model, period.name))
    return [
        Used(digest, model, name, f"{name} ({phase})" if len(found) > 1 else name)
        for digest, (model, phase) in found.items()
    ]


def _may_be_benign(model: CoverageModel) -> bool:
    outlived = model.errors is not None and model.vanish is not None
    return model.benign is not None or outlived or "benign" in (model.states or {}).values()


def _partners(model: Model, by_stage: dict[str, set[str]]) -> dict[str, set[str]]:
    """For each model, those of the faults that a rule may pair with its latent faults."""

    def models_of(*references: str) -> set[str]:
        return set().union(*(by_stage.get(model.split_fault(r)[0], ()) for r in references))

    partners: dict[str, set[str]] = {}
    for rule in model.critical_pairs:
        if rule.among is not None:
            group = models_of(*(model.stages if rule.among == "all" else rule.among))
            sides = [(group, group)]
        elif rule.stages is not None:
            first, second = map(models_of, rule.stages)
            sides = [(first, second), (second, first)]
        else:
            sides = [(models_of(rule.latent or ""), models_of(rule.new or ""))]
        for olds, news in sides:
            for old in olds:
                partners.setdefault(old, set()).update(news)
    return partners
