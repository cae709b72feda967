"""CAREIN, COVRGE and CARE3 in a row. This module alone may import the other two programs."""

import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import carein
import covrge
from care3 import solver
from care3.options import Options
from care3.result import Result
from carein import Checked as Checked
from covrge.summary import Summary as Summary
from shared import store as stores
from shared.binding import Timeline, bind
from shared.coverage_functions import CoverageFunctions
from shared.errors import Care3Error, Problem, StoreError
from shared.expressions import parse
from shared.model import Model
from shared.model.values import Source

Settings = Mapping[str, Source]


@dataclass(frozen=True, eq=False)
class Request:
    """What is asked of a model."""

    settings: Settings
    time: Source | None
    options: Options


@dataclass(frozen=True, eq=False)
class Run:
    """A result with all that it was computed from."""

    model: Model
    request: Request
    timeline: Timeline
    functions: CoverageFunctions
    result: Result


def read(paths: Sequence[Path], request: Request, coverage: Path | None = None) -> Checked:
    return carein.load(paths, coverage, settings=request.settings, time=request.time)


def read_deck(deck: Mapping[str, Any], request: Request) -> Checked:
    return carein.build(deck, settings=request.settings, time=request.time)


def deck_text(model: Model) -> str:
    from carein.deck_writer import deck_text

    return deck_text(model)


def coverage_of(timeline: Timeline) -> tuple[CoverageFunctions, Summary]:
    """The coverage functions and their summary, whatever the method."""
    functions = covrge.solve_coverage(timeline)
    return functions, covrge.summarise(timeline, functions)


def solve_point(model: Model, request: Request) -> Result:
    """Solve a model that has been checked, once, touching no disk."""
    timeline = bind(model, request.settings, request.time)
    return _solved(timeline, _computed(timeline, request.options), request.options)


def run(checked: Checked, request: Request, store: Path | None = None) -> Run:
    """Solve a model just read. Only then is `store` written, so that a refusal leaves it alone."""
    with locating(checked.locate):
        timeline = checked.timeline
        functions = _computed(timeline, request.options)
        done = _run(checked.model, checked.warnings, timeline, functions, request, _computed)
        if store is not None:
            with stores.locked(store):
                digest = stores.write_model(store, checked.model, checked.warnings)
                covrge.update_store(store, request.settings)
                stores.write_result(store, done.result.to_dict(), digest)
    return done


def run_store(store: Path, request: Request) -> Run:
    """Solve the model in `store`, with no coverage functions but those that COVRGE put there."""
    stored = stores.read_model(store)
    timeline = bind(stored.model, request.settings, request.time)

    def functions_for(point: Timeline, options: Options) -> CoverageFunctions:
        return _stored(store, point, request.settings) if _uses_functions(options) else _NONE

    functions = functions_for(timeline, request.options)
    done = _run(stored.model, stored.warnings, timeline, functions, request, functions_for)
    try:
        stores.write_result(store, done.result.to_dict(), stored.digest)
    except StoreError as error:
        # An archived store is often read-only, and the answer is still good.
        warnings = (*done.result.warnings, f"the result is not kept in the store: {error}")
        return replace(done, result=replace(done.result, warnings=warnings))
    return done


@contextmanager
def locating(locate: Callable[[Problem], Problem]) -> Iterator[None]:
    """Give the file and line to the errors that solvers raise with only a key."""
    try:
        yield
    except Care3Error as error:
        error.problems = tuple(
            locate(problem) if problem.key else problem for problem in error.problems
        )
        raise


_NONE = CoverageFunctions({}, {})


def _uses_functions(options: Options) -> bool:
    return options.method not in ("exact", "simulate")


def _computed(timeline: Timeline, options: Options) -> CoverageFunctions:
    return covrge.solve_coverage(timeline) if _uses_functions(options) else _NONE


def _stored(store: Path, timeline: Timeline, settings: Settings) -> CoverageFunctions:
    needed, pairs = covrge.required_functions(timeline)
    flags = [word for name, value in settings.items() for word in ("--set", f"{name}={value}")]
    command = shlex.join(["covrge", str(store), *flags])
    functions = stores.read_coverage_functions(store, needed, pairs, command)
    return replace(functions, warnings=covrge.coverage_warnings(timeline, functions))


def _solved(timeline: Timeline, functions: CoverageFunctions, options: Options) -> Result:
    result = solver.solve(timeline, functions, options)
    return replace(result, warnings=(*functions.warnings, *result.warnings))


def _run(
    model: Model,
    warnings: Sequence[Problem | str],
    timeline: Timeline,
    functions: CoverageFunctions,
    request: Request,
    functions_for: Callable[[Timeline, Options], CoverageFunctions],
) -> Run:
    ranges = {n: values for n, values in timeline.model.sweep.items() if n not in request.settings}
    if ranges:
        from care3.studies.points import swept_result

        points = list(product(*([float(value) for value in values] for values in ranges.values())))
        options = replace(request.options, causes=False)
        results = []
        for point in points:
            settings = {**request.settings, **dict(zip(ranges, point, strict=True))}
            bound = bind(model, settings, request.time)
            results.append(_solved(bound, functions_for(bound, options), options))
        result = swept_result(dict(zip(ranges, np.array(points).T, strict=True)), results)
    else:
        result = _solved(timeline, functions, request.options)
    overridden = _overridden_by_time(model, [*ranges, *request.settings], request)
    said = tuple(dict.fromkeys((*map(str, warnings), *overridden, *result.warnings)))
    return Run(model, request, timeline, functions, replace(result, warnings=said))


def _overridden_by_time(model: Model, changed: Sequence[str], request: Request) -> list[str]:
    written = model.mission.time
    if request.time is None or written is None or not isinstance(written.source, str):
        return []
    whole_name = written.source in {*model.parameters, *model.definitions}
    read = {(written.source,)} if whole_name else parse(written.source).names
    return [
        f"--time replaces the deck's mission time, so {name} does not change it"
        for name in changed
        if (name,) in read
    ]
