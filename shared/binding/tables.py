"""Bind every value in a model, whatever table it stands in."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

from shared.binding.names import AlreadyReportedError, Namespace
from shared.errors import KeyPath
from shared.model.table import Table
from shared.model.values import Value

T = TypeVar("T")
_CONTAINERS = (Value, Table, dict, tuple)


class TableBinder:
    """Walks tables by their types, so that a new key needs no code here."""

    def __init__(self, namespace: Namespace):
        self._namespace = namespace
        self._unbound = 0

    def bind(self, item: T, key: KeyPath, state: frozenset[str]) -> T:
        """A copy of `item` with its values bound. One that cannot be bound stays as written."""
        bound: Any = item
        if isinstance(item, Value):
            try:
                bound = self._namespace.bind(item, key, state)
            except AlreadyReportedError:
                self._unbound += 1
        elif isinstance(item, Table):
            bound = self._table(item, key, state)
        elif isinstance(item, dict):
            bound = {**item, **self._entries(item.items(), key, state)}
        elif isinstance(item, tuple):
            changed = self._entries(enumerate(item), key, state)
            bound = tuple(changed.get(index, entry) for index, entry in enumerate(item))
        return bound  # type: ignore[no-any-return]

    def _entries(
        self, entries: Iterable[tuple[Any, Any]], key: KeyPath, state: frozenset[str]
    ) -> dict[Any, Any]:
        return {
            name: self.bind(entry, (*key, name), state)
            for name, entry in entries
            if isinstance(entry, _CONTAINERS)
        }

    def _table(self, table: Table, key: KeyPath, state: frozenset[str]) -> Table:
        own = table.state_names()
        unbound_before = self._unbound
        bound = with_fields(
            table, self._entries(vars(table).items(), key, state if own is None else own)
        )
        if self._unbound == unbound_before:
            self._namespace.problems += [
                replace(problem, key=(*key, *problem.key)) for problem in bound.problems()
            ]
        return bound


TableT = TypeVar("TableT", bound=Table)


def with_fields(table: TableT, fields: dict[str, Any]) -> TableT:
    """Like model_copy(update=...), but a default that is bound does not count as given."""
    if not fields:
        return table
    copy = table.model_copy()
    vars(copy).update(fields)
    return copy
