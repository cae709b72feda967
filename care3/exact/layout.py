"""The columns of a state, and what the deck's counts read in it."""

from collections.abc import Iterator, Mapping
from enum import IntEnum
from functools import cached_property

import numpy as np

from care3.exact.patterns import Patterns
from care3.markov import States
from care3.scope import UNCOVERED, Scope
from shared.arrays import Floats, Ints
from shared.expressions import Node, Path, evaluate


class Column(IntEnum):
    """The first columns. The counts follow them."""

    PATTERN = 0
    UNCOVERED = 1
    HELD = 2
    """0 until the scope is lost and stays so; then 1 more than the number of its outcome."""
    PAST = 3
    """The number of its history at the ends of earlier periods."""
    CAUSE = 4
    FATE = 5


class Layout:
    def __init__(self, scope: Scope, patterns: Patterns):
        self.patterns = patterns
        regime = scope.regimes[0]
        self._labels = [fault.label for fault in regime.faults]
        read = scope.names_read
        paths: list[Path] = [("failed", name) for name in scope.stages]
        self.faults_of: dict[Path, list[int]] = {}
        """By (stage,) and by (stage, category)."""
        for index, fault in enumerate(regime.faults):
            self.faults_of.setdefault((fault.stage,), []).append(index)
            self.faults_of[fault.stage, fault.category] = [index]
            path = ("failed", fault.stage, fault.category)
            if path in read or (fault.fatal_after and len(regime.stages[fault.stage].faults) > 1):
                paths.append(path)
        paths += [("stranded", n) for n, stage in regime.stages.items() if stage.depends_on]
        self.columns = {path: index for index, path in enumerate(paths, start=len(Column))}
        self.variables = (
            "the arrangement of latent faults",
            *(column.name.lower() for column in list(Column)[1:]),
            *map(".".join, paths),
        )

    def describe(self, state: list[int]) -> str:
        """A state in words, for a reviewer who reads an export."""
        parts = [f"{'.'.join(path)} = {state[c]}" for path, c in self.columns.items() if state[c]]
        patterns = self.patterns
        for cluster in patterns.patterns[state[Column.PATTERN]]:
            faults = [
                f"{self._labels[patterns.kinds[kind].fault]} "
                + ("active" if patterns.is_active(kind) else "benign")
                for kind in patterns.clusters[cluster].kinds
            ]
            parts.append(f"paired ({', '.join(faults)})" if len(faults) > 1 else faults[0])
        return ", ".join(parts + ["uncovered"] * state[Column.UNCOVERED]) or "no fault"


class Counts(Mapping[Path, Ints]):
    """The counts of some states, each worked out when it is first read."""

    def __init__(self, layout: Layout, states: States):
        self._layout, self.states = layout, states

    @cached_property
    def _census(self) -> tuple[Ints, Ints]:
        distinct, inverse = np.unique(self.states[:, Column.PATTERN], return_inverse=True)
        rows = [self._layout.patterns.census(pattern) for pattern in [*distinct.tolist(), 0]]
        return np.array(rows), inverse

    def latent(self, faults: list[int], transient: bool | None = None) -> Ints:
        """How many of these faults are latent: all, or only those that are or are not transient."""
        census, inverse = self._census
        part = census[:, :, faults].sum(axis=2)
        counts: Ints = (part.sum(axis=1) if transient is None else part[:, int(transient)])[inverse]
        return counts

    def value(self, node: Node) -> Floats:
        return evaluate(node, self) + np.zeros(len(self.states))

    def __getitem__(self, path: Path) -> Ints:
        if path == UNCOVERED:
            return self.states[:, Column.UNCOVERED]
        if path[0] == "latent":
            return self.latent(self._layout.faults_of[path[1:]])
        return self.states[:, self._layout.columns[path]]

    def __iter__(self) -> Iterator[Path]:
        return iter(self._layout.columns)

    def __len__(self) -> int:
        return len(self._layout.columns)

    def describe(self, row: int) -> str:
        """A state in a user's words, for messages."""
        stages = [path for path in self._layout.faults_of if len(path) == 1]
        names = [(count, *path) for path in stages for count in ("failed", "latent")]
        parts = [f"{'.'.join(name)} = {self[name][row]}" for name in names if self[name][row]]
        return ", ".join(parts) or "no unit has failed"
