"""care3 validate."""

import json
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import typer

from care3.cli.common import Json
from shared.errors import InputError
from shared.terminal import reporting_errors

if TYPE_CHECKING:
    from care3.validation import Figure


def validate(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SET]...", help="Only these sets, such as sift.", show_default=False
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Recompute every published figure, and print it beside the paper's."""
    from care3.validation import published_files, recompute

    with reporting_errors():
        files = {path.stem: path for path in published_files()}
        for name in set(names or ()) - files.keys():
            raise InputError(f"there is no set {name}", hint="there are " + ", ".join(files))
        figures = [figure for name in names or files for figure in recompute(files[name])]
        if as_json:
            rows = [{**vars(f), "difference": f.difference, "holds": f.holds} for f in figures]
            print(json.dumps({"figures": rows}, indent=1))
        else:
            _print(figures)
    if not all(figure.holds for figure in figures):
        raise typer.Exit(1)


def _print(figures: list["Figure"]) -> None:
    from care3.report.terminal import table_lines

    for source, group in groupby(figures, lambda figure: figure.source):
        notes: dict[str, int] = {}
        rows = [
            [
                ", ".join(part for part in (figure.case, figure.name) if part),
                f"{figure.ours:.10g}",
                f"{figure.published:.10g}",
                f"{figure.difference:+.1e}",
                f"{figure.tolerance:.1e}",
                _verdict(figure, notes),
            ]
            for figure in group
        ]
        columns = ["figure", "ours", "published", "difference", "tolerance", ""]
        print(source, *table_lines(columns, rows), sep="\n")
        print(*(f"  [{number}] {note}\n" for note, number in notes.items()), sep="")
    apart = sum(figure.expected != figure.published for figure in figures)
    aside = f"; {apart} of them against an independent value, as their notes say" if apart else ""
    print(f"{sum(figure.holds for figure in figures)} of {len(figures)} figures hold{aside}")


def _verdict(figure: "Figure", notes: dict[str, int]) -> str:
    verdict = "ok" if figure.holds else "MISSED"
    if figure.expected != figure.published:
        verdict += f" against {figure.expected:.10g}"
    return (
        f"{verdict} [{notes.setdefault(figure.note, len(notes) + 1)}]" if figure.note else verdict
    )
