"""A model written out as a TOML deck that reads back as the same model.

A TOML library would lay out neither a gate to a line nor 80,000 rules in a second.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from shared.model import Model
from shared.model.table import Table

_WIDTH = 100
_COMMENT_COLUMN = 28
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


def deck_text(model: Model, comments: bool = False) -> str:
    """With `comments`, each key is explained where it first stands."""
    lines = _Writer(comments).table(model, model.to_deck(), ())
    return "\n".join(lines).lstrip("\n") + "\n"


def inline(value: Any) -> str:
    """Any value as TOML, on one line."""
    if isinstance(value, dict):
        entries = ", ".join(f"{_key(name)} = {inline(entry)}" for name, entry in value.items())
        return f"{{ {entries} }}" if entries else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, float):
        short = f"{value:.15e}"
        if not 0 < abs(value) < 0.01 or float(short) != value:
            return repr(value)
        return re.sub(r"\.?0*e-0?", "e-", short)
    # JSON's strings, whole numbers and truth values are TOML's, but TOML also escapes DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if _BARE_KEY.fullmatch(name) else inline(name)


def _assignment(name: str, value: Any) -> str:
    line = f"{_key(name)} = {inline(value)}"
    if len(line) <= _WIDTH or not isinstance(value, list):
        return line
    rows = [""]
    for entry in map(inline, value):
        if rows[-1] and len(rows[-1]) + len(entry) > _WIDTH - 6:
            rows.append("")
        rows[-1] += f" {entry},"
    return "\n   ".join([f"{_key(name)} = [", *rows]) + "\n]"


def _header(path: tuple[str, ...]) -> str:
    return f"[{'.'.join(map(_key, path))}]"


class _Writer:
    def __init__(self, comments: bool):
        self._comments = comments
        self._explained: set[str] = set()

    def table(self, table: Table, deck: dict[str, Any], path: tuple[str, ...]) -> Iterator[str]:
        """Its plain keys, and then those that need headers."""
        fields = type(table).model_fields
        later: list[str] = []
        # A stage's units come before the keys that it inherits.
        for name in sorted(fields, key=lambda name: name not in type(table).__annotations__):
            key = fields[name].alias or name
            if key not in deck:
                continue
            item, value, description = getattr(table, name), deck[key], fields[name].description
            if block := list(self._block(item, value, (*path, key))):
                later += [block[0], self._explain(block[1], description), *block[2:]]
            else:
                yield self._explain(_assignment(key, value), description)
        yield from later

    def _block(self, item: Any, value: Any, path: tuple[str, ...]) -> Iterator[str]:
        """The lines of a value that stands under headers. None for one that stands inline."""
        if isinstance(item, tuple) and item and isinstance(item[0], Table):
            for entry, deck in zip(item, value, strict=True):
                yield from ("", f"[{_header(path)}]", *self.table(entry, deck, path))
        elif not isinstance(value, dict) or not value:
            return
        elif isinstance(item, dict) and (len(path) == 1 or path[-1] == "faults") and _tables(item):
            for name, entry in item.items():
                inner = (*path, name)
                yield from ("", _header(inner), *self.table(entry, value[name], inner))
        elif len(path) == 1 or len(_assignment(path[-1], value)) > _WIDTH:
            yield from ("", _header(path))
            if isinstance(item, Table):
                yield from self.table(item, value, path)
            else:
                yield from (_assignment(name, entry) for name, entry in value.items())

    def _explain(self, line: str, description: str | None) -> str:
        if not self._comments or not description or description in self._explained:
            return line
        self._explained.add(description)
        return f"{line:<{_COMMENT_COLUMN}}  # {description}"


def _tables(named: dict[str, Any]) -> bool:
    return all(isinstance(entry, Table) for entry in named.values())
