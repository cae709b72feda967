"""What the readers of fault trees have in common: a deck of one tree, with its places."""

import re
from decimal import Decimal
from pathlib import Path
from typing import Any

from carein.draft import Draft, Place
from shared.errors import KeyPath, Problem

TREE = "tree"
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,9})?")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def number_or_text(text: str) -> float | str:
    """A float where that is what was written; anything else stays text, for the builder."""
    if is_number(text):
        value = float(text)
        if Decimal(repr(value)) == Decimal(text):
            return value
    return text


class TreeDraft:
    """Keys are relative to the tree."""

    def __init__(self, path: Path):
        self._path = path
        self.deck: dict[str, Any] = {"title": path.stem}
        self.places: dict[KeyPath, Place] = {}
        self._tree: dict[str, Any] = {}
        self._problems: list[Problem] = []
        self._warnings: dict[str, Problem] = {}

    def put(self, key: tuple[str, ...], value: object, place: Place) -> None:
        table = self._tree
        for part in key[:-1]:
            table = table.setdefault(part, {})
        table[key[-1]] = value
        self.mark(key, place)

    def append(self, table: str, value: object, place: Place) -> KeyPath:
        entries = self._tree.setdefault(table, [])
        entries.append(value)
        self.mark((table, len(entries) - 1), place)
        return table, len(entries) - 1

    def mark(self, key: KeyPath, place: Place) -> None:
        self.places["trees", TREE, *key] = place

    def error(self, message: str, place: Place | None, hint: str = "") -> None:
        self._problems.append(self._problem(message, place, hint))

    def warn(self, message: str, place: Place, hint: str = "") -> None:
        """Once for each message."""
        self._warnings.setdefault(message, self._problem(message, place, hint))

    def _problem(self, message: str, place: Place | None, hint: str) -> Problem:
        if place is None:
            return Problem(message, hint=hint, file=str(self._path))
        return Problem(message, (), hint, place.file, place.line, place.column, place.text)

    def finished(self) -> Draft:
        deck = {**self.deck, "trees": {TREE: self._tree}}
        problems = list(dict.fromkeys(self._problems))
        return Draft(deck, self.places.get, problems, list(self._warnings.values()))
