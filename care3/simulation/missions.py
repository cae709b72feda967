"""Simulated missions in progress, as arrays with one row for each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from care3.scope import UNCOVERED, Scope
from care3.simulation.columns import across
from care3.simulation.lives import EMPTY, Lives
from shared.arrays import Bools, Floats, Ints
from shared.errors import InputError, KeyPath
from shared.expressions import Node, Path, evaluate

NO_CAUSE = -1
_SLOT_BLANKS = {"state": EMPTY, "left": np.inf, "ring": 0, "unit": 0}


@dataclass(eq=False)
class Missions:
    weight: Floats
    """The probability that it stands for, within its batch."""
    batch: Ints
    time: Floats
    report: Ints
    """The next reported time at which it must be counted."""
    past: Ints
    """The number of what the logic read at the ends of earlier periods."""
    past_loss: Floats
    """Roughly, the chance that an earlier period ended in loss."""
    uncovered: Bools
    cause: Ints
    failed: NDArray[np.int16]
    """[mission, category]"""
    down: Bools
    """[mission, unit], for the stages that depends_on links."""
    state: Ints
    """[mission, slot]: each latent fault."""
    left: Floats
    """The time until its first clock rings. Not a moment: a microsecond would drown in years."""
    ring: Ints
    unit: Ints
    paired: Bools
    """[mission, slot, slot]; of no size where no fault can be benign."""

    def __len__(self) -> int:
        return len(self.weight)

    def take(self, rows: Ints) -> "Missions":
        return Missions(**{name: array.take(rows, axis=0) for name, array in vars(self).items()})

    def with_slots(self, count: int) -> "Missions":
        """With so many slots. Those that are cut off must be empty."""
        extra = count - self.state.shape[1]
        if not extra:
            return self
        arrays: dict[str, Any] = dict(vars(self))
        for name, blank in _SLOT_BLANKS.items():
            arrays[name] = np.full((len(self), count), blank, dtype=arrays[name].dtype)
            arrays[name][:, : count - max(extra, 0)] = getattr(self, name)[:, :count]
        if self.paired.ndim == 3:
            kept = count - max(extra, 0)
            arrays["paired"] = np.zeros((len(self), count, count), bool)
            arrays["paired"][:, :kept, :kept] = self.paired[:, :kept, :kept]
        return Missions(**arrays)


def joined(parts: Sequence[Missions]) -> Missions:
    used = [slot for part in parts for slot, states in enumerate(part.state.T) if states.any()]
    count = max(used, default=0) + 1
    parts = [part.with_slots(count) for part in parts]
    names = [field.name for field in fields(Missions)]
    return Missions(**{n: np.concatenate([getattr(part, n) for part in parts]) for n in names})


class Layout:
    """Which columns stand for which of a scope's stages."""

    def __init__(self, scope: Scope):
        regime = scope.regimes[0]
        self.lives = Lives(scope)
        self.faults, self.stages = regime.faults, regime.stages
        self.members: dict[Path, list[int]] = {}
        """The categories of (stage,) and of (stage, category)."""
        for index, fault in enumerate(self.faults):
            self.members.setdefault((fault.stage,), []).append(index)
            self.members[fault.stage, fault.category] = [index]
        place = {name: index for index, name in enumerate(self.stages)}
        self.stage_of = np.array([place[fault.stage] for fault in self.faults])
        self._firsts = np.array([self.members[name,][0] for name in self.stages])
        self.units_of: dict[str, slice] = {}
        self.linked_units = 0
        servers = {stage.depends_on for stage in self.stages.values()}
        for name, stage in self.stages.items():
            if stage.depends_on is not None or name in servers:
                start, self.linked_units = self.linked_units, self.linked_units + int(stage.units)
                self.units_of[name] = slice(start, self.linked_units)

    def fresh(self, count: int, batches: int) -> Missions:
        def zeros(dtype: type, *shape: int) -> Any:
            return np.zeros((count, *shape), dtype)

        return Missions(
            weight=np.full(count, batches / count),
            batch=np.arange(count) % batches,
            time=zeros(float),
            report=zeros(np.int64),
            past=zeros(np.int64),
            past_loss=zeros(float),
            uncovered=zeros(bool),
            cause=np.full(count, NO_CAUSE),
            failed=zeros(np.int16, len(self.faults)),
            down=zeros(bool, self.linked_units),
            state=zeros(np.int64, 1),
            left=np.full((count, 1), np.inf),
            ring=zeros(np.int64, 1),
            unit=zeros(np.int64, 1),
            paired=zeros(bool, 1, 1) if self.lives.benign.any() else zeros(bool, 0),
        )

    def failed_by_stage(self, missions: Missions) -> NDArray[np.int16]:
        """[mission, stage]"""
        if len(self._firsts) == len(self.faults):
            return missions.failed
        return np.add.reduceat(missions.failed, self._firsts, axis=1, dtype=np.int16)

    def slots_of(self, missions: Missions, categories: Sequence[int]) -> Bools:
        """[mission, slot]: the latent faults of these categories."""
        wanted = np.zeros(len(self.faults), bool)
        wanted[list(categories)] = True
        by_state = wanted[self.lives.category]
        by_state[EMPTY] = False
        slots: Bools = by_state[missions.state]
        return slots


class Counts(Mapping[Path, Ints]):
    """What the deck's names read in some missions, each worked out when it is first read."""

    def __init__(self, layout: Layout, missions: Missions):
        self._layout, self._missions = layout, missions
        self._known: dict[Path, Any] = {UNCOVERED: missions.uncovered}

    def __getitem__(self, path: Path) -> Ints:
        if path not in self._known:
            self._known[path] = self._count(path)
        count: Ints = self._known[path]
        return count

    def _count(self, path: Path) -> Any:
        layout, missions = self._layout, self._missions
        members = layout.members[path[1:]]
        if path[0] == "latent":
            return across(np.add, layout.slots_of(missions, members))
        if path[0] == "failed":
            columns = missions.failed[:, members[0] : members[-1] + 1]
            return columns[:, 0] if len(members) == 1 else columns.sum(axis=1)
        server = str(layout.stages[path[1]].depends_on)
        own, partners = (missions.down[:, layout.units_of[name]] for name in (path[1], server))
        return (partners & ~own).sum(axis=1)

    def __iter__(self) -> Iterator[Path]:
        return iter(self._known)

    def __len__(self) -> int:
        return len(self._known)

    def value(self, node: Node, key: KeyPath) -> Floats:
        """The expression in each mission, where it must be defined."""
        value = evaluate(node, self) + np.zeros(len(self._missions))
        if not np.isfinite(value).all():
            where = self.describe(int(np.argmin(np.isfinite(value))))
            hint = "guard it: a / b if b > 0 else 0"
            raise InputError(f"this is undefined where {where}", key, hint)
        return value

    def describe(self, row: int) -> str:
        names = [(count, name) for name in self._layout.stages for count in ("failed", "latent")]
        parts = [f"{'.'.join(name)} = {self[name][row]}" for name in names if self[name][row]]
        return ", ".join(parts) or "no unit has failed"
