"""The end of a session: a commented deck, the store, and a first run."""

import os
import shlex
import subprocess
import sys
from itertools import count
from pathlib import Path

from carein.builder import Checked
from carein.deck_writer import deck_text
from carein.interactive.answers import unquoted
from carein.interactive.dialogue import Dialogue, Question
from carein.interactive.editor import Deck
from shared.errors import InputError
from shared.model import Model

_FILE = Question("Save the deck as", "A commented TOML file, which care3 run and carein read.")
_REPLACE = Question("{} exists. Replace it?", "What that file holds now would be lost.")


def ask_deck_file(dialogue: Dialogue, store: Path, start: Deck) -> Path:
    """Unasked, a file is replaced only if it is the deck that the last session left."""
    earlier = _commented(Model.model_validate(start)).encode()

    def is_free(path: Path) -> bool:
        return not path.exists() or (path.is_file() and path.read_bytes() == earlier)

    folder = store.resolve() if store.name in ("", "..") else store
    names = (f"{folder.name}{'' if n == 1 else f'-{n}'}.toml" for n in count(1))
    default = next(path for name in names if is_free(path := folder.parent / name))
    while True:
        path = dialogue.ask(_FILE, str(default), _writable)
        if is_free(path) or dialogue.confirm(_REPLACE.about(str(path)), False):
            return path


def _writable(text: str) -> Path:
    if text.casefold() in ("y", "yes", "n", "no"):
        raise InputError("give the name of a file")
    try:
        path = Path(unquoted(text)).expanduser()
        if path.suffix.lower() != ".toml" and not path.is_dir():
            path = path.with_name(f"{path.name}.toml")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file")
        if not path.parent.is_dir():
            raise InputError(f"there is no folder {path.parent}")
    except (OSError, ValueError, RuntimeError):
        raise InputError(f"{text} cannot name a file") from None
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path} cannot be written")
    return path


def _commented(model: Model) -> str:
    header = "# Written by carein --interactive. A bare time is in hours, a bare rate per hour.\n"
    return header + deck_text(model, comments=True)


def write_deck(path: Path, checked: Checked) -> None:
    staged = path.with_name(f".{path.name}.next")
    try:
        staged.write_bytes(_commented(checked.model).encode())
        staged.replace(path)
    finally:
        staged.unlink(missing_ok=True)


def run_arguments(deck: Path, store: Path) -> list[str]:
    name = f"{os.curdir}{os.sep}{deck}" if str(deck).startswith("-") else str(deck)
    return ["run", name, "--store", str(store)]


def command_text(arguments: list[str]) -> str:
    return shlex.join(["care3", *arguments])


def run_care3(arguments: list[str]) -> int:
    """CAREIN knows the solver only as a command. -P keeps the user's own files off its path."""
    command = [sys.executable, "-P", "-m", "care3", *arguments]
    return subprocess.run(command, stdin=subprocess.DEVNULL, check=False).returncode
