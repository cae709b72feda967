"""The mission, and what must hold in each of its phases or at each point of a study."""

from collections.abc import Collection, Iterator

from carein.checks.structure import listing
from carein.checks.values import is_sound, values_in, written_names
from shared.binding import Timeline
from shared.errors import InputError, KeyPath, Problem, suggest
from shared.fault_process import fault_process
from shared.model import Model


def check(timeline: Timeline) -> Iterator[Problem]:
    model = timeline.model
    if model.phases and model.mission.time is not None:
        hint = "remove it: the mission lasts as long as its phases"
        yield Problem("phases replace mission.time", ("mission", "time"), hint)
    for section in ("sweep", "uncertainty"):
        for name in getattr(model, section):
            if name not in model.parameters:
                hint = suggest(name, model.parameters) or listing("parameters", model.parameters)
                yield Problem(f"there is no parameter {name}", (section, name), hint)
    for name, points in model.sweep.items():
        if not points:
            yield Problem("the list of values is empty", ("sweep", name))
    yield from _coverage_processes(timeline)


def _coverage_processes(timeline: Timeline) -> Iterator[Problem]:
    for period in timeline.periods:
        for name, coverage in period.model.coverage.items():
            if is_sound(coverage):
                try:
                    fault_process(coverage, ("coverage", name))
                except InputError as error:
                    yield from error.problems


def idle_settings(written: Model, settings: Collection[str]) -> Iterator[Problem]:
    """Warn where a parameter is changed that nothing reads."""
    changed: list[KeyPath] = [("--set", name) for name in settings]
    changed += [
        (part, name) for part in ("sweep", "uncertainty") for name in getattr(written, part)
    ]
    for key in changed if written.phases else ():
        if all(key[-1] in phase.set for phase in written.phases):
            yield Problem(f"every phase sets {key[-1]}, so changing it here changes nothing", key)
    for index, phase in enumerate(written.phases):
        changed += [("phases", index, "set", name) for name in phase.set]
    idle = {(key[-1],) for key in changed}
    for _, value in values_in(written):
        if not idle:
            return
        idle -= written_names(value)
    for key in changed:
        if (key[-1],) in idle:
            yield Problem(f"nothing reads {key[-1]}, so changing it changes nothing", key)
