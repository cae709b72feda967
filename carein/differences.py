"""What an update changed, a line to a key."""

from collections.abc import Hashable, Iterator
from typing import Any

from carein.deck_writer import inline
from carein.update import KEYED_LISTS, identity
from shared.errors import KeyPath, dotted

_WIDTH = 200


def differences(old: dict[str, Any], new: dict[str, Any], key: KeyPath = ()) -> Iterator[str]:
    """Lines that start with + for an addition, - for a removal and ~ for a change."""
    for name in {**old, **new}:
        place, before, after = (*key, name), old.get(name), new.get(name)
        if not key and name in KEYED_LISTS:
            yield from _entry_differences(name, before or [], after or [])
        elif isinstance(before or after, dict) and not key:
            yield from differences(before or {}, after or {}, place)
        else:
            yield from _change(before, after, place)


def _change(before: Any, after: Any, key: KeyPath) -> Iterator[str]:
    if before is None:
        yield f"+ {dotted(key)} = {_shown(after)}"
    elif after is None:
        yield f"- {dotted(key)} = {_shown(before)}"
    elif isinstance(before, dict) and isinstance(after, dict):
        yield from differences(before, after, key)
    elif before != after:
        yield f"~ {dotted(key)} = {_shown(before)} -> {_shown(after)}"


def _entry_differences(section: str, old: list[Any], new: list[Any]) -> Iterator[str]:
    before, after = _by_identity(section, old), _by_identity(section, new)
    for about, (index, _) in {**before, **after}.items():
        was, now = (side[about][1] if about in side else None for side in (before, after))
        yield from _change(was, now, (section, index))
    if section == "phases" and [a for a in before if a in after] != [
        a for a in after if a in before
    ]:
        yield "~ phases: their order has changed"


def _by_identity(section: str, entries: list[Any]) -> dict[Hashable, tuple[int, Any]]:
    found: dict[Hashable, tuple[int, Any]] = {}
    for index, entry in enumerate(entries):
        about = identity(section, entry)
        found[index if about is None or about in found else about] = index, entry
    return found


def _shown(value: Any) -> str:
    text = inline(value)
    return text if len(text) <= _WIDTH else text[:_WIDTH] + " ..."
