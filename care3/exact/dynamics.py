"""Everything that can happen to a scope's units: faults, their handling, and repair."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from care3.exact.arrivals import Arrivals
from care3.exact.layout import Column, Counts, Layout
from care3.exact.patterns import NOBODY
from care3.exact.tables import expand
from care3.markov import Kind, States
from care3.scope import Regime, Scope
from shared.arrays import Bools, Floats, Ints
from shared.errors import UnsupportedError
from shared.hazards import ConstantHazard, Hazard


@dataclass(frozen=True, eq=False)
class Events:
    """Transitions whose targets have not been judged yet."""

    source: Ints
    target: States
    rate: Floats
    kind: Kind
    hazard: Hazard | None = None

    def only(self, rows: Bools) -> "Events":
        return replace(
            self, source=self.source[rows], target=self.target[rows], rate=self.rate[rows]
        )

    def forked(self, among: Ints, total: Ints, column: int, change: int) -> "Events":
        """Pick one of `total` units, and change a column where it is one of `among`."""
        changed = self.target.copy()
        changed[:, column] += change
        both = replace(
            self,
            source=np.tile(self.source, 2),
            target=np.concatenate([self.target, changed]),
            rate=np.concatenate([self.rate * (total - among) / total, self.rate * among / total]),
        )
        return both.only(both.rate > 0)


class Dynamics:
    """A scope's stages during one period."""

    def __init__(self, layout: Layout, scope: Scope, period: int):
        self._layout, self._patterns = layout, layout.patterns
        self._regime = regime = scope.regimes[period]
        lives = layout.patterns.lives.life_of[period]
        self._arrivals = {
            index: Arrivals(layout, regime, index, lives[index])
            for index, fault in enumerate(regime.faults)
            if fault.hazard != ConstantHazard(0)
        }
        self._dependents: dict[str, list[str]] = {name: [] for name in regime.stages}
        for name, stage in regime.stages.items():
            if stage.depends_on is not None:
                self._dependents[stage.depends_on].append(name)
        _refuse_tangled_repair(regime, self._dependents)
        group = scope.timeline.periods[period].model.subsystems.get(scope.name or "")
        self._restart = float(group.restart) if group and group.restart is not None else 0.0

    def events(self, states: States, heeded: Bools, repaired: Bools) -> Iterator[Events]:
        """Coverage matters in the states that are `heeded`; crews work in those `repaired`."""
        counts = Counts(self._layout, states)
        for index, arrivals in self._arrivals.items():
            rows, factor, entries = arrivals.moves(counts, heeded)
            events = Events(
                rows, _after(states, rows, entries), factor, Kind.FAULT, arrivals.fault.hazard
            )
            yield from self._with_failure(events, entries[:, 3] > 0, index)
        if states[:, Column.PATTERN].any():
            yield from self._handling(states, heeded)
        for name, stage in self._regime.stages.items():
            if stage.repair is not None:
                yield from self._repairs(name, counts, repaired)
        if self._restart:
            yield self._restarts(states)

    def _handling(self, states: States, heeded: Bools) -> Iterator[Events]:
        distinct, choice = np.unique(states[:, Column.PATTERN], return_inverse=True)
        rows, entries = expand([self._patterns.steps(p) for p in distinct.tolist()], choice)
        entries[~heeded[rows], -1] = 0
        events = Events(rows, _after(states, rows, entries), entries[:, 1], Kind.RECOVERY)
        costly = entries[:, 2].astype(np.int64)
        for fault in set(costly.tolist()):
            some = events.only(costly == fault)
            yield some if fault == NOBODY else self._unit_fails(some, fault)

    def _with_failure(self, events: Events, fails: Bools, fault: int) -> Iterator[Events]:
        if not fails.all():
            yield events.only(~fails)
            events = events.only(fails)
        yield self._unit_fails(events, fault)

    def _unit_fails(self, events: Events, index: int) -> Events:
        """Units are alike, so the one that fails is any that has not, whatever its partners."""
        fault, columns = self._regime.faults[index], self._layout.columns
        stage = self._regime.stages[fault.stage]
        units, failed = int(stage.units), columns["failed", fault.stage]
        if stage.depends_on is not None:
            stranded, now = columns["stranded", fault.stage], events.target
            events = events.forked(now[:, stranded], units - now[:, failed], stranded, -1)
        for name in self._dependents[fault.stage]:
            stranded, now = columns["stranded", name], events.target
            served = units - now[:, columns["failed", name]] - now[:, stranded]
            events = events.forked(served, units - now[:, failed], stranded, 1)
        events.target[:, failed] += 1
        if (own := columns.get(("failed", fault.stage, fault.category))) is not None:
            events.target[:, own] += 1
        return events

    def _repairs(self, name: str, counts: Counts, repaired: Bools) -> Iterator[Events]:
        """Crews know only of isolated faults, and share their time evenly among them."""
        stage, layout = self._regime.stages[name], self._layout
        isolated = counts["failed", name] - counts.latent(layout.faults_of[name,], transient=False)
        busy = isolated if stage.crews is None else np.minimum(isolated, int(stage.crews))
        each = repaired * float(stage.repair or 0) * busy / np.maximum(isolated, 1)
        shares: list[tuple[list[int], Ints]] = []
        for path, column in layout.columns.items():
            if len(path) == 3 and path[1] == name:
                own = counts[path] - counts.latent(layout.faults_of[path[1:]], transient=False)
                shares.append(([column], own))
                isolated = isolated - own
        for own_columns, waiting in [*shares, ([], isolated)]:
            rows = np.flatnonzero(each * waiting)
            events = Events(rows, counts.states[rows], (each * waiting)[rows], Kind.OTHER)
            events = self._unit_returns(events, name)
            events.target[:, [layout.columns["failed", name], *own_columns]] -= 1
            yield events

    def _unit_returns(self, events: Events, name: str) -> Events:
        columns, now = self._layout.columns, events.target
        failed = now[:, columns["failed", name]]
        if (server := self._regime.stages[name].depends_on) is not None:
            stranded = columns["stranded", name]
            both_failed = now[:, columns["failed", server]] - now[:, stranded]
            return events.forked(both_failed, failed, stranded, 1)
        if self._dependents[name]:
            stranded = columns["stranded", self._dependents[name][0]]
            return events.forked(now[:, stranded], failed, stranded, -1)
        return events

    def _restarts(self, states: States) -> Events:
        """A restart finds every lasting fault."""
        rows = np.flatnonzero(states[:, Column.UNCOVERED])
        target = states[rows]
        target[:, Column.UNCOVERED] = 0
        distinct, choice = np.unique(target[:, Column.PATTERN], return_inverse=True)
        left = [self._patterns.transients_of(pattern) for pattern in distinct.tolist()]
        target[:, Column.PATTERN] = np.array(left, dtype=np.int64)[choice]
        return Events(rows, target, np.full(len(rows), self._restart), Kind.OTHER)


def _after(states: States, rows: Ints, entries: Floats) -> States:
    """An entry of either table starts with the next pattern, and ends with the cause."""
    target = states[rows]
    target[:, Column.PATTERN] = entries[:, 0]
    target[:, Column.CAUSE] = entries[:, -1]
    return target


def _refuse_tangled_repair(regime: Regime, dependents: dict[str, list[str]]) -> None:
    """Counts of stranded units serve under repair only for two stages without latent faults."""
    for name, stage in regime.stages.items():
        if stage.depends_on is None:
            continue
        pair = (name, stage.depends_on)
        if all(regime.stages[member].repair is None for member in pair):
            continue
        latent = any(fault.model for fault in regime.faults if fault.stage in pair)
        if latent or len(dependents[stage.depends_on]) > 1:
            raise UnsupportedError(
                "repair goes with depends_on only between two stages whose coverage is preset",
                ("stages", name, "depends_on"),
                "write these stages as a chain with rules",
            )
