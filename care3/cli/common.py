"""The flags that every solving command shares."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_type_hints

import typer

from shared.settings import read_settings
from shared.terminal import reporting_errors

if TYPE_CHECKING:
    from care3.pipeline import Request


def _flag(panel: str, help_text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(
        *names, help=help_text, metavar=metavar, rich_help_panel=panel, show_default=False
    )


Decks = Annotated[
    list[Path],
    typer.Argument(
        metavar="DECK...",
        help="A TOML deck, or a NAMELIST, SURE, Galileo or Open-PSA file.",
        show_default=False,
    ),
]
CoverageFile = Annotated[Path | None, _flag("Model", "A file of coverage models.", "FILE")]
Json = Annotated[bool, _flag("Output", "Print one JSON object.", None, "--json")]
CsvFile = Annotated[Path | None, _flag("Output", "Write the table as CSV.", "FILE", "--csv")]


@dataclass(frozen=True)
class SolverFlags:
    settings: Annotated[
        list[str] | None, _flag("Model", "Change a parameter; repeatable.", "NAME=VALUE", "--set")
    ] = None
    time: Annotated[str | None, _flag("Model", 'The mission time, such as "10 h".', "T")] = None
    method: Annotated[
        str | None, _flag("Method", "rm4 (the default), rm1, rm2, rm3, exact or simulate.", "NAME")
    ] = None
    form: Annotated[str | None, _flag("Method", "The RM4 kernel: 1, 2 or 2R.", "F")] = None
    rtol: Annotated[float | None, _flag("Method", "The relative error allowed: 1e-6.", "X")] = None
    points: Annotated[int | None, _flag("Output", "Equal steps in the curve: 10.", "N")] = None
    classic: Annotated[
        int | None, _flag("Method", "Integrate by the 1979 rule, on equal steps.", "STEPS")
    ] = None
    algorithm: Annotated[str | None, _flag("Method", "auto, factored or recursion.", "NAME")] = None
    kernel: Annotated[
        str | None, _flag("Method", "perfect (P*, an upper bound) or actual (P).", "NAME")
    ] = None
    states: Annotated[bool, _flag("Output", "List P and Q of each state.", None, "--states")] = (
        False
    )
    max_states: Annotated[
        int | None, _flag("Chains and trees", "The most states to list: 1,000,000.", "N")
    ] = None
    truncate: Annotated[
        str | None, _flag("Chains and trees", "Truncate by faults or by probability.", "HOW")
    ] = None
    trim: Annotated[
        bool, _flag("Chains and trees", "Trim recovery states, with a bound.", None, "--trim")
    ] = False
    rates: Annotated[
        bool, _flag("Chains and trees", "List effective rates between outcomes.", None, "--rates")
    ] = False
    cut_sets: Annotated[
        int | None, _flag("Chains and trees", "List the likeliest minimal cut sets.", "N")
    ] = None
    without: Annotated[
        list[str] | None,
        _flag("Chains and trees", "Switch off modules, symmetry or irrelevant.", "REDUCTION"),
    ] = None
    seed: Annotated[int | None, _flag("Method", "The seed of random numbers: 0.", "N")] = None
    runs: Annotated[int | None, _flag("Method", "Missions to simulate.", "N")] = None

    def request(self) -> "Request":
        from care3.api import make_request

        options = {k: v for k, v in vars(self).items() if k not in ("settings", "time")}
        options["method"] = self.method and self.method.lower()
        return make_request(read_settings(self.settings or ()), self.time, options)


def solving_command(*without: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the solver's flags, less `without`, as `flags`; and report its errors."""
    hints = get_type_hints(SolverFlags, include_extras=True)
    added = [
        inspect.Parameter(
            f.name, inspect.Parameter.KEYWORD_ONLY, default=f.default, annotation=hints[f.name]
        )
        for f in fields(SolverFlags)
        if f.name not in without
    ]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def with_flags(**given: Any) -> None:
            flags = SolverFlags(
                **{parameter.name: given.pop(parameter.name) for parameter in added}
            )
            with reporting_errors():
                command(flags=flags, **given)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "flags"]
        parameters = [*(p.replace(kind=p.KEYWORD_ONLY) for p in own), *added]
        vars(with_flags)["__signature__"] = inspect.Signature(parameters)
        with_flags.__annotations__ = {p.name: p.annotation for p in parameters}
        return with_flags

    return decorate
