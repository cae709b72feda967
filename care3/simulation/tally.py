"""What the missions come to: the probability of each case that the scope's logic tells apart."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from care3.outcomes import Cause
from care3.scope import UNCOVERED, Regime, Scope
from care3.simulation.causes import causes_of
from care3.simulation.legs import Leg
from care3.simulation.missions import NO_CAUSE, Counts, Layout, Missions
from shared.arrays import Floats, Ints
from shared.expressions import Call, Name, Node, Path, evaluate


@dataclass(frozen=True)
class Reading:
    """Counts that stand for all those of which the logic says the same."""

    past: int
    """The reading at the end of the period before."""
    counts: Mapping[Path, float]


def is_own(path: Path, scope: Scope) -> bool:
    """Whether a name reads the scope's own stages, and not one of its children."""
    return path == UNCOVERED or (
        len(path) > 1 and path[1] in scope.stages and path[0] not in scope.children
    )


def _own_terms(regime: Regime, scope: Scope) -> Iterator[Node]:
    """The largest parts of its expressions that read no child."""
    waiting = [Name(UNCOVERED), regime.fails, *regime.outcomes.values(), *regime.measures.values()]
    seen: set[Node] = set()
    while waiting:
        node = waiting.pop()
        own = [is_own(path, scope) for path in node.names]
        if node in seen or not any(own):
            continue
        seen.add(node)
        if all(own):
            yield node
        elif isinstance(node, Call):
            waiting += node.arguments


class Tally:
    def __init__(self, scope: Scope, layout: Layout, times: Floats, batches: int):
        self._layout, self.batches = layout, batches
        self._terms = [list(_own_terms(regime, scope)) for regime in scope.regimes]
        period_of = scope.timeline.period_at(times)
        self._firsts = np.searchsorted(period_of, np.arange(len(scope.regimes) + 1))
        self.readings: list[list[Reading]] = [[] for _ in scope.regimes]
        """For each period. The first is the one without faults."""
        self._numbers: list[dict[bytes, int]] = [{} for _ in scope.regimes]
        self._sums = [np.zeros((0, size, batches)) for size in np.diff(self._firsts)]
        self._causes: list[Cause] = []
        self._scale = self.runs = 0
        for period in range(len(scope.regimes)):
            self.reading_of(period, layout.fresh(1, 1))

    def begin_round(self, size: int) -> None:
        """Rounds count in proportion to their sizes."""
        self._scale = size
        self.runs += size

    def reading_of(self, period: int, missions: Missions) -> Ints:
        counts, terms = Counts(self._layout, missions), self._terms[period]
        table = np.empty((len(missions), len(terms) + 1))
        table[:, -1] = missions.past
        for column, term in enumerate(terms):
            table[:, column] = evaluate(term, counts)
        keys = table.view(f"V{table.shape[1] * table.itemsize}").ravel()
        # Nearly all are alike, and sorting them would cost more than all the rest.
        examined = np.flatnonzero(np.append(True, (table[1:] != table[:1]).any(axis=1)))
        _, firsts, index = np.unique(keys[examined], return_index=True, return_inverse=True)
        known, names = self._numbers[period], frozenset().union(*(term.names for term in terms))
        for row in examined[firsts].tolist():
            if known.setdefault(keys[row].tobytes(), len(known)) == len(self.readings[period]):
                values = {path: float(counts[path][row]) for path in names}
                self.readings[period].append(Reading(int(missions.past[row]), values))
        found = np.array([known[keys[row].tobytes()] for row in examined[firsts]])[index]
        numbers = np.full(len(missions), found[0])
        numbers[examined] = found
        return numbers

    def count(
        self, period: int, missions: Missions, rows: Ints, reports: Ints, shares: Floats
    ) -> None:
        """Count these shares of the missions in `rows`, each at one reported time."""
        if len(rows):
            place = (self.reading_of(period, missions)[rows], reports - self._firsts[period])
            weights = self._scale * missions.weight[rows] * shares
            np.add.at(self._grown(period), (*place, missions.batch[rows]), weights)

    def count_stopped(self, leg: Leg, missions: Missions) -> None:
        """Count missions that change no more, at the rest of the leg's reported times."""
        if not len(missions):
            return
        numbers = self.reading_of(leg.period, missions)
        first, stop = (
            end - self._firsts[leg.period] for end in (leg.reports.start, leg.reports.stop)
        )
        entering = np.zeros((numbers.max() + 1, len(leg.reports) + 1, self.batches))
        offset = np.clip(missions.report - leg.reports.start, 0, len(leg.reports))
        np.add.at(entering, (numbers, offset, missions.batch), self._scale * missions.weight)
        self._grown(leg.period)[: len(entering), first:stop] += entering[:, :-1].cumsum(axis=1)

    def blame(self, missions: Missions, loss: Floats) -> None:
        """`loss` is how likely each finished mission is to be lost."""
        blamed = (missions.cause != NO_CAUSE) & (loss > 0)
        weights = self._scale * (missions.weight * loss)[blamed]
        self._causes += causes_of(missions.cause[blamed], weights, self._layout.faults)

    @property
    def causes(self) -> tuple[Cause, ...]:
        """In proportion; one may appear several times."""
        return tuple(cause for cause in self._causes if cause.probability > 0)

    def _grown(self, period: int) -> Floats:
        sums = self._sums[period]
        if missing := len(self.readings[period]) - len(sums):
            self._sums[period] = np.concatenate([sums, np.zeros((missing, *sums.shape[1:]))])
        return self._sums[period]

    def estimates(self, period: int) -> Floats:
        """[reading, reported time, batch]

        The likeliest reading, which the simulation spends least on, takes what the others leave.
        """
        sums = self._grown(period) / self.runs
        likeliest, times = sums.sum(axis=2).argmax(axis=0), np.arange(sums.shape[1])
        sums[likeliest, times] = 0
        sums /= np.maximum(sums.sum(axis=0).mean(axis=1), 1)[:, None]
        sums[likeliest, times] = 1 - sums.sum(axis=0)
        return sums
