"""care3 check."""

import json
import math
from dataclasses import replace
from typing import TYPE_CHECKING

import typer

from care3.cli.common import CoverageFile, Decks, Json, SolverFlags, solving_command
from shared.terminal import print_warnings, printable
from shared.units import format_time

if TYPE_CHECKING:
    from care3.outcomes import Cell
    from care3.result import Result
    from care3.studies.check import Check


@solving_command(
    "classic", "algorithm", "kernel", "states", "rates", "truncate", "trim", "cut_sets", "without"
)
def check(
    decks: Decks, flags: SolverFlags, coverage: CoverageFile = None, as_json: Json = False
) -> None:
    """Compare RM4 with the exact chain or the simulation; exit 1 where RM4 is optimistic."""
    from care3 import pipeline
    from care3.studies import check as study

    request = flags.request()
    checked = pipeline.read(decks, request, coverage)
    with pipeline.locating(checked.locate):
        found = study.check(
            lambda options: pipeline.solve_point(checked.model, replace(request, options=options)),
            request.options,
        )
    said = [str(warning) for warning in checked.warnings]
    if checked.model.sweep.keys() - request.settings.keys():
        said.append("the deck's sweep is not checked; choose a point of it with --set")
    found = replace(found, rm4=replace(found.rm4, warnings=(*said, *found.rm4.warnings)))
    print(json.dumps(found.to_dict(), indent=1) if as_json else _text(found), flush=True)
    print_warnings(found.warnings)
    if found.verdict == "optimistic":
        raise typer.Exit(1)


def _text(found: "Check") -> str:
    from care3.report.terminal import table_lines

    named = {"answer": found.reference}
    if found.verdict != "not used":
        named = {"RM4 with P*": found.rm4}
        if found.rm4_actual is not None:
            named["RM4 with P"] = found.rm4_actual
        named["simulation" if found.simulated else "exact chain"] = found.reference
    heading = f"{found.rm4.quantity} at {format_time(float(found.rm4.time[-1]))}"
    rows = [_row(found, name, result) for name, result in named.items()]
    sections = [
        [found.summary, *([f"Model: {printable(found.rm4.title)}"] if found.rm4.title else [])],
        table_lines(["", heading, "gap", "error", "method"], rows),
        [f"Note: {printable(note)}" for note in found.notes],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def _row(found: "Check", name: str, result: "Result") -> "list[Cell]":
    from care3.report.terminal import probability_text
    from care3.studies.check import percent

    gap = float(found.gaps(result)[-1])
    shown = "" if result is found.reference or not math.isfinite(gap) else percent(gap)
    error = f"{result.error:.1e}"
    if result.lower is not None and result.upper is not None:
        error = f"{probability_text(result.lower[-1])} to {probability_text(result.upper[-1])}"
        error += "" if result.confidence is None else f" at {100 * result.confidence:g} %"
    sign = "+" if shown and gap > 0 else ""
    return [name, probability_text(result.final), sign + shown, error, result.method]
