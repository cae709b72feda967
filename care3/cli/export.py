"""care3 export."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from care3.cli.common import CoverageFile, Decks, SolverFlags, solving_command
from shared.errors import InputError, suggest
from shared.terminal import print_warnings

_UNUSED_FLAGS = (
    "method form rtol points classic algorithm kernel states rates truncate cut_sets seed runs"
)
_DOT_SUFFIXES = (".dot", ".gv")


class Format(StrEnum):
    PRISM = "prism"
    DOT = "dot"


@solving_command(*_UNUSED_FLAGS.split())
def export(
    decks: Decks,
    flags: SolverFlags,
    part: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="A chain, a subsystem, system, or TREE.GATE; needed if there are several.",
        ),
    ] = None,
    language: Annotated[
        Format | None,
        typer.Option("--format", help="PRISM by default; dot for a .dot or .gv file."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here and not to standard output.")
    ] = None,
    coverage: CoverageFile = None,
) -> None:
    """Write a generated chain in the PRISM language, or for Graphviz."""
    from care3 import pipeline
    from care3.export import graphviz_text, list_chain, named_processes, prism_text

    if output is not None and any(
        output.exists() and output.samefile(d) for d in decks if d.exists()
    ):
        raise InputError("this would overwrite the model", ("--output",))
    request = flags.request()
    checked = pipeline.read(decks, request, coverage)
    if language is None:
        drawn = output is not None and output.suffix.lower() in _DOT_SUFFIXES
        language = Format.DOT if drawn else Format.PRISM
    with pipeline.locating(checked.locate):
        processes = named_processes(checked.timeline, request.options)
        listing = list_chain(processes[_chosen(part, list(processes))](), request.options)
        text = (graphviz_text if language == Format.DOT else prism_text)(listing)
    if output is None:
        print(text, end="", flush=True)
    else:
        output.write_text(text, encoding="utf-8")
    swept = [name for name in checked.model.sweep if name not in request.settings]
    notes = [f"{name} is not swept here; choose its value with --set" for name in swept]
    print_warnings([*checked.warnings, *notes])


def _chosen(part: str | None, names: list[str]) -> str:
    if not names:
        raise InputError("the model generates no chain: its trees are static")
    if part is None and len(names) == 1:
        return names[0]
    if part in names:
        return part
    choices = "choose from " + ", ".join(names[:20]) + ", ..." * (len(names) > 20)
    if part is None:
        raise InputError("the model generates several chains", ("--part",), choices)
    raise InputError(f"{part} generates no chain", ("--part",), suggest(part, names) or choices)
