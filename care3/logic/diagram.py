"""A reduced, ordered decision diagram with many-valued variables and any value at its leaves.

The binary packages cannot hold a stage's count across phases, or a measure's value.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from shared.errors import AccuracyError

MAX_STEPS = 2_000_000

Shortcut = Callable[[int, int], int | None]
Memo = dict[tuple[int, ...], int]
"""Results kept from earlier uses of the same function."""


class Diagram:
    """Nodes are integers. Leaves stand one level below the last variable."""

    def __init__(self, sizes: Sequence[int]):
        self.sizes = sizes
        self.levels: list[int] = []
        self._content: list[Any] = []
        self._known: dict[tuple[int, Hashable], int] = {}
        self._steps = 0

    def leaf(self, value: Hashable) -> int:
        return self._node(len(self.sizes), value)

    def branch(self, level: int, children: Sequence[int]) -> int:
        return children[0] if len(set(children)) == 1 else self._node(level, tuple(children))

    def value(self, leaf: int) -> Any:
        return self._content[leaf]

    def children(self, node: int, level: int) -> tuple[int, ...]:
        """Where each value of the variable at `level` leads from `node`."""
        if self.levels[node] != level:
            return (node,) * self.sizes[level]
        children: tuple[int, ...] = self._content[node]
        return children

    def _node(self, level: int, content: Hashable) -> int:
        node = self._known.setdefault((level, content), len(self.levels))
        if node == len(self.levels):
            self.levels.append(level)
            self._content.append(content)
        return node

    def apply(
        self,
        function: Callable[..., Hashable],
        *roots: int,
        shortcut: Shortcut | None = None,
        memo: Memo | None = None,
    ) -> int:
        """The diagram of `function` of the roots' values.

        It keeps its own stack, because a system may have more stages than Python has frames.
        """
        done: Memo = {} if memo is None else memo
        pending = [roots]
        while pending:
            self._count_step()
            nodes = pending[-1]
            level = min(self.levels[node] for node in nodes)
            result = done.get(nodes, shortcut(*nodes) if shortcut else None)
            if result is None and level == len(self.sizes):
                result = self.leaf(function(*map(self.value, nodes)))
            if result is None:
                below = list(zip(*(self.children(node, level) for node in nodes), strict=True))
                missing = [child for child in dict.fromkeys(below) if child not in done]
                if missing:
                    pending += missing
                    continue
                result = self.branch(level, [done[child] for child in below])
            done[pending.pop()] = result
        return done[roots]

    def _count_step(self) -> None:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise AccuracyError(
                f"the decision diagram of this logic needs more than {MAX_STEPS:,} steps",
                hint="group independent parts in subsystems, or write the logic as a fault tree",
            )
