"""Plain values (tables, lists, numbers and text) as HDF5 groups and datasets, and back."""

import json
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from shared.store.images import Group

MAX_UNPACKED = 100
"""Longer collections are packed a row to an entry, because each HDF5 object costs 0.1 ms."""
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_NOT_IN_NAMES = re.compile(r"[%/\0\ud800-\udfff]|\A\.\Z")
_EMPTY_NAME = "%"
_ARRAY_TYPES = {float: np.float64, int: np.int64, bool: np.bool_}


def write_records(group: Group, table: Mapping[str, Any], *, sections: bool = False) -> None:
    """With `sections`, the tables in `table` are groups however long they are."""
    for name, value in table.items():
        _write(group, _escaped(name), value, sections)


def read_records(group: Group) -> dict[str, Any]:
    return {_unescaped(name): read_record(node) for name, node in group.items()}


def _escaped(name: str) -> str:
    def code(match: re.Match[str]) -> str:
        return "%2E" if match[0] == "." else quote(match[0], safe="", errors="surrogatepass")

    return _NOT_IN_NAMES.sub(code, name) or _EMPTY_NAME


def _unescaped(name: str) -> str:
    return "" if name == _EMPTY_NAME else unquote(name, errors="surrogatepass")


def _write(parent: Group, name: str, value: Any, is_section: bool = False) -> None:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        if is_section or len(value) <= MAX_UNPACKED:
            write_records(parent.create_group(name, track_order=True), value)
        else:
            _write_json(parent, name, "table", [_json(entry) for entry in value.items()])
    elif (array := _as_array(value)) is not None:
        parent.create_dataset(name, data=array)
    elif not isinstance(value, list | tuple):
        _write_json(parent, name, "value", _json(value))
    elif len(value) <= MAX_UNPACKED:
        group = parent.create_group(name, track_order=True)
        group.attrs["layout"] = "list"
        write_records(group, {str(index): entry for index, entry in enumerate(value)})
    else:
        _write_json(parent, name, "list", [_json(entry) for entry in value])


def _json(value: Any) -> str:
    return json.dumps(value, default=lambda array: array.tolist())


def _write_json(parent: Group, name: str, layout: str, rows: str | list[str]) -> None:
    parent.create_dataset(name, data=_as_array(rows)).attrs["layout"] = layout


def _as_array(value: Any) -> Any:
    """A number or text, or a list of one kind of them, as HDF5 takes it; otherwise None."""
    import h5py

    entries = value if isinstance(value, list | tuple) else [value]
    kinds = {float if isinstance(entry, float) else type(entry) for entry in entries} or {float}
    if kinds == {str} and not any(map(_UNSTORABLE.search, entries)):
        return np.array(value, dtype=h5py.string_dtype())
    if len(kinds) > 1 or (kind := kinds.pop()) not in _ARRAY_TYPES:
        return None
    fits = kind is not int or all(abs(entry) < 2**63 for entry in entries)
    return np.array(value, dtype=_ARRAY_TYPES[kind]) if fits else None


def read_record(node: Group) -> Any:
    layout = node.attrs.get("layout") if len(node.attrs) else None
    if not hasattr(node, "dtype"):
        table = read_records(node)
        return list(table.values()) if layout == "list" else table
    if node.dtype != object:
        return node[()].tolist()
    text = node.asstr()[()]
    if isinstance(text, str):
        return json.loads(text) if layout else text
    if layout is None:
        return text.tolist()
    rows = json.loads(f"[{','.join(text)}]")
    return dict(rows) if layout == "table" else rows
