"""care3 run and care3 solve."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from care3.cli import study_flags as study
from care3.cli.common import CoverageFile, CsvFile, Decks, Json, SolverFlags, solving_command
from shared.errors import AccuracyError
from shared.terminal import print_errors, print_warnings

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
    report: study.ReportFile = None,
    plot: study.PlotFile = None,
    sensitivity: study.Sensitivity = None,
    uncertainty: study.Uncertainty = False,
    samples: study.Samples = None,
    workers: study.Workers = None,
    scheduler: study.Scheduler = None,
    checkpoint: study.CheckpointFile = None,
) -> None:
    """Check a deck, solve its coverage models, and solve the system."""
    from care3 import pipeline
    from care3.report.files import Files
    from care3.studies.analysis import Analysis
    from care3.studies.crew import Crew

    request, files = flags.request(), Files(csv, report, plot)
    files.check([*decks, coverage, checkpoint])
    crew = Crew(workers, scheduler, checkpoint, resumes=True, progress=True)
    analysis = Analysis(sensitivity, uncertainty, samples, crew, files)
    checked = pipeline.read(decks, request, coverage)
    done = pipeline.run(checked, request, store)
    with pipeline.locating(checked.locate):
        deliver(analysis.of(done), as_json)


@solving_command()
def solve(
    store: Annotated[Path, typer.Argument(metavar="DIR", help="A store.", show_default=False)],
    flags: SolverFlags,
    as_json: Json = False,
    csv: CsvFile = None,
    report: study.ReportFile = None,
    plot: study.PlotFile = None,
    sensitivity: study.Sensitivity = None,
    uncertainty: study.Uncertainty = False,
    samples: study.Samples = None,
    workers: study.Workers = None,
    scheduler: study.Scheduler = None,
    checkpoint: study.CheckpointFile = None,
) -> None:
    """Solve the system in a store that carein and covrge have written."""
    from care3 import pipeline
    from care3.report.files import Files
    from care3.studies.analysis import Analysis
    from care3.studies.crew import Crew

    files = Files(csv, report, plot)
    files.check([checkpoint])
    crew = Crew(workers, scheduler, checkpoint, resumes=True, progress=True)
    analysis = Analysis(sensitivity, uncertainty, samples, crew, files)
    deliver(analysis.of(pipeline.run_store(store, flags.request())), as_json)


def deliver(result: "Result", as_json: bool) -> None:
    """Print the result. Exit as its failed points would, or with 1 for a missed requirement."""
    from care3.report.formats import json_text
    from care3.report.terminal import result_text

    print(json_text(result) if as_json else result_text(result), flush=True)
    print_warnings(result.warnings)
    # A search may well stray onto values that the deck does not allow.
    strayed = result.target is not None
    grave = [f for f in result.failures if not strayed or f.status == AccuracyError.exit_status]
    report = print_errors if grave else print_warnings
    report(f"at {failure.where}: {failure.message}" for failure in result.failures)
    if grave:
        raise typer.Exit(max(failure.status for failure in grave))
    if result.meets_requirement is False:
        raise typer.Exit(1)
