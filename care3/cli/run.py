"""care3 run and care3 solve."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from care3.cli.common import CoverageFile, CsvFile, Decks, Json, SolverFlags, solving_command
from shared.terminal import print_warnings

if TYPE_CHECKING:
    from care3.result import Result


@solving_command()
def run(
    decks: Decks,
    flags: SolverFlags,
    coverage: CoverageFile = None,
    store: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the HDF5 store here.", rich_help_panel="Output"),
    ] = None,
    as_json: Json = False,
    csv: CsvFile = None,
) -> None:
    """Check a deck, solve its coverage models, and solve the system."""
    from care3 import pipeline

    request = flags.request()
    done = pipeline.run(pipeline.read(decks, request, coverage), request, store)
    deliver(done.result, as_json, csv)


@solving_command()
def solve(
    store: Annotated[Path, typer.Argument(metavar="DIR", help="A store.", show_default=False)],
    flags: SolverFlags,
    as_json: Json = False,
    csv: CsvFile = None,
) -> None:
    """Solve the system in a store that carein and covrge have written."""
    from care3 import pipeline

    deliver(pipeline.run_store(store, flags.request()).result, as_json, csv)


def deliver(result: "Result", as_json: bool, csv: Path | None) -> None:
    """Print the result, and exit 1 where it misses its requirement."""
    from care3.report.formats import csv_text, json_text
    from care3.report.terminal import result_text

    if csv is not None:
        csv.write_text(csv_text(result), encoding="utf-8", newline="")
    print(json_text(result) if as_json else result_text(result), flush=True)
    print_warnings(result.warnings)
    if result.meets_requirement is False:
        raise typer.Exit(1)
