"""Files that a deck names. Their contents take their place, so that a model stands alone."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from carein.draft import Draft, Place
from shared.errors import InputError, KeyPath

Found = Iterator[tuple[KeyPath, dict[str, Any]]]


def with_attachments(draft: Draft, folder: Path) -> Draft:
    """Read what `file` keys name, from `folder`, into the draft's own tables."""
    for attach, tables in ((_attach_hazard, _hazards), (_attach_latencies, _delays)):
        for key, table in list(tables(draft.deck)):
            try:
                draft = _with_places(draft, attach(key, table, folder))
            except InputError as error:
                draft = _with_failure(draft, key, error)
    return draft


def _with_places(draft: Draft, places: dict[KeyPath, Place]) -> Draft:
    return replace(draft, place_of=lambda key: places.get(key) or draft.place_of(key))


def _with_failure(draft: Draft, key: KeyPath, error: InputError) -> Draft:
    problems = [*draft.problems, *error.problems]
    return replace(draft, problems=problems, damaged=[*draft.damaged, key])


def _tables(parent: Any, name: str, key: KeyPath) -> Found:
    section = parent.get(name)
    for entry, table in section.items() if isinstance(section, dict) else ():
        if isinstance(table, dict):
            yield (*key, name, entry), table


def _hazards(deck: dict[str, Any]) -> Found:
    for stage_key, stage in _tables(deck, "stages", ()):
        for key, category in [(stage_key, stage), *_tables(stage, "faults", stage_key)]:
            if isinstance(category.get("hazard"), dict) and "file" in category["hazard"]:
                yield (*key, "hazard"), category["hazard"]


def _delays(deck: dict[str, Any]) -> Found:
    yield from ()


def _attach_hazard(key: KeyPath, table: dict[str, Any], folder: Path) -> dict[KeyPath, Place]:
    return {}


def _attach_latencies(key: KeyPath, table: dict[str, Any], folder: Path) -> dict[KeyPath, Place]:
    return {}
