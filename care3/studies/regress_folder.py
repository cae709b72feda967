"""Which files of a folder are decks. In doubt a file is one, so that its mistakes show."""

import codecs
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from shared.errors import InputError, Problem

_DECK_SUFFIXES = (".toml", ".nml", ".mod", ".dft")
_NAMELIST = re.compile(r"^[ \t]*[$&]FLTTYP\b", re.IGNORECASE | re.MULTILINE)
_MARKS = {".xml": re.compile(r"<opsa-mef\b"), ".dat": _NAMELIST, ".txt": _NAMELIST, "": _NAMELIST}
_COVERAGE_FILE_KEYS = {"title", "coverage", "parameters", "definitions"}
_COVERAGE_SUFFIX = ".coverage.toml"
_SNIFFED_BYTES = 2**20


@dataclass
class Folder:
    decks: dict[str, Path] = field(default_factory=dict)
    """By their paths within the folder."""
    passed_over: dict[str, str] = field(default_factory=dict)
    """Each other entry, with the reason."""
    included: set[Path] = field(default_factory=set)
    """Files that decks name as their chains and trees."""


def survey(root: Path, references: Path, recursive: bool) -> Folder:
    if not root.is_dir():
        message = "this is a file, not a folder" if root.exists() else "there is no such folder"
        raise InputError([Problem(message, file=str(root))])
    folder = Folder()
    for path in _entries(root, references.resolve(), recursive):
        name = path.relative_to(root).as_posix()
        tables = _tables(path)
        if reason := _why_no_deck(path, tables):
            folder.passed_over[name] = reason
        else:
            folder.decks[name] = path
            folder.included.update(_included(path, tables))
    return folder


def coverage_file_of(deck: Path) -> Path | None:
    path = deck.with_name(deck.stem + _COVERAGE_SUFFIX)
    return path if path.exists() else None


def _entries(folder: Path, references: Path, recursive: bool) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or (path.is_dir() and path.resolve() == references):
            continue
        if recursive and path.is_dir() and not path.is_symlink():
            yield from _entries(path, references, recursive)
        else:
            yield path


def _why_no_deck(path: Path, tables: dict[str, Any]) -> str | None:
    suffix = path.suffix.lower()
    if path.is_dir():
        return "a link to a folder" if path.is_symlink() else "a folder; see --recursive"
    if path.exists() and not path.is_file():
        return "not a regular file"
    is_coverage = "coverage" in tables and tables.keys() <= _COVERAGE_FILE_KEYS
    if is_coverage or path.name.endswith(_COVERAGE_SUFFIX):
        return "a coverage file"
    if suffix in _DECK_SUFFIXES and path.name != "pyproject.toml":
        return None
    text = _text(path) if suffix in _MARKS else ""
    return None if text is None or (text and _MARKS[suffix].search(text)) else "not a deck"


def _text(path: Path) -> str | None:
    """Enough of a file to tell its kind, or None if it cannot be read."""
    try:
        with path.open("rb") as stream:
            raw = stream.read(_SNIFFED_BYTES)
    except OSError:
        return None
    is_wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if is_wide else "utf-8-sig", "replace").replace("\0", "")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _tables(path: Path) -> dict[str, Any]:
    if path.suffix.lower() == ".toml" and path.is_file():
        with suppress(ValueError, RecursionError):
            return tomllib.loads(_text(path) or "")
    return {}


def _included(deck: Path, tables: dict[str, Any]) -> Iterator[Path]:
    sections = [tables.get("chains"), tables.get("trees")]
    parts = [part for named in sections if isinstance(named, dict) for part in named.values()]
    for files in (part.get("file") for part in parts if isinstance(part, dict)):
        for name in files if isinstance(files, list) else [files]:
            if isinstance(name, str):
                with suppress(OSError, ValueError, RuntimeError):
                    yield (deck.parent / name).resolve()
