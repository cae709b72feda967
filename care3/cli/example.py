"""care3 example."""

from pathlib import Path
from typing import Annotated

import typer

from care3.examples import FIXTURES, companions, example_deck, example_decks, summary
from shared.errors import InputError
from shared.terminal import print_warnings, reporting_errors


def example(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The deck to print.", show_default=False)
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write it, and its data files, here."),
    ] = None,
) -> None:
    """List the example decks, or write one out."""
    with reporting_errors():
        if name is None and output is not None:
            raise InputError("name the example to write", ("--output",))
        if name is None:
            width = max(map(len, example_decks()))
            for known, path in example_decks().items():
                print(f"{known:{width}}  {summary(path)}")
        elif output is None:
            deck = example_deck(name)
            print(deck.read_text("utf-8"), end="")
            print_warnings(
                f"this deck reads {p.name}, which --output writes" for p in companions(deck)
            )
        else:
            _write(example_deck(name), output)


def _write(deck: Path, output: Path) -> None:
    target = output / deck.name if output.is_dir() else output
    copies = {target.parent / path.relative_to(FIXTURES): path for path in companions(deck)}
    copies[target] = deck
    for copy, original in copies.items():
        if copy.exists() and copy.read_bytes() != original.read_bytes():
            raise InputError(f"{copy} exists, and would be lost", hint="choose another name")
    for copy, original in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(original.read_bytes())
        print(f"Wrote {copy}")
