"""Errors as data. Only shared.terminal prints them."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

KeyPath = tuple[str | int, ...]


@dataclass(frozen=True)
class Problem:
    """One mistake or warning.

    Whoever finds it gives the deck `key`; whoever read the file turns that into a place.
    """

    message: str
    key: KeyPath = ()
    hint: str = ""
    file: str | None = None
    line: int | None = None
    column: int | None = None
    text: str | None = None

    @property
    def place(self) -> str:
        return ":".join(str(part) for part in (self.file, self.line) if part is not None)

    def __str__(self) -> str:
        summary = ": ".join(part for part in (self.place, dotted(self.key), self.message) if part)
        return f"{summary} ({self.hint})" if self.hint else summary


class Care3Error(Exception):
    """The base of every error that is the user's to mend."""

    exit_status = 2

    def __init__(self, problems: str | Iterable[Problem], key: KeyPath = (), hint: str = ""):
        found = [Problem(problems, key, hint)] if isinstance(problems, str) else problems
        self.problems = tuple(found)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class InputError(Care3Error):
    """The model, a file or an option is wrong."""


class UnsupportedError(InputError):
    """The model is well formed, but this method cannot treat it."""


class StoreError(Care3Error):
    """The store is missing, damaged, stale or cannot be written."""


class AccuracyError(Care3Error):
    """The accuracy asked for is out of reach, or the model is too large to reach it."""

    exit_status = 3


def dotted(key: KeyPath) -> str:
    """Write a key as users know it; entries of a list count from 1."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)
    return "".join(parts).removeprefix(".")


def suggest(word: str, known: Iterable[str]) -> str:
    """Return "did you mean ...?" for the nearest known word, or nothing."""
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(word.casefold(), by_folded, n=1)
    return f"did you mean {by_folded[close[0]]}?" if close else ""
