"""Input that is legal, but probably not what was meant."""

from collections.abc import Iterator, Mapping

import numpy as np

from carein.checks.formulas import categories_of
from carein.checks.names import COUNTS, PART_KINDS
from carein.checks.pairs import references_of
from carein.checks.values import values_in
from shared.arrays import Floats
from shared.binding import Period, Timeline
from shared.distributions import Distribution, Exponential
from shared.errors import KeyPath, Problem
from shared.fault_process import FAILED, FaultProcess, fault_process
from shared.hazards import hazard_of
from shared.model import Model
from shared.model.stages import Category
from shared.model.values import Value

_LIKELIER_THAN_NOT = 0.5
_AGES = np.geomspace(1e-16, 1e10, 521)


def warnings(timeline: Timeline) -> Iterator[Problem]:
    yield from _unmentioned_parts(timeline)
    yield from _unused_coverage(timeline.model)
    latent: set[str] = set()
    for period in timeline.periods:
        processes = {name: fault_process(each) for name, each in period.model.coverage.items()}
        yield from _odd_stages(period.model)
        yield from _slow_recovery(period, processes)
        latent |= {name for name, process in processes.items() if process.size}
    yield from _unpaired_latent_faults(timeline, latent)


def _model_name(category: Category, model: Model) -> str | None:
    given = category.coverage
    return (
        str(given.source) if isinstance(given, Value) and given.source in model.coverage else None
    )


def _parts_read(*logic: object) -> set[str]:
    paths = {path for _, value in values_in(logic) for path in value.names}
    return {path[1] if path[0] in COUNTS and len(path) > 1 else path[0] for path in paths}


def _unmentioned_parts(timeline: Timeline) -> Iterator[Problem]:
    model = timeline.model
    criteria = [period.fails for period in timeline.periods]
    scopes: dict[str | None, set[str]] = {}
    if None not in criteria:
        scopes[None] = _parts_read(criteria, model.measures)
    for name, group in model.subsystems.items():
        if group.fails is not None:
            scopes[name] = _parts_read(group.fails, group.outcomes)
    serving = {stage.depends_on for stage in model.stages.values()}
    serving.update(source for chain in model.chains.values() for source in chain.sources)
    for scope, mentioned in scopes.items():
        for part in model.members_of(scope):
            if part in mentioned or part in serving:
                continue
            section = next(s for s in PART_KINDS if part in getattr(model, s))
            effect = "its exhaustion" if section == "stages" else "its loss"
            message = f"no logic mentions {PART_KINDS[section]} {part}, so {effect} changes nothing"
            yield Problem(message, (section, part), "name it in fails")


def _unused_coverage(model: Model) -> Iterator[Problem]:
    """A library of models is no mistake, unless a stage has been left with none."""
    categories = list(categories_of(model))
    used = {_model_name(category, model) for _, _, category in categories}
    bare = [
        stage for stage, _, category in categories if "coverage" not in category.model_fields_set
    ]
    for name in model.coverage:
        if name not in used and bare:
            message = f"no stage uses coverage model {name}, and {bare[0]} has perfect coverage"
            yield Problem(message, ("coverage", name), f'add coverage = "{name}" to a stage')


def _odd_stages(model: Model) -> Iterator[Problem]:
    for name, stage in model.stages.items():
        key: KeyPath = ("stages", name)
        if stage.active is None and float(stage.dormancy) != 1:
            message = "every unit is in use, so dormancy changes nothing"
            yield Problem(message, (*key, "dormancy"), "say how many are in use, with active")
        elif float(stage.dormancy) > 1:
            yield Problem("spares fail faster than units in use", (*key, "dormancy"))
        if stage.active is not None and int(stage.active) < int(stage.needed):
            yield Problem("fewer units are in use than are needed", (*key, "active"))
    for name, key, category in categories_of(model):
        count, units = category.fatal_after, int(model.stages[name].units)
        if count is not None and int(count) > units:
            message = f"with {units} units, fault number {int(count)} never comes"
            yield Problem(message, (*key, "fatal_after"))


def _slow_recovery(period: Period, processes: Mapping[str, FaultProcess]) -> Iterator[Problem]:
    model, length = period.model, period.end - period.start
    rates = {name: _rates_like(process) for name, process in processes.items()}
    for name, key, category in categories_of(model):
        coverage = _model_name(category, model)
        if coverage is None or length == 0:
            continue
        with np.errstate(all="ignore"):
            before, after = hazard_of(category).cumulative(np.array([period.start, period.end]))
            arrivals = float(int(model.stages[name].units) * (after - before) / length)
        if _still_latent(processes[coverage], rates[coverage], arrivals) > _LIKELIER_THAN_NOT:
            yield Problem(
                f"recovery is slower than failure: under {coverage}, most faults of {name} are "
                "still latent when the next one comes",
                (*key, "coverage"),
                "check the units: a bare rate is per hour, and a bare time is in hours",
            )


def _still_latent(process: FaultProcess, rates: Floats, arrivals: float) -> float:
    """Roughly, the chance that a fault outlasts the wait for another."""
    size = process.size
    if not 0 < arrivals < np.inf:
        return 0.0
    leaving = rates.sum(axis=1) + arrivals
    # The factor keeps the matrix regular where a fault goes round and is never found.
    jumps = (1 - 1e-12) * rates[:, :size] / leaving[:, None]
    return float(process.start[:size] @ np.linalg.solve(np.eye(size) - jumps, arrivals / leaving))


def _rates_like(process: FaultProcess) -> Floats:
    rates = np.zeros((process.size, len(process.start)))
    for state, steps in enumerate(process.steps):
        for step in steps:
            rates[state] += step.targets * _rate_like(step.delay)
    return rates


def _rate_like(delay: Distribution) -> float:
    """The rate of the exponential delay with about the same median."""
    if isinstance(delay, Exponential):
        return delay.rate
    with np.errstate(all="ignore"):
        outlasted = np.count_nonzero(delay.survival(_AGES[:-1]) > 0.5)
    return float(np.log(2) / _AGES[outlasted])


def _unpaired_latent_faults(timeline: Timeline, latent: set[str]) -> Iterator[Problem]:
    model = timeline.model
    lingering: dict[str, KeyPath] = {}
    for stage, key, category in categories_of(model):
        if _model_name(category, model) in latent:
            lingering.setdefault(stage, (*key, "coverage"))
    if any(rule.among == "all" for rule in model.critical_pairs):
        paired = set(model.stages)
    else:
        references = {name for rule in model.critical_pairs for name in references_of(rule)}
        paired = {model.split_fault(reference)[0] for reference in references}
    if lingering.keys() - paired:
        everything = (model, [period.fails for period in timeline.periods])
        paths = {path for _, value in values_in(everything) for path in value.names}
        paired |= {path[1] for path in paths if path[0] == "latent" and len(path) > 1}
    for stage, key in lingering.items():
        if stage not in paired:
            idle = _acts_only_in_pairs(stage, model)
            effect = "its coverage model changes nothing" if idle else "no two are fatal together"
            yield Problem(
                f"faults of {stage} can be latent, but no critical pair mentions it, so {effect}",
                key,
                f'add [[critical_pairs]] with stages = ["{stage}", "{stage}"]',
            )
    if model.critical_pairs and not any(_model_name(c, model) for _, _, c in categories_of(model)):
        message = "no fault can be latent, so critical pairs change nothing"
        yield Problem(message, ("critical_pairs", 0), "give a stage a coverage model")


def _acts_only_in_pairs(stage: str, model: Model) -> bool:
    """A model in which a fault can vanish, or be fatal by itself, counts without any pair."""
    names = {_model_name(category, model) for category in model.stages[stage].categories.values()}
    for process in (fault_process(model.coverage[name]) for name in names if name is not None):
        ends = [process.start, *(step.targets for steps in process.steps for step in steps)]
        if process.transient or any(chances[FAILED] > 0 for chances in ends):
            return False
    return True
