"""What every reader hands to the builder: a deck's keys and values, and where each came from."""

from collections.abc import Callable
from dataclasses import dataclass, field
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
