"""The flags of studies and of reports."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _study(help_text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(
        *names, help=help_text, metavar=metavar, rich_help_panel="Studies", show_default=False
    )


def _output(help_text: str, metavar: str) -> Any:
    return typer.Option(help=help_text, metavar=metavar, rich_help_panel="Output")


ReportFile = Annotated[Path | None, _output("Write a report for a reviewer.", "FILE.html")]
PlotFile = Annotated[Path | None, _output("Draw the result, as PNG, SVG or PDF.", "FILE")]

Sensitivity = Annotated[
    bool | None, _study("Add elasticities and importance. A report has them by default.")
]
Uncertainty = Annotated[
    bool, _study("Sample the parameters that have distributions.", None, "--uncertainty")
]
Samples = Annotated[int | None, _study("How many samples to take: 1024.", "N")]
Vary = Annotated[
    list[str] | None,
    _study(
        "a,b,c or LOW:HIGH:COUNT or LOW:HIGH:COUNT:log or 3..8; repeat for a grid.", "NAME=VALUES"
    ),
]
Find = Annotated[str | None, _study("Find the values that meet the requirement.", "NAME=LOW:HIGH")]
Requirement = Annotated[str | None, _study("The most unreliability allowed; the deck's.", "X")]

Workers = Annotated[int | None, _study("Processes to use; every core by default.", "N")]
Scheduler = Annotated[str | None, _study("Run on this dask cluster.", "ADDRESS")]
CheckpointFile = Annotated[
    Path | None, _study("Keep solved points in this file, and reuse them.", "FILE")
]
