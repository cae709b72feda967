"""The Python interface: load or build a model, and solve, sweep or search it."""

from collections.abc import Collection, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from care3 import pipeline
from care3.options import Algorithm, Kernel, Method, Options, Reduction, Truncation
from care3.report.files import Files
from care3.result import Result
from care3.studies.analysis import Analysis
from care3.studies.crew import Crew
from shared.errors import InputError, suggest
from shared.model import Model
from shared.model.system import Form

if TYPE_CHECKING:
    from care3.studies.survey import Survey

File = str | PathLike[str]
Value = int | float | str


class SolveOptions(TypedDict, total=False):
    """The flags of `care3 run`, by the same names."""

    method: Method
    form: Form
    rtol: float
    points: int
    classic: int
    algorithm: Algorithm
    kernel: Kernel
    states: bool
    max_states: int
    truncate: Truncation
    trim: bool
    rates: bool
    seed: int
    runs: int
    cut_sets: int
    without: Collection[Reduction]
    workers: int
    scheduler: str
    checkpoint: File
    progress: bool
    csv: File
    report: File
    plot: File


def load(path: File, *more: File, coverage: File | None = None) -> Model:
    """Read and check a deck, or a NAMELIST, SURE, Galileo or Open-PSA file."""
    coverage_file = None if coverage is None else Path(coverage)
    return pipeline.read([Path(p) for p in (path, *more)], make_request(), coverage_file).model


def build(deck: Mapping[str, Any]) -> Model:
    """Check a deck given as nested dictionaries, with the keys of a TOML deck."""
    return pipeline.read_deck(deck, make_request()).model


def solve(
    model: Model | File,
    *,
    settings: Mapping[str, Value] | None = None,
    time: Value | None = None,
    sensitivity: bool | None = None,
    uncertainty: bool = False,
    samples: int | None = None,
    **options: Unpack[SolveOptions],
) -> Result:
    """Solve a model, or the file that holds one. Only the files that are named are written.

    `settings` replace parameters, and `time` the length of the mission.
    """
    solving, crew, files = _sorted_out(model, options)
    request = make_request(settings, time, solving)
    run = pipeline.run(checked(model, request), request)
    return Analysis(sensitivity, uncertainty, samples, crew, files).of(run)


def sweep(
    model: Model | File,
    vary: Mapping[str, str | Iterable[Value]] | None = None,
    *,
    settings: Mapping[str, Value] | None = None,
    time: Value | None = None,
    requirement: float | None = None,
    **options: Unpack[SolveOptions],
) -> Result:
    """Solve at every combination of the values in `vary`, or of those in the deck's sweep.

    Each name has a list, or a range such as "1e-5:1e-3:9:log". A failed point's values are NaN.
    """
    return _survey(model, settings, time, requirement, options).sweep(vary or {})


def search(
    model: Model | File,
    name: str,
    low: Value,
    high: Value,
    *,
    whole: bool = False,
    settings: Mapping[str, Value] | None = None,
    time: Value | None = None,
    requirement: float | None = None,
    **options: Unpack[SolveOptions],
) -> Result:
    """Find the values from `low` to `high` that meet the requirement, as the result's `target`.

    Only whole numbers are tried where `whole` is set, or where the deck takes no others.
    """
    survey = _survey(model, settings, time, requirement, options)
    return survey.search(name, _plain(low), _plain(high), whole)


def _survey(
    model: Model | File,
    settings: Mapping[str, Value] | None,
    time: Value | None,
    requirement: float | None,
    options: Mapping[str, Any],
) -> "Survey":
    from care3.studies.survey import Survey

    solving, crew, files = _sorted_out(model, options)
    allowed = None if requirement is None else _plain(requirement)
    request = make_request(settings, time, solving)
    return Survey(lambda asked: checked(model, asked), request, allowed, crew, files)


def _sorted_out(
    model: Model | File, options: Mapping[str, Any]
) -> tuple[dict[str, Any], Crew, Files]:
    """The solver's options, who does the work, and what is written."""
    rest = dict(options)
    checkpoint, *written = (
        None if (path := rest.pop(name, None)) is None else Path(path)
        for name in ("checkpoint", "csv", "report", "plot")
    )
    workers, scheduler = rest.pop("workers", None), rest.pop("scheduler", None)
    crew = Crew(workers, scheduler, checkpoint, progress=rest.pop("progress", True))
    files = Files(*written)
    files.check([checkpoint, None if isinstance(model, Model) else Path(model)])
    return rest, crew, files


def checked(model: Model | File, request: pipeline.Request) -> "pipeline.Checked":
    if isinstance(model, Model):
        return pipeline.read_deck(model.to_deck(), request)
    return pipeline.read([Path(model)], request)


def make_request(
    settings: Mapping[str, Value] | None = None,
    time: Value | None = None,
    options: Mapping[str, Any] | None = None,
) -> pipeline.Request:
    given = {name: value for name, value in (options or {}).items() if value is not None}
    for name in given.keys() - Options.__dataclass_fields__.keys():
        raise InputError(f"unknown option {name}", hint=suggest(name, SolveOptions.__annotations__))
    if "form" in given:
        given["form"] = str(given["form"]).upper()
    given["without"] = frozenset(given.get("without", ()))
    plain = {name: _plain(value) for name, value in (settings or {}).items()}
    return pipeline.Request(plain, None if time is None else _plain(time), Options(**given))


def _plain(value: Value) -> Value:
    """numpy's numbers serve too."""
    return value if isinstance(value, str | int) else float(value)
