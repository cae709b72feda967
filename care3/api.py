"""The Python interface: load or build a model, and solve it."""

from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict, Unpack

from care3 import pipeline
from care3.options import Algorithm, Kernel, Method, Options, Reduction, Truncation
from care3.result import Result
from shared.errors import InputError, suggest
from shared.model import Model
from shared.model.system import Form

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
    **options: Unpack[SolveOptions],
) -> Result:
    """Solve a model, or the file that holds one. Nothing is written to disk.

    `settings` replace parameters, and `time` the length of the mission.
    """
    request = make_request(settings, time, options)
    return pipeline.run(checked(model, request), request).result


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
