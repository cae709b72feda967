"""From files, or from a deck held in memory, to a checked model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from carein.attachments import with_attachments
from carein.builder import Checked, check_draft
from carein.draft import Draft, Place
from carein.readers import format_of, read_draft
from carein.sources import encoding_doubts, read_source
from shared.errors import InputError, KeyPath, Problem
from shared.model.table import Table
from shared.model.values import Source

_FOREIGN_PARTS = ("stages", "coverage", "chains", "trees")
_COVERAGE_FILE_TABLES = ("coverage", "parameters", "definitions")


def load(
    paths: Sequence[Path],
    coverage: Path | None = None,
    *,
    settings: Mapping[str, Source] | None = None,
    time: Source | None = None,
) -> Checked:
    """Read and check a model in any format, or raise InputError with all of its mistakes."""
    return check_draft(draft_of(paths, coverage), settings, time)


def build(
    deck: Mapping[str, Any],
    *,
    settings: Mapping[str, Source] | None = None,
    time: Source | None = None,
) -> Checked:
    """Check a deck given as tables in memory. Files that it names are found from here."""
    if not isinstance(deck, Mapping):
        raise InputError(f"a deck must be a mapping, not {type(deck).__name__}")
    try:
        draft = Draft(_plain(deck))
    except RecursionError:
        raise InputError("the deck is nested too deeply") from None
    return check_draft(with_attachments(draft, Path()), settings, time)


def draft_of(paths: Sequence[Path], coverage: Path | None = None) -> Draft:
    """Read a model, its coverage file and the files that they name, without checking them."""
    drafts, problems = [], list[Problem]()
    for group in (paths, [] if coverage is None else [coverage]):
        try:
            drafts.append(_read([Path(path) for path in group]))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return drafts[0] if coverage is None else _with_coverage(*drafts)


def _read(paths: Sequence[Path]) -> Draft:
    if not paths:
        return Draft({})
    files = [read_source(path) for path in paths]
    draft = replace(read_draft(files), file=str(paths[0]))
    draft.warnings.extend(doubt for file in files for doubt in encoding_doubts(file))
    if format_of(files[0]) == "toml":
        return with_attachments(draft, paths[0].parent)
    draft.deck.setdefault("source", ", ".join(path.name for path in paths))
    parts = [(section, name) for section in _FOREIGN_PARTS for name in draft.deck.get(section, ())]
    return replace(draft, whole=list(parts))


def _with_coverage(main: Draft, extra: Draft) -> Draft:
    deck, problems = dict(main.deck), [*main.problems, *map(extra.locate, extra.problems)]
    taken: set[KeyPath] = set()
    for section, entries in extra.deck.items():
        if section == "title":
            continue
        if section not in _COVERAGE_FILE_TABLES or not isinstance(entries, dict):
            message = "a coverage file holds [coverage.NAME] tables, and parameters for them"
            problems.append(extra.locate(Problem(message, (section,))))
        elif isinstance(own := deck.get(section, {}), dict):
            deck[section] = {**own, **{n: e for n, e in entries.items() if n not in own}}
            taken |= {(section, name) for name in entries if name not in own}
            problems += [
                extra.locate(Problem("the deck gives this too", (section, name), "keep one"))
                for name, entry in entries.items()
                if own.get(name, entry) != entry
            ]

    def place_of(key: KeyPath) -> Place | None:
        return (extra if key[:2] in taken else main).place_of(key)

    damaged = [*main.damaged, *extra.damaged]
    warnings = [*main.warnings, *extra.warnings]
    return Draft(deck, place_of, problems, warnings, main.file or extra.file, damaged, main.whole)


def _plain(item: Any) -> Any:
    """A copy made of what TOML would give, so that numpy's numbers and arrays serve too."""
    if type(item) in (str, float, int, bool):
        return item
    if isinstance(item, Mapping):
        return {key: _plain(value) for key, value in item.items() if value is not None}
    if isinstance(item, list | tuple | range):
        return [_plain(value) for value in item]
    if isinstance(item, Table):
        return item.to_deck()
    if hasattr(item, "tolist"):
        return item.tolist()
    if isinstance(item, Real):
        return int(item) if isinstance(item, Integral) else float(item)
    return str(item) if isinstance(item, str | Path | Decimal) else item
