"""A model solved at each of many points."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from care3 import pipeline
from care3.result import Result
from care3.studies.axes import FORMS, MAX_SWEEP_POINTS, Axis, AxisReader, Values
from care3.studies.crew import Crew, Work
from care3.studies.points import Point, PointTable, where_text
from care3.studies.variants import MISSION_TIME, Changes, Variants, unit_of
from shared.errors import Care3Error, InputError, KeyPath, Problem, dotted
from shared.model import Model


@dataclass(frozen=True, eq=False)
class PointJob:
    variants: Variants

    def __call__(self, changes: Changes) -> Point:
        # Varied values travel as --set and --time, which the user did not type.
        names = {
            "--time" if key == MISSION_TIME else dotted(("--set", *key[1:])): str(key[-1])
            for key, _ in changes
            if key == MISSION_TIME or key[0] == "parameters"
        }

        def reworded(text: str) -> str:
            flag, colon, rest = text.partition(": ")
            return names.get(flag, flag) + colon + rest

        try:
            point = Point.of(self.variants.solve(changes))
        except Care3Error as error:
            error.problems = tuple(Problem(reworded(str(each))) for each in error.problems)
            raise
        return point._replace(warnings=[reworded(text) for text in point.warnings])


def point_work(
    variants: Variants, what: str, count: int, changes_at: Callable[[int], Changes]
) -> Work[Changes, Point]:
    return Work(what, count, changes_at, PointJob(variants), Point, variants.identity)


def sweep(
    checked: "pipeline.Checked",
    request: pipeline.Request,
    vary: Mapping[str, Values],
    crew: Crew,
) -> Result:
    """Every combination of the values, the last name's changing fastest."""
    model = checked.model
    axes = _axes(model, request, vary)
    require_free(checked, request, axes, "--vary")
    shape = [len(axis.values) for axis in axes]
    count = math.prod(shape)
    if count > MAX_SWEEP_POINTS:
        message = f"the grid has {count:,} points, above the limit of {MAX_SWEEP_POINTS:,}"
        raise InputError(message, ("--vary",))

    def changes_at(index: int) -> Changes:
        places = np.unravel_index(index, shape)
        return tuple((a.key, a.source(int(i))) for a, i in zip(axes, places, strict=True))

    def where(index: int) -> str:
        return where_text({a.name: c[1] for a, c in zip(axes, changes_at(index), strict=True)})

    table = PointTable(count, where)
    crew.do(point_work(Variants.of(model, request), "points", count, changes_at), table.add)
    grids = np.meshgrid(*(axis.values for axis in axes), indexing="ij")
    result = table.result(
        model.title, {a.name: g.ravel() for a, g in zip(axes, grids, strict=True)}
    )
    return finished(result, checked, request, axes)


def _axes(model: Model, request: pipeline.Request, vary: Mapping[str, Values]) -> list[Axis]:
    own = {
        name: [value.source for value in values]
        for name, values in model.sweep.items()
        if name not in request.settings
    }
    if not (vary or own):
        raise InputError("there is nothing to vary", hint=f"add --vary NAME=VALUES; {FORMS}")
    reader = AxisReader(model, request.settings, "--vary" if vary else "sweep")
    return [reader.axis(name, values) for name, values in (vary or own).items()]


def require_free(
    checked: "pipeline.Checked", request: pipeline.Request, axes: Sequence[Axis], flag: str
) -> None:
    """Nothing may be given its value twice over."""
    taken: dict[KeyPath, str] = {("parameters", name): "--set" for name in request.settings}
    if request.time is not None:
        taken[MISSION_TIME] = "--time"
    for axis in axes:
        if axis.key in taken:
            raise InputError(f"{axis.name} is also given by {taken[axis.key]}", (flag,))
        taken[axis.key] = f"{flag} {axis.name}"
    if MISSION_TIME not in taken:
        checked.require_time()


def finished(
    result: Result, checked: "pipeline.Checked", request: pipeline.Request, axes: Sequence[Axis]
) -> Result:
    """Add the units, and what reading the file gave cause to say."""
    varied = {axis.name for axis in axes} | request.settings.keys()
    located = [str(warning) for warning in checked.warnings]
    # What the checks say depends on the point, so only those that some point repeats are kept.
    again = {str(w) for w in _warnings_without_file(checked, request)}
    warnings = [text for text in located if not any(map(text.endswith, again))]
    warnings += [next((t for t in located if t.endswith(w)), w) for w in result.warnings]
    warnings += [
        f"the deck's sweep of {name} is not run, so it has its value under [parameters]"
        for name in checked.model.sweep
        if name not in varied
    ]
    if checked.model.uncertainty:
        warnings.append("a sweep does not sample [uncertainty], so those parameters are nominal")
    units = {a.name: unit_of(1 if a.key == MISSION_TIME else a.power) for a in axes}
    return replace(result, warnings=tuple(dict.fromkeys(warnings)), sweep_units=units)


def _warnings_without_file(
    checked: "pipeline.Checked", request: pipeline.Request
) -> Sequence[Problem]:
    """Those that the checks give, as against the file's reader."""
    if not checked.warnings:
        return ()
    try:
        return pipeline.read_deck(checked.model.to_deck(), request).warnings
    except InputError:
        return ()
