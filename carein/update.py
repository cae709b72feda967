"""Partial updates: a part of a deck changes, adds or removes only what it names."""

import tomllib
from collections.abc import Hashable
from copy import deepcopy
from dataclasses import replace
from typing import Any

from carein.draft import Draft, Place
from carein.merging import merge_tables
from shared.errors import KeyPath, Problem, dotted, suggest

REMOVE = "remove"
KEYED_LISTS = ("critical_pairs", "supercritical", "phases")
"""Lists whose entries are matched one by one. Any other list is replaced whole."""


def identity(section: str, entry: Any) -> Hashable:
    """What an entry of a keyed list is about: its faults, or a phase's name."""
    if not isinstance(entry, dict):
        return None
    if section == "phases":
        return str(entry["name"]) if "name" in entry else None
    for key in ("stages", "among"):
        if key in entry:
            names = entry[key] if isinstance(entry[key], list) else [entry[key]]
            return key, tuple(sorted(map(str, names)))
    return str(entry.get("latent")), str(entry.get("new"))


def updated(stored: dict[str, Any], part: Draft, store: str) -> Draft:
    """The stored deck with `part` applied. What `part` does not name is placed in `store`."""
    deck, changes, problems = deepcopy(stored), dict(part.deck), list[Problem]()
    problems += _remove_keys(deck, changes.pop(REMOVE, []))
    for section, name in part.whole:
        deck.get(str(section), {}).pop(name, None)
    origins: dict[KeyPath, KeyPath] = {}
    for section in KEYED_LISTS:
        if isinstance(changes.get(section), list):
            entries = _Entries(section, deck.get(section, []))
            for index, entry in enumerate(changes[section]):
                problems += entries.apply(entry, index)
            changes[section] = entries.values()
            origins |= entries.origins()

    def place_of(key: KeyPath) -> Place | None:
        if key[0] in KEYED_LISTS and isinstance(changes.get(str(key[0])), list):
            return part.place_of((*origins[key[:2]], *key[2:])) if key[:2] in origins else None
        is_shared_section = len(key) == 1 and isinstance(changes.get(str(key[0])), dict)
        return None if is_shared_section and key[0] in stored else part.place_of(key)

    return replace(
        part,
        deck=merge_tables(deck, changes, ()),
        place_of=place_of,
        file=store,
        problems=list(map(part.locate, [*part.problems, *problems])),
    )


def _remove_keys(deck: dict[str, Any], keys: Any) -> list[Problem]:
    if not isinstance(keys, list):
        return [Problem("must be a list of keys", (REMOVE,), 'as in remove = ["stages.bus"]')]
    problems = []
    for index, text in enumerate(keys):
        key = _parsed_key(text)
        table: Any = deck
        for depth, name in enumerate(key, start=1):
            if not isinstance(table, dict) or name not in table:
                hint = suggest(name, table) if isinstance(table, dict) else ""
                message = f"the store has no {dotted(key[:depth])}"
                problems.append(Problem(message, (REMOVE, index), hint))
                break
            table = table.pop(name) if depth == len(key) else table[name]
        if not key:
            problems.append(Problem('must be a key, such as "stages.bus"', (REMOVE, index)))
    return problems


def _parsed_key(text: Any) -> tuple[str, ...]:
    if not isinstance(text, str) or not text.strip():
        return ()
    if '"' not in text and "'" not in text:
        return tuple(name.strip() for name in text.split("."))
    key: list[str] = []
    try:
        table: Any = tomllib.loads(f"{text[:1000]} = 0")
    except (ValueError, RecursionError):
        return ()
    while isinstance(table, dict) and len(table) == 1:
        ((name, table),) = table.items()
        key.append(name)
    return tuple(key) if table == 0 else ()


class _Entries:
    """A keyed list under change. A rule is replaced whole; a phase is merged."""

    def __init__(self, section: str, stored: list[Any]):
        self._section = section
        self._entries: dict[int, Any] = dict(enumerate(stored))
        self._end = len(stored)
        self._origins: dict[int, int] = {}
        self._slots: dict[Hashable, list[int]] = {}
        for slot, entry in enumerate(stored):
            self._slots.setdefault(identity(section, entry), []).append(slot)

    def apply(self, entry: Any, index: int) -> list[Problem]:
        key, about = (self._section, index), identity(self._section, entry)
        if isinstance(entry, dict) and about is None and self._end:
            hint = 'to replace them all, put remove = ["phases"] at the top'
            if len(self._origins) < self._end:
                return [Problem("a phase in an update needs its name", key, hint)]
        # Each stored entry matches once, so that one given twice is reported as in any deck.
        slots = self._slots.pop(about, []) if about is not None else []
        if len(slots) > 1:
            return [Problem(f"the store has {len(slots)} phases of this name", key)]
        if isinstance(entry, dict) and entry.get(REMOVE) is True:
            if not slots:
                return [Problem("the store has no such entry to remove", key)]
            del self._entries[slots[0]]
            return []
        if not slots:
            slots, self._end = [self._end], self._end + 1
        elif self._section == "phases":
            entry = merge_tables(self._entries[slots[0]], entry, key)
        self._entries[slots[0]], self._origins[slots[0]] = entry, index
        return []

    def values(self) -> list[Any]:
        return list(self._entries.values())

    def origins(self) -> dict[KeyPath, KeyPath]:
        """The key in the part, for each entry that came from it."""
        return {
            (self._section, position): (self._section, self._origins[slot])
            for position, slot in enumerate(self._entries)
            if slot in self._origins
        }
