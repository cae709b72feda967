"""The covrge command."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from covrge.table import summary_text
from covrge.updating import update_store
from shared.errors import InputError
from shared.plots import coverage_plot, plot_format, save_plot
from shared.settings import read_settings
from shared.terminal import print_warnings, reporting_errors
from shared.version import __version__

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.command(no_args_is_help=True, context_settings={"help_option_names": ["-h", "--help"]})
def covrge(
    store: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="A store that carein has written.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter; may be repeated."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the functions, as PNG, SVG or PDF.")
    ] = None,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Solve a store's coverage models, for care3 solve. Only those that changed are computed."""
    with reporting_errors():
        if version:
            print(f"covrge {__version__}")
        elif store is None:
            raise InputError("no store is given", hint="see covrge --help")
        else:
            _run(store, read_settings(assignments or []), as_json, plot)


def main() -> None:
    app(prog_name="covrge")


def _run(store: Path, settings: dict[str, str], as_json: bool, plot: Path | None) -> None:
    if plot is not None:
        plot_format(plot)
    update = update_store(store, settings)
    summary, faults = update.summary, update.functions.faults
    print_warnings(summary.warnings)
    if plot is not None:
        save_plot(coverage_plot({m.name: faults[m.digest] for m in summary.models}), plot)
    print(json.dumps(asdict(summary), indent=2) if as_json else summary_text(summary))
