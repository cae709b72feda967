"""Finding the values in a model, and the names in their text."""

from collections.abc import Iterator

from shared.errors import InputError, KeyPath
from shared.expressions import Path, parse
from shared.model.table import Table
from shared.model.values import Value


def values_in(item: object, key: KeyPath = ()) -> Iterator[tuple[KeyPath, Value]]:
    if isinstance(item, Value):
        yield key, item
    elif isinstance(item, Table | dict):
        for name, entry in (item if isinstance(item, dict) else vars(item)).items():
            if entry is not None:
                yield from values_in(entry, (*key, name))
    elif isinstance(item, tuple | list):
        for index, entry in enumerate(item):
            yield from values_in(entry, (*key, index))


def is_sound(item: object) -> bool:
    """Whether every value in it is bound, and no table in it finds fault with itself."""
    if isinstance(item, Value):
        return item.is_bound
    if isinstance(item, Table):
        return is_sound(vars(item)) and not any(item.problems())
    entries = item.values() if isinstance(item, dict) else item if isinstance(item, tuple) else ()
    return all(map(is_sound, entries))


def written_names(value: Value) -> frozenset[Path]:
    """The names in a value's own text, before definitions are put in. The whole may be one."""
    if not isinstance(value.source, str):
        return frozenset()
    try:
        return parse(value.source).names | {(value.source,)}
    except InputError:
        return frozenset({(value.source,)})
