"""A deck's chain as a process."""

from collections.abc import Callable, Iterator

import numpy as np

from care3.chains.expansion import Expansion
from care3.markov.process import Clock, Kind, Moves, Process, States
from care3.outcomes import History, Status
from shared.arrays import Bools, Floats, Ints
from shared.binding import Period, Timeline
from shared.errors import InputError, KeyPath
from shared.hazards import tabulated_hazard, weibull_hazard
from shared.model.chains import EffectiveRate, Rule

PRUNED = 0
"""The group of the states that the deck prunes."""

EffectiveClock = Callable[[EffectiveRate], Clock]


class RuleProcess(Process):
    """Groups stand for histories. With phases, a last variable holds the group of the past."""

    def __init__(self, name: str, timeline: Timeline, effective: EffectiveClock):
        self.label, self.key = f"chain {name}", ("chains", name)
        self.periods = [(period.start, period.end) for period in timeline.periods]
        self.tables = [period.model.chains[name] for period in timeline.periods]
        self.can_be_lost = self.tables[0].fails is not None or self.tables[0].dead_ends_fail
        self._remembers = len(self.periods) > 1
        self.variables = [*self.tables[0].start, *["history"] * self._remembers]
        self.expansions = [
            Expansion(table, self.key, self._clocks(table.rules, period, effective), timeline.end)
            for table, period in zip(self.tables, timeline.periods, strict=True)
        ]
        self.histories: list[History] = [()]
        self._groups: dict[History, int] = {}
        self.warnings: list[str] = []
        self.generous = False
        """Whether starts whose chances are intervals take their upper ends."""

    def _clocks(
        self, rules: tuple[Rule, ...], period: Period, effective: EffectiveClock
    ) -> dict[int, Clock]:
        clocks: dict[int, Clock] = {}
        for index, rule in enumerate(rules):
            if rule.effective is not None:
                clocks[index] = effective(rule.effective)
            elif rule.weibull is not None or rule.hazard is not None:
                clocks[index] = _hazard(rule, period, (*self.key, "rules", index, "hazard"))
        return clocks

    def start(self) -> tuple[States, Floats]:
        table = self.tables[0]
        firsts = [{**table.start, **start.set} for start in table.starts] or [table.start]
        states = [[*map(int, first.values()), *[0] * self._remembers] for first in firsts]
        chances = [start.interval[self.generous] for start in table.starts] or [1.0]
        return np.array(states, dtype=np.int64), np.array(chances)

    def moves(self, period: int, states: States) -> Iterator[Moves]:
        expansion = self.expansions[period]
        firings, kind = expansion.fire(states)
        batch = kind.copy()
        for index in expansion.clocks:
            batch[firings.rule == index] += (index + 1) * len(Kind)
        for code in np.flatnonzero(np.bincount(batch)).tolist():
            clocked, own_kind = divmod(code, len(Kind))
            rows = np.flatnonzero(batch == code)
            yield Moves(
                firings.source[rows],
                firings.target[rows],
                firings.rate[rows],
                expansion.clocks.get(clocked - 1),
                Kind(own_kind),
                firings.rule[rows],
            )

    def classify(self, period: int, states: States) -> tuple[Ints, Bools]:
        table, expansion = self.tables[period], self.expansions[period]
        lost = expansion.holds(table.fails, ("fails",), states)
        pruned = expansion.holds(table.pruned, ("pruned",), states) & ~lost
        if table.dead_ends_fail:
            lost |= expansion.dead_ends(states)
        names = [None, *table.outcomes]
        outcome = np.zeros(len(states), dtype=np.int64)
        for index, (name, condition) in enumerate(table.outcomes.items(), start=1):
            rows = np.flatnonzero(outcome == 0)
            outcome[rows] = index * expansion.holds(condition, ("outcomes", name), states[rows])
        past = states[:, -1] if self._remembers else 0
        codes, inverse = np.unique((past * len(names) + outcome) * 2 + lost, return_inverse=True)
        groups = [
            self._group(
                code // 2 // len(names), Status(bool(code % 2), names[code // 2 % len(names)])
            )
            for code in codes.tolist()
        ]
        group = np.where(pruned, PRUNED, np.array(groups, dtype=np.int64)[inverse])
        return group, pruned | (lost & table.absorbing)

    def _group(self, past: int, status: Status) -> int:
        history = (*self.histories[past], status)
        if history not in self._groups:
            self._groups[history] = len(self.histories)
            self.histories.append(history)
        return self._groups[history]

    def enter(self, period: int, states: States) -> States:
        states[:, -1] = self.classify(period - 1, states)[0]
        return states

    def is_lost(self, groups: Ints) -> Bools:
        return np.array([g != PRUNED and self.histories[g][-1].lost for g in groups.tolist()], bool)

    def watched(self, groups: Ints) -> Floats:
        names = [self.group_name(group) for group in groups.tolist()]
        rows = [[name == outcome for name in names] for outcome in self.tables[0].outcomes]
        return np.array([*rows, groups == PRUNED], dtype=float).reshape(len(rows) + 1, len(groups))

    def group_name(self, group: int) -> str | None:
        return "pruned" if group == PRUNED else self.histories[group][-1].outcome


def _hazard(rule: Rule, period: Period, key: KeyPath) -> Clock:
    if rule.weibull is not None:
        return weibull_hazard(rule.weibull)
    assert rule.hazard is not None
    if problems := list(rule.hazard.shortfalls(period.end, key)):
        raise InputError(problems)
    return tabulated_hazard(rule.hazard)
