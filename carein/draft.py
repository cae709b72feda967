"""What every reader hands to the builder: a deck's keys and values, and where each came from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from shared.errors import KeyPath, Problem


class Place(NamedTuple):
    file: str
    line: int
    text: str
    column: int | None = None


@dataclass(frozen=True)
class SourceFile:
    path: Path
    text: str
    """Decoded, with every line ending made a newline."""
    raw: bytes


def _nowhere(_: KeyPath) -> Place | None:
    return None


@dataclass(frozen=True)
class Draft:
    deck: dict[str, Any]
    """In the shape of a TOML deck, not yet checked."""
    place_of: Callable[[KeyPath], Place | None] = _nowhere
    """The place of exactly this key, if known. The builder falls back on its parents."""
    problems: list[Problem] = field(default_factory=list)
    """Mistakes that the reader read past, to be reported with the builder's own."""
    warnings: list[Problem] = field(default_factory=list)
    file: str | None = None
    """Where a problem belongs whose key has no place. Readers need not set it."""
    damaged: list[KeyPath] = field(default_factory=list)
    """Keys that could not be read. What the builder finds there only follows from `problems`."""
    whole: list[KeyPath] = field(default_factory=list)
    """Parts that came from a foreign file. An update replaces these, and does not merge them."""

    def with_places(self, place_of: Callable[[KeyPath], Place | None]) -> "Draft":
        """A draft that asks `place_of` first."""
        return replace(self, place_of=lambda key: place_of(key) or self.place_of(key))

    def locate(self, problem: Problem) -> Problem:
        """Give a problem the place of its key, or of the nearest table around it."""
        key = problem.key
        if problem.file is not None or (key and str(key[0]).startswith("--")):
            return problem
        for length in range(len(key), 0, -1):
            if (place := self.place_of(key[:length])) is not None:
                return replace(problem, **place._asdict())
        return replace(problem, file=self.file)
