"""The care3 command. Subcommands import what is slow only when they run."""

import gc
from typing import Annotated

import typer

from care3.cli.check import check
from care3.cli.example import example
from care3.cli.export import export
from care3.cli.regress import regress
from care3.cli.run import run, solve
from care3.cli.sweep import sweep
from care3.cli.validate import validate
from shared.version import __version__

_STATUSES = (
    "Exit status: 0 done; 1 a requirement or comparison is missed; 2 bad input or a stale store; "
    "3 the accuracy asked for is out of reach."
)

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, epilog=_STATUSES
)
for command in (run, solve, sweep, check, regress, validate, example, export):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"care3 {__version__}")
        raise typer.Exit


@app.callback()
def care3(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """How likely a fault-tolerant system is to fail."""


def main() -> None:
    # For a small model, collecting garbage during imports and at exit is a third of the whole run.
    gc.set_threshold(100_000, 50, 100)
    try:
        app(prog_name="care3")
    finally:
        gc.freeze()
