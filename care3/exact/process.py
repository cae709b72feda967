"""A scope's own stages as a Markov process: the events of their units, and the verdict on each."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from care3.exact.arrivals import require_finite
from care3.exact.causes import CauseCodes
from care3.exact.dynamics import Dynamics, Events
from care3.exact.groups import Fate, Group, Verdict
from care3.exact.judgement import Judgement
from care3.exact.layout import Column, Counts, Layout
from care3.exact.lives import Lives
from care3.exact.patterns import Patterns
from care3.exact.symmetry import Sorter
from care3.exact.tables import Numbering, distinct_rows
from care3.markov import Moves, Process, States
from shared.arrays import Bools, Floats, Ints

_NAN = float("nan")


class ScopeProcess(Process):
    """With `split`, the counts go on after a coverage failure, as equation 8 needs.

    To carry each failure's cause along would multiply those states. So where they go on, half of
    each coverage failure's rate leads to them, and half to a tally of its cause. The chain is
    linear, so doubling either half gives exactly the whole.
    """

    too_large_hint = "use --method simulate, a larger --rtol, or a larger --max-states"

    def __init__(
        self,
        judgement: Judgement,
        max_states: int,
        *,
        split: bool = False,
        causes: bool = False,
        alike: Sequence[Sequence[str]] = (),
    ):
        self.judgement, self.scope = judgement, (scope := judgement.scope)
        self.label, self.key = scope.label, judgement.key
        self.periods = [(regime.start, regime.end) for regime in scope.regimes]
        self.split, self._causes = split, causes
        plain = not (judgement.repairs or judgement.restarts or judgement.outcomes)
        self.halves = causes and plain and (split or judgement.reads_on)
        self.stage_labels = {name: name for name in scope.stages}
        for names in alike:
            self.stage_labels |= dict.fromkeys(names, f"any of {len(names)} stages like {names[0]}")
        faults = scope.regimes[0].faults
        self.codes = CauseCodes(
            [self.stage_labels[f.stage] + f.label[len(f.stage) :] for f in faults]
        )
        self._patterns = Patterns(Lives(scope), self.codes, scope.label, max(max_states, 10_000))
        self.layout = Layout(scope, self._patterns)
        self.variables = self.layout.variables
        self._dynamics = [Dynamics(self.layout, scope, p) for p in range(len(self.periods))]
        self._sorters = [Sorter(self.layout, names) for names in alike]
        self._final = [judgement.is_final(period) for period in range(len(self.periods))]
        self._pasts: Numbering[tuple[Verdict, ...]] = Numbering(())
        self.groups: Numbering[Group] = Numbering()

    def start(self) -> tuple[States, Floats]:
        states = np.zeros((1, len(self.variables)), dtype=np.int32)
        self._judge(0, states)
        return states, np.ones(1)

    def enter(self, period: int, states: States) -> States:
        kept = self.judgement.periods[period - 1].in_status
        distinct, choice = np.unique(self.classify(period - 1, states)[0], return_inverse=True)
        pasts = [
            self._pasts.number(
                (*group.past, group.now._replace(readings=group.now.readings[:kept]))
            )
            for group in map(self.groups.__getitem__, distinct.tolist())
        ]
        states[:, Column.PAST] = np.array(pasts)[choice]
        if self.judgement.judges_afresh(period):
            loss = Counts(self.layout, states).value(self.judgement.periods[period].loss)
            states[(loss == 0) & (states[:, Column.UNCOVERED] == 0), Column.HELD] = 0
        self._judge(period, states)
        return states

    def moves(self, period: int, states: States) -> Iterator[Moves]:
        crews_work = (states[:, Column.HELD] == 0) | (self.scope.name is None)
        found = self._dynamics[period].events(states, self._heeded(period, states), crews_work)
        batches = [events for events in found if len(events.source)]
        if not batches:
            return
        targets = np.concatenate([events.target for events in batches])
        causes = targets[:, Column.CAUSE].copy()
        self._judge(period, targets)
        for sorter in self._sorters:
            sorter.sort(targets)
        end = 0
        for events in batches:
            own = slice(end, end := end + len(events.source))
            judged = replace(events, target=targets[own])
            for part in _halved(judged, causes[own]) if self.halves else [judged]:
                yield Moves(part.source, part.target, part.rate, part.hazard, part.kind)

    def _heeded(self, period: int, states: States) -> Bools:
        """Whether a coverage failure would still change anything."""
        judgement = self.judgement
        heeded: Bools = states[:, Column.UNCOVERED] == 0
        if self._final[period] and not judgement.reads_uncovered:
            heeded &= states[:, Column.HELD] == 0
        return heeded

    def _judge(self, period: int, states: States) -> None:
        """Fill in what follows from the counts, and forget what no longer matters."""
        judgement, logic = self.judgement, self.judgement.periods[period]
        states[states[:, Column.CAUSE] != 0, Column.UNCOVERED] = 1
        counts = Counts(self.layout, states)
        uncovered, held = states[:, Column.UNCOVERED] != 0, states[:, Column.HELD] != 0
        loss = counts.value(logic.loss)
        require_finite(np.where(uncovered | held, 0, loss), counts, logic.regime.fails_key)
        outcome = self._outcome(period, counts)
        lost = uncovered | held | (loss != 0)
        if judgement.holds:
            states[:, Column.HELD] = lost * (1 + outcome * judgement.freezes)
        for_good = uncovered & (not judgement.restarts)
        short_for_good = (states[:, Column.HELD] != 0) & self._final[period]
        absorbs = short_for_good & (loss != 0) if self.split else for_good | short_for_good
        absorbs &= not judgement.reads_on and (judgement.freezes or not judgement.outcomes)
        for listed in judgement.absorbing_outcomes:
            absorbs |= outcome == listed
        states[:, Column.FATE] = absorbs
        states[:, Column.CAUSE] *= absorbs & (self._causes and not self.halves)
        self._forget_pairs(states, ~absorbs & ~self._heeded(period, states))

    def _forget_pairs(self, states: States, where: Bools) -> None:
        rows = np.flatnonzero(where & (states[:, Column.PATTERN] != 0))
        if len(rows):
            distinct, choice = np.unique(states[rows, Column.PATTERN], return_inverse=True)
            unpaired = [self._patterns.unpaired(pattern) for pattern in distinct.tolist()]
            states[rows, Column.PATTERN] = np.array(unpaired)[choice]

    def _outcome(self, period: int, counts: Counts) -> Ints:
        held = counts.states[:, Column.HELD]
        if not self.judgement.outcomes:
            return np.zeros(len(held), dtype=np.int64)
        outcome = counts.value(self.judgement.periods[period].outcome)
        if self.judgement.freezes:
            outcome = np.where(held != 0, held - 1, outcome)
        require_finite(outcome, counts, (*self.key, "outcomes"))
        return outcome.astype(np.int64)

    def classify(self, period: int, states: States) -> tuple[Ints, Bools]:
        logic, counts = self.judgement.periods[period], Counts(self.layout, states)
        marks = states[:, Column.UNCOVERED : len(Column)]
        exhausted = counts.value(logic.loss) != 0
        short = self._short_stages(period, counts, exhausted & (marks[:, 0] == 0))
        readings = [counts.value(node) for node in logic.readings]
        table = np.column_stack([marks, exhausted, self._outcome(period, counts), *readings, short])
        rows, choice = distinct_rows(table)
        groups = [self.groups.number(self._group(period, row)) for row in rows]
        return np.array(groups, dtype=np.int64)[choice], states[:, Column.FATE] != Fate.GOES_ON

    def _short_stages(self, period: int, counts: Counts, where: Bools) -> Bools:
        """[state, stage]"""
        if not (self._causes and where.any()):
            return np.zeros((len(where), 0), dtype=bool)
        read = {path[1] for path in self.judgement.periods[period].loss.names}
        short = []
        for name, stage in self.scope.regimes[period].stages.items():
            gone = counts["failed", name] + (counts["stranded", name] if stage.depends_on else 0)
            short.append(where & (name in read) & (gone > int(stage.units) - int(stage.needed)))
        return np.column_stack(short)

    def _group(self, period: int, row: list[float]) -> Group:
        uncovered, held, past, cause, fate, exhausted, outcome = map(int, row[:7])
        if fate == Fate.TALLY:
            return Group(0, (), Verdict(True, False, 0, ()), True, fate, cause, ())
        end = 7 + len(self.judgement.periods[period].readings)
        # One NaN object, so that undefined readings compare equal.
        readings = tuple(_NAN if math.isnan(value) else value for value in row[7:end])
        lost = bool(uncovered or held or exhausted)
        now = Verdict(lost, bool(exhausted) and self.split, outcome, readings)
        short = tuple(stage for stage, flag in enumerate(row[end:]) if flag)
        blamed = bool(uncovered) and self._causes
        return Group(period, self._pasts[past], now, blamed, fate, cause, short)

    def weight(self, group: Group) -> float:
        """What a group's probability in the chain is multiplied by, outside the tallies."""
        return 0.0 if group.fate == Fate.TALLY else 1.0 + (self.halves and group.uncovered)

    def is_lost(self, groups: Ints) -> Bools:
        """Where children share the criterion, any state that gives it something to read."""

        def counts_against(group: Group) -> bool:
            shared = self.judgement.periods[group.period].in_criterion
            return group.now.lost or any(group.now.readings[:shared])

        return np.array([counts_against(self.groups[g]) for g in groups.tolist()], dtype=bool)

    def watched(self, groups: Ints) -> Floats:
        outcomes = len(self.judgement.outcomes)
        most = max(len(logic.readings) for logic in self.judgement.periods)
        weights = np.zeros((outcomes + most + 1, len(groups)))
        for column, group in enumerate(map(self.groups.__getitem__, groups.tolist())):
            now, weight = group.now, self.weight(group)
            if now.outcome:
                weights[now.outcome - 1, column] = weight
            weights[outcomes : outcomes + len(now.readings), column] = now.readings
            weights[-1, column] = weight * now.lost
        return np.abs(np.nan_to_num(weights, posinf=0, neginf=0))

    def growth(self, states: States) -> str:
        """What makes the chain large, in a user's words."""
        most = states[:, len(Column) :].max(axis=0, initial=0)
        name = self.variables[len(Column) + int(np.argmax(most))]
        patterns = set(states[:, Column.PATTERN].tolist())
        latent = max(len(self._patterns.nodes(pattern)) for pattern in patterns)
        return (
            f"{name} has grown to {most.max()}, the counts of {np.count_nonzero(most)} stages or"
            f" categories combine, and up to {latent} faults are latent at once"
        )

    def state_name(self, state: list[int]) -> str:
        return self.layout.describe(state)

    def group_name(self, group: int) -> str | None:
        outcome = self.groups[group].now.outcome
        return self.judgement.outcomes[outcome - 1] if outcome else None


def _halved(events: Events, causes: Ints) -> list[Events]:
    fatal = causes != 0
    if not fatal.any():
        return [events]
    events = replace(events, rate=np.where(fatal, events.rate / 2, events.rate))
    tallies = events.only(fatal)
    tallies.target[:] = 0
    tallies.target[:, Column.FATE] = Fate.TALLY
    tallies.target[:, Column.CAUSE] = causes[fatal]
    return [events, tallies]
