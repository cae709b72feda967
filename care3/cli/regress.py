"""care3 regress."""

import json
from pathlib import Path
from typing import Annotated

import typer

from care3.cli.common import Json, SolverFlags, solving_command
from shared.terminal import print_errors


@solving_command("rtol", "time", "states", "cut_sets")
def regress(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A folder of decks.", show_default=False)
    ],
    flags: SolverFlags,
    update: Annotated[
        bool, typer.Option("--update", help="Record today's answers as the references.")
    ] = False,
    rtol: Annotated[
        float, typer.Option(metavar="X", help="How far a value may move, relative to itself.")
    ] = 1e-6,
    time: Annotated[
        str | None, typer.Option(metavar="T", help="The mission time of decks that have none.")
    ] = None,
    references: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where they are kept: DIR/references.")
    ] = None,
    recursive: Annotated[bool, typer.Option("--recursive", help="Take in subfolders.")] = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes to use: one for each core.")
    ] = None,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write JUnit XML.", rich_help_panel="Output")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run every deck in a folder, and show what has moved from its reference."""
    from dataclasses import replace

    from care3.studies import regress as study
    from care3.studies.crew import Crew
    from care3.studies.pools import core_count
    from care3.studies.regress_report import junit_xml, regression_dict, regression_text

    plan = study.Plan(
        folder=folder,
        references=references or folder / study.REFERENCES,
        request=replace(flags, time=time).request(),
        rtol=rtol,
        update=update,
        recursive=recursive,
    )
    # Two at least, because only a pool outlives a deck that brings its process down.
    crew = Crew(max(core_count(), 2) if workers is None else workers, progress=True)
    run = study.regress(plan, crew)
    print(
        json.dumps(regression_dict(run), indent=1) if as_json else regression_text(run), flush=True
    )
    for case in run.cases:
        print_errors(case.problems)
    if junit is not None:
        junit.parent.mkdir(parents=True, exist_ok=True)
        junit.write_bytes(junit_xml(run))
    raise typer.Exit(run.exit_status)
