"""Typed text as a deck's values, and those values as text to offer."""

import re
from collections.abc import Collection
from typing import Any

from carein.deck_writer import inline

_WHOLE = re.compile(r"[-+]?[0-9]{1,15}")
_REAL = re.compile(r"[-+]?(?:[0-9]{1,30}\.?[0-9]{0,30}|\.[0-9]{1,30})(?:[eE][-+]?[0-9]{1,2})?")
_QUOTED = re.compile(r"""(["'])((?:(?!\1).)*)\1""")
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^()]*\))")


def unquoted(text: str) -> str:
    """Quotes are not needed, but let a name be one of the commands."""
    match = _QUOTED.fullmatch(text.strip())
    return (match[2] if match else text).strip()


def value_of(text: str) -> Any:
    """A plain number, a [list], or else text, which the deck's own checks will judge."""
    if text.startswith("[") and text.endswith("]"):
        return [_single(entry) for entry in _COMMA_OUTSIDE_BRACKETS.split(text[1:-1])]
    return _single(text)


def _single(text: str) -> int | float | str:
    text = unquoted(text)
    if _WHOLE.fullmatch(text):
        return int(text)
    return float(text) if _REAL.fullmatch(text) else text


def names_in(text: str, known: Collection[str] = ()) -> list[str]:
    """Commas part names; where there are none, spaces do, unless the whole is a known name."""
    if unquoted(text) in known:
        return [unquoted(text)]
    parts = text.split(",") if "," in text else text.split()
    return [name for name in map(unquoted, parts) if name]


def shown(value: Any) -> str:
    return " ".join(value.split()) if isinstance(value, str) else inline(value)
