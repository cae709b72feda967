"""Files that a deck names. Their contents take their place, so that a model stands alone."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from carein.draft import Draft, Place, SourceFile
from carein.sources import read_source
from shared.errors import InputError, KeyPath, Problem

_DEEPEST_DELAY = 5

Found = Iterator[tuple[KeyPath, dict[str, Any]]]
Attach = Callable[[Draft, KeyPath, dict[str, Any], list[SourceFile]], Draft]


def with_attachments(draft: Draft, folder: Path) -> Draft:
    """Read what `file` keys name, from `folder`, into the draft's own tables."""
    jobs: list[tuple[Attach, Found]] = [
        (_attach_hazard, _hazards(draft.deck)),
        (_attach_latencies, _delays(draft.deck.get("coverage"), ("coverage",))),
        (_attach_model, _named(draft.deck, "chains", ())),
        (_attach_model, _named(draft.deck, "trees", ())),
    ]
    for attach, tables in jobs:
        for key, table in [(key, table) for key, table in tables if "file" in table]:
            try:
                files = _files(table.pop("file"), folder, (*key, "file"), attach is _attach_model)
                draft = attach(draft, key, table, files)
            except InputError as error:
                problems = [*draft.problems, *error.problems]
                draft = replace(draft, problems=problems, damaged=[*draft.damaged, key])
    return draft


def _files(given: Any, folder: Path, key: KeyPath, several: bool) -> list[SourceFile]:
    names = given if several and isinstance(given, list) and given else [given]
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError("must be a file's name, in quotes", key)
    files = []
    for name in names:
        # A deck written on Windows must run elsewhere too.
        path = folder / name.replace("\\", "/")
        try:
            files.append(read_source(path, regular=True))
        except InputError as error:
            (problem,) = error.problems
            raise InputError(f"{path}: {problem.message}", key, problem.hint) from None
    return files


def _named(parent: dict[str, Any], section: str, key: KeyPath) -> Found:
    tables = parent.get(section)
    for name, table in tables.items() if isinstance(tables, dict) else ():
        if isinstance(table, dict):
            yield (*key, section, name), table


def _hazards(deck: dict[str, Any]) -> Found:
    holders: list[tuple[KeyPath, Any]] = []
    for key, stage in _named(deck, "stages", ()):
        holders += [(key, stage), *_named(stage, "faults", key)]
    for key, chain in _named(deck, "chains", ()):
        if isinstance(rules := chain.get("rules"), list):
            holders += [((*key, "rules", index), rule) for index, rule in enumerate(rules)]
    for key, holder in holders:
        if isinstance(holder, dict) and isinstance(holder.get("hazard"), dict):
            yield (*key, "hazard"), holder["hazard"]


def _delays(item: Any, key: KeyPath) -> Found:
    """The tables inside coverage models, but for those whose keys are the user's own names."""
    if isinstance(item, dict) and len(key) > 2 and (key[-1] != "detectors" or len(key) > 3):
        if key[2:] == ("states",) or (key[2] == "transitions" and key[-1] == "to"):
            return
        if isinstance(item.get("measured"), str) and "file" not in item:
            item["file"] = item.pop("measured")
        yield key, item
    if isinstance(item, dict | list) and len(key) < _DEEPEST_DELAY:
        for name, entry in list(item.items() if isinstance(item, dict) else enumerate(item)):
            yield from _delays(entry, (*key, name))


def _attach_hazard(
    draft: Draft, key: KeyPath, table: dict[str, Any], files: list[SourceFile]
) -> Draft:
    from carein.csv_headers import RATE, TIME
    from carein.csv_tables import read_columns

    _refuse_both(table, key, "table")
    readings = read_columns(files[0], (TIME, RATE))
    table["table"] = readings.rows
    return _with_rows(draft, (*key, "table"), readings.places, readings.warnings)


def _attach_latencies(
    draft: Draft, key: KeyPath, table: dict[str, Any], files: list[SourceFile]
) -> Draft:
    from carein.csv_headers import LATENCY
    from carein.csv_tables import read_columns

    _refuse_both(table, key, "measured")
    readings = read_columns(files[0], (LATENCY,))
    table["measured"] = [latency for (latency,) in readings.rows]
    return _with_rows(draft, (*key, "measured"), readings.places, readings.warnings)


def _attach_model(
    draft: Draft, key: KeyPath, table: dict[str, Any], files: list[SourceFile]
) -> Draft:
    from carein.includes import include

    return include(draft, key, table, files)


def _refuse_both(table: dict[str, Any], key: KeyPath, inline: str) -> None:
    if inline in table:
        raise InputError(f"give {inline} or file, not both", (*key, "file"))


def _with_rows(draft: Draft, rows: KeyPath, places: list[Place], warnings: list[Problem]) -> Draft:
    def place_of(key: KeyPath) -> Place | None:
        if key[: len(rows)] != rows:
            return None
        row = key[len(rows)] if len(key) > len(rows) else 0
        return places[row] if isinstance(row, int) else None

    return replace(draft.with_places(place_of), warnings=[*draft.warnings, *warnings])
