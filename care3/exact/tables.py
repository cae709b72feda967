"""Numbering things, so that a column of integers can stand for them."""

from collections.abc import Hashable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from shared.arrays import Ints

T = TypeVar("T", bound=Hashable)


class Numbering(Generic[T]):
    """Gives each distinct item a number, from 0 in the order of first sight."""

    def __init__(self, *items: T):
        self.items: list[T] = []
        self._numbers: dict[T, int] = {}
        for item in items:
            self.number(item)

    def number(self, item: T) -> int:
        found = self._numbers.setdefault(item, len(self.items))
        if found == len(self.items):
            self.items.append(item)
        return found

    def __getitem__(self, number: int) -> T:
        return self.items[number]


def distinct_rows(table: NDArray[Any]) -> tuple[list[list[Any]], Ints]:
    """The distinct rows, and the place of each row among them."""
    table = np.ascontiguousarray(table)
    whole_rows = table if table.shape[1] == 1 else table.view(f"V{table.itemsize * table.shape[1]}")
    _, first, inverse = np.unique(whole_rows.ravel(), return_index=True, return_inverse=True)
    return table[first].tolist(), inverse


def expand(tables: list[NDArray[Any]], choice: Ints) -> tuple[Ints, NDArray[Any]]:
    """Join each row to every entry of the table that it chooses: the rows, and the entries."""
    sizes = np.array([len(table) for table in tables])
    counts = sizes[choice]
    rows = np.repeat(np.arange(len(choice)), counts)
    shift = np.cumsum(sizes)[choice] - np.cumsum(counts)
    return rows, np.concatenate(tables)[np.arange(len(rows)) + shift[rows]]
