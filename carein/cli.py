"""The carein command."""

import json
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from carein.builder import Checked, check_draft
from carein.deck_writer import deck_text
from carein.differences import differences
from carein.loading import draft_of
from carein.update import updated
from shared.errors import InputError
from shared.model import Model
from shared.store import locked, read_model, write_model
from shared.terminal import print_warnings, printable, reporting_errors
from shared.version import __version__

_STANDARD_OUTPUT = Path("-")
_COUNTED = {
    "stages": "stage",
    "coverage": "coverage model",
    "critical_pairs": "critical-pair rule",
    "subsystems": "subsystem",
    "chains": "chain",
    "trees": "fault tree",
    "phases": "phase",
}

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.command(no_args_is_help=True, context_settings={"help_option_names": ["-h", "--help"]})
def carein(
    decks: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="DECK",
            help="A TOML or NAMELIST deck, a SURE model, a Galileo tree, or Open-PSA files.",
        ),
    ] = None,
    coverage: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Coverage models in a file of their own.")
    ] = None,
    store: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The store. Without it, only check.")
    ] = None,
    update: Annotated[
        bool, typer.Option("--update", help="Change in the store only what DECK names.")
    ] = False,
    interactive: Annotated[
        bool, typer.Option("--interactive", help="Build or edit the store's model by answering.")
    ] = False,
    write_deck: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write DECK, or else the store, as a TOML deck; - prints it."
        ),
    ] = None,
    schema: Annotated[bool, typer.Option("--schema", help="Print the deck's JSON Schema.")] = False,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Check a model, and write it to a store for covrge and care3 solve."""
    with reporting_errors():
        if version:
            print(f"carein {__version__}")
        elif schema:
            _refuse_others("--schema", decks, coverage, store, update, interactive, write_deck)
            print(json.dumps(import_module("carein.schema").deck_schema(), indent=2))
        elif interactive:
            _refuse_others("--interactive", decks, coverage, update, write_deck)
            folder = _required(store, "--interactive")
            import_module("carein.interactive").run(folder)
        else:
            _batch(decks or [], coverage, store, update, write_deck)


def main() -> None:
    app(prog_name="carein")


def _refuse_others(flag: str, *others: object) -> None:
    if any(others):
        raise InputError(f"{flag} does not go with the other arguments given", hint="see --help")


def _required(store: Path | None, flag: str) -> Path:
    if store is None:
        raise InputError(f"{flag} needs a store", hint="add --store DIR")
    return store


def _batch(
    decks: Sequence[Path], coverage: Path | None, store: Path | None, update: bool, out: Path | None
) -> None:
    inputs = [*decks, *filter(None, [coverage])]
    if out is not None and out.exists() and any(p.exists() and out.samefile(p) for p in inputs):
        raise InputError(f"--write-deck would overwrite the input {out}", hint="name another file")
    if update and inputs:
        model, report = _update(decks, coverage, _required(store, "--update"))
    elif decks:
        model, report = _check(decks, coverage, store)
    elif store is not None and out is not None and not inputs and not update:
        model, report = read_model(store).model, []
    else:
        raise InputError("no deck is given", hint="see carein --help")
    if out == _STANDARD_OUTPUT:
        # A deck is UTF-8, whatever the terminal is.
        sys.stdout.buffer.write(deck_text(model).encode(errors="replace"))
    elif out is not None:
        out.write_text(deck_text(model), encoding="utf-8", errors="replace")
        report.append(f"Wrote the deck {out}")
    for line in report:
        print(printable(line), file=sys.stderr if out == _STANDARD_OUTPUT else sys.stdout)


def _check(
    decks: Sequence[Path], coverage: Path | None, store: Path | None
) -> tuple[Model, list[str]]:
    checked = _accepted(check_draft(draft_of(decks, coverage)))
    report = [_summary(checked.model)]
    if store is None:
        return checked.model, [*report, "No mistakes found."]
    write_model(store, checked.model, checked.warnings)
    return checked.model, [*report, _next_step(checked, store)]


def _update(decks: Sequence[Path], coverage: Path | None, store: Path) -> tuple[Model, list[str]]:
    part = draft_of(decks, coverage)
    if not store.is_dir():
        read_model(store)  # Says what is wrong, before the lock would make the folder.
    with locked(store):
        before = read_model(store).model.to_deck()
        checked = _accepted(check_draft(updated(before, part, str(store))))
        changes = list(differences(before, checked.model.to_deck()))
        if not changes:
            return checked.model, ["Nothing has changed."]
        write_model(store, checked.model, checked.warnings)
    return checked.model, [*changes, _next_step(checked, store)]


def _accepted(checked: Checked) -> Checked:
    if checked.model.stages:
        checked.require_time()
    print_warnings([*checked.warnings, *checked.model.assumptions])
    return checked


def _summary(model: Model) -> str:
    counts = {noun: len(getattr(model, section)) for section, noun in _COUNTED.items()}
    parts = ", ".join(f"{n} {noun}{'s' * (n > 1)}" for noun, n in counts.items() if n)
    return f"{model.title}: {parts}" if model.title else parts


def _next_step(checked: Checked, store: Path) -> str:
    solve = f"care3 solve {store}" + ("" if checked.has_time else " --time T")
    steps = f"covrge {store}, then {solve}" if checked.model.coverage else solve
    return f"Wrote the store {store}. Next: {steps}"
