"""The coverage functions: covrge.h5."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from shared.coverage_functions import CoverageFunctions, FaultFunctions, PairFunctions
from shared.curves import Curve
from shared.errors import StoreError
from shared.store.folder import replace_file
from shared.store.images import (
    COVERAGE_FUNCTIONS,
    ForeignFileError,
    Group,
    make_image,
    read_image,
    remedy,
    store_error,
)
from shared.store.records import read_record, write_records

_NONE = CoverageFunctions({}, {})


def write_coverage_functions(
    store: Path, functions: CoverageFunctions, names: Mapping[str, str] | None = None
) -> None:
    """`names` gives each coverage model's digest, for those who read the file by hand."""

    def fill(file: Group) -> None:
        write_records(file, {"names": names or {}, "warnings": functions.warnings}, sections=True)
        faults, pairs = file.create_group("faults"), file.create_group("pairs")
        for digest, fault in functions.faults.items():
            _write(faults, digest, fault)
        for (old, new), entries in functions.pairs.items():
            _write(pairs, f"{old}-{new}", entries)

    digest = hashlib.sha256(" ".join(sorted(functions.faults)).encode()).hexdigest()
    replace_file(
        store, COVERAGE_FUNCTIONS, make_image(COVERAGE_FUNCTIONS, {"digest": digest}, fill)
    )


def read_coverage_functions(
    store: Path,
    needed: Mapping[str, str] | None = None,
    pairs: Iterable[tuple[str, str]] = (),
    command: str | None = None,
) -> CoverageFunctions:
    """Read the functions, or refuse where any that are needed have not been computed.

    `needed` maps digests to the models' names, and `pairs` lists (old, new) digests. `command`
    is what would compute them, where plain `covrge DIR` would not.
    """
    path = COVERAGE_FUNCTIONS.path_in(store)
    hint = f"run: {command}" if command else remedy(COVERAGE_FUNCTIONS, store)
    if needed is not None and not needed:
        return _NONE
    if not path.exists():
        raise store_error(path, "the coverage functions have not been computed", hint)
    with read_image(path, COVERAGE_FUNCTIONS) as file:
        functions = _read_functions(file)
    stale = [digest for digest in needed or () if digest not in functions.faults]
    stale = stale or [digest for pair in pairs if pair not in functions.pairs for digest in pair]
    if stale:
        names = ", ".join(dict.fromkeys((needed or {}).get(digest, digest) for digest in stale))
        raise store_error(path, f"the coverage functions are stale for {names}", hint)
    return functions


def reusable_coverage_functions(store: Path) -> CoverageFunctions:
    """What need not be computed again: nothing, where the file is missing or damaged."""
    try:
        return read_coverage_functions(store)
    except ForeignFileError:
        raise
    except StoreError:
        return _NONE


def _write(parent: Group, name: str, item: Any) -> None:
    if isinstance(item, tuple):
        group = parent.create_group(name)
        for index, entry in enumerate(item):
            _write(group, str(index), entry)
    elif isinstance(item, Curve | FaultFunctions | PairFunctions):
        group = parent.create_group(name)
        for field in fields(item):
            _write(group, field.name, getattr(item, field.name))
    else:
        parent.create_dataset(name, data=item)


def _read_functions(file: Group) -> CoverageFunctions:
    faults = {digest: FaultFunctions(**_fields(group)) for digest, group in file["faults"].items()}
    pairs = {
        tuple(name.split("-")): tuple(PairFunctions(**_fields(each)) for each in _entries(group))
        for name, group in file["pairs"].items()
    }
    return CoverageFunctions(faults, pairs, tuple(read_record(file["warnings"])))


def _entries(group: Group) -> list[Group]:
    return [group[str(index)] for index in range(len(group))]


def _fields(group: Group) -> dict[str, Any]:
    return {name: _field(node) for name, node in group.items()}


def _field(node: Group) -> Any:
    if hasattr(node, "dtype"):
        return node[()] if node.shape else node[()].item()
    return Curve(**_fields(node)) if "edges" in node else tuple(map(_field, _entries(node)))
